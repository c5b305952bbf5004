//! What a system is built from, and the choice of a basis for each sheet.

use std::sync::Arc;

use super::mesh::Drawing;
use super::{Cache, Channel, Plan, Posts};
use crate::basis::{Basis, Element, UniformBasis, Window};
use crate::geometry::{Outline, Shape};
use crate::math::Vec2;
use crate::media::Line;
use crate::structure::{Plane, Stack};
use crate::{Monitor, Result};

/// The tail reaches so many cells: to the nearest ring of neighbours, which balances it against the near harmonics.
const RANGE: f64 = 0.9;
/// With more elements than this on a sheet it is shortened, by the given power, since the pairs within its reach grow as
/// their square. An element that is no rectangle counts as several. All three are fitted, to the times of everyday cells.
const FEW_ELEMENTS: f64 = 24.0;
const SHORTENING: f64 = 0.6;
const CURVED: f64 = 3.0;
/// Below this range the near harmonics would cost more than the pairs.
const SHORTEST: f64 = 0.16;

/// Nor does it span more radians than this for each digit, since Gaussians cancel as exp(k²σ²) where they follow a wave.
const MOST_PHASE: f64 = 3.0;

/// The bases that the thin sheets of a stack get. The mouths of guides always have their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    /// Rings and circles in perfect metal.
    Round,
    /// Nothing but parallel strips in perfect metal, which can be solved row by row.
    Strips,
    Polygons,
}

impl Family {
    pub fn of(stack: &Stack) -> Self {
        if stack.has_vias() {
            return Self::Polygons;
        }
        let planes = stack.planes();
        let thin = || planes.iter().map(|plane| plane.sheet).filter(|sheet| sheet.bore.is_none());
        let mut shapes = thin().flat_map(|sheet| &sheet.shapes);
        let Some(first) = shapes.clone().next() else { return Self::Round };
        let is_plain = thin().count() == stack.nodes().len();
        let own = |shape: &Shape| match shape.outline {
            Outline::Ring { .. } | Outline::Circle { .. } => Self::Round,
            Outline::Strip { .. } if is_plain && shape.axis().perp(&first.axis()).abs() < 1e-6 => {
                Self::Strips
            }
            Outline::Strip { .. } | Outline::Rectangle { .. } | Outline::Polygon { .. } => Self::Polygons,
        };
        let is_exact = thin().all(|sheet| sheet.metal.is_none() && !sheet.is_foil())
            && shapes.all(|shape| own(shape) == own(first));
        if is_exact { own(first) } else { Self::Polygons }
    }

    /// The centre of a half turn that the bases can use. Rings and disks must all lie about it.
    pub fn inversion(stack: &Stack) -> Option<Vec2> {
        let planes = stack.planes();
        let mut centers = planes.iter().flat_map(|plane| &plane.sheet.shapes).map(|shape| shape.center);
        match Self::of(stack) {
            _ if stack.is_mixed()
                || stack.has_vias()
                || planes.iter().any(|plane| !plane.sheet.loads.is_empty() || plane.sheet.bore.is_some()) =>
            {
                None
            }
            Self::Round => centers.next().filter(|first| centers.all(|center| center == *first)),
            Self::Strips => None,
            Self::Polygons => stack.symmetry().inversion,
        }
    }

    /// The first level that is likely to meet a tolerance. Further sheets ask for more, and make a miss dear.
    pub fn first_level(stack: &Stack, tol: f64) -> usize {
        if Self::of(stack) != Self::Polygons {
            return 1;
        }
        let is_plain = stack.planes().len() == 1 || (stack.planes().is_empty() && stack.has_vias());
        (-tol.log10() - if is_plain { 2.2 } else { 1.5 }).clamp(0.0, 3.0) as usize + 1
    }

    /// About how many unknowns a shape has, to weigh the ways of solving a stack.
    pub fn unknowns(self, plan: Plan) -> f64 {
        match self {
            Self::Strips => 5.0 * plan.effort(),
            Self::Round | Self::Polygons => 45.0 * plan.effort().powi(2),
        }
    }
}

pub(crate) struct Setting<'a> {
    pub stack: &'a Stack,
    pub planes: Vec<Plane<'a>>,
    /// The stack at frequencies that span the sweep, the highest first.
    pub lines: Vec<Line>,
    pub plan: Plan,
    pub cache: &'a Cache,
    pub monitor: &'a Monitor,
}

/// The unknowns of a stack.
pub(crate) struct Discretization {
    /// From the front.
    pub elements: Vec<Element>,
    pub channels: Vec<Channel>,
    pub posts: Posts,
    /// Where the near harmonics end and the tail begins.
    pub window: Window,
    /// Beyond every singularity of the layers in |k|.
    pub singular_limit: f64,
}

impl<'a> Setting<'a> {
    /// `frequencies` come from [`training_frequencies`](super::training_frequencies).
    pub fn new(
        stack: &'a Stack,
        frequencies: &[f64],
        plan: Plan,
        cache: &'a Cache,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        stack.require_one_lattice("fields and guided waves")?;
        let lines = frequencies.iter().map(|&frequency| stack.line(frequency)).collect::<Result<_>>()?;
        Ok(Self { stack, planes: stack.planes(), lines, plan, cache, monitor })
    }

    /// A |k| beyond every singularity that is felt within a range.
    pub fn singular_limit(&self, range: f64) -> f64 {
        self.lines.iter().map(|line| line.singular_limit(range)).fold(0.0, f64::max)
    }

    pub fn discretize(&self) -> Result<Discretization> {
        let (area, is_round) = (self.stack.lattice.area(), Family::of(self.stack) == Family::Round);
        let thin = || self.planes.iter().filter(|plane| plane.sheet.bore.is_none());
        let columns = if self.stack.has_vias() { self.stack.columns()? } else { Vec::new() };
        let drawings = if is_round { Vec::new() } else { self.drawings(&columns)? };
        let count = |drawing: &Drawing| {
            drawing.mesh.quads.iter().map(|quad| if quad.frame().is_some() { 1.0 } else { CURVED }).sum()
        };
        let busiest = drawings.iter().map(count).fold(FEW_ELEMENTS, f64::max);
        let range = RANGE * area.sqrt() * (FEW_ELEMENTS / busiest).powf(SHORTENING).max(SHORTEST / RANGE);
        let digits = if is_round { self.plan.digits } else { self.polygon_digits() };
        let range =
            if is_round { range } else { range.min(MOST_PHASE * digits / self.singular_limit(range)) };
        let singular_limit = self.singular_limit(range);
        let window = Window::beyond(singular_limit, range, self.plan.with_decay(digits, range));

        let (mut elements, mut patches) = (Vec::new(), Vec::new());
        for plane in self.stack.averaged_planes() {
            let basis: Arc<dyn Basis> = Arc::new(UniformBasis { area });
            elements.push(Element::averaged(&plane, basis));
        }
        for (plane, drawing) in thin().zip(&drawings) {
            let others = thin().zip(&drawings).filter(|(other, _)| other.item != plane.item);
            let others: Vec<_> = others.map(|(other, its)| ((other.z - plane.z).abs(), its)).collect();
            let (own, basis) = self.polygons(plane, drawing, &others, &columns)?;
            elements.extend(own);
            patches.push((plane.node, basis));
        }
        let first_exact = elements.len();
        for plane in thin().filter(|_| is_round) {
            for shape in &plane.sheet.shapes {
                elements.push(self.round(plane, shape, &window)?);
                self.check_dense(&elements[first_exact..])?;
            }
        }
        let mut channels = Vec::new();
        for faces in
            self.planes.chunk_by(|a, b| a.item == b.item).filter(|faces| faces[0].sheet.bore.is_some())
        {
            for shape in 0..faces[0].sheet.shapes.len() {
                channels.extend(self.channels(faces, shape, &window, &mut elements)?);
                self.check_dense(&elements[first_exact..])?;
            }
        }
        elements.sort_by_key(|element| element.node);
        let posts = self.posts(columns, &elements, &patches, digits)?;
        Ok(Discretization { elements, channels, posts, window, singular_limit })
    }
}
