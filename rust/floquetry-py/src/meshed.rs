//! Binding of polygons.

use floquetry as fq;
use pyo3::prelude::*;

use crate::run::to_python;
use crate::structure::Shape;

#[pyfunction]
fn polygon(contours: Vec<Vec<[f64; 3]>>, corners_may_touch: bool) -> PyResult<Shape> {
    fq::Shape::from_contours(&contours, corners_may_touch).map(Shape).map_err(to_python)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(polygon, module)?)
}
