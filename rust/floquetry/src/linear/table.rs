//! The matrices of a pair on a solver's unknowns, laid out so that one real product sums them at a point.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};

use super::{Pair, Site};
use crate::math::linalg::{bytes_of, column_of, product};
use crate::math::{C64, J, ONE, Vec2};

/// Sites that have the same phase at every point, so that their matrices are summed once.
#[derive(Clone)]
pub(crate) struct SiteGroup {
    pub sites: Vec<Site>,
    /// The site that stands for all.
    pub shift: Vec2,
    /// Whether its sum is its own transpose, as that of a block with itself in one place is.
    pub is_symmetric: bool,
}

/// What weighs the matrices of one pair at one point.
pub(crate) struct PairWeights {
    /// Of each term.
    pub coefficients: Vec<C64>,
    /// Of each group of sites. The transposed matrices have the reciprocal phase.
    pub phases: Vec<C64>,
}

#[derive(Clone)]
pub(crate) struct Table {
    pub groups: Vec<SiteGroup>,
    /// A column for each group and term, which holds a whole matrix by columns.
    values: Mat<f64>,
}

impl Table {
    /// One whose values are still to be [set](Self::set).
    pub(super) fn empty(groups: Vec<SiteGroup>) -> Self {
        Self { groups, values: Mat::new() }
    }

    /// On all functions of the pair's two blocks, of which there are so many.
    pub(super) fn whole(pair: &Pair, groups: Vec<SiteGroup>, sizes: [usize; 2]) -> Self {
        Self::projected(pair, groups, sizes, [None; 2])
    }

    /// The same on these sums of either block's functions, where it has any.
    pub(super) fn projected(
        pair: &Pair,
        groups: Vec<SiteGroup>,
        sizes: [usize; 2],
        [left, right]: [Option<MatRef<'_, f64>>; 2],
    ) -> Self {
        let [rows, columns] = [(left, 0), (right, 1)]
            .map(|(vectors, side)| vectors.map_or(sizes[side], |vectors| vectors.ncols()));
        let mut values = Mat::zeros(rows * columns, groups.len() * pair.terms);
        for (index, group) in groups.iter().enumerate().filter(|_| rows * columns > 0) {
            let mut images =
                right.map(|right| pair.integrals.apply_terms(pair.terms, &group.sites, right).into_iter());
            for term in 0..pair.terms {
                let image = images
                    .as_mut()
                    .and_then(Iterator::next)
                    .unwrap_or_else(|| pair.integrals.apply(term, &group.sites, None));
                let projected = left.map(|left| product(left.transpose(), image.as_ref()));
                MatMut::from_column_major_slice_mut(
                    values.col_as_slice_mut(index * pair.terms + term),
                    rows,
                    columns,
                )
                .copy_from(projected.unwrap_or(image));
            }
        }
        Self { groups, values }
    }

    pub(super) fn bytes(&self) -> f64 {
        bytes_of(&self.values)
    }

    /// Takes new values from a matrix whose columns run over the groups and terms for each unknown in turn.
    pub(super) fn set(&mut self, interleaved: MatRef<'_, f64>, terms: usize) {
        let rows = interleaved.nrows();
        let count = self.groups.len() * terms;
        self.values = Mat::zeros(rows * interleaved.ncols() / count, count);
        for (index, column) in interleaved.col_iter().enumerate() {
            let unknown = index / count;
            self.values.get_mut(unknown * rows..(unknown + 1) * rows, index % count).copy_from(column);
        }
    }

    /// Each group's phase, and the share of its matrix that is added together with its transpose.
    fn shares<'a>(&'a self, phases: &'a [C64]) -> impl Iterator<Item = (C64, f64)> + 'a {
        self.groups
            .iter()
            .zip(phases)
            .map(|(group, &phase)| (phase, if group.is_symmetric { 0.5 } else { 1.0 }))
    }

    /// The sums over its groups with these phases of size one, if that leaves fewer matrices: each term's real part, and
    /// then each one's imaginary part. They serve any coefficients.
    pub fn summed_over_sites(&self, phases: &[C64]) -> Option<Mat<f64>> {
        if self.groups.len() <= 2 {
            return None;
        }
        let terms = self.values.ncols() / self.groups.len();
        let mut sums = Mat::zeros(self.values.nrows(), 2 * terms);
        for term in 0..terms {
            for (group, (phase, share)) in self.shares(phases).enumerate() {
                let values = self.values.col_as_slice(group * terms + term);
                for (column, weight) in [(term, share * phase.re), (terms + term, share * phase.im)] {
                    let sums = sums.col_as_slice_mut(column).iter_mut();
                    sums.zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        Some(sums)
    }

    /// Adds the pair's matrix between two ranges of unknowns, and its transpose times `mirror_sign`. `summed` is
    /// [`Self::summed_over_sites`] for the same phases, if that is at hand.
    pub fn add(
        &self,
        weights: &PairWeights,
        summed: Option<&Mat<f64>>,
        [rows, columns]: [Range<usize>; 2],
        mirror_sign: f64,
        mut matrix: MatMut<'_, C64>,
    ) {
        let (values, shares): (_, Vec<_>) = match summed {
            Some(sums) => (sums, vec![(ONE, 1.0), (J, 1.0)]),
            None => (&self.values, self.shares(&weights.phases).collect()),
        };
        // The real and imaginary weight of each column in the matrix and then, if they differ, in its transpose.
        let is_symmetric = self.groups.iter().all(|group| group.is_symmetric);
        let mut factors = Mat::zeros(values.ncols(), if is_symmetric { 2 } else { 4 });
        for (index, (phase, share)) in shares.into_iter().enumerate() {
            for (row, coefficient) in (index * weights.coefficients.len()..).zip(&weights.coefficients) {
                let direct = share * coefficient * phase;
                let mirrored = share * mirror_sign * coefficient / phase;
                let parts = [direct.re, direct.im, mirrored.re, mirrored.im];
                factors.row_mut(row).iter_mut().zip(parts).for_each(|(factor, part)| *factor = part);
            }
        }
        let sums = product(values.as_ref(), factors.as_ref());
        for (index, unknown) in columns.enumerate() {
            let entries = |real: usize| {
                let [re, im] =
                    [real, real + 1].map(|part| &sums.col_as_slice(part)[index * rows.len()..][..rows.len()]);
                re.iter().zip(im).map(|(re, im)| C64::new(*re, *im))
            };
            let column = &mut column_of(matrix.as_mut(), unknown)[rows.clone()];
            column.iter_mut().zip(entries(0)).for_each(|(entry, value)| *entry += value);
            let row = matrix.as_mut().get_mut(unknown, rows.clone());
            row.iter_mut().zip(entries(sums.ncols() - 2)).for_each(|(entry, value)| *entry += value);
        }
    }
}
