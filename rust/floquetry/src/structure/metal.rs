//! The impedance of real metal and of resistive film: E = Z J on the sheet.

use std::f64::consts::PI;

use super::Sheet;
use crate::Result;
use crate::error::{require, show};
use crate::math::{C64, ETA0, LIGHT_SPEED};
use crate::media::{Dispersive, Series};

/// What a sheet is made of, unless it is perfect metal.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Metal {
    /// In ohms per square.
    Impedance(Dispersive),
    /// In S/m; Z = (1 + j) √(π f μ₀/σ).
    Conductivity(f64),
}

impl Metal {
    /// Z/η₀
    pub fn impedance(&self, frequency: f64) -> Result<C64> {
        match self {
            Self::Impedance(z) => Ok(z.impedance_at("sheet_impedance", frequency)? / ETA0),
            Self::Conductivity(sigma) => {
                Ok(C64::new(1.0, 1.0) * (PI * frequency / (LIGHT_SPEED * ETA0 * sigma)).sqrt())
            }
        }
    }

    pub fn law(&self) -> Option<&Dispersive> {
        if let Self::Impedance(z) = self { Some(z) } else { None }
    }
}

impl Sheet {
    /// What the metal around apertures adds to the line. That of patches is a term of the Galerkin matrix instead.
    pub(crate) fn series(&self, node: usize, frequency: f64) -> Result<Option<Series>> {
        let metal = self.metal.as_ref().filter(|_| self.imposes_voltage());
        metal.map(|metal| Ok(Series { node, z: metal.impedance(frequency)? })).transpose()
    }

    /// The sheet with its metal replaced by a film of this impedance, in ohms per square.
    pub fn with_sheet_impedance(self, impedance: impl Into<Dispersive>) -> Result<Self> {
        let impedance: Dispersive = impedance.into();
        let perfect =
            impedance.constant().is_some() && impedance.impedance_at("sheet_impedance", 0.0)?.norm() == 0.0;
        Ok(Self { metal: (!perfect).then_some(Metal::Impedance(impedance)), ..self })
    }

    /// The sheet made of metal of this conductivity in S/m, several skin depths thick.
    pub fn with_conductivity(self, conductivity: f64) -> Result<Self> {
        require!(
            conductivity >= 1.0,
            "conductivity is {} S/m; give at least 1 (copper has 5.8e7), or a sheet_impedance for a film",
            show(conductivity)
        );
        Ok(Self { metal: conductivity.is_finite().then_some(Metal::Conductivity(conductivity)), ..self })
    }
}
