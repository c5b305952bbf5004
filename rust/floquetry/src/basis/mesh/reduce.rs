//! Shrinks thousands of mesh functions to the few that any sweep excites.
//!
//! With S the energy of charges and L that of currents, a sheet answers a potential φ with (S − L)⁻¹ φ. So the
//! snapshots are S⁻¹ φ for every field that it may meet, and powers of S⁻¹ L, which bring out its resonances. Their
//! principal components in the energy norm are the basis. Loops are treated alike, and kept apart.

use faer::Mat;

use super::Surroundings;
use super::cells::Cells;
use super::dense::{Components, Energy, join, noise, scale_columns, sketch};
use super::drives::Drives;
use super::flow::{Current, Flow};
use super::seams::Crossings;
use super::statics::Statics;
use crate::Result;
use crate::lattice::Order;
use crate::math::C64;
use crate::math::linalg::{Lu, add_product, product};

/// The energies in one state, with one choice of the neighbours' signs.
pub(super) struct Phase {
    /// Its `charge` matrix is given up for the factor.
    pub statics: Statics,
    charges: Energy,
    loops: Energy,
}

impl Phase {
    fn new(mut statics: Statics, flow: &Flow<'_>) -> Result<Self> {
        let charges = Energy::new(&std::mem::replace(&mut statics.charge, Mat::new()))?;
        Ok(Self { charges, loops: Energy::new(&flow.between_loops(&statics.current))?, statics })
    }

    /// L f
    pub fn field(&self, current: &Current) -> Current {
        [0, 1].map(|axis| product(self.statics.current.as_ref(), current[axis].as_ref()))
    }
}

/// ∫ a·b for each column.
pub(super) fn dots(a: &Current, b: &Current) -> Vec<f64> {
    let dot = |axis: usize, n: usize| a[axis].col(n).transpose() * b[axis].col(n);
    (0..a[0].ncols()).map(|n| dot(0, n) + dot(1, n)).collect()
}

/// Snapshots whose strongest has this size.
fn normalised(snapshots: Mat<f64>, size: f64) -> Mat<f64> {
    let strongest = snapshots.col_iter().map(|column| column.norm_l2()).fold(f64::MIN_POSITIVE, f64::max);
    scale_columns(snapshots, |_| size / strongest)
}

pub(super) struct Reduction<'a> {
    mesh: &'a Cells,
    pub flow: &'a Flow<'a>,
    around: &'a Surroundings<'a>,
    /// The first has all cells in phase, and sets the norm.
    pub phases: Vec<Phase>,
    drives: Vec<Drives>,
    /// Orthonormal coordinates that span those of the net charges.
    net: Mat<f64>,
    /// Components weaker than this are dropped, and no more than `most` are kept of each kind.
    threshold: f64,
    most: usize,
}

impl<'a> Reduction<'a> {
    pub fn new(
        mesh: &'a Cells,
        flow: &'a Flow<'a>,
        around: &'a Surroundings<'a>,
        finest: f64,
    ) -> Result<Self> {
        let mut phases = Vec::new();
        for (index, &state) in around.states.iter().enumerate() {
            for statics in Statics::all(mesh, around, state, index == 0, finest)? {
                around.monitor.check()?;
                phases.push(Phase::new(statics, flow)?);
            }
        }
        let level = around.level as i32;
        let threshold = 0.04 * 0.5_f64.powi(level);
        let most = 40 + 4 * flow.parts + 2 * around.gates.len() + 20 * around.neighbours.len().min(1);
        let most = ((most as f64 + 2.0 * around.resonances) * 1.35_f64.powi(level)) as usize;
        let drives = Drives::all(mesh, around, threshold);
        let mut reduction = Self { mesh, flow, around, phases, drives, net: Mat::new(), threshold, most };
        let net = normalised(reduction.phases[0].charges.respond(reduction.indicators()), 1.0);
        reduction.net = Components::new(net.as_ref(), 0.0, usize::MAX)?.vectors;
        Ok(reduction)
    }

    /// For each connected part, one on its cells.
    fn indicators(&self) -> Mat<f64> {
        Mat::from_fn(self.mesh.len(), self.flow.parts, |cell, part| f64::from(self.flow.part[cell] == part))
    }

    /// For each part, a unit charge at rest on it, with no net charge on the others.
    pub fn resting_charges(&self) -> Mat<f64> {
        let charges = self.phases[0].charges.function(self.net.clone());
        let totals = product(charges.transpose(), self.indicators().as_ref());
        let complex =
            |m: faer::MatRef<'_, f64>| Mat::from_fn(m.nrows(), m.ncols(), |i, j| C64::from(m[(i, j)]));
        let solved = Lu::new(complex(totals.as_ref())).solve(complex(charges.transpose()));
        Mat::from_fn(charges.nrows(), charges.ncols(), |cell, part| solved[(part, cell)].re)
    }

    fn neutral(&self, mut coordinates: Mat<f64>) -> Mat<f64> {
        let net = product(self.net.transpose(), coordinates.as_ref());
        add_product(coordinates.as_mut(), -1.0, self.net.as_ref(), net.as_ref());
        coordinates
    }

    /// The current with the least energy among those that differ from this one by closed loops.
    pub fn relaxed(&self, mut current: Current) -> Current {
        let drive = self.flow.circulation(&self.phases[0].field(&current));
        self.flow.add_loops(self.phases[0].loops.solve(drive).as_ref(), -1.0, &mut current);
        current
    }

    /// The coordinates of the charges that answer potentials in one phase.
    fn answer(&self, phase: usize, potential: Mat<f64>) -> Mat<f64> {
        let [norm, own] = [0, phase].map(|phase| &self.phases[phase].charges);
        self.neutral(if phase == 0 {
            norm.respond(potential)
        } else {
            norm.coordinates(&own.solve(potential))
        })
    }

    /// The same for loops and fields.
    fn answer_loops(&self, energy: &Energy, field: &Current) -> Mat<f64> {
        let (norm, drive) = (&self.phases[0].loops, self.flow.circulation(field));
        if std::ptr::eq(norm, energy) { norm.respond(drive) } else { norm.coordinates(&energy.solve(drive)) }
    }

    /// S⁻¹ L
    fn resonate(&self, coordinates: Mat<f64>) -> Result<Mat<f64>> {
        self.around.monitor.check()?;
        let charge = self.phases[0].charges.function(coordinates);
        let current = self.relaxed(self.flow.carry(charge.as_ref(), &[]));
        Ok(self.answer(0, self.flow.potential(&self.phases[0].field(&current))))
    }

    fn components(&self, snapshots: &[Mat<f64>]) -> Result<Components> {
        self.around.monitor.check()?;
        let all = sketch(join(snapshots[0].nrows(), snapshots), 2 * self.most + 20);
        Components::new(all.as_ref(), self.threshold, self.most)
    }

    /// The charges, with their strengths. `gates` are the loads' fields.
    pub fn charges(&self, gates: &Current, crossings: &Crossings) -> Result<(Mat<f64>, Vec<f64>)> {
        let count = ((8.0 + self.around.resonances) * 1.3_f64.powi(self.around.level as i32)) as usize;
        let resonant = self.resonate(self.neutral(noise(self.mesh.len(), count.min(self.most))))?;
        let mut snapshots = vec![self.resonate(self.components(&[resonant])?.weighted())?];
        let unit = |m: Mat<f64>| {
            let norms: Vec<f64> =
                m.col_iter().map(|column| column.norm_l2().max(f64::MIN_POSITIVE)).collect();
            scale_columns(m, |column| norms[column].recip())
        };
        for phase in 0..self.phases.len() {
            for drives in &self.drives {
                snapshots.push(normalised(
                    self.answer(phase, sketch(drives.potential.clone(), self.most)),
                    drives.weight,
                ));
            }
            snapshots.push(unit(self.answer(phase, self.flow.potential(gates))));
            if !crossings.sites.is_empty() {
                // The charge that goes with the currents through the seams, were they at resonance.
                let current = crossings.folded(&|site| self.phases[phase].statics.sign(site));
                let field = self.phases[phase].field(&current);
                let sizes = dots(&current, &field);
                let answers = self.answer(phase, self.flow.potential(&field));
                snapshots.push(scale_columns(answers, |n| sizes[n].max(f64::MIN_POSITIVE).sqrt().recip()));
                let resting = self.phases[0].charges.respond(self.indicators()).norm_l2();
                snapshots.push(scale_columns(self.answer(phase, self.indicators()), |_| resting.recip()));
            }
        }
        let first = self.components(&snapshots)?.weighted();
        let Components { vectors, strengths } = self.components(&[self.resonate(first.clone())?, first])?;
        Ok((self.phases[0].charges.function(self.neutral(vectors)), strengths))
    }

    /// The loops. `others` gives for a rule of signs the currents that the basis holds already, with their
    /// strengths, since in another phase each of them needs other loops.
    pub fn loops(
        &self,
        gates: &Current,
        others: impl Fn(&dyn Fn(Order) -> f64) -> (Current, Vec<f64>),
    ) -> Result<Current> {
        let mut snapshots = Vec::new();
        for phase in &self.phases {
            let energy = &phase.loops;
            for drives in &self.drives {
                let field = drives.field.clone().map(|field| sketch(field, self.most));
                snapshots.push(normalised(self.answer_loops(energy, &field), drives.weight));
            }
            for gate in 0..gates[0].ncols() {
                let field = [0, 1].map(|axis| gates[axis].subcols(gate, 1).to_owned());
                snapshots.push(normalised(self.answer_loops(energy, &field), 0.5));
            }
            let (current, strengths) = others(&|site| phase.statics.sign(site));
            let sizes = dots(&current, &self.phases[0].field(&current));
            let answers = self.answer_loops(energy, &phase.field(&current));
            snapshots.push(scale_columns(answers, |n| strengths[n] / sizes[n].max(f64::MIN_POSITIVE).sqrt()));
        }
        let strengths = self.phases[0].loops.function(self.components(&snapshots)?.vectors);
        let mut current = self.flow.zeros(strengths.ncols());
        self.flow.add_loops(strengths.as_ref(), 1.0, &mut current);
        Ok(current)
    }
}
