//! The values of the vias' integrals at one frequency: the sum over the grid of each weight times a kernel.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Integration, Neighbours, Potentials, Source};
use crate::basis::Role;
use crate::basis::via::Pattern;
use crate::math::{C64, ZERO, vectorised};
use crate::media::{Line, TE, TM};
use crate::operator::layers::Samples;
use crate::operator::vias::sketch::KernelCache;

/// The integrals between two patterns in one polarisation, which go with the sum and with the difference of their orders.
#[derive(Clone, Copy, Default)]
struct RadialIntegrals {
    of_sum: C64,
    of_difference: C64,
}

#[inline(always)]
fn dot(weights: &[f64], values: &[C64]) -> C64 {
    let count = weights.len().min(values.len());
    let (weights, last_weights) = weights[..count].as_chunks::<4>();
    let (values, last_values) = values[..count].as_chunks::<4>();
    let mut sums = [ZERO; 4];
    for (weights, values) in weights.iter().zip(values) {
        for lane in 0..4 {
            sums[lane] += values[lane] * weights[lane];
        }
    }
    let last = last_values.iter().zip(last_weights).map(|(value, weight)| value * weight);
    sums.into_iter().chain(last).sum()
}

impl Integration<'_> {
    /// The integrals between a source of each of two vias.
    #[inline(always)]
    fn between_sources(
        &self,
        cache: &mut KernelCache<'_>,
        pair: &Neighbours,
        [a, b]: [Source; 2],
    ) -> RadialIntegrals {
        let vias = &self.discretization.vias;
        // About one centre, only equal orders meet.
        let with_difference = pair.weights.get(a.q.abs_diff(b.q));
        let Some(with_difference) =
            with_difference.filter(|_| vias.channels[a.channel].pol() == vias.channels[b.channel].pol())
        else {
            return RadialIntegrals::default();
        };
        let column = a.radial + vias.all[pair.vias[0]].basis.radials.all.len() * b.radial;
        let kernel = cache.between([a.channel, b.channel]);
        let of_difference = dot(with_difference.col_as_slice(column), kernel);
        let of_sum = match pair.weights.get(a.q + b.q) {
            _ if a.q * b.q == 0 => of_difference,
            Some(weights) => dot(weights.col_as_slice(column), kernel),
            None => ZERO,
        };
        RadialIntegrals { of_sum, of_difference }
    }

    /// The size of one pattern's tail with itself.
    pub fn own_size(&self, cache: &mut KernelCache<'_>, via: usize, pattern: usize) -> f64 {
        let is_itself = |pair: &&Neighbours| pair.vias == [via; 2] && pair.copies[0].0 == (0, 0);
        let pair = self.neighbours.iter().find(is_itself).expect("a via meets itself");
        let pattern = &self.discretization.vias.all[via].basis.patterns[pattern];
        let mut sums = [ZERO; 2];
        for (a, b) in pattern.terms.iter().flat_map(|a| pattern.terms.iter().map(move |b| (a, b))) {
            let integrals = self.between_sources(cache, pair, [a, b].map(|term| Source::of(pattern, term)));
            sums[self.discretization.vias.channels[a.channel].pol()] +=
                integrals.of_difference * (a.weight * b.weight);
        }
        sums[TE].norm() + sums[TM].norm()
    }

    /// The integrals in TE and TM between each pattern of one via and each of another, with the first running fastest.
    fn between_patterns(&self, cache: &mut KernelCache<'_>, pair: &Neighbours) -> Vec<[RadialIntegrals; 2]> {
        let vias = &self.discretization.vias;
        let [first, second] = pair.vias.map(|via| &self.sources[via]);
        let rows = first.all.len();
        let is_symmetric = self.first_alike[pair.vias[0]] == self.first_alike[pair.vias[1]];
        let mut of_sources = vec![RadialIntegrals::default(); rows * second.all.len()];
        vectorised(
            #[inline(always)]
            || {
                for (column, &b) in second.all.iter().enumerate() {
                    for (row, &a) in first.all.iter().enumerate() {
                        of_sources[row + rows * column] = match is_symmetric && row < column {
                            true => of_sources[column + rows * row],
                            false => self.between_sources(cache, pair, [a, b]),
                        };
                    }
                }
            },
        );
        let [row_patterns, column_patterns] = pair.vias.map(|via| &vias.all[via].basis.patterns);
        let mut all = Vec::with_capacity(row_patterns.len() * column_patterns.len());
        for (column_pattern, columns) in column_patterns.iter().zip(&second.of_terms) {
            for (row_pattern, places) in row_patterns.iter().zip(&first.of_terms) {
                let mut sums = [RadialIntegrals::default(); 2];
                for (b, column) in column_pattern.terms.iter().zip(columns) {
                    let sum = &mut sums[vias.channels[b.channel].pol()];
                    for (a, row) in row_pattern.terms.iter().zip(places) {
                        let integrals = of_sources[row + rows * column];
                        sum.of_sum += integrals.of_sum * (a.weight * b.weight);
                        sum.of_difference += integrals.of_difference * (a.weight * b.weight);
                    }
                }
                all.push(sums);
            }
        }
        all
    }

    /// Appends the blocks of two vias, whose patterns have these `radial` integrals. Over the direction of k, two functions
    /// leave a pair of Bessel functions.
    fn append_blocks(&self, pair: &Neighbours, radial: &[[RadialIntegrals; 2]], out: &mut Samples) {
        let [first, second] = pair.vias.map(|via| &self.discretization.vias.all[via].basis);
        let sign = |n: usize| 1.0 - 2.0 * (n % 2) as f64;
        for angle in pair.copies.iter().map(|(_, step)| step.y.atan2(step.x)) {
            // A function's order, and exp(j (q · angle − offset)) in each polarisation.
            let turns = |(pattern, offsets): (&Pattern, [f64; 2])| {
                (pattern.q, offsets.map(|offset| C64::cis(pattern.q as f64 * angle - offset)))
            };
            let rows: Vec<_> = first.each().map(turns).zip(&first.functions).collect();
            for ((p, column_turns), (column_pattern, _)) in second.each().map(turns).zip(&second.functions) {
                out.extend(rows.iter().map(|((q, row_turns), (row_pattern, _))| {
                    let in_polarization = |pol: usize| {
                        let integrals = radial[row_pattern + column_pattern * first.patterns.len()][pol];
                        let even = row_turns[pol].re * column_turns[pol].re;
                        let odd = row_turns[pol].im * column_turns[pol].im;
                        sign(p) * (even - odd) * integrals.of_sum
                            + sign(p.saturating_sub(*q)) * (even + odd) * integrals.of_difference
                    };
                    in_polarization(TE) + in_polarization(TM)
                }));
            }
        }
    }

    /// U(ρ) = (2π)⁻¹ ∫ V J_q(kρ) dk, for the field V that each pattern makes on a sheet.
    fn potentials_at(&self, cache: &mut KernelCache<'_>, potentials: &Potentials) -> Samples {
        let vias = &self.discretization.vias;
        let basis = &vias.all[potentials.via].basis;
        let sources = &self.sources[potentials.via];
        let element = &self.discretization.elements[potentials.element];
        let orders = basis.highest_order() + 1;
        let rings = potentials.weights[0].ncols() / orders;
        let mut of_sources = vec![ZERO; rings * sources.all.len()];
        for (source, sums) in sources.all.iter().zip(of_sources.chunks_mut(rings)) {
            let mut field = cache.field(source.channel, element.node, false).clone();
            // A scalar's transform has no 1/k.
            if element.role == Role::ElectricDipoles {
                field.iter_mut().zip(&self.k).for_each(|(value, k)| *value *= k);
            }
            vectorised(
                #[inline(always)]
                || {
                    for (ring, sum) in sums.iter_mut().enumerate() {
                        *sum = dot(
                            potentials.weights[source.radial].col_as_slice(ring * orders + source.q),
                            &field,
                        );
                    }
                },
            );
        }
        let mut all = vec![ZERO; 2 * basis.patterns.len() * rings];
        for (index, (pattern, places)) in basis.patterns.iter().zip(&sources.of_terms).enumerate() {
            for (term, place) in pattern.terms.iter().zip(places) {
                let sums = &mut all
                    [(vias.channels[term.channel].pol() * basis.patterns.len() + index) * rings..][..rings];
                sums.iter_mut()
                    .zip(&of_sources[place * rings..])
                    .for_each(|(sum, value)| *sum += value * term.weight);
            }
        }
        all
    }

    /// Appends the integrals between all neighbours at the cache's frequency. Those of equal vias at equal distances are
    /// taken once.
    pub fn integrate_neighbours(&self, cache: &mut KernelCache<'_>, out: &mut Samples) {
        let mut known = HashMap::new();
        for pair in &self.neighbours {
            let key = (pair.vias.map(|via| self.first_alike[via]), Arc::as_ptr(&pair.weights));
            self.append_blocks(
                pair,
                known.entry(key).or_insert_with(|| self.between_patterns(cache, pair)),
                out,
            );
        }
    }

    /// The reactances between all neighbours on one line.
    pub fn reactances(&self, cell: f64, line: &Line) -> Vec<f64> {
        let mut greens = Vec::new();
        let mut cache = KernelCache::new(&self.discretization.vias, cell, line, &self.k, &mut greens);
        let mut values = Samples::new();
        self.integrate_neighbours(&mut cache, &mut values);
        values.iter().map(|value| value.im).collect()
    }

    /// Appends all integrals at the cache's frequency.
    pub fn integrate(&self, cache: &mut KernelCache<'_>, out: &mut Samples) {
        self.integrate_neighbours(cache, out);
        let mut known = HashMap::new();
        for potentials in &self.potentials {
            let key =
                (self.first_alike[potentials.via], potentials.element, Arc::as_ptr(&potentials.weights));
            out.extend(known.entry(key).or_insert_with(|| self.potentials_at(cache, potentials)).iter());
        }
    }
}
