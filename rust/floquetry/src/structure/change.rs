//! How a stack differs from one that a small step of a parameter makes of it.

use super::load::{Part, StackLoad};
use super::metal::Metal;
use super::{Item, Layer, Sheet, Stack, Via};
use crate::Result;
use crate::geometry::{Arc, Contours, Island};
use crate::math::C64;
use crate::media::{Conductor, Dispersive, Material};

/// The elements of a sheet with more edges than this are not moved, since that takes their cube.
const MOST_EDGES: usize = 1200;

/// The size and the kind of a small change.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Change {
    /// The largest move of an edge or a via, over the size of the details beside it.
    pub of_shapes: f64,
    /// The largest relative change of a material, a thickness or a load.
    pub of_values: f64,
    /// The relative change of the lattice or of a guide, which moves the poles of the operator.
    pub of_poles: f64,
    /// Whether all shapes are upright rectangles, before and after, and there are no vias, inclusions or guides.
    pub is_upright: bool,
    /// Whether the unknowns of the one can be moved onto the other.
    pub is_movable: bool,
}

fn relative(before: f64, after: f64) -> f64 {
    (after / before - 1.0).abs()
}

impl Via {
    fn moved_by(&self, other: &Self) -> f64 {
        let holes = self
            .outer_radius
            .zip(other.outer_radius)
            .map_or(0.0, |(a, b)| relative(a - self.radius, b - other.radius));
        ((other.center - self.center).norm() / self.radius)
            .max(relative(self.radius, other.radius))
            .max(holes)
    }
}

impl Sheet {
    /// Whether another is of its kind, with as many loads.
    fn is_like(&self, other: &Self) -> bool {
        let kind = |sheet: &Self| {
            let model = (sheet.thickness > 0.0, sheet.bore.as_ref().map(std::mem::discriminant));
            (
                sheet.apertures,
                model,
                sheet.metal.as_ref().map(std::mem::discriminant),
                sheet.loads.len(),
                sheet.via_ends.len(),
            )
        };
        kind(self) == kind(other)
    }
}

impl Stack {
    /// The free edges of a sheet, with the rims of the vias in its apertures, and the ends of its loads.
    pub(crate) fn contours(&self, item: usize, sheet: &Sheet) -> Result<[Contours; 2]> {
        let lattice = self.lattice_of(sheet);
        let beside = self.via_layers().filter(|(place, _)| sheet.apertures && place.abs_diff(item) == 1);
        let mut posts: Vec<_> =
            beside.flat_map(|(_, layer)| &layer.vias).map(|via| (via.center, via.radius)).collect();
        posts.sort_by(|a, b| a.0.x.total_cmp(&b.0.x).then(a.0.y.total_cmp(&b.0.y)));
        posts.dedup();
        let mut ends = Vec::new();
        for load in sheet.load_footprints(&lattice)? {
            for (middle, across) in load.ends() {
                let [a, b] = [-0.6, 0.6].map(|share| middle + across * (share * load.span));
                ends.extend([[a, b], [b, a]].map(|ends| Arc { ends, bulge: 0.0 }));
            }
        }
        Ok([Contours::of(&sheet.artwork(&lattice, &posts)?), Contours { edges: ends, lattice }])
    }

    /// Whether another has the same kinds of items, and vias and loads that join the same things.
    fn is_like(&self, other: &Self) -> Result<bool> {
        let are_alike = |(before, after): (&Item, &Item)| match (before, after) {
            (Item::Sheet(before), Item::Sheet(after)) => before.is_like(after),
            (Item::Layer(before), Item::Layer(after)) => {
                let kinds = |layer: &Layer| {
                    Vec::from_iter(layer.vias.iter().map(|via| (via.part.is_some(), via.metal.is_some())))
                };
                kinds(before) == kinds(after)
                    && before.materials().count() == after.materials().count()
                    && before.slabs().len() == after.slabs().len()
            }
            _ => std::mem::discriminant(before) == std::mem::discriminant(after),
        };
        if self.items.len() != other.items.len() || !self.items.iter().zip(&other.items).all(are_alike) {
            return Ok(false);
        }
        let contacts = |stack: &Self| -> Result<Vec<Vec<_>>> {
            let columns = if stack.has_vias() { stack.columns()? } else { Vec::new() };
            Ok(columns
                .iter()
                .map(|column| column.landings.iter().map(|landing| landing.contact).collect())
                .collect())
        };
        Ok(contacts(self)? == contacts(other)?)
    }

    /// Whether another differs only in what a system takes from the line at each point, and so has the same integrals.
    pub(crate) fn has_the_shapes_of(&self, other: &Self) -> bool {
        let [first, second] = [self, other].map(|stack| stack.with_parts(|_| Part::Port));
        let are_alike = |(before, after): (&Item, &Item)| match (before, after) {
            (Item::Sheet(a), Item::Sheet(b)) if a.bore.is_none() => {
                (&a.shapes, &a.loads, &a.via_ends, a.lattice) == (&b.shapes, &b.loads, &b.via_ends, b.lattice)
            }
            (Item::Sheet(a), Item::Sheet(b)) => {
                (&a.shapes, a.thickness, &a.bore, a.lattice) == (&b.shapes, b.thickness, &b.bore, b.lattice)
            }
            (Item::Layer(a), Item::Layer(b)) => {
                let [first, second] =
                    [a, b].map(|layer| layer.inclusions.iter().map(|inclusion| &inclusion.shape));
                a.vias == b.vias && first.eq(second) && (a.is_uniform() || a.thickness == b.thickness)
            }
            (Item::Averaged(_), _) => before == after,
            _ => true,
        };
        self.lattice == other.lattice && first.items.iter().zip(&second.items).all(are_alike)
    }

    /// Its thicknesses and its materials at a frequency.
    fn values(&self, frequency: f64) -> Vec<C64> {
        let mut laws = [self.front.laws(), self.back.laws()].concat();
        let mut values: Vec<C64> = self.items.iter().map(|item| item.thickness().into()).collect();
        for item in &self.items {
            match item {
                Item::Layer(layer) => {
                    laws.extend(layer.materials().flat_map(Material::laws));
                    values.extend(layer.axes.as_ref().map(|axes| C64::cis(axes.rotation_deg.to_radians())));
                }
                Item::Sheet(sheet) => {
                    laws.extend(sheet.fill().laws().into_iter().chain(sheet.metal.as_ref().map(Metal::law)))
                }
                Item::ImpedanceSheet(impedance) => laws.push(impedance),
                Item::LossyGround(metal) => laws.push(&metal.conductivity),
                Item::Averaged(_) | Item::Ground => {}
            }
        }
        values.extend(laws.into_iter().map(|law| law.at(frequency)));
        values
    }

    /// The largest relative change of its thicknesses and materials.
    pub(crate) fn change_of_materials(&self, other: &Self, frequency: f64) -> f64 {
        let pairs = self
            .values(frequency)
            .into_iter()
            .zip(other.values(frequency))
            .filter(|(before, after)| before != after);
        pairs
            .map(|(before, after)| (after - before).norm() / before.norm().max(after.norm()))
            .fold(0.0, f64::max)
    }

    /// The stack with so many times the change of the materials and thicknesses that another has, but for those of layers with
    /// vias. Only its line may be used.
    pub(crate) fn drawn_out(&self, other: &Self, factor: f64) -> Self {
        let length = |before: f64, after: f64| before + factor * (after - before);
        let law = |before: &Dispersive, after: &Dispersive| before.drawn_out(after, factor);
        let conductor = |before: &mut Conductor, after: &Conductor| {
            before.conductivity = law(&before.conductivity, &after.conductivity)
        };
        let mut stack = self.clone();
        stack.front = self.front.with_laws_towards(&other.front, law);
        stack.back = self.back.with_laws_towards(&other.back, law);
        for pair in stack.items.iter_mut().zip(&other.items) {
            match pair {
                (Item::Layer(layer), Item::Layer(after)) => {
                    for (material, after) in layer.materials_mut().zip(after.materials()) {
                        *material = material.with_laws_towards(after, law);
                    }
                    if layer.is_uniform() {
                        layer.thickness = length(layer.thickness, after.thickness);
                    }
                }
                (Item::Sheet(sheet), Item::Sheet(after)) => {
                    sheet.fill = Some(sheet.fill().with_laws_towards(after.fill(), law));
                    sheet.thickness = length(sheet.thickness, after.thickness);
                    match (&mut sheet.metal, &after.metal) {
                        (Some(Metal::Impedance(before)), Some(Metal::Impedance(after))) => {
                            *before = law(before, after)
                        }
                        (Some(Metal::Conductor(before)), Some(Metal::Conductor(after))) => {
                            conductor(before, after)
                        }
                        _ => {}
                    }
                }
                (Item::ImpedanceSheet(before), Item::ImpedanceSheet(after)) => *before = law(before, after),
                (Item::LossyGround(before), Item::LossyGround(after)) => conductor(before, after),
                _ => {}
            }
        }
        stack
    }

    /// The distance from a sheet to the nearest other one.
    fn depth_to_others(&self, item: usize) -> f64 {
        let planes = self.planes();
        let own = planes.iter().filter(|plane| plane.item == item);
        let depths = own.flat_map(|own| {
            planes.iter().filter(|other| other.item != item).map(|other| (other.z - own.z).abs())
        });
        depths.fold(f64::INFINITY, f64::min)
    }

    /// Adds the move of one sheet's edges and loads to a change. An edge that has no like in the other drawing moves without end.
    fn add_change_of_sheet(
        &self,
        other: &Self,
        item: usize,
        sheets: [&Sheet; 2],
        change: &mut Change,
    ) -> Result<()> {
        let [[edges, ends], [moved_edges, moved_ends]] =
            [self.contours(item, sheets[0])?, other.contours(item, sheets[1])?];
        // The elements at a via that cuts an edge must meet its rim exactly, which moved ones do not.
        change.is_movable &= sheets[0].via_ends.is_empty();
        change.is_upright &= sheets[0].bore.is_none() && edges.is_upright() && moved_edges.is_upright();
        let lattices = [&edges.lattice, &moved_edges.lattice];
        if lattices[0] == lattices[1] && edges.edges == moved_edges.edges && ends.edges == moved_ends.edges {
            return Ok(());
        }
        change.is_movable &= edges.sides() == moved_edges.sides() && edges.edges.len() <= MOST_EDGES;
        let of_lattice =
            [(1, 0), (0, 1)].map(|site| (lattices[1].site(site) - lattices[0].site(site)).norm());
        let depth = 2.0 * self.depth_to_others(item);
        for point in edges.samples() {
            let step = moved_edges
                .offset_from(point)
                .map_or(f64::INFINITY, f64::abs)
                .max(of_lattice[0])
                .max(of_lattice[1]);
            if step > 1e-13 * edges.lattice.area().sqrt() {
                change.of_shapes = change.of_shapes.max(step / edges.clearance(point).min(depth));
            }
        }
        if edges.sides() != moved_edges.sides() {
            // A new edge is a step in an old one, or else it opens a new gap.
            let length = |contours: &Contours| contours.edges.iter().map(Arc::length).sum::<f64>();
            change.of_shapes = change.of_shapes.max(relative(length(&edges), length(&moved_edges)));
        }
        for (before, after) in
            sheets[0].load_footprints(lattices[0])?.iter().zip(sheets[1].load_footprints(lattices[1])?)
        {
            let step =
                before.along.dot(&(after.center - before.center)).abs() + (after.width - before.width).abs();
            change.of_shapes = change.of_shapes.max(step / before.width);
        }
        Ok(())
    }

    /// How another stack differs at a frequency. None if it is of another kind.
    pub(crate) fn change_to(&self, other: &Self, frequency: f64) -> Result<Option<Change>> {
        if !self.is_like(other)? {
            return Ok(None);
        }
        // Γ moves by (1 − Γ²)/2 times the relative change of an impedance.
        let [before, after] =
            [self.reflections(frequency)?, other.reflections(frequency)?].map(|states| states.concat());
        let of_load = |(before, after): (&C64, &C64)| {
            2.0 * (after - before).norm() / ((1.0 - before * before).norm() + 1e-2)
        };
        let of_loads = before.iter().zip(&after).map(of_load).fold(0.0, f64::max);
        let directions = |stack: &Self| stack.lattice.site((0, 1)).normalize();
        let sides = |load: StackLoad<'_>| load.is_across;
        let mut change = Change {
            of_shapes: 0.0,
            of_poles: 0.0,
            of_values: self.change_of_materials(other, frequency).max(of_loads),
            is_upright: self.has_uniform_layers(),
            is_movable: !self.has_axes()
                && !other.has_axes()
                && !self.is_mixed()
                && !other.is_mixed()
                && (directions(self) - directions(other)).norm() < 1e-12,
        };
        if !self.loads().map(sides).eq(other.loads().map(sides)) {
            return Ok(None);
        }
        if self.has_the_shapes_of(other) {
            return Ok(Some(change));
        }
        let of_lattice =
            [(1, 0), (0, 1)].map(|site| (other.lattice.site(site) - self.lattice.site(site)).norm());
        change.of_poles = of_lattice[0].max(of_lattice[1]) / self.lattice.area().sqrt();
        change.of_shapes = change.of_poles;
        for (item, pair) in self.items.iter().zip(&other.items).enumerate() {
            match pair {
                (Item::Sheet(before), Item::Sheet(after)) => {
                    self.add_change_of_sheet(other, item, [before, after], &mut change)?;
                    if before.bore.is_some() {
                        change.of_shapes = change.of_shapes.max(relative(before.thickness, after.thickness));
                        change.of_poles = change.of_poles.max(change.of_shapes);
                    }
                }
                (Item::Layer(before), Item::Layer(after)) if !before.is_uniform() => {
                    for (before, after) in before.inclusions.iter().zip(&after.inclusions) {
                        let islands = [
                            Island::of(&before.shape, &self.lattice),
                            Island::of(&after.shape, &other.lattice),
                        ];
                        change.of_shapes = change.of_shapes.max(islands[0].moved_by(&islands[1]));
                    }
                    let of_vias =
                        before.vias.iter().zip(&after.vias).map(|(before, after)| before.moved_by(after));
                    change.of_shapes = of_vias
                        .fold(change.of_shapes.max(relative(before.thickness, after.thickness)), f64::max);
                }
                _ => {}
            }
        }
        Ok(Some(change))
    }
}
