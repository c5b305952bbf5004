//! Binding of band diagrams.

use pyo3::prelude::*;

use crate::run::run;
use crate::structure::Stack;
use crate::waves::Accuracy;

#[derive(IntoPyObject)]
struct Diagram {
    frequencies: Vec<Vec<Option<f64>>>,
    light_line: Vec<f64>,
    error_estimate: Vec<f64>,
    gaps: Vec<[f64; 2]>,
    gap_error_estimate: f64,
}

#[pyfunction]
fn solve(
    py: Python<'_>,
    stack: &Stack,
    path_deg: Vec<[f64; 2]>,
    count: usize,
    accuracy: Accuracy,
) -> PyResult<Diagram> {
    let stack = stack.0.clone();
    let floquetry::bands::BandDiagram {
        frequencies,
        light_line,
        error_estimate,
        gaps,
        gap_error_estimate,
        ..
    } = run(py, "bands", move |monitor| stack.bands(&path_deg, count, &accuracy.options(monitor)))?;
    Ok(Diagram { frequencies, light_line, error_estimate, gaps, gap_error_estimate })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(solve, module)?)
}
