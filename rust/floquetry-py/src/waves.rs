//! Incident waves and solver options, read from the Python classes of the same names.

use floquetry::{Incidence, Monitor};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

/// `floquetry._waves.Waves`
#[derive(FromPyObject)]
pub struct Waves<'py> {
    /// One row per wave: (frequency, θ, φ), or (frequency, ψ₁, ψ₂, φ).
    table: PyReadonlyArray2<'py, f64>,
}

impl Waves<'_> {
    pub fn incidences(&self) -> Vec<Incidence> {
        let table = self.table.as_array();
        let waves = table.rows().into_iter().map(|row| match row.len() {
            3 => Incidence::angles(row[0], row[1], row[2]),
            _ => Incidence::phase(row[0], [row[1], row[2]], row[3]),
        });
        waves.collect()
    }
}

/// `floquetry._waves.Accuracy`
#[derive(FromPyObject, Clone, Copy)]
pub struct Accuracy {
    tol: f64,
    level: Option<usize>,
    interpolate: bool,
}

impl Accuracy {
    pub fn options(self, monitor: &Monitor) -> floquetry::Options {
        let mut options = floquetry::Options::with_tol(self.tol);
        (options.level, options.interpolate, options.monitor) =
            (self.level, self.interpolate, monitor.clone());
        options
    }
}
