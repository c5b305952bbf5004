//! The integrals of a pair on a model's unknowns, laid out so that one real product sums them at a point.

use std::collections::BTreeMap;

use faer::{Mat, MatMut, MatRef};

use super::tail::Pair;
use crate::basis::pairs::Site;
use crate::lattice::{InPhase, Lattice};
use crate::math::linalg::{column_of, product};
use crate::math::{C64, J, ONE, Vec2};

/// Sites that share a phase.
pub(super) struct Group {
    pub sites: Vec<Site>,
    pub shift: Vec2,
    /// Whether it is its own mirror image, as an element's integrals with itself are.
    pub is_symmetric: bool,
}

impl Group {
    pub fn of(pair: &Pair, lattice: &Lattice, in_phase: InPhase) -> Vec<Self> {
        let (is_own, mut groups) = (pair.elements[0] == pair.elements[1], BTreeMap::<_, Vec<Site>>::new());
        for (index, &shift) in pair.integrals.sites().iter().enumerate() {
            let (m, n) = in_phase.fold(lattice.nearest_site(shift));
            if !is_own || (m, n) >= (0, 0) {
                groups.entry((m, n)).or_default().push((index, false));
            }
            if is_own && (m, n) <= (0, 0) && shift != Vec2::zeros() {
                groups.entry((-m, -n)).or_default().push((index, true));
            }
        }
        let group =
            |(site, sites)| Self { sites, shift: lattice.site(site), is_symmetric: is_own && site == (0, 0) };
        groups.into_iter().map(group).collect()
    }

    /// exp(−j k_t·R)
    pub fn phase(&self, kt: [C64; 2]) -> C64 {
        if self.shift == Vec2::zeros() {
            ONE
        } else {
            (-J * (kt[0] * self.shift.x + kt[1] * self.shift.y)).exp()
        }
    }
}

pub(super) struct Table {
    pub groups: Vec<Group>,
    /// A column for each group and term, which holds a whole block.
    pub values: Mat<f64>,
}

impl Table {
    /// On the elements' own functions, of which there are so many.
    pub fn whole(pair: &Pair, groups: Vec<Group>, sizes: [usize; 2]) -> Self {
        let mut values = Mat::zeros(sizes[0] * sizes[1], groups.len() * pair.terms);
        for column in 0..values.ncols() {
            let block = pair.integrals.apply(column % pair.terms, &groups[column / pair.terms].sites, None);
            MatMut::from_column_major_slice_mut(values.col_as_slice_mut(column), sizes[0], sizes[1])
                .copy_from(block);
        }
        Self { groups, values }
    }

    /// Takes new values from a matrix whose columns run over the groups and terms for each unknown in turn.
    pub fn set(&mut self, interleaved: MatRef<'_, f64>, terms: usize) {
        let (rows, count) = (interleaved.nrows(), self.groups.len() * terms);
        self.values = Mat::zeros(rows * interleaved.ncols() / count, count);
        for (index, column) in interleaved.col_iter().enumerate() {
            self.values
                .get_mut(index / count * rows..(index / count + 1) * rows, index % count)
                .copy_from(column);
        }
    }

    /// Each group's phase, and its share of the block and of the mirror image.
    fn phases(&self, kt: [C64; 2]) -> impl Iterator<Item = (C64, f64)> {
        self.groups.iter().map(move |group| (group.phase(kt), if group.is_symmetric { 0.5 } else { 1.0 }))
    }

    /// The sums over its groups at a real k_t, if those are fewer: each term's real part, and then each one's imaginary.
    /// They serve all frequencies.
    pub fn steered(&self, kt: [C64; 2]) -> Option<Mat<f64>> {
        let (groups, phases) = (self.groups.len(), self.phases(kt).collect::<Vec<_>>());
        if groups <= 2 || kt.iter().any(|k| k.im != 0.0) {
            return None;
        }
        let terms = self.values.ncols() / groups;
        let mut sums = Mat::zeros(self.values.nrows(), 2 * terms);
        for (term, (group, (phase, share))) in
            (0..terms).flat_map(|term| phases.iter().enumerate().map(move |own| (term, own)))
        {
            let values = self.values.col_as_slice(group * terms + term);
            for (column, weight) in [(term, share * phase.re), (terms + term, share * phase.im)] {
                sums.col_as_slice_mut(column)
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| *sum += weight * value);
            }
        }
        Some(sums)
    }

    /// Adds the block between two ranges of unknowns, and its mirror image times `reciprocity`.
    pub fn add(
        &self,
        (coefficients, kt, steered): (&[C64], [C64; 2], Option<&Mat<f64>>),
        [rows, columns]: [std::ops::Range<usize>; 2],
        reciprocity: f64,
        mut matrix: MatMut<'_, C64>,
    ) {
        let is_symmetric = self.groups.iter().all(|group| group.is_symmetric);
        let (values, phases): (_, Vec<_>) = match steered {
            Some(sums) => (sums, vec![(ONE, 1.0), (J, 1.0)]),
            None => (&self.values, self.phases(kt).collect()),
        };
        let mut weights = Mat::zeros(values.ncols(), if is_symmetric { 2 } else { 4 });
        for (index, (phase, share)) in phases.into_iter().enumerate() {
            for (row, coefficient) in (index * coefficients.len()..).zip(coefficients) {
                let (direct, mirror) =
                    (share * coefficient * phase, share * reciprocity * coefficient / phase);
                let parts = [direct.re, direct.im, mirror.re, mirror.im];
                weights.row_mut(row).iter_mut().zip(parts).for_each(|(weight, part)| *weight = part);
            }
        }
        let sums = product(values.as_ref(), weights.as_ref());
        for (j, n) in columns.enumerate() {
            let values = |part: usize| {
                let [re, im] =
                    [part, part + 1].map(|part| &sums.col_as_slice(part)[j * rows.len()..][..rows.len()]);
                re.iter().zip(im).map(|(re, im)| C64::new(*re, *im))
            };
            let column = &mut column_of(matrix.as_mut(), n)[rows.clone()];
            column.iter_mut().zip(values(0)).for_each(|(entry, value)| *entry += value);
            let row = matrix.as_mut().get_mut(n, rows.clone());
            row.iter_mut().zip(values(sums.ncols() - 2)).for_each(|(entry, value)| *entry += value);
        }
    }
}
