//! Counts a lossless system's resonances, as Wittrick and Williams (1971) did those of frames.
//!
//! M/j is then Hermitian, and by Foster's theorem its eigenvalues rise with frequency between its poles. So the number of
//! resonances below a frequency is that of its positive eigenvalues, plus that of the poles below, less a constant.

use faer::Mat;

use super::{Model, Point, Port};
use crate::Result;
use crate::basis::Role;
use crate::math::linalg::{gather, inertia};
use crate::math::{C64, J};

/// A count, and ln |D| of a function that vanishes where the count rises.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    pub count: i64,
    pub size: f64,
}

impl Model {
    /// The positive eigenvalues and the determinant in some views, with the resonances of the guides counted too. The loads
    /// border the matrix, each with its reactance y/(j x).
    pub fn tally(
        &self,
        point: &Point,
        reactances: &[f64],
        views: std::ops::Range<usize>,
    ) -> Result<Vec<Tally>> {
        let (assembly, loads) = (self.assembled(point, &[(0, 0)], true)?.assembly, reactances.len());
        let mut fluxes = Mat::<C64>::zeros(loads, self.size());
        for load in 0..loads {
            self.on_unknowns(point, Port::Load(load), false)?
                .into_iter()
                .for_each(|(unknown, flux)| fluxes[(load, unknown)] = flux);
        }
        let remainders = self.system.loads.remainders(&point.line)?;
        let in_guides =
            self.system.guides.iter().map(|guide| guide.resonances(&point.line)).sum::<Result<i64>>()?;
        let of_view = |view: usize| {
            let (own, kept) = self.view(point, &assembly.matrix, view);
            let (size, fluxes, remainder) = (
                own.nrows(),
                gather(fluxes.as_ref(), None, kept.as_deref()),
                &remainders[usize::from(view == 1)],
            );
            // Only the lower triangle is read.
            let entry = |i: usize, j: usize| match (i.checked_sub(size), j.checked_sub(size)) {
                (None, None) => -J * own[(i, j)],
                (Some(i), None) => fluxes[(i, j)],
                (Some(i), Some(j)) => -J * remainder[(i, j)] + reactances[i] * f64::from(i == j),
                (None, Some(_)) => C64::ZERO,
            };
            let (count, size) = inertia(Mat::from_fn(size + loads, size + loads, entry));
            // Each loop's term goes as k₀ and each charge's as 1/k₀. That slope would differ between the views.
            let power = |unknown: usize| {
                let element =
                    self.system.elements.get(self.starts.partition_point(|&start| start <= unknown) - 1);
                match element.map_or(Role::Sheet, |element| element.role) {
                    Role::Sheet if self.unknowns[unknown].0.is_loop => 1.0,
                    Role::Sheet => -1.0,
                    Role::MagneticDipoles | Role::ElectricDipoles => 0.0,
                }
            };
            let power: f64 = kept.unwrap_or_else(|| (0..self.size()).collect()).into_iter().map(power).sum();
            Tally { count: count as i64 + in_guides, size: size - power * point.line.k0.ln() }
        };
        Ok(views.map(of_view).collect())
    }
}
