//! The amplitudes of blocks that lie on no one node of the line, but reach through the layers.
//!
//! Each of their functions is a short sum of transforms in the plane, times channels along z. So each channel has a
//! spectrum of its own, in which most functions are missing.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};

use crate::math::linalg::{adjoint_product, bytes_of, column_of, gather, product, times_real};
use crate::math::{C64, vectorised};

/// A matrix with a row for each harmonic, of which only some columns are not zero.
#[derive(Clone)]
pub(crate) struct Columns {
    /// The places of those, rising.
    pub places: Vec<usize>,
    pub values: Mat<C64>,
}

/// out += a · b, entry by entry.
fn add_products(out: &mut [C64], a: &[C64], b: &[C64]) {
    vectorised(
        #[inline(always)]
        || out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out += a * b),
    );
}

/// Adds a matrix to another, with a weight for each row.
pub(in crate::operator) fn add_weighted(out: &mut Mat<C64>, weights: &[C64], values: &Mat<C64>) {
    for column in 0..values.ncols() {
        add_products(out.col_as_slice_mut(column), weights, values.col_as_slice(column));
    }
}

impl Columns {
    /// Adds it to a whole matrix, with a weight for each harmonic.
    pub fn add_to(&self, weights: &[C64], out: &mut Mat<C64>) {
        for (column, &place) in self.places.iter().enumerate() {
            add_products(out.col_as_slice_mut(place), weights, self.values.col_as_slice(column));
        }
    }

    /// Adds its transpose, or its adjoint, times some `fields` to `out`. The fields may end early.
    pub fn add_tested(&self, fields: MatRef<'_, C64>, is_adjoint: bool, mut out: MatMut<'_, C64>) {
        let values = self.values.subrows(0, fields.nrows());
        let sums =
            if is_adjoint { adjoint_product(values, fields) } else { product(values.transpose(), fields) };
        for index in 0..sums.ncols() {
            let column = column_of(out.as_mut(), index);
            self.places.iter().zip(sums.col_as_slice(index)).for_each(|(&row, sum)| column[row] += sum);
        }
    }

    /// It times some vectors.
    pub fn times(&self, vectors: MatRef<'_, C64>) -> Self {
        let values = product(self.values.as_ref(), gather(vectors, Some(&self.places), None).as_ref());
        Self { places: (0..vectors.ncols()).collect(), values }
    }

    /// The same with the functions of some blocks replaced by combinations of them.
    fn combined(&self, blocks: &[Combinations<'_>]) -> Self {
        let mut places = Vec::new();
        let mut parts: Vec<Mat<C64>> = Vec::new();
        let [mut first_function, mut first_unknown] = [0; 2];
        for &Combinations { functions, vectors } in blocks {
            let [start, end] = [0, functions]
                .map(|count| self.places.partition_point(|&place| place < first_function + count));
            let rows = Vec::from_iter(self.places[start..end].iter().map(|place| place - first_function));
            let values = self.values.get(.., start..end);
            let used = match vectors {
                Some(vectors) => {
                    let is_used = |&vector: &usize| rows.iter().any(|&row| vectors[(row, vector)] != 0.0);
                    let used: Vec<usize> = (0..vectors.ncols()).filter(is_used).collect();
                    let weights = Mat::from_fn(rows.len(), used.len(), |row, column| {
                        vectors[(rows[row], used[column])]
                    });
                    parts.push(times_real(values, weights.as_ref()));
                    used
                }
                None => {
                    parts.push(values.to_owned());
                    rows
                }
            };
            places.extend(used.into_iter().map(|unknown| first_unknown + unknown));
            first_function += functions;
            first_unknown += vectors.map_or(functions, |vectors| vectors.ncols());
        }
        let mut values = Mat::zeros(self.values.nrows(), places.len());
        values
            .col_iter_mut()
            .zip(parts.iter().flat_map(Mat::col_iter))
            .for_each(|(mut column, part)| column.copy_from(part));
        Self { places, values }
    }
}

/// The number of a block's functions, and the sums of them that are its unknowns, unless each function is one.
#[derive(Clone, Copy)]
pub(crate) struct Combinations<'a> {
    pub functions: usize,
    pub vectors: Option<MatRef<'a, f64>>,
}

/// The spectrum of each channel, for the last blocks of a system.
#[derive(Clone)]
pub(crate) struct ChannelSpectra {
    /// The columns are counted from the first of these.
    pub unknowns: Range<usize>,
    pub trial: Vec<Columns>,
    /// The same at the conjugate wavevectors, if those differ.
    pub mirrored: Option<Vec<Columns>>,
}

impl ChannelSpectra {
    /// The test functions give the conjugates of these.
    pub fn mirrored(&self) -> &[Columns] {
        self.mirrored.as_ref().unwrap_or(&self.trial)
    }

    pub fn bytes(&self) -> f64 {
        self.trial.iter().chain(self.mirrored.iter().flatten()).map(|columns| bytes_of(&columns.values)).sum()
    }

    /// The same with the channels of another term after its own.
    pub fn joined(mut self, other: Self) -> Self {
        self.trial.extend(other.trial);
        self.mirrored.iter_mut().zip(other.mirrored).for_each(|(own, more)| own.extend(more));
        self
    }

    /// The same on these `unknowns`, which are combinations of the functions of each of its blocks.
    pub fn combined(&self, unknowns: Range<usize>, blocks: &[Combinations<'_>]) -> Self {
        if blocks.iter().all(|block| block.vectors.is_none()) {
            return Self { unknowns, ..self.clone() };
        }
        let combine = |all: &Vec<Columns>| all.iter().map(|columns| columns.combined(blocks)).collect();
        Self { unknowns, trial: combine(&self.trial), mirrored: self.mirrored.as_ref().map(combine) }
    }
}
