//! The ports of a stack: loads whose circuit holds a source.
//!
//! Between a load's terminals and its port the circuit is a two-port. With waves against η₀ on the one side and against the
//! port's impedance on the other, a wave a from the port adds 2 S₂₁ a to q, and b = S₂₁ p/2 + S₂₂ a comes back.

use super::{Part, StackLoad};
use crate::Result;
use crate::error::require;
use crate::math::C64;
use crate::structure::Stack;

/// One port at one frequency.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Feed {
    /// Its place among the loads.
    pub load: usize,
    /// q per unit of a, and b per unit of p and of a.
    pub drive: C64,
    pub sense: C64,
    pub reflection: C64,
}

impl Stack {
    /// The number of its [ports](crate::loaded::Circuit::port), which are counted in stack order.
    pub fn port_count(&self) -> usize {
        self.loads().filter(|load| load.part.has_port()).count()
    }

    /// Refuses a stack that cannot be driven.
    pub(crate) fn require_ports(&self) -> Result<()> {
        require!(
            self.port_count() > 0,
            "none of the stack's {} items has a port, so there is nothing to drive; put Load(Port(50), width) on a sheet, \
             or Via(radius, load=Port(50)) in a layer",
            self.items.len()
        );
        for (index, StackLoad { part, .. }) in self.loads().enumerate() {
            let count = part.circuits().iter().map(|circuit| circuit.port_count()).max().unwrap_or(0);
            require!(
                count < 2,
                "load {index} of the stack holds {count} ports; give each a load or a via of its own"
            );
        }
        Ok(())
    }

    /// The ports of a stack without switches.
    pub(crate) fn feeds_at(&self, frequency: f64) -> Result<Vec<Feed>> {
        let mut feeds = Vec::new();
        for (load, StackLoad { part, is_across, .. }) in self.loads().enumerate() {
            let Part::Fixed(circuit) = part else { continue };
            if let Some([through, reflection]) = circuit.to_port(frequency)? {
                // In a strip p has the opposite sign, since voltage and current change places.
                feeds.push(Feed {
                    load,
                    drive: 2.0 * through,
                    sense: through * if is_across { 0.5 } else { -0.5 },
                    reflection,
                });
            }
        }
        Ok(feeds)
    }

    /// The stack with its switches set, in stack order and `true` for on.
    pub fn with_states(&self, states: &[bool]) -> Result<Self> {
        let count = self.loads().filter(|load| load.part.is_switch()).count();
        require!(
            states.len() == count,
            "states has {} entries; give one for each of the {count} switches",
            states.len()
        );
        let mut states = states.iter();
        Ok(self.with_parts(|part| {
            Part::Fixed(
                part.circuits()[usize::from(part.is_switch() && states.next() == Some(&true))].clone(),
            )
        }))
    }
}

impl Feed {
    /// Adds a multiple of the change from one feed to another.
    pub fn add_change(&mut self, before: &Self, after: &Self, weight: f64) {
        self.drive += weight * (after.drive - before.drive);
        self.sense += weight * (after.sense - before.sense);
        self.reflection += weight * (after.reflection - before.reflection);
    }

    /// S by rows, with a column for each port: into the ports, and then into `waves` more rows. `entry` gives what a unit q
    /// at a load makes in a row: the p of each of so many `loads`, and then those waves.
    pub fn scatter(
        feeds: &[Self],
        [loads, waves]: [usize; 2],
        entry: impl Fn(usize, usize) -> C64,
    ) -> Vec<C64> {
        let rows = feeds
            .iter()
            .map(|feed| (feed.load, feed.sense))
            .chain((loads..loads + waves).map(|row| (row, C64::ONE)));
        let entry = &entry;
        rows.flat_map(|(row, sense)| {
            feeds.iter().map(move |from| {
                sense * entry(row, from.load) * from.drive + from.reflection * f64::from(row == from.load)
            })
        })
        .collect()
    }
}
