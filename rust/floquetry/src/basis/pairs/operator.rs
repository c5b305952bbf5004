//! The integrals between two meshes, held element by element. Kernels have a short range, so most pairs of elements are
//! left out, and pairs that are alike share one block.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use faer::{Mat, MatRef};

use crate::basis::polygon::{Local, Reversal, Space};
use crate::lattice::Order;
use crate::linear::{Integrals, Sections, Site};
use crate::math::Vec2;
use crate::math::graded::gauss;
use crate::math::linalg::{add_product, add_scaled, product, span_of_rows};

/// A part of a matrix between two elements' local polynomials.
pub(super) struct Piece {
    pub row: usize,
    pub column: usize,
    pub values: Mat<f64>,
}

impl Piece {
    /// Adds it, or its transpose, to a kernel's pieces, with a sign for each local polynomial of the two elements.
    pub fn add_to(&self, sums: &mut Vec<Self>, transposed: bool, signs: &[Vec<f64>; 2], weight: f64) {
        let Self { row, column, values } = self;
        let (row, column, values) =
            if transposed { (*column, *row, values.transpose()) } else { (*row, *column, values.as_ref()) };
        let sum = Self::among(sums, [row, column], values.shape());
        for (j, of_column) in signs[1][column..][..values.ncols()].iter().enumerate() {
            let terms = sum.col_as_slice_mut(j).iter_mut().zip(values.col(j).iter()).zip(&signs[0][row..]);
            terms.for_each(|((sum, value), sign)| *sum += weight * of_column * sign * value);
        }
    }

    /// The values of the piece in this place, which start as zero.
    pub fn among(pieces: &mut Vec<Self>, [row, column]: [usize; 2], shape: (usize, usize)) -> &mut Mat<f64> {
        let is_it = |piece: &Self| (piece.row, piece.column, piece.values.shape()) == (row, column, shape);
        let place = pieces.iter().position(is_it).unwrap_or_else(|| {
            pieces.push(Self { row, column, values: Mat::zeros(shape.0, shape.1) });
            pieces.len() - 1
        });
        &mut pieces[place].values
    }
}

/// The pieces of each kernel.
pub(super) type Block = Vec<Vec<Piece>>;

/// Two elements, of which the second is moved to a lattice `site`, and the place of their block.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub elements: [usize; 2],
    pub site: Order,
    pub block: usize,
    pub turn: Turn,
}

/// What makes the block of a pair of elements out of that of a congruent pair.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    /// Whether that has the two the other way round.
    pub is_swapped: bool,
    /// The coordinates of each of this pair that are reversed.
    pub reversed: [Reversal; 2],
    pub weight: f64,
}

impl Turn {
    pub const NONE: Self = Self { is_swapped: false, reversed: [[false; 2]; 2], weight: 1.0 };

    /// For the two elements in the other order, if it `flips`.
    fn transposed_if(self, flips: bool) -> Self {
        let [first, second] = self.reversed;
        if flips { Self { is_swapped: !self.is_swapped, reversed: [second, first], ..self } } else { self }
    }
}

/// One piece of a kernel in its place: the first of its two parts has its rows, and the second its columns.
#[derive(Clone, Copy)]
struct Placed<'a> {
    parts: [usize; 2],
    /// Its first row and column.
    corner: [usize; 2],
    values: MatRef<'a, f64>,
    /// The values lack this weight, and the signs that go with these reversed coordinates.
    reversed: [Reversal; 2],
    weight: f64,
}

/// The number of a reversal among [`REVERSALS`].
fn number([along, across]: Reversal) -> usize {
    usize::from(along) + 2 * usize::from(across)
}

pub(super) const REVERSALS: [Reversal; 4] = [[false, false], [true, false], [false, true], [true, true]];

/// The sign of each local polynomial of all parts of a space, for each of the [`REVERSALS`].
fn signs_of(space: &Space) -> [Vec<f64>; 4] {
    REVERSALS.map(|reversed| {
        space.parts.iter().flat_map(|part| space.orders[part.element].signs(reversed)).collect()
    })
}

/// The blocks between the elements of two meshes. They serve any functions on those.
struct Blocks {
    values: Vec<Block>,
    links: Vec<Link>,
    /// Whether the two meshes are one, so that only one of each link and its reverse is listed.
    is_halved: bool,
}

/// A block between a part of each space.
#[derive(Clone, Copy)]
struct Use {
    parts: [usize; 2],
    block: usize,
    turn: Turn,
}

pub(in crate::basis) struct Operator {
    spaces: [Arc<Space>; 2],
    blocks: Arc<Blocks>,
    sites: Vec<Vec2>,
    /// For each site.
    uses: Vec<Vec<Use>>,
    /// Those of each space, once a turned block has needed them.
    signs: [OnceLock<[Vec<f64>; 4]>; 2],
}

impl Operator {
    /// Within one mesh, `links` has only one of each pair and its reverse.
    pub(super) fn new(spaces: [&Arc<Space>; 2], is_own: bool, blocks: Vec<Block>, links: &[Link]) -> Self {
        Self::on(
            spaces,
            is_own,
            Arc::new(Blocks { values: blocks, links: links.to_vec(), is_halved: is_own }),
        )
    }

    /// The same integrals between other spaces on the same meshes.
    pub(super) fn between(&self, spaces: [&Arc<Space>; 2]) -> Self {
        Self::on(spaces, false, self.blocks.clone())
    }

    fn on(spaces: [&Arc<Space>; 2], is_own: bool, blocks: Arc<Blocks>) -> Self {
        let lattice = spaces[0].mesh.lattice;
        let Blocks { links, is_halved, .. } = &*blocks;
        let copies = spaces.map(|space| {
            let mut copies = vec![Vec::new(); space.orders.len()];
            for (index, part) in space.parts.iter().enumerate() {
                copies[part.element].push((index, lattice.nearest_site(part.shift)));
            }
            copies
        });
        let mut uses = BTreeMap::<Order, Vec<_>>::new();
        for &Link { elements: [a, b], site: (m, n), block, turn } in links {
            let reverse = (*is_halved && (a, (m, n)) != (b, (0, 0))).then_some(([b, a], (-m, -n), true));
            for ([a, b], (m, n), transposed) in [([a, b], (m, n), false)].into_iter().chain(reverse) {
                for (&(first, from), &(second, to)) in
                    copies[0][a].iter().flat_map(|a| copies[1][b].iter().map(move |b| (a, b)))
                {
                    let site = (m + from.0 - to.0, n + from.1 - to.1);
                    if !is_own || site >= (0, 0) {
                        uses.entry(site).or_default().push(Use {
                            parts: [first, second],
                            block,
                            turn: turn.transposed_if(transposed),
                        });
                    }
                }
            }
        }
        let sites = uses.keys().map(|&site| lattice.site(site)).collect();
        Self {
            spaces: spaces.map(Arc::clone),
            blocks,
            sites,
            uses: uses.into_values().collect(),
            signs: Default::default(),
        }
    }

    /// Calls `visit` with each piece of a kernel at these sites.
    fn each<'a>(&'a self, kernel: usize, sites: &[Site], mut visit: impl FnMut(Placed<'a>)) {
        for &Site { index: site, is_transposed } in sites {
            for &Use { parts: [a, b], block, turn } in &self.uses[site] {
                let Turn { is_swapped, reversed, weight } = turn.transposed_if(is_transposed);
                let parts = if is_transposed { [b, a] } else { [a, b] };
                for Piece { row, column, values } in &self.blocks.values[block][kernel] {
                    let (corner, values) = if is_swapped {
                        ([*column, *row], values.transpose())
                    } else {
                        ([*row, *column], values.as_ref())
                    };
                    visit(Placed { parts, corner, values, reversed, weight });
                }
            }
        }
    }

    /// Those of the local polynomials of the first or the second space.
    fn signs(&self, side: usize, reversed: Reversal) -> &[f64] {
        &self.signs[side].get_or_init(|| signs_of(&self.spaces[side]))[number(reversed)]
    }
}

/// Each (function, local polynomial, coefficient) of a space, with the polynomials of all its parts numbered in turn.
fn entries(space: &Space) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
    space.parts.iter().flat_map(|part| {
        part.entries.iter().map(|&(function, local, weight)| (function, part.start + local, weight))
    })
}

/// Some vectors of coefficients on the local polynomials. They become rows, so that each polynomial has a contiguous column.
fn on_locals(space: &Space, x: MatRef<'_, f64>) -> Mat<f64> {
    let x = x.transpose().to_owned();
    let mut sources = Mat::zeros(x.nrows(), space.local_size());
    for (function, local, weight) in entries(space) {
        add_scaled(sources.col_as_slice_mut(local), weight, x.col_as_slice(function));
    }
    sources
}

/// Adds each column of some values to that of `out`, with its sign.
fn add_signed(out: &mut Mat<f64>, signs: &[f64], values: &Mat<f64>) {
    for (column, &sign) in signs.iter().enumerate() {
        add_scaled(out.col_as_slice_mut(column), sign, values.col_as_slice(column));
    }
}

impl Operator {
    /// One kernel times some vectors that are [on the local polynomials](on_locals).
    fn apply_to_locals(&self, kernel: usize, sites: &[Site], sources: &Mat<f64>) -> Mat<f64> {
        let side = usize::from(sites[0].is_transposed);
        let [to, from] = [side, 1 - side].map(|side| &self.spaces[side]);
        let zeros = || Mat::<f64>::zeros(sources.nrows(), to.local_size());
        let mut sums = zeros();
        // The sources with the signs of each true reversal, and the sums that still lack such signs.
        let mut signed_sources: [Option<Mat<f64>>; 4] = Default::default();
        let mut unsigned_sums: [Option<Mat<f64>>; 4] = Default::default();
        let mut spans = HashMap::new();
        self.each(
            kernel,
            sites,
            |Placed { parts: [a, b], corner: [row, column], values, reversed, weight }| {
                let [row, column] = [to.parts[a].start + row, from.parts[b].start + column];
                // Loops have no charges, and an attachment charge lies on few elements.
                let polynomials = column..column + values.ncols();
                let vectors = spans
                    .entry(polynomials.clone())
                    .or_insert_with(|| span_of_rows(sources, polynomials.clone()));
                if Range::is_empty(vectors) {
                    return;
                }
                let signed = || {
                    let mut signed = Mat::zeros(sources.nrows(), sources.ncols());
                    add_signed(&mut signed, self.signs(1 - side, reversed[1]), sources);
                    signed
                };
                let sources = match number(reversed[1]) {
                    0 => sources,
                    number => signed_sources[number].get_or_insert_with(signed),
                };
                let sums = match number(reversed[0]) {
                    0 => &mut sums,
                    number => unsigned_sums[number].get_or_insert_with(zeros),
                };
                let out = sums.get_mut(vectors.clone(), row..row + values.nrows());
                add_product(out, weight, sources.get(vectors.clone(), polynomials), values.transpose());
            },
        );
        for (reversed, unsigned) in REVERSALS.into_iter().zip(unsigned_sums) {
            unsigned.iter().for_each(|unsigned| add_signed(&mut sums, self.signs(side, reversed), unsigned));
        }
        let mut out = Mat::zeros(sources.nrows(), to.size());
        for (function, local, weight) in entries(to) {
            add_scaled(out.col_as_slice_mut(function), weight, sums.col_as_slice(local));
        }
        out.transpose().to_owned()
    }
}

/// The weight that a function has on a local polynomial, and that function's place in a section.
#[derive(Clone, Copy)]
struct Share {
    place: usize,
    local: usize,
    weight: f64,
}

/// Adds a piece, whose first row and column are its `corner`, to the lower triangle of a section. The shares are by place.
fn add_between(
    [rows, columns]: [&[Share]; 2],
    [first_row, first_column]: [usize; 2],
    values: MatRef<'_, f64>,
    scale: f64,
    out: &mut Mat<f32>,
) {
    let mut column = Vec::new();
    for shares in columns.chunk_by(|a, b| a.place == b.place) {
        let place = shares[0].place;
        if rows[rows.len() - 1].place < place {
            return;
        }
        column.clear();
        for share in shares.iter().filter(|share| share.local.wrapping_sub(first_column) < values.ncols()) {
            column.resize(values.nrows(), 0.0);
            let values = values.col(share.local - first_column).iter();
            column.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * share.weight * value);
        }
        if column.is_empty() {
            continue;
        }
        let out = out.col_as_slice_mut(place);
        for share in rows.iter().rev().take_while(|share| share.place >= place) {
            if let Some(value) = column.get(share.local.wrapping_sub(first_row)) {
                out[share.place] += (share.weight * value) as f32;
            }
        }
    }
}

impl Integrals for Operator {
    fn sites(&self) -> &[Vec2] {
        &self.sites
    }

    fn apply(&self, kernel: usize, sites: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64> {
        let from = &self.spaces[usize::from(!sites[0].is_transposed)];
        let sources = match x {
            Some(x) => on_locals(from, x),
            None => on_locals(from, Mat::identity(from.size(), from.size()).as_ref()),
        };
        self.apply_to_locals(kernel, sites, &sources)
    }

    fn apply_terms(&self, terms: usize, sites: &[Site], x: MatRef<'_, f64>) -> Vec<Mat<f64>> {
        let sources = on_locals(&self.spaces[usize::from(!sites[0].is_transposed)], x);
        (0..terms).map(|term| self.apply_to_locals(term, sites, &sources)).collect()
    }

    fn sections(&self, kernel: usize, sites: &[Site]) -> Sections<'_> {
        let space = &self.spaces[0];
        let mut of_function = vec![Vec::new(); space.size()];
        for (function, local, weight) in entries(space) {
            let part = space.parts.partition_point(|part| part.start <= local) - 1;
            of_function[function].push((part, local - space.parts[part].start, weight));
        }
        let mut pieces_of = vec![Vec::new(); space.parts.len()];
        self.each(kernel, sites, |piece| pieces_of[piece.parts[0]].push(piece));
        Box::new(move |functions, scale, out| {
            let mut on_part = BTreeMap::<usize, Vec<Share>>::new();
            for (place, &function) in functions.iter().enumerate() {
                for &(part, local, weight) in &of_function[function] {
                    on_part.entry(part).or_default().push(Share { place, local, weight });
                }
            }
            for (&part, rows) in &on_part {
                for &Placed { parts, corner, values, reversed, weight } in &pieces_of[part] {
                    let Some(columns) = on_part.get(&parts[1]) else { continue };
                    let [rows, columns] =
                        [(0, rows), (1, columns)].map(|(side, shares)| match number(reversed[side]) {
                            0 => Cow::from(shares),
                            _ => {
                                let signs = &self.signs(0, reversed[side])[space.parts[parts[side]].start..];
                                shares
                                    .iter()
                                    .map(|share| Share {
                                        weight: share.weight * signs[share.local],
                                        ..*share
                                    })
                                    .collect()
                            }
                        });
                    add_between([&rows, &columns], corner, values, weight * scale, out);
                }
            }
        })
    }
}

/// ∫ fₘ·fₙ dA. Gauss's rule of n nodes stops the logarithm on a crowded side at 1 − t = 2 exp(−2 Σ 1/i); a node on the
/// side takes it on to the stopping distance.
pub(in crate::basis) fn gram(space: &Arc<Space>, stopping_distance: f64) -> Operator {
    let block = |element: usize| {
        let orders = space.orders[element];
        let quad = &space.mesh.quads[element];
        let share = space.mesh.share(element);
        let [along, across] = [0, 1].map(|axis| {
            let mut rule = gauss(orders.0[axis] + 3);
            let crowding = quad.crowding[axis];
            let reached = 2.0 * (-2.0 * (1..=rule.len()).map(|i| 1.0 / i as f64).sum::<f64>()).exp();
            for end in [-1.0, 1.0].into_iter().filter(|end| crowding.0[usize::from(*end > 0.0)]) {
                let wanted = crowding.near(end, stopping_distance / quad.halves()[axis]).im.max(1e-9);
                rule.extend((wanted < reached).then(|| (end * (1.0 - 1e-6), 1e-6 * (reached / wanted).ln())));
            }
            rule
        });
        let first = orders.count(Local::Charge);
        let mut values = Mat::zeros(orders.total() - first, 2 * along.len() * across.len());
        for (node, (t, s)) in along.iter().flat_map(|t| across.iter().map(move |s| (t, s))).enumerate() {
            let [_, u, v] = quad.mapped(t.0, s.0);
            let weight =
                (share * t.1 * s.1 / u.perp(&v).abs().max(1e-6 * u.norm() * v.norm()).max(1e-300)).sqrt();
            for (n, current) in space.currents(element, t.0, s.0)[first..].iter().enumerate() {
                (values[(n, 2 * node)], values[(n, 2 * node + 1)]) = (current.x * weight, current.y * weight);
            }
        }
        vec![vec![Piece { row: first, column: first, values: product(values.as_ref(), values.transpose()) }]]
    };
    let links: Vec<Link> = space
        .mesh
        .holders()
        .enumerate()
        .map(|(block, element)| Link { elements: [element; 2], site: (0, 0), block, turn: Turn::NONE })
        .collect();
    Operator::new([space, space], true, space.mesh.holders().map(block).collect(), &links)
}
