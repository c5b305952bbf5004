//! The pattern of a short dipole inside a stack, by reciprocity: its far field in a direction is the field at the
//! dipole under a plane wave from there. With a wave of unit power, the intensity is U ∝ n² cos θ |p·E|².

use std::f64::consts::{FRAC_PI_2, LN_10, PI, TAU};

use crate::error::{self, require, show};
use crate::galerkin::{Options, Plan, Point, System, refine};
use crate::lattice::direction;
use crate::math::linalg::product;
use crate::math::{C64, J, Vec2, ZERO};
use crate::scattering::sweep::{Sample, interpolate};
use crate::scattering::{Incidence, distance};
use crate::structure::{AveragedSheet, Item, Layer, Stack};
use crate::{Result, parallel};

/// A short electric dipole that lies parallel to the sheets.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Dipole {
    /// The distance behind the stack's front face, in metres. It must lie inside a layer.
    pub depth: f64,
    /// Its direction, from x towards y.
    pub angle_deg: f64,
    /// Its place in the cell.
    pub center: [f64; 2],
}

impl Dipole {
    /// A dipole along x, on the cell's axis.
    pub fn new(depth: f64) -> Self {
        Self { depth, angle_deg: 0.0, center: [0.0; 2] }
    }
}

/// A far field, scaled so that its squared magnitude is the directivity.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DipolePattern {
    /// (E_θ, E_φ) in each direction.
    pub field: Vec<[C64; 2]>,
    /// Relative to the largest field.
    pub error_estimate: f64,
}

/// The stack with a node at the dipole, at one level.
struct Fed<'a> {
    stack: &'a Stack,
    system: System,
    dipole: Dipole,
    frequency: f64,
    node: usize,
    /// Harmonics up to this |k| reach the dipole from the sheets.
    reach: f64,
    options: &'a Options,
}

impl Stack {
    /// The far field of a dipole in front of the stack, in directions (θ, φ) in degrees from the outward normal.
    ///
    /// The directivity counts what is radiated to the front and the back, but not surface waves or loss.
    /// `options.tol` bounds the error of the field, relative to its largest value.
    pub fn dipole_pattern(
        &self,
        frequency: f64,
        dipole: Dipole,
        directions: &[[f64; 2]],
        options: &Options,
    ) -> Result<DipolePattern> {
        Incidence::normal(frequency).resolve(self)?;
        error::finite("angle_deg", dipole.angle_deg)?;
        require!(
            dipole.center.iter().all(|x| x.abs() < 1e6),
            "center is {:?}; give x and y in metres",
            dipole.center
        );
        for [theta, phi] in directions {
            require!(
                theta.abs() <= 90.0 && phi.is_finite(),
                "a direction is θ = {theta}°, φ = {phi}°; keep θ within ±90°"
            );
        }
        let (stack, item) = self.with_probe(dipole.depth)?;
        let node = stack.nodes().iter().find(|node| node.0 == item).map_or(0, |node| node.1);
        let clearance =
            stack.planes().iter().map(|plane| (plane.z - dipole.depth).abs()).fold(f64::MAX, f64::min);
        let solve = |plan: Plan, _: &[usize]| {
            let system = System::new(&stack, &[frequency], plan, &options.monitor)?;
            let reach = system
                .window
                .start
                .hypot((LN_10 * plan.digits / clearance).min(4.0 * plan.effort() * system.window.end));
            let fed = Fed { stack: &stack, system, dipole, frequency, node, reach, options };
            let (power, power_error) = fed.radiated_power()?;
            let scale = (4.0 * PI / power).sqrt();
            require!(
                scale.is_finite(),
                "no power leaves the stack from a dipole at this depth; move it forwards"
            );
            Ok(vec![(
                fed.far_field(directions)?.into_iter().map(|e| e * scale).collect::<Vec<C64>>(),
                0.5 * power_error,
            )])
        };
        let relative =
            |a: &Vec<C64>, b: &Vec<C64>| distance(a, b) / b.iter().map(|e| e.norm()).fold(1.0, f64::max);
        let refined = refine(1, options, solve, relative)?.remove(0);
        Ok(DipolePattern {
            field: refined.value.chunks(2).map(|e| [e[0], e[1]]).collect(),
            error_estimate: refined.error,
        })
    }

    /// The stack with the layer at this depth cut by a probe, and the probe's place among the items.
    fn with_probe(&self, depth: f64) -> Result<(Self, usize)> {
        let mut z = 0.0;
        for (index, item) in self.items.iter().enumerate() {
            let thickness = item.thickness();
            if let (Item::Layer(layer), true) = (item, depth > z && depth <= z + thickness * (1.0 - 1e-9)) {
                let part =
                    |thickness: f64| Item::Layer(Layer { thickness, material: layer.material.clone() });
                let mut items = self.items.clone();
                items.splice(
                    index..=index,
                    [part(depth - z), AveragedSheet::PROBE.into(), part(z + thickness - depth)],
                );
                return Ok((Self { items, ..self.clone() }, index + 1));
            }
            z += thickness;
        }
        Err(crate::Error::Invalid(format!(
            "depth is {} m; put the dipole strictly inside a layer, between 0 and {} m behind the front face",
            show(depth),
            show(z)
        )))
    }
}

impl Fed<'_> {
    /// p·E for TM and TE waves of unit power from one side, at an angle in radians.
    fn received(&self, back: bool, theta: f64, phi_deg: f64) -> Result<Sample> {
        let line = self.stack.line(self.frequency)?;
        let index = if back { line.back.unwrap_or(line.front) } else { line.front }.index().re;
        // The wave arrives against the direction of radiation.
        let kt = direction(phi_deg) * (-line.k0 * index * theta.sin());
        let (face, point) =
            (if back { line.nodes() - 1 } else { 0 }, Point::new(line, kt, (phi_deg + 180.0).to_radians()));
        let mut orders = vec![(0, 0)];
        if self.system.has_shapes() {
            orders.extend(
                self.stack
                    .lattice
                    .orders_within(kt, self.reach)?
                    .into_iter()
                    .filter(|order| *order != (0, 0)),
            );
        }
        let assembly = self.system.assemble(&point, &orders)?;
        let (sources, sensors) =
            ([(face, 1), (face, 0)], (0..2 * orders.len()).map(|mode| (self.node, mode)).collect::<Vec<_>>());
        let unknowns = assembly.factor().solve(assembly.sources(&sources));
        let scattered = product(assembly.sensors(&sensors).as_ref(), unknowns.as_ref());
        let values = sources.iter().enumerate().map(|(column, &source)| {
            let terms = sensors.iter().enumerate().map(|(mode, &sensor)| {
                let wave = assembly.waves[mode / 2];
                let own = wave.in_frame(direction(self.dipole.angle_deg));
                let along = if mode % 2 == 1 { own.cos } else { -own.sin };
                (scattered[(mode, column)] + assembly.direct(sensor, source))
                    * along
                    * (-J * wave.dot(Vec2::from(self.dipole.center))).exp()
            });
            let admittance = assembly.hybrids[0].ports[usize::from(back)][source.1].re;
            terms.sum::<C64>() * -2.0 * index * (admittance * theta.cos()).sqrt()
        });
        Ok(Sample { values: values.collect(), probes: Vec::new() })
    }

    /// (E_θ, E_φ) along a cut at rising angles.
    fn cut(&self, back: bool, thetas: &[f64], phi_deg: f64) -> Result<Vec<Vec<C64>>> {
        let monitor = &self.options.monitor;
        let solve = |i: usize| self.received(back, thetas[i].min(FRAC_PI_2 - 1e-6), phi_deg);
        if !self.system.has_shapes() || !self.options.interpolate {
            monitor.check()?;
            return (0..thetas.len()).map(|i| Ok(solve(i)?.values)).collect();
        }
        monitor.plan(thetas.len());
        Ok(interpolate(thetas, self.options.tol / 30.0, monitor, &solve)?
            .into_iter()
            .map(|point| point.0)
            .collect())
    }

    fn far_field(&self, directions: &[[f64; 2]]) -> Result<Vec<C64>> {
        // A negative θ is the opposite half of the cut, where both unit vectors are reversed.
        let folded = |i: usize| {
            (
                directions[i][1] + if directions[i][0] < 0.0 { 180.0 } else { 0.0 },
                directions[i][0].abs().to_radians(),
            )
        };
        let mut sorted: Vec<usize> = (0..directions.len()).collect();
        sorted
            .sort_by(|&a, &b| folded(a).0.total_cmp(&folded(b).0).then(folded(a).1.total_cmp(&folded(b).1)));
        let cuts: Vec<&[usize]> = sorted.chunk_by(|&a, &b| folded(a).0 == folded(b).0).collect();
        let fields = parallel::map(&cuts, |cut| {
            let mut thetas: Vec<f64> = cut.iter().map(|&i| folded(i).1).collect();
            thetas.dedup();
            let fields = self.cut(false, &thetas, folded(cut[0]).0)?;
            Ok(cut
                .iter()
                .map(|&i| fields[thetas.partition_point(|theta| *theta < folded(i).1)].clone())
                .collect::<Vec<_>>())
        })?;
        let mut out = vec![ZERO; 2 * directions.len()];
        for (&i, field) in sorted.iter().zip(fields.iter().flatten()) {
            let sign = if directions[i][0] < 0.0 { -1.0 } else { 1.0 };
            (out[2 * i], out[2 * i + 1]) = (field[0] * sign, field[1] * sign);
        }
        Ok(out)
    }

    /// ∫ U sin θ dθ in one half-plane on both sides, and its error.
    fn power_in_cut(&self, phi_deg: f64) -> Result<(f64, f64)> {
        let line = self.stack.line(self.frequency)?;
        let (mut power, mut error) = (0.0, 0.0);
        for back in
            [false, true].into_iter().filter(|back| !back || line.back.is_some_and(|back| back.is_lossless()))
        {
            // The midpoint rule, against every third point of it.
            for count in [243, 2187, 19_683] {
                let step = FRAC_PI_2 / f64::from(count);
                let thetas: Vec<f64> = (0..count).map(|i| (f64::from(i) + 0.5) * step).collect();
                let intensity = |(field, theta): (Vec<C64>, &f64)| {
                    (field[0].norm_sqr() + field[1].norm_sqr()) * theta.sin() * step
                };
                let terms: Vec<f64> =
                    self.cut(back, &thetas, phi_deg)?.into_iter().zip(&thetas).map(intensity).collect();
                let fine: f64 = terms.iter().sum();
                let change = (fine - 3.0 * terms.iter().skip(1).step_by(3).sum::<f64>()).abs();
                if change < 0.1 * self.options.tol * fine || count == 19_683 {
                    (power, error) = (power + fine, error + change);
                    break;
                }
            }
        }
        Ok((power, error))
    }

    /// ∫ U dΩ by the trapezoid rule in φ, and its relative error.
    fn radiated_power(&self) -> Result<(f64, f64)> {
        let cuts = |count: usize, offset: f64| {
            let angles: Vec<f64> =
                (0..count).map(|i| 360.0 * (i as f64 + offset) / count as f64 + 7.0).collect();
            let cuts = parallel::map(&angles, |&phi_deg| self.power_in_cut(phi_deg))?;
            Ok(cuts.iter().map(|cut| Vec2::new(cut.0, cut.1)).sum::<Vec2>() * TAU / count as f64)
        };
        // With an odd count, only harmonics of twice that order alias, since the pattern repeats after 180°.
        let (mut count, mut total) = (3, cuts(3, 0.0)?);
        loop {
            let finer: Vec2 = (total + cuts(count, 1.0 / 3.0)? + cuts(count, 2.0 / 3.0)?) / 3.0;
            let error = ((finer.x - total.x).abs() + finer.y) / finer.x;
            if error < 0.5 * self.options.tol || count > 50 {
                return Ok((finer.x, error));
            }
            (count, total) = (3 * count, finer);
        }
    }
}
