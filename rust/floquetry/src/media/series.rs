//! The real metal of an aperture sheet, as an impedance z in series with its node.
//!
//! The unknown becomes V + z I, which vanishes on the metal as V did before. Then
//! H ← H − H₍:,n₎ H₍n,:₎ z/(1 + z Hₙₙ), exactly and for any z.

use super::{TE, TM};
use crate::math::C64;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Series {
    pub node: usize,
    /// Z/η₀
    pub z: C64,
}

impl Series {
    /// Changes the entries of a Green's function between so many nodes.
    pub(super) fn apply(&self, nodes: usize, entries: &mut [[C64; 2]]) {
        let (n, own) = (self.node, self.node * (nodes + 1));
        let others = || (0..nodes).filter(|&other| other != n);
        for pol in [TE, TM] {
            let kept = (1.0 + self.z * entries[own][pol]).inv();
            for (to, from) in others().flat_map(|to| others().map(move |from| (to, from))) {
                let through = entries[to * nodes + n][pol] * entries[n * nodes + from][pol];
                entries[to * nodes + from][pol] -= through * self.z * kept;
            }
            for index in others().flat_map(|other| [other * nodes + n, n * nodes + other]).chain([own]) {
                entries[index][pol] *= kept;
            }
        }
    }
}
