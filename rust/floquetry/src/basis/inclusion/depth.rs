//! Orthonormal Legendre polynomials bₙ(z) through a slab, and their shares in its [modes](SlabBasis) vₘ and dₘ.

use faer::Mat;

use crate::basis::polygon::Crowding;
use crate::basis::via::SlabBasis;
use crate::math::graded::gauss;
use crate::math::quadrature::legendre;

pub(crate) struct DepthBasis {
    /// The number of polynomials.
    pub size: usize,
    thickness: f64,
    /// With the functions of the slab's vias, if it has any.
    pub modes: SlabBasis,
    /// ∫ bₙ dₘ dz, which a current in the plane drives, and ∫ bₙ vₘ dz for one along z: a row for each mode.
    pub in_odd_modes: Mat<f64>,
    pub in_even_modes: Mat<f64>,
}

impl DepthBasis {
    /// The slab's `modes` hold these polynomials exactly if there are three for each.
    pub fn new(thickness: f64, size: usize, modes: SlabBasis) -> Self {
        let count = modes.eigenvalues.len();
        let mut basis = Self {
            size,
            thickness,
            modes,
            in_odd_modes: Mat::zeros(count, size),
            in_even_modes: Mat::zeros(count, size),
        };
        let crowding = Crowding([true; 2]);
        for (t, weight) in gauss((count + 3 * size) / 2 + 4) {
            let depth = 0.5 * thickness * (1.0 + crowding.at(t));
            let length = 0.5 * thickness * crowding.slope(t) * weight;
            let modes = basis.modes.modes_at(depth);
            for (n, value) in basis.values(depth).into_iter().enumerate() {
                for (m, mode) in modes.iter().enumerate() {
                    basis.in_odd_modes[(m, n)] += length * value * mode.odd;
                    basis.in_even_modes[(m, n)] += length * value * mode.even;
                }
            }
        }
        basis
    }

    /// Each polynomial at a depth behind the front face.
    pub fn values(&self, depth: f64) -> Vec<f64> {
        let polynomials = legendre((2.0 * depth / self.thickness - 1.0).clamp(-1.0, 1.0)).take(self.size);
        polynomials.enumerate().map(|(n, p)| p * ((2 * n + 1) as f64 / self.thickness).sqrt()).collect()
    }
}
