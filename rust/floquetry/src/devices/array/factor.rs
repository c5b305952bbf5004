//! The array factor, which finite arrays share with reflectarrays.

pub(super) use crate::radiation::{array_factor, mean_square};
