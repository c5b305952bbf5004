//! Which functions of a mesh a sparse factor makes orthogonal to which.
//!
//! The net fluxes through the joints reach far, and are taken all together. Every other function is a multipole on one element
//! or two, and meets little beyond the elements that touch those.

use std::collections::BTreeSet;

use super::{Mesh, Quad, Space};
use crate::geometry::segment::Bounds;
use crate::linear::Stencil;

/// Elements are neighbours if they are no further apart than this share of the narrower one's half-width.
const CLOSE: f64 = 0.5;
/// A loop through more elements than this is in no stencil but that of the net fluxes.
const LONGEST_LOOP: usize = 12;

/// For each element that holds functions, those that touch it, and itself.
fn neighbours(mesh: &Mesh) -> Vec<BTreeSet<usize>> {
    let bounds: Vec<Bounds> = mesh.quads.iter().map(Quad::bounds).collect();
    let widths: Vec<f64> = mesh.quads.iter().map(|quad| quad.halves()[0].min(quad.halves()[1])).collect();
    let mut neighbours = vec![BTreeSet::new(); bounds.len()];
    for (a, b) in (0..bounds.len()).flat_map(|a| (a..bounds.len()).map(move |b| (a, b))) {
        let shift = mesh.lattice.site(mesh.lattice.nearest_site(bounds[a].center() - bounds[b].center()));
        if bounds[a].gap(&bounds[b].moved(shift)).min(bounds[a].gap(&bounds[b]))
            <= CLOSE * widths[a].min(widths[b])
        {
            let [a, b] = [a, b].map(|element| mesh.holder(element).0);
            neighbours[a].insert(b);
            neighbours[b].insert(a);
        }
    }
    neighbours
}

/// For some functions of one kind: first the net fluxes, and then element by element the coarse ones and the fine ones.
pub(super) fn stencils(space: &Space, functions: &[usize]) -> Vec<Stencil> {
    let count = space.mesh.quads.len();
    let mut elements_of = vec![BTreeSet::new(); space.size()];
    for part in &space.parts {
        part.entries.iter().for_each(|entry| _ = elements_of[entry.0].insert(part.element));
    }
    let mut net_fluxes = Vec::new();
    let mut fluxes_on = vec![Vec::new(); count];
    let mut owned = [vec![Vec::new(); count], vec![Vec::new(); count]];
    for &function in functions {
        let elements = &elements_of[function];
        if space.is_net_flux[function] {
            net_fluxes.push(function);
            let local = elements.iter().filter(|_| elements.len() <= LONGEST_LOOP);
            local.for_each(|&element| fluxes_on[element].push(function));
        } else {
            let last = elements.last().copied().unwrap_or_default();
            owned[usize::from(space.grades[function].is_fine)][last].push(function);
        }
    }
    let mut stencils = vec![Stencil { own: net_fluxes.len(), functions: net_fluxes }];
    for (element, around) in neighbours(&space.mesh).iter().enumerate() {
        let fluxes: BTreeSet<usize> =
            around.iter().flat_map(|&other| fluxes_on[other].iter().copied()).collect();
        for grade in 0..2 {
            let coarser = around.iter().filter(|_| grade == 1).flat_map(|&other| &owned[0][other]);
            // It is the last of these itself.
            let up_to_it = around.range(..=element).flat_map(|&other| &owned[grade][other]);
            let functions = fluxes.iter().chain(coarser).chain(up_to_it).copied().collect();
            stencils.push(Stencil { functions, own: owned[grade][element].len() });
        }
    }
    stencils.retain(|stencil| stencil.own > 0);
    stencils
}
