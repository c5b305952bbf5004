//! Everything about a stack that depends on neither the direction of the wave nor the values of its loads.

use std::sync::Arc;

use faer::MatMut;

use super::guides::Admittance;
use super::loads::Loads;
use super::metal::Loss;
use super::split::Tuned;
use super::tail::{Pair, Tail};
use super::{Point, averaged};
use crate::basis::{Element, Window};
use crate::discretize::{Cache, Discretization, Plan, Setting, training_frequencies};
use crate::error::check_memory;
use crate::lattice::Lattice;
use crate::math::C64;
use crate::media::Line;
use crate::structure::Stack;
use crate::structure::load::Part;
use crate::{Monitor, Result};

/// A term of the matrix that is no sum over harmonics. `starts` has the first unknown of each element.
pub(super) trait Local: Send + Sync {
    fn add(&self, point: &Point, starts: &[usize], matrix: MatMut<'_, C64>) -> Result<()>;
}

/// A stack's bases and integrals, at one level, for a band of frequencies.
pub(crate) struct System {
    pub lattice: Lattice,
    pub elements: Vec<Element>,
    pub window: Window,
    pub plan: Plan,
    /// The stack at the highest frequency.
    pub(super) reference: Line,
    pub(super) tail: Tail,
    pub(super) losses: Vec<Loss>,
    pub(super) guides: Vec<Admittance>,
    /// The guide and the mode of each [`Port::Guide`](super::Port::Guide).
    pub(super) feeds: Vec<(usize, usize)>,
    pub(super) loads: Loads,
    averaged: Vec<Box<dyn Local>>,
}

/// What `build` makes of a stack's setting, with its size in bytes. A lasting cache keeps it for any other loads.
pub(super) fn prepared<T: Send + Sync + 'static>(
    stack: &Stack,
    frequencies: &[f64],
    (plan, cache, monitor): (Plan, &Cache, &Monitor),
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
        prepared(stack, frequencies, (plan, cache, monitor), |setting| {
            let (lattice, discretization) = (stack.lattice, setting.discretize()?);
            let size: usize = discretization.elements.iter().map(Element::size).sum();
            let harmonics =
                if setting.planes.is_empty() { 0.0 } else { lattice.count_within(discretization.window.end) };
            let bytes = harmonics * (100.0 * size as f64 + 32.0 * setting.lines[0].nodes().pow(2) as f64);
            check_memory(bytes, plan.memory, || format!("{size} unknowns on {harmonics:.0} near harmonics"))?;

            let (tail, loads) = (Tail::new(setting, &discretization)?, Loads::new(setting, &discretization)?);
            let Discretization { elements, channels, window, .. } = discretization;
            let guides: Vec<Admittance> = channels
                .into_iter()
                .map(|channel| Admittance::new(setting, channel, &elements))
                .collect::<Result<_>>()?;
            let ports = guides
                .iter()
                .enumerate()
                .flat_map(|(i, guide)| guide.ports().enumerate().map(move |(j, mode)| (mode, (i, j))));
            let mut ports: Vec<_> = ports.collect();
            stack.feeds().inspect(|feeds| ports.sort_by_cached_key(|port| port.0.rank(&feeds.guides[0].0)));
            let feeds = ports.into_iter().map(|port| port.1).collect();
            let (losses, averaged) = (Loss::all(setting, &elements)?, averaged::terms(stack, &elements));
            let reference = setting.lines[0].clone();
            let system = Self {
                lattice,
                elements,
                window,
                plan,
                reference,
                tail,
                losses,
                guides,
                feeds,
                loads,
                averaged,
            };
            let bytes = system.pairs().map(|pair| pair.integrals.bytes()).sum::<f64>() + 1e3 * size as f64;
            Ok((system, bytes))
        })
    }

    /// Whether any sheet is patterned, so that higher harmonics matter.
    pub fn has_shapes(&self) -> bool {
        self.elements.iter().any(|element| element.footprint.is_some())
    }

    /// The integrals of the tail, then those of real metal.
    pub(super) fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.tail.pairs.iter().map(|(_, pair)| pair).chain(self.losses.iter().flat_map(|loss| &loss.pairs))
    }

    /// The coefficient of each term of each pair.
    pub(super) fn coefficients(&self, line: &Line, tuned: &[Tuned]) -> Result<Vec<Vec<C64>>> {
        let mut all: Vec<_> =
            self.tail.pairs.iter().map(|(split, _)| tuned[*split].coefficients.clone()).collect();
        for loss in &self.losses {
            all.extend(loss.at(line)?.map(|coefficient| vec![coefficient]));
        }
        Ok(all)
    }

    pub(super) fn locals(&self) -> impl Iterator<Item = &dyn Local> {
        self.guides.iter().map(|guide| guide as &dyn Local).chain(self.averaged.iter().map(|term| &**term))
    }
}
