//! A quick, coarse model of sheets of pixels, and a search through it for patterns that keep to some limits.
//!
//! One rooftop on each side between two pixels is assembled once, for the full grid. A pattern takes those of them whose two
//! pixels it has, so a neighbouring pattern is an update of low rank (Capek, Jelinek and Gustafsson, 2019). The model has no
//! error estimate, and its resonances are a few percent off. It only proposes patterns, for [`Stack::scatter`] to judge.

mod limits;
mod rooftops;
mod rules;
mod search;

use crate::error::{Budget, require};
use crate::math::C64;
use crate::{Incidence, Monitor, Options, Result, Stack};

pub use limits::{Bound, Limit};
pub use rules::{Grid, Rules, Symmetry};
pub use search::Walk;

use rooftops::Rooftops;
use rules::Moves;

/// The specular S for waves from the front, as `[2 * out + in]`, with the ports of [`crate::Scattering`].
pub type FrontS = [C64; 8];

/// A stack whose patterned sheets are all one grid of pixels, under some waves.
///
/// A pattern says of each pixel whether it is part of its sheet's shapes, as `[sheet][ix][iy]`.
pub struct PixelModel {
    /// For each wave.
    rooftops: Vec<Rooftops>,
    limits: Vec<Vec<Limit>>,
    moves: Moves,
}

impl PixelModel {
    /// The stack's own shapes do not count. Each wave has its limits. Of the options, the memory and the monitor count.
    pub fn new(
        stack: &Stack,
        rules: Rules,
        waves: &[(Incidence, Vec<Limit>)],
        options: &Options,
    ) -> Result<Self> {
        require!(!waves.is_empty(), "there is no wave; give at least one");
        let moves = Moves::new(rules, &stack.lattice)?;
        let rooftops =
            options.monitor.map(waves, |(wave, limits)| Rooftops::new(stack, &moves, wave, limits))?;
        let bytes = rooftops.iter().map(Rooftops::bytes_of_a_search).sum();
        Budget::new(options.max_memory)
            .hold(bytes, || "the pixels at all these frequencies and angles".into())?;
        Ok(Self { rooftops, limits: waves.iter().map(|(_, limits)| limits.clone()).collect(), moves })
    }

    /// S of a pattern that has the symmetry, for each wave. Entries that no limit looks at may be wrong.
    pub fn respond(&self, pattern: &[bool]) -> Result<Vec<FrontS>> {
        self.moves.check(pattern)?;
        Ok(self.rooftops.iter().map(|rooftops| rooftops.respond(pattern)).collect())
    }

    /// Whether a pattern has the symmetry, the least feature and no forbidden contact.
    pub fn allows(&self, pattern: &[bool]) -> Result<bool> {
        self.moves.check(pattern)?;
        Ok(self.moves.is_symmetric(pattern) && self.moves.faults(pattern) == 0)
    }

    /// The best patterns that keep the rules which a walk comes by, each with its sum of squared shortfalls in dB.
    pub fn search(&self, walk: &Walk, monitor: &Monitor) -> Result<Vec<(Vec<bool>, f64)>> {
        self.moves.check(&walk.start)?;
        require!(
            walk.corrections.is_empty() || walk.corrections.len() == self.rooftops.len(),
            "there are {} corrections for {} waves; give one for each, or none",
            walk.corrections.len(),
            self.rooftops.len()
        );
        search::run(self, walk, monitor)
    }
}
