//! A stack as the steps and nodes of a transmission line.

use super::bore::Bore;
use super::{Item, Sheet, Stack};
use crate::Result;
use crate::math::{C64, ETA0};
use crate::media::{Foil, Line, Series, Step};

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

impl Stack {
    pub(crate) fn line(&self, frequency: f64) -> Result<Line> {
        let (mut steps, mut ground) = (Vec::with_capacity(self.items.len()), C64::default());
        for item in &self.items {
            match item {
                Item::Layer(layer) => {
                    steps.push(Step::Layer {
                        thickness: layer.thickness,
                        medium: layer.material.at(frequency)?,
                    });
                }
                Item::Sheet(sheet) => {
                    sheet.check_fills(frequency)?;
                    let own = if sheet.imposes_voltage() { Step::Aperture } else { Step::Source };
                    match sheet.bore {
                        Some(Bore::Through) => steps.extend([own, Step::Solid, own]),
                        Some(Bore::Endless(_)) if sheet.thickness > 0.0 => {
                            steps.extend([own, Step::Solid].repeat(2))
                        }
                        Some(Bore::Endless(_) | Bore::Shorted) => steps.extend([own, Step::Solid]),
                        None if sheet.is_foil() => steps.extend([Step::Jump, own, Step::Jump]),
                        None => steps.push(own),
                    }
                }
                Item::ImpedanceSheet(z) => {
                    steps.push(Step::Shunt(z.impedance_at("impedance", frequency)? / ETA0))
                }
                Item::Averaged(_) => steps.push(Step::Source),
                Item::LossyGround(metal) => ground = metal.skin(frequency)?.0,
                Item::Ground => {}
            }
        }
        let back = (!self.is_grounded()).then(|| self.back.at(frequency)).transpose()?;
        let mut line = Line::new(frequency, self.front.at(frequency)?, steps, back);
        line.ground = ground;
        for Plane { sheet, node, .. } in self.planes() {
            if sheet.is_foil() {
                let ([front, back], sizes) = (line.beside(node), [line.k0, sheet.thickness, sheet.width()]);
                let media = [front, sheet.fill.at(frequency)?, back];
                line.foils.push(Foil::new((node, sheet.apertures), sizes, media, sheet.faces(frequency)?));
            } else if sheet.imposes_voltage() && sheet.metal.is_some() {
                // The metal of patches is a term of the Galerkin matrix instead.
                let hole = sheet.bore.as_ref().map_or(0.0, |_| line.k0 * sheet.width());
                line.series.push(Series { node, z: sheet.film_impedance(frequency)?, hole });
            }
        }
        Ok(line)
    }

    /// (item, node, z) of each sheet's own node on the line. Guides have one on each face.
    pub(crate) fn nodes(&self) -> Vec<(usize, usize, f64)> {
        let (mut nodes, mut last, mut z) = (Vec::new(), 0, 0.0);
        for (index, item) in self.items.iter().enumerate() {
            let (own, count, depth): (&[usize], _, _) = match item {
                Item::Sheet(sheet) if sheet.is_foil() => (&[2], 3, 0.0),
                Item::Sheet(Sheet { bore: Some(Bore::Shorted), thickness, .. }) => (&[1], 1, *thickness),
                Item::Sheet(sheet) if sheet.thickness > 0.0 => (&[1, 2], 2, sheet.thickness),
                Item::Sheet(_) | Item::Averaged(_) => (&[1], 1, 0.0),
                _ => (&[], 0, item.thickness()),
            };
            nodes.extend(own.iter().zip([z, z + depth]).map(|(node, z)| (index, last + node, z)));
            (last, z) = (last + count, z + depth);
        }
        nodes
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
