//! What a stack must be like to serve as the cell of a panel: all that it has belongs to one cell.

use crate::Result;
use crate::error::require;
use crate::geometry::segment::{Bounds, place};
use crate::math::Vec2;
use crate::structure::{Item, Stack};

pub(super) fn check(stack: &Stack) -> Result<()> {
    stack.require_one_lattice("panels")?;
    stack.require_no_axes()?;
    require!(
        stack.front == Default::default() && !stack.has_lid(),
        "the front half-space is not vacuum, which a panel's far field needs; make it a layer"
    );
    let lattice = &stack.lattice;
    let cell = lattice.area().sqrt();
    let vias = Vec::from_iter(stack.via_layers().flat_map(|(_, layer)| &layer.vias));
    require!(
        stack.sheets().next().is_some() || !vias.is_empty(),
        "none of the stack's {} items is patterned, so the panel has no elements; give it a sheet or a via",
        stack.items.len()
    );
    for (index, item) in stack.items.iter().enumerate() {
        require!(
            !matches!(item, Item::Averaged(_)),
            "item {index} is an averaged sheet, which has no edge; draw its shapes, or make it an ImpedanceSheet"
        );
    }
    if let Some((index, _)) = stack.inclusion_layers().next() {
        return Err(crate::Error::Invalid(format!(
            "item {index} has inclusions, which a panel does not take; give it their effective layer"
        )));
    }
    for (index, sheet) in stack.sheets() {
        let artwork = sheet.artwork(lattice, &[])?;
        let is_to_a_copy = |shift: Vec2| shift.norm() > 1e-6 * cell;
        let joint = artwork.edges.iter().find(|edge| edge.seam.is_some_and(|seam| is_to_a_copy(seam.shift)));
        require!(
            joint.is_none(),
            "the shapes of item {index} join those of the next cell near {}, which a panel does not take; leave a gap",
            place(joint.map_or(Vec2::zeros(), |edge| edge.ends[0]), cell)
        );
        for via in &vias {
            require!(
                !artwork.holder(via.center).is_some_and(|(_, drawn)| is_to_a_copy(drawn - via.center)),
                "the via at {} lies on a shape of item {index} that is drawn in another cell; draw both in one cell",
                place(via.center, cell)
            );
        }
    }
    Ok(())
}

/// A length that no two points of its shapes and vias lie further apart than.
pub(super) fn extent(stack: &Stack) -> f64 {
    let shapes = stack.sheets().flat_map(|(_, sheet)| &sheet.shapes);
    let corners =
        shapes.flat_map(|shape| shape.region(&stack.lattice).swap_remove(0)).map(|vertex| (vertex.0, 0.0));
    let vias = stack.via_layers().flat_map(|(_, layer)| &layer.vias);
    let disks =
        Vec::from_iter(corners.chain(vias.map(|via| (via.center, via.outer_radius.unwrap_or(via.radius)))));
    let center = Bounds::of(disks.iter().map(|disk| disk.0)).center();
    2.0 * disks.iter().map(|(point, radius)| (point - center).norm() + radius).fold(0.0, f64::max)
}
