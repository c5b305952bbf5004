//! The orders on the elements of a mesh.
//!
//! An order is a real number, whose fraction says how far the highest polynomial is admitted, so that S follows the
//! dimensions without a jump. The coefficients are fitted, to make the elements of everyday cells equally accurate.

use std::sync::Arc;

use super::mesh::{self, Corner, Drawing};
use super::{Resolution, Setting};
use crate::Result;
use crate::basis::polygon::{Mesh, PolygonBasis, Quad, Space};
use crate::basis::{Basis, Count, Doubt, Element};
use crate::error::{check_memory, show};
use crate::geometry::segment::{Bounds, place};
use crate::geometry::{Footprint, Shape};
use crate::math::Vec2;
use crate::structure::Plane;

/// A sum of Gaussians follows a kernel to no more digits than this.
const MOST_DIGITS: f64 = 7.5;
/// The sums lead the plan by so many digits at the first level. The second adds only one order, so from there on they lag.
const LEAD: f64 = 0.2;
const LAG: f64 = 0.4;
/// The relative error of Ewald's sums, as a multiple of 10^−digits. It is fitted, on random cells.
const ROUGHNESS: f64 = 0.3;

/// The polynomials that each level adds in each direction: one of each parity.
const PER_LEVEL: f64 = 2.0;
/// Those at level 0, beside one for each crowded end. The first level has one more, so that its coarse view still holds a
/// constant charge.
const LEAST: f64 = -0.5;
/// Those per radian of phase over half the element. Crowding stretches its middle by up to a half.
const PER_PHASE: f64 = 1.4;
/// Those per radian that a side bends through.
const PER_BEND: f64 = 0.7;
/// Those per (h/d)^¼, for a detail of size d at a crowded end of a half-length h.
const AT_AN_END: f64 = 1.2;
/// Those per √(h/d), for a neighbour that comes close anywhere along a smooth side.
const ALONG_A_SIDE: f64 = 0.7;
/// Those per 1/ln ρ, for a corner of another sheet on the Bernstein ellipse ρ. What lies behind an end is free.
const FOR_A_FACING_CORNER: f64 = 1.5;
const BEHIND_AN_END: f64 = 1.5;
/// The highest polynomial is admitted over this share of an order.
const RAMP: f64 = 0.5;

/// The error that is left, as a multiple of what the last level's functions changed. It is fitted, on random cells.
/// Corners set the pace: the error falls about as the fifth power of the order, so each level gains less than the last.
const MARGINS: [f64; 5] = [0.2, 0.35, 0.55, 0.75, 1.0];
/// Apertures in real metal have this margin at least, and so many more orders.
const LOSSY_SLOT_MARGIN: f64 = 1.2;
const FOR_A_LOSSY_SLOT: f64 = 1.0;

/// No facing corner asks for more than this; later levels do the rest.
const MOST_FACING: f64 = 12.0;

/// In real metal the current's peak on an edge is rounded off over a length δ. Until an order p resolves that, at
/// p⁴ δ/h = `EDGE_RESOLVED`, no level shows that the energy is off by `EDGE_ERROR` · δ/h. Both are fitted, on strips.
const EDGE_RESOLVED: f64 = 60.0;
const EDGE_ERROR: f64 = 0.15;
/// From the third level on, each adds this share of that p across an edge, of a p up to the second value.
const TOWARDS_THE_EDGE: (f64, f64) = (0.25, 14.0);

/// Facets are replaced by arcs if that changes the fields by less than this share of `tol`, and less at each level.
const FOR_FACETS: f64 = 0.4;

/// Whether it is an aperture in real metal, whose field meets the edge in a way that the basis follows only slowly.
fn is_lossy_slot(plane: &Plane<'_>) -> bool {
    plane.sheet.imposes_voltage() && plane.sheet.metal.is_some()
}

/// The static matrices of N unknowns take 2N² bytes, and the rest about as much again at the largest sizes.
pub(super) fn check_unknowns(count: f64, memory: f64, what: impl FnOnce() -> String) -> Result<()> {
    check_memory(3.0 * count * count, memory, what)
}

/// The least distance from each element to a corner or a side's middle that is not its own.
fn clearances(mesh: &Mesh) -> Vec<f64> {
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
fn order(quad: &Quad, axis: usize, clearance: f64, resolution: &Resolution) -> f64 {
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

/// The further order along each axis for the vertices of `others`, each at its depth. `center` is that of the element's mesh.
fn facing(quad: &Quad, center: Vec2, others: &[(f64, &Drawing)]) -> [f64; 2] {
    let (halves, mut most) = (quad.halves(), [BEHIND_AN_END; 2]);
    let reach = 2.0 * halves[0].hypot(halves[1]);
    for (depth, other) in others.iter().filter(|other| other.0 < reach) {
        for vertex in other.mesh.quads.iter().flat_map(|quad| quad.sides.map(|side| side.ends[0])) {
            let (point, lattice) = (vertex + other.center - center, other.mesh.lattice);
            for site in lattice.sites_within(point - quad.center(), reach) {
                let (place, distance) = quad.nearest(point + lattice.site(site));
                for (axis, most) in most.iter_mut().enumerate() {
                    let t = quad.crowding[axis].near(place[axis], distance.hypot(*depth) / halves[axis]);
                    *most = most
                        .max((0.5 * ((t - 1.0).norm() + (t + 1.0).norm())).acosh().recip().min(MOST_FACING));
                }
            }
        }
    }
    most.map(|most| FOR_A_FACING_CORNER * (most - BEHIND_AN_END))
}

/// The relative error of the energy for real metal, whose edge current is rounded off over a `length` |z|/k₀.
fn edge_error(mesh: &Mesh, orders: &[[f64; 2]], length: f64) -> f64 {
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

impl Setting<'_> {
    /// The digits of the sums between polygons.
    pub(super) fn polygon_digits(&self) -> f64 {
        let lags = self.plan.level > 1 && !self.planes.iter().any(is_lossy_slot);
        (self.plan.digits - if lags { LAG } else { -LEAD * f64::from(self.plan.level == 1) }).min(MOST_DIGITS)
    }

    /// The mesh of each thin sheet.
    pub(super) fn drawings(&self) -> Result<Vec<Drawing>> {
        let (lattice, plan) = (&self.stack.lattice, self.plan);
        let allowed = FOR_FACETS * plan.tol * 0.6_f64.powi(plan.level as i32);
        let outline =
            |plane: &Plane<'_>| mesh::Boundary::new(&plane.sheet.artwork(lattice)?, allowed, plan.memory);
        let outlines = self.planes.iter().map(outline).collect::<Result<Vec<_>>>()?;
        let drawing = |(plane, boundary): (&Plane<'_>, &mesh::Boundary)| {
            self.monitor.check()?;
            let mut corners: Vec<Corner> = Vec::new();
            for (other, its) in
                self.planes.iter().zip(&outlines).filter(|(other, _)| other.item != plane.item)
            {
                let depth = (other.z - plane.z).abs();
                corners.extend(
                    (depth < 0.1 * lattice.area().sqrt()).then(|| its.corners(depth)).into_iter().flatten(),
                );
            }
            let mut drawing =
                Drawing::new(boundary.clone(), &plane.sheet.load_footprints(lattice)?, &corners)?;
            drawing.mesh = drawing.mesh.folded(plan.in_phase);
            let halved = plan
                .inversion
                .and_then(|center| Some((drawing.mesh.about(center - drawing.center)?, center)));
            Ok(match halved {
                Some((mesh, center)) => Drawing { mesh, center, ..drawing },
                None => drawing,
            })
        };
        self.planes
            .iter()
            .zip(&outlines)
            .filter(|(plane, _)| plane.sheet.bore.is_none())
            .map(drawing)
            .collect()
    }

    /// All shapes of a thin sheet as one element. The `others` come with their distances.
    pub(super) fn polygons(
        &self,
        plane: &Plane<'_>,
        drawing: &Drawing,
        others: &[(f64, &Drawing)],
    ) -> Result<Element> {
        let (mesh, width) =
            (&drawing.mesh, plane.sheet.shapes.iter().map(Shape::width).fold(f64::MAX, f64::min));
        let mut resolution = self.across_layers(width, plane);
        resolution.wavenumber = resolution.wavenumber.max(self.plan.port_limit);
        let clearances = clearances(mesh);
        let mut lengths = Vec::new();
        for (metal, line) in
            plane.sheet.metal.iter().flat_map(|metal| self.lines.iter().map(move |line| (metal, line)))
        {
            lengths.push(metal.impedance(line.frequency)?.norm() / line.k0);
        }
        let for_metal = |quad: &Quad, axis: usize| {
            let ratio = lengths.first().map_or(0.0, |length| length / quad.halves()[axis]);
            let weight =
                if quad.crowding[axis].0 == [false; 2] { 0.0 } else { (ratio / self.plan.tol).min(1.0) };
            let resolving = (EDGE_RESOLVED / ratio).powf(0.25).min(TOWARDS_THE_EDGE.1);
            weight * TOWARDS_THE_EDGE.0 * resolving * (self.plan.level.clamp(2, 6) - 2) as f64
                + f64::from(is_lossy_slot(plane)) * FOR_A_LOSSY_SLOT
        };
        let orders = |element: usize| {
            let (quad, clearance) = (&mesh.quads[mesh.holder(element).0], clearances[mesh.holder(element).0]);
            let more = facing(quad, drawing.center, others);
            [0, 1].map(|axis| {
                (order(quad, axis, clearance, &resolution) + more[axis] + for_metal(quad, axis)).min(1e5)
            })
        };
        let orders: Vec<[f64; 2]> = (0..mesh.quads.len()).map(orders).collect();
        let count = |order: f64| Count {
            fine: order.ceil() as usize,
            coarse: (order - RAMP - PER_LEVEL).ceil() as usize,
        };
        let counts: Vec<[Count; 2]> = orders.iter().map(|orders| orders.map(count)).collect();

        let (finest, at) = (clearances.iter().zip(&mesh.quads))
            .map(|(clearance, quad)| (*clearance, quad.center()))
            .fold((f64::MAX, Vec2::zeros()), |best, next| if next.0 < best.0 { next } else { best });
        let size: f64 =
            counts.iter().map(|[along, across]| 2.0 * along.fine as f64 * across.fine as f64).sum();
        let size = if mesh.twins.is_empty() { size } else { 0.5 * size };
        check_unknowns(size, self.plan.memory / self.planes.len() as f64, || {
            let at = place(at + drawing.center, finest);
            format!(
                "the {size} unknowns of item {}, whose finest detail is at {at} and {} m wide,",
                plane.item,
                show(finest)
            )
        })?;
        let space =
            self.cache.basis((mesh.clone(), counts), size as usize, |key| Space::new(mesh, &key.1))?;
        let admitted = |order: f64| {
            let share = ((order - order.ceil() + 1.0) / RAMP).min(1.0);
            (share * share * (3.0 - 2.0 * share)).max(1e-3)
        };
        let parts = space.parts.iter().map(|part| mesh.quads[part.element].bounds().moved(part.shift));
        let bounds = Bounds::of(parts.flat_map(|bounds| [bounds.low, bounds.high]));
        let footprint = Footprint::Region(vec![bounds.corners().into_iter().map(|p| 1.02 * p).collect()]);
        // Equal sheets get one basis, by which they are known to share their integrals.
        let key = (
            Arc::as_ptr(&space) as usize,
            orders.iter().map(|orders| orders.map(admitted)).collect::<Vec<_>>(),
        );
        let basis: Arc<dyn Basis> =
            self.cache.get(key, |key| Ok((PolygonBasis { space, admitted: key.1.clone() }, 1e3 * size)))?;
        let edges = lengths.iter().map(|&length| edge_error(mesh, &orders, length));
        let margin = MARGINS[self.plan.level.clamp(1, MARGINS.len()) - 1];
        let doubt = Doubt {
            margin: if is_lossy_slot(plane) { margin.max(LOSSY_SLOT_MARGIN) } else { margin },
            sums: ROUGHNESS,
            model: drawing.model_error + edges.fold(10f64.powf(-MOST_DIGITS), f64::max),
        };
        Ok(Element::new(plane, drawing.center, footprint, basis, resolution.finest(0.5 * finest), doubt))
    }
}
