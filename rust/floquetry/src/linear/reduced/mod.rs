//! A reduced basis for each large block, chosen greedily from the residuals of the whole system at a few points (as in
//! de la Rubia, Razafison and Maday, 2009). At one point that is a preconditioned Krylov iteration.

mod images;
mod preconditioner;
mod subspace;

use faer::Mat;
use images::Image;
pub(crate) use preconditioner::{Preconditioner, Stencil};
pub(crate) use subspace::{CLASSES, Subspace};

use super::{LinearSolver, Pair, PairWeights, Residual, Site, SiteGroup, Table, Trial, bytes_to_solve};
use crate::error::Budget;
use crate::math::C64;
use crate::math::linalg::{add_product, split_parts};
use crate::{Monitor, Result, parallel};

pub(crate) struct Reduced {
    pairs: Vec<Pair>,
    tables: Vec<Table>,
    /// The number of functions in each block.
    sizes: Vec<usize>,
    /// For each block: its subspace unless it keeps all its functions, and what the pairs make of the subspaces on those
    /// functions.
    subspaces: Vec<Option<Subspace>>,
    images: Vec<Vec<Image>>,
    /// What is held beside the subspaces and their images.
    budget: Budget,
}

/// An empty image for each side of a pair that lies on a block of so many functions.
fn images_on(block: usize, rows: usize, pairs: &[Pair], tables: &[Table]) -> Vec<Image> {
    let mut images = Vec::new();
    for (index, (pair, table)) in pairs.iter().zip(tables).enumerate() {
        for is_reverse in [false, true].into_iter().filter(|&side| pair.blocks[usize::from(side)] == block) {
            // A symmetric group is whole without its transpose.
            let is_needed = |&group: &usize| !(is_reverse && table.groups[group].is_symmetric);
            let groups: Vec<usize> = (0..table.groups.len()).filter(is_needed).collect();
            if !groups.is_empty() {
                images.push(Image::new(
                    index,
                    is_reverse,
                    rows,
                    pair.blocks[usize::from(!is_reverse)],
                    groups,
                ));
            }
        }
    }
    images
}

impl Reduced {
    /// Each pair comes with the groups of its sites, and each block with its size and perhaps a subspace to start from.
    pub fn new(
        pairs: &[Pair],
        groups: Vec<Vec<SiteGroup>>,
        sizes: &[usize],
        subspaces: Vec<Option<Subspace>>,
        budget: Budget,
        monitor: &Monitor,
    ) -> Result<Self> {
        let table =
            |(pair, groups): (&Pair, _)| match pair.blocks.iter().any(|&block| subspaces[block].is_some()) {
                true => Table::empty(groups),
                false => Table::whole(pair, groups, pair.blocks.map(|block| sizes[block])),
            };
        let tables: Vec<Table> = pairs.iter().zip(groups).map(table).collect();
        let images = |block: usize| {
            let mut images = images_on(block, sizes[block], pairs, &tables);
            images.retain(|image| subspaces[image.source].is_some());
            images
        };
        let images = (0..sizes.len()).map(images).collect();
        let mut reduced =
            Self { pairs: pairs.to_vec(), tables, sizes: sizes.to_vec(), subspaces, images, budget };
        reduced.update_images(monitor)?;
        Ok(reduced)
    }

    /// Brings the images and the tables up to the subspaces.
    fn update_images(&mut self, monitor: &Monitor) -> Result<()> {
        let patterns: usize = self.subspaces.iter().flatten().map(Subspace::size).sum();
        self.budget
            .check(self.bytes(), || format!("the {patterns} patterns of current that the sheets take"))?;
        for (target, images) in self.subspaces.iter().zip(&mut self.images) {
            for image in images {
                let pair = &self.pairs[image.pair];
                let table = &mut self.tables[image.pair];
                let source = self.subspaces[image.source].as_ref().expect("an image is that of a subspace");
                let per_unknown = image.groups.len() * pair.terms;
                let known = image.columns() / per_unknown;
                let total = source.size();
                if total > known {
                    let apply = |&group: &usize| {
                        monitor.check()?;
                        let sites = table.groups[group].sites.iter();
                        let sites: Vec<Site> =
                            sites.map(|site| site.transposed_if(image.is_reverse)).collect();
                        Ok(pair.integrals.apply_terms(pair.terms, &sites, source.vectors().get(.., known..)))
                    };
                    let images: Vec<Mat<f64>> =
                        parallel::map(&image.groups, apply)?.into_iter().flatten().collect();
                    image.push(&images);
                }
                // Where both blocks have a subspace, the image on the first gives the table.
                match (target, image.is_reverse) {
                    (Some(target), false) => table.set(image.project(target.vectors()), pair.terms),
                    (Some(_), true) => {}
                    (None, is_reverse) => {
                        table.set(image.whole(per_unknown, is_reverse).as_ref(), pair.terms)
                    }
                }
            }
        }
        Ok(())
    }

    /// The weight of each term of a pair's group of sites, or of its transpose.
    fn weights(&self, pair: usize, group: usize, is_reverse: bool, trial: &Trial<'_>) -> Vec<C64> {
        let PairWeights { coefficients, phases } = &trial.weights[pair];
        let phase = if is_reverse { self.pairs[pair].mirror_sign / phases[group] } else { phases[group] };
        coefficients.iter().map(|coefficient| coefficient * phase).collect()
    }

    /// Subtracts what the blocks that keep all their functions make on one that has a subspace.
    fn subtract_whole_blocks(&self, block: usize, trial: &Trial<'_>, rest: &mut Mat<f64>) {
        for (index, (pair, table)) in self.pairs.iter().zip(&self.tables).enumerate() {
            let is_reverse = pair.blocks[1] == block;
            let source = pair.blocks[usize::from(!is_reverse)];
            if !pair.blocks.contains(&block) || self.subspaces[source].is_some() {
                continue;
            }
            let unknowns = trial.unknowns.get(trial.starts[source]..trial.starts[source + 1], ..);
            for (number, group) in table.groups.iter().enumerate() {
                let sites: Vec<Site> =
                    group.sites.iter().map(|site| site.transposed_if(is_reverse)).collect();
                let weighted = |weight: C64| split_parts((unknowns * faer::Scale(weight)).as_ref());
                let weighted: Vec<_> =
                    self.weights(index, number, is_reverse, trial).into_iter().map(weighted).collect();
                *rest -= pair.integrals.apply_sum(&sites, &weighted);
            }
        }
    }
}

impl LinearSolver for Reduced {
    fn subspace(&self, block: usize) -> Option<&Subspace> {
        self.subspaces[block].as_ref()
    }

    /// With the images that the subspaces are still to get.
    fn bytes(&self) -> f64 {
        let size = |block: usize| self.subspaces[block].as_ref().map(Subspace::size);
        let mut entries = 0;
        for (target, images) in self.images.iter().enumerate() {
            for image in images {
                let columns =
                    image.groups.len() * self.pairs[image.pair].terms * size(image.source).unwrap_or(0);
                // The image, its projection, and the table that is made of that.
                entries += columns * (image.rows + size(target).map_or(image.rows, |size| 2 * size));
            }
        }
        let unknowns: usize =
            (0..self.subspaces.len()).map(|block| size(block).unwrap_or(self.sizes[block])).sum();
        8.0 * entries as f64
            + self.subspaces.iter().flatten().map(Subspace::bytes).sum::<f64>()
            + bytes_to_solve(unknowns)
    }

    fn tables(&self) -> &[Table] {
        &self.tables
    }

    fn residual(&self, block: usize, mut rest: Mat<f64>, trial: &Trial<'_>) -> Residual {
        self.subtract_whole_blocks(block, trial, &mut rest);
        for image in &self.images[block] {
            let terms: Vec<C64> = image
                .groups
                .iter()
                .flat_map(|&group| self.weights(image.pair, group, image.is_reverse, trial))
                .collect();
            let weight = |column: usize, source: usize| {
                terms[column % terms.len()]
                    * trial.unknowns[(trial.starts[image.source] + column / terms.len(), source)]
            };
            let weights = split_parts(Mat::from_fn(image.columns(), trial.unknowns.ncols(), weight).as_ref());
            for (first, batch) in image.batches() {
                add_product(rest.as_mut(), -1.0, batch, weights.subrows(first, batch.ncols()));
            }
        }
        self.subspaces[block]
            .as_ref()
            .expect("only a block with a subspace has a residual")
            .whiten(rest.as_ref())
    }

    fn enrich(&mut self, residuals: &[Residual], least: f64, monitor: &Monitor) -> Result<()> {
        for (subspace, residual) in self.subspaces.iter_mut().flatten().zip(residuals) {
            subspace.extend(residual, least)?;
        }
        self.update_images(monitor)
    }
}
