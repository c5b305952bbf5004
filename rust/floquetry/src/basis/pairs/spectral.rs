//! The integrals between any two bases, from their transforms alone.
//!
//! The trapezoid rule on a finer reciprocal lattice is exact for a kernel of finite range, once the matching
//! supercell holds every copy within range. Its points fall into classes of equal Bloch phase, so each class costs
//! one product, and each copy only a phase.

use std::f64::consts::TAU;

use faer::{Mat, MatRef};

use crate::Result;
use crate::basis::{Basis, Coupling};
use crate::lattice::{Lattice, Wavevector};
use crate::math::linalg::add_product;
use crate::math::{C64, J, ONE, Vec2};

/// Transforms are held for this many harmonics at a time.
const BATCH: usize = 512;

pub(super) fn couple(
    a: &dyn Basis,
    b: &dyn Basis,
    lattice: &Lattice,
    coupling: &Coupling<'_>,
) -> Result<Mat<f64>> {
    let gap = coupling.gaps.iter().copied().fold(f64::MAX, f64::min);
    let cutoff =
        coupling.cutoff(gap, (25.0 * TAU / lattice.area().sqrt()).min(1e3 * coupling.grid.window.width()));
    let reciprocal = lattice.reciprocal();
    let cells = reciprocal.map(|b| {
        let turns = || coupling.offsets.iter().map(|offset| offset.dot(&b) / TAU);
        (turns().fold(f64::MIN, f64::max) - turns().fold(f64::MAX, f64::min)).round() + 1.0
    });
    // −k gives the conjugate of k. With the grid moved by half a step, no point is its own mirror image.
    let steps = |axis: usize| {
        (0..cells[axis] as usize).map(move |i| reciprocal[axis] * (i as f64 + 0.5) / cells[axis])
    };
    let classes: Vec<Vec2> = steps(0).flat_map(|u| steps(1).map(move |v| u + v)).collect();
    let weight = 2.0 / (lattice.area() * cells[0] * cells[1]);

    let mut out = coupling.zeros(a.grades().len() * b.grades().len());
    for bloch in classes {
        let harmonics =
            lattice.orders_within(bloch, cutoff.end)?.into_iter().map(|order| bloch + lattice.shift(order));
        let harmonics: Vec<Vec2> =
            harmonics.filter(|k| k.x > 0.0 && k.norm() > coupling.grid.window.start).collect();
        let mut sums = vec![Mat::<C64>::zeros(a.grades().len(), b.grades().len()); coupling.kernels.len()];
        for batch in harmonics.chunks(BATCH) {
            coupling.monitor.check()?;
            let waves: Vec<Wavevector> = batch.iter().map(|&k| Wavevector::real(k)).collect();
            let radii: Vec<f64> = batch.iter().map(Vec2::norm).collect();
            let [left, right] = [a, b].map(|basis| {
                let mut transform = Mat::zeros(2 * waves.len(), basis.grades().len());
                basis.transform(&vec![(0, 0); waves.len()], &waves, transform.as_mut());
                transform
            });
            let phase = |(k, radius): (&Vec2, &f64)| {
                C64::cis(k.dot(&coupling.offsets[0])) * (1.0 - cutoff.at(*radius))
            };
            let phases: Vec<C64> = batch.iter().zip(&radii).map(phase).collect();
            let component = |of: MatRef<'_, C64>, row: usize, factor: &dyn Fn(usize, C64) -> C64| {
                Mat::from_fn(waves.len(), of.ncols(), |i, n| factor(i, of[(2 * i + row, n)]))
            };
            let tests = [0, 1].map(|row| component(left.as_ref(), row, &|i, value| value.conj() * phases[i]));
            let samples = coupling.grid.sample(coupling.kernels, &radii);
            for (index, (kernel, sum)) in coupling.kernels.iter().zip(&mut sums).enumerate() {
                let [first, second] = kernel.components.map(|component| component as usize);
                let weighted = component(right.as_ref(), second, &|i, value| value * samples[(i, index)]);
                add_product(sum.as_mut(), ONE, tests[first].transpose(), weighted.as_ref());
            }
        }
        for (index, offset) in coupling.offsets.iter().enumerate() {
            let phase = (J * bloch.dot(&(offset - coupling.offsets[0]))).exp() * weight;
            for (number, sum) in sums.iter().enumerate() {
                let column = out.col_as_slice_mut(number + index * sums.len());
                let values = (0..b.grades().len()).flat_map(|n| sum.col_as_slice(n));
                column.iter_mut().zip(values).for_each(|(entry, value)| *entry += (phase * value).re);
            }
        }
    }
    Ok(out)
}
