//! Frequency selective surfaces: a stack under a plane wave.

mod field;
mod gsm;
mod scattering;

pub use gsm::Gsm;
pub(super) use gsm::gsm_places;
pub use scattering::Scattering;
