//! A full-wave solver for periodic electromagnetic structures.
//!
//! List the sheets and layers of one cell, and get converged S-parameters with an error estimate. Units are metres,
//! hertz and ohms, the time factor is exp(+jωt), and a stack is listed from the front.
//!
//! ```
//! use floquetry::{Incidence, Lattice, Layer, Material, Options, Shape, Sheet, Stack};
//!
//! let slots = Sheet::apertures([Shape::ring(3e-3, 4e-3)?]);
//! let board = Layer::new(0.5e-3, Material::dielectric(3.0, 0.0)?)?;
//! let screen = Stack::new(Lattice::new(11e-3, 11e-3, 90.0)?, [slots.into(), board.into()])?;
//! let result = &screen.scatter(&[Incidence::normal(13e9)], &Options::default())?[0];
//! assert!(result.s()[(2, 0)].norm() > 0.999 && result.error_estimate() < 1e-3);
//! # Ok::<(), floquetry::Error>(())
//! ```

#![warn(missing_docs)]

// Each module uses only those above it.
mod error;
mod fitted;
mod parallel;

mod math;

mod lattice;
mod linear;

mod geometry;
mod media;

pub mod guides;

mod structure;

mod basis;

mod discretize;

mod operator;

pub mod radiation;
mod solution;

mod solve;

mod devices;
pub mod ridged;

#[cfg(feature = "bench-kernels")]
#[doc(hidden)]
pub mod kernels;

pub use devices::screen::{Gsm, Scattering};
pub use devices::{array, bands, field, leaky, loaded, panel, pixels, sensitivity};
pub use error::{Error, Result};
pub use geometry::Shape;
pub use lattice::{Lattice, Order};
pub use math::{C64, bessel};
pub use media::{Conductor, Dispersive, Material, Roughness};
pub use nalgebra;
pub use parallel::{Monitor, on_one_thread};
pub use solve::{Estimate, Incidence, Options, Prepared};
pub use structure::{Inclusion, Item, Layer, Sheet, Stack, Tolerances, Via};
