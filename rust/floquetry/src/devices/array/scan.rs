//! The array over any list of frequencies and directions.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::WaveguideArray;
use super::map::{Tile, tiles};
use super::solver::{Place, Solver};
use crate::galerkin::{Options, Plan, refine_stack};
use crate::guides::Mode;
use crate::lattice::Order;
use crate::math::{C64, Vec2, ZERO, wavenumber};
use crate::scattering::sweep::interpolate;
use crate::scattering::{Incidence, distance};
use crate::{Error, Result, parallel};

/// No result holds more complex numbers than this.
const MAX_ENTRIES: usize = 32_000_000;

/// What a [`WaveguideArray`] does at one frequency and steering, with all its elements driven.
///
/// Waves are power-normalised. The modes' reference plane is the aperture, and the lobes' is the cover's outer face.
#[derive(Debug, Clone, PartialEq)]
pub struct Scan {
    modes: Arc<[Mode]>,
    ports: usize,
    kt: Vec2,
    orders: Vec<Order>,
    values: Vec<C64>,
    error_estimate: f64,
    level: usize,
}

impl Scan {
    /// The guide's modes that propagate, by rising cut-off.
    pub fn modes(&self) -> &[Mode] {
        &self.modes[..self.ports]
    }

    /// The active reflection between the [modes](Self::modes), indexed (out, in).
    pub fn s(&self) -> DMatrix<C64> {
        DMatrix::from_row_slice(self.ports, self.ports, &self.values[..self.ports * self.ports])
    }

    /// The TE and TM amplitudes (rows) that each mode (columns) radiates into one order. Zero if it is evanescent.
    pub fn lobe(&self, order: Order) -> DMatrix<C64> {
        match self.orders.iter().position(|known| *known == order) {
            Some(i) => DMatrix::from_row_slice(
                2,
                self.ports,
                &self.values[(self.ports + 2 * i) * self.ports..][..2 * self.ports],
            ),
            None => DMatrix::from_element(2, self.ports, ZERO),
        }
    }

    /// The orders that propagate, the main beam first. Steering by phase may leave none.
    pub fn orders(&self) -> &[Order] {
        &self.orders
    }

    /// The rows of [`Self::s`], then those of each order's [`Self::lobe`].
    pub fn as_slice(&self) -> &[C64] {
        &self.values
    }

    /// The transverse wavevector of order (0, 0), in rad/m.
    pub fn kt(&self) -> [f64; 2] {
        self.kt.into()
    }

    /// The estimated absolute error of the worst entry. It is above `tol` where that was out of reach.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// The level of refinement, which [`Options::level`] can pin.
    pub fn level(&self) -> usize {
        self.level
    }
}

impl WaveguideArray {
    /// The array at each frequency and steering, refined to `options.tol`. Phases may steer it beyond the horizon.
    pub fn scan(&self, steerings: &[Incidence], options: &Options) -> Result<Vec<Scan>> {
        let stack = self.stack();
        let directions = steerings.iter().map(|wave| wave.resolve(&stack)).collect::<Result<Vec<_>>>()?;
        let inside =
            steerings.iter().map(|wave| self.wavenumber(wave.frequency)).collect::<Result<Vec<_>>>()?;
        let by_wavenumber = |a: &usize, b: &usize| inside[*a].total_cmp(&inside[*b]);
        let Some((lowest, highest)) =
            (0..inside.len()).min_by(by_wavenumber).zip((0..inside.len()).max_by(by_wavenumber))
        else {
            return Ok(Vec::new());
        };
        self.propagating_modes(steerings[lowest].frequency)?;
        let modes: Arc<[Mode]> = self.propagating_modes(steerings[highest].frequency)?.into();

        let (mut places, mut entries) = (Vec::with_capacity(steerings.len()), 0);
        for ((wave, (kt, phi)), k) in steerings.iter().zip(directions).zip(inside) {
            let ports = modes.iter().take_while(|mode| mode.cutoff_wavenumber() < k).count();
            let mut orders = self.lattice.orders_within(kt, wavenumber(wave.frequency))?;
            orders.sort_unstable_by_key(|order| (*order != (0, 0), *order));
            entries += ports * (ports + 2 * orders.len());
            if entries > MAX_ENTRIES {
                return Err(Error::TooLarge(format!(
                    "{} points with {ports} modes and {} lobes need more memory than the limit of 1 GB for one \
                     result; solve them in parts",
                    steerings.len(),
                    orders.len()
                )));
            }
            places.push(Place { wave: *wave, kt, phi, ports, orders });
        }

        let solve = |plan: Plan, pending: &[usize]| {
            let frequencies: Vec<f64> = pending.iter().map(|&i| places[i].wave.frequency).collect();
            let solver = Solver::new(self, &stack, &modes, &frequencies, plan, &options.monitor)?;
            solve_level(&solver, &places, pending, plan, options, !stack.is_dispersive())
        };
        let refined = refine_stack(&stack, places.len(), options, solve, |a, b| distance(a, b))?;
        let scans = refined.into_iter().zip(places).map(|(refined, Place { kt, ports, orders, .. })| Scan {
            modes: modes.clone(),
            ports,
            kt,
            orders,
            values: refined.value,
            error_estimate: refined.error,
            level: refined.level,
        });
        Ok(scans.collect())
    }
}

/// Many directions of one frequency form tiles. Of the other points, many frequencies of one direction form sweeps.
fn solve_level(
    solver: &Solver<'_>,
    places: &[Place],
    pending: &[usize],
    plan: Plan,
    options: &Options,
    is_analytic: bool,
) -> Result<Vec<(Vec<C64>, f64)>> {
    let (monitor, frequency) = (&options.monitor, |point: usize| places[point].wave.frequency);
    let mut sorted = pending.to_vec();
    sorted.sort_by(|&a, &b| frequency(a).total_cmp(&frequency(b)));
    let (mut maps, mut rest) = (Vec::new(), Vec::new());
    for points in sorted
        .chunk_by(|&a, &b| frequency(a) == frequency(b))
        .flat_map(|points| tiles(solver, places, points))
    {
        match Tile::around(solver, places, &points, plan)?.filter(|_| options.interpolate) {
            Some(tile) => maps.push((tile, points)),
            None => rest.extend(points),
        }
    }
    let mapped = parallel::map(&maps, |(tile, points)| tile.solve(places, points, monitor))?;

    rest.sort_by(|&a, &b| {
        places[a].wave.steering.partial_cmp(&places[b].wave.steering).unwrap_or(Ordering::Equal)
    });
    let joins = |a: &usize, b: &usize| {
        options.interpolate && is_analytic && continues(solver, &places[*a], &places[*b])
    };
    let sweeps: Vec<&[usize]> = rest.chunk_by(joins).collect();
    monitor.plan(rest.len());
    let swept = parallel::map(&sweeps, |points| {
        let (rising, scales): (Vec<f64>, _) =
            (points.iter().map(|&point| frequency(point)).collect(), OnceLock::new());
        let sample = |i: usize| solver.solve(&places[points[i]], (points.len() > 1).then_some(&scales));
        interpolate(&rising, options.tol / 20.0, monitor, &sample)
    })?;

    let mut values = vec![(Vec::new(), 0.0); places.len()];
    let solved = mapped.into_iter().flatten().map(|s| (s, 0.0)).chain(swept.into_iter().flatten());
    maps.iter()
        .flat_map(|(_, points)| points)
        .chain(&rest)
        .zip(solved)
        .for_each(|(&point, s)| values[point] = s);
    Ok(pending.iter().map(|&point| std::mem::take(&mut values[point])).collect())
}

/// Whether S is analytic from one point to the next: no mode or lobe starts, and no lobe passes through the normal.
fn continues(solver: &Solver<'_>, a: &Place, b: &Place) -> bool {
    let side = |place: &Place, order: Order| {
        let shift = solver.system.lattice.shift(order);
        (place.kt + shift).dot(&shift) > 1e-9 * shift.norm_squared()
    };
    (a.wave.steering, a.ports, &a.orders) == (b.wave.steering, b.ports, &b.orders)
        && a.wave.frequency < b.wave.frequency
        && a.orders.iter().all(|&order| side(a, order) == side(b, order))
}
