//! The derivatives of S by the parameters of any function that builds a stack.
//!
//! The function is called again with each parameter a small step away, which shows how every edge, via, material and load
//! moves with it. The solver then moves its own elements in the same way, and takes the change of S from the solutions that
//! it has and their adjoints. A change of a material, a layer or a load needs no new integrals.
//!
//! ```
//! use floquetry::sensitivity::Parametrised;
//! use floquetry::{Incidence, Lattice, Layer, Material, Options, Shape, Sheet, Stack};
//!
//! let build = |values: &[f64]| {
//!     let patches = Sheet::patches([Shape::rectangle(values[0], 6e-3)?]);
//!     let board = Layer::new(1e-3, Material::dielectric(values[1], 0.0)?)?;
//!     Stack::new(Lattice::new(10e-3, 10e-3, 90.0)?, [patches.into(), board.into()])
//! };
//! let (wave, options) = ([Incidence::normal(10e9)], Options::default());
//! let found = Parametrised::new(build, &[("length", 8e-3), ("eps_r", 3.0)], 10e9)?.scatter(&wave, &options)?;
//!
//! let longer = build(&[8.01e-3, 3.0])?.scatter(&wave, &options)?;
//! let predicted = found.results()[0].s() + found.slopes(0)[0].s().map(|slope| slope * 0.01e-3);
//! assert!((longer[0].s() - predicted).norm() < 0.05 * (longer[0].s() - found.results()[0].s()).norm());
//! # Ok::<(), floquetry::Error>(())
//! ```

use std::ops::RangeInclusive;

use crate::array::Scan;
use crate::error::{self, show};
use crate::solve::{Excitation, Place, Response, Step, check_entries, respond_with_slopes};
use crate::structure::Change;
use crate::{Error, Incidence, Options, Result, Scattering, Stack};

/// The first step that is tried, as a share of the parameter. One that is zero tries steps from the smallest up.
const FIRST_STEP: f64 = 2e-5;
const SMALLEST_STEP: f64 = 1e-18;
const GROWTH: f64 = 1e3;
/// A step is tried no more often than this.
const TRIES: usize = 9;
/// The relative changes that a step may make. A smaller one would be lost in the errors of the integrals, and a larger one
/// would not be linear. Those between upright rectangles are the most exact.
const OF_VALUES: RangeInclusive<f64> = 1e-9..=3e-5;
const OF_RECTANGLES: RangeInclusive<f64> = 5e-4..=8e-3;
const OF_ANY_SHAPES: RangeInclusive<f64> = 6e-3..=3e-2;
/// A change of the lattice, the layers or a guide moves the poles of their waves, beside which nothing is linear for
/// long. It counts so many times: between upright rectangles, whose step has one side, and between any shapes.
const WEIGHTS_OF_POLES: [f64; 2] = [40.0, 15.0];

/// A stack, and how it changes with some parameters.
#[derive(Debug, Clone)]
pub struct Parametrised {
    stack: Stack,
    /// For each parameter. One that changes nothing has none.
    steps: Vec<Option<Step>>,
    warnings: Vec<String>,
}

/// Some results, and their derivatives.
#[derive(Debug, Clone, PartialEq)]
pub struct Sensitivity<T> {
    results: Vec<T>,
    slopes: Vec<Vec<T>>,
}

impl<T> Sensitivity<T> {
    /// One for each wave.
    pub fn results(&self) -> &[T] {
        &self.results
    }

    /// The same with each amplitude replaced by its derivative by one parameter, counted from 0. Their estimates remain
    /// those of the results.
    ///
    /// # Panics
    ///
    /// If there is no such parameter.
    pub fn slopes(&self, parameter: usize) -> &[T] {
        &self.slopes[parameter]
    }
}

/// What a step of a parameter makes of a stack.
enum Outcome {
    Smooth(Box<Stack>, Change),
    /// It is refused, or of another kind; and why.
    Broken(String),
}

/// Looks for a good step of one parameter.
struct Search<'a> {
    stack: &'a Stack,
    build: &'a mut dyn FnMut(f64) -> Result<Stack>,
    value: f64,
    frequency: f64,
}

/// The relative change that counts, and the range that it should lie in.
fn judged(change: &Change) -> (f64, RangeInclusive<f64>) {
    let of_poles = change.of_poles.max(change.of_values);
    match change {
        Change { of_shapes: 0.0, is_movable: true, .. } => (change.of_values, OF_VALUES),
        Change { is_upright: true, is_movable: true, .. } => {
            (change.of_shapes.max(WEIGHTS_OF_POLES[0] * of_poles), OF_RECTANGLES)
        }
        _ => (change.of_shapes.max(WEIGHTS_OF_POLES[1] * of_poles), OF_ANY_SHAPES),
    }
}

impl Search<'_> {
    fn outcome(&mut self, size: f64) -> Result<Outcome> {
        Ok(match (self.build)(self.value + size) {
            Err(Error::Invalid(text) | Error::TooLarge(text)) => Outcome::Broken(text),
            Err(other) => return Err(other),
            Ok(other) => match self.stack.change_to(&other, self.frequency)? {
                Some(change) => Outcome::Smooth(Box::new(other), change),
                None => {
                    Outcome::Broken("an item, a via or a load comes or goes, or is joined otherwise".into())
                }
            },
        })
    }

    /// A step upwards or downwards, as the `sign` says. None if the parameter changes nothing; or else why there is none.
    fn step(&mut self, sign: f64) -> Result<std::result::Result<Option<Step>, String>> {
        let mut size = sign * if self.value == 0.0 { SMALLEST_STEP } else { FIRST_STEP * self.value.abs() };
        let mut fault = None;
        // What a change that is not measured, as of an averaged sheet, falls back on.
        let mut unmeasured = None;
        for _ in 0..TRIES {
            // What rounding has left of it.
            size = (self.value + size) - self.value;
            let (other, change) = match self.outcome(size)? {
                Outcome::Smooth(other, change) => (*other, change),
                Outcome::Broken(text)
                    if size.abs() < 1e-2 * FIRST_STEP * self.value.abs() || self.value == 0.0 =>
                {
                    fault = unmeasured.is_none().then_some(text);
                    break;
                }
                Outcome::Broken(text) => {
                    fault = Some(text);
                    size *= 0.03;
                    continue;
                }
            };
            let (relative, range) = judged(&change);
            let step = Step { stacks: vec![other], size, change };
            if range.contains(&relative) || (fault.is_some() && relative > 0.0 && relative < *range.start()) {
                return Ok(Ok(Some(step)));
            }
            if relative > 0.0 {
                fault = (relative > *range.end() && size.abs() < 1e-3 * FIRST_STEP * self.value.abs())
                    .then(|| "its shapes jump: an edge or a gap comes or goes".into());
                if fault.is_some() {
                    break;
                }
                let aim = (range.start().max(1e-6) * range.end()).sqrt();
                size *= (aim / relative).clamp(1e-3, GROWTH);
            } else if self.value != 0.0 {
                return Ok(Ok((step.stacks[0] != *self.stack).then_some(step)));
            } else {
                unmeasured =
                    unmeasured.or((step.stacks[0] != *self.stack && size.abs() > 1e-10).then_some(step));
                if size.abs() > 1e-4 {
                    return Ok(Ok(unmeasured));
                }
                size *= GROWTH;
            }
        }
        Ok(match (fault, unmeasured) {
            (None, Some(step)) => Ok(Some(step)),
            (fault, _) => {
                Err(fault.unwrap_or_else(|| "its shapes jump: an edge or a gap comes or goes".into()))
            }
        })
    }

    /// The step, and a warning if it has only one side for want of the other.
    fn run(&mut self, name: &str) -> Result<(Option<Step>, Option<String>)> {
        let value = show(self.value);
        let one_sided = |way: &str, why: String| {
            format!(
                "the derivative by {name} at {value} is taken {way} only, since a step the other way changes the structure: {why}"
            )
        };
        let upwards = match self.step(1.0)? {
            Ok(step) => step,
            Err(why) => {
                let step = self.step(-1.0)?.map_err(|_| {
                    Error::Invalid(format!(
                        "S has no derivative by {name} at {value}, since a step either way changes the structure: {why}; start from \
                         another value, or hold {name} fixed"
                    ))
                })?;
                return Ok((step, Some(one_sided("downwards", why))));
            }
        };
        let Some(mut step) = upwards else { return Ok((None, None)) };
        if step.change.of_shapes == 0.0 && step.change.is_movable {
            return Ok((Some(step), None));
        }
        let why = match self.outcome(-step.size)? {
            Outcome::Smooth(other, change) if change.of_shapes <= 2.0 * step.change.of_shapes => {
                step.change.is_movable &= change.is_movable;
                step.stacks.push(*other);
                return Ok((Some(step), None));
            }
            Outcome::Smooth(..) => "an edge or a gap comes or goes".into(),
            Outcome::Broken(why) => why,
        };
        Ok((Some(step), Some(one_sided("upwards", why))))
    }
}

impl Parametrised {
    /// The stack that `build` makes of some named parameters' values, which it takes in their order.
    ///
    /// `build` is called two to four times for each. Where it refuses a step with [`Error::Invalid`], the other side is
    /// taken. The `frequency`, at which materials and loads are compared, is any of those to be solved.
    pub fn new(
        mut build: impl FnMut(&[f64]) -> Result<Stack>,
        parameters: &[(&str, f64)],
        frequency: f64,
    ) -> Result<Self> {
        let frequency = error::frequency(frequency)?;
        let values =
            parameters.iter().map(|&(name, value)| error::finite(name, value)).collect::<Result<Vec<_>>>()?;
        let stack = build(&values)?;
        stack.fixed_reflections(frequency)?;
        let mut steps = Vec::new();
        let mut warnings = Vec::new();
        for (index, &(name, value)) in parameters.iter().enumerate() {
            let mut with_value = |value: f64| {
                let mut values = values.clone();
                values[index] = value;
                build(&values)
            };
            let (step, warning) =
                Search { stack: &stack, build: &mut with_value, value, frequency }.run(name)?;
            steps.push(step);
            warnings.extend(warning);
        }
        Ok(Self { stack, steps, warnings })
    }

    /// A sentence for each parameter at whose value the structure changes, so that its derivative has only one side.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn respond<T>(
        &self,
        excitation: Excitation,
        waves: &[Incidence],
        places: &[Place],
        options: &Options,
        result: impl Fn(Response) -> T,
    ) -> Result<Sensitivity<T>> {
        let entries: usize = places.iter().map(|place| 16 * place.orders.len()).sum();
        check_entries(entries * (1 + self.steps.len()), || {
            format!("{} points with {} derivatives", places.len(), self.steps.len())
        })?;
        let steps: Vec<Step> = self.steps.iter().flatten().cloned().collect();
        let (responses, slopes) =
            respond_with_slopes(&self.stack, excitation, waves, places, &steps, options)?;
        let mut slopes = slopes.into_iter();
        let flat = |response: &Response| Response {
            values: vec![Default::default(); response.values.len()],
            ..response.clone()
        };
        let of_step = |step: &Option<Step>| {
            let slopes = step.as_ref().and_then(|_| slopes.next());
            slopes.unwrap_or_else(|| responses.iter().map(flat).collect()).into_iter().map(&result).collect()
        };
        let slopes = self.steps.iter().map(of_step).collect();
        Ok(Sensitivity { results: responses.into_iter().map(result).collect(), slopes })
    }

    /// [`Stack::scatter`], with its derivatives.
    pub fn scatter(&self, waves: &[Incidence], options: &Options) -> Result<Sensitivity<Scattering>> {
        let places = Place::all(&self.stack, &self.stack.lattice, waves, None, options.tol)?;
        self.respond(Excitation::PlaneWave, waves, &places, options, |response| {
            Scattering::parted(self.stack.ports(), response).0
        })
    }

    /// [`Stack::scan`], with its derivatives.
    pub fn scan(&self, steerings: &[Incidence], options: &Options) -> Result<Sensitivity<Scan>> {
        let places = self.stack.scan_places(steerings, options)?;
        self.respond(Excitation::Ports, steerings, &places, options, |response| self.stack.scan_of(response))
    }
}
