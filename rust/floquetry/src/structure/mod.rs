//! What the user describes: sheets and layers in a stack.

mod averaged;
pub(crate) mod bore;
pub(crate) mod load;
pub(crate) mod metal;
mod nodes;
mod sheet;
mod stack;
mod symmetry;
mod validity;

pub use averaged::AveragedSheet;
pub(crate) use averaged::{AveragedPlane, Grid};
pub(crate) use nodes::Plane;
pub use sheet::Sheet;
pub(crate) use stack::one_lattice;
pub use stack::{Item, Layer, Stack};
