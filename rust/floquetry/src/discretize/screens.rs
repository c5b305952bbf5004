//! The sheets whose current screens an inclusion more finely than their own functions can.
//!
//! The charge on an inclusion's face draws an opposite one onto a patch that covers it, and in an aperture it needs a field of
//! its own size. A sheet's polynomials would follow that only slowly. So each function of the inclusion takes such a source
//! with it, as a via takes an attachment mode: at the sheet's node n it adds −S(|k|) H(n ← function)/H(n ← n), which leaves
//! no field there. The smooth step S starts beyond the layers' surface waves. Its range in space keeps the source within the shape.

use super::Setting;
use crate::Result;
use crate::basis::Window;
use crate::geometry::Island;
use crate::math::{C64, ZERO};
use crate::media::{Green, Line};
use crate::structure::{Plane, Slab};

/// The step has side lobes of so many digits. They leak beyond the sheet's shape, but the source itself is a small part.
const DIGITS: f64 = 2.0;
/// It ends by this phase over the inclusion's width, beyond which nothing would be left to screen.
const MOST_PHASE: f64 = 150.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Screen {
    pub node: usize,
    pub is_aperture: bool,
    /// The |k| beyond which the step rises, and its range.
    limit: f64,
    range: f64,
}

/// Those in front of an inclusion and behind it.
pub(crate) type Screens = [Option<Screen>; 2];

impl Screen {
    pub fn step(&self) -> Window {
        Window::beyond(self.limit, self.range, DIGITS)
    }

    /// The source that it adds in one polarisation where its step has a `height`, for an `answer` of its node.
    pub fn source(&self, line: &Line, green: &Green, pol: usize, height: C64, answer: C64) -> C64 {
        if height == ZERO {
            ZERO
        } else {
            -height * answer / (green.get(self.node, self.node)[pol] + line.film(self.node))
        }
    }
}

impl Setting<'_> {
    /// How far an island keeps from the edges, loads and vias of a sheet. None unless it lies wholly within its shapes.
    fn clearance_within(&self, island: &Island, plane: &Plane<'_>) -> Result<Option<f64>> {
        let lattice = &self.stack.lattice;
        let vias = self
            .stack
            .via_layers()
            .filter(|(item, _)| plane.sheet.apertures && item.abs_diff(plane.item) == 1);
        let posts = vias.flat_map(|(_, layer)| &layer.vias).map(|via| (via.center, via.radius));
        let loads = plane
            .sheet
            .load_footprints(lattice)?
            .into_iter()
            .map(|load| (load.center, 0.5 * load.width.hypot(load.span)));
        let mut clearance = posts
            .chain(loads)
            .map(|(center, radius)| island.distance(center, lattice) - radius)
            .fold(f64::MAX, f64::min);

        let artwork = plane.sheet.artwork(lattice, &[])?;
        let on_rim = island
            .edges()
            .flat_map(|edge| [0.0, 0.25, 0.5, 0.75].map(|share| island.center + edge.at(share)));
        for point in on_rim.step_by(island.edges().count().div_ceil(8)) {
            if artwork.holder(point).is_none() {
                return Ok(None);
            }
            clearance = clearance.min(artwork.nearest_edge(point, false).0);
        }
        // A corner may lie closer, and a whole hole may lie within the rim.
        let corners = artwork.edges.iter().filter(|edge| edge.seam.is_none()).map(|edge| edge.ends[0]);
        Ok(Some(corners.map(|corner| island.distance(corner, lattice)).fold(clearance, f64::min))
            .filter(|clearance| *clearance > 0.0))
    }

    /// The screen that a plane gives an island of a slab, if it gives any.
    pub(super) fn screen(
        &self,
        island: &Island,
        slab: &Slab,
        plane: &Plane<'_>,
        window: &Window,
    ) -> Result<Option<Screen>> {
        let [first, last] = [plane.item.min(slab.item), plane.item.max(slab.item)];
        let is_hidden = self.planes.iter().any(|other| (first + 1..last).contains(&other.item));
        if is_hidden || plane.sheet.bore.is_some() || slab.distance_to(plane.z) > 0.5 * island.width {
            return Ok(None);
        }
        let of_clearance = |clearance: f64| {
            // Ranges come in quarter octaves, so that inclusions share their kernels.
            let range =
                window.range * (0.25 * (4.0 * (clearance / window.range).log2()).floor()).exp2().min(1.0);
            Screen { node: plane.node, is_aperture: plane.sheet.apertures, limit: window.start, range }
        };
        Ok(self
            .clearance_within(island, plane)?
            .map(of_clearance)
            .filter(|screen| screen.step().width() * island.width < MOST_PHASE))
    }

    pub(super) fn screens(&self, island: &Island, slab: &Slab, window: &Window) -> Result<Screens> {
        let mut screens = [None; 2];
        for plane in &self.planes {
            let side = &mut screens[usize::from(plane.item > slab.item)];
            *side = side.or(self.screen(island, slab, plane, window)?);
        }
        self.chooser.choose(screens)
    }
}
