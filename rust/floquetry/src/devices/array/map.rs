//! Many directions of one frequency from few solves.
//!
//! S has branch points and blind spots in k_t, but they all come from the admittances Y of the few harmonics near the
//! visible region. With those harmonics ended in resistors instead, the impedance matrix R between them and the
//! guide's modes is smooth, and is interpolated over a tile of the k_t plane. Each point then puts its true
//! admittances back, exactly: (1 + R (Y − 1)) V = R I.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use faer::{Mat, MatRef};

use super::solver::{Feed, Place, Solver};
use crate::galerkin::{Plan, Point};
use crate::lattice::{Order, Wavevector};
use crate::math::linalg::{Lu, add_product, product};
use crate::math::quadrature::GaussRule;
use crate::math::{C64, ONE, Vec2, ZERO};
use crate::media::Hybrid;
use crate::{Monitor, Result};

/// A tile with more harmonics than this to put back is solved point by point.
const MOST_HARMONICS: usize = 24;

/// Splits points of one frequency into tiles, each at most half a Brillouin zone across.
pub(super) fn tiles(solver: &Solver<'_>, places: &[Place], points: &[usize]) -> Vec<Vec<usize>> {
    let [low, high] = bounds(places, points);
    let parts = ((high - low) * solver.system.lattice.area().sqrt() / PI).map(|parts| parts.ceil().max(1.0));
    let mut tiles: BTreeMap<[u64; 2], Vec<usize>> = BTreeMap::new();
    for &point in points {
        let share = (places[point].kt - low).component_div(&(high - low));
        tiles
            .entry([0, 1].map(|i| (share[i] * parts[i]).min(parts[i] - 1.0) as u64))
            .or_default()
            .push(point);
    }
    tiles.into_values().collect()
}

fn bounds(places: &[Place], points: &[usize]) -> [Vec2; 2] {
    let first = places[points[0]].kt;
    points.iter().fold([first; 2], |[low, high], &i| [low.inf(&places[i].kt), high.sup(&places[i].kt)])
}

pub(super) struct Tile<'a> {
    solver: &'a Solver<'a>,
    feed: Feed<'a>,
    middle: Vec2,
    half: Vec2,
    rules: [GaussRule; 2],
    /// The harmonics that are ended in resistors. Their ports are E_x and E_y, which are smooth at k = 0.
    orders: Vec<Order>,
}

impl<'a> Tile<'a> {
    /// The tile around these points, if interpolating them saves work.
    pub fn around(
        solver: &'a Solver<'a>,
        places: &[Place],
        points: &[usize],
        plan: Plan,
    ) -> Result<Option<Self>> {
        // Each level has another node, so the change between levels sees the interpolation's error too.
        let count = (plan.digits / 0.6).round() as usize + 1;
        if points.len() < 2 * count || solver.system.elements.len() > 1 {
            return Ok(None);
        }
        let ([low, high], lattice) = (bounds(places, points), solver.system.lattice);
        let (middle, half, feed) = (0.5 * (high + low), 0.5 * (high - low), solver.feed(&places[points[0]])?);
        let rules = [0, 1].map(|i| GaussRule::new(if half[i] > 1e-12 * feed.line.k0 { count } else { 1 }));
        let reach = feed.line.singular_limit(lattice.area().sqrt()) + half.max() + 1e-6 * feed.line.k0;
        let mut orders = lattice.orders_within(middle, reach + half.norm())?;
        orders.retain(|&order| {
            ((middle + lattice.shift(order)).abs() - half).sup(&Vec2::zeros()).norm() < reach
        });
        let pays = 2 * points.len() > 3 * rules[0].len() * rules[1].len() && orders.len() <= MOST_HARMONICS;
        Ok(pays.then_some(Self { solver, feed, middle, half, rules, orders }))
    }

    /// Y − 1 of one harmonic, on (x, y).
    fn excess(&self, wave: &Wavevector, hybrid: &Hybrid) -> [[C64; 2]; 2] {
        let node = self.solver.mouth().node;
        let ([te, tm], cos, sin) = (hybrid.get(node, node), wave.cos.re, wave.sin.re);
        let cross = (tm - te) * (cos * sin);
        [
            [tm * (cos * cos) + te * (sin * sin) - 1.0, cross],
            [cross, tm * (sin * sin) + te * (cos * cos) - 1.0],
        ]
    }

    /// R, between the modes and then the harmonics' ports.
    fn impedances(&self, kt: Vec2) -> Result<Mat<C64>> {
        let (system, count) = (&self.solver.system, self.orders.len());
        let mut assembly = system.assemble(&Point::new(self.feed.line.clone(), kt, 0.0), &self.orders)?;
        let waves = &assembly.waves[..count];
        let [polar, _] = self.solver.mouth().spectra(&system.lattice, &self.orders, waves);
        let spectra = Mat::from_fn(2 * count, polar.ncols(), |row, n| {
            let (wave, te, tm) = (waves[row / 2], polar[(row & !1, n)], polar[(row | 1, n)]);
            if row % 2 == 0 { tm * wave.cos - te * wave.sin } else { tm * wave.sin + te * wave.cos }
        });
        let excess: Vec<_> =
            waves.iter().zip(&assembly.hybrids).map(|(wave, h)| self.excess(wave, h)).collect();
        let currents = Mat::from_fn(2 * count, polar.ncols(), |row, n| {
            let [x, y] = excess[row / 2][row % 2];
            x * spectra[(row & !1, n)] + y * spectra[(row | 1, n)]
        });
        let sensors = faer::concat![[self.feed.overlaps.transpose()], [spectra]];
        let sources = sensors.adjoint().to_owned();
        add_product(
            assembly.matrix.as_mut(),
            -ONE,
            sources.subcols(self.feed.overlaps.ncols(), 2 * count),
            currents.as_ref(),
        );
        Ok(product(sensors.as_ref(), assembly.factor().solve(sources).as_ref()))
    }

    /// S at each point, as [`Solver::solve`] gives it.
    pub fn solve(&self, places: &[Place], points: &[usize], monitor: &Monitor) -> Result<Vec<Vec<C64>>> {
        let [across, up] = &self.rules;
        let nodes = up.nodes.iter().flat_map(|&y| across.nodes.iter().map(move |&x| Vec2::new(x, y)));
        let nodes: Vec<Vec2> = nodes.map(|node| self.middle + node.component_mul(&self.half)).collect();
        let samples = monitor.map(&nodes, |&kt| self.impedances(kt))?;
        let size = samples[0].nrows();
        let table = Mat::from_fn(2 * size * size, nodes.len(), |i, node| {
            let value = samples[node][(i / 2 % size, i / 2 / size)];
            if i % 2 == 0 { value.re } else { value.im }
        });

        let batches: Vec<&[usize]> = points.chunks(64).collect();
        let solved = monitor.map(&batches, |batch| {
            let mut weights = Mat::zeros(nodes.len(), batch.len());
            let mut cardinals = self.rules.each_ref().map(|rule| vec![1.0; rule.len()]);
            for (column, &point) in batch.iter().enumerate() {
                let local = (places[point].kt - self.middle).component_div(&self.half);
                for i in (0..2).filter(|&i| self.rules[i].len() > 1) {
                    self.rules[i].cardinals(local[i], &mut cardinals[i]);
                }
                let products = cardinals[1].iter().flat_map(|y| cardinals[0].iter().map(move |x| x * y));
                weights.col_as_slice_mut(column).iter_mut().zip(products).for_each(|(out, w)| *out = w);
            }
            let (parts, mut hybrids) =
                (product(table.as_ref(), weights.as_ref()), vec![Hybrid::default(); self.orders.len()]);
            let close = |(column, &point): (usize, &usize)| {
                let r: Vec<C64> =
                    parts.col_as_slice(column).chunks_exact(2).map(|z| C64::new(z[0], z[1])).collect();
                self.close(&places[point], MatRef::from_column_major_slice(&r, size, size), &mut hybrids)
            };
            Ok(batch.iter().enumerate().map(close).collect::<Vec<_>>())
        })?;
        Ok(solved.into_iter().flatten().collect())
    }

    /// Puts the true admittances back.
    fn close(&self, place: &Place, r: MatRef<'_, C64>, hybrids: &mut [Hybrid]) -> Vec<C64> {
        let (lattice, ports, count) = (&self.solver.system.lattice, place.ports, 2 * self.orders.len());
        let wave = |order: Order| {
            let (shift, k) = (lattice.shift(order), place.kt + lattice.shift(order));
            Wavevector::new([k.x.into(), k.y.into()], 1e-12 * shift.abs().sum(), place.phi)
        };
        // R (Y − 1), for the modes' rows and for the harmonics'.
        let mut loaded = Mat::zeros(ports + count, count);
        for (i, (&order, hybrid)) in self.orders.iter().zip(&mut *hybrids).enumerate() {
            let wave = wave(order);
            self.feed.line.solve(wave.radial, hybrid);
            for (column, [x, y]) in (2 * i..).zip(self.excess(&wave, hybrid)) {
                let pairs = r.col(ports + 2 * i).iter().zip(r.col(ports + 2 * i + 1).iter());
                loaded
                    .col_as_slice_mut(column)
                    .iter_mut()
                    .zip(pairs)
                    .for_each(|(out, (a, b))| *out = a * x + b * y);
            }
        }
        let system =
            Mat::from_fn(count, count, |i, j| loaded[(ports + i, j)] + if i == j { ONE } else { ZERO });
        let fields = Lu::new(system).solve(r.get(ports.., ..ports).to_owned());
        let mut guides = r.get(..ports, ..ports).to_owned();
        add_product(guides.as_mut(), -ONE, loaded.subrows(0, ports), fields.as_ref());

        let slot =
            |lobe: usize| self.orders.iter().position(|order| *order == place.orders[lobe]).unwrap_or(0);
        let mut lobes = Mat::zeros(2 * place.orders.len(), ports);
        for (lobe, &order) in place.orders.iter().enumerate() {
            let (Wavevector { cos, sin, .. }, i) = (wave(order), slot(lobe));
            let [te, tm] = hybrids[i].get(0, self.solver.mouth().node);
            for mode in 0..ports {
                let (x, y) = (fields[(2 * i, mode)], fields[(2 * i + 1, mode)]);
                (lobes[(2 * lobe, mode)], lobes[(2 * lobe + 1, mode)]) =
                    (te * (y * cos - x * sin), tm * (x * cos + y * sin));
            }
        }
        self.feed.waves(guides.as_ref(), lobes.as_ref(), |lobe| &hybrids[slot(lobe)])
    }
}
