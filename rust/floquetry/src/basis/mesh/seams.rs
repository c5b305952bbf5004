//! The functions that cross seams, one for each mesh edge on them. Each has two pieces, in neighbouring cells.
//!
//! The first of a seam moves a resting charge from one side to the other. The others are loops: they cross by
//! their own edge and return by the first.

use faer::Mat;

use super::flow::{Current, Side};
use super::reduce::Reduction;
use super::triangulate::Stitch;
use crate::lattice::{Lattice, Order};

pub(super) struct Crossings {
    /// The cell in which the second piece lies.
    pub sites: Vec<Order>,
    /// For the first and the second pieces: one column per function.
    pub charge: [Mat<f64>; 2],
    pub current: [Current; 2],
    /// Whether each carries charge.
    pub charged: Vec<bool>,
}

impl Crossings {
    pub fn new(stitches: &[Stitch], reduction: &Reduction<'_>, lattice: &Lattice) -> Self {
        let flow = reduction.flow;
        let crossing = |stitch: &Stitch| {
            let [m, n] =
                lattice.reciprocal().map(|b| (b.dot(&stitch.shift) / std::f64::consts::TAU).round() as i32);
            let [own, other] = stitch.sides.map(|ends| flow.side(ends));
            let is_forward = ((m, n), flow.part[own.0]) >= ((0, 0), flow.part[other.0]);
            if is_forward { ((m, n), [own, other]) } else { ((-m, -n), [other, own]) }
        };
        let crossings: Vec<(Order, [Side; 2])> = stitches.iter().map(crossing).collect();
        let key = |n: usize| (crossings[n].0, crossings[n].1.map(|side| flow.part[side.0]));
        // The longest edge of each seam leads.
        let length = |n: usize| flow.length(crossings[n].1[0]);
        let leader = |n: usize| {
            (0..crossings.len())
                .filter(|&m| key(m) == key(n))
                .max_by(|&a, &b| length(a).total_cmp(&length(b)))
        };
        let leaders: Vec<usize> = (0..crossings.len()).map(|n| leader(n).unwrap_or(n)).collect();

        let resting = reduction.resting_charges();
        let [(first_charge, first), (second_charge, second)] = [(0, 1.0), (1, -1.0)].map(|(piece, sign)| {
            let outlets: Vec<Side> = crossings.iter().map(|crossing| crossing.1[piece]).collect();
            let charge =
                Mat::from_fn(resting.nrows(), outlets.len(), |i, n| resting[(i, flow.part[outlets[n].0])]);
            let less_leader = |m: Mat<f64>| {
                Mat::from_fn(m.nrows(), m.ncols(), |i, n| {
                    sign * if leaders[n] == n { m[(i, n)] } else { m[(i, n)] - m[(i, leaders[n])] }
                })
            };
            let current = reduction.relaxed(flow.carry(charge.as_ref(), &outlets)).map(less_leader);
            (less_leader(charge), current)
        });
        Self {
            sites: crossings.iter().map(|crossing| crossing.0).collect(),
            charge: [first_charge, second_charge],
            current: [first, second],
            charged: leaders.iter().enumerate().map(|(n, leader)| n == *leader).collect(),
        }
    }

    /// The currents in one cell, where each cell has this sign.
    pub fn folded(&self, sign: &dyn Fn(Order) -> f64) -> Current {
        let [first, second] = &self.current;
        [0, 1].map(|axis| {
            let value = |i: usize, n: usize| first[axis][(i, n)] + sign(self.sites[n]) * second[axis][(i, n)];
            Mat::from_fn(first[axis].nrows(), self.sites.len(), value)
        })
    }
}
