//! What the user describes: sheets and layers in a stack.

mod averaged;
pub(crate) mod bore;
pub(crate) mod load;
pub(crate) mod metal;
mod sheet;
mod stack;
mod symmetry;

pub use averaged::AveragedSheet;
pub(crate) use averaged::{AveragedPlane, Grid};
pub use sheet::Sheet;
pub(crate) use stack::Plane;
pub use stack::{Item, Layer, Stack};
