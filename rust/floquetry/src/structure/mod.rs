//! What the user describes: sheets and layers in a stack.

mod averaged;
pub(crate) mod bore;
pub(crate) mod load;
pub(crate) mod metal;
mod sheet;
mod stack;
mod symmetry;
mod validity;

pub use averaged::AveragedSheet;
pub(crate) use averaged::{AveragedPlane, Grid};
pub use sheet::Sheet;
pub use stack::{Item, Layer, Stack};
pub(crate) use stack::{Plane, one_lattice};
