//! The junction of two sections: V₂ = X V₁ and I₁ = Xᵀ I₂, with a shunt for the modes that are left out.
//!
//! At a true step, X is the overlap ∫ e₂·e₁ dA. A staircase of such steps would approach a sloping wall only as
//! the first power of its step and of the highest cut-off kept. So a step of a slope is treated as the stretch v
//! that carries one cross-section onto the next, edge onto edge:
//!
//! X = exp(L₂/2) O exp(L₁/2),  L = k_c B − A − S,
//!
//! where O is the overlap of the stretched modes, Bₘₙ = ∫ ψₘ v·eₙ (m is TM), Aₘₙ = ∫ eₘ·(v × curl eₙ) and
//! Sₘₙ = ½ ∫ (∂vx/∂x − ∂vy/∂y)(eₘₓeₙₓ − eₘᵧeₙᵧ). The parts of v·e and v × curl e that the kept modes cannot
//! hold store electric and magnetic energy. They become a shunt capacitance and inductance.

use faer::{Mat, MatRef, Scale};

use super::cell::Cell;
use super::family::{Fields, Patch};
use super::mesh::{Rule, graded, rule, two_sided_rule};
use super::section::Section;
use crate::math::linalg::{add_product, product};

#[derive(Debug)]
pub(super) struct Junction {
    pub transfer: Mat<f64>,
    /// Whether `transfer` gives V₁ from V₂, as at a step down.
    pub reversed: bool,
    /// C and Γ of the shunt susceptance kC − Γ/k, on side 1.
    pub shunt: Option<[Mat<f64>; 2]>,
}

/// aᵀ b
pub(super) fn inner(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    product(a.transpose(), b)
}

/// Each row of `matrix` times its factor. The factors repeat if there are fewer of them.
pub(super) fn scaled(matrix: MatRef<'_, f64>, factors: &[f64]) -> Mat<f64> {
    let mut out = matrix.to_owned();
    for j in 0..out.ncols() {
        for part in out.col_as_slice_mut(j).chunks_exact_mut(factors.len()) {
            part.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        }
    }
    out
}

/// exp(a), by a Taylor series with scaling and squaring.
fn exponential(a: Mat<f64>) -> Mat<f64> {
    let norm = a.col_iter().map(|column| column.norm_l2()).fold(0.0, f64::max);
    let squarings = (4.0 * norm).log2().ceil().clamp(0.0, 20.0) as i32;
    let (a, identity) = (a * Scale(0.5f64.powi(squarings)), |n| Mat::<f64>::identity(n, n));
    let mut sum = identity(a.nrows()) + &a * Scale(0.2);
    for term in [4.0, 3.0, 2.0, 1.0] {
        let mut next = identity(a.nrows());
        add_product(next.as_mut(), 1.0 / term, a.as_ref(), sum.as_ref());
        sum = next;
    }
    (0..squarings).fold(sum, |power, _| product(power.as_ref(), power.as_ref()))
}

/// ∫ e(outer)·e(inner) dA over the inner section, which lies within the outer.
pub(super) fn overlap(outer: &Section, inside: &Section) -> Mat<f64> {
    let (k, order, cell) = (outer.limit.max(inside.limit), inside.order, inside.cell);
    let lift = cell.floor() - outer.cell.floor();
    let first = 0.3 * cell.g.min(cell.a).min(1.0 / k);
    let rules = |end: f64, breaks: [f64; 2]| -> Vec<Rule> {
        let [low, high] = breaks.map(|place| place.clamp(0.0, end));
        let places = [0.0, low.min(high), low.max(high), end];
        let spans = places.windows(2).filter(|span| span[1] - span[0] > 1e-11 * end);
        spans.map(|span| two_sided_rule(span[0], span[1], first, k, order)).collect()
    };
    let mut sum = Mat::zeros(outer.line().len(), inside.line().len());
    for in_x in rules(cell.a, [cell.s, outer.cell.s]) {
        for in_y in rules(cell.b, [cell.g, outer.cell.g - lift]) {
            let patch = |lift: f64| Patch {
                x: in_x.iter().map(|p| p.0).collect(),
                y: in_y.iter().map(|p| p.0 + lift).collect(),
            };
            let weights: Vec<f64> = in_x.iter().flat_map(|x| in_y.iter().map(move |y| x.1 * y.1)).collect();
            let weighted = scaled(inside.sample(&[patch(0.0)]).e.as_ref(), &weights);
            add_product(sum.as_mut(), 1.0, outer.sample(&[patch(lift)]).e.transpose(), weighted.as_ref());
        }
    }
    sum
}

/// Quadrature points as fractions of the way from the ridge's edge to each of the four walls.
struct Grid {
    /// Towards x = 0 and x = a.
    x: [Rule; 2],
    /// Towards y = 0 and y = b.
    y: [Rule; 2],
}

/// One end of a step of a slope: its modes on the grid, and the stretch there.
struct Stretched {
    fields: Fields,
    root_weights: Vec<f64>,
    velocity: [Vec<f64>; 2],
    /// ½ (∂vx/∂x − ∂vy/∂y) times the weight, which stays finite where a region shrinks to nothing.
    shear: Vec<f64>,
}

impl Grid {
    fn new(ends: [&Section; 2]) -> Self {
        let (k, cell) = (ends[0].limit.max(ends[1].limit), ends[0].cell.towards(&ends[1].cell, 0.5));
        let first = 0.3 * cell.g.min(cell.a).min(1.0 / k);
        let fractions = |length: f64| {
            let length = length.max(1e-3 * first);
            let points = rule(&graded(length, first, k, ends[0].order), 0);
            points.into_iter().map(|(r, weight)| (r / length, weight / length)).collect()
        };
        Self { x: [cell.s, cell.a - cell.s].map(fractions), y: [cell.g, cell.b - cell.g].map(fractions) }
    }

    fn stretch(&self, section: &Section, [wall, side, floor, face, top]: [f64; 5]) -> Stretched {
        let Cell { a, b, s, g, .. } = section.cell;
        // For each region: its rule, its signed length, and how far its wall moves relative to the edge.
        let in_x = [(&self.x[0], -s, -side), (&self.x[1], a - s, wall - side)];
        let in_y = [(&self.y[0], -g, floor - face), (&self.y[1], b - g, top - face)];
        let (mut patches, mut root_weights, mut velocity, mut shear) =
            (vec![], vec![], [vec![], vec![]], vec![]);
        for (column, rows) in [(0, 0..1), (1, 0..2)] {
            let (rule_x, width, move_x) = in_x[column];
            let points_y: Vec<_> =
                rows.flat_map(|row| in_y[row].0.iter().map(move |&point| (row, point))).collect();
            let x = rule_x.iter().map(|(t, _)| s + t * width).collect();
            patches.push(Patch { x, y: points_y.iter().map(|&(row, (t, _))| g + t * in_y[row].1).collect() });
            for &(tx, wx) in rule_x {
                for &(row, (ty, wy)) in &points_y {
                    let (_, height, move_y) = in_y[row];
                    let growth =
                        [(column, move_x), (row, move_y)].map(|(i, by)| if i == 0 { -by } else { by });
                    root_weights.push((wx * wy * (width * height).abs()).sqrt());
                    shear.push(0.5 * wx * wy * (growth[0] * height.abs() - growth[1] * width.abs()));
                    velocity[0].push(side + tx * move_x);
                    velocity[1].push(face + ty * move_y);
                }
            }
        }
        Stretched { fields: section.sample(&patches), root_weights, velocity, shear }
    }
}

impl Stretched {
    /// L, and with `tails` the energies that the section's modes leave out. `e` carries the root weights.
    fn coupling(
        &self,
        section: &Section,
        e: MatRef<'_, f64>,
        tails: bool,
    ) -> (Mat<f64>, Option<[Mat<f64>; 2]>) {
        let (line, points, [vx, vy]) = (section.line(), self.shear.len(), &self.velocity);
        let (n, te) = (line.len(), line.te);
        let potential = scaled(self.fields.potential.as_ref(), &self.root_weights);
        let along = scaled(e.subrows(0, points), vx) + scaled(e.subrows(points, points), vy);
        // curl e = −k_c ψ for TE.
        let curl = Mat::from_fn(points, te, |i, j| -line.cutoffs[j] * potential[(i, j)]);
        let against: Vec<f64> = vx.iter().map(|v| -v).collect();
        let turned = faer::concat![[scaled(curl.as_ref(), vy)], [scaled(curl.as_ref(), &against)]];
        let (a, b) = (inner(e, turned.as_ref()), inner(potential.subcols(te, n - te), along.as_ref()));

        let shear: Vec<f64> = self.shear.iter().map(|s| -s).chain(self.shear.iter().copied()).collect();
        let mut l = inner(self.fields.e.as_ref(), scaled(self.fields.e.as_ref(), &shear).as_ref());
        for j in 0..n {
            for i in 0..n {
                l[(i, j)] += if i < te { 0.0 } else { line.cutoffs[i] * b[(i - te, j)] };
                l[(i, j)] -= if j < te { a[(i, j)] } else { 0.0 };
            }
        }
        let left_out = |(whole, kept): (&Mat<f64>, &Mat<f64>)| {
            let mut energy = Mat::zeros(n, n);
            for (sign, part) in [(1.0, whole), (-1.0, kept)] {
                let size = part.ncols();
                add_product(energy.submatrix_mut(0, 0, size, size), sign, part.transpose(), part.as_ref());
            }
            energy
        };
        (l, tails.then(|| [(&along, &b), (&turned, &a)].map(left_out)))
    }
}

impl Junction {
    /// A true step. One of the sections lies within the other: the second, if `reversed`.
    pub fn step([first, second]: [&Section; 2], reversed: bool) -> Self {
        let transfer = if reversed { overlap(first, second) } else { overlap(second, first) };
        Self { transfer, reversed, shunt: None }
    }

    /// One step of a slope, `length` long. `forward_only` keeps just the rotation that X gives to forward waves.
    pub fn slope(ends: [&Section; 2], length: f64, forward_only: bool) -> Self {
        let (grid, motion) = (Grid::new(ends), ends[0].cell.motion(&ends[1].cell));
        let [(e1, half1, tail1), (e2, half2, tail2)] = ends.map(|section| {
            let stretched = grid.stretch(section, motion);
            let e = scaled(stretched.fields.e.as_ref(), &stretched.root_weights);
            let (l, tail) = stretched.coupling(section, e.as_ref(), !forward_only);
            let half = if forward_only { (&l - l.transpose()) * Scale(0.25) } else { l * Scale(0.5) };
            (e, exponential(half), tail)
        });
        // Cutting off the modes shrinks O by the square of the step. One Newton–Schulz step undoes that.
        let raw = inner(e2.as_ref(), e1.as_ref());
        let mut rotation = &raw * Scale(1.5);
        add_product(rotation.as_mut(), -0.5, raw.as_ref(), inner(raw.as_ref(), raw.as_ref()).as_ref());
        let transfer = product(half2.as_ref(), product(rotation.as_ref(), half1.as_ref()).as_ref());
        let shunt = tail1.zip(tail2).map(|(first, second)| {
            let carried =
                |i: usize| inner(transfer.as_ref(), product(second[i].as_ref(), transfer.as_ref()).as_ref());
            [0, 1].map(|i| (&first[i] + carried(i)) * Scale(0.5 / length))
        });
        Self { transfer, reversed: false, shunt }
    }
}
