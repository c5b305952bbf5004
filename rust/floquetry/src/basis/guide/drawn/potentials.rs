//! Continuous functions on the quadrilaterals of one hole, in which the potentials of its modes are sought.
//!
//! Along each coordinate they are (1 ± x)/2 and the integrals ∫ qₗ(t) dx of polynomials that are orthonormal in x. Where x(t)
//! crowds towards an end, those follow the singular field at a corner, and still have a finite energy.

use std::collections::BTreeMap;

use faer::Mat;

use crate::basis::polygon::{Crowding, Mesh, Quad};
use crate::math::graded::{Rule, gauss};
use crate::math::{Vec2, turned};

/// The functions along one coordinate of an element.
pub(super) struct Line {
    crowding: Crowding,
    /// Of qₗ₊₁ bₗ₊₁ = (t − aₗ) qₗ − bₗ qₗ₋₁: aₗ and bₗ₊₁.
    recurrence: Vec<[f64; 2]>,
    rule: Rule,
}

impl Line {
    /// With so many functions that vanish at both ends.
    fn new(crowding: Crowding, bubbles: usize) -> Self {
        // Stieltjes's procedure.
        let nodes = gauss(bubbles + 4);
        let mut before = vec![0.0; nodes.len()];
        let mut current = vec![0.5_f64.sqrt(); nodes.len()];
        let mut recurrence: Vec<[f64; 2]> = Vec::new();
        let integral = |term: &dyn Fn(usize, f64) -> f64| -> f64 {
            nodes
                .iter()
                .enumerate()
                .map(|(node, &(t, weight))| weight * crowding.slope(t) * term(node, t))
                .sum()
        };
        for _ in 0..bubbles {
            let mean = integral(&|node, t| t * current[node].powi(2));
            let last = recurrence.last().map_or(0.0, |step| step[1]);
            let next = Vec::from_iter(
                (0..nodes.len()).map(|node| (nodes[node].0 - mean) * current[node] - last * before[node]),
            );
            let norm = integral(&|node, _| next[node].powi(2)).sqrt();
            recurrence.push([mean, norm]);
            before = std::mem::replace(&mut current, next.into_iter().map(|value| value / norm).collect());
        }
        Self { crowding, recurrence, rule: gauss(bubbles / 2 + 3) }
    }

    pub fn size(&self) -> usize {
        self.recurrence.len() + 2
    }

    /// q₁, q₂, … at t.
    fn polynomials(&self, t: f64) -> impl Iterator<Item = f64> + '_ {
        self.recurrence.iter().scan(
            (0.0, 0.5_f64.sqrt(), 0.0),
            move |(before, current, last), &[mean, norm]| {
                let next = ((t - mean) * *current - *last * *before) / norm;
                (*before, *current, *last) = (*current, next, norm);
                Some(next)
            },
        )
    }

    /// Each function and its slope along x, at t. Those of the two ends come first.
    pub fn at(&self, t: f64) -> Vec<[f64; 2]> {
        let x = self.crowding.at(t);
        let mut all = vec![[0.5 * (1.0 - x), -0.5], [0.5 * (1.0 + x), 0.5]];
        all.extend(self.polynomials(t).map(|slope| [0.0, slope]));
        let half = 0.5 * (1.0 + t);
        for &(node, weight) in &self.rule {
            let place = half * (1.0 + node) - 1.0;
            let length = half * weight * self.crowding.slope(place);
            all[2..]
                .iter_mut()
                .zip(self.polynomials(place))
                .for_each(|(function, slope)| function[0] += length * slope);
        }
        all
    }
}

/// The share that a local function has in one of the whole hole.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub function: usize,
    pub sign: f64,
}

pub(super) struct Element {
    /// Its place in the mesh.
    pub index: usize,
    pub quad: Quad,
    pub lines: [Line; 2],
    /// For each product of a function of x and one of y, with x running fastest.
    pub shares: Vec<Option<Share>>,
    pub is_wall: [bool; 4],
}

/// The local functions of an element at some points: a row for each point.
pub(super) struct Samples {
    pub values: Mat<f64>,
    /// Along x and y of the cell.
    pub gradients: [Mat<f64>; 2],
    /// Each point, with ∂r/∂t and ∂r/∂s.
    pub frames: Vec<[Vec2; 3]>,
}

impl Element {
    /// On a grid, in which t runs fastest.
    pub fn sample(&self, t: &[f64], s: &[f64]) -> Samples {
        let [of_t, of_s] = [(t, 0), (s, 1)]
            .map(|(nodes, axis)| Vec::from_iter(nodes.iter().map(|&node| self.lines[axis].at(node))));
        let zeros = || Mat::zeros(t.len() * s.len(), self.shares.len());
        let mut samples = Samples { values: zeros(), gradients: [zeros(), zeros()], frames: Vec::new() };
        let crowding = self.quad.crowding;
        for (point, (j, i)) in (0..s.len()).flat_map(|j| (0..t.len()).map(move |i| (j, i))).enumerate() {
            let [at, along, across] = self.quad.at(crowding[0].at(t[i]), crowding[1].at(s[j]));
            let area = along.perp(&across).max(f64::MIN_POSITIVE);
            let [of_x, of_y] = [-turned(across) / area, turned(along) / area];
            for (local, (second, first)) in
                of_s[j].iter().flat_map(|b| of_t[i].iter().map(move |a| (b, a))).enumerate()
            {
                let gradient = of_x * (first[1] * second[0]) + of_y * (first[0] * second[1]);
                samples.values[(point, local)] = first[0] * second[0];
                samples.gradients[0][(point, local)] = gradient.x;
                samples.gradients[1][(point, local)] = gradient.y;
            }
            samples.frames.push([at, along * crowding[0].slope(t[i]), across * crowding[1].slope(s[j])]);
        }
        samples
    }

    /// On a rule that integrates their products. It also gives the weight dt ds of each point.
    pub fn on_a_rule(&self) -> (Samples, Vec<f64>) {
        let further = if self.quad.frame().is_some() { 4 } else { 7 };
        let [along, across] = self.lines.each_ref().map(|line| gauss(line.size() + further));
        let [t, s] = [&along, &across].map(|rule| Vec::from_iter(rule.iter().map(|node| node.0)));
        (self.sample(&t, &s), across.iter().flat_map(|b| along.iter().map(move |a| a.1 * b.1)).collect())
    }

    /// The local coefficients of some sums of the hole's functions, which have a column each.
    pub fn local(&self, sums: faer::MatRef<'_, f64>) -> Mat<f64> {
        Mat::from_fn(self.shares.len(), sums.ncols(), |local, column| {
            self.shares[local].map_or(0.0, |share| share.sign * sums[(share.function, column)])
        })
    }
}

pub(super) struct Potentials {
    pub elements: Vec<Element>,
    /// For each function, the wall that it does not vanish on, if any. Walls are counted from 0.
    pub walls: Vec<Option<usize>>,
    /// The first so many functions are those of the vertices, whose sum is one.
    pub vertices: usize,
}

/// Sets that are joined one pair at a time.
struct Sets(Vec<usize>);

impl Sets {
    fn find(&self, member: usize) -> usize {
        std::iter::successors(Some(member), |&member| Some(self.0[member]).filter(|parent| *parent != member))
            .last()
            .unwrap_or(member)
    }

    fn join(&mut self, first: usize, second: usize) {
        let [a, b] = [first, second].map(|member| self.find(member));
        self.0[a.max(b)] = a.min(b);
    }
}

/// The elements that hang together with one.
pub(super) fn connected_with(mesh: &Mesh, element: usize) -> Vec<usize> {
    let mut sets = Sets((0..mesh.quads.len()).collect());
    mesh.joints.iter().for_each(|joint| sets.join(joint.sides[0].0, joint.sides[1].0));
    (0..mesh.quads.len()).filter(|&other| sets.find(other) == sets.find(element)).collect()
}

impl Potentials {
    /// On some `members` of a mesh, each with so many functions that vanish at both ends of each coordinate.
    pub fn new(mesh: &Mesh, members: &[usize], bubbles: impl Fn(usize) -> [usize; 2]) -> Self {
        // Corner c of an element is the start of its side c.
        let corner = |element: usize, index: usize| 4 * element + index % 4;
        let has_length = |element: usize, side: usize| mesh.quads[element].sides[side].length() > 0.0;
        let sides = || members.iter().flat_map(|&element| (0..4).map(move |side| (element, side)));
        let beyond: BTreeMap<_, _> = mesh
            .joints
            .iter()
            .flat_map(|joint| [joint.sides.into(), (joint.sides[1], joint.sides[0])])
            .collect();
        let mut corners = Sets((0..4 * mesh.quads.len()).collect());
        for (element, side) in sides() {
            match beyond.get(&(element, side)) {
                Some(&(other, its)) => corners.join(corner(element, side), corner(other, its + 1)),
                None if !has_length(element, side) => {
                    corners.join(corner(element, side), corner(element, side + 1))
                }
                None => {}
            }
        }
        let is_wall = |side: &(usize, usize)| !beyond.contains_key(side) && has_length(side.0, side.1);
        let mut walls = Sets(corners.0.clone());
        sides()
            .filter(is_wall)
            .for_each(|(element, side)| walls.join(corner(element, side), corner(element, side + 1)));
        let mut wall_numbers = BTreeMap::new();
        for (element, side) in sides().filter(is_wall) {
            let count = wall_numbers.len();
            wall_numbers.entry(walls.find(corner(element, side))).or_insert(count);
        }
        let wall_at = |corner: usize| wall_numbers.get(&walls.find(corner)).copied();

        let mut of_functions = Vec::new();
        let mut of_vertices = BTreeMap::new();
        for (element, side) in sides() {
            of_vertices.entry(corners.find(corner(element, side))).or_insert_with(|| {
                of_functions.push(wall_at(corner(element, side)));
                of_functions.len() - 1
            });
        }
        let vertices = of_functions.len();
        // The first function of each side, and their number. Two elements share those of the lower order.
        let mut of_sides = BTreeMap::new();
        for own in sides().filter(|&(element, side)| has_length(element, side)) {
            let other = beyond.get(&own).copied().unwrap_or(own);
            let count = bubbles(own.0)[own.1 % 2].min(bubbles(other.0)[other.1 % 2]);
            of_sides.entry(own.min(other)).or_insert_with(|| {
                of_functions.extend(std::iter::repeat_n(
                    wall_at(corner(own.0, own.1)).filter(|_| own == other),
                    count,
                ));
                (of_functions.len() - count, count)
            });
        }

        let mut elements = Vec::new();
        for &element in members {
            let quad = &mesh.quads[element];
            let lines = [0, 1].map(|axis| Line::new(quad.crowding[axis], bubbles(element)[axis]));
            let on_side = |side: usize, bubble: usize| {
                let holder =
                    beyond.get(&(element, side)).map_or((element, side), |&other| other.min((element, side)));
                let &(first, count) = of_sides.get(&holder)?;
                // A side's functions run anticlockwise about its holder, and every second one is odd.
                let is_reversed = (side >= 2) != (holder != (element, side));
                (bubble < count).then_some(Share {
                    function: first + bubble,
                    sign: if is_reversed && bubble % 2 == 1 { -1.0 } else { 1.0 },
                })
            };
            let mut shares = Vec::new();
            for (j, i) in (0..lines[1].size()).flat_map(|j| (0..lines[0].size()).map(move |i| (j, i))) {
                shares.push(match (i, j) {
                    (0..2, 0..2) => Some(Share {
                        function: of_vertices[&corners.find(corner(element, [[0, 1], [3, 2]][j][i]))],
                        sign: 1.0,
                    }),
                    (_, 0..2) => on_side(2 * j, i - 2),
                    (0..2, _) => on_side(3 - 2 * i, j - 2),
                    _ => {
                        of_functions.push(None);
                        Some(Share { function: of_functions.len() - 1, sign: 1.0 })
                    }
                });
            }
            let is_wall = std::array::from_fn(|side| is_wall(&(element, side)));
            elements.push(Element { index: element, quad: quad.clone(), lines, shares, is_wall });
        }
        Self { elements, walls: of_functions, vertices }
    }

    pub fn size(&self) -> usize {
        self.walls.len()
    }
}
