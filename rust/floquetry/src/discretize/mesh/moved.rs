//! Moves the corners of a mesh onto a slightly different drawing.
//!
//! Each side on an edge, or on the end of a load, follows that along its normal. The corners' other freedoms keep the angles of
//! the elements, so that rectangles stay rectangles wherever they can, and then spread the stretch over the long sides.

use nalgebra::{DMatrix, DVector};

use super::Drawing;
use crate::Result;
use crate::basis::polygon::{Joint, Mesh, Quad};
use crate::discretize::cannot_move;
use crate::geometry::{Arc, Contours, EdgePoint};
use crate::lattice::Lattice;
use crate::math::{Vec2, turned};

/// The weights of a change of an angle, of a stretch, and of a move itself, against that of missing an edge.
const OF_AN_ANGLE: f64 = 1e-2;
const OF_A_STRETCH: f64 = 1e-4;
const OF_A_MOVE: f64 = 1e-6;
/// The last two only choose among equal answers. Each round takes their pull down by the square of the weights' ratio.
const ROUNDS: usize = 4;
/// A side's move is read at its middle, and this far to either side, as a share of its length.
const SAMPLE: f64 = 0.387;
/// A straight side stays straight unless its middle leaves its chord by this share of its move.
const BENT: f64 = 1e-3;

/// A weighted sum of the moves of some corners, each counted as 4 · element + corner, and what that sum should be.
struct Condition {
    terms: Vec<(usize, Vec2)>,
    target: f64,
}

/// The corners of all elements. Those that joints link are one node, but for a lattice vector.
struct Nodes {
    /// For each corner: its node, and what the change of that lattice vector adds to its move.
    of_corner: Vec<(usize, Vec2)>,
    count: usize,
}

fn corner(element: usize, index: usize) -> usize {
    4 * element + index % 4
}

impl Nodes {
    fn new(mesh: &Mesh, lattice: &Lattice) -> Self {
        let mut firsts: Vec<usize> = (0..4 * mesh.quads.len()).collect();
        let first = |firsts: &[usize], mut at: usize| {
            while firsts[at] != at {
                at = firsts[at];
            }
            at
        };
        let joined = mesh.joints.iter().flat_map(|&Joint { sides: [(a, side), (b, other)], .. }| {
            [[corner(a, side), corner(b, other + 1)], [corner(a, side + 1), corner(b, other)]]
        });
        let point = |corner: usize| mesh.quads[corner / 4].sides[corner % 4].ends[0];
        let apexes =
            (0..firsts.len()).map(|at| [at, corner(at / 4, at + 1)]).filter(|[a, b]| point(*a) == point(*b));
        for pair in joined.chain(apexes) {
            let [a, b] = pair.map(|at| first(&firsts, at));
            firsts[a.max(b)] = a.min(b);
        }
        let roots: Vec<usize> = (0..firsts.len()).filter(|&at| firsts[at] == at).collect();
        let of_corner = |at: usize| {
            let root = first(&firsts, at);
            let site = mesh.lattice.nearest_site(point(at) - point(root));
            (roots.partition_point(|&other| other < root), lattice.site(site) - mesh.lattice.site(site))
        };
        Self { of_corner: (0..firsts.len()).map(of_corner).collect(), count: roots.len() }
    }

    fn moved(&self, corner: usize, moves: &DVector<f64>) -> Vec2 {
        let (node, by_lattice) = self.of_corner[corner];
        Vec2::new(moves[2 * node], moves[2 * node + 1]) + by_lattice
    }

    /// The least squares of the `firm` conditions, and among equal answers of the `soft` ones.
    fn solve(&self, firm: &[Condition], soft: &[Condition]) -> Result<DVector<f64>> {
        let mut matrix = DMatrix::identity(2 * self.count, 2 * self.count) * OF_A_MOVE.powi(2);
        for Condition { terms, .. } in firm.iter().chain(soft) {
            for ((a, left), (b, right)) in terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b))) {
                let mut block =
                    matrix.fixed_view_mut::<2, 2>(2 * self.of_corner[*a].0, 2 * self.of_corner[*b].0);
                block += left * right.transpose();
            }
        }
        let factor = matrix.cholesky().ok_or_else(cannot_move)?;
        let mut moves = DVector::zeros(2 * self.count);
        for round in 0..ROUNDS {
            let mut pull = DVector::zeros(2 * self.count);
            for Condition { terms, target } in firm.iter().chain(soft.iter().filter(|_| round == 0)) {
                let miss = target
                    - terms.iter().map(|(at, weight)| weight.dot(&self.moved(*at, &moves))).sum::<f64>();
                for (at, weight) in terms {
                    let mut rows = pull.fixed_rows_mut::<2>(2 * self.of_corner[*at].0);
                    rows += weight * miss;
                }
            }
            moves += factor.solve(&pull);
        }
        Ok(moves)
    }
}

/// How far to its left the start, the middle and the end of a side move, from one drawing to another.
fn moves_of(side: &Arc, [before, after]: [&Contours; 2]) -> Result<[f64; 3]> {
    let at = |share: f64| {
        let point = EdgePoint::on(side, share);
        after
            .offset_from(point)
            .zip(before.offset_from(point))
            .map(|(after, before)| after - before)
            .ok_or_else(cannot_move)
    };
    let [first, middle, last] = [at(0.5 - SAMPLE)?, at(0.5)?, at(0.5 + SAMPLE)?];
    let slope = 0.25 * (last - first) / SAMPLE;
    let bend = 0.125 * (last + first - 2.0 * middle) / SAMPLE.powi(2);
    Ok([middle - slope + bend, middle, middle + slope + bend])
}

/// That the sides of an element keep their angles, and their lengths.
fn add_shape(element: usize, quad: &Quad, firm: &mut Vec<Condition>, soft: &mut Vec<Condition>) {
    let sides: Vec<usize> = (0..4).filter(|&side| quad.sides[side].chord() != Vec2::zeros()).collect();
    let shortest = sides.iter().map(|&side| quad.sides[side].chord().norm()).fold(f64::MAX, f64::min);
    let along =
        |side: usize, weight: Vec2| [(corner(element, side), -weight), (corner(element, side + 1), weight)];
    let turn = |side: usize, sign: f64| {
        let chord = quad.sides[side].chord();
        along(side, turned(chord) * (sign * OF_AN_ANGLE * shortest / chord.norm_squared()))
    };
    for (index, &side) in sides.iter().enumerate() {
        firm.push(Condition {
            terms: [turn(side, 1.0), turn(sides[(index + 1) % sides.len()], -1.0)].concat(),
            target: 0.0,
        });
        let chord = quad.sides[side].chord();
        let weight = OF_A_STRETCH * (shortest / chord.norm()).sqrt();
        soft.push(Condition { terms: along(side, chord.normalize() * weight).into(), target: 0.0 });
    }
}

/// A side between new ends, whose middle has moved so far to its left.
fn bent(side: &Arc, ends: [Vec2; 2], [start, middle, end]: [f64; 3]) -> Arc {
    if side.is_straight()
        && (middle - 0.5 * (start + end)).abs()
            <= BENT * start.abs().max(middle.abs()).max(end.abs()) + 1e-12 * side.length()
    {
        return Arc { ends, bulge: 0.0 };
    }
    let top = side.at(0.5) + turned(side.tangent(0.5)) * middle;
    let chord = ends[1] - ends[0];
    Arc { ends, bulge: -2.0 * chord.perp(&(top - ends[0])) / chord.norm_squared() }
}

impl Drawing {
    /// The same elements on other edges and other ends of the loads.
    pub fn moved(&self, [edges, ends]: &[Contours; 2]) -> Result<Self> {
        let [own_edges, own_ends] = self.contours.as_deref().ok_or_else(cannot_move)?;
        let Self { mesh, center, .. } = self;
        let lattice = edges.lattice;
        if lattice == mesh.lattice && edges.edges == own_edges.edges && ends.edges == own_ends.edges {
            return Ok(self.clone());
        }
        let free = mesh.free_sides();
        let mut firm = Vec::new();
        let mut soft = Vec::new();
        let mut of_sides = vec![None; 4 * mesh.quads.len()];
        for (element, quad) in mesh.quads.iter().enumerate() {
            add_shape(element, quad, &mut firm, &mut soft);
            for (index, side) in
                quad.sides.iter().enumerate().filter(|(_, side)| side.chord() != Vec2::zeros())
            {
                let placed = side.moved(*center);
                let ends_a_load = || {
                    own_ends
                        .offset_from(EdgePoint::on(&placed, 0.5))
                        .is_some_and(|offset| offset.abs() < 1e-5 * side.length())
                };
                let moves = match free.binary_search(&(element, index)) {
                    Ok(_) => *of_sides[corner(element, index)].insert(moves_of(&placed, [own_edges, edges])?),
                    Err(_) if ends_a_load() => moves_of(&placed, [own_ends, ends])?,
                    Err(_) => continue,
                };
                for (end, target) in [(0, moves[0]), (1, moves[2])] {
                    firm.push(Condition {
                        terms: vec![(corner(element, index + end), turned(side.tangent(end as f64)))],
                        target,
                    });
                }
            }
        }
        let nodes = Nodes::new(mesh, &lattice);
        let moves = nodes.solve(&firm, &soft)?;
        let moved = |(element, quad): (usize, &Quad)| {
            let side = |index: usize| {
                let side = &quad.sides[index];
                let ends =
                    [0, 1].map(|end| side.ends[end] + nodes.moved(corner(element, index + end), &moves));
                of_sides[corner(element, index)]
                    .map_or(Arc { ends, ..*side }, |moves| bent(side, ends, moves))
            };
            Quad::new(std::array::from_fn(side), quad.crowding)
        };
        let on_lattice =
            |joint: &Joint| Joint { shift: lattice.site(mesh.lattice.nearest_site(joint.shift)), ..*joint };
        let mesh = Mesh {
            lattice,
            quads: mesh.quads.iter().enumerate().map(moved).collect(),
            joints: mesh.joints.iter().map(on_lattice).collect(),
            ..mesh.clone()
        };
        Ok(Self { mesh, contours: None, ..self.clone() })
    }
}
