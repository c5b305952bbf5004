//! The field at any points: they are sorted by depth, and each depth is summed at once.

use super::holes::from_face;
use super::near::NearSum;
use super::section::Section;
use super::strata::{Filling, Side};
use super::vias::{Level, ViaSource};
use super::waves::{Depth, Quantity};
use super::{Solution, Vector, add};
use crate::basis::Role;
use crate::math::{C64, ETA0, ONE, Vec2, ZERO};
use crate::media::Medium;
use crate::structure::{Item, Sheet};
use crate::{Monitor, Result};

/// So many points of one depth go to a thread at a time.
const BATCH: usize = 10_000;
/// The smoothed field is that of the harmonics whose window has this range, as a share of the cell's size.
const SMOOTHED_RANGE: f64 = 0.125;
/// It is sampled at so many points along each lattice vector, and at depths this many radians apart.
const SAMPLES: u32 = 20;
const SAMPLED_PHASE: f64 = 1.0;

/// A point of the field.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spot {
    pub at: Vec2,
    pub z: f64,
    pub side: Side,
}

/// Some points at one depth of a layer or a half-space.
struct Group {
    stratum: usize,
    z: f64,
    /// The place of each in the caller's list.
    places: Vec<usize>,
    points: Vec<Vec2>,
}

/// The points of a list, each with its stratum, in groups.
fn grouped(spots: &[(usize, Spot)]) -> Vec<Group> {
    let mut sorted: Vec<usize> = (0..spots.len()).collect();
    let key = |&index: &usize| (spots[index].0, spots[index].1.z.to_bits());
    sorted.sort_by_key(key);
    let group = |places: &[usize]| Group {
        stratum: spots[places[0]].0,
        z: spots[places[0]].1.z,
        places: places.to_vec(),
        points: places.iter().map(|&index| spots[index].1.at).collect(),
    };
    sorted.chunk_by(|a, b| key(a) == key(b)).flat_map(|same| same.chunks(BATCH)).map(group).collect()
}

impl Section {
    fn sheet(&self, item: usize) -> Option<&Sheet> {
        if let Some(Item::Sheet(sheet)) = self.stack.items.get(item) { Some(sheet) } else { None }
    }

    /// Whether a point lies on the metal of the patterned sheet that is one of its items.
    pub fn is_metal(&self, item: usize, point: Vec2) -> bool {
        let sources = self.sheets().iter().find(|sheet| sheet.item == item && sheet.role == Role::Sheet);
        self.sheet(item)
            .zip(sources)
            .is_some_and(|(sheet, sources)| sources.covers(self, point) != sheet.apertures)
    }
}

impl Solution {
    fn depths<'a>(&'a self, stratum: usize, z: f64) -> impl Iterator<Item = Depth<'a>> {
        let shares = match &self.strata.all[stratum].filling {
            Filling::Medium(_, shares) => &shares[..],
            Filling::Sheet { .. } | Filling::Metal => &[],
        };
        shares.iter().map(move |share| Depth { z, share })
    }

    /// The field at some points, each with its stratum. It is zero in any stratum that is no layer or half-space.
    fn in_media(
        &self,
        quantity: Quantity,
        spots: &[(usize, Spot)],
        monitor: &Monitor,
    ) -> Result<Vec<Vector>> {
        let groups = grouped(spots);
        // Each near sum is built before the threads start, since it uses them itself.
        for depth in groups.iter().flat_map(|group| self.depths(group.stratum, group.z)) {
            monitor.check()?;
            self.sections[depth.share.section].near()?;
        }
        let mut fields = monitor.map(&groups, |group| {
            let mut fields = vec![[ZERO; 3]; group.points.len()];
            for depth in self.depths(group.stratum, group.z) {
                let section = &self.sections[depth.share.section];
                let near = section.near()?.at(section, depth, quantity, &group.points);
                fields.iter_mut().zip(near).for_each(|(field, near)| add(field, near, ONE));
                section.add_tail(depth, quantity, &group.points, &mut fields);
                if quantity == Quantity::Electric {
                    section.add_walls_of_inclusions(depth, &group.points, &mut fields);
                }
            }
            Ok(fields)
        })?;
        for (index, section) in self.sections.iter().enumerate() {
            let mut levels = Vec::new();
            for (group, fields) in groups.iter().zip(&mut fields) {
                let depth = self.depths(group.stratum, group.z).find(|depth| depth.share.section == index);
                levels.extend(depth.map(|depth| Level { depth, points: &group.points, fields }));
            }
            ViaSource::all(section).try_for_each(|via| via.add_tail(quantity, &mut levels, monitor))?;
        }
        let mut out = vec![[ZERO; 3]; spots.len()];
        for (group, fields) in groups.iter().zip(fields) {
            group.places.iter().zip(fields).for_each(|(&place, field)| out[place] = field);
        }
        Ok(out)
    }

    /// The field at a point between the faces of thick metal, from the fields just outside them.
    fn in_thick_sheet(
        &self,
        quantity: Quantity,
        stratum: usize,
        spot: Spot,
        outside: [Vector; 2],
    ) -> Result<Vector> {
        let Filling::Sheet { section, item } = self.strata.all[stratum].filling else { return Ok([ZERO; 3]) };
        let section = &self.sections[section];
        let Some(sheet) = section.sheet(item).filter(|_| !section.is_metal(item, spot.at)) else {
            return Ok([ZERO; 3]);
        };
        let fill = sheet.fill().at(section.probed.line.frequency)?;
        let depth = (spot.z - section.faces[item]).clamp(0.0, sheet.thickness);
        let mut holes = section.holes()?.iter().filter(|hole| hole.item == item);
        let modes = holes.find_map(|hole| Some((hole.at(section, quantity, spot.at, depth)?, hole.decay)));
        // Without modes the decay is nothing, which makes the weights of the faces linear.
        let ([on_front, mut field, on_back], decay) =
            modes.unwrap_or(([[ZERO; 3]; 3], 1e-4 / sheet.thickness));
        let faces = [(stratum - 1, depth, on_front), (stratum + 1, sheet.thickness - depth, on_back)];
        for ((beside, distance, of_modes), [x, y, z]) in faces.into_iter().zip(outside) {
            let Filling::Medium(medium, _) = self.strata.all[beside].filling else { continue };
            // D and B along z are continuous.
            let constant =
                |medium: Medium| if quantity == Quantity::Electric { medium.eps_z } else { medium.mu };
            let weight = from_face(decay.into(), distance, sheet.thickness)[0];
            add(&mut field, [x, y, z * constant(medium) / constant(fill)], weight);
            add(&mut field, of_modes, -weight);
        }
        Ok(field)
    }

    /// Sets what metal holds at zero: the field within a via, and on perfect metal the tangential E and the normal H.
    fn impose_metal(&self, quantity: Quantity, spots: &[Spot], fields: &mut [Vector]) {
        let slack = self.strata.slack;
        let vanishing = if quantity == Quantity::Electric { 0..2 } else { 2..3 };
        for section in &self.sections {
            for item in (0..section.stack.items.len())
                .filter(|&item| section.sheet(item).is_some_and(|sheet| sheet.metal.is_none()))
            {
                let is_on_face =
                    |z: f64| section.faces[item..item + 2].iter().any(|face| (z - face).abs() <= slack);
                for (spot, field) in spots.iter().zip(&mut *fields) {
                    if is_on_face(spot.z) && section.is_metal(item, spot.at) {
                        field[vanishing.clone()].fill(ZERO);
                    }
                }
            }
            for via in ViaSource::all(section) {
                for (spot, field) in spots.iter().zip(&mut *fields) {
                    let z = if spot.side == Side::Front { spot.z } else { spot.z + 2.0 * slack };
                    if via.contains(spot.at, z, slack) {
                        *field = [ZERO; 3];
                    }
                }
            }
        }
    }

    /// E, or η₀ H, at some points.
    pub fn field(&self, quantity: Quantity, spots: &[Spot], monitor: &Monitor) -> Result<Vec<Vector>> {
        let mut placed: Vec<(usize, Spot)> =
            spots.iter().map(|&spot| (self.strata.at(spot.z, spot.side), spot)).collect();
        let is_thick =
            |&index: &usize| matches!(self.strata.all[placed[index].0].filling, Filling::Sheet { .. });
        let in_thick_sheets: Vec<usize> = (0..spots.len()).filter(is_thick).collect();
        for &index in &in_thick_sheets {
            let (stratum, spot) = placed[index];
            let [front, back] = self.strata.all[stratum].z;
            placed
                .extend([(stratum - 1, Spot { z: front, ..spot }), (stratum + 1, Spot { z: back, ..spot })]);
        }
        let mut fields = self.in_media(quantity, &placed, monitor)?;
        let outside = fields.split_off(spots.len());
        for (&index, outside) in in_thick_sheets.iter().zip(outside.as_chunks().0) {
            monitor.check()?;
            fields[index] = self.in_thick_sheet(quantity, placed[index].0, spots[index], *outside)?;
        }
        self.impose_metal(quantity, spots, &mut fields);
        Ok(fields)
    }

    /// The current of a sheet or a ground plane in A/m, ẑ × (H behind − H in front). It is zero off the metal.
    pub fn sheet_current(&self, item: usize, points: &[Vec2], monitor: &Monitor) -> Result<Vec<[C64; 2]>> {
        let section =
            self.sections.iter().rfind(|section| section.start.item <= item).expect("the first starts at 0");
        let item = item - section.start.item;
        let on_face = |side: Side, z: f64| {
            let step = if side == Side::Front { -2.0 } else { 2.0 } * self.strata.slack;
            let stratum = self.strata.at(z + step, side);
            let spots: Vec<(usize, Spot)> =
                points.iter().map(|&at| (stratum, Spot { at, z, side })).collect();
            self.in_media(Quantity::Magnetic, &spots, monitor)
        };
        let front = on_face(Side::Front, section.faces[item])?;
        let back = on_face(Side::Back, section.faces[item + 1])?;
        let current = |((&point, front), back): ((&Vec2, Vector), Vector)| {
            let is_metal = section.sheet(item).is_none() || section.is_metal(item, point);
            [front[1] - back[1], back[0] - front[0]].map(|step| step * f64::from(is_metal) / ETA0)
        };
        Ok(points.iter().zip(front).zip(back).map(current).collect())
    }

    /// The current along +z of the via that holds a point, in amperes. None if there is none.
    pub fn via_current(&self, point: Vec2, z: f64) -> Option<C64> {
        self.sections.iter().flat_map(ViaSource::all).find_map(|via| {
            let (_, phase) = via.copies(point, via.radii()[0] * (1.0 + 1e-9)).next()?;
            Some(via.current(z, self.strata.slack)? * phase)
        })
    }

    /// The depths at which the field is sampled: both faces of each stratum, and enough between them to follow a wave.
    pub(super) fn sampled_depths(&self) -> Vec<(usize, f64)> {
        let k0 = self.sections[0].probed.line.k0;
        let mut depths = Vec::new();
        for (index, stratum) in self.strata.all.iter().enumerate() {
            let Filling::Medium(medium, _) = &stratum.filling else { continue };
            let [front, back] = stratum.z;
            // A standing wave in front has its first peak within half a wavelength.
            let wavenumber = k0 * medium.wave_index().max(1.0);
            let front = if front.is_finite() { front } else { back - std::f64::consts::PI / wavenumber };
            let back = if back.is_finite() { back } else { front };
            let steps = (wavenumber * (back - front) / SAMPLED_PHASE).ceil().min(20.0);
            depths.extend(
                (0..=steps as u32)
                    .map(|step| (index, front + (back - front) * f64::from(step) / steps.max(1.0))),
            );
        }
        depths
    }

    /// The points of the cell at which the field is sampled. They keep off its mirror planes.
    pub(super) fn sampled_points(&self) -> Vec<Vec2> {
        let [first, second] = [(1, 0), (0, 1)].map(|site| self.lattice().site(site));
        let count =
            if self.sections.iter().any(|section| section.currents.orders.len() > 1) { SAMPLES } else { 1 };
        let share = |index: u32| (f64::from(index) + 0.3) / f64::from(count) - 0.5;
        (0..count * count).map(|index| first * share(index % count) + second * share(index / count)).collect()
    }

    /// E and η₀ H throughout the cell, smoothed over about a twentieth of it.
    pub fn smoothed_samples(&self) -> Result<[Vec<Vector>; 2]> {
        let near = |section: &Section| {
            NearSum::new(section, &Section::window_for(&section.stack, &section.currents, SMOOTHED_RANGE))
        };
        let sums: Vec<NearSum> = self.sections.iter().map(near).collect::<Result<_>>()?;
        let points = self.sampled_points();
        Ok([Quantity::Electric, Quantity::Magnetic].map(|quantity| {
            let at_depth = |(stratum, z): (usize, f64)| {
                let mut fields = vec![[ZERO; 3]; points.len()];
                for depth in self.depths(stratum, z) {
                    let section = depth.share.section;
                    let parts = sums[section].at(&self.sections[section], depth, quantity, &points);
                    fields.iter_mut().zip(parts).for_each(|(field, part)| add(field, part, ONE));
                }
                fields
            };
            self.sampled_depths().into_iter().flat_map(at_depth).collect()
        }))
    }
}
