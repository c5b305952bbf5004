//! Bases that carry the edge condition, one module per kind of shape.
//!
//! A basis is a set of real vector functions f whose normal component vanishes on the edge: the current on a
//! patch. In an aperture the electric field is ẑ × f. The transform is F(k) = ∫ f exp(+j k·r) dr about the
//! shape's centre. Each function either carries charge or is a loop, whose k·F is exactly zero; that keeps the
//! matrix well conditioned down to the lowest frequencies. Bases are hierarchical: those of one level hold the
//! functions of the level before.

pub(crate) mod axis;
mod block;
mod density;
mod edge;
mod element;
pub(crate) mod guide;
pub(crate) mod inclusion;
mod kernel;
mod oscillating;
pub(crate) mod pairs;
pub(crate) mod polygon;
pub(crate) mod rectangle;
pub(crate) mod round;
pub(crate) mod strip;
mod uniform;
pub(crate) mod via;
mod window;

use std::any::Any;
use std::sync::Arc;

pub(crate) use block::{Block, BlockErrors, MissedInductance};
pub(crate) use density::{Exact, Piece, Region};
pub(crate) use edge::Edge;
pub(crate) use element::{Element, Placement, Role};
use faer::MatMut;
pub(crate) use kernel::{Component, Coupling, Kernel, RadialGrid};
pub(crate) use uniform::UniformBasis;
pub(crate) use window::Window;

use crate::lattice::{Order, Wavevector};
use crate::linear::{Integrals, Stencil};
use crate::math::{C64, Vec2};
use crate::structure::load::LoadFootprint;

/// What the error estimate needs to know of a function.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Grade {
    /// Whether it carries no charge, or one that holds no energy of its own.
    pub is_loop: bool,
    /// Whether the level before lacks it.
    pub is_fine: bool,
}

/// A number of functions, at this level and at the one before.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Count {
    pub fine: usize,
    pub coarse: usize,
}

/// Each function's flux through a load, in parts: the flux of its copy at each of some lattice vectors.
pub(crate) type PortVector = Vec<(Vec2, Vec<f64>)>;

/// The functions on one shape, or on all polygons of a sheet.
pub(crate) trait Basis: Any + Send + Sync {
    /// One for each function.
    fn grades(&self) -> &[Grade];

    /// Writes F along k̂ in row 2i and along ẑ × k̂ in row 2i + 1, for harmonic i; one column per function.
    fn transform(&self, orders: &[Order], waves: &[Wavevector], out: MatMut<'_, C64>);

    /// Its functions in closed form, if it has them.
    fn exact(&self) -> Option<&dyn Exact> {
        None
    }

    /// Σ cₙ fₙ at a point measured from the centre, or None outside the shape.
    fn field(&self, coefficients: &[C64], point: Vec2) -> Option<[C64; 2]> {
        self.exact()?.density(coefficients, point).map(|[_, x, y]| [x, y])
    }

    /// Σ cₙ fₙ and its divergence, on quadrilaterals that are measured from the centre. `phase` gives that of the copy at a
    /// lattice vector. There are none if its functions lie on no shape.
    fn pieces(&self, coefficients: &[C64], _phase: &dyn Fn(Vec2) -> C64) -> Vec<Piece> {
        self.exact().map_or_else(Vec::new, |exact| exact.fitted(coefficients))
    }

    /// The flux through a load, whose place is measured from the centre. None if the basis cannot resolve a load.
    fn port_vector(&self, load: &LoadFootprint) -> Option<PortVector>;

    /// The stencils of a sparse factor between some of its functions, if those are local.
    fn stencils(&self, _functions: &[usize]) -> Option<Vec<Stencil>> {
        None
    }

    /// A way to transform sums of its functions up to a wavenumber, where that is quicker than function by function.
    fn on_a_grid(&self, _reach: f64, _digits: f64) -> Option<polygon::DensityGrid> {
        None
    }

    /// ∫ fₘ·fₙ dA, which diverges on an edge and stops at this distance from it. None if the basis cannot follow the
    /// current of real metal.
    fn gram(&self, stopping_distance: f64) -> Option<Arc<dyn Integrals>>;
}
