//! A periodic stack together with the derivatives of its response, along some steps to slightly different stacks.
//!
//! The derivatives are further values of each sample, so a sweep interpolates them with S, from the same solves.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use faer::{Mat, Scale};

use super::cascade::Layout;
use super::sections::Surroundings;
use super::{
    Device, Excitation, Incidence, Network, Options, Periodic, Place, Response, Sample, Solver, refine,
};
use crate::discretize::{MAX_LEVEL, Plan};
use crate::math::C64;
use crate::operator::{Adjoint, Equations, Point, Port, terminate};
use crate::structure::load::{Feed, Reflections};
use crate::structure::{Change, Stack};
use crate::{Error, Result};

/// A derivative is interpolated as the change of S for this relative change of a size or a material.
const INTERPOLATED_CHANGE: f64 = 0.05;
/// The loads and the cascade are not linear, so they are given only this relative change.
const LINEAR_CHANGE: f64 = 1e-7;
/// Derivatives are first taken at so many times the tolerance, but at no more than the coarsest. They stand if that S is within
/// this share of its own tolerance.
const COARSER: f64 = 30.0;
const COARSEST_TOL: f64 = 3e-2;
const AGREEMENT: f64 = 0.2;

/// The stacks that a small step of one parameter makes.
#[derive(Debug, Clone)]
pub(crate) struct Step {
    /// The first, and perhaps another one step the other way.
    pub stacks: Vec<Stack>,
    /// Of the parameter.
    pub size: f64,
    /// From the stack itself to the first.
    pub change: Change,
}

impl Step {
    /// The relative change that it makes. One that is not seen counts as small.
    fn relative(&self) -> f64 {
        Some(self.change.of_shapes.max(self.change.of_values)).filter(|change| *change > 0.0).unwrap_or(1e-4)
    }
}

/// One section of one of those stacks.
struct ChangedSection {
    stack: Stack,
    /// None where the section's own equations serve.
    equations: Option<Equations>,
}

/// One of those stacks, and its weight in the difference.
struct Side<'a> {
    stack: &'a Stack,
    weight: f64,
    /// For each place in the sequence. None where nothing has changed.
    sections: Vec<Option<ChangedSection>>,
}

struct WithSlopes<'a> {
    periodic: Periodic<'a>,
    waves: &'a [Incidence],
    steps: &'a [Step],
    /// The steps along which the unknowns could not be moved.
    unmoved: Mutex<BTreeSet<usize>>,
}

/// A section at one point.
struct Solved<'a> {
    adjoint: Adjoint<'a>,
    layouts: [Layout; 2],
    reflections: Reflections,
    network: Network,
}

impl<'a> WithSlopes<'a> {
    fn side(&self, solver: &Solver, stack: &'a Stack) -> Result<Side<'a>> {
        let context = &self.periodic.context;
        let equations: Vec<&Equations> = solver.equations().collect();
        let section = |(part, section): (Stack, usize)| {
            let own = &solver.sections()[section];
            if part == *own && stack.front == self.periodic.stack.front {
                return Ok(None);
            }
            let moved = (!own.has_the_shapes_of(&part))
                .then(|| equations[section].moved(&part, &context.cache, &context.monitor));
            Ok(Some(ChangedSection { equations: moved.transpose()?, stack: part }))
        };
        let sections = solver.sections.parts_of(stack).into_iter().zip(solver.sequence()).map(section);
        Ok(Side { stack, weight: 1.0, sections: sections.collect::<Result<_>>()? })
    }

    /// The stacks whose difference from the stack itself stands for a step. Quadrature has errors of its own, which only a
    /// central difference cancels.
    fn sides(&self, solver: &Solver, step: &'a Step) -> Result<Vec<Side<'a>>> {
        let first = self.side(solver, &step.stacks[0])?;
        let moved = first.sections.iter().flatten().flat_map(|section| &section.equations);
        let is_upright = step.change.is_upright
            && moved.clone().all(|moved| moved.system.discretization.is_all_rectangles());
        match step.stacks.get(1).filter(|_| !is_upright) {
            Some(second) => {
                Ok(vec![Side { weight: 0.5, ..first }, Side { weight: -0.5, ..self.side(solver, second)? }])
            }
            None => Ok(vec![first]),
        }
    }

    fn solve_section<'s>(
        &self,
        solver: &'s Solver,
        around: Surroundings,
        place: &Place,
    ) -> Result<Solved<'s>> {
        let wave = self.periodic.excitation.wave(place);
        let (request, layouts) = solver.sections.request(around, place.frequency, &wave, Port::Idle)?;
        let equations = solver.equations().nth(around.section).expect("a movable plan has no fast path");
        let adjoint = equations.adjoint(request)?;
        let reflections = solver.sections()[around.section].fixed_reflections(place.frequency)?;
        let network = Network { matrix: terminate(adjoint.open.clone(), &reflections).matrix, layouts };
        Ok(Solved { adjoint, layouts, reflections, network })
    }

    /// The network of the section at one place in the sequence, after a `share` of a step.
    fn stepped(
        &self,
        solved: &Solved<'_>,
        index: usize,
        sides: &[Side<'_>],
        share: f64,
        place: &Place,
    ) -> Result<Network> {
        let mut open: Option<Mat<C64>> = None;
        let mut reflections = solved.reflections.clone();
        for side in sides {
            let Some(ChangedSection { stack, equations }) = &side.sections[index] else { continue };
            let (kt, _) = self.waves[place.index].resolve(side.stack)?;
            let changed = solved
                .adjoint
                .open_at(&Point::new(stack.line(place.frequency)?, kt, place.phi), equations.as_ref())?;
            let weight = share * side.weight;
            *open.get_or_insert_with(|| solved.adjoint.open.clone()) +=
                (changed - &solved.adjoint.open) * Scale(C64::from(weight));
            reflections.add_change(&solved.reflections, &stack.fixed_reflections(place.frequency)?, weight);
        }
        let changed =
            |open| Network { matrix: terminate(open, &reflections).matrix, layouts: solved.layouts };
        Ok(open.map_or_else(|| solved.network.clone(), changed))
    }

    /// The values of a stack whose sections have these networks, after a `share` of a step to some `sides`.
    fn values(
        &self,
        solver: &Solver,
        networks: Vec<Network>,
        sides: &[Side<'_>],
        share: f64,
        frequency: f64,
    ) -> Result<Vec<C64>> {
        let Periodic { stack, excitation, load_waves, .. } = self.periodic;
        let mut placed = networks.into_iter().zip(&solver.sections.sequence);
        let (first, _) = placed.next().expect("a stack has a section");
        let whole = placed.fold(first, |so_far, (next, placed)| {
            so_far
                .facing(1, [usize::MAX; 2])
                .cascade(&next.facing(usize::from(placed.is_turned), [usize::MAX; 2]))
                .0
        });
        let own: Vec<Feed> =
            if excitation == Excitation::Ports { stack.feeds_at(frequency)? } else { Vec::new() };
        let mut feeds = own.clone();
        for side in sides.iter().filter(|_| !own.is_empty()) {
            for ((feed, own), changed) in feeds.iter_mut().zip(&own).zip(side.stack.feeds_at(frequency)?) {
                feed.add_change(own, &changed, share * side.weight);
            }
        }
        let mut values = excitation.values(&whole, &[], &feeds);
        values.truncate(values.len() - load_waves);
        Ok(values)
    }
}

impl<'a> Device for WithSlopes<'a> {
    /// With the sides of each step.
    type Prepared = (Solver, Vec<Vec<Side<'a>>>);

    fn first_level(&self, tol: f64) -> usize {
        self.periodic.first_level(tol)
    }

    fn prepare(&self, plan: Plan, places: &[&Place]) -> Result<Self::Prepared> {
        let movable = self.steps.iter().filter(|step| step.change.is_movable);
        let changed: Vec<&Stack> = movable.map(|step| &step.stacks[0]).collect();
        let solver = self.periodic.solver(Plan { is_movable: true, ..plan }, places, &changed)?;
        let of_step = |&index: &usize| {
            let step = &self.steps[index];
            match step.change.is_movable.then(|| self.sides(&solver, step)) {
                None | Some(Err(Error::NoSolution(_))) => {
                    self.unmoved.lock().unwrap_or_else(PoisonError::into_inner).insert(index);
                    Ok(Vec::new())
                }
                Some(sides) => sides,
            }
        };
        let sides = self.periodic.context.monitor.map(&Vec::from_iter(0..self.steps.len()), of_step)?;
        Ok((solver, sides))
    }

    fn solve(&self, (solver, sides): &Self::Prepared, place: &Place, probed: bool) -> Result<Sample> {
        let mut sample = self.periodic.solve(solver, place, probed)?;
        let sequence: Vec<Surroundings> =
            (0..solver.sequence().count()).map(|index| solver.sections.surroundings(index)).collect();
        let distinct = Vec::from_iter(BTreeSet::from_iter(sequence.iter().copied()));
        let solved = distinct
            .iter()
            .map(|&around| self.solve_section(solver, around, place))
            .collect::<Result<Vec<_>>>()?;
        let after = |sides: &[Side<'_>], share: f64| {
            let network = |(index, around): (usize, &Surroundings)| {
                self.stepped(
                    &solved[distinct.partition_point(|other| other < around)],
                    index,
                    sides,
                    share,
                    place,
                )
            };
            let networks = sequence.iter().enumerate().map(network).collect::<Result<_>>()?;
            self.values(solver, networks, sides, share, place.frequency)
        };
        let before = after(&[], 0.0)?;
        for (step, sides) in self.steps.iter().zip(sides) {
            let after = after(sides, LINEAR_CHANGE / step.relative())?;
            let changes = after
                .iter()
                .zip(&before)
                .map(|(after, before)| (after - before) * (INTERPOLATED_CHANGE / LINEAR_CHANGE));
            sample.views[0].extend(changes);
        }
        Ok(sample)
    }

    fn measure(&self, _: &Place, values: &[C64]) -> (usize, f64) {
        ((values.len() - self.periodic.load_waves) / (1 + self.steps.len()), 1.0)
    }
}

/// The derivative along a step from the difference of whole solves, one level above that of some `responses`.
fn differenced(
    periodic: &Periodic<'_>,
    step: &Step,
    waves: &[Incidence],
    places: &[Place],
    responses: &[Response],
    options: &Options,
) -> Result<Vec<Response>> {
    let level = responses.iter().map(|response| response.level).max().unwrap_or(1);
    let options = Options {
        level: Some((level + 1).min(MAX_LEVEL)),
        tol: 0.1 * options.tol.clamp(1e-9, 1e-3),
        ..options.clone()
    };
    let solve = |stack: &Stack| {
        let moved = |place: &Place| Ok(Place { kt: waves[place.index].resolve(stack)?.0, ..place.clone() });
        Periodic::respond(
            stack,
            periodic.excitation,
            &places.iter().map(moved).collect::<Result<Vec<_>>>()?,
            &options,
        )
    };
    let mut slopes = solve(&step.stacks[0])?;
    let before = solve(step.stacks.get(1).unwrap_or(periodic.stack))?;
    for (slope, before) in slopes.iter_mut().zip(before) {
        slope.values.truncate(slope.values.len() - periodic.load_waves);
        let length = step.size * step.stacks.len() as f64;
        slope
            .values
            .iter_mut()
            .zip(before.values)
            .for_each(|(after, before)| *after = (*after - before) / length);
    }
    Ok(slopes)
}

impl WithSlopes<'_> {
    /// The responses on unknowns that can be moved, and for each step their derivatives. Those of an unmoved step are zero.
    fn respond(&self, places: &[Place], options: &Options) -> Result<(Vec<Response>, Vec<Vec<Response>>)> {
        let mut responses = refine(self, places, options)?;
        let mut slopes = vec![Vec::with_capacity(places.len()); self.steps.len()];
        for (response, place) in responses.iter_mut().zip(places) {
            let (count, _) = self.measure(place, &response.values);
            let changes = response.values.split_off(count + self.periodic.load_waves);
            for ((step, slopes), changes) in self.steps.iter().zip(&mut slopes).zip(changes.chunks(count)) {
                let scale = step.relative() / (INTERPOLATED_CHANGE * step.size);
                let values = changes.iter().map(|change| change * scale).collect();
                slopes.push(Response { values, orders: response.orders.clone(), ..*response });
            }
        }
        Ok((responses, slopes))
    }
}

/// The response at each place, and for each step its derivative by the parameter, without the waves into the loads.
///
/// A derivative's relative error is about twice the error of the S that it is taken from, so a much coarser solve serves. That
/// is checked against the response itself.
pub(crate) fn respond_with_slopes(
    stack: &Stack,
    excitation: Excitation,
    waves: &[Incidence],
    places: &[Place],
    steps: &[Step],
    options: &Options,
) -> Result<(Vec<Response>, Vec<Vec<Response>>)> {
    let periodic = Periodic::new(stack, excitation, places, options)?;
    let load_waves = periodic.load_waves;
    let mut unmoved = BTreeSet::from_iter(0..steps.len());
    let mut with_slopes = |options: &Options| {
        let periodic = Periodic::new(stack, excitation, places, options)?;
        let device = WithSlopes { periodic, waves, steps, unmoved: Mutex::default() };
        let found = device.respond(places, options);
        unmoved = device.unmoved.into_inner().unwrap_or_else(PoisonError::into_inner);
        found
    };
    let (mut responses, mut slopes) = if !steps.iter().any(|step| step.change.is_movable) {
        (refine(&periodic, places, options)?, vec![Vec::new(); steps.len()])
    } else if options.level.is_some() || options.tol >= COARSEST_TOL {
        with_slopes(options)?
    } else {
        let responses = refine(&periodic, places, options)?;
        let tol = (COARSER * options.tol).min(COARSEST_TOL);
        let (coarse, slopes) =
            with_slopes(&Options { tol, acceptable: Some(f64::INFINITY), ..options.clone() })?;
        let agree = |(coarse, fine): (&Response, &Response)| {
            let pairs = coarse.values.iter().zip(&fine.values).take(fine.values.len() - load_waves);
            pairs.map(|(coarse, fine)| (coarse - fine).norm()).all(|distance| distance <= AGREEMENT * tol)
        };
        if coarse.iter().zip(&responses).all(agree) { (responses, slopes) } else { with_slopes(options)? }
    };
    periodic.impose_symmetry(&mut responses, places);
    for index in unmoved {
        slopes[index] = differenced(&periodic, &steps[index], waves, places, &responses, options)?;
    }
    for (slope, response) in slopes.iter_mut().flat_map(|slopes| slopes.iter_mut().zip(&responses)) {
        (slope.error, slope.model_error, slope.level) =
            (response.error, response.model_error, response.level);
    }
    Ok((responses, slopes))
}
