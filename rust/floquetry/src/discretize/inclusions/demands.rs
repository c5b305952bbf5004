//! The numbers of polynomials that an inclusion needs.
//!
//! The field is singular on an inclusion's rims, so its error falls only as a power of the degree. Each level thus raises
//! all degrees by a factor, and they are chosen to resolve one length in the plane and along z.

use crate::Result;
use crate::basis::Count;
use crate::discretize::Setting;
use crate::fitted::{inclusion_error, inclusion_orders};
use crate::geometry::{Contours, Island};
use crate::math::Vec2;
use crate::media::Line;
use crate::structure::Slab;

/// What the functions of one inclusion have to resolve.
pub(super) struct Demands {
    level: usize,
    pub wavenumber: f64,
    /// The length that all directions resolve alike.
    detail: f64,
    /// The distance to the nearest other inclusion, via or edge of metal.
    gap: f64,
    touches_another: bool,
    /// Whether an edge of metal lies on one of its faces: on its rim, or within that.
    has_edge_on_rim: bool,
    has_edge_on_face: bool,
    /// The direction along which nothing in the stack varies, if it is a strip that has one.
    pub endless: Option<Vec2>,
}

impl Demands {
    /// A count that has a part for its waves, and a part for the singular rims, which grows with the level.
    pub fn count(&self, for_waves: f64, for_rims: f64) -> Count {
        let at_level = |before: usize, level: usize| {
            let grown = for_waves + for_rims * inclusion_orders::growth().powi(level as i32);
            // Each level adds a polynomial of either parity.
            (grown.min(1e5).ceil() as usize).max(before + if level == 0 { 0 } else { 2 })
        };
        let coarse = (0..self.level).fold(1, at_level);
        Count { fine: at_level(coarse, self.level), coarse }
    }

    /// The number of polynomials over a half-length.
    pub fn across(&self, half: f64) -> Count {
        let for_edges =
            if self.has_edge_on_rim || self.has_edge_on_face { inclusion_orders::under_metal() } else { 1.0 };
        self.count(
            inclusion_orders::per_phase() * self.wavenumber * half,
            for_edges
                * inclusion_orders::for_the_rims()
                * (half / self.detail).min(inclusion_orders::longest()).sqrt(),
        )
    }

    /// The highest order around a disk.
    pub fn around(&self, radius: f64) -> Count {
        let contact = if self.has_edge_on_face { 3.0 } else { (radius / self.gap).sqrt().min(3.0) };
        self.count(
            inclusion_orders::per_phase() * self.wavenumber * radius,
            0.5 + inclusion_orders::per_contact() * contact,
        )
    }

    pub fn margin(&self) -> f64 {
        match self {
            Self { has_edge_on_face: true, .. } => inclusion_error::margin_under_an_edge(),
            Self { has_edge_on_rim: true, .. } => inclusion_error::margin_with_a_metal_rim(),
            Self { touches_another: true, .. } => inclusion_error::margin_in_contact(),
            _ => inclusion_error::margin(),
        }
    }
}

impl Setting<'_> {
    pub(super) fn demands(
        &self,
        slab: &Slab,
        islands: &[Island],
        index: usize,
        material: usize,
    ) -> Result<Demands> {
        let lattice = &self.stack.lattice;
        let island = &islands[index];
        let half_width = 0.5 * island.width;
        let wavenumber = |line: &Line| {
            let host = line.beside(slab.nodes[0])[1];
            line.k0
                * line.inclusions[material].norm().max(0.5 * host.eps.norm().max(host.eps_z.norm())).sqrt()
        };
        let mut demands = Demands {
            level: self.plan.level,
            wavenumber: self.lines.iter().map(wavenumber).fold(self.plan.port_limit, f64::max),
            detail: half_width
                * (0.5 * slab.thickness / half_width).min(1.0).powf(inclusion_orders::of_thickness()),
            gap: f64::INFINITY,
            touches_another: false,
            has_edge_on_rim: false,
            has_edge_on_face: false,
            endless: self.stack.ruling(),
        };
        for (other, its) in islands.iter().enumerate() {
            let copies = island.footprint.neighbours(
                &its.footprint,
                its.center - island.center,
                lattice,
                4.0 * island.radius,
            );
            let is_beside = |(site, _): &(_, f64)| {
                *site != (0, 0)
                    || (other != index
                        && !island.footprint.runs_beside(&its.footprint, its.center - island.center))
            };
            demands.gap =
                copies.into_iter().filter(is_beside).map(|(_, gap)| gap).fold(demands.gap, f64::min);
        }
        let touching = inclusion_orders::touching() * demands.detail;
        demands.touches_another = demands.gap < touching && demands.endless.is_none();
        for via in
            self.stack.via_layers().filter(|(item, _)| *item == slab.item).flat_map(|(_, layer)| &layer.vias)
        {
            demands.gap = demands.gap.min(island.distance(via.center, lattice).max(0.0));
        }
        for plane in self.planes.iter().filter(|plane| slab.distance_to(plane.z) < island.radius) {
            let depth = slab.distance_to(plane.z);
            for edge in Contours::of(&plane.sheet.artwork(lattice, &[])?).edges {
                let steps = (edge.length() / half_width).ceil().clamp(1.0, 50.0);
                for step in 0..steps as u32 {
                    let distance = island.distance(edge.at((f64::from(step) + 0.5) / steps), lattice);
                    demands.gap = demands.gap.min(distance.max(0.0).hypot(depth));
                    demands.has_edge_on_rim |= distance.hypot(depth) < touching;
                    demands.has_edge_on_face |= distance < -touching && depth < 0.3 * half_width;
                }
            }
        }
        Ok(demands)
    }
}
