//! Integrals that are zero but for some dense tiles, as those of many small things with a short range are.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use faer::{Mat, MatRef};

use super::{Integrals, Sections, Site};
use crate::lattice::{Lattice, Order};
use crate::math::Vec2;
use crate::math::linalg::{add_product, add_scaled, gather_columns, product, span_of_rows};

/// The matrices of all terms between some functions of one block and some of another.
#[derive(Clone)]
pub(crate) struct Tile {
    pub blocks: [usize; 2],
    /// The places of those functions in their blocks.
    pub functions: [Arc<[usize]>; 2],
    /// A column for each of the first functions. From `first_row` on, each term in turn has a row for each of the second.
    pub values: Arc<Mat<f64>>,
    pub first_row: usize,
}

impl Tile {
    /// The rows of some terms.
    fn of_terms(&self, terms: Range<usize>) -> MatRef<'_, f64> {
        let count = self.functions[1].len();
        self.values.subrows(self.first_row + terms.start * count, terms.len() * count)
    }
}

/// A tile at one site. If it `is_reversed`, its second functions belong to the pair's first block.
struct PlacedTile {
    tile: Tile,
    is_reversed: bool,
}

/// Tiles by pair of blocks and by site, while they are gathered.
#[derive(Default)]
pub(crate) struct Tiles(BTreeMap<[usize; 2], BTreeMap<Order, Vec<PlacedTile>>>);

impl Tiles {
    /// Adds a tile whose second block is the copy at a site, and with it its transpose at the opposite site. So a matrix
    /// that is its own transpose is to be halved first.
    pub fn add(&mut self, site: Order, tile: Tile) {
        let [first, second] = tile.blocks;
        for (blocks, site, is_reversed) in
            [([first, second], site, false), ([second, first], (-site.0, -site.1), true)]
        {
            let is_listed = blocks[0] < blocks[1] || (first == second && site >= (0, 0));
            if is_listed && tile.functions.iter().all(|functions| !functions.is_empty()) {
                let at_site = self.0.entry(blocks).or_default().entry(site).or_default();
                at_site.push(PlacedTile { tile: tile.clone(), is_reversed });
            }
        }
    }

    /// The integrals of each pair of blocks, which have so many functions.
    pub fn into_integrals(
        self,
        lattice: Lattice,
        sizes: Vec<usize>,
    ) -> impl Iterator<Item = ([usize; 2], Arc<dyn Integrals>)> {
        self.0.into_iter().map(move |(blocks, by_site)| {
            let sites = by_site.keys().map(|&site| lattice.site(site)).collect();
            let sizes = blocks.map(|block| sizes[block]);
            let integrals = TiledIntegrals { sites, sizes, tiles: by_site.into_values().collect() };
            (blocks, Arc::new(integrals) as Arc<dyn Integrals>)
        })
    }
}

struct TiledIntegrals {
    sites: Vec<Vec2>,
    /// The number of all functions in each block.
    sizes: [usize; 2],
    /// For each site.
    tiles: Vec<Vec<PlacedTile>>,
}

/// Adds the columns of `sums` to those of some functions, from a row on.
fn scatter(sums: MatRef<'_, f64>, functions: &[usize], first_row: usize, out: &mut Mat<f64>) {
    for (column, &function) in sums.col_iter().zip(functions) {
        let column = column.try_as_col_major().expect("the matrix is column-major").as_slice();
        add_scaled(&mut out.col_as_slice_mut(function)[first_row..], 1.0, column);
    }
}

impl TiledIntegrals {
    /// Each tile at some sites, with the side of it that takes the vectors.
    fn each<'a>(&'a self, sites: &'a [Site]) -> impl Iterator<Item = (&'a Tile, usize)> {
        sites.iter().flat_map(|site| {
            let tiles = self.tiles[site.index].iter();
            tiles.map(|placed| (&placed.tile, usize::from(placed.is_reversed == site.is_transposed)))
        })
    }

    /// The numbers of rows and of columns of the matrices at some sites.
    fn shape(&self, sites: &[Site]) -> [usize; 2] {
        if sites[0].is_transposed { [self.sizes[1], self.sizes[0]] } else { self.sizes }
    }

    /// Some terms times x. Both x and the answers are held transposed, so that each function has a contiguous column.
    fn apply_some(&self, terms: Range<usize>, sites: &[Site], x: MatRef<'_, f64>) -> Vec<Mat<f64>> {
        let x = x.transpose().to_owned();
        let mut out = vec![Mat::zeros(x.nrows(), self.shape(sites)[0]); terms.len()];
        for (tile, from) in self.each(sites) {
            let sources = gather_columns(&x, &tile.functions[from]);
            let vectors = span_of_rows(&sources, 0..sources.ncols());
            if vectors.is_empty() {
                continue;
            }
            let sources = sources.get(vectors.clone(), ..);
            let targets = &tile.functions[1 - from];
            if from == 0 {
                let sums = product(sources, tile.of_terms(terms.clone()).transpose());
                for (term, out) in out.iter_mut().enumerate() {
                    scatter(sums.subcols(term * targets.len(), targets.len()), targets, vectors.start, out);
                }
            } else {
                for (term, out) in terms.clone().zip(&mut out) {
                    let sums = product(sources, tile.of_terms(term..term + 1));
                    scatter(sums.as_ref(), targets, vectors.start, out);
                }
            }
        }
        out.iter().map(|sums| sums.transpose().to_owned()).collect()
    }

    /// Calls `visit` with the row, the column and the value of each entry of one term.
    fn each_entry(&self, term: usize, sites: &[Site], mut visit: impl FnMut(usize, usize, f64)) {
        for (tile, from) in self.each(sites) {
            for (column, &first) in tile.of_terms(term..term + 1).col_iter().zip(&*tile.functions[0]) {
                for (&value, &second) in column.iter().zip(&*tile.functions[1]) {
                    if from == 1 { visit(first, second, value) } else { visit(second, first, value) }
                }
            }
        }
    }
}

impl Integrals for TiledIntegrals {
    fn sites(&self) -> &[Vec2] {
        &self.sites
    }

    fn apply(&self, kernel: usize, sites: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64> {
        if let Some(x) = x {
            return self.apply_some(kernel..kernel + 1, sites, x).remove(0);
        }
        let [rows, columns] = self.shape(sites);
        let mut out = Mat::zeros(rows, columns);
        self.each_entry(kernel, sites, |row, column, value| out[(row, column)] += value);
        out
    }

    fn apply_terms(&self, terms: usize, sites: &[Site], x: MatRef<'_, f64>) -> Vec<Mat<f64>> {
        self.apply_some(0..terms, sites, x)
    }

    fn apply_sum(&self, sites: &[Site], xs: &[Mat<f64>]) -> Mat<f64> {
        let xs: Vec<Mat<f64>> = xs.iter().map(|x| x.transpose().to_owned()).collect();
        let mut out = Mat::zeros(xs[0].nrows(), self.shape(sites)[0]);
        for (tile, from) in self.each(sites) {
            let [sources, targets] = [&tile.functions[from], &tile.functions[1 - from]];
            let mut sums = Mat::zeros(out.nrows(), targets.len());
            if from == 1 {
                let entry = |row: usize, column: usize| {
                    xs[column / sources.len()][(row, sources[column % sources.len()])]
                };
                let all = Mat::from_fn(out.nrows(), xs.len() * sources.len(), entry);
                add_product(sums.as_mut(), 1.0, all.as_ref(), tile.of_terms(0..xs.len()));
            } else {
                for (term, x) in xs.iter().enumerate() {
                    let values = tile.of_terms(term..term + 1).transpose();
                    add_product(sums.as_mut(), 1.0, gather_columns(x, sources).as_ref(), values);
                }
            }
            scatter(sums.as_ref(), targets, 0, &mut out);
        }
        out.transpose().to_owned()
    }

    fn sections(&self, kernel: usize, sites: &[Site]) -> Sections<'_> {
        let sites = sites.to_vec();
        Box::new(move |functions, scale, out| {
            let mut places = vec![None; self.sizes[0]];
            functions.iter().enumerate().for_each(|(place, &function)| places[function] = Some(place));
            self.each_entry(kernel, &sites, |row, column, value| {
                if let Some(place) = places[row].zip(places[column]).filter(|(row, column)| column <= row) {
                    out[place] += (scale * value) as f32;
                }
            });
        })
    }
}
