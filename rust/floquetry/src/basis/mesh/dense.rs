//! The dense algebra of the reduction: Cholesky factors, random sketches and principal components.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatRef};

use crate::math::linalg::{hermitian_eigen, product};
use crate::math::scrambled;
use crate::{Error, Result, parallel};

/// An energy matrix A = C Cᵀ. In the coordinates y = Cᵀ x the energy is |y|².
pub(super) struct Energy(Mat<f64>);

impl Energy {
    /// The matrix only chooses functions, so if quadrature has left it indefinite its diagonal may be raised.
    pub fn new(matrix: &Mat<f64>) -> Result<Self> {
        let n = matrix.nrows();
        for boost in [1.0, 1.003, 1.02, 1.1, 2.0] {
            let mut factor = matrix.clone();
            (0..n).for_each(|i| factor[(i, i)] *= boost);
            let done = parallel::dense((n as f64).powi(3) / 3.0, |par| {
                let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(n, par, Default::default()));
                let stack = MemStack::new(&mut memory);
                cholesky_in_place(factor.as_mut(), Default::default(), par, stack, Default::default()).is_ok()
            });
            if done {
                (0..n).for_each(|column| factor.col_as_slice_mut(column)[..column].fill(0.0));
                return Ok(Self(factor));
            }
        }
        Err(Error::NoSolution(
            "a sheet's mesh is degenerate; simplify the finest details of its outline".into(),
        ))
    }

    fn flops(&self, b: &Mat<f64>) -> f64 {
        (self.0.nrows() * self.0.nrows() * b.ncols()) as f64
    }

    /// C⁻¹ b: the coordinates of the response to a drive.
    pub fn respond(&self, mut b: Mat<f64>) -> Mat<f64> {
        parallel::dense(self.flops(&b), |par| {
            solve_lower_triangular_in_place(self.0.as_ref(), b.as_mut(), par)
        });
        b
    }

    /// C⁻ᵀ y: the function with these coordinates.
    pub fn function(&self, mut y: Mat<f64>) -> Mat<f64> {
        parallel::dense(self.flops(&y), |par| {
            solve_upper_triangular_in_place(self.0.transpose(), y.as_mut(), par)
        });
        y
    }

    /// A⁻¹ b
    pub fn solve(&self, b: Mat<f64>) -> Mat<f64> {
        self.function(self.respond(b))
    }

    /// Cᵀ x
    pub fn coordinates(&self, x: &Mat<f64>) -> Mat<f64> {
        product(self.0.transpose(), x.as_ref())
    }
}

/// X ← X + Xᵀ, in blocks that fit the cache.
pub(super) fn add_transpose(matrix: &mut Mat<f64>) {
    const BLOCK: usize = 32;
    let n = matrix.nrows();
    for (j, i) in (0..n).step_by(BLOCK).flat_map(|j| (j..n).step_by(BLOCK).map(move |i| (j, i))) {
        let (rows, columns) = (i..n.min(i + BLOCK), j..n.min(j + BLOCK));
        let sum =
            matrix.get(rows.clone(), columns.clone()) + matrix.get(columns.clone(), rows.clone()).transpose();
        matrix.get_mut(rows.clone(), columns.clone()).copy_from(&sum);
        matrix.get_mut(columns, rows).copy_from(sum.transpose());
    }
}

pub(super) fn join(rows: usize, parts: &[Mat<f64>]) -> Mat<f64> {
    let columns: Vec<&[f64]> = parts.iter().flat_map(|m| (0..m.ncols()).map(|j| m.col_as_slice(j))).collect();
    Mat::from_fn(rows, columns.len(), |i, j| columns[j][i])
}

pub(super) fn scale_columns(mut matrix: Mat<f64>, scale: impl Fn(usize) -> f64) -> Mat<f64> {
    for column in 0..matrix.ncols() {
        let scale = scale(column);
        matrix.col_as_slice_mut(column).iter_mut().for_each(|value| *value *= scale);
    }
    matrix
}

/// Fixed noise N for which N Nᵀ is about the identity.
pub(super) fn noise(rows: usize, columns: usize) -> Mat<f64> {
    Mat::from_fn(rows, columns, |i, j| scrambled(i + j * rows).re * (2.0 / columns as f64).sqrt())
}

/// At most `most` columns with about the same principal components.
pub(super) fn sketch(matrix: Mat<f64>, most: usize) -> Mat<f64> {
    if matrix.ncols() <= most {
        matrix
    } else {
        product(matrix.as_ref(), noise(matrix.ncols(), most).as_ref())
    }
}

/// Orthonormal principal components, with their strengths, which fall and are at most one.
pub(super) struct Components {
    pub vectors: Mat<f64>,
    pub strengths: Vec<f64>,
}

impl Components {
    pub fn new(snapshots: MatRef<'_, f64>, threshold: f64, most: usize) -> Result<Self> {
        if snapshots.ncols().min(snapshots.nrows()) == 0 {
            return Ok(Self { vectors: Mat::zeros(snapshots.nrows(), 0), strengths: Vec::new() });
        }
        let (values, mixes) = hermitian_eigen(product(snapshots.transpose(), snapshots).as_ref())?;
        let least = (threshold * threshold).max(1e-13 * values[values.len() - 1]);
        let kept: Vec<usize> =
            (0..values.len()).rev().take_while(|&i| values[i] > least).take(most).collect();
        let mixes =
            Mat::from_fn(values.len(), kept.len(), |i, j| mixes[(i, kept[j])] / values[kept[j]].sqrt());
        let strengths = kept.iter().map(|&i| values[i].sqrt().min(1.0)).collect();
        Ok(Self { vectors: product(snapshots, mixes.as_ref()), strengths })
    }

    pub fn weighted(&self) -> Mat<f64> {
        scale_columns(self.vectors.clone(), |column| self.strengths[column])
    }
}
