//! Decides whether a reduced basis pays, and grows it until it serves the points that are to come.

mod residual;

use std::sync::Arc;

use faer::Mat;

use super::Equations;
use crate::basis::{Element, pairs};
use crate::error::Budget;
use crate::fitted::large_sheets;
use crate::lattice::InPhase;
use crate::linear::{Dense, LinearSolver, Preconditioner, Reduced, Residual, SiteGroup, Stencil, Subspace};
use crate::math::linalg::append_columns;
use crate::operator::lattice_sum::{BlochWaves, LatticeSum};
use crate::operator::layers::ElementGrid;
use crate::operator::term::StaticPart;
use crate::operator::{Port, Request, System};
use crate::{Monitor, Result, parallel};

/// Fewer functions than this are solved as they are; and twice as many, at no more points than a first batch.
const FEWEST_TO_REDUCE: usize = 180;
/// Where neighbouring cells differ in phase, each solve costs more, and a reduced basis pays sooner.
const FEWEST_TO_REDUCE_OBLIQUE: usize = 120;
/// The number of requests that are trained on first.
const FIRST_BATCH: usize = 3;
/// A round adds the directions whose residual is within this share of the largest, in energy.
const ROUND_SPREAD: f64 = 1e-3;
/// New points may miss the target by this factor, and still show that the basis serves between the points so far.
const BETWEEN_POINTS: f64 = 5.0;
/// Of a function on a harmonic, in both polarisations.
const BYTES_OF_AN_AMPLITUDE: f64 = 32.0;
const MOST_ROUNDS: usize = 100;
/// The search ends after so many rounds that have not halved the residual. What is left is in the estimate.
const PATIENCE: usize = 8;

fn static_parts(system: &System, block: usize, of_loops: bool) -> Result<Vec<StaticPart<'_>>> {
    let mut parts = Vec::new();
    for term in &system.terms {
        parts.extend(term.static_parts(block, of_loops, &system.reference)?);
    }
    Ok(parts)
}

/// Whether a block's subspace starts from [seeds](seed), which need the exact factor.
fn is_seeded(system: &System, block: usize) -> bool {
    system.discretization.attachments_on(block).is_some() || system.plan.counts_modes
}

/// A block's charges or loops, the coarse ones first, and the stencils between them if their factor is to be sparse.
struct Class {
    block: usize,
    of_loops: bool,
    functions: Vec<usize>,
    coarse: usize,
    stencils: Option<Vec<Stencil>>,
}

impl Class {
    fn new(system: &System, block: usize, of_loops: bool) -> Self {
        let grades = system.discretization.block(block).grades();
        let mut functions: Vec<usize> =
            (0..grades.len()).filter(|&function| grades[function].is_loop == of_loops).collect();
        functions.sort_by_key(|&function| grades[function].is_fine);
        let coarse = functions.partition_point(|&function| !grades[function].is_fine);
        let is_large =
            functions.len() as f64 > large_sheets::sparse_from() && (of_loops || !is_seeded(system, block));
        let element = system.discretization.elements.get(block).filter(|_| is_large);
        let stencils = element.and_then(|element| element.basis.stencils(&functions));
        Self { block, of_loops, functions, coarse, stencils }
    }

    /// Those of its factor, which is in single precision.
    fn bytes(&self) -> f64 {
        let entries = |stencil: &Stencil| stencil.own * stencil.functions.len();
        let entries =
            self.stencils.as_ref().map_or(self.functions.len().pow(2), |all| all.iter().map(entries).sum());
        4.0 * entries as f64
    }

    /// The factor of its static matrix, with all cells in phase.
    fn preconditioner(&self, system: &System, monitor: &Monitor) -> Result<Preconditioner> {
        let in_phase = BlochWaves { lattice: system.lattice, in_phase: InPhase::BOTH };
        let parts = static_parts(system, self.block, self.of_loops)?;
        let of_part = |part: &StaticPart<'_>| in_phase.groups(part.pair).swap_remove(0).sites;
        let sections: Vec<_> =
            parts.iter().map(|part| part.pair.integrals.sections(part.kernel, &of_part(part))).collect();
        let add_section = |functions: &[usize], matrix: &mut Mat<f32>| {
            sections.iter().zip(&parts).for_each(|(add, part)| add(functions, part.weight, matrix));
        };
        let functions = self.functions.clone();
        match &self.stencils {
            Some(stencils) => Preconditioner::sparse(functions, self.coarse, stencils, &add_section, monitor),
            None => Preconditioner::dense(functions, self.coarse, &add_section),
        }
    }
}

/// A grid for each element that has a reduced basis, and a spectrum that would be large.
pub(super) fn grids(
    system: &System,
    reduced: &[usize],
    monitor: &Monitor,
) -> Result<Vec<Option<Arc<ElementGrid>>>> {
    let window = system.window();
    let reach = 1.001 * window.end.max(system.plan.port_limit) + 2.0 * system.plan.decay;
    let grid = |&block: &usize| {
        monitor.check()?;
        let element = &system.discretization.elements[block];
        let entries = element.size() as f64 * system.lattice.count_within(window.end);
        let is_large = reduced.contains(&block) && entries > large_sheets::gridded_from();
        let grid = is_large.then(|| element.basis.on_a_grid(reach, window.digits)).flatten();
        Ok(grid.map(|grid| Arc::new(ElementGrid::new(grid))))
    };
    parallel::map(&Vec::from_iter(0..system.discretization.elements.len()), grid)
}

/// Seeds a subspace with the currents that carry away attachment charges, and the charges that loops leave at seams. A
/// loop that is closed through such charges would otherwise have a false capacitance in it, and resonate.
fn seed(system: &System, block: usize, subspace: &mut Subspace) -> Result<()> {
    let discretization = &system.discretization;
    let attachments = discretization.attachments_on(block).map(|charges| &*charges.basis);
    let Some((pair, kernel)) = system.tail.static_kernels(block).filter(|_| is_seeded(system, block)) else {
        return Ok(());
    };
    let potentials =
        pairs::loose_charges(&*discretization.elements[block].basis, attachments, &*pair.integrals, kernel);
    if potentials.ncols() == 0 { Ok(()) } else { subspace.seed(0, potentials.as_ref()) }
}

/// A solver, the grids of its elements, and the requests to train it on.
pub(super) struct Untrained {
    pub solver: Box<dyn LinearSolver>,
    pub grids: Vec<Option<Arc<ElementGrid>>>,
    pub requests: Vec<Request>,
}

/// One with an empty reduced basis for each block that has a static matrix. None if that does not pay.
pub(super) fn reduced_solver(
    system: &System,
    groups: &[Vec<SiteGroup>],
    training: impl FnOnce() -> Result<Vec<Request>>,
    budget: &Budget,
    monitor: &Monitor,
) -> Result<Option<Untrained>> {
    let sizes = system.discretization.sizes();
    let mut reducible = Vec::new();
    for block in 0..sizes.len() {
        reducible.extend((!static_parts(system, block, false)?.is_empty()).then_some(block));
    }
    let size: usize = reducible.iter().map(|&block| sizes[block]).sum();
    let most_groups = groups.iter().map(Vec::len).max().unwrap_or(0);
    if size < if most_groups > 1 { FEWEST_TO_REDUCE_OBLIQUE } else { FEWEST_TO_REDUCE } {
        return Ok(None);
    }
    let requests = training()?;
    let ports =
        requests.iter().map(|request| request.outputs.len() + system.loads.count()).max().unwrap_or(0);
    let dense_bytes = Dense::bytes_for(&system.pairs, groups, &sizes);
    let is_small = size < 2 * FEWEST_TO_REDUCE && requests.len() <= FIRST_BATCH;
    if (is_small || 4 * ports > size) && dense_bytes < 0.5 * budget.left() {
        return Ok(None);
    }

    let classes: Vec<Class> = reducible
        .iter()
        .flat_map(|&block| [false, true].map(|of_loops| Class::new(system, block, of_loops)))
        .collect();
    budget
        .hold(classes.iter().map(Class::bytes).sum(), || format!("the static factors of {size} unknowns"))?;
    let grids = grids(system, &reducible, monitor)?;
    let harmonics = system.lattice.count_within(system.window().end);
    let of_spectrum = |(element, grid): (&Element, &Option<Arc<ElementGrid>>)| {
        grid.as_ref().map_or(BYTES_OF_AN_AMPLITUDE * harmonics * element.size() as f64, |grid| grid.bytes())
    };
    let spectra = system.discretization.elements.iter().zip(&grids).map(of_spectrum).sum();
    budget.hold(spectra, || format!("the spectra of {size} unknowns"))?;
    let mut factors = monitor.map(&classes, |class| class.preconditioner(system, monitor))?.into_iter();
    let mut subspaces: Vec<Option<Subspace>> = sizes.iter().map(|_| None).collect();
    for &block in &reducible {
        let mut subspace =
            Subspace::new(std::array::from_fn(|_| factors.next().expect("each block has two")));
        seed(system, block, &mut subspace)?;
        subspaces[block] = Some(subspace);
    }
    let solver = Reduced::new(&system.pairs, groups.to_vec(), &sizes, subspaces, budget.copy(), monitor)?;
    Ok(Some(Untrained { solver: Box::new(solver), grids, requests }))
}

/// A request that drives its outputs too, which makes the error of every entry a product of two residuals.
fn driven(request: &Request) -> Request {
    let outputs = request.outputs.iter().filter(|port| !matches!(port, Port::Probe | Port::Idle));
    let others = request.inputs.iter().filter(|port| !request.outputs.contains(port));
    Request {
        inputs: outputs.chain(others).copied().chain([Port::Noise]).collect(),
        outputs: Vec::new(),
        ..request.clone()
    }
}

impl Equations {
    /// Grows the reduced bases until they serve these requests. It takes them in batches that double, and stops at the
    /// first batch that is served as it comes.
    pub(super) fn train(&mut self, requests: &[Request], monitor: &Monitor) -> Result<()> {
        let mut taken = 0;
        while taken < requests.len() {
            let count = if taken == 0 { FIRST_BATCH } else { taken - 1 };
            let batch: Vec<Request> = requests[taken..].iter().take(count).map(driven).collect();
            let slack = if taken == 0 { 0.0 } else { BETWEEN_POINTS };
            taken += batch.len();
            if self.train_on_batch(batch, slack, monitor)? {
                break;
            }
        }
        Ok(())
    }

    /// It returns whether the batch was served as it came, to within a `slack` times the target.
    fn train_on_batch(&mut self, mut open: Vec<Request>, slack: f64, monitor: &Monitor) -> Result<bool> {
        let mut best_miss = f64::MAX;
        let mut best_round = 0;
        for round in 0..MOST_ROUNDS {
            let mut misses =
                parallel::map(&open, |request| monitor.check().and_then(|()| self.miss(request)))?;
            if round == 0 && slack > 0.0 && misses.iter().all(|miss| miss.worst <= slack) {
                return Ok(true);
            }
            let mut fails = misses.iter().map(|miss| miss.worst > 1.0);
            open.retain(|_| fails.next().unwrap_or(false));
            misses.retain(|miss| miss.worst > 1.0);
            let Some(first) = misses.first() else { break };

            let joined = |block: usize| -> Residual {
                std::array::from_fn(|class| {
                    let mut all = Mat::zeros(first.residuals[block][class].nrows(), 0);
                    misses
                        .iter()
                        .for_each(|miss| append_columns(&mut all, miss.residuals[block][class].as_ref()));
                    all
                })
            };
            let residuals: Vec<Residual> = (0..first.residuals.len()).map(joined).collect();
            let worst = misses.iter().map(|miss| miss.worst).fold(0.0, f64::max);
            let size = self.size();
            self.solver.enrich(&residuals, (ROUND_SPREAD * worst).max(0.1), monitor)?;
            self.number_unknowns()?;
            if worst < 0.5 * best_miss {
                best_miss = worst;
                best_round = round;
            }
            if self.size() == size || round > best_round + PATIENCE {
                break;
            }
        }
        Ok(false)
    }
}
