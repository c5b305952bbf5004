//! The rule in |k| for the tail between two bodies, and the weight that it gives to a kernel Γ on each of its rings.
//!
//! Between bodies that lie apart, the integral fades out where nothing reaches across their gap. Where two inclusions touch,
//! and between one and itself, the integrand falls only as B Γ/k², with a matrix B of their common edges. A smooth step C
//! then ends the integral at K, and its slope C′ reads B from the last octave:
//!
//! ∫ Γ A dk ≈ ∫ [(1 − C) Γ + C′ k² Γ̄] A dk,  where Γ̄ = ∫ C Γ/k² dk.

use faer::Mat;

use crate::basis::{RadialGrid, Window};
use crate::math::quadrature::GaussRule;

/// So many nodes follow a wave over this many radians.
const NODES: usize = 16;
const PHASE_OF_A_PANEL: f64 = 34.0;
/// The step C rises over the last octave, with side lobes of so many digits.
const DIGITS_OF_THE_STEP: f64 = 2.5;
/// The coarse view ends at this share of K.
const COARSE_SHARE: f64 = 0.65;

/// How an integral ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Ending {
    /// The step C starts and ends at these |k|.
    pub step: [f64; 2],
    /// Whether anything is left beyond it, and whether that is extrapolated.
    pub is_early: bool,
    pub is_extrapolated: bool,
}

impl Ending {
    fn scaled(self, factor: f64) -> Self {
        Self { step: self.step.map(|k| k * factor), ..self }
    }

    fn window(&self) -> Window {
        let width = self.step[1] - self.step[0];
        let range = 2.0 * std::f64::consts::LN_10 * DIGITS_OF_THE_STEP / width;
        Window::beyond(self.step[0] - Window::MARGIN * width, range, DIGITS_OF_THE_STEP)
    }
}

/// The weights of a kernel on the rings.
pub(super) struct Weights {
    /// Of the tail W Γ: a row for each ring, and a column for each node of the grid at which Γ is given.
    pub of_kernel: Mat<f64>,
    /// Of the kernel that is one everywhere.
    pub of_one: Vec<f64>,
}

/// One ring in the plane of k.
#[derive(Clone, Copy)]
pub(super) struct Ring {
    pub k: f64,
    /// Its dk.
    pub width: f64,
    /// On half of it.
    pub points: usize,
}

/// What one integral asks of the rings.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub ending: Ending,
    /// The points of its two bodies lie no further apart than this, and screens spread their sources by a further range.
    pub distance: f64,
    pub screened_range: f64,
    /// Whether it needs the kernel of one, which starts at zero.
    pub from_zero: bool,
}

/// The points on half of a ring that integrate waves of this phase around it.
pub(super) fn points_on_a_ring(phase: f64) -> usize {
    (0.5 * phase + 1.6 * phase.cbrt()) as usize + 3
}

/// Gauss's nodes between some `edges`, for waves that run up to a `distance` at each |k|.
fn panels(edges: &[f64], distance: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let rule = GaussRule::shared(NODES);
    let mut nodes = Vec::new();
    for ends in edges.windows(2) {
        let mut start = ends[0];
        while start < ends[1] {
            // No panel spans more than a few octaves, unless it starts at zero.
            let longest =
                (PHASE_OF_A_PANEL / distance(start)).min(if start > 0.0 { 3.0 * start } else { f64::MAX });
            let count = ((ends[1] - start) / longest).ceil();
            let end = if count > 1.0 { start + (ends[1] - start) / count } else { ends[1] };
            nodes.extend(rule.on(start, end));
            start = end;
        }
    }
    nodes
}

fn weights(grid: &RadialGrid, rings: &[Ring], ending: Ending) -> Weights {
    let step = ending.window();
    let k: Vec<f64> = rings.iter().map(|ring| ring.k).collect();
    let mut of_kernel = grid.interpolation(&k);
    let mut of_one: Vec<f64> = k.iter().map(|&k| 1.0 - step.at(k)).collect();
    for (ring, row) in of_kernel.row_iter_mut().enumerate() {
        row.iter_mut().for_each(|weight| *weight *= of_one[ring] * grid.window.at(k[ring]));
    }
    if !ending.is_extrapolated {
        return Weights { of_kernel, of_one };
    }

    // Γ̄ from the nodes of the grid. Beyond its end the kernel stays as it is.
    let last = 0.999 * grid.edges[grid.edges.len() - 1];
    let octaves = std::iter::successors(Some(step.start), |k| Some(2.0 * k)).take_while(|k| *k < last);
    let mut beyond = panels(&Vec::from_iter(octaves.chain([last])), |_| f64::MIN_POSITIVE);
    beyond.iter_mut().for_each(|(k, weight)| *weight *= step.at(*k) / (*k * *k));
    beyond.push((last, last.recip()));
    let samples = grid.interpolation(&Vec::from_iter(beyond.iter().map(|node| node.0)));
    let mean = |node: usize| {
        samples.col_as_slice(node).iter().zip(&beyond).map(|(sample, (_, weight))| sample * weight).sum()
    };
    let means: Vec<f64> = (0..samples.ncols()).map(mean).collect();
    let mean_of_one: f64 = beyond.iter().map(|node| node.1).sum();
    for (ring, &k) in k.iter().enumerate() {
        let half = 1e-4 * step.width();
        let reading = k * k * (step.at(k + half) - step.at(k - half)) / (2.0 * half);
        of_kernel.row_mut(ring).iter_mut().zip(&means).for_each(|(weight, mean)| *weight += reading * mean);
        of_one[ring] += reading * mean_of_one;
    }
    Weights { of_kernel, of_one }
}

/// The rings that serve some integrals at once.
pub(super) fn rings(window: &Window, demands: &[Demand]) -> Vec<Ring> {
    let running = |k: f64| demands.iter().filter(move |demand| demand.ending.step[1] > k);
    // Each smooth step is a wave of its own.
    let with_steps = |k: f64| {
        let of_demand = |demand: &Demand| {
            let own =
                demand.ending.scaled(if demand.ending.is_early { COARSE_SHARE } else { 1.0 }).window().range;
            let of_window = if (window.start..window.end).contains(&k) { window.range } else { 0.0 };
            demand.distance
                + if k < window.start {
                    0.0
                } else {
                    of_window.max(demand.screened_range).max(own.min(window.range))
                }
        };
        running(k).map(of_demand).fold(0.0, f64::max)
    };
    let first = if demands.iter().any(|demand| demand.from_zero) { 0.0 } else { window.start };
    let last = demands.iter().map(|demand| demand.ending.step[1]).fold(0.0, f64::max);
    let ring = |(k, width): (f64, f64)| Ring {
        k,
        width,
        points: points_on_a_ring(k * running(k).map(|demand| demand.distance).fold(0.0, f64::max)),
    };
    panels(&[first, window.start, window.end.min(last), last], with_steps).into_iter().map(ring).collect()
}

/// The weights of an integral on those of some rings that lie before its end; and what the coarse view adds to them, unless it
/// is complete.
pub(super) fn weights_on(grid: &RadialGrid, rings: &[Ring], ending: Ending) -> (Weights, Option<Weights>) {
    let rings = &rings[..rings.partition_point(|ring| ring.k < ending.step[1])];
    let fine = weights(grid, rings, ending);
    let coarse_change = ending.is_early.then(|| {
        let coarse = weights(grid, rings, ending.scaled(COARSE_SHARE));
        let of_one = coarse.of_one.iter().zip(&fine.of_one).map(|(coarse, fine)| coarse - fine).collect();
        Weights { of_kernel: coarse.of_kernel - &fine.of_kernel, of_one }
    });
    (fine, coarse_change)
}

/// The least K at which an integral may end early: the coarse view's step must lie beyond the window.
pub(super) fn least_end(window: &Window) -> f64 {
    2.0 * window.end / COARSE_SHARE
}
