//! The basis of a sheet of polygons: its mesh, its functions, and what the error estimate needs to know of them.
//!
//! An order is a real number, whose fraction says how far the highest polynomial is admitted, so that S follows the
//! dimensions without a jump.

use std::sync::Arc;

use super::Setting;
use super::mesh::{self, Corner, Drawing};
use super::orders::{PER_LEVEL, clearances, edge_error, facing, for_metal, order};
use crate::Result;
use crate::basis::polygon::{PolygonBasis, Space};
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

/// The highest polynomial is admitted over this share of an order.
const RAMP: f64 = 0.5;

/// The error that is left, as a multiple of what the last level's functions changed. It is fitted, on random cells.
/// Corners set the pace: the error falls about as the fifth power of the order, so each level gains less than the last.
const MARGINS: [f64; 5] = [0.2, 0.35, 0.55, 0.75, 1.0];
/// Apertures in real metal have this margin at least, and so many more orders.
const LOSSY_SLOT_MARGIN: f64 = 1.2;
const FOR_A_LOSSY_SLOT: f64 = 1.0;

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
        let for_slot = f64::from(is_lossy_slot(plane)) * FOR_A_LOSSY_SLOT;
        let orders = |element: usize| {
            let (quad, clearance) = (&mesh.quads[mesh.holder(element).0], clearances[mesh.holder(element).0]);
            let more = facing(quad, drawing.center, others);
            [0, 1].map(|axis| {
                (order(quad, axis, clearance, &resolution)
                    + more[axis]
                    + for_slot
                    + lengths.first().map_or(0.0, |&length| for_metal(quad, axis, length, self.plan)))
                .min(1e5)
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
