//! The matrix Z(R) from the cell at each offset R to the cell at the origin (equations 29 and 30 of the theory page).
//!
//! The endless structure has M(k_t) = Σ Z(R) exp(−j k_t·R). A smooth step W(|k|) beyond the layers' surface waves parts it in
//! two. With W on its near harmonics it has a short range, so a few k_t give each Z(R) by a discrete Fourier transform. The rest
//! is an integral over a disk of the k plane, on a path above the poles. Its integrand is a short Fourier series around each
//! ring, which gives every R by Bessel functions.

use std::f64::consts::TAU;

use faer::{Mat, MatRef};

use crate::basis::Window;
use crate::lattice::{Order, Wavevector};
use crate::math::graded::gauss;
use crate::math::linalg::{add_product, product};
use crate::math::{C64, J, ONE, ZERO, bessel, j_power};
use crate::operator::{Equations, Point};
use crate::{Monitor, Result};

/// The range of the step, in cells.
const RANGE: f64 = 2.0;
/// The path lies so high that no wave grows by more nepers than this across the structure, and below this share of k₀.
const MOST_GROWTH: f64 = 2.0;
const HIGHEST: f64 = 0.3;
/// A panel of the path is so many times as long as it is far from the poles, and holds no more than this phase.
const PANEL_LENGTH: f64 = 3.0;
const PANEL_PHASE: f64 = 14.0;
/// The samples of k_t are shifted by this share of their step, so that none lies on a line of symmetry.
const SHIFT: f64 = 0.37;
/// So many rings are held at a time.
const BATCH: usize = 8;

/// One ring in the plane of k, with its dk.
struct Ring {
    k: C64,
    width: C64,
}

pub(super) struct Couplings {
    /// Sorted.
    offsets: Vec<Order>,
    /// A column for each, which holds its matrix by columns.
    values: Mat<C64>,
    size: usize,
}

/// The rings from k = 0 to `end`, for waves that run up to a `distance`. They pass the poles before `limit` at a `height`.
fn path(limit: f64, height: f64, end: f64, distance: f64, digits: f64) -> Vec<Ring> {
    let rule = gauss((2.0 * digits) as usize + 1);
    let mut rings = Vec::new();
    let mut add = |from: C64, to: C64, longest: f64| {
        let count = ((to - from).norm() / longest).ceil();
        let half = 0.5 * (to - from) / count;
        for middle in (0..count as usize).map(|panel| from + half * (2 * panel + 1) as f64) {
            rings.extend(rule.iter().map(|&(x, weight)| Ring { k: middle + half * x, width: half * weight }));
        }
    };
    let mut start = limit + 1.5 * height;
    let corners = [ZERO, C64::new(height, height), C64::new(limit + 0.5 * height, height), start.into()];
    corners.windows(2).for_each(|ends| add(ends[0], ends[1], PANEL_LENGTH * height));
    while start < end {
        let next = end.min(start + (PANEL_LENGTH * (start - limit)).min(PANEL_PHASE / distance));
        add(start.into(), next.into(), f64::MAX.sqrt());
        start = next;
    }
    rings
}

impl Couplings {
    /// For some sorted `offsets`, which include zero. No two points of one cell's parts lie further apart than `extent`.
    pub fn new(
        equations: &Equations,
        point: &Point,
        offsets: Vec<Order>,
        extent: f64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let system = &equations.system;
        let (lattice, size, digits) = (system.lattice, equations.size(), system.window().digits);
        let distance = extent + offsets.iter().map(|&offset| lattice.site(offset).norm()).fold(0.0, f64::max);
        let limit = system.discretization.singular_limit;
        let height = (MOST_GROWTH / distance).min(HIGHEST * point.line.k0);
        let step = Window::beyond(limit + 1.5 * height, RANGE * lattice.area().sqrt(), digits);
        let rings = path(limit, height, step.end.min(system.window().end), distance + step.range, digits);

        let mut couplings = Self { values: Mat::zeros(size * size, offsets.len()), offsets, size };
        couplings.add_short_range(equations, point, &step, extent, monitor)?;
        for batch in rings.chunks(BATCH) {
            let of_ring = |ring: &Ring| couplings.of_ring(equations, point, &step, ring, extent);
            for [terms, weights] in monitor.map(batch, of_ring)? {
                add_product(couplings.values.as_mut(), ONE, terms.as_ref(), weights.as_ref());
            }
        }
        Ok(couplings)
    }

    fn add_short_range(
        &mut self,
        equations: &Equations,
        point: &Point,
        step: &Window,
        extent: f64,
        monitor: &Monitor,
    ) -> Result<()> {
        let lattice = &equations.system.lattice;
        let reach = extent + step.range.max(2.0 * equations.system.window().range);
        let reciprocal = lattice.reciprocal();
        let most = reciprocal.map(|vector| (reach * vector.norm() / TAU) as i32);
        let counts = most.map(|most| f64::from(2 * most + 1));
        for m in -most[0]..=most[0] {
            let along = reciprocal[0] * (f64::from(m) + SHIFT) / counts[0];
            let row = Vec::from_iter(
                (-most[1]..=most[1]).map(|n| along + reciprocal[1] * (f64::from(n) + SHIFT) / counts[1]),
            );
            let at =
                |&kt: &_| equations.weighted_matrix(&Point::new(point.line.clone(), kt, 0.0), |k| step.at(k));
            for (kt, matrix) in row.iter().zip(monitor.map(&row, at)?) {
                for (column, &offset) in self.offsets.iter().enumerate() {
                    if offset.0.abs() <= most[0] && offset.1.abs() <= most[1] {
                        let weight = C64::cis(kt.dot(&lattice.site(offset))) / (counts[0] * counts[1]);
                        let entries = matrix.col_iter().flat_map(|column| column.iter());
                        self.values
                            .col_as_slice_mut(column)
                            .iter_mut()
                            .zip(entries)
                            .for_each(|(sum, entry)| *sum += weight * entry);
                    }
                }
            }
        }
        Ok(())
    }

    /// The near sum's term in each direction around a ring, a column for each; and their weights at each offset. The Fourier
    /// coefficient of the order q has the weight A k dk (1 − W) jᵠ J_q(kR) exp(jqφ)/2π.
    fn of_ring(
        &self,
        equations: &Equations,
        point: &Point,
        step: &Window,
        ring: &Ring,
        extent: f64,
    ) -> Result<[Mat<C64>; 2]> {
        let lattice = &equations.system.lattice;
        let phase = ring.k.norm() * extent;
        // The two directions of the currents add two orders.
        let most = (phase + 0.5 * step.digits * phase.cbrt()) as i32 + 3;
        let count = f64::from(2 * most + 1);
        let angles = Vec::from_iter((-most..=most).map(|index| TAU * f64::from(index) / count));
        let wave =
            |angle: &f64| Wavevector { radial: ring.k, cos: angle.cos().into(), sin: angle.sin().into() };
        let terms = equations.around_a_ring(point, angles.iter().map(wave).collect())?;
        let to_orders = Mat::from_fn(angles.len(), angles.len(), |wave, order| {
            C64::cis((f64::from(most) - order as f64) * angles[wave]) / count
        });

        let scale = lattice.area() / TAU * ring.k * ring.width * (1.0 - step.at(ring.k.re));
        let mut bessels = vec![ZERO; most as usize + 2];
        let mut weights = Mat::zeros(angles.len(), self.offsets.len());
        for (column, site) in self.offsets.iter().map(|&offset| lattice.site(offset)).enumerate() {
            bessel::fill_any_j(ring.k * site.norm(), &mut bessels);
            let turn = J * site.y.atan2(site.x);
            for (weight, q) in weights.col_as_slice_mut(column).iter_mut().zip(-most..) {
                let order = q.unsigned_abs() as usize;
                *weight = scale * j_power(order) * bessels[order] * (turn * f64::from(q)).exp();
            }
        }
        Ok([terms, product(to_orders.as_ref(), weights.as_ref())])
    }

    pub fn offsets(&self) -> &[Order] {
        &self.offsets
    }

    /// The place of an offset among them.
    pub fn place(&self, offset: Order) -> usize {
        self.offsets.binary_search(&offset).expect("each two cells have their offset")
    }

    pub fn matrix(&self, place: usize) -> MatRef<'_, C64> {
        MatRef::from_column_major_slice(self.values.col_as_slice(place), self.size, self.size)
    }
}
