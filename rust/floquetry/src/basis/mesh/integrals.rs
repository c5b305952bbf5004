//! The mean of radial kernels g(|r′ − r|), or of their gradients, between two triangles.
//!
//! Far apart, two values of R² with the right mean and variance give it to fourth order. Close by, three points of
//! one triangle see the other through its sides: ∫ g dA = Σ h ∫ (∫ g R dR / R) du, with R = h cosh u along a side at
//! distance h. That is exact for 1/R, and copes with any thin film and any thin triangle.

use faer::Mat;

use super::cells::{Cell, Cells, Outline, TILE};
use super::radial::{Profiles, Table};
use crate::math::Vec2;

/// Cells are far apart beyond this many times their variance, in the square of the distance.
const FAR: f64 = 21.0;
/// The longest panel in u.
const PANEL: f64 = 2.6;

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
    far: f64,
}

type Sums<const N: usize, const D: usize> = [[f64; N]; D];

/// One weight for each component.
#[inline(always)]
fn accumulate<const N: usize, const D: usize>(sums: &mut Sums<N, D>, values: &[f64; N], weights: [f64; 2]) {
    for (sum, weight) in sums.iter_mut().zip(weights) {
        for n in 0..N {
            sum[n] += weight * values[n];
        }
    }
}

/// The work of [`Integrator::between_tiles`], compiled for the widest vectors that the machine has.
struct Tiles<'a, const N: usize, const D: usize> {
    integrator: &'a Integrator<N, D>,
    cells: [&'a [Cell]; 2],
    placement: Placement<'a>,
    is_diagonal: bool,
    out: &'a mut [Mat<f64>],
}

impl<const N: usize, const D: usize> pulp::WithSimd for Tiles<'_, N, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let (Placement { offset, depth, .. }, [rows, columns]) = (self.placement, self.cells);
        let mut column = vec![[[0.0; N]; D]; rows.len()];
        for (j, b) in columns.iter().enumerate() {
            for (i, (a, sums)) in rows.iter().zip(&mut column).enumerate() {
                *sums = [[0.0; N]; D];
                if !self.is_diagonal || i >= j {
                    let weight = if self.is_diagonal && i == j { 0.5 } else { 1.0 };
                    self.integrator.add_between(sums, [a, b], [offset.x, offset.y], depth, weight);
                }
            }
            store(&column, j, self.out);
        }
    }
}

fn store<const N: usize, const D: usize>(column: &[Sums<N, D>], j: usize, out: &mut [Mat<f64>]) {
    for (index, out) in out.iter_mut().enumerate() {
        let entries = out.col_as_slice_mut(j).iter_mut().zip(column);
        entries.for_each(|(entry, sums)| *entry = sums.as_flattened()[index]);
    }
}

impl<const N: usize, const D: usize> Integrator<N, D> {
    /// For the kernels from `first` on, between sheets `depth` apart.
    pub fn new(profiles: &Profiles, first: usize, depth: f64) -> Self {
        let [mut points, sides] = Table::pair(profiles, first, D == 2);
        // Well inside the depth a kernel is flat, and its slope would be noise.
        points.start_from(if D == 2 { 0.1 * depth } else { 0.0 });
        Self { points, sides, range: profiles.range, far: FAR }
    }

    /// The same, for a matrix that only chooses functions and so may be rougher.
    pub fn rough(self) -> Self {
        Self { far: 0.5 * FAR, ..self }
    }

    /// Adds the mean over a cloud of separations with this centre and covariance (xx, xy, yy).
    #[inline(always)]
    fn add_far(&self, sums: &mut Sums<N, D>, [x, y]: [f64; 2], [xx, xy, yy]: [f64; 3], weight: f64) {
        let (lean_x, lean_y) = (xx * x + xy * y, xy * x + yy * y);
        let mean = x * x + y * y + xx + yy;
        let deviation = (4.0 * (x * lean_x + y * lean_y) + 2.0 * (xx * xx + 2.0 * xy * xy + yy * yy)).sqrt();
        let (below, above) = (self.points.at(mean - deviation), self.points.at(mean + deviation));
        let (x, y, lean) = (0.5 * weight * x, 0.5 * weight * y, weight / deviation);
        let (lean_x, lean_y) = (lean * lean_x, lean * lean_y);
        accumulate(sums, &below, if D == 1 { [0.5 * weight; 2] } else { [x - lean_x, y - lean_y] });
        accumulate(sums, &above, if D == 1 { [0.5 * weight; 2] } else { [x + lean_x, y + lean_y] });
    }

    /// Adds the mean over a cell as seen from a point.
    #[inline(always)]
    fn add_seen(&self, sums: &mut Sums<N, D>, [x, y]: [f64; 2], cell: &Cell, depth: f64, weight: f64) {
        let Outline { center, spread, corners, tangents } = &cell.outline;
        let (dx, dy) = (center[0] - x, center[1] - y);
        if dx * dx + dy * dy + depth * depth > 1.3 * self.far * (spread[0] + spread[2]) {
            return self.add_far(sums, [dx, dy], *spread, weight);
        }
        let mut seen = [[0.0; 3]; 3];
        for (seen, corner) in seen.iter_mut().zip(corners) {
            let (dx, dy) = (corner[0] - x, corner[1] - y);
            *seen = [dx, dy, (dx * dx + dy * dy).sqrt()];
        }
        for side in 0..3 {
            let ([tx, ty], a, b) = (tangents[side], seen[side], seen[(side + 1) % 3]);
            let height = a[0] * ty - a[1] * tx;
            let squared = (height * height).max(1e-16 * a[2] * b[2]);
            // w = h exp(u) = l + R
            let w = |[dx, dy, radius]: [f64; 3]| match dx * tx + dy * ty {
                along if along >= 0.0 => along + radius,
                along => squared / (radius - along),
            };
            let span = (w(b) / w(a)).ln();
            let panels = (span / PANEL) as u32 + 1;
            let step = span / f64::from(panels);
            let (half, aside) = ((0.5 * step).exp(), (0.15_f64.sqrt() * step).exp());
            let (mut middle, mut line) = (w(a) * half, [[0.0; N]]);
            for _ in 0..panels {
                for (w, weight) in [(middle / aside, 5.0), (middle, 8.0), (middle * aside, 5.0)] {
                    let radius = 0.5 * (w + squared / w);
                    accumulate(&mut line, &self.sides.at(radius * radius), [weight; 2]);
                }
                middle *= half * half;
            }
            let scale = weight * step / (18.0 * cell.area);
            accumulate(sums, &line[0], if D == 1 { [height * scale; 2] } else { [ty * scale, -tx * scale] });
        }
    }

    #[inline(always)]
    fn add_between(
        &self,
        sums: &mut Sums<N, D>,
        [a, b]: [&Cell; 2],
        [x, y]: [f64; 2],
        depth: f64,
        weight: f64,
    ) {
        let (p, q) = (&a.outline, &b.outline);
        let (dx, dy) = (q.center[0] + x - p.center[0], q.center[1] + y - p.center[1]);
        let spread = [p.spread[0] + q.spread[0], p.spread[1] + q.spread[1], p.spread[2] + q.spread[2]];
        if dx * dx + dy * dy + depth * depth > self.far * (spread[0] + spread[2]) {
            return self.add_far(sums, [dx, dy], spread, weight);
        }
        // Each cell sees all its neighbours from the same points, so that the rule's errors cancel between them.
        for (outer, inner, sense) in [(p, b, 1.0), (q, a, -1.0)] {
            for corner in &outer.corners {
                let point = [
                    0.5 * (corner[0] + outer.center[0]) - sense * x,
                    0.5 * (corner[1] + outer.center[1]) - sense * y,
                ];
                self.add_seen(sums, point, inner, depth, if D == 1 { weight } else { sense * weight } / 6.0);
            }
        }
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

    /// Fills the blocks for the cells of two tiles.
    pub fn between_tiles(&self, placement: Placement<'_>, tiles: [usize; 2], out: &mut [Mat<f64>]) {
        let meshes = placement.meshes;
        let cells = [0, 1].map(|side| &meshes[side].cells[meshes[side].tiles[tiles[side]].0.clone()]);
        let is_diagonal = placement.is_own() && tiles[0] == tiles[1];
        pulp::Arch::new().dispatch(Tiles { integrator: self, cells, placement, is_diagonal, out });
    }

    /// Fills the blocks for two sets of points.
    pub fn between_points(&self, a: &[Vec2], b: &[Vec2], offset: Vec2, out: &mut [Mat<f64>]) {
        let mut column = vec![[[0.0; N]; D]; a.len()];
        for (j, to) in b.iter().map(|to| to + offset).enumerate() {
            for (from, sums) in a.iter().zip(&mut column) {
                let (dx, dy) = (to.x - from.x, to.y - from.y);
                *sums = [[0.0; N]; D];
                accumulate(
                    sums,
                    &self.points.at(dx * dx + dy * dy),
                    if D == 1 { [1.0; 2] } else { [dx, dy] },
                );
            }
            store(&column, j, out);
        }
    }
}
