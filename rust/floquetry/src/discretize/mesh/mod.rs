//! Cuts a sheet's drawing into a few quadrilaterals that meet side to side.
//!
//! The outline is first cut wherever the field changes quickly along it (`boundary`). A region whose sides are all square
//! to each other is then cut into rectangles, and any other by way of a triangulation.

mod arcs;
mod boundary;
mod corners;
mod moved;
mod quads;
mod rectangles;

use std::collections::{HashMap, HashSet};

pub(super) use boundary::{Boundary, Corner};

use crate::basis::polygon::{Crowding, Joint, Mesh, Quad};
use crate::geometry::segment::{Bounds, place};
use crate::geometry::{Arc, Contours};
use crate::math::Vec2;
use crate::structure::load::LoadFootprint;
use crate::{Error, Result};

/// Cuts that spread through seams, or arcs that must be halved, settle within so many rounds.
const ROUNDS: usize = 12;
/// A vertex that turns by less than this, in radians, is too weak a singularity to crowd towards.
const SMOOTH: f64 = 0.03;

/// The elements of one region.
#[derive(Default)]
struct Faces {
    points: Vec<Vec2>,
    /// The piece of the boundary that leads from one point to another.
    pieces: HashMap<[usize; 2], usize>,
    /// Anticlockwise. A triangle repeats its third point.
    corners: Vec<[usize; 4]>,
}

impl Faces {
    fn side(&self, ends: [usize; 2], boundary: &Boundary) -> Arc {
        let bulge = self.pieces.get(&ends).map_or(0.0, |&piece| boundary.pieces[piece].arc.bulge);
        Arc { ends: ends.map(|end| self.points[end]), bulge }
    }

    fn sides(&self, corners: [usize; 4], boundary: &Boundary) -> [Arc; 4] {
        std::array::from_fn(|i| self.side([corners[i], corners[(i + 1) % 4]], boundary))
    }
}

/// A mesh about its own centre.
#[derive(Clone)]
pub(super) struct Drawing {
    pub mesh: Mesh,
    pub center: Vec2,
    /// The relative change of the fields where arcs stand for facets, and sharp corners for eased ones.
    pub model_error: f64,
    /// The edges and the ends of the loads that it was cut from, if it is to be moved.
    pub contours: Option<std::sync::Arc<[Contours; 2]>>,
}

impl Drawing {
    /// `facing` are the corners of the sheets nearby.
    pub fn new(mut boundary: Boundary, loads: &[LoadFootprint], facing: &[Corner]) -> Result<Self> {
        let regions = boundary.pieces.iter().map(|piece| piece.region + 1).max().unwrap_or(0);
        let mut frames: Vec<Option<Vec2>> =
            (0..regions).map(|region| rectangles::frame(&boundary, region, loads)).collect();
        let fences: Vec<_> = loads.iter().flat_map(|load| boundary.cut_at(load)).collect();
        boundary.shorten_arcs();
        boundary.imprint(facing, &frames);
        for round in 0..3 * ROUNDS {
            if round == ROUNDS {
                frames.fill(None);
            }
            let mut all = Vec::new();
            let count = boundary.seam_count();
            for (region, frame) in frames.iter().enumerate() {
                all.push(match frame {
                    Some(frame) => Some(rectangles::faces(&mut boundary, region, *frame)),
                    None => quads::faces(&mut boundary, region, &fences),
                });
            }
            if let Some(all) =
                all.into_iter().collect::<Option<Vec<_>>>().filter(|_| boundary.seam_count() == count)
            {
                return Ok(Self::join(&all, &boundary, loads));
            }
            if boundary.pieces.len() > boundary.most_pieces {
                break;
            }
        }
        let shortest =
            boundary.pieces.iter().map(|piece| piece.arc).min_by(|a, b| a.length().total_cmp(&b.length()));
        Err(Error::TooLarge(format!(
            "a sheet cannot be cut into elements near {}, where its outline nearly touches itself; widen it there",
            place(shortest.map_or(Vec2::zeros(), |arc| arc.ends[0]), boundary.lattice.area().sqrt())
        )))
    }

    fn join(all: &[Faces], boundary: &Boundary, loads: &[LoadFootprint]) -> Self {
        let center = Bounds::of(all.iter().flat_map(|faces| faces.points.iter().copied())).center();
        let mut sides = Vec::<[Arc; 4]>::new();
        let mut joints = Vec::new();
        let mut on_seams = HashMap::new();
        for faces in all {
            let mut open = HashMap::new();
            for &corners in &faces.corners {
                for (side, ends) in (0..4).map(|i| ((sides.len(), i), [corners[i], corners[(i + 1) % 4]])) {
                    let partner =
                        match faces.pieces.get(&ends).map(|&piece| (piece, boundary.pieces[piece].seam)) {
                            Some((piece, Some(seam))) => {
                                on_seams.insert(piece, side);
                                on_seams.get(&seam.edge).map(|&other| (other, seam.shift))
                            }
                            None if ends[0] != ends[1] => {
                                open.insert(ends, side);
                                open.get(&[ends[1], ends[0]]).map(|&other| (other, Vec2::zeros()))
                            }
                            _ => None,
                        };
                    joints.extend(partner.map(|(other, shift)| Joint { sides: [side, other], shift }));
                }
                sides.push(faces.sides(corners, boundary));
            }
        }

        let pairs = joints.iter().flat_map(|Joint { sides: [a, b], .. }| [(*a, *b), (*b, *a)]);
        let (beyond, lattice): (HashMap<_, _>, _) = (pairs.collect(), boundary.lattice);
        let load_at = |element: usize| {
            let middle = Quad::new(sides[element], [Crowding([false; 2]); 2]).center();
            loads.iter().position(|load| load.copy_over(middle, &lattice).is_some())
        };
        let seams: HashSet<(usize, usize)> = on_seams.into_values().collect();
        let is_inner_joint = |side: (usize, usize)| beyond.contains_key(&side) && !seams.contains(&side);
        // A coordinate needs no crowding where both edges run on smoothly into the next element.
        let is_crowded = |element: usize, side: usize| {
            // Crowding towards the middle of a fan would admit point charges that cancel. Any other apex must be crowded
            // like the elements beside it, which include those beyond a seam.
            let Some(&(other, its)) = beyond.get(&(element, side)) else {
                let point = sides[element][side].ends[0];
                let is_fan = |(index, sides): (usize, &[Arc; 4])| {
                    sides.iter().all(|arc| arc.ends[0] != point)
                        || (sides[2].ends == [point; 2] && [1, 3].iter().all(|&i| is_inner_joint((index, i))))
                };
                return side != 2 || !sides.iter().enumerate().all(is_fan);
            };
            let runs_on = |before: (usize, usize), after: (usize, usize)| {
                let [a, b] = [before, after].map(|(element, side)| sides[element][side % 4]);
                let is_free = |(element, side): (usize, usize)| !beyond.contains_key(&(element, side % 4));
                let is_apex = a.chord() == Vec2::zeros() && b.chord() == Vec2::zeros();
                is_free(before)
                    && is_free(after)
                    && (is_apex || (a.tangent(1.0) - b.tangent(0.0)).norm() < SMOOTH)
            };
            !(runs_on((element, side + 3), (other, its + 1))
                && runs_on((other, its + 3), (element, side + 1)))
                || load_at(element) != load_at(other)
        };
        let quad = |element: usize| {
            let crowding = [[3, 1], [0, 2]].map(|ends| Crowding(ends.map(|side| is_crowded(element, side))));
            Quad::new(sides[element].map(|side| side.moved(-center)), crowding)
        };
        let quads = (0..sides.len()).map(quad).collect();
        let mesh = Mesh { lattice, quads, joints, in_phase: Default::default(), twins: Vec::new() };
        Self { mesh, center, model_error: boundary.model_error, contours: None }
    }
}
