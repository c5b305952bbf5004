//! The numbering of the unknowns, and the [views](View) of a matrix on them.

use std::ops::Range;

use faer::Mat;

use super::Equations;
use crate::Result;
use crate::basis::{Grade, MissedInductance};
use crate::linear::Subspace;
use crate::math::linalg::gather;
use crate::math::{C64, J};
use crate::operator::{Point, View};

/// No system has a smaller margin than this.
const LEAST_MARGIN: f64 = 0.1;
/// An unknown whose own term is this multiple of its size does not move.
const RIGID: f64 = 1e40;

#[derive(Clone)]
pub(super) struct Unknown {
    pub grade: Grade,
    /// The power of k₀ with which its own term goes.
    pub frequency_power: i32,
    /// The size of that term at the highest frequency.
    pub size: f64,
    /// Its relative errors that no finer function shows: of sums and details that refinement improves, and of the model.
    unresolved_error: f64,
    model_error: f64,
    inductance: MissedInductance,

    /// The share of its effect that a coarse view takes away, if it is fine. The estimate is that view's change times the
    /// largest margin, so a block with a smaller margin gives up less.
    given_up: f64,
    /// See [`Block::is_stand_in`](crate::basis::Block::is_stand_in).
    is_stand_in: bool,
}

/// The energy on the edges of one block that its functions miss, as a matrix between its unknowns.
struct MissedEnergy {
    start: usize,
    of_charges: Mat<f64>,
    of_loops: Mat<f64>,
}

#[derive(Default)]
pub(super) struct Unknowns {
    pub all: Vec<Unknown>,
    /// The first of each block, and then their number.
    pub starts: Vec<usize>,
    missed: Vec<MissedEnergy>,
}

impl Unknowns {
    /// The same without what only an estimate needs.
    pub fn numbering(&self) -> Self {
        Self { all: self.all.clone(), starts: self.starts.clone(), missed: Vec::new() }
    }

    pub fn of_block(&self, block: usize) -> Range<usize> {
        self.starts[block]..self.starts[block + 1]
    }
}

/// A subspace has the charges as its first class, and the loops as its second.
pub(super) fn grades_of(subspace: &Subspace) -> impl Iterator<Item = Grade> + '_ {
    subspace.kinds().iter().map(|kind| Grade { is_loop: kind.class == 1, is_fine: kind.is_fine })
}

impl Equations {
    /// The largest of its blocks' margins.
    pub fn margin(&self) -> f64 {
        self.system.discretization.blocks().map(|block| block.errors().margin).fold(LEAST_MARGIN, f64::max)
    }

    /// The views that tell anything.
    pub fn views(&self) -> &'static [View] {
        let discretization = &self.system.discretization;
        let has_model_view = self.system.terms.iter().any(|term| term.has_model_view(&self.system.reference));
        if has_model_view || discretization.blocks().any(|block| block.errors().model > 0.0) {
            &View::ALL
        } else if discretization.has_shapes() {
            &View::ALL[..View::OF_DISCRETIZATION]
        } else {
            &View::ALL[..1]
        }
    }

    /// Numbers the unknowns, whenever they have changed.
    pub(super) fn number_unknowns(&mut self) -> Result<()> {
        let mut unknowns = Unknowns { starts: vec![0], ..Unknowns::default() };
        let mut has_whole_block = false;
        let margin = self.margin();
        for (index, block) in self.system.discretization.blocks().enumerate() {
            let subspace = self.solver.subspace(index);
            let grades: Vec<Grade> =
                subspace.map_or_else(|| block.grades().to_vec(), |subspace| grades_of(subspace).collect());
            let of_block = block.errors();
            unknowns.all.extend(grades.into_iter().enumerate().map(|(function, grade)| {
                let function = Some(function).filter(|_| subspace.is_none());
                let errors = function.map_or(of_block, |function| block.errors_of(function));
                Unknown {
                    grade,
                    frequency_power: block.frequency_power(grade.is_loop),
                    size: 1.0,
                    unresolved_error: errors.sums * self.system.tail.tolerance + errors.unresolved,
                    model_error: errors.model,
                    inductance: function
                        .map(|function| block.missed_inductance(function))
                        .unwrap_or_default(),
                    // Only in a subspace are the fine unknowns orthogonal to the coarse ones.
                    given_up: if subspace.is_some() { errors.margin.max(LEAST_MARGIN) / margin } else { 1.0 },
                    is_stand_in: function.is_some_and(|function| block.is_stand_in(function)),
                }
            }));
            unknowns.starts.push(unknowns.all.len());
            has_whole_block |= subspace.is_none();
        }
        self.unknowns = unknowns;
        // The vectors of a subspace have the size one already.
        if has_whole_block {
            let matrix = self.reference_matrix()?;
            for (index, unknown) in self.unknowns.all.iter_mut().enumerate() {
                unknown.size = matrix[(index, index)].l1_norm().max(1e-100);
            }
        }
        self.renumber_directions();
        Ok(())
    }

    /// Takes the energy that the blocks miss on their edges onto the unknowns, once those are final.
    pub(super) fn find_missed_energies(&mut self) {
        for (index, block) in self.system.discretization.blocks().enumerate() {
            if let Some(energy) = block.missed_on_edges() {
                let [of_charges, of_loops] =
                    energy.matrices(self.solver.subspace(index).map(Subspace::vectors));
                self.unknowns.missed.push(MissedEnergy {
                    start: self.unknowns.starts[index],
                    of_charges,
                    of_loops,
                });
            }
        }
    }

    /// One view's matrix, and the unknowns that it keeps unless that is all.
    pub(super) fn view(
        &self,
        point: &Point,
        matrix: &Mat<C64>,
        view: View,
    ) -> (Mat<C64>, Option<Vec<usize>>) {
        let unknowns = &self.unknowns.all;
        let without_fine = |of_loops: bool| {
            let is_kept = |&index: &usize| {
                unknowns[index].grade != Grade { is_loop: of_loops, is_fine: true }
                    || unknowns[index].given_up < 1.0
            };
            Some(Vec::from_iter((0..self.size()).filter(is_kept)))
        };
        let kept = match view {
            View::Full | View::Model => None,
            View::CoarseCharges => without_fine(false),
            View::CoarseLoops => without_fine(true),
        };
        let changed = self.with_coarse_integrals(point, matrix, view);
        let mut out = gather(changed.as_ref().unwrap_or(matrix).as_ref(), kept.as_deref(), kept.as_deref());
        let slowness = self.system.reference.k0 / point.line.k0;
        match &kept {
            Some(kept) => {
                self.weaken_fine(view == View::CoarseLoops, kept, &mut out);
                self.stiffen_coarse(slowness, view == View::CoarseLoops, kept, &mut out);
            }
            None if view == View::Model => {
                self.stiffen_by_model(slowness, &mut out);
                for term in &self.system.terms {
                    term.change_by_model(point, &self.unknowns.starts, out.as_mut());
                }
            }
            None => {}
        }
        for index in
            (0..self.size()).filter(|&index| unknowns[index].is_stand_in && view != View::CoarseCharges)
        {
            let place = kept.as_ref().map_or(index, |kept| kept.partition_point(|&other| other < index));
            out[(place, place)] = -J * RIGID * unknowns[index].size;
        }
        (out, kept)
    }

    /// Stiffens the fine charges or loops that a coarse view has kept, until they have given up their share.
    fn weaken_fine(&self, on_loops: bool, kept: &[usize], matrix: &mut Mat<C64>) {
        let unknowns = &self.unknowns.all;
        for block in self.unknowns.starts.windows(2) {
            let [first, end] = [block[0], block[1]].map(|end| kept.partition_point(|&index| index < end));
            let is_fine =
                |&place: &usize| unknowns[kept[place]].grade == Grade { is_loop: on_loops, is_fine: true };
            let fine: Vec<usize> = (first..end).filter(is_fine).collect();
            for &column in &fine {
                let factor = (1.0 - unknowns[kept[column]].given_up).recip();
                fine.iter().for_each(|&row| matrix[(row, column)] *= factor);
            }
        }
    }

    /// Adds the errors of the energy that no function shows, to the charges or to the loops. A resonance then magnifies
    /// them as it does the true error. `slowness` is the highest frequency over this one.
    fn stiffen_coarse(&self, slowness: f64, on_loops: bool, kept: &[usize], matrix: &mut Mat<C64>) {
        // The change of a coarse view is taken times the margin, which these errors do not need.
        let reactance = if on_loops { J / slowness } else { -J * slowness } / self.margin();
        for (place, unknown) in kept.iter().map(|&index| &self.unknowns.all[index]).enumerate() {
            if unknown.grade.is_loop == on_loops {
                matrix[(place, place)] += reactance * unknown.unresolved_error * unknown.size;
            }
            if on_loops {
                matrix[(place, place)] +=
                    reactance * self.system.reference.k0 * unknown.inductance.unresolved;
            }
        }
        for missed in &self.unknowns.missed {
            let energy = if on_loops { &missed.of_loops } else { &missed.of_charges };
            let [first, end] =
                [missed.start, missed.start + energy.nrows()].map(|end| kept.partition_point(|&i| i < end));
            for j in first..end {
                let column = energy.col_as_slice(kept[j] - missed.start);
                let entries = matrix.col_as_slice_mut(j)[first..end].iter_mut().zip(&kept[first..]);
                entries.for_each(|(entry, index)| *entry += reactance * column[index - missed.start]);
            }
        }
    }

    /// Adds the error of the model to every unknown. The charges gain energy and the loops lose it, so that both raise a
    /// resonance and cannot cancel.
    fn stiffen_by_model(&self, slowness: f64, matrix: &mut Mat<C64>) {
        for (index, unknown) in self.unknowns.all.iter().enumerate() {
            let reactance = if unknown.grade.is_loop { -J / slowness } else { -J * slowness };
            let of_inductance = -J / slowness * self.system.reference.k0 * unknown.inductance.model;
            matrix[(index, index)] += reactance * unknown.model_error * unknown.size + of_inductance;
        }
    }
}
