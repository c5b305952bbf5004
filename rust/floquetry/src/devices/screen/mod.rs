//! Frequency selective surfaces: a stack under a plane wave.

mod field;
mod result;
mod sweep;

pub use result::Scattering;
