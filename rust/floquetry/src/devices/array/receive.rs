//! The array under a plane wave.

use nalgebra::DMatrix;

use super::{Scan, WaveguideArray};
use crate::Result;
use crate::error::{require, show};
use crate::guides::Mode;
use crate::lattice::Order;
use crate::math::C64;
use crate::media::Dispersive;
use crate::solve::{Estimate, Excitation, Incidence, Options};

/// What a [`WaveguideArray`] makes of one plane wave. Columns are the incident TE and TM waves, whose fields point as those
/// of a beam that is sent towards them. So with matched guides [`Self::received`] is the transpose of that beam's
/// [`Scan::lobe`].
#[derive(Debug, Clone, PartialEq)]
pub struct Reception(Scan);

impl Reception {
    /// The guides' modes that propagate, by rising cut-off.
    pub fn modes(&self) -> &[Mode] {
        self.0.modes()
    }

    /// The wave in each mode (rows) that travels into its load.
    pub fn received(&self) -> DMatrix<C64> {
        -DMatrix::from_row_slice(self.modes().len(), 2, &self.0.as_slice()[..2 * self.modes().len()])
    }

    /// The TE and TM amplitudes (rows) that are scattered into one order, at the cover's outer face.
    pub fn reflected(&self, order: Order) -> DMatrix<C64> {
        self.0.response.block(order, self.modes().len(), [2, 2])
    }

    /// The orders that propagate, the specular one first.
    pub fn orders(&self) -> &[Order] {
        self.0.orders()
    }
}

impl Estimate for Reception {
    fn estimated_error(&self) -> Option<f64> {
        self.0.estimated_error()
    }
}

impl WaveguideArray {
    /// The array under plane waves, each of a frequency and from a direction (θ, φ) in degrees.
    ///
    /// `loads` has the reflection that ends each guide, for all its modes that propagate; none if they are matched.
    pub fn receive(
        &self,
        waves: &[[f64; 3]],
        loads: &[Dispersive],
        options: &Options,
    ) -> Result<Vec<Reception>> {
        let count = self.feeds.guides.len();
        require!(
            loads.is_empty() || loads.len() == count,
            "there are {} loads for {count} guides; give one for each",
            loads.len()
        );
        for (load, frequency) in loads.iter().flat_map(|load| waves.iter().map(move |wave| (load, wave[0]))) {
            let size = load.at(frequency).norm();
            require!(
                size <= 1.0 + 1e-9,
                "a load reflects {} at {} Hz, which is gain; give its reflection coefficient, of size 1 at most",
                show(size),
                show(frequency)
            );
        }
        let mut array = self.clone();
        array.feeds.loads = loads.to_vec();
        // A wave from φ travels towards φ + 180°, which also reverses its TE and TM directions.
        let waves: Vec<_> =
            waves.iter().map(|&[f, theta, phi]| Incidence::angles(f, theta, phi + 180.0)).collect();
        Ok(array.respond(&waves, Excitation::Receiving, options)?.into_iter().map(Reception).collect())
    }
}
