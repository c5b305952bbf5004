//! The amplitudes F that one sheet's functions give to the near harmonics, and the products Fᴴ diag(w) F′.

use std::ops::Range;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use super::gridded::GriddedSpectrum;
use crate::math::linalg::{add_product, bytes_of, column_of, product, times_real};
use crate::math::{C64, J, ONE, ZERO};

/// F of one node: a row for each mode, a column for each unknown.
#[derive(Clone)]
pub(crate) struct Spectrum {
    pub node: usize,
    /// The first unknown.
    pub start: usize,
    pub trial: Arc<Mat<C64>>,
    /// F at the conjugate wavevectors. The test functions give its conjugate.
    pub mirrored: Arc<Mat<C64>>,
    real_form: Option<Arc<RealForm>>,
    /// What stands for those two, which then have no rows. Such a spectrum can only be tested with, and combined.
    gridded: Option<Arc<Gridded>>,
}

struct Gridded {
    trial: GriddedSpectrum,
    mirrored: Option<GriddedSpectrum>,
}

/// A centred, symmetric shape has columns that are real or j times real, which takes a quarter of the work.
struct RealForm {
    values: Mat<f64>,
    /// For each column.
    is_imaginary: Vec<bool>,
}

impl RealForm {
    fn of(trial: &Mat<C64>) -> Option<Self> {
        let is_imaginary = |n: usize| {
            let column = trial.col_as_slice(n);
            if column.iter().all(|z| z.im == 0.0) {
                Some(false)
            } else {
                column.iter().all(|z| z.re == 0.0).then_some(true)
            }
        };
        let is_imaginary = (0..trial.ncols()).map(is_imaginary).collect::<Option<_>>()?;
        Some(Self { values: map_columns(trial, trial.nrows(), |_, z| z.re + z.im), is_imaginary })
    }
}

impl Spectrum {
    /// Only complex wavevectors need the `mirrored` F.
    pub fn new(node: usize, start: usize, trial: Mat<C64>, mirrored: Option<Mat<C64>>) -> Self {
        let real_form = mirrored.is_none().then(|| RealForm::of(&trial)).flatten().map(Arc::new);
        let trial = Arc::new(trial);
        Self {
            node,
            start,
            mirrored: mirrored.map_or(trial.clone(), Arc::new),
            trial,
            real_form,
            gridded: None,
        }
    }

    /// That of so many functions, by way of a grid.
    pub(super) fn gridded(
        node: usize,
        unknowns: Range<usize>,
        trial: GriddedSpectrum,
        mirrored: Option<GriddedSpectrum>,
    ) -> Self {
        let empty = Arc::new(Mat::zeros(0, unknowns.len()));
        let gridded = Some(Arc::new(Gridded { trial, mirrored }));
        Self { node, start: unknowns.start, trial: empty.clone(), mirrored: empty, real_form: None, gridded }
    }

    pub fn bytes(&self) -> f64 {
        bytes_of(&self.trial) * if self.has_real_wavevectors() { 1.5 } else { 2.0 }
    }

    pub fn unknowns(&self) -> Range<usize> {
        self.start..self.start + self.trial.ncols()
    }

    pub fn has_real_wavevectors(&self) -> bool {
        Arc::ptr_eq(&self.trial, &self.mirrored)
    }

    /// F, if it is real.
    fn real(&self) -> Option<&Mat<f64>> {
        self.real_form.as_deref().filter(|form| !form.is_imaginary.contains(&true)).map(|form| &form.values)
    }

    /// What its share of some solutions gives to each mode.
    pub fn amplitudes(&self, unknowns: MatRef<'_, C64>) -> Mat<C64> {
        product((*self.trial).as_ref(), unknowns.get(self.unknowns(), ..))
    }

    /// What the test functions make of the conjugates of some `fields`, which have a column for each of the first modes.
    /// The answer is conjugated too, and has a column for each function.
    pub fn test(&self, fields: MatRef<'_, C64>) -> Mat<C64> {
        if let Some(Gridded { trial, mirrored }) = self.gridded.as_deref() {
            return mirrored.as_ref().unwrap_or(trial).weighed(fields);
        }
        match self.real() {
            Some(real) => times_real(fields, real.subrows(0, fields.ncols())),
            None => product(fields, self.mirrored.subrows(0, fields.ncols())),
        }
    }

    /// The same for combinations of its functions, which are numbered from `start`.
    pub fn combined(&self, vectors: Option<MatRef<'_, f64>>, start: usize) -> Self {
        let Some(vectors) = vectors else { return Self { start, ..self.clone() } };
        if let Some(Gridded { trial, mirrored }) = self.gridded.as_deref() {
            return Self::new(
                self.node,
                start,
                trial.of_vectors(),
                mirrored.as_ref().map(GriddedSpectrum::of_vectors),
            );
        }
        if let Some(real) = self.real() {
            let real = product(real.as_ref(), vectors);
            return Self::new(self.node, start, map_columns(&real, real.nrows(), |_, x| x.into()), None);
        }
        let combine = |f: &Mat<C64>| times_real(f.as_ref(), vectors);
        let mirrored = (!self.has_real_wavevectors()).then(|| combine(&self.mirrored));
        Self::new(self.node, start, combine(&self.trial), mirrored)
    }

    /// Adds this node's test functions, weighted by mode, against the trial functions of `from`.
    pub fn couple(&self, weights: &[C64], from: &Self, matrix: MatMut<'_, C64>) {
        let mut block = matrix.get_mut(self.unknowns(), from.unknowns());
        let (Some(left), Some(right)) = (self.real_form.as_deref(), from.real_form.as_deref()) else {
            let weighted = map_columns(&self.mirrored, weights.len(), |i, z| weights[i] * z.conj());
            return add_product(block, ONE, weighted.transpose(), from.trial.subrows(0, weights.len()));
        };
        // Without loss, only the few propagating modes have both parts.
        let [re, im] = [|w: &C64| w.re, |w: &C64| w.im].map(|part| {
            let count = weights.iter().rposition(|w| part(w) != 0.0).map_or(0, |last| last + 1);
            let parts: Vec<f64> = weights[..count].iter().map(part).collect();
            let weighted = map_columns(&left.values, count, |i, value| parts[i] * value);
            product(weighted.transpose(), right.values.subrows(0, count))
        });
        for (n, &is_imaginary) in right.is_imaginary.iter().enumerate() {
            // For a real and for an imaginary test function.
            let factors = if is_imaginary { [J, ONE] } else { [ONE, ZERO - J] };
            let sums = re.col_as_slice(n).iter().zip(im.col_as_slice(n)).zip(&left.is_imaginary);
            for (entry, ((re, im), is_imaginary)) in column_of(block.as_mut(), n).iter_mut().zip(sums) {
                *entry += C64::new(*re, *im) * factors[usize::from(*is_imaginary)];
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
