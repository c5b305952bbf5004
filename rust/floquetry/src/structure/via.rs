//! Round vias through a layer, and the loads and probes at their ends.

use super::Layer;
use super::load::{Circuit, Part};
use crate::Result;
use crate::error::{self, require, show};
use crate::geometry::SAME;
use crate::math::Vec2;
use crate::media::Conductor;

/// A layer holds no more vias than this.
const MAX_VIAS: usize = 200;

/// A solid, round post through a [`Layer`], of perfect metal unless it is [made of](Self::made_of) another.
///
/// It joins the metal that it meets at either face, and runs on into an equal via of the next layer. Where it meets
/// neither, it ends blind.
#[derive(Debug, Clone, PartialEq)]
pub struct Via {
    pub(crate) radius: f64,
    pub(crate) center: Vec2,
    pub(crate) part: Option<Part>,
    /// The radius of the hole in the ground, if it is the pin of a coaxial line.
    pub(crate) outer_radius: Option<f64>,
    /// None for perfect metal.
    pub(crate) metal: Option<Conductor>,
}

impl Via {
    /// A via of this radius in metres, at the origin.
    pub fn new(radius: f64) -> Result<Self> {
        let radius = error::length("the via's radius", radius)?;
        Ok(Self { radius, center: Vec2::zeros(), part: None, outer_radius: None, metal: None })
    }

    /// The via at a point of the cell.
    pub fn at(self, x: f64, y: f64) -> Result<Self> {
        Ok(Self { center: Vec2::new(error::finite("center", x)?, error::finite("center", y)?), ..self })
    }

    /// The via in real metal. A plated barrel counts as solid once it is a few skin depths thick.
    pub fn made_of(self, conductor: Conductor) -> Self {
        Self { metal: Some(conductor), ..self }
    }

    /// The via with a circuit in series, in a gap at its back end. The gap is as long as the radius, or half the layer if
    /// that is less. The field along it is uniform, and the load's current is the via's, averaged over it.
    pub fn with_load(self, circuit: Circuit) -> Self {
        Self { part: Some(Part::Fixed(circuit)), ..self }
    }

    /// The same with two states, which a [`Supercell`](crate::loaded::Supercell) sets cell by cell.
    pub fn with_switch(self, on: Circuit, off: Circuit) -> Self {
        Self { part: Some(Part::Switch([off, on])), ..self }
    }

    /// The loaded via as the pin of an air-filled coaxial line, whose hole has this radius. That lies in the ground, or
    /// in the metal of an aperture sheet, behind which the line is not seen. There is then no gap: the load ends the
    /// line's TEM wave, in the plane of that metal.
    pub fn through_ground(self, outer_radius: f64) -> Result<Self> {
        require!(self.part.is_some(), "a via through the ground needs a port or a load; give it one first");
        require!(
            error::length("outer_radius", outer_radius)? > 1.01 * self.radius,
            "the probe at ({}, {}) m has a radius of {} m, too wide for its hole, whose outer_radius is {} m; make the \
             hole at least 1% wider than the pin",
            show(self.center.x),
            show(self.center.y),
            show(self.radius),
            show(outer_radius)
        );
        Ok(Self { outer_radius: Some(outer_radius), ..self })
    }

    /// Whether another has its radius and its place.
    pub(super) fn is_in_line_with(&self, other: &Self) -> bool {
        (self.center - other.center).norm().max((self.radius - other.radius).abs()) <= SAME * self.radius
    }

    /// The length of the gap that holds its load, in a layer of this thickness.
    pub(super) fn gap(&self, thickness: f64) -> Option<f64> {
        (self.part.is_some() && self.outer_radius.is_none()).then(|| self.radius.min(0.5 * thickness))
    }
}

impl Layer {
    /// The layer with one more via.
    pub fn with_via(mut self, via: Via) -> Result<Self> {
        require!(self.vias.len() < MAX_VIAS, "the layer has over {MAX_VIAS} vias, which is the limit");
        self.vias.push(via);
        Ok(self)
    }

    /// The thicknesses into which the gaps of its vias cut it, from the front. It has none if it is uniform.
    pub(crate) fn slabs(&self) -> Vec<f64> {
        if self.is_uniform() {
            return Vec::new();
        }
        let gaps = self.vias.iter().filter_map(|via| via.gap(self.thickness));
        let mut cuts: Vec<f64> = gaps.chain([0.0, self.thickness]).collect();
        cuts.sort_by(|a, b| b.total_cmp(a));
        cuts.dedup_by(|a, b| *b - *a <= 1e-3 * *b);
        cuts.windows(2).map(|pair| pair[0] - pair[1]).collect()
    }

    /// Refuses vias and inclusions where only a plain layer will do.
    pub(crate) fn require_plain(&self, what: &str) -> Result<()> {
        require!(self.axes.is_none(), "{what} differs along x and y; give it one permittivity in the plane");
        require!(
            self.inclusions.is_empty() || !self.vias.is_empty(),
            "{what} holds an inclusion, which only the layers of a Stack or of a cover can; remove it"
        );
        require!(self.vias.is_empty(), "{what} holds a via, which only the layers of a Stack can; remove it");
        Ok(())
    }
}
