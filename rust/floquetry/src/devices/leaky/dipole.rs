//! The pattern of a short dipole inside a stack, by reciprocity: its far field in a direction is the field at the
//! dipole under a plane wave from there. With a wave of unit power, the intensity is U ∝ n² cos θ |p·E|².

use std::f64::consts::{FRAC_PI_2, LN_10, PI, TAU};

use crate::discretize::{Plan, first_level};
use crate::error::{self, require, show};
use crate::lattice::direction;
use crate::math::{C64, J, Vec2};
use crate::operator::{Equations, ErrorTerms, Point, Port, Request, System, View};
use crate::solve::{
    Context, Device, Estimate, Incidence, Options, Place, Sample, interpolate, refine, uncut_equations,
};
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

impl Estimate for DipolePattern {
    fn estimated_error(&self) -> Option<f64> {
        Some(self.error_estimate)
    }
}

/// The stack with a node at the dipole.
struct Fed<'a> {
    stack: &'a Stack,
    dipole: Dipole,
    frequency: f64,
    node: usize,
    directions: &'a [[f64; 2]],
    options: &'a Options,
    context: Context,
}

/// One level of refinement.
struct Level {
    equations: Equations,
    /// Harmonics up to this |k| reach the dipole from the sheets.
    reach: f64,
}

const VIEWS: usize = View::ALL.len();
/// (E_θ, E_φ) in each view.
type Field = [[C64; 2]; VIEWS];
/// A power in each view, and then the error of its quadrature.
type Power = nalgebra::SVector<f64, { VIEWS + 1 }>;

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
        let fed =
            Fed { stack: &stack, dipole, frequency, node, directions, options, context: options.context() };
        let response =
            refine(&fed, &[Place::alone(0, frequency, (Vec2::zeros(), 0.0), [].into())], options)?.remove(0);
        Ok(DipolePattern { field: response.values.as_chunks().0.to_vec(), error_estimate: response.error })
    }

    /// The stack with the layer at this depth cut by a probe, and the probe's place among the items.
    pub(super) fn with_probe(&self, depth: f64) -> Result<(Self, usize)> {
        let mut z = 0.0;
        for (index, item) in self.items.iter().enumerate() {
            let thickness = item.thickness();
            if let (Item::Layer(layer), true) = (item, depth > z && depth <= z + thickness * (1.0 - 1e-9)) {
                require!(
                    layer.is_uniform(),
                    "depth is {} m, within the vias or inclusions of item {index}; put the dipole in a layer without any",
                    show(depth)
                );
                let part = |thickness: f64| Item::Layer(Layer { thickness, ..layer.clone() });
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

impl Device for Fed<'_> {
    type Prepared = Level;

    fn first_level(&self, tol: f64) -> usize {
        first_level(self.stack, tol)
    }

    fn prepare(&self, plan: Plan, _: &[&Place]) -> Result<Level> {
        let distances = self.stack.planes().into_iter().map(|plane| (plane.z - self.dipole.depth).abs());
        let clearance = distances.fold(f64::MAX, f64::min);
        let reach = |system: &System| {
            let decay = (LN_10 * plan.digits / clearance).min(4.0 * plan.effort() * system.window().end);
            if system.discretization.has_shapes() { system.window().start.hypot(decay) } else { 0.0 }
        };
        // Directions a golden angle apart, from the horizon to the normal and back.
        let training = |system: &System| {
            let direction = |i: u32| {
                self.request(
                    reach(system),
                    i % 2 == 1,
                    0.75 + 0.75 * f64::from(i).cos(),
                    137.5 * f64::from(i),
                )
            };
            (0..17).map(direction).collect()
        };
        let equations = uncut_equations(self.stack, &[self.frequency], plan, training, &self.context)?;
        Ok(Level { reach: reach(&equations.system), equations })
    }

    fn solve(&self, level: &Level, _: &Place, _: bool) -> Result<Sample> {
        let power = self.radiated_power(level)?;
        let fields = self.far_field(level)?;
        require!(
            power[0].recip().is_finite(),
            "no power leaves the stack from a dipole at this depth; move it forwards"
        );
        let view = |view: usize| {
            fields.iter().flat_map(|field| field[view].map(|e| e * (4.0 * PI / power[view]).sqrt())).collect()
        };
        let views: Vec<Vec<C64>> = (0..VIEWS).map(view).collect();
        let of_quadrature = 0.5 * power[VIEWS] / power[0] * largest(&views[0]);
        Ok(Sample {
            views,
            probes: Vec::new(),
            errors: ErrorTerms::with_margin(level.equations.margin()).adding(of_quadrature),
        })
    }

    fn measure(&self, _: &Place, values: &[C64]) -> (usize, f64) {
        (values.len(), largest(values).recip())
    }
}

fn largest(field: &[C64]) -> f64 {
    field.iter().map(|e| e.norm()).fold(1.0, f64::max)
}

impl Fed<'_> {
    /// The modes at the dipole under TM and TE waves from one side, at an angle in radians.
    fn request(&self, reach: f64, back: bool, theta: f64, phi_deg: f64) -> Result<Request> {
        let line = self.stack.line(self.frequency)?;
        let index = if back { line.back.unwrap_or(line.front) } else { line.front }.index().re;
        // The wave arrives against the direction of radiation.
        let kt = direction(phi_deg) * (-line.k0 * index * theta.sin());
        let node = usize::from(back && line.back.is_some()) * (line.nodes() - 1);
        let mut orders = vec![(0, 0)];
        orders.extend(
            self.stack
                .lattice
                .orders_within(kt, reach)?
                .into_iter()
                .filter(|order| *order != (0, 0) && reach > 0.0),
        );
        let outputs = (0..2 * orders.len()).map(|mode| Port::Node { node: self.node, mode }).collect();
        let inputs = [1, 0].map(|mode| Port::Wave { node, mode, power: true }).to_vec();
        Ok(Request { point: Point::new(line, kt, (phi_deg + 180.0).to_radians()), orders, outputs, inputs })
    }

    /// p·E for those waves, at unit power.
    fn received(
        &self,
        Level { equations, reach }: &Level,
        back: bool,
        theta: f64,
        phi_deg: f64,
    ) -> Result<Sample> {
        let request = self.request(*reach, back, theta, phi_deg)?;
        let reflections = self.stack.fixed_reflections(self.frequency)?;
        let solved = equations.solve(&request, &reflections, equations.views())?;
        let line = &request.point.line;
        let loads = reflections.count();
        let scale =
            -if back { line.back.unwrap_or(line.front) } else { line.front }.index().re * theta.cos().sqrt();
        let weights = request.orders.iter().flat_map(|&order| {
            let wave = request.point.wave(&self.stack.lattice, order);
            let turned = wave.in_frame(direction(self.dipole.angle_deg));
            let phase = (-J * wave.dot(self.dipole.center.into())).exp();
            [-turned.sin * phase * scale, turned.cos * phase * scale]
        });
        let weights: Vec<C64> = weights.collect();
        let field = |matrix: &faer::Mat<C64>| {
            (loads..loads + 2)
                .map(|j| matrix.col_as_slice(j)[loads..].iter().zip(&weights).map(|(v, w)| v * w).sum())
                .collect()
        };
        Ok(Sample {
            views: solved.matrices.iter().map(field).collect(),
            probes: Vec::new(),
            errors: solved.errors,
        })
    }

    /// The field along a cut at rising angles.
    fn cut(&self, level: &Level, back: bool, thetas: &[f64], phi_deg: f64) -> Result<Vec<Field>> {
        let monitor = &self.options.monitor;
        let solve = |i: usize| self.received(level, back, thetas[i].min(FRAC_PI_2 - 1e-6), phi_deg);
        let finish = |_, views: &[&[C64]], _| -> Field {
            std::array::from_fn(|view| [0, 1].map(|i| views.get(view).unwrap_or(&views[0])[i]))
        };
        if !level.equations.system.discretization.has_shapes() || !self.options.interpolate {
            monitor.check()?;
            return (0..thetas.len()).map(|i| Ok(solve(i)?.finish(i, &finish))).collect();
        }
        monitor.plan(thetas.len());
        interpolate(thetas, self.options.tol / 30.0, monitor, &solve, &finish)
    }

    fn far_field(&self, level: &Level) -> Result<Vec<Field>> {
        let directions = self.directions;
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
            let fields = self.cut(level, false, &thetas, folded(cut[0]).0)?;
            Ok(cut
                .iter()
                .map(|&i| fields[thetas.partition_point(|theta| *theta < folded(i).1)])
                .collect::<Vec<_>>())
        })?;
        let mut out = vec![Field::default(); directions.len()];
        for (&i, field) in sorted.iter().zip(fields.iter().flatten()) {
            out[i] = field.map(|view| view.map(|e| if directions[i][0] < 0.0 { -e } else { e }));
        }
        Ok(out)
    }

    /// ∫ U sin θ dθ in one half-plane on both sides.
    fn power_in_cut(&self, level: &Level, phi_deg: f64) -> Result<Power> {
        let line = self.stack.line(self.frequency)?;
        let mut power = Power::zeros();
        for back in
            [false, true].into_iter().filter(|back| !back || line.back.is_some_and(|back| back.is_lossless()))
        {
            // The midpoint rule, against every third point of it.
            for count in [243, 2187, 19_683] {
                let step = FRAC_PI_2 / f64::from(count);
                let thetas: Vec<f64> = (0..count).map(|i| (f64::from(i) + 0.5) * step).collect();
                let intensity = |(field, theta): (Field, &f64)| {
                    let of_view = |[e_theta, e_phi]: &[C64; 2]| {
                        (e_theta.norm_sqr() + e_phi.norm_sqr()) * theta.sin() * step
                    };
                    Power::from_fn(|view, _| field.get(view).map_or(0.0, of_view))
                };
                let terms: Vec<Power> = self
                    .cut(level, back, &thetas, phi_deg)?
                    .into_iter()
                    .zip(&thetas)
                    .map(intensity)
                    .collect();
                let mut fine: Power = terms.iter().sum();
                fine[VIEWS] = (fine[0] - 3.0 * terms.iter().skip(1).step_by(3).sum::<Power>()[0]).abs();
                if fine[VIEWS] < 0.1 * self.options.tol * fine[0] || count == 19_683 {
                    power += fine;
                    break;
                }
            }
        }
        Ok(power)
    }

    /// ∫ U dΩ by the trapezoid rule in φ.
    fn radiated_power(&self, level: &Level) -> Result<Power> {
        let cuts = |count: usize, offset: f64| {
            let angles: Vec<f64> =
                (0..count).map(|i| 360.0 * (i as f64 + offset) / count as f64 + 7.0).collect();
            let cuts = parallel::map(&angles, |&phi_deg| self.power_in_cut(level, phi_deg))?;
            Ok(cuts.iter().sum::<Power>() * TAU / count as f64)
        };
        // With an odd count, only harmonics of twice that order alias, since the pattern repeats after 180°.
        let mut count = 3;
        let mut total = cuts(3, 0.0)?;
        loop {
            let mut finer: Power = (total + cuts(count, 1.0 / 3.0)? + cuts(count, 2.0 / 3.0)?) / 3.0;
            let error = (finer[0] - total[0]).abs() + finer[VIEWS];
            if error < 0.5 * self.options.tol * finer[0] || count > 50 {
                finer[VIEWS] = error;
                return Ok(finer);
            }
            (count, total) = (3 * count, finer);
        }
    }
}
