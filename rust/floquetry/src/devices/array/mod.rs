//! Phased arrays: endless arrays of open guides or of stacks with ports, with all their mutual coupling, and finite
//! arrays.
//!
//! An array lies in the plane z = 0 and radiates towards +z, so a stack is seen from its front. The element at R is fed with exp(−j k_t·R).
//!
//! ```
//! use floquetry::array::WaveguideArray;
//! use floquetry::{Incidence, Lattice, Options, Shape};
//!
//! let array = WaveguideArray::new(Lattice::new(10e-3, 10e-3, 90.0)?, Shape::circle(4.8e-3)?)?;
//! let scan = &array.scan(&[Incidence::angles(20e9, 20.0, 0.0)], &Options::default())?[0];
//! assert_eq!(scan.modes()[0].name(), "TE11x");
//! let power = scan.s().column(0).norm_squared() + scan.lobe((0, 0)).column(0).norm_squared();
//! assert!((power - 1.0).abs() < 1e-6);
//! # Ok::<(), floquetry::Error>(())
//! ```

mod coupling;
mod element;
mod endless;
mod finite;
mod receive;
mod scan;
mod waveguide;

pub use coupling::Coupling;
pub use element::ArrayField;
pub use finite::{Excitation, FiniteArray};
pub use receive::Reception;
pub use scan::Scan;
pub use waveguide::WaveguideArray;
