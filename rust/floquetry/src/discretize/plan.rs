//! The truncations of one level.

use crate::lattice::{InPhase, Order};
use crate::math::Vec2;

pub(crate) const MAX_LEVEL: usize = 10;

/// Sums and integrals gain so many digits with each level, which keeps them ahead of the bases.
const DIGITS_PER_LEVEL: f64 = 0.6;
/// Beyond these, rounding takes over.
const MOST_DIGITS: f64 = 12.0;

/// The sums can be continued to a wave that decays by so many nepers over their range.
pub(crate) const MOST_DECAY: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Plan {
    pub level: usize,
    pub tol: f64,
    /// Sums and integrals are good to about 10^−digits.
    pub digits: f64,
    /// Harmonics up to this |k| are incident at full strength, as in a GSM.
    pub port_limit: f64,
    /// How fast the wave decays along the sheets, in nepers per metre.
    pub decay: f64,
    /// The lattice vectors along which all cells are in phase.
    pub in_phase: InPhase,
    /// Whether harmonics k and −k are taken as a cosine and a sine wave, which makes their amplitudes real. That needs
    /// k_t = 0, and no port but the specular ones.
    pub is_standing: bool,
    /// A point about which a half turn maps the stack and its excitation onto themselves, so that half the functions are
    /// not needed.
    pub inversion: Option<Vec2>,
    /// Whether resonances are to be counted, so that a reduced basis must add none, however weak.
    pub counts_modes: bool,
    /// Whether the currents and fields inside the stack are wanted, as for a guided wave, and not just its outer ports.
    pub looks_inside: bool,
    /// Whether its unknowns are to be moved onto slightly different stacks.
    pub is_movable: bool,
    /// The budget, in bytes.
    pub memory: f64,
}

impl Plan {
    pub fn new(level: usize, tol: f64, memory: f64) -> Self {
        let tol = tol.min(1e-2);
        let digits = (DIGITS_PER_LEVEL * (1 + level) as f64 - tol.log10()).min(MOST_DIGITS);
        Self {
            level,
            tol,
            digits,
            port_limit: 0.0,
            decay: 0.0,
            in_phase: InPhase::default(),
            is_standing: false,
            inversion: None,
            counts_modes: false,
            looks_inside: false,
            is_movable: false,
            memory,
        }
    }

    /// What these digits become for sums of a `range`. They leave out copies up to twice that far away, whose fields are
    /// exp(`decay` · distance) times as strong.
    pub fn with_decay(&self, digits: f64, range: f64) -> f64 {
        (digits + 2.0 * (self.decay * range).min(MOST_DECAY) / std::f64::consts::LN_10).min(MOST_DIGITS)
    }

    /// Whether a harmonic is needed: a half turn leaves no sine waves.
    pub fn keeps(&self, order: Order) -> bool {
        order >= (0, 0) || !self.is_standing || self.inversion.is_none()
    }

    /// The level before.
    pub fn coarser(&self) -> Self {
        Self { level: self.level - 1, digits: self.digits - DIGITS_PER_LEVEL, ..*self }
    }

    /// The relative size of a detail that may be neglected at every level.
    pub fn negligible(&self) -> f64 {
        self.tol * 10f64.powf(-DIGITS_PER_LEVEL)
    }

    /// Scales the limits on work as the orders grow.
    pub fn effort(&self) -> f64 {
        1.4_f64.powi(self.level as i32)
    }
}
