//! What rings and disks share: f = a(r) cos(qφ − δ) r̂ + b(r) sin(qφ − δ) φ̂.
//!
//! At k = k (cos α, sin α) the transform is 2π j^(q−1) times l(k) cos(qα − δ) along k̂ and t(k) sin(qα − δ) across,
//! with l ± t = ∓∫ (a ± b) J_(q±1)(kr) r dr. The integral over α of two of them is a pair of Bessel functions, so
//! only one over k is left.

use std::any::Any;
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use faer::{Mat, MatMut};

use super::oscillating::{Oscillating, ProductRule, resolved_phase};
use super::table::Table;
use super::{Basis, Component, Coupling};
use crate::Result;
use crate::lattice::Wavevector;
use crate::math::linalg::{column_of, product};
use crate::math::quadrature::GaussRule;
use crate::math::{C64, ONE, Vec2, ZERO, bessel, j_power};

/// The radial parts of a round basis. As [`Oscillating`] functions they are every l, then every t.
pub(crate) trait RadialFunctions: Oscillating + Send + Sync {
    /// The order q of each, rising, and whether it is a loop. For q = 0 a loop has only b, the others only a.
    fn orders(&self) -> Vec<(usize, bool)>;

    fn radius(&self) -> f64;

    /// a(r) and b(r) of each, or None outside the shape.
    fn profiles(&self, r: f64) -> Option<Vec<[f64; 2]>>;
}

/// One function of the basis: a radial part with δ = 0 or π/2.
#[derive(Clone, Copy)]
struct Function {
    radial: usize,
    q: usize,
    delta: f64,
}

impl Function {
    /// The offset that writes a component's angular factor as cos(qα − offset).
    fn offset(&self, component: Component) -> f64 {
        self.delta + if component == Component::Across { FRAC_PI_2 } else { 0.0 }
    }
}

pub(crate) struct RoundBasis {
    radial: Box<dyn RadialFunctions>,
    functions: Vec<Function>,
    /// The radial parts of each order q.
    groups: Vec<Range<usize>>,
    table: Table,
}

impl RoundBasis {
    pub fn new(radial: Box<dyn RadialFunctions>, near_limit: f64) -> Self {
        let orders = radial.orders();
        let mut functions = Vec::new();
        for (index, &(q, is_loop)) in orders.iter().enumerate() {
            let deltas = [(q > 0 || !is_loop).then_some(0.0), (q > 0 || is_loop).then_some(FRAC_PI_2)];
            functions.extend(deltas.into_iter().flatten().map(|delta| Function { radial: index, q, delta }));
        }
        let first = |q: usize| orders.partition_point(|order| order.0 < q);
        let groups = (0..=orders[orders.len() - 1].0).map(|q| first(q)..first(q + 1)).collect();
        let table = Table::new(near_limit, radial.radius(), |k| {
            // l and t have the parity of q − 1.
            let sign = |(q, _): &(usize, bool)| if k < 0.0 && q % 2 == 0 { -1.0 } else { 1.0 };
            radial
                .values(k.abs())
                .iter()
                .zip(orders.iter().cycle())
                .map(|(v, order)| v * sign(order))
                .collect()
        });
        Self { radial, functions, groups, table }
    }

    fn radial_count(&self) -> usize {
        self.radial.len() / 2
    }

    /// For each kernel, ∫ ψ l l′ k dk (or with t) between radial parts of equal q.
    fn concentric(&self, other: &Self, coupling: &Coupling<'_>) -> Vec<[Mat<f64>; 2]> {
        let grid = coupling.grid;
        let second = (!std::ptr::eq(self, other)).then_some(&*other.radial as &dyn Oscillating);
        let rule = ProductRule::new(&*self.radial, second, 0.0, &grid.edges, &grid.rule, grid.digits);
        let (left, right, kernels) = (rule.left(), rule.real_right(), grid.sample(coupling.kernels, &rule.k));
        let (rows, columns) = (self.radial_count(), other.radial_count());
        let integrals = coupling.kernels.iter().enumerate().map(|(index, kernel)| {
            let [first, second] = kernel.components.map(|component| component as usize);
            let weighted =
                |n: usize, i: usize| right[(second * columns + n, i)] * rule.k[i] * kernels[(i, index)];
            let weighted = Mat::from_fn(columns, rule.k.len(), weighted);
            let (mut sum, mut difference) = (Mat::zeros(rows, columns), Mat::zeros(rows, columns));
            for (q, (a, b)) in self.groups.iter().zip(&other.groups).enumerate() {
                let (a_part, b_part) =
                    (left.subrows(first * rows + a.start, a.len()), weighted.get(b.clone(), ..));
                let block = product(a_part, b_part.transpose());
                difference.get_mut(a.clone(), b.clone()).copy_from(&block);
                if q == 0 {
                    sum.get_mut(a.clone(), b.clone()).copy_from(&block);
                }
            }
            [sum, difference]
        });
        integrals.collect()
    }

    /// For each distance d and kernel, the same with J_(q+q′)(kd) and with J_|q−q′|(kd).
    fn apart(
        &self,
        other: &Self,
        places: &[(f64, f64)],
        coupling: &Coupling<'_>,
    ) -> Result<Vec<Vec<[Mat<f64>; 2]>>> {
        let radii = self.radial.radius() + other.radial.radius();
        let cutoffs: Vec<_> = places.iter().map(|&(_, gap)| coupling.cutoff(gap, 3000.0 / radii)).collect();
        let (rows, columns) = (self.radial_count(), other.radial_count());
        let zeros = vec![[Mat::zeros(rows, columns), Mat::zeros(rows, columns)]; coupling.kernels.len()];
        let mut integrals = vec![zeros; places.len()];

        let rule = GaussRule::new(24);
        let phase = 2.0 * resolved_phase(2 * rule.len(), coupling.grid.digits);
        let window = &coupling.grid.window;
        let (mut nodes, mut start) = (Vec::new(), window.start);
        let active = |k: f64| places.iter().zip(&cutoffs).filter(move |(_, cutoff)| cutoff.end > k);
        while let Some(farthest) = active(start).map(|(place, _)| place.0).reduce(f64::max) {
            let end = start
                + phase
                    / (radii + farthest + if start < window.end { window.range } else { 0.3 * window.range });
            nodes.extend(rule.on(start, end));
            start = end;
        }
        for batch in nodes.chunks(256) {
            coupling.monitor.check()?;
            let k: Vec<f64> = batch.iter().map(|node| node.0).collect();
            let (kernels, left) = (coupling.grid.sample(coupling.kernels, &k), self.radial_values(&k));
            let right = (!std::ptr::eq(self, other)).then(|| other.radial_values(&k));
            let right = right.as_ref().unwrap_or(&left);
            for ((place, cutoff), totals) in places.iter().zip(&cutoffs).zip(&mut integrals) {
                let count = k.partition_point(|k| *k < cutoff.end);
                let mut bessels = Mat::zeros(self.groups.len() + other.groups.len(), count);
                for (i, (k, weight)) in batch[..count].iter().enumerate() {
                    let (orders, weight) = (bessels.col_as_slice_mut(i), weight * k * (1.0 - cutoff.at(*k)));
                    bessel::fill_j(k * place.0, orders);
                    orders.iter_mut().for_each(|value| *value *= weight);
                }
                let bessels = bessels.transpose().to_owned();
                // Kernels on the same components share the second factor, and go into one product.
                let mut first = 0;
                for family in coupling.kernels.chunk_by(|a, b| a.components == b.components) {
                    let [own, others] = family[0].components.map(|component| component as usize);
                    let factor = |i: usize, column: usize| {
                        left[(i, own * rows + column / family.len())]
                            * kernels[(i, first + column % family.len())]
                    };
                    let a = Mat::from_fn(count, rows * family.len(), factor);
                    let mut b = Mat::zeros(count, 2 * columns);
                    for (q, group) in self.groups.iter().enumerate().filter(|(_, group)| !group.is_empty()) {
                        for (p, n) in other
                            .groups
                            .iter()
                            .enumerate()
                            .flat_map(|(p, group)| group.clone().map(move |n| (p, n)))
                        {
                            for (sign, order) in [q + p, q.abs_diff(p)].into_iter().enumerate() {
                                let values = right
                                    .col_as_slice(others * columns + n)
                                    .iter()
                                    .zip(bessels.col_as_slice(order));
                                let out = b.col_as_slice_mut(sign * columns + n).iter_mut();
                                out.zip(values).for_each(|(out, (value, bessel))| *out = value * bessel);
                            }
                        }
                        let block = product(
                            b.transpose(),
                            a.subcols(group.start * family.len(), group.len() * family.len()),
                        );
                        for (column, sums) in block.col_iter().enumerate() {
                            let (m, total) = (
                                group.start + column / family.len(),
                                &mut totals[first + column % family.len()],
                            );
                            for n in 0..columns {
                                total[0][(m, n)] += sums[n];
                                total[1][(m, n)] += sums[columns + n];
                            }
                        }
                    }
                    first += family.len();
                }
            }
        }
        Ok(integrals)
    }

    /// l and t, one row per k.
    fn radial_values(&self, k: &[f64]) -> Mat<f64> {
        let low = k.partition_point(|k| *k <= self.table.limit);
        let (tabulated, _) = self.table.parts(&k[..low].iter().map(C64::from).collect::<Vec<_>>());
        let rows: Vec<_> = k[low..].iter().map(|&k| self.radial.values(k)).collect();
        Mat::from_fn(
            k.len(),
            self.radial.len(),
            |i, n| if i < low { tabulated[(i, n)] } else { rows[i - low][n] },
        )
    }

    fn couple_round(&self, other: &Self, coupling: &Coupling<'_>) -> Result<Mat<f64>> {
        // Copies at one distance share their radial integrals.
        let equal = 1e-10 * self.radial.radius();
        let mut places: Vec<(f64, f64)> = Vec::new();
        for (offset, &gap) in coupling.offsets.iter().zip(coupling.gaps) {
            if offset.norm() > equal && places.iter().all(|place| (place.0 - offset.norm()).abs() > equal) {
                places.push((offset.norm(), gap));
            }
        }
        let apart = self.apart(other, &places, coupling)?;
        let mut out = coupling.zeros(self.len() * other.len());
        for (index, offset) in coupling.offsets.iter().enumerate() {
            let place = places.iter().position(|place| (place.0 - offset.norm()).abs() <= equal);
            let centred = place.is_none().then(|| self.concentric(other, coupling));
            let integrals = centred.as_ref().unwrap_or_else(|| &apart[place.unwrap_or(0)]);
            let angle = offset.y.atan2(offset.x);
            for (number, (kernel, [sum, difference])) in coupling.kernels.iter().zip(integrals).enumerate() {
                let turn = |f: &Function, side: usize| {
                    C64::cis(f.q as f64 * angle - f.offset(kernel.components[side]))
                };
                let turns: Vec<C64> = self.functions.iter().map(|f| turn(f, 0)).collect();
                let column = out.col_as_slice_mut(number + index * coupling.kernels.len());
                for (g, column) in other.functions.iter().zip(column.chunks_mut(self.len())) {
                    let other_turn = turn(g, 1) * PI;
                    let (sum, difference) = (sum.col_as_slice(g.radial), difference.col_as_slice(g.radial));
                    // The powers of j come to (−1)^q′ for the sum, and (−1)^(q′−q) for q′ > q.
                    let sign = |n: usize| 1.0 - 2.0 * (n % 2) as f64;
                    for ((f, turn), entry) in self.functions.iter().zip(&turns).zip(column) {
                        let (even, odd) = (turn.re * other_turn.re, turn.im * other_turn.im);
                        *entry = sign(g.q) * (even - odd) * sum[f.radial]
                            + sign(g.q.saturating_sub(f.q)) * (even + odd) * difference[f.radial];
                    }
                }
            }
        }
        Ok(out)
    }
}

impl Basis for RoundBasis {
    fn len(&self) -> usize {
        self.functions.len()
    }

    fn transform(&self, waves: &[Wavevector], mut out: MatMut<'_, C64>) {
        let tabulated = |k: C64| if k.re <= self.table.limit { k } else { ZERO };
        let (mut real, imaginary) =
            self.table.parts(&waves.iter().map(|wave| tabulated(wave.radial)).collect::<Vec<_>>());
        for (i, wave) in waves.iter().enumerate().filter(|(_, wave)| wave.radial.re > self.table.limit) {
            real.row_mut(i)
                .iter_mut()
                .zip(self.radial.values(wave.radial.re))
                .for_each(|(out, value)| *out = value);
        }
        // 2π j^(q−1) (cos qα, sin qα), advanced with q.
        let mut angular = vec![[ONE * TAU * j_power(3), ZERO]; waves.len()];
        let mut q = 0;
        for (column, function) in self.functions.iter().enumerate() {
            while q < function.q {
                for ([cos, sin], wave) in angular.iter_mut().zip(waves) {
                    let turned = [*cos * wave.cos - *sin * wave.sin, *sin * wave.cos + *cos * wave.sin];
                    [*cos, *sin] = turned.map(|z| C64::new(-z.im, z.re));
                }
                q += 1;
            }
            let (l, t) = (function.radial, function.radial + self.radial_count());
            let radial = real.col_as_slice(l).iter().zip(real.col_as_slice(t));
            let pairs =
                column_of(out.as_mut(), column).as_chunks_mut().0.iter_mut().zip(&angular).zip(radial);
            for (i, ((pair, &[cos, sin]), (along, across))) in pairs.enumerate() {
                let (cos, sin) = if function.delta == 0.0 { (cos, sin) } else { (sin, -cos) };
                *pair = match &imaginary {
                    None => [cos * along, sin * across],
                    Some(parts) => {
                        [cos * C64::new(*along, parts[(i, l)]), sin * C64::new(*across, parts[(i, t)])]
                    }
                };
            }
        }
    }

    fn field(&self, coefficients: &[C64], point: Vec2) -> Option<[C64; 2]> {
        let (profiles, phi) = (self.radial.profiles(point.norm())?, point.y.atan2(point.x));
        let (mut radial, mut azimuthal) = (ZERO, ZERO);
        for (function, coefficient) in self.functions.iter().zip(coefficients) {
            let (sin, cos) = (function.q as f64 * phi - function.delta).sin_cos();
            radial += coefficient * profiles[function.radial][0] * cos;
            azimuthal += coefficient * profiles[function.radial][1] * sin;
        }
        let (sin, cos) = phi.sin_cos();
        Some([radial * cos - azimuthal * sin, radial * sin + azimuthal * cos])
    }

    fn couple(&self, other: &dyn Basis, coupling: &Coupling<'_>) -> Option<Result<Mat<f64>>> {
        (other as &dyn Any).downcast_ref().map(|other| self.couple_round(other, coupling))
    }
}
