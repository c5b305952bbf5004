//! The real metal of an aperture sheet, as an impedance z in series with its node.
//!
//! The unknown becomes V + z I, which vanishes on the metal as V did before. Then
//! H ← H − H₍:,n₎ H₍n,:₎ z/(1 + z Hₙₙ), exactly and for any z.

use super::{TE, TM};
use crate::math::{C64, ZERO};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Series {
    pub node: usize,
    /// Z/η₀
    pub z: C64,
    /// On the face of a deep hole, k₀ times its width; otherwise zero.
    pub hole: f64,
}

/// The current crowds on the walls of a hole, just inside its rim, as it does on the face. That loss is counted on the
/// face: z grows by the first share beyond kw = 1 over the second. Both are fitted to Wheeler's rule on deep slots.
const RIM: (f64, f64) = (0.5, 1.8);

impl Series {
    /// z at (k_t/k₀)².
    pub(super) fn at(&self, kt_squared: C64) -> C64 {
        let squared = kt_squared * (RIM.1 * self.hole).powi(2);
        self.z * (1.0 + RIM.0 * squared / (1.0 + squared))
    }
}

/// Puts z in series with node `n` of a Green's function between so many nodes, for TE and TM. At a node that injects
/// current, z is an admittance beside it. It returns 1 + z Hₙₙ, and the modes that z moves below the frequency.
pub(super) fn close(n: usize, z: [C64; 2], nodes: usize, entries: &mut [[C64; 2]]) -> Closing {
    let (own, others) = (n * (nodes + 1), || (0..nodes).filter(|&other| other != n));
    let factors = [TE, TM].map(|pol| 1.0 + z[pol] * entries[own][pol]);
    for pol in [TE, TM].into_iter().filter(|&pol| z[pol] != ZERO) {
        let kept = factors[pol].inv();
        for to in others() {
            let reaching = entries[to * nodes + n][pol] * z[pol] * kept;
            for from in others() {
                let through = reaching * entries[n * nodes + from][pol];
                entries[to * nodes + from][pol] -= through;
            }
        }
        for index in others().flat_map(|other| [other * nodes + n, n * nodes + other]).chain([own]) {
            entries[index][pol] *= kept;
        }
    }
    let moved = |pol: usize| if factors[pol].re < 0.0 { z[pol].im.signum() as i64 } else { 0 };
    Closing { factors, moved: moved(TE) + moved(TM) }
}

/// What some impedances do to a line: the factor on each polarisation's Wronskian, and without loss, the number of its modes
/// that they move below the frequency.
#[derive(Debug, Clone, Copy)]
pub(super) struct Closing {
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
