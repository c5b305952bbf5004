//! The three views of one matrix, from which the error is estimated: with all functions, without the finest charges, and
//! without the finest loops.
//!
//! Leaving out charges raises a resonance and leaving out loops may lower it, so that the two changes together can vanish by
//! accident, while each alone does not.

use faer::Mat;

use super::{Model, Point};
use crate::math::linalg::{Balanced, gather};
use crate::math::{C64, J};

/// The views by their numbers: all functions, coarse charges, coarse loops.
pub(crate) const VIEWS: std::ops::Range<usize> = 0..3;

/// The matrices between ports, the first with all functions.
pub(crate) struct Views {
    pub matrices: Vec<Mat<C64>>,
    /// The error that is left, as a multiple of the sum of their differences from the first.
    pub margin: f64,
    /// A further error, which the views do not show.
    pub own: f64,
}

impl Model {
    /// For each sheet of foil or real metal: its first unknown, and the energy on its edges that its charges and currents miss.
    pub(super) fn missed_on_edges(&self) -> Vec<(usize, [Mat<f64>; 2])> {
        let of_element = |element: usize| {
            let sums = self.reductions[element].as_ref().map(|own| own.vectors.as_ref());
            Some((self.starts[element], self.system.elements[element].missed.as_ref()?.matrices(sums)))
        };
        (0..self.system.elements.len()).filter_map(of_element).collect()
    }

    /// The factors of one view's matrix, and the unknowns that it keeps.
    pub fn factor(&self, point: &Point, matrix: &Mat<C64>, view: usize) -> (Balanced, Option<Vec<usize>>) {
        let (own, kept) = self.view(point, matrix, view);
        (Balanced::new(own), kept)
    }

    /// One view's matrix, and the unknowns that it keeps.
    pub(super) fn view(
        &self,
        point: &Point,
        matrix: &Mat<C64>,
        view: usize,
    ) -> (Mat<C64>, Option<Vec<usize>>) {
        let keeps = |&i: &usize| !self.unknowns[i].0.is_fine || self.unknowns[i].0.is_loop == (view == 1);
        let kept: Option<Vec<usize>> = (view > 0).then(|| (0..self.size()).filter(keeps).collect());
        let mut own = gather(matrix.as_ref(), kept.as_deref(), kept.as_deref());
        if let Some(kept) = &kept {
            self.stiffen(point, view, kept, &mut own);
        }
        // The stand-ins of vias serve only the view without fine charges. In the others they are too stiff to move.
        let vias = self.system.vias.posts.all.iter().flat_map(|post| post.basis.each());
        for (unknown, _) in (self.starts[self.system.elements.len()]..)
            .zip(vias)
            .filter(|own| view != 1 && own.1.0.is_stand_in)
        {
            let place = kept.as_ref().map_or(unknown, |kept| kept.partition_point(|&other| other < unknown));
            own[(place, place)] = -J * 1e40 * self.unknowns[unknown].1;
        }
        (own, kept)
    }

    /// Adds the errors of the energy that no function shows: to the charges in view 1, and to the loops in view 2. A resonance
    /// then magnifies them as it does the true error.
    fn stiffen(&self, point: &Point, view: usize, kept: &[usize], matrix: &mut Mat<C64>) {
        let (ratio, on_loops) = (self.system.reference.k0 / point.line.k0, view == 2);
        let reactance = if on_loops { J / ratio } else { -J * ratio };
        for (i, (grade, size, error)) in kept.iter().map(|&unknown| self.unknowns[unknown]).enumerate() {
            if grade.is_loop == on_loops {
                matrix[(i, i)] += reactance * error * size;
            }
        }
        for (start, energies) in &self.missed {
            let (energy, scale) = (&energies[usize::from(on_loops)], reactance / self.margin());
            let [first, end] = [*start, start + energy.nrows()].map(|end| kept.partition_point(|&i| i < end));
            for j in first..end {
                let (column, sums) =
                    (energy.col_as_slice(kept[j] - start), &mut matrix.col_as_slice_mut(j)[first..end]);
                sums.iter_mut().zip(&kept[first..]).for_each(|(sum, i)| *sum += scale * column[i - start]);
            }
        }
    }
}
