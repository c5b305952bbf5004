//! The field between the two faces of thick metal.
//!
//! In a guide it is a sum over the lowest modes. What those miss of the field on either face is carried into the hole with
//! the decay of the first mode that is left out. A foil has no modes, so its field runs straight from face to face.

use std::sync::Arc;

use super::section::Section;
use super::waves::Quantity;
use super::{Vector, add, bloch_phase};
use crate::Result;
use crate::basis::guide::{DrawnMouth, ModeValue};
use crate::discretize::{GuideLength, Opening};
use crate::guides::Mode;
use crate::math::{C64, J, ONE, Vec2, ZERO};
use crate::media::Medium;
use crate::operator::GuideWave;

/// The number of modes of an exact guide that are tried. Only those that its mouths drive are kept.
const MODES: usize = 800;
/// What they miss is taken to decay by this multiple of the last one's cut-off.
const DECAY_OF_THE_REST: f64 = 1.5;

struct DrivenMode {
    /// Among those that were tried.
    place: usize,
    mode: Mode,
    wave: GuideWave,
    /// On the front face and on the back face.
    voltages: [C64; 2],
}

/// One guide through thick metal.
pub(super) struct Hole {
    /// Among the section's items.
    pub item: usize,
    center: Vec2,
    radius: f64,
    /// Its mouth, unless its modes are in closed form.
    drawn: Option<Arc<DrawnMouth>>,
    length: f64,
    medium: Medium,
    modes: Vec<DrivenMode>,
    /// The rate at which the modes that are left out decay.
    pub decay: f64,
}

/// sinh γ(t − z)/sinh γt and cosh γ(t − z)/sinh γt, without overflow.
pub(super) fn from_face(propagation: C64, depth: f64, length: f64) -> [C64; 2] {
    let direct = (-propagation * depth).exp();
    let echo = (-propagation * (2.0 * length - depth)).exp();
    let round_trip = ONE - (-2.0 * propagation * length).exp();
    // A guide that is exactly half a wave long is stepped aside, as in the operator.
    let round_trip = if round_trip.l1_norm() > 1e-12 { round_trip } else { 1e-12.into() };
    [(direct - echo) / round_trip, (direct + echo) / round_trip]
}

impl Hole {
    pub fn all(section: &Section) -> Result<Vec<Self>> {
        let guides = section.currents.discretization.guides.iter();
        guides.filter_map(|guide| Some(Self::new(section, guide, guide.ending.length()?))).collect()
    }

    fn new(section: &Section, guide: &GuideLength, length: f64) -> Result<Self> {
        let currents = &section.currents;
        let line = &currents.point.line;
        let medium = guide.medium(line)?;
        let scale = section.stack.lattice.area().sqrt();
        let drawn = if let Opening::Drawn(mouth) = &guide.opening { Some(mouth.clone()) } else { None };
        let all = match &drawn {
            Some(_) => guide.modes_below(f64::MAX)?,
            None => guide.guide.modes(MODES)?,
        };
        let driven = |(place, mode): (usize, &Mode)| {
            let overlaps = guide.overlaps(place, mode);
            let on_face = |&element: &usize| -> C64 {
                overlaps
                    .iter()
                    .map(|&(function, overlap)| currents.coefficients[element][function] * overlap * scale)
                    .sum()
            };
            let voltages = [0, 1].map(|face| guide.elements.get(face).map_or(ZERO, on_face));
            let wave = GuideWave::new(mode, line.k0, medium, guide.wall(line));
            (voltages != [ZERO; 2]).then_some(DrivenMode { place, mode: *mode, wave, voltages })
        };
        Ok(Self {
            item: currents.discretization.elements[guide.elements[0]].item,
            center: guide.guide.center,
            radius: guide.guide.breadth(),
            drawn,
            length,
            medium,
            modes: all.iter().enumerate().filter_map(driven).collect(),
            decay: DECAY_OF_THE_REST * all[all.len() - 1].cutoff_wavenumber(),
        })
    }

    /// The field of each of its modes at a point. None outside it.
    fn values(&self, point: Vec2) -> Option<Vec<ModeValue>> {
        if let Some(mouth) = &self.drawn {
            let all = mouth.modes.at(point - mouth.center, mouth.modes.all.len())?;
            return Some(self.modes.iter().map(|driven| all[driven.place]).collect());
        }
        let value = |DrivenMode { mode, .. }: &DrivenMode| {
            let [divergence, curl] = mode.divergence_and_curl(point);
            ModeValue { field: mode.field(point.into()), divergence, curl }
        };
        self.modes.first()?.mode.guide.contains(point).then(|| self.modes.iter().map(value).collect())
    }

    /// The field of its modes at a point of the cell: on its front face, at a depth, and on its back face. None outside it.
    pub fn at(&self, section: &Section, quantity: Quantity, point: Vec2, depth: f64) -> Option<[Vector; 3]> {
        let lattice = &section.stack.lattice;
        let mut shifts =
            lattice.sites_within(self.center - point, self.radius).into_iter().map(|site| lattice.site(site));
        let (shift, values) = shifts.find_map(|shift| Some((shift, self.values(point - shift)?)))?;
        let phase = bloch_phase(section.currents.point.kt, shift);
        let k0 = section.probed.line.k0;
        let mut sums = [[ZERO; 3]; 3];
        for (DrivenMode { wave, voltages, .. }, ModeValue { field, divergence, curl }) in
            self.modes.iter().zip(values)
        {
            let [x, y] = field.map(C64::from);
            for (sum, depth) in sums.iter_mut().zip([0.0, depth, self.length]) {
                let [front, back] =
                    [depth, self.length - depth].map(|depth| from_face(wave.propagation, depth, self.length));
                let voltage = voltages[0] * front[0] + voltages[1] * back[0];
                let current = wave.admittance * (voltages[0] * front[1] - voltages[1] * back[1]);
                let field = match quantity {
                    Quantity::Electric => {
                        [voltage * x, voltage * y, current * divergence / (J * k0 * self.medium.eps)]
                    }
                    Quantity::Magnetic => {
                        [-current * y, current * x, J * voltage * curl / (k0 * self.medium.mu)]
                    }
                };
                add(sum, field, phase);
            }
        }
        Some(sums)
    }
}
