//! The matrices of a pair applied to a subspace. The images give its residuals, and their projections are its tables.

use faer::{Mat, MatRef};

use crate::math::linalg::add_product;

/// What some groups of a pair's sites make of the second block's unknowns, on the first block's functions.
pub(super) struct Image {
    pub pair: usize,
    /// Whether it goes from the pair's first block to its second instead.
    pub is_reverse: bool,
    /// The number of functions that it lies on.
    pub rows: usize,
    /// The block whose unknowns it takes.
    pub source: usize,
    pub groups: Vec<usize>,
    /// For each unknown in turn, a column for each group and term. They stay in the batches in which they were found,
    /// since moving them costs as much as finding them.
    batches: Vec<Mat<f64>>,
    /// The same on the subspace of the block that it lies on.
    projected: Mat<f64>,
}

impl Image {
    pub fn new(pair: usize, is_reverse: bool, rows: usize, source: usize, groups: Vec<usize>) -> Self {
        Self { pair, is_reverse, rows, source, groups, batches: Vec::new(), projected: Mat::new() }
    }

    /// Each batch with its first column.
    pub fn batches(&self) -> impl Iterator<Item = (usize, MatRef<'_, f64>)> {
        self.batches
            .iter()
            .scan(0, |end, batch| Some((std::mem::replace(end, *end + batch.ncols()), batch.as_ref())))
    }

    pub fn columns(&self) -> usize {
        self.batches.iter().map(Mat::ncols).sum()
    }

    /// Adds the images of some new unknowns. There is a matrix for each group and term, with a column for each unknown.
    pub fn push(&mut self, images: &[Mat<f64>]) {
        let mut batch = Mat::zeros(images[0].nrows(), images.len() * images[0].ncols());
        for (index, mut column) in batch.col_iter_mut().enumerate() {
            column.copy_from(images[index % images.len()].col(index / images.len()));
        }
        self.batches.push(batch);
    }

    /// All batches side by side, with so many columns for each unknown. If it `is_transposed`, so is each group's and term's matrix.
    pub fn whole(&self, per_unknown: usize, is_transposed: bool) -> Mat<f64> {
        let columns: Vec<&[f64]> = self
            .batches
            .iter()
            .flat_map(|batch| (0..batch.ncols()).map(|index| batch.col_as_slice(index)))
            .collect();
        match is_transposed {
            true => Mat::from_fn(columns.len() / per_unknown, self.rows * per_unknown, |unknown, column| {
                columns[unknown * per_unknown + column % per_unknown][column / per_unknown]
            }),
            false => Mat::from_fn(self.rows, columns.len(), |row, column| columns[column][row]),
        }
    }

    /// Its projection on these vectors. Only what is new among them and among its batches is worked out.
    pub fn project(&mut self, vectors: MatRef<'_, f64>) -> MatRef<'_, f64> {
        let mut projected = std::mem::replace(&mut self.projected, Mat::new());
        let (known_vectors, known_columns) = projected.shape();
        projected.resize_with(vectors.ncols(), self.columns(), |_, _| 0.0);
        for (first, batch) in self.batches() {
            let known = if first < known_columns { known_vectors } else { 0 };
            let out = projected.get_mut(known.., first..first + batch.ncols());
            add_product(out, 1.0, vectors.get(.., known..).transpose(), batch);
        }
        self.projected = projected;
        self.projected.as_ref()
    }
}
