//! Real metal as an impedance z in series with a node.
//!
//! On patches V = −z I adds z to the node's own answer. On an aperture sheet the unknown becomes V + z I, which
//! vanishes on the metal as V did before: H ← H − H₍:,n₎ H₍n,:₎ z/(1 + z Hₙₙ), exactly and for any z.
//!
//! A good conductor rounds the 1/√x peak on an edge off over x = 2z/jk₀, which no basis with that peak resolves.
//! The Wiener–Hopf solution for a half-plane shows that such a basis has the true loss if z fades as 1/(1 + kx/e).

use std::f64::consts::E;

use super::{TE, TM};
use crate::math::{C64, J};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Series {
    pub node: usize,
    pub aperture: bool,
    /// Z/η₀
    pub z: C64,
    /// Whether the basis has the peak of a perfect edge.
    pub peaked: bool,
}

impl Series {
    /// Changes a hybrid matrix of `nodes` rows, for a harmonic of this |k|/k₀.
    pub(super) fn apply(&self, k: C64, nodes: usize, entries: &mut [[C64; 2]]) {
        let (n, own) = (self.node, self.node * (nodes + 1));
        let kx = if self.peaked { -2.0 * J * self.z * k } else { C64::default() };
        for pol in [TE, TM] {
            if !self.aperture {
                entries[own][pol] += self.z / (1.0 + kx / E);
                continue;
            }
            // There z Hₙₙ is kx by itself.
            let share = if pol == TE { (0.01 + kx / E) / (0.01 + kx) } else { 1.0.into() };
            let answer = entries[own][pol];
            let factor = self.z / (1.0 + self.z * answer * share);
            let others = || (0..nodes).filter(|&other| other != n);
            for (to, from) in others().flat_map(|to| others().map(move |from| (to, from))) {
                let through = entries[to * nodes + n][pol] * entries[n * nodes + from][pol];
                entries[to * nodes + from][pol] -= through * factor;
            }
            let kept = (1.0 + self.z * answer * (share - 1.0)) / (1.0 + self.z * answer * share);
            for index in others().flat_map(|other| [other * nodes + n, n * nodes + other]).chain([own]) {
                entries[index][pol] *= kept;
            }
        }
    }
}
