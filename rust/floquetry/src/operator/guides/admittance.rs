//! One guide's term of the matrix. Modes near cut-off are summed at each frequency. The others are smooth in k², so
//! they are summed once at a few values of it, and interpolated.

use std::f64::consts::{LN_10, PI};
use std::sync::Arc;

use faer::{Mat, MatMut};

use super::{GuideWave, modal};
use crate::Result;
use crate::basis::guide::{FarModes, FarSums};
use crate::discretize::{Discretization, Ending, GuideLength, Opening, Setting};
use crate::fitted::poor_hole_error;
use crate::guides::{Kind, Mode};
use crate::linear::Pair;
use crate::math::linalg::product;
use crate::math::{self, C64, J, ONE, ZERO};
use crate::media::{Green, Line, Medium, Step, TE, TM};
use crate::operator::term::TermPort;
use crate::structure::{GUIDE_PENETRATION, Layer};

/// A mode near cut-off, with its overlaps that are not zero.
struct NearMode {
    mode: Mode,
    overlaps: Vec<(usize, f64)>,
}

pub(super) struct Admittance {
    discretization: Arc<Discretization>,
    /// Its place among the discretisation's guides.
    index: usize,
    /// Its share of the cell's area.
    open_share: f64,
    near: Vec<NearMode>,
    /// The values of k² at which the far modes were summed.
    nodes: Vec<f64>,
    /// Column (kind · nodes + node) · faces + (0 for a face's own term, 1 for the shared one).
    /// A mouth on a mesh has pairs instead, since it may be solved on a reduced basis.
    far: Option<FarSums>,
    pub pairs: Vec<Pair>,
}

/// The k² that sets the cut-off of TE and of TM modes.
fn squared_wavenumbers(medium: Medium, k0: f64) -> [C64; 2] {
    [medium.eps, medium.eps_z].map(|eps| eps * medium.mu * (k0 * k0))
}

/// The values of k² between which the far modes are interpolated, and the largest |k²|.
fn interpolation_nodes(setting: &Setting<'_>, guide: &GuideLength) -> Result<(Vec<f64>, f64)> {
    let mut squares = Vec::new();
    for line in &setting.lines {
        squares.extend(squared_wavenumbers(guide.medium(line)?, line.k0));
    }
    let highest = squares.iter().map(|square| square.norm()).fold(0.0, f64::max);
    if squares.iter().all(|square| *square == C64::from(highest)) {
        return Ok((vec![highest], highest));
    }
    // With k_c² > 9 |k²|, each node gains 1.5 digits on the real axis, and 0.7 off it.
    let count =
        (setting.plan.digits / if squares.iter().all(|square| square.im == 0.0) { 1.5 } else { 0.7 }).ceil();
    let node = |index: u32| highest * (0.5 * PI * (f64::from(index) + 0.5) / count).sin().powi(2);
    Ok(((0..count as u32).map(node).collect(), highest))
}

/// The cut-off from which modes are far.
fn far_limit(setting: &Setting<'_>, guide: &GuideLength, highest_square: f64) -> Result<f64> {
    // The lowest mode is always near, so that a deep guide's decay is exact.
    let mut limit = (3.0 * highest_square.sqrt()).max(5.0 / guide.guide.breadth());
    let Ending::Feed { plugs, filling } = &guide.ending else { return Ok(limit) };
    for line in &setting.lines {
        for material in plugs.iter().map(|plug| &plug.material).chain([filling]) {
            // The far modes die in the first plug, there and back.
            let medium = material.at(line.frequency)?;
            let slowness = (medium.eps_z / medium.eps).norm().sqrt().max(1.0);
            let decay = plugs
                .first()
                .map_or(0.0, |plug| 0.4 * LN_10 * setting.plan.digits * slowness / plug.thickness);
            limit = limit.max(decay.hypot(1.1 * line.k0 * medium.wave_index()));
        }
    }
    Ok(limit)
}

/// The Green's function of a mode on a line of plugs, and its polarisation.
fn along_plugs(plugs: &Line, mode: &Mode, scratch: &mut Green) -> (Green, usize) {
    (plugs.green(mode.cutoff_wavenumber().into(), scratch), if mode.kind() == Kind::Te { TE } else { TM })
}

impl Admittance {
    pub fn new(setting: &Setting<'_>, discretization: Arc<Discretization>, index: usize) -> Result<Self> {
        let guide = &discretization.guides[index];
        let (nodes, highest_square) = interpolation_nodes(setting, guide)?;
        let limit = far_limit(setting, guide, highest_square)?;
        let near_mode = |(place, mode): (usize, Mode)| {
            let mut overlaps = guide.overlaps(place, &mode);
            let noise =
                1e-15 * overlaps.iter().fold(0.0, |largest: f64, (_, overlap)| largest.max(overlap.abs()));
            overlaps.retain(|(_, overlap)| overlap.abs() > noise);
            NearMode { mode, overlaps }
        };
        let near: Vec<NearMode> = guide.modes_below(limit)?.into_iter().enumerate().map(near_mode).collect();

        let faces = guide.elements.len();
        let count = nodes.len() * faces;
        let kernels = |cutoff: f64, out: &mut [f64]| {
            for (node, square) in nodes.iter().enumerate() {
                let decay = (cutoff * cutoff - square).sqrt();
                let factors = match guide.ending.length().map(|length| decay * length).filter(|x| *x < 40.0) {
                    Some(x) => [x.tanh().recip(), -x.sinh().recip()],
                    None => [1.0, 0.0],
                };
                for (column, factor) in (node * faces..).zip(&factors[..faces]) {
                    out[column] = factor * decay;
                    out[count + column] = factor / decay;
                }
            }
        };
        let Setting { plan, monitor, stack, .. } = *setting;
        let (far, pairs) = match &guide.opening {
            Opening::Exact(mouth) => (
                Some(mouth.far_sums(&FarModes {
                    limit,
                    digits: plan.digits,
                    count,
                    kernels: &kernels,
                    monitor,
                })?),
                Vec::new(),
            ),
            Opening::Drawn(mouth) => {
                let size = discretization.elements[guide.elements[0]].size();
                (None, modal::pairs(mouth, size, &guide.elements, near.len(), count, &kernels))
            }
        };
        let open_share = guide.guide.section.area() / stack.lattice.area();
        Ok(Self { discretization, index, open_share, near, nodes, far, pairs })
    }

    fn guide(&self) -> &GuideLength {
        &self.discretization.guides[self.index]
    }

    /// The modes near cut-off, if they are ports.
    pub fn ports(&self) -> impl Iterator<Item = &Mode> {
        self.near.iter().map(|near| &near.mode).filter(|_| self.guide().ending.length().is_none())
    }

    /// The number of poles of its term below a frequency, without loss: the resonances of the guide between two shorts.
    pub fn resonances(&self, line: &Line) -> Result<i64> {
        let Some(length) = self.guide().ending.length() else { return Ok(0) };
        let medium = self.guide().medium(line)?;
        let of_mode = |NearMode { mode, .. }: &NearMode| {
            let phase = GuideWave::new(mode, line.k0, medium, ZERO).propagation.im * length;
            (phase / PI) as i64 + i64::from(phase > 0.0 && mode.kind() == Kind::Tm)
        };
        Ok(self.near.iter().map(of_mode).sum())
    }

    /// The error in S where the field enters its walls more deeply than their model allows.
    pub fn model_error(&self, line: &Line) -> f64 {
        let guide = self.guide();
        let Some(faces) = line.series_at(guide.node) else { return 0.0 };
        let penetration = guide.wall(line).norm() / (line.k0 * guide.width);
        let excess = (penetration / GUIDE_PENETRATION - 1.0).clamp(0.0, 1.0);
        poor_hole_error::of_open_share() * self.open_share * faces.z.norm().min(1.0) * excess
    }

    /// The line of a mode through the plugs, if there are any: its port is node 0, and the mouth node 1.
    fn plugged(&self, frequency: f64) -> Result<Option<Line>> {
        let Ending::Feed { plugs, filling } = &self.guide().ending else { return Ok(None) };
        let step = |plug: &Layer| {
            Ok(Step::Layer { thickness: plug.thickness, medium: plug.material.at(frequency)? })
        };
        let steps = plugs.iter().rev().map(step).collect::<Result<Vec<_>>>()?;
        let feed = filling.at(frequency)?;
        Ok((!plugs.is_empty()).then(|| {
            Line::new(frequency, feed, steps.into_iter().chain([Step::Aperture, Step::Solid]), None)
        }))
    }

    /// One of the lowest modes as a port. A wave a in it injects the current 2 √Y a, and b = √Y V − a.
    pub fn port(&self, index: usize, line: &Line) -> Result<TermPort> {
        let NearMode { mode, overlaps } = &self.near[index];
        // The mode's admittance at the port, and the voltage there per voltage at the mouth and per current at the port.
        let (admittance, from_mouth, from_port) = match self.plugged(line.frequency)? {
            Some(plugs) => {
                let (green, pol) = along_plugs(&plugs, mode, &mut Green::default());
                (green.ports[0][pol], green.get(0, 1)[pol], green.get(0, 0)[pol])
            }
            None => (GuideWave::new(mode, line.k0, self.guide().medium(line)?, ZERO).admittance, ONE, ZERO),
        };
        let scale = math::sqrt(admittance) * from_mouth;
        let weights = overlaps.iter().map(|&(function, overlap)| (function, scale * overlap)).collect();
        Ok(TermPort {
            block: self.guide().elements[0],
            weights,
            reflection: 2.0 * admittance * from_port - 1.0,
        })
    }

    /// The admittance that each near mode has on its own face, and from face to face.
    fn near_admittances(&self, line: &Line, medium: Medium) -> Result<Vec<[C64; 2]>> {
        let guide = self.guide();
        let plugs = self.plugged(line.frequency)?;
        let mut scratch = Green::default();
        // The impedance of the metal's faces is in series with the whole plane, so the holes take it out again.
        let faces = line.series_at(guide.node);
        let z_even = faces.map_or(ZERO, |faces| faces.z);
        let z_odd = faces.and_then(|faces| faces.odd).unwrap_or_default();
        let without = |z: C64, y: C64| y / (1.0 - z * y);
        let of_mode = |NearMode { mode, .. }: &NearMode| {
            let wave = GuideWave::new(mode, line.k0, medium, guide.wall(line));
            let y = wave.admittance;
            match (&guide.ending, &plugs) {
                (_, Some(plugs)) => {
                    let (green, pol) = along_plugs(plugs, mode, &mut scratch);
                    [green.get(1, 1)[pol], ZERO]
                }
                (Ending::Feed { .. }, None) => [y, ZERO],
                (Ending::Short(length), _) => {
                    let [coth, _] = wave.through(*length);
                    let end = y * line.ground;
                    [without(z_even, y * (coth + end) / (1.0 + end * coth)), ZERO]
                }
                (Ending::Face(length), _) if faces.is_none() => {
                    wave.through(*length).map(|factor| factor * y)
                }
                (Ending::Face(length), _) => {
                    let [on_face, shared] = wave.through(*length).map(|factor| factor * y);
                    let even = 0.5 * without(z_even, on_face + shared);
                    let odd = 0.5 * without(z_odd, on_face - shared);
                    [even + odd, even - odd]
                }
            }
        };
        Ok(self.near.iter().map(of_mode).collect())
    }

    /// The weight of the far modes' sums of each kind, at each node.
    fn far_weights(&self, k0: f64, medium: Medium) -> Vec<C64> {
        let squares = squared_wavenumbers(medium, k0);
        let scales = [(J * k0 * medium.mu).inv(), J * k0 * medium.static_eps()];
        let weight = |kind: usize, node: &f64| {
            let others = self.nodes.iter().filter(|other| *other != node);
            others.fold(scales[kind], |lagrange, other| lagrange * (squares[kind] - other) / (node - other))
        };
        (0..2)
            .flat_map(|kind| self.nodes.iter().map(move |node| (kind, node)))
            .map(|(kind, node)| weight(kind, node))
            .collect()
    }

    /// The coefficients of each of its pairs: those of the near modes, and then of the far ones' sums.
    pub fn coefficients(&self, line: &Line) -> Result<Vec<Vec<C64>>> {
        if self.pairs.is_empty() {
            return Ok(Vec::new());
        }
        let medium = self.guide().medium(line)?;
        let (near, far) = (self.near_admittances(line, medium)?, self.far_weights(line.k0, medium));
        let of_pair = |pair: &Pair| {
            near.iter()
                .map(|terms| terms[usize::from(!pair.is_diagonal())])
                .chain(far.iter().copied())
                .collect()
        };
        Ok(self.pairs.iter().map(of_pair).collect())
    }

    pub fn add(&self, line: &Line, starts: &[usize], mut matrix: MatMut<'_, C64>) -> Result<()> {
        let Some(far) = &self.far else { return Ok(()) };
        let faces = &self.guide().elements;
        // Adds one entry on each face, and between the two.
        let mut place = |(i, j): (usize, usize), terms: [C64; 2]| {
            for (to, from) in faces.iter().flat_map(|to| faces.iter().map(move |from| (to, from))) {
                matrix[(starts[*to] + i, starts[*from] + j)] += terms[usize::from(to != from)];
            }
        };
        let medium = self.guide().medium(line)?;
        for (NearMode { overlaps, .. }, terms) in self.near.iter().zip(self.near_admittances(line, medium)?) {
            for (&(j, b), &(i, a)) in overlaps.iter().flat_map(|b| overlaps.iter().map(move |a| (b, a))) {
                place((i, j), terms.map(|term| term * (a * b)));
            }
        }
        // The real and the imaginary part on a face, and then between the faces.
        let mut weights = Mat::zeros(far.values.ncols(), 4);
        for (sum, weight) in self.far_weights(line.k0, medium).into_iter().enumerate() {
            for term in 0..faces.len() {
                weights[(sum * faces.len() + term, 2 * term)] = weight.re;
                weights[(sum * faces.len() + term, 2 * term + 1)] = weight.im;
            }
        }
        let sums = product(far.values.as_ref(), weights.as_ref());
        for (row, &entry) in far.entries.iter().enumerate() {
            place(entry, [0, 2].map(|real| C64::new(sums[(row, real)], sums[(row, real + 1)])));
        }
        Ok(())
    }
}
