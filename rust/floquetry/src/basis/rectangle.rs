//! The basis of a rectangle: F = j aₘ(k_x) bₙ(k_y) (α/k_x, β/k_y), with the functions of [`Span`].
//!
//! Then k·F = j (α + β) aₘ bₙ and k × F = j (β k_x/k_y − α k_y/k_x) aₘ bₙ, so the integral between two parallel
//! rectangles separates into moments along x and y, joined by the kernel.

use std::any::Any;

use faer::{Mat, MatMut};

use super::axis::Span;
use super::guide::Edge;
use super::{AxisGrid, AxisMoments, Basis, Component, Coupling, Resolution, check_unknowns};
use crate::Result;
use crate::lattice::{Wavevector, direction};
use crate::math::linalg::product;
use crate::math::{C64, J, Vec2, ZERO};

pub(super) struct Function {
    pub m: usize,
    pub n: usize,
    pub alpha: f64,
    pub beta: f64,
}

impl Function {
    /// The coefficient of (k_x/k_y)^power in |k| times a component.
    fn term(&self, component: Component, power: i32) -> f64 {
        match (component, power) {
            (Component::Along, _) => self.alpha + self.beta,
            (Component::Across, 1) => self.beta,
            (Component::Across, _) => -self.alpha,
        }
    }
}

fn powers(component: Component) -> &'static [i32] {
    if component == Component::Along { &[0] } else { &[-1, 1] }
}

pub(crate) struct RectangleBasis {
    /// The first side's direction, within 90° of x, so that parallel rectangles share it.
    frame: Vec2,
    pub(super) axes: [Span; 2],
    pub(super) functions: Vec<Function>,
}

impl RectangleBasis {
    pub fn new(size: [f64; 2], rotation_deg: f64, resolution: &Resolution) -> Result<Self> {
        // The corners are singular on the scale of the shorter side.
        let resolution = Resolution { gap: resolution.gap.min(0.25 * size[0].min(size[1])), ..*resolution };
        let spans = size.map(|side| {
            let along = if side == size[0].max(size[1]) { resolution.along } else { 0.0 };
            let resolution = Resolution { wavenumber: resolution.wavenumber + along, ..resolution };
            Span { half: 0.5 * side, count: resolution.across(0.5 * side, 8.0), edge: Edge::Knife }
        });
        Self::with_spans(spans, rotation_deg, &resolution)
    }

    /// Values for a rectangle's own x and y, in the order of the basis's axes; and the turn that is left.
    pub(super) fn upright<T>(mut pair: [T; 2], rotation_deg: f64) -> ([T; 2], f64) {
        let quarters = (rotation_deg / 90.0 + 1e-11).floor();
        if quarters % 2.0 != 0.0 {
            pair.reverse();
        }
        (pair, rotation_deg - 90.0 * quarters)
    }

    pub(super) fn with_spans(spans: [Span; 2], rotation_deg: f64, resolution: &Resolution) -> Result<Self> {
        let (axes, turn_deg) = Self::upright(spans, rotation_deg);
        let size = axes.map(|axis| axis.half);
        check_unknowns(2 * axes[0].count * axes[1].count)?;
        let mut functions = Vec::new();
        let orders = (0..axes[1].count).flat_map(|n| (0..axes[0].count).map(move |m| (m, n))).skip(1);
        for (m, n) in orders.filter(|(m, n)| resolution.admits(m + n)) {
            // Of the two ways to carry this charge, the one with less current is further from the loop.
            let along_x = m as f64 * size[1] > n as f64 * size[0];
            functions.push(Function { m, n, alpha: f64::from(along_x), beta: f64::from(!along_x) });
            if m > 0 && n > 0 {
                functions.push(Function { m, n, alpha: 1.0, beta: -1.0 });
            }
        }
        Ok(Self { frame: direction(turn_deg), axes, functions })
    }

    fn local(&self, r: Vec2) -> [f64; 2] {
        [self.frame.dot(&r), self.frame.perp(&r)]
    }

    fn couple_parallel(&self, other: &Self, coupling: &Coupling<'_>) -> Result<Mat<f64>> {
        let grid = AxisGrid::new(coupling.grid);
        let count = grid.nodes.len();
        // Copies in one row or column share their moments.
        let mut shifts: [Vec<f64>; 2] = Default::default();
        let mut place = |axis: usize, shift: f64| {
            let known = shifts[axis].iter().position(|s| (s - shift).abs() <= 1e-12 * self.axes[axis].half);
            known.unwrap_or_else(|| {
                shifts[axis].push(shift);
                shifts[axis].len() - 1
            })
        };
        let places: Vec<[usize; 2]> =
            coupling.offsets.iter().map(|&d| [0, 1].map(|axis| place(axis, self.local(d)[axis]))).collect();
        let moments = [0, 1].map(|axis| {
            let moments = |&shift: &f64| AxisMoments::new(&self.axes[axis], &other.axes[axis], shift, &grid);
            shifts[axis].iter().map(moments).collect::<Vec<_>>()
        });

        let lower = |i: usize, j: usize| i.max(j) * (i.max(j) + 1) / 2 + i.min(j);
        let pairs = (0..count).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let radii: Vec<f64> =
            pairs.map(|(i, j)| (grid.nodes[i].powi(2) + grid.nodes[j].powi(2)).sqrt()).collect();
        let samples = coupling.grid.sample(coupling.kernels, &radii);

        let mut out = coupling.zeros(self.len() * other.len());
        for (number, kernel) in coupling.kernels.iter().enumerate() {
            let psi = Mat::from_fn(count, count, |i, j| {
                samples[(lower(i, j), number)] / radii[lower(i, j)].powi(2)
            });
            let [first, second] = kernel.components;
            for power in -2..=2 {
                let splits = powers(first).iter().filter(|&p| powers(second).contains(&(power - p)));
                let splits: Vec<i32> = splits.copied().collect();
                if splits.is_empty() {
                    continue;
                }
                let summed: Vec<_> =
                    moments[1].iter().map(|y| product(psi.as_ref(), y.power(-power).as_ref())).collect();
                for (index, &[x, y]) in places.iter().enumerate() {
                    coupling.monitor.check()?;
                    let integrals = product(moments[0][x].power(power).transpose(), summed[y].as_ref());
                    let column = out.col_as_slice_mut(number + index * coupling.kernels.len());
                    for &split in &splits {
                        // Odd powers bring a factor j on both axes.
                        let sign = if power % 2 == 0 { 1.0 } else { -1.0 };
                        let terms: Vec<f64> =
                            self.functions.iter().map(|f| sign * f.term(first, split)).collect();
                        for (g, column) in other.functions.iter().zip(column.chunks_mut(self.len())) {
                            let weight = g.term(second, power - split);
                            let (row, col) = (g.m * self.axes[0].count, g.n * self.axes[1].count);
                            if weight != 0.0 {
                                for ((f, term), entry) in self.functions.iter().zip(&terms).zip(column) {
                                    *entry += weight * term * integrals[(row + f.m, col + f.n)];
                                }
                            }
                        }
                    }
                }
            }
        }
        Ok(out)
    }
}

impl Basis for RectangleBasis {
    fn len(&self) -> usize {
        self.functions.len()
    }

    fn transform(&self, waves: &[Wavevector], mut out: MatMut<'_, C64>) {
        for (i, wave) in waves.iter().enumerate() {
            let Wavevector { radial, cos, sin } = wave.in_frame(self.frame);
            let (a, b) = (self.axes[0].transforms(radial * cos), self.axes[1].transforms(radial * sin));
            let (cos, sin) = (J * cos, J * sin);
            for (column, f) in self.functions.iter().enumerate() {
                let (x, y) = (a[f.m][1] * b[f.n][0] * f.alpha, a[f.m][0] * b[f.n][1] * f.beta);
                out[(2 * i, column)] = if f.alpha + f.beta == 0.0 { ZERO } else { x * cos + y * sin };
                out[(2 * i + 1, column)] = y * cos - x * sin;
            }
        }
    }

    fn field(&self, coefficients: &[C64], point: Vec2) -> Option<[C64; 2]> {
        let [x, y] = self.local(point);
        let (a, b) = (self.axes[0].profiles(x)?, self.axes[1].profiles(y)?);
        let (mut u, mut v) = (ZERO, ZERO);
        for (f, coefficient) in self.functions.iter().zip(coefficients) {
            u += coefficient * f.alpha * a[f.m][1] * b[f.n][0];
            v += coefficient * f.beta * a[f.m][0] * b[f.n][1];
        }
        Some([u * self.frame.x - v * self.frame.y, u * self.frame.y + v * self.frame.x])
    }

    fn couple(&self, other: &dyn Basis, coupling: &Coupling<'_>) -> Option<Result<Mat<f64>>> {
        let other: &Self = (other as &dyn Any).downcast_ref()?;
        ((self.frame - other.frame).norm() < 1e-9).then(|| self.couple_parallel(other, coupling))
    }
}
