//! Scattering matrices and their cascade.

mod blocks;

pub(crate) use blocks::Blocks;
