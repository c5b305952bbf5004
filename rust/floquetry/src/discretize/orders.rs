//! The orders on the elements of a mesh. The coefficients are fitted, to make the elements of everyday cells equally
//! accurate.

use super::mesh::Drawing;
use super::{Plan, Resolution};
use crate::basis::polygon::{Mesh, Quad};
use crate::geometry::segment::Bounds;
use crate::lattice::Lattice;
use crate::math::Vec2;

/// The polynomials that each level adds in each direction: one of each parity.
pub(super) const PER_LEVEL: f64 = 2.0;
/// Those at level 0, beside one for each crowded end. The first level has one more, so that its coarse view still holds a
/// constant charge.
const LEAST: f64 = -0.5;
/// Those per radian of phase over half the element. Crowding stretches its middle by up to a half.
const PER_PHASE: f64 = 1.4;
/// Those per radian that a side bends through.
const PER_BEND: f64 = 1.4;
/// Those per (h/d)^¼, for a detail of size d at a crowded end of a half-length h.
const AT_AN_END: f64 = 1.2;
/// Those per √(h/d), for a neighbour that comes close anywhere along a smooth side.
const ALONG_A_SIDE: f64 = 0.7;
/// Those per 1/ln ρ, for a corner of another sheet on the Bernstein ellipse ρ. What lies behind an end is free.
const FOR_A_FACING_CORNER: f64 = 1.5;
const BEHIND_AN_END: f64 = 1.5;
/// No facing corner asks for more than this; later levels do the rest.
const MOST_FACING: f64 = 12.0;

/// In real metal the current's peak on an edge is rounded off over a length δ. Until an order p resolves that, at about
/// x = p⁴ δ/h = `EDGE_RESOLVED`, no level shows that the energy is off.
const EDGE_RESOLVED: f64 = 60.0;
/// All along the edges it is off by c/(1 + (x/a)ⁿ) times the first-order term δ ∫ K² dl, with these (c, a, n) on patches and
/// in apertures. They are fitted, on strips and rectangles at very high orders.
const EDGE_MISSED: [(f64, f64, f64); 2] = [(1.1, 5.0, 1.0), (0.7, 20.0, 1.4)];
/// The rest of the energy is off by up to this multiple of δ/h. It is fitted, on strips with and without loads.
const EDGE_ERROR: f64 = 0.25;
/// From the third level on, each adds this share of that p across an edge, of a p up to the second value.
const TOWARDS_THE_EDGE: (f64, f64) = (0.25, 14.0);

/// The least distance from each element to a corner or a side's middle that is not its own.
pub(super) fn clearances(mesh: &Mesh) -> Vec<f64> {
    let bounds: Vec<Bounds> = mesh.quads.iter().map(Quad::bounds).collect();
    let marks: Vec<Vec<Vec2>> = mesh
        .quads
        .iter()
        .map(|quad| quad.sides.iter().flat_map(|side| [side.ends[0], side.at(0.5)]).collect())
        .collect();
    let whole = Bounds::of(bounds.iter().flat_map(|bounds| [bounds.low, bounds.high]));
    let clearance = |(index, quad): (usize, &Quad)| {
        let [along, across] = quad.halves();
        let (mut least, touching) = (2.0 * along.min(across), 1e-3 * along.min(across));
        let reach = 0.5 * (whole.size().norm() + bounds[index].size().norm()) + least;
        for site in mesh.lattice.sites_within(whole.center() - bounds[index].center(), reach) {
            let shift = mesh.lattice.site(site);
            for other in (0..bounds.len()).filter(|&other| other != index || site != (0, 0)) {
                if bounds[index].gap(&bounds[other].moved(shift)) < least {
                    let distance = |p: &Vec2| {
                        quad.sides.iter().map(|side| side.distance(p + shift)).fold(f64::MAX, f64::min)
                    };
                    least = marks[other].iter().map(distance).filter(|d| *d > touching).fold(least, f64::min);
                }
            }
        }
        least
    };
    mesh.quads.iter().enumerate().map(clearance).collect()
}

/// The order along one axis of an element.
pub(super) fn order(quad: &Quad, axis: usize, clearance: f64, resolution: &Resolution) -> f64 {
    let (half, crowded) =
        (quad.halves()[axis], quad.crowding[axis].0.into_iter().filter(|end| *end).count() as f64);
    let ratio = (2.0 * half / clearance.min(4.0 * resolution.film).min(2.0 * resolution.depth)).max(1.0);
    let bend = quad.sides[axis].angle().abs().max(quad.sides[axis + 2].angle().abs());
    let details = match crowded {
        0.0 => ALONG_A_SIDE * ((2.0 * half / clearance).clamp(1.0, 100.0).sqrt() - 1.0) * bend.min(1.0),
        _ => AT_AN_END * (ratio.min(1e4).powf(0.25) - 1.0),
    };
    let phase = resolution.wavenumber * half * (1.0 + 0.25 * crowded);
    (PER_LEVEL * resolution.level as f64).max(3.0)
        + LEAST
        + crowded
        + PER_PHASE * phase
        + PER_BEND * bend
        + details
}

/// The further order along each axis for the vertices of `others`, each at its depth, and for more such `points`. `center`
/// is that of the element's mesh.
pub(super) fn facing(
    quad: &Quad,
    (center, lattice): (Vec2, &Lattice),
    others: &[(f64, &Drawing)],
    points: &[(f64, Vec2)],
) -> [f64; 2] {
    let (halves, mut most) = (quad.halves(), [BEHIND_AN_END; 2]);
    let reach = 2.0 * halves[0].hypot(halves[1]);
    let vertices = others.iter().filter(|other| other.0 < reach).flat_map(|&(depth, other)| {
        other
            .mesh
            .quads
            .iter()
            .flat_map(move |quad| quad.sides.map(|side| (depth, side.ends[0] + other.center)))
    });
    for (depth, point) in vertices.chain(points.iter().copied()).map(|(depth, point)| (depth, point - center))
    {
        for site in lattice.sites_within(point - quad.center(), reach) {
            let (place, distance) = quad.nearest(point + lattice.site(site));
            for (axis, most) in most.iter_mut().enumerate() {
                let t = quad.crowding[axis].near(place[axis], distance.hypot(depth) / halves[axis]);
                *most =
                    most.max((0.5 * ((t - 1.0).norm() + (t + 1.0).norm())).acosh().recip().min(MOST_FACING));
            }
        }
    }
    most.map(|most| FOR_A_FACING_CORNER * (most - BEHIND_AN_END))
}

/// The relative error of the energy for real metal, whose edge current is rounded off over a `length` |z|/k₀.
pub(super) fn edge_error(mesh: &Mesh, orders: &[[f64; 2]], length: f64) -> f64 {
    let (mut sum, mut perimeter) = (0.0, 0.0);
    for (quad, orders) in mesh.quads.iter().zip(orders) {
        for axis in (0..2).filter(|&axis| quad.crowding[axis].0 != [false; 2]) {
            let (ratio, side) = (length / quad.halves()[axis], quad.halves()[1 - axis]);
            sum += side * ratio * (-orders[axis].powi(4) * ratio / EDGE_RESOLVED).exp();
            perimeter += side;
        }
    }
    EDGE_ERROR * sum / f64::max(perimeter, 1e-300)
}

/// The energy that an order misses on the edges at the ends of an axis, per ∫ K² dl of the charge and of the current. Real metal
/// rounds those off over a `length` |z|/k₀.
pub(super) fn edge_energy(
    quad: &Quad,
    (axis, order): (usize, f64),
    [length, k0]: [f64; 2],
    is_aperture: bool,
) -> [f64; 2] {
    let (c, a, n) = EDGE_MISSED[usize::from(is_aperture)];
    let missed = c * length / (1.0 + (order.powi(4) * length / (a * quad.halves()[axis])).powf(n));
    // Patches add z to their kernel, and apertures −z H², with |H| = 2k/k₀.
    if is_aperture { [4.0 * missed / k0, 0.0] } else { [0.0, missed * k0] }
}

/// The further order across the edges of real metal, whose current is rounded off over a `length`, as far as `tol` feels it.
pub(super) fn for_metal(quad: &Quad, axis: usize, length: f64, plan: Plan) -> f64 {
    let ratio = length / quad.halves()[axis];
    let weight = if quad.crowding[axis].0 == [false; 2] { 0.0 } else { (ratio / plan.tol).min(1.0) };
    let resolving = (EDGE_RESOLVED / ratio).powf(0.25).min(TOWARDS_THE_EDGE.1);
    weight * TOWARDS_THE_EDGE.0 * resolving * (plan.level.clamp(2, 6) - 2) as f64
}
