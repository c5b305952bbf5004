//! The shapes on a sheet, and the distances between them.

pub(crate) mod artwork;
mod footprint;
mod polygon;
pub(crate) mod segment;
mod shape;

pub(crate) use footprint::Footprint;
pub(crate) use shape::Outline;
pub(crate) use shape::Shape;

/// What the crate exports from here.
pub(crate) mod public {
    pub use super::shape::Shape;
}
