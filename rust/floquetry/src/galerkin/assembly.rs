//! The system at one frequency and k_t: M c = −Fᴴ H s for currents s injected at the outer faces, whose
//! voltages are then H s + H F c.

use std::collections::BTreeSet;
use std::sync::Arc;

use faer::Mat;

use super::System;
use super::spectrum::Spectrum;
use crate::Result;
use crate::lattice::{Lattice, Order, Wavevector};
use crate::math::contour::Scaled;
use crate::math::linalg::Lu;
use crate::math::{C64, ONE, Vec2, ZERO};
use crate::media::{Hybrid, Line};

/// Where a system is assembled.
#[derive(Debug, Clone)]
pub(crate) struct Point {
    pub line: Line,
    pub kt: [C64; 2],
    /// The direction of a harmonic whose k is zero, in radians.
    pub phi: f64,
    /// k_z/k₀ of harmonic (0, 0) in the front and back half-spaces, where it is not the outgoing one.
    pub branch: Option<[C64; 2]>,
}

impl Point {
    pub fn new(line: Line, kt: Vec2, phi: f64) -> Self {
        Self { line, kt: [kt.x.into(), kt.y.into()], phi, branch: None }
    }

    pub fn wave(&self, lattice: &Lattice, order: Order) -> Wavevector {
        let shift = lattice.shift(order);
        Wavevector::new([self.kt[0] + shift.x, self.kt[1] + shift.y], 1e-12 * shift.abs().sum(), self.phi)
    }
}

/// The matrix, and the near harmonics that it was made from. A mode is 2·harmonic + polarisation.
pub(crate) struct Assembly {
    pub matrix: Mat<C64>,
    /// The harmonics that were asked for, then the other near ones.
    pub waves: Vec<Wavevector>,
    pub hybrids: Vec<Hybrid>,
    near: Arc<Near>,
}

/// What depends on k_t but not on frequency.
pub(super) struct Near {
    /// So many of the orders were asked for.
    ports: usize,
    phi: f64,
    orders: Vec<Order>,
    waves: Vec<Wavevector>,
    planes: Vec<Spectrum>,
}

impl System {
    /// Assembles at a point, with `ports` as the first harmonics.
    pub fn assemble(&self, point: &Point, ports: &[Order]) -> Result<Assembly> {
        let near = self.near(point, ports)?;
        let (mut scratch, mut solved) = (Hybrid::default(), None);
        let solve = |(order, wave): (&Order, &Wavevector)| {
            // Harmonics of equal |k| come together.
            match point.branch.filter(|_| *order == (0, 0)) {
                Some(kz) => {
                    point.line.solve_on_branch(wave.radial, kz, &mut scratch);
                    solved = None;
                }
                None if solved.replace(wave.radial) == Some(wave.radial) => {}
                None => point.line.solve(wave.radial, &mut scratch),
            }
            scratch.answers()
        };
        let hybrids: Vec<Hybrid> = near.orders.iter().zip(&near.waves).map(solve).collect();
        let (waves, planes) = (near.waves.clone(), &near.planes);

        let mut matrix = Mat::zeros(self.size(), self.size());
        let shares: Vec<C64> = waves.iter().map(|wave| ONE - self.window.at_complex(wave.radial)).collect();
        for (to, from) in planes.iter().flat_map(|to| planes.iter().map(move |from| (to, from))) {
            // An averaged sheet has no tail to take the rest.
            let whole = to.uniform || from.uniform;
            let kernel = |(hybrid, share): (&Hybrid, &C64)| {
                hybrid.get(to.node, from.node).map(|h| if whole { h } else { h * share })
            };
            let weights: Vec<C64> = hybrids.iter().zip(&shares).flat_map(kernel).collect();
            // Distant sheets share only the first few harmonics.
            let counts = |mode: &usize| {
                let own = |node: usize| hybrids[mode / 2].get(node, node)[mode % 2].l1_norm();
                weights[*mode].l1_norm().powi(2) > 1e-28 * own(to.node) * own(from.node)
            };
            if let Some(last) = (0..weights.len()).rfind(counts) {
                to.couple(&weights[..=last], from, matrix.as_mut());
            }
        }
        self.tail.add(&self.elements, point, matrix.as_mut());
        self.strips.add(&self.elements, &self.lattice, &self.window, point, matrix.as_mut());
        self.locals.iter().try_for_each(|local| local.add(point, matrix.as_mut()))?;
        Ok(Assembly { matrix, waves, hybrids, near })
    }

    /// The ports and near harmonics, with their spectra. At normal incidence they serve a whole sweep.
    fn near(&self, point: &Point, ports: &[Order]) -> Result<Arc<Near>> {
        let normal = point.kt == [ZERO; 2];
        let fits = |near: &&Arc<Near>| normal && near.phi == point.phi && near.orders[..near.ports] == *ports;
        if let Some(near) = self.at_normal.get().filter(fits) {
            return Ok(near.clone());
        }
        let mut orders = ports.to_vec();
        if self.has_shapes() {
            let near = self
                .lattice
                .orders_within(Vec2::new(point.kt[0].re, point.kt[1].re), self.near_limit(point))?;
            let taken: BTreeSet<&Order> = ports.iter().collect();
            orders.extend(near.into_iter().filter(|order| !taken.contains(order)));
        }
        let waves: Vec<Wavevector> = orders.iter().map(|&order| point.wave(&self.lattice, order)).collect();
        let nodes = self.elements.chunk_by(|a, b| a.node == b.node);
        let planes = nodes.map(|elements| Spectrum::new(elements, &self.lattice, &orders, &waves)).collect();
        let near = Arc::new(Near { ports: ports.len(), phi: point.phi, orders, waves, planes });
        if normal {
            self.at_normal.get_or_init(|| near.clone());
        }
        Ok(near)
    }

    /// Re |k| ≤ the window's end holds only within this radius of Re k.
    fn near_limit(&self, point: &Point) -> f64 {
        self.window.end.hypot(point.kt[0].im.hypot(point.kt[1].im))
    }
}

impl Assembly {
    /// The right-hand sides for a unit current at each (node, mode).
    pub fn sources(&self, ports: &[(usize, usize)]) -> Mat<C64> {
        let mut out = Mat::zeros(self.matrix.nrows(), ports.len());
        for (column, &(node, mode)) in ports.iter().enumerate() {
            for to in &self.near.planes {
                let h = self.hybrids[mode / 2].get(to.node, node)[mode % 2];
                let entries = out.col_as_slice_mut(column)[to.start..].iter_mut().zip(to.test(mode));
                entries.for_each(|(entry, f)| *entry = -h * f);
            }
        }
        out
    }

    /// The voltage at each (node, mode) per unknown.
    pub fn sensors(&self, ports: &[(usize, usize)]) -> Mat<C64> {
        let mut out = Mat::zeros(ports.len(), self.matrix.nrows());
        for (row, &(node, mode)) in ports.iter().enumerate() {
            for from in &self.near.planes {
                let h = self.hybrids[mode / 2].get(node, from.node)[mode % 2];
                from.trial.row(mode).iter().enumerate().for_each(|(n, f)| out[(row, from.start + n)] = h * f);
            }
        }
        out
    }

    /// The voltage at one (node, mode) per unit current at another, while all unknowns are zero.
    pub fn direct(&self, (to, mode): (usize, usize), (from, source): (usize, usize)) -> C64 {
        if mode == source { self.hybrids[mode / 2].get(to, from)[mode % 2] } else { ZERO }
    }

    /// Factors the matrix, with its diagonal scaled to one: loops and charges differ by (kL)².
    pub fn factor(&self) -> Factored {
        let scale = |i: usize| Some(self.matrix[(i, i)].l1_norm().sqrt().recip()).filter(|s| s.is_finite());
        let scales: Vec<f64> = (0..self.matrix.nrows()).map(|i| scale(i).unwrap_or(1.0)).collect();
        let mut scaled = self.matrix.clone();
        for (j, own) in scales.iter().enumerate() {
            scaled
                .col_as_slice_mut(j)
                .iter_mut()
                .zip(&scales)
                .for_each(|(entry, scale)| *entry *= scale * own);
        }
        Factored { lu: Lu::new(scaled), scales }
    }
}

pub(crate) struct Factored {
    lu: Lu,
    /// 1/√|Mᵢᵢ|
    pub scales: Vec<f64>,
}

impl Factored {
    pub fn determinant(&self) -> Scaled {
        let exponent = -2.0 * self.scales.iter().map(|scale| scale.ln()).sum::<f64>();
        self.lu.determinant() * Scaled { value: ONE, exponent }
    }

    /// M⁻¹ b
    pub fn solve(&self, mut b: Mat<C64>) -> Mat<C64> {
        let scale = |b: &mut Mat<C64>| {
            for column in 0..b.ncols() {
                b.col_as_slice_mut(column).iter_mut().zip(&self.scales).for_each(|(value, s)| *value *= s);
            }
        };
        scale(&mut b);
        b = self.lu.solve(b);
        scale(&mut b);
        b
    }
}
