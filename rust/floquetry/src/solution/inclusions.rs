//! The sources of inclusions on the harmonics, and the field that those miss beside a wall, where it jumps.
//!
//! Beyond their window the kernel of a current s in the plane is k̂k̂/(jk₀ε), and the wall is straight. So with its normal n, at
//! the distance d inside it, the rest of the field is n (n·s)/(jk₀ε) times what the window takes from a unit step,
//!
//! ½ − (1/π) ∫ (1 − W) sin(kd)/k dk.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use faer::Mat;

use super::section::Section;
use super::waves::{Depth, NodeSource};
use super::{Vector, bloch_phase};
use crate::basis::Window;
use crate::lattice::Wavevector;
use crate::math::quadrature::GaussRule;
use crate::math::{C64, J, Vec2, ZERO, turned};
use crate::media::Green;
use crate::operator::{SlabKernels, amplitudes_of_inclusion};
use crate::{Result, parallel};

/// So many harmonics go to a thread at a time.
const BATCH: usize = 512;
/// So many nodes integrate the step within the window's range.
const NODES: usize = 24;

/// What a window takes from a unit step, at a distance inside it.
fn missed_of_a_step(window: &Window, distance: f64) -> f64 {
    let term = |(k, weight): (f64, f64)| weight * (1.0 - window.at(k)) * (k * distance).sin() / k;
    0.5_f64.copysign(distance) - GaussRule::shared(NODES).on(0.0, window.end).map(term).sum::<f64>() / PI
}

/// What the inclusions of a section give to some harmonics.
pub(super) struct InclusionSources {
    /// The amplitude of each channel: a row for each harmonic.
    pub amplitudes: Mat<C64>,
    /// For each node at which they or their screens inject anything, that at each harmonic.
    pub at_nodes: Vec<Vec<NodeSource>>,
}

impl InclusionSources {
    pub fn new(section: &Section, waves: &[Wavevector]) -> Result<Self> {
        let currents = &section.currents;
        let blocks = &currents.discretization.inclusions;
        let line = &currents.point.line;
        let mut all = Self { amplitudes: Mat::zeros(waves.len(), blocks.channels()), at_nodes: Vec::new() };
        let batches: Vec<&[Wavevector]> = waves.chunks(BATCH).filter(|_| !blocks.all.is_empty()).collect();
        let parts = parallel::map(&batches, |waves| {
            let k: Vec<C64> = waves.iter().map(|wave| wave.radial).collect();
            let mut scratch = Green::default();
            let greens: Vec<Green> = k.iter().map(|&k| line.green(k, &mut scratch)).collect();
            let mut amplitudes = Mat::zeros(k.len(), blocks.channels());
            let mut at_nodes = BTreeMap::<usize, Vec<[C64; 2]>>::new();
            for (inclusion, coefficients) in blocks.all.iter().zip(&currents.of_inclusions) {
                let (slab, group) = (&blocks.slabs[inclusion.slab], &blocks.groups[inclusion.group]);
                let own =
                    amplitudes_of_inclusion(inclusion, slab, coefficients, &section.stack.lattice, waves);
                let kernels = SlabKernels::new(slab, line, &k, greens.iter().map(|green| green.detune));
                let mut drives = kernels.drives();
                kernels.add_screens(group.screens, line, &greens, &mut drives);
                for ((drives, (direction, _)), of_channel) in
                    drives.iter().zip(kernels.channels()).zip(own.col_iter())
                {
                    for drive in drives {
                        let sources = at_nodes.entry(drive.node).or_insert_with(|| vec![[ZERO; 2]; k.len()]);
                        let terms = drive.values.iter().zip(of_channel.iter());
                        sources.iter_mut().zip(terms).for_each(|(source, (drive, amplitude))| {
                            source[direction.pol()] += drive * amplitude
                        });
                    }
                }
                let mut of_slab = amplitudes.get_mut(.., group.channels.clone());
                of_slab += own;
            }
            Ok((amplitudes, at_nodes))
        })?;
        for (first, (amplitudes, at_nodes)) in (0..).step_by(BATCH).zip(parts) {
            all.amplitudes.subrows_mut(first, amplitudes.nrows()).copy_from(amplitudes);
            all.at_nodes.resize(at_nodes.len(), Vec::new());
            for (sources, (node, more)) in all.at_nodes.iter_mut().zip(at_nodes) {
                sources.extend(more.into_iter().map(|amplitude| NodeSource { node, amplitude }));
            }
        }
        Ok(all)
    }
}

impl Section {
    /// Adds what the harmonics miss to the electric field at some points of one depth.
    pub fn add_walls_of_inclusions(&self, depth: Depth<'_>, points: &[Vec2], fields: &mut [Vector]) {
        let Some(index) = depth.share.inclusions else { return };
        let currents = &self.currents;
        let blocks = &currents.discretization.inclusions;
        let lattice = &self.stack.lattice;
        let slab = &blocks.slabs[index];
        let behind_front = depth.z - self.emitters[depth.share.emitters[0]].z;
        let along_z = slab.depth.values(behind_front);
        let line = &currents.point.line;
        let scale = lattice.area().sqrt() / (J * line.k0 * slab.host(line).eps);
        let Window { start, end, range, .. } = self.window;

        for (inclusion, coefficients) in
            blocks.all.iter().zip(&currents.of_inclusions).filter(|(own, _)| own.slab == index)
        {
            let island = &inclusion.island;
            for (point, field) in points.iter().zip(&mut *fields) {
                for local in island.seen_from_copies(*point, lattice, range) {
                    let phase = bloch_phase(currents.point.kt, point - local - island.center);
                    for edge in island.edges().filter(|edge| edge.distance(local) < range) {
                        // A point that faces a joint between two edges belongs to the second.
                        let share = edge.foot(local) + 1e-9;
                        if !(0.0..1.0).contains(&share) {
                            continue;
                        }
                        let (foot, inwards) = (edge.at(share), turned(edge.tangent(share)));
                        let distance = inwards.dot(&(local - foot));
                        // Towards a face, half of the wall is missing.
                        let k = 0.5 * (start + end) + distance.abs().max(1e-9 * range).recip();
                        let of_faces = 0.5
                            * ((-k * behind_front).exp()
                                + (-k * (slab.place.thickness - behind_front)).exp());
                        let [x, y, _] = inclusion.current(coefficients, foot, &along_z);
                        let step = (1.0 - of_faces) * missed_of_a_step(&self.window, distance);
                        let size = (x * inwards.x + y * inwards.y) * scale * phase * step;
                        field[0] += size * inwards.x;
                        field[1] += size * inwards.y;
                    }
                }
            }
        }
    }
}
