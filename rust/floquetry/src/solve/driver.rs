//! Refinement to a tolerance, for any device.
//!
//! Each level is solved once, and gives its own estimate from its views (equation 20 of the theory page). Points that
//! miss the tolerance go on to the next level, unless what is left is the model's error, which no level removes.

use super::sweep::{SHORTEST, Sample, interpolate};
use super::{Options, Place, Response, distance};
use crate::discretize::{MAX_LEVEL, Plan};
use crate::error::show;
use crate::math::C64;
use crate::operator::{ErrorTerms, View};
use crate::{Error, Result, parallel};

/// The views can agree to better than their sums are known: to this share of 10^−digits.
pub(crate) const FLOOR: f64 = 0.5;
/// Points are few if they are no more than this share of all. Where `tol` is only an aim, a level for them gets that share
/// of the memory too, and so about a thirtieth of the time, so that one sharp resonance does not hold up a sweep.
const FEW_POINTS: f64 = 0.1;
/// The share of the memory for a level that is only worth having if it is cheap.
const CHEAP_MEMORY: f64 = 0.03;
/// From this `tol` up a quick answer is wanted, so that the last few points get only a cheap level.
const ROUGH_TOL: f64 = 1e-2;
/// An error below this is past the stage at which a resonance is simply missed, so it must fall with each level.
const SETTLED_ERROR: f64 = 0.02;
/// An error that keeps this share of itself over a level has stalled.
const STALLED: f64 = 0.7;
/// A point is given up after so many levels in a row at which its error stalled.
const PATIENCE: usize = 2;
/// Each order of a model's error is at most this share of the one before.
const LARGEST_MODEL_RATIO: f64 = 0.6;
/// A resonance is sharp if S changes by one within this share of the frequency.
const SHARP_RESONANCE: f64 = 0.05;

/// The values of one point, and their error.
#[derive(Clone)]
struct Answer {
    values: Vec<C64>,
    /// In all, and the model's part of it.
    error: f64,
    model_error: f64,
}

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

    /// Whether the values are waves, which can be solved at any nearby frequency too.
    fn resonates(&self) -> bool {
        false
    }
}

/// The weight of each view after the first in the estimate.
fn view_weights(margin: f64) -> impl Iterator<Item = f64> {
    (1..).map(move |view| if view < View::OF_DISCRETIZATION { margin } else { 1.0 })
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
    let answer = |slot: usize, views: &[&[C64]], errors: ErrorTerms| {
        let (count, factor) = device.measure(places[slot], views[0]);
        let change = |views_beside: &[&[C64]]| {
            views_beside.iter().map(|view| distance(&views[0][..count], view)).sum::<f64>()
        };
        let (coarse, of_model) = views[1..].split_at(views.len().min(View::OF_DISCRETIZATION) - 1);
        let to_first_order = factor * (change(of_model) + errors.model);
        // Far outside a model's range its higher orders count too, as in a geometric series.
        let model_error = to_first_order / (1.0 - to_first_order.min(LARGEST_MODEL_RATIO));
        let error = factor * (errors.margin * change(coarse) + errors.discretization) + floor + model_error;
        let is_finite = views[0].iter().all(|value| value.is_finite());
        Answer { values: views[0].to_vec(), error: if is_finite { error } else { f64::NAN }, model_error }
    };
    let mut answers: Vec<Option<Answer>> = vec![None; places.len()];
    if options.interpolate {
        for (slot, sample) in device.solve_together(prepared, places)? {
            answers[slot] = Some(sample.finish(slot, &answer));
        }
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
        let finish = |i: usize, views: &[&[C64]], errors: ErrorTerms| answer(points[i][0], views, errors);
        interpolate(&xs, D::INTERPOLATION * options.tol, &options.monitor, &solve, &finish)
    })?;
    for (repeats, answer) in pieces.iter().flatten().zip(swept.into_iter().flatten()) {
        repeats[1..].iter().for_each(|&slot| answers[slot] = Some(answer.clone()));
        answers[repeats[0]] = Some(answer);
    }
    let finite = answers.into_iter().map(|answer| answer.filter(|answer| answer.error.is_finite()));
    finite.collect::<Option<_>>().ok_or_else(|| {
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
    let below = device.solve(prepared, &detuned(-STEP), false)?.views.remove(0);
    let here = device.solve(prepared, place, false)?;
    let above = device.solve(prepared, &detuned(STEP), false)?.views.remove(0);
    let change =
        |entry: usize| here.views.iter().map(|view| (view[entry] - here.views[0][entry]).norm()).sum::<f64>();
    let Some(entry) = (0..device.measure(place, &below).0).max_by(|&a, &b| change(a).total_cmp(&change(b)))
    else {
        return Ok(None);
    };
    // 1/(S − S₀) = width/x + offset
    let [down, up] = [below[entry], above[entry]].map(|s| (s - here.views[0][entry]).inv());
    let width = 0.5 * STEP * (up - down);
    let offset = 0.5 * (up + down);
    let shift_to = |(view, weight): (&Vec<C64>, f64)| {
        let step = view[entry] - here.views[0][entry];
        weight * (width * step / (1.0 - offset * step)).norm()
    };
    let shift: f64 = here.views[1..].iter().zip(view_weights(here.errors.margin)).map(shift_to).sum();
    Ok(Some(shift).filter(|shift| width.norm() < SHARP_RESONANCE && *shift < SHARP_RESONANCE && *shift > 0.0))
}

/// Whether the error of the discretisation has stopped falling from one level to the next.
pub(crate) fn has_stalled(before: f64, after: f64) -> bool {
    after < SETTLED_ERROR && after > STALLED * before
}

/// Whether a further level could not bring a point to `tol`, and could not even halve its error.
fn is_limited_by_model(response: &Response, tol: f64) -> bool {
    response.model_error > tol && response.error < 2.0 * response.model_error
}

/// The state of a refinement between its levels.
struct Refinement {
    responses: Vec<Response>,
    /// For each point, the number of levels in a row at which its error has stalled.
    stalls: Vec<usize>,
    /// What ended it early.
    limit: Option<String>,
    /// The frequency of the worst point, and by what share a sharp resonance there may be off.
    resonance: Option<(f64, f64)>,
}

impl Refinement {
    fn record(&mut self, place: &Place, answer: Answer, level: usize) {
        let Answer { values, error, model_error } = answer;
        let response =
            Response { kt: place.kt, orders: place.orders.clone(), values, error, model_error, level };
        match self.responses.get_mut(place.index) {
            Some(known) => {
                let has_stalled = has_stalled(known.error - known.model_error, error - model_error);
                self.stalls[place.index] = if has_stalled { self.stalls[place.index] + 1 } else { 0 };
                *known = response;
            }
            None => self.responses.push(response),
        }
    }

    /// Why some points are above `tol`, and what to do about it.
    fn shortfall(&self, tol: f64) -> Option<String> {
        let worst = self
            .responses
            .iter()
            .max_by(|a, b| a.error.total_cmp(&b.error))
            .filter(|worst| worst.error > tol)?;
        let mut text = String::new();
        if let Some((frequency, shift)) = self.resonance {
            let decimals = (-shift.log10()).floor().max(0.0) as usize;
            text += &format!(
                "The worst point lies beside a sharp resonance near {} Hz, which may be off by {:.decimals$}%. ",
                show(frequency),
                100.0 * shift
            );
        }
        let is_of_model = worst.model_error > 0.5 * worst.error;
        if is_of_model {
            text += &format!(
                "Of its error, {:.1e} is that of the model of thick or real metal, an averaged sheet, a line port, or unrelated lattices, \
                 which no level removes. ",
                worst.model_error
            );
        }
        Some(match (&self.limit, is_of_model) {
            (Some(limit), _) => text + limit,
            (None, true) => text + "That is the limit of the model; accept this error as tol.",
            (None, false) => {
                text + "The estimate stopped falling, at the limit of its sums; accept this error as tol."
            }
        })
    }
}

/// Refines each place until it meets the tolerance, or a limit stops it, which the monitor is then told.
pub(crate) fn refine<D: Device>(device: &D, places: &[Place], options: &Options) -> Result<Vec<Response>> {
    // This checks the options before `tol` is used.
    options.plan(1)?;
    let tol = options.tol;
    let acceptable = options.acceptable.unwrap_or(tol);
    let mut plan = options.plan(device.first_level(tol))?;
    let mut pending: Vec<&Place> = places.iter().collect();
    let responses = Vec::with_capacity(places.len());
    let mut state = Refinement { responses, stalls: vec![0; places.len()], limit: None, resonance: None };
    while !pending.is_empty() {
        let solved = device
            .prepare(plan, &pending)
            .and_then(|prepared| Ok((solve_level(device, &prepared, &pending, plan, options)?, prepared)));
        let (answers, prepared) = match solved {
            Err(Error::TooLarge(text)) if options.level.is_none() && plan.level > 1 => {
                let share = plan.memory / options.max_memory;
                let why = match share < 1.0 {
                    true => format!(", with {}% of max_memory for these few points,", show(100.0 * share)),
                    false => String::new(),
                };
                state.limit = Some(format!("Level {}{why} was out of reach: {text}.", plan.level));
                if !state.responses.is_empty() {
                    break;
                }
                plan = Plan::new(plan.level - 1, tol, plan.memory);
                continue;
            }
            other => other?,
        };
        pending.iter().zip(answers).for_each(|(place, answer)| state.record(place, answer, plan.level));

        let error = |place: &Place| state.responses[place.index].error;
        pending.retain(|place| error(place) > tol);
        let worst = pending.iter().copied().max_by(|a, b| error(a).total_cmp(&error(b)));
        if let Some(worst) = worst.filter(|worst| device.resonates() && error(worst) > acceptable) {
            let shift = resonance_shift(device, &prepared, worst).ok().flatten();
            state.resonance = shift.map(|shift| (worst.frequency, shift));
        }
        pending.retain(|place| {
            state.stalls[place.index] < PATIENCE && !is_limited_by_model(&state.responses[place.index], tol)
        });
        if options.level.is_some() {
            state.limit =
                Some(format!("The level is pinned at {}; raise level, or leave it out.", plan.level));
        } else if plan.level == MAX_LEVEL {
            state.limit = Some(format!(
                "Refinement ended at its last level, {MAX_LEVEL}; widen the finest gaps, or accept this error as tol."
            ));
        }
        if state.limit.is_some() {
            break;
        }
        let is_acceptable = pending.iter().all(|place| state.responses[place.index].error <= acceptable);
        let are_few = pending.len() as f64 <= FEW_POINTS * places.len() as f64;
        let share = match are_few {
            _ if options.acceptable.is_none() => 1.0,
            _ if is_acceptable => CHEAP_MEMORY,
            true if tol >= ROUGH_TOL => CHEAP_MEMORY,
            true => FEW_POINTS,
            false => 1.0,
        };
        plan = Plan::new(plan.level + 1, tol, share * options.max_memory);
    }
    if let Some(text) = state.shortfall(acceptable.max(tol)) {
        options.monitor.report_shortfall(text);
    }
    Ok(state.responses)
}
