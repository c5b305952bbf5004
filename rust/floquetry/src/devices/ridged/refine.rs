//! The choice of steps and modes.
//!
//! A solution's error is estimated from two coarser ones: with half the steps, and with half the modes. Whichever
//! differs more is doubled, until their sum meets the tolerance. A few frequencies lead the way, and the whole
//! band follows once they pass.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::chain::Truncation;
use super::model::Model;
use super::profile::{Plan, Station};
use super::{Method, Options, Response, Sweep, Termination};
use crate::error::show;
use crate::math::{LIGHT_SPEED, wavenumber};
use crate::{Error, Monitor, Result};

/// How many frequencies lead the refinement.
const SCOUTS: usize = 7;
const FIRST_MODES: usize = 12;
const MAX_MODES: f64 = 1000.0;
const MAX_STEPS: usize = 100_000;
/// Limits on the work for one model, in cubed modes summed over its sections: where refinement gives up, and
/// where a horn is refused.
const PATIENCE: f64 = 1.5e9;
const MAX_WORK: f64 = 1e10;

/// Halvings of the steps, and the number of modes.
type Level = (usize, usize);

/// Solves in bands, so that low frequencies do not pay for the modes that high ones need.
pub(super) fn sweep(
    stations: &[Station],
    frequencies: &[f64],
    options: &Options,
    monitor: &Monitor,
) -> Result<Sweep> {
    let mut order: Vec<usize> = (0..frequencies.len()).collect();
    order.sort_by(|&i, &j| frequencies[j].total_cmp(&frequencies[i]));
    let falling: Vec<f64> = order.iter().map(|&i| wavenumber(frequencies[i])).collect();
    let size = |k: f64| {
        let truncation = Truncation { k, modes: 2 * FIRST_MODES };
        stations
            .iter()
            .map(|station| station.cell.count_below(truncation.limit(&station.cell)))
            .fold(0.0, f64::max)
    };

    let (mut sweep, mut responses, mut rest) = (None, Vec::new(), &falling[..]);
    while let Some(&top) = rest.first() {
        let least = if options.method == Method::Full && size(top) > 100.0 { 0.6 * size(top) } else { 0.0 };
        let (band, lower) = rest.split_at(rest.partition_point(|&k| size(k) > least));
        let mut solved = Band::new(stations, band, options, monitor).solve()?;
        responses.append(&mut solved.responses);
        sweep.get_or_insert(solved);
        rest = lower;
    }
    let mut placed: Vec<_> = order.into_iter().zip(responses).collect();
    placed.sort_by_key(|(index, _)| *index);
    Ok(Sweep {
        responses: placed.into_iter().map(|(_, response)| response).collect(),
        ..sweep.unwrap_or_default()
    })
}

struct Band<'a> {
    plan: Plan,
    /// Falling.
    wavenumbers: &'a [f64],
    options: &'a Options,
    monitor: &'a Monitor,
    /// The models in use, each with the responses that it has given so far.
    models: BTreeMap<Level, (Model, Vec<Option<Response>>)>,
}

impl<'a> Band<'a> {
    fn new(stations: &[Station], wavenumbers: &'a [f64], options: &'a Options, monitor: &'a Monitor) -> Self {
        let share = if options.method == Method::Full { 0.5 } else { 1.0 };
        let plan = Plan::new(stations, wavenumbers[0], options.steps.map(|steps| share * steps as f64));
        Self { plan, wavenumbers, options, monitor, models: BTreeMap::new() }
    }

    fn truncation(&self, modes: usize) -> Truncation {
        Truncation { k: self.wavenumbers[0], modes }
    }

    /// The work of a level, which is infinite if it has too many steps or modes.
    fn work(&self, (halvings, modes): Level) -> f64 {
        if self.plan.steps() > MAX_STEPS >> halvings {
            return f64::INFINITY;
        }
        let cells = self.plan.cut(halvings).cells;
        let counts = cells.iter().map(|cell| cell.count_below(self.truncation(modes).limit(cell)));
        // Finding a small section's modes costs more than their cube.
        counts.map(|n| if n > MAX_MODES { f64::INFINITY } else { (n + 60.0).powi(3) }).sum()
    }

    /// Makes sure that a level has answered at the frequencies `wanted`.
    fn answer(&mut self, level: Level, wanted: &[usize]) -> Result<()> {
        let (model, mut responses) = match self.models.remove(&level) {
            Some(known) => known,
            None => {
                let model = Model::new(
                    &self.plan.cut(level.0),
                    self.truncation(level.1),
                    self.options,
                    self.monitor,
                )?;
                (model, vec![None; self.wavenumbers.len()])
            }
        };
        let missing: Vec<usize> = wanted.iter().copied().filter(|&i| responses[i].is_none()).collect();
        let found = self.monitor.map(&missing, |&i| model.respond(self.wavenumbers[i], self.monitor))?;
        missing.into_iter().zip(found).for_each(|(i, response)| responses[i] = Some(response));
        self.models.insert(level, (model, responses));
        Ok(())
    }

    /// The errors of a level that come from its steps and from its modes, at each frequency `wanted`.
    fn errors(&mut self, level: Level, wanted: &[usize]) -> Result<Vec<[f64; 2]>> {
        let coarser = [(level.0.saturating_sub(1), level.1), (level.0, level.1 / 2)];
        self.models.retain(|known, _| *known == level || coarser.contains(known));
        for level in [level, coarser[0], coarser[1]] {
            self.answer(level, wanted)?;
        }
        // Slopes converge as the square of the step and about the cube of the highest cut-off. The edges of true
        // steps and of the mouth converge only as its power 4/3.
        let edges = self.plan.has_steps() || self.options.termination == Termination::GroundPlane;
        let factors = [if self.plan.has_steps() { 1.0 } else { 0.5 }, if edges { 2.0 } else { 1.5 }];
        let response = |level: &Level, i: usize| self.models[level].1[i].as_ref();
        let error = |i: usize, source: usize| {
            let pair = response(&level, i).zip(response(&coarser[source], i));
            pair.map_or(f64::INFINITY, |(fine, coarse)| {
                factors[source] * distance(fine, coarse, self.wavenumbers[i])
            })
        };
        Ok(wanted.iter().map(|&i| [error(i, 0), error(i, 1)]).collect())
    }

    fn solve(mut self) -> Result<Sweep> {
        let full = self.options.method == Method::Full;
        let modes = self.options.modes.unwrap_or(if full { FIRST_MODES } else { FIRST_MODES / 3 });
        let mut level = (usize::from(full && self.plan.steps() > 0), modes);
        if self.work(level) > MAX_WORK {
            return Err(Error::TooLarge(format!(
                "at {} GHz this horn needs more than the {MAX_MODES} modes in a section, or more steps, than the solver allows itself; check that lengths are in metres, or lower the frequency",
                show(self.wavenumbers[0] * LIGHT_SPEED / (2e9 * PI))
            )));
        }
        let all: Vec<usize> = (0..self.wavenumbers.len()).collect();
        let mut wanted: Vec<usize> = (0..SCOUTS).map(|i| i * (all.len() - 1) / (SCOUTS - 1)).collect();
        wanted.dedup();
        let mut errors = vec![[f64::INFINITY; 2]; all.len()];
        while full {
            errors = self.errors(level, &wanted)?;
            let total = |i: &usize| errors[*i][0] + errors[*i][1];
            let worst = (0..errors.len()).max_by(|i, j| total(i).total_cmp(&total(j))).unwrap_or(0);
            let scouting = wanted.len() < all.len();
            match self.finer(level, errors[worst]) {
                Some(finer) => level = finer,
                None if scouting => wanted.clone_from(&all),
                None => break,
            }
        }
        self.answer(level, &all)?;
        let (model, responses) = &self.models[&level];
        let responses = responses.iter().flatten().zip(errors);
        let responses =
            responses.map(|(response, [a, b])| Response { error_estimate: a + b, ..response.clone() });
        Ok(Sweep { responses: responses.collect(), ..model.describe(self.wavenumbers[0]) })
    }

    /// The next level, unless this one will do, or no affordable one would help much.
    fn finer(&self, (halvings, modes): Level, errors: [f64; 2]) -> Option<Level> {
        let choices =
            [(self.options.steps, (halvings + 1, modes)), (self.options.modes, (halvings, 2 * modes))];
        let sources = if errors[0] > errors[1] { [0, 1] } else { [1, 0] };
        let helps = |&i: &usize| errors[0] + errors[1] > self.options.tol && errors[i] > 0.3 * errors[1 - i];
        let free =
            sources.into_iter().filter(helps).map(|i| choices[i]).filter(|(pinned, _)| pinned.is_none());
        free.map(|(_, level)| level).find(|&level| self.work(level) < PATIENCE)
    }
}

/// The largest change in S, or in the root of the aperture efficiency.
fn distance(a: &Response, b: &Response, k: f64) -> f64 {
    let amplitude = |response: &Response| {
        response.radiation.as_ref().map_or(0.0, |radiation| {
            // A uniform aperture's directivity: 4πA/λ² if large, and 3 if small.
            let [width, height] = radiation.field.size();
            (radiation.directivity * radiation.efficiency / (3.0 + k * k * width * height / PI)).sqrt()
        })
    };
    (&a.s - &b.s).iter().fold((amplitude(a) - amplitude(b)).abs(), |most, change| change.norm().max(most))
}
