//! A block of cells whose switches are set one by one, refined to a tolerance.

use std::fmt;

use super::LoadedScattering;
use super::bloch::Cells;
use super::switched::{Store, Switched};
use crate::devices::screen::gsm_places;
use crate::error::require;
use crate::lattice::{Lattice, Order};
use crate::math::{C64, ETA0};
use crate::solve::{
    Excitation, Incidence, Options, Periodic, Place, Prepared, Response, check_entries, refine,
};
use crate::structure::Stack;
use crate::structure::load::Reflections;
use crate::{Error, Gsm, Result, Scattering};

/// A supercell has no more cells than this along a side, and no more loads in all.
const MAX_SIDE: usize = 1024;
const MAX_LOADS: usize = 8192;

/// A loaded stack, repeated over N₁ × N₂ cells, under a list of waves.
///
/// States are indexed `[switch][ix][iy]`, with switches in stack order and `true` for on. Cell (ix, iy) sits at
/// ix·a₁ + iy·a₂. The supercell keeps what it has solved, so each further set of states costs one small solve.
pub struct Supercell {
    pub(super) stack: Stack,
    pub(super) cells: Cells,
    lattice: Lattice,
    waves: Vec<Incidence>,
    pub(super) store: Store,
    prepared: Prepared,
}

impl fmt::Debug for Supercell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Supercell")
            .field("stack", &self.stack)
            .field("cells", &self.cells.0)
            .finish_non_exhaustive()
    }
}

impl Supercell {
    /// `cells` is (N₁, N₂). With `[1, 1]` it also gives the currents in a stack's fixed loads.
    pub fn new(stack: &Stack, cells: [usize; 2], waves: &[Incidence]) -> Result<Self> {
        if cells != [1, 1] {
            stack.require_one_lattice("a supercell")?;
        }
        let loads = stack.loads().count();
        require!(
            loads > 0,
            "the stack has no loads, so all its cells are alike; give a sheet or a via a load or a switch"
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
        let a = stack.lattice.site((cells[0] as i32, 0));
        let b = stack.lattice.site((0, cells[1] as i32));
        let lattice = Lattice::new(a.x, b.norm(), b.y.atan2(b.x).to_degrees())?;
        waves.iter().try_for_each(|wave| wave.resolve(stack).map(drop))?;
        Ok(Self {
            stack: stack.clone(),
            cells: Cells(cells),
            lattice,
            waves: waves.to_vec(),
            store: Store::default(),
            prepared: Prepared::default(),
        })
    }

    /// The lattice of supercells, whose harmonics the results count.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// The number of switches in one cell.
    pub fn switches(&self) -> usize {
        self.stack.loads().filter(|load| load.part.is_switch()).count()
    }

    pub(super) fn check_states(&self, states: &[bool]) -> Result<()> {
        let [n1, n2] = self.cells.0;
        let switches = self.switches();
        require!(
            states.len() == switches * n1 * n2,
            "states has {} entries; give {switches} × {n1} × {n2}, one for each switch in each cell",
            states.len()
        );
        Ok(())
    }

    /// Γ as [load][cell], and each load's commonest.
    pub(super) fn gammas(&self, frequency: f64, states: &[bool]) -> Result<[Vec<C64>; 2]> {
        let count = self.cells.count();
        let mut gammas = Vec::new();
        let mut common = Vec::new();
        let mut switches = states.chunks(count);
        let fixed = vec![false; count];
        for values in self.stack.reflections(frequency)? {
            let states = if values.len() > 1 { switches.next().unwrap_or(&fixed) } else { &fixed };
            gammas.extend(states.iter().map(|&on| values[usize::from(on)]));
            common.push(values[usize::from(2 * states.iter().filter(|on| **on).count() > count)]);
        }
        Ok([gammas, common])
    }

    /// Each wave with the orders that propagate, the specular one first.
    pub(super) fn places(&self, options: &Options) -> Result<Vec<Place>> {
        let entries = 12 * self.stack.loads().count() * self.cells.count() * self.waves.len();
        check_entries(entries, || format!("{} waves on {} cells", self.waves.len(), self.cells.count()))?;
        Place::all(&self.stack, &self.lattice, &self.waves, None, options.tol)
    }

    pub(super) fn device<'a>(
        &'a self,
        states: &'a [bool],
        excitation: Excitation,
        options: &Options,
    ) -> Switched<'a> {
        Switched { supercell: self, states, excitation, context: options.context() }
    }

    /// The response at each place. A single cell is a stack like any other, with the circuits of its states.
    fn respond(
        &self,
        states: &[bool],
        excitation: Excitation,
        mut places: Vec<Place>,
        options: &Options,
    ) -> Result<(Vec<Place>, Vec<Response>)> {
        let responses = if self.cells.count() == 1 {
            let stack = self.stack.with_states(states)?;
            let prepared =
                options.prepared.clone().or_else(|| (self.switches() > 0).then(|| self.prepared.clone()));
            Periodic::respond(&stack, excitation, &places, &Options { prepared, ..options.clone() })?
        } else {
            // Each wave's network is kept for other states, so none is interpolated.
            places.iter_mut().for_each(|place| place.piece = place.index);
            refine(&self.device(states, excitation, options), &places, options)?
        };
        Ok((places, responses))
    }

    /// The scattering of each wave with these states, refined to `options.tol`.
    pub fn scatter(&self, states: &[bool], options: &Options) -> Result<Vec<LoadedScattering>> {
        self.check_states(states)?;
        let (places, responses) =
            self.respond(states, Excitation::PlaneWave, self.places(options)?, options)?;
        let count = self.cells.count();
        let ports = self.stack.ports();
        let in_slots: Vec<bool> = self.stack.loads().map(|load| load.is_across).collect();
        // Only a single cell has parts with several ports.
        let with_multiports =
            self.stack.has_multiports().then(|| self.stack.with_states(states)).transpose()?;
        let result = |(place, response): (&Place, Response)| {
            let (scattering, waves) = Scattering::parted(ports, response);
            let [gammas, _] = self.gammas(place.frequency, states)?;
            let mutual = match &with_multiports {
                Some(stack) => stack.fixed_reflections(place.frequency)?.mutual,
                None => Vec::new(),
            };
            let reflections = Reflections { own: gammas, mutual };
            let terminal = |index: usize| {
                let phase = C64::cis(
                    -place.kt.dot(&self.stack.lattice.site(self.cells.indices(index / ports % count))),
                );
                let into = |load: usize| waves[load * ports + index % ports] * phase * (0.5 * ETA0).sqrt();
                let p = into(index / ports);
                let q = reflections.returned(index / ports, into);
                if in_slots[index / (count * ports)] {
                    (p + q, (p - q) / ETA0)
                } else {
                    (q - p, -(p + q) / ETA0)
                }
            };
            let (voltages, currents) = (0..waves.len()).map(terminal).unzip();
            Ok(LoadedScattering { scattering, voltages, currents })
        };
        places.iter().zip(responses).map(result).collect()
    }

    /// The GSM on these harmonics of the supercell for each wave, with the estimated error of its entries.
    pub fn gsm(&self, states: &[bool], orders: &[Order], options: &Options) -> Result<Vec<(Gsm, f64)>> {
        self.check_states(states)?;
        let too_high =
            |order: Order| self.lattice.shift(order).norm() * self.stack.lattice.area().sqrt() >= 500.0;
        let places = gsm_places(&self.stack, &self.waves, orders, too_high)?;
        let entries = 16 * orders.len() * self.stack.loads().count() * self.cells.count();
        check_entries(entries, || format!("{} cells on {} harmonics", self.cells.count(), orders.len()))?;
        let (places, responses) = self.respond(states, Excitation::Harmonics, places, options)?;
        let gsm = |(place, response): (&Place, Response)| {
            Ok((Gsm::of(&self.stack, &self.lattice, place, &response)?, response.error))
        };
        places.iter().zip(responses).map(gsm).collect()
    }
}
