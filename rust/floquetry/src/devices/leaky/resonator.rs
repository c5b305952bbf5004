//! The transverse resonance of a stack at one frequency, as a function of its [`Variable`] w.
//!
//! With isotropic, uniform sheets it is the Wronskian of one polarisation's line. Otherwise it is det M, whose
//! poles are the zeros of the bare layers' Wronskians and are cancelled by them.

use std::sync::Arc;

use super::variable::Variable;
use super::{Mode, ModeQuery};
use crate::basis::Window;
use crate::discretize::{MOST_DECAY, Plan};
use crate::lattice::{Lattice, Order, Wavevector, direction};
use crate::math::contour::{Scaled, polish};
use crate::math::{self, C64, ONE, Vec2, ZERO};
use crate::media::{Line, Medium, Step, TE, TM};
use crate::operator::{ErrorTerms, View};
use crate::solve::{Context, InnerPorts, Leak, Network, Purpose, Solver, Wave};
use crate::structure::{Grid, Stack};
use crate::{Monitor, Result};

#[derive(Clone)]
pub(super) struct Resonator {
    pub line: Line,
    pub variable: Variable,
    pub pol: usize,
    pub phi_deg: f64,
    pub grids: Vec<(usize, Grid)>,
    /// None where the Wronskian is enough.
    pub solver: Option<Arc<Solver>>,
    /// The places of the nodes among the solver's ports, TE and TM in turn.
    node_ports: Vec<usize>,
    lattice: Lattice,
    is_patterned: bool,
    pub monitor: Monitor,
}

/// The solver, if the stack needs one. It serves the modes near each (frequency, w) of `near`, or if that is empty any
/// mode at these frequencies.
pub(super) fn solver(
    stack: &Stack,
    frequencies: &[f64],
    near: &[(f64, C64)],
    query: &ModeQuery,
    plan: Plan,
    context: &Context,
) -> Result<Option<Arc<Solver>>> {
    if !stack.is_patterned() && stack.averaged_planes().iter().all(|plane| plane.is_isotropic) {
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
        let wave = |(frequency, w): (f64, C64)| {
            let resonator = Resonator::new(stack, frequency, query, None, &context.monitor)?;
            Ok((
                frequency,
                resonator.wave(if near.is_empty() { resonator.variable.of_kz(w) } else { w }, 1.0),
            ))
        };
        points.into_iter().map(wave).collect()
    };
    let purpose =
        Purpose { frequencies: frequencies.to_vec(), known_points: None, changed: &[], training: &training };
    Ok(Some(Arc::new(Solver::for_purpose(stack, &purpose, Plan { looks_inside: true, ..plan }, context)?)))
}

/// A mode's own w, and the wave at any w.
pub(in crate::devices) fn mode_wave(
    stack: &Stack,
    frequency: f64,
    query: &ModeQuery,
    mode: &Mode,
) -> Result<(C64, impl Fn(C64) -> Wave<'static> + use<>)> {
    let resonator = Resonator::new(stack, frequency, query, None, &Monitor::default())?;
    Ok((resonator.variable.of_kz(mode.kz_over_k0), move |w: C64| resonator.wave(w, 1.0)))
}

/// A step in w that stays beside a mode, but off its pole.
pub(super) const BESIDE: C64 = C64::new(1e-3, 1e-3);

impl Resonator {
    pub fn new(
        stack: &Stack,
        frequency: f64,
        query: &ModeQuery,
        solver: Option<Arc<Solver>>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let line = stack.line(frequency)?;
        let grids = stack.averaged_planes().iter().map(|plane| (plane.node, plane.at(&line))).collect();
        // This refuses switches whose states are not given.
        stack.fixed_reflections(frequency)?;
        let mut resonator = Self {
            variable: Variable::new(stack, line.front.index().re),
            line,
            pol: query.polarization as usize,
            phi_deg: query.phi_deg,
            grids,
            solver,
            node_ports: Vec::new(),
            lattice: stack.lattice,
            is_patterned: stack.is_patterned(),
            monitor: monitor.clone(),
        };
        if let Some(solver) = &resonator.solver {
            resonator.node_ports = solver.node_ports(frequency, &resonator.wave(ONE, 1.0))?;
        }
        Ok(resonator)
    }

    pub fn in_polarization(&self, pol: usize) -> Self {
        Self { pol, ..self.clone() }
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
        self.is_patterned && self.solver.is_some()
    }

    /// The largest of some measure of the sections' windows, if it is full-wave.
    fn of_windows(&self, measure: fn(&Window) -> f64) -> Option<f64> {
        let solver = self.solver.as_ref().filter(|_| self.is_patterned)?;
        solver.equations().map(|equations| measure(equations.system.window())).reduce(f64::max)
    }

    /// The largest |α|/k₀ to which the Floquet sum can be continued.
    pub fn largest_alpha(&self) -> f64 {
        self.of_windows(|window| window.range).map_or(f64::MAX, |range| MOST_DECAY / (range * self.line.k0))
    }

    /// About how many operations one value of the determinant takes.
    pub fn work(&self) -> usize {
        let of_solver = |solver: &Solver| solver.equations().map(crate::operator::Equations::work).sum();
        self.solver.as_deref().map_or(self.line.steps().len(), of_solver)
    }

    /// The electrical thickness Σ |Re k_z| d. Neighbouring modes differ by π in it.
    pub fn phase(&self, w: C64) -> f64 {
        let kt_squared = self.kt_squared(w);
        let layers = self.line.steps().iter().filter_map(Step::layer);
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

    /// The wave at w, driven at the specular harmonic of each node that takes a current.
    pub fn wave(&self, w: C64, sheet: f64) -> Wave<'static> {
        let kt = self.kt(w) * self.line.k0;
        let along = direction(self.phi_deg);
        let branch = self.branch(w, sheet).map(|kz| if kz == ZERO { 1e-30.into() } else { kz });
        Wave {
            leak: Some(Leak { imaginary_kt: along * kt.im, branch }),
            inner: InnerPorts::Sources { and_ground: self.variable.closed },
            ..Wave::plane(along * kt.re, self.phi_deg.to_radians(), &[(0, 0)])
        }
    }

    /// The other harmonics in which the bare layers can resonate while |k_t|/k₀ ≤ `reach`.
    pub fn slow_harmonics(&self, reach: f64) -> Result<Vec<Order>> {
        let Some(start) = self.of_windows(|window| window.start) else { return Ok(Vec::new()) };
        Ok(self.lattice.orders_within(Vec2::zeros(), start + reach * self.line.k0)?.split_off(1))
    }

    /// A function without poles that vanishes at every mode: of this polarisation, or with a system of both.
    pub fn determinant(&self, w: C64, sheet: f64, harmonics: &[Order]) -> Result<Scaled> {
        self.monitor.check()?;
        let kt_squared = self.kt_squared(w);
        let kz = self.branch(w, sheet);
        let Some(solver) = &self.solver else { return Ok(self.wronskian(kt_squared, kz, self.pol, true)) };
        let both = |kt_squared, kz| {
            self.wronskian(kt_squared, kz, TE, false) * self.wronskian(kt_squared, kz, TM, false)
        };
        let along = direction(self.phi_deg);
        let kt = [along.x, along.y].map(|share| self.kt(w) * share);
        let mut total = solver.determinant(self.line.frequency, self.wave(w, sheet))? * both(kt_squared, kz);
        for &order in harmonics {
            let shift = self.lattice.shift(order) / self.line.k0;
            let k_squared = (kt[0] + shift.x).powu(2) + (kt[1] + shift.y).powu(2);
            let kz = [Some(self.line.front), self.line.back].map(|side| {
                side.filter(|_| !self.variable.closed).map_or(ONE, |side| side.outgoing(k_squared))
            });
            total = total * both(k_squared, kz);
        }
        let wave = Wavevector::new(kt, 0.0, self.phi_deg.to_radians());
        Ok(self.grids.iter().fold(total, |total, (_, grid)| total * grid.impedance(&wave).1.into()))
    }

    /// Each node's answer to its own source, in TE and in TM, summed over the nodes. A mode is a pole of them.
    fn summed(&self, network: &Network) -> [C64; 2] {
        [TE, TM].map(|pol| {
            self.node_ports.iter().skip(pol).step_by(2).map(|&port| network.matrix[(port, port)]).sum()
        })
    }

    /// Those sums in one view.
    pub fn responses(&self, solver: &Solver, w: C64, view: View) -> Result<[C64; 2]> {
        self.monitor.check()?;
        Ok(self.summed(&solver.solve_view(self.line.frequency, self.wave(w, 1.0), view)?))
    }

    /// The larger of those sums, the number of views that tell anything, and the errors that no view shows.
    pub fn errors_at(&self, solver: &Solver, w: C64) -> Result<(f64, usize, ErrorTerms)> {
        let solved = solver.solve(self.line.frequency, &[self.wave(w, 1.0)], false)?.remove(0);
        let [te, tm] = self.summed(&solved.views[0]);
        Ok((te.norm().max(tm.norm()), solved.views.len(), solved.errors))
    }

    /// A function that vanishes at each mode of this polarisation, in one view.
    fn function(&self, w: C64, view: View) -> Result<Scaled> {
        let Some(solver) = &self.solver else {
            return Ok(self.wronskian(self.kt_squared(w), self.branch(w, 1.0), self.pol, true));
        };
        let inverse = self.responses(solver, w, view)?[self.pol].inv();
        Ok(if inverse.is_finite() { inverse } else { ZERO }.into())
    }

    /// w of the mode of this polarisation near `guess`.
    pub fn polish(&self, guess: C64) -> Result<Option<C64>> {
        Ok(self.mode_near(guess)?.map(|root| root.0))
    }

    /// The same in one view, once a step is below `accuracy`.
    pub fn polish_view(&self, guess: C64, view: View, accuracy: f64) -> Result<Option<C64>> {
        Ok(self.root(guess, view, accuracy)?.map(|root| root.0))
    }

    /// w, and the last step to it.
    fn root(&self, guess: C64, view: View, accuracy: f64) -> Result<Option<(C64, f64)>> {
        let unit = self.variable.unit(guess);
        let root = polish(&|x| self.function(x * unit, view), guess / unit, accuracy)?;
        Ok(root.map(|(x, step)| (x * unit, step * unit)))
    }

    /// The root near `guess` and its mode, whose estimate is that of the root alone: the last step to it, and rounding.
    pub fn mode_near(&self, guess: C64) -> Result<Option<(C64, Mode)>> {
        let mode = |(w, step): (C64, f64)| {
            let mode = self.variable.mode(w, 0.0);
            let size = w.l1_norm().max(1.0);
            let error = step + 8.0 * f64::EPSILON * size;
            let size = size / self.variable.unit(w);
            (w, Mode { error_estimate: error * size / mode.kt_over_k0.norm_sqr().max(error).sqrt(), ..mode })
        };
        Ok(self.root(guess, View::Full, self.accuracy())?.map(mode))
    }
}
