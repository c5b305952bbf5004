//! The tail between two meshes, in space.
//!
//! With ρ = ∇·f, a kernel ψ along k̂ acts between charges as ψ/k². Across k̂ it acts between currents as ψ, less
//! the part along. From one component to the other it is ± ρ ∇g × f, with g from ψ/k².

use std::collections::HashMap;

use faer::Mat;

use super::MeshBasis;
use super::integrals::{Integrator, Placement};
use super::proxies::{self, PROXIES};
use super::radial::{Profiles, Spectra};
use crate::basis::{Component, Coupling};
use crate::math::Vec2;
use crate::math::linalg::add_product;
use crate::{Result, parallel};

/// Rows are shared among this many jobs.
const JOBS: usize = 4;

/// One addend of a kernel's integral: sign · leftᵀ P right, where P is one component of a radial table.
struct Term {
    kernel: usize,
    table: usize,
    component: usize,
    sign: f64,
    /// Left and right, among [`Sources`].
    sides: [usize; 2],
}

/// The charges, and the currents along x and y.
type Sources<'a> = [&'a Mat<f64>; 3];
const CHARGE: usize = 0;
const X: usize = 1;
const Y: usize = 2;

/// The terms, and for each table its kernel and whether that is divided by k².
fn terms(coupling: &Coupling<'_>) -> (Vec<Term>, Vec<(usize, bool)>) {
    let (mut terms, mut tables) = (Vec::new(), Vec::new());
    for (kernel, components) in coupling.kernels.iter().map(|kernel| kernel.components).enumerate() {
        let table = tables.len();
        tables.push((kernel, true));
        let mut add =
            |table, component, sign, sides| terms.push(Term { kernel, table, component, sign, sides });
        match components {
            [Component::Along, Component::Along] => add(table, 0, 1.0, [CHARGE; 2]),
            [Component::Across, Component::Across] => {
                tables.push((kernel, false));
                add(table, 0, -1.0, [CHARGE; 2]);
                add(table + 1, 0, 1.0, [X; 2]);
                add(table + 1, 0, 1.0, [Y; 2]);
            }
            [Component::Along, Component::Across] => {
                add(table, 0, -1.0, [CHARGE, Y]);
                add(table, 1, 1.0, [CHARGE, X]);
            }
            [Component::Across, Component::Along] => {
                add(table, 0, 1.0, [Y, CHARGE]);
                add(table, 1, -1.0, [X, CHARGE]);
            }
        }
    }
    (terms, tables)
}

/// Everything that the integrals between two bases' pieces share.
struct Task<'a> {
    bases: [&'a MeshBasis; 2],
    /// Of both bases: on their cells, then on their proxies.
    sources: [[Sources<'a>; 2]; 2],
    proxies: [Vec<Vec<Vec2>>; 2],
    terms: Vec<Term>,
    profiles: Profiles,
    offsets: Vec<Vec2>,
    coupling: &'a Coupling<'a>,
}

impl Task<'_> {
    fn zeros(&self) -> Vec<Mat<f64>> {
        vec![Mat::zeros(self.bases[0].pieces.len(), self.bases[1].pieces.len()); self.coupling.kernels.len()]
    }

    /// Adds to each kernel's matrix what one tile of the first mesh sees, from the tables from `first` on.
    fn add_tile<const N: usize, const D: usize>(
        &self,
        (integrator, first): (&Integrator<N, D>, usize),
        placement: Placement<'_>,
        tile: usize,
        sums: &mut [Mat<f64>],
    ) {
        let Placement { meshes, offset, depth } = placement;
        let terms = || self.terms.iter().filter(|term| (first..first + N).contains(&term.table));
        let (far, near): (Vec<usize>, Vec<usize>) = integrator.reached(placement, tile).partition(|&other| {
            let other = meshes[1].tiles[other].1.moved(offset);
            proxies::serve(&meshes[0].tiles[tile].1, &other, depth, self.coupling.grid.window.end)
        });
        let mut blocks = integrator.blocks();
        for (is_far, others) in
            [(false, near), (true, far)].into_iter().filter(|(_, others)| !others.is_empty())
        {
            let [left, right] = self.sources[usize::from(is_far)];
            let range = |side: usize, tile: usize| {
                if is_far { PROXIES * tile..PROXIES * (tile + 1) } else { meshes[side].tiles[tile].0.clone() }
            };
            let rows = range(0, tile);
            let mut fields: Vec<_> =
                terms().map(|term| Mat::zeros(rows.len(), right[term.sides[1]].ncols())).collect();
            for other in others {
                if is_far {
                    integrator.between_points(
                        &self.proxies[0][tile],
                        &self.proxies[1][other],
                        offset,
                        &mut blocks,
                    );
                } else {
                    integrator.between_tiles(placement, [tile, other], &mut blocks);
                }
                for (term, field) in terms().zip(&mut fields) {
                    let sources = right[term.sides[1]].get(range(1, other), ..);
                    let means =
                        blocks[term.table - first + N * term.component].get(..rows.len(), ..sources.nrows());
                    add_product(field.as_mut(), term.sign, means, sources);
                }
            }
            for (term, field) in terms().zip(&fields) {
                let tests = left[term.sides[0]].get(rows.clone(), ..).transpose();
                add_product(
                    sums[term.kernel].get_mut(..tests.nrows(), ..field.ncols()),
                    1.0,
                    tests,
                    field.as_ref(),
                );
            }
        }
    }

    /// Adds the terms of tables `first..first + N` to the matrices of each offset and kernel.
    fn add<const N: usize, const D: usize>(&self, first: usize, out: &mut [Vec<Mat<f64>>]) -> Result<()> {
        let integrator = Integrator::<N, D>::new(&self.profiles, first, self.coupling.depth);
        let meshes = self.bases.map(|basis| &basis.mesh);
        for (&offset, out) in self.offsets.iter().zip(out) {
            let placement = Placement { meshes, offset, depth: self.coupling.depth };
            let parts = parallel::map(&Vec::from_iter(0..JOBS.min(meshes[0].tiles.len())), |&job| {
                let mut sums = self.zeros();
                for tile in (job..meshes[0].tiles.len()).step_by(JOBS) {
                    self.coupling.monitor.check()?;
                    self.add_tile((&integrator, first), placement, tile, &mut sums);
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
    let (grid, (terms, tables)) = (coupling.grid, terms(coupling));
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

    let on_cells = [a, b].map(|basis| [&basis.charge, &basis.current[0], &basis.current[1]]);
    let gathered =
        [0, 1].map(|side| on_cells[side].map(|sources| proxies::gather(&[a, b][side].mesh, sources)));
    let sources = [on_cells, gathered.each_ref().map(|sources| sources.each_ref())];
    let proxies = [a, b].map(|basis| basis.mesh.tiles.iter().map(|tile| proxies::points(&tile.1)).collect());
    let task =
        Task { bases: [a, b], sources, proxies, terms, profiles: Profiles::new(&spectra), offsets, coupling };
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
