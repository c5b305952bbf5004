//! Keeps the near harmonics of the k_t that were solved last, since they serve every frequency.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use faer::Mat;

use super::Equations;
use crate::lattice::Order;
use crate::linear::Subspace;
use crate::math::{C64, ZERO};
use crate::operator::layers::{ChannelSpectra, Combinations, Harmonics, Spectrum, Transformer};
use crate::operator::{Point, System};
use crate::{Result, parallel};

/// No more directions than this are kept, within this share of the memory.
const MOST_DIRECTIONS: f64 = 40.0;
const MEMORY_SHARE: f64 = 0.05;

#[derive(Clone)]
pub(super) struct Direction {
    kt: [C64; 2],
    phi: f64,
    /// With the spectra of all functions, and with those of the unknowns.
    pub whole: Arc<Harmonics>,
    pub harmonics: Arc<Harmonics>,
    /// See [`Table::summed_over_sites`](crate::linear::Table::summed_over_sites). It is empty if none is made.
    pub summed: Arc<[Option<Mat<f64>>]>,
}

#[derive(Default)]
pub(super) struct Directions {
    kept: Mutex<Vec<Direction>>,
    /// Whether the tables are summed at each k_t that is kept, which pays where it is solved at many frequencies.
    pub sums_sites: bool,
}

impl Direction {
    fn bytes(&self) -> f64 {
        let spectra: f64 =
            self.whole.spectra.iter().chain(&self.harmonics.spectra).map(Spectrum::bytes).sum();
        let channels = [&self.whole, &self.harmonics]
            .map(|of| of.channels.as_ref().map_or(0.0, |channels| channels.bytes()));
        1.0 + spectra + channels[0] + channels[1]
    }
}

impl Directions {
    pub fn bytes(&self) -> f64 {
        self.kept().iter().map(Direction::bytes).sum()
    }

    fn kept(&self) -> MutexGuard<'_, Vec<Direction>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn find(&self, point: &Point, ports: &[Order]) -> Option<Direction> {
        let is_it = |known: &&Direction| {
            (known.kt, known.phi) == (point.kt, point.phi)
                && known.whole.orders[..known.whole.ports] == *ports
        };
        self.kept().iter().find(is_it).cloned()
    }

    /// The first ones stay for the next round of training. The last places, one for each thread, are taken in turn.
    fn keep(&self, direction: Direction, memory: f64) {
        let in_turn = 1 + parallel::threads();
        let room = match self.sums_sites {
            true => in_turn,
            false => (MEMORY_SHARE * memory / direction.bytes()).clamp(1.0, MOST_DIRECTIONS) as usize,
        };
        let mut kept = self.kept();
        while kept.len() >= room {
            kept.remove(room.saturating_sub(in_turn));
        }
        kept.push(direction);
    }
}

impl Equations {
    /// Brings the directions that are kept up to the unknowns.
    pub(super) fn renumber_directions(&self) {
        for (block, grid) in self.grids.iter().enumerate() {
            if let Some((grid, subspace)) = grid.as_ref().zip(self.solver.subspace(block)) {
                grid.follow(subspace.vectors());
            }
        }
        for direction in self.directions.kept().iter_mut() {
            direction.harmonics = self.on_subspaces(&direction.whole);
        }
    }

    /// The unknowns of some blocks as sums of all their functions, if any of them has a subspace.
    fn side_by_side(&self, blocks: Range<usize>) -> Option<Mat<f64>> {
        blocks.clone().find_map(|block| self.solver.subspace(block))?;
        let sizes = &self.system.discretization.sizes()[blocks.clone()];
        let first_unknown = self.unknowns.starts[blocks.start];
        let mut all = Mat::zeros(sizes.iter().sum(), self.unknowns.starts[blocks.end] - first_unknown);
        let mut first_function = 0;
        for (block, &size) in blocks.zip(sizes) {
            let unknowns = self.unknowns.of_block(block);
            let mut own =
                all.submatrix_mut(first_function, unknowns.start - first_unknown, size, unknowns.len());
            match self.solver.subspace(block) {
                Some(subspace) => own.copy_from(subspace.vectors()),
                None => own.diagonal_mut().fill(1.0),
            }
            first_function += size;
        }
        Some(all)
    }

    /// Some harmonics that have the sheets' spectra, with those of the vias and inclusions too.
    pub(super) fn with_channels(&self, mut whole: Harmonics) -> Arc<Harmonics> {
        let channels = self.system.terms.iter().filter_map(|term| term.channel_spectra(&whole));
        whole.channels = channels.reduce(ChannelSpectra::joined).map(Arc::new);
        Arc::new(whole)
    }

    pub(super) fn on_subspaces(&self, whole: &Arc<Harmonics>) -> Arc<Harmonics> {
        if !self.is_reduced() {
            return whole.clone();
        }
        let combined = |spectrum: &Spectrum| {
            let blocks = self.system.discretization.elements_at(spectrum.node);
            let start = self.unknowns.starts[blocks.start];
            match blocks.len() {
                1 => spectrum.combined(self.solver.subspace(blocks.start).map(Subspace::vectors), start),
                _ => spectrum.combined(self.side_by_side(blocks).as_ref().map(Mat::as_ref), start),
            }
        };
        let first = self.system.discretization.elements.len();
        let of_block = |(block, functions)| Combinations {
            functions,
            vectors: self.solver.subspace(block).map(Subspace::vectors),
        };
        let blocks = Vec::from_iter(
            self.system.discretization.sizes().into_iter().enumerate().skip(first).map(of_block),
        );
        let unknowns = self.unknowns.starts[first]..self.size();
        Arc::new(Harmonics {
            spectra: whole.spectra.iter().map(combined).collect(),
            channels: whole.channels.as_ref().map(|channels| Arc::new(channels.combined(unknowns, &blocks))),
            ..(**whole).clone()
        })
    }

    /// The `ports` and the near harmonics at a point. Those of normal incidence serve a whole sweep, and are always kept.
    pub(super) fn direction(&self, point: &Point, ports: &[Order], keep: bool) -> Result<Direction> {
        self.direction_like(point, ports, keep, None)
    }

    /// The same, perhaps [like](Harmonics::new) those of another system.
    pub(super) fn direction_like(
        &self,
        point: &Point,
        ports: &[Order],
        keep: bool,
        like: Option<(&Harmonics, &System)>,
    ) -> Result<Direction> {
        if let Some(known) = self.directions.find(point, ports) {
            return Ok(known);
        }
        let system = &self.system;
        let transformer = Transformer {
            discretization: &system.discretization,
            grids: &self.grids,
            lattice: &system.lattice,
            sum: &*self.sum,
        };
        let whole = self.with_channels(Harmonics::new(&transformer, point, ports, like)?);
        let sums_sites = keep && self.directions.sums_sites && point.kt.iter().all(|k| k.im == 0.0);
        let tables = self.solver.tables().iter().filter(|_| sums_sites).zip(self.phases(point));
        let summed = tables.map(|(table, phases)| table.summed_over_sites(&phases)).collect();
        let direction =
            Direction { kt: point.kt, phi: point.phi, harmonics: self.on_subspaces(&whole), whole, summed };
        if keep || point.kt == [ZERO; 2] {
            self.directions.keep(direction.clone(), self.spare_memory());
        }
        Ok(direction)
    }
}
