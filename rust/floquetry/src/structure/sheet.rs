//! A patterned sheet: holes in metal, or metal islands.

use super::bore::Bore;
use super::load::{Circuit, Load};
use super::metal::Metal;
use crate::Result;
use crate::error::{require, show};
use crate::geometry::artwork::Artwork;
use crate::geometry::{Outline, Shape};
use crate::lattice::Lattice;
use crate::media::Dispersive;

/// A cell holds no more shapes than this.
const MAX_SHAPES: usize = 400;

/// A patterned metal sheet, with one or more shapes to a cell.
#[derive(Debug, Clone, PartialEq)]
pub struct Sheet {
    pub(crate) apertures: bool,
    pub(crate) shapes: Vec<Shape>,
    /// The guides behind the apertures, if the metal is thick.
    pub(crate) bore: Option<Bore>,
    pub(crate) loads: Vec<Load>,
    /// None for perfect metal.
    pub(crate) metal: Option<Metal>,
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
            bore: None,
            loads: Vec::new(),
            metal: None,
        }
    }

    /// Whether the unknown is the electric field, rather than the current.
    pub(crate) fn imposes_voltage(&self) -> bool {
        self.apertures
    }

    pub(super) fn laws(&self) -> Vec<&Dispersive> {
        let loads = self.loads.iter().flat_map(Load::circuits).flat_map(Circuit::laws);
        loads
            .chain(self.bore.iter().flat_map(Bore::laws))
            .chain(self.metal.iter().flat_map(Metal::law))
            .collect()
    }

    pub(crate) fn has_polygons(&self) -> bool {
        self.shapes.iter().any(Shape::is_polygon)
    }

    /// All shapes as polygons, joined where they share an edge.
    pub(crate) fn artwork(&self, lattice: &Lattice) -> Result<Artwork> {
        let regions: Vec<_> = self.shapes.iter().map(|shape| shape.region(lattice)).collect();
        if !self.has_polygons() {
            return Ok(Artwork::of_separate(&regions, lattice));
        }
        let may_touch =
            |shape: &Shape| matches!(shape.outline, Outline::Polygon { corners_may_touch: true, .. });
        Artwork::new(&regions, &self.shapes.iter().map(may_touch).collect::<Vec<_>>(), lattice)
    }

    /// Refuses shapes that do not fit the lattice or each other.
    pub(crate) fn check(&self, lattice: &Lattice) -> Result<()> {
        let count = self.shapes.len();
        require!(
            (1..=MAX_SHAPES).contains(&count),
            "a sheet has {count} shapes; give from 1 to {MAX_SHAPES}"
        );
        let cell = lattice.site((1, 0)).norm().max(lattice.site((0, 1)).norm());
        let hint =
            format!("the cell is {} m across; lengths are in metres, so write 3 * mm for 3 mm", show(cell));
        for shape in &self.shapes {
            let (name, radius) = (shape.name(), 0.5 * shape.size());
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
        require!(
            self.bore.is_none() || (!self.has_polygons() && self.metal.is_none()),
            "the sheet has a thickness, which needs exact shapes in perfect metal; leave out the thickness, or the \
             polygons, sheet_impedance and conductivity"
        );
        if self.has_polygons() {
            return self.artwork(lattice).map(drop);
        }
        for (i, first) in self.shapes.iter().enumerate() {
            for (j, second) in self.shapes.iter().enumerate().skip(i) {
                let offset = second.center - first.center;
                let touching =
                    first.footprint().neighbours(&second.footprint(), offset, lattice, 1e-9 * cell);
                let Some((site, _)) = touching.iter().find(|(site, _)| i != j || *site != (0, 0)) else {
                    continue;
                };
                let own = format!("shape {i} (a {})", first.name());
                require!(
                    i != j,
                    "{own} overlaps or touches its neighbour in cell {site:?}; shrink it or enlarge the lattice"
                );
                require!(
                    false,
                    "{own} overlaps or touches shape {j} (a {}) of cell {site:?}; leave a gap between them",
                    second.name()
                );
            }
        }
        Ok(())
    }
}
