//! What the side walls of a foil ask of its mesh, and the error that they leave.
//!
//! A wall's charge lies in the last few hundredths of the thickness t at an edge. An order p on a half-width h misses the
//! share 1/(1 + p⁴t/(40h)) of it, and no level shows that until it starts to fall. All constants here are fitted to the
//! static field of thick gratings.

use std::collections::HashSet;

use super::Setting;
use crate::basis::polygon::Mesh;
use crate::structure::Plane;

const RESOLVED: f64 = 40.0;
/// Beside a trace or a gap of width d, the walls of patches hold this multiple of t/d of the energy, and those of
/// apertures the second. Dense media on the faces lower that, to the third share at the least.
const IN_THE_WALLS: (f64, f64, f64) = (0.06, 0.015, 0.4);
/// The orders aim to leave this share of `tol` at the first level, and the second share of that at each further one.
const AIM: (f64, f64) = (0.3, 0.4);
/// But each level asks for no more than so many orders, beyond the second number.
const MOST: (f64, f64) = (2.5, 7.5);
/// The model itself is right to the first order in t. The energy is off by this multiple of (t/d)².
const SECOND_ORDER: f64 = 0.015;

/// The free edges at the ends of one axis of an element.
#[derive(Clone, Copy)]
struct Wall {
    length: f64,
    /// t/h and t/d
    sharpness: f64,
    closeness: f64,
}

pub(super) struct Walls {
    /// For each element and axis. A thin sheet has none.
    walls: Vec<[Wall; 2]>,
    share: f64,
    aim: f64,
    most: f64,
}

impl Walls {
    /// `depth` is the distance to other sheets.
    pub fn new(
        setting: &Setting<'_>,
        plane: &Plane<'_>,
        mesh: &Mesh,
        clearances: &[f64],
        depth: f64,
    ) -> Self {
        let (sheet, line, level) = (plane.sheet, &setting.lines[0], setting.plan.level as f64);
        let joined: HashSet<_> = mesh.joints.iter().flat_map(|joint| joint.sides).collect();
        let of_element = |(element, clearance): (usize, &f64)| {
            [(0, [1, 3]), (1, [0, 2])].map(|(axis, sides)| {
                let (quad, free) = (
                    &mesh.quads[element],
                    sides.into_iter().filter(|&side| !joined.contains(&(element, side))),
                );
                Wall {
                    length: free.map(|side| quad.sides[side].length()).sum(),
                    sharpness: sheet.thickness / quad.halves()[axis],
                    closeness: sheet.thickness / clearance.min(depth),
                }
            })
        };
        let walls = clearances.iter().enumerate().filter(|_| sheet.is_foil()).map(of_element).collect();
        let fill = sheet.fill.at(line.frequency).map_or(1.0, |fill| fill.eps.norm());
        let faces: f64 = line.beside(plane.node).iter().map(|side| 0.5 * side.static_eps().norm()).sum();
        let share = if sheet.apertures { IN_THE_WALLS.1 } else { IN_THE_WALLS.0 }
            * (fill / faces).clamp(IN_THE_WALLS.2, 2.0);
        Self {
            walls,
            share,
            aim: setting.plan.tol * AIM.0 * AIM.1.powf(level - 1.0),
            most: MOST.0 * level + MOST.1,
        }
    }

    /// The least order along one axis of an element.
    pub fn order(&self, element: usize, axis: usize) -> f64 {
        let Some(wall) = self.walls.get(element).map(|own| own[axis]).filter(|wall| wall.length > 0.0) else {
            return 0.0;
        };
        let excess = self.share * wall.closeness.min(1.0) / self.aim - 1.0;
        (RESOLVED * excess.max(0.0) / wall.sharpness).powf(0.25).min(self.most)
    }

    /// The relative error of the energy at these orders, as a mean along the edges.
    pub fn error(&self, orders: &[[f64; 2]]) -> f64 {
        let (mut sum, mut perimeter) = (0.0, 0.0);
        for (&Wall { length, sharpness, closeness }, order) in
            self.walls.iter().flatten().zip(orders.iter().flatten())
        {
            let missed = self.share * closeness.min(1.0) / (1.0 + order.powi(4) * sharpness / RESOLVED);
            sum += length * (missed + SECOND_ORDER / (0.2 + closeness.powi(-2)));
            perimeter += length;
        }
        sum / f64::max(perimeter, 1e-300)
    }
}
