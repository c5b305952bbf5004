//! The ends of vias that touch or cut the edges of a sheet.
//!
//! A via is solid, so its cross-section in the plane of a sheet is metal. Where that meets an edge it becomes part of the sheet's
//! drawing, and the via is joined to the sheet like any that lands on it.

use super::bore::Bore;
use super::load::LoadFootprint;
use super::{Item, Sheet, Stack, Via};
use crate::Result;
use crate::error::{require, show};
use crate::geometry::artwork::Artwork;
use crate::geometry::segment::place;
use crate::geometry::{Disk, Region, SAME, TOUCHING};
use crate::lattice::Lattice;

/// A via that stands beside the metal and touches it overlaps it by at least this share of its radius.
const LEAST_OVERLAP: f64 = 3.0 * TOUCHING;

impl Sheet {
    /// The metal that a via adds to this drawing of the sheet, unless it lies wholly on the metal or clear of it.
    fn end_of(&self, via: &Via, artwork: &Artwork) -> Option<Disk> {
        let (distance, _) = artwork.nearest_edge(via.center, false);
        if distance > (1.0 + TOUCHING) * via.radius {
            return None;
        }
        let center = via.center;
        match artwork.holder(center).is_some() != self.apertures {
            true => (distance < (1.0 - TOUCHING) * via.radius).then_some(Disk { center, radius: via.radius }),
            false => Some(Disk { center, radius: via.radius.max(distance + LEAST_OVERLAP * via.radius) }),
        }
    }

    /// Adds the end of a via to the regions of its shapes. On patches, what it adds may be a further region.
    pub(super) fn add_via_end(&self, end: Disk, regions: &mut Vec<Region>, lattice: &Lattice) -> Result<()> {
        let cell = lattice.area().sqrt();
        let slack = 3.0 * SAME * cell;
        regions.iter_mut().for_each(|region| region.retain(|contour| !end.covers(contour, lattice)));
        let covered = regions.iter().position(Vec::is_empty);
        if self.apertures {
            regions.iter_mut().filter(|region| !region.is_empty()).for_each(|region| {
                *region = end.taken_from(std::mem::take(region), lattice, slack);
            });
        } else {
            let others: Vec<Region> = regions.iter().filter(|region| !region.is_empty()).cloned().collect();
            let artwork = match others.is_empty() {
                true => Artwork { edges: Vec::new(), lattice: *lattice },
                false => Artwork::new(&others, &vec![true; others.len()], lattice)?,
            };
            let added = end.beside(&artwork, slack);
            match covered {
                Some(index) => regions[index] = added,
                None => regions.extend((!added.is_empty()).then_some(added)),
            }
        }
        let vanished = regions.iter().position(Vec::is_empty);
        require!(
            vanished.is_none(),
            "the via at {}, whose radius is {} m, covers all of shape {}; leave that shape out, or make it wider than the via",
            place(end.center, cell),
            show(end.radius),
            vanished.unwrap_or(0)
        );
        Ok(())
    }

    /// Finds the ends of those `vias` that meet its edges.
    fn find_via_ends(&mut self, vias: &[&Via], lattice: &Lattice) -> Result<()> {
        let mut artwork = self.artwork(lattice, &[])?;
        for via in vias {
            let Some(end) = self.end_of(via, &artwork) else { continue };
            let center = place(via.center, artwork.cell());
            require!(
                self.bore != Some(Bore::Shorted),
                "the via at {center} overlaps the edge of a hole that the ground shorts; move it onto the metal"
            );
            let is_in_the_way = |load: &LoadFootprint| load.comes_within(end, lattice);
            let load = self.load_footprints(lattice)?.iter().position(is_in_the_way);
            require!(
                load.is_none(),
                "the via at {center} overlaps an edge at load {}; move one of them along the edge",
                load.unwrap_or(0)
            );
            // Such a hole has no known modes.
            self.bore = None;
            self.via_ends.push(end);
            artwork = self.artwork(lattice, &[])?;
        }
        if self.via_ends.is_empty() { Ok(()) } else { self.check(lattice) }
    }
}

impl Stack {
    /// Gives each sheet the ends of the vias that meet its edges. The vias are known to fit the cell.
    pub(super) fn find_via_ends(&mut self) -> Result<()> {
        for index in 0..self.items.len() {
            let (before, rest) = self.items.split_at_mut(index);
            let [Item::Sheet(sheet), behind @ ..] = rest else { continue };
            let layers = [before.last(), behind.first()].into_iter().flatten();
            let vias: Vec<&Via> = layers
                .flat_map(|item| if let Item::Layer(layer) = item { &layer.vias[..] } else { &[] })
                .collect();
            if !vias.is_empty() {
                sheet
                    .find_via_ends(&vias, &self.lattice)
                    .map_err(|error| error.within(&format!("item {index}")))?;
            }
        }
        Ok(())
    }
}
