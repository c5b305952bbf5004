//! Binding of `floquetry::pixels`.

use std::sync::Arc;

use floquetry::pixels::{self, Bound as Side, FrontS, Grid, Limit, Rules, Symmetry, Walk};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::run::{run, to_python};
use crate::structure::Stack;
use crate::waves::{Accuracy, Waves};

/// The attributes of `design.pixels._rules.Rules`.
#[derive(FromPyObject)]
struct GivenRules {
    shape: [usize; 3],
    pixel: f64,
    symmetry: Option<String>,
    fixed: Vec<bool>,
    least_feature: usize,
    corner_contacts: bool,
}

impl From<GivenRules> for Rules {
    fn from(given: GivenRules) -> Self {
        let GivenRules { shape: [sheets, nx, ny], pixel, fixed, least_feature, corner_contacts, .. } = given;
        let symmetry = match given.symmetry.as_deref() {
            Some("x") => Symmetry::Mirrors([true, false]),
            Some("y") => Symmetry::Mirrors([false, true]),
            Some("xy") => Symmetry::Mirrors([true, true]),
            Some("rotation") => Symmetry::Rotation,
            Some("square") => Symmetry::Square,
            _ => Symmetry::None,
        };
        Self {
            grid: Grid { sheets, counts: [nx, ny], pixel },
            symmetry,
            fixed,
            least_feature,
            corner_contacts,
        }
    }
}

/// Its terms, the kind of its bound and that bound's value.
type GivenLimit = (Vec<FrontS>, String, f64);

fn limit((terms, kind, value): GivenLimit) -> PyResult<Limit> {
    let bound = match kind.as_str() {
        "at least" => Side::AtLeast(value),
        "at most" => Side::AtMost(value),
        "phase within" => Side::PhaseWithin(value),
        _ => return Err(PyValueError::new_err(format!("there is no bound {kind:?}"))),
    };
    Ok(Limit { terms, bound })
}

#[pyclass(frozen)]
struct PixelModel(Arc<pixels::PixelModel>);

#[pymethods]
impl PixelModel {
    #[new]
    fn new<'py>(
        py: Python<'py>,
        stack: &Stack,
        rules: GivenRules,
        waves: Waves<'py>,
        limits: Vec<Vec<GivenLimit>>,
        accuracy: Accuracy,
    ) -> PyResult<Self> {
        let limits = limits
            .into_iter()
            .map(|own| own.into_iter().map(limit).collect())
            .collect::<PyResult<Vec<_>>>()?;
        let (stack, waves) = (stack.0.clone(), Vec::from_iter(waves.incidences().into_iter().zip(limits)));
        let model = run(py, "pixels", move |monitor| {
            pixels::PixelModel::new(&stack, rules.into(), &waves, &accuracy.options(monitor))
        })?;
        Ok(Self(Arc::new(model)))
    }

    fn respond(&self, py: Python<'_>, pattern: Vec<bool>) -> PyResult<Vec<FrontS>> {
        py.detach(|| self.0.respond(&pattern)).map_err(to_python)
    }

    fn allows(&self, pattern: Vec<bool>) -> PyResult<bool> {
        self.0.allows(&pattern).map_err(to_python)
    }

    /// Without `corrections`, the start is scattered.
    fn search(
        &self,
        py: Python<'_>,
        start: Vec<bool>,
        steps: usize,
        kept: usize,
        seed: u64,
        corrections: Vec<FrontS>,
    ) -> PyResult<Vec<(Vec<bool>, f64)>> {
        let mut walk = Walk::default();
        walk.is_scattered = corrections.is_empty();
        (walk.start, walk.steps, walk.kept, walk.seed, walk.corrections) =
            (start, steps, kept, seed, corrections);
        let model = self.0.clone();
        run(py, "pixels", move |monitor| model.search(&walk, monitor))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PixelModel>()
}
