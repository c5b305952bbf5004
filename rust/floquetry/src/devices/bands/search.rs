//! The bands at one k_t. Counts keep each root in a bracket, and Ridders's method (1979) closes in on it.
//!
//! The variable is x = f_L asin(f/f_L), in which nothing has a branch point at the light line f_L.

use super::count::Counter;
use crate::error::show;
use crate::galerkin::Tally;
use crate::math::Vec2;
use crate::{Error, Result};

/// A root is placed between two solves at this multiple of √tol from it, which leaves about the square of that.
const BRACKET: f64 = 0.1;
/// The secant through those two is trusted for so many times their distance.
const SECANT: f64 = 8.0;
const MOST_STEPS: usize = 100;
/// The highest frequency of a model may be passed by this factor, where a band has moved with the level.
const BEYOND: f64 = 1.04;

/// One band at one k_t.
pub(super) struct Root {
    /// Its frequency in each view, or else that of the light line.
    pub views: [f64; 3],
    pub is_bound: bool,
    /// A further relative error.
    pub own: f64,
}

pub(super) struct Search<'a> {
    counter: &'a Counter<'a>,
    kt: Vec2,
    light: f64,
    /// Whether the last sample lies at the light line.
    reaches_light: bool,
    /// By rising x.
    samples: Vec<(f64, Tally)>,
}

/// Where a function passes zero, as a share of the way between two samples. It has a zero of an `order`, which lies
/// between them if their counts differ.
fn share([low, high]: [Tally; 2], order: i64) -> f64 {
    let ratio = ((high.size - low.size) / order as f64).exp();
    (1.0 + if high.count > low.count { ratio } else { -ratio }).recip()
}

impl<'a> Search<'a> {
    pub fn new(counter: &'a Counter<'a>, kt: Vec2) -> Result<Self> {
        let ([light, ceiling], [lowest, top]) = (counter.ceiling(kt)?, counter.range);
        let (light, reaches_light) = (light.min(1e3 * top), ceiling <= BEYOND * top);
        let mut search = Self { counter, kt, light, reaches_light, samples: Vec::new() };
        if ceiling > 0.3 * lowest {
            for frequency in [lowest.min(0.3 * ceiling), ceiling.min(BEYOND * top)] {
                search.sample(search.variable(frequency), 1)?;
            }
        }
        Ok(search)
    }

    fn variable(&self, frequency: f64) -> f64 {
        self.light * (frequency / self.light).min(1.0).asin()
    }

    fn frequency(&self, x: f64) -> f64 {
        self.light * (x / self.light).sin()
    }

    fn sample(&mut self, x: f64, views: usize) -> Result<Vec<Tally>> {
        let mut all = self.counter.tally(self.kt, self.frequency(x), views)?;
        all[0].count -= self.counter.baseline;
        self.samples.insert(self.samples.partition_point(|own| own.0 < x), (x, all[0]));
        Ok(all)
    }

    /// Whether so many bands are settled: each lies below the last sample, or above the light line.
    pub fn holds(&self, count: usize) -> bool {
        self.reaches_light || self.samples.last().is_some_and(|last| last.1.count >= count as i64)
    }

    fn bracket(&self, band: usize) -> [(f64, Tally); 2] {
        let above =
            self.samples.iter().rposition(|own| own.1.count <= band as i64).map_or(1, |below| below + 1);
        [self.samples[above - 1], self.samples[above]]
    }

    /// A new estimate of a band's x, from a solve in the middle of its bracket.
    fn narrow(&mut self, band: usize) -> Result<f64> {
        let [low, high] = self.bracket(band);
        if high.0 > 3.0 * low.0 {
            self.sample((low.0 * high.0).sqrt().max(0.25 * high.0), 1)?;
            return Ok(f64::NAN);
        }
        let (x, order) = (0.5 * (low.0 + high.0), (high.1.count - low.1.count) as f64);
        let middle = self.sample(x, 1)?[0];
        let spread = ((low.1.size + high.1.size - 2.0 * middle.size) / order).exp();
        Ok(x + (x - low.0) / (1.0 + spread).sqrt() * if middle.count > band as i64 { -1.0 } else { 1.0 })
    }

    /// A band, counted from zero, in so many views. The others are left as the first. With none, it only says if it is bound.
    pub fn root(&mut self, band: usize, guess: Option<f64>, views: usize) -> Result<Root> {
        let plain = |frequency: f64, is_bound: bool| Ok(Root { views: [frequency; 3], is_bound, own: 0.0 });
        // Beside Γ the light line is too low to solve, and the first band is taken to run down it.
        let (Some(first), Some(last)) = (self.samples.first().copied(), self.samples.last().copied()) else {
            return plain(0.0, band == 0 && self.light > 0.0);
        };
        if first.1.count > band as i64 {
            return plain(0.0, true);
        }
        if last.1.count <= band as i64 {
            let text = format!(
                "band {band} was not found below {} Hz; ask for fewer bands",
                show(self.frequency(last.0))
            );
            return if self.reaches_light { plain(self.light, false) } else { Err(Error::NoSolution(text)) };
        }
        if views == 0 {
            return plain(self.frequency(last.0), true);
        }
        let width = BRACKET * self.counter.tol.sqrt();
        let (mut x, mut is_close) = (guess.map_or(f64::NAN, |guess| self.variable(guess)), guess.is_some());
        for step in 0..MOST_STEPS {
            let [low, high] = self.bracket(band);
            if high.0 - low.0 < width * low.0 {
                (x, is_close) = (0.5 * (low.0 + high.0), true);
            }
            if is_close && (low.0..=high.0).contains(&x) {
                let ends = [(x * (1.0 - width)).max(first.0), (x * (1.0 + width)).min(last.0)];
                let [below, above] = [self.sample(ends[0], views)?, self.sample(ends[1], views)?];
                if (below[0].count..above[0].count).contains(&(band as i64)) {
                    return self.place(band, ends, [&below, &above]);
                }
                // A guess that just missed is mended by the secant.
                let beyond = share([below[0], above[0]], 1);
                if step < 2 && below[0].count == above[0].count && beyond.abs() < SECANT {
                    x = ends[0] + (ends[1] - ends[0]) * beyond;
                    continue;
                }
            } else if (low.0..=high.0).contains(&x) {
                self.sample(x, 1)?;
            }
            let next = self.narrow(band)?;
            (is_close, x) = ((next - x).abs() < 10.0 * width * x, next);
        }
        Err(Error::NoSolution(format!(
            "the modes near {} Hz cannot be counted; leave out materials that resonate there",
            show(self.frequency(x))
        )))
    }

    /// The root between two close solves, and how far each view moves it.
    fn place(&mut self, band: usize, ends: [f64; 2], [below, above]: [&[Tally]; 2]) -> Result<Root> {
        let order = above[0].count - below[0].count;
        let of_view = |view: usize| ends[0] + (ends[1] - ends[0]) * share([below[view], above[view]], order);
        let mut x = of_view(0);
        // Several bands lie within the bracket, and are parted by halving it.
        while let ([low, high], true) = (self.bracket(band), order > 1) {
            x = 0.5 * (low.0 + high.0);
            if high.0 - low.0 < 0.05 * self.counter.tol * x {
                break;
            }
            self.sample(x, 1)?;
        }
        let moved = |view: usize| {
            self.frequency((x + of_view(view.min(below.len() - 1)) - of_view(0)).clamp(0.5 * x, 1.5 * x))
        };
        let (views, width) = ([0, 1, 2].map(moved), (ends[1] - ends[0]) / x);
        // Beside the pole, a relative error of the answer is that share of the distance to it.
        let reduced = if below.len() > 1 {
            self.counter.reduction_error(self.kt, self.frequency(ends[0]))?
        } else {
            0.0
        };
        let placed = if order > 1 { 0.03 * self.counter.tol } else { width * width };
        Ok(Root {
            views,
            is_bound: true,
            own: placed + reduced.min(1.0) * (1.0 - self.frequency(ends[0]) / views[0]).abs(),
        })
    }
}
