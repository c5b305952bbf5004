//! The modes of metal guides. Those of circles, rings and rectangles are exact, and those of polygons are found on a mesh.
//!
//! With ∇²ψ = −k_c² ψ, a TE mode's transverse field is ẑ × ∇ψ / k_c, where ∂ψ/∂n = 0 on the wall, and a TM mode's
//! is ∇ψ / k_c, where ψ = 0. Fields are real, and ∫ |e|² dA = 1.
//!
//! ```
//! use floquetry::{Shape, guides::Guide};
//!
//! let wr90 = Guide::new(&Shape::rectangle(22.86e-3, 10.16e-3)?)?;
//! let lowest = &wr90.modes(1)?[0];
//! assert_eq!(lowest.name(), "TE10");
//! assert!((lowest.cutoff_frequency() - 6.557e9).abs() < 1e6);
//! # Ok::<(), floquetry::Error>(())
//! ```

mod cylinder;
mod guide;
mod mode;

pub(crate) use cylinder::Cylinder;
pub use guide::Guide;
pub(crate) use guide::{Section, THINNEST_CORE};
pub(crate) use mode::Form;
pub use mode::{Kind, Mode};
