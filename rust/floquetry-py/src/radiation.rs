//! Binding of `floquetry::radiation`.

use floquetry::C64;
use floquetry::radiation::{self, Aperture, FarField, Mount};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::array::{Array1, Array2};
use crate::run::{run, to_python};

/// E_θ, E_φ and the radiated power.
pub type Fields<'py> = (Bound<'py, PyArray1<C64>>, Bound<'py, PyArray1<C64>>, f64);

pub fn fields(py: Python<'_>, far: FarField) -> Fields<'_> {
    (PyArray1::from_vec(py, far.e_theta), PyArray1::from_vec(py, far.e_phi), far.power)
}

pub fn pairs(first: &Array1<f64>, second: &Array1<f64>) -> Vec<(f64, f64)> {
    first.as_array().iter().copied().zip(second.as_array().iter().copied()).collect()
}

#[pyfunction]
fn radiate<'py>(
    py: Python<'py>,
    frequency: f64,
    grid: [Vec<(f64, f64)>; 2],
    field: [Array2<C64>; 2],
    ground_plane: bool,
    theta_deg: Array1<f64>,
    phi_deg: Array1<f64>,
) -> PyResult<Fields<'py>> {
    let [ex, ey] = field.map(|e| e.as_array().iter().copied().collect::<Vec<_>>());
    let aperture = Aperture::sampled(&grid[0], &grid[1], &ex, &ey).map_err(to_python)?;
    let mount = if ground_plane { Mount::GroundPlane } else { Mount::Huygens };
    let directions = pairs(&theta_deg, &phi_deg);
    let far = run(py, "pattern", move |monitor| aperture.radiate(frequency, mount, &directions, monitor))?;
    Ok(fields(py, far))
}

/// For places and directions in one plane, as rows of two.
#[pyfunction]
fn array_factor<'py>(
    py: Python<'py>,
    places: Array2<f64>,
    weights: Array1<C64>,
    directions: Array2<f64>,
) -> PyResult<Bound<'py, PyArray1<C64>>> {
    let [places, directions] = [places, directions]
        .map(|rows| rows.as_array().outer_iter().map(|row| [row[0], row[1], 0.0]).collect::<Vec<_>>());
    let weights = weights.as_array().to_vec();
    let sums =
        run(py, "pattern", move |monitor| radiation::array_factor(&places, &weights, &directions, monitor))?;
    Ok(PyArray1::from_vec(py, sums))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(array_factor, module)?)?;
    module.add_function(wrap_pyfunction!(radiate, module)?)
}
