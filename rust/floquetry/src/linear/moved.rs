//! The unknowns of another solver, with the tables of a slightly different system. They never change.

use faer::Mat;

use super::{LinearSolver, Residual, Subspace, Table, Trial};
use crate::{Monitor, Result};

pub(crate) struct Moved {
    pub(super) subspaces: Vec<Option<Subspace>>,
    pub(super) tables: Vec<Table>,
}

impl LinearSolver for Moved {
    fn subspace(&self, block: usize) -> Option<&Subspace> {
        self.subspaces[block].as_ref()
    }

    fn bytes(&self) -> f64 {
        self.tables.iter().map(Table::bytes).sum()
    }

    fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// It is never solved, so it has none.
    fn residual(&self, _: usize, rest: Mat<f64>, _: &Trial<'_>) -> Residual {
        std::array::from_fn(|_| Mat::zeros(0, rest.ncols()))
    }

    fn enrich(&mut self, _: &[Residual], _: f64, _: &Monitor) -> Result<()> {
        Ok(())
    }
}
