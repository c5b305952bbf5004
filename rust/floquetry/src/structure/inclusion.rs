//! Holes, posts and plugs of another dielectric, which run through a layer.

use std::f64::consts::PI;

use super::{Item, Layer, Slab, Stack};
use crate::Result;
use crate::error::{require, show};
use crate::geometry::segment::place;
use crate::geometry::{Island, Outline, Shape};
use crate::math::{C64, Vec2};
use crate::media::{Dispersive, Material};

/// A layer holds no more inclusions than this.
const MAX_INCLUSIONS: usize = 100;
/// Inclusions may overlap by this share of the cell's size, as rounding leaves those that are meant to touch.
const OVERLAP: f64 = 1e-4;

/// A shape of another permittivity, from face to face of a [`Layer`].
///
/// ```
/// use floquetry::{Incidence, Inclusion, Lattice, Layer, Material, Options, Shape, Stack};
///
/// let slab = Layer::new(3e-3, Material::dielectric(10.2, 0.0)?)?;
/// let drilled = slab.with_inclusion(Inclusion::hole(Shape::circle(1.6e-3)?))?;
/// let stack = Stack::new(Lattice::new(5e-3, 5e-3, 90.0)?, [drilled.into()])?;
/// let result = &stack.scatter(&[Incidence::normal(10e9)], &Options::default())?[0];
/// assert!((result.s()[(0, 0)].norm() - 0.724).abs() < 2e-3);
/// # Ok::<(), floquetry::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Inclusion {
    pub(crate) shape: Shape,
    pub(crate) material: Material,
}

impl Inclusion {
    /// A shape of this complex relative permittivity; loss is a negative imaginary part. It is not magnetic.
    pub fn new(shape: Shape, eps_r: impl Into<Dispersive>) -> Result<Self> {
        Ok(Self { shape, material: Material::new(eps_r, 1.0)? })
    }

    /// A shape that is empty.
    pub fn hole(shape: Shape) -> Self {
        Self { shape, material: Material::VACUUM }
    }

    /// Its permittivity at a frequency.
    pub(crate) fn eps_at(&self, frequency: f64) -> Result<C64> {
        let medium = self.material.at(frequency)?;
        require!(
            medium.eps.re > 0.0 || medium.eps.im != 0.0,
            "an inclusion has eps_r {} without loss, at which its corners hold endless energy; give it its loss",
            show(medium.eps.re)
        );
        Ok(medium.eps)
    }
}

impl Layer {
    /// The layer with one more inclusion. It may cross the border of the cell and touch others, but not overlap them or a
    /// via. To nest two, give the outer one a hole.
    pub fn with_inclusion(mut self, inclusion: Inclusion) -> Result<Self> {
        require!(
            self.inclusions.len() < MAX_INCLUSIONS,
            "the layer has over {MAX_INCLUSIONS} inclusions, which is the limit; take a smaller cell"
        );
        self.inclusions.push(inclusion);
        Ok(self)
    }

    /// Whether it has neither vias nor inclusions.
    pub(crate) fn is_uniform(&self) -> bool {
        self.vias.is_empty() && self.inclusions.is_empty()
    }

    /// Its own material, and then those of its inclusions and of its axes.
    pub(crate) fn materials(&self) -> impl Iterator<Item = &Material> {
        let of_inclusions = self.inclusions.iter().map(|inclusion| &inclusion.material);
        [&self.material]
            .into_iter()
            .chain(of_inclusions)
            .chain(self.axes.iter().flat_map(|axes| &axes.materials))
    }

    pub(crate) fn materials_mut(&mut self) -> impl Iterator<Item = &mut Material> {
        let of_inclusions = self.inclusions.iter_mut().map(|inclusion| &mut inclusion.material);
        [&mut self.material]
            .into_iter()
            .chain(of_inclusions)
            .chain(self.axes.iter_mut().flat_map(|axes| &mut axes.materials))
    }
}

impl Stack {
    /// The layers with inclusions, with their places.
    pub(crate) fn inclusion_layers(&self) -> impl Iterator<Item = (usize, &Layer)> {
        self.items.iter().enumerate().filter_map(|(index, item)| match item {
            Item::Layer(layer) if !layer.inclusions.is_empty() => Some((index, layer)),
            _ => None,
        })
    }

    pub(crate) fn has_inclusions(&self) -> bool {
        self.inclusion_layers().next().is_some()
    }

    /// The slabs of those layers, from the front. A layer is several only where the gaps of its vias cut it.
    pub(crate) fn inclusion_slabs(&self) -> Vec<Slab> {
        self.slabs_of(|layer| !layer.inclusions.is_empty())
    }

    /// The direction of its strips, if all its inclusions and shapes are parallel strips and it has no vias or loads.
    pub(crate) fn ruling(&self) -> Option<Vec2> {
        let of_layers = self
            .inclusion_layers()
            .flat_map(|(_, layer)| &layer.inclusions)
            .map(|inclusion| &inclusion.shape);
        let mut shapes = of_layers.chain(self.sheets().flat_map(|(_, sheet)| &sheet.shapes)).peekable();
        let along = shapes.peek()?.axis();
        let is_parallel = |shape: &Shape| {
            matches!(shape.outline, Outline::Strip { .. }) && shape.axis().perp(&along).abs() < 1e-6
        };
        (shapes.all(is_parallel) && !self.has_vias() && self.loads().next().is_none()).then_some(along)
    }

    /// Refuses a shape that does not fit the lattice.
    fn check_inclusion(&self, shape: &Shape) -> Result<()> {
        let cell = self.lattice.site((1, 0)).norm().max(self.lattice.site((0, 1)).norm());
        let hint =
            format!("the cell is {} m across; lengths are in metres, so write 3 * mm for 3 mm", show(cell));
        let (name, size) = (shape.name(), shape.size());
        require!(
            (1e-5 * cell..10.0 * cell).contains(&size),
            "the {name} is {} m across, but {hint}",
            show(size)
        );
        let distance = shape.center.norm() + shape.footprint().radius();
        require!(distance < 30.0 * cell, "the {name} lies {} m from the origin, but {hint}", show(distance));
        require!(
            !matches!(shape.outline, Outline::Strip { .. })
                || self.lattice.site_along(shape.axis()).is_some(),
            "the strip's rotation_deg is {}, which is no direction of the lattice, so the pattern is not periodic; turn \
             it along a lattice vector",
            show(shape.rotation_deg)
        );
        Ok(())
    }

    /// Refuses inclusions that overlap each other or a via. It gives the share of the cell that each covers.
    fn check_inclusions_of(&self, layer: &Layer) -> Result<Vec<f64>> {
        require!(
            layer.material.laws()[1].constant() == Some(1.0.into()),
            "a layer with inclusions has mu_r {:?}, but only permittivity can be patterned; give mu_r=1",
            layer.material.laws()[1]
        );
        require!(
            !self.is_mixed(),
            "a layer has inclusions, but the sheets' lattices share no small cell; choose periods in a simple ratio"
        );
        let cell = self.lattice.area().sqrt();
        let mut islands = Vec::new();
        for (index, Inclusion { shape, .. }) in layer.inclusions.iter().enumerate() {
            self.check_inclusion(shape).map_err(|error| error.within(&format!("inclusion {index}")))?;
            islands.push(Island::of(shape, &self.lattice));
        }
        for (index, island) in islands.iter().enumerate() {
            for (other, its) in islands.iter().enumerate() {
                let Some(at) = island.overlap(its, index == other, &self.lattice, OVERLAP * cell) else {
                    continue;
                };
                let subject =
                    if index == other { "its own neighbour".into() } else { format!("inclusion {other}") };
                require!(
                    false,
                    "inclusion {index} overlaps {subject} at {}; shrink it, or draw it with a hole where the other lies",
                    place(at, cell)
                );
            }
            for via in &layer.vias {
                require!(
                    island.distance(via.center, &self.lattice) >= via.radius - OVERLAP * cell,
                    "inclusion {index} overlaps the via at {}; draw it with a hole for the via",
                    place(via.center, cell)
                );
            }
        }
        Ok(islands.iter().map(|island| island.area() / self.lattice.area()).collect())
    }

    /// Checks all inclusions. Where they leave nothing of a layer's own material, it takes the one that covers most instead.
    pub(super) fn settle_inclusions(&mut self) -> Result<()> {
        for item in Vec::from_iter(self.inclusion_layers().map(|(item, _)| item)) {
            let Item::Layer(layer) = &self.items[item] else { continue };
            let covered =
                self.check_inclusions_of(layer).map_err(|error| error.within(&format!("item {item}")))?;
            let of_vias = layer.vias.iter().map(|via| PI * via.radius.powi(2) / self.lattice.area());
            if covered.iter().copied().chain(of_vias).sum::<f64>() < 1.0 - 1e-9 {
                continue;
            }
            let share = |material: &&Material| {
                let shares = layer
                    .inclusions
                    .iter()
                    .zip(&covered)
                    .filter(|(inclusion, _)| inclusion.material == **material);
                shares.map(|(_, share)| share).sum::<f64>()
            };
            let material = layer
                .materials()
                .skip(1)
                .max_by(|a, b| share(a).total_cmp(&share(b)))
                .expect("it has one")
                .clone();
            let mut inclusions = layer.inclusions.clone();
            inclusions.retain(|inclusion| inclusion.material != material);
            self.items[item] = Layer { material, inclusions, axes: None, ..layer.clone() }.into();
        }
        Ok(())
    }
}
