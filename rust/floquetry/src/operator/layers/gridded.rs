//! The spectrum of a large mesh that is solved on a reduced basis. It is never formed, but applied by way of a grid.

use std::sync::{Arc, PoisonError, RwLock};

use faer::{Mat, MatRef};

use crate::basis::polygon::{DensityGrid, GridWaves};
use crate::basis::{Element, Placement};
use crate::lattice::Lattice;
use crate::math::C64;
use crate::operator::lattice_sum::Sampling;

/// The grid of one element. It serves every k_t.
pub(in crate::operator) struct ElementGrid {
    pub grid: DensityGrid,
    /// Those of the vectors of its reduced basis so far, which only ever gains more.
    densities: RwLock<Vec<f64>>,
}

impl ElementGrid {
    pub fn new(grid: DensityGrid) -> Self {
        Self { grid, densities: RwLock::default() }
    }

    pub fn bytes(&self) -> f64 {
        self.grid.bytes() + 8.0 * self.densities.read().unwrap_or_else(PoisonError::into_inner).len() as f64
    }

    /// Takes those of the reduced basis's `vectors` that are new.
    pub fn follow(&self, vectors: MatRef<'_, f64>) {
        let mut densities = self.densities.write().unwrap_or_else(PoisonError::into_inner);
        let known = densities.len() / self.grid.size();
        densities.extend(self.grid.densities(vectors.get(.., known..)));
    }
}

/// The amplitudes F that an element's functions give to some harmonics.
pub(in crate::operator) struct GriddedSpectrum {
    on: Arc<ElementGrid>,
    sampling: Arc<Sampling>,
    waves: GridWaves,
    placement: Placement,
}

impl GriddedSpectrum {
    pub fn new(element: &Element, on: Arc<ElementGrid>, lattice: &Lattice, sampling: Arc<Sampling>) -> Self {
        let waves = on.grid.waves(&sampling.orders, &sampling.waves);
        Self { placement: element.placement(lattice, sampling.origin, &sampling.waves), waves, on, sampling }
    }

    /// F V, for the vectors that its grid has followed.
    pub fn of_vectors(&self) -> Mat<C64> {
        let densities = self.on.densities.read().unwrap_or_else(PoisonError::into_inner);
        let mut travelling = self.on.grid.transform(&self.waves, &densities);
        self.placement.apply(travelling.as_mut());
        self.sampling.amplitudes(travelling)
    }

    /// `fields` times F, where those have a column for each of the first modes.
    pub fn weighed(&self, fields: MatRef<'_, C64>) -> Mat<C64> {
        let mut weights = self.sampling.weights(fields);
        self.placement.apply(weights.as_mut());
        let parts = self.on.grid.tested(&self.waves, weights.as_ref());
        Mat::from_fn(fields.nrows(), parts.nrows(), |field, function| {
            C64::new(parts[(function, 2 * field)], parts[(function, 2 * field + 1)])
        })
    }
}
