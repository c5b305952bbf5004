//! A tabu search: each step takes the best neighbour that does not undo a recent one.
//!
//! The bordered matrix is kept with the rooftops of the present pattern pivoted out (the principal pivot transform). Its corner
//! is then S. Pivoting on a rooftop adds it, and pivoting again takes it away, so a neighbour's S costs only an elimination on
//! the few rooftops that differ.

use std::collections::BTreeMap;

use faer::Mat;

use super::rooftops::{INPUTS, OUTPUTS, Unknown};
use super::{FrontS, PixelModel};
use crate::math::linalg::{Lu, add_product, gather, product};
use crate::math::{C64, ONE, ZERO};
use crate::{Monitor, Result};

/// What a move has changed stays for at least this share of the number of moves, and at most twice as long.
const TENURE: f64 = 0.1;
/// The pivots are taken afresh after so many steps, before rounding adds up.
const FRESH_STEPS: usize = 200;
/// What one fault against the rules weighs, in squared dB.
const COST_OF_A_FAULT: f64 = 1e4;

/// One search.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Walk {
    /// It must have the symmetry.
    pub start: Vec<bool>,
    /// Whether the free pixels are first drawn at random.
    pub is_scattered: bool,
    /// How many moves it makes.
    pub steps: usize,
    /// How many patterns it gives.
    pub kept: usize,
    /// The same seed gives the same walk.
    pub seed: u64,
    /// Added to the model's S for each wave, if there are any.
    pub corrections: Vec<FrontS>,
}

/// SplitMix64 (Steele, Lea and Flood, 2014).
struct Random(u64);

impl Random {
    /// From 0 to 1.
    fn share(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// With F some unknowns and R the rest: [[A_FF⁻¹, −A_FF⁻¹ A_FR], [A_RF A_FF⁻¹, A_RR − A_RF A_FF⁻¹ A_FR]].
fn pivot(matrix: &mut Mat<C64>, on: &[usize]) {
    let inverse =
        Lu::new(gather(matrix.as_ref(), Some(on), Some(on))).solve(Mat::identity(on.len(), on.len()));
    let (rows, columns) = (gather(matrix.as_ref(), Some(on), None), gather(matrix.as_ref(), None, Some(on)));
    let (solved_rows, solved_columns) =
        (product(inverse.as_ref(), rows.as_ref()), product(columns.as_ref(), inverse.as_ref()));
    add_product(matrix.as_mut(), -ONE, columns.as_ref(), solved_rows.as_ref());
    for (i, &index) in on.iter().enumerate() {
        matrix.col_mut(index).copy_from(solved_columns.col(i));
        (0..matrix.ncols()).for_each(|column| matrix[(index, column)] = -solved_rows[(i, column)]);
    }
    for (i, &row) in on.iter().enumerate() {
        on.iter().enumerate().for_each(|(j, &column)| matrix[(row, column)] = inverse[(i, j)]);
    }
}

/// Adds to `s` the corner that [`pivot`] would leave. The matrices are too small for a library's blocked factors to pay.
fn add_corner(s: &mut FrontS, matrix: &Mat<C64>, on: &[usize], work: &mut Vec<C64>) {
    let (size, height) = (on.len(), on.len() + OUTPUTS);
    work.clear();
    for column in on.iter().copied().chain(matrix.ncols() - INPUTS..matrix.ncols()) {
        let column = matrix.col_as_slice(column);
        work.extend(on.iter().map(|&row| column[row]));
        work.extend_from_slice(&column[column.len() - OUTPUTS..]);
    }
    for k in 0..size {
        let (own, later) = work[k * height..].split_at_mut(height);
        let largest = (k..size).max_by(|&a, &b| own[a].l1_norm().total_cmp(&own[b].l1_norm())).unwrap_or(k);
        own.swap(k, largest);
        let inverse = own[k].inv();
        for column in later.chunks_exact_mut(height) {
            column.swap(k, largest);
            let factor = column[k] * inverse;
            column[k + 1..].iter_mut().zip(&own[k + 1..]).for_each(|(entry, own)| *entry -= factor * own);
        }
    }
    for (entry, value) in s.iter_mut().enumerate() {
        *value += work[(size + entry % INPUTS) * height + size + entry / INPUTS];
    }
}

/// A pattern with its pivoted matrices.
struct State<'a> {
    model: &'a PixelModel,
    corrections: &'a [FrontS],
    pattern: Vec<bool>,
    /// [wave][class]
    matrices: Vec<Vec<Mat<C64>>>,
    /// The waves, from that which costs most. A bad neighbour then shows soonest.
    order: Vec<usize>,
    work: Vec<C64>,
}

/// The unknowns that one pattern has and the other has not.
fn differing(class: &[Unknown], before: &[bool], after: &[bool]) -> Vec<usize> {
    (0..class.len()).filter(|&index| class[index].is_in(before) != class[index].is_in(after)).collect()
}

impl<'a> State<'a> {
    fn new(model: &'a PixelModel, corrections: &'a [FrontS], pattern: &[bool]) -> Self {
        let of_wave = |rooftops: &super::Rooftops| {
            rooftops.classes.iter().map(|class| rooftops.bordered(&Vec::from_iter(class))).collect()
        };
        let matrices: Vec<_> = model.rooftops.iter().map(of_wave).collect();
        let order = (0..matrices.len()).collect();
        let mut state = Self {
            model,
            corrections,
            pattern: vec![false; pattern.len()],
            matrices,
            order,
            work: Vec::new(),
        };
        state.move_to(pattern);
        state
    }

    fn move_to(&mut self, pattern: &[bool]) {
        for (rooftops, matrices) in self.model.rooftops.iter().zip(&mut self.matrices) {
            for (class, matrix) in rooftops.classes.iter().zip(matrices) {
                pivot(matrix, &differing(class, &self.pattern, pattern));
            }
        }
        self.pattern = pattern.to_vec();
        let costs: Vec<f64> = (0..self.order.len()).map(|wave| self.cost_of_wave(wave, pattern)).collect();
        self.order.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
    }

    fn cost_of_wave(&mut self, wave: usize, pattern: &[bool]) -> f64 {
        let rooftops = &self.model.rooftops[wave];
        let correction = self.corrections.get(wave).unwrap_or(&[ZERO; 8]);
        let mut s = std::array::from_fn(|entry| rooftops.bare[entry] + correction[entry]);
        for (class, matrix) in rooftops.classes.iter().zip(&self.matrices[wave]) {
            add_corner(&mut s, matrix, &differing(class, &self.pattern, pattern), &mut self.work);
        }
        self.model.limits[wave].iter().map(|limit| limit.cost(&s)).sum()
    }

    /// That of a neighbour without its faults, unless it is above `most`.
    fn cost(&mut self, pattern: &[bool], most: f64) -> Option<f64> {
        (0..self.order.len()).try_fold(0.0, |sum, place| {
            Some(sum + self.cost_of_wave(self.order[place], pattern)).filter(|sum| *sum < most)
        })
    }
}

fn with_block(pattern: &[bool], block: &[usize], value: bool) -> Vec<bool> {
    let mut changed = pattern.to_vec();
    block.iter().for_each(|&pixel| changed[pixel] = value);
    changed
}

/// A pattern of a random density, with no more faults than the start.
fn scattered(model: &PixelModel, start: &[bool], random: &mut Random) -> Vec<bool> {
    let (moves, density) = (&model.moves, 0.35 + 0.4 * random.share());
    let (mut pattern, mut faults) = (start.to_vec(), moves.faults(start));
    for _ in 0..4 * moves.blocks.len() {
        let block = &moves.blocks[(random.share() * moves.blocks.len() as f64) as usize];
        let changed = with_block(&pattern, block, random.share() < density);
        if moves.faults(&changed) <= faults {
            (faults, pattern) = (moves.faults(&changed), changed);
        }
    }
    pattern
}

pub(super) fn run(model: &PixelModel, walk: &Walk, monitor: &Monitor) -> Result<Vec<(Vec<bool>, f64)>> {
    let (moves, mut random) = (&model.moves, Random(walk.seed));
    let start =
        if walk.is_scattered { scattered(model, &walk.start, &mut random) } else { walk.start.clone() };
    let mut state = State::new(model, &walk.corrections, &start);
    let mut free_at = vec![0; start.len()];
    let mut found = BTreeMap::<Vec<bool>, f64>::new();
    let mut least = f64::INFINITY;
    for step in 0..walk.steps {
        monitor.check()?;
        let mut best: Option<(Vec<bool>, f64)> = None;
        for (block, value) in moves.blocks.iter().flat_map(|block| [(block, true), (block, false)]) {
            let changed = || block.iter().filter(|&&pixel| state.pattern[pixel] != value);
            if changed().next().is_none() {
                continue;
            }
            // A move that undoes a recent one is taken only for the best pattern yet.
            let is_tabu = changed().any(|&pixel| free_at[pixel] > step);
            let most = best.as_ref().map_or(f64::INFINITY, |best| best.1).min(if is_tabu {
                least
            } else {
                f64::INFINITY
            });
            let pattern = with_block(&state.pattern, block, value);
            let Some(cost) = state.cost(&pattern, most) else { continue };
            let cost = cost + COST_OF_A_FAULT * moves.faults(&pattern) as f64;
            if cost < most {
                best = Some((pattern, cost));
            }
        }
        let Some((pattern, cost)) = best else { continue };
        let tenure = 1 + (TENURE * moves.blocks.len() as f64 * (1.0 + random.share())) as usize;
        (0..pattern.len())
            .filter(|&pixel| pattern[pixel] != state.pattern[pixel])
            .for_each(|pixel| free_at[pixel] = step + 1 + tenure);
        if (step + 1) % FRESH_STEPS == 0 {
            state.matrices.clear();
            state = State::new(model, &walk.corrections, &pattern);
        } else {
            state.move_to(&pattern);
        }
        least = least.min(cost);
        if moves.faults(&pattern) == 0 {
            found.insert(pattern, cost);
        }
    }
    let mut found = Vec::from_iter(found);
    found.sort_by(|a, b| a.1.total_cmp(&b.1));
    found.truncate(walk.kept);
    Ok(found)
}
