//! The tail of the vias: W H between two of them, and from each to the sheets, as integrals over |k|.
//!
//! This file lists the integrals and their weights, which depend on no frequency. `values` sums them at one.

mod values;

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::f64::consts::{PI, TAU};
use std::hash::Hash;
use std::sync::Arc;

use faer::Mat;

use super::sketch::KernelCache;
use crate::basis::pairs::{Rings, moments};
use crate::basis::via::{ChannelTerm, Pattern, Radials};
use crate::basis::{Element, RadialGrid};
use crate::discretize::{Discretization, PlacedVia, Setting};
use crate::geometry::Footprint;
use crate::lattice::Order;
use crate::math::Vec2;
use crate::media::TM;
use crate::{Monitor, Result};

/// The grid in |k| has so many digits in hand, since the clouds fall steeply.
const SPARE_DIGITS: f64 = 1.5;
/// An integral ends once it has turned by so many radians against the via's wall.
const MOST_PHASE: f64 = 3000.0;
/// The innermost ring reaches that phase at this |k| times the finest length.
const AT_THE_WALL: f64 = 1e6;

/// Two vias at one distance.
pub(super) struct Neighbours {
    pub vias: [usize; 2],
    /// The copies of the second that lie that far from the first, each with its step from there.
    pub copies: Vec<(Order, Vec2)>,
    /// The weights on the grid, for each order p of Jₚ(k · distance).
    weights: Arc<Vec<Mat<f64>>>,
}

/// The potentials of a via on a sheet.
pub(super) struct Potentials {
    pub via: usize,
    pub element: usize,
    pub rings: Rings,
    /// For each radial function, the weights on the grid: a column for each azimuthal order of each ring.
    weights: Arc<Vec<Mat<f64>>>,
}

/// Everything that is integrated. Its values are held in one list: the blocks of the neighbours by columns, and then the
/// potentials by polarisation, pattern and ring.
pub(super) struct Integration<'a> {
    pub discretization: &'a Discretization,
    /// The nodes of the grid, and W at each.
    pub k: Vec<f64>,
    pub shares: Vec<f64>,
    /// For each via: its sources, and the first via that has the same functions.
    sources: Vec<Sources>,
    pub first_alike: Vec<usize>,
    pub neighbours: Vec<Neighbours>,
    pub potentials: Vec<Potentials>,
}

/// A radial function in a channel, at one azimuthal order. Each pattern is a short sum of these.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Source {
    q: usize,
    radial: usize,
    channel: usize,
}

impl Source {
    fn of(pattern: &Pattern, term: &ChannelTerm) -> Self {
        Self { q: pattern.q, radial: term.radial, channel: term.channel }
    }
}

/// The distinct sources of a via, rising, and the place among them of each term of each pattern.
struct Sources {
    all: Vec<Source>,
    of_terms: Vec<Vec<usize>>,
}

impl Sources {
    fn new(patterns: &[Pattern]) -> Self {
        let of_pattern =
            |pattern: &Pattern| Vec::from_iter(pattern.terms.iter().map(|term| Source::of(pattern, term)));
        let mut all: Vec<Source> = patterns.iter().flat_map(of_pattern).collect();
        all.sort_unstable();
        all.dedup();
        let places = |pattern| {
            of_pattern(pattern).iter().map(|source| all.partition_point(|other| other < source)).collect()
        };
        Self { of_terms: patterns.iter().map(places).collect(), all }
    }
}

/// The value of an equal key, or else a new one.
fn shared<K: Hash + Eq, V>(
    known: &mut HashMap<K, Arc<V>>,
    key: K,
    build: impl FnOnce() -> Result<V>,
) -> Result<Arc<V>> {
    Ok(match known.entry(key) {
        Entry::Occupied(entry) => entry.get().clone(),
        Entry::Vacant(entry) => entry.insert(Arc::new(build()?)).clone(),
    })
}

/// The weights times a factor at each node.
fn scaled(mut weights: Mat<f64>, factor: impl Fn(usize) -> f64) -> Mat<f64> {
    let factors: Vec<f64> = (0..weights.nrows()).map(factor).collect();
    for column in 0..weights.ncols() {
        weights
            .col_as_slice_mut(column)
            .iter_mut()
            .zip(&factors)
            .for_each(|(weight, factor)| *weight *= factor);
    }
    weights
}

/// The weights between two vias on one axis, with the column m + n · (number of m).
fn on_one_axis(grid: &RadialGrid, [a, b]: [&Radials; 2], monitor: &Monitor) -> Result<Mat<f64>> {
    let all = moments::concentric(
        grid,
        a,
        &[moments::Concentric { functions: b.clone(), last: f64::MAX }],
        monitor,
    )?;
    Ok(Mat::from_fn(all[0].nrows(), all.len() * all[0].ncols(), |node, column| {
        all[column % all.len()][(node, column / all.len())]
    }))
}

/// Whether a via's tail reaches a sheet, which metal or distance may hide. The cache has one |k| within the window.
fn reaches(via: &PlacedVia, element: &Element, digits: f64, cache: &mut KernelCache<'_>) -> bool {
    let size = cache.kernels.green([element.node; 2], [false; 2], TM).map(|h| h.norm()).sum::<f64>();
    let least = 1e-4 * 10f64.powf(-2.0 * digits) * size;
    let mut terms =
        via.basis.patterns.iter().filter(|pattern| pattern.q == 0).flat_map(|pattern| &pattern.terms);
    terms.any(|term| {
        cache.field(term.channel, element.node, false)[0].norm_sqr()
            > least * cache.between([term.channel; 2])[0].norm()
    })
}

impl<'a> Integration<'a> {
    pub fn new(setting: &Setting<'_>, discretization: &'a Discretization) -> Result<Self> {
        let window = &discretization.window;
        let finest = discretization.vias.all.iter().map(|via| via.finest).fold(window.range, f64::min);
        let mut last = (10f64.powf(window.digits) / finest).max(30.0 * window.end);
        // An aperture's edge may lie on a via's wall, and its field is then needed very close to that.
        if discretization.elements.iter().any(|element| element.aperture) {
            last = last.max(AT_THE_WALL / finest);
        }
        let grid = RadialGrid::new(
            window.clone(),
            discretization.singular_limit,
            last,
            window.digits + SPARE_DIGITS,
        );
        let k: Vec<f64> = grid.nodes().collect();
        let shares = k.iter().map(|&k| window.at(k)).collect();
        let vias = &discretization.vias.all;
        let sources = vias.iter().map(|via| Sources::new(&via.basis.patterns)).collect();
        let first_alike =
            |via: usize| (0..via).find(|&other| vias[other].basis == vias[via].basis).unwrap_or(via);
        let first_alike = (0..vias.len()).map(first_alike).collect();
        let mut out = Self {
            discretization,
            k,
            shares,
            sources,
            first_alike,
            neighbours: Vec::new(),
            potentials: Vec::new(),
        };
        out.list_neighbours(setting, &grid)?;
        out.list_potentials(setting, &grid)?;
        Ok(out)
    }

    fn list_neighbours(&mut self, setting: &Setting<'_>, grid: &RadialGrid) -> Result<()> {
        let lattice = &setting.stack.lattice;
        let vias = &self.discretization.vias.all;
        let kinds: Vec<usize> =
            (0..vias.len()).map(|via| self.discretization.vias.first_with_equal_radials(via)).collect();
        let mut known = HashMap::new();
        for (a, b) in (0..vias.len()).flat_map(|a| (a..vias.len()).map(move |b| (a, b))) {
            let [first, second] = [&vias[a], &vias[b]];
            let listed = self.neighbours.len();
            let radials = [&first.basis.radials, &second.basis.radials];
            let offset = second.center - first.center;
            let radii = radials[0].radii[1] + radials[1].radii[1];
            let depth = (second.z[0] - first.z[1]).max(0.0);
            // Distances that differ by less than this are equal.
            let unit = 1e-9 * radii;
            for site in lattice.sites_within(offset, grid.window.range + first.extent + second.extent) {
                // A via's integrals with its copy at −R are the transpose of those at R.
                if a == b && site < (0, 0) {
                    continue;
                }
                let step = offset + lattice.site(site);
                let distance = step.norm();
                let is_as_far =
                    |others: &&mut Neighbours| (others.copies[0].1.norm() - distance).abs() < unit;
                if let Some(others) = self.neighbours[listed..].iter_mut().find(is_as_far) {
                    others.copies.push((site, step));
                    continue;
                }
                let kinds = [a, b].map(|via| kinds[via]);
                let weights =
                    shared(&mut known, (kinds, (distance / unit).round() as u64, depth.to_bits()), || {
                        let orders = first.basis.highest_order() + second.basis.highest_order() + 1;
                        let cutoff =
                            grid.cutoff((distance - radii).max(0.0), depth, MOST_PHASE / (radii + distance));
                        let all = match distance < 1e3 * unit {
                            true => vec![on_one_axis(grid, radials, setting.monitor)?],
                            false => {
                                moments::apart(grid, radials, distance, orders, &cutoff, setting.monitor)?
                            }
                        };
                        Ok(all
                            .into_iter()
                            .map(|weights| scaled(weights, |i| self.k[i] * self.shares[i] / (4.0 * PI)))
                            .collect())
                    })?;
                self.neighbours.push(Neighbours { vias: [a, b], copies: vec![(site, step)], weights });
            }
        }
        Ok(())
    }

    fn list_potentials(&mut self, setting: &Setting<'_>, grid: &RadialGrid) -> Result<()> {
        let Discretization { elements, vias, window, .. } = self.discretization;
        let mut known = HashMap::new();
        let mut greens = Vec::new();
        let mut cache = KernelCache::new(
            vias,
            1.0,
            &setting.lines[0],
            &[window.start + 0.25 * window.width()],
            &mut greens,
        );
        for (index, via) in vias.all.iter().enumerate() {
            let PlacedVia { basis, finest, extent, z, .. } = via;
            let [radius, outer_radius] = basis.radials.radii;
            for (number, element) in
                elements.iter().enumerate().filter(|(_, element)| element.footprint.is_some())
            {
                if !reaches(via, element, window.digits, &mut cache) {
                    continue;
                }
                let depth = (z[0] - element.z).max(element.z - z[1]).max(0.0);
                // Only an aperture's own edge lies on the wall.
                let first_ring = if element.aperture { 0.1 } else { 0.5 } * finest;
                let lengths =
                    [first_ring, 0.5 * radius.min(4.0 * finest)].map(|length| length.max(0.5 * depth));
                // On the sheet that holds a probe's hole, all apertures lie beyond its rim.
                let is_around_hole = element.aperture && depth == 0.0 && element.z > z[0];
                let circle = if is_around_hole { outer_radius } else { radius };
                let rings = Rings::new(
                    circle,
                    lengths,
                    [window.end.recip(), window.range + extent],
                    window.digits,
                    element.aperture,
                );
                let weights = shared(
                    &mut known,
                    (
                        vias.first_with_equal_radials(index),
                        [lengths[0], lengths[1], *extent, circle, element.aperture.into()].map(f64::to_bits),
                    ),
                    || {
                        let ring = |rho: f64| moments::Concentric {
                            functions: Radials::of_ring(rho, basis.highest_order()),
                            last: MOST_PHASE / (rho - outer_radius).abs().min((rho - radius).abs()),
                        };
                        let all = moments::concentric(
                            grid,
                            &basis.radials,
                            &Vec::from_iter(rings.nodes().map(ring)),
                            setting.monitor,
                        )?;
                        Ok(all.into_iter().map(|weights| scaled(weights, |i| self.shares[i] / TAU)).collect())
                    },
                )?;
                self.potentials.push(Potentials { via: index, element: number, rings, weights });
            }
        }
        Ok(())
    }

    /// The bytes that the integrals of so many terms take.
    pub fn bytes(&self, setting: &Setting<'_>, terms: usize) -> f64 {
        let Discretization { elements, vias, .. } = self.discretization;
        let lattice = &setting.stack.lattice;
        let size = |via: usize| vias.all[via].basis.functions.len() as f64;
        let distinct = |sites: &mut dyn Iterator<Item = Order>| {
            BTreeSet::from_iter(sites.map(|site| setting.plan.in_phase.fold(site))).len() as f64
        };
        let mut entries = 0.0;
        for of_two in self.neighbours.chunk_by(|a, b| a.vias == b.vias) {
            let sites = || of_two.iter().flat_map(|pair| &pair.copies).map(|(site, _)| *site);
            // They are held as they are integrated, by site, and once more in the solver's tables.
            entries += size(of_two[0].vias[0])
                * size(of_two[0].vias[1])
                * (sites().count() as f64 + 2.0 * distinct(&mut sites()));
        }
        for Potentials { via, element, rings, .. } in &self.potentials {
            let element = &elements[*element];
            let radius = element.footprint.as_ref().map_or(0.0, Footprint::radius).min(lattice.area().sqrt());
            let sites =
                lattice.sites_within(vias.all[*via].center - element.center, rings.reach() + 0.7 * radius);
            entries += size(*via) * element.size() as f64 * distinct(&mut sites.into_iter());
        }
        8.0 * terms as f64 * entries
    }
}
