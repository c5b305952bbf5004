//! Bases for the mouth of a guide, and their sums over the guide's modes.
//!
//! The guide adds Σ Y(k_c) c cᵀ to the matrix, where c holds each function's overlap with a mode. The sum converges
//! as slowly as that over harmonics. Beyond a smooth window in k_c its terms vary so gently that it equals an
//! integral (Poisson), in which each edge of the mouth sees only the wall that it stands on.

mod drawn;
mod rectangular;
mod round;
mod series;

use std::sync::Arc;

pub(crate) use drawn::{DrawnModes, DrawnMouth, ModeValue};
use faer::Mat;
pub(crate) use rectangular::RectangularMouth;
pub(crate) use round::RoundMouth;

use super::Basis;
use crate::guides::{Mode, Section};
use crate::{Monitor, Result};

/// The functions on the opening of a guide, which is its whole section or an iris.
pub(crate) trait Mouth: Send + Sync {
    fn basis(&self) -> Arc<dyn Basis>;

    /// ∫ (ẑ × f)·e dA for every function.
    fn overlaps(&self, mode: &Mode) -> Vec<f64>;

    fn far_sums(&self, far: &FarModes<'_>) -> Result<FarSums>;
}

/// The sums Σ ψ(k_c) c cᵀ that are wanted, over the TE and over the TM modes with k_c from `limit` upwards.
pub(crate) struct FarModes<'a> {
    pub limit: f64,
    pub digits: f64,
    /// The number of kernels ψ for each kind of mode.
    pub count: usize,
    /// Writes those of TE, then those of TM, at k_c. They are smooth from half the limit upwards.
    pub kernels: &'a dyn Fn(f64, &mut [f64]),
    pub monitor: &'a Monitor,
}

/// The entries that symmetry leaves, and their values: one row per entry, one column per kernel.
pub(crate) struct FarSums {
    pub entries: Vec<(usize, usize)>,
    pub values: Mat<f64>,
}

/// Edges closer to their wall than this share of the guide's breadth stand on it.
const FLUSH: f64 = 1e-6;

/// How far each edge of a concentric opening stands from its wall; zero if it is flush.
pub(crate) fn lips(guide: Section, opening: Section) -> Option<[f64; 2]> {
    let (lips, breadth) = match (guide, opening) {
        (Section::Round(walls), Section::Round(radii)) => {
            ([radii[0] - walls[0], walls[1] - radii[1]], walls[1])
        }
        (Section::Rectangular(walls), Section::Rectangular(size)) => {
            ([0, 1].map(|i| 0.5 * (walls[i] - size[i])), walls[0].max(walls[1]))
        }
        _ => return None,
    };
    Some(lips.map(|lip| if lip.abs() < FLUSH * breadth { 0.0 } else { lip }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;
    use crate::basis::rectangle::RectangleBasis;
    use crate::basis::round::RoundBasis;
    use crate::basis::{Count, Edge};
    use crate::guides::{Guide, Kind};

    /// A kernel that dies well beyond the window can also be summed mode by mode.
    #[test]
    fn the_integral_equals_the_sum_over_modes() -> Result<()> {
        let circle = Shape::circle(1.0)?;
        let coax = Shape::ring(0.3, 1.0)?;
        let oblong = Shape::rectangle(2.0, 1.5)?.rotated(100.0)?;
        let cases = [
            (&circle, circle.clone(), Edge::Wedge),
            (&circle, Shape::circle(0.7)?, Edge::Knife),
            (&circle, Shape::ring(0.2, 1.0)?, Edge::Knife),
            (&circle, Shape::circle(0.7)?, Edge::Wedge),
            (&oblong, Shape::rectangle(1.4, 1.0)?.rotated(100.0)?, Edge::Wedge),
            (&coax, coax.clone(), Edge::Wedge),
            (&coax, Shape::ring(0.3, 0.85)?, Edge::Knife),
            (&oblong, oblong.clone(), Edge::Wedge),
            (&oblong, Shape::rectangle(1.4, 1.5)?.rotated(100.0)?, Edge::Knife),
        ];
        let counts = [Count { fine: 4, coarse: 4 }; 5];
        let kernel = |k: f64| k * (-(k / 75.0).powi(4)).exp();
        for (shape, opening, edge) in cases {
            let guide = Guide::new(shape)?;
            let mouth: Box<dyn Mouth> = match (guide.section, Guide::new(&opening)?.section) {
                (Section::Round(walls), Section::Round(radii)) => {
                    Box::new(RoundMouth::new(walls, radii, || {
                        Ok(Arc::new(RoundBasis::of(radii, edge, &counts, 9.0, 10.0)))
                    })?)
                }
                (Section::Rectangular(walls), Section::Rectangular(size)) => {
                    let basis = RectangleBasis::new(size, opening.rotation_deg, edge, [counts[0]; 2]);
                    Box::new(RectangularMouth::new(walls, size, opening.rotation_deg, Arc::new(basis)))
                }
                _ => unreachable!(),
            };
            let kernels = |k: f64, out: &mut [f64]| out.fill(kernel(k));
            let far = FarModes {
                limit: 5.0,
                digits: 6.0,
                count: 1,
                kernels: &kernels,
                monitor: &Monitor::default(),
            };
            let FarSums { entries, values } = mouth.far_sums(&far)?;
            let mut sums = Mat::<f64>::zeros(entries.len(), 2);
            for mode in guide.modes_below(150.0)?.iter().filter(|mode| mode.cutoff_wavenumber() >= far.limit)
            {
                let c = mouth.overlaps(mode);
                let weight = kernel(mode.cutoff_wavenumber());
                let column = sums.col_as_slice_mut(usize::from(mode.kind() == Kind::Tm));
                column.iter_mut().zip(&entries).for_each(|(sum, &(i, j))| *sum += weight * c[i] * c[j]);
            }
            let miss = (&sums - values).norm_max() / sums.norm_max();
            assert!(miss < 1e-5, "{opening:?}: {miss}");
        }
        Ok(())
    }
}
