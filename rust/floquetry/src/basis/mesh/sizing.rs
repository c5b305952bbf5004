//! How large the triangles are at each place: a step that resolves the wavelength, graded towards corners.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::geometry::artwork::Artwork;
use crate::geometry::segment::{Bounds, Segment, distance, left, turn};
use crate::math::Vec2;

/// A bend of more than this many radians is a corner.
pub(super) const CORNER: f64 = 0.45;

/// What a mesh has to resolve.
#[derive(Debug, Clone)]
pub(crate) struct Sizing {
    pub level: usize,
    /// The largest triangles at level 0.
    pub first_step: f64,
    /// The distance from the sheet to other metal or another material.
    pub depth: f64,
    /// The width of the band in which a sheet impedance rounds off the current's peak on the edge.
    pub rounding: f64,
    /// Points on the walls that become nodes, each with the length of its feature.
    pub stops: Vec<(Vec2, f64)>,
}

impl Sizing {
    /// By how much lengths have shrunk since level 0.
    pub fn scale(&self) -> f64 {
        1.5_f64.powi(-(self.level as i32))
    }

    pub fn step(&self) -> f64 {
        self.first_step * self.scale()
    }

    /// The size at a right-angled corner of a feature this long.
    fn at_corner(&self, feature: f64) -> f64 {
        feature.clamp(0.03 * self.first_step, 0.5 * self.first_step) * self.scale().powf(1.6)
    }
}

/// The walls, in any cell, within `range` of a rectangle.
pub(crate) fn walls_near(artwork: &Artwork, bounds: Bounds, range: f64) -> Vec<Segment> {
    let copies = artwork.copies_near(bounds, range).into_iter();
    copies.filter(|copy| artwork.edges[copy.0].seam.is_none()).map(|copy| artwork.moved(copy)).collect()
}

/// How far an edge is from the opposite wall, through the shape and through the gap beside it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clearance {
    pub width: f64,
    pub gap: f64,
}

impl Clearance {
    pub fn least(&self) -> f64 {
        self.width.min(self.gap)
    }
}

/// The clearance of every edge, up to `range`, by rays along its normal.
pub(super) fn clearances(artwork: &Artwork, range: f64) -> Vec<Clearance> {
    let walls = walls_near(artwork, artwork.bounds(), range);
    let mut out = Vec::with_capacity(artwork.edges.len());
    for edges in artwork.edges.chunks(16) {
        let bounds = Bounds::of(edges.iter().flat_map(|edge| edge.ends));
        let near: Vec<&Segment> = walls.iter().filter(|w| Bounds::of(**w).gap(&bounds) < range).collect();
        for edge in edges {
            let ([a, b], normal) = (edge.ends, left(edge.ends));
            let mut clearance = Clearance { width: range, gap: range };
            let long = (b - a).norm() > 0.1 * range;
            let shares: &[f64] = if edge.seam.is_some() {
                &[]
            } else if long {
                &[0.2, 0.5, 0.8]
            } else {
                &[0.5]
            };
            for start in shares.iter().map(|&share| a.lerp(&b, share)) {
                for [c, d] in near.iter().copied() {
                    let (p, q) = (normal.perp(&(c - start)), normal.perp(&(d - start)));
                    // An opposite wall runs the other way.
                    if p <= 0.0 && q > 0.0 {
                        let reach = normal.dot(&(c.lerp(d, p / (p - q)) - start));
                        let side = if reach > 0.0 { &mut clearance.width } else { &mut clearance.gap };
                        *side = side.min(reach.abs());
                    }
                }
            }
            out.push(clearance);
        }
    }
    out
}

/// The wanted size at any point.
pub(super) struct SizeField {
    pub step: f64,
    /// How quickly the size grows with the distance from a mark.
    slope: f64,
    marks: Vec<(Vec2, f64)>,
}

impl SizeField {
    /// `bend` gives the turn of the wall at the start of each edge, if a wall is there.
    pub fn new(
        artwork: &Artwork,
        sizing: &Sizing,
        clearances: &[Clearance],
        bend: impl Fn(usize) -> Option<f64>,
    ) -> Self {
        let (step, slope, bounds) = (sizing.step(), 1.8 * sizing.scale(), artwork.bounds());
        let walls = walls_near(artwork, bounds, sizing.first_step);
        let mut marks: Vec<_> = sizing.stops.iter().map(|&(p, width)| (p, sizing.at_corner(width))).collect();
        for (index, edge) in artwork.edges.iter().enumerate() {
            let Some(angle) = bend(index).map(f64::abs).filter(|angle| *angle > 1e-3) else { continue };
            let (before, p) = (artwork.edges[edge.previous].ends[0], edge.ends[0]);
            let shorter = (p - before).norm().min((edge.ends[1] - p).norm());
            let mut feature = clearances[index].least().min(clearances[edge.previous].least());
            if angle > CORNER {
                // Rays miss what a corner points at.
                let gaps = walls.iter().map(|wall| distance(*wall, p));
                let apart = |gap: &f64| *gap > 1e-3 * shorter && *gap < 0.9 * shorter;
                feature = gaps.filter(apart).fold(feature, f64::min);
            }
            let least = sizing.at_corner(feature);
            marks.push((p, (least * (FRAC_PI_2 / angle).powi(2)).min(2.0 * shorter).max(least)));
        }
        marks.retain(|mark| mark.1 < step);

        let (lattice, reach) = (&artwork.lattice, step / slope);
        let sites = lattice.sites_within(Vec2::zeros(), bounds.size().norm() + reach).into_iter();
        let copies =
            sites.flat_map(|site| marks.iter().map(move |&(p, size)| (p + lattice.site(site), size)));
        Self { step, slope, marks: copies.filter(|mark| Bounds::of([mark.0]).gap(&bounds) < reach).collect() }
    }

    pub fn at(&self, p: Vec2) -> f64 {
        self.marks.iter().map(|(mark, size)| size + self.slope * (mark - p).norm()).fold(self.step, f64::min)
    }

    /// Where the size is least.
    pub fn finest(&self) -> Option<Vec2> {
        self.marks.iter().min_by(|a, b| a.1.total_cmp(&b.1)).map(|mark| mark.0)
    }

    /// The shares, strictly between 0 and 1, that cut a segment into parts of the wanted size.
    pub fn divide(&self, [a, b]: Segment) -> Vec<f64> {
        // The number of parts up to each share, by bisection, which keeps a symmetric field's symmetry.
        let (mut counts, mut pending) = (vec![(0.0, 0.0)], vec![1.0]);
        while let (Some(&(start, count)), Some(&end)) = (counts.last(), pending.last()) {
            let middle = 0.5 * (start + end);
            let parts = (end - start) * (b - a).norm() / self.at(a.lerp(&b, middle));
            if parts > 0.2 {
                pending.push(middle);
            } else {
                counts.push((end, count + parts));
                pending.pop();
            }
        }
        let total = counts[counts.len() - 1].1;
        let parts = (total - 0.25).ceil().max(1.0);
        let share = |part: usize| {
            let count = total * part as f64 / parts;
            let above = counts.partition_point(|known| known.1 < count);
            let ((low, below), (high, over)) = (counts[above - 1], counts[above]);
            low + (high - low) * (count - below) / (over - below)
        };
        (1..parts as usize).map(share).collect()
    }
}

/// The turn of the contour at the start of an edge.
pub(super) fn turn_at(artwork: &Artwork, index: usize) -> f64 {
    let edge = &artwork.edges[index];
    turn(artwork.edges[edge.previous].ends[0], edge.ends[0], edge.ends[1])
}

/// The angle inside the shape at the start of an edge.
pub(super) fn angle_at(artwork: &Artwork, index: usize) -> f64 {
    PI - turn_at(artwork, index)
}
