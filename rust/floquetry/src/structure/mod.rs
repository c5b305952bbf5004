//! What the user describes: sheets and layers in a stack.

mod averaged;
pub(crate) mod bore;
mod columns;
pub(crate) mod load;
pub(crate) mod metal;
mod nodes;
mod sheet;
mod stack;
mod symmetry;
mod validity;
mod via;

pub use averaged::AveragedSheet;
pub(crate) use averaged::{AveragedPlane, Grid};
pub(crate) use columns::{Column, Contact, Landing};
pub(crate) use nodes::{Plane, Slab};
pub use sheet::Sheet;
pub(crate) use stack::one_lattice;
pub use stack::{Item, Layer, Stack};
pub use via::Via;
