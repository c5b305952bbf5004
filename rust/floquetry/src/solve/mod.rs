//! The one driver of every periodic device: it prepares, cascades, sweeps, refines and estimates.

mod cascade;
mod count;
mod driver;
mod incidence;
mod kept;
mod map;
mod options;
mod periodic;
mod places;
mod response;
mod sections;
mod slopes;
mod solver;
mod specular;
mod sweep;
mod wave;

pub(crate) use cascade::{GsmBlocks, Network};
pub(crate) use driver::{Device, FLOOR, has_stalled, refine};
pub use incidence::Incidence;
pub(crate) use kept::Inputs;
pub(crate) use options::Context;
pub use options::{Options, Prepared};
pub(crate) use periodic::{Excitation, Periodic};
pub(crate) use places::{Place, check_entries};
pub use response::Estimate;
pub(crate) use response::Response;
pub(crate) use slopes::{Step, respond_with_slopes};
pub(crate) use solver::{Purpose, Solved, Solver, uncut_equations};
pub(crate) use sweep::{Sample, interpolate};
pub(crate) use wave::{InnerPorts, Leak, Wave};

use crate::math::C64;

/// The largest difference between entries; NaN if any is.
pub(crate) fn distance(a: &[C64], b: &[C64]) -> f64 {
    let squares = a.iter().zip(b).map(|(a, b)| (a - b).norm_sqr().abs());
    squares.max_by(f64::total_cmp).unwrap_or(0.0).sqrt()
}
