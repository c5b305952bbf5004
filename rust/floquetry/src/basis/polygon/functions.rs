//! The divergence-conforming functions of a mesh, as sums of each element's local polynomials.
//!
//! On an element f dA = (u ∂r/∂t + v ∂r/∂s) dt ds, so its charge is ∇·f dA = (∂u/∂t + ∂v/∂s) dt ds whatever its shape
//! (Piola's map). With Legendre's Pₙ and Iₙ = ∫ Pₙ, which vanishes at both ends, the functions are:
//!
//! - within an element, one that carries each charge Pᵢ(t) Pⱼ(s), and the loops (u, v) = (Iᵢ Pⱼ, −Pᵢ Iⱼ);
//! - on a joint between two elements, a loop for each flux Pₘ with m > 0;
//! - for the net flux through joints, a loop-tree basis (Wu, Glisson and Kajfez): the joints of a spanning tree carry
//!   charge, and each other joint closes a loop through the tree.
//!
//! On a mesh with twins each function is joined by its image, so that f(−r) = f(r).

use std::collections::{BTreeMap, HashSet, VecDeque};

use super::Mesh;
use crate::basis::{Count, Grade, Role};
use crate::math::Vec2;

/// The numbers of Legendre polynomials in the charge, along t and along s.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Orders(pub [usize; 2]);

/// The three sets of local polynomials: the charge, u and v.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Local {
    Charge,
    Current(usize),
}

/// Whether t and whether s is reversed.
pub(crate) type Reversal = [bool; 2];

impl Orders {
    pub const SETS: [Local; 3] = [Local::Charge, Local::Current(0), Local::Current(1)];

    /// A current has one more polynomial along its own direction.
    pub fn shape(self, set: Local) -> [usize; 2] {
        [0, 1].map(|axis| self.0[axis] + usize::from(set == Local::Current(axis)))
    }

    pub fn count(self, set: Local) -> usize {
        self.shape(set).iter().product()
    }

    pub fn start(self, set: Local) -> usize {
        Self::SETS.into_iter().take_while(|other| *other != set).map(|other| self.count(other)).sum()
    }

    pub fn total(self) -> usize {
        Self::SETS.into_iter().map(|set| self.count(set)).sum()
    }

    fn index(self, set: Local, [i, j]: [usize; 2]) -> usize {
        self.start(set) + i + j * self.shape(set)[0]
    }

    /// The set and the degrees of every local polynomial.
    pub fn all(self) -> impl Iterator<Item = (Local, [usize; 2])> {
        Self::SETS.into_iter().flat_map(move |set| {
            let [rows, _] = self.shape(set);
            (0..self.count(set)).map(move |n| (set, [n % rows, n / rows]))
        })
    }

    /// The sign that each local polynomial takes when coordinates are reversed.
    pub fn signs(self, reversed: Reversal) -> Vec<f64> {
        let sign = |(set, degrees): (Local, [usize; 2])| {
            let odd = (0..2)
                .filter(|&axis| reversed[axis] && (degrees[axis] % 2 == 1) != (set == Local::Current(axis)));
            if odd.count() == 1 { -1.0 } else { 1.0 }
        };
        self.all().map(sign).collect()
    }
}

/// An element, or its copy in another cell, into which functions reach through a seam.
#[derive(Clone)]
pub(crate) struct Part {
    pub element: usize,
    pub shift: Vec2,
    /// Its first place among the local polynomials of all parts.
    pub start: usize,
    /// (function, local polynomial, coefficient), by function.
    pub entries: Vec<(usize, usize, f64)>,
}

/// A function while it is built: a coefficient for each (part, local polynomial).
#[derive(Clone, Default)]
struct Sum(BTreeMap<(usize, usize), f64>);

impl Sum {
    fn add(&mut self, other: &Self, scale: f64) {
        other.0.iter().for_each(|(key, weight)| *self.0.entry(*key).or_default() += scale * weight);
        self.0.retain(|_, weight| *weight != 0.0);
    }
}

/// Joins each function with its image, and keeps one of those that become equal. An element then also holds what lies on
/// its twin.
fn fold(mesh: &Mesh, orders: &[Orders], all: &mut Vec<(Grade, Sum)>) {
    let signs: Vec<_> =
        mesh.twins.iter().zip(orders).map(|(twin, orders)| orders.signs([twin.1; 2])).collect();
    let mut known = HashSet::new();
    all.retain_mut(|(_, sum)| {
        for ((element, local), weight) in std::mem::take(&mut sum.0) {
            let twin = mesh.twins[element].0;
            let sign = signs[element][local];
            let factor =
                if twin == element { 1.0 - sign } else { if twin < element { -2.0 * sign } else { 2.0 } };
            *sum.0.entry((twin.min(element), local)).or_default() += factor * weight;
        }
        sum.0.retain(|_, weight| *weight != 0.0);
        let Some(sign) = sum.0.values().next().map(|weight| weight.signum()) else { return false };
        known.insert(sum.0.iter().map(|(key, weight)| (*key, (sign * weight).to_bits())).collect::<Vec<_>>())
    });
}

struct Builder<'a> {
    orders: &'a [Orders],
    parts: Vec<(usize, Vec2)>,
}

impl Builder<'_> {
    fn add(&self, sum: &mut Sum, part: usize, set: Local, degrees: [usize; 2], weight: f64) {
        *sum.0.entry((part, self.orders[self.parts[part].0].index(set, degrees))).or_default() += weight;
    }

    /// Adds the current along `axis` whose charge has these degrees. It vanishes on every side.
    fn carry(&self, sum: &mut Sum, part: usize, axis: usize, degrees: [usize; 2], weight: f64) {
        let n = degrees[axis];
        for (degree, sign) in [(n + 1, 1.0), (n - 1, -1.0)] {
            let mut shifted = degrees;
            shifted[axis] = degree;
            self.add(sum, part, Local::Current(axis), shifted, sign * weight / (2 * n + 1) as f64);
        }
        self.add(sum, part, Local::Charge, degrees, weight);
    }

    /// Adds an outflow Pₘ through one side, with m counted anticlockwise. It leaves a charge only for m = 0.
    fn outflow(&self, sum: &mut Sum, (part, side): (usize, usize), m: usize, weight: f64) {
        let axis = 1 - side % 2;
        let outwards = if side == 1 || side == 2 { 1.0 } else { -1.0 };
        let weight = 0.5 * weight * if side >= 2 && m % 2 == 1 { -1.0 } else { 1.0 };
        let degrees = |n: usize| if axis == 0 { [n, m] } else { [m, n] };
        self.add(sum, part, Local::Current(axis), degrees(0), outwards * weight);
        self.add(sum, part, Local::Current(axis), degrees(1), weight);
        self.add(sum, part, Local::Charge, degrees(0), weight);
        if m > 0 {
            self.carry(sum, part, 1 - axis, degrees(0), -weight);
        }
    }

    fn part(&mut self, element: usize, shift: Vec2) -> usize {
        if shift == Vec2::zeros() {
            return element;
        }
        let known = self.parts.iter().position(|part| *part == (element, shift));
        self.parts.extend(known.is_none().then_some((element, shift)));
        known.unwrap_or(self.parts.len() - 1)
    }
}

/// All functions of a mesh.
pub(super) struct Functions {
    /// Rising.
    pub grades: Vec<Grade>,
    /// For each, whether it is a net flux through joints.
    pub is_net_flux: Vec<bool>,
    pub parts: Vec<Part>,
}

/// A scalar has only the charges, each by itself.
pub(super) fn functions(mesh: &Mesh, counts: &[[Count; 2]], role: Role) -> Functions {
    let is_scalar = role == Role::ElectricDipoles;
    let orders: Vec<Orders> = counts.iter().map(|counts| Orders(counts.map(|count| count.fine))).collect();
    let mut builder =
        Builder { orders: &orders, parts: (0..orders.len()).map(|i| (i, Vec2::zeros())).collect() };
    let mut all: Vec<(Grade, Sum)> = Vec::new();
    for element in mesh.holders() {
        let halves = mesh.quads[element].halves();
        let [along, across] = counts[element];
        for (i, j) in
            (0..across.fine).flat_map(|j| (0..along.fine).map(move |i| (i, j))).skip(usize::from(!is_scalar))
        {
            let is_fine = i >= along.coarse || j >= across.coarse;
            let mut sum = Sum::default();
            if is_scalar {
                builder.add(&mut sum, element, Local::Charge, [i, j], 1.0);
                all.push((Grade { is_loop: false, is_fine }, sum));
                continue;
            }
            // Of the two ways to carry a charge, the one with less current is further from the loop.
            let axis = usize::from(i as f64 * halves[1] <= j as f64 * halves[0] * (1.0 + 1e-9));
            builder.carry(&mut sum, element, axis, [i, j], 1.0);
            all.push((Grade { is_loop: false, is_fine }, sum.clone()));
            if i > 0 && j > 0 {
                builder.carry(&mut sum, element, 1 - axis, [i, j], -1.0);
                all.push((Grade { is_loop: true, is_fine }, sum));
            }
        }
    }

    let mut fluxes = Vec::new();
    for joint in mesh.joints.iter().filter(|_| !is_scalar) {
        let [(a, first), (b, second)] = joint.sides;
        let beyond = builder.part(b, joint.shift);
        let [count, other] = joint.sides.map(|(e, side)| counts[e][side % 2]);
        for m in 0..count.fine.min(other.fine) {
            // The two elements run along the joint in opposite directions.
            let mut sum = Sum::default();
            builder.outflow(&mut sum, (a, first), m, 1.0);
            builder.outflow(&mut sum, (beyond, second), m, if m % 2 == 0 { -1.0 } else { 1.0 });
            match m {
                0 => fluxes.push((Grade { is_loop: false, is_fine: false }, sum)),
                _ => all.push((Grade { is_loop: true, is_fine: m >= count.coarse.min(other.coarse) }, sum)),
            }
        }
    }
    for functions in [&mut all, &mut fluxes].into_iter().filter(|_| !mesh.twins.is_empty()) {
        fold(mesh, &orders, functions);
    }
    let first_net_flux = all.len();
    all.extend(loops_and_tree(mesh, &builder.parts, fluxes));
    // The energy of magnetic dipoles is that of their density, whatever its divergence. So they all count as loops.
    all.iter_mut().for_each(|function| function.0.is_loop |= role == Role::MagneticDipoles);
    let mut numbered: Vec<_> = all.into_iter().enumerate().collect();
    numbered.sort_by_key(|(_, (grade, _))| *grade);
    let (is_net_flux, all): (Vec<bool>, Vec<_>) =
        numbered.into_iter().map(|(number, function)| (number >= first_net_flux, function)).unzip();

    let mut parts: Vec<Part> = builder
        .parts
        .iter()
        .map(|&(element, shift)| Part { element, shift, start: 0, entries: Vec::new() })
        .collect();
    for (function, (_, sum)) in all.iter().enumerate() {
        for (&(part, local), &weight) in sum.0.iter().filter(|entry| *entry.1 != 0.0) {
            parts[part].entries.push((function, local, weight));
        }
    }
    parts.retain(|part| mesh.share(part.element) > 0.0);
    for index in 1..parts.len() {
        parts[index].start = parts[index - 1].start + orders[parts[index - 1].element].total();
    }
    Functions { grades: all.into_iter().map(|function| function.0).collect(), is_net_flux, parts }
}

/// The loop-tree basis, from the unit flux through each joint. A loop that crosses a seam keeps a charge of the order of
/// the phase step there.
fn loops_and_tree(mesh: &Mesh, parts: &[(usize, Vec2)], mut fluxes: Vec<(Grade, Sum)>) -> Vec<(Grade, Sum)> {
    // Elements are ranked breadth first, which keeps the loops short.
    let mut around = vec![Vec::new(); mesh.quads.len()];
    for [a, b] in mesh.joints.iter().map(|joint| joint.sides.map(|side| mesh.holder(side.0).0)) {
        around[a].push(b);
        around[b].push(a);
    }
    let mut ranks = vec![usize::MAX; around.len()];
    let mut count = 0;
    for root in 0..around.len() {
        let mut open = VecDeque::from([root]);
        while let Some(element) = open.pop_front() {
            if ranks[element] == usize::MAX {
                (ranks[element], count) = (count, count + 1);
                open.extend(&around[element]);
            }
        }
    }
    // The net charge of each element that has one, by falling rank.
    let charges = |sum: &Sum| {
        let mut net = BTreeMap::<usize, f64>::new();
        for (&(part, _), weight) in sum.0.iter().filter(|(key, _)| key.1 == 0) {
            *net.entry(ranks[parts[part].0]).or_default() += weight;
        }
        net.into_iter().rev().filter(|charge| charge.1 != 0.0).collect::<Vec<_>>()
    };
    fluxes.sort_by_cached_key(|flux| charges(&flux.1).into_iter().map(|charge| charge.0).collect::<Vec<_>>());
    // Gauss's elimination of those charges. What has none left is a loop.
    let mut pivots: Vec<Option<(f64, Sum)>> = vec![None; count];
    let function = |(grade, flux): (Grade, Sum)| {
        let mut rest = flux.clone();
        while let Some(&(rank, charge)) = charges(&rest).first() {
            let Some((its, pivot)) = &pivots[rank] else {
                pivots[rank] = Some((charge, rest));
                return (grade, flux);
            };
            rest.add(pivot, -charge / its);
        }
        (Grade { is_loop: true, ..grade }, rest)
    };
    fluxes.into_iter().map(function).collect()
}
