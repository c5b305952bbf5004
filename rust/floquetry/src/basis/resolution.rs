//! How many functions a shape gets at each level of refinement.
//!
//! The error estimate is the change between levels, so the first level must already see every length scale, and
//! each step must add functions of every symmetry. Chebyshev functions of order N resolve about h/N² at an edge
//! and h/N elsewhere, on a half-width h.

use crate::{Error, Result};

/// No block of sheets gets more unknowns than this.
pub(crate) const MAX_UNKNOWNS: usize = 4000;

/// What a shape's basis has to resolve.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Resolution {
    /// From 0; each level multiplies the orders by about 1.4.
    pub level: usize,
    /// Transforms are to be good to about 10^−digits.
    pub digits: f64,
    /// The highest wavenumber of the media beside the sheet.
    pub wavenumber: f64,
    /// The narrowest gap to a neighbour on the same sheet.
    pub gap: f64,
    /// The distance to the nearest other metal in front or behind.
    pub depth: f64,
    /// The distance to the nearest change of material that matters.
    pub film: f64,
    /// The distance to the nearest pattern that varies along this shape's edges; infinite for parallel strips.
    pub pattern: f64,
    /// A further wavenumber to resolve along the shape at the first level, as a load needs.
    pub along: f64,
    /// Transforms are wanted quickly up to this |k|.
    pub near_limit: f64,
    /// Harmonics up to this |k| may be excited from outside.
    pub port_limit: f64,
    /// As [`Plan::centrosymmetric`](crate::galerkin::Plan::centrosymmetric).
    pub centrosymmetric: bool,
    /// Whether to take one step back from level 0.
    pub thinned: bool,
}

impl Resolution {
    /// The count that starts from `first`, at this level. Steps are at least 2, so as to hold both parities.
    pub fn refine(&self, first: f64) -> usize {
        let step = |n: usize, _| n + ((0.4 * n as f64).round() as usize).max(2);
        let first = if self.thinned { (first / 1.4).max(3.0) } else { first };
        (0..self.level).fold(first.min(1e6).round() as usize, step)
    }

    /// Whether functions whose charge has this parity under r → −r can be excited.
    pub fn admits(&self, parity: usize) -> bool {
        !self.centrosymmetric || parity % 2 == 1
    }

    /// The number of Chebyshev functions across a half-width. `most` limits what close neighbours may add at first.
    pub fn across(&self, half_width: f64, most: f64) -> usize {
        let finest = self.gap.min(self.depth).min(2.0 * self.film);
        let edge = 0.7 * (half_width / finest).sqrt() + 0.25 * half_width / self.depth.max(self.pattern);
        self.refine(2.2 + self.wavenumber * half_width + edge.min(most))
    }

    /// The highest azimuthal order on a circle of this radius.
    pub fn around(&self, radius: f64) -> usize {
        let contact = 1.1 * (radius / self.gap.min(self.pattern)).sqrt();
        self.refine((0.3 + (0.8 * self.wavenumber + self.along) * radius + contact.min(30.0)).max(3.0))
    }
}

/// Refuses a count of unknowns above the limit.
pub(crate) fn check_unknowns(count: usize) -> Result<()> {
    if count <= MAX_UNKNOWNS {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "the sheets need {count} unknowns, above the limit of {MAX_UNKNOWNS}; use shapes that are smaller in \
         wavelengths, fewer shapes, or wider gaps"
    )))
}
