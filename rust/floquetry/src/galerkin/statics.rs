//! The measure of a reduced basis's residuals.
//!
//! The static matrices of the charges and of the loops are factored once, P = L Lᵀ. In the coordinates u = Lᵀ c the
//! system is close to a multiple of the identity, so a residual is at once the best new direction and a measure of the
//! error. Coarse functions come first, so u also parts each direction into a coarse one and a fine one, and the views of
//! the error estimate carry over to the reduced basis.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::System;
use super::table::Group;
use crate::basis::Role;
use crate::lattice::InPhase;
use crate::math::linalg::Cholesky;
use crate::math::{C64, scrambled};
use crate::{Error, Result};

/// Rounding and quadrature can leave the static matrix of slivers indefinite. Its diagonal is raised by these shares in
/// turn. That makes residuals look smaller, by up to one plus the last multiple of the share's root, which is fitted.
const SHIFTS: [f32; 5] = [1e-6, 1e-4, 3e-3, 0.1, 3.0];
const OVERSTATED: f64 = 8.0;
/// The static kernels are scaled for a fall as 1/k. The kernels of magnetic dipoles are flat, and about this share of them.
const ON_DIPOLES: f64 = 0.25;

/// The static matrix of the charges or of the loops.
pub(super) struct Static {
    pub functions: Range<usize>,
    /// So many of them are coarse.
    coarse: usize,
    pub scales: Vec<f64>,
    pub factor: Cholesky,
    /// The factor by which its shift may overstate the energy of a current.
    pub excess: f64,
    /// The directions u so far, coarse and fine.
    pub directions: [Mat<f64>; 2],
}

impl Static {
    pub fn new(system: &System, element: usize, is_loop: bool) -> Result<Self> {
        let grades = system.elements[element].basis.grades();
        let functions = grades.partition_point(|g| !g.is_loop & is_loop)
            ..grades.partition_point(|g| !g.is_loop | is_loop);
        let (size, coarse) =
            (functions.len(), grades[functions.clone()].partition_point(|grade| !grade.is_fine));
        let own = system.tail.pairs.iter().filter(|(_, pair)| pair.elements == [element; 2]);
        let kernels: &[(usize, f64)] = match system.elements[element].role {
            Role::MagneticDipoles => &[(0, ON_DIPOLES), (1, ON_DIPOLES)],
            _ => &[(usize::from(is_loop), 1.0)],
        };
        let mut terms = Vec::new();
        for (split, pair) in own {
            let first = system.tail.splits[*split].terms_on_sinks();
            terms.extend(kernels.iter().map(|&(kernel, scale)| (pair, first + kernel, scale)));
        }
        for loss in system.losses.iter().filter(|loss| is_loop && loss.pairs[0].elements[0] == element) {
            terms.push((&loss.pairs[1], 0, loss.at(&system.reference)?.iter().sum::<C64>().norm()));
        }
        // Noise far below rounding keeps the factor clear of subnormal numbers, which are slow.
        let noise: Vec<f32> = (0..2 * size).map(|i| 1e-9 * scrambled(i).re as f32).collect();
        for shift in SHIFTS {
            let mut matrix = Mat::<f32>::zeros(size, size);
            for &(pair, kernel, scale) in &terms {
                let sites = &Group::of(pair, &system.lattice, InPhase::BOTH)[0].sites;
                pair.integrals.add_section(kernel, sites, functions.clone(), scale, &mut matrix);
            }
            let scales: Vec<f64> =
                (0..size).map(|i| f64::from(matrix[(i, i)]).abs().max(1e-36).sqrt().recip()).collect();
            let rounded: Vec<f32> = scales.iter().map(|scale| *scale as f32).collect();
            for j in 0..size {
                let entries =
                    matrix.col_as_slice_mut(j)[j..].iter_mut().zip(&rounded[j..]).zip(&noise[j * j % size..]);
                entries.for_each(|((entry, scale), noise)| *entry = *entry * scale * rounded[j] + noise);
                matrix[(j, j)] = 1.0 + shift;
            }
            if let Some(factor) = Cholesky::new(matrix) {
                let directions = [coarse, size - coarse].map(|rows| Mat::zeros(rows, 0));
                let excess = 1.0 + OVERSTATED * f64::from(shift).sqrt();
                return Ok(Self { functions, coarse, scales, factor, excess, directions });
            }
        }
        Err(Error::NoSolution("the static matrix of a sheet is singular; widen its finest details".into()))
    }

    /// L⁻¹ of its rows of a residual, with each column scaled to one on the way, for the sake of single precision.
    pub fn whiten(&self, residual: MatRef<'_, f64>) -> Mat<f64> {
        let mut out = Mat::from_fn(self.scales.len(), residual.ncols(), |i, j| {
            residual[(self.functions.start + i, j)] * self.scales[i]
        });
        let sizes: Vec<f64> = out.col_iter().map(|column| column.norm_max().max(1e-200)).collect();
        let solved = self.factor.solve_factor(
            Mat::from_fn(out.nrows(), out.ncols(), |i, j| (out[(i, j)] / sizes[j] + 1e-12) as f32),
            false,
        );
        for (j, size) in sizes.iter().enumerate() {
            out.col_as_slice_mut(j)
                .iter_mut()
                .zip(solved.col_as_slice(j))
                .for_each(|(out, u)| *out = f64::from(*u) * size);
        }
        out
    }

    pub fn rows(&self, is_fine: bool) -> Range<usize> {
        if is_fine { self.coarse..self.scales.len() } else { 0..self.coarse }
    }
}
