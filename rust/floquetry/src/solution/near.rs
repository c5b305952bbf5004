//! The near harmonics of a section's field: their sources, and their sum at any points of one depth.

use std::collections::HashSet;

use faer::{Mat, MatRef};

use super::inclusions::InclusionSources;
use super::section::Section;
use super::sheets::OrderBox;
use super::vias::{self, ViaSource};
use super::waves::{Depth, Launch, NodeSource, Quantity, Waves};
use super::{Vector, add, bloch_phase};
use crate::basis::Window;
use crate::lattice::{Order, Wavevector};
use crate::math::linalg::product;
use crate::math::{C64, ONE, Vec2, ZERO};
use crate::media::{Green, TE, TM};
use crate::operator::{NodeAmplitudes, over_k};
use crate::{Result, parallel};

/// So many harmonics go to a thread at a time.
const BATCH: usize = 256;

/// The amplitudes of all sources of a section on some harmonics.
pub(super) struct Sources {
    /// Those of the solve come first.
    pub orders: Vec<Order>,
    pub waves: Vec<Wavevector>,
    /// For each of the section's sheets, at each harmonic.
    pub of_sheets: Vec<Vec<[C64; 2]>>,
    /// The vias' channels: a row for each harmonic.
    channels: Mat<C64>,
    inclusions: InclusionSources,
    /// For each harmonic of the solve.
    pub injected: Vec<Vec<NodeSource>>,
}

impl Sources {
    /// On the harmonics of the solve, and on all others up to this |k|.
    pub fn new(section: &Section, reach: f64) -> Result<Self> {
        let currents = &section.currents;
        let lattice = &section.stack.lattice;
        let solved = currents.orders.len();
        let mut orders = currents.orders.clone();
        if currents.discretization.has_shapes() {
            let known = HashSet::<&Order>::from_iter(&currents.orders);
            let all = lattice.orders_within(currents.point.real_kt(), reach)?;
            orders.extend(all.into_iter().filter(|order| !known.contains(order)));
        }
        let waves: Vec<Wavevector> =
            orders.iter().map(|&order| currents.point.wave(lattice, order)).collect();
        let of_sheets = parallel::map(section.sheets(), |sheet| {
            let of_node = |all: &'_ [NodeAmplitudes], mode: usize| {
                all.iter().find(|other| other.node == sheet.node).map_or(ZERO, |found| found.modes[mode])
            };
            let of_solve = |harmonic: usize| {
                let over_k = over_k(waves[harmonic].radial, lattice.area().sqrt());
                [2 * harmonic + TE, 2 * harmonic + TM].map(|mode| {
                    of_node(&currents.of_sheets, mode) + over_k * of_node(&currents.of_attachments, mode)
                })
            };
            let further = sheet.amplitudes(section, &orders[solved..], &waves[solved..]);
            Ok((0..solved).map(of_solve).chain(further).collect())
        })?;
        let mut injected = vec![Vec::new(); solved];
        for injection in currents.injections.iter().filter(|injection| injection.amplitude != ZERO) {
            let amplitude = injection.by_polarization();
            injected[injection.mode / 2].push(NodeSource { node: injection.node, amplitude });
        }
        let channels = ViaSource::on_harmonics(section, &waves)?;
        let inclusions = InclusionSources::new(section, &waves)?;
        Ok(Self { orders, waves, of_sheets, channels, inclusions, injected })
    }

    /// Calls `visit` with each harmonic of a range, the probed line's Green's function there, and its sources. Those of
    /// the sheets come first. All but the injected ones are taken times their `share`.
    pub fn visit(
        &self,
        section: &Section,
        range: std::ops::Range<usize>,
        share: impl Fn(C64) -> C64,
        mut visit: impl FnMut(usize, &Green, &[NodeSource]),
    ) {
        let k: Vec<C64> = self.waves[range.clone()].iter().map(|wave| wave.radial).collect();
        let channels = self.channels.get(range.clone(), ..);
        let of_vias = vias::at_nodes(section, &k, channels);
        let mut green = Green::default();
        let mut sources = Vec::new();
        for (place, harmonic) in range.enumerate() {
            let branch = section.currents.point.branch_of(self.orders[harmonic]);
            let repeats = place > 0 && harmonic > self.injected.len() && k[place] == k[place - 1];
            if !repeats {
                section.probed.line.solve_with_branch(k[place], branch, &mut green);
            }
            sources.clear();
            let sheets = section.sheets().iter().zip(&self.of_sheets);
            sources
                .extend(sheets.map(|(sheet, all)| NodeSource { node: sheet.node, amplitude: all[harmonic] }));
            sources.extend(of_vias.iter().map(|all| all[place]));
            sources.extend(self.inclusions.at_nodes.iter().map(|all| all[harmonic]));
            let share = share(k[place]);
            sources
                .iter_mut()
                .for_each(|source| source.amplitude = source.amplitude.map(|part| part * share));
            sources.extend(self.injected.get(harmonic).into_iter().flatten());
            visit(harmonic, &green, &sources);
        }
    }

    /// The ranges of harmonics that go to a thread at a time.
    pub fn batches(&self) -> Vec<std::ops::Range<usize>> {
        let count = self.orders.len();
        (0..count).step_by(BATCH).map(|start| start..count.min(start + BATCH)).collect()
    }

    /// Their waves, with all sources but the injected ones taken times their `share`.
    pub fn launch(&self, section: &Section, share: impl Fn(C64) -> C64 + Sync) -> Result<Waves> {
        let batches = parallel::map(&self.batches(), |range| {
            let mut waves = Waves::new(section);
            self.visit(section, range.clone(), &share, |harmonic, green, sources| {
                let branch = section.currents.point.branch_of(self.orders[harmonic]);
                waves.push(section, self.waves[harmonic].radial, branch, green, sources);
            });
            Ok(waves)
        })?;
        let mut waves = Waves::new(section);
        batches.into_iter().for_each(|batch| waves.append(batch));
        waves.channels = self.channels.clone();
        waves.inclusions = self.inclusions.amplitudes.clone();
        for amplitudes in [&mut waves.channels, &mut waves.inclusions] {
            for (row, wave) in amplitudes.row_iter_mut().zip(&self.waves) {
                let share = share(wave.radial);
                row.iter_mut().for_each(|amplitude| *amplitude *= share);
            }
        }
        Ok(waves)
    }
}

/// A wave that falls on an outer face.
struct Incident {
    side: usize,
    harmonic: usize,
    launch: Launch,
}

pub(super) struct NearSum {
    pub sources: Sources,
    waves: Waves,
    incident: Vec<Incident>,
}

impl NearSum {
    pub fn new(section: &Section, window: &Window) -> Result<Self> {
        let sources = Sources::new(section, window.end)?;
        let mut waves = sources.launch(section, |k| ONE - window.at_complex(k))?;
        let mut incident = Vec::new();
        let faces = [0, section.currents.point.line.nodes() - 1];
        let is_open = [true, section.probed.line.back.is_some()];
        for injection in section
            .currents
            .injections
            .iter()
            .filter(|injection| injection.is_wave && injection.amplitude != ZERO)
        {
            for side in (0..2).filter(|&side| injection.node == faces[side] && is_open[side]) {
                let harmonic = injection.mode / 2;
                let launch = waves.launches[side][harmonic].take_incident(injection.by_polarization(), side);
                incident.push(Incident { side, harmonic, launch });
            }
        }
        Ok(Self { sources, waves, incident })
    }

    /// The x, y and z components of each harmonic at a depth, up to the last that counts there.
    fn components(&self, section: &Section, depth: Depth<'_>, quantity: Quantity) -> Vec<Vector> {
        let k0 = section.probed.line.k0;
        let mut fields = self.waves.at(section, depth);
        for Incident { side, harmonic, launch } in
            self.incident.iter().filter(|wave| depth.share.emitters == [wave.side])
        {
            let face = &section.emitters[*side];
            fields.resize(fields.len().max(harmonic + 1), Default::default());
            let sine = self.sources.waves[*harmonic].radial / k0;
            launch.add_to(&mut fields[*harmonic], &face.medium, sine, k0 * (depth.z - face.z).abs());
        }
        let turned = fields.iter().zip(&self.sources.waves).map(|(field, wave)| {
            let [along, across, z] = field.vector(quantity);
            [along * wave.cos - across * wave.sin, along * wave.sin + across * wave.cos, z]
        });
        turned.collect()
    }

    /// The sum at some points of one depth.
    ///
    /// The phase of harmonic (m, n) is a product of one factor for m and one for n. So points that share one of the two
    /// lattice coordinates, as the rows of a grid do, share the sum over that order.
    pub fn at(
        &self,
        section: &Section,
        depth: Depth<'_>,
        quantity: Quantity,
        points: &[Vec2],
    ) -> Vec<Vector> {
        let components = self.components(section, depth, quantity);
        let orders = &self.sources.orders[..components.len()];
        let range = OrderBox::of(orders);
        let reciprocal = section.stack.lattice.reciprocal();
        let sorted_along = |axis: usize| {
            let phases = points.iter().map(|point| -reciprocal[axis].dot(point));
            let mut sorted: Vec<(f64, usize)> = phases.zip(0..).collect();
            sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
            sorted
        };
        let is_same_row = |a: &(f64, usize), b: &(f64, usize)| (a.0 - b.0).abs() < 1e-12;
        let sorted = [0, 1].map(sorted_along);
        let rows = sorted.each_ref().map(|sorted| sorted.chunk_by(is_same_row).count());
        let shared = usize::from(rows[1] <= rows[0]);
        let other = 1 - shared;
        let places: Vec<[usize; 2]> = orders.iter().map(|&order| range.place(order)).collect();
        let turns_of = |row: &[(f64, usize)]| range.turns(other, row[0].0);
        // On a grid the rows share their columns too, and the sum over the other order is a product of two matrices.
        let columns: Vec<&[(f64, usize)]> = sorted[other].chunk_by(is_same_row).collect();
        let is_grid = rows[0] * rows[1] <= 2 * points.len();
        let mut column_of = vec![0; points.len()];
        let mut turns = Mat::zeros(range.counts[other], if is_grid { columns.len() } else { 0 });
        for (index, column) in columns.iter().enumerate() {
            column.iter().for_each(|&(_, point)| column_of[point] = index);
            if is_grid {
                turns
                    .col_as_slice_mut(index)
                    .iter_mut()
                    .zip(turns_of(column))
                    .for_each(|(entry, turn)| *entry = turn);
            }
        }
        let mut out = vec![[ZERO; 3]; points.len()];
        for row in sorted[shared].chunk_by(is_same_row) {
            let shared_turns: Vec<C64> = range.turns(shared, row[0].0).collect();
            let mut sums = vec![[ZERO; 3]; range.counts[other]];
            for (place, component) in places.iter().zip(&components) {
                add(&mut sums[place[other]], *component, shared_turns[place[shared]]);
            }
            let as_matrix = MatRef::from_column_major_slice(sums.as_flattened(), 3, sums.len());
            let on_grid = is_grid.then(|| product(turns.transpose(), as_matrix.transpose()));
            for &(_, point) in row {
                let mut sum = [ZERO; 3];
                match &on_grid {
                    Some(all) => sum = std::array::from_fn(|axis| all[(column_of[point], axis)]),
                    None => turns_of(columns[column_of[point]])
                        .zip(&sums)
                        .for_each(|(turn, term)| add(&mut sum, *term, turn)),
                }
                add(&mut out[point], sum, bloch_phase(section.currents.point.kt, points[point]));
            }
        }
        out
    }
}
