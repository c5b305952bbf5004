//! Sheets that need a mesh.

use super::{Element, Local, Setting};
use crate::Result;
use crate::structure::Plane;

/// The elements of a plane, unless all its shapes have exact bases.
pub(super) fn elements(_setting: &Setting<'_>, _plane: &Plane<'_>) -> Result<Option<Vec<Element>>> {
    Ok(None)
}

pub(super) fn terms(_setting: &Setting<'_>, _elements: &[Element]) -> Result<Vec<Box<dyn Local>>> {
    Ok(Vec::new())
}
