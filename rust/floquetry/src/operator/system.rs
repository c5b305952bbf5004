//! Everything about a stack that depends on neither the direction of the wave nor the values of its loads.

use std::sync::Arc;

use super::averaged::AveragedImpedance;
use super::guides::Guides;
use super::layers::{Layers, Tail, TailWeights};
use super::loads::Loads;
use super::metal::PatchMetal;
use super::term::Term;
use super::vias::{self, ViaMetal, Vias};
use crate::basis::Window;
use crate::discretize::{Cache, Discretization, Plan, Setting, training_frequencies};
use crate::lattice::Lattice;
use crate::linear::Pair;
use crate::math::C64;
use crate::media::Line;
use crate::structure::Stack;
use crate::structure::load::Part;
use crate::{Monitor, Result};

/// Beyond about so many functions, spectra are held only for a reduced basis.
const MOST_IN_A_SPECTRUM: usize = 1000;
/// Those of a function on a harmonic, in both polarisations and with the copies that a solve makes; and of a function itself.
const BYTES_OF_AN_AMPLITUDE: f64 = 80.0;
const BYTES_OF_A_FUNCTION: f64 = 500.0;

/// A stack's blocks and terms, at one level, for a band of frequencies.
pub(crate) struct System {
    pub lattice: Lattice,
    pub discretization: Arc<Discretization>,
    pub plan: Plan,
    /// The stack at the highest frequency.
    pub(super) reference: Line,
    /// The layers' tail, which more than one term draws on.
    pub(super) tail: Arc<Tail>,
    pub(super) terms: Vec<Box<dyn Term>>,
    /// Those of all terms, in their order.
    pub(super) pairs: Vec<Pair>,
    pub(super) loads: Loads,
    /// The memory that it takes.
    pub(super) bytes: f64,
}

/// What `build` makes of a stack's setting, with its size in bytes. A lasting cache keeps it for any other loads.
pub(super) fn prepared<T: Send + Sync + 'static>(
    stack: &Stack,
    frequencies: &[f64],
    plan: Plan,
    cache: &Cache,
    monitor: &Monitor,
    build: impl FnOnce(&Setting<'_>) -> Result<(T, f64)>,
) -> Result<Arc<T>> {
    let stack = stack.with_parts(|_| Part::Port);
    let key = (training_frequencies(&stack, frequencies, plan), stack, Plan { memory: 0.0, ..plan });
    let build = |(frequencies, stack, _): &(Vec<f64>, Stack, Plan)| {
        build(&Setting::new(stack, frequencies, plan, cache, monitor)?)
    };
    if cache.is_lasting { cache.get(key, build) } else { Ok(Arc::new(build(&key)?.0)) }
}

impl System {
    /// `frequencies` are not empty.
    pub fn new(
        stack: &Stack,
        frequencies: &[f64],
        plan: Plan,
        cache: &Cache,
        monitor: &Monitor,
    ) -> Result<Arc<Self>> {
        prepared(stack, frequencies, plan, cache, monitor, |setting| {
            let discretization = Arc::new(setting.discretize()?);
            let system = Self::on(discretization.clone(), setting)
                .map_err(|error| discretization.explain(error, stack.lattice.area().sqrt()))?;
            let bytes = system.bytes;
            Ok((system, bytes))
        })
    }

    /// The terms of a stack on a given discretisation. That may be held fixed while materials and frequencies change.
    pub fn on(discretization: Arc<Discretization>, setting: &Setting<'_>) -> Result<Self> {
        let Setting { stack, plan, .. } = *setting;
        let size = discretization.size();
        let harmonics =
            if stack.is_patterned() { stack.lattice.count_within(discretization.window.end) } else { 0.0 };
        let of_a_harmonic = BYTES_OF_AN_AMPLITUDE * size.min(MOST_IN_A_SPECTRUM) as f64
            + 32.0 * setting.lines[0].nodes().pow(2) as f64;
        let bytes = BYTES_OF_A_FUNCTION * size as f64 + harmonics * of_a_harmonic;
        setting.budget.hold(bytes, || format!("{size} unknowns on {harmonics:.0} near harmonics"))?;

        let tail = Arc::new(Tail::new(setting, &discretization)?);
        let loads = Loads::new(setting, &discretization, vias::load_fluxes(&discretization))?;
        let mut terms: Vec<Box<dyn Term>> = vec![Box::new(Layers::new(discretization.clone(), tail.clone()))];
        terms.extend(PatchMetal::all(setting, &discretization).into_iter().map(boxed));
        terms.extend(Vias::new(setting, &discretization, &tail)?.map(boxed));
        terms.extend(ViaMetal::all(setting, &discretization).into_iter().map(boxed));
        terms.extend(Guides::new(setting, &discretization)?.map(boxed));
        terms.extend(AveragedImpedance::all(stack, &discretization).map(boxed));
        let pairs = terms.iter().flat_map(|term| term.pairs()).cloned().collect();
        let reference = setting.lines[0].clone();
        Ok(Self {
            lattice: stack.lattice,
            discretization,
            plan,
            reference,
            tail,
            terms,
            pairs,
            loads,
            bytes: setting.budget.held(),
        })
    }

    /// Where the near harmonics end and the tail begins.
    pub fn window(&self) -> &Window {
        &self.discretization.window
    }

    /// The coefficient of each kernel of each pair.
    pub(super) fn coefficients(&self, line: &Line, tail: &[TailWeights]) -> Result<Vec<Vec<C64>>> {
        let mut all = Vec::with_capacity(self.pairs.len());
        for term in &self.terms {
            all.extend(term.coefficients(line, tail)?);
        }
        Ok(all)
    }
}

fn boxed(term: impl Term + 'static) -> Box<dyn Term> {
    Box::new(term)
}
