//! Lists the pairs of elements that are within the kernels' range, and what the block of each is made of. Congruent pairs share
//! their integrals, which makes use of a drawing's mirror planes, rotations and repeats.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::Hash;
use std::sync::Arc;

use super::operator::{Link, REVERSALS, Turn};
use super::separable::{Demand, Interval};
use super::{Acts, Gaussians, InSpace, Job};
use crate::basis::polygon::{Crowding, Local, Orders, Quad, Reversal, Space};
use crate::error::Budget;
use crate::math::{Vec2, turned};
use crate::{Monitor, Result};

/// Of the lists that say where a block is used.
const BYTES_OF_A_LINK: f64 = 300.0;

/// Values that are listed once for each key.
pub(super) struct Distinct<K, V> {
    places: HashMap<K, usize>,
    pub values: Vec<V>,
}

impl<K: Hash + Eq, V> Distinct<K, V> {
    pub fn new() -> Self {
        Self { places: HashMap::new(), values: Vec::new() }
    }

    pub fn place(&mut self, key: K, value: impl FnOnce() -> V) -> usize {
        *self.places.entry(key).or_insert_with(|| {
            self.values.push(value());
            self.values.len() - 1
        })
    }
}

/// Where the integrals of a pair of elements come from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Source {
    /// The tables along x and y.
    Separable([usize; 2]),
    /// A block by quadrature, and whether its elements are the other way round.
    Curved(usize, bool),
}

/// A share of a block: a source with some coordinates of each element reversed, times so many quarters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct BlockShare {
    pub source: Source,
    pub reversed: [Reversal; 2],
    pub quarters: i8,
}

/// An element as seen from another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Outline {
    /// Its corners, the middles of its sides and its centre, in whole units.
    points: [[i64; 2]; 9],
    crowding: [Crowding; 2],
    orders: Orders,
}

/// What congruent pairs of elements have in common; and the reversed coordinates and the mirror that give this form.
fn canonical(
    grids: [&[Vec2; 9]; 2],
    elements: [(&Quad, Orders); 2],
    unit: f64,
) -> ([Outline; 2], [Reversal; 2], bool) {
    let point = |side: usize, [x, y]: Reversal, n: usize| {
        grids[side][(if x { 2 - n % 3 } else { n % 3 }) + 3 * (if y { 2 - n / 3 } else { n / 3 })]
    };
    let form = |first_reversal: Reversal| {
        let axis = (point(0, first_reversal, 5) - point(0, first_reversal, 3)).normalize();
        let mirrored = first_reversal[0] != first_reversal[1];
        let outline = |side: usize, reversed: Reversal| {
            let place = |n: usize| {
                let p = (point(side, reversed, n) - grids[0][4]) / unit;
                [axis.dot(&p), if mirrored { -axis.perp(&p) } else { axis.perp(&p) }]
                    .map(|x| x.round() as i64)
            };
            let crowding = [0, 1].map(|i| elements[side].0.crowding[i].reversed(reversed[i]));
            (Outline { points: std::array::from_fn(place), crowding, orders: elements[side].1 }, reversed)
        };
        let second =
            REVERSALS.map(|reversed| outline(1, reversed)).into_iter().min().expect("there are four");
        ([outline(0, first_reversal).0, second.0], [first_reversal, second.1], mirrored)
    };
    REVERSALS.map(form).into_iter().min().expect("there are four")
}

/// A pair of elements that is integrated by quadrature, and stands for all that are congruent to it.
#[derive(Clone, Copy)]
pub(super) struct Quadrature {
    pub elements: [usize; 2],
    /// Of the second.
    pub shift: Vec2,
    /// What turns it into its [`canonical`] form.
    reversals: [Reversal; 2],
    is_mirrored: bool,
}

/// What equal tables have in common, in whole units.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TableKey {
    halves: [i64; 2],
    crowdings: [Crowding; 2],
    offset: i64,
    /// The bits of that unit.
    unit: u64,
}

/// What the block between two elements is summed from.
pub(super) struct Recipe {
    pub shares: Vec<BlockShare>,
    pub orders: [Orders; 2],
    /// An element's block with itself also depends on how far it admits its highest polynomials.
    pub admitted: Option<[f64; 2]>,
}

/// The integrals that a pair of meshes needs.
pub(super) struct Planner<'a> {
    pub spaces: [&'a Arc<Space>; 2],
    pub kernels: &'a Gaussians,
    /// Each element's frame, and its corners and middles.
    forms: [Vec<(Option<Vec2>, [Vec2; 9])>; 2],
    pub is_own: bool,
    is_mixed: bool,
    /// The least half-width of an element, and a length that is far smaller.
    finest: f64,
    unit: f64,
    pub tables: Distinct<TableKey, (TableKey, Demand)>,
    pub curved: Distinct<[Outline; 2], Quadrature>,
    pub blocks: Vec<Recipe>,
    /// Their blocks are those of `curved`, and then these `blocks`.
    pub links: Vec<Link>,
    /// What the blocks will take, and the quadratures that are needed only until those are summed.
    pub bytes: f64,
    pub passing_bytes: f64,
}

impl Planner<'_> {
    /// The term for two elements, the second moved by `shift`.
    fn term(&mut self, [a, b]: [usize; 2], shift: Vec2) -> BlockShare {
        let forms = [self.forms[0][a], self.forms[1][b]];
        let unit = self.unit;
        let elements =
            [(0, a), (1, b)].map(|(side, i)| (&self.spaces[side].mesh.quads[i], self.spaces[side].orders[i]));
        let whole = |x: f64| (x / unit).round() as i64;
        // A curl changes its sign in a mirror.
        let quarters = |mirrored: bool| if mirrored && self.is_mixed { -4 } else { 4 };
        if let (Some(frame), Some(other)) = (forms[0].0, forms[1].0)
            && (frame - other).norm() < 1e-9
        {
            let [(x, flip_x), (y, flip_y)] = [0, 1].map(|axis| {
                let offset = [frame, turned(frame)][axis].dot(&(forms[1].1[4] + shift - forms[0].1[4]));
                let flip = whole(offset) < 0;
                let intervals = elements.map(|(quad, orders)| Interval {
                    half: 0.5 * quad.sides[axis].chord().norm(),
                    crowding: quad.crowding[axis].reversed(flip),
                    order: orders.0[axis],
                });
                let key = TableKey {
                    halves: intervals.map(|interval| whole(interval.half)),
                    crowdings: intervals.map(|interval| interval.crowding),
                    offset: whole(offset.abs()),
                    unit: unit.to_bits(),
                };
                let demand = || (key, Demand::new(intervals, offset.abs(), self.finest, self.kernels));
                let place = self.tables.place(key, demand);
                self.tables.values[place].1.raise(intervals.map(|interval| interval.order));
                (place, flip)
            });
            let source = Source::Separable([x, y]);
            let reversed = [[flip_x, flip_y]; 2];
            return BlockShare { source, reversed, quarters: quarters(flip_x != flip_y) };
        }
        let grids = [forms[0].1, forms[1].1.map(|p| p + shift)];
        let order = |[i, j]: [usize; 2]| {
            // The smaller element takes the outer integral.
            let size = whole(elements[i].0.halves().iter().sum());
            (size, canonical([&grids[i], &grids[j]], [elements[i], elements[j]], unit), i == 1)
        };
        let (_, (key, reversals, mirrored), swapped) =
            if self.is_own { order([0, 1]).min(order([1, 0])) } else { order([0, 1]) };
        let (pair, shift) = if swapped { ([b, a], -shift) } else { ([a, b], shift) };
        let place =
            self.curved.place(key, || Quadrature { elements: pair, shift, reversals, is_mirrored: mirrored });
        let known = self.curved.values[place];
        let reversed = [swapped, !swapped]
            .map(usize::from)
            .map(|i| [0, 1].map(|j| known.reversals[i][j] != reversals[i][j]));
        BlockShare {
            source: Source::Curved(place, swapped),
            reversed,
            quarters: quarters(mirrored != known.is_mirrored),
        }
    }
}

/// The share that a pair of elements has in the block of the two that hold their functions, or None for no share.
///
/// A half turn maps a pair onto its twins. So if both meshes have twins, half of the pairs stand for all.
fn share(spaces: [&Arc<Space>; 2], [a, b]: [usize; 2]) -> Option<f64> {
    let [first, second] = [spaces[0].mesh.share(a), spaces[1].mesh.share(b)];
    let is_both = spaces.iter().all(|s| !s.mesh.twins.is_empty());
    match (first, second) {
        _ if !is_both => Some(first * second),
        (1.0, 0.0..) => Some(1.0),
        (0.5, _) => Some(second),
        _ => None,
    }
}

/// Between parallel rectangles, the two directions of the current do not meet, unless the block `is_whole`.
fn bytes_of_a_block(orders: [Orders; 2], kernels: &Gaussians, is_whole: bool) -> f64 {
    let [(charges, currents), (others, other_currents)] =
        orders.map(|orders| (orders.count(Local::Charge), orders.total() - orders.count(Local::Charge)));
    let entries = |(acts, _): &(Acts, _)| match acts {
        Acts::Charges => charges * others,
        Acts::Currents => currents * other_currents / if is_whole { 1 } else { 2 },
        Acts::ChargeOnCurl => charges * other_currents,
        Acts::CurlOnCharge => currents * others,
    };
    // Columns are padded.
    9.0 * kernels.kernels.iter().map(entries).sum::<usize>() as f64
}

/// The name of these integrals in a refusal.
pub(super) fn what() -> String {
    "the integrals between the sheets' elements".into()
}

/// Lists the blocks of a pair of meshes.
pub(super) fn plan<'a>(job: &Job<'a>, budget: &Budget, monitor: &Monitor) -> Result<Planner<'a>> {
    let &Job { bases: InSpace(first, second), offset, kernels } = job;
    let spaces = [&first.space, &second.space];
    let is_own = offset.is_none();
    let offset = offset.unwrap_or_default();
    let lattice = spaces[0].mesh.lattice;
    let in_phase = spaces[0].mesh.in_phase;
    let finest =
        spaces.iter().flat_map(|space| &space.mesh.quads).flat_map(Quad::halves).fold(f64::MAX, f64::min);
    let form = |quad: &Quad| {
        (quad.frame(), std::array::from_fn(|n| quad.at((n % 3) as f64 - 1.0, (n / 3) as f64 - 1.0)[0]))
    };
    let mut planner = Planner {
        spaces,
        kernels,
        finest,
        blocks: Vec::new(),
        links: Vec::new(),
        bytes: 0.0,
        passing_bytes: 0.0,
        forms: spaces.map(|space| space.mesh.quads.iter().map(form).collect()),
        is_own,
        is_mixed: kernels.is_mixed(),
        unit: (1e-7 * finest).max(1e-13 * lattice.area().sqrt()),
        tables: Distinct::new(),
        curved: Distinct::new(),
    };

    let mut blocks = Distinct::new();
    // The links to those, the quadratures that are linked as they are, and the number of all whose bytes are counted.
    let mut summed = Vec::new();
    let mut kept = HashSet::new();
    let mut counted = 0;
    let bounds = spaces.map(|space| space.mesh.quads.iter().map(Quad::bounds).collect::<Vec<_>>());
    for holder in spaces[0].mesh.holders() {
        monitor.check()?;
        let mut terms = BTreeMap::<_, Vec<BlockShare>>::new();
        let held = (0..bounds[0].len()).filter(|&a| spaces[0].mesh.holder(a).0 == holder);
        for (a, b) in held.flat_map(|a| (0..bounds[1].len()).map(move |b| (a, b))) {
            let holders = [spaces[0].mesh.holder(a), spaces[1].mesh.holder(b)];
            let Some(share) = share(spaces, [a, b]).filter(|_| !is_own || holders[1].0 >= holder) else {
                continue;
            };
            let extent = bounds[0][a];
            let other = bounds[1][b].moved(offset);
            let reach = kernels.range + 0.5 * (extent.size().norm() + other.size().norm());
            for site in lattice.sites_within(other.center() - extent.center(), reach) {
                // An element's block with its copy at −R is the transpose of that at R.
                let shift = lattice.site(site);
                let is_copy = is_own && a == b && site != (0, 0);
                if extent.gap(&other.moved(shift)) >= kernels.range || (is_copy && site < (0, 0)) {
                    continue;
                }
                let mut term = planner.term([a, b], offset + shift);
                term.reversed = [0, 1].map(|i| term.reversed[i].map(|reversed| reversed != holders[i].1));
                let site = in_phase.fold(site);
                term.quarters =
                    (f64::from(term.quarters) * share) as i8 * (1 + i8::from(is_copy && site == (0, 0)));
                terms.entry((holders[1].0, site)).or_default().push(term);
            }
        }
        for ((b, site), terms) in terms {
            let admitted = (is_own && (b, site) == (holder, (0, 0))).then(|| first.admitted[holder]);
            let orders = [spaces[0].orders[holder], spaces[1].orders[b]];
            let elements = [holder, b];
            planner.bytes += BYTES_OF_A_LINK;
            if let (None, &[BlockShare { source: Source::Curved(block, is_swapped), reversed, quarters }]) =
                (admitted, &terms[..])
            {
                let turn = Turn { is_swapped, reversed, weight: 0.25 * f64::from(quarters) };
                planner.links.push(Link { elements, site, block, turn });
                if kept.insert(block) {
                    planner.bytes += bytes_of_a_block(orders, kernels, true);
                    planner.passing_bytes -= bytes_of_a_block(orders, kernels, true);
                }
                continue;
            }
            let known = blocks.values.len();
            let is_whole = terms.iter().any(|term| matches!(term.source, Source::Curved(..)));
            let key = (terms.clone(), orders, admitted.map(|admitted| admitted.map(f64::to_bits)));
            let block = blocks.place(key, || Recipe { shares: terms, orders, admitted });
            summed.push(planner.links.len());
            planner.links.push(Link { elements, site, block, turn: Turn::NONE });
            if block == known {
                planner.bytes += bytes_of_a_block(orders, kernels, is_whole);
            }
        }
        for &Quadrature { elements: [a, b], .. } in &planner.curved.values[counted..] {
            planner.passing_bytes +=
                bytes_of_a_block([spaces[0].orders[a], spaces[1].orders[b]], kernels, true);
        }
        counted = planner.curved.values.len();
        budget.check(planner.bytes + planner.passing_bytes, what)?;
    }
    summed.into_iter().for_each(|link| planner.links[link].block += counted);
    Ok(Planner { blocks: blocks.values, ..planner })
}
