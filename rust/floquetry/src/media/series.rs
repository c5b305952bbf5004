//! The real metal of an aperture sheet, as an impedance z in series with its node.
//!
//! The unknown becomes V + z I, which vanishes on the metal as V did before. Then
//! H ← H − H₍:,n₎ H₍n,:₎ z/(1 + z Hₙₙ), exactly and for any z (equation 10 of the theory page).

use std::f64::consts::FRAC_1_SQRT_2;

use super::{PlateImpedances, TE, TM};
use crate::fitted::hole_loss;
use crate::math::{C64, ZERO};

/// The real metal of an aperture sheet without thickness, or of the faces around guides.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Series {
    pub node: usize,
    /// Z/η₀. Of a plate with two faces it is that for equal fields on both.
    pub z: C64,
    /// Z/η₀ for opposite fields, if the next node is the second face of a plate.
    pub odd: Option<C64>,
    /// On the face of a deep hole, k₀ times its width; otherwise zero.
    hole: f64,
}

/// Exchanges a node and the next for their sum and their difference, or back.
fn mix_faces(node: usize, nodes: usize, entries: &mut [[C64; 2]]) {
    for (stride, step) in [(nodes, 1), (1, nodes)] {
        for other in 0..nodes {
            let [front, back] = [node, node + 1].map(|face| face * stride + other * step);
            for pol in [TE, TM] {
                let sum = entries[front][pol] + entries[back][pol];
                let difference = entries[front][pol] - entries[back][pol];
                entries[front][pol] = sum * FRAC_1_SQRT_2;
                entries[back][pol] = difference * FRAC_1_SQRT_2;
            }
        }
    }
}

impl Series {
    /// A sheet without thickness.
    pub fn film(node: usize, z: C64) -> Self {
        Self::face(node, z, 0.0)
    }

    /// The one face of a plate with holes.
    pub fn face(node: usize, z: C64, hole: f64) -> Self {
        Self { node, z, odd: None, hole }
    }

    /// A plate with holes, whose faces are this node and the next.
    pub fn plate(node: usize, impedances: PlateImpedances, hole: f64) -> Self {
        Self { node, z: impedances.even, odd: Some(impedances.odd), hole }
    }

    /// Puts the metal into a Green's function between so many nodes, at (k_t/k₀)².
    pub(super) fn apply(&self, kt_squared: C64, nodes: usize, entries: &mut [[C64; 2]]) -> Closing {
        let squared = kt_squared * (hole_loss::width() * self.hole).powi(2);
        let crowding = 1.0 + hole_loss::crowding() * squared / (1.0 + squared);
        let close_face =
            |node: usize, z: C64, entries: &mut _| close(node, [z * crowding; 2], nodes, entries);
        match self.odd {
            None => close_face(self.node, self.z, entries),
            // Nothing leaks through, and mixing the faces would only add rounding.
            Some(odd) if (odd - self.z).l1_norm() < 1e-14 * odd.l1_norm() => {
                [self.node, self.node + 1].map(|face| close_face(face, odd, entries)).into_iter().sum()
            }
            Some(odd) => {
                mix_faces(self.node, nodes, entries);
                let closings =
                    [close_face(self.node, self.z, entries), close_face(self.node + 1, odd, entries)];
                mix_faces(self.node, nodes, entries);
                closings.into_iter().sum()
            }
        }
    }
}

/// Puts z in series with node `n` of a Green's function between so many nodes, for TE and TM. At a node that injects
/// current, z is an admittance beside it. It returns 1 + z Hₙₙ, and the modes that z moves below the frequency.
pub(super) fn close(n: usize, z: [C64; 2], nodes: usize, entries: &mut [[C64; 2]]) -> Closing {
    let (diagonal, others) = (n * (nodes + 1), || (0..nodes).filter(|&other| other != n));
    let factors = [TE, TM].map(|pol| 1.0 + z[pol] * entries[diagonal][pol]);
    for pol in [TE, TM].into_iter().filter(|&pol| z[pol] != ZERO) {
        let kept = factors[pol].inv();
        for to in others() {
            let reaching = entries[to * nodes + n][pol] * z[pol] * kept;
            for from in others() {
                let through = reaching * entries[n * nodes + from][pol];
                entries[to * nodes + from][pol] -= through;
            }
        }
        for index in others().flat_map(|other| [other * nodes + n, n * nodes + other]).chain([diagonal]) {
            entries[index][pol] *= kept;
        }
    }
    let moved = |pol: usize| if factors[pol].re < 0.0 { z[pol].im.signum() as i64 } else { 0 };
    Closing { factors, moved: moved(TE) + moved(TM) }
}

/// What some impedances do to a line: the factor on each polarisation's Wronskian, and without loss, the number of its modes
/// that they move below the frequency.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Closing {
    pub factors: [C64; 2],
    pub moved: i64,
}

impl std::iter::Sum for Closing {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        let join = |a: Self, b: Self| Self {
            factors: [TE, TM].map(|pol| a.factors[pol] * b.factors[pol]),
            moved: a.moved + b.moved,
        };
        all.fold(Self { factors: [C64::ONE; 2], moved: 0 }, join)
    }
}
