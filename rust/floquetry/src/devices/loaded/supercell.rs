//! A block of cells whose switches are set one by one, refined to a tolerance.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use faer::Mat;
use nalgebra::DMatrix;

use super::LoadedScattering;
use super::bloch::{Cells, Place};
use super::engine::Engine;
use super::network::{Network, Solution};
use crate::error::require;
use crate::galerkin::{Options, Plan, Point, refine};
use crate::lattice::{Lattice, Order};
use crate::math::{C64, ETA0, wavenumber};
use crate::media::Hybrid;
use crate::scattering::sweep::{Sample, interpolate};
use crate::scattering::{Gsm, Incidence, distance};
use crate::structure::Stack;
use crate::structure::load::Load;
use crate::{Error, Monitor, Result, Scattering, parallel};

/// A supercell has no more cells than this along a side, and no more loads in all.
const MAX_SIDE: usize = 1024;
const MAX_LOADS: usize = 8192;
/// No result, and no supercell's store of networks, holds more complex numbers than these.
const MAX_ENTRIES: usize = 64_000_000;
const MAX_STORED: usize = 8_000_000;

/// Networks by level, digits and wave, and their size.
type Store = (HashMap<(usize, u64, usize), Arc<Network>>, usize);

/// A loaded stack, repeated over N₁ × N₂ cells, under a list of waves.
///
/// States are indexed `[switch][ix][iy]`, with switches in stack order and `true` for on. Cell (ix, iy) sits at
/// ix·a₁ + iy·a₂. The supercell keeps what it has solved, so each further set of states costs one small solve.
pub struct Supercell {
    pub(super) stack: Stack,
    pub(super) cells: Cells,
    lattice: Lattice,
    waves: Vec<Incidence>,
    store: Mutex<Store>,
}

impl fmt::Debug for Supercell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Supercell")
            .field("stack", &self.stack)
            .field("cells", &self.cells.0)
            .finish_non_exhaustive()
    }
}

fn check_entries(entries: usize, what: &str) -> Result<()> {
    if entries <= MAX_ENTRIES {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "{what} need more memory than the limit of 1 GB for one result; solve them in parts"
    )))
}

impl Supercell {
    /// `cells` is (N₁, N₂). With `[1, 1]` it also gives the currents in a stack's fixed loads.
    pub fn new(stack: &Stack, cells: [usize; 2], waves: &[Incidence]) -> Result<Self> {
        let loads: usize = stack.planes().iter().map(|plane| plane.sheet.loads.len()).sum();
        require!(
            loads > 0,
            "the stack has no loads, so all its cells are alike; give a sheet a load or a switch"
        );
        require!(
            cells[0] > 0 && cells[1] > 0,
            "the supercell is {} by {} cells; give at least 1 by 1",
            cells[0],
            cells[1]
        );
        if cells[0].max(cells[1]) > MAX_SIDE || loads * cells[0] * cells[1] > MAX_LOADS {
            return Err(Error::TooLarge(format!(
                "the supercell is {} by {} cells of {loads} loads; the limits are {MAX_SIDE} cells along a side and \
                 {MAX_LOADS} loads in all",
                cells[0], cells[1]
            )));
        }
        let (a, b) = (stack.lattice.site((cells[0] as i32, 0)), stack.lattice.site((0, cells[1] as i32)));
        let lattice = Lattice::new(a.x, b.norm(), b.y.atan2(b.x).to_degrees())?;
        waves.iter().try_for_each(|wave| wave.resolve(stack).map(drop))?;
        Ok(Self {
            stack: stack.clone(),
            cells: Cells(cells),
            lattice,
            waves: waves.to_vec(),
            store: Mutex::default(),
        })
    }

    /// The lattice of supercells, whose harmonics the results count.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// The number of switches in one cell.
    pub fn switches(&self) -> usize {
        self.loads().iter().filter(|(load, _)| load.circuits().len() > 1).count()
    }

    /// Each load of a cell, and whether it lies across a slot.
    pub(super) fn loads(&self) -> Vec<(&Load, bool)> {
        let sheets = self.stack.planes().into_iter().map(|plane| plane.sheet);
        sheets.flat_map(|sheet| sheet.loads.iter().map(|load| (load, sheet.imposes_voltage()))).collect()
    }

    pub(super) fn ports(&self) -> usize {
        if self.stack.is_grounded() { 2 } else { 4 }
    }

    pub(super) fn check_states(&self, states: &[bool]) -> Result<()> {
        let ([n1, n2], switches) = (self.cells.0, self.switches());
        require!(
            states.len() == switches * n1 * n2,
            "states has {} entries; give {switches} × {n1} × {n2}, one for each switch in each cell",
            states.len()
        );
        Ok(())
    }

    /// Γ of each load in each of its states.
    pub(super) fn reflections(&self, frequency: f64) -> Result<Vec<Vec<C64>>> {
        let states = |(load, aperture): (&Load, bool)| {
            let sign = if aperture { 1.0 } else { -1.0 };
            load.circuits().iter().map(|circuit| Ok(circuit.reflection(frequency)? * sign)).collect()
        };
        self.loads().into_iter().map(states).collect()
    }

    /// Γ as [load][cell], and each load's commonest.
    fn gammas(&self, frequency: f64, states: &[bool]) -> Result<[Vec<C64>; 2]> {
        let (count, mut gammas, mut common) = (self.cells.count(), Vec::new(), Vec::new());
        let (mut switches, fixed) = (states.chunks(count), vec![false; count]);
        for values in self.reflections(frequency)? {
            let states = if values.len() > 1 { switches.next().unwrap_or(&fixed) } else { &fixed };
            gammas.extend(states.iter().map(|&on| values[usize::from(on)]));
            common.push(values[usize::from(2 * states.iter().filter(|on| **on).count() > count)]);
        }
        Ok([gammas, common])
    }

    /// Each wave with the orders that propagate, the specular one first.
    pub(super) fn places(&self) -> Result<Vec<Place>> {
        let mut entries = 0;
        let place = |wave: &Incidence| {
            let ((kt, phi), frequency) = (wave.resolve_wave(&self.stack)?, wave.frequency);
            let mut lobes = self
                .lattice
                .orders_within(kt, self.half_spaces(frequency)?.into_iter().fold(0.0, f64::max))?;
            lobes.retain(|order| *order != (0, 0));
            lobes.sort_unstable();
            entries += 16 * (lobes.len() + 1) + 12 * self.loads().len() * self.cells.count();
            check_entries(entries, &format!("{} waves with {} orders", self.waves.len(), lobes.len() + 1))?;
            Ok(Place {
                frequency,
                kt,
                phi,
                orders: [(0, 0)].into_iter().chain(lobes).collect(),
                generalized: false,
            })
        };
        self.waves.iter().map(place).collect()
    }

    /// The wavenumbers in front and behind; zero for a ground plane.
    pub(super) fn half_spaces(&self, frequency: f64) -> Result<[f64; 2]> {
        let back = if self.stack.is_grounded() { 0.0 } else { self.stack.back.at(frequency)?.index().re };
        Ok([self.stack.front_index(frequency)?, back].map(|index| index * wavenumber(frequency)))
    }

    fn engine<'a>(&'a self, places: &[&Place], plan: Plan, monitor: &'a Monitor) -> Result<Engine<'a>> {
        let frequencies: Vec<f64> = places.iter().map(|place| place.frequency).collect();
        let evanescent =
            places.iter().filter(|place| place.generalized).flat_map(|place| place.orders.iter());
        let port_limit = evanescent.map(|&order| self.lattice.shift(order).norm()).fold(0.0, f64::max);
        Engine::new(&self.stack, &frequencies, Plan { port_limit, ..plan }, monitor)
    }

    /// Applies `work` to the network of each pending place. Those of plane waves are kept for the next call.
    pub(super) fn map_networks<T: Send>(
        &self,
        places: &[Place],
        pending: &[usize],
        (plan, monitor): (Plan, &Monitor),
        work: impl Fn(usize, &Arc<Network>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let key = |index: usize| {
            Some((plan.level, plan.digits.to_bits(), index)).filter(|_| !places[index].generalized)
        };
        let store = || self.store.lock().unwrap_or_else(PoisonError::into_inner);
        let stored = |index: usize| store().0.get(&key(index)?).cloned();
        let missing: Vec<&Place> =
            pending.iter().filter(|&&i| stored(i).is_none()).map(|&i| &places[i]).collect();
        let engine = (!missing.is_empty()).then(|| self.engine(&missing, plan, monitor)).transpose()?;
        monitor.map(pending, |&index| {
            if let Some(network) = stored(index) {
                return work(index, &network);
            }
            let engine = engine.as_ref().expect("a network is missing");
            let network = Arc::new(Network::new(engine, &self.stack, self.cells, &places[index])?);
            if let Some(key) = key(index) {
                let (networks, size) = &mut *store();
                if *size + network.entries() <= MAX_STORED {
                    *size += network.entries();
                    networks.insert(key, network.clone());
                }
            }
            work(index, &network)
        })
    }

    /// S as [order][out][in], then the waves into the loads.
    fn values(
        &self,
        network: &Network,
        frequency: f64,
        states: &[bool],
        monitor: &Monitor,
    ) -> Result<Vec<C64>> {
        let [gammas, common] = self.gammas(frequency, states)?;
        let Solution { s, waves } = network.solve(&gammas, &common, monitor)?;
        Ok(s.row_iter().flat_map(|row| row.iter().copied()).chain(waves).collect())
    }

    /// Runs of pending places that rise in frequency, and along which S is analytic.
    fn pieces(&self, places: &[Place], pending: &[usize]) -> Result<Vec<Vec<usize>>> {
        let mut keyed = Vec::new();
        for (slot, &index) in pending.iter().enumerate() {
            let (place, sides) = (&places[index], self.half_spaces(places[index].frequency)?);
            // TE and TM also change sign where a lobe passes through the normal.
            let state = |&order: &Order| {
                let (shift, k) = (self.lattice.shift(order), place.kt + self.lattice.shift(order));
                (order, sides.map(|side| k.norm() < side), k.dot(&shift) > 1e-9 * shift.norm_squared())
            };
            let states: Vec<_> = place.orders.iter().map(state).collect();
            keyed.push(((self.waves[index].steering, place.frequency), states, slot));
        }
        keyed.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        let runs = keyed.chunk_by(|a, b| a.0.0 == b.0.0 && a.0.1 < b.0.1 && a.1 == b.1);
        Ok(runs.map(|run| run.iter().map(|entry| entry.2).collect()).collect())
    }

    /// A single cell's sweeps, each interpolated from a few solves.
    fn sweep(
        &self,
        places: &[Place],
        pending: &[usize],
        states: &[bool],
        plan: Plan,
        options: &Options,
    ) -> Result<Vec<(Vec<C64>, f64)>> {
        let (monitor, pieces) = (&options.monitor, self.pieces(places, pending)?);
        let own: Vec<&Place> = pending.iter().map(|&index| &places[index]).collect();
        let engine = self.engine(&own, plan, monitor)?;
        let sample = |place: &Place| {
            let network = Network::new(&engine, &self.stack, self.cells, place)?;
            let probes = network.probes(&self.gammas(place.frequency, states)?[1]);
            Ok(Sample { values: self.values(&network, place.frequency, states, monitor)?, probes })
        };
        let swept = parallel::map(&pieces, |slots| {
            let rising: Vec<f64> = slots.iter().map(|&slot| own[slot].frequency).collect();
            let smooth = slots.partition_point(|&slot| engine.is_probed(own[slot]).unwrap_or(false));
            let mut values = Vec::new();
            if smooth > 0 {
                monitor.plan(smooth);
                values =
                    interpolate(&rising[..smooth], options.tol / 20.0, monitor, &|i| sample(own[slots[i]]))?;
            }
            values.extend(monitor.map(&slots[smooth..], |&slot| Ok((sample(own[slot])?.values, 0.0)))?);
            Ok(values)
        })?;
        let mut out = vec![(Vec::new(), 0.0); pending.len()];
        pieces.iter().flatten().zip(swept.into_iter().flatten()).for_each(|(&slot, value)| out[slot] = value);
        Ok(out)
    }

    /// The scattering of each wave with these states, refined to `options.tol`.
    pub fn scatter(&self, states: &[bool], options: &Options) -> Result<Vec<LoadedScattering>> {
        self.check_states(states)?;
        let (places, loads, count, ports) = (self.places()?, self.loads(), self.cells.count(), self.ports());
        let interpolates = options.interpolate && count == 1 && !self.stack.is_dispersive();
        let solve = |plan: Plan, pending: &[usize]| {
            if interpolates && pending.len() >= 16 {
                return self.sweep(&places, pending, states, plan, options);
            }
            self.map_networks(&places, pending, (plan, &options.monitor), |index, network| {
                Ok((self.values(network, places[index].frequency, states, &options.monitor)?, 0.0))
            })
        };
        let tail = loads.len() * count * ports;
        let refined = refine(places.len(), options, solve, |a, b| distance(&a[..a.len() - tail], b))?;
        let results =
            refined.into_iter().zip(places).map(|(refined, Place { frequency, kt, orders, .. })| {
                let (mut values, [gammas, _]) = (refined.value, self.gammas(frequency, states)?);
                let waves = values.split_off(values.len() - tail);
                let terminal = |index: usize| {
                    let (load, cell, input) = (index / (count * ports), index / ports % count, index % ports);
                    let phase = C64::cis(-kt.dot(&self.stack.lattice.site(self.cells.indices(cell))));
                    let p = waves[(cell * ports + input) * loads.len() + load] * phase * (0.5 * ETA0).sqrt();
                    let q = gammas[load * count + cell] * p;
                    if loads[load].1 { (p + q, (p - q) / ETA0) } else { (q - p, -(p + q) / ETA0) }
                };
                let (voltages, currents) = (0..tail).map(terminal).unzip();
                let (error_estimate, level) = (refined.error, refined.level);
                let scattering = Scattering { ports, kt, orders, values, error_estimate, level };
                Ok(LoadedScattering { scattering, voltages, currents })
            });
        results.collect()
    }

    /// The GSM on these harmonics of the supercell for each wave, with the estimated error of its entries.
    pub fn gsm(&self, states: &[bool], orders: &[Order], options: &Options) -> Result<Vec<(Gsm, f64)>> {
        self.check_states(states)?;
        let (count, ports) = (orders.len(), self.ports());
        let is_plain = |i: usize| {
            !orders[..i].contains(&orders[i])
                && self.lattice.shift(orders[i]).norm() * self.stack.lattice.area().sqrt() < 500.0
        };
        require!(
            (1..=1000).contains(&count) && (0..count).all(is_plain),
            "{count} harmonics are asked for; keep from 1 to 1000 of the lowest, and list each once"
        );
        let entries =
            ports * count * (ports * count * self.waves.len() + 4 * self.loads().len() * self.cells.count());
        check_entries(entries, &format!("{} GSMs on {count} harmonics", self.waves.len()))?;
        let place = |wave: &Incidence| {
            let (kt, phi) = wave.resolve(&self.stack)?;
            Ok(Place { frequency: wave.frequency, kt, phi, orders: orders.into(), generalized: true })
        };
        let places = self.waves.iter().map(place).collect::<Result<Vec<_>>>()?;
        // A GSM lists all front modes, then all back modes.
        let own = |port: usize| port / 2 % count * ports + 2 * (port / (2 * count)) + port % 2;
        let solve = |plan: Plan, pending: &[usize]| {
            self.map_networks(&places, pending, (plan, &options.monitor), |index, network| {
                let [gammas, common] = self.gammas(places[index].frequency, states)?;
                let s: Mat<C64> = network.solve(&gammas, &common, &options.monitor)?.s;
                Ok((DMatrix::from_fn(s.nrows(), s.ncols(), |i, j| s[(own(i), own(j))]), 0.0))
            })
        };
        let refined = refine(places.len(), options, solve, |a, b| distance(a.as_slice(), b.as_slice()))?;
        let gsms = refined.into_iter().zip(&places).map(|(refined, place)| {
            let (point, mut hybrid) =
                (Point::new(self.stack.line(place.frequency)?, place.kt, place.phi), Hybrid::default());
            let admittance = |port: usize| {
                point.line.solve(point.wave(&self.lattice, orders[port / 2 % count]).radial, &mut hybrid);
                hybrid.ports[port / (2 * count)][port % 2]
            };
            let admittances = (0..ports * count).map(admittance).collect();
            Ok((
                Gsm::new(place.frequency, place.kt.into(), orders.to_vec(), admittances, refined.value)?,
                refined.error,
            ))
        });
        gsms.collect()
    }
}
