//! The sources of inclusions on the harmonics, and the field that those miss beside a wall, where it jumps.
//!
//! Beyond their window the kernel of a current s in the plane is k̂k̂/(jk₀ε), and the wall is straight. So with its normal n, at
//! the distance d inside it, the rest of the field is n (n·s)/(jk₀ε) times what the window takes from a unit step,
//!
//! ½ − (1/π) ∫ (1 − W) sin(kd)/k dk.

use std::f64::consts::PI;

use faer::MatRef;

use super::section::Section;
use super::waves::{Depth, NodeSource};
use super::{Vector, bloch_phase};
use crate::basis::Window;
use crate::math::quadrature::GaussRule;
use crate::math::{C64, J, Vec2, ZERO, turned};
use crate::operator::SlabKernels;

/// So many nodes integrate the step within the window's range.
const NODES: usize = 24;

/// What a window takes from a unit step, at a distance inside it.
fn missed_of_a_step(window: &Window, distance: f64) -> f64 {
    let term = |(k, weight): (f64, f64)| weight * (1.0 - window.at(k)) * (k * distance).sin() / k;
    0.5_f64.copysign(distance) - GaussRule::shared(NODES).on(0.0, window.end).map(term).sum::<f64>() / PI
}

impl Section {
    /// What the inclusions inject on each face of their slabs, at each |k|. `amplitudes` has a column for each channel.
    pub fn injected_by_inclusions(&self, k: &[C64], amplitudes: MatRef<'_, C64>) -> Vec<Vec<NodeSource>> {
        let line = &self.currents.point.line;
        let mut all = Vec::new();
        for slab in &self.currents.discretization.inclusions.slabs {
            let kernels = SlabKernels::new(
                slab,
                line,
                k,
                k.iter().map(|k| line.detune_of_slabs((k / line.k0).powu(2))),
            );
            let mut faces =
                slab.place.nodes.map(|node| vec![NodeSource { node, amplitude: [ZERO; 2] }; k.len()]);
            for ((drives, (direction, _)), channel) in
                kernels.drives().iter().zip(kernels.channels()).zip(slab.channels.clone())
            {
                for (sources, drive) in faces.iter_mut().zip(drives) {
                    let terms = drive.values.iter().zip(amplitudes.col(channel).iter());
                    sources.iter_mut().zip(terms).for_each(|(source, (drive, amplitude))| {
                        source.amplitude[direction.pol()] += drive * amplitude
                    });
                }
            }
            all.extend(faces);
        }
        all
    }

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
