//! The basis of an endless strip: the functions of [`Axis`] across it, times exp(−j k_u u) along it.
//!
//! Each k_u = k_t·û + 2πp/L belongs to one row p of harmonics, and its functions meet no other row. With
//! F = bₙ(k_v) (α, β/k_v), k·F = (α k_u + β) bₙ and k × F = (β k_u/k_v − α k_v) bₙ.

use std::f64::consts::TAU;

use super::axis::Axis;
use super::{Component, Resolution, check_unknowns};
use crate::lattice::{Lattice, Order, Wavevector};
use crate::math::{C64, J, ONE, Vec2, ZERO};
use crate::{Error, Result};

/// One function of a row.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StripFunction {
    pub n: usize,
    alpha: C64,
    beta: C64,
    /// α k_u + β
    charge: C64,
    ku: C64,
}

impl StripFunction {
    /// |k| times a component, as (power of k_v, coefficient of bₙ).
    pub fn terms(&self, component: Component) -> [(i32, C64); 2] {
        match component {
            Component::Along => [(0, self.charge), (0, ZERO)],
            Component::Across => [(1, -self.alpha), (-1, self.beta * self.ku)],
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct StripBasis {
    /// û. Of the two directions, parallel strips share one.
    pub along: Vec2,
    pub axis: Axis,
    /// The lattice vector along the strip, and its length L.
    pub period: Order,
    pub length: f64,
    /// The distance between the strip and its next copy.
    pub pitch: f64,
    /// Rows p run from −`rows` to `rows`.
    pub rows: i32,
}

impl StripBasis {
    pub fn new(width: f64, direction: Vec2, lattice: &Lattice, resolution: &Resolution) -> Result<Self> {
        let found = lattice
            .site_along(direction)
            .ok_or_else(|| Error::Invalid("a strip is off the lattice".into()))?;
        let period = found.max((-found.0, -found.1));
        let length = lattice.site(period).norm();
        let mut rows = (2.0 * resolution.port_limit * length / TAU).floor();
        if resolution.along > 0.0 {
            // Among loads, parallel strips must all have the same rows, so `along` is already refined.
            rows = rows.max((resolution.along * length / TAU).round());
        } else if resolution.pattern.is_finite() {
            rows = rows.max(Self::rows_beside_pattern(length, resolution));
        }
        let axis = Axis { half: 0.5 * width, count: resolution.across(0.5 * width, 30.0) };
        check_unknowns(((2.0 * rows + 1.0) * (2 * axis.count - 1) as f64) as usize)?;
        let along = lattice.site(period) / length;
        Ok(Self { along, axis, period, length, pitch: lattice.area() / length, rows: rows as i32 })
    }

    /// The rows that a strip of this period needs where another pattern varies along it.
    pub fn rows_beside_pattern(length: f64, resolution: &Resolution) -> f64 {
        let wavenumber = resolution.wavenumber + 1.5 / resolution.pattern.max(0.03 * length);
        resolution.refine(1.0 + wavenumber * length / TAU) as f64
    }

    pub fn len(&self) -> usize {
        (2 * self.rows + 1) as usize * self.per_row()
    }

    pub fn per_row(&self) -> usize {
        2 * self.axis.count - 1
    }

    /// v̂ = ẑ × û
    pub fn normal(&self) -> Vec2 {
        Vec2::new(-self.along.y, self.along.x)
    }

    pub fn row_of(&self, (m, n): Order) -> i32 {
        m * self.period.0 + n * self.period.1
    }

    /// The first function of a row, if the basis has that row.
    pub fn start_of(&self, row: i32) -> Option<usize> {
        (row.abs() <= self.rows).then(|| (row + self.rows) as usize * self.per_row())
    }

    /// A harmonic of a row; the others differ from it by multiples of (−j, i), for the period (i, j).
    pub fn first_in(&self, row: i32) -> Order {
        let mut orders = (-12..=12).flat_map(|m| (-12..=12).map(move |n| (m, n)));
        let unit = match self.period {
            (1, _) => (1, 0),
            (0, 1) => (0, 1),
            _ => orders.find(|&order| self.row_of(order) == 1).unwrap_or_default(),
        };
        (unit.0 * row, unit.1 * row)
    }

    pub fn ku(&self, kt: [C64; 2], row: i32) -> C64 {
        kt[0] * self.along.x + kt[1] * self.along.y + TAU * f64::from(row) / self.length
    }

    /// The functions of the row with this k_u: the lowest along the strip, then one across and one loop for each n.
    pub fn functions(&self, ku: C64) -> Vec<StripFunction> {
        let function = |n, alpha, beta, charge| StripFunction { n, alpha, beta, charge, ku };
        let higher =
            (1..self.axis.count).flat_map(|n| [function(n, ZERO, ONE, ONE), function(n, ONE, -ku, ZERO)]);
        std::iter::once(function(0, ONE, ZERO, ku)).chain(higher).collect()
    }

    /// As [`Basis::transform`](super::Basis::transform), over one period L and divided by √L.
    pub fn transform(&self, orders: &[Order], waves: &[Wavevector], mut out: faer::MatMut<'_, C64>) {
        out.fill(ZERO);
        for (i, (order, wave)) in orders.iter().zip(waves).enumerate() {
            let Some(start) = self.start_of(self.row_of(*order)) else { continue };
            let Wavevector { radial, cos, sin } = wave.in_frame(self.along);
            let b = self.axis.transforms(radial * sin);
            for (column, f) in self.functions(radial * cos).iter().enumerate() {
                let (u, v) =
                    (b[f.n][0] * f.alpha * self.length.sqrt(), b[f.n][1] * f.beta * self.length.sqrt());
                // At k = 0 the lowest function has no charge either, but it may lie along φ.
                let is_loop = f.n > 0 && f.charge == ZERO;
                out[(2 * i, start + column)] = if is_loop { ZERO } else { u * cos + v * sin };
                out[(2 * i + 1, start + column)] = v * cos - u * sin;
            }
        }
    }

    /// As [`Basis::field`](super::Basis::field), for the Floquet wavevector `kt`.
    pub fn field(&self, kt: [C64; 2], coefficients: &[C64], point: Vec2) -> Option<[C64; 2]> {
        let profiles = self.axis.profiles(self.along.perp(&point))?;
        let (mut u, mut v) = (ZERO, ZERO);
        for (row, coefficients) in (-self.rows..).zip(coefficients.chunks(self.per_row())) {
            let ku = self.ku(kt, row);
            let phase = (-J * ku * self.along.dot(&point)).exp() / self.length.sqrt();
            for (f, coefficient) in self.functions(ku).iter().zip(coefficients) {
                u += coefficient * phase * f.alpha * profiles[f.n][0];
                v += coefficient * phase * f.beta * profiles[f.n][1] * -J;
            }
        }
        Some([u * self.along.x - v * self.along.y, u * self.along.y + v * self.along.x])
    }
}
