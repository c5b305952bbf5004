//! From afar, a tile's cells act as a small grid of points: the nodes of a polynomial that follows the kernel.

use faer::Mat;

use super::cells::Cells;
use crate::geometry::segment::Bounds;
use crate::math::Vec2;
use crate::math::linalg::add_product;
use crate::math::quadrature::GaussRule;

const ORDER: usize = 6;
/// The points of one tile.
pub(super) const PROXIES: usize = ORDER * ORDER;

/// Whether the points serve two tiles that are `depth` apart, for kernels that oscillate up to this wavenumber.
pub(super) fn serve(a: &Bounds, b: &Bounds, depth: f64, wavenumber: f64) -> bool {
    let side = a.size().max().max(b.size().max());
    a.gap(b).hypot(depth) > 0.8 * side && wavenumber * side < 7.0
}

pub(super) fn points(bounds: &Bounds) -> Vec<Vec2> {
    let nodes = GaussRule::new(ORDER).nodes;
    let point = |i: usize| Vec2::new(nodes[i % ORDER], nodes[i / ORDER]).component_mul(&bounds.size());
    (0..PROXIES).map(|i| bounds.center() + 0.5 * point(i)).collect()
}

/// Moves what each cell carries, one row per cell, to the points of its tile.
pub(super) fn gather(mesh: &Cells, sources: &Mat<f64>) -> Mat<f64> {
    let (rule, mut out) = (GaussRule::new(ORDER), Mat::zeros(PROXIES * mesh.tiles.len(), sources.ncols()));
    let mut cardinals = [[0.0; ORDER]; 2];
    for (tile, (cells, bounds)) in mesh.tiles.iter().enumerate() {
        let mut shares = Mat::zeros(PROXIES, cells.len());
        for (column, cell) in mesh.cells[cells.clone()].iter().enumerate() {
            for point in cell.samples() {
                let local = 2.0 * (point - bounds.center()).component_div(&bounds.size());
                (0..2).for_each(|axis| rule.cardinals(local[axis], &mut cardinals[axis]));
                let share = |i: usize| cardinals[0][i % ORDER] * cardinals[1][i / ORDER] / 3.0;
                (0..PROXIES).for_each(|i| shares[(i, column)] += share(i));
            }
        }
        add_product(
            out.subrows_mut(PROXIES * tile, PROXIES),
            1.0,
            shares.as_ref(),
            sources.get(cells.clone(), ..),
        );
    }
    out
}
