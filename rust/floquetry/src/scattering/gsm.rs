//! The generalized scattering matrix (GSM) of a stack, evanescent harmonics included.

use nalgebra::DMatrix;

use super::{Blocks, Incidence, Side, Solver};
use crate::error::{require, show};
use crate::galerkin::{Options, Plan, Point, refine_stack};
use crate::lattice::Order;
use crate::math::linalg::{to_nalgebra, view};
use crate::math::{C64, Vec2};
use crate::media::Hybrid;
use crate::structure::Stack;
use crate::{Error, Result};

/// No GSM keeps more harmonics than this, and no batch of them more entries.
const MAX_HARMONICS: usize = 1000;
const MAX_ENTRIES: usize = 40_000_000;

/// A scattering matrix on Floquet modes, at one frequency and direction.
///
/// Port 2i is TE and port 2i + 1 is TM of harmonic i on the front side; the back side follows, unless the stack is
/// grounded. A wave's amplitude is its transverse E times √Y.
///
/// ```
/// use floquetry::*;
///
/// let lattice = Lattice::new(0.011, 0.011, 90.0)?;
/// let (wave, orders) = ([Incidence::normal(12e9)], lattice.harmonics([0.0; 2], 9)?);
/// let gsm = |item: Item| Stack::new(lattice, [item])?.gsm(&wave, &orders, &Options::default());
/// let sheet = gsm(Sheet::apertures([Shape::ring(3e-3, 4e-3)?]).into())?.remove(0);
/// let gap = gsm(Layer::new(6e-3, Material::default())?.into())?.remove(0);
/// let pair = sheet.cascade(&gap)?.cascade(&sheet)?;
/// let (s11, s21) = (pair.matrix()[(0, 0)], pair.matrix()[(18, 0)]);
/// assert!((s11.norm_sqr() + s21.norm_sqr() - 1.0).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Gsm {
    frequency: f64,
    kt: [f64; 2],
    orders: Vec<Order>,
    admittances: Vec<C64>,
    matrix: DMatrix<C64>,
    error_estimate: Option<f64>,
}

impl Gsm {
    /// A GSM of one's own. `admittances` holds each port's wave admittance times η₀, and `kt` is in rad/m.
    pub fn new(
        frequency: f64,
        kt: [f64; 2],
        orders: Vec<Order>,
        admittances: Vec<C64>,
        matrix: DMatrix<C64>,
    ) -> Result<Self> {
        let (side, ports) = (2 * orders.len(), admittances.len());
        require!(
            (ports == side || ports == 2 * side) && matrix.shape() == (ports, ports),
            "the matrix is {:?} with {ports} admittances; {} harmonics need {} ports, or {side} on a ground plane",
            matrix.shape(),
            orders.len(),
            2 * side
        );
        require!(
            matrix.iter().all(|z| z.is_finite()),
            "the matrix holds NaN or infinity; give finite values"
        );
        Ok(Self { frequency, kt, orders, admittances, matrix, error_estimate: None })
    }

    /// S, indexed (out, in).
    pub fn matrix(&self) -> &DMatrix<C64> {
        &self.matrix
    }

    /// The frequency in hertz.
    pub fn frequency(&self) -> f64 {
        self.frequency
    }

    /// The transverse wavevector of harmonic (0, 0), in rad/m.
    pub fn kt(&self) -> [f64; 2] {
        self.kt
    }

    /// The harmonics kept on each side.
    pub fn orders(&self) -> &[Order] {
        &self.orders
    }

    /// Each port's wave admittance times η₀.
    pub fn admittances(&self) -> &[C64] {
        &self.admittances
    }

    /// The estimated error of the entries, for a GSM from [`Stack::gsm`]. A cascade has none, since its error
    /// depends on the harmonics left out.
    pub fn error_estimate(&self) -> Option<f64> {
        self.error_estimate
    }

    /// This GSM with `next` behind it (the Redheffer product).
    pub fn cascade(&self, next: &Self) -> Result<Self> {
        let side = 2 * self.orders.len();
        require!(
            self.admittances.len() > side,
            "the first GSM ends in a ground plane; nothing can follow it"
        );
        require!(self.orders == next.orders, "the two GSMs keep different harmonics; ask for the same ones");
        let (kt, scale) = (Vec2::from(self.kt), Vec2::from(self.kt).norm() + 1e-8 * self.frequency);
        require!(
            (self.frequency / next.frequency - 1.0).abs() < 1e-12
                && (kt - Vec2::from(next.kt)).norm() < 1e-9 * scale,
            "the GSMs are for {} Hz with k_t {:?} and for {} Hz with k_t {:?}; solve both for the same wave",
            show(self.frequency),
            self.kt,
            show(next.frequency),
            next.kt
        );
        let mut facing = self.admittances[side..].iter().zip(&next.admittances);
        require!(
            facing.all(|(a, b)| (a - b).norm() <= 1e-6 * a.norm()),
            "the facing sides of the GSMs differ; give both the same lattice and the same half-space there"
        );
        let blocks = |gsm: &Self| Blocks::split(view(&gsm.matrix), side);
        let matrix = to_nalgebra(blocks(self).cascade(&blocks(next)).joined().as_ref());
        if !matrix.iter().all(|z| z.is_finite()) {
            return Err(Error::NoSolution(
                "the cascade is singular; put a layer between the two metal faces".into(),
            ));
        }
        let admittances = [&self.admittances[..side], &next.admittances[side..]].concat();
        Self::new(self.frequency, self.kt, self.orders.clone(), admittances, matrix)
    }
}

impl Stack {
    /// The GSM on these harmonics for each wave. [`Lattice::harmonics`](crate::Lattice::harmonics) lists the lowest.
    pub fn gsm(&self, waves: &[Incidence], orders: &[Order], options: &Options) -> Result<Vec<Gsm>> {
        let count = orders.len();
        require!(
            (1..=MAX_HARMONICS).contains(&count),
            "{count} harmonics are asked for; keep from 1 to {MAX_HARMONICS}"
        );
        let distinct = |i: usize| {
            !orders[..i].contains(&orders[i]) && orders[i].0.abs_diff(0).max(orders[i].1.abs_diff(0)) <= 1000
        };
        require!(
            (0..count).all(distinct),
            "a harmonic is repeated or has an index above 1000; list each once"
        );
        if 16 * count * count * waves.len() > MAX_ENTRIES {
            return Err(Error::TooLarge(format!(
                "{} GSMs on {count} harmonics exceed the memory limit of {MAX_ENTRIES} entries; solve them in parts",
                waves.len()
            )));
        }
        let places = waves.iter().map(|wave| wave.resolve(self)).collect::<Result<Vec<_>>>()?;
        let sides = [orders, if self.is_grounded() { &[] } else { orders }].map(Side::generalized);
        let port_limit = orders.iter().map(|&order| self.lattice.shift(order).norm()).fold(0.0, f64::max);
        let solve = |plan: Plan, pending: &[usize]| {
            let frequencies: Vec<f64> = pending.iter().map(|&i| waves[i].frequency).collect();
            let span = plan.span(&frequencies, waves.iter().map(|wave| wave.frequency).fold(0.0, f64::max));
            let solver = Solver::new(self, &span, Plan { port_limit, ..plan }, &options.monitor)?;
            let solve = |&i: &usize| solver.solve(waves[i].frequency, places[i].0, places[i].1, sides, None);
            options.monitor.map(pending, |i| Ok((solve(i)?.joined(), 0.0)))
        };
        let distance = |a: &faer::Mat<C64>, b: &faer::Mat<C64>| {
            (0..a.ncols())
                .map(|j| super::distance(a.col_as_slice(j), b.col_as_slice(j)))
                .max_by(f64::total_cmp)
                .unwrap_or(0.0)
        };
        let refined = refine_stack(self, waves.len(), options, solve, distance)?;
        let gsms = refined.into_iter().zip(waves).zip(places).map(|((refined, wave), (kt, phi))| {
            let (point, mut hybrid) = (Point::new(self.line(wave.frequency)?, kt, phi), Hybrid::default());
            let mut admittances = [Vec::new(), Vec::new()];
            for &order in orders {
                point.line.solve(point.wave(&self.lattice, order).radial, &mut hybrid);
                admittances.iter_mut().zip(hybrid.ports).for_each(|(side, ports)| side.extend(ports));
            }
            let (matrix, mut admittances) = (to_nalgebra(refined.value.as_ref()), admittances.concat());
            admittances.truncate(matrix.nrows());
            let gsm = Gsm::new(wave.frequency, kt.into(), orders.to_vec(), admittances, matrix)?;
            Ok(Gsm { error_estimate: Some(refined.error), ..gsm })
        });
        gsms.collect()
    }
}
