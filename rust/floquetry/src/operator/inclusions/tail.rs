//! The tail of the inclusions: which bodies are within range of each, where each integral ends, and its kernels.
//!
//! A hole's matrix is the small difference 1/ε − 1/|Δε| for a current without curl, so an error of the integral must not
//! reach that part. Its own tail is thus taken of Γ − 1/(jk₀ε), and the exact integral of the constant is added again. The
//! difference of those two integrals of the constant is the *defect*.

use std::collections::BTreeMap;
use std::f64::consts::LN_10;
use std::sync::Arc;

use faer::{Mat, Scale};

use super::bodies::Body;
use super::links::{Link, Partner};
use super::polar::{self, Integral, RingKernel};
use super::products::{Product, Products};
use super::rings::{self, Demand, Ending, Ring, Weights, points_on_a_ring};
use crate::Result;
use crate::basis::RadialGrid;
use crate::discretize::{Discretization, Screen, Setting};
use crate::fitted::inclusion_orders;
use crate::lattice::Order;
use crate::linear::Pair;
use crate::math::Vec2;
use crate::math::linalg::product;

/// After the terms of its link, a pair has these kernels. Only an inclusion with itself has any but the first, and the last is
/// no term.
#[derive(Clone, Copy)]
pub(super) enum Further {
    /// What the coarse view adds at the highest frequency, by ending the integrals earlier.
    CoarseChange,
    /// The overlaps of the currents in the plane, and along z.
    Overlaps,
    NormalOverlaps,
    Defect,
    /// jk₀ times the static tail.
    AtRest,
}

/// The kernels that only estimate or precondition are held to this share.
const ROUGH: f64 = 0.01;
/// The grid of the kernels reaches this multiple of the highest |k| of any ring.
const BEYOND_THE_RINGS: f64 = 30.0;
/// A gap counts as none below this phase at the |k| that resolves the functions. Wider ones raise that |k| by up to a factor.
const TOUCHING_PHASE: f64 = 0.1;
const MOST_FOR_A_GAP: f64 = 5.0;
/// An integral has about so many radial weights.
const USUAL_WEIGHTS: f64 = 14.0;

/// The integral between a body and one copy of an inclusion.
struct Job {
    bodies: [usize; 2],
    site: Order,
    /// From the body's origin to the copy's.
    offset: Vec2,
    demand: Demand,
}

/// The pairs of the inclusions, each with the place of its link.
pub(super) struct Tail {
    pub links: Vec<Link>,
    pub pairs: Vec<Pair>,
    pub link_of_pair: Vec<usize>,
}

struct Builder<'a> {
    setting: &'a Setting<'a>,
    discretization: &'a Discretization,
    bodies: Vec<Body<'a>>,
    tolerance: f64,
}

impl Builder<'_> {
    fn screens_of(&self, bodies: [&Body<'_>; 2]) -> impl Iterator<Item = Screen> + use<> {
        let of_body = |body: &Body<'_>| {
            body.inclusion.map(|inclusion| self.discretization.inclusions.groups[inclusion.group].screens)
        };
        bodies.map(of_body).into_iter().flatten().flatten().flatten()
    }

    /// The highest |k| at which the integral between two bodies is affordable.
    fn affordable(&self, [first, second]: [&Body<'_>; 2], distance: f64, wanted: f64) -> f64 {
        let work = |k: f64| {
            let points = 0.25 * k * distance * points_on_a_ring(k * distance) as f64;
            let products = if first.inclusion.is_some() { 24.0 } else { 12.0 }
                * (first.columns() * second.columns()) as f64;
            points * (products + first.work(0.7 * k) + second.work(0.7 * k))
        };
        let most = match first.inclusion {
            Some(_) => inclusion_orders::most_work_between(),
            None => inclusion_orders::most_work(),
        };
        let allowed = most * self.setting.plan.effort().powi(3);
        let least = rings::least_end(&self.discretization.window);
        std::iter::successors(Some(wanted), |k| Some(0.9 * k))
            .find(|&k| k < least || work(k) < allowed)
            .unwrap_or(least)
            .max(least)
    }

    /// How the integral ends between two bodies that have a gap in the plane, and a depth between them.
    fn ending(&self, bodies: [&Body<'_>; 2], distance: f64, gap: f64, depth: f64) -> Ending {
        let window = &self.discretization.window;
        let sections = bodies.iter().filter_map(|body| body.inclusion);
        let resolving = sections.map(|inclusion| inclusion.section.asymptotic_from()).fold(0.0, f64::max);
        let for_gap = if gap * resolving > TOUCHING_PHASE { MOST_FOR_A_GAP } else { 1.0 };
        let most = self.affordable(bodies, distance, resolving * for_gap);
        // What is left beyond the window is small already, so it need not fade by all digits.
        let decay = LN_10 * (window.digits - inclusion_orders::spared_digits()).max(2.0);
        let screens = || self.screens_of(bodies);
        let smooth = screens().map(|screen| screen.step().end).fold(window.end, f64::max);
        // Beyond its step a screen leaves no field on its sheet.
        let is_screened = screens().any(|screen| bodies[0].partner == Partner::Sheet(screen.node))
            && screens().count() == 1;
        let complete = if is_screened { 1.05 * smooth } else { smooth + 2.0 * decay / gap.max(1.5 * depth) };
        match complete <= most {
            true => Ending { step: [smooth, complete], is_early: false, is_extrapolated: false },
            false => Ending {
                step: [0.5 * most, most],
                is_early: true,
                is_extrapolated: bodies[0].inclusion.is_some(),
            },
        }
    }

    fn jobs(&self) -> Vec<Job> {
        let lattice = &self.setting.stack.lattice;
        let window = &self.discretization.window;
        let mut jobs = Vec::new();
        for (second, inclusion) in self.bodies.iter().enumerate().filter(|(_, body)| body.inclusion.is_some())
        {
            for (first, body) in self.bodies[..=second].iter().enumerate() {
                let depth = (inclusion.z[0] - body.z[1]).max(body.z[0] - inclusion.z[1]).max(0.0);
                // The window rises slowly, so the tail has decayed well before the start of it would have.
                if depth * (window.start + 0.15 * window.width()) > LN_10 * window.digits {
                    continue;
                }
                let between = inclusion.center - body.center;
                let range = window.range + body.radius - body.footprint.radius();
                for (site, gap) in body.footprint.neighbours(&inclusion.footprint, between, lattice, range) {
                    if first == second && site < (0, 0) {
                        continue;
                    }
                    let shift = lattice.site(site);
                    let distance = (between + shift).norm() + body.radius + inclusion.radius;
                    let ending = self.ending([body, inclusion], distance, gap, depth);
                    let demand = Demand {
                        ending,
                        distance,
                        screened_range: self
                            .screens_of([body, inclusion])
                            .map(|screen| screen.step().range)
                            .fold(0.0, f64::max),
                        from_zero: first == second
                            && ending.is_early
                            && inclusion.inclusion.is_some_and(|own| own.is_hole),
                    };
                    jobs.push(Job {
                        bodies: [first, second],
                        site,
                        offset: inclusion.origin - body.origin + shift,
                        demand,
                    });
                }
            }
        }
        jobs
    }

    fn link_of(&self, job: &Job) -> (Partner, usize) {
        let [first, second] = job.bodies.map(|body| &self.bodies[body]);
        let Partner::Group(group) = second.partner else { unreachable!("the second body is an inclusion") };
        (first.partner, group)
    }

    /// Whether two jobs have equal inclusions in equal places, and so equal integrals.
    fn are_alike(&self, job: &Job, other: &Job) -> bool {
        let are_equal = |side: usize| match [job, other].map(|job| self.bodies[job.bodies[side]].inclusion) {
            [Some(a), Some(b)] => {
                Arc::ptr_eq(&a.section, &b.section)
                    && (a.group, a.depth, a.is_hole) == (b.group, b.depth, b.is_hole)
            }
            _ => false,
        };
        (job.offset - other.offset).norm() < 1e-12 * job.demand.distance
            && (job.bodies[0] == job.bodies[1]) == (other.bodies[0] == other.bodies[1])
            && are_equal(0)
            && are_equal(1)
    }

    /// The kernel that is 1 for currents in the plane and ε/ε_z for those along z, on some rings of a slab's own link.
    fn constant(&self, link: &Link, weights: &Weights) -> Mat<f64> {
        let mut values = Mat::zeros(weights.of_one.len(), link.channels.pow(2));
        for channel in 0..link.channels {
            let scale = if 3 * channel / link.channels == 1 { link.anisotropy } else { 1.0 };
            let column = values.col_as_slice_mut(channel * (link.channels + 1));
            column.iter_mut().zip(&weights.of_one).for_each(|(value, weight)| *value = scale * weight);
        }
        values
    }

    /// The exact overlaps of an inclusion's functions, for the kernels that have them.
    fn overlaps(&self, body: &Body<'_>, link: &Link, has_defect: bool) -> Vec<Product> {
        let of_axis = |(axis, family): (usize, &super::bodies::Family)| {
            let [in_plane, along_z] = [family.functions.in_plane, family.functions.along_z()];
            let identity = |size: usize, scale: f64| {
                Mat::from_fn(1, size * size, |_, entry| scale * f64::from(entry % (size + 1) == 0))
            };
            let mut kernels = vec![None; link.terms.len() + Further::AtRest as usize + 1];
            let kind = if axis == 2 { Further::NormalOverlaps } else { Further::Overlaps };
            kernels[link.terms.len() + kind as usize] = Some(identity(along_z, 1.0));
            let scale = if axis == 2 { link.anisotropy } else { 1.0 };
            kernels[link.terms.len() + Further::Defect as usize] =
                has_defect.then(|| identity(along_z, scale));
            Product {
                sides: [family.functions.clone(), family.functions.clone()],
                in_plane: identity(in_plane, 1.0).transpose().to_owned().into(),
                along_z: kernels,
            }
        };
        body.families.iter().take(3).enumerate().map(of_axis).collect()
    }

    fn integral(&self, job: &Job, link: &Link, grid: &RadialGrid, rings: &[Ring]) -> Integral<'_> {
        let has_defect = job.demand.from_zero;
        let (weights, coarse_change) = rings::weights_on(grid, rings, job.demand.ending);
        let on_rings =
            |weights: &Weights, kernel: &Mat<f64>| product(weights.of_kernel.as_ref(), kernel.as_ref());
        let kernel = |values: Mat<f64>, tolerance: f64| RingKernel { values, tolerance };

        let of_term =
            |term: &super::links::Term| Some(kernel(on_rings(&weights, &term.values), term.strength.recip()));
        let mut kernels: Vec<Option<RingKernel>> = link.terms.iter().map(of_term).collect();
        kernels.push(coarse_change.as_ref().map(|weights| {
            let mut values = on_rings(weights, &link.reference);
            if has_defect {
                // The reference is the kernel over j, and the constant is 1/(jk₀ε).
                values += self.constant(link, weights) * Scale(link.over_host / self.setting.lines[0].k0);
            }
            kernel(values, ROUGH)
        }));
        if job.bodies[0] == job.bodies[1] {
            let defect = has_defect.then(|| kernel(-self.constant(link, &weights), self.tolerance));
            let at_rest =
                link.at_rest.as_ref().map(|at_rest| kernel(on_rings(&weights, at_rest), 0.1 * ROUGH));
            kernels.extend([None, None, defect, at_rest]);
        }
        Integral::new(job.bodies.map(|body| &self.bodies[body]), job.offset, kernels, link.channels)
    }

    /// The products of some jobs with one body, each with its link.
    fn integrate(&self, jobs: &[(&Job, &Link)], grid: &RadialGrid) -> Result<Vec<Arc<[Product]>>> {
        let body = &self.bodies[jobs[0].0.bodies[0]];
        let rings = rings::rings(&grid.window, &Vec::from_iter(jobs.iter().map(|(job, _)| job.demand)));
        let integrals = jobs.iter().map(|(job, link)| self.integral(job, link, grid, &rings)).collect();
        let with_overlaps = |(mut products, (job, link)): (Vec<Product>, &(&Job, &Link))| {
            if job.bodies[0] == job.bodies[1] && job.site == (0, 0) {
                products.extend(self.overlaps(body, link, job.demand.from_zero));
            }
            products.into()
        };
        Ok(polar::integrate(body, &rings, integrals, self.setting.monitor)?
            .into_iter()
            .zip(jobs)
            .map(with_overlaps)
            .collect())
    }
}

impl Tail {
    pub fn new(setting: &Setting<'_>, discretization: &Discretization) -> Result<Self> {
        let window = &discretization.window;
        let tolerance = 10f64.powf(-window.digits);
        let builder = Builder {
            setting,
            discretization,
            bodies: Body::all(discretization, setting.stack.lattice),
            tolerance,
        };
        let mut jobs = builder.jobs();
        jobs.sort_by_key(|job| job.bodies);
        let highest = jobs.iter().map(|job| job.demand.ending.step[1]).fold(window.end, f64::max);
        let mut grid = RadialGrid::new(
            window.clone(),
            discretization.singular_limit,
            BEYOND_THE_RINGS * highest,
            window.digits,
        );
        for screen in discretization.inclusions.groups.iter().flat_map(|group| group.screens).flatten() {
            grid.resolve(&screen.step());
        }

        let mut wanted: Vec<(Partner, usize)> = Vec::new();
        for key in jobs.iter().map(|job| builder.link_of(job)) {
            wanted.extend((!wanted.contains(&key)).then_some(key));
        }
        let links =
            setting.monitor.map(&wanted, |&key| Link::new(setting, discretization, key, &grid, tolerance))?;
        let link_of = |job: &Job| {
            wanted.iter().position(|key| *key == builder.link_of(job)).expect("each job has a link")
        };
        // Metal may hide a body.
        jobs.retain(|job| !links[link_of(job)].terms.is_empty());

        let mut distinct: Vec<&Job> = Vec::new();
        let mut places = Vec::with_capacity(jobs.len());
        for job in &jobs {
            let known = distinct.iter().position(|other| builder.are_alike(job, other));
            places.push(known.unwrap_or(distinct.len()));
            distinct.extend(known.is_none().then_some(job));
        }
        let bytes_of = |job: &&Job| {
            let [first, second] = job.bodies.map(|body| &builder.bodies[body]);
            8.0 * USUAL_WEIGHTS
                * if first.inclusion.is_some() { 6.0 } else { 2.5 }
                * (first.columns() * second.columns()) as f64
        };
        let what = || format!("the integrals of {} inclusions", discretization.inclusions.all.len());
        setting.budget.check(distinct.iter().map(bytes_of).sum(), what)?;
        // A sheet's or a via's spectra are dear, so all its jobs share their rings. So do those of two inclusions.
        let linked: Vec<(&Job, &Link)> = distinct.iter().map(|&job| (job, &links[link_of(job)])).collect();
        let are_together = |(a, _): &(&Job, _), (b, _): &(&Job, _)| {
            a.bodies[0] == b.bodies[0]
                && (builder.bodies[a.bodies[0]].inclusion.is_none() || a.bodies == b.bodies)
        };
        let batches = Vec::from_iter(linked.chunk_by(are_together));
        let integrals = setting.monitor.map(&batches, |jobs| builder.integrate(jobs, &grid))?.concat();
        setting
            .budget
            .hold(integrals.iter().flat_map(|products| products.iter()).map(Product::bytes).sum(), what)?;

        let sizes = discretization.sizes();
        let mut by_blocks = BTreeMap::<[usize; 2], (usize, Products)>::new();
        for (job, place) in jobs.iter().zip(places).filter(|(_, place)| !integrals[*place].is_empty()) {
            let blocks = job.bodies.map(|body| builder.bodies[body].block);
            let empty = || {
                (
                    link_of(job),
                    Products {
                        sites: Vec::new(),
                        sizes: blocks.map(|block| sizes[block]),
                        products: Vec::new(),
                    },
                )
            };
            let (_, products) = by_blocks.entry(blocks).or_insert_with(empty);
            products.sites.push(setting.stack.lattice.site(job.site));
            products.products.push(integrals[place].clone());
        }
        let pair = |(blocks, (link, products)): ([usize; 2], (usize, Products))| {
            let last = if blocks[0] == blocks[1] { Further::Defect } else { Further::CoarseChange };
            let terms = links[link].terms.len() + last as usize + 1;
            (
                Pair {
                    blocks,
                    integrals: Arc::new(products),
                    terms,
                    mirror_sign: discretization.mirror_sign(blocks),
                },
                link,
            )
        };
        let (pairs, link_of_pair) = by_blocks.into_iter().map(pair).unzip();
        Ok(Self { links, pairs, link_of_pair })
    }
}
