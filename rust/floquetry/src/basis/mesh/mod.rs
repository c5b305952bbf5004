//! The basis of any drawing: divergence-conforming functions on a graded mesh, reduced to a few dozen.
//!
//! The walls are simplified to what a level needs (`outline`), lined with thin layers (`band`) and filled with
//! triangles (`triangulate`). Static solutions on that mesh (`statics`, `drives`) give the functions (`reduce`,
//! `seams`), and their tail is integrated in space (`coupling`).

mod band;
mod build;
mod cells;
mod coupling;
mod dense;
mod drives;
mod flow;
mod integrals;
mod loss;
mod outline;
mod proxies;
mod radial;
mod reduce;
mod seams;
mod sizing;
mod statics;
mod triangulate;

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use build::{State, Surroundings};
use cells::{Cells, mean_phasor};
pub(crate) use drives::Neighbour;
use faer::{Mat, MatMut};
use flow::Current;
pub(crate) use loss::MeshLoss;
pub(crate) use outline::simplify;
pub(crate) use sizing::{Sizing, walls_near};

use super::{Basis, Coupling};
use crate::Result;
use crate::geometry::segment::Bounds;
use crate::lattice::Wavevector;
use crate::math::linalg::product;
use crate::math::{C64, J, Vec2, ZERO};
use crate::structure::load::Gate;

/// Transforms are taken for this many wavevectors at a time.
const BATCH: usize = 128;

/// The part of a function that lies on one copy of the mesh.
#[derive(Debug, Clone, Copy)]
struct Piece {
    function: usize,
    /// Its place in [`MeshBasis::shifts`].
    shift: usize,
}

/// Wavevectors as (k, cos, sin), and their transforms.
type Memo = (Vec<[C64; 3]>, Mat<C64>);

pub(crate) struct MeshBasis {
    mesh: Cells,
    /// The thinnest layer.
    finest: f64,
    count: usize,
    /// Those with charge come first.
    pieces: Vec<Piece>,
    /// The lattice sites of the copies; the first is zero.
    shifts: Vec<Vec2>,
    /// ∫ ∇·f dA on each cell for each piece with charge, and ∫ f dA for every piece.
    charge: Mat<f64>,
    current: Current,
    fluxes: Vec<(Gate, Vec<f64>)>,
    /// At normal incidence, a whole sweep has the same harmonics.
    last: Mutex<Arc<Memo>>,
}

impl MeshBasis {
    pub fn finest(&self) -> f64 {
        self.finest
    }

    /// Around all pieces.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.shifts.iter().flat_map(|shift| self.mesh.bounds.moved(*shift).corners()))
    }

    /// The mean of exp(j k·r) on each cell: for wavevector i, the real part in column 2i and the imaginary in 2i + 1.
    fn phasors(&self, waves: &[Wavevector]) -> Mat<f64> {
        let mut out = Mat::zeros(self.mesh.len(), 2 * waves.len());
        for (i, wave) in waves.iter().enumerate() {
            let node = |p: &Vec2| match wave.dot(*p) {
                phase if phase.im == 0.0 => (phase, C64::cis(phase.re)),
                phase => (phase, (J * phase).exp()),
            };
            let nodes: Vec<(C64, C64)> = self.mesh.points.iter().map(node).collect();
            for (cell, corners) in self.mesh.nodes.iter().enumerate() {
                let mean = mean_phasor(corners.map(|corner| nodes[corner]));
                (out[(cell, 2 * i)], out[(cell, 2 * i + 1)]) = (mean.re, mean.im);
            }
        }
        out
    }

    fn transform_batch(&self, waves: &[Wavevector], mut out: MatMut<'_, C64>) {
        let (phasors, size) = (self.phasors(waves), self.mesh.bounds.size().norm());
        let [charge, x, y] = [&self.charge, &self.current[0], &self.current[1]]
            .map(|m| product(m.transpose(), phasors.as_ref()));
        for (i, wave) in waves.iter().enumerate() {
            let at = |m: &Mat<f64>, piece: usize| C64::new(m[(piece, 2 * i)], m[(piece, 2 * i + 1)]);
            let phases: Vec<C64> = self.shifts.iter().map(|shift| (J * wave.dot(*shift)).exp()).collect();
            let (is_uniform, per_charge) = (wave.radial.l1_norm() * size < 1e-4, J / wave.radial);
            for (index, piece) in self.pieces.iter().enumerate() {
                let (x, y) = (at(&x, index), at(&y, index));
                let along = match is_uniform {
                    true => x * wave.cos + y * wave.sin,
                    false if index < charge.nrows() => at(&charge, index) * per_charge,
                    false => ZERO,
                };
                out[(2 * i, piece.function)] += along * phases[piece.shift];
                out[(2 * i + 1, piece.function)] += (y * wave.cos - x * wave.sin) * phases[piece.shift];
            }
        }
    }
}

impl Basis for MeshBasis {
    fn len(&self) -> usize {
        self.count
    }

    fn transform(&self, waves: &[Wavevector], mut out: MatMut<'_, C64>) {
        let key: Vec<[C64; 3]> = waves.iter().map(|wave| [wave.radial, wave.cos, wave.sin]).collect();
        let last = self.last.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if last.0 == key && !key.is_empty() {
            return out.copy_from(&last.1);
        }
        out.fill(ZERO);
        for (index, batch) in waves.chunks(BATCH).enumerate() {
            self.transform_batch(batch, out.as_mut().subrows_mut(2 * BATCH * index, 2 * batch.len()));
        }
        *self.last.lock().unwrap_or_else(PoisonError::into_inner) = Arc::new((key, out.to_owned()));
    }

    fn field(&self, coefficients: &[C64], point: Vec2) -> Option<[C64; 2]> {
        let mut sum = None;
        for (place, shift) in self.shifts.iter().enumerate() {
            let (point, cells) = (point - shift, &self.mesh.cells);
            let tiles = self.mesh.tiles.iter().filter(|(_, bounds)| bounds.gap(&Bounds::of([point])) == 0.0);
            let Some(cell) = tiles.flat_map(|(cells, _)| cells.clone()).find(|&i| cells[i].contains(point))
            else {
                continue;
            };
            let sum = sum.get_or_insert([ZERO; 2]);
            for (index, piece) in self.pieces.iter().enumerate().filter(|(_, piece)| piece.shift == place) {
                let weight = coefficients[piece.function] / cells[cell].area;
                (0..2).for_each(|axis| sum[axis] += weight * self.current[axis][(cell, index)]);
            }
        }
        sum
    }

    fn couple(&self, other: &dyn Basis, coupling: &Coupling<'_>) -> Option<Result<Mat<f64>>> {
        (other as &dyn Any).downcast_ref().map(|other| coupling::couple(self, other, coupling))
    }

    fn flux(&self, gate: &Gate) -> Option<Vec<f64>> {
        self.fluxes.iter().find(|(known, _)| known == gate).map(|(_, flux)| flux.clone())
    }
}
