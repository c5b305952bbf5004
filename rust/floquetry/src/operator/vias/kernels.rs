//! How the channels of vias meet the layers, at some values of |k| (equations 13 to 15 of the theory page).
//!
//! A slab is closed by metal on both faces. Currents on the wall then meet each other through its modes, with the weights
//! 1/(γ² + λ), and in mixed-potential form: 1/(jk₀ε_z) between charges, and jk₀μ between currents. They also drive currents
//! through that metal. Those are injected into the line at the slab's faces, where H takes them on. With u the field that
//! is one on a face and zero on the other, κ² = k₀²εμ and γ² = νk² − κ², the TM current is
//!
//! (νk ∫ ρ u − κ² ∫ J_k u − νk · outflow) / γ².

use faer::Mat;

use crate::basis::via::{Channel, Density};
use crate::discretize::{ViaBlocks, ViaSlab};
use crate::math::linalg::times_real;
use crate::math::{C64, J, ONE, ZERO};
use crate::media::{Green, Line, Medium, TE, TM};
use crate::operator::layers::{AtNode, Samples};

/// Below this |k| times the cell, a rim and its attachment charge are taken to cancel.
const AT_REST: f64 = 1e-5;

/// 1/k, or zero at rest. `cell` is the size of the cell.
pub(crate) fn over_k(k: C64, cell: f64) -> C64 {
    if k.l1_norm() * cell > AT_REST { k.inv() } else { ZERO }
}

/// For each channel, the sources that a unit of it puts at the nodes of the line, at each |k|.
pub(crate) fn injected_by_vias(vias: &ViaBlocks, cell: f64, line: &Line, k: &[C64]) -> Vec<Vec<AtNode>> {
    let detunes: Vec<f64> = k.iter().map(|k| line.detune_of_slabs((k / line.k0).powu(2))).collect();
    let mut kernels = Kernels::of_sources(vias, cell, line, k, &detunes);
    let mut drives = std::mem::take(&mut kernels.drives);
    for AtNode { node, values } in drives.iter_mut().flatten() {
        values.iter_mut().for_each(|value| *value *= kernels.factor_at(*node));
    }
    drives
}

/// A slab between metal faces at one |k|.
#[derive(Clone, Copy)]
pub(crate) struct SlabWave {
    /// With the detuning of that harmonic's Green's function.
    pub medium: Medium,
    /// γ² in TE and in TM.
    pub squared_decay: [C64; 2],
}

impl SlabWave {
    pub fn new(medium: Medium, k0: f64, k: C64, detune: f64) -> Self {
        let detuned = medium.detuned(detune);
        let squared = k0 * k0 * detuned.eps * detuned.mu;
        Self {
            medium: detuned,
            squared_decay: [k * k - squared, k * k * (medium.eps / medium.eps_z) - squared],
        }
    }

    /// 1/(γ² + λ) of a mode. Only TM waves have the first mode, which is constant along z.
    pub fn mode_weight(&self, pol: usize, mode: usize, eigenvalue: f64) -> C64 {
        if pol == TE && mode == 0 { ZERO } else { (self.squared_decay[pol] + eigenvalue).inv() }
    }

    /// The factor between two densities of one kind, beside the weight of each mode.
    pub fn impedance(&self, density: Density, k0: f64) -> C64 {
        let Medium { eps, eps_z, mu } = self.medium;
        match density {
            Density::Charge => -J / (k0 * eps_z),
            Density::Axial => J * k0 * mu * eps / eps_z,
            Density::Along | Density::Across => J * k0 * mu,
        }
    }
}

/// One slab at each |k|.
struct ClosedSlab {
    waves: Vec<SlabWave>,
    /// The columns of [`SlabBasis::charges`](crate::basis::via::SlabBasis::charges), summed over the modes in TE and in
    /// TM, and those of its currents.
    charges: [Mat<C64>; 2],
    currents: Mat<C64>,
}

impl ClosedSlab {
    fn new(slab: &ViaSlab, line: &Line, k: &[C64], detunes: &[f64]) -> Self {
        let [_, medium] = line.beside(slab.place.nodes[0]);
        let basis = &slab.basis;
        let wave = |(&k, &detune): (&C64, &f64)| SlabWave::new(medium, line.k0, k, detune);
        let waves: Vec<SlabWave> = k.iter().zip(detunes).map(wave).collect();
        let weights = |pol: usize| {
            Mat::from_fn(k.len(), basis.eigenvalues.len(), |i, mode| {
                waves[i].mode_weight(pol, mode, basis.eigenvalues[mode])
            })
        };
        let in_tm = weights(TM);
        let tm = times_real(in_tm.as_ref(), basis.charges.as_ref());
        let te = match medium.eps == medium.eps_z {
            true => tm.clone(),
            false => times_real(weights(TE).as_ref(), basis.charges.as_ref()),
        };
        Self { charges: [te, tm], currents: times_real(in_tm.as_ref(), basis.currents.as_ref()), waves }
    }

    /// The current that a unit charge beside a face injects there, νk/γ².
    fn of_charge(&self, k: C64, sample: usize) -> C64 {
        let SlabWave { medium, squared_decay } = self.waves[sample];
        k * medium.eps / (medium.eps_z * squared_decay[TM])
    }
}

pub(crate) struct Kernels<'a> {
    vias: &'a ViaBlocks,
    line: &'a Line,
    greens: &'a [Green],
    slabs: Vec<ClosedSlab>,
    /// 1/k, or zero at rest.
    pub over_k: Samples,
    /// For each channel, the currents that it injects into the line.
    pub drives: Vec<Vec<AtNode>>,
    /// For each channel, what it makes at one node without passing through the line.
    pub direct: Vec<Option<AtNode>>,
}

impl<'a> Kernels<'a> {
    /// `greens` are the line's at each `k`, and `cell` is the size of the cell.
    pub fn new(vias: &'a ViaBlocks, cell: f64, line: &'a Line, k: &[C64], greens: &'a [Green]) -> Self {
        let detunes: Vec<f64> = greens.iter().map(|green| green.detune).collect();
        Self { greens, ..Self::of_sources(vias, cell, line, k, &detunes) }
    }

    /// Without the line's Green's functions, which only the fields need.
    fn of_sources(vias: &'a ViaBlocks, cell: f64, line: &'a Line, k: &[C64], detunes: &[f64]) -> Self {
        let mut kernels = Self {
            vias,
            line,
            greens: &[],
            slabs: vias.slabs.iter().map(|slab| ClosedSlab::new(slab, line, k, detunes)).collect(),
            over_k: k.iter().map(|&k| over_k(k, cell)).collect(),
            drives: Vec::new(),
            direct: Vec::new(),
        };
        kernels.drives = vias.channels.iter().map(|channel| kernels.drive(*channel, k)).collect();
        kernels.direct = vias.channels.iter().map(|channel| kernels.on_dipoles(*channel, k)).collect();
        kernels
    }

    fn drive(&self, channel: Channel, k: &[C64]) -> Vec<AtNode> {
        let k0 = self.line.k0;
        let at = |node: usize, value: &dyn Fn(usize) -> C64| AtNode {
            node,
            values: (0..k.len()).map(value).collect(),
        };
        let cloud = |width: f64, i: usize| k[i] * width * width * (-(k[i] * width).powu(2)).exp();
        match channel {
            Channel::Wall { density: Density::Axial, .. } => Vec::new(),
            Channel::Wall { slab, density, n } => {
                let closed = &self.slabs[slab];
                let ViaSlab { place, basis } = &self.vias.slabs[slab];
                let factor = |i: usize| match density {
                    Density::Charge => closed.of_charge(k[i], i),
                    Density::Along => {
                        let SlabWave { medium, squared_decay } = closed.waves[i];
                        -k0 * k0 * medium.eps * medium.mu / squared_decay[TM]
                    }
                    Density::Across | Density::Axial => ONE,
                };
                let on_face = |side: usize| {
                    let shares =
                        closed.charges[channel.pol()].col_as_slice(basis.order * (basis.order + side) + n);
                    at(place.nodes[side], &|i| shares[i] * factor(i))
                };
                vec![on_face(0), on_face(1)]
            }
            Channel::Rim { slab, side } => {
                vec![at(self.vias.slabs[slab].place.nodes[side], &|i| -self.slabs[slab].of_charge(k[i], i))]
            }
            Channel::Attachment { node, side, width } => {
                let mut all = vec![AtNode { node, values: self.over_k.clone() }];
                for foil in self.line.foils.iter().filter(|foil| foil.node == node) {
                    let bridges: Vec<[C64; 2]> =
                        k.iter().map(|k| foil.bridge(1 - side, (k / k0).powu(2))).collect();
                    let within_width = |i: usize| (1.0 - (-(k[i] * width).powu(2)).exp()) * self.over_k[i];
                    all.push(at(foil.magnetic_node(), &|i| bridges[i][0] * within_width(i)));
                    all.push(at(foil.electric_node(), &|i| bridges[i][1] / k0));
                }
                all
            }
            Channel::Sheet { node, width, .. } => {
                vec![at(node, &|i| if width > 0.0 { k[i] * cloud(width, i) } else { ONE })]
            }
            Channel::Cloud { node, width } => vec![at(node, &|i| cloud(width, i))],
        }
    }

    /// Where a rim lies on a foil of apertures, [`Foil::without_conduction`](crate::media::Foil::without_conduction) on
    /// that foil's electric dipoles.
    fn on_dipoles(&self, channel: Channel, k: &[C64]) -> Option<AtNode> {
        let Channel::Rim { slab, side } = channel else { return None };
        let rim = self.vias.slabs[slab].place.nodes[side];
        let face = 1 - side;
        // The node of any coaxial holes lies between the two.
        let rim = rim + usize::from(self.vias.coaxial_nodes.contains(&(rim + 1)));
        let foil = self.line.foils.iter().find(|foil| foil.is_aperture && foil.node_beside(face) == rim)?;
        let values = k.iter().map(|k| foil.without_conduction(face, (k / self.line.k0).powu(2))).collect();
        Some(AtNode { node: foil.electric_node(), values })
    }

    /// The factor on what a via's function injects at a node. The field in a coaxial hole is taken times j, which gives
    /// it a current's reciprocity.
    pub fn factor_at(&self, node: usize) -> C64 {
        if self.vias.coaxial_nodes.contains(&node) { J } else { ONE }
    }

    /// H between two nodes at each k, with the impedance of real patches. `is_via` says of each node whether a via's
    /// function is meant there, or else a sheet's.
    pub fn green(
        &self,
        [to, from]: [usize; 2],
        is_via: [bool; 2],
        pol: usize,
    ) -> impl Iterator<Item = C64> + '_ {
        let factor = |node: usize, is_via: bool| if is_via { self.factor_at(node) } else { ONE };
        let factor = factor(to, is_via[0]).conj() * factor(from, is_via[1]);
        let film = if to == from { self.line.film(to) } else { ZERO };
        self.greens.iter().map(move |green| green.get(to, from)[pol] * factor + film)
    }

    /// H of a node with itself, at one of the k.
    pub fn green_at(&self, node: usize, pol: usize, sample: usize) -> C64 {
        self.greens[sample].get(node, node)[pol]
    }

    /// What a channel makes at a node: on a via's function there, or else on a sheet's.
    pub fn field(&self, channel: usize, node: usize, on_via: bool) -> Samples {
        let pol = self.vias.channels[channel].pol();
        let direct = self.direct[channel].as_ref().filter(|direct| direct.node == node);
        let mut sums = direct.map_or_else(|| vec![ZERO; self.greens.len()], |direct| direct.values.clone());
        for drive in &self.drives[channel] {
            let terms =
                sums.iter_mut().zip(self.green([node, drive.node], [on_via, true], pol)).zip(&drive.values);
            terms.for_each(|((sum, h), current)| *sum += h * current);
        }
        sums
    }

    /// What two channels make of each other within a closed slab, unless that is nothing.
    pub fn closed(&self, channels: [usize; 2]) -> Option<Samples> {
        let [Channel::Wall { slab, density, n }, other] = channels.map(|channel| self.vias.channels[channel])
        else {
            return None;
        };
        let Channel::Wall { n: m, .. } = other else { return None };
        if other != (Channel::Wall { slab, density, n: m }) {
            return None;
        }
        let ClosedSlab { waves, charges, currents } = &self.slabs[slab];
        let order = self.vias.slabs[slab].basis.order;
        let sums = match density {
            Density::Axial => currents.col_as_slice(n + m * (order + 1)),
            _ => charges[other.pol()].col_as_slice(n + m * order),
        };
        // Only a detuned harmonic has another medium than the first.
        let usual = waves[0].impedance(density, self.line.k0);
        let impedance = |wave: &SlabWave| {
            if wave.medium == waves[0].medium { usual } else { wave.impedance(density, self.line.k0) }
        };
        Some(sums.iter().zip(waves).map(|(sum, wave)| sum * impedance(wave)).collect())
    }

    /// All that two channels of one polarisation make of each other, given the second's [`Self::field`] at any node.
    pub fn between<'b>(&self, channels: [usize; 2], field: impl Fn(usize) -> &'b Samples) -> Samples {
        let mut sums = self.closed(channels).unwrap_or_else(|| vec![ZERO; self.greens.len()]);
        for drive in &self.drives[channels[0]] {
            let terms = sums.iter_mut().zip(&drive.values).zip(field(drive.node));
            terms.for_each(|((sum, current), field)| *sum += current * field);
        }
        sums
    }
}
