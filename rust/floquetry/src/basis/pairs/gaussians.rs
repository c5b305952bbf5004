//! Radial kernels as sums of Gaussians: ψ(k) = Σ w exp(−k²σ²), which in space is G(R) = Σ w exp(−R²/4σ²)/4πσ².
//!
//! A Gaussian separates in x and y. Each σ² is half the one before, so each Gaussian is the square of the last.

use std::f64::consts::PI;

use crate::math::{C64, ZERO};

/// What a kernel links, in the first basis and in the second. With ρ = ∇·f, the curl is ẑ·∇ × f.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Acts {
    Charges,
    Currents,
    ChargeOnCurl,
    CurlOnCharge,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Gaussians {
    /// The first σ.
    pub widest: f64,
    pub count: usize,
    /// The weights w of each kernel.
    pub kernels: Vec<(Acts, Vec<f64>)>,
    /// Beyond this distance the kernels vanish.
    pub range: f64,
    /// The distance between the two sheets, and the smallest length in the layers beside them.
    pub depth: f64,
    pub film: f64,
    /// The accuracy that their integrals aim at.
    pub digits: f64,
}

/// σ² of one of the Gaussians that start at this σ.
pub(super) fn variance(widest: f64, index: usize) -> f64 {
    widest * widest * 0.5_f64.powi(index as i32)
}

impl Gaussians {
    /// σ²
    pub fn variance(&self, index: usize) -> f64 {
        variance(self.widest, index)
    }

    /// The last σ, below which the kernels are smooth.
    pub(super) fn narrowest(&self) -> f64 {
        self.variance(self.count - 1).sqrt()
    }

    /// The weights in space.
    pub(super) fn spatial(&self, kernel: usize) -> Vec<f64> {
        self.kernels[kernel].1.iter().enumerate().map(|(g, w)| w / (4.0 * PI * self.variance(g))).collect()
    }

    /// Whether they link a patch and an aperture, and so need the Gaussians' slopes.
    pub(super) fn is_mixed(&self) -> bool {
        self.kernels.iter().any(|kernel| matches!(kernel.0, Acts::ChargeOnCurl | Acts::CurlOnCharge))
    }

    /// Σ w exp(−k²σ²) for several sets of weights.
    pub fn sums<const N: usize>(&self, k: C64, weights: [&Vec<C64>; N]) -> [C64; N] {
        let x = -k * k * self.variance(self.count - 1);
        // exp x − 1 keeps its precision when it is squared.
        let mut less_one =
            if x.l1_norm() < 1e-4 { x * (1.0 + 0.5 * x * (1.0 + x / 3.0)) } else { x.exp() - 1.0 };
        let mut sums = [ZERO; N];
        for g in (0..self.count).rev() {
            sums.iter_mut().zip(weights).for_each(|(sum, weights)| *sum += weights[g] * (less_one + 1.0));
            less_one *= less_one + 2.0;
        }
        sums
    }

    /// Whether they are another's, but for rounding.
    pub fn matches(&self, other: &Self) -> bool {
        let close = |(acts, a): &(Acts, Vec<f64>), (others, b): &(Acts, Vec<f64>)| {
            acts == others && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-12 * a.abs())
        };
        let sizes =
            |of: &Self| (of.widest, of.count, of.kernels.len(), of.range, of.depth, of.film, of.digits);
        sizes(self) == sizes(other) && self.kernels.iter().zip(&other.kernels).all(|(a, b)| close(a, b))
    }
}
