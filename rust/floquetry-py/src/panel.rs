//! Binding of finite panels.

use std::sync::Arc;

use floquetry::nalgebra::DMatrix;
use floquetry::{C64, Monitor, panel};
use numpy::ndarray::Array2 as Owned;
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;

use crate::array::Array2;
use crate::run::{run, to_python};
use crate::structure::Stack;
use crate::waves::Accuracy;

type Matrix<'py> = Bound<'py, PyArray2<C64>>;
/// E_θ, E_φ and their relative error.
type Fields<'py> = (Matrix<'py>, Matrix<'py>, f64);

fn to_numpy<'py>(py: Python<'py>, matrix: &DMatrix<C64>) -> Matrix<'py> {
    Owned::from_shape_fn(matrix.shape(), |place| matrix[place]).into_pyarray(py)
}

#[pyclass(frozen)]
struct Panel(panel::Panel);

#[pymethods]
impl Panel {
    #[new]
    fn new(kinds: Vec<PyRef<'_, Stack>>, rows: Vec<Vec<Option<usize>>>) -> PyResult<Self> {
        let kinds = kinds.iter().map(|kind| kind.0.clone()).collect();
        panel::Panel::of_kinds(kinds, &rows).map(Self).map_err(to_python)
    }

    fn solve(&self, py: Python<'_>, frequency: f64, accuracy: Accuracy) -> PyResult<Solved> {
        let panel = self.0.clone();
        Ok(Solved(Arc::new(run(py, "panel", move |monitor| {
            panel.solve(frequency, &accuracy.options(monitor))
        })?)))
    }
}

#[pyclass(frozen)]
struct Solved(Arc<panel::SolvedPanel>);

impl Solved {
    fn fields<'py>(
        &self,
        directions: &Array2<'py, f64>,
        work: impl FnOnce(&panel::SolvedPanel, &[(f64, f64)], &Monitor) -> floquetry::Result<panel::FarField>
        + Send
        + 'static,
    ) -> PyResult<Fields<'py>> {
        let (py, solved) = (directions.py(), self.0.clone());
        let directions = Vec::from_iter(directions.as_array().rows().into_iter().map(|row| (row[0], row[1])));
        let field = run(py, "far field", move |monitor| work(&solved, &directions, monitor))?;
        Ok((to_numpy(py, &field.e_theta), to_numpy(py, &field.e_phi), field.error_estimate))
    }
}

#[pymethods]
impl Solved {
    /// S, its estimate, the model's part of that, and the level.
    fn summary<'py>(&self, py: Python<'py>) -> (Matrix<'py>, f64, f64, usize) {
        (to_numpy(py, self.0.s()), self.0.error_estimate(), self.0.model_error(), self.0.level())
    }

    fn radiated<'py>(
        &self,
        weights: Array2<'py, C64>,
        directions: Array2<'py, f64>,
    ) -> PyResult<Fields<'py>> {
        let weights = weights.as_array();
        let weights =
            DMatrix::from_fn(weights.nrows(), weights.ncols(), |row, column| weights[(row, column)]);
        self.fields(&directions, move |solved, directions, monitor| {
            solved.radiated(&weights, directions, monitor)
        })
    }

    fn scattered<'py>(&self, incident: (f64, f64), directions: Array2<'py, f64>) -> PyResult<Fields<'py>> {
        self.fields(&directions, move |solved, directions, monitor| {
            solved.scattered(incident, directions, monitor)
        })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Panel>()?;
    module.add_class::<Solved>()
}
