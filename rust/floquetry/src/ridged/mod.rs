//! Ridged waveguides and profiled ridged horns.
//!
//! ```
//! use floquetry::Monitor;
//! use floquetry::ridged::{Options, RidgedGuide, RidgedHorn};
//!
//! let monitor = Monitor::default();
//! let feed = RidgedGuide::new(12.7e-3, 10.16e-3, 2.54e-3, 2.794e-3, 2)?;
//! let cutoff = feed.modes(1, &monitor)?[0].cutoff_wavenumber();
//! assert!((cutoff - 143.83).abs() < 0.01);
//!
//! let mouth = RidgedGuide::new(40e-3, 30e-3, 2.54e-3, 30e-3, 2)?;
//! let horn = RidgedHorn::new(&[(0.0, feed), (0.06, mouth)])?;
//! let sweep = horn.scatter(&[10e9], &Options::default(), &monitor)?;
//! assert!(sweep.responses[0].s[(0, 0)].norm() < 0.3);
//! # Ok::<(), floquetry::Error>(())
//! ```

// The cross-section.
mod cell;
mod family;
mod guide;
mod harmonics;
mod matching;
mod mesh;
mod symmetric;
mod wave;

// The horn.
mod aperture;
mod chain;
mod horn;
mod junction;
mod model;
mod mouth;
mod profile;
mod refine;
mod section;
mod slope;
mod staircase;

pub use aperture::ApertureField;
pub use guide::{Impedance, Kind, Mode, RidgedGuide, Symmetry};
pub use horn::{Method, Options, Radiation, Response, RidgedHorn, Sweep, Termination};
