//! The transverse resonance of a stack at one frequency, as a function of its [`Variable`] w.
//!
//! With isotropic, uniform sheets it is the Wronskian of one polarisation's line. Otherwise it is det M, whose
//! poles are the zeros of the bare layers' Wronskians and are cancelled by them.

use std::sync::Arc;

use super::variable::Variable;
use super::{Mode, ModeQuery};
use crate::discretize::{MOST_DECAY, Plan};
use crate::galerkin::{Model, Point, Port, Request, System, Views};
use crate::lattice::{Order, Wavevector, direction};
use crate::math::contour::{Scaled, polish};
use crate::math::{self, C64, ONE, Vec2, ZERO};
use crate::media::{Line, Medium, Step, TE, TM};
use crate::solve::Context;
use crate::structure::{Grid, Stack};
use crate::{Monitor, Result};

#[derive(Clone)]
pub(super) struct Resonator {
    pub line: Line,
    pub variable: Variable,
    pub pol: usize,
    pub phi_deg: f64,
    pub grids: Vec<(usize, Grid)>,
    pub model: Option<Arc<Model>>,
    /// Γ of each load.
    pub reflections: Vec<C64>,
    pub monitor: Monitor,
}

/// The Galerkin model, if the stack needs one. It serves the modes near each (frequency, w) of `near`, or if that is
/// empty any mode at these frequencies.
pub(super) fn model(
    stack: &Stack,
    (frequencies, near): (&[f64], &[(f64, C64)]),
    query: &ModeQuery,
    plan: Plan,
    Context { cache, monitor }: &Context,
) -> Result<Option<Arc<Model>>> {
    if !stack.is_patterned() && stack.averaged_planes().iter().all(|plane| plane.sheet.is_isotropic()) {
        return Ok(None);
    }
    let training = || {
        // From broadside, through a leaky wave, to a slow one.
        let anywhere = [
            C64::new(0.9, 0.0),
            C64::new(0.0, -1.1),
            C64::new(0.5, 0.3),
            C64::new(0.2, 0.0),
            C64::new(0.0, -2.3),
        ];
        let ends = [frequencies.len() - 1, 0, frequencies.len() / 2].map(|i| frequencies[i]);
        let mut points: Vec<(f64, C64)> = (0..15).map(|i| (ends[i % 3], anywhere[i % 5])).collect();
        if !near.is_empty() {
            let mut order: Vec<usize> = (0..near.len()).collect();
            order.sort_by_key(|&i| (i + 1 != near.len(), i.reverse_bits()));
            points = order.into_iter().take(33).map(|i| (near[i].0, near[i].1 + BESIDE)).collect();
        }
        let request = |(frequency, w): (f64, C64)| {
            let resonator = Resonator::new(stack, frequency, query, None, monitor)?;
            Ok(resonator.request(if near.is_empty() { resonator.variable.of_kz(w) } else { w }))
        };
        points.into_iter().map(request).collect()
    };
    let system = System::new(stack, frequencies, plan, cache, monitor)?;
    Ok(Some(Arc::new(Model::new(system, Default::default(), training, monitor)?)))
}

/// A step in w that stays beside a mode, but off its pole.
pub(super) const BESIDE: C64 = C64::new(1e-3, 1e-3);

impl Resonator {
    pub fn new(
        stack: &Stack,
        frequency: f64,
        query: &ModeQuery,
        model: Option<Arc<Model>>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let line = stack.line(frequency)?;
        let grids = stack.averaged_planes().iter().map(|plane| (plane.node, plane.at(&line))).collect();
        Ok(Self {
            variable: Variable::new(stack, line.front.index().re),
            line,
            pol: query.polarization as usize,
            phi_deg: query.phi_deg,
            grids,
            model,
            reflections: stack.fixed_reflections(frequency)?,
            monitor: monitor.clone(),
        })
    }

    /// The front half-space's refractive index.
    pub fn index(&self) -> f64 {
        self.line.front.index().re
    }

    pub fn kt(&self, w: C64) -> C64 {
        self.variable.kt(w)
    }

    fn kt_squared(&self, w: C64) -> C64 {
        self.variable.kt_squared(w)
    }

    /// A root is final once a step is this small, since the next would square it.
    pub fn accuracy(&self) -> f64 {
        if self.is_full_wave() { 1e-8 } else { 1e-10 }
    }

    pub fn is_full_wave(&self) -> bool {
        self.patterned().is_some()
    }

    fn patterned(&self) -> Option<&System> {
        self.model.as_ref().map(|model| &*model.system).filter(|system| system.has_shapes())
    }

    /// The largest |α|/k₀ to which the Floquet sum can be continued.
    pub fn largest_alpha(&self) -> f64 {
        self.patterned().map_or(f64::MAX, |system| MOST_DECAY / (system.window.range * self.line.k0))
    }

    /// The electrical thickness Σ |Re k_z| d. Neighbouring modes differ by π in it.
    pub fn phase(&self, w: C64) -> f64 {
        let (kt_squared, layers) = (self.kt_squared(w), self.line.steps().iter().filter_map(Step::layer));
        layers.map(|(d, medium)| self.line.k0 * d * math::sqrt(medium.eps * medium.mu - kt_squared).re).sum()
    }

    /// Whether the back half-space has a branch cut of its own.
    pub fn has_second_cut(&self) -> bool {
        let differs = |back: Medium| back.eps * back.mu != self.line.front.eps * self.line.front.mu;
        !self.variable.closed && self.line.back.is_some_and(differs)
    }

    /// k_z/k₀ in front and behind; `sheet` = −1 takes the back's other branch. Behind a wall any constant serves.
    fn branch(&self, w: C64, sheet: f64) -> [C64; 2] {
        if self.variable.closed {
            return [ONE; 2];
        }
        let back = self.line.back.filter(|_| self.has_second_cut());
        [w, back.map_or(w, |back| back.outgoing(self.kt_squared(w)) * sheet)]
    }

    /// The product of the Wronskians between metal planes, with the averaged sheets if `loaded`.
    fn wronskian(&self, kt_squared: C64, kz: [C64; 2], pol: usize, loaded: bool) -> Scaled {
        let grid = |node: usize| self.grids.iter().find(|grid| loaded && grid.0 == node);
        self.line.wronskian((kt_squared, kz), pol, |node| Some(grid(node)?.1.isotropic(kt_squared)[pol]))
    }

    fn point(&self, w: C64, sheet: f64) -> Point {
        let (kt, along) = (self.kt(w) * self.line.k0, direction(self.phi_deg));
        let branch = Some(self.branch(w, sheet).map(|kz| if kz == ZERO { 1e-30.into() } else { kz }));
        let point = Point::new(self.line.clone(), Vec2::zeros(), self.phi_deg.to_radians());
        Point { kt: [kt * along.x, kt * along.y], branch, ..point }
    }

    /// The other harmonics in which the bare layers can resonate while |k_t|/k₀ ≤ `reach`.
    pub fn slow_harmonics(&self, reach: f64) -> Result<Vec<Order>> {
        let Some(system) = self.patterned() else {
            return Ok(Vec::new());
        };
        Ok(system
            .lattice
            .orders_within(Vec2::zeros(), system.window.start + reach * self.line.k0)?
            .split_off(1))
    }

    /// A function without poles that vanishes at every mode: of this polarisation, or with a system of both.
    pub fn determinant(&self, w: C64, sheet: f64, harmonics: &[Order]) -> Result<Scaled> {
        self.monitor.check()?;
        let (kt_squared, kz) = (self.kt_squared(w), self.branch(w, sheet));
        let Some(model) = &self.model else { return Ok(self.wronskian(kt_squared, kz, self.pol, true)) };
        let both = |kt_squared, kz| {
            self.wronskian(kt_squared, kz, TE, false) * self.wronskian(kt_squared, kz, TM, false)
        };
        let point = self.point(w, sheet);
        let mut total = model.determinant(&point, &self.reflections)? * both(kt_squared, kz);
        for &order in harmonics {
            let k_squared = (point.wave(&model.system.lattice, order).radial / self.line.k0).powu(2);
            let kz = [Some(self.line.front), self.line.back].map(|side| {
                side.filter(|_| !self.variable.closed).map_or(ONE, |side| side.outgoing(k_squared))
            });
            total = total * both(k_squared, kz);
        }
        let wave = Wavevector::new(point.kt.map(|k| k / self.line.k0), 0.0, point.phi);
        Ok(self.grids.iter().fold(total, |total, (_, grid)| total * grid.impedance(&wave).1.into()))
    }

    /// The specular voltage per current, at each node that takes one.
    fn request(&self, w: C64) -> Request {
        let nodes = self.line.steps().iter().filter(|step| step.is_node()).enumerate();
        // Between two planes of metal, vias guide waves that have no voltage anywhere. Those show at the ground's node.
        let is_ground = |node: usize| self.variable.closed && node + 2 == self.line.nodes();
        let sources = nodes.filter(|(node, step)| matches!(step, Step::Source) || is_ground(*node));
        let ports: Vec<Port> =
            sources.flat_map(|(node, _)| [TE, TM].map(|mode| Port::Node { node, mode })).collect();
        Request { point: self.point(w, 1.0), orders: vec![(0, 0)], outputs: ports.clone(), inputs: ports }
    }

    /// Those answers in TE and in TM, summed over the nodes, in the first of the `views`. A mode is a pole of them.
    pub fn responses(
        &self,
        model: &Model,
        w: C64,
        views: std::ops::Range<usize>,
    ) -> Result<([C64; 2], Views)> {
        self.monitor.check()?;
        let views = model.solve(&self.request(w), &self.reflections, views)?;
        let (matrix, loads) = (&views.matrices[0], self.reflections.len());
        Ok((
            [TE, TM]
                .map(|pol| (loads + pol..matrix.nrows()).step_by(2).map(|port| matrix[(port, port)]).sum()),
            views,
        ))
    }

    /// A function that vanishes at each mode of this polarisation, in one view.
    fn function(&self, w: C64, view: usize) -> Result<Scaled> {
        let Some(model) = &self.model else {
            return Ok(self.wronskian(self.kt_squared(w), self.branch(w, 1.0), self.pol, true));
        };
        let inverse = self.responses(model, w, view..view + 1)?.0[self.pol].inv();
        Ok(if inverse.is_finite() { inverse } else { ZERO }.into())
    }

    /// w of the mode of this polarisation near `guess`.
    pub fn polish(&self, guess: C64) -> Result<Option<C64>> {
        Ok(self.mode_near(guess)?.map(|root| root.0))
    }

    /// The same in one view, once a step is below `accuracy`.
    pub fn polish_view(&self, guess: C64, view: usize, accuracy: f64) -> Result<Option<C64>> {
        Ok(self.root(guess, view, accuracy)?.map(|root| root.0))
    }

    /// w, and the last step to it.
    fn root(&self, guess: C64, view: usize, accuracy: f64) -> Result<Option<(C64, f64)>> {
        let unit = self.variable.unit(guess);
        let root = polish(&|x| self.function(x * unit, view), guess / unit, accuracy)?;
        Ok(root.map(|(x, step)| (x * unit, step * unit)))
    }

    /// The root near `guess` and its mode, whose estimate is that of the root alone: the last step to it, and rounding.
    pub fn mode_near(&self, guess: C64) -> Result<Option<(C64, Mode)>> {
        let mode = |(w, step): (C64, f64)| {
            let (mode, size) = (self.variable.mode(w, 0.0), w.l1_norm().max(1.0));
            let (error, size) = (step + 8.0 * f64::EPSILON * size, size / self.variable.unit(w));
            (w, Mode { error_estimate: error * size / mode.kt_over_k0.norm_sqr().max(error).sqrt(), ..mode })
        };
        Ok(self.root(guess, 0, self.accuracy())?.map(mode))
    }
}
