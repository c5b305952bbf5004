//! The tail between two elements: M = Σ_R Σₚ exp(−j k_t·R) cₚ(f) T(R, p), over the copies R within range (equation 6 of
//! the theory page).

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::gaussian_fit::GaussianScales;
use super::split::{Split, TailWeights};
use crate::Result;
use crate::basis::pairs::{self, InSpace};
use crate::basis::{Coupling, Element, Kernel, RadialGrid};
use crate::discretize::{Discretization, Setting, cannot_move};
use crate::fitted::exact_error;
use crate::lattice::{InPhase, Order};
use crate::linear::{Integrals, Pair};
use crate::math::Vec2;
use crate::media::{Green, Line};
use crate::operator::System;

/// A reduced basis has at least so many patterns of current. Unless all cells are in phase, each has images at so many sites.
const FEWEST_PATTERNS: f64 = 20.0;
const FEWEST_SITES: f64 = 3.0;

/// The kernels between exact bases are cheap, so they are held so many times more closely where their derivatives are wanted.
const FOR_SLOPES: f64 = 30.0;

/// A node of one of the two grids in |k|.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GridNode {
    is_ewald: bool,
    index: usize,
}

pub(in crate::operator) struct Tail {
    pub splits: Vec<Split>,
    pub pairs: Vec<Pair>,
    pub split_of_pair: Vec<usize>,
    /// For each pair of an exact basis and a mesh with attachment charges, its integrals with those in place of the mesh.
    pub with_attachments: Vec<Option<Arc<dyn Integrals>>>,
    /// The |k| at which some term has its pivot.
    pivots: BTreeMap<GridNode, f64>,
    /// The grid of the windowed kernels.
    grid: Arc<RadialGrid>,
    /// The relative error of its kernels.
    pub tolerance: f64,
    /// The error that its integrals leave in S where no resonance magnifies them, beyond the driver's own floor.
    pub floor: f64,
}

/// A copy of an element within range of another.
struct Neighbour {
    site: Order,
    gap: f64,
}

/// Two elements whose integrals are wanted.
struct Job {
    elements: [usize; 2],
    split: usize,
    /// Between exact bases. Meshes find their own, quadrilateral by quadrilateral.
    copies: Vec<Neighbour>,
}

/// What the integrals are taken with.
struct Builder<'a> {
    setting: &'a Setting<'a>,
    elements: &'a [Element],
    splits: Vec<Split>,
    /// The grid of the windowed kernels, and W at its nodes.
    grid: Arc<RadialGrid>,
    window: Vec<f64>,
}

/// Every two elements that are within range of each other, and a split for each two of their nodes.
fn list_jobs(setting: &Setting<'_>, discretization: &Discretization) -> (Vec<Job>, Vec<Split>) {
    let elements = &discretization.elements;
    let mut jobs = Vec::new();
    let mut splits = Vec::new();
    let mut split_of_nodes = BTreeMap::new();
    for (a, first) in elements.iter().enumerate() {
        for (b, second) in elements.iter().enumerate().skip(a) {
            let (Some(footprint), Some(other)) = (&first.footprint, &second.footprint) else { continue };
            let is_ewald = InSpace::of(&*first.basis, &*second.basis).is_some();
            let split = *split_of_nodes.entry([first.node, second.node]).or_insert_with(|| {
                let has_attachments =
                    [a, b].iter().any(|&element| discretization.attachments_on(element).is_some());
                splits.push(Split::new(first, second, is_ewald, has_attachments));
                splits.len() - 1
            });
            let mut copies = Vec::new();
            if !is_ewald {
                let offset = second.center - first.center;
                let all =
                    footprint.neighbours(other, offset, &setting.stack.lattice, discretization.window.range);
                // An element's integrals with its copy at −R are the transpose of those at R.
                let needed = all.into_iter().filter(|(site, _)| a != b || *site >= (0, 0));
                copies.extend(needed.map(|(site, gap)| Neighbour { site, gap }));
            }
            if is_ewald || !copies.is_empty() {
                jobs.push(Job { elements: [a, b], split, copies });
            }
        }
    }
    (jobs, splits)
}

impl Builder<'_> {
    /// Separates the kernels of the splits of one kind at every line, on the grid `k`. It returns H of the first line.
    fn learn(&mut self, is_ewald: bool, k: &[f64], importance: &[f64]) -> Result<Vec<Green>> {
        let mut splits: Vec<&mut Split> =
            self.splits.iter_mut().filter(|split| split.is_ewald == is_ewald).collect();
        let mut greens = vec![Green::default(); if splits.is_empty() { 0 } else { k.len() }];
        let mut first = None;
        for line in &self.setting.lines {
            self.setting.monitor.check()?;
            greens.iter_mut().zip(k).for_each(|(green, &k)| line.solve(k.into(), green));
            splits.iter_mut().for_each(|split| split.learn(line, &greens, k, importance));
            if is_ewald && first.is_none() {
                first = Some(greens.iter().map(Green::answers).collect());
            }
        }
        Ok(first.unwrap_or_default())
    }

    fn offset(&self, job: &Job) -> Vec2 {
        self.elements[job.elements[1]].center - self.elements[job.elements[0]].center
    }

    /// Whether two jobs have equal shapes in equal places, and so equal integrals.
    fn are_alike(&self, job: &Job, other: &Job) -> bool {
        let basis = |job: &Job, side: usize| &self.elements[job.elements[side]].basis;
        let gaussians =
            self.splits[job.split].gaussians.as_ref().zip(self.splits[other.split].gaussians.as_ref());
        (0..2).all(|side| Arc::ptr_eq(basis(job, side), basis(other, side)))
            && (self.offset(job) - self.offset(other)).norm() <= 1e-13 * self.grid.window.range
            && (job.elements[0] == job.elements[1]) == (other.elements[0] == other.elements[1])
            && (job.split == other.split || gaussians.is_some_and(|(a, b)| a.matches(b)))
    }

    /// A job between two meshes as their integration takes it.
    fn in_space(&self, job: &Job) -> Option<pairs::Job<'_>> {
        let [a, b] = job.elements;
        Some(pairs::Job {
            kernels: self.splits[job.split].gaussians.as_ref()?,
            bases: InSpace::of(&*self.elements[a].basis, &*self.elements[b].basis)?,
            offset: (a != b).then(|| self.offset(job)),
        })
    }

    fn windowed_kernels(&self, job: &Job) -> Vec<Kernel> {
        self.splits[job.split].windowed(job.elements.map(|element| &self.elements[element]), &self.window)
    }

    /// The integrals of some kernels between two elements.
    fn in_spectrum(
        &self,
        [first, second]: [&Element; 2],
        copies: &[Neighbour],
        kernels: &[Kernel],
    ) -> Result<Arc<dyn Integrals>> {
        let lattice = &self.setting.stack.lattice;
        let sites: Vec<Vec2> = copies.iter().map(|copy| lattice.site(copy.site)).collect();
        let coupling = Coupling {
            grid: &self.grid,
            kernels,
            offsets: &sites.iter().map(|site| second.center - first.center + site).collect::<Vec<_>>(),
            gaps: &copies.iter().map(|copy| copy.gap).collect::<Vec<_>>(),
            depth: second.z - first.z,
            effort: self.setting.plan.effort(),
            monitor: self.setting.monitor,
        };
        pairs::in_spectrum([&*first.basis, &*second.basis], lattice, sites, &coupling)
    }

    fn with_exact_basis(&self, job: &Job) -> Result<Arc<dyn Integrals>> {
        self.in_spectrum(
            job.elements.map(|element| &self.elements[element]),
            &job.copies,
            &self.windowed_kernels(job),
        )
    }

    /// The integrals of a job's exact basis with the attachment charges on its mesh, if it has those two.
    fn with_attachments(
        &self,
        job: &Job,
        discretization: &Discretization,
    ) -> Result<Option<Arc<dyn Integrals>>> {
        let on_side = |side: usize| Some((side, discretization.attachments_on(job.elements[side])?));
        let Some((side, charges)) = (0..2).find_map(on_side).filter(|_| !self.splits[job.split].is_ewald)
        else {
            return Ok(None);
        };
        let mut elements = job.elements.map(|element| &self.elements[element]);
        elements[side] = charges;
        // A via may lie in any cell, and its charges with it.
        let mut sites = BTreeSet::new();
        for cell in pairs::cells_of(&*charges.basis) {
            let sign = if side == 0 { 1 } else { -1 };
            sites.extend(
                job.copies.iter().map(|copy| (copy.site.0 + sign * cell.0, copy.site.1 + sign * cell.1)),
            );
        }
        let copies: Vec<Neighbour> = sites.into_iter().map(|site| Neighbour { site, gap: 0.0 }).collect();
        // The current that carries a charge away has its transform over k.
        let mut kernels = self.windowed_kernels(job);
        for kernel in &mut kernels {
            kernel.values.iter_mut().zip(self.grid.nodes()).for_each(|(value, k)| *value /= k);
        }
        self.in_spectrum(elements, &copies, &kernels).map(Some)
    }

    /// The integrals of each job. Those that are alike are taken once.
    fn integrate(&self, jobs: &[&Job]) -> Result<Vec<Arc<dyn Integrals>>> {
        let Setting { plan, monitor, .. } = *self.setting;
        let mut exact: Vec<&Job> = Vec::new();
        let mut meshed: Vec<&Job> = Vec::new();
        let mut places = Vec::with_capacity(jobs.len());
        for &job in jobs {
            let distinct = if self.splits[job.split].is_ewald { &mut meshed } else { &mut exact };
            let known = distinct.iter().position(|other| self.are_alike(job, other));
            places.push(known.unwrap_or(distinct.len()));
            distinct.extend(known.is_none().then_some(job));
        }
        let entries = |job: &&Job| {
            let [rows, columns] = job.elements.map(|element| self.elements[element].size());
            (self.splits[job.split].terms() * job.copies.len()) as f64 * (rows * columns) as f64
        };
        let budget = &self.setting.budget;
        budget.hold(8.0 * exact.iter().map(entries).sum::<f64>(), || "the sheets' integrals".into())?;
        // What the reduced bases will take is not known yet, but the work is refused now if the least of it would not fit.
        let sites = if plan.in_phase == InPhase::BOTH { 1.0 } else { FEWEST_SITES };
        let images = |job: &&Job| {
            let sides = if job.elements[0] == job.elements[1] { 1 } else { 2 };
            let functions: usize =
                job.elements[..sides].iter().map(|&element| self.elements[element].size()).sum();
            8.0 * FEWEST_PATTERNS * sites * (functions * self.splits[job.split].terms()) as f64
        };
        let to_come = jobs.iter().filter(|job| self.splits[job.split].is_ewald).map(images).sum();
        let meshed: Vec<_> = meshed.iter().filter_map(|job| self.in_space(job)).collect();
        let meshed = pairs::in_space(&meshed, budget, to_come, monitor)?;
        let exact = monitor.map(&exact, |job| self.with_exact_basis(job))?;
        let of_job = |(job, place): (&&Job, usize)| {
            if self.splits[job.split].is_ewald { meshed[place].clone() } else { exact[place].clone() }
        };
        Ok(jobs.iter().zip(places).map(of_job).collect())
    }
}

impl Tail {
    pub fn new(setting: &Setting<'_>, discretization: &Discretization) -> Result<Self> {
        let Discretization { elements, window, singular_limit, .. } = discretization;
        let (jobs, splits) = list_jobs(setting, discretization);

        // Across a thin film the own and mutual terms nearly cancel, by (k d)².
        let spacings = elements.windows(2).map(|pair| pair[1].z - pair[0].z).filter(|d| *d > 0.0);
        let closeness = (spacings.fold(f64::MAX, f64::min) * window.end / 4.0).min(1.0);
        let tolerance = (10f64.powf(-window.digits) * closeness * closeness).max(1e-13);
        // What lies beyond K falls as 1/(K · the finest feature).
        let finest = elements.iter().map(|element| element.finest).fold(window.range, f64::min);
        let last = (10f64.powf(window.digits) / finest).max(30.0 * window.end);
        let grid = Arc::new(RadialGrid::new(window.clone(), *singular_limit, last, window.digits));
        let scales =
            GaussianScales::new(window, finest, (window.digits - closeness.log10()).min(window.digits + 2.0));

        let windowed_nodes: Vec<f64> = grid.nodes().collect();
        let shares: Vec<f64> = windowed_nodes.iter().map(|&k| window.at(k)).collect();
        let for_slopes = if setting.plan.is_movable { FOR_SLOPES } else { 1.0 };
        let importance: Vec<f64> = shares.iter().map(|share| for_slopes * share / tolerance).collect();
        let mut builder = Builder { setting, elements, splits, grid, window: shares };
        builder.learn(false, &windowed_nodes, &importance)?;

        let importance: Vec<f64> =
            scales.nodes.iter().map(|k| (tolerance * (1.0 + 0.1 * k * finest)).recip()).collect();
        let greens = builder.learn(true, &scales.nodes, &importance)?;
        let mut pivots = BTreeMap::new();
        for split in builder.splits.iter_mut().filter(|split| split.terms() > 0) {
            if split.is_ewald {
                let [front, back] = split.nodes.map(|node| elements[discretization.element_at(node)].z);
                split.fit(&scales, &setting.lines[0], &greens, &importance, back - front);
            }
            let k = if split.is_ewald { &scales.nodes } else { &windowed_nodes };
            for &index in split.separations.iter().flat_map(|separation| &separation.pivots) {
                pivots.insert(GridNode { is_ewald: split.is_ewald, index }, k[index]);
            }
        }

        let tail = Self {
            splits: Vec::new(),
            pairs: Vec::new(),
            split_of_pair: Vec::new(),
            with_attachments: Vec::new(),
            pivots,
            grid: builder.grid.clone(),
            tolerance,
            floor: 0.0,
        };
        tail.with_integrals(builder, jobs, discretization, |_| None)
    }

    /// The same kernels between the elements of a slightly different stack. Two elements that are as they were in `before`
    /// keep their integrals.
    pub fn moved(
        &self,
        setting: &Setting<'_>,
        discretization: &Discretization,
        before: &System,
    ) -> Result<Self> {
        let elements = &discretization.elements;
        let (jobs, splits) = list_jobs(setting, discretization);
        let kind = |split: &Split| (split.nodes, split.is_ewald);
        if !splits.iter().map(kind).eq(self.splits.iter().map(kind)) {
            return Err(cannot_move());
        }
        let window = self.grid.nodes().map(|k| self.grid.window.at(k)).collect();
        let builder =
            Builder { setting, elements, splits: self.splits.clone(), grid: self.grid.clone(), window };
        let known = |job: &Job| {
            let is_kept =
                |&element: &usize| elements[element].is_as(&before.discretization.elements[element]);
            let pair = self.pairs.iter().find(|pair| pair.blocks == job.elements)?;
            (setting.stack.lattice == before.lattice && job.elements.iter().all(is_kept))
                .then(|| pair.integrals.clone())
        };
        self.with_integrals(builder, jobs, discretization, known)
    }

    /// One with its kernels, and with the integrals of some jobs. Some of those may be `known`.
    fn with_integrals(
        &self,
        builder: Builder<'_>,
        mut jobs: Vec<Job>,
        discretization: &Discretization,
        known: impl Fn(&Job) -> Option<Arc<dyn Integrals>>,
    ) -> Result<Self> {
        let Discretization { elements, window, .. } = discretization;
        let setting = builder.setting;
        jobs.retain(|job| builder.splits[job.split].terms() > 0);
        let known: Vec<_> = jobs.iter().map(known).collect();
        let new: Vec<&Job> =
            jobs.iter().zip(&known).filter(|(_, known)| known.is_none()).map(|(job, _)| job).collect();
        let mut new = builder.integrate(&new)?.into_iter();
        let integrals = known.into_iter().filter_map(|known| known.or_else(|| new.next()));
        let in_range = jobs.iter().zip(integrals).filter(|(_, integrals)| !integrals.sites().is_empty());
        let in_range: Vec<(&Job, Arc<dyn Integrals>)> = in_range.collect();
        let with_attachments =
            setting.monitor.map(&in_range, |(job, _)| builder.with_attachments(job, discretization))?;
        let splits = builder.splits;
        let links_sheets = |job: &Job| {
            !splits[job.split].is_ewald && elements[job.elements[0]].z != elements[job.elements[1]].z
        };
        let floor = if jobs.iter().any(links_sheets) {
            exact_error::between_sheets() * 10f64.powf(-window.digits)
        } else {
            0.0
        };
        let pair = |(job, integrals): (&Job, Arc<dyn Integrals>)| {
            let terms = splits[job.split].terms();
            let mirror_sign = discretization.mirror_sign(job.elements);
            (Pair { blocks: job.elements, integrals, terms, mirror_sign }, job.split)
        };
        let (pairs, split_of_pair) = in_range.into_iter().map(pair).unzip();
        Ok(Self {
            splits,
            pairs,
            split_of_pair,
            with_attachments,
            floor,
            pivots: self.pivots.clone(),
            grid: self.grid.clone(),
            tolerance: self.tolerance,
        })
    }

    /// The split between two nodes, in either order.
    pub fn split_between(&self, a: usize, b: usize) -> Option<usize> {
        self.splits.iter().position(|split| split.nodes == [a.min(b), a.max(b)])
    }

    /// The integrals of a mesh with itself, and the first of their two static kernels.
    pub fn static_kernels(&self, block: usize) -> Option<(&Pair, usize)> {
        let index = self.pairs.iter().position(|pair| pair.blocks == [block; 2])?;
        let split = &self.splits[self.split_of_pair[index]];
        split.is_ewald.then(|| (&self.pairs[index], split.terms_with_attachments()))
    }

    /// The weights of each split at one frequency.
    pub fn weights(&self, line: &Line) -> Vec<TailWeights> {
        let mut scratch = Green::default();
        let sample = |(&node, &k): (&GridNode, &f64)| (node, (line.green(k.into(), &mut scratch), k));
        let samples: BTreeMap<_, _> = self.pivots.iter().map(sample).collect();
        let of_split = |split: &Split| {
            split.weights(line, |index| {
                let (green, k) = &samples[&GridNode { is_ewald: split.is_ewald, index }];
                (green, *k)
            })
        };
        self.splits.iter().map(of_split).collect()
    }
}
