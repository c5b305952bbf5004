//! The loads of a whole stack, on its sheets and in its vias.

use super::Part;
use crate::Result;
use crate::error::require;
use crate::math::C64;
use crate::structure::{Item, Stack};

/// Where a load was given: the stack's item, and its place among that sheet's loads or that layer's vias.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LoadPlace {
    pub item: usize,
    pub index: usize,
}

/// One of a stack's loads.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StackLoad<'a> {
    pub part: &'a Part,
    pub place: LoadPlace,
    /// Whether its voltage is an unknown, as across a slot or a coaxial line. In a strip or a via its current is.
    pub is_across: bool,
}

/// What one terminal of a [`Multiport`](super::Multiport) returns of the wave into another. Both are places among the loads.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mutual {
    pub to: usize,
    pub from: usize,
    pub value: C64,
}

/// The matrix Γ of all loads, against η₀.
#[derive(Debug, Clone, Default)]
pub(crate) struct Reflections {
    /// Its diagonal.
    pub own: Vec<C64>,
    pub mutual: Vec<Mutual>,
}

impl FromIterator<C64> for Reflections {
    fn from_iter<I: IntoIterator<Item = C64>>(own: I) -> Self {
        Self { own: own.into_iter().collect(), mutual: Vec::new() }
    }
}

impl Reflections {
    /// The number of loads.
    pub fn count(&self) -> usize {
        self.own.len()
    }

    /// Adds a multiple of the change from some reflections to others, of the same loads.
    pub fn add_change(&mut self, before: &Self, after: &Self, weight: f64) {
        for ((own, before), after) in self.own.iter_mut().zip(&before.own).zip(&after.own) {
            *own += weight * (after - before);
        }
        for ((mutual, before), after) in self.mutual.iter_mut().zip(&before.mutual).zip(&after.mutual) {
            mutual.value += weight * (after.value - before.value);
        }
    }

    /// Lists further loads after its own.
    pub fn append(&mut self, more: &Self) {
        let first = self.count();
        let moved = |own: &Mutual| Mutual { to: first + own.to, from: first + own.from, value: own.value };
        self.mutual.extend(more.mutual.iter().map(moved));
        self.own.extend(&more.own);
    }

    /// What one load returns of the waves `into` all.
    pub fn returned(&self, load: usize, into: impl Fn(usize) -> C64) -> C64 {
        let mutual = self.mutual.iter().filter(|mutual| mutual.to == load);
        self.own[load] * into(load) + mutual.map(|mutual| mutual.value * into(mutual.from)).sum::<C64>()
    }
}

impl Stack {
    pub(crate) fn has_multiports(&self) -> bool {
        self.loads().flat_map(|load| load.part.circuits()).any(|circuit| circuit.terminal().is_some())
    }

    /// Refuses parts with several ports, for some `work` that ends each load by itself.
    pub(crate) fn require_one_ports(&self, work: &str) -> Result<()> {
        require!(
            !self.has_multiports(),
            "the stack has a part with several ports, which {work} cannot take; give it one-port loads"
        );
        Ok(())
    }

    /// Each load, in stack order.
    pub(crate) fn loads(&self) -> impl Iterator<Item = StackLoad<'_>> {
        self.items.iter().enumerate().flat_map(|(item, entry)| {
            let load =
                |index, part, is_across| StackLoad { part, place: LoadPlace { item, index }, is_across };
            match entry {
                Item::Sheet(sheet) => {
                    let loads = sheet.loads.iter().enumerate();
                    loads
                        .map(|(index, on_sheet)| load(index, &on_sheet.part, sheet.imposes_voltage()))
                        .collect()
                }
                Item::Layer(layer) => {
                    let vias = layer.vias.iter().enumerate();
                    vias.filter_map(|(index, via)| {
                        Some(load(index, via.part.as_ref()?, via.outer_radius.is_some()))
                    })
                    .collect()
                }
                _ => Vec::new(),
            }
        })
    }

    /// Where each load was given, in the order in which results count them: the place of its item, and its own place
    /// among that sheet's loads or that layer's vias. A via that runs through several layers has its load in the last.
    pub fn load_places(&self) -> Vec<(usize, usize)> {
        self.loads().map(|load| (load.place.item, load.place.index)).collect()
    }

    /// Γ of each load in each of its states, against η₀. In a strip, voltage and current change places.
    pub(crate) fn reflections(&self, frequency: f64) -> Result<Vec<Vec<C64>>> {
        self.require_calibrated()?;
        let states = |load: StackLoad<'_>| {
            let sign = if load.is_across { 1.0 } else { -1.0 };
            load.part.circuits().iter().map(|circuit| Ok(circuit.reflection(frequency)? * sign)).collect()
        };
        self.loads().map(states).collect()
    }

    /// The same for a stack without switches. A load that is left open to any circuit is matched.
    pub(crate) fn fixed_reflections(&self, frequency: f64) -> Result<Reflections> {
        require!(
            !self.loads().any(|load| load.part.is_switch()),
            "the stack has switches, whose states are not given; give states to scatter or to a Supercell, or set \
             them all with with_states"
        );
        let states = self.reflections(frequency)?;
        let mut reflections: Reflections =
            states.iter().map(|states| states.first().copied().unwrap_or_default()).collect();
        for (index, load) in self.loads().enumerate() {
            match &self.items[load.place.item] {
                Item::Sheet(sheet) if load.place.index == 0 => {
                    reflections.mutual.extend(sheet.mutual_reflections(&self.lattice, index, frequency)?);
                }
                Item::Layer(_) => {
                    require!(
                        load.part.circuits().iter().all(|circuit| circuit.terminal().is_none()),
                        "item {}, via {} holds a port of a part with several; put that in a load of a sheet",
                        load.place.item,
                        load.place.index
                    );
                }
                _ => {}
            }
        }
        Ok(reflections)
    }

    /// The stack with another part in each load, in stack order.
    pub(crate) fn with_parts(&self, mut replace: impl FnMut(&Part) -> Part) -> Self {
        let mut stack = self.clone();
        for item in &mut stack.items {
            match item {
                Item::Sheet(sheet) => sheet.loads.iter_mut().for_each(|load| load.part = replace(&load.part)),
                Item::Layer(layer) => {
                    layer.vias.iter_mut().flat_map(|via| &mut via.part).for_each(|part| *part = replace(part))
                }
                _ => {}
            }
        }
        stack
    }
}
