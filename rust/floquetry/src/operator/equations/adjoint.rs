//! The change of the matrix between ports, when a stack changes a little (equation 25 of the theory page).
//!
//! That matrix is D + C M⁻¹ B. With the solutions x = M⁻¹ B and the adjoint ones y = M⁻ᵀ Cᵀ, it is the stationary value of
//!
//! D + C x + yᵀ B − yᵀ M x,
//!
//! so x and y may stay as they are while D, C, B and M change. Nothing is solved again, but beside a pole of the layers. M
//! has that pole and S has not, so there the terms of higher order do not stay small over a step of the shapes.

use std::sync::Arc;

use faer::Mat;

use super::directions::{Direction, Directions};
use super::sums::KeptSums;
use super::{Equations, training};
use crate::discretize::Cache;
use crate::error::Budget;
use crate::lattice::Wavevector;
use crate::math::linalg::{add_product, product};
use crate::math::{C64, ONE};
use crate::media::{Green, Line, Medium};
use crate::operator::lattice_sum::lattice_sum;
use crate::operator::ports::{Assembly, Border};
use crate::operator::{Point, Request, View};
use crate::structure::Stack;
use crate::{Monitor, Result};

/// A harmonic lies beside a pole if its Green's function changes so many times faster than its wavenumber.
const BESIDE_A_POLE: f64 = 10.0;

/// The solutions of one request, and the adjoint ones.
pub(crate) struct Adjoint<'a> {
    equations: &'a Equations,
    request: Request,
    direction: Direction,
    is_beside_a_pole: bool,
    /// x, and yᵀ.
    solutions: Mat<C64>,
    adjoints: Mat<C64>,
    /// The matrix between its ports, with the loads open.
    pub open: Mat<C64>,
}

/// Whether any of some harmonics nearly meets a wave that the layers guide, or nearly grazes.
fn is_beside_a_pole(line: &Line, harmonics: &[Wavevector]) -> bool {
    let media =
        line.steps().iter().filter_map(|step| Some(step.layer()?.1)).chain([line.front]).chain(line.back);
    let index = |medium: Medium| (medium.index().norm()) * (medium.eps_z / medium.eps).norm().sqrt().max(1.0);
    let slowest = 1.2 * line.k0 * media.map(index).fold(1.0, f64::max);
    let mut scratch = Green::default();
    harmonics.iter().map(|wave| wave.radial.norm()).filter(|k| *k < slowest).any(|k| {
        let share = 1e-6;
        let beside = (k * k + 2.0 * share * k.max(line.k0).powi(2)).sqrt();
        let [here, there] = [k, beside].map(|k| line.green(k.into(), &mut scratch));
        (0..line.nodes())
            .flat_map(|node| here.get(node, node).into_iter().zip(there.get(node, node)))
            .any(|(here, there)| (there - here).norm() > BESIDE_A_POLE * share * here.norm().max(1.0))
    })
}

impl Equations {
    /// Those of a slightly different stack on the same unknowns, which only serve an [`Adjoint`].
    pub fn moved(&self, stack: &Stack, cache: &Cache, monitor: &Monitor) -> Result<Self> {
        let system = Arc::new(self.system.moved(stack, cache, monitor)?);
        let sum = lattice_sum(system.lattice, self.in_phase, system.plan);
        let groups = system.pairs.iter().map(|pair| sum.groups(pair)).collect();
        let solver =
            self.solver.moved(&self.system.pairs, &system.pairs, groups, &system.discretization.sizes())?;
        let budget = Budget::new(system.plan.memory);
        budget.hold(system.bytes, || "the integrals".into())?;
        let elements = &system.discretization.elements;
        let is_kept = |block: usize| elements[block].is_as(&self.system.discretization.elements[block]);
        let changed: Vec<usize> =
            (0..self.grids.len()).filter(|&block| self.grids[block].is_some() && !is_kept(block)).collect();
        let mut grids = training::grids(&system, &changed, monitor)?;
        for (block, grid) in self.grids.iter().enumerate().filter(|(block, _)| is_kept(*block)) {
            grids[block].clone_from(grid);
        }
        let moved = Self {
            budget,
            in_phase: self.in_phase,
            system,
            sum,
            solver: Box::new(solver),
            grids,
            unknowns: self.unknowns.numbering(),
            directions: Directions::default(),
            kept_sums: KeptSums::default(),
        };
        moved.renumber_directions();
        Ok(moved)
    }

    /// Solves a request with all functions, and its adjoint.
    pub fn adjoint(&self, request: Request) -> Result<Adjoint<'_>> {
        let point = &request.point;
        let direction = self.direction(point, &request.orders, false)?;
        let assembly = self.assembled_in(direction.clone(), point, false)?.assembly;
        let (border, _) = self.border(point, &assembly, &request.outputs, &request.inputs)?;
        let factors = self.factor(point, &assembly.matrix, View::Full).lu;
        let mut adjoint = Adjoint {
            equations: self,
            solutions: factors.solve(border.sources.clone()),
            adjoints: factors.solve_transposed(border.sensors.transpose().to_owned()).transpose().to_owned(),
            open: Mat::new(),
            is_beside_a_pole: is_beside_a_pole(&point.line, &direction.whole.waves),
            direction,
            request,
        };
        adjoint.open =
            adjoint.stationary(self, &adjoint.request.point, &assembly, border, &adjoint.solutions)?;
        Ok(adjoint)
    }
}

impl Adjoint<'_> {
    fn stationary(
        &self,
        equations: &Equations,
        point: &Point,
        assembly: &Assembly,
        border: Border,
        solutions: &Mat<C64>,
    ) -> Result<Mat<C64>> {
        let Border { mut sources, sensors, mut direct } = border;
        add_product(sources.as_mut(), -ONE, assembly.matrix.as_ref(), solutions.as_ref());
        direct += product(sensors.as_ref(), solutions.as_ref());
        add_product(direct.as_mut(), ONE, self.adjoints.as_ref(), sources.as_ref());
        equations.system.loads.remainders(&point.line)?.subtract(View::Full, &mut direct);
        Ok(direct)
    }

    /// What [`Self::open`] becomes at a point of a slightly different stack, to the first order. That stack has the `moved`
    /// equations, or else its own.
    pub fn open_at(&self, point: &Point, moved: Option<&Equations>) -> Result<Mat<C64>> {
        let Request { orders, outputs, inputs, .. } = &self.request;
        let equations = moved.unwrap_or(self.equations);
        let direction = match moved.is_none() && point.kt == self.request.point.kt {
            true => self.direction.clone(),
            false => equations.direction_like(
                point,
                orders,
                false,
                Some((&self.direction.whole, &self.equations.system)),
            )?,
        };
        let assembly = equations.assembled_in(direction, point, false)?.assembly;
        let (border, _) = equations.border(point, &assembly, outputs, inputs)?;
        if !(self.is_beside_a_pole && moved.is_some()) {
            return self.stationary(equations, point, &assembly, border, &self.solutions);
        }
        let solutions =
            self.equations.factor(point, &assembly.matrix, View::Full).lu.solve(border.sources.clone());
        self.stationary(equations, point, &assembly, border, &solutions)
    }
}
