//! What a [finite structure](crate::operator::finite) needs of one cell: its near sum with any weights on any waves, and its
//! ports.

use std::sync::Arc;

use faer::{Mat, MatMut};

use super::Equations;
use crate::Result;
use crate::lattice::Wavevector;
use crate::math::C64;
use crate::media::{TE, TM};
use crate::operator::layers::{Harmonics, Transformer};
use crate::operator::ports::{Assembly, Border};
use crate::operator::{Point, Port, View};

impl Equations {
    /// The spectra of the unknowns on some waves, which need not be harmonics of one k_t.
    fn on_waves(&self, point: &Point, waves: Vec<Wavevector>) -> Arc<Harmonics> {
        let system = &self.system;
        let transformer = Transformer {
            discretization: &system.discretization,
            grids: &[],
            lattice: &system.lattice,
            sum: &*self.sum,
        };
        let whole = Harmonics::of_waves(&transformer, point, vec![(0, 0); waves.len()], waves, 0, None);
        self.on_subspaces(&self.with_channels(whole))
    }

    /// The term of the near sum that each of some waves of one |k| has. Each column holds one matrix, by columns.
    pub(in crate::operator) fn around_a_ring(
        &self,
        point: &Point,
        waves: Vec<Wavevector>,
    ) -> Result<Mat<C64>> {
        let harmonics = self.on_waves(point, waves);
        // The kernels depend on nothing but |k|.
        let sums = self.sums(point, &Arc::new(harmonics.one(0)), false)?;
        let size = self.size();
        let mut out = Mat::zeros(size * size, harmonics.waves.len());
        for wave in 0..out.ncols() {
            let own = harmonics.one(wave);
            let mut matrix = MatMut::from_column_major_slice_mut(out.col_as_slice_mut(wave), size, size);
            sums.couplings.iter().for_each(|coupling| coupling.add_to(&own, matrix.as_mut()));
        }
        Ok(out)
    }

    /// The matrix of the endless structure at a real k_t, in which each near harmonic has a `weight` of its |k|.
    pub(in crate::operator) fn weighted_matrix(
        &self,
        point: &Point,
        weight: impl Fn(f64) -> f64,
    ) -> Result<Mat<C64>> {
        let direction = self.direction(point, &[], false)?;
        let sums = self.sums(point, &direction.whole, false)?;
        let weights =
            Vec::from_iter(direction.harmonics.waves.iter().map(|wave| C64::from(weight(wave.radial.re))));
        self.matrix_of(point, &sums, &direction.harmonics.weighted(&weights), &direction.summed)
    }

    /// The border of the loads alone.
    pub(in crate::operator) fn border_of_loads(&self, point: &Point) -> Result<Border> {
        Ok(self.border(point, &self.assemble(point, &[])?, &[], &[])?.0)
    }

    /// The border of the TE and TM waves in front for each of some real k_t, as sensors or else as sources. The loads come
    /// first in it.
    pub(in crate::operator) fn border_of_waves(
        &self,
        point: &Point,
        waves: &[Wavevector],
        are_sensors: bool,
    ) -> Result<Border> {
        let of_wave =
            |wave: usize| [TE, TM].map(|pol| Port::Wave { node: 0, mode: 2 * wave + pol, power: true });
        let ports = Vec::from_iter((0..waves.len()).flat_map(of_wave));
        let (outputs, inputs): (&[Port], &[Port]) = if are_sensors { (&ports, &[]) } else { (&[], &ports) };
        Ok(self.border(point, &self.without_matrix(point, waves.to_vec())?, outputs, inputs)?.0)
    }

    /// An assembly that serves only for its border.
    fn without_matrix(&self, point: &Point, waves: Vec<Wavevector>) -> Result<Assembly> {
        let matrix = Mat::zeros(self.size(), 0);
        let harmonics = self.on_waves(point, waves);
        let sums = self.sums(point, &harmonics, false)?;
        Ok(Assembly { matrix, harmonics, greens: sums.greens.clone(), couplings: sums.couplings.clone() })
    }

    /// One view of a cell's matrix with itself, and the unknowns that it keeps.
    pub(in crate::operator) fn view_of_a_cell(
        &self,
        point: &Point,
        matrix: &Mat<C64>,
        view: View,
    ) -> (Mat<C64>, Vec<usize>) {
        let (matrix, kept) = self.view(point, matrix, view);
        (matrix, kept.unwrap_or_else(|| (0..self.size()).collect()))
    }

    /// The sign of each row that makes the matrix symmetric.
    pub(in crate::operator) fn signs(&self) -> Vec<f64> {
        let discretization = &self.system.discretization;
        let of_block =
            |block: usize| self.unknowns.of_block(block).map(move |_| discretization.mirror_sign([0, block]));
        (0..self.unknowns.starts.len() - 1).flat_map(of_block).collect()
    }
}
