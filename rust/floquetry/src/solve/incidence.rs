//! The wave that falls on a periodic structure.

use crate::Result;
use crate::error::{self, require, show};
use crate::lattice::incidence;
use crate::math::{LIGHT_SPEED, Vec2, wavenumber};
use crate::structure::Stack;

/// No cell is wider than this many free-space wavelengths.
const MAX_WAVELENGTHS: f64 = 50.0;

/// A frequency in hertz and a direction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Incidence {
    pub(crate) frequency: f64,
    pub(crate) steering: Steering,
}

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Steering {
    Angles { theta_deg: f64, phi_deg: f64 },
    Phase { phase_deg: [f64; 2], phi_deg: f64 },
}

impl Incidence {
    /// Along the normal, with TM along x.
    pub fn normal(frequency: f64) -> Self {
        Self::angles(frequency, 0.0, 0.0)
    }

    /// At `theta_deg` from the normal in the front half-space, with k_t towards `phi_deg`.
    pub fn angles(frequency: f64, theta_deg: f64, phi_deg: f64) -> Self {
        Self { frequency, steering: Steering::Angles { theta_deg, phi_deg } }
    }

    /// With a phase lag per cell along each lattice vector. `phi_deg` orients TE and TM where k_t is zero.
    pub fn phase(frequency: f64, phase_deg: [f64; 2], phi_deg: f64) -> Self {
        Self { frequency, steering: Steering::Phase { phase_deg, phi_deg } }
    }

    /// k_t and φ in radians, after checking them and the size of the cell.
    pub(crate) fn resolve(&self, stack: &Stack) -> Result<(Vec2, f64)> {
        let frequency = error::frequency(self.frequency)?;
        let period = stack.lattice.site((1, 0)).norm().max(stack.lattice.site((0, 1)).norm());
        require!(
            period * frequency <= MAX_WAVELENGTHS * LIGHT_SPEED,
            "the lattice period is {0} m, which at {1} Hz is {2} wavelengths, above the limit of {MAX_WAVELENGTHS}; \
             check the units: lengths are in metres, so for {0} mm write {0} * mm",
            show(period),
            show(frequency),
            show((period * frequency / LIGHT_SPEED).round())
        );
        Ok(match self.steering {
            Steering::Angles { theta_deg, phi_deg } => {
                let k = wavenumber(frequency) * stack.front_index(frequency)?;
                (incidence(theta_deg, phi_deg)? * k, phi_deg.to_radians())
            }
            Steering::Phase { phase_deg, phi_deg } => {
                (stack.lattice.steered(phase_deg)?, error::finite("phi_deg", phi_deg)?.to_radians())
            }
        })
    }

    /// [`Self::resolve`] for a plane wave, which must propagate in the front half-space.
    pub(crate) fn resolve_wave(&self, stack: &Stack) -> Result<(Vec2, f64)> {
        let (kt, phi) = self.resolve(stack)?;
        if let Steering::Phase { phase_deg, .. } = self.steering {
            let sine = kt.norm() / (wavenumber(self.frequency) * stack.front_index(self.frequency)?);
            require!(
                sine < 1.0,
                "phase_deg is {phase_deg:?}, which at {} Hz means θ ≥ 90°, so no wave arrives; use a smaller lag or \
                 a frequency above {} Hz",
                show(self.frequency),
                show(self.frequency * sine)
            );
        }
        Ok((kt, phi))
    }
}
