//! Patterned metal of a small thickness t, as one plane of the line with three nodes.
//!
//! The field between the two faces splits into an even and an odd part.
//!
//! - **Even.** The space between the metal stores energy in tangential E and normal H. Those vanish on the metal anyway,
//!   so that is a shunt admittance Y γt across the whole plane. It gives the t ln t of a thick edge, and the plates'
//!   capacitance in a narrow slot. Taken as b tanh(γt/b), with the right b, it also gives the constant of a square edge.
//! - **Odd.** Normal E and tangential H see a series impedance: jk₀μt + k²t/(jk₀ε) between the metal, and the skin effect
//!   on it. The line gets what holds outside the sheet's shapes. On the shapes two more unknowns make up the difference:
//!   a layer of tangential magnetic dipoles, and one of normal electric dipoles.
//!
//! The loss is Z (|J₁|² + |J₂|²) on the two faces, so the current shares itself between them. Its even part is weighted
//! in k so as to match Wheeler's rule on the square edge, side wall included.

use super::series::{Closing, close};
use super::{Medium, TE, TM};
use crate::fitted::{foil_edge, foil_error, foil_loss};
use crate::math::{self, C64, J, ONE, ZERO, tanh_ratio};

/// The dipoles are smoothed over this share of t, and over no less than this share of a shape's width.
const SMOOTHING: f64 = 0.05;
const LEAST_SMOOTHING: f64 = 1e-3;
/// Below about this |u| the metal is a film, whose edges do not feel its thickness.
const FILM: f64 = 0.3;

/// The impedances of metal of a finite thickness, over η₀.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Faces {
    /// E over the current of both faces. One part acts as a thin film's does, and the other as a skin.
    pub film: C64,
    pub skin: C64,
    /// The step in E from face to face, over their mean H.
    odd: C64,
    /// What the field inside the metal adds to the slope of the even weight.
    slope: C64,
}

impl Faces {
    /// From the impedance of one face of thick metal, and u = γt/2.
    pub fn new(z: C64, u: C64) -> Self {
        let ratio = tanh_ratio(u);
        let share = (-(u.norm() / FILM).powi(4)).exp();
        let even = 0.5 * z / (u * ratio);
        let share = if share < 1e-6 { 0.0 } else { share };
        let slope = [foil_loss::cubic(), foil_loss::quadratic(), foil_loss::linear()]
            .iter()
            .fold(ZERO, |sum, c| (sum + c) * ratio);
        Self { film: even * share, skin: even * (1.0 - share), odd: 2.0 * z * u * ratio, slope }
    }
}

/// b for an edge between media of these constants, each over that of the fill. It holds the change that t
/// makes to about 0.3%.
fn stubs([front, back]: [f64; 2]) -> f64 {
    let mean = 0.5 * (front + back);
    let contrast = (front - back) / (front + back);
    (foil_edge::scale() * mean / (mean + foil_edge::knee()) + foil_edge::contrast() * contrast * contrast)
        .max(0.01)
        .recip()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Foil {
    /// The sheet's own node. The magnetic dipoles have the one before, and the electric ones the one after.
    pub node: usize,
    pub is_aperture: bool,
    pub faces: Faces,
    /// The length over which the dipoles are smoothed.
    pub smoothing: f64,
    k0: f64,
    /// k₀t
    depth: f64,
    fill: Medium,
    /// b for TE and TM.
    pub stubs: [f64; 2],
    /// The front face's share in the mean of normal D. It is such that the sheet's own charge gives none.
    front_share: f64,
}

impl Foil {
    /// `width` is that of its narrowest shape, and the media are those in front, between the metal and behind.
    pub fn new(
        (node, is_aperture): (usize, bool),
        [k0, thickness, width]: [f64; 3],
        [front, fill, back]: [Medium; 3],
        faces: Faces,
    ) -> Self {
        let eps = [front, back].map(|side| side.static_eps().norm() / fill.eps.norm());
        let stubs = [stubs([front, back].map(|side| fill.mu.norm() / side.mu.norm())), stubs(eps)];
        let smoothing = (SMOOTHING * thickness).max(LEAST_SMOOTHING * width);
        let depth = k0 * thickness;
        let front_share = eps[1] / (eps[0] + eps[1]);
        Self { node, is_aperture, faces, smoothing, k0, depth, fill, stubs, front_share }
    }

    pub fn magnetic_node(&self) -> usize {
        self.node - 1
    }

    pub fn electric_node(&self) -> usize {
        self.node + 1
    }

    /// The node next to its front or its back `face`.
    pub fn node_beside(&self, face: usize) -> usize {
        if face == 0 { self.node.wrapping_sub(2) } else { self.node + 2 }
    }

    /// The phase across it, in radians.
    pub fn phase(&self) -> f64 {
        self.depth * self.fill.index().norm()
    }

    /// The error of S that does not depend on the sheet's resonances, given |k_t|/k₀ and t over the width of its details.
    pub fn error(&self, sine: f64, closeness: f64) -> f64 {
        let phase = self.phase();
        let asymmetry = (2.0 * self.front_share - 1.0).abs();
        // The weight of the walls' loss also acts on a wave that meets no wall.
        let on_solid_metal = 2.0 * (self.faces.skin * self.faces.slope).norm() * sine.min(1.0) * self.depth;
        phase
            * (foil_error::across() * phase
                + foil_error::across_unequal_media() * sine.min(1.0) * closeness * asymmetry)
            + foil_error::on_solid_metal() * on_solid_metal
    }

    /// The factor by which the dipoles' series impedance grows with k, and what the open plane has more of it than metal.
    fn open_plane(&self, kt_squared: C64) -> (C64, C64) {
        let contrast =
            Some(J * self.fill.mu * self.depth - self.faces.odd).filter(|z| z.l1_norm() > 1e-9 * self.depth);
        (
            math::sqrt(1.0 + kt_squared * (self.k0 * self.smoothing).powi(2)),
            contrast.unwrap_or((-1e-9 * self.depth).into()),
        )
    }

    /// A via's current crosses from the front or the back `face` of patches to their own node within the metal, and so
    /// meets no series impedance. These magnetic and electric dipoles take that away again, per unit of current injected
    /// at the own node; the second is to be taken times k_t/k₀.
    pub fn bridge(&self, face: usize, kt_squared: C64) -> [C64; 2] {
        let (growth, contrast) = self.open_plane(kt_squared);
        let (sign, share) = if face == 0 { (-1.0, self.front_share) } else { (1.0, 1.0 - self.front_share) };
        [-0.5 * J * contrast / contrast.norm().sqrt(), -share * self.depth.sqrt() / self.fill.eps]
            .map(|dipole| dipole * growth * sign)
    }

    /// The electric dipoles in an aperture answer to ∇ × H, which on the wall of a via is its conduction current and no
    /// field. This term between the dipoles and a unit current that leaves the via into the front or the back `face`
    /// takes that current away again. Without it, the via would be in series with the foil's own capacitance.
    pub fn without_conduction(&self, face: usize, kt_squared: C64) -> C64 {
        let (growth, _) = self.open_plane(kt_squared);
        let share = if face == 0 { self.front_share } else { self.front_share - 1.0 };
        -J * share * self.depth.sqrt() / (self.k0 * growth)
    }

    /// Turns a Green's function in which the nodes beside its own are series sources on the two faces into that of the
    /// foil.
    pub(super) fn apply(&self, kt_squared: C64, nodes: usize, entries: &mut [[C64; 2]]) -> Closing {
        let sheet = self.node;
        let [magnetic, electric] = [self.node - 1, self.node + 1];
        for (stride, step) in [(nodes, 1), (1, nodes)] {
            for other in 0..nodes {
                let [first, second] = [magnetic, electric].map(|node| node * stride + other * step);
                let front = entries[first];
                let back = entries[second];
                entries[first] = [TE, TM].map(|pol| 0.5 * (front[pol] + back[pol]));
                entries[second] = [ZERO, back[TM] + (front[TM] - back[TM]) * self.front_share];
            }
        }
        let Medium { eps, mu, .. } = self.fill;
        let depth = self.depth;
        let k = math::sqrt(kt_squared);
        let gamma_squared = kt_squared - eps * mu;
        let x = k * depth;
        let gamma = math::sqrt(gamma_squared);
        let shares = self.stubs.map(|b| tanh_ratio(gamma * (depth / b)) * depth);
        let shunt = [-J * gamma_squared / mu * shares[TE], J * eps * shares[TM]];
        let wall = (1.0 + x * (1.0 + self.faces.slope))
            / ((1.0 + 0.5 * k * shares[TE]).powu(2) * (1.0 + (x / foil_loss::cutoff()).powu(2)));
        let even = [self.faces.film * f64::from(self.is_aperture) + self.faces.skin * wall; 2];

        // What the open plane has more than the metal. It grows with k, so that the dipoles' kernels fall.
        let (growth, contrast) = self.open_plane(kt_squared);
        let (open, sign) = if self.is_aperture { (ZERO, 1.0) } else { (growth, -1.0) };
        let (closing, added) = if self.is_aperture { (even, shunt) } else { (shunt, even) };
        let add = |entries: &mut [[C64; 2]], node: usize, terms: [C64; 2]| {
            (0..2).for_each(|pol| entries[node * (nodes + 1)][pol] += terms[pol]);
        };
        add(entries, sheet, if self.is_aperture { added } else { [ZERO; 2] });
        let closings = [
            close(sheet, closing, nodes, entries),
            close(magnetic, [self.faces.odd + contrast * open; 2], nodes, entries),
            close(electric, [ZERO, -J * kt_squared * depth / eps * open], nodes, entries),
        ];
        add(entries, sheet, if self.is_aperture { [ZERO; 2] } else { added });

        // Each unknown is scaled so that its own kernel is about one. A factor j gives it a current's reciprocity.
        let size = contrast.norm();
        let scales = [
            (magnetic, size.sqrt().into(), if self.is_aperture { ONE } else { J }),
            (electric, k * depth.sqrt() / if self.is_aperture { growth } else { ONE }, J),
        ];
        for (node, scale, turn) in scales {
            for other in 0..nodes {
                entries[node * nodes + other].iter_mut().for_each(|h| *h *= scale * turn.conj());
                entries[other * nodes + node].iter_mut().for_each(|h| *h *= scale * turn);
            }
        }
        add(entries, magnetic, [sign * size / (contrast * growth); 2]);
        add(entries, electric, [ZERO, sign * J * eps / growth]);
        closings.into_iter().sum()
    }
}
