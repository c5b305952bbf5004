//! The near harmonics of one k_t and the spectra of the functions on them, which serve every frequency and so are kept.

use std::collections::BTreeSet;
use std::sync::{Arc, PoisonError};

use faer::Mat;

use super::assembly::Near;
use super::spectrum::{Spectrum, standing};
use super::{Model, Point};
use crate::Result;
use crate::basis::{Element, Role};
use crate::lattice::{Order, Wavevector};
use crate::math::{C64, Vec2, ZERO};

/// The harmonics of one direction, with the spectra of all functions and of the unknowns.
#[derive(Clone)]
pub(super) struct Direction {
    key: ([C64; 2], f64, usize),
    pub whole: Arc<Near>,
    pub near: Arc<Near>,
    /// See [`Table::steered`](super::table::Table::steered). It is empty if none is made.
    pub steered: Arc<[Option<Mat<f64>>]>,
}

impl Model {
    /// Brings the directions that are kept up to the reduced bases.
    pub(super) fn reduce_directions(&self) {
        let mut kept = self.directions.lock().unwrap_or_else(PoisonError::into_inner);
        kept.iter_mut().for_each(|direction| direction.near = self.reduced(&direction.whole));
    }

    fn reduced(&self, whole: &Arc<Near>) -> Arc<Near> {
        if self.reductions.iter().all(Option::is_none) {
            return whole.clone();
        }
        let combined = |own: &Spectrum| {
            let element = self.element_at(own.node);
            own.combined(
                self.reductions[element].as_ref().map(|reduction| &reduction.vectors),
                self.starts[element],
            )
        };
        Arc::new(Near {
            orders: whole.orders.clone(),
            waves: whole.waves.clone(),
            spectra: whole.spectra.iter().map(combined).collect(),
            sinks: whole.sinks.clone(),
            probed: whole.probed.clone(),
        })
    }

    /// The `ports` and the near harmonics at a point. Those of normal incidence serve a whole sweep, and are kept.
    pub(super) fn direction(&self, point: &Point, ports: &[Order], keep: bool) -> Result<Direction> {
        let (system, key) = (&self.system, (point.kt, point.phi, ports.len()));
        let kept = || self.directions.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) =
            kept().iter().find(|known| known.key == key && known.whole.orders.starts_with(ports))
        {
            return Ok(known.clone());
        }
        let mut orders = ports.to_vec();
        if system.has_shapes() {
            // Re |k| ≤ the window's end holds only within this radius of Re k.
            let radius = system.window.end.hypot(point.kt[0].im.hypot(point.kt[1].im));
            let (near, taken) = (
                system.lattice.orders_within(Vec2::new(point.kt[0].re, point.kt[1].re), radius)?,
                BTreeSet::from_iter(ports),
            );
            orders
                .extend(near.into_iter().filter(|order| !taken.contains(order) && system.plan.keeps(*order)));
        }
        let waves: Vec<Wavevector> = orders.iter().map(|&order| point.wave(&system.lattice, order)).collect();
        let is_complex =
            waves.iter().any(|wave| wave.radial.im != 0.0 || wave.cos.im != 0.0 || wave.sin.im != 0.0);
        let (mirrored, mut size) =
            (is_complex.then(|| waves.iter().map(Wavevector::conj).collect::<Vec<_>>()), 0);
        let of_node = |elements: &[Element]| {
            let project = |orders: &[Order], waves: &[Wavevector]| {
                let (mut out, mut start) =
                    (Mat::zeros(2 * waves.len(), elements.iter().map(Element::size).sum()), 0);
                for element in elements {
                    let origin =
                        system.plan.inversion.filter(|_| system.plan.is_standing).unwrap_or_default();
                    element.project(
                        (&system.lattice, origin),
                        orders,
                        waves,
                        out.subcols_mut(start, element.size()),
                    );
                    start += element.size();
                }
                out
            };
            let trial = match system.plan.is_standing {
                true => standing(&orders, &waves, project),
                false => project(&orders, &waves),
            };
            let mirrored = mirrored.as_ref().map(|waves| project(&orders, waves));
            let spectrum = Spectrum::new(elements[0].node, size, trial, mirrored);
            size += spectrum.trial.ncols();
            spectrum
        };
        let spectra = system.elements.chunk_by(|a, b| a.node == b.node).map(of_node).collect();
        let room = (0.1 * system.plan.memory / (32 * orders.len() * size + 1) as f64).clamp(1.0, 40.0);
        let mut probed: Vec<usize> =
            system.elements.iter().filter(|e| e.role == Role::Sheet).map(|e| e.node).collect();
        probed.dedup();
        let of_sinks = |(_, sinks): &(usize, Element)| {
            let [trial, mirrored] = [Some(&waves), mirrored.as_ref()]
                .map(|waves| Some(sinks.spectrum(&system.lattice, &orders, waves?)));
            Spectrum::new(sinks.node, 0, trial.expect("there are waves"), mirrored)
        };
        let sinks = system.vias.posts.sinks.iter().map(of_sinks).collect();
        let whole = Arc::new(Near { orders, waves, spectra, sinks, probed });
        let steered = self
            .tables
            .iter()
            .filter(|_| keep && self.is_steered)
            .map(|table| table.steered(point.kt))
            .collect();
        let direction = Direction { key, near: self.reduced(&whole), whole, steered };
        if keep || point.kt == [ZERO; 2] {
            let mut kept = kept();
            // The first ones stay for the next round of training. The last places, one for each thread, are taken in turn.
            let turning = 1 + std::thread::available_parallelism().map_or(1, usize::from);
            let room = if self.is_steered { turning } else { room as usize };
            while kept.len() >= room {
                kept.remove(room.saturating_sub(turning));
            }
            kept.push(direction.clone());
        }
        Ok(direction)
    }
}
