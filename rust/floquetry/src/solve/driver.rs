//! Refinement to a tolerance, for any device.
//!
//! Each level is solved once, and gives its own estimate from the views that leave out its finest functions. Points that
//! miss the tolerance go on to the next level.

use super::sweep::{SHORTEST, Sample, interpolate};
use super::{Options, Place, Response, distance};
use crate::discretize::{MAX_LEVEL, Plan};
use crate::error::show;
use crate::math::C64;
use crate::{Error, Result, parallel};

/// The views can agree to better than their sums are known: to this share of 10^−digits.
const FLOOR: f64 = 0.5;
/// A level for no more than a tenth of the points gets that share of the memory, and so a thirtieth of the time.
const FEW: f64 = 0.1;
/// The share of the memory for a level that is only worth having if it is cheap.
const CHEAP: f64 = 0.03;
/// From this `tol` up a quick answer is wanted, so that the last few points get only that share.
const ROUGH: f64 = 1e-2;
/// An error below this is past the stage at which a resonance is simply missed, so it must fall with each level.
const SETTLED: f64 = 0.02;
/// A resonance is sharp if S changes by one within this share of the frequency.
const SHARP: f64 = 0.05;
/// An error that keeps this share of itself over a level has stalled.
const STALLED: f64 = 0.7;
/// A model's own error shows from these levels on: in a small error, and in one of any size. The second level adds least,
/// so a stall there says little.
const MODEL_SHOWS: (usize, usize) = (3, 4);

/// When refinement gives up on a point: after `patience` levels in a row at which its error stalled below `limit`.
struct Stall {
    limit: f64,
    patience: usize,
}

impl Stall {
    fn at(level: usize, is_approximate: bool) -> Self {
        let shows = |from: usize| is_approximate && level >= from;
        Self {
            limit: if shows(MODEL_SHOWS.1) { f64::INFINITY } else { SETTLED },
            patience: if shows(MODEL_SHOWS.0) { 1 } else { 2 },
        }
    }

    fn holds(&self, before: f64, error: f64) -> bool {
        error < self.limit && error > STALLED * before
    }
}

/// The values of one point, and their error.
pub(super) type Answer = (Vec<C64>, f64);

/// What the driver needs of a device.
pub(crate) trait Device: Sync {
    /// What all points of a level share.
    type Prepared: Sync;

    /// A sweep is interpolated to this share of `tol`.
    const INTERPOLATION: f64 = 0.05;

    /// The first level that is likely to meet a tolerance.
    fn first_level(&self, tol: f64) -> usize;

    fn prepare(&self, plan: Plan, places: &[&Place]) -> Result<Self::Prepared>;

    /// The probe is wanted only if `probed`.
    fn solve(&self, prepared: &Self::Prepared, place: &Place, probed: bool) -> Result<Sample>;

    /// Any points that it has a quicker way to solve together, by their places in the list.
    fn solve_together(&self, _: &Self::Prepared, _: &[&Place]) -> Result<Vec<(usize, Sample)>> {
        Ok(Vec::new())
    }

    /// How many of a point's values `tol` bounds, and the factor from their error to the one that is reported.
    fn measure(&self, _: &Place, values: &[C64]) -> (usize, f64) {
        (values.len(), 1.0)
    }

    /// Whether its model has an error of its own, which no level removes.
    fn is_approximate(&self) -> bool {
        false
    }

    /// Whether the values are waves, which can be solved at any nearby frequency too.
    fn resonates(&self) -> bool {
        false
    }
}

/// One level's answer at each place.
fn solve_level<D: Device>(
    device: &D,
    prepared: &D::Prepared,
    places: &[&Place],
    plan: Plan,
    options: &Options,
) -> Result<Vec<Answer>> {
    let floor = FLOOR * 10f64.powf(-plan.digits);
    let answer = |slot: usize, views: &[&[C64]], margin: f64, own: f64| {
        let (count, factor) = device.measure(places[slot], views[0]);
        let change: f64 = views[1..].iter().map(|view| distance(&views[0][..count], view)).sum();
        let is_finite = views[0].iter().all(|value| value.is_finite());
        (views[0].to_vec(), if is_finite { factor * (margin * change + own) + floor } else { f64::NAN })
    };
    let mut answers: Vec<Option<Answer>> = vec![None; places.len()];
    if options.interpolate {
        device
            .solve_together(prepared, places)?
            .into_iter()
            .for_each(|(slot, sample)| answers[slot] = Some(sample.finish(slot, &answer)));
    }
    // The other slots by piece and frequency; a repeated point is solved once.
    let mut slots: Vec<usize> = (0..places.len()).filter(|&slot| answers[slot].is_none()).collect();
    slots.sort_by(|&a, &b| places[a].piece.cmp(&places[b].piece).then(places[a].x.total_cmp(&places[b].x)));
    let pieces = slots.chunk_by(|&a, &b| {
        places[a].piece == places[b].piece && (options.interpolate || places[a].x == places[b].x)
    });
    let pieces: Vec<Vec<&[usize]>> =
        pieces.map(|slots| slots.chunk_by(|&a, &b| places[a].x == places[b].x).collect()).collect();
    options.monitor.plan(pieces.iter().map(Vec::len).sum());
    let swept = parallel::map(&pieces, |points| {
        let xs: Vec<f64> = points.iter().map(|repeats| places[repeats[0]].x).collect();
        let solve = |i: usize| device.solve(prepared, places[points[i][0]], xs.len() >= SHORTEST);
        let finish =
            |i: usize, views: &[&[C64]], margin: f64, own: f64| answer(points[i][0], views, margin, own);
        interpolate(&xs, D::INTERPOLATION * options.tol, &options.monitor, &solve, &finish)
    })?;
    for (repeats, answer) in pieces.iter().flatten().zip(swept.into_iter().flatten()) {
        repeats[1..].iter().for_each(|&slot| answers[slot] = Some(answer.clone()));
        answers[repeats[0]] = Some(answer);
    }
    let finite =
        answers.into_iter().map(|answer| answer.filter(|answer| answer.1.is_finite())).collect::<Option<_>>();
    finite.ok_or_else(|| {
        Error::NoSolution("the system is singular at a point; move its frequency slightly".into())
    })
}

/// How far a sharp resonance beside a place may be off, as a share of its frequency.
///
/// Beside one pole, S is a Möbius map of the frequency, which three solves fix. It gives the shift that turns S into each
/// of its views.
fn resonance_shift<D: Device>(device: &D, prepared: &D::Prepared, place: &Place) -> Result<Option<f64>> {
    const STEP: f64 = 1e-5;
    let detuned =
        |x: f64| Place { frequency: place.frequency * (1.0 + x), kt: place.kt * (1.0 + x), ..place.clone() };
    let [below, here, above] = [-STEP, 0.0, STEP].map(|x| device.solve(prepared, &detuned(x), false));
    let (below, here, above) = (below?.views.remove(0), here?, above?.views.remove(0));
    let change = |i: usize| here.views.iter().map(|view| (view[i] - here.views[0][i]).norm()).sum::<f64>();
    let Some(i) = (0..device.measure(place, &below).0).max_by(|&a, &b| change(a).total_cmp(&change(b)))
    else {
        return Ok(None);
    };
    // 1/(S − S₀) = a/x + b
    let [down, up] = [below[i], above[i]].map(|s| (s - here.views[0][i]).inv());
    let (a, b) = (0.5 * STEP * (up - down), 0.5 * (up + down));
    let shift: f64 = here.views[1..]
        .iter()
        .map(|view| view[i] - here.views[0][i])
        .map(|step| (a * step / (1.0 - b * step)).norm())
        .sum();
    Ok(Some(here.margin * shift).filter(|shift| a.norm() < SHARP && *shift < SHARP && *shift > 0.0))
}

/// Refines each place until it meets the tolerance, or a limit stops it, which the monitor is then told.
pub(crate) fn refine<D: Device>(device: &D, places: &[Place], options: &Options) -> Result<Vec<Response>> {
    let (mut plan, tol) =
        (options.plan(1).and_then(|_| options.plan(device.first_level(options.tol)))?, options.tol);
    let mut results: Vec<Response> = Vec::with_capacity(places.len());
    let (mut pending, mut stalls) = (places.iter().collect::<Vec<_>>(), vec![0; places.len()]);
    let (mut limit, mut resonance) = (None, None);
    while !pending.is_empty() {
        let solved = device
            .prepare(plan, &pending)
            .and_then(|prepared| Ok((solve_level(device, &prepared, &pending, plan, options)?, prepared)));
        let (answers, prepared) = match solved {
            Err(Error::TooLarge(text)) if options.level.is_none() && plan.level > 1 => {
                let share = plan.memory / options.max_memory;
                let why = if share < 1.0 {
                    format!(", with {}% of max_memory for these few points,", show(100.0 * share))
                } else {
                    String::new()
                };
                limit = Some(format!("Level {}{why} was out of reach: {text}.", plan.level));
                if !results.is_empty() {
                    break;
                }
                plan = Plan::new(plan.level - 1, tol, plan.memory);
                continue;
            }
            other => other?,
        };
        let stall = Stall::at(plan.level, device.is_approximate());
        for (place, (values, error)) in pending.iter().zip(answers) {
            let response =
                Response { kt: place.kt, orders: place.orders.clone(), values, error, level: plan.level };
            match results.get_mut(place.index) {
                Some(known) => {
                    let is_stalled = stall.holds(known.error, error);
                    stalls[place.index] = if is_stalled { stalls[place.index] + 1 } else { 0 };
                    *known = response;
                }
                None => results.push(response),
            }
        }
        let error = |place: &Place| results[place.index].error;
        pending.retain(|place| error(place) > tol);
        let worst = pending.iter().copied().max_by(|a, b| error(a).total_cmp(&error(b)));
        let is_acceptable = worst.is_none_or(|worst| error(worst) <= options.acceptable.unwrap_or(tol));
        if let Some(worst) = worst.filter(|_| device.resonates() && !is_acceptable) {
            resonance = resonance_shift(device, &prepared, worst)
                .ok()
                .flatten()
                .map(|shift| (worst.frequency, shift));
        }
        pending.retain(|place| stalls[place.index] < stall.patience);
        if options.level.is_some() {
            limit = Some(format!("The level is pinned at {}; raise level, or leave it out.", plan.level));
        } else if plan.level == MAX_LEVEL {
            limit = Some(format!(
                "Refinement ended at its last level, {MAX_LEVEL}; widen the finest gaps, or accept this error as tol."
            ));
        }
        if limit.is_some() {
            break;
        }
        let are_few = pending.len() as f64 <= FEW * places.len() as f64;
        let share = if is_acceptable || (are_few && tol >= ROUGH) {
            CHEAP
        } else if are_few {
            FEW
        } else {
            1.0
        };
        plan = Plan::new(plan.level + 1, tol, share * options.max_memory);
    }
    if results.iter().any(|result| result.error > options.acceptable.unwrap_or(tol).max(tol)) {
        let stalled = "The estimate stopped falling, at the limit of the model or of its sums; accept this error as tol.";
        let shifted = resonance.map_or(String::new(), |(frequency, shift): (f64, f64)| {
            let (frequency, decimals) = (show(frequency), (-shift.log10()).floor().max(0.0) as usize);
            format!("The worst point lies beside a sharp resonance near {frequency} Hz, which may be off by {:.decimals$}%. ", 100.0 * shift)
        });
        options.monitor.report_shortfall(shifted + limit.as_deref().unwrap_or(stalled));
    }
    Ok(results)
}
