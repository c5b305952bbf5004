//! The functions of the current that an inclusion adds to its layer (equation 26 of the theory page).
//!
//! Each is a direction x, y or z, times a function of the [cross-section](CrossSection), times a Legendre polynomial
//! [along z](DepthBasis). All are orthonormal, and none need be continuous.

mod annulus;
mod depth;
mod disk;
mod quads;

pub(crate) use annulus::AnnulusSection;
pub(crate) use depth::DepthBasis;
pub(crate) use disk::DiskSection;
use faer::Mat;
pub(crate) use quads::QuadSection;

use crate::lattice::Wavevector;
use crate::math::{C64, Vec2};

/// Real, orthonormal functions on the cross-section of an inclusion.
pub(crate) trait CrossSection: Send + Sync {
    /// For each function, whether the level before lacks it.
    fn are_fine(&self) -> &[bool];

    /// ∫ φ exp(+j k·r) dA about its centre: a row for each wave, and a column for each function.
    fn transform(&self, waves: &[Wavevector]) -> Mat<C64>;

    /// About how many operations that takes for one wave of this |k|.
    fn work(&self, k: f64) -> f64;

    /// The |k| from which those transforms are little more than the waves from its edges.
    fn asymptotic_from(&self) -> f64;

    /// Each function at a point on it or on its edge, which is measured from its centre.
    fn values(&self, point: Vec2) -> Vec<f64>;

    /// The number of functions.
    fn size(&self) -> usize {
        self.are_fine().len()
    }
}

/// The |k| times a half-width from which polynomials of a degree are resolved up to its ends.
fn asymptotic_phase(degree: usize) -> f64 {
    crate::fitted::inclusion_orders::least_phase()
        + crate::fitted::inclusion_orders::phase_per_degree() * degree.pow(2) as f64
}

/// The nodes that integrate so many polynomials against exp(j k x) over a half-length, to about 1e-7.
fn node_count(size: usize, k: f64, half: f64) -> usize {
    let phase = 1.1 * k * half;
    (0.5 * (size as f64 + phase) + 2.5 * phase.cbrt()) as usize + 5
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::Count;
    use crate::basis::polygon::{Crowding, Quad};
    use crate::geometry::Arc;
    use crate::math::graded::gauss;

    /// Checks the overlaps and the transforms of a section against a rule, whose points have their areas.
    fn check(section: &dyn CrossSection, rule: &[(Vec2, f64)]) {
        let k = Vec2::new(7.0, -11.0);
        let transforms = section.transform(&[Wavevector::real(k)]);
        let values: Vec<Vec<f64>> = rule.iter().map(|(point, _)| section.values(*point)).collect();
        for i in 0..section.size() {
            let sum: C64 =
                rule.iter().zip(&values).map(|((at, area), v)| C64::cis(k.dot(at)) * area * v[i]).sum();
            assert!((sum - transforms[(0, i)]).norm() < 1e-6, "transform {i}");
            for j in 0..=i {
                let overlap: f64 = rule.iter().zip(&values).map(|((_, area), v)| area * v[i] * v[j]).sum();
                assert!((overlap - f64::from(i == j)).abs() < 1e-6, "overlap {i} {j}");
            }
        }
    }

    fn square_rule() -> impl Iterator<Item = (f64, f64, f64)> {
        gauss(50).into_iter().flat_map(|(x, a)| gauss(50).into_iter().map(move |(y, b)| (x, y, a * b)))
    }

    #[test]
    fn a_disk_is_orthonormal_and_has_its_transforms() {
        let polar = |(x, y, weight): (f64, f64, f64)| {
            let (radius, angle) = (0.4 * (1.0 + x), std::f64::consts::PI * y);
            (Vec2::new(angle.cos(), angle.sin()) * radius, weight * 0.4 * std::f64::consts::PI * radius)
        };
        let section = DiskSection::new(0.8, Count { fine: 7, coarse: 5 }, Count { fine: 4, coarse: 3 });
        check(&section, &Vec::from_iter(square_rule().map(polar)));
    }

    #[test]
    fn an_annulus_is_orthonormal_and_has_its_transforms() {
        let polar = |(x, y, weight): (f64, f64, f64)| {
            let (radius, angle) = (0.5 + 0.3 * x, std::f64::consts::PI * y);
            (Vec2::new(angle.cos(), angle.sin()) * radius, weight * 0.3 * std::f64::consts::PI * radius)
        };
        let section =
            AnnulusSection::new([0.2, 0.8], Count { fine: 5, coarse: 3 }, Count { fine: 4, coarse: 2 });
        check(&section, &Vec::from_iter(square_rule().map(polar)));
    }

    #[test]
    fn quadrilaterals_are_orthonormal_and_have_their_transforms() {
        let skew = [[-0.5, -0.4], [0.7, -0.3], [0.4, 0.5], [-0.6, 0.3]];
        let upright = [[-0.2, -0.4], [0.7, -0.4], [0.7, 0.5], [-0.2, 0.5]];
        for (corners, bulge) in [(skew, 0.1), (upright, 0.0)] {
            let side = |i: usize| Arc { ends: [corners[i].into(), corners[(i + 1) % 4].into()], bulge };
            let quad = Quad::new(std::array::from_fn(side), [Crowding([false; 2]); 2]);
            let mapped = |(x, y, weight): (f64, f64, f64)| {
                let [point, along, across] = quad.at(x, y);
                (point, weight * along.perp(&across))
            };
            let counts = [Count { fine: 4, coarse: 2 }, Count { fine: 3, coarse: 2 }];
            check(&QuadSection::new(&quad, counts), &Vec::from_iter(square_rule().map(mapped)));
        }
    }
}
