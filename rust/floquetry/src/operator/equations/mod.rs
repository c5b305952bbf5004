//! A system on the unknowns that are solved for: exact bases as they are, and large meshes on a reduced basis.

mod adjoint;
mod cells;
mod directions;
mod inertia;
mod kept;
mod sums;
mod training;
mod unknowns;

use std::sync::Arc;

pub(crate) use adjoint::Adjoint;
use directions::{Direction, Directions};
use faer::Mat;
pub(crate) use inertia::Tally;
pub(crate) use kept::{Currents, KeptSolve, NodeAmplitudes};
use sums::{KeptSums, Sums};
use training::Untrained;
use unknowns::Unknowns;

use super::lattice_sum::{LatticeSum, lattice_sum};
use super::layers::{ElementGrid, Harmonics, TailWeights};
use super::loads::terminate;
use super::ports::{Assembly, Border, Factors, Terminals};
use super::term::TermPort;
use super::{ErrorTerms, Point, Port, PortSolver, Request, System, View, Views};
use crate::error::Budget;
use crate::lattice::{InPhase, Order};
use crate::linear::{Dense, LinearSolver, PairWeights};
use crate::math::contour::Scaled;
use crate::math::linalg::Balanced;
use crate::math::{C64, Vec2, scrambled};
use crate::media::Line;
use crate::structure::load::Reflections;
use crate::{Error, Monitor, Result, parallel};

/// An assembly, and what its residuals need.
struct Assembled {
    assembly: Assembly,
    sums: Arc<Sums>,
}

/// det M at the point of a request, and the matrix between its ports: as it is, and of the bare layers.
pub(crate) struct Determinant {
    pub value: Scaled,
    pub matrix: Mat<C64>,
    pub bare: Mat<C64>,
}

pub(crate) struct Equations {
    pub system: Arc<System>,
    /// The waves that they serve are in phase along these lattice vectors.
    in_phase: InPhase,
    sum: Box<dyn LatticeSum>,
    solver: Box<dyn LinearSolver>,
    /// For each element, its grid if its spectrum is applied by way of one.
    grids: Vec<Option<Arc<ElementGrid>>>,
    /// It holds all that does not grow with a reduced basis.
    budget: Budget,
    unknowns: Unknowns,
    directions: Directions,
    kept_sums: KeptSums,
}

impl Equations {
    /// They serve waves that are `in_phase`. `training` is asked for if a reduced basis may pay; it gives requests that
    /// are spread over those to come, the most distant ones first.
    pub fn new(
        system: Arc<System>,
        in_phase: InPhase,
        training: impl FnOnce() -> Result<Vec<Request>>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let sum = lattice_sum(system.lattice, in_phase, system.plan);
        let groups: Vec<_> = system.pairs.iter().map(|pair| sum.groups(pair)).collect();
        let budget = Budget::new(system.plan.memory);
        budget.hold(system.bytes, || "the integrals".into())?;
        let Untrained { solver, grids, requests } =
            match training::reduced_solver(&system, &groups, training, &budget, monitor)? {
                Some(reduced) => reduced,
                None => {
                    let solver = Dense::new(&system.pairs, groups, &system.discretization.sizes(), &budget)?;
                    Untrained { solver: Box::new(solver), grids: Vec::new(), requests: Vec::new() }
                }
            };
        let mut equations = Self {
            in_phase,
            budget,
            grids,
            system,
            sum,
            solver,
            unknowns: Unknowns::default(),
            directions: Directions::default(),
            kept_sums: KeptSums::default(),
        };
        equations.number_unknowns()?;
        equations.train(&requests, monitor)?;
        equations.find_missed_energies();
        // Counting modes solves each k_t at many frequencies.
        equations.directions.sums_sites = equations.system.plan.counts_modes;
        Ok(equations)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.unknowns.all.len()
    }

    /// About how long one solve takes at a new k_t, in units of a small matrix product.
    pub fn work(&self) -> usize {
        let harmonics = self.system.lattice.count_within(self.system.window().end) as usize;
        100 + self.size().pow(2) / 8 + harmonics * self.system.discretization.size() / 8
    }

    /// What they hold between solves.
    pub fn bytes(&self) -> f64 {
        self.budget.held() + self.solver.bytes() + self.directions.bytes() + self.kept_sums.bytes()
    }

    /// The memory that is left, of which a share may go to what saves time.
    fn spare_memory(&self) -> f64 {
        (self.budget.left() - self.solver.bytes()).max(0.0)
    }

    /// Whether any block is solved on a reduced basis.
    pub fn is_reduced(&self) -> bool {
        (0..self.unknowns.starts.len() - 1).any(|block| self.solver.subspace(block).is_some())
    }

    fn pair_weights(&self, point: &Point, tail: &[TailWeights]) -> Result<Vec<PairWeights>> {
        let coefficients = self.system.coefficients(&point.line, tail)?;
        let phases = self.phases(point);
        Ok(coefficients
            .into_iter()
            .zip(phases)
            .map(|(coefficients, phases)| PairWeights { coefficients, phases })
            .collect())
    }

    /// The phase of each group of each pair.
    fn phases<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = Vec<C64>> + 'a {
        let tables = self.solver.tables().iter();
        tables.map(|table| table.groups.iter().map(|group| self.sum.phase(point, group.shift)).collect())
    }

    /// Adds all pairs to the matrix. `summed` has their tables summed over the sites, or is empty.
    fn add_pairs(&self, weights: &[PairWeights], summed: &[Option<Mat<f64>>], matrix: &mut Mat<C64>) {
        for (index, weights) in weights.iter().enumerate() {
            self.add_pair(index, weights, summed.get(index).and_then(Option::as_ref), matrix);
        }
    }

    fn add_pair(
        &self,
        index: usize,
        weights: &PairWeights,
        summed: Option<&Mat<f64>>,
        matrix: &mut Mat<C64>,
    ) {
        let pair = &self.system.pairs[index];
        let unknowns = pair.blocks.map(|block| self.unknowns.of_block(block));
        if unknowns.iter().all(|range| !range.is_empty()) {
            self.solver.tables()[index].add(weights, summed, unknowns, pair.mirror_sign, matrix.as_mut());
        }
    }

    /// With `keep`, the harmonics of its k_t are kept for other frequencies.
    fn assembled(&self, point: &Point, ports: &[Order], keep: bool) -> Result<Assembled> {
        self.assembled_in(self.direction(point, ports, keep)?, point, keep)
    }

    fn assembled_in(&self, direction: Direction, point: &Point, keep: bool) -> Result<Assembled> {
        let Direction { harmonics, whole, summed, .. } = direction;
        let sums = self.sums(point, &whole, keep)?;
        let matrix = self.matrix_of(point, &sums, &harmonics, &summed)?;
        let assembly =
            Assembly { matrix, harmonics, greens: sums.greens.clone(), couplings: sums.couplings.clone() };
        Ok(Assembled { assembly, sums })
    }

    /// All terms at a point, with the near sum on these `harmonics`. `summed` is as for [`Self::add_pairs`].
    fn matrix_of(
        &self,
        point: &Point,
        sums: &Sums,
        harmonics: &Harmonics,
        summed: &[Option<Mat<f64>>],
    ) -> Result<Mat<C64>> {
        let mut matrix = Mat::zeros(self.size(), self.size());
        sums.couplings.iter().for_each(|coupling| coupling.add_to(harmonics, matrix.as_mut()));
        for term in &self.system.terms {
            term.add(point, &self.unknowns.starts, matrix.as_mut())?;
        }
        self.add_pairs(&sums.weights, summed, &mut matrix);
        Ok(matrix)
    }

    /// The matrix of the [local](super::term::Term::is_local) terms alone.
    fn local_matrix(&self, point: &Point) -> Result<Mat<C64>> {
        let mut matrix = Mat::zeros(self.size(), self.size());
        let mut weights = self.pair_weights(point, &self.system.tail.weights(&point.line))?;
        let mut first_pair = 0;
        for term in &self.system.terms {
            let pairs = &mut weights[first_pair..][..term.pairs().len()];
            first_pair += pairs.len();
            match term.is_local() {
                true => term.add(point, &self.unknowns.starts, matrix.as_mut())?,
                false => pairs.iter_mut().for_each(|pair| pair.coefficients.fill(C64::ZERO)),
            }
        }
        self.add_pairs(&weights, &[], &mut matrix);
        Ok(matrix)
    }

    /// An assembled matrix with the integrals that a coarse view takes less exactly, if there are any.
    fn with_coarse_integrals(&self, point: &Point, matrix: &Mat<C64>, view: View) -> Option<Mat<C64>> {
        let mut changed = None;
        let mut first_pair = 0;
        for term in &self.system.terms {
            let changes = term.coarse_changes(view, &point.line).into_iter().flatten();
            for (index, (coefficients, phases)) in
                (first_pair..).zip(changes.zip(self.phases(point).skip(first_pair)))
            {
                self.add_pair(
                    index,
                    &PairWeights { coefficients, phases },
                    None,
                    changed.get_or_insert_with(|| matrix.clone()),
                );
            }
            first_pair += term.pairs().len();
        }
        changed
    }

    /// Assembles at a point, with `ports` as the first harmonics.
    pub fn assemble(&self, point: &Point, ports: &[Order]) -> Result<Assembly> {
        Ok(self.assembled(point, ports, false)?.assembly)
    }

    /// One of the [`Port::Guide`]s.
    pub fn guide_port(&self, index: usize, line: &Line) -> Result<TermPort> {
        let mut ports = self.system.terms.iter().filter_map(|term| term.port(index, line).transpose());
        ports.next().unwrap_or_else(|| Err(Error::Invalid("the stack ends in no guide".into())))
    }

    /// The block that a guide's mode or a load meets, and its weight on each function of that. None for any other port.
    fn on_functions(&self, point: &Point, port: Port, is_source: bool) -> Result<Option<(usize, Vec<C64>)>> {
        Ok(match port {
            Port::Guide(index) => {
                let port = self.guide_port(index, &point.line)?;
                Some((
                    port.block,
                    port.vector(self.system.discretization.block(port.block).grades().len(), is_source),
                ))
            }
            Port::Load(load) => {
                let flux = &self.system.loads.fluxes[load];
                Some((flux.block, flux.vector(point, is_source)))
            }
            _ => None,
        })
    }

    /// The weights of a guide's mode, a load or the probe on the unknowns.
    pub fn on_unknowns(&self, point: &Point, port: Port, is_source: bool) -> Result<Vec<(usize, C64)>> {
        Ok(match self.on_functions(point, port, is_source)? {
            Some((block, whole)) => {
                let reduced = self.solver.subspace(block).map(|subspace| subspace.project(&whole));
                self.unknowns.of_block(block).zip(reduced.unwrap_or(whole)).collect()
            }
            None => {
                let weight = |index: usize| {
                    let phasor = if is_source { scrambled(index) } else { scrambled(index).conj() };
                    (index, phasor * (self.unknowns.all[index].size / self.size() as f64).sqrt())
                };
                (0..self.size()).map(weight).collect()
            }
        })
    }

    /// The border of the loads, and then of these outputs and inputs.
    pub(super) fn border(
        &self,
        point: &Point,
        assembly: &Assembly,
        outputs: &[Port],
        inputs: &[Port],
    ) -> Result<(Border, Terminals)> {
        let loads = (0..self.system.loads.count()).map(Port::Load);
        let [outputs, inputs] =
            [outputs, inputs].map(|ports| Vec::from_iter(loads.clone().chain(ports.iter().copied())));
        let on_unknowns = |port, is_source| self.on_unknowns(point, port, is_source);
        let (mut border, terminals) =
            assembly.border(&outputs, &inputs, self.system.window(), &on_unknowns)?;
        for (column, port) in inputs.iter().enumerate() {
            if let (Port::Guide(index), Some(row)) = (port, outputs.iter().position(|output| output == port))
            {
                border.direct[(row, column)] += self.guide_port(*index, &point.line)?.reflection;
            }
        }
        Ok((border, terminals))
    }

    /// The factors of one view of an assembled matrix.
    pub fn factor(&self, point: &Point, matrix: &Mat<C64>, view: View) -> Factors {
        let (matrix, kept) = self.view(point, matrix, view);
        Factors { lu: Balanced::new(matrix), kept }
    }

    /// What the estimate needs at a point, but for the residual of a reduced basis.
    pub fn errors(&self, point: &Point) -> Result<ErrorTerms> {
        let model = self.system.terms.iter().map(|term| term.model_error(point)).sum::<Result<f64>>()?;
        Ok(ErrorTerms { margin: self.margin(), discretization: self.system.tail.floor, model })
    }

    /// Some views of a request. The loads end in these `reflections`, and their waves are the first ports.
    ///
    /// The residual of a reduced basis is measured only if more than one view is asked for.
    pub fn solve(&self, request: &Request, reflections: &Reflections, views: &[View]) -> Result<Views> {
        let point = &request.point;
        let assembled = self.assembled(point, &request.orders, false)?;
        let (border, terminals) =
            self.border(point, &assembled.assembly, &request.outputs, &request.inputs)?;
        let remainders = self.system.loads.remainders(&point.line)?;
        let mut out = Views { matrices: Vec::new(), errors: self.errors(point)? };
        for &view in views {
            let (mut open, unknowns) = border.solve(&self.factor(point, &assembled.assembly.matrix, view));
            if view == View::Full && views.len() > 1 && self.is_reduced() {
                out.errors.discretization +=
                    self.reduction_error(request, &assembled, &terminals, unknowns.as_ref());
            }
            remainders.subtract(view, &mut open);
            out.matrices.push(terminate(open, reflections).matrix);
        }
        Ok(out)
    }

    /// The loads end in these `reflections`.
    pub fn determinant(&self, request: &Request, reflections: &Reflections) -> Result<Determinant> {
        let point = &request.point;
        let assembly = self.assemble(point, &request.orders)?;
        let factors = self.factor(point, &assembly.matrix, View::Full);
        let (border, _) = self.border(point, &assembly, &request.outputs, &request.inputs)?;
        let (mut open, _) = border.solve(&factors);
        self.system.loads.remainders(&point.line)?.subtract(View::Full, &mut open);
        let terminated = terminate(open, reflections);
        let value = factors.lu.determinant() * terminated.determinant;
        Ok(Determinant { value, matrix: terminated.matrix, bare: border.direct })
    }

    /// The matrix of the pairs alone, at the highest frequency and k_t = 0.
    fn reference_matrix(&self) -> Result<Mat<C64>> {
        let point = Point::new(self.system.reference.clone(), Vec2::zeros(), 0.0);
        let mut matrix = Mat::zeros(self.size(), self.size());
        self.add_pairs(&self.pair_weights(&point, &self.system.tail.weights(&point.line))?, &[], &mut matrix);
        Ok(matrix)
    }
}

impl PortSolver for Equations {
    fn solve_all(
        &self,
        requests: &[Request],
        reflections: &Reflections,
        monitor: &Monitor,
    ) -> Result<Vec<Views>> {
        parallel::map(requests, |request| {
            monitor.check().and_then(|()| self.solve(request, reflections, self.views()))
        })
    }

    fn equations(&self) -> Option<&Equations> {
        Some(self)
    }
}
