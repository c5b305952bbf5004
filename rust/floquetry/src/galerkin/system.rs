//! Everything about a stack that depends on neither the direction of the wave nor the values of its loads.

use std::sync::Arc;

use faer::MatMut;

use super::guides::Admittance;
use super::loads::Loads;
use super::metal::Loss;
use super::split::Tuned;
use super::tail::{Pair, Tail};
use super::vias::Vias;
use super::{Point, averaged};
use crate::basis::{Doubt, Element, Grade, Window};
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
    pub(super) vias: Vias,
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
            let size: usize = discretization.elements.iter().map(Element::size).sum::<usize>()
                + discretization.posts.all.iter().map(|post| post.basis.functions.len()).sum::<usize>();
            let harmonics =
                if stack.is_patterned() { lattice.count_within(discretization.window.end) } else { 0.0 };
            let bytes = harmonics * (100.0 * size as f64 + 32.0 * setting.lines[0].nodes().pow(2) as f64);
            check_memory(bytes, plan.memory, || format!("{size} unknowns on {harmonics:.0} near harmonics"))?;

            let (tail, loads) = (Tail::new(setting, &discretization)?, Loads::new(setting, &discretization)?);
            let Discretization { elements, channels, posts, window, singular_limit } = discretization;
            let vias = Vias::new(setting, posts, &elements, &tail, (&window, singular_limit))?;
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
                vias,
                averaged,
            };
            let bytes = system.pairs().map(|pair| pair.integrals.bytes()).sum::<f64>() + 1e3 * size as f64;
            Ok((system, bytes))
        })
    }

    /// Whether it has a patterned sheet or a via, so that higher harmonics matter.
    pub fn has_shapes(&self) -> bool {
        self.elements.iter().any(|element| element.footprint.is_some()) || !self.vias.posts.all.is_empty()
    }

    /// The blocks of unknowns: the elements, and then the vias.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (&[Grade], Doubt)> {
        let vias = self.vias.posts.all.iter().map(|post| (&post.basis.grades[..], post.doubt));
        self.elements.iter().map(|element| (element.basis.grades(), element.doubt)).chain(vias)
    }

    pub(super) fn size_of(&self, block: usize) -> usize {
        let via = || self.vias.posts.all[block - self.elements.len()].basis.grades.len();
        self.elements.get(block).map_or_else(via, Element::size)
    }

    /// M(a, b)/M(b, a) between two blocks. A via is like a patch.
    pub(super) fn reciprocity(&self, blocks: [usize; 2]) -> f64 {
        let [a, b] = blocks.map(|block| self.elements.get(block).is_some_and(|element| element.aperture));
        if a == b { 1.0 } else { -1.0 }
    }

    /// The integrals of the tail, then those of real metal and of the vias.
    pub(super) fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.tail
            .pairs
            .iter()
            .map(|(_, pair)| pair)
            .chain(self.losses.iter().flat_map(|loss| &loss.pairs))
            .chain(self.vias.pairs.iter().map(|(_, pair)| pair))
    }

    /// The coefficient of each term of each pair.
    pub(super) fn coefficients(&self, line: &Line, tuned: &[Tuned]) -> Result<Vec<Vec<C64>>> {
        let mut all: Vec<_> =
            self.tail.pairs.iter().map(|(split, _)| tuned[*split].coefficients.clone()).collect();
        for loss in &self.losses {
            all.extend(loss.at(line)?.map(|coefficient| vec![coefficient]));
        }
        all.extend(self.vias.coefficients(&self.elements, &self.lattice, line, tuned));
        Ok(all)
    }

    pub(super) fn locals(&self) -> impl Iterator<Item = &dyn Local> {
        self.guides
            .iter()
            .map(|guide| guide as &dyn Local)
            .chain(self.averaged.iter().map(|term| &**term))
            .chain([&self.vias as &dyn Local])
    }
}
