//! Refinement to a tolerance. Each level has more functions on every shape and more digits in every sum, so the
//! change from one level to the next sees all sources of error.

use crate::error::{self, require};
use crate::geometry::{Outline, Shape};
use crate::structure::Stack;
use crate::{Error, Monitor, Result};

const MAX_LEVEL: usize = 10;

/// The slowest convergence, at the corners of a rectangle, divides the error by about 3 per level, which makes the
/// change twice the error that is left. This margin is for levels that happen to agree.
const MARGIN: f64 = 1.5;
/// A change that falls by more than this in one level is taken for such an accident.
const FASTEST_FALL: f64 = 12.0;
/// The same where corners set the pace.
const FASTEST_FALL_WITH_CORNERS: f64 = 5.0;

/// How accurately to solve, and who watches.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The bound on the absolute error of every entry of S. Where it is out of reach, the error estimate says so.
    pub tol: f64,
    /// Pins the truncations at this level, from 1 to 10, instead of refining until `tol` is met.
    pub level: Option<usize>,
    /// Whether a long sweep may be interpolated between solves, to well within `tol`.
    pub interpolate: bool,
    /// Reports progress, and can cancel.
    pub monitor: Monitor,
}

impl Default for Options {
    fn default() -> Self {
        Self::with_tol(1e-3)
    }
}

impl Options {
    /// The defaults, with another `tol`.
    pub fn with_tol(tol: f64) -> Self {
        Self { tol, level: None, interpolate: true, monitor: Monitor::default() }
    }
}

/// The truncations of one level.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan {
    pub level: usize,
    /// Sums and integrals are good to about 10^−digits.
    pub digits: f64,
    /// Harmonics up to this |k| may be excited, beside the specular one.
    pub port_limit: f64,
    /// The stack and its excitation keep their form under r → −r, so that half the functions are not needed.
    pub centrosymmetric: bool,
    /// Rectangles get fewer functions than at level 0.
    pub thinned: bool,
}

impl Plan {
    pub fn new(level: usize, tol: f64) -> Self {
        let digits = (-tol.log10()).max(2.0) + 0.6 + 0.6 * level as f64;
        Self { level, digits: digits.min(12.0), port_limit: 0.0, centrosymmetric: false, thinned: false }
    }

    /// The frequencies to build a system for, when only `pending` are left of a sweep up to `highest`. Bases follow the
    /// top frequency, so it may fall only so far that each level stays finer than the last.
    pub fn span(&self, pending: &[f64], highest: f64) -> Vec<f64> {
        let floor = highest * 0.85_f64.powi(self.level.saturating_sub(1) as i32);
        pending.iter().copied().chain(pending.iter().all(|f| *f < floor).then_some(floor)).collect()
    }

    /// Scales the limits on work.
    pub fn effort(&self) -> f64 {
        1.4_f64.powi(self.level as i32)
    }
}

/// A converged value.
#[derive(Debug, Clone)]
pub(crate) struct Refined<T> {
    pub value: T,
    pub error: f64,
    pub level: usize,
    /// From the level before.
    change: f64,
}

/// Refines `count` points, each until it meets the tolerance or the next level is too large.
///
/// `solve` gives the points of these indices at one level, each with any error of its own that it knows of.
pub(crate) fn refine<T>(
    count: usize,
    options: &Options,
    solve: impl Fn(Plan, &[usize]) -> Result<Vec<(T, f64)>>,
    distance: impl Fn(&T, &T) -> f64,
) -> Result<Vec<Refined<T>>> {
    refine_from(count, options, false, solve, distance)
}

/// [`refine`] for a stack. The corners of a rectangle converge slowly enough to cancel another error by accident, so
/// the first change is then checked against one from a still coarser solve.
pub(crate) fn refine_stack<T>(
    stack: &Stack,
    count: usize,
    options: &Options,
    solve: impl Fn(Plan, &[usize]) -> Result<Vec<(T, f64)>>,
    distance: impl Fn(&T, &T) -> f64,
) -> Result<Vec<Refined<T>>> {
    let has_corners = |shape: &Shape| matches!(shape.outline, Outline::Rectangle { .. });
    let corners = stack.planes().iter().any(|plane| plane.sheet.shapes.iter().any(has_corners));
    refine_from(count, options, corners, solve, distance)
}

fn refine_from<T>(
    count: usize,
    options: &Options,
    corners: bool,
    solve: impl Fn(Plan, &[usize]) -> Result<Vec<(T, f64)>>,
    distance: impl Fn(&T, &T) -> f64,
) -> Result<Vec<Refined<T>>> {
    let fall = if corners { FASTEST_FALL_WITH_CORNERS } else { FASTEST_FALL };
    let (tol, first) = (error::tolerance(options.tol)?, options.level.unwrap_or(1));
    require!((1..=MAX_LEVEL).contains(&first), "level is {first}; give one from 1 to {MAX_LEVEL}");
    let mut pending: Vec<usize> = (0..count).collect();
    if pending.is_empty() {
        return Ok(Vec::new());
    }
    let compare = |coarse: &T, before: f64, (value, own): (T, f64), level: usize| {
        let change = distance(coarse, &value);
        // Two levels can agree to better than their sums are known.
        let error =
            MARGIN * change.max(before / fall) + own + 0.5 * 10f64.powf(-Plan::new(level, tol).digits);
        if change.is_finite() && error.is_finite() {
            Ok(Refined { value, error, level, change })
        } else {
            Err(Error::NoSolution("the system is singular at a point; move its frequency slightly".into()))
        }
    };
    // The finer level goes first, so that work beyond the limits is refused before any is done.
    let fine = solve(Plan::new(first, tol), &pending)?;
    let coarse = solve(Plan::new(first - 1, tol), &pending)?;
    let mut before = vec![0.0; count];
    if corners && first == 1 {
        let thinned = solve(Plan { thinned: true, ..Plan::new(0, tol) }, &pending)?;
        // So few functions are not yet converging at their final pace.
        before = thinned.iter().zip(&coarse).map(|(a, b)| 0.5 * distance(&a.0, &b.0)).collect();
    }
    let pairs = coarse.into_iter().zip(before).zip(fine);
    let mut results = pairs
        .map(|((coarse, before), fine)| compare(&coarse.0, before, fine, first))
        .collect::<Result<Vec<_>>>()?;
    for level in first + 1..=MAX_LEVEL {
        pending.retain(|&index| results[index].error > tol);
        if pending.is_empty() || options.level.is_some() {
            break;
        }
        let finer = match solve(Plan::new(level, tol), &pending) {
            Err(Error::TooLarge(_)) => break,
            other => other?,
        };
        for (&index, value) in pending.iter().zip(finer) {
            results[index] = compare(&results[index].value, results[index].change, value, level)?;
        }
    }
    Ok(results)
}
