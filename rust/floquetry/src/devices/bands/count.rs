//! The number of a stack's bound modes below a frequency (equation 19 of the theory page).
//!
//! A long stack is cut into sections, as for any other solve, but each cut is an open circuit here, which keeps the sections
//! lossless. The count is that of each section's bare layers, what its sheets, vias and loads add, and what the currents
//! across the cuts add.

use std::f64::consts::PI;

use super::lossless::Winding;
use crate::discretize::Plan;
use crate::fitted::band_error;
use crate::lattice::Wavevector;
use crate::math::{C64, ETA0, ONE, Vec2, wavenumber};
use crate::media::{Dispersive, Green, Line, Medium, Step, TE, TM};
use crate::operator::{Equations, ErrorTerms, Point, Port, Request, Tally, View};
use crate::solve::{Context, InnerPorts, Purpose, Solver, Wave};
use crate::structure::load::Reflections;
use crate::structure::{Item, Stack};
use crate::{Monitor, Result};

/// No mode is sought below this phase over a cell of the densest medium, in radians. Loads can resonate far lower.
const LOWEST_PHASE: f64 = 0.02;
const LOWEST_PHASE_WITH_LOADS: f64 = 0.002;
/// The search stays below the light line by this share. Vias in a layer as light as the half-space need more.
const BELOW_LIGHT: f64 = 1e-10;
const BELOW_LIGHT_WITH_VIAS: f64 = 2e-5;
/// An error of the sums moves a frequency by its own size, and S by Q times that. So bands need fewer digits.
const SPARE_DIGITS: f64 = 0.8;
/// A reduced basis is trained at so many points of the path, at these shares of the highest frequency in turn.
const TRAINING_POINTS: usize = 33;
const TRAINING_SHARES: [f64; 5] = [0.98, 0.6, 0.0, 0.85, 0.3];
/// Its error is measured at this relative distance to either side of a mode, or further if the mode is less well known.
const BESIDE_A_MODE: f64 = 2e-4;
/// In a stack that is cut, its error is taken to be this share of `tol`, which is what its training allows.
const TRAINED_ERROR: f64 = 0.125;

/// A uniform sheet whose admittance has poles.
struct ResonantSheet {
    impedance: Dispersive,
    winding: Winding,
}

/// One distinct section of the stack.
struct Part {
    stack: Stack,
    /// Its layers at a frequency below all their modes.
    at_rest: Line,
    /// Beyond this |k| they have none.
    limit: f64,
    loads: Vec<Winding>,
    sheets: Vec<ResonantSheet>,
}

pub(super) struct Counter<'a> {
    stack: &'a Stack,
    /// None for plain layers.
    solver: Option<Solver>,
    parts: Vec<Part>,
    /// The range in which modes are sought.
    pub range: [f64; 2],
    pub tol: f64,
    /// The whole stack's layers at a frequency below all their modes.
    at_rest: Line,
    /// The count below all modes.
    pub baseline: i64,
    monitor: Monitor,
}

fn densest(line: &Line) -> f64 {
    let layers = line.steps().iter().filter_map(Step::layer).map(|(_, medium)| medium);
    layers
        .chain([line.front])
        .chain(line.back)
        .map(|medium| medium.wave_index())
        .chain(line.inclusions.iter().map(|eps| eps.sqrt().re))
        .fold(1.0, f64::max)
}

/// The half-spaces that a wave can leave into.
fn open_sides(stack: &Stack, line: &Line) -> [Option<Medium>; 2] {
    let is_open = [0, 1].map(|side| !stack.walls()[side] && !stack.open_circuits[side]);
    [Some(line.front).filter(|_| is_open[0]), line.back.filter(|_| is_open[1])]
}

/// The reflection of a one-port whose impedance is a sheet's admittance.
fn of_admittance(impedance: &Dispersive, frequency: f64) -> C64 {
    (ETA0 - impedance.at(frequency)) / (ETA0 + impedance.at(frequency))
}

/// The reflections of a stack's loads, without their loss.
fn lossless_reflections(stack: &Stack, frequency: f64) -> Result<Reflections> {
    Ok(stack.fixed_reflections(frequency)?.own.iter().map(|reflection| C64::cis(reflection.arg())).collect())
}

/// A wave that has no ports but those at the cuts.
fn closed_wave(kt: Vec2) -> Wave<'static> {
    Wave { inner: InnerPorts::OnlyCuts, ..Wave::plane(kt, 0.0, &[(0, 0)]) }
}

impl Part {
    /// For frequencies within a `span`.
    fn new(stack: Stack, equations: Option<&Equations>, span: [f64; 2]) -> Result<Self> {
        stack.require_one_ports("a band diagram")?;
        let of_load =
            |load: usize| Winding::new(span, |frequency| Ok(stack.fixed_reflections(frequency)?.own[load]));
        let mut sheets = Vec::new();
        for item in &stack.items {
            if let Item::ImpedanceSheet(impedance) = item
                && impedance.constant().is_none()
            {
                let winding = Winding::new(span, |frequency| Ok(of_admittance(impedance, frequency)))?;
                sheets.push(ResonantSheet { impedance: impedance.clone(), winding });
            }
        }
        let limit = match equations {
            Some(equations) => equations.system.window().start,
            None => stack.line(span[1])?.singular_limit(stack.lattice.area().sqrt()),
        };
        let loads = (0..stack.loads().count()).map(of_load).collect::<Result<_>>()?;
        Ok(Self { at_rest: stack.line(1e-3 * span[0])?, limit, loads, sheets, stack })
    }

    /// The modes of the bare layers, in all harmonics, and the product of their Wronskians.
    fn bare(&self, kt: Vec2, line: &Line) -> Result<Tally> {
        let lattice = &self.stack.lattice;
        let is_averaged = !self.stack.is_patterned() && !self.stack.averaged_planes().is_empty();
        let orders = if is_averaged { vec![(0, 0)] } else { lattice.orders_within(kt, 1.01 * self.limit)? };
        let sides = open_sides(&self.stack, line);
        let least_k = 1e-3 / lattice.area().sqrt();
        let poles_of = |sheet: &ResonantSheet| {
            sheet.winding.at(line.frequency, of_admittance(&sheet.impedance, line.frequency)).poles
        };
        let in_sheets: i64 = self.sheets.iter().map(poles_of).sum();
        let mut tally = Tally::default();
        let mut scratch = Green::default();
        for k in orders.into_iter().map(|order| (kt + lattice.shift(order)).norm()) {
            tally.count += line.count_modes(k, &mut scratch)
                - self.at_rest.count_modes(k.max(least_k), &mut scratch)
                + 2 * in_sheets;
            let squared = C64::from((k / line.k0).powi(2));
            let kz = sides.map(|side| side.map_or(ONE, |medium| medium.outgoing(squared)));
            for wronskian in [TE, TM].map(|pol| line.wronskian((squared, kz), pol, |_| None)) {
                tally.size += wronskian.value.norm().max(1e-300).ln() + wronskian.exponent;
            }
        }
        // An averaged sheet's impedance has a pole where its denominator changes sign.
        for plane in self.stack.averaged_planes() {
            let denominator = |line: &Line| plane.at(line).impedance(&Wavevector::real(kt / line.k0)).1;
            let now = denominator(line);
            tally.count += i64::from((now / denominator(&self.at_rest)).re < 0.0);
            tally.size += now.norm().max(1e-300).ln();
        }
        Ok(tally)
    }

    /// Its own count in some views.
    fn tally(
        &self,
        equations: Option<&Equations>,
        kt: Vec2,
        frequency: f64,
        views: &[View],
    ) -> Result<Vec<Tally>> {
        let line = self.stack.line(frequency)?;
        let mut bare = self.bare(kt, &line)?;
        let mut reactances = Vec::new();
        for (winding, reflection) in self.loads.iter().zip(self.stack.fixed_reflections(frequency)?.own) {
            let load = winding.at(frequency, reflection);
            bare.count += load.poles;
            bare.size -= load.reactance.hypot(1.0).ln();
            reactances.push(load.reactance);
        }
        let of_unknowns = match equations {
            Some(equations) => equations.tally(&Point::new(line, kt, 0.0), &reactances, views)?,
            None => vec![Tally::default(); views.len()],
        };
        Ok(of_unknowns.into_iter().map(|tally| tally + bare).collect())
    }
}

impl<'a> Counter<'a> {
    /// The frequency from which a harmonic of k_t radiates. Dispersive half-spaces are first read at a `guess`.
    pub fn light_line(stack: &Stack, kt: Vec2, guess: f64) -> Result<f64> {
        let k = (kt + stack.lattice.shift(stack.lattice.harmonics(kt.into(), 1)?[0])).norm();
        let is_dispersive =
            stack.front.laws().iter().chain(&stack.back.laws()).any(|law| law.constant().is_none());
        let mut frequency = guess;
        for _ in 0..if is_dispersive { 20 } else { 1 } {
            let sides = open_sides(stack, &stack.line(frequency)?);
            let index = sides.iter().flatten().map(Medium::wave_index).fold(0.0, f64::max);
            if index * k == 0.0 {
                return Ok(if index == 0.0 { f64::INFINITY } else { 0.0 });
            }
            frequency = k / (index * wavenumber(1.0));
        }
        Ok(frequency)
    }

    /// Where the search for the top of the bands starts, and the top of the light line.
    pub fn range(stack: &Stack, path: &[Vec2]) -> Result<(f64, f64)> {
        let edge = PI / (stack.lattice.area().sqrt() * wavenumber(1.0));
        let highest = |top: f64, &kt: &Vec2| Self::light_line(stack, kt, edge).map(|light| top.max(light));
        Ok((edge / densest(&stack.line(edge)?), path.iter().try_fold(1e-2 * edge, highest)?))
    }

    /// For the modes on a path, up to the frequency `top`.
    pub fn new(stack: &'a Stack, path: &[Vec2], top: f64, plan: Plan, context: &Context) -> Result<Self> {
        let phase = if stack.loads().next().is_some() { LOWEST_PHASE_WITH_LOADS } else { LOWEST_PHASE };
        let radii = stack.via_layers().flat_map(|(_, layer)| &layer.vias).map(|via| via.radius);
        let phase = radii
            .map(|radius| band_error::lowest_phase_of_a_via() * stack.lattice.area().sqrt() / radius)
            .fold(phase, f64::max);
        let phase_per_hertz = stack.lattice.area().sqrt() * densest(&stack.line(top)?) * wavenumber(1.0);
        let lowest = (phase / phase_per_hertz).min(0.1 * top);
        let span = [0.1 * lowest, top];
        let mut counter = Self {
            stack,
            solver: None,
            parts: Vec::new(),
            range: [lowest, top],
            tol: plan.tol,
            at_rest: stack.line(1e-3 * span[0])?,
            baseline: 0,
            monitor: context.monitor.clone(),
        };
        if stack.is_patterned() || !stack.averaged_planes().is_empty() {
            let solver = counter.solver(path, span, plan, context)?;
            let sections = solver.sections().iter().zip(solver.equations());
            counter.parts = sections
                .map(|(section, equations)| Part::new(section.clone(), Some(equations), span))
                .collect::<Result<_>>()?;
            counter.solver = Some(solver);
        } else {
            counter.parts.push(Part::new(stack.clone(), None, span)?);
        }
        // Away from Γ and from the mirror planes no mode is as slow as the lowest frequency.
        let [first, second] = stack.lattice.reciprocal();
        counter.baseline = counter.tally(0.41 * first + 0.27 * second, lowest, 1)?[0].count;
        Ok(counter)
    }

    fn solver(&self, path: &[Vec2], [low, top]: [f64; 2], plan: Plan, context: &Context) -> Result<Solver> {
        let frequencies =
            (0..=200).map(|step| low + (top - low) * (f64::from(step) / 200.0).powi(2)).collect();
        let plan = Plan {
            counts_modes: true,
            looks_inside: true,
            digits: (plan.digits - SPARE_DIGITS).max(3.0),
            tol: band_error::trained_to() * plan.tol,
            ..plan
        };
        // Places a golden step apart along the path.
        let mut points = Vec::new();
        for index in 0..TRAINING_POINTS {
            let along = (0.618 * (index + 1) as f64).fract() * (path.len() - 1) as f64;
            let kt = path[along as usize].lerp(&path[along as usize + 1], along.fract());
            let highest = self.ceiling(kt)?[1].min(top);
            points.push((
                (highest * TRAINING_SHARES[index % TRAINING_SHARES.len()]).max(self.range[0]),
                closed_wave(kt),
            ));
        }
        let purpose =
            Purpose { frequencies, known_points: None, changed: &[], training: &|| Ok(points.clone()) };
        Solver::for_purpose(self.stack, &purpose, plan, context)
    }

    fn equations(&self) -> impl Iterator<Item = &Equations> {
        self.solver.iter().flat_map(Solver::equations)
    }

    pub fn errors(&self) -> ErrorTerms {
        ErrorTerms::with_margin(self.equations().map(Equations::margin).fold(0.0, f64::max))
    }

    /// The number of views that tell anything.
    pub fn views(&self) -> usize {
        self.equations().map(|equations| equations.views().len()).fold(View::OF_DISCRETIZATION, usize::max)
    }

    /// The light line at k_t, and the highest frequency below it that can be solved.
    pub fn ceiling(&self, kt: Vec2) -> Result<[f64; 2]> {
        let light = Self::light_line(self.stack, kt, self.range[1])?;
        let sides = open_sides(self.stack, &self.at_rest);
        let is_light = |(_, medium): &(f64, Medium)| {
            sides.iter().flatten().any(|side| (medium.index() / side.index() - 1.0).norm() < 1e-4)
        };
        let below =
            if self.at_rest.closed.iter().any(is_light) { BELOW_LIGHT_WITH_VIAS } else { BELOW_LIGHT };
        Ok([light, light * (1.0 - below)])
    }

    /// The relative error that a reduced basis leaves in the frequency of a mode, which is known to an `accuracy`.
    ///
    /// At a distance δ from the pole, the answer to any source is R/δ and a smooth rest. An error ε of the pole's place
    /// changes it by εR/δ². The two sides of the pole together give R, free of that rest, and so ε.
    pub fn reduction_error(&self, kt: Vec2, frequency: f64, accuracy: f64) -> Result<f64> {
        if !self.equations().any(Equations::is_reduced) {
            return Ok(0.0);
        }
        let Some(equations) = self.solver.as_ref().and_then(Solver::uncut) else {
            return Ok(TRAINED_ERROR * self.tol);
        };
        let distance = BESIDE_A_MODE.max(3.0 * accuracy);
        let ends = [frequency * (1.0 - distance), (frequency * (1.0 + distance)).min(self.ceiling(kt)?[1])];
        let mut answers = Vec::new();
        let mut roots_of_errors = 0.0;
        for end in ends {
            let ports = vec![Port::Noise];
            let request = Request {
                point: Point::new(self.stack.line(end)?, kt, 0.0),
                orders: vec![(0, 0)],
                outputs: ports.clone(),
                inputs: ports,
            };
            let (answer, error) = equations.last_answer(&request, &lossless_reflections(self.stack, end)?)?;
            answers.push(answer);
            roots_of_errors += error.sqrt();
        }
        // 1/(1/δ₁ + 1/δ₂), where the two distances are inversely as the answers.
        let [below, above] = [answers[0].norm(), answers[1].norm()];
        let harmonic_distance = (ends[1] - ends[0]) / frequency * below * above / (below + above).powi(2);
        Ok(band_error::reduction_margin() * roots_of_errors.powi(2)
            / (answers[0] - answers[1]).norm().max(1e-300)
            * harmonic_distance)
    }

    /// The count at a frequency in so many views, not yet less the baseline.
    pub fn tally(&self, kt: Vec2, frequency: f64, views: usize) -> Result<Vec<Tally>> {
        self.monitor.check()?;
        let views = &View::ALL[..views];
        let Some(solver) = &self.solver else { return self.parts[0].tally(None, kt, frequency, views) };
        let parts = self.parts.iter().zip(solver.equations());
        let of_parts: Vec<Vec<Tally>> = parts
            .map(|(part, equations)| part.tally(Some(equations), kt, frequency, views))
            .collect::<Result<_>>()?;
        let mut total = solver.tally_of_cuts(frequency, closed_wave(kt), views, |section| {
            lossless_reflections(section, frequency)
        })?;
        for section in solver.sequence() {
            total.iter_mut().zip(&of_parts[section]).for_each(|(total, part)| *total = *total + *part);
        }
        Ok(total)
    }
}
