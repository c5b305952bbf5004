//! What the side walls of a foil ask of its mesh, and the error that they leave.
//!
//! A wall's charge lies in the last few hundredths of the thickness t at an edge. An order p on a half-width h misses a
//! share of it that falls with x = p⁴t/h, and no level shows that until it starts to fall.

use super::{Resolution, Setting};
use crate::basis::polygon::Mesh;
use crate::fitted::{Falloff, foil_error, wall_error, wall_orders};
use crate::media::{Foil, Line, Step, TE, TM};
use crate::structure::{Plane, Sheet};

/// A foil's number b between media that equal its fill.
const EQUAL_MEDIA: f64 = 20.0;
/// On patches the expected error follows the fill's ε over that of the faces, within these bounds.
const LEAST_CONTRAST: f64 = 0.4;
const MOST_CONTRAST: f64 = 2.0;
/// The walls ask for no higher order than this, and so much more at each level.
const MOST_ORDER: f64 = 7.5;
const MOST_ORDER_PER_LEVEL: f64 = 2.5;

/// The free edges at the ends of one axis of an element.
#[derive(Clone, Copy)]
struct Wall {
    length: f64,
    /// t/h, for the element's half-width h.
    sharpness: f64,
    /// t/d, for the width d of the nearest trace or gap.
    closeness: f64,
}

pub(super) struct Walls {
    /// For each element and axis. A thin sheet has none.
    walls: Vec<[Wall; 2]>,
    /// The relative error that an order is expected to leave, per t/d.
    expected: Falloff,
    /// The energy that it does leave, per ∫ K² dl of the charge and of the current.
    missed: [Falloff; 2],
    /// t over the depth of the nearest other metal.
    over_depth: f64,
    /// |z|/(k₀t) of its skin.
    skin: f64,
    /// The phase across it.
    phase: f64,
    /// Whether it is real metal, and more than a film.
    has_skin: bool,
    /// The error that the orders aim at, and the highest that they may be for it.
    aim: f64,
    most_order: f64,
}

/// The sizes of the constants of the media at a foil.
struct Media {
    fill_eps: f64,
    fill_mu: f64,
    /// The mean of both faces.
    face_eps: f64,
}

fn foil_at(line: &Line, node: usize) -> Option<Foil> {
    line.foils.iter().find(|foil| foil.node == node).copied()
}

fn walls_of(mesh: &Mesh, thickness: f64, clearances: &[f64]) -> Vec<[Wall; 2]> {
    let free_sides = mesh.free_sides();
    let of_element = |(element, clearance): (usize, &f64)| {
        let quad = &mesh.quads[element];
        [0, 1].map(|axis| {
            let ends = [1 - axis, 3 - axis].into_iter();
            let free = ends.filter(|&side| free_sides.binary_search(&(element, side)).is_ok());
            Wall {
                length: free.map(|side| quad.sides[side].length()).sum(),
                sharpness: thickness / quad.halves()[axis],
                closeness: thickness / clearance,
            }
        })
    };
    clearances.iter().enumerate().map(of_element).collect()
}

fn expected_error(sheet: &Sheet, media: &Media) -> Falloff {
    if sheet.apertures {
        return Falloff {
            scale: wall_orders::slot_scale(),
            knee: wall_orders::slot_knee(),
            power: wall_orders::slot_power(),
        };
    }
    let contrast = (media.fill_eps / media.face_eps).clamp(LEAST_CONTRAST, MOST_CONTRAST);
    Falloff {
        scale: wall_orders::patch_scale() * contrast,
        knee: wall_orders::patch_knee(),
        power: wall_orders::patch_power(),
    }
}

/// The energy that the walls' charge and their current miss. In an aperture those are the TE and the TM field.
fn missed_energy(sheet: &Sheet, foil: Option<Foil>, media: &Media, k0: f64) -> [Falloff; 2] {
    if sheet.apertures {
        return [(TE, 1.0 / (media.fill_mu * k0)), (TM, media.fill_eps * k0)].map(|(pol, kernel)| {
            let edge_number = foil.map_or(1.0, |foil| foil.stubs[pol] / EQUAL_MEDIA);
            Falloff {
                scale: wall_error::slot_scale() * edge_number * sheet.thickness * kernel,
                knee: wall_error::least_slot_knee() + wall_error::slot_knee() * edge_number.powi(4),
                power: wall_error::slot_power(),
            }
        });
    }
    [media.fill_eps / (media.face_eps.powi(2) * k0), k0 / media.fill_mu].map(|kernel| Falloff {
        scale: 0.25 * wall_error::patch_scale() * sheet.thickness * kernel,
        knee: wall_error::patch_knee(),
        power: wall_error::patch_power(),
    })
}

impl Walls {
    pub fn new(
        setting: &Setting<'_>,
        plane: &Plane<'_>,
        mesh: &Mesh,
        clearances: &[f64],
        resolution: &Resolution,
    ) -> Self {
        let sheet = plane.sheet;
        let line = &setting.lines[0];
        let level = setting.plan.level as f64;
        let foil = foil_at(line, plane.node);
        let fill = sheet.fill().at(line.frequency);
        let media = Media {
            fill_eps: fill.as_ref().map_or(1.0, |fill| fill.eps.norm()),
            fill_mu: fill.as_ref().map_or(1.0, |fill| fill.mu.norm()),
            face_eps: line.beside(plane.node).iter().map(|side| 0.5 * side.static_eps().norm()).sum(),
        };
        // An open side ends in a layer without end.
        let to_ground: f64 =
            line.sides(plane.node)[1].iter().filter_map(Step::layer).map(|(thickness, _)| thickness).sum();
        let depth = resolution.depth.min(to_ground).min(resolution.film / foil_error::dielectric());
        let skin =
            |line: &Line| Some(foil_at(line, plane.node)?.faces.skin.norm() / (line.k0 * sheet.thickness));
        Self {
            walls: if sheet.is_foil() { walls_of(mesh, sheet.thickness, clearances) } else { Vec::new() },
            expected: expected_error(sheet, &media),
            missed: missed_energy(sheet, foil, &media, line.k0),
            over_depth: (sheet.thickness / depth).min(1.0),
            skin: setting.lines.iter().filter_map(skin).fold(0.0, f64::max),
            has_skin: foil.is_some_and(|foil| foil.faces.skin.norm() > foil.faces.film.norm()),
            phase: foil.map_or(0.0, |foil| foil.phase()),
            aim: setting.plan.tol * wall_orders::first_aim() * wall_orders::further_aim().powf(level - 1.0),
            most_order: MOST_ORDER + MOST_ORDER_PER_LEVEL * level,
        }
    }

    /// The least order along one axis of an element.
    pub fn order(&self, element: usize, axis: usize) -> f64 {
        let Some(wall) = self.walls.get(element).map(|both| both[axis]).filter(|wall| wall.length > 0.0)
        else {
            return 0.0;
        };
        let for_energy = self.expected.reaching(self.aim / wall.closeness.min(1.0));
        let for_loss = if self.has_skin { wall_orders::for_loss() } else { 0.0 };
        (for_energy.max(for_loss) / wall.sharpness).powf(0.25).min(self.most_order)
    }

    /// The mean of something along the edges. Charge gathers on the short ends of a shape, so a wall counts only as the root
    /// of its length.
    fn mean(&self, value: impl Fn(&Wall) -> f64) -> f64 {
        let walls = || self.walls.iter().flatten();
        let weights: f64 = walls().map(|wall| wall.length.sqrt()).sum();
        walls().map(|wall| wall.length.sqrt() * value(wall)).sum::<f64>() / weights.max(1e-300)
    }

    /// The energy that an order misses on the walls at the ends of one axis, per ∫ K² dl of the charge and of the current.
    pub fn missed(&self, element: usize, axis: usize, order: f64) -> [f64; 2] {
        let Some(walls) = self.walls.get(element) else { return [0.0; 2] };
        self.missed.map(|falloff| falloff.at(order.powi(4) * walls[axis].sharpness))
    }

    /// The relative error of the model's own energy.
    pub fn model_error(&self) -> f64 {
        self.mean(|&Wall { closeness, .. }| {
            let beside_others =
                foil_error::of_depth() * self.over_depth + foil_error::of_skin() * self.skin.min(1.0);
            foil_error::of_width() / (0.2 + closeness.powi(-2))
                + closeness.min(1.0) * beside_others
                + foil_error::of_phase() * self.phase.powi(2)
        })
    }

    /// The mean t/d.
    pub fn closeness(&self) -> f64 {
        self.mean(|wall| wall.closeness.min(1.0))
    }
}
