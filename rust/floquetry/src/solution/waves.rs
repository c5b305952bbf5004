//! The field of one transverse wavenumber at any depth: two waves in each layer, and what vias and inclusions add between its faces.

use faer::Mat;

use super::Vector;
use super::section::{Reading, Section};
use super::strata::Share;
use crate::basis::via::{Channel, Density};
use crate::math::linalg::times_real;
use crate::math::{C64, J, ZERO};
use crate::media::{Green, Medium, TE, TM};
use crate::operator::{ClosedField, SlabKernels, SlabWave};

/// A wave that has decayed by so many nepers is left out.
const FADED: f64 = 16.0;

/// The electric field, or η₀ times the magnetic field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    Electric,
    Magnetic,
}

/// A depth in a layer or a half-space, and what one section gives to the field there.
#[derive(Clone, Copy)]
pub(super) struct Depth<'a> {
    pub z: f64,
    pub share: &'a Share,
}

/// The field of one harmonic at one depth: V and I of TE and TM, and the two components along z.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct ModalField {
    voltage: [C64; 2],
    current: [C64; 2],
    e_z: C64,
    h_z: C64,
}

impl ModalField {
    /// Its components along k, along ẑ × k, and along z.
    pub fn vector(&self, quantity: Quantity) -> Vector {
        match quantity {
            Quantity::Electric => [self.voltage[TM], self.voltage[TE], self.e_z],
            Quantity::Magnetic => [-self.current[TE], self.current[TM], self.h_z],
        }
    }
}

/// The TE and TM waves that leave one face.
#[derive(Debug, Clone, Copy)]
pub(super) struct Launch {
    /// V on the face.
    pub amplitude: [C64; 2],
    /// k_z/k₀, and I/V along +z.
    kz: [C64; 2],
    admittance: [C64; 2],
}

impl Launch {
    /// Takes the wave that falls on one side out of this one, which leaves there, and returns it. A wave of the voltage V
    /// has `injected` 2 Y V.
    pub fn take_incident(&mut self, injected: [C64; 2], side: usize) -> Self {
        let direction = 2.0 * side as f64 - 1.0;
        let amplitude = [TE, TM].map(|pol| injected[pol] / (2.0 * direction * self.admittance[pol]));
        self.amplitude = [TE, TM].map(|pol| self.amplitude[pol] - amplitude[pol]);
        Self { amplitude, kz: self.kz.map(|kz| -kz), admittance: self.admittance.map(|y| -y) }
    }

    /// Adds it at a `phase` k₀d from its face, given k/k₀. It returns whether anything was left of it.
    pub fn add_to(&self, field: &mut ModalField, medium: &Medium, sine: C64, phase: f64) -> bool {
        if self.kz.iter().all(|kz| -kz.im * phase > FADED) {
            return false;
        }
        let factor = |pol: usize| if phase == 0.0 { C64::ONE } else { (-J * self.kz[pol] * phase).exp() };
        let in_te = factor(TE);
        let factors = [in_te, if self.kz[TM] == self.kz[TE] { in_te } else { factor(TM) }];
        let voltage = [TE, TM].map(|pol| self.amplitude[pol] * factors[pol]);
        let current = [TE, TM].map(|pol| voltage[pol] * self.admittance[pol]);
        for pol in [TE, TM] {
            field.voltage[pol] += voltage[pol];
            field.current[pol] += current[pol];
        }
        field.e_z -= sine * current[TM] / medium.eps_z;
        field.h_z += sine * voltage[TE] / medium.mu;
        true
    }
}

/// The amplitude of a source at one node of the line without probes, in TE and TM.
#[derive(Debug, Clone, Copy)]
pub(super) struct NodeSource {
    pub node: usize,
    pub amplitude: [C64; 2],
}

impl Section {
    /// What a node of the probed line answers to some sources.
    pub fn answer(&self, green: &Green, node: usize, sources: &[NodeSource]) -> [C64; 2] {
        let mut sum = [ZERO; 2];
        for source in sources {
            let gain = green.get(node, self.probed.nodes[source.node]);
            sum = [TE, TM].map(|pol| sum[pol] + gain[pol] * source.amplitude[pol]);
        }
        sum
    }

    /// The waves that some sources launch from a face. `green` is that of the probed line at this |k|, with the k_z/k₀ of
    /// this `branch` in the half-spaces.
    fn launch(
        &self,
        emitter: usize,
        k: C64,
        branch: [Option<C64>; 2],
        green: &Green,
        sources: &[NodeSource],
    ) -> Launch {
        let line = &self.probed.line;
        let emitter = &self.emitters[emitter];
        let squared = (k / line.k0).powu(2);
        let (medium, given) = match emitter.reading {
            Reading::Probe(_) => (emitter.medium.detuned(green.detune), None),
            Reading::Outer(side) => (emitter.medium, branch[side]),
        };
        let in_te = given.unwrap_or_else(|| medium.outgoing(squared));
        let kz = [in_te, medium.for_tm(squared).map_or(in_te, |of_tm| medium.outgoing(of_tm))];
        let admittance = [kz[TE] / medium.mu, medium.eps / kz[TM]].map(|y| y * emitter.direction);
        let amplitude = match emitter.reading {
            Reading::Outer(side) => self.answer(green, side * (line.nodes() - 1), sources),
            Reading::Probe(probe) => {
                let [voltage, current] =
                    [probe.voltage, probe.current].map(|node| self.answer(green, node, sources));
                [TE, TM].map(|pol| 0.5 * (voltage[pol] + current[pol] / admittance[pol]))
            }
        };
        Launch { amplitude, kz, admittance }
    }
}

/// The waves of some sources, at some values of |k|.
pub(super) struct Waves {
    k: Vec<C64>,
    /// See [`Green::detune`].
    detunes: Vec<f64>,
    /// For each emitter, at each |k|.
    pub launches: Vec<Vec<Launch>>,
    /// The amplitude of each of the vias' channels: a row for each |k|. It is empty if they have none.
    pub channels: Mat<C64>,
    /// The same for the inclusions.
    pub inclusions: Mat<C64>,
}

impl Waves {
    pub fn new(section: &Section) -> Self {
        let launches = vec![Vec::new(); section.emitters.len()];
        Self { k: Vec::new(), detunes: Vec::new(), launches, channels: Mat::new(), inclusions: Mat::new() }
    }

    /// Appends those of some sources at one |k|. See [`Section::launch`].
    pub fn push(
        &mut self,
        section: &Section,
        k: C64,
        branch: [Option<C64>; 2],
        green: &Green,
        sources: &[NodeSource],
    ) {
        self.k.push(k);
        self.detunes.push(green.detune);
        for (emitter, launches) in self.launches.iter_mut().enumerate() {
            launches.push(section.launch(emitter, k, branch, green, sources));
        }
    }

    /// Appends others, without their channels.
    pub fn append(&mut self, others: Self) {
        self.k.extend(others.k);
        self.detunes.extend(others.detunes);
        self.launches.iter_mut().zip(others.launches).for_each(|(all, more)| all.extend(more));
    }

    /// The field of each at a depth. The list ends with the last that has not faded.
    pub fn at(&self, section: &Section, depth: Depth<'_>) -> Vec<ModalField> {
        let k0 = section.probed.line.k0;
        let mut fields = vec![ModalField::default(); self.k.len()];
        let mut count = 0;
        for &index in &depth.share.emitters {
            let emitter = &section.emitters[index];
            let phase = k0 * (depth.z - emitter.z).abs();
            for (sample, (field, launch)) in fields.iter_mut().zip(&self.launches[index]).enumerate() {
                if launch.add_to(field, &emitter.medium, self.k[sample] / k0, phase) {
                    count = count.max(sample + 1);
                }
            }
        }
        if let Some(slab) = depth.share.inclusions.filter(|_| self.inclusions.ncols() > 0) {
            self.add_inclusions(section, slab, depth, &mut fields);
            count = fields.len();
        }
        match depth.share.slab.filter(|_| self.channels.ncols() > 0) {
            Some(slab) => self.add_closed_slab(section, slab, depth, &mut fields),
            None => fields.truncate(count),
        }
        fields
    }

    /// Adds the field that the currents of inclusions make between two planes of metal (equation 27 of the theory page).
    fn add_inclusions(&self, section: &Section, slab: usize, depth: Depth<'_>, fields: &mut [ModalField]) {
        let blocks = &section.currents.discretization.inclusions;
        let of_groups = blocks.groups.iter().filter(|group| group.slab == slab);
        let amplitudes = of_groups
            .map(|group| self.inclusions.get(.., group.channels.clone()).to_owned())
            .reduce(|sum, more| sum + more);
        let amplitudes = amplitudes.expect("a slab has a group");
        let slab = &blocks.slabs[slab];
        let kernels =
            SlabKernels::new(slab, &section.currents.point.line, &self.k, self.detunes.iter().copied());
        let behind_front = depth.z - section.emitters[depth.share.emitters[0]].z;
        for (field, closed) in fields.iter_mut().zip(kernels.field(amplitudes.as_ref(), behind_front)) {
            let ClosedField { voltage, current, e_z, h_z } = closed;
            for pol in [TE, TM] {
                field.voltage[pol] += voltage[pol];
                field.current[pol] += current[pol];
            }
            field.e_z += e_z;
            field.h_z += h_z;
        }
    }

    /// Adds the field that the walls of the vias make between two planes of metal (equation 13 of the theory page).
    fn add_closed_slab(&self, section: &Section, slab: usize, depth: Depth<'_>, fields: &mut [ModalField]) {
        let vias = &section.currents.discretization.vias;
        let basis = &vias.slabs[slab].basis;
        let front = &section.emitters[depth.share.emitters[0]];
        let k0 = section.probed.line.k0;
        let modes = basis.modes_at(depth.z - front.z);
        let wave = |(&k, &detune): (&C64, &f64)| SlabWave::new(front.medium, k0, k, detune);
        let waves: Vec<SlabWave> = self.k.iter().zip(&self.detunes).map(wave).collect();
        for pol in [TE, TM] {
            let wall = |(index, channel): (usize, &Channel)| match *channel {
                Channel::Wall { slab: its, density, n } if its == slab && channel.pol() == pol => {
                    Some((index, density, n))
                }
                _ => None,
            };
            let walls: Vec<(usize, Density, usize)> =
                vias.channels.iter().enumerate().filter_map(wall).collect();
            // Each function along z has two sums over the modes: with their own shapes, and with their slopes.
            let profiles = Mat::from_fn(modes.len(), 2 * walls.len(), |mode, column| {
                let (_, density, n) = walls[column / 2];
                match (density, column % 2) {
                    (Density::Axial, _) => basis.current_in_mode[(mode, n)] * modes[mode].even,
                    (_, 0) => basis.charge_in_mode[(mode, n)] * modes[mode].odd,
                    _ => basis.charge_in_mode[(mode, n)] * modes[mode].even * basis.eigenvalues[mode].sqrt(),
                }
            });
            let weights = Mat::from_fn(waves.len(), modes.len(), |sample, mode| {
                waves[sample].mode_weight(pol, mode, basis.eigenvalues[mode])
            });
            let sums = times_real(weights.as_ref(), profiles.as_ref());
            for (place, &(channel, density, _)) in walls.iter().enumerate() {
                for (sample, field) in fields.iter_mut().enumerate() {
                    let [shape, slope] = [0, 1]
                        .map(|kind| sums[(sample, 2 * place + kind)] * self.channels[(sample, channel)]);
                    field.add_wall(density, &waves[sample].medium, self.k[sample], k0, [shape, slope]);
                }
            }
        }
    }
}

impl ModalField {
    /// Adds the field of one density on a wall, given its two sums over the slab's modes.
    fn add_wall(&mut self, density: Density, medium: &Medium, k: C64, k0: f64, [shape, slope]: [C64; 2]) {
        let Medium { eps, eps_z, mu } = *medium;
        match density {
            Density::Charge => {
                self.voltage[TM] -= J * k * shape / (k0 * eps_z);
                self.e_z -= slope / (k0 * eps_z);
            }
            Density::Axial => {
                self.current[TM] -= k * shape * eps / eps_z;
                self.e_z += k0 * mu * shape * eps / eps_z;
            }
            Density::Along => {
                self.voltage[TM] += J * k0 * mu * shape;
                self.current[TM] += slope;
            }
            Density::Across => {
                self.voltage[TE] += J * k0 * mu * shape;
                self.current[TE] += slope;
                self.h_z += J * k * shape;
            }
        }
    }
}
