//! The free edges of a periodic drawing, and how far another drawing has moved them.

use super::Arc;
use super::artwork::Artwork;
use crate::lattice::Lattice;
use crate::math::{Vec2, turned};

/// An arc of more short edges than this is sampled in parts.
const MOST_STEPS: usize = 32;
/// Two edges meet without a corner if the cosine between them is above this.
const SMOOTH: f64 = 0.999;
/// Edges run the same way if the cosine between them is above this.
const PARALLEL: f64 = 0.7;

#[derive(Debug, Clone)]
pub(crate) struct Contours {
    /// Each has its shape on its left.
    pub edges: Vec<Arc>,
    pub lattice: Lattice,
}

/// A point on an edge, and that edge's direction.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EdgePoint {
    pub at: Vec2,
    pub tangent: Vec2,
}

impl EdgePoint {
    pub fn on(edge: &Arc, share: f64) -> Self {
        Self { at: edge.at(share), tangent: edge.tangent(share) }
    }
}

impl Contours {
    pub fn of(artwork: &Artwork) -> Self {
        let free = artwork.edges.iter().filter(|edge| edge.seam.is_none());
        Self { edges: free.map(|edge| edge.arc()).collect(), lattice: artwork.lattice }
    }

    /// Where the normal through a point meets the edges in some cells about it: how far to its left, and their direction there.
    fn hits(&self, point: EdgePoint, cells: &[(i32, i32)]) -> Vec<(f64, Vec2)> {
        let normal = turned(point.tangent);
        let mut hits = Vec::new();
        for edge in &self.edges {
            let middle = 0.5 * (edge.ends[0] + edge.ends[1]);
            let reach = 0.51 * edge.chord().norm();
            let nearest = self.lattice.nearest_site(point.at - middle);
            for &(m, n) in cells {
                let origin = point.at - self.lattice.site((nearest.0 + m, nearest.1 + n));
                if point.tangent.dot(&(middle - origin)).abs() <= reach {
                    hits.extend(
                        edge.hits(origin, normal).map(|(distance, share)| (distance, edge.tangent(share))),
                    );
                }
            }
        }
        hits
    }

    /// How far to the left of a point the nearest edge lies that runs the same way.
    pub fn offset_from(&self, point: EdgePoint) -> Option<f64> {
        let is_long = |edge: &Arc| edge.chord().norm_squared() > 0.25 * self.lattice.area();
        let cells = if self.edges.iter().any(is_long) { &AROUND[..] } else { &AROUND[..1] };
        let alike =
            self.hits(point, cells).into_iter().filter(|(_, tangent)| tangent.dot(&point.tangent) > PARALLEL);
        alike.map(|(distance, _)| distance).min_by(|a, b| a.abs().total_cmp(&b.abs()))
    }

    /// The width of the shape or of the gap beside a point on an edge, whichever is less.
    pub fn clearance(&self, point: EdgePoint) -> f64 {
        let cell = self.lattice.area().sqrt();
        let distances = self.hits(point, &AROUND).into_iter().map(|(distance, _)| distance.abs());
        distances.filter(|distance| *distance > 1e-7 * cell).fold(cell, f64::min)
    }

    /// Two points on each straight edge and on each arc, which is a run of short edges. They keep away from the corners, which
    /// may slide along an edge.
    pub fn samples(&self) -> impl Iterator<Item = EdgePoint> + '_ {
        let is_one_arc = |a: &Arc, b: &Arc| {
            !a.is_straight() && !b.is_straight() && a.tangent(1.0).dot(&b.tangent(0.0)) > SMOOTH
        };
        let along = |run: &[Arc], share: f64| {
            let place = share * run.len() as f64;
            EdgePoint::on(&run[place as usize], place.fract())
        };
        let runs = self
            .edges
            .chunk_by(is_one_arc)
            .flat_map(|run| run.chunks(run.len().div_ceil(run.len().div_ceil(MOST_STEPS))));
        runs.flat_map(move |run| [0.23, 0.77].map(|share| along(run, share)))
    }

    /// The number of its straight edges.
    pub fn sides(&self) -> usize {
        self.edges.iter().filter(|edge| edge.is_straight()).count()
    }

    /// Whether all edges run along x or y.
    pub fn is_upright(&self) -> bool {
        let is_upright = |edge: &Arc| edge.chord().abs().min() < 1e-10 * edge.chord().norm();
        self.edges.iter().all(|edge| edge.is_straight() && is_upright(edge))
    }
}

/// A cell, and those about it.
const AROUND: [(i32, i32); 9] =
    [(0, 0), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)];
