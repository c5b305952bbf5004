//! Finds the edges that a load joins.

use std::f64::consts::TAU;

use super::{Load, Place};
use crate::error::{require, show};
use crate::geometry::segment::{Segment, sides};
use crate::geometry::{Disk, Footprint, Outline, Shape};
use crate::lattice::{Lattice, direction};
use crate::math::{Vec2, turned};
use crate::structure::Sheet;
use crate::{Error, Result};

/// The share of a length that rounding may add.
const SLACK: f64 = 1e-9;

/// The rectangle that a load covers. The flux of a basis function f through it is ∫ f·`along` dA / `width`:
/// the voltage across a slot or the current along a strip, averaged over the load's width.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LoadFootprint {
    /// The index of the sheet's shape that it lies on.
    pub shape: usize,
    /// In the cell's coordinates.
    pub center: Vec2,
    /// The direction of the slot or strip.
    pub along: Vec2,
    /// The size along the slot or strip, and from edge to edge.
    pub width: f64,
    pub span: f64,
    /// On a ring, the mean radius; the load then covers a sector.
    pub radius: Option<f64>,
}

/// A part of a trace.
pub(super) struct StraightRun {
    pub length: f64,
    pub ends_open: bool,
}

/// A footprint about its shape's centre.
struct Site {
    center: Vec2,
    along: Vec2,
    span: f64,
    /// The most `width` that fits.
    room: f64,
}

fn edges(contours: &[Vec<Vec2>]) -> impl Iterator<Item = Segment> + '_ {
    contours.iter().flat_map(|points| sides(points))
}

/// The distances back and forth along `ray` from `point` to the edge, if the point is inside.
fn chord(contours: &[Vec<Vec2>], point: Vec2, ray: Vec2) -> Option<[f64; 2]> {
    let mut ends = [f64::MAX; 2];
    let mut inside = false;
    for [a, b] in edges(contours) {
        let first = ray.perp(&(a - point));
        let second = ray.perp(&(b - point));
        if (first > 0.0) != (second > 0.0) {
            let distance = ray.dot(&(a + (b - a) * (first / (first - second)) - point));
            let end = &mut ends[usize::from(distance > 0.0)];
            (*end, inside) = (end.min(distance.abs()), inside ^ (distance > 0.0));
        }
    }
    inside.then_some(ends)
}

/// The shortest way across a region that meets an edge squarely, unless `along` is given.
fn on_region(contours: &[Vec<Vec2>], point: Vec2, along: Option<Vec2>) -> Option<Site> {
    let faces = |[a, b]: &Segment| (point - a).dot(&(b - a)) >= 0.0 && (point - b).dot(&(a - b)) >= 0.0;
    let directions: Vec<Vec2> = match along {
        Some(along) => vec![along],
        None => edges(contours).filter(faces).map(|[a, b]| (b - a).normalize()).collect(),
    };
    let site = |along: Vec2| {
        let along = if along.x + 1e-6 * along.y < 0.0 { -along } else { along };
        let [back, forth] = chord(contours, point, turned(along))?;
        let center = point + turned(along) * (0.5 * (forth - back));
        let [before, after] = chord(contours, center, along)?;
        Some(Site { center, along, span: back + forth, room: 2.0 * before.min(after) })
    };
    // Of equal ways across, the one that runs nearest to x.
    let cost = |site: &Site| site.span * (1.0 - 1e-6 * site.along.x);
    directions.into_iter().filter_map(site).min_by(|a, b| cost(a).total_cmp(&cost(b)))
}

/// The length after which a band repeats.
fn period(along: Vec2, lattice: &Lattice) -> f64 {
    lattice.site(lattice.site_along(along).unwrap_or((1, 0))).norm()
}

/// The site of a load on one shape, or None if it misses.
fn site(load: &Load, shape: &Shape, lattice: &Lattice) -> Option<Site> {
    let point = if let Place::Point(point) = load.place { point - shape.center } else { Vec2::zeros() };
    match shape.footprint() {
        Footprint::Band { normal, half_width } => {
            let along = -turned(normal);
            (point.dot(&normal).abs() <= half_width * (1.0 + SLACK)).then(|| Site {
                center: along * point.dot(&along),
                along,
                span: 2.0 * half_width,
                room: period(along, lattice),
            })
        }
        Footprint::Annulus { inner, outer } => {
            let middle = 0.5 * (inner + outer);
            let point = match load.place {
                Place::Middle => Vec2::new(middle, 0.0),
                Place::AngleDeg(angle_deg) => direction(angle_deg) * middle,
                Place::Point(_) => point,
            };
            (inner * (1.0 - SLACK)..=outer * (1.0 + SLACK)).contains(&point.norm()).then(|| Site {
                center: point.normalize() * middle,
                along: turned(point.normalize()),
                span: outer - inner,
                room: TAU * middle,
            })
        }
        Footprint::Region(contours) => on_region(&contours, point, load.direction_deg.map(direction)),
    }
}

impl LoadFootprint {
    pub(super) fn of(load: &Load, sheet: &Sheet, lattice: &Lattice) -> Result<Self> {
        let count = sheet.shapes.len();
        let kind = if sheet.apertures { "slot" } else { "metal" };
        let first = load.shape.unwrap_or(0);
        require!(
            first < count,
            "shape is {first}, but the sheet's shapes are counted from 0 to {}",
            count - 1
        );
        let anywhere = load.shape.is_none() && matches!(load.place, Place::Point(_));
        let mut candidates = first..if anywhere { count } else { first + 1 };
        let found = candidates.find_map(|index| Some((index, site(load, &sheet.shapes[index], lattice)?)));
        let Some((index, Site { center, along, span, room })) = found else {
            let point = if let Place::Point(point) = load.place { point } else { sheet.shapes[first].center };
            return Err(Error::Invalid(format!(
                "it misses the {kind} at ({}, {}) m; give a center in metres that lies on the {}, between two edges",
                show(point.x),
                show(point.y),
                if anywhere && count > 1 { "sheet's shapes" } else { sheet.shapes[first].name() }
            )));
        };
        let shape = &sheet.shapes[index];
        let width = load.width;
        let name = shape.name();
        let footprint = shape.footprint();
        require!(
            !matches!(footprint, Footprint::Annulus { inner: 0.0, .. }),
            "it lies on a circle, which has no two edges to join; use a ring, strip, rectangle or polygon"
        );
        require!(
            matches!(footprint, Footprint::Annulus { .. }) || !matches!(load.place, Place::AngleDeg(_)),
            "angle_deg places a load round a ring, but shape {index} is a {name}; give center, or another shape"
        );
        require!(
            matches!(footprint, Footprint::Region(_)) || load.direction_deg.is_none(),
            "direction_deg is given, but a {name} has only one direction; leave it out"
        );
        require!(
            !matches!(shape.outline, Outline::Rectangle { .. } | Outline::Strip { .. })
                || (along.dot(&shape.axis()) * along.perp(&shape.axis())).abs() < 1e-6,
            "direction_deg is {}; put the load squarely across the {name}",
            show(load.direction_deg.unwrap_or_default())
        );
        require!(
            width <= room * (1.0 + SLACK),
            "its width is {} m, but the {name} has room for only {} m there; narrow or move it (lengths are in metres)",
            show(width),
            show(room)
        );
        let size = lattice.area().sqrt().max(room);
        require!(
            width >= 1e-7 * size && center.norm() < 100.0 * size,
            "its width is {} m and it lies {} m from its shape's centre, in a cell {} m across; check the units",
            show(width),
            show(center.norm()),
            show(size)
        );
        if let Footprint::Region(contours) = &footprint {
            let is_even = |end: f64| {
                chord(contours, center + along * (end * width), turned(along))
                    .is_some_and(|ends| ends.iter().all(|end| (end - 0.5 * span).abs() < 0.1 * span))
            };
            require!(
                is_even(-0.49) && is_even(0.49),
                "the {name}'s edges are not parallel across the load's width of {} m; narrow it, or move it to a \
                 straight part",
                show(width)
            );
        }
        let radius = matches!(footprint, Footprint::Annulus { .. }).then(|| center.norm());
        Ok(Self { shape: index, center: shape.center + center, along, width, span, radius })
    }

    /// The middle of each end, and the direction across the shape there.
    pub fn ends(&self) -> [(Vec2, Vec2); 2] {
        [-0.5 * self.width, 0.5 * self.width].map(|u| match self.radius {
            None => (self.center + self.along * u, self.across()),
            Some(radius) => {
                let inwards = self.across() * (u / radius).cos() - self.along * (u / radius).sin();
                (self.center + (self.across() - inwards) * radius, inwards)
            }
        })
    }

    /// Whether it covers a point, and there the gradient of the function that rises from 0 at one end to 1 at the other.
    pub fn gradient(&self, point: Vec2) -> (bool, Vec2) {
        let offset = point - self.center;
        let (u, v, slope) = match self.radius {
            None => (offset.dot(&self.along), offset.dot(&self.across()), self.along),
            Some(radius) => {
                let spoke = offset - self.across() * radius;
                let angle = spoke.dot(&self.along).atan2(-spoke.dot(&self.across()));
                (radius * angle, spoke.norm() - radius, turned(spoke) * radius / spoke.norm_squared())
            }
        };
        (u.abs() < 0.5 * self.width && v.abs() < 0.5 * self.span, slope / self.width)
    }

    /// The lattice vector that moves a point onto it, if there is one.
    pub fn copy_over(&self, point: Vec2, lattice: &Lattice) -> Option<Vec2> {
        let sites = lattice.sites_within(point - self.center, self.width + self.span).into_iter();
        sites.map(|site| lattice.site(site)).find(|shift| self.gradient(point + shift).0)
    }

    /// Whether a disk or one of its copies reaches into it.
    pub fn comes_within(&self, disk: Disk, lattice: &Lattice) -> bool {
        let offset = disk.center - self.center;
        let reaches = |site| {
            let offset: Vec2 = offset + lattice.site(site);
            let beyond = [(self.along, self.width), (self.across(), self.span)]
                .map(|(axis, size)| (offset.dot(&axis).abs() - 0.5 * size).max(0.0));
            beyond[0].hypot(beyond[1]) < disk.radius
        };
        lattice.sites_within(offset, disk.radius + self.width + self.span).into_iter().any(reaches)
    }

    /// How far its trace runs on from its centre in one direction, straight and of one width, up to a `limit`; and whether
    /// it ends there. `shape` is the one that it lies on.
    pub(super) fn straight_run(&self, shape: &Shape, direction: Vec2, limit: f64) -> StraightRun {
        const STEPS: u32 = 200;
        let contours = match shape.footprint() {
            Footprint::Region(contours) => contours,
            _ => return StraightRun { length: 0.0, ends_open: false },
        };
        let center = self.center - shape.center;
        let to_the_end = chord(&contours, center, direction).map_or(0.0, |ends| ends[1]);
        let whole = to_the_end.min(limit);
        let is_even = |step: &u32| {
            let point = center + direction * (whole * (f64::from(*step) + 0.5) / f64::from(STEPS));
            chord(&contours, point, self.across())
                .is_some_and(|ends| ends.iter().all(|end| (end - 0.5 * self.span).abs() < 0.01 * self.span))
        };
        let even = (0..STEPS).take_while(is_even).count() as u32;
        StraightRun {
            length: whole * f64::from(even) / f64::from(STEPS),
            ends_open: even == STEPS && to_the_end <= limit,
        }
    }

    /// The direction from one edge to the other: ẑ × `along`.
    pub fn across(&self) -> Vec2 {
        turned(self.along)
    }

    /// Whether two footprints share any area; `shape` is this one's.
    pub(super) fn overlaps(&self, other: &Self, shape: &Shape, lattice: &Lattice) -> bool {
        let offset = other.center - self.center;
        let reach = 0.5 * (self.width + other.width) * (1.0 - SLACK);
        self.shape == other.shape
            && match shape.footprint() {
                Footprint::Band { .. } => {
                    let distance = offset.dot(&self.along);
                    let period = period(self.along, lattice);
                    (distance - period * (distance / period).round()).abs() < reach
                }
                Footprint::Annulus { inner, outer } => {
                    let angle = self.along.perp(&other.along).atan2(self.along.dot(&other.along));
                    0.5 * (inner + outer) * angle.abs() < reach
                }
                Footprint::Region(_) => {
                    [self.along, self.across(), other.along, other.across()].iter().all(|axis| {
                        let size =
                            |g: &Self| g.width * g.along.dot(axis).abs() + g.span * g.along.perp(axis).abs();
                        offset.dot(axis).abs() < 0.5 * (size(self) + size(other)) * (1.0 - SLACK)
                    })
                }
            }
    }
}
