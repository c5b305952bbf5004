//! The integrals between rings and disks. Over the direction of k they are a pair of Bessel functions, so only one
//! integral over |k| is left.

use std::f64::consts::PI;

use faer::Mat;

use crate::Result;
use crate::basis::Coupling;
use crate::basis::oscillating::{Oscillating, ProductRule, resolved_phase};
use crate::basis::round::{Function, RoundBasis};
use crate::math::linalg::product;
use crate::math::quadrature::GaussRule;
use crate::math::{C64, bessel};

/// For each kernel, ∫ ψ l l′ k dk (or with t) between radial parts of equal q.
fn concentric(own: &RoundBasis, other: &RoundBasis, coupling: &Coupling<'_>) -> Vec<[Mat<f64>; 2]> {
    let grid = coupling.grid;
    let second = (!std::ptr::eq(own, other)).then_some(&*other.radial as &dyn Oscillating);
    let rule = ProductRule::new(&*own.radial, second, 0.0, &grid.edges, &grid.rule, grid.digits);
    let (left, right, kernels) = (rule.left(), rule.real_right(), grid.sample(coupling.kernels, &rule.k));
    let (rows, columns) = (own.radial_count(), other.radial_count());
    let integrals = coupling.kernels.iter().enumerate().map(|(index, kernel)| {
        let [first, second] = kernel.components.map(|component| component as usize);
        let weighted =
            |n: usize, i: usize| right[(second * columns + n, i)] * rule.k[i] * kernels[(i, index)];
        let weighted = Mat::from_fn(columns, rule.k.len(), weighted);
        let (mut sum, mut difference) = (Mat::zeros(rows, columns), Mat::zeros(rows, columns));
        for (q, (a, b)) in own.groups.iter().zip(&other.groups).enumerate() {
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
    own: &RoundBasis,
    other: &RoundBasis,
    places: &[(f64, f64)],
    coupling: &Coupling<'_>,
) -> Result<Vec<Vec<[Mat<f64>; 2]>>> {
    let radii = own.radial.radius() + other.radial.radius();
    let cutoffs: Vec<_> = places.iter().map(|&(_, gap)| coupling.cutoff(gap, 3000.0 / radii)).collect();
    let (rows, columns) = (own.radial_count(), other.radial_count());
    let zeros = vec![[Mat::zeros(rows, columns), Mat::zeros(rows, columns)]; coupling.kernels.len()];
    let mut integrals = vec![zeros; places.len()];

    let rule = GaussRule::new(24);
    let phase = 2.0 * resolved_phase(2 * rule.len(), coupling.grid.digits);
    let window = &coupling.grid.window;
    let (mut nodes, mut start) = (Vec::new(), window.start);
    let active = |k: f64| places.iter().zip(&cutoffs).filter(move |(_, cutoff)| cutoff.end > k);
    while let Some(farthest) = active(start).map(|(place, _)| place.0).reduce(f64::max) {
        let end = start
            + phase / (radii + farthest + if start < window.end { window.range } else { 0.3 * window.range });
        nodes.extend(rule.on(start, end));
        start = end;
    }
    for batch in nodes.chunks(256) {
        coupling.monitor.check()?;
        let k: Vec<f64> = batch.iter().map(|node| node.0).collect();
        let (kernels, left) = (coupling.grid.sample(coupling.kernels, &k), own.radial_values(&k));
        let right = (!std::ptr::eq(own, other)).then(|| other.radial_values(&k));
        let right = right.as_ref().unwrap_or(&left);
        for ((place, cutoff), totals) in places.iter().zip(&cutoffs).zip(&mut integrals) {
            let count = k.partition_point(|k| *k < cutoff.end);
            let mut bessels = Mat::zeros(own.groups.len() + other.groups.len(), count);
            for (i, (k, weight)) in batch[..count].iter().enumerate() {
                let (orders, weight) = (bessels.col_as_slice_mut(i), weight * k * (1.0 - cutoff.at(*k)));
                bessel::fill_j(k * place.0, orders);
                orders.iter_mut().for_each(|value| *value *= weight);
            }
            let bessels = bessels.transpose().to_owned();
            // Kernels on the same components share the second factor, and go into one product.
            let mut first = 0;
            for family in coupling.kernels.chunk_by(|a, b| a.components == b.components) {
                let [mine, others] = family[0].components.map(|component| component as usize);
                let factor = |i: usize, column: usize| {
                    left[(i, mine * rows + column / family.len())]
                        * kernels[(i, first + column % family.len())]
                };
                let a = Mat::from_fn(count, rows * family.len(), factor);
                let mut b = Mat::zeros(count, 2 * columns);
                for (q, group) in own.groups.iter().enumerate().filter(|(_, group)| !group.is_empty()) {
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
                        let (m, total) =
                            (group.start + column / family.len(), &mut totals[first + column % family.len()]);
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

pub(super) fn couple(own: &RoundBasis, other: &RoundBasis, coupling: &Coupling<'_>) -> Result<Mat<f64>> {
    // Copies at one distance share their radial integrals.
    let equal = 1e-10 * own.radial.radius();
    let mut places: Vec<(f64, f64)> = Vec::new();
    for (offset, &gap) in coupling.offsets.iter().zip(coupling.gaps) {
        if offset.norm() > equal && places.iter().all(|place| (place.0 - offset.norm()).abs() > equal) {
            places.push((offset.norm(), gap));
        }
    }
    let apart = apart(own, other, &places, coupling)?;
    let mut out = coupling.zeros(own.functions.len() * other.functions.len());
    for (index, offset) in coupling.offsets.iter().enumerate() {
        let place = places.iter().position(|place| (place.0 - offset.norm()).abs() <= equal);
        let centred = place.is_none().then(|| concentric(own, other, coupling));
        let integrals = centred.as_ref().unwrap_or_else(|| &apart[place.unwrap_or(0)]);
        let angle = offset.y.atan2(offset.x);
        for (number, (kernel, [sum, difference])) in coupling.kernels.iter().zip(integrals).enumerate() {
            let turn =
                |f: &Function, side: usize| C64::cis(f.q as f64 * angle - f.offset(kernel.components[side]));
            let turns: Vec<C64> = own.functions.iter().map(|f| turn(f, 0)).collect();
            let column = out.col_as_slice_mut(number + index * coupling.kernels.len());
            for (g, column) in other.functions.iter().zip(column.chunks_mut(own.functions.len())) {
                let other_turn = turn(g, 1) * PI;
                let (sum, difference) = (sum.col_as_slice(g.radial), difference.col_as_slice(g.radial));
                // The powers of j come to (−1)^q′ for the sum, and (−1)^(q′−q) for q′ > q.
                let sign = |n: usize| 1.0 - 2.0 * (n % 2) as f64;
                for ((f, turn), entry) in own.functions.iter().zip(&turns).zip(column) {
                    let (even, odd) = (turn.re * other_turn.re, turn.im * other_turn.im);
                    *entry = sign(g.q) * (even - odd) * sum[f.radial]
                        + sign(g.q.saturating_sub(f.q)) * (even + odd) * difference[f.radial];
                }
            }
        }
    }
    Ok(out)
}
