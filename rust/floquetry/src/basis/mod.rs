//! Bases that carry the edge condition, one module per shape.
//!
//! A basis is a set of real vector functions f whose normal component vanishes on the edge: the current on a
//! patch. In an aperture the electric field is ẑ × f. The transform is F(k) = ∫ f exp(+j k·r) dr about the
//! shape's centre. Each function either carries charge or is a loop, whose k·F is exactly zero; that keeps the
//! matrix well conditioned down to the lowest frequencies.

pub(crate) mod axis;
pub(crate) mod disk;
pub(crate) mod guide;
mod kernel;
pub(crate) mod mesh;
pub(crate) mod oscillating;
pub(crate) mod rectangle;
mod resolution;
pub(crate) mod ring;
pub(crate) mod round;
pub(crate) mod strip;
pub(crate) mod table;
mod window;

use std::any::Any;

pub(crate) use axis::{AxisGrid, AxisMoments};
use faer::{Mat, MatMut};
pub(crate) use kernel::{Component, Coupling, Kernel, RadialGrid};
pub(crate) use resolution::{Resolution, check_unknowns};
pub(crate) use strip::StripBasis;
pub(crate) use window::Window;

use crate::geometry::{Outline, Shape};
use crate::lattice::{Lattice, Wavevector};
use crate::math::{C64, Vec2};
use crate::structure::load::Gate;
use crate::{Error, Result};

/// The functions on one shape.
pub(crate) trait Basis: Any + Send + Sync {
    fn len(&self) -> usize;

    /// Writes F along k̂ in row 2i and along ẑ × k̂ in row 2i + 1, for wavevector i; one column per function.
    fn transform(&self, waves: &[Wavevector], out: MatMut<'_, C64>);

    /// Σ cₙ fₙ at a point measured from the centre, or None outside the shape.
    fn field(&self, coefficients: &[C64], point: Vec2) -> Option<[C64; 2]>;

    /// The integrals of [`Coupling`] with `other`, if this basis has a better way than summing transforms.
    fn couple(&self, other: &dyn Basis, coupling: &Coupling<'_>) -> Option<Result<Mat<f64>>>;

    /// Each function's flux through a load's gate, if this basis was built for it.
    fn flux(&self, _gate: &Gate) -> Option<Vec<f64>> {
        None
    }
}

/// The basis of a shape. A strip's depends on k_t, so [`StripBasis`] is not behind the trait.
pub(crate) enum ShapeBasis {
    Compact(Box<dyn Basis>),
    Strip(StripBasis),
    /// The current of a homogenised sheet: TE and TM of harmonic (0, 0).
    Uniform,
}

impl ShapeBasis {
    pub fn new(shape: &Shape, lattice: &Lattice, resolution: &Resolution) -> Result<Self> {
        Ok(match shape.outline {
            Outline::Ring { inner, outer } => Self::Compact(Box::new(ring::basis(inner, outer, resolution)?)),
            Outline::Circle { radius } => Self::Compact(Box::new(disk::basis(radius, resolution)?)),
            Outline::Rectangle { size } => {
                Self::Compact(Box::new(rectangle::RectangleBasis::new(size, shape.rotation_deg, resolution)?))
            }
            Outline::Strip { width } => {
                Self::Strip(StripBasis::new(width, shape.axis(), lattice, resolution)?)
            }
            Outline::Polygon(_) => return Err(Error::Invalid("a polygon has no exact basis".into())),
        })
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Compact(basis) => basis.len(),
            Self::Strip(basis) => basis.len(),
            Self::Uniform => 2,
        }
    }
}
