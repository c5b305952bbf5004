//! Lumped loads in the Galerkin matrix.

use super::{Element, Local, Setting};
use crate::Result;
use crate::basis::Resolution;
use crate::structure::Plane;

/// What shape `index` must resolve with its loads.
pub(super) fn sharpen(
    _setting: &Setting<'_>,
    _plane: &Plane<'_>,
    _index: usize,
    resolution: Resolution,
) -> Result<Resolution> {
    Ok(resolution)
}

pub(super) fn terms(_setting: &Setting<'_>, _elements: &[Element]) -> Result<Vec<Box<dyn Local>>> {
    Ok(Vec::new())
}
