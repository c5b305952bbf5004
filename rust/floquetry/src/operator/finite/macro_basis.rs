//! The few patterns of current that each cell of a finite structure is solved on.
//!
//! They span what one cell alone carries when its loads or a plane wave drive it, what those currents induce in its neighbours,
//! and what these induce in turn. The basis is real and tests as it tries, so the error of a result is about the energy that it
//! leaves out.

use faer::{Mat, MatRef};

use super::couplings::Couplings;
use crate::Result;
use crate::math::linalg::{Balanced, add_product, gather, hermitian_eigen, product};
use crate::math::{C64, ONE};

/// The neighbours up to so many cells away induce currents, in the first round and in the second.
const NEIGHBOURS: [i32; 2] = [2, 1];

pub(super) struct MacroBasis {
    /// On the unknowns that a view keeps, by falling energy.
    pub vectors: Mat<C64>,
    /// That which each has in those currents, against one for each source.
    pub energies: Vec<f64>,
}

impl MacroBasis {
    /// `own` is a view of the cell's matrix with itself, on the unknowns that it has `kept`. Each source has a column, and a
    /// weight.
    pub fn new(
        own: &Mat<C64>,
        kept: &[usize],
        couplings: &Couplings,
        sources: MatRef<'_, C64>,
        weights: &[f64],
    ) -> Result<Self> {
        let size = kept.len();
        // In these units the squares of the unknowns are their stored energies.
        let units = Vec::from_iter((0..size).map(|index| own[(index, index)].norm().sqrt().max(1e-50)));
        let factors = Balanced::new(own.clone());
        let in_units =
            |matrix: Mat<C64>| Mat::from_fn(size, matrix.ncols(), |i, j| matrix[(i, j)] * units[i]);
        let square = |currents: &Mat<C64>| product(currents.as_ref(), currents.adjoint().to_owned().as_ref());

        let mut driven = in_units(factors.solve(gather(sources, Some(kept), None)));
        for (column, weight) in driven.col_iter_mut().zip(weights) {
            let scale = weight.sqrt() / column.norm_l2().max(1e-100);
            column.iter_mut().for_each(|entry| *entry *= scale);
        }
        let mut last = square(&driven);
        let mut all = last.clone();
        for reach in NEIGHBOURS {
            let mut induced = Mat::zeros(size, size);
            for (place, &(m, n)) in couplings.offsets().iter().enumerate() {
                if (1..=reach).contains(&m.abs().max(n.abs())) {
                    let answers =
                        in_units(factors.solve(gather(couplings.matrix(place), Some(kept), Some(kept))));
                    let transfer = Mat::from_fn(size, size, |i, j| answers[(i, j)] / units[j]);
                    let half = product(transfer.as_ref(), last.as_ref());
                    add_product(induced.as_mut(), ONE, half.as_ref(), transfer.adjoint().to_owned().as_ref());
                }
            }
            all += &induced;
            last = induced;
        }
        let (mut energies, vectors) =
            hermitian_eigen(Mat::from_fn(size, size, |i, j| all[(i, j)].re).as_ref())?;
        energies.reverse();
        let vectors = Mat::from_fn(size, size, |i, j| C64::from(vectors[(i, size - 1 - j)] / units[i]));
        Ok(Self { vectors, energies })
    }

    /// The number of vectors whose energy is above `least`, and at least one.
    pub fn count_above(&self, least: f64) -> usize {
        self.energies.partition_point(|energy| *energy > least).max(1)
    }
}
