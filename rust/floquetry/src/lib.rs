//! A full-wave solver for periodic electromagnetic structures.

#![warn(missing_docs)]

mod devices;
mod error;
mod math;
mod parallel;
pub mod radiation;
mod scattering;

pub use devices::ridged;
pub use error::{Error, Result};
pub use math::{C64, bessel};
pub use parallel::Monitor;
