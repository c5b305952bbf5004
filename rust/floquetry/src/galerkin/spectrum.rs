//! The amplitudes that one sheet's functions give to the near harmonics, and the products Fᴴ diag(w) F′.

use std::collections::HashMap;
use std::f64::consts::SQRT_2;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use crate::lattice::{Order, Wavevector};
use crate::math::linalg::{add_product, column_of, product, times_real};
use crate::math::{C64, ONE, ZERO};

/// F of one node: a row for each mode, a column for each unknown.
#[derive(Clone)]
pub(crate) struct Spectrum {
    pub node: usize,
    /// The first unknown.
    pub start: usize,
    pub trial: Arc<Mat<C64>>,
    /// F at the conjugate wavevectors. The test functions give its conjugate.
    pub mirrored: Arc<Mat<C64>>,
    /// A centred, symmetric shape has columns that are real, or j times real (true here): a quarter of the work.
    real: Option<Arc<(Mat<f64>, Vec<bool>)>>,
}

impl Spectrum {
    /// Only complex wavevectors need the `mirrored` F.
    pub fn new(node: usize, start: usize, trial: Mat<C64>, mirrored: Option<Mat<C64>>) -> Self {
        let is_imaginary = |n: usize| {
            let column = trial.col_as_slice(n);
            if column.iter().all(|z| z.im == 0.0) {
                Some(false)
            } else {
                column.iter().all(|z| z.re == 0.0).then_some(true)
            }
        };
        let turned: Option<Vec<bool>> =
            mirrored.is_none().then(|| (0..trial.ncols()).map(is_imaginary).collect()).flatten();
        let real =
            turned.map(|turned| Arc::new((map_columns(&trial, trial.nrows(), |_, z| z.re + z.im), turned)));
        let trial = Arc::new(trial);
        Self { node, start, mirrored: mirrored.map_or(trial.clone(), Arc::new), trial, real }
    }

    /// F, if it is real.
    fn plain(&self) -> Option<&Mat<f64>> {
        self.real.as_deref().filter(|real| !real.1.contains(&true)).map(|real| &real.0)
    }

    /// What the test functions make of the conjugates of some `fields`, which have a column for each of the first modes.
    /// The answer is conjugated too, and has a column for each function.
    pub fn test(&self, fields: MatRef<'_, C64>) -> Mat<C64> {
        match self.plain() {
            Some(real) => times_real(fields, real.subrows(0, fields.ncols())),
            None => product(fields, self.mirrored.subrows(0, fields.ncols())),
        }
    }

    /// The same for combinations of its functions, which are numbered from `start`.
    pub fn combined(&self, vectors: Option<&Mat<f64>>, start: usize) -> Self {
        let Some(vectors) = vectors else { return Self { start, ..self.clone() } };
        if let Some(real) = self.plain() {
            let real = product(real.as_ref(), vectors.as_ref());
            return Self::new(self.node, start, map_columns(&real, real.nrows(), |_, x| x.into()), None);
        }
        let combine = |f: &Mat<C64>| times_real(f.as_ref(), vectors.as_ref());
        let mirrored = (!Arc::ptr_eq(&self.trial, &self.mirrored)).then(|| combine(&self.mirrored));
        Self::new(self.node, start, combine(&self.trial), mirrored)
    }

    /// Adds this node's test functions, weighted by mode, against the trial functions of `from`.
    pub fn couple(&self, weights: &[C64], from: &Self, matrix: MatMut<'_, C64>) {
        let mut block = matrix.submatrix_mut(self.start, from.start, self.trial.ncols(), from.trial.ncols());
        let (Some((left, left_turned)), Some((right, right_turned))) =
            (self.real.as_deref(), from.real.as_deref())
        else {
            let weighted = map_columns(&self.mirrored, weights.len(), |i, z| weights[i] * z.conj());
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

/// F of standing waves: each harmonic with a positive order stands for cos k·r, and its opposite for sin k·r. Real functions
/// have F(−k) = conj F(k), so half of the transforms are enough.
pub(super) fn standing(
    orders: &[Order],
    waves: &[Wavevector],
    project: impl Fn(&[Order], &[Wavevector]) -> Mat<C64>,
) -> Mat<C64> {
    let (half, waves): (Vec<Order>, Vec<_>) =
        orders.iter().zip(waves).filter(|(order, _)| **order >= (0, 0)).unzip();
    let (all, places) = (project(&half, &waves), HashMap::<&Order, usize>::from_iter(half.iter().zip(0..)));
    let row = |&(m, n): &Order| match (m, n).cmp(&(0, 0)) {
        std::cmp::Ordering::Less => (places[&(-m, -n)], [0.0, SQRT_2]),
        // At k = 0 a current's transform is real, and a scalar's j times that.
        std::cmp::Ordering::Equal => (places[&(m, n)], [1.0, 1.0]),
        std::cmp::Ordering::Greater => (places[&(m, n)], [SQRT_2, 0.0]),
    };
    let (rows, mut out): (Vec<_>, _) =
        (orders.iter().map(row).collect(), Mat::zeros(2 * orders.len(), all.ncols()));
    for n in 0..all.ncols() {
        let pairs: &[[C64; 2]] = all.col_as_slice(n).as_chunks().0;
        for (pair, (place, [re, im])) in out.col_as_slice_mut(n).as_chunks_mut().0.iter_mut().zip(&rows) {
            *pair = pairs[*place].map(|f| C64::from(f.re * re + f.im * im));
        }
    }
    out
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
