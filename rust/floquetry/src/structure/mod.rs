//! What the user describes: sheets and layers in a stack.

pub(crate) mod bore;
pub(crate) mod load;
pub(crate) mod metal;
mod sheet;
mod stack;

pub use sheet::Sheet;
pub(crate) use stack::Plane;
pub use stack::{Item, Layer, Stack};
