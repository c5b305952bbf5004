//! What follows from the currents of a solved stack, without solving again: its fields and its losses.
//!
//! The field is the layers' Green's function applied to the currents (equation 21 of the theory page). As in the
//! operator, a smooth window in |k| parts it in two:
//!
//! - some thousands of harmonics, which are summed (`near`);
//! - a tail of a short range, which counts only close to an edge or a via, and is integrated in space (`tail`, `vias`).
//!   It is taken octave by octave, until it resolves the distance from the point to that edge.

mod buckets;
mod evaluate;
mod holes;
mod inclusions;
mod loss;
mod near;
mod peak;
mod section;
mod sheets;
mod strata;
mod tail;
mod vias;
mod waves;

pub(crate) use evaluate::Spot;
use section::Section;
pub(crate) use strata::Side;
use strata::Strata;
pub(crate) use waves::Quantity;

use crate::Result;
use crate::discretize::Discretization;
use crate::lattice::Lattice;
use crate::math::{C64, J, Vec2};
use crate::operator::Currents;
use crate::structure::Stack;

/// The x, y and z components of a field.
pub(crate) type Vector = [C64; 3];

pub(crate) fn magnitude(vector: &Vector) -> f64 {
    vector.iter().map(C64::norm_sqr).sum::<f64>().sqrt()
}

#[inline(always)]
fn add(sum: &mut Vector, term: Vector, factor: C64) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term * factor);
}

/// The currents of a stack for one excitation.
pub(crate) struct Solution {
    /// From the front. Two that follow each other share the layer that is cut between them.
    sections: Vec<Section>,
    strata: Strata,
}

impl Solution {
    /// From each section and its currents.
    pub fn new(solved: Vec<(Stack, Currents)>) -> Result<Self> {
        let mut sections: Vec<Section> = Vec::new();
        for (stack, currents) in solved {
            let start = sections.last().map_or_else(Default::default, Section::end);
            sections.push(Section::new(stack, currents, start)?);
        }
        Ok(Self { strata: Strata::new(&sections), sections })
    }

    pub fn lattice(&self) -> &Lattice {
        &self.sections[0].stack.lattice
    }

    /// The transverse wavevector of the specular harmonic.
    pub fn kt(&self) -> [C64; 2] {
        self.sections[0].currents.point.kt
    }

    /// The depth of every face, from the front.
    pub fn faces(&self) -> impl Iterator<Item = f64> + '_ {
        self.strata.all[1..].iter().map(|stratum| stratum.z[0])
    }

    /// The unknown of the sheet that is this item, at a point: E in its apertures, or −η₀ J on its patches.
    pub fn unknown_on_sheet(&self, item: usize, point: Vec2) -> [C64; 2] {
        let kt = self.sections[0].currents.point.real_kt();
        let of_section = |section: &Section| {
            let Discretization { elements, .. } = &*section.currents.discretization;
            let mut on_sheet = elements
                .iter()
                .zip(&section.currents.coefficients)
                .filter(|(element, _)| section.start.item + element.item == item && element.is_sheet());
            on_sheet
                .find_map(|(element, coefficients)| element.field(self.lattice(), kt, coefficients, point))
        };
        self.sections.iter().find_map(of_section).unwrap_or_default()
    }
}

/// exp(−j k_t·r), the phase of the copy that lies a lattice vector r away.
fn bloch_phase(kt: [C64; 2], r: Vec2) -> C64 {
    (-J * (kt[0] * r.x + kt[1] * r.y)).exp()
}
