//! Zernike's polynomials Rₙᵐ(ρ) cos mθ and Rₙᵐ(ρ) sin mθ on a disk of the radius a.
//!
//! Their transforms are 2πa² jⁿ Jₙ₊₁(ka)/(ka) times cos mα or sin mα, where α is the direction of k.

use std::f64::consts::PI;

use faer::Mat;

use super::{CrossSection, asymptotic_phase};
use crate::basis::Count;
use crate::lattice::Wavevector;
use crate::math::{C64, ONE, Vec2, ZERO, bessel, j_power};

struct Zernike {
    degree: usize,
    /// Around the axis.
    order: usize,
    is_sine: bool,
    /// What makes its square's integral one.
    scale: f64,
}

pub(crate) struct DiskSection {
    radius: f64,
    /// The highest of each.
    degree: usize,
    order: usize,
    functions: Vec<Zernike>,
    are_fine: Vec<bool>,
}

impl DiskSection {
    /// Up to a degree, and to an order around the axis.
    pub fn new(radius: f64, degree: Count, order: Count) -> Self {
        let mut functions = Vec::new();
        let mut are_fine = Vec::new();
        for n in 0..=degree.fine {
            for m in (n % 2..=n.min(order.fine)).step_by(2) {
                let scale = ((n + 1) as f64 * if m == 0 { 1.0 } else { 2.0 } / PI).sqrt() / radius;
                for is_sine in [false, true].into_iter().take(1 + m.min(1)) {
                    functions.push(Zernike { degree: n, order: m, is_sine, scale });
                    are_fine.push(n > degree.coarse || m > order.coarse);
                }
            }
        }
        Self { radius, degree: degree.fine, order: order.fine, functions, are_fine }
    }
}

impl CrossSection for DiskSection {
    fn are_fine(&self) -> &[bool] {
        &self.are_fine
    }

    fn transform(&self, waves: &[Wavevector]) -> Mat<C64> {
        // A column for each degree, and for the cosine and the sine of each order.
        let mut radial = Mat::<C64>::zeros(waves.len(), self.degree + 1);
        let mut angular = Mat::<C64>::zeros(waves.len(), 2 * self.order + 2);
        let mut bessels = vec![ZERO; self.degree + 3];
        let mut last = C64::from(f64::NAN);
        for (row, wave) in waves.iter().enumerate() {
            if std::mem::replace(&mut last, wave.radial) != wave.radial {
                bessel::fill_any_j(wave.radial * self.radius, &mut bessels);
            }
            for n in 0..=self.degree {
                radial[(row, n)] =
                    (bessels[n] + bessels[n + 2]) * (PI * self.radius.powi(2) / (n + 1) as f64);
            }
            let [mut cos, mut sin] = [ONE, ZERO];
            for m in 0..=self.order {
                angular[(row, 2 * m)] = cos;
                angular[(row, 2 * m + 1)] = sin;
                [cos, sin] = [cos * wave.cos - sin * wave.sin, sin * wave.cos + cos * wave.sin];
            }
        }
        let mut out = Mat::zeros(waves.len(), self.functions.len());
        for (column, &Zernike { degree, order, is_sine, scale }) in self.functions.iter().enumerate() {
            let factor = j_power(degree) * scale;
            let parts = radial
                .col_as_slice(degree)
                .iter()
                .zip(angular.col_as_slice(2 * order + usize::from(is_sine)));
            for (out, (radial, angular)) in out.col_as_slice_mut(column).iter_mut().zip(parts) {
                *out = factor * radial * angular;
            }
        }
        out
    }

    fn work(&self, _: f64) -> f64 {
        50.0 * self.size() as f64
    }

    fn asymptotic_from(&self) -> f64 {
        asymptotic_phase(self.degree) / self.radius
    }

    fn values(&self, point: Vec2) -> Vec<f64> {
        let rho = (point.norm() / self.radius).min(1.0);
        let angle = point.y.atan2(point.x);
        // Rₙᵐ = ρ (Rₙ₋₁^|m−1| + Rₙ₋₁^(m+1)) − Rₙ₋₂ᵐ
        let mut radial = vec![vec![0.0; self.degree + 2]; self.degree + 1];
        radial[0][0] = 1.0;
        for n in 1..=self.degree {
            for m in (n % 2..=n).step_by(2) {
                let before = if n >= 2 { radial[n - 2][m] } else { 0.0 };
                radial[n][m] = rho * (radial[n - 1][m.abs_diff(1)] + radial[n - 1][m + 1]) - before;
            }
        }
        let value = |&Zernike { degree, order, is_sine, scale }: &Zernike| {
            let phase = order as f64 * angle;
            scale * radial[degree][order] * if is_sine { phase.sin() } else { phase.cos() }
        };
        self.functions.iter().map(value).collect()
    }
}
