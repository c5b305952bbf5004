//! Splits the kernel between two nodes into a tail, whose range in space is short, and a near part, which ends at the
//! window's end K (equations 5, 7 and 8 of the theory page).
//!
//! Between exact bases the tail is W H, with the smooth window W(|k|). Between meshes it is a sum of Gaussians that is
//! fitted to H beyond K, which is Ewald's split (1921) made to fit any layers. It acts in mixed-potential form: with H_l
//! and H_t for the components along k and across, (H_l − H_t)/k² links charges and H_t links currents. Between a patch
//! and an aperture, H/k² links the charge of each to the curl of the other. An attachment charge has no current of its
//! own in the basis, so a third kernel, H_t/k², links it to other charges.

use crate::basis::pairs::Gaussians;
use crate::basis::{Component, Element, Kernel, Role};
use crate::math::{C64, ONE, ZERO};
use crate::media::{Green, Line, TE, TM};
use crate::operator::separation::Separation;

/// The first two kernels of a split act between all functions, and this one on attachment charges.
const ON_ATTACHMENTS: usize = 2;
/// Dipoles in thick metal hold a few per cent of the energy. So a kernel between no, one or two layers of them needs
/// these shares of the accuracy.
const ACCURACY_BY_DIPOLES: [f64; 3] = [1.0, 0.1, 0.03];

/// The polarisation of H that one kernel takes, and its sign.
#[derive(Clone, Copy)]
struct Polarized {
    pol: usize,
    sign: f64,
}

#[derive(Clone)]
pub(in crate::operator) struct Split {
    pub nodes: [usize; 2],
    polarizations: [Polarized; 2],
    /// Whether it links a patch to an aperture.
    pub(super) is_mixed: bool,
    /// The power of k between H and the kernel of the charges: two, less one for each scalar.
    power: u32,
    /// Whether its tail is a sum of Gaussians, or else the windowed H.
    pub is_ewald: bool,
    /// The share of the usual accuracy that it needs.
    pub(super) accuracy: f64,
    has_attachments: bool,
    /// Of each of the three kernels.
    pub(super) separations: [Separation; 3],
    /// The fit of each term of the kernels. On one sheet, two static kernels follow, for charges and for currents.
    pub(super) gaussians: Option<Gaussians>,
}

/// A split at one frequency.
pub(in crate::operator) struct TailWeights {
    /// Of each term of the first two kernels, and of the third.
    pub coefficients: Vec<C64>,
    pub on_attachments: Vec<C64>,
    /// Of the Gaussians in each kernel.
    gaussians: [Vec<C64>; 3],
}

impl Split {
    pub(super) fn new(first: &Element, second: &Element, is_ewald: bool, has_attachments: bool) -> Self {
        let pols = if is_ewald && first.component(TM).0 == Component::Along { [TM, TE] } else { [TE, TM] };
        let is_mixed = first.aperture != second.aperture;
        let count =
            |holds: fn(Role) -> bool| [first, second].iter().filter(|element| holds(element.role)).count();
        Self {
            nodes: [first.node, second.node],
            polarizations: pols
                .map(|pol| Polarized { pol, sign: first.component(pol).1 * second.component(pol).1 }),
            is_mixed,
            power: count(|role| role != Role::ElectricDipoles) as u32,
            is_ewald,
            accuracy: ACCURACY_BY_DIPOLES[count(|role| role != Role::Sheet)],
            has_attachments: has_attachments && is_ewald && !is_mixed,
            separations: Default::default(),
            gaussians: None,
        }
    }

    /// The impedance of its sheet's own metal, which the current to an attachment charge flows in.
    fn film(&self, line: &Line) -> C64 {
        if self.has_attachments && self.nodes[0] == self.nodes[1] { line.film(self.nodes[0]) } else { ZERO }
    }

    /// The three kernels at one |k|, without the window.
    fn kernels(&self, line: &Line, green: &Green, k: f64) -> [C64; 3] {
        let h = green.get(self.nodes[0], self.nodes[1]);
        let [along, across] = self.polarizations.map(|Polarized { pol, sign }| h[pol] * sign);
        let divisor = k.powi(self.power as i32);
        let [first, second] = match (self.is_ewald, self.is_mixed) {
            (false, _) => [along, across],
            (true, false) => [(along - across) / divisor, across],
            (true, true) => [along / divisor, across / divisor],
        };
        [first, second, if self.has_attachments { (second + self.film(line)) / divisor } else { ZERO }]
    }

    /// The size against which an error in each kernel counts: that of the two sheets' own kernels.
    pub(super) fn sizes(&self, line: &Line, green: &Green, k: f64) -> [f64; 3] {
        let [a, b] = self.nodes.map(|node| green.get(node, node));
        let divisor = k.powi(self.power as i32);
        let [first, second] =
            self.polarizations.map(|Polarized { pol, .. }| (a[pol] * b[pol]).l1_norm().sqrt());
        let divided =
            |size: f64, is_divided: bool| if self.is_ewald && is_divided { size / divisor } else { size };
        [divided(first, true), divided(second, self.is_mixed), (second + self.film(line).l1_norm()) / divisor]
    }

    /// Adds terms until the kernels at one frequency are met, to 1/`importance` of their size at each |k|.
    pub(super) fn learn(&mut self, line: &Line, greens: &[Green], k: &[f64], importance: &[f64]) {
        let sample = |(green, &k): (&Green, &f64)| (self.kernels(line, green, k), self.sizes(line, green, k));
        let (values, sizes): (Vec<_>, Vec<_>) = greens.iter().zip(k).map(sample).unzip();
        let kernels = ON_ATTACHMENTS + usize::from(self.has_attachments);
        for (kernel, separation) in self.separations.iter_mut().enumerate().take(kernels) {
            let weight = |(size, importance): (&[f64; 3], &f64)| self.accuracy * importance / size[kernel];
            let weights: Vec<f64> = sizes.iter().zip(importance).map(weight).collect();
            separation.learn(values.iter().map(|value| value[kernel].im).collect(), &weights);
            separation.learn(values.iter().map(|value| value[kernel].re).collect(), &weights);
        }
    }

    /// The number of terms between all functions.
    pub fn terms(&self) -> usize {
        self.separations[..ON_ATTACHMENTS].iter().map(|separation| separation.terms.len()).sum()
    }

    /// The same with those on attachment charges. The static kernels come after these.
    pub fn terms_with_attachments(&self) -> usize {
        self.terms() + self.separations[ON_ATTACHMENTS].terms.len()
    }

    /// The terms times the `window`, for the exact bases.
    pub(super) fn windowed(&self, elements: [&Element; 2], window: &[f64]) -> Vec<Kernel> {
        let mut kernels = Vec::new();
        for (separation, Polarized { pol, .. }) in self.separations.iter().zip(self.polarizations) {
            let components = elements.map(|element| element.component(pol).0);
            for term in &separation.terms {
                kernels.push(Kernel {
                    components,
                    values: term.iter().zip(window).map(|(t, w)| t * w).collect(),
                });
            }
        }
        kernels
    }

    /// Its weights at one frequency. `sample` gives H at a node of its grid, and that |k|.
    pub(super) fn weights<'a>(&self, line: &Line, sample: impl Fn(usize) -> (&'a Green, f64)) -> TailWeights {
        let terms = [0, 1, ON_ATTACHMENTS].map(|kernel| {
            self.separations[kernel].coefficients(|node| {
                let (green, k) = sample(node);
                self.kernels(line, green, k)[kernel]
            })
        });
        let gaussians = [0, 1, ON_ATTACHMENTS].map(|kernel| {
            let is_used = kernel != ON_ATTACHMENTS || self.has_attachments;
            let Some(gaussians) = self.gaussians.as_ref().filter(|_| is_used) else { return Vec::new() };
            let fits = &gaussians.kernels[terms[..kernel].iter().map(Vec::len).sum()..];
            let weight =
                |g: usize| terms[kernel].iter().zip(fits).map(|(term, (_, fit))| term * fit[g]).sum();
            (0..gaussians.count).map(weight).collect()
        });
        let [first, second, on_attachments] = terms;
        TailWeights { coefficients: [first, second].concat(), on_attachments, gaussians }
    }

    /// The tail's TM kernel where one side is an attachment charge, over a power of k.
    pub fn on_attachments(&self, weights: &TailWeights, k: C64, power: u32) -> C64 {
        let Some(gaussians) = &self.gaussians else { return ZERO };
        let kernel = usize::from(self.polarizations[1].pol == TM);
        let sum = match self.has_attachments {
            true => {
                gaussians.sums(k, [&weights.gaussians[0], &weights.gaussians[ON_ATTACHMENTS]]).iter().sum()
            }
            false => gaussians.sums(k, [&weights.gaussians[kernel]])[0],
        };
        sum * k.powu(self.power - power) * self.polarizations[kernel].sign
    }

    /// What the tail leaves of H between its nodes, at one |k|; `near_share` is 1 − W there.
    pub(super) fn near(&self, weights: &TailWeights, green: &Green, k: C64, near_share: C64) -> [C64; 2] {
        let mut h = green.get(self.nodes[0], self.nodes[1]);
        let Some(gaussians) = &self.gaussians else {
            return h.map(|h| h * if self.is_ewald { ONE } else { near_share });
        };
        let [first, second] = gaussians.sums(k, [&weights.gaussians[0], &weights.gaussians[1]]);
        let factor = k.powu(self.power);
        let tail = match self.is_mixed {
            true => [factor * first, second * factor],
            false => [factor * first + second, second],
        };
        for (Polarized { pol, sign }, tail) in self.polarizations.into_iter().zip(tail) {
            h[pol] -= tail * sign;
        }
        h
    }
}
