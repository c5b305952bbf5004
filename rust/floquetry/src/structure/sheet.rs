//! A patterned sheet: holes in metal, or metal islands.

use super::bore::Bore;
use super::load::{Circuit, Load};
use super::metal::Metal;
use crate::Result;
use crate::error::{require, show};
use crate::geometry::artwork::Artwork;
use crate::geometry::{Disk, Outline, Shape};
use crate::lattice::Lattice;
use crate::math::Vec2;
use crate::media::{Dispersive, Material};

/// A cell holds no more shapes than this, or so many if any is a polygon.
const MAX_SHAPES: usize = 400;
const MAX_POLYGONS: usize = 2000;

/// A patterned metal sheet, with one or more shapes to a cell.
#[derive(Debug, Clone, PartialEq)]
pub struct Sheet {
    pub(crate) apertures: bool,
    pub(crate) shapes: Vec<Shape>,
    /// None for that of its stack.
    pub(crate) lattice: Option<Lattice>,
    /// Zero for a thin sheet.
    pub(crate) thickness: f64,
    /// What lies between thick metal, if it was given.
    pub(crate) fill: Option<Material>,
    /// The guides behind the apertures, unless it is thin or a foil.
    pub(crate) bore: Option<Bore>,
    pub(crate) loads: Vec<Load>,
    /// None for perfect metal.
    pub(crate) metal: Option<Metal>,
    /// The ends of the vias that meet its edges. Its stack finds them.
    pub(crate) via_ends: Vec<Disk>,
}

impl Sheet {
    /// A metal sheet with these holes.
    pub fn apertures(shapes: impl IntoIterator<Item = Shape>) -> Self {
        Self { apertures: true, ..Self::patches(shapes) }
    }

    /// Metal islands of these shapes.
    pub fn patches(shapes: impl IntoIterator<Item = Shape>) -> Self {
        Self {
            apertures: false,
            shapes: shapes.into_iter().collect(),
            lattice: None,
            thickness: 0.0,
            fill: None,
            bore: None,
            loads: Vec::new(),
            metal: None,
            via_ends: Vec::new(),
        }
    }

    /// The sheet on a lattice of its own. Only the specular wave is then carried to a sheet on another lattice, and the
    /// rest is in the estimate. Where the two share a small cell, draw both on that instead.
    pub fn on_lattice(self, lattice: Lattice) -> Self {
        Self { lattice: Some(lattice), ..self }
    }

    /// Whether the unknown is the electric field, rather than the current.
    pub(crate) fn imposes_voltage(&self) -> bool {
        self.apertures
    }

    pub(super) fn laws(&self) -> Vec<&Dispersive> {
        let loads = self.loads.iter().flat_map(|load| load.part.circuits()).flat_map(Circuit::laws);
        loads.chain(self.fill().laws()).chain(self.metal.iter().map(Metal::law)).collect()
    }

    pub(crate) fn has_polygons(&self) -> bool {
        self.shapes.iter().any(Shape::is_polygon)
    }

    /// Whether any shape is a polygon or a rectangle.
    pub(crate) fn has_corners(&self) -> bool {
        self.shapes
            .iter()
            .any(|shape| shape.is_polygon() || matches!(shape.outline, Outline::Rectangle { .. }))
    }

    /// All shapes as polygons, joined where they share an edge, with the ends of the vias that cut them. Each of the `posts`, a
    /// centre and a radius, that lies within a shape is a hole in it.
    pub(crate) fn artwork(&self, lattice: &Lattice, posts: &[(Vec2, f64)]) -> Result<Artwork> {
        let mut regions: Vec<_> = self.shapes.iter().map(|shape| shape.region(lattice)).collect();
        for &end in &self.via_ends {
            self.add_via_end(end, &mut regions, lattice)?;
        }
        let whole = (!posts.is_empty()).then(|| Artwork::of_separate(&regions, lattice));
        for &(center, radius) in posts {
            if let Some((region, center)) = whole.as_ref().and_then(|whole| whole.holder(center)) {
                regions[region].push([radius, -radius].map(|x| (center + Vec2::x() * x, -1.0)).into());
            }
        }
        if !self.has_polygons() && self.via_ends.is_empty() {
            return Ok(Artwork::of_separate(&regions, lattice));
        }
        let may_touch =
            |shape: &Shape| matches!(shape.outline, Outline::Polygon { corners_may_touch: true, .. });
        let mut may_touch: Vec<bool> = self.shapes.iter().map(may_touch).collect();
        may_touch.resize(regions.len(), true);
        Artwork::new(&regions, &may_touch, lattice)
    }

    /// Refuses its shapes as [`Self::check_shapes`] does, and a foil that is thicker than its cell.
    pub(crate) fn check(&self, lattice: &Lattice) -> Result<()> {
        self.check_shapes(lattice)?;
        let cell = lattice.site((1, 0)).norm().max(lattice.site((0, 1)).norm());
        require!(
            !self.is_foil() || self.thickness < cell,
            "thickness is {} m in a cell that is {} m across, and only unloaded Apertures whose holes end within the cell can \
             be that deep{}",
            show(self.thickness),
            show(cell),
            if self.thickness > 20.0 * cell {
                "; lengths are in metres, so write 3 * mm for 3 mm"
            } else {
                "; make it thinner"
            }
        );
        Ok(())
    }

    /// Refuses shapes that do not fit the lattice or each other.
    pub(super) fn check_shapes(&self, lattice: &Lattice) -> Result<()> {
        let count = self.shapes.len();
        let most = if self.has_polygons() { MAX_POLYGONS } else { MAX_SHAPES };
        require!((1..=most).contains(&count), "a sheet has {count} shapes; give from 1 to {most}");
        let cell = lattice.site((1, 0)).norm().max(lattice.site((0, 1)).norm());
        let hint =
            format!("the cell is {} m across; lengths are in metres, so write 3 * mm for 3 mm", show(cell));
        for shape in &self.shapes {
            let name = shape.name();
            let radius = 0.5 * shape.size();
            require!(
                radius < 10.0 * cell,
                "the {name} is {} m across and overlaps its neighbours: {hint}",
                show(2.0 * radius)
            );
            require!(radius > 1e-8 * cell, "the {name} is only {} m across, but {hint}", show(2.0 * radius));
            require!(
                shape.footprint().radius() < 30.0 * cell,
                "the {name}'s points lie up to {} m from the origin, but {hint}",
                show(shape.footprint().radius())
            );
            require!(
                shape.center.norm() < 20.0 * cell,
                "the {name}'s center is {} m from the origin, but {hint}",
                show(shape.center.norm())
            );
            require!(
                !matches!(shape.outline, Outline::Strip { .. }) || lattice.site_along(shape.axis()).is_some(),
                "the strip's rotation_deg is {}, which is no direction of the lattice, so the pattern is not \
                 periodic; turn it along a lattice vector",
                show(shape.rotation_deg)
            );
        }
        if self.has_polygons() {
            return self.artwork(lattice, &[]).map(drop);
        }
        for (i, first) in self.shapes.iter().enumerate() {
            for (j, second) in self.shapes.iter().enumerate().skip(i) {
                let offset = second.center - first.center;
                let touching =
                    first.footprint().neighbours(&second.footprint(), offset, lattice, 1e-9 * cell);
                let Some((site, _)) = touching.iter().find(|(site, _)| i != j || *site != (0, 0)) else {
                    continue;
                };
                let subject = format!("shape {i} (a {})", first.name());
                require!(
                    i != j,
                    "{subject} overlaps or touches its neighbour in cell {site:?}; shrink it or enlarge the lattice"
                );
                require!(
                    false,
                    "{subject} overlaps or touches shape {j} (a {}) of cell {site:?}; leave a gap between them",
                    second.name()
                );
            }
        }
        Ok(())
    }
}
