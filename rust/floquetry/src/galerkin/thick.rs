//! Apertures in thick metal: the guides' admittance between their faces.

use super::{Element, Local, Setting};
use crate::Result;
use crate::basis::{Resolution, ShapeBasis};
use crate::structure::Plane;

/// The basis on one face of shape `index`.
pub(super) fn basis(
    setting: &Setting<'_>,
    plane: &Plane<'_>,
    index: usize,
    resolution: &Resolution,
) -> Result<ShapeBasis> {
    ShapeBasis::new(&plane.sheet.shapes[index], &setting.stack.lattice, resolution)
}

pub(super) fn terms(_setting: &Setting<'_>, _elements: &[Element]) -> Result<Vec<Box<dyn Local>>> {
    Ok(Vec::new())
}
