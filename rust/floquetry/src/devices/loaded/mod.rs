//! Lumped loads, switches and supercells, as in beam-steering lenses and reflectarrays.
//!
//! Fixed loads are part of a [`Stack`](crate::Stack) like any shape. A [`Supercell`] gives each switch a state of its
//! own in each cell. Its loads are ports: the unloaded stack is periodic in the small cell, so a discrete Fourier
//! transform splits the supercell into small problems, which give the scattering matrix between all loads.
//!
//! ```
//! use floquetry::loaded::{Circuit, Load, Supercell};
//! use floquetry::{Incidence, Lattice, Options, Shape, Sheet, Stack};
//!
//! let lead = Circuit::inductor(0.27e-9)?;
//! let diode = Load::switch(lead.clone(), Circuit::capacitor(18.5e-15)? + lead, 0.2e-3)?;
//! let grid = Sheet::apertures([Shape::strip(0.27e-3)?]).with_load(diode);
//! let stack = Stack::new(Lattice::new(5e-3, 0.87e-3, 90.0)?, [grid.into()])?;
//!
//! // Half of 16 cells are on, which diffracts a wave whose E lies across the slots.
//! let supercell = Supercell::new(&stack, [1, 16], &[Incidence::angles(30e9, 0.0, 90.0)])?;
//! let states: Vec<bool> = (0..16).map(|cell| cell < 8).collect();
//! let result = &supercell.scatter(&states, &Options::default())?[0];
//! let waves = result.scattering();
//! let power: f64 = waves.orders().iter().map(|&order| waves.order(order).column(1).norm_squared()).sum();
//! assert!(waves.order((0, 1))[(3, 1)].norm() > 0.05 && (power - 1.0).abs() < 1e-6);
//! # Ok::<(), floquetry::Error>(())
//! ```

mod bloch;
mod calibration;
mod network;
mod result;
mod search;
mod supercell;
mod switched;

pub use result::LoadedScattering;
pub use search::{Goal, Search};
pub use supercell::Supercell;

pub use crate::structure::load::{Circuit, FeedLine, Load, Multiport};
