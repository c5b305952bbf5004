//! The vias of a stack as columns through its layers, and what each meets on its way.

use std::ops::Range;

use super::{Item, Layer, Sheet, Stack, Via};
use crate::error::{require, show};
use crate::geometry::artwork::Artwork;
use crate::geometry::segment::place;
use crate::math::Vec2;
use crate::{Error, Result};

/// A via keeps this share of its radius from other vias and from the edges of metal.
const CLEAR: f64 = 5e-3;
/// Its radius is at least this share of the cell and of its layer's thickness.
const THINNEST: f64 = 1e-5;

/// What a via meets at the face of a slab.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contact {
    /// No metal, so that it runs on or ends blind.
    Nothing,
    /// Metal that the line itself carries: the ground, a uniform sheet, or the metal of an aperture sheet. Within an
    /// aperture, the via's own cross-section is that metal.
    Plane,
    Patch,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Landing {
    pub contact: Contact,
    /// The patterned sheet there, and the distance from the via's wall to its nearest edge.
    pub item: Option<usize>,
    pub clearance: f64,
}

/// Equal vias in a row of layers.
pub(crate) struct Column {
    pub radius: f64,
    pub center: Vec2,
    /// Among [`Stack::slabs`]. There is a landing before each, and one after the last.
    pub slabs: Range<usize>,
    pub landings: Vec<Landing>,
    /// Each load's item and place in that layer, and the slabs of its gap. A probe has none.
    pub loads: Vec<((usize, usize), Range<usize>)>,
    pub outer_radius: Option<f64>,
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

    /// Whether it has shapes or vias, so that higher harmonics matter.
    pub(crate) fn is_patterned(&self) -> bool {
        self.has_vias() || self.items.iter().any(|item| matches!(item, Item::Sheet(_)))
    }

    /// The vias of the layer that follows an item, directly or behind a sheet.
    fn vias_behind(&self, item: usize) -> &[Via] {
        let layers = self.items[item + 1..].iter().take(2).find(|item| matches!(item, Item::Layer(_)));
        if let Some(Item::Layer(layer)) = layers { &layer.vias } else { &[] }
    }

    /// A via that is listed in several layers has its load once, at its back end.
    pub(super) fn join_via_loads(&mut self) {
        for item in self.via_layers().map(|layer| layer.0).collect::<Vec<_>>() {
            let behind = self.vias_behind(item).to_vec();
            let Item::Layer(layer) = &mut self.items[item] else { continue };
            for via in &mut layer.vias {
                if behind.iter().any(|next| next.is_in_line_with(via) && next.part == via.part) {
                    (via.part, via.outer_radius) = (None, None);
                }
            }
        }
    }

    /// The distance from a point to the nearest copy of another. A point's distance to itself leaves out itself.
    pub(crate) fn spacing(&self, from: Vec2, to: Vec2, is_own: bool) -> f64 {
        let (lattice, reach) =
            (&self.lattice, self.lattice.site((1, 0)).norm().max(self.lattice.site((0, 1)).norm()));
        let sites = lattice
            .sites_within(to - from, 1.001 * reach)
            .into_iter()
            .filter(|site| !is_own || *site != (0, 0));
        sites.map(|site| (to - from + lattice.site(site)).norm()).fold(reach, f64::min)
    }

    /// What a via meets in an item beside its layer. `artworks` has the drawing of each sheet that was met so far.
    fn landing(&self, via: &Via, item: usize, artworks: &mut [Option<Artwork>]) -> Result<Landing> {
        let plain = |contact| Ok(Landing { contact, item: None, clearance: f64::INFINITY });
        let sheet = match self.items.get(item) {
            None | Some(Item::Layer(_)) => return plain(Contact::Nothing),
            Some(Item::Ground | Item::LossyGround(_) | Item::ImpedanceSheet(_)) => {
                return plain(Contact::Plane);
            }
            Some(Item::Averaged(_)) => {
                let text = format!(
                    "it meets the averaged sheet of item {item}, which has no metal to join; draw that sheet's shapes"
                );
                return Err(Error::Invalid(text));
            }
            Some(Item::Sheet(sheet)) => sheet,
        };
        let artwork = match &mut artworks[item] {
            Some(known) => known,
            empty => empty.insert(sheet.artwork(&self.lattice, &[])?),
        };
        let (inside, at) = (artwork.holder(via.center), |p: Vec2| place(p, artwork.cell()));
        // Within an aperture the via is a hole in one shape, so it must stay clear of the seams too.
        let (distance, edge) = artwork.nearest_edge(via.center, sheet.apertures && inside.is_some());
        require!(
            distance > (1.0 + CLEAR) * via.radius,
            "it overlaps an edge of item {item} at {}, which is {} m from its centre; move it onto the metal or clear of \
             it, or make its radius of {} m smaller",
            at(edge),
            show(distance),
            show(via.radius)
        );
        let contact = match (sheet.apertures, inside) {
            (true, _) => Contact::Plane,
            (false, Some(_)) => Contact::Patch,
            (false, None) => Contact::Nothing,
        };
        Ok(Landing { contact, item: Some(item), clearance: distance - via.radius })
    }

    /// Refuses a via that does not fit the cell, its layer or the vias before it.
    fn check_via(&self, item: usize, layer: &Layer, index: usize) -> Result<()> {
        let (via, cell) = (&layer.vias[index], self.lattice.area().sqrt());
        require!(
            (THINNEST * cell.max(layer.thickness)..2.0 * cell).contains(&via.radius)
                && via.center.norm() < 20.0 * cell,
            "its radius is {} m in a layer of {} m, and the cell is {} m across; lengths are in metres, so write 3 * mm \
             for 3 mm",
            show(via.radius),
            show(layer.thickness),
            show(cell)
        );
        let is_on_ground = self.items.get(item + 1).is_some_and(Item::is_ground);
        require!(
            via.outer_radius.is_none() || is_on_ground,
            "it has an outer_radius, but does not end on the ground; put a Ground behind its layer, or leave outer_radius \
             out for a gap feed"
        );
        for (number, other) in layer.vias[..=index].iter().enumerate() {
            let widths = [via, other].map(|via| via.outer_radius.unwrap_or(via.radius));
            let distance = self.spacing(via.center, other.center, number == index);
            require!(
                distance > (1.0 + CLEAR) * (widths[0] + widths[1]),
                "it overlaps {}: their centres are {} m apart, and their radii{} are {} and {} m; move them apart or \
                 make them thinner",
                match number == index {
                    true => "its copy in the next cell".into(),
                    false => format!("via {number} at {}", place(other.center, cell)),
                },
                show(distance),
                if via.outer_radius.or(other.outer_radius).is_some() {
                    ", with the holes in the ground,"
                } else {
                    ""
                },
                show(widths[0]),
                show(widths[1])
            );
        }
        Ok(())
    }

    /// Refuses a via that ends against an unequal one of the next layer, with no metal between them.
    fn check_end(&self, via: &Via, item: usize, back: &Landing, artworks: &[Option<Artwork>]) -> Result<()> {
        let is_in_aperture = back.item.and_then(|item| artworks[item].as_ref()?.holder(via.center)).is_some();
        let is_joined = back.contact == Contact::Patch || (back.contact == Contact::Plane && !is_in_aperture);
        for next in self.vias_behind(item).iter().filter(|next| !is_joined && !next.is_in_line_with(via)) {
            require!(
                self.spacing(via.center, next.center, false) > (1.0 + CLEAR) * (via.radius + next.radius),
                "it overlaps the next layer's via at {}; give both one radius and center, or put a patch between them",
                place(next.center, self.lattice.area().sqrt())
            );
        }
        Ok(())
    }

    /// All columns, by their first layers. It refuses vias that overlap each other or the edges of metal.
    pub(crate) fn columns(&self) -> Result<Vec<Column>> {
        let (slabs, mut artworks) = (self.slabs(), vec![None; self.items.len()]);
        // The columns that run on into the layer at hand.
        let (mut columns, mut open) = (Vec::<Column>::new(), Vec::<(usize, &Via)>::new());
        for (item, layer) in self.via_layers() {
            let own = slabs.partition_point(|slab| slab.item < item)
                ..slabs.partition_point(|slab| slab.item <= item);
            let arriving = std::mem::take(&mut open);
            for (index, via) in layer.vias.iter().enumerate() {
                let mut ends = || {
                    self.check_via(item, layer, index)?;
                    let front = self.landing(via, item.wrapping_sub(1), &mut artworks)?;
                    let back = self.landing(via, item + 1, &mut artworks)?;
                    self.check_end(via, item, &back, &artworks).map(|()| (front, back))
                };
                let at = place(via.center, self.lattice.area().sqrt());
                let (front, back) =
                    ends().map_err(|error| error.within(&format!("item {item}, via {index} at {at}")))?;
                let number =
                    arriving.iter().find(|own| own.1.is_in_line_with(via)).map_or(columns.len(), |own| own.0);
                if number == columns.len() {
                    let (&Via { radius, center, .. }, slabs) = (via, own.start..own.start);
                    columns.push(Column {
                        radius,
                        center,
                        slabs,
                        landings: vec![front],
                        loads: Vec::new(),
                        outer_radius: None,
                    });
                }
                let (column, within) = (
                    &mut columns[number],
                    Landing { contact: Contact::Nothing, item: None, clearance: f64::INFINITY },
                );
                column.landings.extend(std::iter::repeat_n(within, own.len() - 1).chain([back]));
                (column.slabs.end, column.outer_radius) = (own.end, via.outer_radius);
                let gap = 1.002 * via.gap(layer.thickness).unwrap_or(0.0);
                let is_in_gap = |first: &usize| {
                    slabs[*first..own.end].iter().map(|slab| slab.thickness).sum::<f64>() <= gap
                };
                let first = own.clone().find(is_in_gap).unwrap_or(own.end);
                column.loads.extend(via.part.as_ref().map(|_| ((item, index), first..own.end)));
                open.extend(
                    self.vias_behind(item)
                        .iter()
                        .any(|next| next.is_in_line_with(via))
                        .then_some((number, via)),
                );
            }
        }
        Ok(columns)
    }

    /// Refuses vias beside what they cannot be solved with.
    pub(super) fn check_vias(&self) -> Result<()> {
        let Some((item, _)) = self.via_layers().next() else { return Ok(()) };
        require!(
            !self.is_mixed(),
            "item {item} has vias, but the sheets' lattices share no small cell; choose periods in a simple ratio"
        );
        let deep =
            self.items.iter().position(|item| matches!(item, Item::Sheet(Sheet { bore: Some(_), .. })));
        require!(
            deep.is_none(),
            "item {item} has vias, which cannot be solved with the shorted guides of item {}; put a layer before the ground",
            deep.unwrap_or(0)
        );
        self.columns().map(drop)
    }
}
