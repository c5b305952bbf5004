//! The integrals applied to a reduced basis. The images give its residuals, and their projections are its tables.

use faer::{Mat, MatRef};

use super::Model;
use super::reduction::Reduction;
use crate::basis::pairs::Site;
use crate::error::check_memory;
use crate::math::linalg::add_product;
use crate::{Monitor, Result, parallel};

/// What some terms of a pair make of the second element's unknowns, on the first element's functions; or the reverse.
pub(super) struct Image {
    pub pair: usize,
    pub is_reverse: bool,
    pub from: usize,
    pub groups: Vec<usize>,
    /// For each unknown in turn, a column for each group and term. They stay in the batches of their rounds, since
    /// moving them costs as much as finding them.
    batches: Vec<Mat<f64>>,
    /// The same on the reduced basis.
    projected: Mat<f64>,
}

impl Image {
    pub fn new(pair: usize, is_reverse: bool, from: usize, groups: Vec<usize>) -> Self {
        Self { pair, is_reverse, from, groups, batches: Vec::new(), projected: Mat::new() }
    }

    /// Each batch with its first column.
    pub fn each(&self) -> impl Iterator<Item = (usize, MatRef<'_, f64>)> {
        self.batches
            .iter()
            .scan(0, |end, batch| Some((std::mem::replace(end, *end + batch.ncols()), batch.as_ref())))
    }

    pub fn columns(&self) -> usize {
        self.batches.iter().map(Mat::ncols).sum()
    }

    /// Brings its projection up to its batches and to these vectors.
    fn project(&mut self, vectors: MatRef<'_, f64>) {
        let mut projected = std::mem::replace(&mut self.projected, Mat::new());
        let (rows, columns) = projected.shape();
        projected.resize_with(vectors.ncols(), self.columns(), |_, _| 0.0);
        for (first, batch) in self.each() {
            let known = if first < columns { rows } else { 0 };
            let out = projected.get_mut(known.., first..first + batch.ncols());
            add_product(out, 1.0, vectors.get(.., known..).transpose(), batch);
        }
        self.projected = projected;
    }
}

impl Model {
    /// Brings the images and the tables up to the vectors.
    pub(super) fn update_images(&mut self, monitor: &Monitor) -> Result<()> {
        let (system, mut bytes) = (self.system.clone(), 0.0);
        let pairs: Vec<_> = system.pairs().collect();
        for to in 0..self.reductions.len() {
            for index in 0..self.reductions[to].as_ref().map_or(0, |reduction| reduction.images.len()) {
                let image = &self.reductions[to].as_ref().expect("it has images").images[index];
                let (pair, table) = (pairs[image.pair], &self.tables[image.pair]);
                let (count, source) = (image.groups.len() * pair.terms, self.reductions[image.from].as_ref());
                let (known, total) =
                    (image.columns() / count, source.map_or(system.size_of(image.from), |r| r.grades.len()));
                bytes += 8.0 * (system.size_of(to) * count * total) as f64;
                check_memory(bytes, 0.5 * system.plan.memory, || {
                    format!("the {total} patterns of current that a sheet takes")
                })?;
                let columns: Vec<usize> = (0..if total > known { count } else { 0 }).collect();
                let blocks = parallel::map(&columns, |&column| {
                    let sites = table.groups[image.groups[column / pair.terms]].sites.iter();
                    let sites: Vec<Site> =
                        sites.map(|&(site, transposed)| (site, transposed != image.is_reverse)).collect();
                    monitor.check()?;
                    Ok(pair.integrals.apply(
                        column % pair.terms,
                        &sites,
                        source.map(|r| r.vectors.get(.., known..)),
                    ))
                })?;
                let is_table = !image.is_reverse || source.is_none();
                let Reduction { vectors, images, .. } = self.reductions[to].as_mut().expect("it has images");
                let image = &mut images[index];
                if total > known {
                    let mut batch = Mat::zeros(vectors.nrows(), count * (total - known));
                    (0..batch.ncols()).for_each(|column| {
                        batch.col_mut(column).copy_from(blocks[column % count].col(column / count))
                    });
                    image.batches.push(batch);
                }
                if is_table {
                    image.project(vectors.as_ref());
                    let Image { projected, is_reverse, pair: place, .. } = image;
                    let mirrored = is_reverse.then(|| {
                        Mat::from_fn(total, count * vectors.ncols(), |i, j| {
                            projected[(j / count, i * count + j % count)]
                        })
                    });
                    self.tables[*place].set(mirrored.as_ref().unwrap_or(projected).as_ref(), pair.terms);
                }
            }
        }
        Ok(())
    }
}
