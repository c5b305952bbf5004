//! The constant matrices between two blocks of unknowns.

use std::any::Any;
use std::sync::Arc;

use faer::{Mat, MatRef};

use crate::math::Vec2;
use crate::math::linalg::add_product;

/// One of the sites of some [`Integrals`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Site {
    /// Its place in [`Integrals::sites`].
    pub index: usize,
    /// The transposed matrix is that of the opposite site, −R, with the two blocks exchanged.
    pub is_transposed: bool,
}

impl Site {
    pub fn plain(index: usize) -> Self {
        Self { index, is_transposed: false }
    }

    pub fn transposed_if(self, flips: bool) -> Self {
        Self { is_transposed: self.is_transposed != flips, ..self }
    }
}

/// Adds a multiple of a symmetric matrix between some functions to the lower triangle of another, in single precision.
pub(crate) type Sections<'a> = Box<dyn Fn(&[usize], f64, &mut Mat<f32>) + Sync + 'a>;

/// The matrices T(R, p) of several kernels p. Between a block and itself, only one of R and −R is listed.
pub(crate) trait Integrals: Any + Send + Sync {
    fn sites(&self) -> &[Vec2];

    /// The sum of one kernel's matrices at these sites, times x; without x, the sum itself.
    fn apply(&self, kernel: usize, sites: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64>;

    /// The same for each of the first so many kernels.
    fn apply_terms(&self, terms: usize, sites: &[Site], x: MatRef<'_, f64>) -> Vec<Mat<f64>> {
        (0..terms).map(|term| self.apply(term, sites, Some(x))).collect()
    }

    /// The sum over the first kernels of each one's matrices times vectors of its own.
    fn apply_sum(&self, sites: &[Site], xs: &[Mat<f64>]) -> Mat<f64> {
        let terms = xs.iter().enumerate().map(|(term, x)| self.apply(term, sites, Some(x.as_ref())));
        terms.reduce(|sum, term| sum + term).expect("a pair has terms")
    }

    /// The sum of one kernel's matrices at these sites, between a block and itself, to be read section by section.
    fn sections(&self, kernel: usize, sites: &[Site]) -> Sections<'_> {
        let whole = self.apply(kernel, sites, None);
        Box::new(move |functions, scale, out| {
            for (column, &from) in functions.iter().enumerate() {
                for (row, &to) in functions.iter().enumerate().skip(column) {
                    out[(row, column)] += (scale * whole[(to, from)]) as f32;
                }
            }
        })
    }
}

/// The integrals between two blocks, of which the first does not come after the second.
#[derive(Clone)]
pub(crate) struct Pair {
    pub blocks: [usize; 2],
    pub integrals: Arc<dyn Integrals>,
    /// The first so many kernels are terms of the matrix.
    pub terms: usize,
    /// The matrix from the first block to the second is the transpose times this sign.
    pub mirror_sign: f64,
}

impl Pair {
    /// Whether it lies between a block and itself.
    pub fn is_diagonal(&self) -> bool {
        self.blocks[0] == self.blocks[1]
    }
}

/// Integrals that are held whole.
pub(crate) struct StoredIntegrals {
    sites: Vec<Vec2>,
    rows: usize,
    /// Each column holds one matrix of so many `rows`, by columns. They run over the kernels for each site in turn.
    values: Mat<f64>,
}

impl StoredIntegrals {
    /// Column `kernel + site · kernels` of the `values` holds one matrix.
    pub fn new(sites: Vec<Vec2>, rows: usize, values: Mat<f64>) -> Self {
        Self { sites, rows, values }
    }

    fn matrix(&self, kernel: usize, site: Site) -> MatRef<'_, f64> {
        let values = self.values.col_as_slice(kernel + site.index * self.values.ncols() / self.sites.len());
        let matrix = MatRef::from_column_major_slice(values, self.rows, values.len() / self.rows);
        if site.is_transposed { matrix.transpose() } else { matrix }
    }
}

impl Integrals for StoredIntegrals {
    fn sites(&self) -> &[Vec2] {
        &self.sites
    }

    fn apply(&self, kernel: usize, sites: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64> {
        let (rows, columns) = self.matrix(kernel, sites[0]).shape();
        let mut out = Mat::zeros(rows, x.map_or(columns, |x| x.ncols()));
        for matrix in sites.iter().map(|&site| self.matrix(kernel, site)) {
            match x {
                Some(x) => add_product(out.as_mut(), 1.0, matrix, x),
                None => out += matrix,
            }
        }
        out
    }
}
