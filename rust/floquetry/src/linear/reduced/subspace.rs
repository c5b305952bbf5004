//! The combinations of one block's functions that are its unknowns.
//!
//! The functions fall into classes that are never mixed, each with its preconditioner, and each class into coarse and
//! fine ones. So every vector is of one class and is either coarse or fine, as the functions are.

use faer::{Mat, MatRef};

use super::Preconditioner;
use crate::Result;
use crate::linear::Residual;
use crate::math::linalg::{add_product, append_columns, bytes_of, hermitian_eigen, product};
use crate::math::{C64, ZERO};

/// The number of classes.
pub(crate) const CLASSES: usize = 2;
/// No more residuals than this are taken at once, since that costs their cube.
const MOST_AT_ONCE: usize = 64;
/// The share of its energy to which a seed is held by the subspace.
const SEED_ACCURACY: f64 = 1e-10;

/// What a vector is made of.
#[derive(Debug, Clone, Copy)]
pub(crate) struct VectorKind {
    pub class: usize,
    pub is_fine: bool,
}

struct Class {
    preconditioner: Preconditioner,
    /// The orthonormal directions u so far, on the coarse and on the fine coordinates.
    directions: [Mat<f64>; 2],
}

pub(crate) struct Subspace {
    /// A column for each unknown.
    vectors: Mat<f64>,
    kinds: Vec<VectorKind>,
    /// One that is frozen has none.
    classes: Vec<Class>,
}

/// The columns with the most energy, down to `least`. The weaker ones wait for the next round.
fn strongest(of: MatRef<'_, f64>, least: f64) -> Mat<f64> {
    let mut columns: Vec<_> = of.col_iter().map(|column| (column.squared_norm_l2(), column)).collect();
    columns.sort_by(|a, b| b.0.total_cmp(&a.0));
    let count = columns.partition_point(|(energy, _)| *energy > least).min(MOST_AT_ONCE);
    let mut out = Mat::zeros(of.nrows(), count);
    out.col_iter_mut().zip(columns).for_each(|(mut out, (_, column))| out.copy_from(column));
    out
}

/// The orthonormal directions that some residuals have beyond the `known` ones, as far as their energy is above `least`.
fn new_directions(residuals: MatRef<'_, f64>, known: MatRef<'_, f64>, least: f64) -> Result<Mat<f64>> {
    let mut rest = strongest(residuals, 0.3 * least);
    let overlaps = product(known.transpose(), rest.as_ref());
    add_product(rest.as_mut(), -1.0, known, overlaps.as_ref());
    let (energies, mixtures) = hermitian_eigen(product(rest.transpose(), rest.as_ref()).as_ref())?;
    let count = energies.iter().filter(|energy| **energy > least).count().min(known.nrows() - known.ncols());
    let first = energies.len() - count;
    let weights =
        Mat::from_fn(energies.len(), count, |i, j| mixtures[(i, first + j)] / energies[first + j].sqrt());
    Ok(product(rest.as_ref(), weights.as_ref()))
}

impl Subspace {
    /// An empty one. The preconditioners cover the block's functions.
    pub fn new(preconditioners: [Preconditioner; CLASSES]) -> Self {
        let functions = preconditioners.iter().map(Preconditioner::size).sum();
        let class = |preconditioner: Preconditioner| Class {
            directions: [false, true].map(|is_fine| Mat::zeros(preconditioner.rows(is_fine).len(), 0)),
            preconditioner,
        };
        Self {
            vectors: Mat::zeros(functions, 0),
            kinds: Vec::new(),
            classes: preconditioners.map(class).into(),
        }
    }

    /// Its vectors alone, which can neither grow nor measure a residual.
    pub(in crate::linear) fn frozen(&self) -> Self {
        Self { vectors: self.vectors.clone(), kinds: self.kinds.clone(), classes: Vec::new() }
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.kinds.len()
    }

    /// Those of its vectors and their directions, which have room to grow.
    pub(super) fn bytes(&self) -> f64 {
        2.0 * bytes_of(&self.vectors)
    }

    /// V, with a column for each unknown.
    pub fn vectors(&self) -> MatRef<'_, f64> {
        self.vectors.as_ref()
    }

    pub fn kinds(&self) -> &[VectorKind] {
        &self.kinds
    }

    pub fn preconditioner(&self, class: usize) -> &Preconditioner {
        &self.classes[class].preconditioner
    }

    /// Vᵀ g
    pub fn project(&self, whole: &[C64]) -> Vec<C64> {
        let dot = |j: usize| self.vectors.col_as_slice(j).iter().zip(whole).map(|(v, g)| g * v).sum();
        (0..self.size()).map(dot).collect()
    }

    /// V y
    pub fn expand(&self, unknowns: &[C64]) -> Vec<C64> {
        let mut whole = vec![ZERO; self.vectors.nrows()];
        for (j, y) in unknowns.iter().enumerate() {
            whole.iter_mut().zip(self.vectors.col_as_slice(j)).for_each(|(sum, v)| *sum += y * v);
        }
        whole
    }

    pub(super) fn whiten(&self, residual: MatRef<'_, f64>) -> Residual {
        std::array::from_fn(|class| self.classes[class].preconditioner.whiten(residual))
    }

    /// Adds P⁻¹ of some right-hand sides, within one class.
    pub fn seed(&mut self, class: usize, sources: MatRef<'_, f64>) -> Result<()> {
        let mut directions = self.classes[class].preconditioner.whiten(sources);
        for mut column in directions.col_iter_mut() {
            column *= faer::Scale(column.norm_l2().max(1e-200).recip());
        }
        for first in (0..directions.ncols()).step_by(MOST_AT_ONCE) {
            let batch = directions.subcols(first, MOST_AT_ONCE.min(directions.ncols() - first));
            self.extend_class(class, batch, SEED_ACCURACY)?;
        }
        Ok(())
    }

    /// Adds the directions of these residuals whose energy is above `least`.
    pub(super) fn extend(&mut self, residuals: &Residual, least: f64) -> Result<()> {
        (0..CLASSES).try_for_each(|class| self.extend_class(class, residuals[class].as_ref(), least))
    }

    fn extend_class(&mut self, class: usize, residuals: MatRef<'_, f64>, least: f64) -> Result<()> {
        let Class { preconditioner, directions } = &mut self.classes[class];
        let mut added = Mat::<f32>::zeros(preconditioner.size(), 0);
        for (is_fine, known) in [false, true].into_iter().zip(directions) {
            let rows = preconditioner.rows(is_fine);
            let new = new_directions(residuals.get(rows.clone(), ..), known.as_ref(), least)?;
            append_columns(known, new.as_ref());
            let first = added.ncols();
            let entry = |i: usize, j: usize| match rows.contains(&i) {
                true => new[(i - rows.start, j - first)] as f32,
                false => 0.0,
            };
            added.resize_with(preconditioner.size(), first + new.ncols(), entry);
            self.kinds.extend(std::iter::repeat_n(VectorKind { class, is_fine }, new.ncols()));
        }
        preconditioner.append_vectors(added, &mut self.vectors);
        Ok(())
    }
}
