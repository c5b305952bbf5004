//! Binding of `floquetry::bessel`, so that the tests can set it against SciPy.

use floquetry::bessel::{self, Kind};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::run::to_python;

fn kind(name: &str) -> PyResult<Kind> {
    match name {
        "J" => Ok(Kind::J),
        "Y" => Ok(Kind::Y),
        "J'" => Ok(Kind::JPrime),
        "Y'" => Ok(Kind::YPrime),
        _ => Err(PyValueError::new_err(format!("kind is {name:?}; give J, Y, J' or Y'"))),
    }
}

#[pyfunction]
fn orders(name: &str, max_order: usize, x: f64) -> PyResult<Vec<f64>> {
    bessel::orders(kind(name)?, max_order, x).map_err(to_python)
}

#[pyfunction]
fn zeros(name: &str, order: usize, count: usize) -> PyResult<Vec<f64>> {
    bessel::zeros(kind(name)?, order, count).map_err(to_python)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(orders, module)?)?;
    module.add_function(wrap_pyfunction!(zeros, module)?)
}
