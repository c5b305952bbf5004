//! A panel at one frequency: its S, and the far field of any drive or plane wave.

use std::f64::consts::PI;

use faer::Mat;
use nalgebra::DMatrix;

use crate::discretize::Plan;
use crate::error::{finite, require, show};
use crate::lattice::{Wavevector, direction};
use crate::math::linalg::{product, to_nalgebra, view};
use crate::math::{C64, J, Vec2, wavenumber};
use crate::operator::{Cells, ErrorTerms, Finite, Point, Port, Request, View};
use crate::solve::{Context, Estimate, FLOOR, uncut_equations};
use crate::structure::Stack;
use crate::structure::load::{Feed, Reflections};
use crate::{Error, Monitor, Result};

/// A reduced basis of the cell is trained at so many k_t, and tried at so many further ones.
const TRAINED: u32 = 12;
const TRIED: u32 = 2;
/// A far field along the layers is the limit of a growing wave times a vanishing cosine, so it is taken at this θ.
const GRAZING_DEG: f64 = 89.999;
/// The scattered fields that `tol` bounds are those between these directions, in degrees.
const PROBED: [(f64, f64); 3] = [(0.0, 0.0), (40.0, 25.0), (40.0, 205.0)];

/// A far field in some directions. Phases refer to the origin on the front face.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FarField {
    /// The components along θ and φ, which are TM and TE: a row for each direction, and a column for each drive.
    pub e_theta: DMatrix<C64>,
    /// See `e_theta`.
    pub e_phi: DMatrix<C64>,
    /// The estimated error of the worst entry, over the largest entry.
    pub error_estimate: f64,
}

/// What [`Panel::solve`](super::Panel::solve) gives.
pub struct SolvedPanel {
    finite: Finite,
    k0: f64,
    area: f64,
    reflections: Reflections,
    errors: ErrorTerms,
    s: DMatrix<C64>,
    /// In each variant, the unknowns for a unit wave at each port.
    of_ports: Vec<Mat<C64>>,
    /// In all, and the model's part of it.
    error: [f64; 2],
    level: usize,
}

/// Points that spread evenly, in turn over the visible waves and over the Brillouin zone.
fn request(stack: &Stack, point: &Point, index: u32) -> Request {
    let [first, second] = [0.754_877_666, 0.569_840_291].map(|step| (0.3 + step * f64::from(index)).fract());
    let [along, across] = stack.lattice.reciprocal();
    let kt = match index % 2 {
        0 => direction(360.0 * first) * (0.9 * second.sqrt() * point.line.k0),
        _ => along * (first - 0.5) + across * (second - 0.5),
    };
    let ports = Vec::from([0, 1].map(|mode| Port::Wave { node: 0, mode, power: true }));
    Request {
        point: Point::new(point.line.clone(), kt, 0.0),
        orders: vec![(0, 0)],
        outputs: ports.clone(),
        inputs: ports,
    }
}

/// The reflections and the ports of the loads of all cells.
fn circuits(stacks: &[&Stack], frequency: f64) -> Result<(Reflections, Vec<Feed>)> {
    let (mut reflections, mut feeds) = (Reflections::default(), Vec::new());
    for stack in stacks {
        if stack.port_count() > 0 {
            stack.require_ports()?;
        }
        let in_the_panel = |feed: Feed| Feed { load: reflections.count() + feed.load, ..feed };
        feeds.extend(stack.feeds_at(frequency)?.into_iter().map(in_the_panel));
        reflections.append(&stack.fixed_reflections(frequency)?);
    }
    Ok((reflections, feeds))
}

impl SolvedPanel {
    /// Each of the `cells` has one of these `stacks`, which differ only in their circuits.
    pub(super) fn new(
        stacks: &[&Stack],
        cells: &Cells,
        frequency: f64,
        plan: Plan,
        context: &Context,
    ) -> Result<Self> {
        let (reflections, feeds) = circuits(stacks, frequency)?;
        let stack = stacks[0];
        let point = Point::new(stack.line(frequency)?, Vec2::zeros(), 0.0);
        let own = stack.fixed_reflections(frequency)?;
        let training = |_: &_| Ok((0..TRAINED).map(|index| request(stack, &point, index)).collect());
        let equations = uncut_equations(stack, &[frequency], plan, training, context)?;
        let mut errors = equations.errors(&point)?;
        for index in (TRAINED..TRAINED + TRIED).filter(|_| equations.is_reduced()) {
            errors =
                errors.max(equations.solve(&request(stack, &point, index), &own, &View::ALL[..2])?.errors);
        }
        let finite = Finite::new(equations, point, cells, &context.monitor)?;

        let (mut s, mut of_ports) = (Vec::new(), Vec::new());
        for driven in finite.driven(&reflections) {
            let rows =
                Feed::scatter(&feeds, [reflections.count(), 0], |row, load| driven.into_loads[(row, load)]);
            s.push(Mat::from_fn(feeds.len(), feeds.len(), |out, into| rows[out * feeds.len() + into]));
            let of_port =
                |row: usize, port: usize| driven.unknowns[(row, feeds[port].load)] * feeds[port].drive;
            of_ports.push(Mat::from_fn(driven.unknowns.nrows(), feeds.len(), of_port));
        }
        let mut solved = Self {
            finite,
            k0: wavenumber(frequency),
            area: stack.lattice.area(),
            reflections,
            errors: errors.adding(FLOOR * 10f64.powf(-plan.digits)),
            s: to_nalgebra(s[0].as_ref()),
            of_ports,
            error: [0.0; 2],
            level: plan.level,
        };
        solved.error = solved.estimate(&s, 1.0);
        let waves = solved.waves(&PROBED)?;
        for &wave in &waves[..2] {
            let fields = solved.finite.radiated(&solved.lit(wave)?, &waves, &context.monitor)?;
            let error = solved.estimate(&fields, fields[0].norm_max());
            solved.error = [0, 1].map(|part| solved.error[part].max(error[part]));
        }
        if !(s[0].norm_l2() + solved.error[0]).is_finite() {
            return Err(Error::NoSolution(
                "the panel's system is singular; move its frequency slightly".into(),
            ));
        }
        Ok(solved)
    }

    /// The error of some values that each variant gives, over a `scale`: in all, and the model's part (equation 20 of the theory
    /// page).
    fn estimate(&self, values: &[Mat<C64>], scale: f64) -> [f64; 2] {
        let change = |other: &Mat<C64>| (other - &values[0]).norm_max() / scale.max(f64::MIN_POSITIVE);
        let [mut error, mut model] =
            [self.errors.discretization + change(&values[values.len() - 1]), self.errors.model];
        for (view, values) in self.finite.views().iter().zip(values).skip(1) {
            match view {
                View::Model => model += change(values),
                _ => error += self.errors.margin * change(values),
            }
        }
        [error + model, model]
    }

    /// The k_t of each direction. A negative θ continues a cut through the axis.
    fn waves(&self, directions_deg: &[(f64, f64)]) -> Result<Vec<Wavevector>> {
        let wave = |&(theta_deg, phi_deg): &(f64, f64)| {
            let theta = show(finite("theta_deg", theta_deg)?);
            require!(
                theta_deg.abs() <= 90.0,
                "theta_deg is {theta}, behind the panel; give one from −90 to 90"
            );
            let along = direction(finite("phi_deg", phi_deg)?) * if theta_deg < 0.0 { -1.0 } else { 1.0 };
            let radial = self.k0 * direction(theta_deg.abs().min(GRAZING_DEG)).y;
            Ok(Wavevector { radial: radial.into(), cos: along.x.into(), sin: along.y.into() })
        };
        directions_deg.iter().map(wave).collect()
    }

    fn lit(&self, wave: Wavevector) -> Result<Vec<Mat<C64>>> {
        Ok(self.finite.lit(wave, &self.reflections)?.into_iter().map(|excited| excited.unknowns).collect())
    }

    /// (E_θ, E_φ) = j √(4π A cos θ)/λ · (b_TM, b_TE), times a `scale`.
    fn far_field(
        &self,
        unknowns: &[Mat<C64>],
        directions_deg: &[(f64, f64)],
        scale: f64,
        monitor: &Monitor,
    ) -> Result<FarField> {
        let mut fields = self.finite.radiated(unknowns, &self.waves(directions_deg)?, monitor)?;
        for field in &mut fields {
            for (row, values) in field.row_iter_mut().enumerate() {
                let theta_deg = directions_deg[row / 2].0;
                // TE and TM turn with k_t, which reverses with θ.
                let sign = if theta_deg < 0.0 { -1.0 } else { 1.0 };
                let cosine = direction(theta_deg.abs().min(GRAZING_DEG)).x;
                let factor = J * sign * scale * self.k0 * (self.area * cosine / PI).sqrt();
                values.iter_mut().for_each(|value| *value *= factor);
            }
        }
        let component = |pol: usize| {
            DMatrix::from_fn(directions_deg.len(), fields[0].ncols(), |row, column| {
                fields[0][(2 * row + pol, column)]
            })
        };
        Ok(FarField {
            e_theta: component(1),
            e_phi: component(0),
            error_estimate: self.estimate(&fields, fields[0].norm_max())[0],
        })
    }

    /// S between the ports of all cells, indexed (out, in). Those of one cell follow each other.
    pub fn s(&self) -> &DMatrix<C64> {
        &self.s
    }

    /// The field towards each (θ, φ) in degrees, for each column of waves into the ports. Where those have unit power, its
    /// square is the realised gain.
    pub fn radiated(
        &self,
        weights: &DMatrix<C64>,
        directions_deg: &[(f64, f64)],
        monitor: &Monitor,
    ) -> Result<FarField> {
        let ports = self.s.nrows();
        require!(
            weights.nrows() == ports,
            "weights has {} entries; give one for each of the {ports} ports",
            weights.nrows()
        );
        require!(
            weights.iter().all(|weight| weight.is_finite()),
            "weights holds a NaN or an infinity; give finite values"
        );
        let unknowns =
            Vec::from_iter(self.of_ports.iter().map(|of_ports| product(of_ports.as_ref(), view(weights))));
        self.far_field(&unknowns, directions_deg, 1.0, monitor)
    }

    /// What the elements add to the field of the bare layers, for a TE and a TM plane wave, with the ports matched. Its square
    /// is the cross-section in m². Each direction is (θ, φ) in degrees with k_t towards φ, so the wave's own is the specular one.
    pub fn scattered(
        &self,
        incident_deg: (f64, f64),
        directions_deg: &[(f64, f64)],
        monitor: &Monitor,
    ) -> Result<FarField> {
        let theta = incident_deg.0;
        require!((0.0..90.0).contains(&theta), "theta_deg is {}; give one from 0 to below 90", show(theta));
        let unknowns = self.lit(self.waves(&[incident_deg])?[0])?;
        self.far_field(&unknowns, directions_deg, (self.area * direction(theta).x).sqrt(), monitor)
    }

    /// The estimated error of the worst entry of S, or of some scattered fields over their peak if that is larger.
    pub fn error_estimate(&self) -> f64 {
        self.error[0]
    }

    /// The part of that which comes from the model of thick or real metal. No level removes it.
    pub fn model_error(&self) -> f64 {
        self.error[1]
    }

    /// The level of refinement, which [`Options::level`](crate::Options::level) can pin.
    pub fn level(&self) -> usize {
        self.level
    }
}

impl Estimate for SolvedPanel {
    fn estimated_error(&self) -> Option<f64> {
        Some(self.error_estimate())
    }
}

impl Estimate for FarField {
    fn estimated_error(&self) -> Option<f64> {
        Some(self.error_estimate)
    }
}
