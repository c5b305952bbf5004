//! The variable w in which roots are sought, chosen so that the resonance has no branch cut in it.
//!
//! For an open stack it is k_z/k₀ in front. A guide that metal closes on both sides knows nothing of the half-spaces,
//! and its resonance is even in k_t, so there it is (k_t/k₀)², which also passes smoothly through cut-off.

use std::borrow::Cow;

use super::Mode;
use crate::Result;
use crate::math::{self, C64};
use crate::structure::{Item, Stack};

#[derive(Debug, Clone, Copy)]
pub(super) struct Variable {
    pub closed: bool,
    /// The front half-space's refractive index, squared.
    front: f64,
}

impl Variable {
    pub fn new(stack: &Stack, front_index: f64) -> Self {
        Self { closed: stack.is_closed(), front: front_index * front_index }
    }

    pub fn kt_squared(self, w: C64) -> C64 {
        if self.closed { w } else { self.front - w * w }
    }

    /// k_t/k₀, with β ≥ 0, or below a closed guide's cut-off with α ≥ 0.
    pub fn kt(self, w: C64) -> C64 {
        let kt = math::sqrt(self.kt_squared(w));
        if self.closed && kt.im > kt.re { -kt } else { kt }
    }

    /// w for a k_z/k₀ in front.
    pub fn of_kz(self, kz: C64) -> C64 {
        if self.closed { self.front - kz * kz } else { kz }
    }

    /// The unit in which steps from w count. Far below a closed guide's cut-off, w is very large.
    pub fn unit(self, w: C64) -> f64 {
        if self.closed { w.norm().max(1.0) } else { 1.0 }
    }

    /// |d(k_t/k₀)/dw| times |k_t/k₀|.
    pub fn sensitivity(self, w: C64) -> f64 {
        if self.closed { 0.5 } else { w.norm() }
    }

    pub fn mode(self, w: C64, error_estimate: f64) -> Mode {
        let kz = if self.closed { math::sqrt(self.front - w) } else { w };
        let kz_over_k0 = if self.closed && kz.im > 0.0 { -kz } else { kz };
        Mode { kt_over_k0: self.kt(w), kz_over_k0, error_estimate }
    }
}

impl Stack {
    /// Whether metal closes the stack on both sides.
    pub(super) fn is_closed(&self) -> bool {
        self.items.len() > 2 && self.walls() == [true; 2]
    }

    /// The stack as it is searched. A closed guide ends in a ground plane, and since its faces are shorted, it gets a
    /// node in each layer at which a full-wave mode shows.
    pub(super) fn observable(&self) -> Result<Cow<'_, Self>> {
        self.require_no_axes()?;
        if !self.is_closed() {
            return Ok(Cow::Borrowed(self));
        }
        let mut stack = self.clone();
        let mut z = 0.0;
        if !self.is_grounded() {
            stack.items[self.items.len() - 1] = Item::Ground;
        }
        let is_patterned = self.is_patterned();
        for item in &self.items {
            if is_patterned && matches!(item, Item::Layer(layer) if layer.is_uniform()) {
                // No mode has a null at an irrational share of the height.
                stack = stack.with_probe(z + item.thickness() / std::f64::consts::E)?.0;
            }
            z += item.thickness();
        }
        Ok(Cow::Owned(stack))
    }
}
