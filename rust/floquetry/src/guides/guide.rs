//! A guide's cross-section, and its modes in order.

use std::f64::consts::PI;
use std::sync::{Mutex, PoisonError};

use super::{Cylinder, Form, Kind, Mode};
use crate::error::show;
use crate::geometry::{Island, Outline, SAME, Shape};
use crate::lattice::Lattice;
use crate::math::Vec2;
use crate::{Error, Result};

/// The least inner radius of a coaxial mouth, as a share of the outer. The modes to be summed grow as its inverse.
pub(crate) const THINNEST_CORE: f64 = 0.0199;
/// No list of modes may be longer than about this.
const MAX_BELOW: f64 = 30_000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Section {
    /// The inner radius, zero for a circular guide, and the outer one.
    Round([f64; 2]),
    Rectangular([f64; 2]),
    /// A polygon in its place.
    Drawn(&'static Shape),
}

/// A guide is `Copy`, so the polygons of guides are held for as long as the process runs, once each.
fn held(shape: &Shape) -> &'static Shape {
    static HELD: Mutex<Vec<&'static Shape>> = Mutex::new(Vec::new());
    let mut all = HELD.lock().unwrap_or_else(PoisonError::into_inner);
    all.iter().rev().copied().find(|known| *known == shape).unwrap_or_else(|| {
        all.push(Box::leak(Box::new(shape.clone())));
        all[all.len() - 1]
    })
}

impl Section {
    pub fn area(&self) -> f64 {
        match *self {
            Self::Round([inner, outer]) => std::f64::consts::PI * (outer * outer - inner * inner),
            Self::Rectangular([width, height]) => width * height,
            Self::Drawn(shape) => Island::alone(shape).area(),
        }
    }
}

/// The cross-section of a guide, in its place in the cell.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Guide {
    pub(crate) section: Section,
    pub(crate) center: Vec2,
    /// A rectangle's own x axis.
    pub(crate) axis: Vec2,
    /// Its place among the guides of a cell, if there are several.
    pub(crate) number: Option<usize>,
}

impl Guide {
    /// The guide of a circle, a ring, a rectangle or a polygon.
    pub fn new(shape: &Shape) -> Result<Self> {
        let (section, axis) = match shape.outline {
            Outline::Circle { radius } => (Section::Round([0.0, radius]), Vec2::x()),
            Outline::Ring { inner, outer } => (Section::Round([inner, outer]), Vec2::x()),
            Outline::Rectangle { size } => (Section::Rectangular(size), shape.axis()),
            Outline::Polygon { .. } => (Section::Drawn(held(shape)), Vec2::x()),
            Outline::Strip { .. } => {
                let name = shape.name();
                return Err(Error::Invalid(format!(
                    "a {name} has no guide modes; give a circle, ring, rectangle or polygon"
                )));
            }
        };
        Ok(Self { section, center: shape.center, axis, number: None })
    }

    /// One that only has the place, the breadth and the area of a hole whose modes the solver finds itself.
    pub(crate) fn unnamed(island: &Island) -> Self {
        let breadth = 2.0 * island.radius;
        Self {
            section: Section::Rectangular([breadth, island.area() / breadth]),
            center: island.center,
            axis: Vec2::x(),
            number: None,
        }
    }

    /// Whether a point of the cell lies within it.
    pub(crate) fn contains(&self, point: Vec2) -> bool {
        let offset = point - self.center;
        match self.section {
            Section::Round([inner, outer]) => (inner..=outer).contains(&offset.norm()),
            Section::Rectangular([a, b]) => {
                2.0 * self.axis.dot(&offset).abs() <= a && 2.0 * self.axis.perp(&offset).abs() <= b
            }
            Section::Drawn(shape) => {
                let island = Island::alone(shape);
                island.signed_distance(point - island.center) <= 0.0
            }
        }
    }

    /// Whether a point lies within it or one of its copies.
    pub(crate) fn holds(&self, lattice: &Lattice, point: Vec2) -> bool {
        lattice
            .sites_within(self.center - point, self.breadth())
            .into_iter()
            .any(|site| self.contains(point - lattice.site(site)))
    }

    /// The radii of the coaxial guide that a pin makes of it, if that runs along the axis of a circle or of one of its copies.
    pub(crate) fn with_pin(&self, lattice: &Lattice, center: Vec2, radius: f64) -> Option<[f64; 2]> {
        let Section::Round([0.0, outer]) = self.section else { return None };
        let is_on_axis = !lattice.sites_within(self.center - center, SAME * radius).is_empty();
        (is_on_axis && (THINNEST_CORE * outer..outer).contains(&radius)).then_some([radius, outer])
    }

    /// The greatest size across the guide.
    pub(crate) fn breadth(&self) -> f64 {
        match self.section {
            Section::Round([_, outer]) => 2.0 * outer,
            Section::Rectangular([a, b]) => a.max(b),
            Section::Drawn(shape) => shape.size(),
        }
    }

    /// Roughly how many modes have k_c below `limit`: by area (Weyl), or by length in a narrow guide.
    pub(crate) fn count_below(&self, limit: f64) -> f64 {
        let (area, length) = match self.section {
            Section::Round([a, b]) => (PI * (b * b - a * a), PI * (a + b)),
            Section::Rectangular([a, b]) => (a * b, a.max(b)),
            Section::Drawn(shape) => (self.section.area(), self.section.area() / shape.width()),
        };
        (0.5 * limit * area).max(length) * limit / PI
    }

    /// All modes with k_c below `limit`, in order, as far as they are known in closed form.
    pub(crate) fn exact_modes_below(&self, limit: f64) -> Result<Vec<Mode>> {
        let orders = if let Section::Round([_, outer]) = self.section { limit * outer } else { 0.0 };
        if self.count_below(limit).max(20.0 * orders) > MAX_BELOW {
            return Err(Error::TooLarge(format!(
                "a guide {} m across has too many modes below k_c = {} rad/m; use a smaller guide, a lower frequency \
                 or a lower permittivity",
                show(self.breadth()),
                show(limit)
            )));
        }
        let mut modes = Vec::new();
        let mut add = |kind, indices, form| modes.push(Mode { guide: *self, kind, indices, form });
        match self.section {
            Section::Round(radii) => {
                if radii[0] > 0.0 {
                    add(Kind::Tem, [0, 0], Form::Round { radial: Cylinder::tem(radii), radii, sine: false });
                }
                for (kind, q) in (0..=orders as usize).flat_map(|q| [(Kind::Te, q), (Kind::Tm, q)]) {
                    let sines: &[bool] = if q > 0 { &[false, true] } else { &[kind == Kind::Te] };
                    for (n, radial) in Cylinder::below(kind, q, radii, limit).into_iter().enumerate() {
                        sines
                            .iter()
                            .for_each(|&sine| add(kind, [q, n + 1], Form::Round { radial, radii, sine }));
                    }
                }
            }
            Section::Drawn(_) => {}
            Section::Rectangular(size) => {
                let [columns, rows] = size.map(|side| (limit * side / PI) as usize);
                for indices in (0..=rows).flat_map(|n| (0..=columns).map(move |m| [m, n])).skip(1) {
                    add(Kind::Te, indices, Form::Rectangular { size });
                    if !indices.contains(&0) {
                        add(Kind::Tm, indices, Form::Rectangular { size });
                    }
                }
            }
        }
        modes.retain(|mode| mode.cutoff_wavenumber() < limit);
        modes.sort_by_cached_key(|mode| mode.rank(self));
        Ok(modes)
    }
}
