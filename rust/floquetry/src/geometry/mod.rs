//! The shapes on a sheet, and the distances between them.

mod arc;
pub(crate) mod artwork;
mod contour;
mod disk;
mod footprint;
mod island;
mod polygon;
pub(crate) mod segment;
mod shape;

pub(crate) use arc::Arc;
pub(crate) use contour::{Contours, EdgePoint};
pub(crate) use disk::{Disk, TOUCHING};
pub(crate) use footprint::Footprint;
pub(crate) use island::Island;
pub(crate) use polygon::SAME;
pub(crate) use polygon::{Region, Vertex};
pub(crate) use shape::Outline;
pub use shape::Shape;
