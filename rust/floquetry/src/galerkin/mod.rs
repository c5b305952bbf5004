//! The Galerkin system of a stack: M = Σ Fᴴ H F over all harmonics, for every sheet at once.
//!
//! The kernel H is split in two (`split`). The near part has some dozens of harmonics and is summed at each point. The
//! tail has a short range in space, so Poisson's formula turns it into integrals between each shape and its nearest
//! copies. They depend on neither frequency nor k_t, and are taken once (`System`). A `Model` solves the system, for
//! polygons on a reduced basis. Parallel strips separate into rows of harmonics instead (`Grating`).

mod assembly;
mod averaged;
mod directions;
mod guides;
mod images;
mod inertia;
mod loads;
mod metal;
mod model;
mod reduction;
mod residual;
mod separation;
mod spectrum;
mod split;
mod statics;
mod strips;
mod system;
mod table;
mod tail;
#[cfg(test)]
mod tests;
mod vias;
mod views;

pub(crate) use assembly::{Assembly, Border, Point, Port, Request};
pub(crate) use inertia::Tally;
pub(crate) use loads::terminate;
pub(crate) use model::Model;
pub(crate) use strips::Grating;
pub(crate) use system::System;
pub(crate) use views::{VIEWS, Views};
