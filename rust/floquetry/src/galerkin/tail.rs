//! The tail between two elements: M = Σ_R Σₚ exp(−j k_t·R) cₚ(f) T(R, p), over the copies R within range.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::split::{Ladder, Split, Tuned};
use crate::Result;
use crate::basis::pairs::{self, InSpace, Integrals};
use crate::basis::{Coupling, Element, RadialGrid};
use crate::discretize::{Discretization, Setting};
use crate::error::{Budget, check_memory};
use crate::lattice::Order;
use crate::math::Vec2;
use crate::media::{Green, Line};

/// The integrals between two elements, the first not behind the second.
pub(super) struct Pair {
    pub elements: [usize; 2],
    /// Those of so many kernels are terms of the matrix.
    pub integrals: Arc<dyn Integrals>,
    pub terms: usize,
}

/// Windowed integrals between two sheets leave this multiple of 10^−digits in S. It is fitted, on a ring slot over a disk.
const BETWEEN_SHEETS: f64 = 1.5;

pub(super) struct Tail {
    pub splits: Vec<Split>,
    /// Each with its split.
    pub pairs: Vec<(usize, Pair)>,
    /// The nodes at which some term has its pivot, by whether they are the ladder's; and their k.
    pivots: BTreeMap<(bool, usize), f64>,
    /// The relative error of its kernels.
    pub tolerance: f64,
    /// The error that its integrals leave in S where no resonance magnifies them, beyond the driver's own floor.
    pub floor: f64,
}

/// Two elements with their split, and for exact bases each copy within range with its gap.
type Job = ([usize; 2], usize, Vec<(Order, f64)>);

impl Tail {
    pub fn new(setting: &Setting<'_>, discretization: &Discretization) -> Result<Self> {
        let (Discretization { elements, posts, window, singular_limit, .. }, plan) =
            (discretization, setting.plan);
        let (lattice, mut splits, mut jobs) =
            (&setting.stack.lattice, Vec::<Split>::new(), Vec::<Job>::new());
        let mut known = BTreeMap::new();
        for (a, first) in elements.iter().enumerate() {
            for (b, second) in elements.iter().enumerate().skip(a) {
                let (Some(own), Some(other)) = (&first.footprint, &second.footprint) else { continue };
                let is_ewald = InSpace::of(&*first.basis, &*second.basis).is_some();
                let split = *known.entry([first.node, second.node]).or_insert_with(|| {
                    splits.push(Split::new(
                        first,
                        second,
                        is_ewald,
                        posts.sinks.iter().any(|own| [a, b].contains(&own.0)),
                    ));
                    splits.len() - 1
                });
                let mut copies = match is_ewald {
                    true => Vec::new(),
                    false => own.neighbours(other, second.center - first.center, lattice, window.range),
                };
                // An element's integrals with its copy at −R are the transpose of those at R.
                copies.retain(|(site, _)| a != b || *site >= (0, 0));
                jobs.extend((is_ewald || !copies.is_empty()).then_some(([a, b], split, copies)));
            }
        }

        // Across a thin film the own and mutual terms nearly cancel, by (k d)².
        let spacings = elements.windows(2).map(|pair| pair[1].z - pair[0].z).filter(|d| *d > 0.0);
        let closeness = (spacings.fold(f64::MAX, f64::min) * window.end / 4.0).min(1.0);
        let tolerance = (10f64.powf(-window.digits) * closeness * closeness).max(1e-13);
        // What lies beyond K falls as 1/(K · the finest feature).
        let finest = elements.iter().map(|element| element.finest).fold(window.range, f64::min);
        let last = (10f64.powf(window.digits) / finest).max(30.0 * window.end);
        let grid = RadialGrid::new(window.clone(), *singular_limit, last, window.digits);
        let ladder =
            Ladder::new(window, finest, (window.digits - closeness.log10()).min(window.digits + 2.0));
        let (radial, mut pivots) = (grid.nodes().collect::<Vec<f64>>(), BTreeMap::new());
        let shares: Vec<f64> = radial.iter().map(|&k| window.at(k)).collect();
        for is_ewald in [false, true] {
            let mut own: Vec<&mut Split> =
                splits.iter_mut().filter(|split| split.is_ewald == is_ewald).collect();
            let k = if is_ewald { &ladder.nodes } else { &radial };
            let importance: Vec<f64> = match is_ewald {
                true => k.iter().map(|k| (tolerance * (1.0 + 0.1 * k * finest)).recip()).collect(),
                false => shares.iter().map(|share| share / tolerance).collect(),
            };
            let mut greens = vec![Green::default(); if own.is_empty() { 0 } else { k.len() }];
            let sample = |line: &Line, greens: &mut [Green]| {
                greens.iter_mut().zip(k).for_each(|(h, &k)| line.solve(k.into(), h))
            };
            for line in &setting.lines {
                setting.monitor.check()?;
                sample(line, &mut greens);
                own.iter_mut().for_each(|split| split.learn(line, &greens, k, &importance));
            }
            sample(&setting.lines[0], if is_ewald { &mut greens } else { &mut [] });
            for split in own.iter_mut().filter(|split| split.terms() > 0) {
                let z = split
                    .nodes
                    .map(|node| elements.iter().find(|element| element.node == node).map_or(0.0, |e| e.z));
                if is_ewald {
                    split.fit(&ladder, (&setting.lines[0], &greens), &importance, z[1] - z[0]);
                }
                pivots.extend(
                    split.separations.iter().flat_map(|s| &s.pivots).map(|&node| ((is_ewald, node), k[node])),
                );
            }
        }

        jobs.retain(|job| splits[job.1].terms() > 0);
        let entries = |([a, b], split, copies): &Job| {
            (splits[*split].terms() * copies.len()) as f64
                * (elements[*a].size() * elements[*b].size()) as f64
        };
        check_memory(16.0 * jobs.iter().map(entries).sum::<f64>(), plan.memory, || {
            "the sheets' integrals".into()
        })?;
        // Equal shapes in equal places share their integrals.
        let offset = |job: &Job| elements[job.0[1]].center - elements[job.0[0]].center;
        let is_like = |job: &Job, other: &Job| {
            let gaussians = splits[job.1].gaussians.as_ref().zip(splits[other.1].gaussians.as_ref());
            (0..2).all(|i| Arc::ptr_eq(&elements[job.0[i]].basis, &elements[other.0[i]].basis))
                && (offset(job) - offset(other)).norm() <= 1e-13 * window.range
                && (job.0[0] == job.0[1]) == (other.0[0] == other.0[1])
                && (job.1 == other.1 || gaussians.is_some_and(|(a, b)| a.matches(b)))
        };
        let in_space = |job: &Job| {
            let ([a, b], kernels) = (job.0, splits[job.1].gaussians.as_ref()?);
            let bases = InSpace::of(&*elements[a].basis, &*elements[b].basis)?;
            Some(pairs::Job { bases, offset: (a != b).then(|| offset(job)), kernels })
        };
        // Those between exact bases, and those between meshes.
        let mut distinct: [Vec<&Job>; 2] = Default::default();
        let place = |job| {
            let kind = usize::from(in_space(job).is_some());
            let own = &mut distinct[kind];
            let known = own.iter().position(|other| is_like(job, other));
            own.extend(known.is_none().then_some(job));
            (kind, known.unwrap_or(own.len() - 1))
        };
        let places: Vec<(usize, usize)> = jobs.iter().map(place).collect();
        let budget = Budget::new(0.6, plan.memory, "the integrals between the sheets' elements");
        let meshed: Vec<_> = distinct[1].iter().filter_map(|job| in_space(job)).collect();
        let meshed = pairs::in_space(&meshed, &budget, setting.monitor)?;
        let exact = setting.monitor.map(&distinct[0], |job| {
            let ([a, b], split, copies) = job;
            let ([first, second], split): ([&Element; 2], _) =
                ([&elements[*a], &elements[*b]], &splits[*split]);
            let sites: Vec<Vec2> = copies.iter().map(|(site, _)| lattice.site(*site)).collect();
            let coupling = Coupling {
                grid: &grid,
                kernels: &split.windowed([first, second], &shares),
                offsets: &sites.iter().map(|site| offset(job) + site).collect::<Vec<_>>(),
                gaps: &copies.iter().map(|(_, gap)| *gap).collect::<Vec<_>>(),
                depth: second.z - first.z,
                effort: plan.effort(),
                monitor: setting.monitor,
            };
            pairs::in_spectrum([&*first.basis, &*second.basis], lattice, sites, &coupling)
        })?;
        let integrals = [exact, meshed];
        let pair = |(&(elements, split, _), (kind, place)): (&Job, (usize, usize))| {
            (
                split,
                Pair { elements, integrals: integrals[kind][place].clone(), terms: splits[split].terms() },
            )
        };
        let pairs = jobs
            .iter()
            .zip(places)
            .map(pair)
            .filter(|(_, pair)| !pair.integrals.sites().is_empty())
            .collect();
        let links_sheets =
            |job: &Job| !splits[job.1].is_ewald && elements[job.0[0]].z != elements[job.0[1]].z;
        let floor =
            if jobs.iter().any(links_sheets) { BETWEEN_SHEETS * 10f64.powf(-window.digits) } else { 0.0 };
        Ok(Self { splits, pairs, pivots, tolerance, floor })
    }

    /// The split between two nodes, in either order.
    pub fn between(&self, a: usize, b: usize) -> Option<usize> {
        self.splits.iter().position(|split| split.nodes == [a.min(b), a.max(b)])
    }

    /// Each split at one frequency.
    pub fn tune(&self, line: &Line) -> Vec<Tuned> {
        let mut scratch = Green::default();
        let greens: BTreeMap<_, _> =
            self.pivots.iter().map(|(&node, &k)| (node, (line.green(k.into(), &mut scratch), k))).collect();
        let at = |split: &Split, node: usize| {
            let (green, k) = &greens[&(split.is_ewald, node)];
            (green, *k)
        };
        self.splits.iter().map(|split| split.tune(line, |node| at(split, node))).collect()
    }
}
