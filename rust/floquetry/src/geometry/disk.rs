//! Adds a disk of metal to a drawing, where the end of a via cuts its edges.
//!
//! Shapes lie to the left of their edges. The edges are cut at the disk's rim, and the loose ends of those that are kept are
//! then joined along the rim. Each step of an arc counts as its chord where the rim crosses it.

use std::f64::consts::TAU;

use super::Arc;
use super::artwork::Artwork;
use super::polygon::{Region, Vertex, in_steps};
use super::segment::{Bounds, distance};
use crate::lattice::Lattice;
use crate::math::Vec2;

/// An edge that enters a disk by less than this share of its radius only touches it.
pub(crate) const TOUCHING: f64 = 5e-3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Disk {
    pub center: Vec2,
    pub radius: f64,
}

/// Some edges, cut at the rim of a disk.
#[derive(Default)]
struct Parted {
    inside: Vec<Arc>,
    outside: Vec<Arc>,
}

fn edges_of(contour: &[Vertex]) -> impl Iterator<Item = Arc> + '_ {
    let edge = |(index, &(start, bulge)): (usize, &Vertex)| Arc {
        ends: [start, contour[(index + 1) % contour.len()].0],
        bulge,
    };
    contour.iter().enumerate().map(edge)
}

impl Disk {
    /// Its copies that may reach some points.
    fn copies_near(self, points: impl Iterator<Item = Vec2>, lattice: &Lattice) -> Vec<Self> {
        let bounds = Bounds::of(points);
        let sites =
            lattice.sites_within(self.center - bounds.center(), 0.51 * bounds.size().norm() + self.radius);
        sites.into_iter().map(|site| Self { center: self.center + lattice.site(site), ..self }).collect()
    }

    /// Whether it or one of its copies covers a contour.
    pub fn covers(self, contour: &[Vertex], lattice: &Lattice) -> bool {
        let points = || contour.iter().map(|vertex| vertex.0);
        let holds_all = |copy: &Self| {
            points().all(|point| (point - copy.center).norm() <= (1.0 + TOUCHING) * copy.radius)
        };
        self.copies_near(points(), lattice).iter().any(holds_all)
    }

    fn part(self, edges: impl Iterator<Item = Arc>) -> Parted {
        let mut parted = Parted::default();
        for edge in edges {
            if distance(edge.ends, self.center) > (1.0 - 0.5 * TOUCHING) * self.radius {
                parted.outside.push(edge);
                continue;
            }
            let [start, end] = edge.ends;
            let length = edge.chord().norm();
            let along = edge.chord() / length;
            let foot = along.dot(&(self.center - start));
            let half_chord = (self.radius.powi(2) - along.perp(&(self.center - start)).powi(2)).sqrt();
            // A cut just beside a vertex would leave a piece too short to mesh.
            let least = TOUCHING * self.radius;
            let enters = if foot - half_chord < least { start } else { start + along * (foot - half_chord) };
            let leaves =
                if foot + half_chord > length - least { end } else { start + along * (foot + half_chord) };
            if [enters, leaves] == edge.ends {
                parted.inside.push(edge);
                continue;
            }
            let straight = |ends: [Vec2; 2]| (ends[0] != ends[1]).then_some(Arc { ends, bulge: 0.0 });
            parted.inside.extend(straight([enters, leaves]));
            parted.outside.extend([[start, enters], [leaves, end]].into_iter().filter_map(straight));
        }
        parted
    }

    /// Links edges into contours. From each loose end the rim leads on to the next loose start, anticlockwise for a `sense` of
    /// one and clockwise for minus one. Points within `slack` are one.
    fn closed(self, edges: &[Arc], sense: f64, slack: f64) -> Region {
        let follows = |edge: &Arc, next: &Arc| (next.ends[0] - edge.ends[1]).norm() <= slack;
        let is_loose = |start: &usize| !edges.iter().any(|edge| follows(edge, &edges[*start]));
        let loose_starts: Vec<usize> = (0..edges.len()).filter(is_loose).collect();
        let angle = |from: Vec2, to: Vec2| {
            let [from, to] = [from, to].map(|point| point - self.center);
            (sense * from.perp(&to).atan2(from.dot(&to))).rem_euclid(TAU)
        };
        let mut is_used = vec![false; edges.len()];
        let mut contours = Vec::new();
        for first in 0..edges.len() {
            let mut rows = Vec::new();
            let mut at = Some(first);
            while let Some(index) = at.filter(|&index| !is_used[index]) {
                is_used[index] = true;
                let Arc { ends: [start, end], bulge } = edges[index];
                rows.push([start.x, start.y, bulge]);
                // Where two corners touch, the edge that came next in the drawing goes on.
                at = (index + 1..edges.len())
                    .chain(0..index)
                    .find(|&next| follows(&edges[index], &edges[next]));
                if at.is_none() {
                    let turn = |next: usize| angle(end, edges[next].ends[0]);
                    at = loose_starts.iter().copied().min_by(|&a, &b| turn(a).total_cmp(&turn(b)));
                    rows.extend(at.map(|next| [end.x, end.y, (0.25 * sense * turn(next)).tan()]));
                }
            }
            contours.extend((!rows.is_empty()).then(|| in_steps(&rows)));
        }
        contours
    }

    /// What it covers beside the shapes of a drawing. That shares its other edges with them.
    pub fn beside(self, artwork: &Artwork, slack: f64) -> Region {
        let lattice = &artwork.lattice;
        let mut edges = Vec::new();
        for edge in artwork.edges.iter().filter(|edge| edge.seam.is_none()) {
            for copy in self.copies_near(edge.ends.into_iter(), lattice) {
                let reversed = Arc { ends: [edge.ends[1], edge.ends[0]], bulge: -edge.bulge };
                edges.push(reversed.moved(self.center - copy.center));
            }
        }
        let inside = self.part(edges.into_iter()).inside;
        let mut region = self.closed(&inside, 1.0, slack);
        let is_crossed = region.iter().map(Vec::len).sum::<usize>() > inside.len();
        let on_the_rim = self.center + Vec2::new(0.6, 0.8) * ((1.0 - TOUCHING) * self.radius);
        if !is_crossed && artwork.holder(on_the_rim).is_none() {
            let [left, right] = [-self.radius, self.radius].map(|x| [self.center.x + x, self.center.y, 1.0]);
            region.insert(0, in_steps(&[right, left]));
        }
        region
    }

    /// What it and its copies leave of a region whose outline they cut.
    pub fn taken_from(self, mut region: Region, lattice: &Lattice, slack: f64) -> Region {
        for copy in self.copies_near(region.iter().flatten().map(|vertex| vertex.0), lattice) {
            let parted = copy.part(region.iter().flat_map(|contour| edges_of(contour)));
            if !parted.inside.is_empty() {
                region = copy.closed(&parted.outside, -1.0, slack);
            }
        }
        region
    }
}
