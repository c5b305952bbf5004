//! Chebyshev series of entire functions of k: quick to evaluate, also for the complex k of a leaky wave.

use std::f64::consts::PI;

use faer::Mat;

use crate::math::linalg::product;
use crate::math::{C64, ONE};

pub(crate) struct Table {
    /// The largest k that the series is meant for.
    pub limit: f64,
    /// One row per term, one column per function.
    coefficients: Mat<f64>,
}

/// The series reaches past 0 and the limit, since its continuation is poor near its own ends.
const MIDDLE: f64 = 0.5;
const HALF: f64 = 0.62;

impl Table {
    /// For transforms of a shape of this radius. `values` must take negative k too.
    pub fn new(limit: f64, radius: f64, values: impl Fn(f64) -> Vec<f64>) -> Self {
        let phase = HALF * limit * radius;
        let terms = (phase + 7.0 * phase.cbrt()) as usize + 7;
        let angle = |i: usize| PI * (i as f64 + 0.5) / terms as f64;
        let rows: Vec<_> = (0..terms).map(|i| values(limit * (MIDDLE + HALF * angle(i).cos()))).collect();
        let samples = Mat::from_fn(terms, rows[0].len(), |i, f| rows[i][f]);
        let weight = |n: usize| if n == 0 { 1.0 } else { 2.0 } / terms as f64;
        let analysis = Mat::from_fn(terms, terms, |n, i| weight(n) * (n as f64 * angle(i)).cos());
        Self { limit, coefficients: product(analysis.as_ref(), samples.as_ref()) }
    }

    /// One row per k, one column per function.
    pub fn at(&self, k: &[C64]) -> Mat<C64> {
        let complex = k.iter().any(|k| k.im != 0.0);
        let mut polynomials = Mat::zeros(self.coefficients.nrows(), k.len() * if complex { 2 } else { 1 });
        for (i, value) in k.iter().enumerate() {
            let x = (value / self.limit - MIDDLE) / HALF;
            let (mut current, mut next) = (ONE, x);
            for n in 0..polynomials.nrows() {
                polynomials[(n, i)] = current.re;
                if complex {
                    polynomials[(n, i + k.len())] = current.im;
                }
                (current, next) = (next, 2.0 * x * next - current);
            }
        }
        let parts = product(polynomials.transpose(), self.coefficients.as_ref());
        let value =
            |i: usize, f: usize| C64::new(parts[(i, f)], if complex { parts[(i + k.len(), f)] } else { 0.0 });
        Mat::from_fn(k.len(), parts.ncols(), value)
    }
}
