//! Splits the kernel between two nodes into a tail, whose range in space is short, and a near part, which ends at the
//! window's end K.
//!
//! Between exact bases the tail is W H, with the smooth window W(|k|). Between polygons it is a sum of Gaussians that is
//! fitted to H beyond K, which is Ewald's split (1921) made to fit any layers. It acts in mixed-potential form: with H_l
//! and H_t for the components along k and across, (H_l − H_t)/k² links charges and H_t links currents. Between a patch
//! and an aperture, H/k² links the charge of each to the curl of the other. The sink of a via has no current of
//! its own in the basis, so a third kernel, H_t/k², links its charge to others.

use std::f64::consts::{LN_2, LN_10, PI};

use nalgebra::{DMatrix, DVector};

use super::separation::Separation;
use crate::basis::pairs::{Acts, Gaussians};
use crate::basis::{Component, Element, Kernel, Role, Window};
use crate::math::{C64, ONE, ZERO};
use crate::media::{Green, Line, Step, TE, TM};

/// The Gaussians that all pairs of sheets choose from, and the |k| at which they are fitted.
pub(super) struct Ladder {
    widest: f64,
    count: usize,
    pub nodes: Vec<f64>,
    range: f64,
    digits: f64,
}

impl Ladder {
    /// What lies beyond a wavenumber k falls as 1/(k · `finest`).
    pub fn new(window: &Window, finest: f64, digits: f64) -> Self {
        let widest = window.range / (2.0 * (LN_10 * window.digits).sqrt());
        let last = (3.0 * 10f64.powf(window.digits) / finest).max(30.0 * window.end);
        let count = (2.0 * (widest * last).log2()).ceil() as usize + 1;
        // Two nodes for each Gaussian, and four at first, where the widest ones fall fast.
        let next = |k: &f64| Some(k * if *k < 2.0 * window.end { 0.125_f64 } else { 0.25 }.exp2());
        let nodes = std::iter::successors(Some(window.end), next).take_while(|k| *k < 0.7 * last).collect();
        Self { widest, count, nodes, range: window.range, digits }
    }
}

pub(super) struct Split {
    pub nodes: [usize; 2],
    /// The polarisation and the sign of each of the two kernels.
    parts: [(usize, f64); 2],
    is_mixed: bool,
    /// The power of k between H and the kernel of the charges: two, less one for each scalar.
    power: u32,
    pub is_ewald: bool,
    /// The share of the usual accuracy that it needs.
    weight: f64,
    has_sinks: bool,
    pub separations: [Separation; 3],
    /// The fit of each term of the kernels. On one sheet, two static kernels follow, for charges and for currents.
    pub gaussians: Option<Gaussians>,
}

/// A split at one frequency.
pub(super) struct Tuned {
    /// Of each term of the first two kernels, and of the third.
    pub coefficients: Vec<C64>,
    pub on_sinks: Vec<C64>,
    /// Of the Gaussians in each kernel.
    weights: [Vec<C64>; 3],
}

impl Split {
    pub fn new(a: &Element, b: &Element, is_ewald: bool, has_sinks: bool) -> Self {
        let pols = if is_ewald && a.component(TM).0 == Component::Along { [TM, TE] } else { [TE, TM] };
        let parts = pols.map(|pol| (pol, a.component(pol).1 * b.component(pol).1));
        let (separations, is_mixed) = (Default::default(), a.aperture != b.aperture);
        let power = [a, b].iter().map(|element| u32::from(element.role != Role::ElectricDipoles)).sum();
        let weight = WEAK[[a, b].iter().filter(|element| element.role != Role::Sheet).count()];
        Self {
            nodes: [a.node, b.node],
            parts,
            is_mixed,
            power,
            weight,
            is_ewald,
            has_sinks: has_sinks && !is_mixed,
            separations,
            gaussians: None,
        }
    }

    /// The two kernels from H in their polarisations, without the window.
    fn kernels_of(&self, [first, second]: [C64; 2], k: f64) -> [C64; 2] {
        let divisor = k.powi(self.power as i32);
        match (self.is_ewald, self.is_mixed) {
            (false, _) => [first, second],
            (true, false) => [(first - second) / divisor, second],
            (true, true) => [first, second].map(|h| h / divisor),
        }
    }

    /// The impedance of its sheet's own metal, which the current to a sink flows in.
    fn film(&self, line: &Line) -> C64 {
        if self.has_sinks && self.nodes[0] == self.nodes[1] { line.film(self.nodes[0]) } else { ZERO }
    }

    fn kernels(&self, line: &Line, green: &Green, k: f64) -> [C64; 3] {
        let h = self.parts.map(|(pol, sign)| green.get(self.nodes[0], self.nodes[1])[pol] * sign);
        let [first, second] = self.kernels_of(h, k);
        [
            first,
            second,
            if self.has_sinks { (second + self.film(line)) / k.powi(self.power as i32) } else { ZERO },
        ]
    }

    /// The size against which an error in each kernel counts: that of the two sheets' own kernels.
    fn sizes(&self, line: &Line, green: &Green, k: f64) -> [f64; 3] {
        let ([a, b], divisor) = (self.nodes.map(|node| green.get(node, node)), k.powi(self.power as i32));
        let [first, second] = self.parts.map(|(pol, _)| (a[pol] * b[pol]).l1_norm().sqrt());
        let divided =
            |size: f64, is_divided: bool| if self.is_ewald && is_divided { size / divisor } else { size };
        [divided(first, true), divided(second, self.is_mixed), (second + self.film(line).l1_norm()) / divisor]
    }

    /// Adds terms until the kernels at one frequency are met, to 1/`importance` of their size at each node.
    pub fn learn(&mut self, line: &Line, greens: &[Green], k: &[f64], importance: &[f64]) {
        let nodes = || greens.iter().zip(k);
        let (values, sizes): (Vec<_>, Vec<_>) =
            nodes().map(|(h, &k)| (self.kernels(line, h, k), self.sizes(line, h, k))).unzip();
        for (kernel, separation) in
            self.separations.iter_mut().enumerate().take(2 + usize::from(self.has_sinks))
        {
            let weights: Vec<f64> = sizes
                .iter()
                .zip(importance)
                .map(|(size, weight)| self.weight * weight / size[kernel])
                .collect();
            separation.learn(values.iter().map(|value| value[kernel].im).collect(), &weights);
            separation.learn(values.iter().map(|value| value[kernel].re).collect(), &weights);
        }
    }

    pub fn terms(&self) -> usize {
        self.separations[..2].iter().map(|separation| separation.terms.len()).sum()
    }

    /// The static kernels come after these.
    pub fn terms_on_sinks(&self) -> usize {
        self.terms() + self.separations[2].terms.len()
    }

    /// The terms times the `window`, for the exact bases.
    pub fn windowed(&self, elements: [&Element; 2], window: &[f64]) -> Vec<Kernel> {
        let of_kernel = |(separation, (pol, _)): (&'_ Separation, (usize, f64))| {
            let components = elements.map(|element| element.component(pol).0);
            let kernel = |term: &Vec<f64>| Kernel {
                components,
                values: term.iter().zip(window).map(|(t, w)| t * w).collect(),
            };
            separation.terms.iter().map(kernel).collect::<Vec<_>>()
        };
        self.separations.iter().zip(self.parts).flat_map(of_kernel).collect()
    }

    /// Fits Gaussians to the terms, by least squares. A ridge keeps each weight near the size that its kernel has there.
    pub fn fit(
        &mut self,
        ladder: &Ladder,
        (line, greens): (&Line, &[Green]),
        importance: &[f64],
        depth: f64,
    ) {
        let (k, &Ladder { widest, range, digits, .. }) = (&ladder.nodes, ladder);
        let beside = self
            .nodes
            .into_iter()
            .flat_map(|node| line.sides(node))
            .filter_map(|side| side.iter().find_map(Step::layer));
        let foils =
            line.foils.iter().filter(|foil| self.nodes.iter().all(|node| node.abs_diff(foil.node) <= 1));
        let film = beside
            .map(|layer| layer.0)
            .chain(foils.map(|foil| foil.smoothing / self.weight.sqrt()))
            .fold(f64::MAX, f64::min);
        // Through a depth d, a Gaussian has the weight exp(−d²/4σ²).
        let count = ladder.count.min((2.0 * (16.0 * widest / depth).log2()).max(4.0) as usize);
        let (count, last) = match self.is_mixed && count > MOST_MIXED {
            true => (MOST_MIXED, 0.5 * (0.5 * MOST_MIXED as f64).exp2() / widest),
            false => (count, f64::MAX),
        };
        let k = &k[..k.partition_point(|k| *k < last)];
        let digits = (digits + self.weight.log10()).max(2.5);
        let mut gaussians = Gaussians { widest, count, kernels: Vec::new(), range, depth, film, digits };
        let sizes: Vec<[f64; 3]> =
            greens.iter().zip(k).map(|(green, &k)| self.sizes(line, green, k)).collect();
        // The weights with which 1/k = (2/√π) ∫ exp(−k²σ²) dσ would match each kernel's size at k = 1/σ.
        let natural = [0, 1, 2].map(|kernel| {
            let weight = |sigma: f64| {
                let node = k.partition_point(|k| k * sigma < 0.75).min(k.len() - 1);
                sizes[node][kernel] * k[node] * sigma * LN_2 / PI.sqrt()
            };
            (0..count).map(|g| weight(gaussians.variance(g).sqrt())).collect::<Vec<f64>>()
        });
        let acts = if self.is_mixed {
            [Acts::ChargeOnCurl, Acts::CurlOnCharge, Acts::Charges]
        } else {
            [Acts::Charges, Acts::Currents, Acts::Charges]
        };
        for (kernel, separation) in self.separations.iter().enumerate().filter(|(_, s)| !s.terms.is_empty()) {
            let (weight, natural) =
                (|node: usize| self.weight * importance[node] / sizes[node][kernel], &natural[kernel]);
            let entry = |row: usize, g: usize| match k.get(row) {
                Some(k) => weight(row) * natural[g] * (-k * k * gaussians.variance(g)).max(-100.0).exp(),
                None => RIDGE * f64::from(row - k.len() == g),
            };
            let (factors, mut fitted) = (DMatrix::from_fn(k.len() + count, count, entry).qr(), Vec::new());
            let triangle = factors.r();
            for term in &separation.terms {
                let mut values = DVector::from_fn(k.len() + count, |row, _| {
                    term[..k.len()].get(row).map_or(0.0, |value| value * weight(row))
                });
                factors.q_tr_mul(&mut values);
                let solution = triangle
                    .solve_upper_triangular(&values.rows(0, count))
                    .expect("the ridge keeps the rank");
                fitted.push((acts[kernel], solution.iter().zip(natural).map(|(x, size)| x * size).collect()));
            }
            gaussians.kernels.extend(fitted);
        }
        gaussians
            .kernels
            .extend(acts.into_iter().zip(natural).take(2).filter(|_| self.nodes[0] == self.nodes[1]));
        self.gaussians = Some(gaussians);
    }

    /// `at` gives H at a node of this split's grid, and its |k|.
    pub fn tune<'a>(&self, line: &Line, at: impl Fn(usize) -> (&'a Green, f64)) -> Tuned {
        let value = |kernel: usize, (green, k): (&Green, f64)| self.kernels(line, green, k)[kernel];
        let parts =
            [0, 1, 2].map(|kernel| self.separations[kernel].coefficients(|node| value(kernel, at(node))));
        let weights = [0, 1, 2].map(|kernel| {
            let Some(gaussians) = self.gaussians.as_ref().filter(|_| kernel < 2 || self.has_sinks) else {
                return Vec::new();
            };
            let terms =
                || parts[kernel].iter().zip(&gaussians.kernels[parts[..kernel].iter().map(Vec::len).sum()..]);
            (0..gaussians.count).map(|g| terms().map(|(c, term)| c * term.1[g]).sum()).collect()
        });
        let [first, second, on_sinks] = parts;
        Tuned { coefficients: [first, second].concat(), on_sinks, weights }
    }

    /// The tail's TM kernel where one side is a sink, over a power of k.
    pub fn on_sinks(&self, tuned: &Tuned, k: C64, power: u32) -> C64 {
        let (Some(gaussians), kernel) = (&self.gaussians, usize::from(self.parts[1].0 == TM)) else {
            return ZERO;
        };
        let sum = match self.has_sinks {
            true => gaussians.sums(k, [&tuned.weights[0], &tuned.weights[2]]).iter().sum(),
            false => gaussians.sums(k, [&tuned.weights[kernel]])[0],
        };
        sum * k.powu(self.power - power) * self.parts[kernel].1
    }

    /// What the tail leaves of H between its nodes, at one |k|; `share` is 1 − W there.
    pub fn near(&self, tuned: &Tuned, green: &Green, k: C64, share: C64) -> [C64; 2] {
        let mut h = green.get(self.nodes[0], self.nodes[1]);
        let Some(gaussians) = &self.gaussians else {
            return h.map(|h| h * if self.is_ewald { ONE } else { share });
        };
        let [first, second] = gaussians.sums(k, [&tuned.weights[0], &tuned.weights[1]]);
        let factor = k.powu(self.power);
        let tail = [
            factor * first + if self.is_mixed { ZERO } else { second },
            second * if self.is_mixed { factor } else { ONE },
        ];
        self.parts.iter().zip(tail).for_each(|(&(pol, sign), tail)| h[pol] -= tail * sign);
        h
    }
}

/// A foil's dipoles hold a few per cent of the energy, so kernels with none, one or two of them need these shares of the
/// accuracy.
const WEAK: [f64; 3] = [1.0, 0.1, 0.03];

/// A kernel with a curl has no more Gaussians than this. Within a foil it goes as 1/R², and narrower ones would feel the rounding
/// of the point towards which its quadrature is graded.
const MOST_MIXED: usize = 34;

/// A weight of its natural size counts as a miss of this share of the tolerance.
const RIDGE: f64 = 0.3;
