//! A block of unknowns: the functions on one shape, on all polygons of a sheet, or on the vias.

use super::Grade;
use super::polygon::EdgeEnergy;

/// What the error estimate needs to know of a block. All but the margin are relative errors of its matrix that its finest
/// functions do not show.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BlockErrors {
    /// The error that is left, as a multiple of what the finest functions change.
    pub margin: f64,
    /// That of the sums, as a multiple of their tolerance.
    pub sums: f64,
    /// That of details which a higher level resolves better.
    pub unresolved: f64,
    /// That of its model of the metal, which no level removes.
    pub model: f64,
}

impl BlockErrors {
    /// The worse of each.
    pub fn max(self, other: Self) -> Self {
        Self {
            margin: self.margin.max(other.margin),
            sums: self.sums.max(other.sums),
            unresolved: self.unresolved.max(other.unresolved),
            model: self.model.max(other.model),
        }
    }
}

/// By how much the inductance of a unit current may be off, over μ₀ and so in metres.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct MissedInductance {
    /// By details which a higher level resolves better, and by the model of the metal.
    pub unresolved: f64,
    pub model: f64,
}

/// What the operator needs to know of any block, whatever its functions stand for.
pub(crate) trait Block: Send + Sync {
    /// One for each function.
    fn grades(&self) -> &[Grade];

    fn errors(&self) -> BlockErrors;

    /// Those of one function, where it is an unknown by itself.
    fn errors_of(&self, _function: usize) -> BlockErrors {
        self.errors()
    }

    fn missed_inductance(&self, _function: usize) -> MissedInductance {
        MissedInductance::default()
    }

    /// Whether its unknown is an electric field, as in an aperture, or else a current. The matrix between two blocks that
    /// differ in this is antisymmetric.
    fn imposes_voltage(&self) -> bool {
        false
    }

    /// The power of k₀ with which the own term of a loop or of a charge goes.
    fn frequency_power(&self, is_loop: bool) -> i32 {
        if is_loop { 1 } else { -1 }
    }

    /// The energy on its edges that its functions miss, at the highest frequency.
    fn missed_on_edges(&self) -> Option<&EdgeEnergy> {
        None
    }

    /// Whether a function serves only in the view without the finest charges, in place of one that needs those.
    fn is_stand_in(&self, _function: usize) -> bool {
        false
    }
}
