//! The system as it is: every function is an unknown.

use faer::Mat;

use super::{LinearSolver, Pair, Residual, SiteGroup, Subspace, Table, Trial, bytes_to_solve};
use crate::error::Budget;
use crate::{Monitor, Result};

pub(crate) struct Dense {
    tables: Vec<Table>,
    bytes: f64,
}

impl Dense {
    /// Each pair comes with the groups of its sites. The blocks have so many functions.
    pub fn new(
        pairs: &[Pair],
        groups: Vec<Vec<SiteGroup>>,
        sizes: &[usize],
        budget: &Budget,
    ) -> Result<Self> {
        let bytes = Self::bytes_for(pairs, &groups, sizes);
        budget.check(bytes, || format!("the matrices of {} unknowns", sizes.iter().sum::<usize>()))?;
        let table =
            |(pair, groups): (&Pair, _)| Table::whole(pair, groups, pair.blocks.map(|block| sizes[block]));
        Ok(Self { tables: pairs.iter().zip(groups).map(table).collect(), bytes })
    }

    /// What that would take.
    pub fn bytes_for(pairs: &[Pair], groups: &[Vec<SiteGroup>], sizes: &[usize]) -> f64 {
        let entries = |(pair, groups): (&Pair, &Vec<SiteGroup>)| {
            (groups.len() * pair.terms) as f64
                * pair.blocks.iter().map(|&block| sizes[block] as f64).product::<f64>()
        };
        8.0 * pairs.iter().zip(groups).map(entries).sum::<f64>() + bytes_to_solve(sizes.iter().sum())
    }
}

impl LinearSolver for Dense {
    fn subspace(&self, _: usize) -> Option<&Subspace> {
        None
    }

    fn bytes(&self) -> f64 {
        self.bytes
    }

    fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// The solution is exact, so no function is left with a residual.
    fn residual(&self, _: usize, rest: Mat<f64>, _: &Trial<'_>) -> Residual {
        std::array::from_fn(|_| Mat::zeros(0, rest.ncols()))
    }

    fn enrich(&mut self, _: &[Residual], _: f64, _: &Monitor) -> Result<()> {
        Ok(())
    }
}
