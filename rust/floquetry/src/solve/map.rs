//! Many directions of one frequency from few solves.
//!
//! S has branch points and blind spots in k_t, but they all come from the admittances Y of the few harmonics near the
//! visible region. With those harmonics ended in resistors instead, the impedance matrix R between them and the
//! guide's modes is smooth, and is interpolated over a tile of the k_t plane. Each point then puts its true
//! admittances back, exactly: (1 + R (Y − 1)) V = R I.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use faer::{Mat, MatRef};

use super::{Place, Sample};
use crate::galerkin::{Border, Model, Point, Port, VIEWS};
use crate::lattice::{Order, Wavevector};
use crate::math::linalg::{Lu, add_product, times_real};
use crate::math::quadrature::{GaussRule, legendre};
use crate::math::{C64, ONE, Vec2, ZERO};
use crate::media::{Green, Line};
use crate::{Monitor, Result, parallel};

/// A tile with more harmonics than this to put back is solved point by point.
const MOST_HARMONICS: usize = 24;

/// Each node along a side of a tile gains so many digits.
const DIGITS_PER_NODE: f64 = 0.6;

/// The samples of all places that are worth interpolating, for a model of one guide's mouth under plain layers.
pub(super) fn solve_tiles(
    model: &Model,
    line: impl Fn(f64) -> Result<Line>,
    places: &[&Place],
    monitor: &Monitor,
) -> Result<Vec<(usize, Sample)>> {
    let (mut sorted, mut tiles) = ((0..places.len()).collect::<Vec<_>>(), Vec::new());
    sorted.sort_by(|&a, &b| places[a].frequency.total_cmp(&places[b].frequency));
    for points in
        sorted.chunk_by(|&a, &b| places[a].frequency == places[b].frequency).filter(|points| points.len() > 8)
    {
        // A tile is at most half a Brillouin zone across.
        let ([low, high], mut groups) = (bounds(places, points), BTreeMap::<[u64; 2], Vec<usize>>::new());
        let parts =
            ((high - low) * model.system.lattice.area().sqrt() / PI).map(|parts| parts.ceil().max(1.0));
        for &point in points {
            let share = (places[point].kt - low).component_div(&(high - low));
            groups
                .entry([0, 1].map(|i| (share[i] * parts[i]).min(parts[i] - 1.0) as u64))
                .or_default()
                .push(point);
        }
        for points in groups.into_values() {
            tiles.extend(
                Tile::around(model, line(places[points[0]].frequency)?, places, &points)?
                    .map(|tile| (tile, points)),
            );
        }
    }
    let samples = parallel::map(&tiles, |(tile, points)| tile.solve(places, points, monitor))?;
    Ok(tiles.into_iter().flat_map(|(_, points)| points).zip(samples.into_iter().flatten()).collect())
}

fn bounds(places: &[&Place], points: &[usize]) -> [Vec2; 2] {
    let first = places[points[0]].kt;
    points.iter().fold([first; 2], |[low, high], &i| [low.inf(&places[i].kt), high.sup(&places[i].kt)])
}

struct Tile<'a> {
    model: &'a Model,
    line: Line,
    /// The node of the mouth, and the number of modes that propagate.
    node: usize,
    guides: usize,
    /// Of each mode, from a closed mouth.
    reflections: Vec<C64>,
    middle: Vec2,
    half: Vec2,
    rules: [GaussRule; 2],
    /// The harmonics that are ended in resistors. Their ports are E_x and E_y, which are smooth at k = 0.
    orders: Vec<Order>,
}

impl<'a> Tile<'a> {
    /// The tile around these points, if interpolating them saves work.
    fn around(model: &'a Model, line: Line, places: &[&Place], points: &[usize]) -> Result<Option<Self>> {
        let (system, guides) = (&model.system, places[points[0]].guides);
        let count = (system.plan.digits / DIGITS_PER_NODE).round() as usize + 1;
        let ([low, high], lattice) = (bounds(places, points), system.lattice);
        let (middle, half) = (0.5 * (high + low), 0.5 * (high - low));
        let rules = [0, 1].map(|i| GaussRule::new(if half[i] > 1e-12 * line.k0 { count } else { 1 }));
        let reach = line.singular_limit(lattice.area().sqrt()) + half.max() + 1e-6 * line.k0;
        let mut orders = lattice.orders_within(middle, reach + half.norm())?;
        orders.retain(|&order| {
            ((middle + lattice.shift(order)).abs() - half).sup(&Vec2::zeros()).norm() < reach
        });
        let pays = points.len() >= 2 * count
            && 2 * points.len() > 3 * rules[0].len() * rules[1].len()
            && orders.len() <= MOST_HARMONICS;
        let reflections =
            (0..guides).map(|mode| Ok(model.feed(mode, &line)?.1 - 1.0)).collect::<Result<_>>()?;
        Ok(pays.then_some(Self {
            reflections,
            model,
            line,
            node: system.elements[0].node,
            guides,
            middle,
            half,
            rules,
            orders,
        }))
    }

    /// Y − 1 of one harmonic, on (x, y).
    fn excess(&self, wave: &Wavevector, green: &Green) -> [[C64; 2]; 2] {
        let ([te, tm], cos, sin) = (green.get(self.node, self.node), wave.cos.re, wave.sin.re);
        let cross = (tm - te) * (cos * sin);
        [
            [tm * (cos * cos) + te * (sin * sin) - 1.0, cross],
            [cross, tm * (sin * sin) + te * (cos * cos) - 1.0],
        ]
    }

    /// R in each view, between the modes and then the harmonics' ports. A mode's port has the weight √Y.
    fn impedances(&self, kt: Vec2) -> Result<Vec<Mat<C64>>> {
        let (point, count) = (Point::new(self.line.clone(), kt, 0.0), self.orders.len());
        let mut assembly = self.model.assemble(&point, &self.orders)?;
        let (waves, polar) = (&assembly.near.waves[..count], &assembly.near.spectra[0].trial);
        let spectra = Mat::from_fn(2 * count, polar.ncols(), |row, n| {
            let (wave, te, tm) = (waves[row / 2], polar[(row & !1, n)], polar[(row | 1, n)]);
            if row % 2 == 0 { tm * wave.cos - te * wave.sin } else { tm * wave.sin + te * wave.cos }
        });
        let excess: Vec<_> =
            waves.iter().zip(&assembly.greens).map(|(wave, h)| self.excess(wave, h)).collect();
        let currents = Mat::from_fn(2 * count, polar.ncols(), |row, n| {
            let [x, y] = excess[row / 2][row % 2];
            x * spectra[(row & !1, n)] + y * spectra[(row | 1, n)]
        });
        let mut modes = Mat::zeros(self.guides, polar.ncols());
        for mode in 0..self.guides {
            self.model
                .on_unknowns(&point, Port::Guide(mode), false)?
                .into_iter()
                .for_each(|(n, weight)| modes[(mode, n)] = weight);
        }
        let fields = spectra.adjoint().to_owned();
        add_product(assembly.matrix.as_mut(), -ONE, fields.as_ref(), currents.as_ref());
        let (sources, sensors) =
            (faer::concat![[modes.transpose(), fields]], faer::concat![[modes], [spectra]]);
        let border = Border { direct: Mat::zeros(sensors.nrows(), sensors.nrows()), sources, sensors };
        let view = |view: usize| {
            let (factors, kept) = self.model.factor(&point, &assembly.matrix, view);
            border.solve(&factors, kept.as_deref()).0
        };
        Ok(VIEWS.map(view).collect())
    }

    /// The weight of each node at some places. With `coarse`, the highest degree along each side is left out.
    fn weights(&self, places: &[&Place], points: &[usize], coarse: bool) -> Mat<f64> {
        let mut weights = Mat::zeros(self.rules[0].len() * self.rules[1].len(), points.len());
        let mut cardinals = self.rules.each_ref().map(|rule| vec![1.0; rule.len()]);
        let top = |rule: &GaussRule, x: f64| legendre(x).nth(rule.len() - 1).unwrap_or(0.0);
        let analyses = self.rules.each_ref().map(|rule| {
            let nodes = rule.nodes.iter().zip(&rule.weights);
            nodes.map(|(&x, weight)| (rule.len() as f64 - 0.5) * weight * top(rule, x)).collect::<Vec<_>>()
        });
        for (column, &point) in points.iter().enumerate() {
            let local = (places[point].kt - self.middle).component_div(&self.half);
            for i in (0..2).filter(|&i| self.rules[i].len() > 1) {
                self.rules[i].cardinals(local[i], &mut cardinals[i]);
                let highest = if coarse { top(&self.rules[i], local[i]) } else { 0.0 };
                cardinals[i]
                    .iter_mut()
                    .zip(&analyses[i])
                    .for_each(|(cardinal, weight)| *cardinal -= weight * highest);
            }
            let products = cardinals[1].iter().flat_map(|y| cardinals[0].iter().map(move |x| x * y));
            weights.col_as_slice_mut(column).iter_mut().zip(products).for_each(|(out, w)| *out = w);
        }
        weights
    }

    /// The sample at each point. The last view is also interpolated coarsely, so that it shows that error too.
    fn solve(&self, places: &[&Place], points: &[usize], monitor: &Monitor) -> Result<Vec<Sample>> {
        let [across, up] = &self.rules;
        let nodes = up.nodes.iter().flat_map(|&y| across.nodes.iter().map(move |&x| Vec2::new(x, y)));
        let nodes: Vec<Vec2> = nodes.map(|node| self.middle + node.component_mul(&self.half)).collect();
        let samples = monitor.map(&nodes, |&kt| self.impedances(kt))?;
        let size = samples[0][0].nrows();
        let table = |view: usize| {
            Mat::from_fn(size * size, nodes.len(), |i, node| samples[node][view][(i % size, i / size)])
        };
        let tables: Vec<Mat<C64>> = VIEWS.map(table).collect();

        let batches: Vec<&[usize]> = points.chunks(64).collect();
        let solved = monitor.map(&batches, |batch| {
            let weights = [false, true].map(|coarse| self.weights(places, batch, coarse));
            let values: Vec<Mat<C64>> =
                VIEWS.map(|view| times_real(tables[view].as_ref(), weights[view / 2].as_ref())).collect();
            let mut greens = vec![Green::default(); self.orders.len()];
            let sample = |(column, &point): (usize, &usize)| {
                let (place, lattice) = (places[point], &self.model.system.lattice);
                let wave = |(&order, green): (&Order, &mut Green)| {
                    let (shift, k) = (lattice.shift(order), place.kt + lattice.shift(order));
                    let wave =
                        Wavevector::new([k.x.into(), k.y.into()], 1e-12 * shift.abs().sum(), place.phi);
                    self.line.solve(wave.radial, green);
                    wave
                };
                let waves: Vec<Wavevector> = self.orders.iter().zip(&mut greens).map(wave).collect();
                let view = |r: &Mat<C64>| {
                    self.close(
                        place,
                        MatRef::from_column_major_slice(r.col_as_slice(column), size, size),
                        &waves,
                        &greens,
                    )
                };
                Sample {
                    views: values.iter().map(view).collect(),
                    probes: Vec::new(),
                    margin: self.model.margin(),
                    own: 0.0,
                }
            };
            Ok(batch.iter().enumerate().map(sample).collect::<Vec<_>>())
        })?;
        Ok(solved.into_iter().flatten().collect())
    }

    /// Puts the true admittances back. It gives S by rows: the modes, then TE and TM of each order.
    fn close(&self, place: &Place, r: MatRef<'_, C64>, waves: &[Wavevector], greens: &[Green]) -> Vec<C64> {
        let (ports, count) = (self.guides, 2 * self.orders.len());
        // R (Y − 1), for the modes' rows and for the harmonics'.
        let mut loaded = Mat::zeros(ports + count, count);
        for (i, (wave, green)) in waves.iter().zip(greens).enumerate() {
            for (column, [x, y]) in (2 * i..).zip(self.excess(wave, green)) {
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

        let mut s: Vec<C64> = (0..ports * ports)
            .map(|i| {
                2.0 * guides[(i / ports, i % ports)]
                    + self.reflections[i / ports] * f64::from(i / ports == i % ports)
            })
            .collect();
        for order in place.orders.iter() {
            let i = self.orders.iter().position(|known| known == order).unwrap_or(0);
            let Wavevector { cos, sin, .. } = waves[i];
            for (pol, [x, y]) in [[-sin, cos], [cos, sin]].into_iter().enumerate() {
                let factor =
                    2.0 * greens[i].ports[0][pol].re.max(0.0).sqrt() * greens[i].get(0, self.node)[pol];
                s.extend(
                    (0..ports)
                        .map(|mode| factor * (x * fields[(2 * i, mode)] + y * fields[(2 * i + 1, mode)])),
                );
            }
        }
        s
    }
}
