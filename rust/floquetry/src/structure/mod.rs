//! What the user describes: sheets and layers in a stack.

mod account;
mod anisotropy;
mod averaged;
pub(crate) mod bore;
mod change;
mod columns;
mod inclusion;
mod islands;
pub(crate) mod load;
pub(crate) mod metal;
mod models;
mod nodes;
mod sheet;
mod stack;
mod symmetry;
mod via;
mod via_ends;

pub use averaged::AveragedSheet;
pub(crate) use averaged::{AveragedPlane, Grid};
pub(crate) use change::Change;
pub(crate) use columns::{Column, ColumnLoad, Contact, Landing};
pub use inclusion::Inclusion;
pub(crate) use models::GUIDE_PENETRATION;
pub use models::Tolerances;
pub(crate) use nodes::{Plane, Slab};
pub use sheet::Sheet;
pub(crate) use stack::one_lattice;
pub use stack::{Item, Layer, Stack};
pub use via::Via;
