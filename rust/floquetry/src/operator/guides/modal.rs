//! The matrices of a guide whose modes are all listed: C diag(wₚ) Cᵀ, for the overlaps C and the weights wₚ of each term.

use std::sync::Arc;

use faer::{Mat, MatRef};

use crate::basis::guide::DrawnMouth;
use crate::guides::Kind;
use crate::linear::{Integrals, Pair, Site};
use crate::math::Vec2;
use crate::math::linalg::product;

struct ModalSums {
    mouth: Arc<DrawnMouth>,
    /// The number of functions on the whole sheet.
    size: usize,
    /// Each of the first so many modes is a term by itself.
    near: usize,
    /// The weights of the others: a row for each, and a column for each further term.
    far: Mat<f64>,
}

/// The pairs of a mouth on each of its `faces`, and between the two. Their blocks have `size` functions.
///
/// The first so many modes are `near`. For the others, `kernels` writes so many weights of TE modes at a k_c and then as many of
/// TM modes, each for a face by itself and then perhaps between the faces.
pub(super) fn pairs(
    mouth: &Arc<DrawnMouth>,
    size: usize,
    faces: &[usize],
    near: usize,
    count: usize,
    kernels: &dyn Fn(f64, &mut [f64]),
) -> Vec<Pair> {
    let far = &mouth.modes.all[near..];
    let mut weights = Mat::zeros(2 * count, far.len());
    for (column, mode) in far.iter().enumerate() {
        let weights = weights.col_as_slice_mut(column);
        kernels(mode.cutoff, weights);
        weights[if mode.kind == Kind::Te { count.. } else { 0.. }][..count].fill(0.0);
    }
    let sums = |term: usize| {
        let far = Mat::from_fn(far.len(), 2 * count / faces.len(), |mode, sum| {
            weights[(sum * faces.len() + term, mode)]
        });
        Arc::new(ModalSums { mouth: mouth.clone(), size, near, far })
    };
    let pair = |blocks: [usize; 2]| {
        let integrals = sums(usize::from(blocks[0] != blocks[1]));
        Pair { blocks, terms: near + integrals.far.ncols(), integrals, mirror_sign: 1.0 }
    };
    (0..faces.len())
        .flat_map(|first| faces[first..].iter().map(move |&second| [faces[first], second]))
        .map(pair)
        .collect()
}

impl ModalSums {
    /// One term's matrix times the vectors whose `amplitudes` in the modes these are.
    fn of_amplitudes(&self, term: usize, amplitudes: &Mat<f64>) -> Mat<f64> {
        let overlaps = &self.mouth.overlaps;
        let sums = match term.checked_sub(self.near) {
            None => product(overlaps.subcols(term, 1), amplitudes.subrows(term, 1)),
            Some(further) => {
                let weights = self.far.col_as_slice(further);
                let end = weights.iter().rposition(|weight| *weight != 0.0).map_or(0, |last| last + 1);
                let weighted = Mat::from_fn(end, amplitudes.ncols(), |mode, column| {
                    weights[mode] * amplitudes[(self.near + mode, column)]
                });
                product(overlaps.subcols(self.near, end), weighted.as_ref())
            }
        };
        let mut out = Mat::zeros(self.size, sums.ncols());
        for column in 0..sums.ncols() {
            let out = out.col_as_slice_mut(column);
            self.mouth
                .functions
                .iter()
                .zip(sums.col_as_slice(column))
                .for_each(|(&function, sum)| out[function] = *sum);
        }
        out
    }

    fn amplitudes(&self, x: MatRef<'_, f64>) -> Mat<f64> {
        let functions = &self.mouth.functions;
        product(
            self.mouth.overlaps.transpose(),
            Mat::from_fn(functions.len(), x.ncols(), |row, column| x[(functions[row], column)]).as_ref(),
        )
    }
}

impl Integrals for ModalSums {
    fn sites(&self) -> &[Vec2] {
        const HOME: &[Vec2] = &[Vec2::new(0.0, 0.0)];
        HOME
    }

    fn apply(&self, kernel: usize, _: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64> {
        if let Some(x) = x {
            return self.of_amplitudes(kernel, &self.amplitudes(x));
        }
        let mut amplitudes = Mat::zeros(self.mouth.overlaps.ncols(), self.size);
        for (row, &function) in self.mouth.functions.iter().enumerate() {
            amplitudes.col_mut(function).copy_from(self.mouth.overlaps.row(row).transpose());
        }
        self.of_amplitudes(kernel, &amplitudes)
    }

    fn apply_terms(&self, terms: usize, _: &[Site], x: MatRef<'_, f64>) -> Vec<Mat<f64>> {
        let amplitudes = self.amplitudes(x);
        (0..terms).map(|term| self.of_amplitudes(term, &amplitudes)).collect()
    }
}
