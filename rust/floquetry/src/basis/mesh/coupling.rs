//! The tail between two meshes, in space.
//!
//! With ρ = ∇·f, a kernel ψ along k̂ acts between charges as ψ/k². Across k̂ it acts between currents as ψ, less
//! the part along. From one component to the other it is ± ρ ∇g × f, with g from ψ/k².

use std::collections::HashMap;

use faer::{Mat, MatRef};

use super::MeshBasis;
use super::integrals::{Integrator, Placement};
use super::radial::{Profiles, Spectra};
use crate::basis::{Component, Coupling};
use crate::math::Vec2;
use crate::math::linalg::add_product;
use crate::{Result, parallel};

/// Rows are shared among this many jobs.
const JOBS: usize = 4;

/// One addend of a kernel's integral: sign · leftᵀ P right, where P is one component of a radial table.
struct Term<'a> {
    kernel: usize,
    table: usize,
    component: usize,
    sign: f64,
    sides: [MatRef<'a, f64>; 2],
}

/// The terms, and for each table its kernel and whether that is divided by k².
fn terms<'a>(
    a: &'a MeshBasis,
    b: &'a MeshBasis,
    coupling: &Coupling<'_>,
) -> (Vec<Term<'a>>, Vec<(usize, bool)>) {
    let (mut terms, mut tables) = (Vec::new(), Vec::new());
    for (kernel, components) in coupling.kernels.iter().map(|kernel| kernel.components).enumerate() {
        let table = tables.len();
        tables.push((kernel, true));
        let mut add = |table, component, sign, left: &'a Mat<f64>, right: &'a Mat<f64>| {
            terms.push(Term { kernel, table, component, sign, sides: [left.as_ref(), right.as_ref()] });
        };
        match components {
            [Component::Along, Component::Along] => add(table, 0, 1.0, &a.charge, &b.charge),
            [Component::Across, Component::Across] => {
                tables.push((kernel, false));
                add(table, 0, -1.0, &a.charge, &b.charge);
                (0..2).for_each(|axis| add(table + 1, 0, 1.0, &a.current[axis], &b.current[axis]));
            }
            [Component::Along, Component::Across] => {
                add(table, 0, -1.0, &a.charge, &b.current[1]);
                add(table, 1, 1.0, &a.charge, &b.current[0]);
            }
            [Component::Across, Component::Along] => {
                add(table, 0, 1.0, &a.current[1], &b.charge);
                add(table, 1, -1.0, &a.current[0], &b.charge);
            }
        }
    }
    (terms, tables)
}

/// Everything that the integrals between two bases' pieces share.
struct Task<'a> {
    bases: [&'a MeshBasis; 2],
    terms: Vec<Term<'a>>,
    profiles: Profiles,
    offsets: Vec<Vec2>,
    coupling: &'a Coupling<'a>,
}

impl Task<'_> {
    fn zeros(&self) -> Vec<Mat<f64>> {
        vec![Mat::zeros(self.bases[0].pieces.len(), self.bases[1].pieces.len()); self.coupling.kernels.len()]
    }

    /// Adds the terms of tables `first..first + N` to the matrices of each offset and kernel.
    fn add<const N: usize, const D: usize>(&self, first: usize, out: &mut [Vec<Mat<f64>>]) -> Result<()> {
        let integrator = Integrator::<N, D>::new(&self.profiles, first);
        let terms: Vec<&Term<'_>> =
            self.terms.iter().filter(|t| (first..first + N).contains(&t.table)).collect();
        let meshes = self.bases.map(|basis| &basis.mesh);
        for (&offset, out) in self.offsets.iter().zip(out) {
            let placement = Placement { meshes, offset, depth: self.coupling.depth };
            let parts = parallel::map(&Vec::from_iter(0..JOBS), |&job| {
                let mut sums = self.zeros();
                for (tile, (rows, _)) in meshes[0].tiles.iter().enumerate().skip(job).step_by(JOBS) {
                    self.coupling.monitor.check()?;
                    let mut fields: Vec<Mat<f64>> = Vec::new();
                    integrator.visit(placement, tile, |columns, means| {
                        fields.resize_with(terms.len(), Mat::new);
                        for (term, field) in terms.iter().zip(&mut fields) {
                            field.resize_with(rows.len(), term.sides[1].ncols(), |_, _| 0.0);
                            let means = means[term.table - first + N * term.component]
                                .get(..rows.len(), ..columns.len());
                            add_product(
                                field.as_mut(),
                                term.sign,
                                means,
                                term.sides[1].get(columns.clone(), ..),
                            );
                        }
                    });
                    for (term, field) in terms.iter().zip(&fields) {
                        let block = sums[term.kernel].get_mut(..term.sides[0].ncols(), ..field.ncols());
                        add_product(
                            block,
                            1.0,
                            term.sides[0].get(rows.clone(), ..).transpose(),
                            field.as_ref(),
                        );
                    }
                }
                Ok(sums)
            })?;
            for (kernel, part) in parts.iter().flat_map(|sums| sums.iter().enumerate()) {
                out[kernel] += part;
                if placement.is_own() {
                    out[kernel] += part.transpose();
                }
            }
        }
        Ok(())
    }
}

pub(super) fn couple(a: &MeshBasis, b: &MeshBasis, coupling: &Coupling<'_>) -> Result<Mat<f64>> {
    let (grid, (terms, tables)) = (coupling.grid, terms(a, b, coupling));
    let sample = |k: &[f64]| {
        let values = grid.sample(coupling.kernels, k);
        Mat::from_fn(k.len(), tables.len(), |i, n| {
            values[(i, tables[n].0)] / if tables[n].1 { k[i] * k[i] } else { 1.0 }
        })
    };
    let (window, least) = (&grid.window, 40.0 / grid.edges[grid.edges.len() - 1]);
    let distances = [least.max(0.02 * a.finest.min(b.finest)), window.range];
    let spectra =
        Spectra { sample: &sample, band: [window.start, window.end], distances, digits: grid.digits };

    // Pieces that lie in other cells meet at other offsets. With itself, a mesh needs only one of each ± pair.
    let (mut offsets, mut known, mut uses) = (Vec::new(), HashMap::new(), Vec::new());
    for (index, offset) in coupling.offsets.iter().enumerate() {
        for shifts in (0..a.shifts.len()).flat_map(|s| (0..b.shifts.len()).map(move |t| [s, t])) {
            let offset = offset + b.shifts[shifts[1]] - a.shifts[shifts[0]];
            let key = [offset.x, offset.y].map(|x| (1e7 * x / window.range).round() as i64);
            let mirrored = std::ptr::eq(a, b) && key < [0, 0];
            if a.mesh.bounds.gap(&b.mesh.bounds.moved(offset)) < window.range {
                let place = *known.entry(if mirrored { key.map(|x| -x) } else { key }).or_insert_with(|| {
                    offsets.push(
                        offset
                            * if key == [0, 0] {
                                0.0
                            } else if mirrored {
                                -1.0
                            } else {
                                1.0
                            },
                    );
                    offsets.len() - 1
                });
                uses.push((index, shifts, place, mirrored));
            }
        }
    }

    let task = Task { bases: [a, b], terms, profiles: Profiles::new(&spectra), offsets, coupling };
    let mut integrals = vec![task.zeros(); task.offsets.len()];
    let mixed = task.terms.iter().any(|term| term.component == 1);
    for first in (0..tables.len()).step_by(if mixed { 8 } else { 16 }) {
        match (mixed, tables.len() - first) {
            (true, _) => task.add::<8, 2>(first, &mut integrals),
            (false, ..=8) => task.add::<8, 1>(first, &mut integrals),
            (false, _) => task.add::<16, 1>(first, &mut integrals),
        }?;
    }

    let mut out = coupling.zeros(a.count * b.count);
    for (index, shifts, place, mirrored) in uses {
        for (kernel, block) in integrals[place].iter().enumerate() {
            let block = if mirrored { block.transpose() } else { block.as_ref() };
            let column = out.col_as_slice_mut(kernel + index * coupling.kernels.len());
            for (j, second) in b.pieces.iter().enumerate().filter(|(_, piece)| piece.shift == shifts[1]) {
                for (i, first) in a.pieces.iter().enumerate().filter(|(_, piece)| piece.shift == shifts[0]) {
                    column[first.function + second.function * a.count] += block[(i, j)];
                }
            }
        }
    }
    Ok(out)
}
