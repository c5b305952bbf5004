//! A sweep from few solves: a rational function is fitted (AAA, by Nakatsukasa, Sète and Trefethen, 2018), and checked by
//! a new solve where it is most in doubt, until it predicts several such solves in a row.
//!
//! A narrow resonance can be invisible in S a few linewidths away. So each solve also gives a probe, in which every
//! resonance has a residue of ordinary size. It shares the fit's poles, and the doubt peaks beside each pole, so the
//! points nearest to a resonance are always solved.

use std::ops::Range;

use crate::math::C64;
use crate::math::rational::Rational;
use crate::operator::{ErrorTerms, View};
use crate::{Monitor, Result, parallel};

/// Shorter sweeps are solved point by point.
pub(super) const SHORTEST: usize = 16;
/// A fit that needs more solves than this is given up, and its range halved.
const MOST_SAMPLES: usize = 64;
/// Those of any system, and one for sheets on other lattices.
const MOST_VIEWS: usize = View::ALL.len() + 1;
/// So many solves in a row must be predicted.
const CHECKS: usize = 3;
/// The relative accuracy to which the probe is fitted.
const PROBE_ACCURACY: f64 = 3e-3;

/// The result of one solve.
#[derive(Clone)]
pub(crate) struct Sample {
    /// The values in each view, the first with all functions. That may go on with values that have no estimate.
    pub views: Vec<Vec<C64>>,
    /// The probe in each view, if there is one. It is NaN where it cannot see every resonance.
    pub probes: Vec<C64>,
    pub errors: ErrorTerms,
}

/// Makes a result of a point's index, its views, and what else its estimate needs.
type Finish<'a, T> = &'a (dyn Fn(usize, &[&[C64]], ErrorTerms) -> T + Sync);

impl Sample {
    pub fn finish<T>(&self, index: usize, finish: Finish<'_, T>) -> T {
        finish(index, &self.views.iter().map(Vec::as_slice).collect::<Vec<_>>(), self.errors)
    }
}

/// The result at every point. The error of its interpolation counts as one of the discretisation.
///
/// `xs` rise strictly, and `solve` must be analytic between them.
pub(crate) fn interpolate<T>(
    xs: &[f64],
    tolerance: f64,
    monitor: &Monitor,
    solve: &(dyn Fn(usize) -> Result<Sample> + Sync),
    finish: Finish<'_, T>,
) -> Result<Vec<T>> {
    let mut sweep = Sweep {
        xs,
        tolerance,
        monitor,
        solve,
        finish,
        solved: vec![None; xs.len()],
        out: Vec::with_capacity(xs.len()),
    };
    sweep.fill(0..xs.len())?;
    Ok(sweep.out)
}

struct Sweep<'a, T> {
    xs: &'a [f64],
    tolerance: f64,
    monitor: &'a Monitor,
    solve: &'a (dyn Fn(usize) -> Result<Sample> + Sync),
    finish: Finish<'a, T>,
    solved: Vec<Option<Box<Sample>>>,
    out: Vec<T>,
}

impl<T> Sweep<'_, T> {
    fn solve_all(&mut self, indices: impl IntoIterator<Item = usize>) -> Result<()> {
        let mut missing = Vec::from_iter(indices);
        let Self { monitor, solve, .. } = &*self;
        missing.retain(|&i| self.solved[i].is_none());
        missing.dedup();
        let samples = parallel::map(&missing, |&i| {
            monitor.check()?;
            solve(i).inspect(|_| monitor.advance(1))
        })?;
        missing.into_iter().zip(samples).for_each(|(i, sample)| self.solved[i] = Some(Box::new(sample)));
        Ok(())
    }

    fn sample(&self, index: usize) -> &Sample {
        self.solved[index].as_ref().expect("it was solved")
    }

    fn fill(&mut self, range: Range<usize>) -> Result<()> {
        if range.len() < SHORTEST {
            self.solve_all(range.clone())?;
            for index in range {
                self.out.push(self.sample(index).finish(index, self.finish));
            }
            return Ok(());
        }
        let xs = self.xs;
        let middle = range.start + range.len() / 2;
        // On [−2, 2] products of distances neither overflow nor underflow.
        let x =
            |index: usize| 4.0 * (xs[index] - xs[range.start]) / (xs[range.end - 1] - xs[range.start]) - 2.0;
        let place = |part: f64| range.clone().find(|&index| x(index) >= part).unwrap_or(range.end - 1);
        self.solve_all([range.start, place(-1.4), place(0.0), place(1.4), range.end - 1])?;
        let (mut known, mut open): (Vec<usize>, Vec<usize>) =
            range.clone().partition(|&i| self.solved[i].is_some());

        // The probe is scaled so that one tolerance serves all components.
        let probes = self.sample(known[0]).probes.len().min(1);
        let weight = self.tolerance / PROBE_ACCURACY;
        let mut sizes: Vec<f64> =
            known.iter().map(|&i| self.sample(i).probes.first().map_or(1.0, |probe| probe.norm())).collect();
        sizes.sort_by(f64::total_cmp);
        let scale = weight / sizes[sizes.len() / 2].max(1e-300);
        let joined = |sample: &Sample, view: usize| -> Vec<C64> {
            sample.views[view]
                .iter()
                .copied()
                .chain(sample.probes.get(view).map(|probe| probe * scale))
                .collect()
        };
        let miss = |fit: &[C64], exact: &[C64]| {
            let scale = |i: usize| {
                if i + probes < exact.len() { 1.0 } else { 1.0 + exact[i].norm_sqr() / (weight * weight) }
            };
            let worst = (0..exact.len())
                .map(|i| ((fit[i] - exact[i]).norm_sqr() / scale(i)).abs())
                .max_by(f64::total_cmp);
            worst.map_or(0.0, |square| if square.is_nan() { f64::MAX } else { square.sqrt() })
        };

        let mut fit = Rational::default();
        let mut passed = 0;
        let mut error = 0.0;
        known.iter().for_each(|&i| fit.insert(i, x(i), joined(self.sample(i), 0)));
        while known.len() < MOST_SAMPLES
            && known.iter().all(|&i| joined(self.sample(i), 0).iter().all(|z| z.is_finite()))
        {
            let mut residual = fit.fit(0.2 * self.tolerance, miss)?;
            if open.is_empty() || (passed >= CHECKS && residual <= self.tolerance) {
                // The other views are nearly the same function, so the same samples serve them.
                let mut fits = vec![fit];
                for view in 1..self.sample(known[0]).views.len() {
                    fits.push(fits[0].with_values(|i| joined(self.sample(i), view)));
                    residual = residual.max(fits[view].fit(0.2 * self.tolerance, miss)?);
                }
                self.emit(
                    range.clone(),
                    &open.iter().map(|&i| x(i)).collect::<Vec<_>>(),
                    &fits,
                    2.0 * residual.max(error),
                );
                return Ok(());
            }
            let doubts = fit.doubts(&open.iter().map(|&i| x(i)).collect::<Vec<_>>());
            let next =
                open.remove((0..open.len()).max_by(|&a, &b| doubts[a].total_cmp(&doubts[b])).unwrap_or(0));
            self.solve_all([next])?;
            let exact = joined(self.sample(next), 0);
            let missed = miss(fit.at(&[x(next)]).col_as_slice(0), &exact);
            (passed, error) =
                if missed <= self.tolerance { (passed + 1, missed.max(error)) } else { (0, 0.0) };
            fit.insert(next, x(next), exact);
            known.push(next);
        }
        self.fill(range.start..middle)?;
        self.fill(middle..range.end)
    }

    /// Finishes a range, whose points that were not solved lie at `open`.
    fn emit(&mut self, range: Range<usize>, open: &[f64], fits: &[Rational], error: f64) {
        let mut done = 0;
        let mut values = Vec::new();
        let known: Vec<usize> = range.filter(|&index| self.solved[index].is_some()).collect();
        for (&index, next) in known.iter().zip(known.iter().skip(1).map(Some).chain([None])) {
            let sample = self.solved[index].take().expect("it was solved");
            let next = next.copied();
            self.out.push(sample.finish(index, self.finish));
            let errors =
                next.map_or(sample.errors, |next| sample.errors.max(self.sample(next).errors)).adding(error);
            for between in index + 1..next.unwrap_or(0) {
                if done % 256 == 0 {
                    values = fits.iter().map(|fit| fit.at(&open[done..open.len().min(done + 256)])).collect();
                }
                let views: [&[C64]; MOST_VIEWS] = std::array::from_fn(|view| {
                    &values[view % fits.len()].col_as_slice(done % 256)
                        [..sample.views[view % fits.len()].len()]
                });
                self.out.push((self.finish)(between, &views[..fits.len()], errors));
                done += 1;
            }
        }
        self.monitor.advance(open.len());
    }
}
