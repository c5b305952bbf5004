//! The power that each item of a stack takes (equation 22 of the theory page), in the units of |wave|².
//!
//! Each harmonic's balance gives its loss in every layer and on every face exactly, and loads, guides and the metal of
//! patches have theirs from their own terms. What the harmonics beyond the near sum take is known in total. It is shared
//! out as the last octave of the near sum would share it, if it were repeated at ever higher |k| as the field of an edge is.

use super::Solution;
use super::near::Sources;
use super::section::Section;
use super::waves::{Depth, NodeSource, Quantity};
use crate::basis::Role;
use crate::basis::polygon::Crowding;
use crate::math::graded::gauss;
use crate::math::{C64, ONE};
use crate::media::{Green, TE, TM};
use crate::structure::Item;
use crate::{Monitor, Result};

/// The last octave is repeated so many times, and every so many-th of its harmonics stands for it.
const REPEATS: i32 = 10;
const EVERY: usize = 23;
/// The rest also holds the error of the other sums, so each item is given this share of its known loss as a claim on it.
const CLAIM_OF_KNOWN_LOSS: f64 = 0.02;
/// The loss in a layer with vias or inclusions is integrated along z on so many nodes, and on as many more as it has radians.
const NODES_ALONG_Z: usize = 12;

/// Where the power of a section goes.
#[derive(Clone)]
struct Balance {
    /// In each of its items.
    items: Vec<f64>,
    /// Out through its front and its back, as if all waves there were outgoing.
    sides: [f64; 2],
}

impl Balance {
    fn new(section: &Section) -> Self {
        Self { items: vec![0.0; section.stack.items.len()], sides: [0.0; 2] }
    }

    fn add(&mut self, other: &Self, weight: f64) {
        let pairs = self.items.iter_mut().chain(&mut self.sides).zip(other.items.iter().chain(&other.sides));
        pairs.for_each(|(sum, power)| *sum += weight * power);
    }
}

/// Re Σ a b*
fn power(a: [C64; 2], b: [C64; 2]) -> f64 {
    (a[TE] * b[TE].conj() + a[TM] * b[TM].conj()).re
}

impl Section {
    /// Adds the balance of one harmonic. The layers with vias or inclusions are left out unless `with_slabs`.
    fn add_balance(&self, green: &Green, sources: &[NodeSource], with_slabs: bool, balance: &mut Balance) {
        let faces = [0, self.probed.line.nodes() - 1];
        let leaving = [0, 1].map(|side| {
            let voltage = self.answer(green, faces[side], sources);
            power(voltage, [TE, TM].map(|pol| voltage[pol] * green.ports[side][pol]))
        });
        // What each gap between two layers of the line takes: the flux into it, and what its sources give.
        let mut between = vec![0.0; self.layers.len() + 1];
        between[0] -= leaving[0];
        between[self.layers.len()] -= leaving[1];
        for (index, (layer, probes)) in self.layers.iter().zip(&self.probed.layers).enumerate() {
            let [entering, leaving] = probes.map(|probe| {
                power(self.answer(green, probe.voltage, sources), self.answer(green, probe.current, sources))
            });
            between[index] -= entering;
            between[index + 1] += leaving;
            balance.items[layer.item] += (entering - leaving) * f64::from(with_slabs || layer.is_uniform());
        }
        for source in sources {
            let node = self.probed.nodes[source.node];
            let gap = self.probed.layers.partition_point(|[front, _]| front.voltage < node);
            between[gap] += power(source.amplitude, self.answer(green, node, sources));
        }
        for (gap, taken) in between.into_iter().enumerate() {
            let item = gap.checked_sub(1).map_or(0, |before| self.layers[before].item + 1);
            if self.stack.items.get(item).is_some_and(|item| !matches!(item, Item::Layer(_)))
                && self.layers.get(gap).is_none_or(|next| next.item > item)
            {
                balance.items[item] += taken;
            }
        }
        balance.sides = [0, 1].map(|side| balance.sides[side] + leaving[side]);
    }

    /// Adds the loss of the currents that vias spread over patches of real metal. That of the patches' own is a local term.
    fn add_attachment_loss(&self, sources: &[NodeSource], balance: &mut Balance) {
        for (sheet, alone) in self.sheets().iter().zip(sources) {
            let on_node = sources.iter().filter(|source| source.node == sheet.node);
            let whole = on_node
                .fold([C64::ZERO; 2], |sum, source| [TE, TM].map(|pol| sum[pol] + source.amplitude[pol]));
            let added = power(whole, whole) - power(alone.amplitude, alone.amplitude);
            balance.items[sheet.item] += self.currents.point.line.film(sheet.node).re * added;
        }
    }

    /// Adds k₀ ∫ (ε″ |E|² + μ″ |η₀H|²) dz of each lossy layer with vias or inclusions.
    fn add_slab_losses(&self, sources: &Sources, monitor: &Monitor, balance: &mut Balance) -> Result<()> {
        let is_lossy = |emitter: usize| {
            let medium = self.emitters[emitter].medium;
            !medium.is_lossless() || medium.eps_z.im != 0.0
        };
        let slabs: Vec<_> =
            self.layers.iter().filter(|layer| !layer.is_uniform() && is_lossy(layer.emitters[0])).collect();
        if slabs.is_empty() {
            return Ok(());
        }
        let waves = sources.launch(self, |_| ONE)?;
        let k0 = self.probed.line.k0;
        let crowding = Crowding([true; 2]);
        for layer in slabs {
            let [front, back] = layer.emitters.map(|emitter| self.emitters[emitter]);
            let medium = front.medium;
            let half = 0.5 * (back.z - front.z);
            let share = layer.share(0);
            let rule = gauss(NODES_ALONG_Z + (2.0 * half * k0 * medium.wave_index()) as usize);
            let losses = monitor.map(&rule, |&(t, weight)| {
                let depth = Depth { z: front.z + half * (1.0 + crowding.at(t)), share: &share };
                let mut sum = 0.0;
                for field in waves.at(self, depth) {
                    let [e, h] = [Quantity::Electric, Quantity::Magnetic]
                        .map(|kind| field.vector(kind).map(|part| part.norm_sqr()));
                    sum -= medium.eps.im * (e[0] + e[1])
                        + medium.eps_z.im * e[2]
                        + medium.mu.im * (h[0] + h[1] + h[2]);
                }
                Ok(sum * k0 * half * crowding.slope(t) * weight)
            })?;
            balance.items[layer.item] += losses.iter().sum::<f64>();
        }
        Ok(())
    }

    /// The balance of the near harmonics and of the local terms.
    fn known_balance(&self, monitor: &Monitor) -> Result<Balance> {
        let sources = &self.near()?.sources;
        let parts = monitor.map(&sources.batches(), |range| {
            let mut balance = Balance::new(self);
            sources.visit(
                self,
                range.clone(),
                |_| ONE,
                |_, green, sources| {
                    self.add_balance(green, sources, false, &mut balance);
                    self.add_attachment_loss(sources, &mut balance);
                },
            );
            Ok(balance)
        })?;
        let mut balance = Balance::new(self);
        parts.iter().for_each(|part| balance.add(part, 1.0));
        self.add_slab_losses(sources, monitor, &mut balance)?;
        for loss in &self.currents.local_losses {
            balance.items[loss.item] += loss.power;
        }
        Ok(balance)
    }

    /// The balance of the harmonics beyond the near sum, roughly. Beside an edge, each octave has the same sum of
    /// |charge|² and of |current|².
    fn further_balance(&self) -> Result<Balance> {
        let sources = &self.near()?.sources;
        let is_in_last_octave = |&harmonic: &usize| sources.waves[harmonic].radial.re > 0.5 * self.window.end;
        let mut sample = Balance::new(self);
        let mut green = Green::default();
        let last_octave = (sources.injected.len()..sources.waves.len()).filter(is_in_last_octave);
        for harmonic in last_octave.step_by(EVERY) {
            for scale in (1..=REPEATS).map(|repeat| 2f64.powi(repeat)) {
                self.probed.line.solve(sources.waves[harmonic].radial * scale, &mut green);
                let scaled = self.sheets().iter().zip(&sources.of_sheets).map(|(sheet, amplitudes)| {
                    let mut amplitude = amplitudes[harmonic];
                    amplitude[sheet.pol_of_charges] /=
                        if sheet.role == Role::ElectricDipoles { 1.0 } else { scale };
                    NodeSource { node: sheet.node, amplitude }
                });
                self.add_balance(&green, &scaled.collect::<Vec<_>>(), true, &mut sample);
            }
        }
        let mut balance = Balance::new(self);
        balance.add(&sample, EVERY as f64);
        Ok(balance)
    }

    /// The power that the waves which fall on one side inject there.
    fn injected(&self, side: usize) -> Result<f64> {
        let sources = &self.near()?.sources;
        let face = side * (self.currents.point.line.nodes() - 1);
        let mut sum = 0.0;
        sources.visit(
            self,
            0..sources.injected.len(),
            |_| ONE,
            |harmonic, green, all| {
                let voltage = self.answer(green, self.probed.nodes[face], all);
                let on_face = sources.injected[harmonic].iter().filter(|source| source.node == face);
                sum += on_face.map(|source| power(source.amplitude, voltage)).sum::<f64>();
            },
        );
        Ok(sum)
    }
}

impl Solution {
    /// The power that each item takes, without its loads, which take `in_loads` in all. That is negative if they drive.
    pub fn losses(&self, in_loads: f64, monitor: &Monitor) -> Result<Vec<f64>> {
        let last = &self.sections[self.sections.len() - 1];
        let count = last.start.item + last.stack.items.len();
        let mut losses = vec![0.0; count];
        // Lossy half-spaces have the last claim.
        let mut claims = vec![0.0; count + 1];
        let mut rest = -in_loads;
        for (index, section) in self.sections.iter().enumerate() {
            let known = section.known_balance(monitor)?;
            let further = section.further_balance()?;
            for (item, (known, further)) in (section.start.item..).zip(known.items.iter().zip(&further.items))
            {
                losses[item] += known;
                claims[item] += further.max(0.0) + CLAIM_OF_KNOWN_LOSS * known.abs();
                rest -= known;
            }
            for side in (0..2).filter(|side| index == side * (self.sections.len() - 1)) {
                rest += section.injected(side)? - known.sides[side];
                claims[count] += further.sides[side];
            }
        }
        // An item without loss has only rounding in its balance.
        let frequency = last.probed.line.frequency;
        for section in &self.sections {
            for (item, entry) in (section.start.item..).zip(&section.stack.items) {
                if entry.is_lossless(frequency)? {
                    rest += std::mem::take(&mut losses[item]);
                    claims[item] = 0.0;
                }
            }
        }
        let claimed: f64 = claims.iter().sum();
        if claimed > 0.0 {
            losses.iter_mut().zip(claims).for_each(|(loss, claim)| *loss += rest * claim / claimed);
        }
        Ok(losses)
    }
}
