//! The guides that apertures form in thick metal.

use crate::geometry::Shape;
use crate::guides::Guide;

/// Guides that touch are marked by shapes which leave this share of their width between them.
pub(crate) const HAIRLINE: f64 = 1e-5;

/// What lies behind a sheet's apertures. The sheet's fill is in the guides.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Bore {
    /// Guides of the apertures' own shapes, which end on a second face.
    Through,
    /// One guide that never ends. The sheet's shape only marks its place: guides may touch, which shapes may not.
    Endless { guide: Guide, opening: Shape },
}
