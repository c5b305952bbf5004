//! Lumped loads, and where they sit on a shape.

mod circuit;
mod feed;
mod footprint;
mod line_end;
mod multiport;
mod parts;

pub use circuit::Circuit;
pub(crate) use feed::Feed;
pub(crate) use footprint::LoadFootprint;
pub use line_end::FeedLine;
pub(crate) use line_end::{Launch, LineEnd};
pub use multiport::Multiport;
pub(crate) use parts::{LoadPlace, Reflections, StackLoad};

use super::Sheet;
use crate::Result;
use crate::error::{self, require};
use crate::lattice::Lattice;
use crate::math::Vec2;

/// A sheet holds no more loads than this.
const MAX_LOADS: usize = 200;

/// A lumped load across a slot, or in a gap of a metal strip.
///
/// Across a slot it is a uniform current over its `width`, and its voltage is the slot's, averaged over that
/// width. In a strip it is a uniform field over a gap of that `width`, and its current is the strip's, averaged
/// likewise. It starts at the centre of the sheet's first shape; on a ring, at the angle 0.
#[derive(Debug, Clone, PartialEq)]
pub struct Load {
    pub(crate) part: Part,
    width: f64,
    place: Place,
    shape: Option<usize>,
    direction_deg: Option<f64>,
    /// How far its reference plane lies along its line, until that has been calibrated.
    plane: Option<f64>,
}

/// What a load connects.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Part {
    Fixed(Circuit),
    /// Off, then on.
    Switch([Circuit; 2]),
    /// Any circuit: what is prepared for a stack depends only on where its loads are.
    Port,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Place {
    Middle,
    Point(Vec2),
    AngleDeg(f64),
}

impl Load {
    /// A fixed load, `width` metres wide along the slot or strip.
    pub fn new(circuit: Circuit, width: f64) -> Result<Self> {
        let width = error::length("the load's width", width)?;
        Ok(Self {
            part: Part::Fixed(circuit),
            width,
            place: Place::Middle,
            shape: None,
            direction_deg: None,
            plane: None,
        })
    }

    /// A load with two states, which a [`Supercell`](crate::loaded::Supercell) sets cell by cell.
    pub fn switch(on: Circuit, off: Circuit, width: f64) -> Result<Self> {
        Ok(Self { part: Part::Switch([off.clone(), on]), ..Self::new(off, width)? })
    }

    /// The load through a point of the cell, on the shape that holds that point.
    pub fn at(self, x: f64, y: f64) -> Result<Self> {
        let point = Vec2::new(error::finite("center", x)?, error::finite("center", y)?);
        Ok(Self { place: Place::Point(point), ..self })
    }

    /// The load at an angle round a ring, from x towards y.
    pub fn at_angle(self, angle_deg: f64) -> Result<Self> {
        Ok(Self { place: Place::AngleDeg(error::finite("angle_deg", angle_deg)?), ..self })
    }

    /// The load on one of the sheet's shapes, counted from 0.
    pub fn on_shape(self, shape: usize) -> Self {
        Self { shape: Some(shape), ..self }
    }

    /// Says which way a rectangle or polygon runs at the load. By default the load takes the shortest way across.
    pub fn along(self, direction_deg: f64) -> Result<Self> {
        Ok(Self { direction_deg: Some(error::finite("direction_deg", direction_deg)?), ..self })
    }

    /// Makes it the end of a microstrip or stripline, which leaves its gap towards `direction_deg`. Its circuit then lies
    /// between the line and its ground, at a reference plane that is `plane` metres further on.
    ///
    /// Behind the gap the line must run on straight, and end open. That stub, the gap, and the line up to the plane are taken
    /// out by [`Stack::with_calibrated_lines`](crate::Stack::with_calibrated_lines), which must come before a solve.
    pub fn ending_line(self, direction_deg: f64, plane: f64) -> Result<Self> {
        require!(
            plane.is_finite() && plane >= 0.0,
            "plane is {} m; give the distance from the load's centre to the reference plane, zero or more",
            error::show(plane)
        );
        Ok(Self { plane: Some(plane), ..self.along(direction_deg)? })
    }
}

impl Part {
    /// The same with each of its circuits changed.
    fn map(&self, change: impl Fn(&Circuit) -> Circuit) -> Self {
        match self {
            Self::Fixed(circuit) => Self::Fixed(change(circuit)),
            Self::Switch(states) => Self::Switch(states.each_ref().map(change)),
            Self::Port => Self::Port,
        }
    }

    /// The circuits that it can be: one, or off and on.
    pub fn circuits(&self) -> &[Circuit] {
        match self {
            Self::Fixed(circuit) => std::slice::from_ref(circuit),
            Self::Switch(states) => states,
            Self::Port => &[],
        }
    }

    pub fn has_port(&self) -> bool {
        self.circuits().iter().any(|circuit| circuit.port_count() > 0)
    }

    pub fn is_switch(&self) -> bool {
        self.circuits().len() > 1
    }
}

impl Sheet {
    /// The sheet with one more load.
    pub fn with_load(mut self, load: Load) -> Self {
        self.loads.push(load);
        self
    }

    /// The footprint of each load. It refuses a load that misses its shape.
    pub(crate) fn load_footprints(&self, lattice: &Lattice) -> Result<Vec<LoadFootprint>> {
        let count = self.loads.len();
        require!(count <= MAX_LOADS, "the sheet has {count} loads; the limit is {MAX_LOADS}");
        let mut footprints: Vec<LoadFootprint> = Vec::with_capacity(count);
        for (index, load) in self.loads.iter().enumerate() {
            let footprint = LoadFootprint::of(load, self, lattice)
                .map_err(|error| error.within(&format!("load {index}")))?;
            let shape = &self.shapes[footprint.shape];
            let touched = footprints.iter().position(|other| footprint.overlaps(other, shape, lattice));
            require!(
                touched.is_none(),
                "load {index} overlaps load {}; move one with center or angle_deg, or join their circuits in one load",
                touched.unwrap_or(0)
            );
            LineEnd::of(load, &footprint, self).map_err(|error| error.within(&format!("load {index}")))?;
            footprints.push(footprint);
        }
        Ok(footprints)
    }
}
