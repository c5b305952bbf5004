//! What a sheet is made of, and how thick it is.

use super::bore::{Bore, Feeds};
use super::{Item, Sheet};
use crate::Result;
use crate::error::{self, require};
use crate::geometry::Shape;
use crate::math::{self, C64, ETA0, J, ZERO};
use crate::media::{Conductor, Dispersive, Faces, Line, Material, Series};

/// What a sheet is made of, unless it is perfect metal.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Metal {
    /// In ohms per square, for the current of both faces together.
    Impedance(Dispersive),
    Conductor(Conductor),
}

impl Metal {
    pub fn law(&self) -> &Dispersive {
        match self {
            Self::Impedance(z) => z,
            Self::Conductor(conductor) => &conductor.conductivity,
        }
    }

    /// Z/η₀ of a sheet without thickness, or of one face of thick metal.
    pub fn impedance(&self, frequency: f64) -> Result<C64> {
        match self {
            Self::Impedance(z) => Ok(z.impedance_at("sheet_impedance", frequency)? / ETA0),
            Self::Conductor(conductor) => Ok(conductor.skin(frequency)?.impedance),
        }
    }

    /// A sheet impedance Z stands for the conductivity 1/(Z t).
    fn faces(&self, frequency: f64, thickness: f64) -> Result<Faces> {
        let (z, gamma) = match self {
            Self::Conductor(conductor) => {
                let skin = conductor.skin(frequency)?;
                (skin.impedance, skin.propagation)
            }
            Self::Impedance(_) => {
                let k0 = math::wavenumber(frequency);
                let gamma = math::sqrt(J * k0 / ((self.impedance(frequency)? + 1e-20) * thickness));
                (J * k0 / gamma, gamma)
            }
        };
        Ok(Faces::new(z, 0.5 * gamma * thickness))
    }
}

impl Sheet {
    /// The sheet with its metal replaced by a film of this impedance, in ohms per square.
    pub fn with_sheet_impedance(self, impedance: impl Into<Dispersive>) -> Result<Self> {
        let impedance: Dispersive = impedance.into();
        let perfect =
            impedance.constant().is_some() && impedance.impedance_at("sheet_impedance", 0.0)?.norm() == 0.0;
        Ok(Self { metal: (!perfect).then_some(Metal::Impedance(impedance)), ..self })
    }

    /// The sheet made of smooth metal of this conductivity in S/m.
    pub fn with_conductivity(self, conductivity: f64) -> Result<Self> {
        if conductivity == f64::INFINITY {
            return Ok(Self { metal: None, ..self });
        }
        Ok(self.made_of(Conductor::new(conductivity)?))
    }

    /// The sheet made of this metal. Without a thickness it has the impedance of one face, for the whole current.
    pub fn made_of(self, conductor: Conductor) -> Self {
        Self { metal: Some(Metal::Conductor(conductor)), ..self }
    }

    /// The sheet in metal of this thickness in metres, which adds to the stack's length.
    pub fn thick(self, thickness: f64) -> Result<Self> {
        Ok(Self { thickness: error::length("thickness", thickness)?, ..self })
    }

    /// The thick sheet with this material between its metal, in place of vacuum.
    pub fn filled(self, fill: Material) -> Self {
        Self { fill: Some(fill), ..self }
    }

    /// Its metal as a solid plane. A resistive film counts as perfect.
    pub(crate) fn as_ground(&self) -> Item {
        if let Some(Metal::Conductor(conductor)) = &self.metal {
            conductor.clone().into()
        } else {
            Item::Ground
        }
    }

    /// What lies between its thick metal.
    pub(crate) fn fill(&self) -> &Material {
        self.fill.as_ref().unwrap_or(&Material::VACUUM)
    }

    /// The guides behind it, if it is the face of an array.
    pub(crate) fn feeds(&self) -> Option<&Feeds> {
        if let Some(Bore::Endless(feeds)) = &self.bore { Some(feeds) } else { None }
    }

    /// Refuses metal between its metal, or in its guides.
    pub(super) fn check_fills(&self, frequency: f64) -> Result<()> {
        let fill = (self.thickness > 0.0).then_some(self.fill());
        for material in self.feeds().into_iter().flat_map(Feeds::materials).chain(fill) {
            let medium = material.at(frequency)?;
            require!(
                !medium.is_metal(),
                "a fill or a guide holds eps_r {}, which is a metal; give a dielectric",
                medium.eps
            );
        }
        Ok(())
    }

    /// Z/η₀ of the walls of its guides.
    pub(super) fn wall_impedance(&self, frequency: f64) -> Result<C64> {
        let Some(Metal::Conductor(conductor)) = &self.metal else { return Ok(ZERO) };
        Ok(conductor.bulk(frequency)?.impedance)
    }

    /// The real metal around its guides, whose first face is this node of a line.
    pub(super) fn faces_of_plate(&self, node: usize, line: &Line) -> Result<Option<Series>> {
        let Some(Metal::Conductor(conductor)) = &self.metal else { return Ok(None) };
        let metal = conductor.bulk(line.frequency)?;
        let hole = line.k0 * self.width();
        Ok(Some(match self.bore {
            Some(Bore::Through) => Series::plate(node, metal.plate(self.thickness), hole),
            _ => Series::face(node, metal.on_ground(self.thickness, line.ground), hole),
        }))
    }

    pub(crate) fn faces(&self, frequency: f64) -> Result<Faces> {
        self.metal.as_ref().map_or(Ok(Faces::default()), |metal| metal.faces(frequency, self.thickness))
    }

    /// Z/η₀ in E = Z J on its plane. Of a foil it is only the part that fills the metal evenly.
    pub(crate) fn film_impedance(&self, frequency: f64) -> Result<C64> {
        match &self.metal {
            Some(_) if self.is_foil() => Ok(self.faces(frequency)?.film),
            Some(metal) => metal.impedance(frequency),
            None => Ok(ZERO),
        }
    }

    /// That of its narrowest shape.
    pub(crate) fn width(&self) -> f64 {
        self.shapes.iter().map(Shape::width).fold(f64::MAX, f64::min)
    }
}
