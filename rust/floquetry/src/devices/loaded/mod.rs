//! Lumped loads and switches.

pub use crate::structure::load::{Circuit, Load};
