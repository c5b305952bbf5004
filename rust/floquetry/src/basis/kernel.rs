//! Radial kernels ψ(|k|), held as piecewise polynomials, and the integrals that a basis takes against them.

use faer::Mat;

use super::Window;
use crate::Monitor;
use crate::math::Vec2;
use crate::math::quadrature::GaussRule;

/// Panels from the window's start to where the tail no longer counts: even across the window, then geometric.
#[derive(Debug, Clone)]
pub(crate) struct RadialGrid {
    pub window: Window,
    pub edges: Vec<f64>,
    pub rule: GaussRule,
    /// The accuracy that everything on this grid aims at.
    pub digits: f64,
}

impl RadialGrid {
    /// `limit` is the last singularity of the kernels, and `last` the highest |k|.
    pub fn new(window: Window, limit: f64, last: f64, digits: f64) -> Self {
        let mut edges: Vec<f64> =
            (0..=4).map(|i| window.start + window.width() * f64::from(i) / 4.0).collect();
        let mut edge = window.end;
        while edge < last {
            edge = limit + 3.0 * (edge - limit);
            edges.push(edge);
        }
        Self { window, edges, rule: GaussRule::new((1.6 * digits + 2.0).ceil() as usize), digits }
    }

    /// Adds panels until it follows a kernel that has this step in it.
    pub fn resolve(&mut self, step: &Window) {
        for part in 0..=2 {
            let edge = step.start + 0.5 * step.width() * f64::from(part);
            let place = self.edges.partition_point(|other| *other < edge);
            if self.edges.iter().all(|other| (other - edge).abs() > 1e-3 * step.width())
                && place < self.edges.len()
            {
                self.edges.insert(place, edge);
            }
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = f64> + '_ {
        self.edges.windows(2).flat_map(|panel| self.rule.on(panel[0], panel[1]).map(|(k, _)| k))
    }

    /// The weight of each of its nodes in a kernel's value at `k`: a row for each value of k.
    pub fn interpolation(&self, k: &[f64]) -> Mat<f64> {
        let count = self.rule.len();
        let mut out = Mat::zeros(k.len(), count * (self.edges.len() - 1));
        let mut cardinals = vec![0.0; count];
        for (row, &k) in k.iter().enumerate() {
            if let Some(panel) = self.cardinals(k, &mut cardinals) {
                cardinals
                    .iter()
                    .enumerate()
                    .for_each(|(node, weight)| out[(row, panel * count + node)] = *weight);
            }
        }
        out
    }

    /// The panel that holds `k`, if any does, and the weight of each of its nodes there.
    fn cardinals(&self, k: f64, out: &mut [f64]) -> Option<usize> {
        let panel = self.edges.partition_point(|edge| *edge <= k).checked_sub(1)?;
        let [start, end] = [self.edges[panel], *self.edges.get(panel + 1)?];
        self.rule.cardinals((2.0 * k - start - end) / (end - start), out);
        Some(panel)
    }

    /// The kernels at `k`: one row per value of k, one column per kernel. They are zero off the grid.
    pub fn sample(&self, kernels: &[Kernel], k: &[f64]) -> Mat<f64> {
        let mut out = Mat::zeros(k.len(), kernels.len());
        let mut cardinals = vec![0.0; self.rule.len()];
        for (row, &k) in k.iter().enumerate() {
            let Some(panel) = self.cardinals(k, &mut cardinals) else { continue };
            for (column, kernel) in kernels.iter().enumerate() {
                let values = &kernel.values[panel * cardinals.len()..];
                out[(row, column)] = cardinals.iter().zip(values).map(|(c, v)| c * v).sum();
            }
        }
        out
    }
}

/// A component of a transform; as a number, its row within a wavevector's pair.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Component {
    /// Along k̂: the charge.
    Along = 0,
    /// Along ẑ × k̂.
    Across = 1,
}

/// A real kernel that links one component of the first basis to one of the second.
#[derive(Debug, Clone)]
pub(crate) struct Kernel {
    pub components: [Component; 2],
    /// At the nodes of the grid.
    pub values: Vec<f64>,
}

/// The integrals (2π)⁻² ∫ conj(Fₘ) ψ(|k|) Gₙ exp(j k·d) dk between functions m of one basis and n of another, for
/// every kernel ψ and offset d. They are real. The answer has row m + n·(number of m) and column
/// kernel + offset·(number of kernels).
pub(crate) struct Coupling<'a> {
    pub grid: &'a RadialGrid,
    pub kernels: &'a [Kernel],
    /// From the first centre to each copy of the second.
    pub offsets: &'a [Vec2],
    /// The gap in the plane to each copy; zero where they overlap.
    pub gaps: &'a [f64],
    /// The distance between the two sheets.
    pub depth: f64,
    /// Grows with the level of refinement, from 1, and scales the limits on work.
    pub effort: f64,
    pub monitor: &'a Monitor,
}

impl Coupling<'_> {
    /// The step at which an integral may end: what lies beyond reaches neither across the gap nor through the
    /// depth. It is no wider than `widest`.
    pub fn cutoff(&self, gap: f64, widest: f64) -> Window {
        self.grid.cutoff(gap, self.depth, widest * self.effort)
    }

    pub fn zeros(&self, rows: usize) -> Mat<f64> {
        Mat::zeros(rows, self.kernels.len() * self.offsets.len())
    }
}

impl RadialGrid {
    /// See [`Coupling::cutoff`].
    pub fn cutoff(&self, gap: f64, depth: f64, widest: f64) -> Window {
        let beta = std::f64::consts::LN_10 * self.digits;
        // Transforms fall with k too, so the decay through the depth need not be complete.
        let range = gap.max(1.3 * depth).max(2.0 * beta / widest).min(self.window.range);
        Window::beyond(self.window.end, range, self.digits)
    }
}
