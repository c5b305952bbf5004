//! Scattering matrices, their cascade, and sweeps of them.

mod blocks;
mod gsm;
mod incidence;
mod solver;
pub(crate) mod sweep;

pub(crate) use blocks::Blocks;
pub use gsm::Gsm;
pub use incidence::Incidence;
pub(crate) use solver::{Ports, Probes, Side, Solver};

use crate::math::C64;

/// The largest difference between entries; NaN if any is.
pub(crate) fn distance(a: &[C64], b: &[C64]) -> f64 {
    let squares = a.iter().zip(b).map(|(a, b)| (a - b).norm_sqr().abs());
    squares.max_by(f64::total_cmp).unwrap_or(0.0).sqrt()
}
