//! The integrals T(R) between two bases, for each copy R of the second within range and each of some real kernels.
//!
//! Any two bases can be summed from their transforms (`spectral`). Pairs that have a quicker way are recognised here
//! and nowhere else: round shapes, parallel rectangles, and polygons, which are integrated in space.

mod around;
mod blocks;
mod curved;
mod distant;
mod expansion;
mod gaussians;
pub(crate) mod moments;
mod operator;
mod planner;
mod radial;
mod rectangle;
mod round;
mod separable;
mod spectral;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use around::{Fields, Rings};
use faer::{Mat, MatRef};
pub(crate) use gaussians::{Acts, Gaussians};
pub(super) use operator::gram;

use super::polygon::PolygonBasis;
use super::{Basis, Coupling};
use crate::error::Budget;
use crate::lattice::{Lattice, Order};
use crate::math::Vec2;
use crate::math::linalg::add_product;
use crate::{Monitor, Result};

/// A site by its place in [`Integrals::sites`], and whether its matrix is transposed, which gives that of −R.
pub(crate) type Site = (usize, bool);

/// The matrices T(R) of several kernels. Between a basis and itself, only one of R and −R is listed.
pub(crate) trait Integrals: Any + Send + Sync {
    fn sites(&self) -> &[Vec2];

    /// The sum of one kernel's matrices at these sites, times x; without x, the sum itself.
    fn apply(&self, kernel: usize, sites: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64>;

    /// Adds that sum between a range of functions to `out`, in single precision.
    fn add_section(
        &self,
        kernel: usize,
        sites: &[Site],
        range: Range<usize>,
        scale: f64,
        out: &mut Mat<f32>,
    ) {
        let whole = self.apply(kernel, sites, None);
        faer::zip!(out, whole.get(range.clone(), range))
            .for_each(|faer::unzip!(out, t)| *out += (scale * *t) as f32);
    }

    fn bytes(&self) -> f64;
}

/// Integrals that are held whole, as [`Coupling`] lays them out.
struct Dense {
    sites: Vec<Vec2>,
    rows: usize,
    values: Mat<f64>,
}

impl Integrals for Dense {
    fn sites(&self) -> &[Vec2] {
        &self.sites
    }

    fn apply(&self, kernel: usize, sites: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64> {
        let matrix = |&(site, transposed): &Site| {
            let values = self.values.col_as_slice(kernel + site * self.values.ncols() / self.sites.len());
            let matrix = MatRef::from_column_major_slice(values, self.rows, values.len() / self.rows);
            if transposed { matrix.transpose() } else { matrix }
        };
        let (rows, columns) = matrix(&sites[0]).shape();
        let mut out = Mat::zeros(rows, x.map_or(columns, |x| x.ncols()));
        for matrix in sites.iter().map(matrix) {
            match x {
                Some(x) => add_product(out.as_mut(), 1.0, matrix, x),
                None => out += matrix,
            }
        }
        out
    }

    fn bytes(&self) -> f64 {
        8.0 * (self.values.nrows() * self.values.ncols()) as f64
    }
}

/// Integrals from their values at each site: a column for each kernel, which holds a matrix of so many `rows`.
pub(crate) fn dense(sites: Vec<(Vec2, Mat<f64>)>, rows: usize) -> Arc<dyn Integrals> {
    let (length, kernels) = sites[0].1.shape();
    let mut values = Mat::zeros(length, kernels * sites.len());
    sites
        .iter()
        .enumerate()
        .for_each(|(index, own)| values.subcols_mut(index * kernels, kernels).copy_from(&own.1));
    Arc::new(Dense { sites: sites.into_iter().map(|own| own.0).collect(), rows, values })
}

/// The integrals of some bases on one mesh against the fields about a via, as [`around::couple`] gives them.
pub(crate) fn around(
    bases: &[&dyn Basis],
    center: Vec2,
    rings: (&Rings, f64),
    fields: (&[Fields], usize),
    monitor: &Monitor,
) -> Result<Vec<BTreeMap<Order, Mat<f64>>>> {
    let spaces = bases
        .iter()
        .map(|&basis| &*InSpace::of(basis, basis).expect("sheets beside vias are polygons").0.space);
    around::couple(&spaces.collect::<Vec<_>>(), center, rings, fields, monitor)
}

/// The potentials, by one of a basis's own kernels and with all cells in phase, of the charges that no function of it holds
/// alone: those of its `sinks` and at its seams. There is a column for each.
pub(crate) fn loose_charges(
    basis: &dyn Basis,
    sinks: Option<&dyn Basis>,
    integrals: &dyn Integrals,
    kernel: usize,
) -> Mat<f64> {
    let none = || Mat::zeros(basis.grades().len(), 0);
    let Some(InSpace(own, other)) = InSpace::of(basis, sinks.unwrap_or(basis)) else { return none() };
    let charges = own.loose_charges(sinks.map(|_| other));
    let between = InSpace(own, &charges).reusing(integrals).filter(|between| !between.sites().is_empty());
    between.map_or_else(none, |between| {
        between.apply(kernel, &Vec::from_iter((0..between.sites().len()).map(|site| (site, false))), None)
    })
}

fn both<'a, B: Basis>(a: &'a dyn Basis, b: &'a dyn Basis) -> Option<(&'a B, &'a B)> {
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
    let values = special.unwrap_or_else(|| spectral::couple(a, b, lattice, coupling))?;
    Ok(Arc::new(Dense { sites, rows: a.grades().len(), values }))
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
pub(crate) fn in_space(
    jobs: &[Job<'_>],
    budget: &Budget,
    monitor: &Monitor,
) -> Result<Vec<Arc<dyn Integrals>>> {
    Ok(blocks::couple(jobs, budget, monitor)?.into_iter().map(|operator| Arc::new(operator) as _).collect())
}
