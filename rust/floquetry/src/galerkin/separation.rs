//! Separates frequency from wavenumber in the tail: H(k, f) ≈ Σₚ cₚ(f) ψₚ(k), by empirical interpolation.
//!
//! The ψₚ are real, and are chosen from H itself until it is matched at every training frequency. The cₚ then
//! follow from H at one k per term. For plain dielectrics this is the quasi-static series in k₀², but it needs no
//! expansion by hand, and holds for thin films, loss and any dispersion.

use crate::math::C64;

#[derive(Debug, Clone, Default)]
pub(super) struct Separation {
    /// The node at which each term is one, and all later terms zero.
    pub pivots: Vec<usize>,
    /// Each term at every node.
    pub terms: Vec<Vec<f64>>,
}

impl Separation {
    /// Adds a term if `sample` is missed by more than 1/`weights` at any node.
    pub fn learn(&mut self, mut sample: Vec<f64>, weights: &[f64]) {
        for (&pivot, term) in self.pivots.iter().zip(&self.terms) {
            let coefficient = sample[pivot];
            sample.iter_mut().zip(term).for_each(|(value, term)| *value -= coefficient * term);
        }
        let misses = sample.iter().zip(weights).map(|(value, weight)| (value * weight).abs()).enumerate();
        let (pivot, miss) = misses.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        if miss > 1.0 {
            self.pivots.push(pivot);
            self.terms.push(sample.iter().map(|value| value / sample[pivot]).collect());
        }
    }

    /// The cₚ, from H at a node.
    pub fn coefficients(&self, at: impl Fn(usize) -> C64) -> Vec<C64> {
        let mut coefficients: Vec<C64> = Vec::with_capacity(self.pivots.len());
        for &pivot in &self.pivots {
            let known: C64 = coefficients.iter().zip(&self.terms).map(|(c, term)| c * term[pivot]).sum();
            coefficients.push(at(pivot) - known);
        }
        coefficients
    }
}
