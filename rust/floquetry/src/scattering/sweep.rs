//! A sweep from few solves: a rational function is fitted, and checked by a new solve where it is most in doubt,
//! until it predicts several such solves in a row.
//!
//! A narrow resonance can be invisible in S a few linewidths away. So each solve also gives probes, such as a
//! random element of M⁻¹, in which every resonance has a residue of ordinary size. They share the fit's poles,
//! and the doubt peaks beside each pole, so the points nearest to a resonance are always solved.

use crate::math::C64;
use crate::math::rational::Rational;
use crate::{Monitor, Result, parallel};

/// Shorter sweeps are solved point by point.
pub(crate) const SHORTEST: usize = 16;
/// A fit that needs more solves than this is given up, and its range halved.
const MOST_SAMPLES: usize = 64;
/// So many solves in a row must be predicted.
const CHECKS: usize = 3;
/// The relative accuracy to which the probes are fitted.
const PROBE_ACCURACY: f64 = 3e-3;

/// The result of one solve.
#[derive(Clone)]
pub(crate) struct Sample {
    pub values: Vec<C64>,
    pub probes: Vec<C64>,
}

/// The values at every point, each with the error of its interpolation.
///
/// `frequencies` rise strictly, and `solve` must be analytic between them. It is first called alone, for the middle.
pub(crate) fn interpolate(
    frequencies: &[f64],
    tolerance: f64,
    monitor: &Monitor,
    solve: &(dyn Fn(usize) -> Result<Sample> + Sync),
) -> Result<Vec<(Vec<C64>, f64)>> {
    let mut sweep = Sweep { frequencies, tolerance, monitor, solve, solved: vec![None; frequencies.len()] };
    let mut out = Vec::with_capacity(frequencies.len());
    sweep.fill(0..frequencies.len(), &mut out)?;
    Ok(out)
}

struct Sweep<'a> {
    frequencies: &'a [f64],
    tolerance: f64,
    monitor: &'a Monitor,
    solve: &'a (dyn Fn(usize) -> Result<Sample> + Sync),
    solved: Vec<Option<Sample>>,
}

impl Sweep<'_> {
    fn solve_all(&mut self, indices: impl Iterator<Item = usize>) -> Result<()> {
        let mut missing: Vec<usize> = indices.filter(|&i| self.solved[i].is_none()).collect();
        missing.dedup();
        let samples = parallel::map(&missing, |&i| {
            self.monitor.check()?;
            (self.solve)(i).inspect(|_| self.monitor.advance(1))
        })?;
        missing.into_iter().zip(samples).for_each(|(i, sample)| self.solved[i] = Some(sample));
        Ok(())
    }

    fn fill(&mut self, range: std::ops::Range<usize>, out: &mut Vec<(Vec<C64>, f64)>) -> Result<()> {
        let middle = range.start + range.len() / 2;
        self.solve_all([middle].into_iter())?;
        if range.len() < SHORTEST {
            self.solve_all(range.clone())?;
            out.extend(
                self.solved[range].iter_mut().filter_map(Option::take).map(|sample| (sample.values, 0.0)),
            );
            return Ok(());
        }
        let (low, high) = (self.frequencies[range.start], self.frequencies[range.end - 1]);
        // On [−2, 2] products of distances neither overflow nor underflow.
        let x = |frequency: f64| 4.0 * (frequency - low) / (high - low) - 2.0;
        let place = |part: f64| self.frequencies.partition_point(|f| x(*f) < part).min(range.end - 1);
        self.solve_all([range.start, place(-1.4), place(1.4), range.end - 1].into_iter())?;

        // Probes are scaled so that one tolerance serves all components.
        let known: Vec<(usize, &Sample)> =
            range.clone().filter_map(|i| Some((i, self.solved[i].as_ref()?))).collect();
        let (length, weight) = (known[0].1.values.len(), self.tolerance / PROBE_ACCURACY);
        let typical = |p: usize| {
            let mut sizes: Vec<f64> = known.iter().map(|(_, sample)| sample.probes[p].norm()).collect();
            sizes.sort_by(f64::total_cmp);
            weight / sizes[sizes.len() / 2].max(1e-300)
        };
        let scales: Vec<f64> = (0..known[0].1.probes.len()).map(typical).collect();
        let joined = |sample: &Sample| -> Vec<C64> {
            sample
                .values
                .iter()
                .copied()
                .chain(sample.probes.iter().zip(&scales).map(|(p, s)| p * s))
                .collect()
        };
        let miss = |fit: &[C64], exact: &[C64]| {
            let scale =
                |i: usize| if i < length { 1.0 } else { 1.0 + exact[i].norm_sqr() / (weight * weight) };
            let squares = (0..exact.len()).map(|i| (fit[i] - exact[i]).norm_sqr() / scale(i));
            squares
                .max_by(f64::total_cmp)
                .map_or(0.0, |square| if square.is_nan() { f64::MAX } else { square.sqrt() })
        };

        let mut fit = Rational::default();
        let (mut used, mut passed, mut error) = (known.len(), 0, 0.0);
        let mut usable = known.iter().all(|(_, sample)| joined(sample).iter().all(|z| z.is_finite()));
        known.iter().for_each(|(i, sample)| fit.insert(x(self.frequencies[*i]), joined(sample)));
        let mut open: Vec<usize> = range.clone().filter(|&i| self.solved[i].is_none()).collect();
        while usable && used < MOST_SAMPLES {
            let residual = fit.fit(0.2 * self.tolerance, miss)?;
            if open.is_empty() || (passed >= CHECKS && residual <= self.tolerance) {
                let mut values =
                    fit.at(&open.iter().map(|&i| x(self.frequencies[i])).collect::<Vec<_>>()).into_iter();
                for sample in &mut self.solved[range] {
                    let fitted = || (values.next().unwrap_or_default(), 2.0 * residual.max(error));
                    let (mut values, error) =
                        sample.take().map_or_else(fitted, |sample| (sample.values, 0.0));
                    values.truncate(length);
                    out.push((values, error));
                }
                self.monitor.advance(open.len());
                return Ok(());
            }
            let doubts = open.iter().map(|&i| fit.doubt(x(self.frequencies[i]))).enumerate();
            let next = open.remove(doubts.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |most| most.0));
            self.solve_all([next].into_iter())?;
            let exact = self.solved[next].as_ref().map(joined).unwrap_or_default();
            let missed = miss(&fit.at(&[x(self.frequencies[next])])[0], &exact);
            (passed, error) =
                if missed <= self.tolerance { (passed + 1, missed.max(error)) } else { (0, 0.0) };
            usable = exact.iter().all(|z| z.is_finite());
            fit.insert(x(self.frequencies[next]), exact);
            used += 1;
        }
        self.fill(range.start..middle, out)?;
        self.fill(middle..range.end, out)
    }
}
