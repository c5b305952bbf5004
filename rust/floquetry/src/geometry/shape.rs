//! The outline of an aperture or a patch, and its place in the cell.

use super::Footprint;
use crate::Result;
use crate::error::{self, require, show};
use crate::lattice::direction;
use crate::math::Vec2;

/// A ring, circle, rectangle or strip. Sizes are in metres; it starts centred on the origin.
#[derive(Debug, Clone, PartialEq)]
pub struct Shape {
    pub(crate) outline: Outline,
    pub(crate) center: Vec2,
    pub(crate) rotation_deg: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Outline {
    Ring { inner: f64, outer: f64 },
    Circle { radius: f64 },
    Rectangle { size: [f64; 2] },
    Strip { width: f64 },
}

impl Shape {
    pub(crate) fn new(outline: Outline) -> Self {
        Self { outline, center: Vec2::zeros(), rotation_deg: 0.0 }
    }

    /// The annulus between two radii.
    pub fn ring(inner: f64, outer: f64) -> Result<Self> {
        error::length("the ring's inner radius", inner)?;
        error::length("the ring's outer radius", outer)?;
        let radii =
            format!("the ring's inner radius is {} m and its outer radius {} m", show(inner), show(outer));
        require!(inner < outer, "{radii}; make inner smaller than outer");
        require!(
            inner >= outer / 200.0,
            "{radii}; the limit is outer/200, so use a circle or a larger inner"
        );
        require!(outer - inner >= 1e-7 * outer, "{radii}; make the ring at least 1e-7 of its radius wide");
        Ok(Self::new(Outline::Ring { inner, outer }))
    }

    /// A disk.
    pub fn circle(radius: f64) -> Result<Self> {
        Ok(Self::new(Outline::Circle { radius: error::length("the circle's radius", radius)? }))
    }

    /// A rectangle with these full sizes along x and y, before rotation.
    pub fn rectangle(size_x: f64, size_y: f64) -> Result<Self> {
        let size = [error::length("size_x", size_x)?, error::length("size_y", size_y)?];
        Ok(Self::new(Outline::Rectangle { size }))
    }

    /// An endless strip along x. It may be rotated to any other direction of the lattice.
    pub fn strip(width: f64) -> Result<Self> {
        Ok(Self::new(Outline::Strip { width: error::length("the strip's width", width)? }))
    }

    /// The shape with its centre at (`x`, `y`).
    pub fn at(self, x: f64, y: f64) -> Result<Self> {
        let center = Vec2::new(error::finite("center", x)?, error::finite("center", y)?);
        Ok(Self { center, ..self })
    }

    /// The shape turned about its centre, from x towards y.
    pub fn rotated(self, rotation_deg: f64) -> Result<Self> {
        Ok(Self { rotation_deg: self.rotation_deg + error::finite("rotation_deg", rotation_deg)?, ..self })
    }

    /// The shape's own x axis.
    pub(crate) fn axis(&self) -> Vec2 {
        direction(self.rotation_deg)
    }

    pub(crate) fn name(&self) -> &'static str {
        match self.outline {
            Outline::Ring { .. } => "ring",
            Outline::Circle { .. } => "circle",
            Outline::Rectangle { .. } => "rectangle",
            Outline::Strip { .. } => "strip",
        }
    }

    /// The least distance across the shape.
    pub(crate) fn width(&self) -> f64 {
        match self.outline {
            Outline::Ring { inner, outer } => outer - inner,
            Outline::Circle { radius } => 2.0 * radius,
            Outline::Rectangle { size } => size[0].min(size[1]),
            Outline::Strip { width } => width,
        }
    }

    /// The area covered, about the shape's centre.
    pub(crate) fn footprint(&self) -> Footprint {
        let u = self.axis();
        let v = Vec2::new(-u.y, u.x);
        match self.outline {
            Outline::Ring { inner, outer } => Footprint::Annulus { inner, outer },
            Outline::Circle { radius } => Footprint::Annulus { inner: 0.0, outer: radius },
            Outline::Rectangle { size } => {
                let (x, y) = (u * (0.5 * size[0]), v * (0.5 * size[1]));
                Footprint::Region(vec![vec![x + y, y - x, -x - y, x - y]])
            }
            Outline::Strip { width } => Footprint::Band { normal: v, half_width: 0.5 * width },
        }
    }
}
