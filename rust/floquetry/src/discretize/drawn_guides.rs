//! Guides of any outline: the lengths behind a meshed sheet's holes, and the modes that a user asks a [`Guide`] for.

use std::sync::{Arc, Mutex, PoisonError};

use super::mesh::{Boundary, Drawing};
use super::shapes::{Ending, GuideLength, Opening};
use super::{Plan, Setting, cannot_move};
use crate::basis::guide::{DrawnModes, DrawnMouth};
use crate::basis::polygon::{Mesh, PolygonBasis};
use crate::error::{check_memory, require, show};
use crate::geometry::{Island, Shape};
use crate::guides::{Form, Guide, Mode, Section};
use crate::math::{Vec2, turned};
use crate::structure::Plane;
use crate::{Error, Monitor, Result};

/// The potentials have so many more functions along each coordinate than the mouth has charges.
const FURTHER_BUBBLES: usize = 1;
/// No hole has more potentials than this, since its modes cost their cube. They take so many bytes for each entry of a matrix.
const MOST_POTENTIALS: usize = 5000;
const BYTES_OF_AN_ENTRY: f64 = 100.0;
/// A guide's own modes have so many functions along a coordinate, and more for each crowded end and for each radian.
const LEAST_BUBBLES: f64 = 5.0;
const BUBBLES_PER_END: f64 = 2.0;
const BUBBLES_PER_PHASE: f64 = 1.6;
/// The modes of so many guides are kept, since a user asks for them one at a time.
const KEPT: usize = 4;
/// No list of modes is asked to be longer than this.
const MAX_COUNT: usize = 2000;

/// The modes of a guide by itself, which are good up to a k_c, and the centre of their mesh.
struct OwnModes {
    shape: &'static Shape,
    limit: f64,
    modes: DrawnModes,
    center: Vec2,
}

static OWN_MODES: Mutex<Vec<Arc<OwnModes>>> = Mutex::new(Vec::new());

fn check_potentials(count: usize, memory: f64) -> Result<()> {
    let what = || format!("the {count} functions for the modes of a hole");
    if count > MOST_POTENTIALS {
        return Err(Error::TooLarge(format!(
            "{} are above the limit of {MOST_POTENTIALS}; draw it with fewer corners, lower the frequency or raise tol",
            what()
        )));
    }
    check_memory(BYTES_OF_AN_ENTRY * (count as f64).powi(2), memory, what)
}

impl OwnModes {
    fn of(shape: &'static Shape, limit: f64) -> Result<Arc<Self>> {
        let kept = || OWN_MODES.lock().unwrap_or_else(PoisonError::into_inner);
        // Limits come in octaves, so that a mode is the same whatever was asked before.
        let limit = (limit * shape.size()).max(16.0).log2().ceil().exp2() / shape.size();
        if let Some(known) =
            kept().iter().find(|known| std::ptr::eq(known.shape, shape) && known.limit == limit)
        {
            return Ok(known.clone());
        }
        let island = Island::alone(shape);
        let plan = Plan::new(1, 1e-4, f64::MAX);
        let drawing = Drawing::new(Boundary::new(&island.artwork, plan.negligible(), plan)?, &[], &[])?;
        let bubbles = |element: usize| {
            let quad = &drawing.mesh.quads[element];
            [0, 1].map(|axis| {
                let for_waves = BUBBLES_PER_PHASE * limit * quad.halves()[axis];
                (LEAST_BUBBLES + BUBBLES_PER_END * quad.crowding[axis].ends() as f64 + for_waves).min(1e4)
                    as usize
            })
        };
        let modes = DrawnModes::new(
            &drawing.mesh,
            0,
            bubbles,
            |count| check_potentials(count, f64::MAX),
            &Monitor::default(),
        )?;
        let found = Arc::new(Self { shape, limit, modes, center: island.center + drawing.center });
        let mut kept = kept();
        kept.insert(0, found.clone());
        kept.truncate(KEPT);
        Ok(found)
    }
}

impl Guide {
    /// All modes with k_c below `limit`, in order.
    pub(crate) fn modes_below(&self, limit: f64) -> Result<Vec<Mode>> {
        match self.section {
            Section::Drawn(shape) => Ok(OwnModes::of(shape, limit)?.modes.below(self, limit)),
            _ => self.exact_modes_below(limit),
        }
    }

    /// The first `count` modes (at most 2000), by rising cut-off. Of equal ones, TE comes first, and x before y.
    pub fn modes(&self, count: usize) -> Result<Vec<Mode>> {
        require!(count <= MAX_COUNT, "count is {count}; the limit is {MAX_COUNT} modes");
        let mut limit = 1.0 / self.breadth();
        while self.count_below(limit) < count as f64 {
            limit *= 1.05;
        }
        loop {
            let mut modes = self.modes_below(limit)?;
            if modes.len() >= count {
                modes.truncate(count);
                return Ok(modes);
            }
            limit *= 1.2;
        }
    }

    /// The mode of this [name](Mode::name), among the first 2000; of a polygon, among the first 50.
    pub fn mode(&self, name: &str) -> Result<Mode> {
        let counts: &[usize] =
            if matches!(self.section, Section::Drawn(_)) { &[8, 50] } else { &[8, 50, 300, MAX_COUNT] };
        for &count in counts {
            if let Some(mode) = self.modes(count)?.into_iter().find(|mode| mode.own_name() == name) {
                return Ok(mode);
            }
        }
        let first: Vec<String> = self.modes(5)?.iter().map(Mode::own_name).collect();
        Err(Error::Invalid(format!("the guide has no mode {name:?}; give one such as {}", first.join(", "))))
    }
}

impl Mode {
    /// The transverse electric field (e_x, e_y) at a point of the cell, in 1/m. It is zero outside the guide.
    pub fn field(&self, point: [f64; 2]) -> [f64; 2] {
        let (Section::Drawn(shape), Form::Drawn { cutoff, .. }) = (self.guide.section, self.form) else {
            return self.exact_field(point);
        };
        // The mode was listed with these or with more functions, so they are not refused.
        let own = OwnModes::of(shape, cutoff).expect("a guide that has a mode has modes");
        let place = own.modes.place(self.kind(), self.indices()[0]).expect("it is below the limit");
        own.modes.at(Vec2::from(point) - own.center, place + 1).map_or([0.0; 2], |values| values[place].field)
    }
}

/// The element of a mesh that lies within an island or one of its copies.
fn element_in(island: &Island, mesh: &Mesh, center: Vec2) -> Option<usize> {
    let edge = island.edges().max_by(|a, b| a.length().total_cmp(&b.length()))?;
    let inside = island.center + edge.at(0.5) + turned(edge.tangent(0.5)) * (1e-3 * island.width) - center;
    (0..mesh.quads.len())
        .min_by(|&a, &b| mesh.quads[a].nearest(inside).1.total_cmp(&mesh.quads[b].nearest(inside).1))
}

impl Setting<'_> {
    /// The guides behind the holes of a meshed sheet. Its `faces` have these `elements`, with one basis on one drawing.
    pub(super) fn drawn_guides(
        &self,
        faces: &[Plane<'_>],
        elements: &[usize],
        drawing: &Drawing,
        basis: &Arc<PolygonBasis>,
    ) -> Result<Vec<GuideLength>> {
        let sheet = faces[0].sheet;
        let space = &basis.space;
        let of_shape = |&(index, shape): &(usize, &Shape)| {
            let island = Island::of(shape, &self.stack.lattice);
            let element = element_in(&island, &space.mesh, drawing.center).ok_or_else(cannot_move)?;
            let bubbles = |element: usize| space.orders[element].0.map(|order| order + FURTHER_BUBBLES);
            let check = |count: usize| {
                check_potentials(count, self.plan.memory).map_err(|error| {
                    error.within(&format!(
                        "item {}, whose hole {index} is {} m across",
                        faces[0].item,
                        show(shape.size())
                    ))
                })
            };
            let modes = DrawnModes::new(&space.mesh, element, bubbles, check, self.monitor)?;
            let mouth = DrawnMouth::new(space, drawing.center, Arc::new(modes));
            self.budget.hold(mouth.modes.bytes() + crate::math::linalg::bytes_of(&mouth.overlaps), || {
                "the modes of the holes".into()
            })?;
            let (guide, ending) = match sheet.feeds() {
                Some(feeds) => (
                    feeds.guides[index].0,
                    Ending::Feed { plugs: feeds.plugs.clone(), filling: feeds.filling.clone() },
                ),
                None if faces.len() == 2 => (Guide::unnamed(&island), Ending::Face(sheet.thickness)),
                None => (Guide::unnamed(&island), Ending::Short(sheet.thickness)),
            };
            let opening = Opening::Drawn(Arc::new(mouth));
            Ok(GuideLength {
                guide,
                opening,
                ending,
                width: shape.width(),
                node: faces[0].node,
                elements: elements.to_vec(),
            })
        };
        self.monitor.map(&Vec::from_iter(sheet.shapes.iter().enumerate()), of_shape)
    }
}
