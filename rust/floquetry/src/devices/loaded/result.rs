//! What a loaded stack does to a plane wave.

use crate::math::C64;
use crate::{Estimate, Scattering};

/// The scattering of one wave by a supercell, and the voltage and current of each load.
///
/// Voltages and currents are peak values, for a wave that brings 1 W to each cell. They are indexed
/// `[load][ix][iy][incident port]`, with loads in stack order. Across a slot they count along ẑ × the slot's direction,
/// which on a ring is inwards; in a strip, along the strip.
#[derive(Debug, Clone, PartialEq)]
pub struct LoadedScattering {
    pub(super) scattering: Scattering,
    pub(super) voltages: Vec<C64>,
    pub(super) currents: Vec<C64>,
}

impl LoadedScattering {
    /// The waves that leave, by harmonics of the supercell.
    pub fn scattering(&self) -> &Scattering {
        &self.scattering
    }

    /// In volts.
    pub fn voltages(&self) -> &[C64] {
        &self.voltages
    }

    /// In amperes. A load takes the power Re(V I*)/2.
    pub fn currents(&self) -> &[C64] {
        &self.currents
    }
}

impl Estimate for LoadedScattering {
    fn estimated_error(&self) -> Option<f64> {
        self.scattering.estimated_error()
    }
}
