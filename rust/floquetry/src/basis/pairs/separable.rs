//! The integrals between two parallel rectangles. A Gaussian separates, so each is a short sum Σ w X Y of products of
//! one-dimensional tables, and a drawing on a grid has few different tables.

use faer::{Mat, MatRef};

use super::operator::{Block, Piece};
use super::{Acts, Gaussians};
use crate::basis::polygon::{Crowding, Local, Orders};
use crate::math::graded::{Integrand, Rule};
use crate::math::linalg::{add_product, product};
use crate::math::quadrature::legendre;
use crate::math::{C64, vectorised};

/// One side of a rectangle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Interval {
    pub half: f64,
    pub crowding: Crowding,
    pub order: usize,
}

impl Interval {
    /// At each node, the weight times every Pₙ(t), then times every Pₙ(t) dx/dt.
    fn polynomials(&self, rule: &Rule) -> Mat<f64> {
        let mut out = Mat::zeros(2 * self.order + 1, rule.len());
        for (node, &(t, weight)) in rule.iter().enumerate() {
            let ((charges, currents), slope) =
                (out.col_as_slice_mut(node).split_at_mut(self.order), self.half * self.crowding.slope(t));
            currents.iter_mut().zip(legendre(t)).for_each(|(value, p)| *value = weight * p);
            charges.copy_from_slice(&currents[..self.order]);
            currents.iter_mut().for_each(|value| *value *= slope);
        }
        out
    }

    fn family(&self, is_current: bool) -> std::ops::Range<usize> {
        if is_current { self.order..2 * self.order + 1 } else { 0..self.order }
    }
}

/// ∫∫ a(t) b(t′) exp(−Δ²/4σ²) dt dt′ with Δ = x′ − x: a row for each Gaussian that reaches, and the column
/// i + k · (number of i) for polynomials i and k.
pub(super) struct Table {
    /// By whether the first and the second are currents.
    plain: [[Mat<f64>; 2]; 2],
    /// Between charges, with the Gaussian's derivative.
    slope: Mat<f64>,
}

impl Table {
    /// `offset` leads from the first middle to the second. No element is narrower than 2 · `finest`.
    pub fn new([a, b]: [Interval; 2], offset: f64, finest: f64, kernels: &Gaussians) -> Self {
        let (gap, digits) = ((offset.abs() - a.half - b.half).max(0.0), kernels.digits);
        let count =
            (0..kernels.count).take_while(|&g| gap * gap < 120.0 * kernels.variance(g)).count().max(1);
        let (mixed, widest) = (kernels.is_mixed(), 2.0 * kernels.widest);
        let outer =
            outer_rule([a, b], offset, finest.min(kernels.film).max(kernels.depth).min(widest), digits);

        let (inner, columns) = (Integrand { degree: b.order + 2, digits }, 2 * b.order + 1);
        let least = 10f64.powf(1.0 - digits) * (finest.min(kernels.film) / b.half).min(1.0);
        let (mut rule, mut sums) = (Rule::new(), Mat::zeros(count * (columns + b.order), outer.len()));
        for (node, &(t, _)) in outer.iter().enumerate() {
            let x = (a.half * a.crowding.at(t) - offset) / b.half;
            let distance = ((x.abs() - 1.0).max(0.0) * b.half).hypot(kernels.depth).min(widest);
            let point = b.crowding.near(x.clamp(-1.0, 1.0), distance / b.half);
            inner.around(C64::new(point.re, point.im.max(least)), &mut rule);
            let steps: Vec<f64> = rule.iter().map(|node| b.half * (b.crowding.at(node.0) - x)).collect();
            let (values, mut polynomials) = (gaussians(&steps, kernels.widest, count), b.polynomials(&rule));
            let mut out = faer::MatMut::from_column_major_slice_mut(
                sums.col_as_slice_mut(node),
                count,
                columns + b.order,
            );
            add_product(
                out.as_mut().subcols_mut(0, columns),
                1.0,
                values.transpose(),
                polynomials.transpose(),
            );
            if mixed {
                for (node, step) in steps.iter().enumerate() {
                    polynomials.col_as_slice_mut(node).iter_mut().for_each(|value| *value *= step);
                }
                let charges = polynomials.subrows(0, b.order).transpose();
                add_product(out.subcols_mut(columns, b.order), 1.0, values.transpose(), charges);
            }
        }
        let sums = product(sums.as_ref(), a.polynomials(&outer).transpose());
        let part = |rows: std::ops::Range<usize>, columns: std::ops::Range<usize>| {
            let entry = |g: usize, n: usize| {
                sums[(g + count * (columns.start + n / rows.len()), rows.start + n % rows.len())]
            };
            Mat::from_fn(count, rows.len() * columns.len(), entry)
        };
        let needed = |first: bool, second: bool| if mixed { !(first && second) } else { first == second };
        let plain = [false, true].map(|first| {
            [false, true].map(|second| {
                if needed(first, second) { part(a.family(first), b.family(second)) } else { Mat::new() }
            })
        });
        let mut slope = part(a.family(false), columns..columns + if mixed { b.order } else { 0 });
        for (g, row) in slope.row_iter_mut().enumerate() {
            row.iter_mut().for_each(|value| *value *= -0.5 / kernels.variance(g));
        }
        Self { plain, slope }
    }
}

/// A rule on the first interval, which is graded down to `scale` at its ends and wherever the second ends.
fn outer_rule([a, b]: [Interval; 2], offset: f64, scale: f64, digits: f64) -> Rule {
    let ends = [-b.half, b.half].map(|end| (offset + end) / a.half);
    let mut breaks: Vec<f64> = ends.into_iter().filter(|x| x.abs() < 1.0 - 1e-9).chain([-1.0, 1.0]).collect();
    breaks.sort_by(f64::total_cmp);
    let point = |x: f64| {
        let nearest = ends.iter().map(|end| (end - x).abs()).fold(f64::MAX, f64::min);
        a.crowding.near(x, (0.5 * scale / a.half).hypot(nearest.min(1.0)))
    };
    let (outer, mut rule) = (Integrand { degree: a.order + b.order + 3, digits }, Rule::new());
    for pair in breaks.windows(2) {
        let [start, end] = [point(pair[0]), point(pair[1])];
        for from in [start, end] {
            outer.away_from(from.re, 0.5 * (start.re + end.re), from.im, &mut rule);
        }
    }
    rule
}

/// exp(−Δ²/4σ²): a row for each Δ, a column for each Gaussian.
pub(super) fn gaussians(steps: &[f64], widest: f64, count: usize) -> Mat<f64> {
    // exp x − 1 keeps its precision when it is squared.
    let mut less_one: Vec<f64> =
        steps.iter().map(|step| (-0.25 * (step / widest).powi(2)).exp_m1()).collect();
    let mut out = Mat::zeros(steps.len(), count);
    vectorised(
        #[inline(always)]
        || {
            for g in 0..count {
                for (value, less_one) in out.col_as_slice_mut(g).iter_mut().zip(&mut less_one) {
                    *value = *less_one + 1.0;
                    *less_one *= *less_one + 2.0;
                }
            }
        },
    );
    out
}

/// The block between two rectangles, from their tables along x and y and each kernel's `weights` in space.
pub(super) fn block(
    [x, y]: [&Table; 2],
    [a, b]: [Orders; 2],
    kernels: &Gaussians,
    weights: &[Vec<f64>],
) -> Block {
    let (charge, [u, v]) = (Local::Charge, [0, 1].map(Local::Current));
    let piece = |weights: &[f64], (rows, columns): (Local, Local), x: &Mat<f64>, y: &Mat<f64>, sign: f64| {
        let count = x.nrows().min(y.nrows());
        let weighted = Mat::from_fn(count, y.ncols(), |g, n| sign * weights[g] * y[(g, n)]);
        let sums = product(x.subrows(0, count).transpose(), weighted.as_ref());
        let values = interleaved(sums.as_ref(), a.shape(rows), b.shape(columns));
        Piece { row: a.start(rows), column: b.start(columns), values }
    };
    let ([[xqq, xqc], [xcq, xcc]], [[yqq, yqc], [ycq, ycc]]) = (&x.plain, &y.plain);
    let pieces = |((acts, _), w): (&(Acts, Vec<f64>), &Vec<f64>)| match acts {
        Acts::Charges => vec![piece(w, (charge, charge), xqq, yqq, 1.0)],
        Acts::Currents => vec![piece(w, (u, u), xcc, yqq, 1.0), piece(w, (v, v), xqq, ycc, 1.0)],
        // By parts, G times a curl is f × ∇G.
        Acts::ChargeOnCurl => {
            vec![piece(w, (charge, u), xqc, &y.slope, 1.0), piece(w, (charge, v), &x.slope, yqc, -1.0)]
        }
        Acts::CurlOnCharge => {
            vec![piece(w, (u, charge), xcq, &y.slope, -1.0), piece(w, (v, charge), &x.slope, ycq, 1.0)]
        }
    };
    kernels.kernels.iter().zip(weights).map(pieces).collect()
}

/// From [(i, k), (j, l)] to [(i, j), (k, l)].
fn interleaved(sums: MatRef<'_, f64>, [ni, nj]: [usize; 2], [nk, nl]: [usize; 2]) -> Mat<f64> {
    let mut out = Mat::zeros(ni * nj, nk * nl);
    for (j, l) in (0..nl).flat_map(|l| (0..nj).map(move |j| (j, l))) {
        let column = sums.col(j + nj * l).try_as_col_major().expect("a product is column-major").as_slice();
        for (k, values) in column.chunks(ni).enumerate() {
            out.col_as_slice_mut(k + nk * l)[ni * j..][..ni].copy_from_slice(values);
        }
    }
    out
}
