//! The numbers of functions along a via, around it, and on the metal at its ends.

use std::f64::consts::LN_10;
use std::sync::Arc;

use super::ViaSlab;
use crate::Result;
use crate::basis::Count;
use crate::basis::polygon::Crowding;
use crate::basis::via::{Counts, SlabBasis};
use crate::discretize::Setting;
use crate::error::check_memory;
use crate::fitted::via_orders;
use crate::math::Vec2;
use crate::media::Line;
use crate::structure::{Column, Contact, Plane, Slab};

/// The charges along a slab that each level adds: one of each parity.
const PER_LEVEL: usize = 2;
/// An end is crowded if its detail is below this share of the slab.
const CROWDED: f64 = 0.4;
/// The field at a blind end, and at the end of a gap, has a detail of this share of the radius or of the gap.
const DETAIL_AT_AN_END: f64 = 0.3;
/// A patch that reaches beyond a via by less than this share of its radius gets no clouds.
const NARROWEST_ROOM: f64 = 0.05;
/// A slab has so many modes for each charge, and so many more.
const MODES_PER_CHARGE: usize = 2;
const FURTHER_MODES: usize = 22;
/// There are no more azimuthal orders than so many for each level.
const MOST_AROUND: usize = 5;
/// A probe's hole has so many bands of modes at first. The others limit what the levels add to them, and to its single modes.
const BANDS: usize = 3;
const MOST_BANDS: usize = 5;
const MOST_MODES: usize = 5;

/// A patch that a blind end points at.
pub(super) struct FacedPatch<'a> {
    pub plane: Plane<'a>,
    /// How far its metal reaches beyond the via's wall.
    pub clearance: f64,
}

/// What lies around a column.
pub(super) struct Surroundings {
    /// By how much its field falls with each azimuthal order.
    pub ratio: f64,
    /// The same beside the metal that it joins. That changes only its current, and only within a radius of the joint.
    pub ratio_at_joints: f64,
    /// The same in a plane wave alone.
    pub ratio_in_a_wave: f64,
    /// The gap to the nearest other via.
    pub room: f64,
}

/// A point that a sheet's polynomials must resolve, as if it were a corner at some depth behind the sheet.
#[derive(Clone, Copy)]
pub(in crate::discretize) struct FacingPoint {
    pub at: Vec2,
    pub depth: f64,
}

/// The size of the detail in a column's field at one of its landings.
fn detail(column: &Column, index: usize, slabs: &[Slab]) -> f64 {
    let landing = column.landings[index];
    let slab = column.slabs.start + index;
    let is_last = index == column.slabs.len();
    let is_free = landing.contact == Contact::Nothing;
    // A gap's field ends abruptly, unless it does so on metal.
    let gaps = column.loads.iter().map(|load| &load.gap).filter(|gap| !gap.is_empty() && is_free);
    let gaps = gaps
        .filter(|gap| [gap.start, gap.end].contains(&slab))
        .map(|gap| DETAIL_AT_AN_END * slabs[gap.start].thickness);
    let hole = column.outer_radius.filter(|_| is_last).map(|outer| outer - column.radius);
    let blind_end = (is_free && (index == 0 || is_last)).then_some(DETAIL_AT_AN_END * column.radius);
    // Metal that ends flush with the wall is no sharper than a blind end.
    let least = if landing.contact.is_joined() { DETAIL_AT_AN_END * column.radius } else { 0.0 };
    gaps.chain(hole).chain(blind_end).fold(landing.clearance.max(least), f64::min)
}

/// Towards those ends of a slab whose details are small.
fn crowding(slab: &Slab, details: [f64; 2]) -> Crowding {
    Crowding(details.map(|detail| detail < CROWDED * slab.thickness))
}

impl Setting<'_> {
    /// The patch that a column's front (0) or back (1) points at, if that end is blind.
    pub(super) fn patch_facing(
        &self,
        column: &Column,
        side: usize,
        slabs: &[Slab],
    ) -> Option<FacedPatch<'_>> {
        let landing = column.landings[side * column.slabs.len()];
        let slab = slabs[[column.slabs.start, column.slabs.end - 1][side]];
        let plane = match side {
            0 => self.planes.iter().rfind(|plane| plane.item < slab.item),
            _ => self.planes.iter().find(|plane| plane.item > slab.item),
        };
        let plane = plane.filter(|plane| {
            landing.contact == Contact::Nothing && !plane.sheet.apertures && self.is_meshed(plane)
        })?;
        let artwork = plane.sheet.artwork(&self.stack.lattice, &[]).ok()?;
        artwork.holder(column.center)?;
        let (to_edge, _) = artwork.nearest_edge(column.center, false);
        let clearance = to_edge - column.radius;
        (clearance > 0.1 * column.radius).then_some(FacedPatch { plane: *plane, clearance })
    }

    /// Each via as a point that a sheet's polynomials must resolve. Where it has functions of its own on the sheet, what
    /// they leave is as smooth as if it lay as deep as the nearest edge is far.
    pub(in crate::discretize) fn vias_facing(
        &self,
        plane: &Plane<'_>,
        columns: &[Column],
    ) -> Vec<FacingPoint> {
        let slabs = self.stack.slabs();
        let depth = |column: &Column| {
            if let Some(landing) = column.landings.iter().find(|landing| landing.item == Some(plane.item)) {
                return Some(column.radius + via_orders::landed() * landing.clearance);
            }
            let first = slabs[column.slabs.start];
            let last = slabs[column.slabs.end - 1];
            let side = usize::from(plane.item > first.item);
            let beyond = if side == 0 { first.z - plane.z } else { plane.z - last.z - last.thickness };
            let faced =
                self.patch_facing(column, side, &slabs).filter(|patch| patch.plane.item == plane.item);
            let clearance = faced.map_or(0.0, |patch| patch.clearance);
            let is_blind = column.landings[side * column.slabs.len()].contact == Contact::Nothing;
            is_blind.then_some(beyond + 0.5 * (column.radius + via_orders::landed() * clearance))
        };
        let points = columns
            .iter()
            .filter_map(|column| Some(FacingPoint { at: column.center, depth: depth(column)? }));
        points.filter(|point| point.depth.is_finite()).collect()
    }

    /// The highest wavenumber in a slab.
    fn wavenumber(&self, slab: &Slab) -> f64 {
        let in_slab = |line: &Line| line.k0 * line.beside(slab.nodes[0])[1].index().norm();
        self.lines.iter().map(in_slab).fold(0.0, f64::max)
    }

    /// The charges along a slab, for details of these sizes at its ends.
    fn order_along(&self, slab: &Slab, details: [f64; 2]) -> usize {
        let crowded_ends = crowding(slab, details).ends() as f64;
        let phase = self.wavenumber(slab) * slab.thickness;
        let for_phase = 0.5 * via_orders::per_phase() * phase * (1.0 + 0.25 * crowded_ends);
        let sharpness: f64 =
            details.iter().map(|detail| (slab.thickness / detail).clamp(1.0, 1e4).powf(0.25) - 1.0).sum();
        let at_level_zero =
            0.5 + crowded_ends + for_phase + via_orders::at_an_end() * sharpness / crowded_ends.max(1.0);
        at_level_zero.min(1e4).ceil() as usize + PER_LEVEL * self.plan.level
    }

    /// The functions along z in one slab, which all its vias share.
    pub(super) fn slab_basis(
        &self,
        index: usize,
        slabs: &[Slab],
        columns: &[Column],
    ) -> Result<Arc<SlabBasis>> {
        let slab = &slabs[index];
        let details = [0, 1].map(|side| {
            let within = columns.iter().filter(|column| column.slabs.contains(&index));
            within
                .map(|column| detail(column, index + side - column.slabs.start, slabs))
                .fold(f64::MAX, f64::min)
        });
        let phase = self.wavenumber(slab) * slab.thickness;
        let order = self.order_along(slab, details);
        check_memory(24.0 * (order as f64).powi(4), 0.1 * self.plan.memory, || {
            format!("the {order} currents along the vias of item {}", slab.item)
        })?;
        let modes = MODES_PER_CHARGE * order + FURTHER_MODES + phase as usize;
        let (crowding, order, modes) = self.chooser.choose((crowding(slab, details), order, modes))?;
        self.cache.get((slab.thickness, crowding, order, modes), |_| {
            let bytes = 16.0 * (modes * order * order) as f64;
            Ok((SlabBasis::new(slab.thickness, crowding, order, modes)?, bytes))
        })
    }

    pub(super) fn surroundings(&self, column: &Column, columns: &[Column], slabs: &[Slab]) -> Surroundings {
        let width = |column: &Column| column.outer_radius.unwrap_or(column.radius);
        let wavenumbers = slabs[column.slabs.clone()].iter().map(|slab| self.wavenumber(slab));
        let wavenumber = wavenumbers.fold(self.plan.port_limit, f64::max);
        let ratio_in_a_wave = (0.5 * wavenumber * width(column)).min(0.9);
        let mut ratio = ratio_in_a_wave;
        let mut room = f64::MAX;
        let is_beside =
            |other: &&Column| other.slabs.start <= column.slabs.end && other.slabs.end >= column.slabs.start;
        for other in columns.iter().filter(is_beside) {
            let distance = self.stack.spacing(column.center, other.center, std::ptr::eq(column, other));
            let widths = width(column) + width(other);
            if distance > widths {
                ratio = ratio.max((-(distance / widths).acosh()).exp());
                room = room.min(distance - column.radius - other.radius);
            }
        }
        let by_edges = |is_joined: bool| {
            let landings = column.landings.iter().filter(|landing| !landing.is_concentric);
            let landings = landings.filter(move |landing| landing.contact.is_joined() == is_joined);
            landings.map(|landing| column.radius / (column.radius + 2.0 * landing.clearance))
        };
        Surroundings {
            ratio: by_edges(false).fold(ratio, f64::max),
            ratio_at_joints: by_edges(true).fold(0.0, f64::max).min(via_orders::slowest_at_joints()),
            ratio_in_a_wave,
            room,
        }
    }

    /// The widths of the clouds on a patch, which lie within `room` of the via's wall. The patch's own polynomials have
    /// `resolved` this length there.
    pub(super) fn cloud_widths(&self, column: &Column, room: f64, resolved: f64, digits: f64) -> Vec<f64> {
        if room < NARROWEST_ROOM * column.radius {
            return Vec::new();
        }
        let within_room = 0.5 * room / (LN_10 * (digits - 1.5).max(1.5)).sqrt();
        let widest = within_room.min(via_orders::widest_cloud() * resolved);
        let narrowing = via_orders::narrowing();
        let further =
            (widest / (via_orders::narrowest_cloud() * column.radius)).log(narrowing).max(0.0).round()
                as usize;
        (0..=further + self.plan.level.min(4)).map(|step| widest / narrowing.powi(step as i32)).collect()
    }

    /// The counts of each azimuthal order.
    pub(super) fn via_counts(
        &self,
        column: &Column,
        slabs: &[ViaSlab],
        around: &Surroundings,
        digits: f64,
    ) -> Vec<Counts> {
        let places: Vec<Slab> = slabs.iter().map(|slab| slab.place).collect();
        // A column without the details for which its slab is crowded needs only one more polynomial for each crowded end.
        let along = |(index, slab): (usize, &ViaSlab)| {
            let details = [index, index + 1].map(|landing| detail(column, landing, &places));
            let for_others = slab.basis.crowding.ends() - crowding(&slab.place, details).ends();
            (self.order_along(&slab.place, details) + for_others).min(slab.basis.order)
        };
        let orders: Vec<usize> = slabs[column.slabs.clone()].iter().enumerate().map(along).collect();
        let level = self.plan.level;
        let order_for = |ratio: f64, digits: f64| (0.5 * LN_10 * digits / -ratio.ln()).floor();
        // What an order scatters of the wave itself is not in the estimate, so no digits are spared there.
        let in_a_wave = order_for(around.ratio_in_a_wave, digits);
        let digits = digits - via_orders::spared_digits() * self.when_rough(via_orders::spared_when_rough());
        let at_joints = order_for(around.ratio_at_joints, digits - via_orders::spared_at_joints());
        let needed = order_for(around.ratio, digits).max(in_a_wave).max(at_joints).max(1.0);
        let highest = (needed as usize).min(MOST_AROUND * (level + 1));
        let of_order = |q: usize| {
            // High orders are weak, and need less detail.
            let share = 1.0 - q as f64 / (highest as f64 + 2.0);
            let tapered = |whole: usize, added_by_level: usize| {
                let fine = ((share * whole as f64).round() as usize).max(1);
                Count { fine, coarse: fine.saturating_sub(added_by_level).max(1) }
            };
            Counts {
                slabs: orders.iter().map(|&order| tapered(order, PER_LEVEL)).collect(),
                cap: tapered(1 + level + level / 2, 1 + level / 3),
                clouds: if q < 2 { usize::MAX } else { 1 },
                modes: if q < 2 { 1 + level.min(MOST_MODES) } else { 1 },
                bands: (BANDS + level / 3).min(MOST_BANDS).saturating_sub(q).max(1),
            }
        };
        (0..=highest).map(of_order).collect()
    }
}
