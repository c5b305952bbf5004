//! A stack's scattering matrix on chosen harmonics.
//!
//! Close sheets are solved as one section. A long stack is cut at layers that few harmonics cross, and the sections'
//! GSMs are cascaded, so that time grows linearly with its length.

use std::sync::Arc;

use super::cascade::{Facing, Layout, Network};
use super::sections::{Cuts, Sections, Surroundings, inner_ports};
use super::{Context, Sample, Wave, specular};
use crate::discretize::{Plan, is_all_strips};
use crate::error::Budget;
use crate::lattice::InPhase;
use crate::math::contour::Scaled;
use crate::math::{C64, ONE, wavenumber};
use crate::operator::{
    AnisotropicLayers, Equations, ErrorTerms, Port, PortSolver, Request, StripRows, System, View, Views,
};
use crate::structure::Stack;
use crate::{Monitor, Result, parallel};

/// A reduced basis is trained on no more points than this.
const MOST_TRAINING: usize = 65;
/// In the coarse views, harmonics cross a cut only up to this share of the |k| of the first view. So the estimate shows
/// the error of the cuts too, and those cascades cost under half.
const COARSE_LINKS: f64 = 0.85;
/// The networks of this many sections are kept in case they come again, which bounds the memory of a long stack.
const KEPT_SECTIONS: usize = 16;

/// The network of one wave in each view.
pub(crate) struct Solved {
    pub views: Vec<Network>,
    pub errors: ErrorTerms,
}

impl Solved {
    /// Its `values` in each view.
    pub fn sample(&self, values: impl Fn(&Network) -> Vec<C64>) -> Sample {
        let (views, probes) = self.views.iter().map(|view| (values(view), view.probe())).unzip();
        Sample { views, probes, errors: self.errors }
    }

    /// So many views, ready to be joined on one side. The coarse ones keep only `coarse_links` ports at a cut, and the
    /// first view stands in for any that is missing.
    fn facing(&self, side: usize, is_outer: [bool; 2], coarse_links: usize, count: usize) -> Vec<Facing> {
        let of_view = |view: usize| {
            let is_coarse = (1..View::OF_DISCRETIZATION).contains(&view);
            let most =
                is_outer.map(|is_outer| if is_coarse && !is_outer { coarse_links } else { usize::MAX });
            self.views.get(view).unwrap_or(&self.views[0]).facing(side, most)
        };
        (0..count).map(of_view).collect()
    }
}

/// What a solver is prepared for.
pub(crate) struct Purpose<'a> {
    /// It serves these frequencies, and without dispersive laws all between them.
    pub frequencies: Vec<f64>,
    /// Each frequency and wave that will be solved, if they are known. Cells that are in phase in all are summed once.
    pub known_points: Option<&'a [(f64, Wave<'a>)]>,
    /// Slightly different stacks that a movable plan must serve too.
    pub changed: &'a [&'a Stack],
    /// Points that are spread over those to come, the most distant ones first. It is called only for a reduced basis.
    pub training: &'a (dyn Fn() -> Result<Vec<(f64, Wave<'a>)>> + Sync),
}

pub(crate) struct Solver {
    pub(super) sections: Sections,
    /// One for each distinct section.
    pub(super) solvers: Vec<Box<dyn PortSolver>>,
    monitor: Monitor,
}

/// Some of the points, each as far as it can be from those before.
fn spread<'a>(points: &[(f64, Wave<'a>)]) -> Vec<(f64, Wave<'a>)> {
    let place = |(frequency, wave): &(f64, Wave<'_>)| {
        nalgebra::Vector3::new(wavenumber(*frequency), wave.kt.x, wave.kt.y)
    };
    let places: Vec<_> = points.iter().map(place).collect();
    let mut distances: Vec<f64> = places.iter().map(|place| 1e30 * place.norm_squared()).collect();
    let mut chosen = Vec::new();
    while let Some(next) = (0..points.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b])) {
        if distances[next] == 0.0 || chosen.len() == MOST_TRAINING {
            break;
        }
        chosen.push(points[next]);
        for (distance, place) in distances.iter_mut().zip(&places) {
            *distance = distance.min((place - places[next]).norm_squared());
        }
    }
    chosen
}

/// The solver of one of a stack's sections.
fn section_solver(
    sections: &Sections,
    section: usize,
    memory: f64,
    has_guides: bool,
    purpose: &Purpose<'_>,
    context: &Context,
) -> Result<Box<dyn PortSolver>> {
    let Context { cache, monitor } = context;
    let stack = &sections.stacks[section];
    let points = purpose.known_points.unwrap_or_default();
    let in_phase = match purpose.known_points {
        Some(points) => InPhase::of(&stack.lattice, points.iter().flat_map(|(_, wave)| wave.parts_of_kt())),
        None => InPhase::default(),
    };
    // The mouths of guides meet other shapes through their transforms at any k_t, and scans are tiled over it.
    let plan =
        Plan { in_phase: if has_guides { InPhase::default() } else { in_phase }, memory, ..sections.plan };
    let in_phase = if points.iter().any(|(_, wave)| wave.guides > 0) { plan.in_phase } else { in_phase };
    if stack.has_axes() {
        return Ok(Box::new(AnisotropicLayers(stack.clone())));
    }
    if is_all_strips(stack, plan) {
        return Ok(Box::new(StripRows::new(stack, &purpose.frequencies, plan, cache, monitor)?));
    }
    let training = || {
        let mut places: Vec<Surroundings> =
            (0..sections.sequence.len()).map(|place| sections.surroundings(place)).collect();
        places.retain(|place| place.section == section);
        places.sort_unstable();
        places.dedup();
        let mut requests = Vec::new();
        for (frequency, wave) in (purpose.training)()? {
            for &place in &places {
                requests.push(sections.request(place, frequency, &wave, Port::Idle)?.0);
            }
        }
        Ok(requests)
    };
    let system = if plan.is_movable {
        let places =
            purpose.changed.iter().flat_map(|other| sections.sequence.iter().zip(sections.parts_of(other)));
        let changed: Vec<Stack> =
            places.filter(|(placed, _)| placed.section == section).map(|(_, part)| part).collect();
        System::movable(stack, &purpose.frequencies, &changed, plan, cache, monitor)?
    } else {
        System::new(stack, &purpose.frequencies, plan, cache, monitor)?
    };
    Ok(Box::new(Equations::new(system, in_phase, training, monitor)?))
}

/// The equations of a whole stack at any k_t, for a device whose ports or counts do not cascade. `training` is as for
/// [`Equations::new`].
pub(crate) fn uncut_equations(
    stack: &Stack,
    frequencies: &[f64],
    plan: Plan,
    training: impl FnOnce(&System) -> Result<Vec<Request>>,
    context: &Context,
) -> Result<Equations> {
    let Context { cache, monitor } = context;
    let system: Arc<System> = System::new(stack, frequencies, plan, cache, monitor)?;
    Equations::new(system.clone(), InPhase::default(), || training(&system), monitor)
}

impl Solver {
    /// For these frequencies and waves, and any close to them.
    pub fn new(stack: &Stack, points: &[(f64, Wave<'_>)], plan: Plan, context: &Context) -> Result<Self> {
        Self::movable(stack, points, &[], plan, context)
    }

    /// The same for a plan that may be movable onto some `changed` stacks.
    pub fn movable(
        stack: &Stack,
        points: &[(f64, Wave<'_>)],
        changed: &[&Stack],
        plan: Plan,
        context: &Context,
    ) -> Result<Self> {
        let frequencies = points.iter().map(|(frequency, _)| *frequency).collect();
        let purpose =
            Purpose { frequencies, known_points: Some(points), changed, training: &|| Ok(spread(points)) };
        Self::for_purpose(stack, &purpose, plan, context)
    }

    pub fn for_purpose(stack: &Stack, purpose: &Purpose<'_>, plan: Plan, context: &Context) -> Result<Self> {
        if plan.looks_inside {
            stack.require_one_lattice("fields and guided waves")?;
            stack.require_no_axes()?;
        }
        Self::with_cuts(stack, purpose, plan, &Cuts::choose(stack, &purpose.frequencies, plan)?, context)
    }

    fn with_cuts(
        stack: &Stack,
        purpose: &Purpose<'_>,
        plan: Plan,
        cuts: &Cuts,
        context: &Context,
    ) -> Result<Self> {
        let has_guides = stack
            .sheets()
            .any(|(_, sheet)| sheet.bore.is_some() && (!sheet.has_polygons() || sheet.feeds().is_some()));
        let sections = Sections::new(stack, cuts, plan);
        // All sections are held at once. Those that are built side by side share what the others have left.
        let budget = Budget::new(plan.memory);
        let at_once = parallel::threads().min(sections.stacks.len()) as f64;
        let solver = |&section: &usize| {
            let solver =
                section_solver(&sections, section, budget.left() / at_once, has_guides, purpose, context)?;
            if sections.stacks.len() > 1 {
                let bytes = solver.equations().map_or(0.0, Equations::bytes);
                budget.hold(bytes, || "the stack's sections together".into())?;
            }
            Ok(solver)
        };
        let solvers = context.monitor.map(&Vec::from_iter(0..sections.stacks.len()), solver)?;
        Ok(Self { sections, solvers, monitor: context.monitor.clone() })
    }

    /// The distinct sections of the stack.
    pub fn sections(&self) -> &[Stack] {
        &self.sections.stacks
    }

    /// The place among those of each section, from the front.
    pub fn sequence(&self) -> impl Iterator<Item = usize> + '_ {
        self.sections.sequence.iter().map(|placed| placed.section)
    }

    /// The equations of each distinct section, but for those that have a fast path.
    pub fn equations(&self) -> impl Iterator<Item = &Equations> {
        self.solvers.iter().filter_map(|solver| solver.equations())
    }

    /// The equations of the whole stack, unless that is cut or has a fast path.
    pub fn uncut(&self) -> Option<&Equations> {
        self.equations().next().filter(|_| self.sections.sequence.len() == 1)
    }

    /// The places of a wave's inner ports at nodes among the rows and columns of its network.
    pub fn node_ports(&self, frequency: f64, wave: &Wave<'_>) -> Result<Vec<usize>> {
        let mut places = Vec::new();
        let mut first = 0;
        for placed in &self.sections.sequence {
            let stack = &self.sections.stacks[placed.section];
            first += stack.loads().count();
            let count = inner_ports(wave.inner, &stack.line(frequency)?, wave.orders.len()).len();
            places.extend(first..first + count);
            first += count;
        }
        Ok(places)
    }

    /// With `only`, that view alone.
    fn solve_section(
        &self,
        place: Surroundings,
        frequency: f64,
        waves: &[Wave<'_>],
        probe: Port,
        only: Option<View>,
    ) -> Result<Vec<Solved>> {
        let stack = &self.sections.stacks[place.section];
        let solver = &self.solvers[place.section];
        let requests = waves.iter().map(|wave| self.sections.request(place, frequency, wave, probe));
        let (requests, layouts): (Vec<_>, Vec<_>) = requests.collect::<Result<_>>()?;
        let reflections = stack.fixed_reflections(frequency)?;
        let all = match only.zip(solver.equations()) {
            Some((view, equations)) => requests
                .iter()
                .map(|request| equations.solve(request, &reflections, &[view]))
                .collect::<Result<_>>()?,
            None => solver.solve_all(&requests, &reflections, &self.monitor)?,
        };
        let solved = |(Views { matrices, errors }, layouts): (Views, [Layout; 2])| Solved {
            views: matrices.into_iter().map(|matrix| Network { matrix, layouts }).collect(),
            errors,
        };
        let mut all: Vec<Solved> = all.into_iter().zip(layouts).map(solved).collect();
        for side in (0..2).filter(|&side| place.faces_other_lattice[side]) {
            for ((solved, wave), request) in all.iter_mut().zip(waves).zip(&requests) {
                let links = self.sections.links(place.section, wave.kt, 1.0)?;
                solved.keep_specular(side, &specular::reflections(stack, side, &request.point, &links)?);
            }
        }
        Ok(all)
    }

    /// The network of each wave at one frequency, in every view. Loads end in their circuits.
    pub fn solve(&self, frequency: f64, waves: &[Wave<'_>], probed: bool) -> Result<Vec<Solved>> {
        self.cascade(frequency, waves, if probed { Port::Probe } else { Port::Idle }, None)
    }

    /// What the estimate of a wave needs beside its views, but for the residual of a reduced basis.
    pub fn errors(&self, frequency: f64, wave: Wave<'_>) -> Result<ErrorTerms> {
        let mut errors = ErrorTerms::default();
        for place in (0..self.sections.sequence.len()).map(|index| self.sections.surroundings(index)) {
            let (request, _) = self.sections.request(place, frequency, &wave, Port::Idle)?;
            if let Some(equations) = self.solvers[place.section].equations() {
                errors = errors.plus(equations.errors(&request.point)?);
            }
        }
        Ok(errors)
    }

    /// The network of one wave in one view, with all its links.
    pub fn solve_view(&self, frequency: f64, wave: Wave<'_>, view: View) -> Result<Network> {
        Ok(self.cascade(frequency, &[wave], Port::Idle, Some(view))?.remove(0).views.remove(0))
    }

    fn cascade(
        &self,
        frequency: f64,
        waves: &[Wave<'_>],
        probe: Port,
        only: Option<View>,
    ) -> Result<Vec<Solved>> {
        let sections = &self.sections;
        let mut totals = self.solve_section(sections.surroundings(0), frequency, waves, probe, only)?;
        let mut known: Vec<(Surroundings, Vec<Solved>)> = Vec::new();
        // Each further section, and the side of it that faces the front.
        let steps: Vec<(Surroundings, usize)> = (1..sections.sequence.len())
            .map(|place| (sections.surroundings(place), usize::from(sections.sequence[place].is_turned)))
            .collect();
        for run in steps.chunk_by(|a, b| a == b) {
            let (place, side) = run[0];
            let index = match known.iter().position(|(other, _)| *other == place) {
                Some(index) => index,
                None => {
                    known.truncate(KEPT_SECTIONS);
                    known.push((place, self.solve_section(place, frequency, waves, probe, only)?));
                    known.len() - 1
                }
            };
            for ((total, next), wave) in totals.iter_mut().zip(&known[index].1).zip(waves) {
                // With several lattices, the two sides of a joint would disagree on the number of coarse links.
                let coarse_links = match sections.is_mixed {
                    true => usize::MAX,
                    false => 2 * sections.links(place.section, wave.kt, COARSE_LINKS)?.len(),
                };
                let fewest = if only.is_some() { 1 } else { View::OF_DISCRETIZATION };
                let count = total.views.len().max(next.views.len()).max(fewest);
                let faces = next.facing(side, place.is_outer, coarse_links, count);
                for _ in run {
                    let pairs = total.facing(1, [true, false], coarse_links, count).into_iter().zip(&faces);
                    let views = pairs.map(|(so_far, next)| so_far.cascade(next).0).collect();
                    *total = Solved { views, errors: total.errors.plus(next.errors) };
                }
            }
        }
        Ok(totals)
    }

    /// det M of the whole stack for a wave that is driven from inside, with the loads ended in their circuits.
    ///
    /// By the matrix determinant lemma it is the product of the sections' own, times det(1 − S₂₂ S₁₁) at each cut, over
    /// the same for the bare layers (equation 18 of the theory page).
    pub fn determinant(&self, frequency: f64, wave: Wave<'_>) -> Result<Scaled> {
        let mut determinant = Scaled::from(ONE);
        let mut so_far: Option<[Network; 2]> = None;
        for index in 0..self.sections.sequence.len() {
            let place = self.sections.surroundings(index);
            let (mut request, mut layouts) = self.sections.request(place, frequency, &wave, Port::Idle)?;
            let reflections = self.sections.stacks[place.section].fixed_reflections(frequency)?;
            // Only the links are needed.
            request.outputs.retain(|port| !matches!(port, Port::Node { .. }));
            request.inputs.retain(|port| !matches!(port, Port::Node { .. }));
            layouts.iter_mut().for_each(|layout| layout.inner = reflections.count());
            let equations = self.solvers[place.section].equations().expect("a wave inside has no fast path");
            let section = equations.determinant(&request, &reflections)?;
            determinant = determinant * section.value;
            let next = [section.matrix, section.bare].map(|matrix| Network { matrix, layouts });
            so_far = Some(match so_far {
                None => next,
                Some(before) => {
                    let [(joined, factor), (bare, bare_factor)] = [0, 1].map(|i| {
                        before[i].facing(1, [usize::MAX; 2]).cascade(&next[i].facing(0, [usize::MAX; 2]))
                    });
                    determinant = determinant * factor.determinant() * bare_factor.determinant().recip();
                    [joined, bare]
                }
            });
        }
        Ok(determinant)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Vec2;
    use crate::solve::{InnerPorts, Leak};
    use crate::{Item, Lattice, Layer, Material, Options, Shape, Sheet};

    fn solver(stack: &Stack, wave: Wave<'_>, layers: &[usize], link_limit: f64) -> Result<Solver> {
        let plan = Plan { looks_inside: wave.leak.is_some(), ..Plan::new(2, 1e-4, 4e9) };
        let purpose = Purpose {
            frequencies: vec![12e9],
            known_points: None,
            changed: &[],
            training: &|| Ok(vec![(12e9, wave)]),
        };
        let cuts = Cuts { layers: layers.to_vec(), link_limit };
        Solver::with_cuts(stack, &purpose, plan, &cuts, &Options::default().context())
    }

    /// The specular S at 12 GHz with these cuts, and the number of sections that were built.
    fn solve(stack: &Stack, cuts: &[usize], link_limit: f64) -> Result<(faer::Mat<C64>, usize)> {
        let wave = Wave { power: false, ..Wave::plane(Vec2::new(90.0, 40.0), 0.0, &[(0, 0)]) };
        let solver = solver(stack, wave, cuts, link_limit)?;
        Ok((solver.solve(12e9, &[wave], false)?.remove(0).views.remove(0).matrix, solver.solvers.len()))
    }

    fn layer(thickness: f64, eps: f64) -> Result<Item> {
        Layer::new(thickness, Material::dielectric(eps, 0.01)?).map(Item::from)
    }

    #[test]
    fn cascade_agrees_with_one_section() -> Result<()> {
        let items = [
            Sheet::patches([Shape::rectangle(6e-3, 3e-3)?.rotated(20.0)?]).into(),
            layer(2e-3, 2.2)?,
            Sheet::apertures([Shape::ring(3e-3, 4e-3)?.at(1e-3, 0.0)?]).into(),
            layer(2e-3, 3.0)?,
            Sheet::patches([Shape::circle(3e-3)?]).into(),
        ];
        let stack = Stack::new(Lattice::new(0.01, 0.011, 80.0)?, items)?;
        let difference = (solve(&stack, &[], 0.0)?.0 - solve(&stack, &[1, 3], 7e3)?.0).norm_max();
        assert!(difference < 2e-4, "{difference}");
        Ok(())
    }

    #[test]
    fn mirrored_sections_are_built_once() -> Result<()> {
        let sheet = Item::from(Sheet::apertures([Shape::ring(3e-3, 4e-3)?.at(1e-3, 0.0)?]));
        let items = [layer(1e-3, 4.0)?, sheet.clone(), layer(5e-3, 2.0)?, sheet, layer(1e-3, 4.0)?];
        let stack = Stack::new(Lattice::new(0.01, 0.011, 80.0)?, items)?;
        let (cut, sections) = solve(&stack, &[2], 3e3)?;
        assert!(sections == 1 && (solve(&stack, &[], 0.0)?.0 - cut).norm_max() < 1e-4);
        Ok(())
    }

    /// The determinant depends on the basis by a constant factor, so two leaky waves are compared.
    #[test]
    fn cascaded_determinant_follows_that_of_one_section() -> Result<()> {
        let sheet = Item::from(Sheet::patches([Shape::ring(3e-3, 4e-3)?]));
        let items = [sheet.clone(), layer(8e-3, 2.0)?, sheet, layer(1e-3, 4.0)?, Item::Ground];
        let stack = Stack::new(Lattice::new(0.01, 0.011, 80.0)?, items)?;
        let wave = |kt: C64| {
            let kz = (1.0 - (kt / wavenumber(12e9)).powu(2)).sqrt();
            let leak = Some(Leak { imaginary_kt: Vec2::new(kt.im, 0.0), branch: [kz; 2] });
            let inner = InnerPorts::Sources { and_ground: false };
            Wave { leak, inner, ..Wave::plane(Vec2::new(kt.re, 0.0), 0.0, &[(0, 0)]) }
        };
        let waves = [C64::new(90.0, -10.0), C64::new(200.0, -30.0)].map(wave);
        let ratio = |cuts: &[usize]| -> Result<C64> {
            let solver = solver(&stack, waves[0], cuts, 2e3)?;
            let ratio = solver.determinant(12e9, waves[0])? * solver.determinant(12e9, waves[1])?.recip();
            Ok(ratio.value * ratio.exponent.exp())
        };
        let [whole, cut] = [ratio(&[])?, ratio(&[1])?];
        assert!((whole - 1.0).norm() > 0.1 && (cut / whole - 1.0).norm() < 1e-3, "{cut} for {whole}");
        Ok(())
    }
}
