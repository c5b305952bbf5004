//! The unloaded stack for each Bloch wave, as a network between its loads and its Floquet ports.
//!
//! With x and y as in the Galerkin matrix's load terms: y = v a − Z x and b = s a + c x.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use faer::Mat;

use super::bloch::{Bloch, Place};
use crate::basis::{StripBasis, Window};
use crate::galerkin::lumped::{Remainder, Terminals};
use crate::galerkin::{Plan, Point, Setting, System};
use crate::geometry::Outline;
use crate::math::linalg::{add_product, product};
use crate::math::{self, C64, ONE, ZERO, scrambled};
use crate::media::Line;
use crate::scattering::Ports;
use crate::structure::load::Part;
use crate::structure::{Item, Sheet, Stack};
use crate::{Monitor, Result, parallel};

/// One Bloch wave: [[Z, v], [c, s]], with the loads first.
pub(super) struct Response {
    pub matrix: Mat<C64>,
    /// Values that have a pole at every resonance, for the interpolation of a sweep.
    pub probes: [C64; 2],
}

enum Method {
    /// Parallel strips, whose rows of harmonics are solved one by one.
    Rows(Box<Remainder>, StripBasis),
    /// Any sheets, and the sizes of their unknowns at the first point, so that the probes are analytic.
    System(Box<System>, Terminals, OnceLock<Vec<f64>>),
}

pub(super) struct Engine<'a> {
    stack: &'a Stack,
    loads: usize,
    method: Method,
    monitor: &'a Monitor,
}

/// Whether every sheet is of plain, parallel strips.
fn has_only_strips(stack: &Stack) -> bool {
    let planes = stack.planes();
    let axis = planes[0].sheet.shapes[0].axis();
    stack.nodes().len() == planes.len()
        && planes.iter().map(|plane| plane.sheet).all(|sheet| {
            let plain = Sheet {
                apertures: sheet.apertures,
                loads: sheet.loads.clone(),
                ..Sheet::patches(sheet.shapes.clone())
            };
            let mut shapes = sheet.shapes.iter();
            *sheet == plain
                && shapes
                    .all(|s| matches!(s.outline, Outline::Strip { .. }) && s.axis().perp(&axis).abs() < 1e-6)
        })
}

impl<'a> Engine<'a> {
    pub fn new(stack: &'a Stack, frequencies: &[f64], plan: Plan, monitor: &'a Monitor) -> Result<Self> {
        let mut unloaded = stack.clone();
        let mut loads = 0;
        for item in &mut unloaded.items {
            if let Item::Sheet(sheet) = item {
                sheet.loads.iter_mut().for_each(|load| load.part = Part::Port);
                loads += sheet.loads.len();
            }
        }
        let mut falling = frequencies.to_vec();
        falling.sort_by(|a, b| b.total_cmp(a));
        falling.dedup();
        let lines = falling.iter().map(|&f| stack.line(f)).collect::<Result<Vec<Line>>>()?;
        let range = stack.lattice.site((1, 0)).norm().min(stack.lattice.site((0, 1)).norm());
        let limit = lines.iter().map(|line| line.singular_limit(0.9 * range)).fold(0.0, f64::max);
        let window = Window::beyond(limit, range, plan.digits);
        let planes = unloaded.planes();
        let setting = Setting {
            stack: &unloaded,
            planes,
            lines: &lines,
            plan,
            window: &window,
            singular_limit: limit,
            monitor,
        };
        let method = if has_only_strips(&unloaded) {
            let (remainder, basis) = setting.all_rows()?;
            Method::Rows(Box::new(remainder), basis)
        } else {
            let system = System::new(&unloaded, frequencies, plan, monitor)?;
            let terminals = Terminals::new(&setting, &system.elements)?;
            Method::System(Box::new(system), terminals, OnceLock::new())
        };
        Ok(Self { stack, loads, method, monitor })
    }

    /// Whether the probes see every resonance at a place. Of parallel strips they watch only the incident row.
    pub fn is_probed(&self, place: &Place) -> Result<bool> {
        let Method::Rows(_, basis) = &self.method else { return Ok(true) };
        let limit = self.stack.line(place.frequency)?.singular_limit(basis.pitch);
        Ok(limit + place.kt.dot(&basis.along).abs() < TAU / basis.length)
    }

    pub fn solve(&self, place: &Place, waves: &[Bloch]) -> Result<Vec<Response>> {
        let line = self.stack.line(place.frequency)?;
        match &self.method {
            Method::Rows(remainder, basis) => self.solve_rows(remainder, basis, &line, place, waves),
            Method::System(system, terminals, scales) => {
                let kts: Vec<[C64; 2]> =
                    waves.iter().map(|wave| [wave.kt.x.into(), wave.kt.y.into()]).collect();
                let remainders = terminals.remainders(&line, &kts, self.monitor)?;
                parallel::map(&waves.iter().zip(&remainders).collect::<Vec<_>>(), |(wave, remainder)| {
                    self.monitor.check()?;
                    let point = Point::new(line.clone(), wave.kt, place.phi);
                    let ports = Ports::new(wave.sides(place, self.stack.is_grounded()), &point);
                    solve_system((system, terminals, scales), &point, &ports, remainder)
                })
            }
        }
    }

    fn solve_rows(
        &self,
        remainder: &Remainder,
        basis: &StripBasis,
        line: &Line,
        place: &Place,
        waves: &[Bloch],
    ) -> Result<Vec<Response>> {
        let (tuned, lattice, faces) =
            (remainder.at(line), &self.stack.lattice, if self.stack.is_grounded() { 2 } else { 4 });
        // Bloch waves of equal k_u share their rows.
        let key = |index: &usize| (1e11 * waves[*index].kt.dot(&basis.along) * basis.length).round() as i64;
        let mut sorted: Vec<usize> = (0..waves.len()).collect();
        sorted.sort_by_key(key);
        let families: Vec<&[usize]> = sorted.chunk_by(|a, b| key(a) == key(b)).collect();
        let solved = parallel::map(&families, |family| {
            let members: Vec<&Bloch> = family.iter().map(|&index| &waves[index]).collect();
            let ku = if key(&family[0]) == 0 { 0.0 } else { members[0].kt.dot(&basis.along) };
            let kv: Vec<C64> = members.iter().map(|wave| basis.along.perp(&wave.kt).into()).collect();
            let open = members.iter().flat_map(|wave| wave.orders.iter().map(|&order| basis.row_of(order)));
            let open = open.clone().min().unwrap_or(1)..=open.max().unwrap_or(0);
            let mut closed = vec![Mat::zeros(self.loads, self.loads); members.len()];
            tuned.add(ku.into(), &kv, open.clone(), &mut closed, self.monitor)?;
            let grow = |(mut matrix, wave): (Mat<C64>, &&Bloch)| {
                let (rows, columns) = (faces * wave.orders.len(), faces * wave.incident);
                matrix.resize_with(self.loads + rows, self.loads + columns, |_, _| ZERO);
                Response { matrix, probes: [ZERO; 2] }
            };
            let mut responses: Vec<Response> = closed.into_iter().zip(&members).map(grow).collect();
            for p in open {
                let k = C64::from(ku + TAU * f64::from(p) / basis.length);
                let (row, fluxes) = (remainder.strips.row(line, k), remainder.fluxes(k));
                let shift = basis.along.perp(&lattice.shift(basis.first_in(p)));
                let answers = parallel::map(&members, |wave| {
                    self.monitor.check()?;
                    let point = Point::new(line.clone(), wave.kt, place.phi);
                    let own: Vec<usize> =
                        (0..wave.orders.len()).filter(|&h| basis.row_of(wave.orders[h]) == p).collect();
                    let harmonics: Vec<_> = own
                        .iter()
                        .map(|&h| point.wave(lattice, wave.orders[h]).in_frame(basis.along))
                        .collect();
                    let driven =
                        (0..faces * own.len()).filter(|mode| own[mode / 2 % own.len()] < wave.incident);
                    let driven: Vec<usize> = driven.collect();
                    let answers = row.solve((basis.along.perp(&wave.kt) + shift).into(), &harmonics, &driven);
                    Ok((own, driven, answers))
                })?;
                for ((own, driven, answers), (response, wave)) in
                    answers.iter().zip(responses.iter_mut().zip(&members))
                {
                    let strips = answers.matrix.ncols() - driven.len();
                    // Each mode of the row: its place among `count` harmonics of the Bloch wave, and its norm.
                    let port = |mode: usize, count: usize| {
                        let (side, harmonic, pol) = (mode / (2 * own.len()), mode / 2 % own.len(), mode % 2);
                        let admittance = answers.hybrids[harmonic].ports[side][pol];
                        let norm = if place.generalized {
                            math::sqrt(admittance)
                        } else {
                            admittance.re.max(0.0).sqrt().into()
                        };
                        (self.loads + 2 * (side * count + own[harmonic]) + pol, norm)
                    };
                    // (place in the response, place in the answers, factor)
                    let loads =
                        || fluxes.iter().enumerate().map(|(load, &(strip, flux))| (load, strip, flux));
                    let outputs =
                        (0..faces * own.len()).map(|mode| (port(mode, wave.orders.len()), strips + mode));
                    let outputs: Vec<_> =
                        loads().chain(outputs.map(|((at, norm), from)| (at, from, norm))).collect();
                    let inputs =
                        driven.iter().zip(strips..).map(|(&mode, from)| (port(mode, wave.incident), from));
                    let inputs = inputs.map(|((at, norm), from)| (at, from, 2.0 * norm));
                    for (column, source, drive) in
                        loads().map(|(at, from, flux)| (at, from, flux.conj())).chain(inputs)
                    {
                        for &(row, sensor, weight) in &outputs {
                            let sign = if column < self.loads && row >= self.loads { -1.0 } else { 1.0 };
                            response.matrix[(row, column)] +=
                                weight * answers.matrix[(sensor, source)] * drive * sign;
                        }
                    }
                    for (&mode, (column, norm)) in
                        driven.iter().map(|mode| (mode, port(*mode, wave.incident)))
                    {
                        response.matrix[(port(mode, wave.orders.len()).0, column)] -= f64::from(norm != ZERO);
                    }
                    response.probes.iter_mut().zip(answers.probes).for_each(|(sum, probe)| *sum += probe);
                }
            }
            Ok(responses)
        })?;
        let mut numbered: Vec<_> = sorted.iter().zip(solved.into_iter().flatten()).collect();
        numbered.sort_by_key(|(index, _)| **index);
        Ok(numbered.into_iter().map(|(_, response)| response).collect())
    }
}

fn solve_system(
    (system, terminals, scales): (&System, &Terminals, &OnceLock<Vec<f64>>),
    point: &Point,
    ports: &Ports,
    remainder: &Mat<C64>,
) -> Result<Response> {
    let assembly = system.assemble(point, &ports.orders)?;
    let (factored, [trial, test]) = (assembly.factor(), terminals.fluxes(point.kt));
    let (loads, driven, scales) =
        (trial.nrows(), ports.incident.len(), scales.get_or_init(|| factored.scales.clone()));
    let probe = Mat::from_fn(scales.len(), 1, |i, _| scrambled(i) / scales[i]);
    let unknowns = factored.solve(faer::concat![[test, assembly.sources(&ports.incident), probe]]);
    let (from_loads, from_waves) = (unknowns.subcols(0, loads), unknowns.subcols(loads, driven));

    let mut z = remainder.clone();
    add_product(z.as_mut(), ONE, trial.as_ref(), from_loads);
    let (v, c) = (
        product(trial.as_ref(), from_waves),
        product(assembly.sensors(&ports.outgoing).as_ref(), from_loads),
    );
    let v = Mat::from_fn(loads, driven, |i, j| v[(i, j)] * 2.0 * ports.norm(&assembly, ports.incident[j]));
    let c = Mat::from_fn(c.nrows(), loads, |i, j| -c[(i, j)] * ports.norm(&assembly, ports.outgoing[i]));
    let probe = unknowns.col(loads + driven).iter().zip(probe.col(0).iter()).map(|(c, r)| c * r.conj()).sum();
    // Small shapes barely disturb the poles of the layers alone.
    let layers = assembly.waves.iter().zip(&assembly.hybrids).map(|(wave, hybrid)| {
        let k = wave.radial.re / system.window.start;
        let own = system.elements.iter().flat_map(|element| hybrid.get(element.node, element.node));
        own.sum::<C64>() * (1.0 - system.window.at(wave.radial.re)) * (-k * k).exp()
    });
    let matrix = faer::concat![[z, v], [c, ports.scattering(&assembly, from_waves)]];
    Ok(Response { matrix, probes: [probe, layers.sum::<C64>() + 1.0] })
}
