//! Linear algebra on a matrix that is a sum of constant real matrices with varying weights. It knows no physics.
//!
//! The unknowns fall into blocks. Between two blocks, a [`Pair`] holds a matrix T(R, p) for each of some sites R and
//! terms p, and at any one point they add up to
//!
//! M = Σ_R Σₚ phase(R) cₚ T(R, p).
//!
//! A [`LinearSolver`] decides on which unknowns that system is solved: on all of them ([`Dense`]), or on a subspace of
//! each large block that grows until the residual is small ([`Reduced`]).

mod dense;
mod integrals;
mod moved;
mod reduced;
mod table;
mod tiles;

use std::sync::Arc;

pub(crate) use dense::Dense;
use faer::{Mat, MatRef};
pub(crate) use integrals::{Integrals, Pair, Sections, Site, StoredIntegrals};
pub(crate) use moved::Moved;
pub(crate) use reduced::{CLASSES, Preconditioner, Reduced, Stencil, Subspace};
pub(crate) use table::{PairWeights, SiteGroup, Table};
pub(crate) use tiles::{Tile, Tiles};

use crate::math::C64;
use crate::{Monitor, Result};

/// A block's residual in each class of its functions, in the coordinates in which its preconditioner is the identity.
/// Each source has a column for its real part and one for its imaginary part.
pub(crate) type Residual = [Mat<f64>; CLASSES];

/// The solutions for some sources, and the weights of the system that they solve.
pub(crate) struct Trial<'a> {
    /// For each pair.
    pub weights: &'a [PairWeights],
    /// The first unknown of each block.
    pub starts: &'a [usize],
    /// A column for each source.
    pub unknowns: MatRef<'a, C64>,
}

/// What the threads take to assemble and factor a matrix between so many unknowns.
pub(crate) fn bytes_to_solve(unknowns: usize) -> f64 {
    // The matrix, one view of it, and the sums of a table.
    const BYTES_OF_AN_ENTRY: f64 = 64.0;
    BYTES_OF_AN_ENTRY * (unknowns as f64).powi(2) * crate::parallel::threads() as f64
}

/// A way to bring a system down to the dense matrix that is factored at each point.
pub(crate) trait LinearSolver: Send + Sync {
    /// The combinations of a block's functions that are its unknowns. None if each function is one.
    fn subspace(&self, block: usize) -> Option<&Subspace>;

    /// What it holds beside the pairs' own integrals.
    fn bytes(&self) -> f64;

    /// Each pair's matrices on the unknowns.
    fn tables(&self) -> &[Table];

    /// Its tables for some pairs that stand for its own, on the same unknowns.
    fn moved(
        &self,
        before: &[Pair],
        pairs: &[Pair],
        groups: Vec<Vec<SiteGroup>>,
        sizes: &[usize],
    ) -> Result<Moved> {
        let subspaces: Vec<_> =
            (0..sizes.len()).map(|block| self.subspace(block).map(Subspace::frozen)).collect();
        let table = |(pair, groups): &(&Pair, Vec<SiteGroup>)| {
            let is_it =
                |known: &Pair| known.blocks == pair.blocks && Arc::ptr_eq(&known.integrals, &pair.integrals);
            Ok(match before.iter().position(is_it) {
                Some(known) => self.tables()[known].clone(),
                None => {
                    let vectors = pair.blocks.map(|block| subspaces[block].as_ref().map(Subspace::vectors));
                    Table::projected(pair, groups.clone(), pair.blocks.map(|block| sizes[block]), vectors)
                }
            })
        };
        let tables = crate::parallel::map(&Vec::from_iter(pairs.iter().zip(groups)), table)?;
        Ok(Moved { subspaces, tables })
    }

    /// The residual that a trial leaves on all functions of a block that has a subspace. `rest` is that residual without
    /// the pairs' share, in real and imaginary columns.
    fn residual(&self, block: usize, rest: Mat<f64>, trial: &Trial<'_>) -> Residual;

    /// Grows each subspace by the directions of its residual whose energy is above `least`. The residuals are those of
    /// the blocks that have a subspace, in order.
    fn enrich(&mut self, residuals: &[Residual], least: f64, monitor: &Monitor) -> Result<()>;
}
