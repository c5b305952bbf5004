//! Binding of circuits, loads and supercells.

use std::sync::Arc;

use floquetry::loaded::{self, Goal, Search};
use floquetry::{C64, Order};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2};
use crate::run::{run, to_python};
use crate::screen::{Flat, Packed, PackedGsms, pack, pack_gsms};
use crate::structure::{Conductor, Dispersive, Sheet, Stack};
use crate::waves::{Accuracy, Waves};

#[pyclass(frozen)]
pub struct Circuit(loaded::Circuit);

#[pymethods]
impl Circuit {
    #[staticmethod]
    fn resistor(ohms: f64) -> PyResult<Self> {
        loaded::Circuit::resistor(ohms).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn port(ohms: f64) -> PyResult<Self> {
        loaded::Circuit::port(ohms).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn inductor(henries: f64) -> PyResult<Self> {
        loaded::Circuit::inductor(henries).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn capacitor(farads: f64) -> PyResult<Self> {
        loaded::Circuit::capacitor(farads).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn impedance(ohms: Dispersive<'_>) -> PyResult<Self> {
        loaded::Circuit::impedance(ohms).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn terminal(s: Vec<Dispersive<'_>>, common: [f64; 2], port: usize) -> PyResult<Self> {
        loaded::Multiport::new(s, common[0], common[1])
            .and_then(|part| part.port(port))
            .map(Self)
            .map_err(to_python)
    }

    fn join(&self, other: &Self, in_series: bool) -> Self {
        let first = self.0.clone();
        let second = other.0.clone();
        Self(if in_series { first + second } else { first | second })
    }

    fn at<'py>(&self, frequency: Array1<'py, f64>) -> PyResult<Flat<'py, C64>> {
        let values: floquetry::Result<Vec<C64>> =
            frequency.as_array().iter().map(|&f| self.0.at(f)).collect();
        Ok(values.map_err(to_python)?.into_pyarray(frequency.py()))
    }
}

#[pyclass(frozen)]
pub struct Via(pub floquetry::Via);

#[pymethods]
impl Via {
    /// Its load has no `circuits`, or one, or those for on and off.
    #[new]
    fn new(
        radius: f64,
        center: [f64; 2],
        circuits: Vec<PyRef<'_, Circuit>>,
        outer_radius: Option<f64>,
        conductor: Option<&Conductor>,
    ) -> PyResult<Self> {
        let build = || {
            let via = floquetry::Via::new(radius)?.at(center[0], center[1])?;
            let via = conductor.into_iter().fold(via, |via, conductor| via.made_of(conductor.0.clone()));
            let via = match &circuits[..] {
                [on, off] => via.with_switch(on.0.clone(), off.0.clone()),
                fixed => fixed.iter().fold(via, |via, circuit| via.with_load(circuit.0.clone())),
            };
            outer_radius.into_iter().try_fold(via, floquetry::Via::through_ground)
        };
        build().map(Self).map_err(to_python)
    }
}

/// `floquetry.Load`, without its circuits.
#[derive(FromPyObject)]
struct Placement {
    width: f64,
    center: Option<[f64; 2]>,
    angle_deg: Option<f64>,
    shape: Option<usize>,
    direction_deg: Option<f64>,
    plane: Option<f64>,
}

#[pyclass(frozen)]
struct Load(loaded::Load);

#[pymethods]
impl Load {
    /// A switch if it has an `off` circuit.
    #[new]
    fn new(place: Placement, on: &Circuit, off: Option<&Circuit>) -> PyResult<Self> {
        let build = || {
            let mut load = match off {
                Some(off) => loaded::Load::switch(on.0.clone(), off.0.clone(), place.width)?,
                None => loaded::Load::new(on.0.clone(), place.width)?,
            };
            load = place.center.into_iter().try_fold(load, |load, [x, y]| load.at(x, y))?;
            load = place.angle_deg.into_iter().try_fold(load, loaded::Load::at_angle)?;
            load = place.direction_deg.into_iter().try_fold(load, loaded::Load::along)?;
            if let Some((direction_deg, plane)) = place.direction_deg.zip(place.plane) {
                load = load.ending_line(direction_deg, plane)?;
            }
            Ok(place.shape.into_iter().fold(load, loaded::Load::on_shape))
        };
        build().map(Self).map_err(to_python)
    }

    fn attach(&self, sheet: &Sheet) -> Sheet {
        Sheet(sheet.0.clone().with_load(self.0.clone()))
    }
}

#[pyclass(frozen)]
struct Supercell(Arc<loaded::Supercell>);

/// The order, whether it is reflected, and [wave, (TE, TM)] of the incident and of the wanted polarisation.
#[derive(FromPyObject)]
struct Goals<'py>(Order, bool, Array2<'py, C64>, Option<Array2<'py, C64>>);

#[pymethods]
impl Supercell {
    #[new]
    fn new(stack: &Stack, cells: [usize; 2], waves: Waves<'_>) -> PyResult<Self> {
        loaded::Supercell::new(&stack.0, cells, &waves.incidences())
            .map(|cell| Self(Arc::new(cell)))
            .map_err(to_python)
    }

    /// The waves that leave, and the loads' voltages and currents.
    fn scatter<'py>(
        &self,
        states: Array1<'py, bool>,
        accuracy: Accuracy,
    ) -> PyResult<(Packed<'py>, Flat<'py, C64>, Flat<'py, C64>)> {
        let py = states.py();
        let supercell = self.0.clone();
        let states = states.as_array().to_vec();
        let results =
            run(py, "scatter", move |monitor| supercell.scatter(&states, &accuracy.options(monitor)))?;
        Ok((
            pack(py, &results.iter().map(|result| result.scattering().clone()).collect::<Vec<_>>())?,
            PyArray1::from_iter(py, results.iter().flat_map(|result| result.voltages()).copied()),
            PyArray1::from_iter(py, results.iter().flat_map(|result| result.currents()).copied()),
        ))
    }

    fn gsm<'py>(
        &self,
        states: Array1<'py, bool>,
        orders: Vec<Order>,
        accuracy: Accuracy,
    ) -> PyResult<PackedGsms<'py>> {
        let py = states.py();
        let supercell = self.0.clone();
        let states = states.as_array().to_vec();
        let results =
            run(py, "GSM", move |monitor| supercell.gsm(&states, &orders, &accuracy.options(monitor)))?;
        let (gsms, errors): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        Ok(PackedGsms { error_estimate: errors.into_pyarray(py), ..pack_gsms(py, &gsms) })
    }

    fn optimize<'py>(
        &self,
        start: Array1<'py, bool>,
        goals: Goals<'py>,
        settings: (Vec<usize>, usize, usize),
        accuracy: Accuracy,
    ) -> PyResult<Flat<'py, bool>> {
        let py = start.py();
        let supercell = self.0.clone();
        let start = start.as_array().to_vec();
        let Goals(order, reflected, incident, into) = goals;
        let goal = |wave: usize| {
            let pair = |values: &Array2<'_, C64>| [0, 1].map(|pol| values.as_array()[(wave, pol)]);
            let mut goal = Goal::transmitted(pair(&incident), order);
            (goal.reflected, goal.into) = (reflected, into.as_ref().map(pair));
            goal
        };
        let goals: Vec<Goal> = (0..incident.as_array().nrows()).map(goal).collect();
        let mut search = Search::default();
        (search.groups, search.steps, search.seed) = settings;
        let work = move |monitor: &_| supercell.optimize(&start, &goals, &search, &accuracy.options(monitor));
        Ok(run(py, "states", work)?.into_pyarray(py))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Circuit>()?;
    module.add_class::<Load>()?;
    module.add_class::<Via>()?;
    module.add_class::<Supercell>()
}
