//! The integrals T(R) between two bases, for each copy R of the second within range and each of some real kernels.
//!
//! Any two bases can be summed from their transforms (`spectral`). Pairs that have a quicker way are recognised here
//! and nowhere else: round shapes, parallel rectangles, a small round shape beside a mesh, and polygons, which are integrated in space.

mod around;
mod blocks;
mod curved;
mod distant;
mod expansion;
mod gaussians;
pub(crate) mod moments;
mod operator;
mod planner;
mod polar;
mod radial;
mod rectangle;
mod round;
mod sampled;
mod separable;
mod spectral;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub(crate) use around::{Around, Fields, Rings};
use faer::Mat;
pub(crate) use gaussians::{Acts, Gaussians};
pub(super) use operator::gram;

use super::polygon::PolygonBasis;
use super::{Basis, Coupling};
use crate::error::Budget;
use crate::lattice::{Lattice, Order};
use crate::linear::{Integrals, Site, StoredIntegrals};
use crate::math::Vec2;
use crate::{Monitor, Result};

/// The integrals of one exact basis, or of some bases on one mesh, against the fields about a via. For each basis they are
/// those with the via's copy at each site within reach, with a column for each function.
pub(crate) fn around(
    bases: &[&dyn Basis],
    lattice: &Lattice,
    fields: &Around<'_>,
    monitor: &Monitor,
) -> Result<Vec<BTreeMap<Order, Mat<f64>>>> {
    if let Some(exact) = bases[0].exact() {
        return Ok(vec![sampled::couple(exact, bases[0].grades().len(), lattice, fields, monitor)?]);
    }
    let spaces = bases
        .iter()
        .map(|&basis| &*InSpace::of(basis, basis).expect("any other basis on a shape is a mesh").0.space);
    around::couple(&spaces.collect::<Vec<_>>(), fields, monitor)
}

/// The potentials, by one of a basis's own kernels and with all cells in phase, of the charges that no function of it holds
/// alone: those of its `attachments` and at its seams. There is a column for each.
pub(crate) fn loose_charges(
    basis: &dyn Basis,
    attachments: Option<&dyn Basis>,
    integrals: &dyn Integrals,
    kernel: usize,
) -> Mat<f64> {
    let none = || Mat::zeros(basis.grades().len(), 0);
    let Some(InSpace(mesh, other)) = InSpace::of(basis, attachments.unwrap_or(basis)) else { return none() };
    let charges = mesh.loose_charges(attachments.map(|_| other));
    let between = InSpace(mesh, &charges).reusing(integrals).filter(|between| !between.sites().is_empty());
    between.map_or_else(none, |between| {
        between.apply(kernel, &Vec::from_iter((0..between.sites().len()).map(Site::plain)), None)
    })
}

/// The cells in which a basis on a mesh has its parts.
pub(crate) fn cells_of(basis: &dyn Basis) -> BTreeSet<Order> {
    let spaces = InSpace::of(basis, basis).map(|bases| &bases.0.space).into_iter();
    spaces
        .flat_map(|space| space.parts.iter().map(|part| space.mesh.lattice.nearest_site(part.shift)))
        .collect()
}

fn both<'a, A: Basis, B: Basis>(a: &'a dyn Basis, b: &'a dyn Basis) -> Option<(&'a A, &'a B)> {
    (a as &dyn Any).downcast_ref().zip((b as &dyn Any).downcast_ref())
}

/// The integrals for kernels that are given in k, with a copy at each of the `sites`.
pub(crate) fn in_spectrum(
    [a, b]: [&dyn Basis; 2],
    lattice: &Lattice,
    sites: Vec<Vec2>,
    coupling: &Coupling<'_>,
) -> Result<Arc<dyn Integrals>> {
    let special = both(a, b).map(|(a, b)| round::couple(a, b, coupling));
    let special = special.or_else(|| both(a, b).and_then(|(a, b)| rectangle::couple(a, b, coupling)));
    let special =
        special.or_else(|| both(a, b).and_then(|(round, mesh)| polar::couple(round, mesh, true, coupling)));
    let special =
        special.or_else(|| both(a, b).and_then(|(mesh, round)| polar::couple(round, mesh, false, coupling)));
    let values = special.unwrap_or_else(|| spectral::couple(a, b, lattice, coupling))?;
    Ok(Arc::new(StoredIntegrals::new(sites, a.grades().len(), values)))
}

/// Two bases that are integrated in space, against [`Gaussians`].
pub(crate) struct InSpace<'a>(&'a PolygonBasis, &'a PolygonBasis);

impl<'a> InSpace<'a> {
    pub fn of(a: &'a dyn Basis, b: &'a dyn Basis) -> Option<Self> {
        both(a, b).map(|(a, b)| Self(a, b))
    }

    /// The integrals of the two, from those of other bases on the same meshes.
    pub fn reusing(&self, integrals: &dyn Integrals) -> Option<Arc<dyn Integrals>> {
        let known: &operator::Operator = (integrals as &dyn Any).downcast_ref()?;
        Some(Arc::new(known.between([&self.0.space, &self.1.space])))
    }
}

/// Two such bases with their kernels.
pub(crate) struct Job<'a> {
    pub bases: InSpace<'a>,
    /// From the first centre to the second; None between a basis and itself.
    pub offset: Option<Vec2>,
    pub kernels: &'a Gaussians,
}

/// The integrals of all pairs at once, since those on equal meshes share their tables. Their Gaussians must start alike.
///
/// They are refused before any is taken, unless the `budget` has room for them and for the bytes that are `to_come`.
pub(crate) fn in_space(
    jobs: &[Job<'_>],
    budget: &Budget,
    to_come: f64,
    monitor: &Monitor,
) -> Result<Vec<Arc<dyn Integrals>>> {
    Ok(blocks::couple(jobs, budget, to_come, monitor)?
        .into_iter()
        .map(|operator| Arc::new(operator) as _)
        .collect())
}
