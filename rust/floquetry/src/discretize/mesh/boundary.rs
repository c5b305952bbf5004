//! The outline of a sheet as pieces, each of which becomes one side of an element.

use std::collections::HashMap;

use super::arcs::{self, CORNER, turn};
use super::corners;
use crate::Result;
use crate::discretize::Plan;
use crate::discretize::polygons::check_unknowns;
use crate::geometry::artwork::{Artwork, Seam};
use crate::geometry::segment::{Bounds, Segment, place};
use crate::geometry::{Arc, SAME};
use crate::lattice::Lattice;
use crate::math::Vec2;
use crate::structure::load::LoadFootprint;

/// The longest arc on one element, in radians. Its map then stays close to a polynomial of low degree.
const LONGEST_ARC: f64 = 0.88;
/// A piece is cut opposite a vertex at a distance d, unless one of its ends is within so many d of that place. Across
/// the metal this keeps a trace's elements square, but leaves a right-angled bend as a mitre.
const ACROSS_METAL: f64 = 1.3;
/// The same across a gap or a layer. A nearer end's crowding serves the vertex too.
const ACROSS_GAP: f64 = 4.0;
/// A piece is first cut at this multiple of its distance from a via, and then ever further on by this factor.
const FIRST_CUT_BESIDE_A_VIA: f64 = 2.0;
const FURTHER_CUTS_BESIDE_A_VIA: f64 = 4.0;
/// Eased corners cost far more unknowns than facets do, so they are allowed so many times the change.
const FOR_EASED_CORNERS: f64 = 3.0;
/// What a drawing that cannot be cut into rectangles takes for each of its sides at the first level.
const BYTES_OF_A_SLOPED_SIDE: f64 = 4e6;
/// No piece has fewer unknowns than this at the first level.
const LEAST_UNKNOWNS: f64 = 20.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    pub arc: Arc,
    pub region: usize,
    pub next: usize,
    pub seam: Option<Seam>,
}

/// A vertex, at some depth in front of or behind the sheet that it is to mark.
#[derive(Debug, Clone, Copy)]
pub(in crate::discretize) struct Corner {
    point: Vec2,
    depth: f64,
    /// The directions of its two edges.
    edges: [Vec2; 2],
    region: usize,
    is_sharp: bool,
}

#[derive(Clone)]
pub(in crate::discretize) struct Boundary {
    pub(super) pieces: Vec<Piece>,
    pub(super) lattice: Lattice,
    pub(super) model_error: f64,
    pub(super) most_pieces: usize,
}

impl Boundary {
    /// Arcs may stand for facets where that changes the fields by no more than `allowed`, and sharp corners for eased ones.
    ///
    /// At the first level, pixels that are too many for the memory with their chamfers do without them.
    pub fn new(artwork: &Artwork, allowed: f64, plan: Plan) -> Result<Self> {
        let memory = plan.memory;
        let is_too_large = plan.level == 1 && BYTES_OF_A_SLOPED_SIDE * artwork.edges.len() as f64 > memory;
        let (artwork, of_chamfers) =
            if is_too_large { corners::without_chamfers(artwork) } else { (artwork.clone(), 0.0) };
        let (artwork, of_corners) = &corners::sharpened(&artwork, FOR_EASED_CORNERS * allowed);
        let check = |count: usize| {
            check_unknowns(LEAST_UNKNOWNS * count as f64, memory, || {
                let shortest =
                    artwork.edges.iter().min_by(|a, b| a.arc().length().total_cmp(&b.arc().length()));
                let at = place(shortest.map_or(Vec2::zeros(), |edge| edge.ends[0]), artwork.cell());
                format!("the {count} sides of a sheet, whose finest detail is at {at},")
            })
        };
        check(artwork.edges.iter().filter(|edge| !arcs::continues(edge, &artwork.edges[edge.next])).count())?;
        let mut pieces = Vec::<Piece>::new();
        let mut of_edge = HashMap::new();
        let mut error = 0.0;
        for contour in artwork.contours() {
            let first = pieces.len();
            let arcs = arcs::join(artwork, contour, allowed);
            for (i, &(arc, edge, shift_error)) in arcs.iter().enumerate() {
                of_edge.insert(edge, pieces.len());
                let next = first + (i + 1) % arcs.len();
                let edge = &artwork.edges[edge];
                pieces.push(Piece { arc, region: edge.region, next, seam: edge.seam });
                error += shift_error * arc.length();
            }
        }
        check(pieces.len())?;
        pieces
            .iter_mut()
            .filter_map(|piece| piece.seam.as_mut())
            .for_each(|seam| seam.edge = of_edge[&seam.edge]);
        let model_error =
            of_chamfers + of_corners + error / pieces.iter().map(|piece| piece.arc.length()).sum::<f64>();
        Ok(Self { most_pieces: 20 * pieces.len() + 2000, pieces, lattice: artwork.lattice, model_error })
    }

    pub(super) fn of_region(&self, region: usize) -> Vec<usize> {
        (0..self.pieces.len()).filter(|&piece| self.pieces[piece].region == region).collect()
    }

    pub(super) fn seam_count(&self) -> usize {
        self.pieces.iter().filter(|piece| piece.seam.is_some()).count()
    }

    /// Cuts a piece at a share of its length, and the other side of its seam too. It keeps the first part.
    pub(super) fn split(&mut self, index: usize, share: f64) {
        let mut cut = |index: usize, share: f64| {
            let piece = self.pieces[index];
            let next = self.pieces.len();
            self.pieces.push(Piece { arc: piece.arc.part(share, 1.0), ..piece });
            self.pieces[index] = Piece { arc: piece.arc.part(0.0, share), next, ..piece };
            (next, piece.seam)
        };
        let (rest, Some(seam)) = cut(index, share) else { return };
        let (other_rest, _) = cut(seam.edge, 1.0 - share);
        for (piece, edge) in [(index, other_rest), (other_rest, index), (rest, seam.edge), (seam.edge, rest)]
        {
            self.pieces[piece].seam.iter_mut().for_each(|seam| seam.edge = edge);
        }
    }

    /// Cuts a piece at rising shares.
    pub(super) fn split_all(&mut self, mut index: usize, shares: impl IntoIterator<Item = f64>) {
        let mut done = 0.0;
        for share in shares {
            self.split(index, (share - done) / (1.0 - done));
            (index, done) = (self.pieces[index].next, share);
        }
    }

    pub(super) fn shorten_arcs(&mut self) {
        for index in 0..self.pieces.len() {
            let parts = (self.pieces[index].arc.angle().abs() / LONGEST_ARC).ceil();
            self.split_all(index, (1..parts as u32).map(|i| f64::from(i) / parts));
        }
    }

    fn bounds(&self) -> Bounds {
        Bounds::of(
            self.pieces.iter().flat_map(|piece| [0.0, 0.25, 0.5, 0.75].map(|share| piece.arc.at(share))),
        )
    }

    /// The copies of a point that come within `reach` of some bounds.
    fn copies(&self, point: Vec2, bounds: Bounds, reach: f64) -> Vec<Vec2> {
        let sites = self
            .lattice
            .sites_within(point - bounds.center(), 0.5 * bounds.size().norm() + reach)
            .into_iter();
        sites
            .map(|site| point + self.lattice.site(site))
            .filter(|p| bounds.gap(&Bounds::of([*p])) <= reach)
            .collect()
    }

    /// Where a ray first meets one of some pieces: the distance, the piece and the share.
    fn first_hit(&self, pieces: &[usize], origin: Vec2, ray: Vec2) -> Option<(f64, usize, f64)> {
        let hits = pieces
            .iter()
            .flat_map(|&i| self.pieces[i].arc.hits(origin, ray).map(move |(d, share)| (d, i, share)));
        hits.filter(|hit| hit.0 > 0.0).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Cuts the outline at both ends of a load. It gives the lines between those cuts, which no element may cross.
    pub(super) fn cut_at(&mut self, load: &LoadFootprint) -> Vec<(usize, Segment)> {
        let mut fences = Vec::new();
        let slack = 3.0 * SAME * self.lattice.area().sqrt().min(1e3 * load.width);
        for (middle, across) in load.ends() {
            for origin in self.copies(middle, self.bounds(), 0.0) {
                let hit = |boundary: &Self, sign: f64| {
                    let hit = boundary.first_hit(&boundary.of_region(load.shape), origin, across * sign);
                    hit.filter(|hit| {
                        (hit.0 / load.span - 0.5).abs() < 0.15
                            && boundary.pieces[hit.1].arc.tangent(hit.2).perp(&across) * sign < 0.0
                    })
                };
                if hit(self, 1.0).is_none() || hit(self, -1.0).is_none() {
                    continue;
                }
                let ends = [1.0, -1.0].map(|sign| {
                    let (_, index, share) = hit(self, sign).expect("a cut moves no edge");
                    let arc = self.pieces[index].arc;
                    if share.min(1.0 - share) * arc.length() <= slack {
                        return arc.ends[usize::from(share > 0.5)];
                    }
                    self.split(index, share);
                    self.pieces[index].arc.ends[1]
                });
                fences.push((load.shape, ends));
            }
        }
        fences
    }

    /// Cuts the pieces that pass close to a via, at growing distances on either side of it.
    pub fn cut_beside(&mut self, center: Vec2) {
        for point in self.copies(center, self.bounds(), 0.2 * self.lattice.area().sqrt()) {
            for index in 0..self.pieces.len() {
                let Piece { arc, seam, .. } = self.pieces[index];
                let foot = arc.foot(point);
                let distance = arc.distance(point) / arc.length();
                let steps = std::iter::successors(Some(FIRST_CUT_BESIDE_A_VIA * distance), |step| {
                    Some(step * FURTHER_CUTS_BESIDE_A_VIA)
                });
                let steps = steps.take_while(|step| seam.is_none() && *step < 0.5).take(8);
                let cuts = steps.flat_map(|step| [(foot - step, step), (foot + step, step)]);
                let mut cuts: Vec<f64> =
                    cuts.filter(|(share, step)| share.min(1.0 - share) > *step).map(|cut| cut.0).collect();
                cuts.sort_by(f64::total_cmp);
                self.split_all(index, cuts);
            }
        }
    }

    /// Every vertex that has a free edge, as seen from a depth.
    pub fn corners(&self, depth: f64) -> Vec<Corner> {
        let corner = |before: &Piece| {
            let after = &self.pieces[before.next];
            let edges = [before.arc.tangent(1.0), after.arc.tangent(0.0)];
            let free = [before, after].map(|p| p.seam.is_none());
            let is_sharp = free == [true; 2] && turn(&before.arc, &after.arc).abs() > CORNER;
            (free != [false; 2]).then_some(Corner {
                point: after.arc.ends[0],
                depth,
                edges,
                region: after.region,
                is_sharp,
            })
        };
        self.pieces.iter().filter_map(corner).collect()
    }

    /// Cuts long pieces opposite the vertices that are close to them. A region that has a frame needs no cuts across its
    /// own metal.
    pub(super) fn imprint(&mut self, facing: &[Corner], frames: &[Option<Vec2>]) {
        let bounds = self.bounds();
        let all = (0..self.pieces.len()).collect::<Vec<_>>();
        let lengths: Vec<f64> = self.pieces.iter().map(|piece| piece.arc.length()).collect();
        let middles: Vec<Vec2> = self.pieces.iter().map(|piece| piece.arc.at(0.5)).collect();
        let reach = lengths.iter().copied().fold(0.0, f64::max) / ACROSS_GAP;
        // For each piece: the place along it, and the distance within which an end or another cut would do.
        let mut marks: Vec<Vec<(f64, f64)>> = vec![Vec::new(); lengths.len()];
        for corner in self.corners(0.0).iter().chain(facing) {
            for point in self.copies(corner.point, bounds, reach) {
                for index in all.iter().copied().filter(|&i| (point - middles[i]).norm() < 0.75 * lengths[i])
                {
                    let Piece { arc, region, seam, .. } = self.pieces[index];
                    let share = arc.foot(point);
                    let height = arc.tangent(share).perp(&(point - arc.at(share)));
                    let is_own = corner.depth == 0.0
                        && point == corner.point
                        && region == corner.region
                        && height > 0.0;
                    let factor = match is_own {
                        true if frames[region].is_none() => ACROSS_METAL,
                        false if corner.is_sharp && seam.is_none() => ACROSS_GAP,
                        _ => continue,
                    };
                    let distance = height.hypot(corner.depth);
                    marks[index]
                        .extend((distance > 1e-5 * lengths[index]).then_some((share, factor * distance)));
                }
                // The edges of a corner that lies behind the metal mark it too.
                let rays = corner
                    .edges
                    .into_iter()
                    .flat_map(|edge| [edge, -edge])
                    .filter(|_| corner.depth > 0.0 && corner.is_sharp);
                for (ray, (_, index, share)) in
                    rays.filter_map(|ray| Some((ray, self.first_hit(&all, point, ray)?)))
                {
                    let Piece { arc, seam, .. } = self.pieces[index];
                    let leaves = seam.is_none() && arc.tangent(share).perp(&ray) < -0.5;
                    marks[index].extend(leaves.then_some((share, ACROSS_GAP * corner.depth)));
                }
            }
        }
        for (index, marks) in marks.iter_mut().enumerate() {
            let length = lengths[index];
            marks.retain(|(share, within)| share.min(1.0 - share) * length > *within);
            let nearer = marks.clone();
            marks.retain(|mark| {
                !nearer
                    .iter()
                    .any(|other| other.1 < 0.99 * mark.1 && (other.0 - mark.0).abs() * length < mark.1)
            });
            marks.sort_by(|a, b| a.0.total_cmp(&b.0));
            let clusters = marks.chunk_by(|a, b| (b.0 - a.0) * length < 0.2 * a.1.min(b.1));
            // The other side of a seam may have been cut already.
            if self.pieces[index].arc.length() == length {
                self.split_all(
                    index,
                    clusters.map(|marks| marks.iter().map(|mark| mark.0).sum::<f64>() / marks.len() as f64),
                );
            }
        }
    }
}
