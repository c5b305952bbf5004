//! Lumped loads, and where they sit on a shape.

use super::Sheet;
use crate::Result;
use crate::lattice::Lattice;
use crate::math::Vec2;

/// A lumped load across a slot, or in a gap of a metal strip.
#[derive(Debug, Clone, PartialEq)]
pub struct Load {}

impl Load {
    pub(crate) fn is_dispersive(&self) -> bool {
        false
    }
}

/// The rectangle that a load covers. The flux of a basis function f through it is ∫ f·`along` dA / `width`:
/// the voltage across a slot or the current along a strip, averaged over the load's width.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Gate {
    /// The index of the sheet's shape that it lies on.
    pub shape: usize,
    /// In the cell's coordinates.
    pub center: Vec2,
    /// The direction of the slot or strip.
    pub along: Vec2,
    /// The size along the slot or strip, and from edge to edge.
    pub width: f64,
    pub span: f64,
}

impl Sheet {
    /// The gate of each load. It refuses a load that misses its shape.
    pub(crate) fn gates(&self, _lattice: &Lattice) -> Result<Vec<Gate>> {
        Ok(Vec::new())
    }
}
