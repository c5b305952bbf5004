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

pub(super) struct Rings {
    /// The |k| of each, and its dk.
    pub nodes: Vec<(f64, f64)>,
    pub weights: Weights,
    /// What the coarse view adds to those, unless the integral is complete.
    pub coarse_change: Option<Weights>,
}

/// Gauss's nodes between some `edges`, for waves that run up to a `distance`.
fn panels(edges: &[f64], distance: f64) -> Vec<(f64, f64)> {
    let rule = GaussRule::shared(NODES);
    let mut nodes = Vec::new();
    for ends in edges.windows(2) {
        let mut start = ends[0];
        while start < ends[1] {
            // No panel spans more than a few octaves, unless it starts at zero.
            let longest = (PHASE_OF_A_PANEL / distance).min(if start > 0.0 { 3.0 * start } else { f64::MAX });
            let count = ((ends[1] - start) / longest).ceil();
            let end = if count > 1.0 { start + (ends[1] - start) / count } else { ends[1] };
            nodes.extend(rule.on(start, end));
            start = end;
        }
    }
    nodes
}

fn weights(grid: &RadialGrid, nodes: &[(f64, f64)], ending: Ending) -> Weights {
    let step = ending.window();
    let k: Vec<f64> = nodes.iter().map(|node| node.0).collect();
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
    let mut beyond = panels(&Vec::from_iter(octaves.chain([last])), f64::MIN_POSITIVE);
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

impl Rings {
    /// For bodies whose points lie up to a `distance` apart. Screens spread their sources by a further range. It starts at zero if the kernel of one is wanted.
    pub fn new(
        grid: &RadialGrid,
        distance: f64,
        screened_range: f64,
        ending: Ending,
        from_zero: bool,
    ) -> Self {
        let Window { start, end, range, .. } = grid.window;
        let mut nodes = panels(&[if from_zero { 0.0 } else { start }, start], distance);
        nodes.extend(panels(&[start, end.min(ending.step[1])], distance + range));
        let edges = [end, ending.step[0].max(end), ending.step[1]];
        nodes.extend(panels(
            &edges[..2],
            distance
                + screened_range.max(if ending.is_early {
                    ending.scaled(COARSE_SHARE).window().range
                } else {
                    0.0
                }),
        ));
        nodes.extend(panels(&edges[1..], distance + ending.window().range.min(range)));
        let fine = weights(grid, &nodes, ending);
        let coarse_change = ending.is_early.then(|| {
            let coarse = weights(grid, &nodes, ending.scaled(COARSE_SHARE));
            let of_one = coarse.of_one.iter().zip(&fine.of_one).map(|(coarse, fine)| coarse - fine).collect();
            Weights { of_kernel: coarse.of_kernel - &fine.of_kernel, of_one }
        });
        Self { nodes, weights: fine, coarse_change }
    }

    /// The least K at which an integral may end early: the coarse view's step must lie beyond the window.
    pub fn least_end(window: &Window) -> f64 {
        2.0 * window.end / COARSE_SHARE
    }
}
