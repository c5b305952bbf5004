//! What the side walls of a foil ask of its mesh, and the error that they leave.
//!
//! A wall's charge lies in the last few hundredths of the thickness t at an edge. An order p on a half-width h misses a
//! share of it that falls with p⁴t/h, and no level shows that until it starts to fall. The constants here are fitted: to the
//! static field of thick gratings, and to apertures that are solved by their guide's modes.

use std::collections::HashSet;

use super::{Resolution, Setting};
use crate::basis::polygon::Mesh;
use crate::media::{Line, Step};
use crate::structure::Plane;

/// The share that is missed is 1/(1 + (p⁴t/(a h))ⁿ), with these (a, n) on patches and in apertures.
const RESOLVED: [(f64, f64); 2] = [(40.0, 1.0), (10.0, 2.0)];
/// Beside a trace or a gap of width d, the walls hold this multiple of t/d of the energy. On patches, dense media on the
/// faces lower that, to the second share at the least. In apertures the singular functions overstate it, by the third.
const IN_THE_WALLS: (f64, f64, f64) = (0.06, 0.4, 4.0);
/// Far from resolving t, what is missed also grows by this share for each factor e in p⁴t/h.
const UNRESOLVED: f64 = 0.3;
/// The orders aim to leave this share of `tol` at the first level, and the second share of that at each further one.
const AIM: (f64, f64) = (0.3, 0.4);
/// In real metal they reach this p⁴t/h, which holds the loss of the walls whatever `tol` is.
const FOR_LOSS: f64 = 280.0;
/// But each level asks for no more than so many orders, beyond the second number.
const MOST: (f64, f64) = (2.5, 7.5);
/// The model itself is right to the first order in t. The energy is off by these multiples of (t/d)², of t²/(d h) with other
/// metal at a depth h, and of the squared phase across the foil. Another material counts as this share of metal.
const SECOND_ORDER: [f64; 3] = [0.015, 0.1, 0.07];
const DIELECTRIC: f64 = 0.15;
/// Its skin effect is off by this multiple of |z|/(k₀d).
const IN_THE_SKIN: f64 = 0.13;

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
    resolved: (f64, f64),
    /// t/h, |z|/(k₀t), and the phase.
    behind: f64,
    skin: f64,
    phase: f64,
    /// Whether it is real metal, and more than a film.
    has_skin: bool,
    aim: f64,
    most: f64,
}

impl Walls {
    pub fn new(
        setting: &Setting<'_>,
        plane: &Plane<'_>,
        mesh: &Mesh,
        clearances: &[f64],
        resolution: &Resolution,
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
                    closeness: sheet.thickness / clearance,
                }
            })
        };
        let walls = clearances.iter().enumerate().filter(|_| sheet.is_foil()).map(of_element).collect();
        let fill = sheet.fill.at(line.frequency).map_or(1.0, |fill| fill.eps.norm());
        let faces: f64 = line.beside(plane.node).iter().map(|side| 0.5 * side.static_eps().norm()).sum();
        let foil = |line: &Line| line.foils.iter().find(|foil| foil.node == plane.node).copied();
        let behind: f64 = line.sides(plane.node)[1].iter().filter_map(Step::layer).map(|layer| layer.0).sum();
        // An open side ends in a layer without end.
        let metal = resolution.depth.min(behind);
        Self {
            walls,
            share: IN_THE_WALLS.0
                * if sheet.apertures { IN_THE_WALLS.2 } else { (fill / faces).clamp(IN_THE_WALLS.1, 2.0) },
            resolved: RESOLVED[usize::from(sheet.apertures)],
            behind: (sheet.thickness / metal.min(resolution.film / DIELECTRIC)).min(1.0),
            skin: setting
                .lines
                .iter()
                .filter_map(|line| Some(foil(line)?.faces.skin.norm() / (line.k0 * sheet.thickness)))
                .fold(0.0, f64::max),
            has_skin: foil(line).is_some_and(|foil| foil.faces.skin.norm() > foil.faces.film.norm()),
            phase: foil(line).map_or(0.0, |foil| foil.phase()),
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
        let wanted = self.resolved.0 * excess.max(0.0).powf(self.resolved.1.recip());
        (wanted.max(if self.has_skin { FOR_LOSS } else { 0.0 }) / wall.sharpness).powf(0.25).min(self.most)
    }

    /// The mean along the edges of something that depends on a wall and its order. Charge gathers on the short ends of a
    /// shape, so a wall counts only as the root of its length.
    fn mean(&self, orders: &[[f64; 2]], value: impl Fn(&Wall, f64) -> f64) -> f64 {
        let pairs = self.walls.iter().flatten().zip(orders.iter().flatten());
        let (sum, perimeter) = pairs.fold((0.0, 1e-300), |sum, (wall, order)| {
            (sum.0 + wall.length.sqrt() * value(wall, *order), sum.1 + wall.length.sqrt())
        });
        sum / perimeter
    }

    /// The relative error of the energy at these orders, and the mean t/d.
    pub fn errors(&self, orders: &[[f64; 2]]) -> (f64, f64) {
        let error = |&Wall { sharpness, closeness, .. }: &Wall, order: f64| {
            let (resolved, capped) =
                ((order.powi(4) * sharpness / self.resolved.0).powf(self.resolved.1), closeness.min(1.0));
            self.share * capped / (1.0 + resolved)
                * (1.0 + UNRESOLVED * (order.powi(4) * sharpness).recip().ln_1p())
                + SECOND_ORDER[0] / (0.2 + closeness.powi(-2))
                + capped * (SECOND_ORDER[1] * self.behind + IN_THE_SKIN * self.skin.min(1.0))
                + SECOND_ORDER[2] * self.phase.powi(2)
        };
        (self.mean(orders, error), self.mean(orders, |wall, _| wall.closeness.min(1.0)))
    }
}
