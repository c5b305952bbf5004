//! The sum over all cells, in its two halves: near harmonics in the spectrum, and nearby copies in space.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::f64::consts::SQRT_2;

use faer::{Mat, MatRef};

use super::Point;
use crate::Result;
use crate::discretize::Plan;
use crate::lattice::{InPhase, Lattice, Order, Wavevector};
use crate::linear::{Pair, Site, SiteGroup};
use crate::math::{C64, J, ONE, Vec2};

/// The wavevectors at which real functions are transformed, and how their amplitudes on the near harmonics follow from that.
pub(super) struct Sampling {
    /// Phases are counted from here.
    pub origin: Vec2,
    pub orders: Vec<Order>,
    pub waves: Vec<Wavevector>,
    /// One for each near harmonic, unless those are these waves.
    sources: Option<Vec<Source>>,
}

impl Sampling {
    /// The amplitudes on the near harmonics, from those on its waves. Both have a row for each mode.
    pub fn amplitudes(&self, travelling: Mat<C64>) -> Mat<C64> {
        let Some(sources) = &self.sources else { return travelling };
        let mut out = Mat::zeros(2 * sources.len(), travelling.ncols());
        for function in 0..travelling.ncols() {
            let amplitudes: &[[C64; 2]] = travelling.col_as_slice(function).as_chunks().0;
            for (modes, source) in out.col_as_slice_mut(function).as_chunks_mut().0.iter_mut().zip(sources) {
                *modes = amplitudes[source.harmonic]
                    .map(|f| C64::from(f.re * source.real + f.im * source.imaginary));
            }
        }
        out
    }

    /// Each row of `fields` weighs the first so many of those amplitudes. For the real and for the imaginary part of that sum,
    /// this gives a column w such that the part is Re Σ w F over its waves.
    pub fn weights(&self, fields: MatRef<'_, C64>) -> Mat<C64> {
        let mut out = Mat::zeros(2 * self.waves.len(), 2 * fields.nrows());
        for (mode, of_mode) in fields.col_iter().enumerate() {
            for (index, &field) in of_mode.iter().enumerate() {
                let (row, parts) = match self.sources.as_ref().map(|sources| &sources[mode / 2]) {
                    None => (mode, [field, -J * field]),
                    Some(source) => {
                        let weight = C64::new(source.real, -source.imaginary);
                        (2 * source.harmonic + mode % 2, [weight * field.re, weight * field.im])
                    }
                };
                out[(row, 2 * index)] += parts[0];
                out[(row, 2 * index + 1)] += parts[1];
            }
        }
        out
    }
}

/// How the cells add up. An endless lattice sums harmonics; a structure that ends would integrate over k instead, and
/// take each copy by itself.
pub(super) trait LatticeSum: Send + Sync {
    /// The samples of the spectrum at a point: the `ports`, and then all others with Re |k| up to `reach`.
    fn near_orders(&self, point: &Point, ports: &[Order], reach: f64) -> Result<Vec<Order>>;

    /// Where functions are to be transformed for those samples.
    fn sampling(&self, orders: &[Order], waves: &[Wavevector]) -> Sampling;

    /// The sites of a pair's integrals, in groups that have one phase at every point.
    fn groups(&self, pair: &Pair) -> Vec<SiteGroup>;

    /// The phase of the copy at a site, exp(−j k_t·R).
    fn phase(&self, point: &Point, site: Vec2) -> C64 {
        if site == Vec2::zeros() { ONE } else { (-J * (point.kt[0] * site.x + point.kt[1] * site.y)).exp() }
    }
}

/// The sum that a plan asks for, for waves that are all `in_phase` along some lattice vectors.
pub(super) fn lattice_sum(lattice: Lattice, in_phase: InPhase, plan: Plan) -> Box<dyn LatticeSum> {
    let bloch = BlochWaves { lattice, in_phase };
    if plan.is_standing { Box::new(StandingWaves { bloch, plan }) } else { Box::new(bloch) }
}

/// Floquet's harmonics of any k_t.
pub(super) struct BlochWaves {
    pub lattice: Lattice,
    pub in_phase: InPhase,
}

impl LatticeSum for BlochWaves {
    fn near_orders(&self, point: &Point, ports: &[Order], reach: f64) -> Result<Vec<Order>> {
        // Re |k| ≤ reach holds only within this radius of Re k.
        let radius = reach.hypot(point.kt[0].im.hypot(point.kt[1].im));
        let taken = BTreeSet::from_iter(ports);
        let others = self.lattice.orders_within(point.real_kt(), radius)?.into_iter();
        Ok(ports.iter().copied().chain(others.filter(|order| !taken.contains(order))).collect())
    }

    fn sampling(&self, orders: &[Order], waves: &[Wavevector]) -> Sampling {
        Sampling { origin: Vec2::zeros(), orders: orders.to_vec(), waves: waves.to_vec(), sources: None }
    }

    fn groups(&self, pair: &Pair) -> Vec<SiteGroup> {
        let mut groups = BTreeMap::<Order, Vec<Site>>::new();
        for (index, &shift) in pair.integrals.sites().iter().enumerate() {
            let (m, n) = self.in_phase.fold(self.lattice.nearest_site(shift));
            // A block's integrals with itself are listed for only one of R and −R, and so are its groups.
            if !pair.is_diagonal() || (m, n) >= (0, 0) {
                groups.entry((m, n)).or_default().push(Site::plain(index));
            }
            if pair.is_diagonal() && (m, n) <= (0, 0) && shift != Vec2::zeros() {
                groups.entry((-m, -n)).or_default().push(Site { index, is_transposed: true });
            }
        }
        let group = |(site, sites)| SiteGroup {
            sites,
            shift: self.lattice.site(site),
            is_symmetric: pair.is_diagonal() && site == (0, 0),
        };
        groups.into_iter().map(group).collect()
    }
}

/// At normal incidence, each harmonic of a positive order stands for cos k·r and its opposite for sin k·r. Their
/// amplitudes are real. Where a half turn maps the stack onto itself, the sines are left out.
struct StandingWaves {
    bloch: BlochWaves,
    plan: Plan,
}

/// Where a standing wave takes its amplitude from: a harmonic, and the weights of its real and its imaginary part.
struct Source {
    harmonic: usize,
    real: f64,
    imaginary: f64,
}

impl LatticeSum for StandingWaves {
    fn near_orders(&self, point: &Point, ports: &[Order], reach: f64) -> Result<Vec<Order>> {
        let mut orders = self.bloch.near_orders(point, ports, reach)?;
        let others = orders.split_off(ports.len());
        orders.extend(others.into_iter().filter(|order| self.plan.keeps(*order)));
        Ok(orders)
    }

    /// Real functions have F(−k) = conj F(k), so half of the transforms are enough.
    fn sampling(&self, orders: &[Order], waves: &[Wavevector]) -> Sampling {
        let (half, half_waves): (Vec<Order>, Vec<_>) =
            orders.iter().zip(waves).filter(|(order, _)| **order >= (0, 0)).unzip();
        let places = HashMap::<&Order, usize>::from_iter(half.iter().zip(0..));
        let source = |&(m, n): &Order| match (m, n).cmp(&(0, 0)) {
            std::cmp::Ordering::Less => Source { harmonic: places[&(-m, -n)], real: 0.0, imaginary: SQRT_2 },
            // At k = 0 a current's transform is real, and a scalar's j times that.
            std::cmp::Ordering::Equal => Source { harmonic: places[&(m, n)], real: 1.0, imaginary: 1.0 },
            std::cmp::Ordering::Greater => Source { harmonic: places[&(m, n)], real: SQRT_2, imaginary: 0.0 },
        };
        let sources = Some(orders.iter().map(source).collect());
        Sampling { origin: self.plan.inversion.unwrap_or_default(), orders: half, waves: half_waves, sources }
    }

    fn groups(&self, pair: &Pair) -> Vec<SiteGroup> {
        self.bloch.groups(pair)
    }
}
