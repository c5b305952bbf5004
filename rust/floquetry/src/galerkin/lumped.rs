//! Lumped loads in the Galerkin matrix.
//!
//! A load is a source x on the gate's flux g: M c + ĝ x = b, with y = g c − ζ x and y = z x. Across a slot y is the
//! voltage, x the current times η₀ and z = Z/η₀; in a strip they change places. A narrow load excites far higher
//! orders than the basis holds, and ζ stands for them, in series with z.

mod comb;
mod flux;
mod remainder;
mod rows;
mod table;

use std::f64::consts::TAU;

use faer::{Mat, MatMut};
pub(crate) use remainder::Remainder;

use self::comb::Seat;
use self::flux::{Course, Track};
use self::rows::Member;
use super::strips::strip;
use super::{Element, Local, Point, Setting};
use crate::basis::{Resolution, ShapeBasis, StripBasis};
use crate::error::require;
use crate::geometry::{Footprint, Shape};
use crate::math::linalg::{Lu, add_product};
use crate::math::{C64, ONE, ZERO};
use crate::media::Line;
use crate::structure::Plane;
use crate::structure::load::{Circuit, Gate, Part};
use crate::{Error, Monitor, Result};

/// Rows that parallel strips share out among them, beyond those they need, so that their field shows a load.
const SPARE_ROWS: usize = 12;

impl<'a> Setting<'a> {
    /// Every shape with its plane, from the front.
    fn shapes(&self) -> impl Iterator<Item = (Plane<'a>, &'a Shape)> + Clone + '_ {
        self.planes.iter().flat_map(|plane| plane.sheet.shapes.iter().map(|shape| (*plane, shape)))
    }

    /// Every load's plane, shape and gate, in stack order.
    fn gates(&self) -> Result<Vec<(Plane<'a>, &'a Shape, Gate)>> {
        let mut gates = Vec::new();
        for plane in &self.planes {
            let own = plane.sheet.gates(&self.stack.lattice)?;
            gates.extend(own.into_iter().map(|gate| (*plane, &plane.sheet.shapes[gate.shape], gate)));
        }
        Ok(gates)
    }

    /// The remainder of these parallel strips, whose rows are those of `basis` if they are `held` by a system.
    fn strip_remainder(
        &self,
        strips: &[(Plane<'a>, &'a Shape)],
        basis: &StripBasis,
        held: bool,
    ) -> Result<Remainder> {
        let member = |&(plane, shape): &(Plane<'a>, &Shape)| {
            let (width, v) = (shape.width(), basis.along.perp(&shape.center));
            Member { plane, width, v, resolution: self.resolution(shape, &plane) }
        };
        let seat = |(load, (_, shape, gate)): (usize, (Plane<'_>, &Shape, Gate))| {
            let strip = strips.iter().position(|(_, other)| std::ptr::eq(shape, *other))?;
            let sign = gate.along.dot(&basis.along).signum();
            Some(Seat { load, strip, u: gate.center.dot(&basis.along), width: gate.width, sign })
        };
        let seats = self.gates()?.into_iter().enumerate().filter_map(seat).collect();
        let members: Vec<Member<'_>> = strips.iter().map(member).collect();
        Remainder::of_strips(self, &members, seats, basis, held.then_some(basis.rows))
    }

    /// For a stack of nothing but parallel strips, which then needs no system: its remainder, and one strip's basis.
    pub fn all_rows(&self) -> Result<(Remainder, StripBasis)> {
        let strips: Vec<_> = self.shapes().collect();
        let (plane, shape) = strips[0];
        let resolution = self.resolution(shape, &plane);
        let basis = StripBasis::new(shape.width(), shape.axis(), &self.stack.lattice, &resolution)?;
        Ok((self.strip_remainder(&strips, &basis, false)?, basis))
    }
}

/// What shape `index` must resolve with its loads.
pub(super) fn sharpen(
    setting: &Setting<'_>,
    plane: &Plane<'_>,
    index: usize,
    resolution: Resolution,
) -> Result<Resolution> {
    let shape = &plane.sheet.shapes[index];
    let footprint = shape.footprint();
    // A load's orders also run along any parallel strip or concentric ring.
    let beside = |other: &Shape| {
        std::ptr::eq(shape, other) || footprint.runs_beside(&other.footprint(), other.center - shape.center)
    };
    let gates: Vec<_> = setting.gates()?.into_iter().filter(|(_, other, _)| beside(other)).collect();
    if gates.is_empty() {
        return Ok(resolution);
    }
    // The orders that are left out must be well past cut-off, and die before they reach other metal.
    let (limit, room) = (setting.singular_limit, resolution.gap.min(resolution.depth));
    let beyond = |size: f64| {
        (2.5 * limit - resolution.wavenumber).max(0.0) + 2.0 / size + (0.7 / room).min(8.0 / size)
    };
    Ok(match footprint {
        Footprint::Band { .. } => {
            let length =
                StripBasis::new(shape.width(), shape.axis(), &setting.stack.lattice, &resolution)?.length;
            let strips = setting.shapes().filter(|(_, other)| beside(other));
            let patterned = (strips.clone().map(|(plane, shape)| setting.resolution(shape, &plane)))
                .filter(|resolution| resolution.pattern.is_finite())
                .map(|resolution| StripBasis::rows_beside_pattern(length, &resolution));
            let rows = patterned.fold((SPARE_ROWS / strips.count()) as f64, f64::max);
            Resolution { along: (TAU * rows / length).max(2.0 * limit).max(f64::MIN_POSITIVE), ..resolution }
        }
        Footprint::Annulus { outer, .. } => Resolution { along: beyond(outer), ..resolution },
        Footprint::Region(_) => {
            let half = |(_, _, gate): &(_, _, Gate)| match Track::of(shape, gate) {
                Some(Track::Line { half, .. }) => half,
                _ => footprint.radius(),
            };
            let size = gates.iter().map(half).fold(f64::MAX, f64::min);
            Resolution { wavenumber: resolution.wavenumber + beyond(size) + 2.0 / size, ..resolution }
        }
    })
}

/// A load's flux on the unknowns from `start`.
enum Tap {
    Fixed(Vec<f64>),
    /// The seat's u is measured from the strip's centre.
    Strip(StripBasis, Seat),
}

/// The loads of a system, as ports.
pub(crate) struct Terminals {
    /// The load, and the first unknown.
    taps: Vec<(usize, usize, Tap)>,
    remainders: Vec<Remainder>,
    count: usize,
    size: usize,
}

impl Terminals {
    pub fn new(setting: &Setting<'_>, elements: &[Element]) -> Result<Self> {
        let gates = setting.gates()?;
        let size = elements.last().map_or(0, |last| last.unknowns.end);
        let mut terminals = Self { taps: Vec::new(), remainders: Vec::new(), count: gates.len(), size };
        for (load, (plane, _, gate)) in gates.iter().enumerate() {
            for element in elements.iter().filter(|element| element.node == plane.node) {
                let ShapeBasis::Compact(basis) = &element.basis else { continue };
                terminals
                    .taps
                    .extend(basis.flux(gate).map(|flux| (load, element.unknowns.start, Tap::Fixed(flux))));
            }
        }
        // Shapes with exact bases have one element each.
        let element = |plane: &Plane<'_>, shape: &Shape| {
            let footprint = shape.footprint();
            elements.iter().find(|element| {
                (element.node, element.center, element.footprint.radius())
                    == (plane.node, shape.center, footprint.radius())
            })
        };
        for (load, (plane, shape, gate)) in gates.iter().enumerate() {
            if terminals.taps.iter().any(|tap| tap.0 == load) {
                continue;
            }
            match (element(plane, shape).map(|element| (&element.basis, element)), Track::of(shape, gate)) {
                (Some((ShapeBasis::Strip(basis), _)), _) => {
                    let parallel = |(plane, shape): &(Plane<'_>, &Shape)| {
                        element(plane, shape)
                            .and_then(strip)
                            .is_some_and(|other| other.period == basis.period)
                    };
                    let strips: Vec<_> = setting.shapes().filter(parallel).collect();
                    terminals.remainders.push(setting.strip_remainder(&strips, basis, true)?);
                    for (load, (plane, shape, gate)) in gates.iter().enumerate() {
                        let own = element(plane, shape).filter(|_| parallel(&(*plane, shape)));
                        terminals.taps.extend(own.and_then(|element| strip_tap(load, element, gate)));
                    }
                }
                (Some((ShapeBasis::Compact(basis), element)), Some(track)) => {
                    let shares = |(_, other, its): &(Plane<'_>, &Shape, Gate)| {
                        let is_round = matches!(track, Track::Circle { .. });
                        std::ptr::eq(*shape, *other) && (is_round || its.along.dot(&gate.along) > 0.5)
                    };
                    let loads = gates.iter().enumerate().filter(|(_, entry)| shares(entry));
                    let loads: Vec<_> =
                        loads.map(|(i, (.., its))| (i, its.center - shape.center, its.width)).collect();
                    let course = Course::new(&**basis, track, gate.span);
                    for &(load, center, width) in &loads {
                        setting.monitor.check()?;
                        terminals.taps.push((
                            load,
                            element.unknowns.start,
                            Tap::Fixed(course.flux(center, width)),
                        ));
                    }
                    let resolution = Resolution { gap: f64::INFINITY, ..setting.resolution(shape, plane) };
                    let member = Member { plane: *plane, width: gate.span, v: 0.0, resolution };
                    terminals.remainders.push(Remainder::of_loops(setting, member, course.loops(&loads))?);
                }
                _ => {
                    return Err(Error::Invalid(format!(
                        "item {}: its {} cannot take this load; put the load squarely across a ring, strip, rectangle \
                         or polygon",
                        plane.item,
                        shape.name()
                    )));
                }
            }
        }
        Ok(terminals)
    }

    /// g, one row per load, and ĝ, one column per load.
    pub fn fluxes(&self, kt: [C64; 2]) -> [Mat<C64>; 2] {
        let (mut trial, mut test) = (Mat::zeros(self.count, self.size), Mat::zeros(self.size, self.count));
        for (load, start, tap) in &self.taps {
            let mut set =
                |n: usize, values: [C64; 2]| [trial[(*load, start + n)], test[(start + n, *load)]] = values;
            match tap {
                Tap::Fixed(flux) => flux.iter().enumerate().for_each(|(n, flux)| set(n, [flux.into(); 2])),
                Tap::Strip(basis, seat) => {
                    for (row, n) in (-basis.rows..).zip((0..basis.len()).step_by(basis.per_row())) {
                        set(n, [1.0, -1.0].map(|sign| seat.flux(sign * basis.ku(kt, row), basis.length)));
                    }
                }
            }
        }
        [trial, test]
    }

    /// ζ for each k_t.
    pub fn remainders(&self, line: &Line, kts: &[[C64; 2]], monitor: &Monitor) -> Result<Vec<Mat<C64>>> {
        let mut out = vec![Mat::zeros(self.count, self.count); kts.len()];
        for remainder in &self.remainders {
            let tuned = remainder.at(line);
            for (index, [x, y]) in kts.iter().enumerate() {
                let u = remainder.along.unwrap_or_default();
                tuned.add(
                    x * u.x + y * u.y,
                    &[y * u.x - x * u.y],
                    0..=0,
                    &mut out[index..=index],
                    monitor,
                )?;
            }
        }
        Ok(out)
    }
}

fn strip_tap(load: usize, element: &Element, gate: &Gate) -> Option<(usize, usize, Tap)> {
    let basis = strip(element)?;
    let (u, sign) = ((gate.center - element.center).dot(&basis.along), gate.along.dot(&basis.along).signum());
    let seat = Seat { load, strip: 0, u, width: gate.width, sign };
    Some((load, element.unknowns.start, Tap::Strip(basis.clone(), seat)))
}

/// Fixed loads add ĝ (z + ζ)⁻¹ g to the matrix.
struct Loads {
    terminals: Terminals,
    /// Each circuit, and whether it lies across a slot.
    circuits: Vec<(Circuit, bool)>,
}

impl Local for Loads {
    fn add(&self, point: &Point, matrix: MatMut<'_, C64>) -> Result<()> {
        let mut series = self.terminals.remainders(&point.line, &[point.kt], &Monitor::default())?.remove(0);
        let [mut trial, test] = self.terminals.fluxes(point.kt);
        for (load, (circuit, aperture)) in self.circuits.iter().enumerate() {
            // z = (1 + Γ)/(1 − Γ), and each row is multiplied by the denominator.
            let gamma = circuit.reflection(point.line.frequency)? * if *aperture { 1.0 } else { -1.0 };
            let is_resolved = series[(load, load)] == ZERO;
            series
                .row_mut(load)
                .iter_mut()
                .chain(trial.row_mut(load).iter_mut())
                .for_each(|x| *x *= 1.0 - gamma);
            // With no ζ, a short would make the term infinite.
            series[(load, load)] +=
                if is_resolved && (1.0 + gamma).norm() < 1e-8 { C64::new(0.0, 1e-8) } else { 1.0 + gamma };
        }
        add_product(matrix, ONE, test.as_ref(), Lu::new(series).solve(trial).as_ref());
        Ok(())
    }
}

pub(super) fn terms(setting: &Setting<'_>, elements: &[Element]) -> Result<Vec<Box<dyn Local>>> {
    let mut circuits = Vec::new();
    for sheet in setting.planes.iter().map(|plane| plane.sheet) {
        for load in &sheet.loads {
            require!(
                !matches!(load.part, Part::Switch(_)),
                "the stack has switches, whose states are not given; give states to scatter or to a Supercell, or \
                 load the sheet with the circuit of one state"
            );
            circuits.extend(load.circuits().iter().map(|circuit| (circuit.clone(), sheet.imposes_voltage())));
        }
    }
    if circuits.is_empty() {
        return Ok(Vec::new());
    }
    Ok(vec![Box::new(Loads { terminals: Terminals::new(setting, elements)?, circuits })])
}
