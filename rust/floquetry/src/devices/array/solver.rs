//! The array at one level of refinement. A wave a in a guide mode injects the current 2 √Y a, and b = √Y V − a.

use std::sync::OnceLock;

use faer::{Mat, MatRef};

use super::WaveguideArray;
use crate::galerkin::{Element, Plan, Point, System, thick};
use crate::guides::Mode;
use crate::lattice::Order;
use crate::math::linalg::product;
use crate::math::{self, C64, ONE, Vec2, ZERO, scrambled};
use crate::media::{Hybrid, Line};
use crate::scattering::Incidence;
use crate::scattering::sweep::Sample;
use crate::structure::Stack;
use crate::{Monitor, Result};

/// One point of a scan.
pub(super) struct Place {
    pub wave: Incidence,
    pub kt: Vec2,
    pub phi: f64,
    /// How many modes propagate, and which orders.
    pub ports: usize,
    pub orders: Vec<Order>,
}

pub(super) struct Solver<'a> {
    array: &'a WaveguideArray,
    stack: &'a Stack,
    modes: &'a [Mode],
    pub system: System,
    /// The overlap of each unknown with each mode.
    overlaps: Mat<C64>,
}

/// What all points of one frequency share.
pub(super) struct Feed<'a> {
    pub line: Line,
    pub overlaps: MatRef<'a, C64>,
    /// √Y of each mode that propagates.
    norms: Vec<C64>,
}

impl<'a> Solver<'a> {
    pub fn new(
        array: &'a WaveguideArray,
        stack: &'a Stack,
        modes: &'a [Mode],
        frequencies: &[f64],
        plan: Plan,
        monitor: &Monitor,
    ) -> Result<Self> {
        let system = System::new(stack, frequencies, plan, monitor)?;
        let own = thick::overlaps(&system, stack, frequencies, plan, modes)?;
        let mut overlaps = Mat::zeros(system.size(), modes.len());
        overlaps.subrows_mut(system.size() - own.nrows(), own.nrows()).copy_from(&own);
        Ok(Self { array, stack, modes, system, overlaps })
    }

    /// The mouth of the guide, which is the stack's last element.
    pub fn mouth(&self) -> &Element {
        &self.system.elements[self.system.elements.len() - 1]
    }

    pub fn feed(&self, place: &Place) -> Result<Feed<'_>> {
        let (line, medium) =
            (self.stack.line(place.wave.frequency)?, self.array.filling.at(place.wave.frequency)?);
        let norms =
            self.modes[..place.ports].iter().map(|mode| math::sqrt(thick::admittance(mode, line.k0, medium)));
        Ok(Feed { norms: norms.collect(), line, overlaps: self.overlaps.subcols(0, place.ports) })
    }

    /// [`Feed::waves`] by a solve of the whole system. Given room for the `scales` of the unknowns, which a sweep keeps
    /// from its first point, it adds two probes: an element of M⁻¹ with every resonance, and one of M with every pole.
    pub fn solve(&self, place: &Place, scales: Option<&OnceLock<Vec<f64>>>) -> Result<Sample> {
        let feed = self.feed(place)?;
        let assembly =
            self.system.assemble(&Point::new(feed.line.clone(), place.kt, place.phi), &place.orders)?;
        let factored = assembly.factor();
        let unknowns = factored.solve(feed.overlaps.to_owned());
        let probes = scales.map_or(Vec::new(), |scales| {
            let scales = scales.get_or_init(|| factored.scales.clone());
            let [current, field] = [-1, 1]
                .map(|power| Mat::from_fn(scales.len(), 1, |i, _| scrambled(i) * scales[i].powi(power)));
            let answers =
                [factored.solve(current.clone()), product(assembly.matrix.as_ref(), field.as_ref())];
            let dot = |(a, b): (&Mat<C64>, &Mat<C64>)| {
                a.col(0).iter().zip(b.col(0).iter()).map(|(a, b)| a.conj() * b).sum()
            };
            [&current, &field].into_iter().zip(&answers).map(dot).collect()
        });
        let outside: Vec<(usize, usize)> = (0..2 * place.orders.len()).map(|mode| (0, mode)).collect();
        let lobes = product(assembly.sensors(&outside).as_ref(), unknowns.as_ref());
        let guides = product(feed.overlaps.transpose(), unknowns.as_ref());
        Ok(Sample {
            values: feed.waves(guides.as_ref(), lobes.as_ref(), |order| &assembly.hybrids[order]),
            probes,
        })
    }
}

impl Feed<'_> {
    /// S by rows: the modes, then TE and TM of each order. It takes their voltages per unit current in each mode.
    pub fn waves<'h>(
        &self,
        guides: MatRef<'_, C64>,
        lobes: MatRef<'_, C64>,
        hybrid: impl Fn(usize) -> &'h Hybrid,
    ) -> Vec<C64> {
        let ports = self.norms.len();
        let mut s = Vec::with_capacity((ports + lobes.nrows()) * ports);
        for (out, norm) in self.norms.iter().enumerate() {
            let own = |mode: usize| if mode == out { ONE } else { ZERO };
            s.extend((0..ports).map(|mode| 2.0 * norm * guides[(out, mode)] * self.norms[mode] - own(mode)));
        }
        for out in 0..lobes.nrows() {
            let norm = hybrid(out / 2).ports[0][out % 2].re.max(0.0).sqrt();
            s.extend((0..ports).map(|mode| 2.0 * norm * lobes[(out, mode)] * self.norms[mode]));
        }
        s
    }
}
