//! Everything about a stack that a sweep pays for once.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use super::assembly::Near;
use super::strips::StripTail;
use super::tail::Tail;
use super::{Element, Plan, Point, averaged, lumped, meshed, thick};
use crate::basis::{RadialGrid, ShapeBasis, Window, check_unknowns};
use crate::lattice::Lattice;
use crate::math::C64;
use crate::media::{Line, Step};
use crate::structure::{Plane, Stack};
use crate::{Error, Monitor, Result};

/// The near harmonics of one point take no more memory than this.
const MAX_NEAR_BYTES: f64 = 1e9;

/// A term of the matrix that is no sum over harmonics: a guide's admittance, a sheet impedance, a load.
pub(crate) trait Local: Send + Sync {
    fn add(&self, point: &Point, matrix: faer::MatMut<'_, C64>) -> Result<()>;
}

type Locals = Vec<Box<dyn Local>>;

/// What a system is built from.
pub(crate) struct Setting<'a> {
    pub stack: &'a Stack,
    pub planes: Vec<Plane<'a>>,
    /// The stack at frequencies that span the sweep, the highest first.
    pub lines: &'a [Line],
    pub plan: Plan,
    pub window: &'a Window,
    /// Beyond every singularity of the layers in |k|.
    pub singular_limit: f64,
    pub monitor: &'a Monitor,
}

impl Setting<'_> {
    /// The elements of all planes from the front, with their unknowns numbered, and the local terms on them.
    fn discretise(&self) -> Result<(Vec<Element>, Locals)> {
        let mut elements: Vec<Element> = self.stack.averaged_planes().iter().map(averaged::element).collect();
        for plane in &self.planes {
            elements.extend(self.elements(plane)?);
            check_unknowns(elements.iter().map(|element| element.unknowns.len()).sum())?;
        }
        elements.sort_by_key(|element| element.node);
        let mut size = 0;
        for element in &mut elements {
            element.unknowns = size..size + element.unknowns.len();
            size = element.unknowns.end;
        }
        check_unknowns(size)?;
        let terms =
            [averaged::terms, thick::terms, meshed::terms, lumped::terms].map(|terms| terms(self, &elements));
        Ok((elements, terms.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect()))
    }

    fn elements(&self, plane: &Plane<'_>) -> Result<Vec<Element>> {
        if let Some(elements) = meshed::elements(self, plane)? {
            return Ok(elements);
        }
        let element = |(index, shape)| {
            let resolution = lumped::sharpen(self, plane, index, self.resolution(shape, plane))?;
            let basis = match plane.sheet.bore {
                Some(_) => thick::basis(self, plane, index, &resolution)?,
                None => ShapeBasis::new(shape, &self.stack.lattice, &resolution)?,
            };
            Ok(Element::new(plane, shape, basis, &resolution))
        };
        plane.sheet.shapes.iter().enumerate().map(element).collect()
    }
}

/// A stack's bases and tail, at one level, for a set of frequencies and any k_t.
pub(crate) struct System {
    pub lattice: Lattice,
    pub elements: Vec<Element>,
    pub window: Window,
    pub(super) tail: Tail,
    pub(super) strips: StripTail,
    pub(super) locals: Locals,
    pub(super) at_normal: OnceLock<Arc<Near>>,
}

impl System {
    /// `frequencies` are not empty. Unless the stack is dispersive, the system serves all between them too.
    pub fn new(stack: &Stack, frequencies: &[f64], plan: Plan, monitor: &Monitor) -> Result<Self> {
        let lattice = stack.lattice;
        let lines = training_lines(stack, frequencies, plan)?;
        // The tail then reaches the nearest ring of neighbours, which balances it against the near harmonics.
        let range = 0.9 * lattice.area().sqrt();
        let limit = lines.iter().map(|line| line.singular_limit(range)).fold(0.0, f64::max);
        let window = Window::beyond(limit, range, plan.digits);
        let setting = Setting {
            stack,
            planes: stack.planes(),
            lines: &lines,
            plan,
            window: &window,
            singular_limit: limit,
            monitor,
        };
        let (elements, locals) = setting.discretise()?;

        let size = elements.last().map_or(0, |last| last.unknowns.end);
        let harmonics = if stack.planes().is_empty() { 0.0 } else { lattice.count_within(window.end) };
        if harmonics * (96.0 * size as f64 + 32.0 * lines[0].nodes().pow(2) as f64) > MAX_NEAR_BYTES {
            return Err(Error::TooLarge(format!(
                "{size} unknowns on {harmonics:.0} near harmonics need more than the limit of {} GB of memory; use a \
                 smaller cell, a lower frequency or a lower permittivity",
                MAX_NEAR_BYTES / 1e9
            )));
        }
        // What lies beyond K falls as 1/(K · the finest feature).
        let finest = elements.iter().map(|element| element.finest).fold(range, f64::min);
        let last = (10f64.powf(plan.digits) / finest).max(30.0 * window.end);
        let grid = RadialGrid::new(window, limit, last, plan.digits);
        let tail = Tail::new(&elements, &lattice, &lines, &grid, plan, monitor)?;
        let strips = StripTail::new(&elements, &lattice, &grid, plan);
        Ok(Self { lattice, elements, window: grid.window, tail, strips, locals, at_normal: OnceLock::new() })
    }

    /// Whether any sheet is patterned, so that higher harmonics matter.
    pub fn has_shapes(&self) -> bool {
        self.elements.iter().any(|element| !matches!(element.basis, ShapeBasis::Uniform))
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.elements.last().map_or(0, |last| last.unknowns.end)
    }
}

/// The stack at the frequencies from which the tail is learnt: the highest, the lowest, and ever finer between.
fn training_lines(stack: &Stack, frequencies: &[f64], plan: Plan) -> Result<Vec<Line>> {
    let mut sorted = frequencies.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    let (low, high) = (sorted[0], sorted[sorted.len() - 1]);
    if !stack.is_dispersive() && low < high {
        let parts = if plan.digits < 5.0 { 4 } else { 8 };
        let chebyshev = |i: i32, parts: i32| {
            0.5 * (high + low - (high - low) * (PI * f64::from(i) / f64::from(parts)).cos())
        };
        sorted = (0..=parts).map(|i| chebyshev(i, parts).max(low)).collect();
        // An impedance sheet's effect moves along k with frequency, so it needs every octave.
        let line = stack.line(high)?;
        if !line.series.is_empty() || line.steps().iter().any(|step| matches!(step, Step::Shunt(_))) {
            sorted.extend((1..32).map(|i| chebyshev(i, 32)));
            sorted.extend(std::iter::successors(Some(low), |f| Some(f * 1.2)).take_while(|f| *f < high));
            sorted.sort_by(f64::total_cmp);
        }
    }
    let mut order: Vec<usize> = (0..sorted.len()).collect();
    order.sort_by_key(|&i| (i + 1 != sorted.len(), i.reverse_bits()));
    order.into_iter().map(|i| stack.line(sorted[i])).collect()
}
