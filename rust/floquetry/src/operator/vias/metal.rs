//! Real metal on the walls of vias adds z ∫ fₘ·fₙ dA to the matrix, as it does on patches.
//!
//! A current I(z) cos qφ along a via of radius a, and a current U(z) around it, give
//!
//! ∫ |f|² dA = (∫ I² dz/a + a ∫ U² dz)/2π, halved for q > 0.
//!
//! The impedance z is that of a solid round wire, so it holds down to direct current.

use std::f64::consts::TAU;
use std::sync::Arc;

use faer::Mat;

use super::pairs::{add_between_vias, into_pairs};
use crate::Result;
use crate::basis::via::{Channel, ChannelTerm, Density};
use crate::discretize::{Discretization, Setting};
use crate::linear::{Pair, Tiles};
use crate::math::C64;
use crate::math::linalg::product;
use crate::media::{Conductor, Line};
use crate::operator::layers::TailWeights;
use crate::operator::term::{ItemLoss, Term};

/// The walls of one radius and one metal in one layer.
pub(in crate::operator) struct ViaMetal {
    item: usize,
    radius: f64,
    conductor: Conductor,
    /// Each via that has such a wall, and ∫ fₘ·fₙ dA between its functions.
    walls: Vec<(usize, Mat<f64>)>,
    pairs: Vec<Pair>,
    discretization: Arc<Discretization>,
}

/// ∫ fₘ·fₙ dA on the wall of a via in one slab. The slab's modes are orthonormal, so each integral along z is a sum over them.
fn gram(discretization: &Discretization, via: usize, slab: usize) -> Mat<f64> {
    let vias = &discretization.vias;
    let basis = &vias.all[via].basis;
    let radius = basis.radials.radii[0];
    let along_z = &vias.slabs[slab].basis;
    let modes = along_z.eigenvalues.len();
    // A row for each mode of the current along z, and then for each of the current around.
    let mut in_modes = Mat::<f64>::zeros(2 * modes, basis.functions.len());
    for (function, (pattern, _)) in basis.each().enumerate() {
        for &ChannelTerm { channel, weight, .. } in &pattern.terms {
            let (first, shares, scale) = match vias.channels[channel] {
                Channel::Wall { slab: its, density: Density::Axial, n } if its == slab => {
                    (0, along_z.current_in_mode.col_as_slice(n), radius.sqrt().recip())
                }
                Channel::Wall { slab: its, density: Density::Across, n } if its == slab => {
                    (modes, along_z.charge_in_mode.col_as_slice(n), radius.sqrt())
                }
                _ => continue,
            };
            let sums = in_modes.col_as_slice_mut(function)[first..].iter_mut();
            sums.zip(shares).for_each(|(sum, share)| *sum += weight * scale * share);
        }
    }
    let sums = product(in_modes.transpose(), in_modes.as_ref());
    // Functions of another order, or of another turn about the axis, are orthogonal.
    let angular: Vec<_> = basis.each().map(|(pattern, offsets)| (pattern.q, offsets)).collect();
    Mat::from_fn(sums.nrows(), sums.ncols(), |row, column| match angular[row] == angular[column] {
        true => sums[(row, column)] / TAU * if angular[row].0 == 0 { 1.0 } else { 0.5 },
        false => 0.0,
    })
}

impl ViaMetal {
    /// One for each kind of wall that is not perfect.
    pub fn all(setting: &Setting<'_>, discretization: &Arc<Discretization>) -> Vec<Self> {
        let mut all = Vec::<Self>::new();
        for (via, column) in discretization.vias.columns.iter().enumerate() {
            for slab in column.slabs.clone() {
                let item = discretization.vias.slabs[slab].place.item;
                let Some(conductor) = setting.stack.metal_of_via(item, column) else { continue };
                let radius = column.radius;
                let is_it =
                    |known: &Self| (known.item, known.radius, &known.conductor) == (item, radius, conductor);
                let index = all.iter().position(is_it).unwrap_or_else(|| {
                    let conductor = conductor.clone();
                    let discretization = discretization.clone();
                    all.push(Self {
                        item,
                        radius,
                        conductor,
                        walls: Vec::new(),
                        pairs: Vec::new(),
                        discretization,
                    });
                    all.len() - 1
                });
                all[index].walls.push((via, gram(discretization, via, slab)));
            }
        }
        for metal in &mut all {
            let mut tiles = Tiles::default();
            for (via, gram) in &metal.walls {
                let half = |_, [row, column]: [usize; 2]| 0.5 * gram[(row, column)];
                add_between_vias(discretization, [*via; 2], ((0, 0), 1), half, &mut tiles);
            }
            metal.pairs = into_pairs(tiles, setting.stack.lattice, discretization, 1);
        }
        all
    }

    fn impedance(&self, line: &Line) -> Result<C64> {
        Ok(self.conductor.skin(line.frequency)?.on_wire(self.radius))
    }
}

impl Term for ViaMetal {
    fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    fn coefficients(&self, line: &Line, _: &[TailWeights]) -> Result<Vec<Vec<C64>>> {
        Ok(vec![vec![self.impedance(line)?]; self.pairs.len()])
    }

    fn losses(&self, line: &Line, coefficients: &[Vec<C64>]) -> Result<Vec<ItemLoss>> {
        let of_vias = self.discretization.vias.by_via(&coefficients[self.discretization.elements.len()..]);
        let mut sum = 0.0;
        for (via, gram) in &self.walls {
            for (column, trial) in gram.col_iter().zip(&of_vias[*via]) {
                let terms = column.iter().zip(&of_vias[*via]);
                sum += terms.map(|(entry, test)| entry * (test.conj() * trial).re).sum::<f64>();
            }
        }
        Ok(vec![ItemLoss { item: self.item, power: self.impedance(line)?.re * sum }])
    }
}
