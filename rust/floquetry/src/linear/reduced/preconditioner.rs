//! The measure of a subspace's residuals.
//!
//! A positive definite matrix that is close to the system is factored once, P = L Lᵀ. In the coordinates u = Lᵀ c the
//! system is close to a multiple of the identity, so a residual is at once the best new direction and a measure of the
//! error. Coarse functions come first, so u also parts each direction into a coarse one and a fine one.
//!
//! Only L⁻¹ is ever applied. For a large block it is replaced by a sparse matrix: a row of L⁻¹ is what makes a function
//! orthogonal to all before it, and those nearby are nearly enough (Kolotilina and Yeremin, 1993).

use std::ops::Range;

use faer::{Mat, MatRef};

use crate::math::linalg::{Cholesky, append_columns, product};
use crate::math::scrambled;
use crate::{Error, Monitor, Result, parallel};

/// Rounding and quadrature can leave P indefinite. Its diagonal is raised by these shares in turn, until it factors.
const SHIFTS: [f32; 5] = [1e-6, 1e-4, 3e-3, 0.1, 3.0];
/// A shift makes the energy of a residual look smaller, by up to one plus this multiple of the shift's root.
const OVERSTATED_BY_SHIFT: f64 = 8.0;
/// And so does a sparse factor, by up to this factor.
const OVERSTATED_IF_SPARSE: f64 = 2.0;

/// Adds the lower triangle of P between some functions to a matrix of zeros.
type AddSection<'a> = &'a (dyn Fn(&[usize], &mut Mat<f32>) + Sync);

/// Some functions, of which the last so many are made orthogonal to all before them.
pub(crate) struct Stencil {
    pub functions: Vec<usize>,
    pub own: usize,
}

/// P = D⁻¹ L Lᵀ D⁻¹ on some functions, where D scales its diagonal to one.
struct DenseFactor {
    scales: Vec<f64>,
    lower: Cholesky,
    shift: f32,
}

/// The rows of L⁻¹ that belong to the own functions of a stencil.
struct Rows {
    /// Of all its functions, among those of the preconditioner.
    places: Vec<usize>,
    /// With a column for each own function.
    transposed: Mat<f32>,
}

enum Factor {
    Dense(Cholesky),
    Sparse(Vec<Rows>),
}

/// The factor of P on some of a block's functions.
pub(crate) struct Preconditioner {
    functions: Vec<usize>,
    /// So many of them are coarse.
    coarse: usize,
    /// What scales P's diagonal to one.
    scales: Vec<f64>,
    factor: Factor,
    /// The factor by which it may overstate the energy of a solution.
    pub overstatement: f64,
}

impl DenseFactor {
    fn new(functions: &[usize], add_section: AddSection<'_>) -> Result<Self> {
        let size = functions.len();
        // Noise far below rounding keeps the factor clear of subnormal numbers, which are slow.
        let noise: Vec<f32> = (0..2 * size).map(|i| 1e-9 * scrambled(i).re as f32).collect();
        for shift in SHIFTS {
            let mut matrix = Mat::<f32>::zeros(size, size);
            add_section(functions, &mut matrix);
            let scale = |i: usize| f64::from(matrix[(i, i)]).abs().max(1e-36).sqrt().recip();
            let scales: Vec<f64> = (0..size).map(scale).collect();
            let rounded: Vec<f32> = scales.iter().map(|scale| *scale as f32).collect();
            for j in 0..size {
                let entries =
                    matrix.col_as_slice_mut(j)[j..].iter_mut().zip(&rounded[j..]).zip(&noise[j * j % size..]);
                entries.for_each(|((entry, scale), noise)| *entry = *entry * scale * rounded[j] + noise);
                matrix[(j, j)] = 1.0 + shift;
            }
            if let Some(lower) = Cholesky::new(matrix) {
                return Ok(Self { scales, lower, shift });
            }
        }
        Err(Error::NoSolution("the static matrix of a sheet is singular; widen its finest details".into()))
    }
}

fn overstatement(shift: f32) -> f64 {
    1.0 + OVERSTATED_BY_SHIFT * f64::from(shift).sqrt()
}

impl Rows {
    fn own(&self) -> &[usize] {
        &self.places[self.places.len() - self.transposed.ncols()..]
    }
}

impl Factor {
    /// L⁻¹ b, or L⁻ᵀ b.
    fn solve(&self, b: Mat<f32>, is_transposed: bool) -> Mat<f32> {
        let all = match self {
            Self::Dense(lower) => return lower.solve_factor(b, is_transposed),
            Self::Sparse(all) => all,
        };
        // Each function has a contiguous column.
        let b = b.transpose().to_owned();
        let mut out = Mat::<f32>::zeros(b.nrows(), b.ncols());
        for rows in all {
            let (from, to, matrix) = match is_transposed {
                true => (rows.own(), &rows.places[..], rows.transposed.transpose()),
                false => (&rows.places[..], rows.own(), rows.transposed.as_ref()),
            };
            let mut sources = Mat::zeros(b.nrows(), from.len());
            for (column, &place) in from.iter().enumerate() {
                sources.col_as_slice_mut(column).copy_from_slice(b.col_as_slice(place));
            }
            let sums = product(sources.as_ref(), matrix);
            for (column, &place) in to.iter().enumerate() {
                let entries = out.col_as_slice_mut(place).iter_mut().zip(sums.col_as_slice(column));
                entries.for_each(|(out, sum)| *out += sum);
            }
        }
        out.transpose().to_owned()
    }
}

impl Preconditioner {
    /// The exact factor on some functions, of which the first so many are `coarse`.
    pub fn dense(functions: Vec<usize>, coarse: usize, add_section: AddSection<'_>) -> Result<Self> {
        let DenseFactor { scales, lower, shift } = DenseFactor::new(&functions, add_section)?;
        Ok(Self {
            functions,
            coarse,
            scales,
            factor: Factor::Dense(lower),
            overstatement: overstatement(shift),
        })
    }

    /// A sparse one. Each function is an own one of one of the `stencils`, and a coarse one has no fine ones in its stencil.
    pub fn sparse(
        functions: Vec<usize>,
        coarse: usize,
        stencils: &[Stencil],
        add_section: AddSection<'_>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut place_of = vec![0; functions.iter().max().map_or(0, |last| last + 1)];
        functions.iter().enumerate().for_each(|(place, &function)| place_of[function] = place);
        let factored = parallel::map(stencils, |Stencil { functions, own }| {
            monitor.check()?;
            let factor = DenseFactor::new(functions, add_section)?;
            let first = functions.len() - own;
            let units = Mat::from_fn(functions.len(), *own, |row, column| f32::from(row == first + column));
            let places = functions.iter().map(|&function| place_of[function]).collect();
            Ok((
                Rows { places, transposed: factor.lower.solve_factor(units, true) },
                factor.scales,
                factor.shift,
            ))
        })?;
        let mut scales = vec![1.0; functions.len()];
        let mut largest_shift = 0.0_f32;
        let mut all = Vec::with_capacity(factored.len());
        for (rows, of_stencil, shift) in factored {
            rows.places.iter().zip(of_stencil).for_each(|(&place, scale)| scales[place] = scale);
            largest_shift = largest_shift.max(shift);
            all.push(rows);
        }
        let overstatement = OVERSTATED_IF_SPARSE * overstatement(largest_shift);
        Ok(Self { functions, coarse, scales, factor: Factor::Sparse(all), overstatement })
    }

    pub(super) fn size(&self) -> usize {
        self.functions.len()
    }

    /// The coarse or the fine coordinates.
    pub(super) fn rows(&self, is_fine: bool) -> Range<usize> {
        if is_fine { self.coarse..self.size() } else { 0..self.coarse }
    }

    /// L⁻¹ of its rows of a residual. Each column is scaled to one on the way, for the sake of single precision.
    pub(super) fn whiten(&self, residual: MatRef<'_, f64>) -> Mat<f64> {
        let scaled = |i: usize, j: usize| residual[(self.functions[i], j)] * self.scales[i];
        let mut out = Mat::from_fn(self.size(), residual.ncols(), scaled);
        let sizes: Vec<f64> = out.col_iter().map(|column| column.norm_max().max(1e-200)).collect();
        let single = Mat::from_fn(out.nrows(), out.ncols(), |i, j| (out[(i, j)] / sizes[j] + 1e-12) as f32);
        let solved = self.factor.solve(single, false);
        for (j, size) in sizes.iter().enumerate() {
            let entries = out.col_as_slice_mut(j).iter_mut().zip(solved.col_as_slice(j));
            entries.for_each(|(out, value)| *out = f64::from(*value) * size);
        }
        out
    }

    /// Appends the coefficients c = L⁻ᵀ u of some directions u to `vectors`, which has a row for each of the block's functions.
    pub(super) fn append_vectors(&self, directions: Mat<f32>, vectors: &mut Mat<f64>) {
        let solved = self.factor.solve(directions, true);
        let mut added = Mat::zeros(vectors.nrows(), solved.ncols());
        for column in 0..solved.ncols() {
            let out = added.col_as_slice_mut(column);
            for ((&function, value), scale) in
                self.functions.iter().zip(solved.col_as_slice(column)).zip(&self.scales)
            {
                out[function] = f64::from(*value) * scale;
            }
        }
        append_columns(vectors, added.as_ref());
    }
}
