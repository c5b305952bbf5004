//! The Galerkin operator of a stack: blocks of unknowns, and a sum of terms between them.
//!
//! M = M_layers + M_metal + M_vias + M_inclusions + M_guides + M_averaged (equation 3 of the theory page)
//!
//! A [`System`] holds the blocks of a [`Discretization`](crate::discretize::Discretization) and the [terms](term::Term),
//! with all their integrals that depend on neither the direction of the wave nor the values of the loads.
//! [`Equations`] put a system together with a [lattice sum](lattice_sum::LatticeSum) and a
//! [linear solver](crate::linear::LinearSolver), and give the matrix between any [`Port`]s at a [`Point`].
//!
//! To add a kind of unknown, implement [`Block`](crate::basis::Block) and list it in the discretisation. To add physics,
//! implement [`Term`](term::Term) in a folder of its own and list it in [`System::on`].

mod anisotropic;
mod averaged;
mod equations;
mod finite;
mod guides;
mod inclusions;
mod lattice_sum;
mod layers;
mod loads;
mod metal;
mod ports;
mod request;
mod separation;
mod strips;
mod system;
mod term;
#[cfg(test)]
mod tests;
mod vias;
mod views;

pub(crate) use anisotropic::AnisotropicLayers;
pub(crate) use equations::{Adjoint, Currents, Equations, KeptSolve, NodeAmplitudes, Tally};
pub(crate) use finite::{Cells, Finite};
pub(crate) use guides::GuideWave;
pub(crate) use inclusions::{ClosedField, SlabKernels, amplitudes_of_inclusion};
pub(crate) use loads::terminate;
pub(crate) use ports::Border;
pub(crate) use request::{Point, Port, PortSolver, Request};
pub(crate) use strips::StripRows;
pub(crate) use system::System;
pub(crate) use vias::{SlabWave, injected_by_vias, over_k};
pub(crate) use views::{ErrorTerms, View, Views};
