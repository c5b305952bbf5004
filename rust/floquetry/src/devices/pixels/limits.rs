//! What the S of one wave must keep to.

use super::FrontS;
use crate::math::C64;

/// A shortfall counts by its square up to so many dB, and beyond that in proportion, so that one deep null does not outweigh
/// all else.
const SQUARED_DB: f64 = 3.0;
const DB_PER_RADIAN: f64 = 8.686;

/// Where a limit lies.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// The least power in all the terms together, in dB.
    AtLeast(f64),
    /// The most.
    AtMost(f64),
    /// Of the phase of the first term from zero, in radians.
    PhaseWithin(f64),
}

/// A bound on some amplitudes.
#[derive(Debug, Clone, PartialEq)]
pub struct Limit {
    /// Each amplitude is the sum of the entries of S with these weights.
    pub terms: Vec<FrontS>,
    /// What they keep to.
    pub bound: Bound,
}

impl Limit {
    /// What missing it adds to the cost of a pattern.
    pub(super) fn cost(&self, s: &FrontS) -> f64 {
        let mut amplitudes =
            self.terms.iter().map(|term| term.iter().zip(s).map(|(a, b)| a * b).sum::<C64>());
        let mut level =
            || 10.0 * (amplitudes.by_ref().map(|own| own.norm_sqr()).sum::<f64>() + 1e-12).log10();
        let shortfall = match self.bound {
            Bound::AtLeast(least) => least - level(),
            Bound::AtMost(most) => level() - most,
            Bound::PhaseWithin(most) => {
                DB_PER_RADIAN * (amplitudes.next().unwrap_or_default().arg().abs() - most)
            }
        };
        match shortfall {
            ..=0.0 => 0.0,
            ..=SQUARED_DB => shortfall * shortfall,
            ..f64::INFINITY => SQUARED_DB * (2.0 * shortfall - SQUARED_DB),
            _ => f64::INFINITY,
        }
    }
}
