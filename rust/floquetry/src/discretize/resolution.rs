//! The lengths around a shape, and the orders that they ask of the exact bases.

use super::Setting;
use crate::basis::Count;
use crate::fitted::exact_orders;
use crate::geometry::Shape;
use crate::math::{C64, Vec2};
use crate::media::Step;
use crate::structure::Plane;

/// Close neighbours add no more than this at first; later levels do the rest.
const MOST_FOR_CONTACT: f64 = 30.0;

/// What a shape's basis has to resolve.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Resolution {
    pub level: usize,
    /// The highest wavenumber of the media beside the sheet.
    pub wavenumber: f64,
    /// The narrowest gap to a neighbour on the same sheet.
    pub gap: f64,
    /// The distance to the nearest other metal in front or behind.
    pub depth: f64,
    /// The distance to the nearest change of material that matters.
    pub film: f64,
    /// The distance to the nearest pattern that varies along this shape's edges; infinite for parallel strips.
    pub pattern: f64,
    /// The same for a pattern that varies across them.
    pub facing: f64,
}

impl Resolution {
    /// The count that starts from `first` at level 0.
    fn refine(&self, first: f64, growth: f64) -> Count {
        let step = |Count { fine, .. }, _| Count {
            fine: fine + ((growth * fine as f64).round() as usize).max(2),
            coarse: fine,
        };
        let first = first.min(1e6).round() as usize;
        (0..self.level).fold(Count { fine: first, coarse: first }, step)
    }

    /// The smallest length in the field on a shape of this width.
    pub fn finest(&self, width: f64) -> f64 {
        width.min(self.gap).min(self.depth).min(self.film)
    }

    /// The number of Chebyshev functions across a half-width. `most` limits what close neighbours may add at first.
    pub fn across(&self, half_width: f64, most: f64) -> Count {
        let finest = self.gap.min(self.depth).min(2.0 * self.film);
        let details = exact_orders::at_an_edge() * (half_width / finest).sqrt()
            + exact_orders::behind_the_face() * half_width / self.facing;
        self.refine(
            exact_orders::least_across() + self.wavenumber * half_width + details.min(most),
            exact_orders::growth(),
        )
    }

    /// The highest azimuthal order on a circle of this radius, which must also resolve the wavenumber `along`.
    pub fn around(&self, radius: f64, along: f64, is_mouth: bool) -> Count {
        let growth = if is_mouth { exact_orders::growth_around_a_mouth() } else { exact_orders::growth() };
        let contact = (exact_orders::around_per_contact() * (radius / self.gap.min(self.pattern)).sqrt())
            .min(MOST_FOR_CONTACT);
        self.refine(
            (0.3 + (exact_orders::around_per_phase() * self.wavenumber + along) * radius + contact).max(3.0),
            growth,
        )
    }
}

impl Setting<'_> {
    /// The other planes that one can see. The two faces of thick metal do not see each other.
    pub(super) fn others<'b>(&'b self, plane: &'b Plane<'_>) -> impl Iterator<Item = &'b Plane<'b>> {
        self.planes.iter().filter(|other| other.item != plane.item)
    }

    /// What the layers and the other sheets ask of shapes of this width, wherever they lie on a plane.
    pub(super) fn across_layers(&self, width: f64, plane: &Plane<'_>) -> Resolution {
        let line = &self.lines[0];
        let cell = self.stack.lattice.area().sqrt();
        let depth = self.others(plane).map(|other| (other.z - plane.z).abs()).fold(f64::INFINITY, f64::min);
        // Walk away from the sheet on both sides. A layer thinner than the shape slows its waves only in part.
        let mut film = f64::INFINITY;
        let mut index_squared = 0.0;
        for (side, beyond) in line.sides(plane.node).iter().zip([Some(line.front), line.back]) {
            let mut distance = 0.0;
            let mut strongest = 1.0;
            let mut last = None;
            for step in side {
                match *step {
                    Step::Layer { thickness, medium } => {
                        // A film far thinner than the tolerance resolves changes nothing.
                        let contrast = last
                            .map_or(0.0, |last: C64| (last / (medium.static_eps() * medium.mu)).ln().norm());
                        if contrast.exp_m1() * distance > self.plan.negligible() * width {
                            film = film.min(distance);
                        }
                        let share = (4.0 * thickness / width).min(1.0) * (-4.0 * distance / cell).exp();
                        strongest = f64::max(strongest, share * medium.wave_index().powi(2));
                        (distance, last) = (distance + thickness, Some(medium.static_eps() * medium.mu));
                    }
                    Step::Shunt(_) => film = film.min(distance),
                    Step::Solid => break,
                    Step::Source | Step::Aperture | Step::Jump => {}
                }
            }
            if beyond.is_none() && distance > 0.0 {
                film = film.min(0.5 * distance);
            }
            index_squared += 0.5 * strongest;
        }
        let level = self.plan.level;
        let wavenumber = line.k0 * index_squared.sqrt();
        Resolution { level, wavenumber, gap: f64::INFINITY, depth, film, pattern: depth, facing: depth }
    }

    /// The lengths around a shape that its exact basis must resolve.
    pub fn resolution(&self, shape: &Shape, plane: &Plane<'_>) -> Resolution {
        let footprint = shape.footprint();
        let lattice = &self.stack.lattice;
        let reach = 2.0 * lattice.area().sqrt();
        let mut gap = f64::INFINITY;
        let mut pattern = f64::INFINITY;
        let mut facing = f64::INFINITY;
        for other in &plane.sheet.shapes {
            let its = other.footprint();
            let offset = other.center - shape.center;
            // A hole that a via has made a ring of is still the same shape.
            let is_itself =
                std::ptr::eq(shape, other) || (offset == Vec2::zeros() && its.radius() == footprint.radius());
            let copies = footprint.neighbours(&its, offset, lattice, reach).into_iter();
            let others = copies.filter(|(site, _)| !is_itself || *site != (0, 0));
            let nearest = others.map(|(_, gap)| gap).fold(reach, f64::min);
            gap = gap.min(nearest);
            pattern = if footprint.runs_beside(&its, offset) { pattern } else { pattern.min(nearest) };
        }
        for (other, distance) in
            self.others(plane).flat_map(|p| p.sheet.shapes.iter().map(|s| (s, (p.z - plane.z).abs())))
        {
            if !footprint.runs_beside(&other.footprint(), other.center - shape.center) {
                pattern = pattern.min(distance);
            }
            // The edges of an equal shape lie behind this one's, where its functions crowd anyway.
            facing = if other == shape { facing } else { facing.min(distance) };
        }
        Resolution { gap, pattern, facing, ..self.across_layers(shape.width(), plane) }
    }
}
