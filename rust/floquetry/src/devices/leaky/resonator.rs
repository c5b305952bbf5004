//! The transverse resonance of a stack at one frequency, as a function of w = k_z/k₀ in front.
//!
//! With isotropic, uniform sheets it is the Wronskian of one polarisation's line. Otherwise it is det M, whose
//! poles are the zeros of the bare layers' Wronskians and are cancelled by them.

use std::sync::Arc;

use super::ModeQuery;
use crate::galerkin::{Plan, Point, System};
use crate::lattice::{Order, Wavevector, direction};
use crate::math::contour::{Scaled, polish};
use crate::math::{self, C64, J, ONE, Vec2, ZERO};
use crate::media::{Line, Medium, Step, TE, TM};
use crate::structure::{Grid, Stack};
use crate::{Monitor, Result};

#[derive(Clone)]
pub(super) struct Resonator {
    pub line: Line,
    pub pol: usize,
    pub phi_deg: f64,
    pub grids: Vec<(usize, Grid)>,
    pub system: Option<Arc<System>>,
    pub monitor: Monitor,
}

/// The Galerkin system, if the stack needs one.
pub(super) fn system(
    stack: &Stack,
    frequencies: &[f64],
    plan: Plan,
    monitor: &Monitor,
) -> Result<Option<Arc<System>>> {
    let plain =
        stack.planes().is_empty() && stack.averaged_planes().iter().all(|plane| plane.sheet.is_isotropic());
    (!plain).then(|| System::new(stack, frequencies, plan, monitor).map(Arc::new)).transpose()
}

impl Resonator {
    pub fn new(
        stack: &Stack,
        frequency: f64,
        query: &ModeQuery,
        system: Option<Arc<System>>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let line = stack.line(frequency)?;
        let grids = stack.averaged_planes().iter().map(|plane| (plane.node, plane.at(&line))).collect();
        Ok(Self {
            line,
            pol: query.polarization as usize,
            phi_deg: query.phi_deg,
            grids,
            system,
            monitor: monitor.clone(),
        })
    }

    /// The front half-space's refractive index.
    pub fn index(&self) -> f64 {
        self.line.front.index().re
    }

    /// k_t/k₀, with β ≥ 0.
    pub fn kt(&self, w: C64) -> C64 {
        math::sqrt(self.kt_squared(w))
    }

    fn kt_squared(&self, w: C64) -> C64 {
        self.line.front.eps * self.line.front.mu - w * w
    }

    /// A root is final once a step is this small, since the next would square it.
    pub fn accuracy(&self) -> f64 {
        if self.is_full_wave() { 1e-8 } else { 1e-10 }
    }

    pub fn is_full_wave(&self) -> bool {
        self.system.as_ref().is_some_and(|system| system.has_shapes())
    }

    /// The largest |α|/k₀ to which the Floquet sum can be continued.
    pub fn largest_alpha(&self) -> f64 {
        let system = self.system.as_ref().filter(|_| self.is_full_wave());
        system.map_or(f64::MAX, |system| 3.0 / (system.window.range * self.line.k0))
    }

    /// The electrical thickness Σ |Re k_z| d. Neighbouring modes differ by π in it.
    pub fn phase(&self, w: C64) -> f64 {
        let (kt_squared, layers) = (self.kt_squared(w), self.line.steps().iter().filter_map(Step::layer));
        layers.map(|(d, medium)| self.line.k0 * d * math::sqrt(medium.eps * medium.mu - kt_squared).re).sum()
    }

    /// Whether the back half-space has a branch cut of its own.
    pub fn has_second_cut(&self) -> bool {
        self.line.back.is_some_and(|back| back.eps * back.mu != self.line.front.eps * self.line.front.mu)
    }

    /// k_z/k₀ in front and behind; `sheet` = −1 takes the back's other branch.
    fn branch(&self, w: C64, sheet: f64) -> [C64; 2] {
        let back = self.line.back.filter(|_| self.has_second_cut());
        [w, back.map_or(w, |back| back.outgoing(self.kt_squared(w)) * sheet)]
    }

    /// The product of the Wronskians between metal planes, with the averaged sheets if `loaded`.
    fn wronskian(&self, kt_squared: C64, kz: [C64; 2], pol: usize, loaded: bool) -> Scaled {
        let end = |medium: Medium, kz: C64| if pol == TE { [medium.mu, kz] } else { [kz, medium.eps] };
        let ([mut v, mut i], mut total, mut node) = (end(self.line.front, kz[0]), Scaled::from(ONE), 0);
        for step in self.line.steps() {
            let mut shunt = |[top, bottom]: [C64; 2]| (v, i) = (top * v, top * i + bottom * v);
            match *step {
                Step::Layer { thickness, medium } => {
                    let (kz_squared, depth) = (medium.eps * medium.mu - kt_squared, self.line.k0 * thickness);
                    let theta = math::sqrt(kz_squared) * depth;
                    // cos θ and sin θ, each divided by exp |Im θ|.
                    let (odd, (sin, cos)) = (-0.5 * (-2.0 * theta.im.abs()).exp_m1(), theta.re.sin_cos());
                    let (cosh, sinh) = (1.0 - odd, odd.copysign(theta.im));
                    let (a, sin) = (C64::new(cos * cosh, -sin * sinh), C64::new(sin * cosh, cos * sinh));
                    let s = J * depth * if theta == ZERO { ONE } else { sin / theta };
                    let [b, c] = if pol == TE {
                        [medium.mu, kz_squared / medium.mu]
                    } else {
                        [kz_squared / medium.eps, medium.eps]
                    };
                    (v, i) = (a * v + b * s * i, c * s * v + a * i);
                    total.exponent += theta.im.abs();
                }
                Step::Shunt(z) => shunt([z, ONE]),
                Step::Source => {
                    if let Some((_, grid)) = self.grids.iter().find(|grid| loaded && grid.0 == node) {
                        shunt(grid.isotropic(kt_squared)[pol]);
                    }
                    node += 1;
                }
                Step::Aperture => {
                    match self.line.series.iter().find(|series| series.node == node) {
                        Some(series) => shunt([series.z, ONE]),
                        None => (total, v, i) = (total * v.into(), ZERO, ONE),
                    }
                    node += 1;
                }
                Step::Wall => (v, i) = (ONE, ZERO),
            }
            let size = v.l1_norm() + i.l1_norm();
            if !(1e-30..1e30).contains(&size) {
                (v, i, total.exponent) = (v / size, i / size, total.exponent + size.ln());
            }
        }
        let [back_v, back_i] = self.line.back.map_or([ZERO, ONE], |back| end(back, kz[1]));
        total * (v * back_i + back_v * i).into()
    }

    fn point(&self, w: C64, sheet: f64) -> Point {
        let (kt, along) = (self.kt(w) * self.line.k0, direction(self.phi_deg));
        let branch = Some(self.branch(w, sheet).map(|kz| if kz == ZERO { 1e-30.into() } else { kz }));
        let point = Point::new(self.line.clone(), Vec2::zeros(), self.phi_deg.to_radians());
        Point { kt: [kt * along.x, kt * along.y], branch, ..point }
    }

    /// The other harmonics in which the bare layers can resonate while |k_t|/k₀ ≤ `reach`.
    pub fn slow_harmonics(&self, reach: f64) -> Result<Vec<Order>> {
        let Some(system) = self.system.as_ref().filter(|_| self.is_full_wave()) else {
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
        let Some(system) = &self.system else { return Ok(self.wronskian(kt_squared, kz, self.pol, true)) };
        let both = |kt_squared, kz| {
            self.wronskian(kt_squared, kz, TE, false) * self.wronskian(kt_squared, kz, TM, false)
        };
        let point = self.point(w, sheet);
        let mut total = system.assemble(&point, &[(0, 0)])?.factor().determinant() * both(kt_squared, kz);
        for &order in harmonics {
            let k_squared = (point.wave(&system.lattice, order).radial / self.line.k0).powu(2);
            let kz = [Some(self.line.front), self.line.back]
                .map(|side| side.map_or(ONE, |side| side.outgoing(k_squared)));
            total = total * both(k_squared, kz);
        }
        let wave = Wavevector::new(point.kt.map(|k| k / self.line.k0), 0.0, point.phi);
        Ok(self.grids.iter().fold(total, |total, (_, grid)| total * grid.impedance(&wave).1.into()))
    }

    /// The specular voltage per current in TE and in TM, summed over the nodes. A mode is a pole of it.
    pub fn responses(&self, system: &System, w: C64) -> Result<[C64; 2]> {
        self.monitor.check()?;
        let assembly = system.assemble(&self.point(w, 1.0), &[(0, 0)])?;
        let nodes = self.line.steps().iter().filter(|step| step.is_node()).enumerate();
        let sources = nodes.filter(|(_, step)| matches!(step, Step::Source));
        let ports: Vec<(usize, usize)> = sources.flat_map(|(node, _)| [(node, TE), (node, TM)]).collect();
        let (sensors, unknowns) =
            (assembly.sensors(&ports), assembly.factor().solve(assembly.sources(&ports)));
        let voltage = |p: usize| {
            sensors.row(p).iter().zip(unknowns.col_as_slice(p)).map(|(a, b)| a * b).sum::<C64>()
                + assembly.direct(ports[p], ports[p])
        };
        Ok([TE, TM].map(|pol| (pol..ports.len()).step_by(2).map(voltage).sum()))
    }

    /// The mode of this polarisation near `guess`.
    pub fn polish(&self, guess: C64) -> Result<Option<C64>> {
        let f = |w: C64| match &self.system {
            None => Ok(self.wronskian(self.kt_squared(w), self.branch(w, 1.0), self.pol, true)),
            Some(system) => {
                let inverse = self.responses(system, w)?[self.pol].inv();
                Ok(if inverse.is_finite() { inverse } else { ZERO }.into())
            }
        };
        polish(&f, guess, self.accuracy())
    }
}
