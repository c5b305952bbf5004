//! The vias of a stack as columns through its layers, and what each meets on its way.
//!
//! This is the one place that decides what a via is joined to. Everything else reads its [`Column`]s.

use std::ops::Range;

use super::load::LoadPlace;
use super::{Item, Layer, Slab, Stack, Via};
use crate::error::{require, show};
use crate::geometry::artwork::Artwork;
use crate::geometry::segment::place;
use crate::geometry::{Outline, Shape, TOUCHING};
use crate::math::Vec2;
use crate::media::Conductor;
use crate::{Error, Result};

/// A via keeps this share of its radius from other vias.
const LEAST_CLEARANCE: f64 = 5e-3;
/// No aperture comes closer to a probe's axis than this multiple of the radius of its hole.
const CLEAR_OF_A_HOLE: f64 = 1.1;
/// Its radius is at least this share of the cell and of its layer's thickness.
const THINNEST: f64 = 1e-5;

/// What a via meets at a face of a slab.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contact {
    /// No metal, so that it runs on or ends blind.
    Nothing,
    /// A hole in an aperture sheet. The via is not joined to the sheet, but its cross-section there is solved as an
    /// island of that sheet's metal.
    Antipad,
    /// Metal that the layers' transmission line carries: the ground, a uniform sheet, or an aperture sheet's metal.
    Plane,
    /// The metal of a sheet of patches.
    Patch,
}

impl Contact {
    /// Whether current can leave the via there for other metal.
    pub fn is_joined(self) -> bool {
        matches!(self, Self::Plane | Self::Patch)
    }
}

/// A face of a slab on a via's way.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Landing {
    pub contact: Contact,
    /// The sheet or ground plane at that face, if there is one.
    pub item: Option<usize>,
    /// The distance from the via's wall to the nearest edge of that sheet. It is small but not zero where the two touch.
    pub clearance: f64,
    /// Whether that edge is a circle about the via's axis.
    pub is_concentric: bool,
}

impl Landing {
    const EMPTY: Self =
        Self { contact: Contact::Nothing, item: None, clearance: f64::INFINITY, is_concentric: false };
}

/// A load in a column.
pub(crate) struct ColumnLoad {
    pub place: LoadPlace,
    /// The slabs that its gap spans, among [`Stack::slabs`]. A coaxial probe has none.
    pub gap: Range<usize>,
}

/// Equal vias in a row of layers.
pub(crate) struct Column {
    pub radius: f64,
    pub center: Vec2,
    /// Among [`Stack::slabs`]. There is a landing before each, and one after the last.
    pub slabs: Range<usize>,
    pub landings: Vec<Landing>,
    pub loads: Vec<ColumnLoad>,
    /// The radius of the hole in the ground, if it is the pin of a coaxial line.
    pub outer_radius: Option<f64>,
}

/// Finds what vias meet. It draws each sheet once, when the first via reaches it.
struct Survey<'a> {
    stack: &'a Stack,
    artworks: Vec<Option<Artwork>>,
}

impl<'a> Survey<'a> {
    fn new(stack: &'a Stack) -> Self {
        Self { stack, artworks: vec![None; stack.items.len()] }
    }

    /// What a via meets in an item beside its layer.
    fn landing(&mut self, via: &Via, item: usize) -> Result<Landing> {
        let sheet = match self.stack.items.get(item) {
            None | Some(Item::Layer(_)) => return Ok(Landing::EMPTY),
            Some(Item::Ground | Item::LossyGround(_) | Item::ImpedanceSheet(_)) => {
                return Ok(Landing { contact: Contact::Plane, item: Some(item), ..Landing::EMPTY });
            }
            Some(Item::Averaged(_)) => {
                return Err(Error::Invalid(format!(
                    "it meets the averaged sheet of item {item}, which has no metal to join; draw that sheet's shapes"
                )));
            }
            Some(Item::Sheet(sheet)) => sheet,
        };
        let artwork = match &mut self.artworks[item] {
            Some(known) => known,
            empty => empty.insert(sheet.artwork(&self.stack.lattice, &[])?),
        };
        let contact = match (sheet.apertures, artwork.holder(via.center).is_some()) {
            (true, true) => Contact::Antipad,
            (true, false) => Contact::Plane,
            (false, true) => Contact::Patch,
            (false, false) => Contact::Nothing,
        };
        // In an antipad the via is a hole in one shape, so it must stay clear of that shape's seams too.
        let (distance, edge) = artwork.nearest_edge(via.center, contact == Contact::Antipad);
        require!(
            contact.is_joined() || distance > (1.0 + TOUCHING) * via.radius,
            "it lies on the line at {} along which two apertures of item {item} meet; draw them as one polygon, or move it \
             {} m from that line",
            place(edge, artwork.cell()),
            show(via.radius)
        );
        let is_that_circle = |shape: &Shape| {
            let lattice = &self.stack.lattice;
            let offset = shape.center - via.center;
            let is_centred = (offset - lattice.site(lattice.nearest_site(offset))).norm() < 1e-3 * via.radius;
            is_centred
                && matches!(shape.outline, Outline::Circle { radius } if (radius - distance).abs() < 1e-2 * via.radius)
        };
        let is_concentric = sheet.apertures && sheet.shapes.iter().any(is_that_circle);
        let clearance = (distance - via.radius).max(TOUCHING * via.radius);
        Ok(Landing { contact, item: Some(item), clearance, is_concentric })
    }

    /// The landings in front of and behind one of a layer's vias. It refuses a via that does not fit.
    fn ends(&mut self, item: usize, layer: &Layer, index: usize) -> Result<[Landing; 2]> {
        let stack = self.stack;
        let via = &layer.vias[index];
        let mut survey = || {
            let front = self.landing(via, item.wrapping_sub(1))?;
            let back = self.landing(via, item + 1)?;
            if !back.contact.is_joined() {
                stack.check_open_end(via, item)?;
            }
            stack.check_hole(via, item, back)?;
            Ok([front, back])
        };
        survey().map_err(|error: Error| stack.at_via(error, item, index, via))
    }
}

/// The last of a layer's `slabs` that the gap of a via's load spans.
fn gap_slabs(via: &Via, layer: &Layer, all: &[Slab], slabs: Range<usize>) -> Range<usize> {
    // Gaps that differ by less than this factor share one cut through the layer.
    let longest = 1.002 * via.gap(layer.thickness).unwrap_or(0.0);
    let fits =
        |first: &usize| all[*first..slabs.end].iter().map(|slab| slab.thickness).sum::<f64>() <= longest;
    slabs.clone().find(fits).unwrap_or(slabs.end)..slabs.end
}

impl Stack {
    /// The layers that have vias, with their places.
    pub(crate) fn via_layers(&self) -> impl Iterator<Item = (usize, &Layer)> {
        self.items.iter().enumerate().filter_map(|(index, item)| match item {
            Item::Layer(layer) if !layer.vias.is_empty() => Some((index, layer)),
            _ => None,
        })
    }

    pub(crate) fn has_vias(&self) -> bool {
        self.via_layers().next().is_some()
    }

    /// The metal of a column in one of its layers, unless that is perfect.
    pub(crate) fn metal_of_via(&self, item: usize, column: &Column) -> Option<&Conductor> {
        let Item::Layer(layer) = &self.items[item] else { return None };
        layer.vias.iter().find(|via| (via.center - column.center).norm() < column.radius)?.metal.as_ref()
    }

    /// Whether no layer has vias or inclusions.
    pub(crate) fn has_uniform_layers(&self) -> bool {
        !self.has_vias() && !self.has_inclusions()
    }

    /// Whether it has shapes, vias or inclusions, so that higher harmonics matter.
    pub(crate) fn is_patterned(&self) -> bool {
        !self.has_uniform_layers() || self.items.iter().any(|item| matches!(item, Item::Sheet(_)))
    }

    /// The vias of the layer that follows an item, directly or behind a sheet.
    fn vias_behind(&self, item: usize) -> &[Via] {
        let layers = self.items[item + 1..].iter().take(2).find(|item| matches!(item, Item::Layer(_)));
        if let Some(Item::Layer(layer)) = layers { &layer.vias } else { &[] }
    }

    /// A via that is listed in several layers with one load has that load once, at its back end. Metal that it joins on
    /// the way ends it, so the vias on either side of that metal each keep their load.
    pub(super) fn merge_repeated_loads(&mut self) {
        let mut survey = Survey::new(self);
        let mut repeated = Vec::new();
        for (item, layer) in self.via_layers() {
            for (index, via) in layer.vias.iter().enumerate().filter(|(_, via)| via.part.is_some()) {
                let is_same = |next: &Via| next.is_in_line_with(via) && next.part == via.part;
                // A via that does not fit is refused later, with its place.
                let mut runs_on =
                    || survey.landing(via, item + 1).is_ok_and(|back| !back.contact.is_joined());
                if self.vias_behind(item).iter().any(is_same) && runs_on() {
                    repeated.push(LoadPlace { item, index });
                }
            }
        }
        for LoadPlace { item, index } in repeated {
            if let Item::Layer(layer) = &mut self.items[item] {
                layer.vias[index].part = None;
                layer.vias[index].outer_radius = None;
            }
        }
    }

    /// The distance from a point to the nearest copy of another. If the two `are_one`, it is that to the next copy.
    pub(crate) fn spacing(&self, from: Vec2, to: Vec2, are_one: bool) -> f64 {
        let lattice = &self.lattice;
        let reach = lattice.site((1, 0)).norm().max(lattice.site((0, 1)).norm());
        let sites = lattice.sites_within(to - from, 1.001 * reach).into_iter();
        let others = sites.filter(|site| !are_one || *site != (0, 0));
        others.map(|site| (to - from + lattice.site(site)).norm()).fold(reach, f64::min)
    }

    /// Refuses a via that does not fit the cell, its layer or the vias before it.
    fn check_via(&self, layer: &Layer, index: usize) -> Result<()> {
        let via = &layer.vias[index];
        let cell = self.lattice.area().sqrt();
        require!(
            (THINNEST * cell.max(layer.thickness)..2.0 * cell).contains(&via.radius)
                && via.center.norm() < 20.0 * cell,
            "its radius is {} m in a layer of {} m, and the cell is {} m across; lengths are in metres, so write 3 * mm \
             for 3 mm",
            show(via.radius),
            show(layer.thickness),
            show(cell)
        );
        for (number, other) in layer.vias[..=index].iter().enumerate() {
            let radii = [via, other].map(|via| via.outer_radius.unwrap_or(via.radius));
            let distance = self.spacing(via.center, other.center, number == index);
            let has_hole = via.outer_radius.or(other.outer_radius).is_some();
            require!(
                distance > (1.0 + LEAST_CLEARANCE) * (radii[0] + radii[1]),
                "it overlaps {}: their centres are {} m apart, and their radii{} are {} and {} m; move them apart or \
                 make them thinner",
                match number == index {
                    true => "its copy in the next cell".into(),
                    false => format!("via {number} at {}", place(other.center, cell)),
                },
                show(distance),
                if has_hole { ", with the holes in the ground," } else { "" },
                show(radii[0]),
                show(radii[1])
            );
        }
        Ok(())
    }

    /// Refuses a probe whose hole does not lie in solid metal, which it meets at the `back` of its layer.
    fn check_hole(&self, via: &Via, item: usize, back: Landing) -> Result<()> {
        let Some(outer_radius) = via.outer_radius else { return Ok(()) };
        let is_solid =
            self.items.get(item + 1).is_some_and(|next| next.is_ground() || matches!(next, Item::Sheet(_)));
        require!(
            is_solid && back.contact == Contact::Plane,
            "it has an outer_radius, but does not end on the ground or on the metal of Apertures; put one of those behind \
             its layer, or leave outer_radius out for a gap feed"
        );
        require!(
            via.radius + back.clearance > CLEAR_OF_A_HOLE * outer_radius,
            "its hole, of the outer_radius {} m, comes within {} m of an aperture of item {}; keep it {} m clear",
            show(outer_radius),
            show(via.radius + back.clearance - outer_radius),
            item + 1,
            show((CLEAR_OF_A_HOLE - 1.0) * outer_radius)
        );
        require!(
            !self.vias_behind(item).iter().any(|next| next.is_in_line_with(via)),
            "its coaxial line leaves through item {}, but an equal via runs on behind that; leave that one out, or make it \
             as wide as the line's shield",
            item + 1
        );
        Ok(())
    }

    /// Refuses a via that ends against an unequal one of the next layer, with no metal between them.
    fn check_open_end(&self, via: &Via, item: usize) -> Result<()> {
        for next in self.vias_behind(item).iter().filter(|next| !next.is_in_line_with(via)) {
            require!(
                self.spacing(via.center, next.center, false)
                    > (1.0 + LEAST_CLEARANCE) * (via.radius + next.radius),
                "it overlaps the next layer's via at {}; give both one radius and center, or put a patch between them",
                place(next.center, self.lattice.area().sqrt())
            );
        }
        Ok(())
    }

    /// All columns, by their first layers. It refuses vias whose ends do not fit what they meet.
    pub(crate) fn columns(&self) -> Result<Vec<Column>> {
        let all_slabs = self.slabs();
        let mut survey = Survey::new(self);
        let mut columns = Vec::<Column>::new();
        // The columns that run on into the layer at hand, each with its via in the layer before.
        let mut running_on = Vec::<(usize, &Via)>::new();
        for (item, layer) in self.via_layers() {
            let slabs = all_slabs.partition_point(|slab| slab.item < item)
                ..all_slabs.partition_point(|slab| slab.item <= item);
            let arriving = std::mem::take(&mut running_on);
            for (index, via) in layer.vias.iter().enumerate() {
                let [front, back] = survey.ends(item, layer, index)?;
                let continued = arriving.iter().find(|(_, before)| before.is_in_line_with(via));
                let number = continued.map_or(columns.len(), |(number, _)| *number);
                if continued.is_none() {
                    columns.push(Column {
                        radius: via.radius,
                        center: via.center,
                        slabs: slabs.start..slabs.start,
                        landings: vec![front],
                        loads: Vec::new(),
                        outer_radius: None,
                    });
                }
                let column = &mut columns[number];
                column.landings.extend(std::iter::repeat_n(Landing::EMPTY, slabs.len() - 1).chain([back]));
                column.slabs.end = slabs.end;
                column.outer_radius = via.outer_radius;
                if via.part.is_some() {
                    let gap = gap_slabs(via, layer, &all_slabs, slabs.clone());
                    column.loads.push(ColumnLoad { place: LoadPlace { item, index }, gap });
                }
                if self.vias_behind(item).iter().any(|next| next.is_in_line_with(via)) {
                    running_on.push((number, via));
                }
            }
        }
        Ok(columns)
    }

    /// Says at which via bad input was found.
    fn at_via(&self, error: Error, item: usize, index: usize, via: &Via) -> Error {
        error
            .within(&format!("item {item}, via {index} at {}", place(via.center, self.lattice.area().sqrt())))
    }

    /// Refuses vias that do not fit the cell or each other, or lie beside what they cannot be solved with.
    pub(super) fn check_vias(&self) -> Result<()> {
        for (item, layer) in self.via_layers() {
            require!(
                !self.is_mixed(),
                "item {item} has vias, but the sheets' lattices share no small cell; choose periods in a simple ratio"
            );
            for (index, via) in layer.vias.iter().enumerate() {
                self.check_via(layer, index).map_err(|error| self.at_via(error, item, index, via))?;
            }
        }
        Ok(())
    }
}
