//! Handles to the crate's shapes, sheets and stacks, which the Python classes build when they solve.

use floquetry as fq;
use floquetry::{C64, Order};
use pyo3::prelude::*;

use crate::array::Array1;
use crate::loaded::Via;
use crate::run::{run, to_python};

/// A constant, or values at rising frequencies: Python calls the user's function before the solve.
#[derive(FromPyObject)]
pub enum Dispersive<'py> {
    Table(Array1<'py, f64>, Array1<'py, C64>),
    Constant(C64),
}

impl From<Dispersive<'_>> for fq::Dispersive {
    fn from(value: Dispersive<'_>) -> Self {
        match value {
            Dispersive::Constant(value) => value.into(),
            Dispersive::Table(frequencies, values) => {
                let frequencies = frequencies.as_array().to_vec();
                let values = values.as_array().to_vec();
                Self::function(move |frequency| {
                    let above = frequencies.partition_point(|f| *f < frequency);
                    if above == 0 || above == values.len() || frequencies[above] == frequency {
                        return values.get(above).or(values.last()).copied().unwrap_or(1.0.into());
                    }
                    let share =
                        (frequency - frequencies[above - 1]) / (frequencies[above] - frequencies[above - 1]);
                    values[above - 1] * (1.0 - share) + values[above] * share
                })
            }
        }
    }
}

#[pyclass(frozen)]
pub struct Lattice(pub fq::Lattice);

#[pymethods]
impl Lattice {
    #[new]
    fn new(a: f64, b: f64, angle_deg: f64) -> PyResult<Self> {
        fq::Lattice::new(a, b, angle_deg).map(Self).map_err(to_python)
    }

    fn vectors(&self) -> [[f64; 2]; 2] {
        self.0.vectors()
    }

    fn reciprocal_vectors(&self) -> [[f64; 2]; 2] {
        self.0.reciprocal_vectors()
    }

    fn harmonics(&self, kt: [f64; 2], count: usize) -> PyResult<Vec<Order>> {
        self.0.harmonics(kt, count).map_err(to_python)
    }

    fn onsets(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        indices: [f64; 2],
        count: usize,
    ) -> PyResult<Vec<(Order, f64)>> {
        self.0.grating_lobe_onsets(theta_deg, phi_deg, indices, count).map_err(to_python)
    }
}

#[pyclass(frozen)]
pub struct Shape(pub fq::Shape);

#[pymethods]
impl Shape {
    #[staticmethod]
    fn ring(inner: f64, outer: f64) -> PyResult<Self> {
        fq::Shape::ring(inner, outer).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn circle(radius: f64) -> PyResult<Self> {
        fq::Shape::circle(radius).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn rectangle(size_x: f64, size_y: f64) -> PyResult<Self> {
        fq::Shape::rectangle(size_x, size_y).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn strip(width: f64) -> PyResult<Self> {
        fq::Shape::strip(width).map(Self).map_err(to_python)
    }

    fn placed(&self, center: [f64; 2], rotation_deg: f64) -> PyResult<Self> {
        let turned = self.0.clone().rotated(rotation_deg);
        turned.and_then(|shape| shape.at(center[0], center[1])).map(Self).map_err(to_python)
    }
}

#[pyclass(frozen)]
pub struct Material(pub fq::Material);

#[pymethods]
impl Material {
    #[new]
    fn new(eps_r: Dispersive<'_>, mu_r: Dispersive<'_>) -> PyResult<Self> {
        fq::Material::new(eps_r, mu_r).map(Self).map_err(to_python)
    }
}

#[pyclass(frozen)]
pub struct Roughness(fq::Roughness);

#[pymethods]
impl Roughness {
    #[staticmethod]
    fn hammerstad(rms: f64) -> PyResult<Self> {
        fq::Roughness::hammerstad(rms).map(Self).map_err(to_python)
    }

    #[staticmethod]
    fn huray(radius: f64, area_ratio: f64) -> PyResult<Self> {
        fq::Roughness::huray(radius, area_ratio).map(Self).map_err(to_python)
    }
}

#[pyclass(frozen)]
pub struct Conductor(pub fq::Conductor);

#[pymethods]
impl Conductor {
    #[new]
    fn new(conductivity: Dispersive<'_>, roughness: Option<&Roughness>) -> PyResult<Self> {
        let smooth = fq::Conductor::new(conductivity).map_err(to_python)?;
        Ok(Self(roughness.into_iter().fold(smooth, |metal, roughness| metal.rough(roughness.0))))
    }
}

#[pyclass(frozen)]
pub struct Sheet(pub fq::Sheet);

#[pymethods]
impl Sheet {
    #[new]
    fn new(apertures: bool, shapes: Vec<PyRef<'_, Shape>>) -> Self {
        let shapes = shapes.iter().map(|shape| shape.0.clone());
        Self(if apertures { fq::Sheet::apertures(shapes) } else { fq::Sheet::patches(shapes) })
    }

    fn with_sheet_impedance(&self, impedance: Dispersive<'_>) -> PyResult<Self> {
        self.0.clone().with_sheet_impedance(impedance).map(Self).map_err(to_python)
    }

    fn made_of(&self, conductor: &Conductor) -> Self {
        Self(self.0.clone().made_of(conductor.0.clone()))
    }

    fn thick(&self, thickness: f64, fill: Option<&Material>) -> PyResult<Self> {
        let filled = fill.into_iter().fold(self.0.clone(), |sheet, fill| sheet.filled(fill.0.clone()));
        filled.thick(thickness).map(Self).map_err(to_python)
    }

    fn on_lattice(&self, lattice: &Lattice) -> Self {
        Self(self.0.clone().on_lattice(lattice.0))
    }

    fn item(&self) -> Item {
        Item(self.0.clone().into())
    }
}

#[pyclass(frozen)]
pub struct Item(pub fq::Item);

#[pymethods]
impl Item {
    #[staticmethod]
    fn layer(
        thickness: f64,
        material: &Material,
        eps_z: Option<Dispersive<'_>>,
        vias: Vec<PyRef<'_, Via>>,
        inclusions: Vec<(PyRef<'_, Shape>, Dispersive<'_>)>,
        axes: Option<(Dispersive<'_>, Dispersive<'_>, f64)>,
    ) -> PyResult<Self> {
        let mut layer = fq::Layer::new(thickness, material.0.clone()).map_err(to_python)?;
        for (shape, eps_r) in inclusions {
            let inclusion = fq::Inclusion::new(shape.0.clone(), eps_r).map_err(to_python)?;
            layer = layer.with_inclusion(inclusion).map_err(to_python)?;
        }
        let mut layer = eps_z.into_iter().try_fold(layer, fq::Layer::with_eps_z).map_err(to_python)?;
        if let Some((eps_x, eps_y, rotation_deg)) = axes {
            layer = layer.with_axes(eps_x, eps_y, rotation_deg).map_err(to_python)?;
        }
        vias.iter()
            .try_fold(layer, |layer, via| layer.with_via(via.0.clone()))
            .map(|layer| Self(layer.into()))
            .map_err(to_python)
    }

    #[staticmethod]
    fn impedance_sheet(impedance: Dispersive<'_>) -> Self {
        Self(fq::Item::ImpedanceSheet(impedance.into()))
    }

    #[staticmethod]
    fn ground(conductor: Option<&Conductor>) -> Self {
        Self(conductor.map_or(fq::Item::Ground, |conductor| conductor.0.clone().into()))
    }
}

#[pyclass(frozen)]
pub struct Stack(pub fq::Stack);

#[pymethods]
impl Stack {
    #[new]
    fn new(
        lattice: &Lattice,
        items: Vec<PyRef<'_, Item>>,
        front: &Material,
        back: &Material,
    ) -> PyResult<Self> {
        let stack = fq::Stack::new(lattice.0, items.iter().map(|item| item.0.clone()));
        stack.and_then(|stack| stack.between(front.0.clone(), back.0.clone())).map(Self).map_err(to_python)
    }

    fn describe(&self) -> PyResult<String> {
        self.0.describe().map_err(to_python)
    }

    fn with_calibrated_lines(&self, py: Python<'_>, frequencies: Vec<f64>) -> PyResult<Self> {
        let stack = self.0.clone();
        let calibrate = move |monitor: &fq::Monitor| {
            let mut options = fq::Options::default();
            options.monitor = monitor.clone();
            stack.with_calibrated_lines(&frequencies, &options)
        };
        run(py, "feed lines", calibrate).map(Self)
    }

    /// The impedance and the propagation constant of each.
    fn feed_lines(&self, frequency: f64) -> PyResult<Vec<(C64, C64)>> {
        let lines = self.0.feed_lines(frequency).map_err(to_python)?;
        Ok(lines.iter().map(|line| (line.impedance, line.propagation)).collect())
    }

    fn load_places(&self) -> Vec<(usize, usize)> {
        self.0.load_places()
    }

    /// The tolerance to aim at, and the one that is acceptable.
    fn default_tolerances(&self) -> (f64, f64) {
        pair(self.0.default_tolerances())
    }

    fn validity_warnings(&self, frequency: f64) -> PyResult<Vec<String>> {
        self.0.validity_warnings(frequency).map_err(to_python)
    }
}

fn pair(tolerances: fq::Tolerances) -> (f64, f64) {
    (tolerances.tol, tolerances.acceptable)
}

/// Those of a solve that has no sheets to go by.
#[pyfunction]
fn default_tolerances() -> (f64, f64) {
    pair(fq::Tolerances::default())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(default_tolerances, module)?)?;
    module.add_class::<Lattice>()?;
    module.add_class::<Shape>()?;
    module.add_class::<Material>()?;
    module.add_class::<Roughness>()?;
    module.add_class::<Conductor>()?;
    module.add_class::<Sheet>()?;
    module.add_class::<Item>()?;
    module.add_class::<Stack>()
}
