//! The amplitudes that one sheet's functions give to the near harmonics, and the products Fᴴ diag(w) F′.

use faer::{Mat, MatMut};

use super::Element;
use crate::basis::ShapeBasis;
use crate::lattice::{Lattice, Order, Wavevector};
use crate::math::linalg::{add_product, column_of, product};
use crate::math::{C64, ONE, ZERO};

/// F of one node: a row for each mode, a column for each unknown.
pub(super) struct Spectrum {
    pub node: usize,
    /// The first unknown.
    pub start: usize,
    /// Whether the node is an averaged sheet.
    pub uniform: bool,
    pub trial: Mat<C64>,
    /// F at the conjugate wavevectors, if they are complex. The test functions give its conjugate.
    mirrored: Option<Mat<C64>>,
    /// A centred, symmetric shape has columns that are real, or j times real (true here): a quarter of the work.
    real: Option<(Mat<f64>, Vec<bool>)>,
}

impl Spectrum {
    /// `elements` are those of one node.
    pub fn new(elements: &[Element], lattice: &Lattice, orders: &[Order], waves: &[Wavevector]) -> Self {
        let (start, end) = (elements[0].unknowns.start, elements[elements.len() - 1].unknowns.end);
        let project = |waves: &[Wavevector]| {
            let mut out = Mat::zeros(2 * waves.len(), end - start);
            for element in elements {
                let columns = out.subcols_mut(element.unknowns.start - start, element.unknowns.len());
                element.project(lattice, orders, waves, columns);
            }
            out
        };
        let complex =
            waves.iter().any(|wave| wave.radial.im != 0.0 || wave.cos.im != 0.0 || wave.sin.im != 0.0);
        let mirrored = complex.then(|| project(&waves.iter().map(Wavevector::conj).collect::<Vec<_>>()));
        let trial = project(waves);
        let is_imaginary = |n: usize| {
            let column = trial.col_as_slice(n);
            if column.iter().all(|z| z.im == 0.0) {
                Some(false)
            } else {
                column.iter().all(|z| z.re == 0.0).then_some(true)
            }
        };
        let turned: Option<Vec<bool>> =
            (!complex).then(|| (0..end - start).map(is_imaginary).collect()).flatten();
        let real = turned.map(|turned| (map_columns(&trial, trial.nrows(), |_, z| z.re + z.im), turned));
        let uniform = matches!(elements[0].basis, ShapeBasis::Uniform);
        Self { node: elements[0].node, start, uniform, trial, mirrored, real }
    }

    /// The test functions' amplitudes in one mode.
    pub fn test(&self, mode: usize) -> impl Iterator<Item = C64> + '_ {
        self.mirrored.as_ref().unwrap_or(&self.trial).row(mode).iter().map(C64::conj)
    }

    /// Adds this node's test functions, weighted by mode, against the trial functions of `from`.
    pub fn couple(&self, weights: &[C64], from: &Self, matrix: MatMut<'_, C64>) {
        let mut block = matrix.submatrix_mut(self.start, from.start, self.trial.ncols(), from.trial.ncols());
        let (Some((left, left_turned)), Some((right, right_turned))) = (&self.real, &from.real) else {
            let tests = self.mirrored.as_ref().unwrap_or(&self.trial);
            let weighted = map_columns(tests, weights.len(), |i, z| weights[i] * z.conj());
            return add_product(block, ONE, weighted.transpose(), from.trial.subrows(0, weights.len()));
        };
        // Without loss, only the few propagating modes have both parts.
        let [re, im] = [|w: &C64| w.re, |w: &C64| w.im].map(|part| {
            let count = weights.iter().rposition(|w| part(w) != 0.0).map_or(0, |last| last + 1);
            let parts: Vec<f64> = weights[..count].iter().map(part).collect();
            product(
                map_columns(left, count, |i, value| parts[i] * value).transpose(),
                right.subrows(0, count),
            )
        });
        for (n, &turned) in right_turned.iter().enumerate() {
            let factors = if turned { [C64::i(), ONE] } else { [ONE, ZERO - C64::i()] };
            let sums = re.col_as_slice(n).iter().zip(im.col_as_slice(n)).zip(left_turned);
            for (entry, ((re, im), turned)) in column_of(block.as_mut(), n).iter_mut().zip(sums) {
                *entry += C64::new(*re, *im) * factors[usize::from(*turned)];
            }
        }
    }
}

/// `entry`(row, value) of the first `rows` rows.
fn map_columns<T: Copy, U: faer::traits::ComplexField>(
    of: &Mat<T>,
    rows: usize,
    entry: impl Fn(usize, T) -> U,
) -> Mat<U> {
    let mut out = Mat::zeros(rows, of.ncols());
    for n in 0..of.ncols() {
        let pairs = out.col_as_slice_mut(n).iter_mut().zip(of.col_as_slice(n)).enumerate();
        pairs.for_each(|(i, (out, value))| *out = entry(i, *value));
    }
    out
}
