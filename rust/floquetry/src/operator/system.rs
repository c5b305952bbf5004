//! Everything about a stack that depends on neither the direction of the wave nor the values of its loads.

use std::sync::{Arc, Mutex};

use super::averaged::AveragedImpedance;
use super::guides::Guides;
use super::inclusions::Inclusions;
use super::layers::{Layers, Tail, TailWeights};
use super::loads::Loads;
use super::metal::PatchMetal;
use super::term::Term;
use super::vias::{self, ViaMetal, Vias};
use crate::basis::Window;
use crate::discretize::{
    Cache, Choices, Chooser, Discretization, Plan, Setting, cannot_move, training_frequencies,
};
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

/// The relative change of the layers at which the tail is learnt again. Its derivative is then as good as the tail, over this.
const LEARNT_CHANGE: f64 = 0.03;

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
    /// What its discretisation chose, if it is to be moved, and the frequencies from which its tail was learnt.
    choices: Choices,
    frequencies: Vec<f64>,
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
            let system = Self::on(Arc::new(setting.discretize()?), setting)?;
            let bytes = system.bytes;
            Ok((system, bytes))
        })
    }

    /// One that can be [moved](Self::moved), and that also serves the layers of these slightly `changed` stacks.
    pub fn movable(
        stack: &Stack,
        frequencies: &[f64],
        changed: &[Stack],
        plan: Plan,
        cache: &Cache,
        monitor: &Monitor,
    ) -> Result<Arc<Self>> {
        let frequencies = training_frequencies(stack, frequencies, plan);
        let mut setting = Setting::new(stack, &frequencies, plan, cache, monitor)?;
        setting.chooser = Chooser::Recording(Mutex::default());
        let discretization = Arc::new(setting.discretize()?);
        // The tail must hold the derivative of its kernels too, so it is also learnt some way along each change.
        for (other, &frequency) in
            changed.iter().flat_map(|other| frequencies.iter().take(2).map(move |f| (other, f)))
        {
            let change = stack.change_of_materials(other, frequency);
            let line = |sign: f64| stack.drawn_out(other, sign * LEARNT_CHANGE / change).line(frequency);
            if change > 0.0 {
                setting.lines.extend(line(1.0).or_else(|_| line(-1.0)));
            }
        }
        Ok(Arc::new(Self { frequencies, ..Self::on(discretization, &setting)? }))
    }

    /// That of a slightly different stack, with the same functions and the same kernels.
    pub fn moved(&self, stack: &Stack, cache: &Cache, monitor: &Monitor) -> Result<Self> {
        let mut setting = Setting::new(stack, &self.frequencies, self.plan, cache, monitor)?;
        setting.chooser = Chooser::repeating(&self.choices);
        let discretization = Arc::new(setting.discretize()?);
        if discretization.sizes() != self.discretization.sizes() {
            return Err(cannot_move());
        }
        Self::with_tail(discretization.clone(), &setting, || self.tail.moved(&setting, &discretization, self))
    }

    /// The terms of a stack on a given discretisation. That may be held fixed while materials and frequencies change.
    pub fn on(discretization: Arc<Discretization>, setting: &Setting<'_>) -> Result<Self> {
        Self::with_tail(discretization.clone(), setting, || Tail::new(setting, &discretization))
            .map_err(|error| discretization.explain(error, setting.stack.lattice.area().sqrt()))
    }

    fn with_tail(
        discretization: Arc<Discretization>,
        setting: &Setting<'_>,
        tail: impl FnOnce() -> Result<Tail>,
    ) -> Result<Self> {
        let Setting { stack, plan, .. } = *setting;
        let size = discretization.size();
        let harmonics =
            if stack.is_patterned() { stack.lattice.count_within(discretization.window.end) } else { 0.0 };
        let of_a_harmonic = BYTES_OF_AN_AMPLITUDE * size.min(MOST_IN_A_SPECTRUM) as f64
            + 32.0 * setting.lines[0].nodes().pow(2) as f64;
        let bytes = BYTES_OF_A_FUNCTION * size as f64 + harmonics * of_a_harmonic;
        setting.budget.hold(bytes, || format!("{size} unknowns on {harmonics:.0} near harmonics"))?;

        let tail = Arc::new(tail()?);
        let loads = Loads::new(setting, &discretization, vias::load_fluxes(&discretization))?;
        let mut terms: Vec<Box<dyn Term>> = vec![Box::new(Layers::new(discretization.clone(), tail.clone()))];
        terms.extend(PatchMetal::all(setting, &discretization).into_iter().map(boxed));
        terms.extend(Vias::new(setting, &discretization, &tail)?.map(boxed));
        terms.extend(ViaMetal::all(setting, &discretization).into_iter().map(boxed));
        terms.extend(Inclusions::new(setting, &discretization)?.map(boxed));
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
            choices: setting.chooser.recorded(),
            frequencies: Vec::new(),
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
