//! Binding of `floquetry::sensitivity`.

use floquetry::Error;
use floquetry::sensitivity;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{self, PackedScans};
use crate::run::{run, to_python};
use crate::screen::{self, Packed};
use crate::structure::Stack;
use crate::waves::{Accuracy, Waves};

#[pyclass(frozen)]
struct Parametrised {
    inner: sensitivity::Parametrised,
    count: usize,
}

#[pymethods]
impl Parametrised {
    /// `build` takes a list of values, and gives a stack. Any exception of its own but a `ValueError` passes through.
    #[new]
    fn new(build: &Bound<'_, PyAny>, parameters: Vec<(String, f64)>, frequency: f64) -> PyResult<Self> {
        let mut raised = None;
        let call = |values: &[f64]| {
            let stack = build
                .call1((values.to_vec(),))
                .and_then(|stack| Ok(stack.extract::<PyRef<'_, Stack>>()?.0.clone()));
            stack.map_err(|error| match error.is_instance_of::<PyValueError>(build.py()) {
                true => Error::Invalid(error.value(build.py()).to_string()),
                false => {
                    raised = Some(error);
                    Error::Cancelled
                }
            })
        };
        let named: Vec<(&str, f64)> =
            parameters.iter().map(|(name, value)| (name.as_str(), *value)).collect();
        let inner = sensitivity::Parametrised::new(call, &named, frequency);
        inner
            .map(|inner| Self { inner, count: named.len() })
            .map_err(|error| raised.unwrap_or_else(|| to_python(error)))
    }

    fn warnings(&self) -> Vec<String> {
        self.inner.warnings().to_vec()
    }

    /// The results, and then their derivatives by each parameter.
    fn scatter<'py>(
        &self,
        py: Python<'py>,
        waves: Waves<'py>,
        accuracy: Accuracy,
    ) -> PyResult<Vec<Packed<'py>>> {
        let inner = self.inner.clone();
        let waves = waves.incidences();
        let found = run(py, "sensitivity", move |monitor| inner.scatter(&waves, &accuracy.options(monitor)))?;
        let slopes = (0..self.count).map(|parameter| found.slopes(parameter));
        [found.results()].into_iter().chain(slopes).map(|results| screen::pack(py, results)).collect()
    }

    fn scan<'py>(
        &self,
        py: Python<'py>,
        waves: Waves<'py>,
        accuracy: Accuracy,
    ) -> PyResult<Vec<PackedScans<'py>>> {
        let inner = self.inner.clone();
        let waves = waves.incidences();
        let found = run(py, "sensitivity", move |monitor| inner.scan(&waves, &accuracy.options(monitor)))?;
        let slopes = (0..self.count).map(|parameter| found.slopes(parameter));
        [found.results()].into_iter().chain(slopes).map(|results| arrays::pack(py, results)).collect()
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Parametrised>()
}
