//! Uniform layers of which some differ along x and y. Each harmonic passes them alone, but TE and TM are coupled.
//!
//! With u along k, v across it and s = |k|/k₀, the voltages and currents of TE and TM obey
//!
//! dV/dz = −jk₀ diag(μ, μ − s²/ε_z) I,  dI/dz = −jk₀ [[ε_vv − s²/μ, ε_uv], [ε_uv, ε_uu]] V.
//!
//! A slice that is thin against all its waves has the exponential of that matrix as its chain matrix. Its scattering matrix is
//! then doubled up to the layer's thickness, which cannot overflow and needs no eigenvectors.

use faer::Mat;
use nalgebra::{Matrix2, Matrix4, Vector2, Vector4};

use super::{Equations, ErrorTerms, Point, Port, PortSolver, Request, Views};
use crate::lattice::{Order, Wavevector};
use crate::math::{self, C64, ETA0, J, ONE, ZERO};
use crate::media::Green;
use crate::structure::load::Reflections;
use crate::structure::{Item, Layer, Stack};
use crate::{Error, Monitor, Result, parallel};

/// A slice's matrix has no larger norm than this, so that so many terms of its exponential reach rounding.
const LARGEST_SLICE: f64 = 0.5;
const TERMS: u32 = 16;

type Block = Matrix2<C64>;

/// A scattering matrix between the front and the back, each in TE and TM, on real reference admittances.
#[derive(Clone, Copy)]
struct TwoPort {
    /// By the side that a wave leaves, and the side that it came from.
    blocks: [[Block; 2]; 2],
}

/// The solver of a section of layers, impedance sheets and perhaps a ground plane.
pub(crate) struct AnisotropicLayers(pub Stack);

fn inverse<const N: usize>(matrix: nalgebra::SMatrix<C64, N, N>) -> Result<nalgebra::SMatrix<C64, N, N>> {
    let singular = || {
        Error::NoSolution(
            "a wave meets a mode of the anisotropic layers exactly; move the frequency a little".into(),
        )
    };
    matrix.try_inverse().ok_or_else(singular)
}

impl TwoPort {
    /// A sheet of this impedance over η₀.
    fn shunt(impedance: C64, admittances: Vector2<f64>) -> Self {
        let reflection = Block::from_diagonal(&admittances.map(|y| -(1.0 + 2.0 * impedance * y).inv()));
        let transmission = Block::identity() + reflection;
        Self { blocks: [[reflection, transmission], [transmission, reflection]] }
    }

    fn followed_by(&self, next: &Self) -> Result<Self> {
        let [[a11, a12], [a21, a22]] = self.blocks;
        let [[b11, b12], [b21, b22]] = next.blocks;
        let forwards = inverse(Block::identity() - a22 * b11)?;
        let backwards = inverse(Block::identity() - b11 * a22)?;
        let front = [a11 + a12 * b11 * forwards * a21, a12 * backwards * b12];
        Ok(Self { blocks: [front, [b21 * forwards * a21, b22 + b21 * a22 * backwards * b12]] })
    }

    fn layer(layer: &Layer, point: &Point, wave: &Wavevector, admittances: Vector2<f64>) -> Result<Self> {
        let frequency = point.line.frequency;
        let medium = layer.material.at(frequency)?;
        let (own, turned) = match &layer.axes {
            Some(axes) => (axes.at(frequency)?, wave.in_frame(axes.axis())),
            None => ([medium.eps; 2], *wave),
        };
        let Wavevector { cos, sin, .. } = turned;
        let squared = (wave.radial / point.line.k0).powu(2);
        let mixed = (own[1] - own[0]) * cos * sin;
        let shunt = Block::new(
            own[0] * sin * sin + own[1] * cos * cos - squared / medium.mu,
            mixed,
            mixed,
            own[0] * cos * cos + own[1] * sin * sin,
        );
        let series = Block::from_diagonal(&Vector2::new(medium.mu, medium.mu - squared / medium.eps_z));

        // The same for the waves (V √Y ± I/√Y)/2, of which the first runs along +z.
        let root = Block::from_diagonal(&admittances.map(|y| C64::from(y.sqrt())));
        let over_root = Block::from_diagonal(&admittances.map(|y| C64::from(y.sqrt().recip())));
        let (series, shunt) = (root * series * root, over_root * shunt * over_root);
        let (sum, difference) = (series + shunt, shunt - series);
        let mut slope = Matrix4::zeros();
        for (corner, block) in [((0, 0), sum), ((0, 2), difference), ((2, 0), -difference), ((2, 2), -sum)] {
            slope
                .fixed_view_mut::<2, 2>(corner.0, corner.1)
                .copy_from(&(block * (-0.5 * J * point.line.k0 * layer.thickness)));
        }

        let doublings = (slope.norm() / LARGEST_SLICE).log2().ceil().max(0.0);
        slope /= C64::from(doublings.exp2());
        let chain = (1..=TERMS)
            .rev()
            .fold(Matrix4::identity(), |sum, n| Matrix4::identity() + slope * sum / C64::from(f64::from(n)));
        let part =
            |row: usize, column: usize| -> Block { chain.fixed_view::<2, 2>(row, column).into_owned() };
        let back = inverse(part(2, 2))?;
        let blocks =
            [[-back * part(2, 0), back], [part(0, 0) - part(0, 2) * back * part(2, 0), part(0, 2) * back]];
        (0..doublings as u32).try_fold(Self { blocks }, |slice, _| slice.followed_by(&slice))
    }
}

impl AnisotropicLayers {
    /// The voltages on the two faces for unit currents there, with the half-spaces attached; and those half-spaces' admittances.
    /// Both run over front TE, front TM, back TE and back TM.
    fn impedances(&self, point: &Point, order: Order) -> Result<(Matrix4<C64>, Vector4<C64>)> {
        let wave = point.wave(&self.0.lattice, order);
        let scale = (wave.radial.norm() / point.line.k0).max(1.0);
        let admittances = Vector2::new(scale, scale.recip());
        let mut whole =
            TwoPort { blocks: [[Block::zeros(), Block::identity()], [Block::identity(), Block::zeros()]] };
        for item in &self.0.items {
            whole = whole.followed_by(&match item {
                Item::Layer(layer) => TwoPort::layer(layer, point, &wave, admittances)?,
                Item::ImpedanceSheet(law) => {
                    TwoPort::shunt(law.impedance_at("impedance", point.line.frequency)? / ETA0, admittances)
                }
                Item::Ground | Item::LossyGround(_) => TwoPort::shunt(point.line.ground, admittances),
                Item::Sheet(_) | Item::Averaged(_) => {
                    unreachable!("a spacer parts these layers from every sheet")
                }
            })?;
        }

        let mut green = Green::default();
        point.solve_line(order, wave.radial, &mut green);
        let outside = Vector4::from_fn(|port, _| green.ports[port / 2][port % 2]);
        let scattering =
            Matrix4::from_fn(|row, column| whole.blocks[row / 2][column / 2][(row % 2, column % 2)]);
        let diagonal = |entry: &dyn Fn(C64, f64) -> C64| {
            Matrix4::from_diagonal(&Vector4::from_fn(|port, _| entry(outside[port], admittances[port % 2])))
        };
        let over_root = diagonal(&|_, own| own.sqrt().recip().into());
        let incoming =
            inverse(diagonal(&|y, own| 1.0 + y / own) - diagonal(&|y, own| 1.0 - y / own) * scattering)?;
        Ok((over_root * (Matrix4::identity() + scattering) * incoming * over_root, outside))
    }

    fn solve(&self, request: &Request) -> Result<Views> {
        let point = &request.point;
        let harmonics =
            request.orders.iter().map(|&order| self.impedances(point, order)).collect::<Result<Vec<_>>>()?;
        // A port's harmonic, its place in that harmonic's matrix, and the n for which a wave a injects 2 n a and b = n V − a.
        let terminal = |port: Port| {
            let Port::Wave { node, mode, power } = port else { return None };
            let place = 2 * usize::from(node > 0) + mode % 2;
            let admittance = harmonics[mode / 2].1[place];
            Some((
                mode / 2,
                place,
                if power { admittance.re.max(0.0).sqrt().into() } else { math::sqrt(admittance) },
            ))
        };
        let entry = |row: usize, column: usize| match terminal(request.outputs[row])
            .zip(terminal(request.inputs[column]))
        {
            Some(((harmonic, to, out), (other, from, into))) if harmonic == other && into != ZERO => {
                2.0 * out * harmonics[harmonic].0[(to, from)] * into - if to == from { ONE } else { ZERO }
            }
            _ => ZERO,
        };
        let errors =
            ErrorTerms { model: point.line.model_error(point.sine(), |_| 0.0), ..ErrorTerms::default() };
        Ok(Views { matrices: vec![Mat::from_fn(request.outputs.len(), request.inputs.len(), entry)], errors })
    }
}

impl PortSolver for AnisotropicLayers {
    fn solve_all(&self, requests: &[Request], _: &Reflections, monitor: &Monitor) -> Result<Vec<Views>> {
        parallel::map(requests, |request| monitor.check().and_then(|()| self.solve(request)))
    }

    fn equations(&self) -> Option<&Equations> {
        None
    }
}
