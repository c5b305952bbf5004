//! The Galerkin system of a stack: M = Σ Fᴴ H F over all harmonics, for every sheet at once.
//!
//! A smooth window W(|k|) splits the sum. The near part, weighted by 1 − W, has some dozens of harmonics and is
//! summed at each point. The tail, weighted by W, has a short range in space, so Poisson's formula turns it into
//! integrals between each shape and its nearest copies. They depend on neither frequency nor k_t, and are taken once.

mod assembly;
mod averaged;
mod element;
mod generic;
pub(crate) mod lumped;
pub(crate) mod meshed;
pub(crate) mod refine;
mod separation;
mod spectrum;
mod strips;
mod surroundings;
mod system;
mod tail;
pub(crate) mod thick;

pub(crate) use assembly::{Assembly, Point};
pub(crate) use element::Element;
pub use refine::Options;
pub(crate) use refine::{Plan, refine, refine_stack};
pub(crate) use system::{Local, Setting, System};
