//! A stack as the steps and nodes of a transmission line.

use std::collections::BTreeSet;

use super::bore::Bore;
use super::{Item, Layer, Sheet, Stack};
use crate::Result;
use crate::error::require;
use crate::math::{C64, ETA0, ZERO};
use crate::media::{Foil, Line, Plate, Series, Step};

/// A patterned face: a node of the stack's [`Line`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plane<'a> {
    pub sheet: &'a Sheet,
    /// The sheet's place among the stack's items.
    pub item: usize,
    pub node: usize,
    /// The distance from the front face, without the thickness of foils.
    pub z: f64,
}

/// A layer with inclusions, or a part of one with vias. It has a node of its own on each face.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slab {
    pub item: usize,
    pub nodes: [usize; 2],
    /// Of its front face.
    pub z: f64,
    pub thickness: f64,
}

impl Slab {
    /// The distance from a depth to its nearer face; zero within it.
    pub fn distance_to(&self, z: f64) -> f64 {
        (self.z - z).max(z - self.z - self.thickness).max(0.0)
    }
}

impl Stack {
    pub(crate) fn line(&self, frequency: f64) -> Result<Line> {
        let mut steps = Vec::with_capacity(self.items.len());
        let mut ground = C64::default();
        let mut closed = Vec::new();
        let mut inclusions = Vec::new();
        for (index, item) in self.items.iter().enumerate() {
            let is_lid = index == 0 && self.has_lid();
            match item {
                Item::Layer(layer) => {
                    let medium = layer.material.at(frequency)?;
                    for inclusion in &layer.inclusions {
                        inclusions.push(inclusion.eps_at(frequency)?);
                    }
                    let slabs = layer.slabs();
                    require!(
                        slabs.is_empty() || !medium.is_metal(),
                        "a layer with vias or inclusions has eps_r {}, which is a metal; give a dielectric",
                        medium.eps
                    );
                    steps.extend(
                        slabs.is_empty().then_some(Step::Layer { thickness: layer.thickness, medium }),
                    );
                    for thickness in slabs {
                        steps.extend([Step::Source, Step::Layer { thickness, medium }, Step::Source]);
                        closed.push((thickness, medium));
                    }
                    steps.extend(self.has_holes_in_a_sheet(index).then_some(Step::Jump));
                }
                Item::Sheet(sheet) => {
                    sheet.check_fills(frequency)?;
                    let node_step = if sheet.imposes_voltage() { Step::Aperture } else { Step::Source };
                    match sheet.bore {
                        Some(Bore::Through) => steps.extend([node_step, Step::Solid, node_step]),
                        Some(Bore::Endless(_)) if sheet.thickness > 0.0 => {
                            steps.extend([node_step, Step::Solid].repeat(2))
                        }
                        Some(Bore::Endless(_) | Bore::Shorted) => steps.extend([node_step, Step::Solid]),
                        None if sheet.is_foil() => steps.extend([Step::Jump, node_step, Step::Jump]),
                        None => steps.push(node_step),
                    }
                }
                Item::ImpedanceSheet(z) => {
                    steps.push(Step::Shunt(z.impedance_at("impedance", frequency)? / ETA0))
                }
                Item::Averaged(_) => steps.push(Step::Source),
                Item::Ground if is_lid => steps.push(Step::Shunt(ZERO)),
                Item::LossyGround(metal) if is_lid => {
                    let face = Step::Shunt(metal.skin(frequency)?.impedance);
                    steps.extend([face, Step::Solid, face]);
                }
                Item::LossyGround(metal) => ground = metal.skin(frequency)?.impedance,
                Item::Ground => {}
            }
        }
        // The field in a probe's hole is a step in the voltage, just in front of the ground. Such a step also drives
        // every mode of a closed guide.
        steps.extend(
            (self.has_vias_on_ground() || (self.is_grounded() && self.walls()[0])).then_some(Step::Jump),
        );
        let back = (!self.is_grounded()).then(|| self.back.at(frequency)).transpose()?;
        let mut line = Line::new(frequency, self.front.at(frequency)?, steps, back);
        line.ground = ground;
        line.closed = closed;
        line.inclusions = inclusions;
        line.error_of_launches = self.error_of_launches(frequency);
        line.open_circuits = self.open_circuits;
        let mut first_faces = BTreeSet::new();
        for Plane { sheet, node, item, .. } in self.planes() {
            if sheet.metal.is_some() && !sheet.imposes_voltage() {
                line.films.push((node, sheet.film_impedance(frequency)?));
            }
            if sheet.is_foil() {
                let [front, back] = line.beside(node);
                let sizes = [line.k0, sheet.thickness, sheet.width()];
                let media = [front, sheet.fill().at(frequency)?, back];
                line.foils.push(Foil::new((node, sheet.apertures), sizes, media, sheet.faces(frequency)?));
            } else if sheet.bore.is_some() {
                // Both faces of a plate are closed at once, when its first is met.
                if first_faces.insert(item) {
                    line.series.extend(sheet.faces_of_plate(node, &line)?);
                    line.plates.push(Plate {
                        node,
                        fill: sheet.fill().at(frequency)?,
                        wall: sheet.wall_impedance(frequency)?,
                    });
                }
            } else if sheet.imposes_voltage() && sheet.metal.is_some() {
                // The metal of patches is a term of the Galerkin matrix instead.
                line.series.push(Series::film(node, sheet.film_impedance(frequency)?));
            }
        }
        Ok(line)
    }

    /// Whether an item is a layer with probes whose coaxial lines leave through a sheet. The field in their holes is a step in
    /// the voltage, just in front of it.
    fn has_holes_in_a_sheet(&self, item: usize) -> bool {
        matches!(&self.items[item..], [Item::Layer(layer), Item::Sheet(_), ..] if layer.vias.iter().any(|via| via.outer_radius.is_some()))
    }

    pub(crate) fn has_vias_on_ground(&self) -> bool {
        matches!(&self.items[..], [.., Item::Layer(layer), last] if last.is_ground() && !layer.vias.is_empty())
    }

    /// (item, node, z) of each sheet's own node on the line. Guides have one on each face.
    pub(crate) fn nodes(&self) -> Vec<(usize, usize, f64)> {
        self.places().0
    }

    /// The slabs with vias.
    pub(crate) fn slabs(&self) -> Vec<Slab> {
        self.slabs_of(|layer| !layer.vias.is_empty())
    }

    /// The slabs of some of its layers.
    pub(super) fn slabs_of(&self, is_wanted: impl Fn(&Layer) -> bool) -> Vec<Slab> {
        let mut slabs = self.places().1;
        slabs.retain(|slab| matches!(&self.items[slab.item], Item::Layer(layer) if is_wanted(layer)));
        slabs
    }

    fn places(&self) -> (Vec<(usize, usize, f64)>, Vec<Slab>) {
        let mut nodes = Vec::new();
        let mut slabs = Vec::new();
        let mut last = 0;
        let mut z = 0.0;
        for (index, item) in self.items.iter().enumerate() {
            let (offsets, count, depth): (&[usize], _, _) = match item {
                Item::Sheet(sheet) if sheet.is_foil() => (&[2], 3, 0.0),
                Item::Sheet(Sheet { bore: Some(Bore::Shorted), thickness, .. }) => (&[1], 1, *thickness),
                Item::Sheet(sheet) if sheet.thickness > 0.0 => (&[1, 2], 2, sheet.thickness),
                Item::Sheet(_) | Item::Averaged(_) => (&[1], 1, 0.0),
                Item::Layer(layer) if !layer.is_uniform() => {
                    for thickness in layer.slabs() {
                        slabs.push(Slab { item: index, nodes: [last + 1, last + 2], z, thickness });
                        (last, z) = (last + 2, z + thickness);
                    }
                    last += usize::from(self.has_holes_in_a_sheet(index));
                    continue;
                }
                _ => (&[], 0, item.thickness()),
            };
            nodes.extend(offsets.iter().zip([z, z + depth]).map(|(node, z)| (index, last + node, z)));
            (last, z) = (last + count, z + depth);
        }
        (nodes, slabs)
    }

    /// The patterned faces, from the front.
    pub(crate) fn planes(&self) -> Vec<Plane<'_>> {
        let plane = |(item, node, z): (usize, usize, f64)| match &self.items[item] {
            Item::Sheet(sheet) => Some(Plane { sheet, item, node, z }),
            _ => None,
        };
        self.nodes().into_iter().filter_map(plane).collect()
    }
}
