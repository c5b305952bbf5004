//! The loads of a whole stack, on its sheets and in its vias.

use super::Part;
use crate::Result;
use crate::error::require;
use crate::math::C64;
use crate::structure::{Item, Stack};

impl Stack {
    /// Each load in stack order, and whether its voltage is an unknown, as across a slot or a coaxial line.
    pub(crate) fn loads(&self) -> impl Iterator<Item = (&Part, bool)> {
        self.items.iter().flat_map(|item| match item {
            Item::Sheet(sheet) => {
                sheet.loads.iter().map(|load| (&load.part, sheet.imposes_voltage())).collect()
            }
            Item::Layer(layer) => layer
                .vias
                .iter()
                .filter_map(|via| Some((via.part.as_ref()?, via.outer_radius.is_some())))
                .collect(),
            _ => Vec::new(),
        })
    }

    /// Γ of each load in each of its states, against η₀. In a strip, voltage and current change places.
    pub(crate) fn reflections(&self, frequency: f64) -> Result<Vec<Vec<C64>>> {
        let states = |(part, is_across): (&Part, bool)| {
            let sign = if is_across { 1.0 } else { -1.0 };
            part.circuits().iter().map(|circuit| Ok(circuit.reflection(frequency)? * sign)).collect()
        };
        self.loads().map(states).collect()
    }

    /// The same for a stack without switches. A load that is left open to any circuit is matched.
    pub(crate) fn fixed_reflections(&self, frequency: f64) -> Result<Vec<C64>> {
        require!(
            !self.loads().any(|(part, _)| part.is_switch()),
            "the stack has switches, whose states are not given; give states to scatter or to a Supercell, or set \
             them all with with_states"
        );
        Ok(self
            .reflections(frequency)?
            .iter()
            .map(|states| states.first().copied().unwrap_or_default())
            .collect())
    }

    /// The stack with another part in each load, in stack order.
    pub(crate) fn with_parts(&self, mut part: impl FnMut(&Part) -> Part) -> Self {
        let mut stack = self.clone();
        for item in &mut stack.items {
            match item {
                Item::Sheet(sheet) => sheet.loads.iter_mut().for_each(|load| load.part = part(&load.part)),
                Item::Layer(layer) => {
                    layer.vias.iter_mut().flat_map(|via| &mut via.part).for_each(|own| *own = part(own))
                }
                _ => {}
            }
        }
        stack
    }
}
