//! Dense linear algebra on faer. Use these wrappers: faer's own front end would start rayon's global pool,
//! which hangs in a forked child.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::linalg::{evd, svd, triangular_solve};
use faer::perm::PermRef;
use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use nalgebra::DMatrix;

use super::C64;
use super::contour::Scaled;
use crate::{Error, Result, parallel};

/// faer's view of a nalgebra matrix.
pub(crate) fn view<T>(matrix: &DMatrix<T>) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(matrix.data.as_slice(), matrix.nrows(), matrix.ncols())
}

/// A column of a column-major matrix as a slice, which loops far faster than indexing.
pub(crate) fn column_of<T>(matrix: MatMut<'_, T>, index: usize) -> &mut [T] {
    matrix.col_mut(index).try_as_col_major_mut().expect("the matrix is column-major").as_slice_mut()
}

pub(crate) fn bytes_of<T>(matrix: &Mat<T>) -> f64 {
    (size_of::<T>() * matrix.nrows() * matrix.ncols()) as f64
}

pub(crate) fn to_nalgebra(matrix: MatRef<'_, C64>) -> DMatrix<C64> {
    DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// Some rows and columns of a matrix; None stands for all.
pub(crate) fn gather(of: MatRef<'_, C64>, rows: Option<&[usize]>, columns: Option<&[usize]>) -> Mat<C64> {
    let mut out =
        Mat::zeros(rows.map_or(of.nrows(), <[usize]>::len), columns.map_or(of.ncols(), <[usize]>::len));
    for j in 0..out.ncols() {
        let column = of.col(columns.map_or(j, |columns| columns[j]));
        let out = out.col_as_slice_mut(j);
        let column = column.try_as_col_major().expect("the matrix is column-major").as_slice();
        match rows {
            Some(rows) => out.iter_mut().zip(rows).for_each(|(out, &i)| *out = column[i]),
            None => out.copy_from_slice(column),
        }
    }
    out
}

/// A tall matrix is applied to a few vectors by so many columns at a time, which memory can stream.
const PANEL: usize = 64;

/// out += scale · a b
pub(crate) fn add_product<T: ComplexField>(
    mut out: MatMut<'_, T>,
    scale: T,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
) {
    let is_stream = b.ncols() <= 32 && a.row_stride() == 1 && a.nrows() >= 512 && a.ncols() > 4 * PANEL;
    let step = if is_stream { PANEL } else { usize::MAX };
    parallel::dense(flops::<T>(a.nrows(), a.ncols(), b.ncols()), |par| {
        for first in (0..a.ncols()).step_by(step) {
            let count = step.min(a.ncols() - first);
            let a = a.subcols(first, count);
            let b = b.subrows(first, count);
            faer::linalg::matmul::matmul(out.as_mut(), Accum::Add, a, b, scale.clone(), par);
        }
    });
}

/// a b
pub(crate) fn product<T: ComplexField>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    add_product(out.as_mut(), T::one_impl(), a, b);
    out
}

fn flops<T: ComplexField>(m: usize, k: usize, n: usize) -> f64 {
    (if T::IS_REAL { 2.0 } else { 8.0 }) * m as f64 * k as f64 * n as f64
}

/// P A = L U, with partial pivoting.
pub(crate) struct Lu {
    factors: Mat<C64>,
    forward: Vec<usize>,
    inverse: Vec<usize>,
    swaps: usize,
}

impl Lu {
    pub(crate) fn new(mut factors: Mat<C64>) -> Self {
        let n = factors.nrows();
        let mut forward = vec![0; n];
        let mut inverse = vec![0; n];
        let swaps = parallel::dense(flops::<C64>(n, n, n) / 12.0, |par| {
            let scratch = factor::lu_in_place_scratch::<usize, C64>(n, n, par, Default::default());
            let mut memory = MemBuffer::new(scratch);
            let stack = MemStack::new(&mut memory);
            factor::lu_in_place(factors.as_mut(), &mut forward, &mut inverse, par, stack, Default::default())
                .0
                .transposition_count
        });
        Self { factors, forward, inverse, swaps }
    }

    pub(crate) fn determinant(&self) -> Scaled {
        let sign = C64::from(if self.swaps.is_multiple_of(2) { 1.0 } else { -1.0 });
        self.factors.diagonal().column_vector().iter().fold(sign.into(), |total, &pivot| total * pivot.into())
    }

    /// A⁻¹ b. A singular matrix gives values that are not finite.
    pub(crate) fn solve(&self, b: Mat<C64>) -> Mat<C64> {
        self.solve_either(b, false)
    }

    /// The same, or A⁻ᵀ b.
    fn solve_either(&self, mut b: Mat<C64>, is_transposed: bool) -> Mat<C64> {
        let n = self.factors.nrows();
        parallel::dense(flops::<C64>(n, n, b.ncols()), |par| {
            let mut memory = MemBuffer::new(solve::solve_in_place_scratch::<usize, C64>(n, b.ncols(), par));
            let order = PermRef::new_checked(&self.forward, &self.inverse, n);
            let lu = self.factors.as_ref();
            let stack = MemStack::new(&mut memory);
            match is_transposed {
                true => solve::solve_transpose_in_place(lu, lu, order, b.as_mut(), par, stack),
                false => solve::solve_in_place(lu, lu, order, b.as_mut(), par, stack),
            }
        });
        b
    }
}

/// An LU of a matrix whose diagonal is first scaled to one, since loops and charges differ by (kL)².
pub(crate) struct Balanced {
    lu: Lu,
    /// 1/√|Aᵢᵢ|
    pub scales: Vec<f64>,
}

impl Balanced {
    pub(crate) fn new(mut matrix: Mat<C64>) -> Self {
        let scale = |i: usize| Some(matrix[(i, i)].l1_norm().sqrt().recip()).filter(|s| s.is_finite());
        let scales: Vec<f64> = (0..matrix.nrows()).map(|i| scale(i).unwrap_or(1.0)).collect();
        for (j, of_column) in scales.iter().enumerate() {
            matrix.col_as_slice_mut(j).iter_mut().zip(&scales).for_each(|(entry, s)| *entry *= s * of_column);
        }
        Self { lu: Lu::new(matrix), scales }
    }

    pub(crate) fn determinant(&self) -> Scaled {
        let exponent = -2.0 * self.scales.iter().map(|scale| scale.ln()).sum::<f64>();
        self.lu.determinant() * Scaled { value: super::ONE, exponent }
    }

    /// A⁻¹ b
    pub(crate) fn solve(&self, b: Mat<C64>) -> Mat<C64> {
        self.solve_either(b, false)
    }

    /// A⁻ᵀ b
    pub(crate) fn solve_transposed(&self, b: Mat<C64>) -> Mat<C64> {
        self.solve_either(b, true)
    }

    fn solve_either(&self, b: Mat<C64>, is_transposed: bool) -> Mat<C64> {
        let scaled = |mut b: Mat<C64>| {
            for column in 0..b.ncols() {
                b.col_as_slice_mut(column).iter_mut().zip(&self.scales).for_each(|(value, s)| *value *= s);
            }
            b
        };
        scaled(self.lu.solve_either(scaled(b), is_transposed))
    }
}

/// L⁻¹ of A = L Lᵀ, if A is positive definite.
pub(crate) fn inverse_factor(mut matrix: Mat<f64>) -> Option<Mat<f64>> {
    let n = matrix.nrows();
    let mut inverse = Mat::identity(n, n);
    parallel::dense(flops::<f64>(n, n, n), |par| {
        let mut memory =
            MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(n, par, Default::default()));
        let stack = MemStack::new(&mut memory);
        llt::factor::cholesky_in_place(matrix.as_mut(), Default::default(), par, stack, Default::default())
            .ok()?;
        triangular_solve::solve_lower_triangular_in_place(matrix.as_ref(), inverse.as_mut(), par);
        Some(())
    })?;
    Some(inverse)
}

/// A = L Lᵀ in single precision, which is enough for a preconditioner.
pub(crate) struct Cholesky(Mat<f32>);

impl Cholesky {
    /// From the lower triangle of A, if that is positive definite.
    pub(crate) fn new(mut matrix: Mat<f32>) -> Option<Self> {
        let n = matrix.nrows();
        let factored = parallel::dense(flops::<f32>(n, n, n) / 6.0, |par| {
            let mut params = faer::Spec::<llt::factor::LltParams, f32>::default();
            params.block_size = 256;
            let mut memory = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f32>(n, par, params));
            let stack = MemStack::new(&mut memory);
            llt::factor::cholesky_in_place(matrix.as_mut(), Default::default(), par, stack, params)
        });
        factored.ok().map(|_| Self(matrix))
    }

    /// L⁻¹ b, or L⁻ᵀ b.
    pub(crate) fn solve_factor(&self, mut b: Mat<f32>, transposed: bool) -> Mat<f32> {
        let n = b.nrows();
        let step = PANEL;
        if transposed {
            parallel::dense(flops::<f32>(n, n, b.ncols()) / 2.0, |par| {
                triangular_solve::solve_upper_triangular_in_place(self.0.transpose(), b.as_mut(), par);
            });
            return b;
        }
        for (first, end) in (0..n).step_by(step).map(|first| (first, n.min(first + step))) {
            let (mut block, rest) = b.get_mut(first.., ..).split_at_row_mut(end - first);
            triangular_solve::solve_lower_triangular_in_place(
                self.0.get(first..end, first..end),
                block.as_mut(),
                Par::Seq,
            );
            faer::linalg::matmul::matmul(
                rest,
                Accum::Add,
                self.0.get(end.., first..end),
                block.as_ref(),
                -1.0,
                Par::Seq,
            );
        }
        b
    }
}

/// Adds columns to a matrix, whose room grows by steps in proportion to its size.
pub(crate) fn append_columns(matrix: &mut Mat<f64>, columns: MatRef<'_, f64>) {
    if columns.ncols() == 0 {
        return;
    }
    let first = matrix.ncols();
    let total = first + columns.ncols();
    matrix.reserve(columns.nrows(), total.next_multiple_of(first.next_power_of_two() / 2 + 1));
    matrix.resize_with(columns.nrows(), total, |_, _| 0.0);
    matrix.subcols_mut(first, columns.ncols()).copy_from(columns);
}

/// The real and the imaginary part of each column, side by side.
pub(crate) fn split_parts(a: MatRef<'_, C64>) -> Mat<f64> {
    Mat::from_fn(
        a.nrows(),
        2 * a.ncols(),
        |i, j| if j % 2 == 0 { a[(i, j / 2)].re } else { a[(i, j / 2)].im },
    )
}

/// A complex matrix times a real one, as one real product on interleaved parts.
pub(crate) fn times_real(a: MatRef<'_, C64>, b: MatRef<'_, f64>) -> Mat<C64> {
    let mut out = Mat::<C64>::zeros(a.nrows(), b.ncols());
    assert!(a.row_stride() == 1 || a.nrows() < 2, "the matrix is column-major");
    // SAFETY: a complex number is two `f64`, so a contiguous column of them is one of twice the length.
    let (parts, sums) = unsafe {
        let rows = 2 * a.nrows();
        (
            MatRef::from_raw_parts(a.as_ptr().cast::<f64>(), rows, a.ncols(), 1, 2 * a.col_stride()),
            MatMut::from_raw_parts_mut(
                out.as_ptr_mut().cast::<f64>(),
                rows,
                b.ncols(),
                1,
                2 * out.col_stride(),
            ),
        )
    };
    add_product(sums, 1.0, parts, b);
    out
}

/// The singular values of `a`, falling, and its right singular vectors as columns.
pub(crate) fn right_singular<T: ComplexField>(a: MatRef<'_, T>) -> Result<(Vec<T>, Mat<T>)> {
    use svd::ComputeSvdVectors::{Full, No};
    let (m, n) = a.shape();
    let mut values = faer::diag::Diag::zeros(m.min(n));
    let mut vectors = Mat::zeros(n, n);
    let mut memory = MemBuffer::new(svd::svd_scratch::<T>(m, n, No, Full, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut memory);
    svd::svd(a, values.as_mut(), None, Some(vectors.as_mut()), Par::Seq, stack, Default::default())
        .map_err(|_| Error::NoSolution("a singular value decomposition did not converge".into()))?;
    Ok((values.column_vector().iter().cloned().collect(), vectors))
}

/// The eigenvalues of a Hermitian matrix, rising, and its eigenvectors as columns.
pub(crate) fn hermitian_eigen<T: ComplexField>(a: MatRef<'_, T>) -> Result<(Vec<T>, Mat<T>)> {
    let n = a.nrows();
    let mut values = faer::diag::Diag::zeros(n);
    let mut vectors = Mat::zeros(n, n);
    parallel::dense(flops::<T>(n, n, n) / 4.0, |par| {
        let wanted = evd::ComputeEigenvectors::Yes;
        let mut memory =
            MemBuffer::new(evd::self_adjoint_evd_scratch::<T>(n, wanted, par, Default::default()));
        let stack = MemStack::new(&mut memory);
        evd::self_adjoint_evd(a, values.as_mut(), Some(vectors.as_mut()), par, stack, Default::default())
    })
    .map_err(|_| Error::NoSolution("an eigenvalue decomposition did not converge".into()))?;
    Ok((values.column_vector().iter().cloned().collect(), vectors))
}

/// The number of positive eigenvalues of a Hermitian matrix, and ln |det|, from Bunch and Kaufman's L B Lᴴ. Only the lower
/// triangle is read.
pub(crate) fn inertia(mut matrix: Mat<C64>) -> (usize, f64) {
    use faer::linalg::cholesky::lblt::factor::{cholesky_in_place, cholesky_in_place_scratch};
    let n = matrix.nrows();
    let scales: Vec<f64> = (0..n).map(|i| matrix[(i, i)].re.abs().max(1e-100).sqrt().recip()).collect();
    for (j, of_column) in scales.iter().enumerate() {
        matrix.col_as_slice_mut(j).iter_mut().zip(&scales).for_each(|(entry, s)| *entry *= s * of_column);
        matrix[(j, j)].im = 0.0;
    }
    let mut below = faer::diag::Diag::<C64>::zeros(n);
    let mut forward = vec![0; n];
    let mut inverse = vec![0; n];
    let mut memory = MemBuffer::new(cholesky_in_place_scratch::<usize, C64>(n, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut memory);
    cholesky_in_place::<usize, C64>(
        matrix.as_mut(),
        below.as_mut(),
        &mut forward,
        &mut inverse,
        Par::Seq,
        stack,
        Default::default(),
    );
    let mut count = 0;
    let mut size = -2.0 * scales.iter().map(|scale| scale.ln()).sum::<f64>();
    let mut i = 0;
    while i < n {
        let diagonal = matrix[(i, i)].re;
        let is_pair = below[i] != C64::ZERO;
        let determinant =
            if is_pair { diagonal * matrix[(i + 1, i + 1)].re - below[i].norm_sqr() } else { diagonal };
        count +=
            if is_pair && determinant < 0.0 { 1 } else { usize::from(diagonal > 0.0) << u8::from(is_pair) };
        (size, i) = (size + determinant.abs().max(1e-300).ln(), i + 1 + usize::from(is_pair));
    }
    (count, size)
}

/// aᴴ b
pub(crate) fn adjoint_product(a: MatRef<'_, C64>, b: MatRef<'_, C64>) -> Mat<C64> {
    let mut out = Mat::zeros(a.ncols(), b.ncols());
    parallel::dense(flops::<C64>(a.ncols(), a.nrows(), b.ncols()), |par| {
        faer::linalg::matmul::matmul(out.as_mut(), Accum::Replace, a.adjoint(), b, super::ONE, par);
    });
    out
}

/// out += weight · values, as far as both go.
pub(crate) fn add_scaled(out: &mut [f64], weight: f64, values: &[f64]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out += weight * value);
}

pub(crate) fn gather_columns(of: &Mat<f64>, columns: &[usize]) -> Mat<f64> {
    let mut out = Mat::zeros(of.nrows(), columns.len());
    for (index, &column) in columns.iter().enumerate() {
        out.col_as_slice_mut(index).copy_from_slice(of.col_as_slice(column));
    }
    out
}

/// The rows from the first to the last that is not zero in some columns.
pub(crate) fn span_of_rows(of: &Mat<f64>, columns: Range<usize>) -> Range<usize> {
    let mut start = of.nrows();
    let mut end = 0;
    for column in columns.map(|index| of.col_as_slice(index)) {
        start = column[..start].iter().position(|value| *value != 0.0).unwrap_or(start);
        end += column[end..].iter().rposition(|value| *value != 0.0).map_or(0, |last| last + 1);
    }
    start.min(end)..end
}
