//! What the terms give at one point, whichever combinations of the sheets' functions are the unknowns.
//!
//! A reduced basis is grown at a few points in many rounds, so theirs are kept.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Equations;
use crate::Result;
use crate::linear::PairWeights;
use crate::math::{C64, ONE};
use crate::media::Green;
use crate::operator::Point;
use crate::operator::layers::{ChannelCoupling, Harmonics};
use crate::operator::term::{Evaluation, NearCoupling};

/// No more points than this are kept, within this share of the memory.
const MOST_POINTS: usize = 5;
const MEMORY_SHARE: f64 = 0.05;

pub(super) struct Sums {
    /// With the spectra of all functions.
    pub harmonics: Arc<Harmonics>,
    /// For each of those.
    pub greens: Arc<[Green]>,
    /// For each pair.
    pub weights: Vec<PairWeights>,
    pub couplings: Vec<Arc<dyn NearCoupling>>,
}

struct Kept {
    point: Point,
    sums: Arc<Sums>,
}

#[derive(Default)]
pub(super) struct KeptSums(Mutex<Vec<Kept>>);

impl KeptSums {
    fn all(&self) -> MutexGuard<'_, Vec<Kept>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn bytes(&self) -> f64 {
        self.all().iter().map(|kept| kept.sums.bytes()).sum()
    }
}

impl Sums {
    fn bytes(&self) -> f64 {
        self.couplings.iter().map(|coupling| coupling.bytes()).sum()
    }
}

impl Equations {
    /// Those at a point with these `harmonics`. With `keep` they are kept, if there is room.
    pub(super) fn sums(&self, point: &Point, harmonics: &Arc<Harmonics>, keep: bool) -> Result<Arc<Sums>> {
        let is_it = |known: &&Kept| {
            Arc::ptr_eq(&known.sums.harmonics, harmonics)
                && (&known.point.line, known.point.branch) == (&point.line, point.branch)
        };
        if let Some(known) = self.kept_sums.all().iter().find(is_it) {
            return Ok(known.sums.clone());
        }
        let system = &self.system;
        let mut scratch = Green::default();
        let mut greens = Vec::with_capacity(harmonics.waves.len());
        for (index, (&order, wave)) in harmonics.orders.iter().zip(&harmonics.waves).enumerate() {
            if !harmonics.repeats_wavenumber(index) {
                point.solve_line(order, wave.radial, &mut scratch);
            }
            greens.push(scratch.answers());
        }
        let near_shares: Vec<C64> =
            harmonics.waves.iter().map(|wave| ONE - system.window().at_complex(wave.radial)).collect();
        let tail = system.tail.weights(&point.line);
        let voltage_nodes = &system.discretization.voltage_nodes();
        let at = Evaluation {
            point,
            harmonics,
            greens: &greens,
            near_shares: &near_shares,
            tail: &tail,
            voltage_nodes,
        };
        let mut couplings: Vec<_> = system.terms.iter().filter_map(|term| term.near_sum(&at)).collect();
        let mut channels = Vec::new();
        system.terms.iter().for_each(|term| term.add_channels(&at, &mut channels));
        if !channels.is_empty() {
            couplings.push(Arc::new(ChannelCoupling::new(channels, &at)));
        }
        let sums = Arc::new(Sums {
            couplings,
            weights: self.pair_weights(point, &tail)?,
            harmonics: harmonics.clone(),
            greens: greens.into(),
        });
        if keep {
            let mut kept = self.kept_sums.all();
            if kept.len() < MOST_POINTS
                && (kept.len() + 1) as f64 * sums.bytes() < MEMORY_SHARE * self.spare_memory()
            {
                kept.push(Kept { point: point.clone(), sums: sums.clone() });
            }
        }
        Ok(sums)
    }
}
