//! Far fields of apertures in the plane z = 0, and the array factor.
//!
//! With the plane-wave spectrum F(kx, ky) = ∫ E exp(+j kx x + j ky y) dA of the tangential field, taken at
//! (kx, ky) = k sin θ (cos φ, sin φ),
//!
//! r exp(jkr) E = jk/2π [θ̂ a (Fx cos φ + Fy sin φ) + φ̂ b (Fy cos φ − Fx sin φ)],
//!
//! where the obliquity factors (a, b) depend on the [`Mount`]. A negative θ continues a cut through the axis.
//!
//! ```
//! use floquetry::radiation::{Aperture, Mount};
//! use floquetry::{C64, Monitor};
//!
//! // A slot far shorter than the wavelength is a magnetic dipole over metal, whose directivity is 3.
//! let slot = Aperture::from_spectrum([1e-4, 1e-5], |_, _| [C64::ZERO, C64::ONE])?;
//! let far = slot.radiate(1e9, Mount::GroundPlane, &[(0.0, 0.0)], &Monitor::default())?;
//! assert!((far.directivity()[0] - 3.0).abs() < 1e-9);
//! # Ok::<(), floquetry::Error>(())
//! ```

mod aperture;
mod factor;
mod far_field;

pub use aperture::Aperture;
pub use factor::array_factor;
pub(crate) use factor::mean_square;
pub use far_field::{FarField, Mount};
