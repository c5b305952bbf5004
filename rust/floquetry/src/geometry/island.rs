//! One shape by itself, about the middle of its bounds, whatever it touches in the cell.

use super::artwork::Artwork;
use super::segment::Bounds;
use super::{Arc, Footprint, Outline, Shape};
use crate::Result;
use crate::lattice::Lattice;
use crate::math::{Vec2, turned};

/// An island is drawn in a cell of so many times its radius, so that it meets no copy.
const CELL: f64 = 6.0;
/// No edge is tried at more points than this for an overlap.
const MOST_SAMPLES: f64 = 200.0;

#[derive(Debug, Clone)]
pub(crate) struct Island {
    pub center: Vec2,
    /// Of the circle about that centre which holds it.
    pub radius: f64,
    /// The least distance across it.
    pub width: f64,
    /// The inner and the outer radius, if it is a ring or a disk.
    pub radii: Option<[f64; 2]>,
    /// Both are measured from its centre. Of a strip they hold one period.
    pub footprint: Footprint,
    pub artwork: Artwork,
}

impl Island {
    /// That of any shape but a strip, which needs no lattice.
    pub fn alone(shape: &Shape) -> Self {
        Self::of(shape, &Lattice::new(1.0, 1.0, 90.0).expect("a square is a lattice"))
    }

    /// What some sides enclose, which run anticlockwise.
    pub fn within(sides: &[Arc]) -> Result<Self> {
        let contour = sides.iter().map(|side| [side.ends[0].x, side.ends[0].y, side.bulge]).collect();
        Ok(Self::alone(&Shape::from_contours(&[contour], false)?))
    }

    pub fn of(shape: &Shape, lattice: &Lattice) -> Self {
        let radii = match shape.outline {
            Outline::Circle { radius } => Some([0.0, radius]),
            Outline::Ring { inner, outer } => Some([inner, outer]),
            _ => None,
        };
        let is_round = radii.is_some();
        let mut region = shape.region(lattice);
        let center = if is_round {
            shape.center
        } else {
            Bounds::of(region[0].iter().map(|vertex| vertex.0)).center()
        };
        region.iter_mut().flatten().for_each(|vertex| vertex.0 -= center);
        let corners =
            || region.iter().map(|contour| contour.iter().map(|vertex| vertex.0).collect()).collect();
        let footprint = if is_round { shape.footprint() } else { Footprint::Region(corners()) };
        let radius = footprint.radius();
        let alone = Lattice::new(CELL * radius, CELL * radius, 90.0).unwrap_or(*lattice);
        Self {
            center,
            radius,
            width: shape.width().min(2.0 * radius),
            radii,
            footprint,
            artwork: Artwork::of_separate(&[region], &alone),
        }
    }

    /// Each has the island on its left, and is measured from its centre.
    pub fn edges(&self) -> impl Iterator<Item = Arc> + Clone + '_ {
        self.artwork.edges.iter().map(|edge| edge.arc())
    }

    pub fn area(&self) -> f64 {
        self.edges().map(|edge| 0.5 * edge.ends[0].perp(&edge.ends[1]) + edge.area()).sum()
    }

    /// The distance from a point, which is measured from its centre, to its edges. It is negative inside.
    pub fn signed_distance(&self, point: Vec2) -> f64 {
        let distance = self.edges().map(|edge| edge.distance(point)).fold(f64::MAX, f64::min);
        let is_inside = point.norm() < 1.1 * self.radius && self.artwork.holder(point).is_some();
        if is_inside { -distance } else { distance }
    }

    /// A point of the cell, measured from the centre of each copy that lies within `reach` of it.
    pub fn seen_from_copies(&self, point: Vec2, lattice: &Lattice, reach: f64) -> Vec<Vec2> {
        let sites = lattice.sites_within(self.center - point, self.radius + reach).into_iter();
        sites.map(|site| point - self.center - lattice.site(site)).collect()
    }

    /// The least [signed distance](Self::signed_distance) from a point of the cell to any copy, up to a cell's size.
    pub fn distance(&self, point: Vec2, lattice: &Lattice) -> f64 {
        let cell = lattice.area().sqrt();
        let copies = self.seen_from_copies(point, lattice, cell).into_iter();
        copies.map(|local| self.signed_distance(local)).fold(cell, f64::min)
    }

    /// How far the edges of a slightly different island lie from its own, over half of its width.
    pub fn moved_by(&self, other: &Self) -> f64 {
        let step = |edge: Arc| other.signed_distance(edge.at(0.5) + self.center - other.center).abs();
        let largest = self.edges().map(step).fold(0.0, f64::max) / (0.5 * self.width);
        if largest > 1e-12 { largest } else { 0.0 }
    }

    /// A point at a `depth` inside its edges that lies as deep in another island, or in a copy of itself.
    pub fn overlap(&self, other: &Self, is_itself: bool, lattice: &Lattice, depth: f64) -> Option<Vec2> {
        let depth = depth.min(0.1 * self.width.min(other.width));
        let sites = lattice.sites_within(other.center - self.center, self.radius + other.radius);
        let shifts =
            sites.into_iter().filter(|site| !is_itself || *site != (0, 0)).map(|site| lattice.site(site));
        let centers: Vec<Vec2> = shifts.map(|shift| other.center + shift).collect();
        let inside = |edge: Arc| {
            let count = (3.0 * edge.length() / other.width).ceil().clamp(1.0, MOST_SAMPLES);
            let shares = (0..count as u32).map(move |step| (f64::from(step) + 0.5) / count);
            shares.map(move |share| edge.at(share) + turned(edge.tangent(share)) * (2.0 * depth))
        };
        let is_in_both = |point: &Vec2| {
            let in_other = |center: &Vec2| {
                let local = point + self.center - center;
                local.norm() < other.radius && other.signed_distance(local) < -depth
            };
            centers.iter().any(in_other) && self.signed_distance(*point) < 0.0
        };
        self.edges().flat_map(inside).find(is_in_both).map(|point| point + self.center)
    }
}
