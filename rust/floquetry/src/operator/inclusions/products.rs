//! The matrices of a tail, held as sums of Kronecker products: matrices in the plane, times small ones along z.
//!
//! T(R, p) = Σⱼ Aⱼ(R) ⊗ Zⱼₚ, where j runs over a few radial weights.

use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use crate::linear::{Integrals, Sections, Site};
use crate::math::Vec2;
use crate::math::linalg::{add_product, bytes_of, product};

/// Some functions of a block, which run over so many functions in the plane, and then along z.
#[derive(Clone)]
pub(super) struct Functions {
    pub places: Arc<[usize]>,
    pub in_plane: usize,
}

impl Functions {
    pub fn along_z(&self) -> usize {
        self.places.len() / self.in_plane
    }
}

/// The share of some functions of the first block and some of the second.
pub(super) struct Product {
    pub sides: [Functions; 2],
    /// Each column holds one Aⱼ.
    pub in_plane: Arc<Mat<f64>>,
    /// For each kernel, a row for each j, in which Zⱼ lies by columns. None where that is zero.
    pub along_z: Vec<Option<Mat<f64>>>,
}

pub(super) struct Products {
    pub sites: Vec<Vec2>,
    /// The numbers of functions in the two blocks.
    pub sizes: [usize; 2],
    /// For each site.
    pub products: Vec<Arc<[Product]>>,
}

impl Product {
    pub fn bytes(&self) -> f64 {
        let shared = bytes_of(&self.in_plane) / Arc::strong_count(&self.in_plane) as f64;
        shared + self.along_z.iter().flatten().map(bytes_of).sum::<f64>()
    }

    /// Adds some kernels' matrices, or their transposes, times x to one of the `outs` each.
    fn apply(
        &self,
        kernels: std::ops::Range<usize>,
        is_transposed: bool,
        x: MatRef<'_, f64>,
        outs: &mut [Mat<f64>],
    ) {
        let used: Vec<(usize, &Mat<f64>)> = self.along_z[kernels]
            .iter()
            .enumerate()
            .filter_map(|(out, along_z)| Some((out, along_z.as_ref()?)))
            .collect();
        if used.is_empty() {
            return;
        }
        let [to, from] = [is_transposed, !is_transposed].map(|side| &self.sides[usize::from(side)]);
        let (vectors, weights) = (x.ncols(), self.in_plane.ncols());
        let gathered = Mat::from_fn(from.in_plane, vectors * from.along_z(), |row, column| {
            x[(from.places[row + column / vectors * from.in_plane], column % vectors)]
        });

        // Each Aⱼ times x: a row for each function in the plane within each vector, and a column for each polynomial within j.
        let length = to.in_plane * gathered.ncols();
        let mut images = vec![0.0; length * weights];
        for (weight, image) in images.chunks_mut(length).enumerate() {
            let [rows, columns] = self.sides.each_ref().map(|side| side.in_plane);
            let matrix = MatRef::from_column_major_slice(self.in_plane.col_as_slice(weight), rows, columns);
            let image = MatMut::from_column_major_slice_mut(image, to.in_plane, gathered.ncols());
            add_product(
                image,
                1.0,
                if is_transposed { matrix.transpose() } else { matrix },
                gathered.as_ref(),
            );
        }
        let images =
            MatRef::from_column_major_slice(&images, to.in_plane * vectors, from.along_z() * weights);

        let [to_count, from_count] = [to.along_z(), from.along_z()];
        let along_z = Mat::from_fn(images.ncols(), to_count * used.len(), |row, column| {
            let [own, other] = [column % to_count, row % from_count];
            let entry = if is_transposed { other + own * from_count } else { own + other * to_count };
            used[column / to_count].1[(row / from_count, entry)]
        });
        let sums = product(images, along_z.as_ref());
        for column in 0..sums.ncols() {
            let places = &to.places[column % to_count * to.in_plane..][..to.in_plane];
            for (vector, sums) in sums.col_as_slice(column).chunks(to.in_plane).enumerate() {
                let out = outs[used[column / to_count].0].col_as_slice_mut(vector);
                places.iter().zip(sums).for_each(|(&place, sum)| out[place] += sum);
            }
        }
    }

    /// Calls `add` with a run of rows, a column, and the entries of one kernel there, for all its entries.
    fn each_column(&self, kernel: usize, mut add: impl FnMut(&[usize], usize, &[f64])) {
        let Some(along_z) = &self.along_z[kernel] else { return };
        let [first, second] = &self.sides;
        for (polynomial, columns) in second.places.chunks(second.in_plane).enumerate() {
            let blocks = product(
                (*self.in_plane).as_ref(),
                along_z.subcols(polynomial * first.along_z(), first.along_z()),
            );
            for (block, rows) in first.places.chunks(first.in_plane).enumerate() {
                blocks
                    .col_as_slice(block)
                    .chunks(rows.len())
                    .zip(columns)
                    .for_each(|(entries, &column)| add(rows, column, entries));
            }
        }
    }
}

impl Products {
    fn apply_kernels(
        &self,
        kernels: std::ops::Range<usize>,
        sites: &[Site],
        x: MatRef<'_, f64>,
    ) -> Vec<Mat<f64>> {
        let mut outs =
            vec![Mat::zeros(self.sizes[usize::from(sites[0].is_transposed)], x.ncols()); kernels.len()];
        for site in sites.iter().filter(|_| x.ncols() > 0) {
            self.products[site.index]
                .iter()
                .for_each(|product| product.apply(kernels.clone(), site.is_transposed, x, &mut outs));
        }
        outs
    }

    /// Calls `add` with the row, the column and the value of each share in the sum of one kernel's matrices at some sites.
    fn each_entry(&self, kernel: usize, sites: &[Site], mut add: impl FnMut(usize, usize, f64)) {
        for site in sites {
            for product in self.products[site.index].iter() {
                product.each_column(kernel, |rows, column, entries| match site.is_transposed {
                    false => rows.iter().zip(entries).for_each(|(&row, &entry)| add(row, column, entry)),
                    true => rows.iter().zip(entries).for_each(|(&row, &entry)| add(column, row, entry)),
                });
            }
        }
    }
}

impl Integrals for Products {
    fn sites(&self) -> &[Vec2] {
        &self.sites
    }

    fn apply(&self, kernel: usize, sites: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64> {
        if let Some(x) = x {
            return self.apply_kernels(kernel..kernel + 1, sites, x).remove(0);
        }
        let is_transposed = usize::from(sites[0].is_transposed);
        let mut out = Mat::zeros(self.sizes[is_transposed], self.sizes[1 - is_transposed]);
        self.each_entry(kernel, sites, |row, column, entry| out[(row, column)] += entry);
        out
    }

    fn apply_terms(&self, terms: usize, sites: &[Site], x: MatRef<'_, f64>) -> Vec<Mat<f64>> {
        self.apply_kernels(0..terms, sites, x)
    }

    fn sections(&self, kernel: usize, sites: &[Site]) -> Sections<'_> {
        let sites = sites.to_vec();
        Box::new(move |functions, scale, out| {
            let mut places = vec![None; self.sizes[0]];
            functions.iter().enumerate().for_each(|(place, &function)| places[function] = Some(place));
            self.each_entry(kernel, if functions.is_empty() { &[] } else { &sites }, |row, column, entry| {
                if let Some(place) = places[row].zip(places[column]).filter(|(row, column)| row >= column) {
                    out[place] += (scale * entry) as f32;
                }
            });
        })
    }
}
