//! Band diagrams: the bound modes of a stack along a path of k_t, and the gaps between them.
//!
//! The modes below any frequency are counted, so none can be missed, however weakly it couples or however close two lie.
//! That needs a stack without loss, so its loss is left out.
//!
//! ```
//! use floquetry::{Item, Lattice, Layer, Material, Options, Stack};
//!
//! let board = Layer::new(1.6e-3, Material::dielectric(4.4, 0.02)?)?;
//! let slab = Stack::new(Lattice::new(7e-3, 7e-3, 90.0)?, [board.into(), Item::Ground])?;
//! let diagram = slab.bands(&[[90.0, 0.0], [180.0, 0.0]], 1, &Options::default())?;
//! assert!(diagram.frequencies[1][0].is_some_and(|surface_wave| surface_wave < diagram.light_line[1]));
//! # Ok::<(), floquetry::Error>(())
//! ```

mod count;
mod lossless;
mod search;

use std::sync::Mutex;

use count::Counter;
use search::{Root, Search};

use crate::discretize::{Family, Plan};
use crate::error::{require, show};
use crate::math::{C64, Vec2};
use crate::solve::{Context, Device, Estimate, Options, Place, Response, Sample, refine};
use crate::structure::Stack;
use crate::{Error, Result};

const MAX_BANDS: usize = 50;
const MAX_POINTS: usize = 10_000;
/// The highest frequency rises by this factor until it is above all bands, so many times at the most.
const RISE: (f64, usize) = (1.25, 30);
/// The edge of a gap is sought in so many golden sections of the two steps around it.
const SECTIONS: usize = 16;

/// The bound modes of a stack at each point of a path.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BandDiagram {
    /// In hertz, for each point from the lowest band up. None where a band has crossed the light line.
    pub frequencies: Vec<Vec<Option<f64>>>,
    /// The frequency from which a wave radiates, at each point; infinite for a stack that is closed on both sides.
    pub light_line: Vec<f64>,
    /// The estimated relative error of the worst frequency at each point.
    pub error_estimate: Vec<f64>,
    /// The ranges of frequency, up to the last band, in which there is no bound mode anywhere on the path.
    pub gaps: Vec<[f64; 2]>,
    /// The estimated relative error of their worst edge.
    pub gap_error_estimate: f64,
}

impl Estimate for BandDiagram {
    fn estimated_error(&self) -> Option<f64> {
        Some(self.error_estimate.iter().copied().fold(self.gap_error_estimate, f64::max))
    }
}

/// Where a band is highest (`sign` = 1) or lowest (−1) among the points, and its frequency there.
#[derive(Clone, Copy)]
struct Edge {
    band: usize,
    sign: f64,
    point: usize,
    frequency: f64,
}

/// The bands at the points of a path, or else some of their `edges`, as a device for the driver.
struct Bands<'a> {
    stack: &'a Stack,
    path: &'a [Vec2],
    count: usize,
    top: f64,
    edges: Vec<Edge>,
    /// Each point's roots at the level before.
    known: Mutex<Vec<Vec<f64>>>,
    context: Context,
}

impl Bands<'_> {
    /// The root at an edge, between the points on either side. Where the band ends at the light line, so does the search.
    fn edge(&self, counter: &Counter<'_>, Edge { band, sign, point, frequency }: Edge) -> Result<Root> {
        let root = |s: f64, guess: f64, views: usize| {
            let step = (s as usize).min(self.path.len() - 2);
            Search::new(counter, self.path[step].lerp(&self.path[step + 1], s - step as f64))?.root(
                band,
                Some(guess),
                views,
            )
        };
        let (mut ends, mut best) = (
            [point.max(1) - 1, (point + 1).min(self.path.len() - 1)].map(|end| end as f64),
            (point as f64, frequency),
        );
        let mut change = 0.0;
        for _ in 0..SECTIONS {
            let side = usize::from(ends[1] - best.0 > best.0 - ends[0]);
            let s = best.0 + 0.382 * (ends[side] - best.0);
            let found = root(s, best.1, 1)?;
            change =
                if found.is_bound { (found.views[0] / best.1).ln().abs().min(1.0) } else { 0.6 * change };
            if found.is_bound && sign * found.views[0] > sign * best.1 {
                (ends[1 - side], best) = (best.0, (s, found.views[0]));
            } else {
                ends[side] = s;
            }
        }
        root(best.0, best.1, 3).map(|found| Root { own: found.own + change, ..found })
    }
}

impl<'a> Device for Bands<'a> {
    type Prepared = Counter<'a>;

    fn first_level(&self, tol: f64) -> usize {
        Family::first_level(self.stack, tol)
    }

    fn prepare(&self, plan: Plan, _: &[&Place]) -> Result<Counter<'a>> {
        Counter::new(self.stack, self.path, self.top, plan, &self.context)
    }

    /// A value is ln f, so that its error is relative. Its imaginary part marks a band that is not bound.
    fn solve(&self, counter: &Counter<'a>, place: &Place, _: bool) -> Result<Sample> {
        let known = || self.known.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let roots = match self.edges.get(place.index) {
            Some(&edge) => vec![self.edge(counter, edge)?],
            None => {
                let (mut search, guesses) = (Search::new(counter, place.kt)?, known()[place.index].clone());
                let roots = (0..self.count)
                    .map(|band| search.root(band, guesses.get(band).copied(), 3))
                    .collect::<Result<Vec<_>>>()?;
                known()[place.index] = roots.iter().map(|root| root.views[0]).collect();
                roots
            }
        };
        let view = |view: usize| {
            roots
                .iter()
                .map(|root| C64::new(root.views[view].max(1e-300).ln(), f64::from(!root.is_bound)))
                .collect()
        };
        let own = roots.iter().map(|root| root.own).fold(0.0, f64::max);
        Ok(Sample { views: (0..3).map(view).collect(), probes: Vec::new(), margin: counter.margin(), own })
    }

    fn is_approximate(&self) -> bool {
        self.stack.planes().iter().any(|plane| plane.sheet.is_foil())
    }
}

fn frequency(value: &C64) -> Option<f64> {
    (value.im == 0.0).then(|| Some(value.re.exp()).filter(|f| *f > 1e-200).unwrap_or(0.0))
}

/// The pairs of edges between which the points show no mode. The gap below the first band has only its upper edge.
fn gaps(frequencies: &[Vec<Option<f64>>], count: usize) -> Vec<(Option<Edge>, Edge)> {
    let extreme = |band: usize, sign: f64| {
        let all = frequencies
            .iter()
            .enumerate()
            .filter_map(|(point, own)| Some(Edge { band, sign, point, frequency: own[band]? }));
        all.max_by(|a, b| (sign * a.frequency).total_cmp(&(sign * b.frequency)))
    };
    let pairs = (0..count).filter_map(|band| {
        Some((band.checked_sub(1).and_then(|below| extreme(below, 1.0)), extreme(band, -1.0)?))
    });
    pairs.filter(|(below, above)| above.frequency > below.map_or(0.0, |below| below.frequency)).collect()
}

impl Stack {
    /// A frequency above the first `count` bands on a path, from a rough model.
    fn top_of_bands(&self, path: &[Vec2], count: usize, options: &Options) -> Result<f64> {
        let (mut top, light) = Counter::range(self, path)?;
        for _ in 0..RISE.1 {
            if top * RISE.0 >= light {
                return Ok(light);
            }
            let counter =
                Counter::new(self, path, top, Plan::new(1, 1e-2, options.max_memory), &options.context())?;
            if path
                .iter()
                .rev()
                .try_fold(true, |all, &kt| Ok::<_, Error>(all && Search::new(&counter, kt)?.holds(count)?))?
            {
                return Ok(top * RISE.0.sqrt());
            }
            top *= RISE.0;
        }
        Err(Error::NoSolution(format!("there are no {count} bands below {} Hz; ask for fewer", show(top))))
    }

    /// The lowest `count` bands of the stack without its loss, along a path of phase lags (ψ₁, ψ₂) per cell in degrees.
    /// `options.tol` bounds the relative error of each frequency. The edges of gaps are sought between the points too.
    pub fn bands(&self, path_deg: &[[f64; 2]], count: usize, options: &Options) -> Result<BandDiagram> {
        require!((1..=MAX_BANDS).contains(&count), "bands is {count}; give from 1 to {MAX_BANDS}");
        require!(
            (2..=MAX_POINTS).contains(&path_deg.len()),
            "the path has {} points; give from 2 to {MAX_POINTS}",
            path_deg.len()
        );
        self.require_one_lattice("bands")?;
        options.plan(1)?;
        let path = path_deg.iter().map(|&phases| self.lattice.steered(phases)).collect::<Result<Vec<_>>>()?;
        let stack = self.without_loss()?;
        let top = stack.top_of_bands(&path, count, options)?;
        self.check_low_loss(top)?;
        let known = Mutex::new(vec![Vec::new(); path.len()]);
        let mut bands = Bands {
            stack: &stack,
            path: &path,
            count,
            top,
            edges: Vec::new(),
            known,
            context: options.context(),
        };
        let solve = |bands: &Bands<'_>, points: &[Vec2]| {
            let places =
                points.iter().enumerate().map(|(index, &kt)| Place::alone(index, top, (kt, 0.0), [].into()));
            refine(bands, &places.collect::<Vec<_>>(), options)
        };
        let points = solve(&bands, &path)?;
        let frequencies: Vec<Vec<Option<f64>>> =
            points.iter().map(|point| point.values.iter().map(frequency).collect()).collect();

        let mut pairs = gaps(&frequencies, count);
        let light_line: Vec<f64> =
            path.iter().map(|&kt| Counter::light_line(&stack, kt, top)).collect::<Result<_>>()?;
        bands.edges = pairs.iter().flat_map(|(below, above)| below.iter().chain([above]).copied()).collect();
        let edges = solve(&bands, &bands.edges.iter().map(|edge| path[edge.point]).collect::<Vec<_>>())?;
        let (mut found, mut gaps, mut gap_error_estimate) = (edges.iter(), Vec::new(), 0.0_f64);
        for (below, above) in pairs.drain(..) {
            let mut refined = |edge: Edge| {
                let Response { values, error, .. } = found.next().expect("each edge was solved");
                (frequency(&values[0]).unwrap_or(edge.frequency), *error)
            };
            let (low, high) = (below.map_or((0.0, 0.0), &mut refined), refined(above));
            // Bands that cross leave a gap no wider than the errors.
            if high.0 * (1.0 - high.1) > low.0 * (1.0 + low.1) {
                gaps.push([low.0, high.0]);
                gap_error_estimate = gap_error_estimate.max(low.1.max(high.1));
            }
        }
        let error_estimate = points.iter().map(|point| point.error).collect();
        Ok(BandDiagram { frequencies, light_line, error_estimate, gaps, gap_error_estimate })
    }
}
