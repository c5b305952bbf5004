//! Binding of polygons and of real metal.

use floquetry as fq;
use pyo3::prelude::*;

use crate::run::to_python;
use crate::structure::{Dispersive, Shape, Sheet};

#[pyfunction]
fn polygon(contours: Vec<Vec<[f64; 3]>>, corners_may_touch: bool) -> PyResult<Shape> {
    fq::Shape::from_contours(&contours, corners_may_touch).map(Shape).map_err(to_python)
}

#[pyfunction]
fn with_sheet_impedance(sheet: &Sheet, impedance: Dispersive<'_>) -> PyResult<Sheet> {
    sheet.0.clone().with_sheet_impedance(impedance).map(Sheet).map_err(to_python)
}

#[pyfunction]
fn with_conductivity(sheet: &Sheet, conductivity: f64) -> PyResult<Sheet> {
    sheet.0.clone().with_conductivity(conductivity).map(Sheet).map_err(to_python)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(polygon, module)?)?;
    module.add_function(wrap_pyfunction!(with_sheet_impedance, module)?)?;
    module.add_function(wrap_pyfunction!(with_conductivity, module)?)
}
