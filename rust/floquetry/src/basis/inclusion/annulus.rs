//! Polynomials Rₙ(ρ) times cos mθ and sin mθ between two circles, with ∫ Rₙ Rₙ′ ρ dρ = δₙₙ′.
//!
//! Their transforms are 2π jᵐ ∫ Rₙ(ρ) Jₘ(kρ) ρ dρ times cos mα or sin mα, where α is the direction of k.

use std::f64::consts::PI;

use faer::Mat;
use nalgebra::{DMatrix, DVector};

use super::{CrossSection, asymptotic_phase, node_count};
use crate::basis::Count;
use crate::lattice::Wavevector;
use crate::math::graded::gauss;
use crate::math::quadrature::legendre;
use crate::math::{C64, ONE, Vec2, ZERO, bessel, j_power};

struct Function {
    degree: usize,
    /// Around the axis.
    order: usize,
    is_sine: bool,
}

impl Function {
    /// What makes the integral of its cosine's or sine's square one.
    fn scale(&self) -> f64 {
        (if self.order == 0 { 0.5 } else { 1.0 } / PI).sqrt()
    }
}

pub(crate) struct AnnulusSection {
    /// The mean of its radii, and half of their difference.
    middle: f64,
    half: f64,
    /// The highest order.
    order: usize,
    /// A row for each Rₙ, with its shares of Legendre's polynomials.
    mixing: DMatrix<f64>,
    functions: Vec<Function>,
    are_fine: Vec<bool>,
}

impl AnnulusSection {
    /// With so many polynomials across it, and up to an order around the axis.
    pub fn new([inner, outer]: [f64; 2], across: Count, order: Count) -> Self {
        let (middle, half, size) = (0.5 * (outer + inner), 0.5 * (outer - inner), across.fine);
        let mut overlaps = DMatrix::zeros(size, size);
        for (x, weight) in gauss(size + 1) {
            let values = DVector::from_iterator(size, legendre(x).take(size));
            overlaps += &values * values.transpose() * (weight * half * (middle + half * x));
        }
        let factor = overlaps.cholesky().expect("polynomials are independent").l();
        let mixing =
            factor.solve_lower_triangular(&DMatrix::identity(size, size)).expect("the factor is regular");

        let mut functions = Vec::new();
        for (degree, order) in (0..size).flat_map(|n| (0..=order.fine).map(move |m| (n, m))) {
            let kinds = [false, true].into_iter().take(1 + order.min(1));
            functions.extend(kinds.map(|is_sine| Function { degree, order, is_sine }));
        }
        let are_fine =
            functions.iter().map(|own| own.degree >= across.coarse || own.order > order.coarse).collect();
        Self { middle, half, order: order.fine, mixing, functions, are_fine }
    }

    /// Each Rₙ at ρ = middle + x half.
    fn radial(&self, x: f64) -> DVector<f64> {
        let size = self.mixing.nrows();
        &self.mixing * DVector::from_iterator(size, legendre(x).take(size))
    }
}

impl CrossSection for AnnulusSection {
    fn are_fine(&self) -> &[bool] {
        &self.are_fine
    }

    fn transform(&self, waves: &[Wavevector]) -> Mat<C64> {
        let size = self.mixing.nrows();
        let longest = waves.iter().map(|wave| wave.radial.norm()).fold(0.0, f64::max);
        let weighted = |(x, weight): (f64, f64)| {
            let rho = self.middle + self.half * x;
            (rho, self.radial(x) * (2.0 * PI * weight * self.half * rho))
        };
        let rule = gauss(node_count(size + self.order, longest, self.half));
        let nodes = Vec::from_iter(rule.into_iter().map(weighted));

        let mut bessels = vec![ZERO; self.order + 2];
        // For the last |k|: a row for each degree, and a column for each order.
        let mut integrals = Mat::<C64>::zeros(size, self.order + 1);
        let mut last = C64::from(f64::NAN);
        let mut angular = vec![[ONE, ZERO]; self.order + 1];
        let mut out = Mat::zeros(waves.len(), self.functions.len());
        for (row, wave) in waves.iter().enumerate() {
            if std::mem::replace(&mut last, wave.radial) != wave.radial {
                integrals.fill(ZERO);
                for (rho, weights) in &nodes {
                    bessel::fill_any_j(wave.radial * rho, &mut bessels);
                    for (order, bessel) in bessels[..=self.order].iter().enumerate() {
                        let sums = integrals.col_as_slice_mut(order).iter_mut();
                        sums.zip(weights).for_each(|(sum, weight)| *sum += bessel * weight);
                    }
                }
            }
            for m in 1..=self.order {
                let [cos, sin] = angular[m - 1];
                angular[m] = [cos * wave.cos - sin * wave.sin, sin * wave.cos + cos * wave.sin];
            }
            for (column, own) in self.functions.iter().enumerate() {
                out[(row, column)] = j_power(own.order)
                    * own.scale()
                    * integrals[(own.degree, own.order)]
                    * angular[own.order][usize::from(own.is_sine)];
            }
        }
        out
    }

    fn work(&self, _: f64) -> f64 {
        70.0 * self.size() as f64
    }

    fn asymptotic_from(&self) -> f64 {
        let across = asymptotic_phase(self.mixing.nrows() - 1) / self.half;
        across.max(asymptotic_phase(self.order) / (self.middle + self.half))
    }

    fn values(&self, point: Vec2) -> Vec<f64> {
        let radial = self.radial(((point.norm() - self.middle) / self.half).clamp(-1.0, 1.0));
        let value = |own: &Function| {
            let phase = own.order as f64 * point.y.atan2(point.x);
            own.scale() * radial[own.degree] * if own.is_sine { phase.sin() } else { phase.cos() }
        };
        self.functions.iter().map(value).collect()
    }
}
