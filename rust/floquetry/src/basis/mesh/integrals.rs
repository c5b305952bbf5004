//! The mean of radial kernels g(|r′ − r|), or of their gradients, between two triangles.
//!
//! Far apart, two values of R² with the right mean and variance give it to fourth order. Close by, three points of
//! one triangle see the other through its sides: ∫ g dA = Σ h ∫ (∫ g R dR / R) du, with R = h cosh u along a side at
//! distance h. That is exact for 1/R, and copes with any thin film and any thin triangle.

use faer::Mat;
use nalgebra::Matrix2;

use super::cells::{Cell, Cells, TILE};
use super::radial::{Profiles, Table};
use crate::math::Vec2;

/// Cells are far apart beyond this many times their variance, in the square of the distance.
const FAR: f64 = 30.0;
/// The longest panel in u.
const PANEL: f64 = 1.8;

/// Two meshes, the second moved by `offset` and lying `depth` away.
#[derive(Clone, Copy)]
pub(super) struct Placement<'a> {
    pub meshes: [&'a Cells; 2],
    pub offset: Vec2,
    pub depth: f64,
}

impl Placement<'_> {
    /// Whether this is a mesh with itself. Only half the matrix X is then given, and the whole is X + Xᵀ.
    pub fn is_own(&self) -> bool {
        std::ptr::eq(self.meshes[0], self.meshes[1]) && self.offset == Vec2::zeros()
    }
}

/// N kernels with D components each: 1 for their values, 2 for their gradients.
pub(super) struct Integrator<const N: usize, const D: usize> {
    points: Table<N>,
    sides: Table<N>,
    range: f64,
}

type Sums<const N: usize, const D: usize> = [[f64; N]; D];

#[inline(always)]
fn accumulate<const N: usize, const D: usize>(sums: &mut Sums<N, D>, values: [f64; N], weights: Vec2) {
    for (sum, weight) in sums.iter_mut().zip(weights.iter()) {
        sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    }
}

impl<const N: usize, const D: usize> Integrator<N, D> {
    /// For the kernels from `first` on, between sheets `depth` apart.
    pub fn new(profiles: &Profiles, first: usize, depth: f64) -> Self {
        let [mut points, sides] = Table::pair(profiles, first, D == 2);
        // Well inside the depth a kernel is flat, and its slope would be noise.
        points.start_from(if D == 2 { 0.1 * depth } else { 0.0 });
        Self { points, sides, range: profiles.range }
    }

    /// Adds the mean over a cloud of separations with this centre and covariance.
    #[inline(always)]
    fn add_far(&self, sums: &mut Sums<N, D>, center: Vec2, spread: Matrix2<f64>, weight: f64) {
        let lean = spread * center;
        let mean = center.norm_squared() + spread.trace();
        let deviation = (4.0 * center.dot(&lean) + 2.0 * spread.norm_squared()).sqrt();
        for step in [-deviation, deviation] {
            let weights = if D == 1 { Vec2::x() } else { center + lean * (2.0 / step) };
            accumulate(sums, self.points.at(mean + step), weights * (0.5 * weight));
        }
    }

    /// Adds the mean over a cell as seen from a point.
    #[inline(always)]
    fn add_seen(&self, sums: &mut Sums<N, D>, from: Vec2, cell: &Cell, depth: f64, weight: f64) {
        if (cell.center - from).norm_squared() + depth * depth > 1.3 * FAR * cell.spread.trace() {
            return self.add_far(sums, cell.center - from, cell.spread, weight);
        }
        let corners = cell.corners.map(|corner| corner - from);
        let radii = corners.map(|corner| corner.norm());
        for (a, b) in [(0, 1), (1, 2), (2, 0)] {
            let tangent = (corners[b] - corners[a]).normalize();
            let height = corners[a].perp(&tangent);
            let squared = (height * height).max(1e-16 * radii[a] * radii[b]);
            // w = h exp(u) = l + R
            let [start, end] = [a, b].map(|i| match corners[i].dot(&tangent) {
                along if along >= 0.0 => along + radii[i],
                along => squared / (radii[i] - along),
            });
            let span = (end / start).ln();
            let panels = (span / PANEL) as u32 + 1;
            let step = span / f64::from(panels);
            let (half, aside) = ((0.5 * step).exp(), (0.15_f64.sqrt() * step).exp());
            let (mut middle, mut line) = (start * half, [[0.0; N]]);
            for _ in 0..panels {
                for (w, weight) in [(middle / aside, 5.0), (middle, 8.0), (middle * aside, 5.0)] {
                    accumulate(
                        &mut line,
                        self.sides.at(0.25 * (w + squared / w).powi(2)),
                        Vec2::x() * weight,
                    );
                }
                middle *= half * half;
            }
            let weights = if D == 1 { Vec2::x() * height } else { Vec2::new(tangent.y, -tangent.x) };
            accumulate(sums, line[0], weights * (weight * step / (18.0 * cell.area)));
        }
    }

    #[inline(always)]
    fn between(&self, a: &Cell, b: &Cell, offset: Vec2, depth: f64) -> Sums<N, D> {
        let (center, spread, mut sums) = (b.center + offset - a.center, a.spread + b.spread, [[0.0; N]; D]);
        if center.norm_squared() + depth * depth > FAR * spread.trace() {
            self.add_far(&mut sums, center, spread, 1.0);
            return sums;
        }
        // Each cell sees all its neighbours from the same points, so that the rule's errors cancel between them.
        for (outer, inner, shift, sign) in
            [(a, b, -offset, 1.0), (b, a, offset, if D == 1 { 1.0 } else { -1.0 })]
        {
            for point in outer.samples() {
                self.add_seen(&mut sums, point + shift, inner, depth, sign / 6.0);
            }
        }
        sums
    }

    /// Room for the means between two tiles: one matrix for each of kernel + N · component.
    pub fn blocks(&self) -> Vec<Mat<f64>> {
        vec![Mat::zeros(TILE, TILE); N * D]
    }

    /// The tiles of the second mesh that one of the first reaches.
    pub fn reached<'a>(&self, placement: Placement<'a>, tile: usize) -> impl Iterator<Item = usize> + 'a {
        let (Placement { meshes: [a, b], offset, .. }, range) = (placement, self.range);
        let others = 0..if placement.is_own() { tile + 1 } else { b.tiles.len() };
        others.filter(move |&other| a.tiles[tile].1.gap(&b.tiles[other].1.moved(offset)) < range)
    }

    #[inline(always)]
    fn fill([rows, columns]: [usize; 2], out: &mut [Mat<f64>], entry: impl Fn(usize, usize) -> Sums<N, D>) {
        let mut column = vec![[[0.0; N]; D]; rows];
        for j in 0..columns {
            for (i, sums) in column.iter_mut().enumerate() {
                *sums = entry(i, j);
            }
            for (index, out) in out.iter_mut().enumerate() {
                let entries = out.col_as_slice_mut(j).iter_mut().zip(&column);
                entries.for_each(|(entry, sums)| *entry = sums[index / N][index % N]);
            }
        }
    }

    /// Fills the blocks for the cells of two tiles.
    pub fn between_tiles(&self, placement: Placement<'_>, tiles: [usize; 2], out: &mut [Mat<f64>]) {
        let Placement { meshes, offset, depth } = placement;
        let [a, b] = [0, 1].map(|side| &meshes[side].cells[meshes[side].tiles[tiles[side]].0.clone()]);
        let is_diagonal = placement.is_own() && tiles[0] == tiles[1];
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                Self::fill(
                    [a.len(), b.len()],
                    out,
                    #[inline(always)]
                    |i, j| {
                        if is_diagonal && j > i {
                            [[0.0; N]; D]
                        } else {
                            self.between(&a[i], &b[j], offset, depth)
                        }
                    },
                );
            },
        );
        if is_diagonal {
            out.iter_mut().for_each(|block| (0..a.len()).for_each(|i| block[(i, i)] *= 0.5));
        }
    }

    /// Fills the blocks for two sets of points.
    pub fn between_points(&self, a: &[Vec2], b: &[Vec2], offset: Vec2, out: &mut [Mat<f64>]) {
        Self::fill([a.len(), b.len()], out, |i, j| {
            let (apart, mut sums) = (b[j] + offset - a[i], [[0.0; N]; D]);
            accumulate(
                &mut sums,
                self.points.at(apart.norm_squared()),
                if D == 1 { Vec2::x() } else { apart },
            );
            sums
        });
    }
}
