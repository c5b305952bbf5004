//! A basis in its place in the stack.

use std::sync::Arc;

use faer::{Mat, MatMut};

use super::polygon::EdgeEnergy;
use super::{Basis, Block, BlockErrors, Component, Grade};
use crate::geometry::Footprint;
use crate::lattice::{Lattice, Order, Wavevector};
use crate::math::linalg::column_of;
use crate::math::{C64, J, Vec2};
use crate::media::TE;
use crate::structure::{AveragedPlane, Plane};

/// What an element's functions stand for. A foil has all three.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// The current on patches, or the field in apertures.
    Sheet,
    MagneticDipoles,
    /// They point along z, so their density is a scalar, which only TM waves meet.
    ElectricDipoles,
}

/// The unknowns of one shape: the field in an aperture, or the current injected by a patch (−η₀ J).
pub(crate) struct Element<B: ?Sized = dyn Basis> {
    /// Its sheet's place in the stack, its node on the line, and its distance from the front face.
    pub item: usize,
    pub node: usize,
    pub z: f64,
    pub aperture: bool,
    pub role: Role,
    pub center: Vec2,
    /// None for an averaged sheet, which meets the specular harmonic only.
    pub footprint: Option<Footprint>,
    pub basis: Arc<B>,
    /// The smallest length that its field has.
    pub finest: f64,
    pub errors: BlockErrors,
    /// The thickness of a foil over the width of its traces and gaps.
    pub closeness: f64,
    /// The energy on the edges of a foil or of real metal that its functions miss, at the highest frequency.
    pub missed: Option<Arc<EdgeEnergy>>,
    /// Where a mesh has its finest detail.
    pub finest_place: Option<Vec2>,
}

/// The symmetric map from the transforms of an element's basis to the amplitudes of harmonics.
pub(crate) struct Placement {
    scale: f64,
    /// For each harmonic. There are none if it lies at the origin.
    phases: Vec<C64>,
    aperture: bool,
}

impl Placement {
    pub fn apply(&self, mut values: MatMut<'_, C64>) {
        for column in 0..values.ncols() {
            let pairs = column_of(values.as_mut(), column).as_chunks_mut().0;
            for (harmonic, pair) in pairs.iter_mut().enumerate() {
                let [along, across] =
                    pair.map(|f| self.phases.get(harmonic).map_or(f, |phase| f * phase) * self.scale);
                *pair = if self.aperture { [along, -across] } else { [across, along] };
            }
        }
    }
}

impl Block for Element {
    fn grades(&self) -> &[Grade] {
        self.basis.grades()
    }

    fn errors(&self) -> BlockErrors {
        self.errors
    }

    fn imposes_voltage(&self) -> bool {
        self.aperture
    }

    fn frequency_power(&self, is_loop: bool) -> i32 {
        match self.role {
            Role::Sheet if is_loop => 1,
            Role::Sheet => -1,
            Role::MagneticDipoles | Role::ElectricDipoles => 0,
        }
    }

    fn missed_on_edges(&self) -> Option<&EdgeEnergy> {
        self.missed.as_deref()
    }
}

impl<B: Basis + ?Sized> Element<B> {
    pub fn new(
        plane: &Plane<'_>,
        center: Vec2,
        footprint: Footprint,
        basis: Arc<B>,
        finest: f64,
        errors: BlockErrors,
    ) -> Self {
        let Plane { item, node, z, sheet } = *plane;
        Self {
            item,
            node,
            z,
            aperture: sheet.imposes_voltage(),
            role: Role::Sheet,
            center,
            footprint: Some(footprint),
            basis,
            finest,
            errors,
            closeness: 0.0,
            missed: None,
            finest_place: None,
        }
    }

    pub fn averaged(plane: &AveragedPlane, basis: Arc<B>) -> Self {
        let AveragedPlane { item, node, z, .. } = *plane;
        let center = Vec2::zeros();
        let errors = BlockErrors::default();
        Self {
            item,
            node,
            z,
            aperture: false,
            role: Role::Sheet,
            center,
            footprint: None,
            basis,
            finest: f64::MAX,
            errors,
            closeness: 0.0,
            missed: None,
            finest_place: None,
        }
    }

    /// Whether it is a sheet's own current or field, and no layer of dipoles.
    pub fn is_sheet(&self) -> bool {
        self.role == Role::Sheet
    }

    /// Whether it has the functions of another, in the same place.
    pub fn is_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.basis, &other.basis) && self.center == other.center
    }

    /// The number of functions.
    pub fn size(&self) -> usize {
        self.basis.grades().len()
    }

    /// The component of the basis that drives a polarisation, and its sign: an aperture's field is ẑ × f.
    pub fn component(&self, pol: usize) -> (Component, f64) {
        match (self.aperture, pol == TE) {
            (true, true) | (false, false) => (Component::Along, 1.0),
            (true, false) => (Component::Across, -1.0),
            (false, true) => (Component::Across, 1.0),
        }
    }

    /// The sign that reciprocity gives a term between two elements: a slot's magnetic current mirrors with the
    /// opposite sign to a patch's electric current.
    pub fn reciprocity(&self, other: &Self) -> f64 {
        if self.aperture == other.aperture { 1.0 } else { -1.0 }
    }

    /// The amplitude that each function gives to each harmonic, with phases from an origin: row 2i + polarisation.
    pub fn project(
        &self,
        lattice: &Lattice,
        origin: Vec2,
        orders: &[Order],
        waves: &[Wavevector],
        mut out: MatMut<'_, C64>,
    ) {
        self.basis.transform(orders, waves, out.as_mut());
        self.placement(lattice, origin, waves).apply(out);
    }

    /// What takes the transforms of its basis to those amplitudes.
    pub fn placement(&self, lattice: &Lattice, origin: Vec2, waves: &[Wavevector]) -> Placement {
        let phase = |wave: &Wavevector| (J * wave.dot(self.center - origin)).exp();
        let phases = if self.center == origin { Vec::new() } else { waves.iter().map(phase).collect() };
        Placement { scale: lattice.area().sqrt().recip(), phases, aperture: self.aperture }
    }

    /// [`Self::project`] as a matrix.
    pub fn spectrum(&self, lattice: &Lattice, orders: &[Order], waves: &[Wavevector]) -> Mat<C64> {
        let mut out = Mat::zeros(2 * waves.len(), self.size());
        self.project(lattice, Vec2::zeros(), orders, waves, out.as_mut());
        out
    }

    /// The unknown field at any point of the sheet, or None outside the shape and its copies.
    pub fn field(&self, lattice: &Lattice, kt: Vec2, coefficients: &[C64], point: Vec2) -> Option<[C64; 2]> {
        let local = point - self.center;
        // Functions that cross a seam overlap their copies.
        let in_copy = |site| {
            let shift = lattice.site(site);
            let phase = C64::cis(-kt.dot(&shift)) * lattice.area().sqrt();
            Some(self.basis.field(coefficients, local - shift)?.map(|value| value * phase))
        };
        let sites = lattice.sites_within(-local, self.footprint.as_ref()?.radius());
        let [x, y] = sites.into_iter().filter_map(in_copy).reduce(|a, b| [a[0] + b[0], a[1] + b[1]])?;
        Some(if self.aperture { [-y, x] } else { [x, y] })
    }
}
