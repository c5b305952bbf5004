//! A reduced basis for each sheet of polygons, chosen greedily from the residuals of the whole system at a few points
//! (as in de la Rubia, Razafison and Maday, 2009).

use faer::{Mat, MatRef};

use super::images::Image;
use super::statics::Static;
use super::{Model, Port, Request, System};
use crate::basis::{Grade, pairs};
use crate::math::linalg::{add_product, hermitian_eigen, product};
use crate::math::{C64, ZERO};
use crate::{Monitor, Result, parallel};

/// Fewer functions than this are solved as they are; and twice as many, at no more points than a first batch.
const FEWEST: usize = 180;
/// Where neighbouring cells differ in phase, each solve costs more, and a reduced basis pays sooner.
const FEWEST_OBLIQUE: usize = 120;
const FIRST_BATCH: usize = 3;
/// A round adds the directions whose residual is within this share of the largest, in energy.
const SPREAD: f64 = 1e-3;
/// New points may miss the target by this factor, and still show that the basis serves between the points so far.
const BETWEEN_POINTS: f64 = 5.0;
const MOST_ROUNDS: usize = 100;
/// The search ends after so many rounds that have not halved the residual. What is left is in the estimate.
const PATIENCE: usize = 8;
/// A round takes no more residuals than this, since it costs their cube.
const MOST_AT_ONCE: usize = 64;
/// A seed is held to this share of its energy.
const SEEDED: f64 = 1e-10;

pub(super) struct Reduction {
    /// A column for each unknown.
    pub vectors: Mat<f64>,
    pub grades: Vec<Grade>,
    /// Of the charges and of the loops.
    pub statics: [Static; 2],
    pub images: Vec<Image>,
}

impl Reduction {
    /// Vᵀ g
    pub fn project(&self, whole: &[C64]) -> Vec<C64> {
        let dot = |j: usize| self.vectors.col_as_slice(j).iter().zip(whole).map(|(v, g)| g * v).sum();
        (0..self.grades.len()).map(dot).collect()
    }

    /// V y
    pub fn expand(&self, unknowns: &[C64]) -> Vec<C64> {
        let term = |i: usize| self.vectors.row(i).iter().zip(unknowns).fold(ZERO, |sum, (v, y)| sum + y * v);
        (0..self.vectors.nrows()).map(term).collect()
    }

    /// Adds the currents that carry away the charges of sinks, and those that loops leave at seams. A loop that is closed
    /// through such charges would otherwise have a false capacitance in it, and resonate.
    fn seed(&mut self, system: &System, element: usize) -> Result<()> {
        let sinks = system.vias.posts.sinks.iter().find(|own| own.0 == element).map(|own| &*own.1.basis);
        let own = system.tail.pairs.iter().find(|(_, pair)| pair.elements == [element; 2]);
        let Some((split, pair)) = own.filter(|_| sinks.is_some() || system.plan.counts_modes) else {
            return Ok(());
        };
        let kernel = system.tail.splits[*split].terms_on_sinks();
        let potentials =
            pairs::loose_charges(&*system.elements[element].basis, sinks, &*pair.integrals, kernel);
        if potentials.ncols() == 0 {
            return Ok(());
        }
        let (mut directions, none) =
            (self.statics[0].whiten(potentials.as_ref()), Mat::zeros(self.statics[1].functions.len(), 0));
        directions
            .col_iter_mut()
            .for_each(|mut column| column *= faer::Scale(column.norm_l2().max(1e-200).recip()));
        for first in (0..directions.ncols()).step_by(MOST_AT_ONCE) {
            self.extend(
                &[
                    directions.subcols(first, MOST_AT_ONCE.min(directions.ncols() - first)).to_owned(),
                    none.clone(),
                ],
                SEEDED,
            )?;
        }
        Ok(())
    }

    /// Adds the directions of these residuals whose energy is above `least`.
    fn extend(&mut self, residuals: &[Mat<f64>; 2], least: f64) -> Result<()> {
        for (is_loop, (own, residuals)) in
            [false, true].into_iter().zip(self.statics.iter_mut().zip(residuals))
        {
            let mut new: Vec<(bool, Mat<f64>)> = Vec::new();
            for is_fine in [false, true] {
                let (rows, known) = (own.rows(is_fine), &mut own.directions[usize::from(is_fine)]);
                let mut part = strongest(residuals.get(rows, ..), 0.3 * least);
                let overlaps = product(known.transpose(), part.as_ref());
                add_product(part.as_mut(), -1.0, known.as_ref(), overlaps.as_ref());
                let (energies, mixtures) =
                    hermitian_eigen(product(part.transpose(), part.as_ref()).as_ref())?;
                let count = energies
                    .iter()
                    .filter(|energy| **energy > least)
                    .count()
                    .min(known.nrows() - known.ncols());
                let first = energies.len() - count;
                let weights = Mat::from_fn(energies.len(), count, |i, j| {
                    mixtures[(i, first + j)] / energies[first + j].sqrt()
                });
                new.push((is_fine, product(part.as_ref(), weights.as_ref())));
                append(known, new[new.len() - 1].1.as_ref());
            }
            let mut directions = Mat::<f32>::zeros(own.scales.len(), 0);
            for (is_fine, new) in &new {
                let (rows, first) = (own.rows(*is_fine), directions.ncols());
                let entry = |i: usize, j: usize| {
                    if rows.contains(&i) { new[(i - rows.start, j - first)] as f32 } else { 0.0 }
                };
                directions.resize_with(own.scales.len(), first + new.ncols(), entry);
                self.grades.extend((0..new.ncols()).map(|_| Grade { is_loop, is_fine: *is_fine }));
            }
            let (solved, first) = (own.factor.solve_factor(directions, true), self.vectors.ncols());
            let entry = |i: usize, j: usize| match i
                .checked_sub(own.functions.start)
                .filter(|i| *i < own.scales.len())
            {
                Some(i) => f64::from(solved[(i, j - first)]) * own.scales[i],
                None => 0.0,
            };
            self.vectors.resize_with(self.vectors.nrows(), first + solved.ncols(), entry);
        }
        Ok(())
    }
}

/// The columns with the most energy, down to `least`. The weaker ones wait for the next round.
fn strongest(of: MatRef<'_, f64>, least: f64) -> Mat<f64> {
    let mut columns: Vec<_> = of.col_iter().map(|column| (column.squared_norm_l2(), column)).collect();
    columns.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut out =
        Mat::zeros(of.nrows(), columns.partition_point(|column| column.0 > least).min(MOST_AT_ONCE));
    out.col_iter_mut().zip(columns).for_each(|(mut out, column)| out.copy_from(column.1));
    out
}

/// Adds columns to a matrix, whose room doubles.
fn append(matrix: &mut Mat<f64>, columns: MatRef<'_, f64>) {
    let first = matrix.ncols();
    if columns.ncols() == 0 {
        return;
    }
    matrix.reserve(
        columns.nrows(),
        (first + columns.ncols()).next_multiple_of(first.next_power_of_two() / 2 + 1),
    );
    matrix.resize_with(columns.nrows(), first + columns.ncols(), |_, _| 0.0);
    matrix.subcols_mut(first, columns.ncols()).copy_from(columns);
}

impl Model {
    /// Gives each sheet of polygons an empty reduced basis, if that pays, and returns the requests to train it on.
    pub(super) fn start_reduction(
        &mut self,
        training: impl FnOnce() -> Result<Vec<Request>>,
        monitor: &Monitor,
    ) -> Result<Vec<Request>> {
        let system = self.system.clone();
        let has_statics = |(split, pair): &(usize, super::tail::Pair)| {
            (system.tail.splits[*split].is_ewald && pair.elements[0] == pair.elements[1])
                .then_some(pair.elements[0])
        };
        let elements: Vec<usize> = system.tail.pairs.iter().filter_map(has_statics).collect();
        let size: usize = elements.iter().map(|&element| system.elements[element].size()).sum();
        let is_oblique = self.tables.iter().any(|table| table.groups.len() > 1);
        if size < if is_oblique { FEWEST_OBLIQUE } else { FEWEST } {
            return Ok(Vec::new());
        }
        let requests = training()?;
        let ports = requests
            .iter()
            .map(|request| request.outputs.len() + system.loads.vectors.len())
            .max()
            .unwrap_or(0);
        let whole = 8.0
            * (size * size) as f64
            * self.tables.iter().map(|table| 10 * table.groups.len()).max().unwrap_or(0) as f64;
        let is_small = size < 2 * FEWEST && requests.len() <= FIRST_BATCH;
        if (is_small || 4 * ports > size) && whole < 0.3 * system.plan.memory {
            return Ok(Vec::new());
        }
        let jobs: Vec<(usize, bool)> =
            elements.iter().flat_map(|&element| [(element, false), (element, true)]).collect();
        let mut statics =
            monitor.map(&jobs, |&(element, is_loop)| Static::new(&system, element, is_loop))?.into_iter();
        for &element in &elements {
            let (rows, mut images) = (system.elements[element].size(), Vec::new());
            for (index, (pair, table)) in system.pairs().zip(&self.tables).enumerate() {
                for is_reverse in
                    [false, true].into_iter().filter(|&side| pair.elements[usize::from(side)] == element)
                {
                    let groups: Vec<usize> = (0..table.groups.len())
                        .filter(|&g| !(is_reverse && table.groups[g].is_symmetric))
                        .collect();
                    let from = pair.elements[usize::from(!is_reverse)];
                    images.extend((!groups.is_empty()).then(|| Image::new(index, is_reverse, from, groups)));
                }
            }
            let statics = std::array::from_fn(|_| statics.next().expect("there are two for each element"));
            let mut reduction =
                Reduction { vectors: Mat::zeros(rows, 0), grades: Vec::new(), statics, images };
            reduction.seed(&system, element)?;
            self.reductions[element] = Some(reduction);
        }
        self.update_images(monitor)?;
        Ok(requests)
    }

    /// Grows the reduced bases until they serve these requests. It takes them in batches that double, and stops at the
    /// first batch that is served as it comes.
    pub(super) fn train(&mut self, requests: &[Request], monitor: &Monitor) -> Result<()> {
        // Each output is driven too, which makes the error of every entry a product of two residuals.
        let driven = |request: &Request| {
            let ports = request
                .outputs
                .iter()
                .filter(|port| !matches!(port, Port::Probe | Port::Idle | Port::Unknown(_)));
            let more = request.inputs.iter().filter(|port| !request.outputs.contains(port));
            Request {
                inputs: ports.chain(more).copied().chain([Port::Noise]).collect(),
                outputs: Vec::new(),
                ..request.clone()
            }
        };
        let mut taken = 0;
        while taken < requests.len() {
            let mut open: Vec<Request> = requests[taken..]
                .iter()
                .take(if taken == 0 { FIRST_BATCH } else { taken - 1 })
                .map(driven)
                .collect();
            let is_first = taken == 0;
            taken += open.len();
            let mut best = (f64::MAX, 0);
            for round in 0..MOST_ROUNDS {
                let mut misses =
                    parallel::map(&open, |request| monitor.check().and_then(|()| self.miss(request)))?;
                if round == 0 && !is_first && misses.iter().all(|miss| miss.worst <= BETWEEN_POINTS) {
                    return Ok(());
                }
                let mut fails = misses.iter().map(|miss| miss.worst > 1.0);
                open.retain(|_| fails.next().unwrap_or(false));
                misses.retain(|miss| miss.worst > 1.0);
                let (size, worst) = (self.size(), misses.iter().map(|miss| miss.worst).fold(0.0, f64::max));
                for (index, reduction) in
                    self.reductions.iter_mut().flatten().enumerate().filter(|_| !open.is_empty())
                {
                    let joined = |class: usize| {
                        let mut all = Mat::zeros(reduction.statics[class].functions.len(), 0);
                        misses
                            .iter()
                            .for_each(|miss| append(&mut all, miss.residuals[index][class].as_ref()));
                        all
                    };
                    reduction.extend(&[joined(0), joined(1)], (SPREAD * worst).max(0.1))?;
                }
                self.update_images(monitor)?;
                self.number()?;
                best = if worst < 0.5 * best.0 { (worst, round) } else { best };
                if self.size() == size || round > best.1 + PATIENCE {
                    break;
                }
            }
        }
        Ok(())
    }
}
