//! Sharpens corners that are eased far below the scale of the field, as board tools leave them.
//!
//! Beside a right-angled corner of a sheet, the energy within a distance h goes as h^(1 + 2ν), with ν ≈ 0.3 (Morrison and
//! Lewis, 1976). So a corner that is eased by h changes the field as much as a length w (h/w)^1.6 of the edge holds, where
//! w is the width of the metal or of the gap there. That goes into the estimate, and the mesh gets the sharp corner.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use super::arcs::{CORNER, clearance, turn};
use crate::fitted::mesh_error;
use crate::geometry::SAME;
use crate::geometry::artwork::{Artwork, Edge};
use crate::math::Vec2;

const ENERGY_EXPONENT: f64 = 1.6;
/// The sides of a corner are at least so many times as long as what eases it.
const LONGER_SIDES: f64 = 8.0;
/// The sharpest corner that is restored, in radians. The tip of a sharper one would lie far out.
const SHARPEST: f64 = 2.4;
/// No other vertex may lie within so many times the distance by which a corner is eased.
const ROOM: f64 = 5.0;

/// Two straight sides, and the short edges between them.
struct EasedCorner {
    sides: [usize; 2],
    between: Vec<usize>,
    /// Where the sides would meet.
    tip: Vec2,
    /// The length of edge whose field changes if they do.
    cost: f64,
}

fn is_side(edge: &Edge) -> bool {
    edge.seam.is_none() && edge.arc().is_straight()
}

/// The eased corner at the end of an edge, if there is one.
fn eased_after(artwork: &Artwork, first: usize) -> Option<EasedCorner> {
    let edges = &artwork.edges;
    let before = Some(&edges[first]).filter(|edge| is_side(edge))?.arc();
    let mut between = Vec::new();
    let mut length = 0.0;
    let mut last = edges[first].next;
    while between.is_empty() || !is_side(&edges[last]) || edges[last].arc().length() < LONGER_SIDES * length {
        between.push(last);
        length += edges[last].arc().length();
        if edges[last].seam.is_some() || LONGER_SIDES * length > before.length() {
            return None;
        }
        last = edges[last].next;
    }
    let after = edges[last].arc();
    if !(CORNER..SHARPEST).contains(&turn(&before, &after).abs()) {
        return None;
    }
    let [along, onwards] = [before, after].map(|side| side.tangent(0.5));
    let tip =
        before.ends[1] + along * ((after.ends[0] - before.ends[1]).perp(&onwards) / along.perp(&onwards));
    let distances = between.iter().map(|&edge| edges[edge].arc().distance(tip));
    // A notch or a bump counts by its length.
    let eased_by = distances.fold(f64::MAX, f64::min).max(0.25 * length);
    let is_foreign = |edge: &usize| *edge != last && !between.contains(edge);
    let is_crowded =
        (0..edges.len()).filter(is_foreign).any(|edge| (edges[edge].ends[0] - tip).norm() < ROOM * eased_by);
    if is_crowded || eased_by > length {
        return None;
    }
    let width = clearance(artwork, &[before, after]).min(before.length()).min(after.length());
    let cost = mesh_error::eased_corner() * width * (eased_by / width).powf(ENERGY_EXPONENT);
    Some(EasedCorner { sides: [first, last], between, tip, cost })
}

/// The chamfer that cuts a right-angled corner at the end of an edge, if there is one.
fn chamfer_after(artwork: &Artwork, first: usize) -> Option<EasedCorner> {
    let edges = &artwork.edges;
    let middle = edges[first].next;
    let last = edges[middle].next;
    let [before, chamfer, after] = [first, middle, last].map(|edge| edges[edge].arc());
    let is_chamfer = [first, middle, last].iter().all(|&edge| is_side(&edges[edge]))
        && [turn(&before, &chamfer), turn(&chamfer, &after)]
            .iter()
            .all(|angle| (angle - FRAC_PI_4).abs() < 1e-3);
    let cut = FRAC_1_SQRT_2 * chamfer.length();
    is_chamfer.then(|| EasedCorner {
        sides: [first, last],
        between: vec![middle],
        tip: before.ends[1] + before.tangent(1.0) * cut,
        cost: mesh_error::parted_corners() * cut,
    })
}

fn perimeter(artwork: &Artwork) -> f64 {
    let free = artwork.edges.iter().filter(|edge| edge.seam.is_none());
    free.map(|edge| edge.arc().length()).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// The artwork without the chamfers that part corners which would touch, as those of pixels do; and the relative change of
/// the fields. Still no current crosses there. Between two such corners the energy within a distance h goes as h.
pub(super) fn without_chamfers(artwork: &Artwork) -> (Artwork, f64) {
    let lattice = &artwork.lattice;
    let all: Vec<EasedCorner> =
        (0..artwork.edges.len()).filter_map(|edge| chamfer_after(artwork, edge)).collect();
    let touches_another = |corner: &&EasedCorner| {
        let meets = |other: &EasedCorner| {
            let step = other.tip - corner.tip;
            (step - lattice.site(lattice.nearest_site(step))).norm() < SAME * artwork.cell()
        };
        all.iter().any(|other| other.sides != corner.sides && meets(other))
    };
    let Some(parting) = all.iter().find(touches_another) else { return (artwork.clone(), 0.0) };
    // A mask also has such chamfers on its border, in case it fills the cell.
    let parted = all.iter().filter(|corner| (corner.cost / parting.cost - 1.0).abs() < 1e-3);
    let square = with_tips(artwork, parted.clone());
    let axis = square.edges[0].arc().tangent(0.5);
    let is_square = |edge: &Edge| {
        let along = edge.arc().tangent(0.0);
        (axis.dot(&along) * axis.perp(&along)).abs() < SAME
    };
    // Only rectangles can be cut from a region that touches itself.
    match square.edges.iter().all(is_square) {
        true => (square, parted.map(|corner| corner.cost).sum::<f64>() / perimeter(artwork)),
        false => (artwork.clone(), 0.0),
    }
}

/// The artwork with as many of its corners sharp as change the fields by no more than `allowed`, and that relative change.
pub(super) fn sharpened(artwork: &Artwork, allowed: f64) -> (Artwork, f64) {
    let mut corners: Vec<EasedCorner> =
        (0..artwork.edges.len()).filter_map(|edge| eased_after(artwork, edge)).collect();
    corners.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let perimeter = perimeter(artwork);
    let mut cost = 0.0;
    let mut count = 0;
    // Equal corners go together, so that a symmetric drawing stays so.
    for equals in corners.chunk_by(|a, b| b.cost < 1.001 * a.cost) {
        let with_these = cost + equals.iter().map(|corner| corner.cost).sum::<f64>();
        if with_these > allowed * perimeter {
            break;
        }
        cost = with_these;
        count += equals.len();
    }
    (with_tips(artwork, corners[..count].iter()), cost / perimeter)
}

/// The artwork with the sides of some corners drawn out to their tips.
fn with_tips<'a>(artwork: &Artwork, corners: impl Iterator<Item = &'a EasedCorner>) -> Artwork {
    let mut edges = artwork.edges.clone();
    let mut is_kept = vec![true; edges.len()];
    let mut is_moved = vec![false; edges.len()];
    for &EasedCorner { sides: [first, last], ref between, tip, .. } in corners {
        if is_kept[first] && is_kept[last] && between.iter().all(|&edge| is_kept[edge] && !is_moved[edge]) {
            between.iter().for_each(|&edge| is_kept[edge] = false);
            (is_moved[first], is_moved[last]) = (true, true);
            (edges[first].ends[1], edges[last].ends[0]) = (tip, tip);
            edges[first].next = last;
        }
    }
    let mut places = vec![0; edges.len()];
    (0..edges.len()).filter(|&edge| is_kept[edge]).enumerate().for_each(|(place, edge)| places[edge] = place);
    let renumbered = |(mut edge, _): (Edge, bool)| {
        edge.next = places[edge.next];
        edge.seam.iter_mut().for_each(|seam| seam.edge = places[seam.edge]);
        edge
    };
    let edges = edges.into_iter().zip(is_kept).filter(|(_, is_kept)| *is_kept).map(renumbered).collect();
    Artwork { edges, lattice: artwork.lattice }
}
