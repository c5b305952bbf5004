//! Binding of `floquetry::guides`, `floquetry::array` and thick sheets.

use std::collections::BTreeSet;

use floquetry::array::{self, ArrayField, Scan};
use floquetry::guides::{self, Guide, Kind};
use floquetry::{C64, Error, Order};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2};
use crate::radiation::pairs;
use crate::run::{run, to_python};
use crate::structure::{Dispersive, Item, Lattice, Material, Shape, Stack};
use crate::waves::{Accuracy, Waves};
use floquetry::Estimate;

type Flat<'py, T> = Bound<'py, PyArray1<T>>;

/// A mode's name, kind, indices and cut-off wavenumber.
type Described = (String, &'static str, [usize; 2], f64);

#[pyfunction]
fn modes(py: Python<'_>, shape: &Shape, count: usize) -> PyResult<Vec<Described>> {
    let modes = py.detach(|| Guide::new(&shape.0)?.modes(count)).map_err(to_python)?;
    let kind = |mode: &guides::Mode| match mode.kind() {
        Kind::Te => "TE",
        Kind::Tm => "TM",
        _ => "TEM",
    };
    Ok(modes.iter().map(|mode| (mode.name(), kind(mode), mode.indices(), mode.cutoff_wavenumber())).collect())
}

#[pyfunction]
fn mode_field<'py>(
    shape: PyRef<'py, Shape>,
    name: &str,
    x: Array1<f64>,
    y: Array1<f64>,
) -> PyResult<Flat<'py, f64>> {
    let mode = Guide::new(&shape.0).and_then(|guide| guide.mode(name)).map_err(to_python)?;
    let py = shape.py();
    let points = pairs(&x, &y);
    let field: Vec<f64> =
        py.detach(|| points.into_iter().flat_map(|point| mode.field(point.into())).collect());
    Ok(field.into_pyarray(py))
}

fn names(modes: &[guides::Mode]) -> Vec<String> {
    modes.iter().map(guides::Mode::name).collect()
}

/// Results of many points, on the modes and orders that any of them has. Python reshapes the flat arrays.
#[derive(IntoPyObject)]
pub struct PackedScans<'py> {
    modes: Vec<String>,
    orders: Vec<Order>,
    /// For each point, the rows of S and then those of each order. Any back lobes are laid out likewise, with zeros for S.
    amplitudes: Flat<'py, C64>,
    back: Option<Flat<'py, C64>>,
    kt: Flat<'py, f64>,
    error_estimate: Flat<'py, f64>,
    model_error: Flat<'py, f64>,
    level: Flat<'py, i64>,
}

pub fn pack<'py>(py: Python<'py>, scans: &[Scan]) -> PyResult<PackedScans<'py>> {
    let modes = scans.iter().map(Scan::modes).max_by_key(|modes| modes.len()).unwrap_or_default();
    let lobes: BTreeSet<Order> =
        scans.iter().flat_map(Scan::orders).copied().filter(|order| *order != (0, 0)).collect();
    let lobes = Vec::from_iter(lobes);
    let width = scans.iter().map(Scan::port_count).max().unwrap_or(0);
    let height = width + 2 + 2 * lobes.len();
    if scans.len() * height * width > 128_000_000 {
        let text =
            format!("{} points with {} lobes exceed 2 GB; solve them in parts", scans.len(), lobes.len() + 1);
        return Err(to_python(Error::TooLarge(text)));
    }
    let mut sides = [vec![C64::default(); scans.len() * height * width], Vec::new()];
    for (point, scan) in scans.iter().enumerate() {
        let first = |order: &Order| width + lobes.binary_search(order).map_or(0, |i| 2 + 2 * i);
        let lobes = |side: usize| {
            scan.orders().iter().flat_map(move |order| [0, 1].map(|pol| (side, first(order) + pol)))
        };
        let rows = (0..scan.port_count()).map(|row| (0, row)).chain(lobes(0)).chain(lobes(1));
        for ((side, row), values) in rows.zip(scan.as_slice().chunks(scan.port_count())) {
            sides[side].resize(scans.len() * height * width, C64::default());
            sides[side][(point * height + row) * width..][..values.len()].copy_from_slice(values);
        }
    }
    let [amplitudes, back] = sides;
    Ok(PackedScans {
        modes: names(modes),
        orders: [(0, 0)].into_iter().chain(lobes).collect(),
        amplitudes: amplitudes.into_pyarray(py),
        back: (!back.is_empty()).then(|| back.into_pyarray(py)),
        kt: scans.iter().flat_map(Scan::kt).collect::<Vec<_>>().into_pyarray(py),
        error_estimate: PyArray1::from_iter(py, scans.iter().map(Scan::error_estimate)),
        model_error: PyArray1::from_iter(py, scans.iter().map(Scan::model_error)),
        level: PyArray1::from_iter(py, scans.iter().map(|scan| scan.level() as i64)),
    })
}

/// E_θ, E_φ and the error estimate.
type Fields<'py> = (Flat<'py, C64>, Flat<'py, C64>, Flat<'py, f64>);

fn fields(py: Python<'_>, field: ArrayField) -> Fields<'_> {
    (field.e_theta.into_pyarray(py), field.e_phi.into_pyarray(py), field.error_estimate.into_pyarray(py))
}

/// The modes' names, the entries and the error estimate.
type Coupled<'py> = (Vec<String>, Flat<'py, C64>, f64);

fn coupled<'py>(py: Python<'py>, found: &array::Coupling) -> Coupled<'py> {
    (names(found.modes()), PyArray1::from_slice(py, found.as_slice()), found.error_estimate())
}

#[pyclass(frozen)]
struct WaveguideArray(array::WaveguideArray);

#[pymethods]
impl WaveguideArray {
    #[new]
    fn new(
        lattice: &Lattice,
        guides: Vec<PyRef<'_, Shape>>,
        inside: (PyRef<'_, Material>, Vec<PyRef<'_, Item>>),
        iris: (Vec<PyRef<'_, Shape>>, f64, PyRef<'_, Material>),
        cover: Vec<PyRef<'_, Item>>,
    ) -> PyResult<Self> {
        let (filling, plugs) = inside;
        let (openings, thickness, fill) = iris;
        let build = || {
            let mut array =
                array::WaveguideArray::new(lattice.0, guides[0].0.clone())?.filled(filling.0.clone());
            array = guides[1..].iter().try_fold(array, |array, guide| array.with_guide(guide.0.clone()))?;
            array = openings.iter().try_fold(array, |array, opening| array.with_iris(opening.0.clone()))?;
            if thickness != 0.0 {
                array = array.with_thick_iris(thickness, fill.0.clone())?;
            }
            let layer = |item: &PyRef<'_, Item>| {
                if let floquetry::Item::Layer(layer) = &item.0 { Some(layer.clone()) } else { None }
            };
            array.with_plugs(plugs.iter().filter_map(layer))?.covered(cover.iter().map(|item| item.0.clone()))
        };
        build().map(Self).map_err(to_python)
    }

    /// The modes' names; for each wave their rows, then those of each order, padded with zeros; and the estimates.
    fn receive<'py>(
        &self,
        py: Python<'py>,
        waves: Vec<[f64; 3]>,
        loads: Vec<Dispersive<'py>>,
        accuracy: Accuracy,
    ) -> PyResult<(Vec<String>, Flat<'py, C64>, Flat<'py, f64>)> {
        let (array, loads): (_, Vec<_>) = (self.0.clone(), loads.into_iter().map(Into::into).collect());
        let all =
            run(py, "receive", move |monitor| array.receive(&waves, &loads, &accuracy.options(monitor)))?;
        let modes =
            all.iter().map(|reception| reception.modes()).max_by_key(|modes| modes.len()).unwrap_or_default();
        let height =
            modes.len() + 2 * all.iter().map(|reception| reception.orders().len()).max().unwrap_or(0);
        let mut values = Vec::new();
        for (point, reception) in all.iter().enumerate() {
            values.extend(reception.received().transpose().iter());
            values.resize(2 * (point * height + modes.len()), C64::default());
            reception
                .orders()
                .iter()
                .for_each(|&order| values.extend(reception.reflected(order).transpose().iter()));
            values.resize(2 * (point + 1) * height, C64::default());
        }
        Ok((
            names(modes),
            values.into_pyarray(py),
            PyArray1::from_iter(py, all.iter().filter_map(Estimate::estimated_error)),
        ))
    }

    fn propagating_modes(&self, frequency: f64) -> PyResult<Vec<String>> {
        self.0.propagating_modes(frequency).map(|modes| names(&modes)).map_err(to_python)
    }

    fn port(&self, mode: &str, frequency: f64) -> PyResult<usize> {
        self.0.port(mode, frequency).map_err(to_python)
    }

    fn scan<'py>(
        &self,
        py: Python<'py>,
        waves: Waves<'py>,
        accuracy: Accuracy,
    ) -> PyResult<PackedScans<'py>> {
        let array = self.0.clone();
        let waves = waves.incidences();
        pack(py, &run(py, "scan", move |monitor| array.scan(&waves, &accuracy.options(monitor)))?)
    }

    fn coupling<'py>(
        &self,
        py: Python<'py>,
        frequency: f64,
        reach: usize,
        accuracy: Accuracy,
    ) -> PyResult<Coupled<'py>> {
        let array = self.0.clone();
        let found =
            run(py, "coupling", move |monitor| array.coupling(frequency, reach, &accuracy.options(monitor)))?;
        Ok(coupled(py, &found))
    }

    fn element_pattern<'py>(
        &self,
        frequency: f64,
        mode: String,
        theta_deg: Array1<'py, f64>,
        phi_deg: Array1<'py, f64>,
        accuracy: Accuracy,
    ) -> PyResult<Fields<'py>> {
        let py = theta_deg.py();
        let array = self.0.clone();
        let directions = pairs(&theta_deg, &phi_deg);
        let work = move |monitor: &_| {
            array.element_pattern(frequency, &mode, &directions, &accuracy.options(monitor))
        };
        Ok(fields(py, run(py, "element pattern", work)?))
    }
}

/// A stack with ports, with the methods of a `WaveguideArray`.
#[pyclass(frozen)]
struct FedStack(floquetry::Stack);

#[pymethods]
impl FedStack {
    #[new]
    fn new(stack: &Stack) -> Self {
        Self(stack.0.clone())
    }

    fn scan<'py>(
        &self,
        py: Python<'py>,
        waves: Waves<'py>,
        accuracy: Accuracy,
    ) -> PyResult<PackedScans<'py>> {
        let stack = self.0.clone();
        let waves = waves.incidences();
        pack(py, &run(py, "scan", move |monitor| stack.scan(&waves, &accuracy.options(monitor)))?)
    }

    fn coupling<'py>(
        &self,
        py: Python<'py>,
        frequency: f64,
        reach: usize,
        accuracy: Accuracy,
    ) -> PyResult<Coupled<'py>> {
        let stack = self.0.clone();
        Ok(coupled(
            py,
            &run(py, "coupling", move |monitor| {
                stack.coupling(frequency, reach, &accuracy.options(monitor))
            })?,
        ))
    }

    fn element_pattern<'py>(
        &self,
        frequency: f64,
        port: usize,
        theta_deg: Array1<'py, f64>,
        phi_deg: Array1<'py, f64>,
        accuracy: Accuracy,
    ) -> PyResult<Fields<'py>> {
        let py = theta_deg.py();
        let stack = self.0.clone();
        let directions = pairs(&theta_deg, &phi_deg);
        let work = move |monitor: &_| {
            stack.element_pattern(frequency, port, &directions, &accuracy.options(monitor))
        };
        Ok(fields(py, run(py, "element pattern", work)?))
    }
}

/// An endless array and its mode or port.
#[derive(FromPyObject)]
enum Element<'py> {
    Guide(PyRef<'py, WaveguideArray>, String),
    Port(PyRef<'py, FedStack>, usize),
}

/// The frequency, θ and φ of a beam.
type Aim = (f64, f64, f64);

#[pyclass(frozen)]
struct FiniteArray(array::FiniteArray);

#[pymethods]
impl FiniteArray {
    #[new]
    fn new(
        positions: Array2<f64>,
        taper: Array1<C64>,
        bits: Option<u32>,
        feed: Option<[f64; 3]>,
        element: Option<Element<'_>>,
    ) -> PyResult<Self> {
        let build = || {
            let positions = positions.as_array().rows().into_iter().map(|r| [r[0], r[1], r[2]]).collect();
            let mut array = array::FiniteArray::new(positions)?.tapered(taper.as_array().to_vec())?;
            if let Some(bits) = bits {
                array = array.quantized(bits)?;
            }
            if let Some(feed) = feed {
                array = array.fed_from(feed)?;
            }
            match element {
                Some(Element::Guide(guides, mode)) => array.with_element(guides.0.clone(), &mode),
                Some(Element::Port(stack, port)) => array.with_port(stack.0.clone(), port),
                None => Ok(array),
            }
        };
        build().map(Self).map_err(to_python)
    }

    /// The weights, the shifters' phases and the quantisation loss.
    fn steer<'py>(&self, py: Python<'py>, aim: Aim) -> PyResult<(Flat<'py, C64>, Flat<'py, f64>, f64)> {
        let set = self.0.steer(aim.0, aim.1, aim.2).map_err(to_python)?;
        Ok((
            PyArray1::from_slice(py, set.weights()),
            PyArray1::from_slice(py, set.phases_deg()),
            set.quantization_loss_db(),
        ))
    }

    fn field<'py>(
        &self,
        aim: Aim,
        theta_deg: Array1<'py, f64>,
        phi_deg: Array1<'py, f64>,
        accuracy: Accuracy,
    ) -> PyResult<Fields<'py>> {
        let py = theta_deg.py();
        let array = self.0.clone();
        let directions = pairs(&theta_deg, &phi_deg);
        let work = move |monitor: &_| {
            array.steer(aim.0, aim.1, aim.2)?.field(&directions, &accuracy.options(monitor))
        };
        Ok(fields(py, run(py, "pattern", work)?))
    }

    fn radiated_power(&self, py: Python<'_>, aim: Aim, accuracy: Accuracy) -> PyResult<f64> {
        let array = self.0.clone();
        run(py, "directivity", move |monitor| {
            array.steer(aim.0, aim.1, aim.2)?.radiated_power(&accuracy.options(monitor))
        })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<WaveguideArray>()?;
    module.add_class::<FedStack>()?;
    module.add_class::<FiniteArray>()?;
    module.add_function(wrap_pyfunction!(modes, module)?)?;
    module.add_function(wrap_pyfunction!(mode_field, module)?)
}
