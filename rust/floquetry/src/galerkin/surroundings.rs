//! The lengths around a shape, which set how many functions it starts with.

use super::Setting;
use crate::basis::Resolution;
use crate::geometry::{Outline, Shape};
use crate::math::C64;
use crate::media::Step;
use crate::structure::Plane;

impl Setting<'_> {
    /// The lengths around a shape that its basis must resolve.
    pub fn resolution(&self, shape: &Shape, plane: &Plane<'_>) -> Resolution {
        let (planes, lattice, line, plan) = (&self.planes, &self.stack.lattice, &self.lines[0], self.plan);
        let (footprint, cell) = (shape.footprint(), lattice.area().sqrt());
        let (mut gap, mut depth, mut pattern) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
        // The two faces of thick metal do not see each other.
        for other_plane in planes.iter().filter(|other| other.item != plane.item || other.node == plane.node)
        {
            let distance = (other_plane.z - plane.z).abs();
            for other in &other_plane.sheet.shapes {
                let (other_footprint, offset) = (other.footprint(), other.center - shape.center);
                let nearest = if other_plane.node == plane.node {
                    let copies =
                        footprint.neighbours(&other_footprint, offset, lattice, 2.0 * cell).into_iter();
                    let others = copies.filter(|(site, _)| !std::ptr::eq(shape, other) || *site != (0, 0));
                    let nearest = others.map(|(_, gap)| gap).fold(2.0 * cell, f64::min);
                    gap = gap.min(nearest);
                    nearest
                } else {
                    depth = depth.min(distance);
                    distance
                };
                if !footprint.runs_beside(&other_footprint, offset) {
                    pattern = pattern.min(nearest);
                }
            }
        }

        // Walk away from the sheet on both sides. A layer thinner than the shape slows its waves only in part.
        let (mut film, mut index_squared) = (f64::INFINITY, 0.0);
        for (side, beyond) in line.sides(plane.node).iter().zip([Some(line.front), line.back]) {
            let (mut distance, mut strongest, mut last) = (0.0, 1.0, None);
            for step in side {
                match *step {
                    Step::Layer { thickness, medium } => {
                        // A film far thinner than the tolerance resolves changes nothing.
                        let contrast = last.map_or(0.0, |last: C64| (last * medium.eps.inv()).ln().norm());
                        if contrast.exp_m1() * distance
                            > 10f64.powf(-plan.digits + 0.6 * plan.level as f64) * shape.width()
                        {
                            film = film.min(distance);
                        }
                        let share =
                            (4.0 * thickness / shape.width()).min(1.0) * (-4.0 * distance / cell).exp();
                        strongest = f64::max(strongest, share * medium.index().re.powi(2));
                        (distance, last) = (distance + thickness, Some(medium.eps * medium.mu));
                    }
                    Step::Shunt(_) => film = film.min(distance),
                    Step::Wall => break,
                    Step::Source | Step::Aperture => {}
                }
            }
            if beyond.is_none() {
                film = film.min(0.5 * distance);
            }
            index_squared += 0.5 * strongest;
        }
        let wavenumber = line.k0 * index_squared.sqrt();
        Resolution {
            level: plan.level,
            digits: plan.digits,
            wavenumber,
            gap,
            depth,
            film,
            pattern,
            along: 0.0,
            near_limit: self.window.end,
            port_limit: plan.port_limit,
            centrosymmetric: plan.centrosymmetric,
            thinned: plan.thinned && matches!(shape.outline, Outline::Rectangle { .. }),
        }
    }
}
