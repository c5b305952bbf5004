//! Divergence-conforming currents on a mesh: the Rao–Wilton–Glisson space, split into loops and a tree.
//!
//! A loop is ẑ × ∇ψ for a piecewise linear ψ that is constant on each border. Any charge is carried along a spanning
//! tree. A current is held as ∫ f dA on each cell, with one column per function, for x and for y.

use std::collections::HashMap;

use faer::{Mat, MatRef};

use super::cells::Cells;
use crate::math::Vec2;

pub(super) type Current = [Mat<f64>; 2];

/// A cell, and the corner at which one of its sides starts.
pub(super) type Side = (usize, usize);

pub(super) struct Flow<'a> {
    mesh: &'a Cells,
    sides: HashMap<[usize; 2], Side>,
    /// Parents come first: a cell's side, and the same side of its parent.
    tree: Vec<[Side; 2]>,
    /// The connected part of each cell, not counting seams.
    pub part: Vec<usize>,
    pub parts: usize,
    /// For each loop, its cells and its current on them.
    pub loops: Vec<Vec<(usize, Vec2)>>,
}

fn at(current: &Current, cell: usize, column: usize) -> Vec2 {
    Vec2::new(current[0][(cell, column)], current[1][(cell, column)])
}

fn add(current: &mut Current, cell: usize, column: usize, value: Vec2) {
    current[0][(cell, column)] += value.x;
    current[1][(cell, column)] += value.y;
}

impl<'a> Flow<'a> {
    pub fn new(mesh: &'a Cells) -> Self {
        let ends = |(cell, side): Side| [mesh.nodes[cell][side], mesh.nodes[cell][(side + 1) % 3]];
        let all = || (0..mesh.len()).flat_map(|cell| (0..3).map(move |side| (cell, side)));
        let sides: HashMap<[usize; 2], Side> = all().map(|side| (ends(side), side)).collect();
        let across = |side: Side| sides.get(&[ends(side)[1], ends(side)[0]]).copied();

        let (mut part, mut parts, mut tree) = (vec![usize::MAX; mesh.len()], 0, Vec::new());
        for root in 0..mesh.len() {
            if part[root] != usize::MAX {
                continue;
            }
            part[root] = parts;
            let mut pending = std::collections::VecDeque::from([root]);
            while let Some(cell) = pending.pop_front() {
                for side in (0..3).map(|side| (cell, side)) {
                    if let Some(child) = across(side).filter(|child| part[child.0] == usize::MAX) {
                        part[child.0] = parts;
                        tree.push([child, side]);
                        pending.push_back(child.0);
                    }
                }
            }
            parts += 1;
        }

        // The nodes of one border share their ψ, which is zero on one border of each part.
        let border: Vec<Side> = all().filter(|&side| across(side).is_none()).collect();
        let next: HashMap<usize, usize> = border.iter().map(|&side| ends(side).into()).collect();
        let mut owner: Vec<Option<usize>> = (0..mesh.points.len()).map(Some).collect();
        let (mut visited, mut grounded) = (vec![false; owner.len()], vec![false; parts]);
        for &side in &border {
            let (start, mut node) = (ends(side)[0], ends(side)[0]);
            let is_ground = !std::mem::replace(&mut grounded[part[side.0]], true);
            while !std::mem::replace(&mut visited[node], true) {
                owner[node] = (!is_ground).then_some(start);
                node = next[&node];
            }
        }
        let mut loops = vec![Vec::new(); owner.len()];
        for (cell, corner) in all() {
            let corners = &mesh.cells[cell].corners;
            if let Some(owner) = owner[mesh.nodes[cell][corner]] {
                loops[owner].push((cell, 0.5 * (corners[(corner + 2) % 3] - corners[(corner + 1) % 3])));
            }
        }
        loops.retain(|cells| !cells.is_empty());
        Self { mesh, sides, tree, part, parts, loops }
    }

    /// The side that runs between two nodes.
    pub fn side(&self, ends: [usize; 2]) -> Side {
        self.sides[&ends]
    }

    pub fn length(&self, (cell, side): Side) -> f64 {
        let corners = &self.mesh.cells[cell].corners;
        (corners[(side + 1) % 3] - corners[side]).norm()
    }

    pub fn zeros(&self, columns: usize) -> Current {
        [(); 2].map(|()| Mat::zeros(self.mesh.len(), columns))
    }

    fn arm(&self, (cell, side): Side) -> Vec2 {
        self.mesh.cells[cell].arm(side)
    }

    /// A current with this ∫ ∇·f dA on each cell. A column may send a unit flux out through its one of `outlets`.
    pub fn carry(&self, charge: MatRef<'_, f64>, outlets: &[Side]) -> Current {
        let mut current = self.zeros(charge.ncols());
        for column in 0..charge.ncols() {
            let mut owed: Vec<f64> = charge.col(column).iter().copied().collect();
            if let Some(&outlet) = outlets.get(column) {
                owed[outlet.0] -= 1.0;
                add(&mut current, outlet.0, column, self.arm(outlet));
            }
            for &[child, parent] in self.tree.iter().rev() {
                let flux = owed[child.0];
                owed[parent.0] += flux;
                add(&mut current, child.0, column, self.arm(child) * flux);
                add(&mut current, parent.0, column, -self.arm(parent) * flux);
            }
        }
        self.restore_slopes(charge, &mut current);
        current
    }

    /// An even current lacks the part ρ (r − c)/2, which smooth fields see as the moment M = ρ · spread/2. Adding
    /// −∇·M gives it back, so that resonances err by the third power of the cells' size instead of the second.
    fn restore_slopes(&self, charge: MatRef<'_, f64>, current: &mut Current) {
        for (cell, nodes) in self.mesh.nodes.iter().enumerate() {
            for side in 0..3 {
                let ends = [nodes[(side + 1) % 3], nodes[side]];
                let Some(&(other, _)) = self.sides.get(&ends).filter(|other| other.0 > cell) else {
                    continue;
                };
                let along = self.mesh.points[ends[0]] - self.mesh.points[ends[1]];
                let (a, b) = (&self.mesh.cells[cell], &self.mesh.cells[other]);
                let normal = Vec2::new(along.y, -along.x) * 0.5 / (a.area + b.area);
                let shares = [a.spread * normal * (b.area / a.area), b.spread * normal * (a.area / b.area)];
                for column in 0..charge.ncols() {
                    let moved = shares[0] * charge[(cell, column)] + shares[1] * charge[(other, column)];
                    add(current, cell, column, -moved);
                    add(current, other, column, moved);
                }
            }
        }
    }

    /// The work that a field does on each cell's charge as the tree carries it.
    pub fn potential(&self, field: &Current) -> Mat<f64> {
        let mut out = Mat::zeros(self.mesh.len(), field[0].ncols());
        for column in 0..out.ncols() {
            let work = |side: Side| at(field, side.0, column).dot(&self.arm(side));
            for &[child, parent] in &self.tree {
                out[(child.0, column)] = out[(parent.0, column)] + work(child) - work(parent);
            }
        }
        out
    }

    /// The work that a field does on each loop.
    pub fn circulation(&self, field: &Current) -> Mat<f64> {
        Mat::from_fn(self.loops.len(), field[0].ncols(), |row, column| {
            self.loops[row].iter().map(|(cell, value)| at(field, *cell, column).dot(value)).sum()
        })
    }

    /// Adds the loops with these strengths, times `scale`.
    pub fn add_loops(&self, strengths: MatRef<'_, f64>, scale: f64, current: &mut Current) {
        for column in 0..strengths.ncols() {
            for (cells, strength) in self.loops.iter().zip(strengths.col(column).iter()) {
                cells
                    .iter()
                    .for_each(|(cell, value)| add(current, *cell, column, value * (scale * strength)));
            }
        }
    }

    /// The matrix between all loops, from a symmetric one between cells.
    pub fn between_loops(&self, kernel: &Mat<f64>) -> Mat<f64> {
        let mut out = Mat::zeros(self.loops.len(), self.loops.len());
        for (column, cells) in self.loops.iter().enumerate() {
            let mut field = self.zeros(1);
            for (cell, value) in cells {
                for (field, value) in field.iter_mut().zip(value) {
                    let entries = field.col_as_slice_mut(0).iter_mut().zip(kernel.col_as_slice(*cell));
                    entries.for_each(|(entry, kernel)| *entry += kernel * value);
                }
            }
            out.col_mut(column).copy_from(self.circulation(&field).col(0));
        }
        out
    }
}
