//! Materials, and layered media as transmission lines.

mod line;
mod material;
mod series;

pub(crate) use line::{Green, Line, Step, TE, TM};
pub(crate) use material::Medium;
pub use material::{Dispersive, Material};
pub(crate) use series::Series;
