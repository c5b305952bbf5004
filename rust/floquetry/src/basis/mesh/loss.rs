//! A sheet impedance z on a mesh adds z ∫ fₘ·fₙ dA.
//!
//! In a good conductor the current peaks as 1/√x down to x ≈ 2z/jk₀ from the edge, far inside the outermost layer.
//! The loss in that peak is the layer's own times a logarithm. Around an aperture the line carries z, and only this
//! term is left, with the current 2 ∇·f/jk₀ beside the edge.

use faer::{Mat, MatMut};

use super::{MeshBasis, Piece};
use crate::math::linalg::add_product;
use crate::math::{C64, J, Vec2};

/// Matches the logarithm to meshes that resolve the peak.
const PEAK: f64 = 0.4;

pub(crate) struct MeshLoss {
    pieces: Vec<Piece>,
    shifts: Vec<Vec2>,
    /// Between pieces: over all cells, and over the outermost layer.
    whole: Mat<f64>,
    rim: Mat<f64>,
    /// The typical thickness of that layer.
    thickness: f64,
    aperture: bool,
}

impl MeshLoss {
    pub fn new(basis: &MeshBasis, aperture: bool) -> Self {
        let cells = &basis.mesh.cells;
        let sources = if aperture { std::slice::from_ref(&basis.charge) } else { &basis.current };
        let gram = |counts: &dyn Fn(usize) -> bool| {
            let mut sum = Mat::zeros(basis.pieces.len(), basis.pieces.len());
            for m in sources {
                let density = |i: usize, n: usize| if counts(i) { m[(i, n)] / cells[i].area } else { 0.0 };
                let densities = Mat::from_fn(m.nrows(), m.ncols(), density);
                add_product(sum.get_mut(..m.ncols(), ..m.ncols()), 1.0, m.transpose(), densities.as_ref());
            }
            sum
        };
        let rim =
            || cells.iter().filter(|cell| cell.rim > 0.0).map(|cell| (cell.area / cell.rim, cell.rim.ln()));
        let length = rim().map(|(length, _)| length).sum::<f64>().max(f64::MIN_POSITIVE);
        Self {
            pieces: basis.pieces.clone(),
            shifts: basis.shifts.clone(),
            whole: gram(&|_| !aperture),
            aperture,
            rim: gram(&|cell| cells[cell].rim > 0.0),
            thickness: (rim().map(|(length, log)| length * log).sum::<f64>() / length).exp(),
        }
    }

    /// Adds the term for z = Z/η₀ to the basis's block.
    pub fn add(&self, z: C64, k0: f64, kt: [C64; 2], mut block: MatMut<'_, C64>) {
        // A capacitive film has no such peak.
        let sharpness = PEAK * J * k0 * self.thickness / (2.0 * z);
        let peak = 0.25 * z * (1.0 + C64::new(sharpness.re.max(0.0), sharpness.im)).ln();
        let peak = if peak.is_finite() { peak } else { C64::default() };
        let peak = if self.aperture { 4.0 * peak / (k0 * k0) } else { peak };
        let phases: Vec<C64> = self.shifts.iter().map(|s| (J * (kt[0] * s.x + kt[1] * s.y)).exp()).collect();
        for (j, second) in self.pieces.iter().enumerate() {
            let phases: Vec<C64> = phases.iter().map(|phase| phases[second.shift] / phase).collect();
            for (i, first) in self.pieces.iter().enumerate() {
                let term = z * self.whole[(i, j)] + peak * self.rim[(i, j)];
                block[(first.function, second.function)] += term * phases[first.shift];
            }
        }
    }
}
