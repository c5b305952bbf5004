//! A system on the unknowns that are solved for: the exact bases as they are, and polygons on a reduced basis.

use std::sync::{Arc, Mutex};

use faer::Mat;

use super::assembly::{Near, Terminals};
use super::directions::Direction;
use super::reduction::Reduction;
use super::table::{Group, Table};
use super::views::{VIEWS, Views};
use super::{Assembly, Border, Point, Port, Request, System, terminate};
use crate::basis::Grade;
use crate::lattice::{InPhase, Order};
use crate::math::contour::Scaled;
use crate::math::{C64, J, ONE, Vec2, ZERO, scrambled};
use crate::media::{Foil, Green, Line};
use crate::{Monitor, Result};

/// An assembly, and what its residuals need.
pub(super) struct Assembled {
    pub assembly: Assembly,
    pub whole: Arc<Near>,
    /// Of each pair's terms.
    pub coefficients: Vec<Vec<C64>>,
    /// Of each mode in the near sum, between each two nodes.
    pub weights: Vec<Vec<C64>>,
}

pub(crate) struct Model {
    pub system: Arc<System>,
    /// For each element, unless it keeps its own functions.
    pub(super) reductions: Vec<Option<Reduction>>,
    /// The first unknown of each element, and their number.
    pub(super) starts: Vec<usize>,
    pub(super) tables: Vec<Table>,
    /// For each unknown: its grade, the size of its static energy at the highest frequency, and its relative error.
    pub(super) unknowns: Vec<(Grade, f64, f64)>,
    /// See [`Self::missed_on_edges`].
    pub(super) missed: Vec<(usize, [Mat<f64>; 2])>,
    pub(super) directions: Mutex<Vec<Direction>>,
    /// Whether the tables are summed at each k_t that is kept, which pays where it is solved at many frequencies.
    pub(super) is_steered: bool,
}

impl Model {
    /// It serves waves that are `in_phase`. `training` is asked for if a reduced basis pays; it gives requests
    /// that are spread over those to come, the most distant ones first.
    pub fn new(
        system: Arc<System>,
        in_phase: InPhase,
        training: impl FnOnce() -> Result<Vec<Request>>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let empty = |pair| Table { groups: Group::of(pair, &system.lattice, in_phase), values: Mat::new() };
        let (tables, reductions) =
            (system.pairs().map(empty).collect(), system.blocks().map(|_| None).collect());
        let (starts, unknowns, directions) = Default::default();
        let mut model = Self {
            system: system.clone(),
            reductions,
            starts,
            tables,
            unknowns,
            missed: Vec::new(),
            directions,
            is_steered: false,
        };
        let requests = model.start_reduction(training, monitor)?;
        for (pair, table) in system.pairs().zip(&mut model.tables) {
            if pair.elements.iter().all(|&element| model.reductions[element].is_none()) {
                *table = Table::whole(
                    pair,
                    std::mem::take(&mut table.groups),
                    pair.elements.map(|block| system.size_of(block)),
                );
            }
        }
        model.number()?;
        model.train(&requests, monitor)?;
        Ok(Self { is_steered: system.plan.counts_modes, missed: model.missed_on_edges(), ..model })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.unknowns.len()
    }

    /// Numbers the unknowns, whenever they have changed.
    pub(super) fn number(&mut self) -> Result<()> {
        let system = self.system.clone();
        (self.starts, self.unknowns) = (vec![0], Vec::new());
        for ((grades, doubt), reduction) in system.blocks().zip(&self.reductions) {
            let error = (doubt.sums * system.tail.tolerance + doubt.model) / self.margin();
            let grades = reduction.as_ref().map_or(grades, |reduction| &reduction.grades);
            self.unknowns.extend(grades.iter().map(|&grade| (grade, 1.0, error)));
            self.starts.push(self.unknowns.len());
        }
        if self.reductions.iter().any(Option::is_none) {
            let (point, mut matrix) = (
                Point::new(system.reference.clone(), Vec2::zeros(), 0.0),
                Mat::zeros(self.size(), self.size()),
            );
            self.add_tail(
                &point,
                &system.coefficients(&point.line, &system.tail.tune(&point.line))?,
                &[],
                &mut matrix,
            );
            self.unknowns
                .iter_mut()
                .enumerate()
                .for_each(|(i, unknown)| unknown.1 = matrix[(i, i)].l1_norm().max(1e-100));
        }
        self.reduce_directions();
        Ok(())
    }

    /// The largest of its elements' margins.
    pub fn margin(&self) -> f64 {
        self.system.blocks().map(|block| block.1.margin).fold(0.1, f64::max)
    }

    /// The first element of a node.
    pub(super) fn element_at(&self, node: usize) -> usize {
        self.system.elements.partition_point(|element| element.node < node)
    }

    fn add_tail(
        &self,
        point: &Point,
        coefficients: &[Vec<C64>],
        steered: &[Option<Mat<f64>>],
        matrix: &mut Mat<C64>,
    ) {
        let system = &self.system;
        for (index, ((pair, table), coefficients)) in
            system.pairs().zip(&self.tables).zip(coefficients).enumerate()
        {
            let unknowns = pair.elements.map(|element| self.starts[element]..self.starts[element + 1]);
            if !unknowns[0].is_empty() && !unknowns[1].is_empty() {
                table.add(
                    (coefficients, point.kt, steered.get(index).and_then(Option::as_ref)),
                    unknowns,
                    system.reciprocity(pair.elements),
                    matrix.as_mut(),
                );
            }
        }
    }

    pub(super) fn assembled(&self, point: &Point, ports: &[Order], keep: bool) -> Result<Assembled> {
        let (system, Direction { near, whole, steered, .. }) =
            (&self.system, self.direction(point, ports, keep)?);
        // Harmonics of equal |k| come together, and share their kernels.
        let (mut scratch, mut greens, mut is_new) =
            (Green::default(), Vec::with_capacity(near.waves.len()), Vec::new());
        for (index, (order, wave)) in near.orders.iter().zip(&near.waves).enumerate() {
            is_new.push(index <= ports.len() || wave.radial != near.waves[index - 1].radial);
            match point.branch.filter(|_| *order == (0, 0)) {
                Some(kz) => _ = point.line.solve_on_branch(wave.radial, kz, &mut scratch),
                None if is_new[index] => point.line.solve(wave.radial, &mut scratch),
                None => {}
            }
            greens.push(scratch.answers());
        }
        let (tuned, count) = (system.tail.tune(&point.line), near.spectra.len());
        let shares: Vec<C64> =
            near.waves.iter().map(|wave| ONE - system.window.at_complex(wave.radial)).collect();
        let (mut matrix, mut weights) =
            (Mat::zeros(self.size(), self.size()), vec![Vec::new(); count * count]);
        for (a, b) in (0..count).flat_map(|a| (a..count).map(move |b| (a, b))) {
            let nodes = [a, b].map(|index| near.spectra[index].node);
            // An averaged sheet has no tail to take the rest.
            let (split, mut own) =
                (system.tail.splits.iter().zip(&tuned).find(|(split, _)| split.nodes == nodes), Vec::new());
            for (index, green) in greens.iter().enumerate() {
                own.extend(match split {
                    _ if !is_new[index] => [own[2 * index - 2], own[2 * index - 1]],
                    Some((split, tuned)) => split.near(tuned, green, near.waves[index].radial, shares[index]),
                    None => green.get(nodes[0], nodes[1]),
                });
            }
            // Distant sheets share only the first few harmonics.
            let counts = |mode: &usize| {
                let [first, second] = nodes.map(|node| greens[mode / 2].get(node, node)[mode % 2].l1_norm());
                own[*mode].l1_norm().powi(2) > 1e-28 * first * second
            };
            own.truncate((0..own.len()).rfind(counts).map_or(0, |last| last + 1));
            let [first, second] = nodes.map(|node| &system.elements[self.element_at(node)]);
            weights[b * count + a] = own.iter().map(|weight| weight * first.reciprocity(second)).collect();
            weights[a * count + b] = own;
        }
        for (index, weights) in weights.iter().enumerate().filter(|(_, weights)| !weights.is_empty()) {
            near.spectra[index / count].couple(weights, &near.spectra[index % count], matrix.as_mut());
        }
        let vias = (!system.vias.posts.all.is_empty())
            .then(|| system.add_vias((&point.line, &tuned), (&near, &greens, &shares), &mut matrix));
        let coefficients = system.coefficients(&point.line, &tuned)?;
        self.add_tail(point, &coefficients, &steered, &mut matrix);
        system.locals().try_for_each(|local| local.add(point, &self.starts, matrix.as_mut()))?;
        Ok(Assembled { assembly: Assembly { matrix, near, greens, vias }, whole, coefficients, weights })
    }

    /// Assembles at a point, with `ports` as the first harmonics.
    pub fn assemble(&self, point: &Point, ports: &[Order]) -> Result<Assembly> {
        Ok(self.assembled(point, ports, false)?.assembly)
    }

    /// See [`Admittance::port`](super::guides::Admittance::port).
    pub fn feed(&self, port: usize, line: &Line) -> Result<(Vec<(usize, C64)>, C64)> {
        let (guide, mode) = self.system.feeds[port];
        self.system.guides[guide].port(mode, line, &self.starts)
    }

    /// The weights of a guide's mode, a load or the probe on the unknowns.
    pub fn on_unknowns(&self, point: &Point, port: Port, is_source: bool) -> Result<Vec<(usize, C64)>> {
        Ok(match port {
            Port::Guide(mode) => {
                let vector = self.feed(mode, &point.line)?.0;
                vector
                    .into_iter()
                    .map(|(unknown, weight)| (unknown, weight * if is_source { 2.0 } else { 1.0 }))
                    .collect()
            }
            Port::Load(load) => {
                let (element, whole) = self.load_vector(point, load, is_source);
                let reduced = self.reductions[element].as_ref().map(|reduction| reduction.project(&whole));
                (self.starts[element]..).zip(reduced.unwrap_or(whole)).collect()
            }
            _ => {
                let weight = |(i, unknown): (usize, &(Grade, f64, f64))| {
                    (
                        i,
                        if is_source { scrambled(i) } else { scrambled(i).conj() }
                            * (unknown.1 / self.size() as f64).sqrt(),
                    )
                };
                self.unknowns.iter().enumerate().map(weight).collect()
            }
        })
    }

    /// A load's element, and on its own functions −ĝ for a source, or else g.
    pub(super) fn load_vector(&self, point: &Point, load: usize, is_source: bool) -> (usize, Vec<C64>) {
        let ((element, parts, turn), sign) =
            (&self.system.loads.vectors[load], if is_source { -1.0 } else { 1.0 });
        let turn = if is_source { turn.conj() } else { *turn };
        let mut vector = vec![ZERO; parts[0].1.len()];
        for (shift, fluxes) in parts {
            let phase = sign * turn * (-J * sign * (point.kt[0] * shift.x + point.kt[1] * shift.y)).exp();
            vector.iter_mut().zip(fluxes).for_each(|(sum, flux)| *sum += phase * flux);
        }
        (*element, vector)
    }

    /// The border of the loads, and then of these outputs and inputs.
    pub(super) fn border(
        &self,
        point: &Point,
        assembly: &Assembly,
        ports: [&[Port]; 2],
    ) -> Result<(Border, Terminals)> {
        let loads = (0..self.system.loads.vectors.len()).map(Port::Load);
        let [outputs, inputs] =
            ports.map(|ports| loads.clone().chain(ports.iter().copied()).collect::<Vec<_>>());
        let on_unknowns = |port, is_source| self.on_unknowns(point, port, is_source);
        let (mut border, terminals) =
            assembly.border([&outputs, &inputs], &self.system.window, &on_unknowns)?;
        for (column, port) in inputs.iter().enumerate() {
            if let (Port::Guide(mode), Some(row)) = (port, outputs.iter().position(|output| output == port)) {
                border.direct[(row, column)] += self.feed(*mode, &point.line)?.1 - 1.0;
            }
        }
        Ok((border, terminals))
    }

    /// The `views` of a request. The loads end in these `reflections`, and their waves are the first ports.
    pub fn solve(
        &self,
        request: &Request,
        reflections: &[C64],
        views: std::ops::Range<usize>,
    ) -> Result<Views> {
        let (point, assembled) = (&request.point, self.assembled(&request.point, &request.orders, false)?);
        let (border, terminals) =
            self.border(point, &assembled.assembly, [&request.outputs, &request.inputs])?;
        let (remainders, loads) = (self.system.loads.remainders(&point.line)?, reflections.len());
        let sine = point.kt[0].norm().hypot(point.kt[1].norm()) / point.line.k0;
        let of_foil =
            |foil: &Foil| foil.error(sine, self.system.elements[self.element_at(foil.node)].doubt.closeness);
        let mut out = Views {
            matrices: Vec::new(),
            margin: self.margin(),
            own: point.line.foils.iter().map(of_foil).sum::<f64>() + self.system.tail.floor,
        };
        let is_checked = views.len() > 1 && self.is_reduced();
        for view in views.take(if self.system.has_shapes() { VIEWS.len() } else { 1 }) {
            let (factors, kept) = self.factor(point, &assembled.assembly.matrix, view);
            let (mut open, unknowns) = border.solve(&factors, kept.as_deref());
            if view == 0 && is_checked {
                out.own += self.reduction_error(request, &assembled, &terminals, unknowns.as_ref());
            }
            faer::zip!(open.get_mut(..loads, ..loads), &remainders[usize::from(view == 1)])
                .for_each(|faer::unzip!(y, zeta)| *y -= *zeta);
            out.matrices.push(terminate(open, reflections).0);
        }
        Ok(out)
    }

    /// det M, with the loads ended in these `reflections`.
    pub fn determinant(&self, point: &Point, reflections: &[C64]) -> Result<Scaled> {
        let assembly = self.assemble(point, &[(0, 0)])?;
        let factors = self.factor(point, &assembly.matrix, 0).0;
        let open = self.border(point, &assembly, [&[], &[]])?.0.solve(&factors, None).0;
        Ok(factors.determinant()
            * terminate(open - &self.system.loads.remainders(&point.line)?[0], reflections).1)
    }

    /// The coefficients of an element's own functions, from all unknowns.
    pub fn coefficients(&self, element: usize, unknowns: &[C64]) -> Vec<C64> {
        let own = &unknowns[self.starts[element]..self.starts[element + 1]];
        self.reductions[element].as_ref().map_or_else(|| own.to_vec(), |reduction| reduction.expand(own))
    }
}
