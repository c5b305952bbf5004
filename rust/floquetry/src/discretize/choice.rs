//! The basis that each sheet gets, and what follows from that for a whole stack.

use super::Plan;
use crate::geometry::{Outline, Shape};
use crate::math::Vec2;
use crate::structure::{Plane, Sheet, Stack};

/// About how many unknowns a shape has at level 0, and a strip in one row of harmonics.
const UNKNOWNS_OF_A_SHAPE: f64 = 45.0;
const UNKNOWNS_OF_A_STRIP: f64 = 5.0;
/// Within this share of the cell's size, the integrals between an exact basis and a mesh would need very many harmonics.
const CLOSE: f64 = 0.3;
/// The digits of S that meshes give at the first level: one sheet or vias alone, and several sheets.
const FIRST_DIGITS_OF_ONE: f64 = 2.2;
const FIRST_DIGITS_OF_SEVERAL: f64 = 1.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SheetBasis {
    /// A block of exact functions on each ring or disk.
    Round,
    /// One block of polynomials on quadrilaterals, for all shapes.
    Mesh,
    /// A block of exact functions on each mouth of a round or rectangular guide.
    Mouths,
}

/// Whether a sheet is thin, perfect metal with only shapes of one kind.
fn is_ideal(sheet: &Sheet, is_of_kind: impl Fn(&Shape) -> bool) -> bool {
    sheet.metal.is_none()
        && sheet.thickness == 0.0
        && sheet.bore.is_none()
        && sheet.shapes.iter().all(is_of_kind)
}

fn is_round(sheet: &Sheet) -> bool {
    is_ideal(sheet, |shape| matches!(shape.outline, Outline::Ring { .. } | Outline::Circle { .. }))
}

/// The basis of each of a stack's `planes`. A sheet of rings and disks keeps their exact functions unless it lies close to a
/// mesh, a via or an inclusion, since it is then quicker as a mesh itself.
pub(super) fn choose_bases(stack: &Stack, planes: &[Plane<'_>]) -> Vec<SheetBasis> {
    let close = CLOSE * stack.lattice.area().sqrt();
    let slabs = [stack.slabs(), stack.inclusion_slabs()].concat();
    let alone = |plane: &Plane<'_>| {
        let is_near_a_slab = slabs.iter().any(|slab| slab.distance_to(plane.z) < close);
        match plane.sheet.bore {
            Some(_) if plane.sheet.has_polygons() => SheetBasis::Mesh,
            Some(_) => SheetBasis::Mouths,
            None if is_round(plane.sheet) && !is_near_a_slab => SheetBasis::Round,
            None => SheetBasis::Mesh,
        }
    };
    let mut bases: Vec<SheetBasis> = planes.iter().map(alone).collect();
    // A mesh passes from sheet to close sheet, towards the back and towards the front.
    let steps = (1..planes.len()).map(|index| (index - 1, index));
    for (from, to) in steps.clone().chain(steps.rev().map(|(from, to)| (to, from))) {
        if bases[from] == SheetBasis::Mesh
            && bases[to] == SheetBasis::Round
            && (planes[to].z - planes[from].z).abs() < close
        {
            bases[to] = SheetBasis::Mesh;
        }
    }
    bases
}

fn has_only_strips(stack: &Stack) -> bool {
    let planes = stack.planes();
    let Some(first) = planes.first().and_then(|plane| plane.sheet.shapes.first()) else { return false };
    let is_parallel = |shape: &Shape| {
        matches!(shape.outline, Outline::Strip { .. }) && shape.axis().perp(&first.axis()).abs() < 1e-6
    };
    stack.has_uniform_layers()
        && planes.len() == stack.nodes().len()
        && planes.iter().all(|plane| is_ideal(plane.sheet, is_parallel))
}

/// Whether a stack is nothing but parallel strips in perfect metal, of which only the ports are wanted. Those have a fast
/// path, row of harmonics by row.
pub(crate) fn is_all_strips(stack: &Stack, plan: Plan) -> bool {
    !plan.looks_inside && !plan.is_movable && has_only_strips(stack)
}

/// The centre of a half turn that the bases can use. Rings and disks must all lie about it.
pub(crate) fn inversion(stack: &Stack) -> Option<Vec2> {
    let planes = stack.planes();
    let is_plain = |plane: &Plane<'_>| plane.sheet.loads.is_empty() && plane.sheet.bore.is_none();
    if stack.is_mixed()
        || !stack.has_uniform_layers()
        || !planes.iter().all(is_plain)
        || has_only_strips(stack)
    {
        return None;
    }
    let bases = choose_bases(stack, &planes);
    let round = planes.iter().zip(&bases).filter(|(_, basis)| **basis == SheetBasis::Round);
    let centers: Vec<Vec2> =
        round.flat_map(|(plane, _)| &plane.sheet.shapes).map(|shape| shape.center).collect();
    let center =
        if bases.contains(&SheetBasis::Mesh) { stack.symmetry().inversion? } else { *centers.first()? };
    centers.iter().all(|other| *other == center).then_some(center)
}

/// The first level that is likely to meet a tolerance. Further sheets ask for more, and make a miss dear.
pub(crate) fn first_level(stack: &Stack, tol: f64) -> usize {
    let planes = stack.planes();
    let has_mesh = stack.has_vias() || choose_bases(stack, &planes).contains(&SheetBasis::Mesh);
    if !has_mesh || has_only_strips(stack) {
        return 1;
    }
    let first_digits = if planes.len() <= 1 { FIRST_DIGITS_OF_ONE } else { FIRST_DIGITS_OF_SEVERAL };
    (-tol.log10() - first_digits).clamp(0.0, 3.0) as usize + 1
}

/// About how many unknowns a sheet has, to weigh the ways of solving a stack.
pub(crate) fn expected_unknowns(sheet: &Sheet, is_by_rows: bool, plan: Plan) -> f64 {
    let of_shape = match is_by_rows {
        true => UNKNOWNS_OF_A_STRIP * plan.effort(),
        false => UNKNOWNS_OF_A_SHAPE * plan.effort().powi(2),
    };
    of_shape * sheet.shapes.len() as f64
}
