//! The system at one frequency and k_t, and its ports: M c = −Fᴴ H s for currents s injected at nodes of the line, whose
//! voltages are then H s + H F c. A mode is 2·harmonic + polarisation.

use std::sync::Arc;

use faer::{Mat, MatRef};

use super::spectrum::Spectrum;
use super::vias::Driven;
use crate::Result;
use crate::basis::Window;
use crate::lattice::{Lattice, Order, Wavevector};
use crate::math::linalg::{Balanced, add_product, gather};
use crate::math::{self, C64, ONE, Vec2, ZERO, scrambled};
use crate::media::{Green, Line};

/// Where a system is assembled.
#[derive(Debug, Clone)]
pub(crate) struct Point {
    pub line: Line,
    pub kt: [C64; 2],
    /// The direction of a harmonic whose k is zero, in radians.
    pub phi: f64,
    /// k_z/k₀ of harmonic (0, 0) in the front and back half-spaces, where it is not the outgoing one.
    pub branch: Option<[C64; 2]>,
}

impl Point {
    pub fn new(line: Line, kt: Vec2, phi: f64) -> Self {
        Self { line, kt: [kt.x.into(), kt.y.into()], phi, branch: None }
    }

    pub fn wave(&self, lattice: &Lattice, order: Order) -> Wavevector {
        let shift = lattice.shift(order);
        Wavevector::new([self.kt[0] + shift.x, self.kt[1] + shift.y], 1e-12 * shift.abs().sum(), self.phi)
    }
}

/// A way into or out of a system.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Port {
    /// A wave on an outer face. As `power` it is V √(Re Y), so that |S|² is power and evanescent waves vanish. Otherwise
    /// it is V √Y, which cascades.
    Wave { node: usize, mode: usize, power: bool },
    /// A current into a node, and its voltage.
    Node { node: usize, mode: usize },
    /// A wave in one of the lowest modes of the endless guide that ends the stack.
    Guide(usize),
    /// A load's source and its flux.
    Load(usize),
    /// One unknown.
    Unknown(usize),
    /// A mixture without pattern of all unknowns and of the lowest harmonics. Its answer to itself has a pole of ordinary
    /// size at every resonance, however weakly that couples to the other ports.
    Probe,
    /// A mixture of the near harmonics, which drives currents of every symmetry.
    Noise,
    /// Nothing, in the place of a probe.
    Idle,
}

/// What is asked of a system: the matrix from some ports to others.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub point: Point,
    /// The harmonics that the ports count.
    pub orders: Vec<Order>,
    pub outputs: Vec<Port>,
    pub inputs: Vec<Port>,
}

/// The harmonics that were asked for, then the other near ones; and what each node's unknowns give to them.
#[derive(Clone)]
pub(crate) struct Near {
    pub orders: Vec<Order>,
    pub waves: Vec<Wavevector>,
    pub spectra: Vec<Spectrum>,
    /// The same for the sinks of vias, on each sheet that has any.
    pub sinks: Vec<Spectrum>,
    /// The nodes of the sheets' own unknowns. The dipoles of a foil have no resonances to probe.
    pub probed: Vec<usize>,
}

pub(crate) struct Assembly {
    pub matrix: Mat<C64>,
    pub near: Arc<Near>,
    pub greens: Vec<Green>,
    pub vias: Option<Driven>,
}

/// Ports as weights: (port, node, mode, weight) and (port, unknown, weight).
#[derive(Default)]
pub(super) struct Terminals {
    pub modes: Vec<(usize, usize, usize, C64)>,
    unknowns: Vec<(usize, usize, C64)>,
}

/// The matrix between ports is `direct` + `sensors` M⁻¹ `sources`.
pub(crate) struct Border {
    pub sources: Mat<C64>,
    pub sensors: Mat<C64>,
    pub direct: Mat<C64>,
}

impl Border {
    /// That matrix, and the unknowns for each source. With `kept`, all other unknowns are zero.
    pub fn solve(&self, factors: &Balanced, kept: Option<&[usize]>) -> (Mat<C64>, Mat<C64>) {
        let unknowns = factors.solve(gather(self.sources.as_ref(), kept, None));
        let (mut out, sensors) =
            (self.direct.clone(), kept.map(|kept| gather(self.sensors.as_ref(), None, Some(kept))));
        add_product(out.as_mut(), ONE, sensors.as_ref().unwrap_or(&self.sensors).as_ref(), unknowns.as_ref());
        (out, unknowns)
    }
}

/// The weights that a port has on the unknowns, as a source (true) or as a sensor.
pub(super) type OnUnknowns<'a> = &'a dyn Fn(Port, bool) -> Result<Vec<(usize, C64)>>;

impl Assembly {
    /// n, for which a wave a injects the current 2 n a, and b = n V − a.
    pub fn norm(&self, node: usize, mode: usize, power: bool) -> C64 {
        let admittance = self.greens[mode / 2].ports[usize::from(node > 0)][mode % 2];
        if power { admittance.re.max(0.0).sqrt().into() } else { math::sqrt(admittance) }
    }

    fn terminals(
        &self,
        ports: &[Port],
        is_source: bool,
        window: &Window,
        on_unknowns: OnUnknowns<'_>,
    ) -> Result<Terminals> {
        let mut out = Terminals::default();
        for (index, &port) in ports.iter().enumerate() {
            match port {
                Port::Wave { node, mode, power } => {
                    out.modes.push((
                        index,
                        node,
                        mode,
                        self.norm(node, mode, power) * if is_source { 2.0 } else { 1.0 },
                    ));
                }
                Port::Node { node, mode } => out.modes.push((index, node, mode, ONE)),
                Port::Unknown(unknown) => out.unknowns.push((index, unknown, ONE)),
                Port::Probe | Port::Noise => {
                    for (harmonic, (&(m, n), wave)) in
                        self.near.orders.iter().zip(&self.near.waves).enumerate()
                    {
                        // The weights fade, so that nothing jumps as harmonics come and go along a sweep.
                        let k = wave.radial.re;
                        let fade = (-(k / if port == Port::Probe { window.start } else { 0.5 * window.end })
                            .powi(2))
                        .exp();
                        let fade = if fade > 1e-4 { fade * (1.0 - window.at(k)) } else { continue };
                        for (node, pol) in self.near.probed.iter().flat_map(|&node| [(node, 0), (node, 1)]) {
                            let weight = scrambled(
                                ((m & 0x3FF) << 11 | (n & 0x3FF) << 1) as usize + pol + (node << 21),
                            ) * fade;
                            let size = if port == Port::Probe {
                                1.0
                            } else {
                                self.greens[harmonic].get(node, node)[pol].l1_norm()
                            };
                            let weight =
                                if is_source { weight } else { weight.conj() } / size.max(1e-20).sqrt();
                            out.modes.push((index, node, 2 * harmonic + pol, weight));
                        }
                    }
                }
                Port::Guide(_) | Port::Load(_) | Port::Idle => {}
            }
            if matches!(port, Port::Guide(_) | Port::Load(_) | Port::Probe) {
                out.unknowns.extend(
                    on_unknowns(port, is_source)?
                        .into_iter()
                        .map(|(unknown, weight)| (index, unknown, weight)),
                );
            }
        }
        Ok(out)
    }

    /// The border for these outputs and inputs, and the terminals of the inputs.
    pub(super) fn border(
        &self,
        ports: [&[Port]; 2],
        window: &Window,
        on_unknowns: OnUnknowns<'_>,
    ) -> Result<(Border, Terminals)> {
        let (outputs, inputs) = (
            self.terminals(ports[0], false, window, on_unknowns)?,
            self.terminals(ports[1], true, window, on_unknowns)?,
        );
        let green = |to: usize, from: usize, mode: usize| self.greens[mode / 2].get(to, from)[mode % 2];
        let vectors = |terminals: &Terminals, count: usize, is_source: bool| {
            let mut out = Mat::zeros(self.matrix.nrows(), count);
            let modes = terminals.modes.iter().map(|terminal| terminal.2 + 1).max().unwrap_or(0);
            for own in self.near.spectra.iter().filter(|_| modes > 0) {
                let mut weights = Mat::<C64>::zeros(count, modes);
                for &(port, node, mode, weight) in &terminals.modes {
                    weights[(port, mode)] += match is_source {
                        true => -(green(own.node, node, mode) * weight).conj(),
                        false => green(node, own.node, mode) * weight,
                    };
                }
                let sums = match is_source || Arc::ptr_eq(&own.trial, &own.mirrored) {
                    true => own.test(weights.as_ref()),
                    false => math::linalg::product(weights.as_ref(), own.trial.subrows(0, modes)),
                };
                let mut rows = out.subrows_mut(own.start, sums.ncols());
                if is_source { rows.copy_from(sums.adjoint()) } else { rows.copy_from(sums.transpose()) }
            }
            if let Some(Driven { start, currents, .. }) = &self.vias {
                for (&own, currents) in &currents[usize::from(is_source)] {
                    for &(port, node, mode, weight) in &terminals.modes {
                        let weight =
                            weight * if is_source { -green(own, node, mode) } else { green(node, own, mode) };
                        let terms =
                            out.col_as_slice_mut(port)[*start..].iter_mut().zip(currents.row(mode).iter());
                        terms.for_each(|(out, current)| *out += weight * current);
                    }
                }
            }
            terminals.unknowns.iter().for_each(|&(port, unknown, weight)| out[(unknown, port)] += weight);
            out
        };
        let mut direct = Mat::zeros(ports[0].len(), ports[1].len());
        for &(column, from, mode, current) in &inputs.modes {
            for &(row, to, _, weight) in outputs.modes.iter().filter(|output| output.2 == mode) {
                let is_reflection = matches!(ports[0][row], Port::Wave { .. })
                    && ports[0][row] == ports[1][column]
                    && current != ZERO;
                direct[(row, column)] += weight * green(to, from, mode) * current - f64::from(is_reflection);
            }
        }
        let (sources, sensors) =
            (vectors(&inputs, ports[1].len(), true), vectors(&outputs, ports[0].len(), false));
        Ok((Border { sources, sensors: sensors.transpose().to_owned(), direct }, inputs))
    }

    /// What the unknowns of each node give to every mode.
    pub(super) fn amplitudes(&self, unknowns: MatRef<'_, C64>) -> Vec<Mat<C64>> {
        let of_node = |own: &Spectrum| {
            math::linalg::product((*own.trial).as_ref(), unknowns.subrows(own.start, own.trial.ncols()))
        };
        self.near.spectra.iter().map(of_node).collect()
    }
}
