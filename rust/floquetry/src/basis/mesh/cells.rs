//! A mesh's triangles as the integrals see them: each carries an even charge and an even current.

use std::ops::Range;

use nalgebra::Matrix2;

use super::triangulate::Triangulation;
use crate::geometry::segment::{Bounds, sides, signed_area};
use crate::math::{C64, J, Vec2};

/// Integrals are taken between groups of no more cells than this.
pub(super) const TILE: usize = 96;

/// A cell in the plain numbers that the innermost loop reads.
#[derive(Debug, Clone)]
pub(super) struct Outline {
    pub center: [f64; 2],
    /// xx, xy and yy.
    pub spread: [f64; 3],
    pub corners: [[f64; 2]; 3],
    /// Along the side that starts at each corner.
    pub tangents: [[f64; 2]; 3],
}

#[derive(Debug, Clone)]
pub(super) struct Cell {
    pub outline: Outline,
    pub corners: [Vec2; 3],
    pub center: Vec2,
    pub area: f64,
    /// The covariance of its points.
    pub spread: Matrix2<f64>,
    /// The thickness of the outermost layer if the cell lies in it, or else zero.
    pub rim: f64,
}

impl Cell {
    pub fn new(corners: [Vec2; 3], rim: f64) -> Self {
        let center = corners.iter().sum::<Vec2>() / 3.0;
        let spread =
            corners.iter().map(|p| (p - center) * (p - center).transpose()).sum::<Matrix2<f64>>() / 12.0;
        let outline = Outline {
            center: center.into(),
            spread: [spread.m11, spread.m12, spread.m22],
            corners: corners.map(Into::into),
            tangents: [0, 1, 2].map(|i| (corners[(i + 1) % 3] - corners[i]).normalize().into()),
        };
        Self { outline, corners, center, area: signed_area(&corners), spread, rim }
    }

    /// Three points whose mean is exact for quadratics.
    pub fn samples(&self) -> [Vec2; 3] {
        self.corners.map(|p| 0.5 * (p + self.center))
    }

    /// From the centre to the middle of the side that starts at this corner.
    pub fn arm(&self, side: usize) -> Vec2 {
        0.5 * (self.center - self.corners[(side + 2) % 3])
    }

    pub fn contains(&self, p: Vec2) -> bool {
        sides(&self.corners).all(|[a, b]| (b - a).perp(&(p - a)) >= 0.0)
    }

    /// The share of the cell that lies within a convex, anticlockwise contour.
    pub fn share_within(&self, contour: &[Vec2]) -> f64 {
        let mut points = self.corners.to_vec();
        for [a, b] in sides(contour) {
            let clip = |[p, q]: [Vec2; 2]| {
                let [from, to] = [p, q].map(|end| (b - a).perp(&(end - a)));
                [(from >= 0.0).then_some(p), (from * to < 0.0).then(|| p.lerp(&q, from / (from - to)))]
            };
            points = sides(&points).flat_map(clip).flatten().collect();
        }
        signed_area(&points) / self.area
    }
}

/// The mean of exp(jφ) over a triangle, from (φ, exp(jφ)) at its corners: twice their divided difference.
pub(super) fn mean_phasor([mut a, mut b, mut c]: [(C64, C64); 3]) -> C64 {
    let apart = |p: (C64, C64), q: (C64, C64)| (p.0 - q.0).norm_sqr();
    if apart(a, b) > apart(a, c) {
        std::mem::swap(&mut b, &mut c);
    }
    if apart(b, c) > apart(a, c) {
        std::mem::swap(&mut a, &mut b);
    }
    if apart(a, c) < 1e-5 {
        let squares = (a.0 - b.0).powu(2) + (b.0 - c.0).powu(2) + (c.0 - a.0).powu(2);
        return (a.1 + b.1 + c.1) / 3.0 * (1.0 + squares / 24.0);
    }
    let mean = |p: (C64, C64), q: (C64, C64)| match q.0 - p.0 {
        step if step.norm_sqr() < 1e-6 => (p.1 + q.1) * (0.5 + step * step / 24.0),
        step => (q.1 - p.1) / (J * step),
    };
    2.0 * (mean(b, c) - mean(a, b)) / (J * (c.0 - a.0))
}

/// The cells, in an order that keeps each tile together.
pub(super) struct Cells {
    pub points: Vec<Vec2>,
    pub nodes: Vec<[usize; 3]>,
    pub cells: Vec<Cell>,
    pub tiles: Vec<(Range<usize>, Bounds)>,
    pub bounds: Bounds,
}

impl Cells {
    /// With coordinates measured from `origin`.
    pub fn new(mesh: &Triangulation, origin: Vec2) -> Self {
        let points: Vec<Vec2> = mesh.points.iter().map(|p| p - origin).collect();
        let cell =
            |&(nodes, rim): &([usize; 3], f64)| (nodes, Cell::new(nodes.map(|node| points[node]), rim));
        let mut cells: Vec<([usize; 3], Cell)> = mesh.triangles.iter().map(cell).collect();
        let (mut tiles, mut pending) = (Vec::new(), Vec::new());
        pending.push(0..cells.len());
        while let Some(range) = pending.pop() {
            let bounds = Bounds::of(cells[range.clone()].iter().flat_map(|(_, cell)| cell.corners));
            if range.len() <= TILE {
                tiles.push((range, bounds));
                continue;
            }
            let (axis, middle) = (bounds.size().imax(), range.start + range.len() / 2);
            cells[range.clone()].sort_by(|a, b| a.1.center[axis].total_cmp(&b.1.center[axis]));
            pending.extend([middle..range.end, range.start..middle]);
        }
        let (nodes, cells) = cells.into_iter().unzip();
        Self { bounds: Bounds::of(points.iter().copied()), points, nodes, cells, tiles }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }
}
