//! Solves a stack over any list of frequencies and directions.
//!
//! Points of one direction form a sweep, which is cut where a grating lobe starts, since S has a branch point
//! there. Each piece is then interpolated from a few solves.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Scattering;
use crate::galerkin::{Options, Plan, refine_stack};
use crate::lattice::Order;
use crate::math::{C64, Vec2, wavenumber};
use crate::scattering::sweep::{SHORTEST, Sample, interpolate};
use crate::scattering::{Incidence, Probes, Side, Solver, distance};
use crate::structure::Stack;
use crate::{Error, Result, parallel};

/// No result holds more complex numbers than this.
const MAX_ENTRIES: usize = 64_000_000;

/// One point of the list.
struct Place {
    kt: Vec2,
    phi: f64,
    orders: Arc<[Order]>,
    /// Points of one piece have the same direction and propagating orders. Pieces count up along a sweep.
    piece: usize,
}

impl Stack {
    /// The scattering of each wave, refined to `options.tol`.
    pub fn scatter(&self, waves: &[Incidence], options: &Options) -> Result<Vec<Scattering>> {
        let places = self.places(waves)?;
        let ports = if self.is_grounded() { 2 } else { 4 };
        let solve = |plan: Plan, pending: &[usize]| self.solve_level(waves, &places, pending, plan, options);
        let refined = refine_stack(self, waves.len(), options, solve, |a, b| distance(a, b))?;
        let results = refined.into_iter().zip(places).map(|(refined, place)| Scattering {
            ports,
            kt: place.kt,
            orders: place.orders,
            values: refined.value,
            error_estimate: refined.error,
            level: refined.level,
        });
        Ok(results.collect())
    }

    fn places(&self, waves: &[Incidence]) -> Result<Vec<Place>> {
        let specular: Arc<[Order]> = Arc::new([(0, 0)]);
        let place = |wave: &Incidence| {
            let (kt, phi) = wave.resolve_wave(self)?;
            Ok(Place { kt, phi, orders: specular.clone(), piece: 0 })
        };
        let mut places = waves.iter().map(place).collect::<Result<Vec<_>>>()?;
        let mut sorted: Vec<usize> = (0..waves.len()).collect();
        let key = |i: usize| (waves[i].steering, waves[i].frequency);
        sorted.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal));

        let patterned = !self.planes().is_empty();
        let (mut last, mut orders, mut piece, mut entries) = (None, specular, 0, 0);
        for index in sorted {
            let (frequency, kt) = (waves[index].frequency, places[index].kt);
            let (front, back) = (self.front_index(frequency)?, self.back.at(frequency)?.index().re);
            let [front, back] =
                [front, if self.is_grounded() { 0.0 } else { back }].map(|n| n * wavenumber(frequency));
            let mut lobes =
                if patterned { self.lattice.orders_within(kt, front.max(back))? } else { Vec::new() };
            lobes.retain(|order| *order != (0, 0));
            lobes.sort_unstable();
            // TE and TM also change sign where a lobe passes through the normal.
            let state = |order: Order| {
                let (shift, k) = (self.lattice.shift(order), kt + self.lattice.shift(order));
                (order, k.norm() < front, k.norm() < back, k.dot(&shift) > 1e-9 * shift.norm_squared())
            };
            let states: Vec<_> = lobes.iter().map(|&order| state(order)).collect();
            let signature = Some((waves[index].steering, kt.norm() < back, states));
            if signature != last {
                orders = [(0, 0)].into_iter().chain(lobes).collect();
                (last, piece) = (signature, piece + 1);
            }
            (places[index].orders, places[index].piece) = (orders.clone(), piece);
            entries += 16 * orders.len();
            if entries > MAX_ENTRIES {
                return Err(Error::TooLarge(format!(
                    "{} points with up to {} propagating orders need more memory than the limit of 1 GB for one \
                     result; solve them in parts",
                    waves.len(),
                    orders.len()
                )));
            }
        }
        Ok(places)
    }

    /// A variable in which S has no branch point at the nearest onset on either side of a piece:
    /// x = acos of the frequency, scaled between the two. `ends` holds the piece's first and last (f, k_t).
    fn unfolded(&self, rising: &[f64], [(low, first), (high, last)]: [(f64, Vec2); 2]) -> Result<Vec<f64>> {
        if rising.len() < SHORTEST {
            return Ok(rising.to_vec());
        }
        // In units of the piece, from t = 0 to 1, k and k_t are linear, so |k_t + G| = k is a quadratic.
        let (mut below, mut above, line) = (-20.0_f64, 21.0_f64, self.line(high)?);
        for index in [Some(line.front), line.back].into_iter().flatten().map(|medium| medium.index().re) {
            let (k, rise, slope) = (index * wavenumber(low), index * wavenumber(high - low), last - first);
            for order in self.lattice.orders_within(last, 1.5 * (k + rise))? {
                let start = first + self.lattice.shift(order);
                let (a, b) = (slope.norm_squared() - rise * rise, start.dot(&slope) - k * rise);
                let root = (b * b - a * (start.norm_squared() - k * k)).sqrt();
                for t in [(-b - root) / a, (-b + root) / a].into_iter().filter(|t| k + t * rise > 0.01 * k) {
                    (below, above) = if t < 0.5 { (below.max(t), above) } else { (below, above.min(t)) };
                }
            }
        }
        let (below, above) = (below.min(0.0), above.max(1.0));
        let x = |f: &f64| {
            (1.0 - 2.0 * ((f - low) / (high - low) - below) / (above - below)).clamp(-1.0, 1.0).acos()
        };
        let mapped: Vec<f64> = rising.iter().map(x).collect();
        Ok(if mapped.is_sorted_by(|a, b| a < b) { mapped } else { rising.to_vec() })
    }

    fn solve_level(
        &self,
        waves: &[Incidence],
        places: &[Place],
        pending: &[usize],
        plan: Plan,
        options: &Options,
    ) -> Result<Vec<(Vec<C64>, f64)>> {
        let monitor = &options.monitor;
        let frequencies: Vec<f64> = pending.iter().map(|&i| waves[i].frequency).collect();
        let centrosymmetric =
            pending.iter().all(|&i| places[i].kt == Vec2::zeros()) && self.is_centrosymmetric();
        let span = plan.span(&frequencies, waves.iter().map(|wave| wave.frequency).fold(0.0, f64::max));
        let solver = Solver::new(self, &span, Plan { centrosymmetric, ..plan }, monitor)?;
        let solve = |index: usize, probes: Option<&mut Probes<'_>>| {
            let Place { kt, phi, orders, .. } = &places[index];
            let front = Side { orders, incident: 1, power_waves: true };
            let back = if self.is_grounded() { Side::generalized(&[]) } else { front };
            let s = solver.solve(waves[index].frequency, *kt, *phi, [front, back], probes)?;
            let ports = if self.is_grounded() { 2 } else { 4 };
            let entry = |i: usize| {
                let (order, out, input) = (i / (ports * ports), i / ports % ports, i % ports);
                [[&s.s11, &s.s12], [&s.s21, &s.s22]][out / 2][input / 2][(2 * order + out % 2, input % 2)]
            };
            Ok((0..orders.len() * ports * ports).map(entry).collect::<Vec<C64>>())
        };
        if !options.interpolate || self.is_dispersive() || self.planes().is_empty() {
            return monitor.map(pending, |&index| Ok((solve(index, None)?, 0.0)));
        }

        // Slots of `pending` by piece and frequency; a repeated point is solved once.
        let mut slots: Vec<usize> = (0..pending.len()).collect();
        let piece = |slot: usize| places[pending[slot]].piece;
        slots.sort_by(|&a, &b| piece(a).cmp(&piece(b)).then(frequencies[a].total_cmp(&frequencies[b])));
        let pieces: Vec<Vec<&[usize]>> = (slots.chunk_by(|&a, &b| piece(a) == piece(b)))
            .map(|slots| slots.chunk_by(|&a, &b| frequencies[a] == frequencies[b]).collect())
            .collect();
        monitor.plan(pieces.iter().map(Vec::len).sum());
        let swept = parallel::map(&pieces, |points| {
            let scales = solver.probe_scales();
            let sample = |i: usize| {
                let mut probes = Probes { scales: &scales, values: Vec::new() };
                let values = solve(pending[points[i][0]], (points.len() > 1).then_some(&mut probes))?;
                Ok(Sample { values, probes: probes.values })
            };
            let rising: Vec<f64> = points.iter().map(|repeats| frequencies[repeats[0]]).collect();
            let ends = [0, points.len() - 1].map(|i| (rising[i], places[pending[points[i][0]]].kt));
            interpolate(&self.unfolded(&rising, ends)?, options.tol / 20.0, monitor, &sample)
        })?;
        let mut out = vec![(Vec::new(), 0.0); pending.len()];
        for (repeats, value) in pieces.iter().flatten().zip(swept.into_iter().flatten()) {
            repeats[1..].iter().for_each(|&slot| out[slot] = value.clone());
            out[repeats[0]] = value;
        }
        Ok(out)
    }
}
