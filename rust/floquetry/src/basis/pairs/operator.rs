//! The integrals between two meshes, held element by element. Kernels have a short range, so most pairs of elements are
//! left out, and pairs that are congruent share one block. That finds a drawing's mirror planes, rotations and repeats.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use faer::{Mat, MatRef};

use super::curved::{self, Expansion};
use super::separable::{self, Interval, Table};
use super::{Acts, Gaussians, Integrals, Site};
use crate::basis::polygon::{Crowding, Local, Orders, Part, PolygonBasis, Quad, Space};
use crate::error::check_memory;
use crate::lattice::Order;
use crate::math::graded::gauss;
use crate::math::linalg::{add_product, product};
use crate::math::{Vec2, turned};
use crate::{Monitor, Result, parallel};

/// A part of a matrix between two elements' local polynomials.
#[derive(Clone)]
pub(super) struct Piece {
    pub row: usize,
    pub column: usize,
    pub values: Mat<f64>,
}

/// The pieces of each kernel.
pub(super) type Block = Vec<Vec<Piece>>;

/// Two elements, the second moved by a lattice vector; their block, and whether it is held transposed.
type Link = ([usize; 2], Order, usize, bool);

pub(in crate::basis) struct Operator {
    spaces: [Arc<Space>; 2],
    blocks: Vec<Block>,
    sites: Vec<Vec2>,
    /// For each site: the two parts, the block, and whether it is held transposed.
    uses: Vec<Vec<([usize; 2], usize, bool)>>,
}

impl Operator {
    /// Within one mesh, `links` has only one of each pair and its reverse.
    fn new(spaces: [&Arc<Space>; 2], is_own: bool, blocks: Vec<Block>, links: &[Link]) -> Self {
        let lattice = spaces[0].mesh.lattice;
        let copies = spaces.map(|space| {
            let mut copies = vec![Vec::new(); space.orders.len()];
            for (index, part) in space.parts.iter().enumerate() {
                copies[part.element].push((index, lattice.nearest_site(part.shift)));
            }
            copies
        });
        let mut uses = std::collections::BTreeMap::<Order, Vec<_>>::new();
        for &([a, b], (m, n), block, transposed) in links {
            let reverse = (is_own && (a, (m, n)) != (b, (0, 0))).then_some(([b, a], (-m, -n), !transposed));
            for ([a, b], (m, n), transposed) in [([a, b], (m, n), transposed)].into_iter().chain(reverse) {
                for (&(first, from), &(second, to)) in
                    copies[0][a].iter().flat_map(|a| copies[1][b].iter().map(move |b| (a, b)))
                {
                    let site = (m + from.0 - to.0, n + from.1 - to.1);
                    if !is_own || site >= (0, 0) {
                        uses.entry(site).or_default().push(([first, second], block, transposed));
                    }
                }
            }
        }
        let sites = uses.keys().map(|&site| lattice.site(site)).collect();
        Self { spaces: spaces.map(Arc::clone), blocks, sites, uses: uses.into_values().collect() }
    }

    /// Calls `visit` with each piece of a kernel at these sites: the two parts, its first row and column, its values.
    fn each(
        &self,
        kernel: usize,
        sites: &[Site],
        mut visit: impl FnMut([&Part; 2], [usize; 2], MatRef<'_, f64>),
    ) {
        for &(site, reversed) in sites {
            for &([a, b], block, transposed) in &self.uses[site] {
                let (a, b) = (&self.spaces[0].parts[a], &self.spaces[1].parts[b]);
                for Piece { row, column, values } in &self.blocks[block][kernel] {
                    let parts = if reversed { [b, a] } else { [a, b] };
                    match reversed != transposed {
                        true => visit(parts, [*column, *row], values.transpose()),
                        false => visit(parts, [*row, *column], values.as_ref()),
                    }
                }
            }
        }
    }
}

fn add_scaled(out: &mut [f64], weight: f64, values: &[f64]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out += weight * value);
}

impl Integrals for Operator {
    fn sites(&self) -> &[Vec2] {
        &self.sites
    }

    fn apply(&self, kernel: usize, sites: &[Site], x: Option<MatRef<'_, f64>>) -> Mat<f64> {
        let [to, from] = if sites[0].1 { [1, 0] } else { [0, 1] }.map(|side| &self.spaces[side]);
        // Vectors are rows here, so that each local polynomial has a contiguous column.
        let x = x.map_or_else(|| Mat::identity(from.size(), from.size()), |x| x.transpose().to_owned());
        let (mut sources, mut sums) =
            (Mat::zeros(x.nrows(), from.local_size()), Mat::zeros(x.nrows(), to.local_size()));
        for (part, &(function, local, weight)) in
            from.parts.iter().flat_map(|part| part.entries.iter().map(move |e| (part, e)))
        {
            add_scaled(sources.col_as_slice_mut(part.start + local), weight, x.col_as_slice(function));
        }
        self.each(kernel, sites, |[a, b], [row, column], values| {
            let source = sources.subcols(b.start + column, values.ncols());
            add_product(sums.subcols_mut(a.start + row, values.nrows()), 1.0, source, values.transpose());
        });
        let mut out = Mat::zeros(x.nrows(), to.size());
        for (part, &(function, local, weight)) in
            to.parts.iter().flat_map(|part| part.entries.iter().map(move |e| (part, e)))
        {
            add_scaled(out.col_as_slice_mut(function), weight, sums.col_as_slice(part.start + local));
        }
        out.transpose().to_owned()
    }

    fn add_section(
        &self,
        kernel: usize,
        sites: &[Site],
        range: Range<usize>,
        scale: f64,
        out: &mut Mat<f32>,
    ) {
        let within = |part: &'_ Part| {
            let [start, end] =
                [range.start, range.end].map(|end| part.entries.partition_point(|entry| entry.0 < end));
            start..end
        };
        let mut column = Vec::new();
        self.each(kernel, sites, |[a, b], [first_row, first_column], values| {
            let rows = &a.entries[within(a)];
            for entries in b.entries[within(b)].chunk_by(|a, b| a.0 == b.0) {
                column.clear();
                for &(_, local, weight) in
                    entries.iter().filter(|e| e.1.wrapping_sub(first_column) < values.ncols())
                {
                    column.resize(values.nrows(), 0.0);
                    let values = values.col(local - first_column).iter();
                    column.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * weight * value);
                }
                if column.is_empty() {
                    continue;
                }
                // Only the lower triangle is needed.
                let out = out.col_as_slice_mut(entries[0].0 - range.start);
                for &(function, local, weight) in rows.iter().rev().take_while(|row| row.0 >= entries[0].0) {
                    if let Some(value) = column.get(local.wrapping_sub(first_row)) {
                        out[function - range.start] += (weight * value) as f32;
                    }
                }
            }
        });
    }

    fn bytes(&self) -> f64 {
        let entries =
            self.blocks.iter().flatten().flatten().map(|piece| piece.values.nrows() * piece.values.ncols());
        (8 * entries.sum::<usize>() + 32 * self.uses.iter().map(Vec::len).sum::<usize>()) as f64
    }
}

/// How a block is found.
enum Job {
    /// From the tables along x and y.
    Separable([usize; 2], [Orders; 2]),
    /// By quadrature, with the second element moved; in the first mesh unless there are two.
    Curved([usize; 2], Vec2),
    /// From another block, by reversing coordinates of its elements; and whether it is also mirrored.
    Image(usize, [Orders; 2], [[bool; 2]; 2], bool),
}

/// An element as seen from another, in whole units: its corners and the middles of its sides, its crowding and orders.
type Outline = ([[i64; 2]; 9], [Crowding; 2], Orders);

/// What congruent pairs of elements have in common; and the reversed coordinates and the mirror that give this form.
fn canonical(
    grids: [&[Vec2; 9]; 2],
    elements: [(&Quad, Orders); 2],
    unit: f64,
) -> ([Outline; 2], [[bool; 2]; 2], bool) {
    const REVERSALS: [[bool; 2]; 4] = [[false, false], [true, false], [false, true], [true, true]];
    let point = |side: usize, [x, y]: [bool; 2], n: usize| {
        grids[side][(if x { 2 - n % 3 } else { n % 3 }) + 3 * (if y { 2 - n / 3 } else { n / 3 })]
    };
    let form = |own: [bool; 2]| {
        let axis = (point(0, own, 5) - point(0, own, 3)).normalize();
        let mirrored = own[0] != own[1];
        let outline = |side: usize, reversed: [bool; 2]| {
            let place = |n: usize| {
                let p = (point(side, reversed, n) - grids[0][4]) / unit;
                [axis.dot(&p), if mirrored { -axis.perp(&p) } else { axis.perp(&p) }]
                    .map(|x| x.round() as i64)
            };
            let ends = |i: usize| elements[side].0.crowding[i].0;
            let crowding =
                [0, 1].map(|i| Crowding(if reversed[i] { [ends(i)[1], ends(i)[0]] } else { ends(i) }));
            ((std::array::from_fn(place), crowding, elements[side].1), reversed)
        };
        let second =
            REVERSALS.map(|reversed| outline(1, reversed)).into_iter().min().expect("there are four");
        ([outline(0, own).0, second.0], [own, second.1], mirrored)
    };
    REVERSALS.map(form).into_iter().min().expect("there are four")
}

/// The sign that each local polynomial takes when coordinates are reversed.
fn signs(orders: Orders, reversed: [bool; 2]) -> Vec<f64> {
    let sign = |(set, degrees): (Local, [usize; 2])| {
        let odd = (0..2)
            .filter(|&axis| reversed[axis] && (degrees[axis] % 2 == 1) != (set == Local::Current(axis)));
        if odd.count() == 1 { -1.0 } else { 1.0 }
    };
    orders.all().map(sign).collect()
}

/// The blocks that a pair of meshes needs, each listed once.
struct Planner<'a> {
    spaces: [&'a Space; 2],
    /// Each element's frame, and its corners and middles.
    forms: [Vec<(Option<Vec2>, [Vec2; 9])>; 2],
    is_own: bool,
    unit: f64,
    jobs: Vec<Job>,
    tables: Vec<([Interval; 2], f64)>,
    known_tables: HashMap<([(i64, Crowding, usize); 2], i64), usize>,
    known_products: HashMap<[usize; 2], usize>,
    known_pairs: HashMap<[Outline; 2], (usize, [[bool; 2]; 2], bool)>,
    known_images: HashMap<(usize, [[bool; 2]; 2], bool), usize>,
}

impl Planner<'_> {
    /// The job for two elements, the second moved by `shift`, and whether its block is the transpose.
    fn plan(&mut self, [a, b]: [usize; 2], shift: Vec2) -> (usize, bool) {
        let (forms, unit, jobs) = ([self.forms[0][a], self.forms[1][b]], self.unit, &mut self.jobs);
        let elements =
            [(0, a), (1, b)].map(|(side, i)| (&self.spaces[side].mesh.quads[i], self.spaces[side].orders[i]));
        let mut add = |job: Job| {
            jobs.push(job);
            jobs.len() - 1
        };
        let whole = |x: f64| (x / unit).round() as i64;
        if let (Some(frame), Some(other)) = (forms[0].0, forms[1].0)
            && (frame - other).norm() < 1e-9
        {
            let tables = [0, 1].map(|axis| {
                let offset = [frame, turned(frame)][axis].dot(&(forms[1].1[4] + shift - forms[0].1[4]));
                let intervals = elements.map(|(quad, orders)| Interval {
                    half: 0.5 * quad.sides[axis].chord().norm(),
                    crowding: quad.crowding[axis],
                    order: orders.0[axis],
                });
                let key = (intervals.map(|i| (whole(i.half), i.crowding, i.order)), whole(offset));
                *self.known_tables.entry(key).or_insert_with(|| {
                    self.tables.push((intervals, offset));
                    self.tables.len() - 1
                })
            });
            let job = Job::Separable(tables, elements.map(|element| element.1));
            return (*self.known_products.entry(tables).or_insert_with(|| add(job)), false);
        }
        let grids = [forms[0].1, forms[1].1.map(|p| p + shift)];
        let order = |[i, j]: [usize; 2]| {
            // The smaller element takes the outer integral.
            let size = whole(elements[i].0.halves().iter().sum());
            (size, canonical([&grids[i], &grids[j]], [elements[i], elements[j]], unit), i == 1)
        };
        let (_, (key, reversed, mirrored), swapped) =
            if self.is_own { order([0, 1]).min(order([1, 0])) } else { order([0, 1]) };
        let job = if swapped { Job::Curved([b, a], -shift) } else { Job::Curved([a, b], shift) };
        let (first, its, its_mirror) =
            *self.known_pairs.entry(key).or_insert_with(|| (add(job), reversed, mirrored));
        let (reversed, mirrored) =
            ([0, 1].map(|i| [0, 1].map(|j| its[i][j] != reversed[i][j])), mirrored != its_mirror);
        if reversed == [[false; 2]; 2] {
            return (first, swapped);
        }
        let job = Job::Image(first, key.map(|outline| outline.2), reversed, mirrored);
        (*self.known_images.entry((first, reversed, mirrored)).or_insert_with(|| add(job)), swapped)
    }
}

pub(super) fn couple(
    first: &PolygonBasis,
    second: &PolygonBasis,
    offset: Option<Vec2>,
    kernels: &Gaussians,
    memory: f64,
    monitor: &Monitor,
) -> Result<Operator> {
    let (spaces, is_own, offset) =
        ([&*first.space, &*second.space], offset.is_none(), offset.unwrap_or_default());
    let lattice = spaces[0].mesh.lattice;
    let all = || spaces.iter().flat_map(|space| &space.mesh.quads);
    let finest = all().flat_map(Quad::halves).fold(f64::MAX, f64::min);
    let form = |quad: &Quad| {
        (quad.frame(), std::array::from_fn(|n| quad.at((n % 3) as f64 - 1.0, (n / 3) as f64 - 1.0)[0]))
    };
    let forms = spaces.map(|space| space.mesh.quads.iter().map(form).collect());
    let (jobs, tables, known_tables, known_products, known_pairs, known_images) = Default::default();
    let unit = (1e-7 * finest).max(1e-13 * lattice.area().sqrt());
    let mut planner = Planner {
        spaces,
        forms,
        is_own,
        unit,
        jobs,
        tables,
        known_tables,
        known_products,
        known_pairs,
        known_images,
    };

    let bounds = spaces.map(|space| space.mesh.quads.iter().map(Quad::bounds).collect::<Vec<_>>());
    let (mut links, mut bytes) = (Vec::<Link>::new(), 0.0);
    for (a, own) in bounds[0].iter().enumerate() {
        monitor.check()?;
        for (b, other) in
            bounds[1].iter().map(|other| other.moved(offset)).enumerate().skip(if is_own { a } else { 0 })
        {
            let reach = kernels.range + 0.5 * (own.size().norm() + other.size().norm());
            for site in lattice.sites_within(other.center() - own.center(), reach) {
                let (shift, known) = (lattice.site(site), planner.jobs.len());
                if own.gap(&other.moved(shift)) < kernels.range && (!is_own || a != b || site >= (0, 0)) {
                    let (job, transposed) = planner.plan([a, b], offset + shift);
                    links.push(([a, b], site, job, transposed));
                    let entries =
                        spaces[0].orders[a].total() * spaces[1].orders[b].total() * kernels.kernels.len();
                    bytes += 64.0 + 2.0 * (entries * (planner.jobs.len() - known)) as f64;
                }
            }
        }
        check_memory(bytes, memory, || "the integrals between the sheets' elements".into())?;
    }

    let tables = parallel::map(&planner.tables, |(intervals, offset)| {
        monitor.check().map(|()| Table::new(*intervals, *offset, finest, kernels))
    })?;
    let weights: Vec<_> = (0..kernels.kernels.len()).map(|kernel| kernels.spatial(kernel)).collect();
    let curved = (!planner.known_pairs.is_empty()).then(|| {
        let expand =
            |space: &Space| (0..space.orders.len()).map(|i| Expansion::new(space, i)).collect::<Vec<_>>();
        (curved::Table::new(kernels), expand(spaces[0]), (!is_own).then(|| expand(spaces[1])))
    });
    let mut blocks = monitor.map(&planner.jobs, |job| {
        Ok(match (job, &curved) {
            (Job::Separable(own, orders), _) => {
                separable::block(own.map(|i| &tables[i]), *orders, kernels, &weights)
            }
            (Job::Curved([a, b], shift), Some((table, own, others))) => {
                let moved = spaces[1].mesh.quads[*b].moved(*shift);
                let pair =
                    [(&spaces[0].mesh.quads[*a], &own[*a]), (&moved, &others.as_ref().unwrap_or(own)[*b])];
                curved::block(pair, table, kernels)
            }
            _ => Block::new(),
        })
    })?;
    for (index, job) in planner.jobs.iter().enumerate() {
        let Job::Image(source, orders, reversed, mirrored) = *job else { continue };
        // A curl changes its sign in a mirror.
        let ([rows, columns], sign) = (
            [0, 1].map(|i| signs(orders[i], reversed[i])),
            if mirrored && kernels.is_mixed() { -1.0 } else { 1.0 },
        );
        blocks[index] = blocks[source].clone();
        for Piece { row, column, values } in blocks[index].iter_mut().flatten() {
            for (j, own) in columns[*column..][..values.ncols()].iter().enumerate() {
                values
                    .col_as_slice_mut(j)
                    .iter_mut()
                    .zip(&rows[*row..])
                    .for_each(|(value, s)| *value *= sign * own * s);
            }
        }
    }
    let mut known = HashMap::new();
    for ([a, _], _, block, _) in
        links.iter_mut().filter(|([a, b], site, ..)| is_own && (a, *site) == (b, (0, 0)))
    {
        *block = *known.entry((*block, first.admitted[*a].map(f64::to_bits))).or_insert_with(|| {
            blocks.push(own_block(&blocks[*block], spaces[0].orders[*a], first.admitted[*a], kernels));
            blocks.len() - 1
        });
    }
    Ok(Operator::new([&first.space, &second.space], is_own, blocks, &links))
}

/// An element's block with itself, made exactly symmetric. A polynomial that is only partly admitted is made stiffer.
fn own_block(block: &Block, orders: Orders, admitted: [f64; 2], kernels: &Gaussians) -> Block {
    let stiffness = |(set, degrees): (Local, [usize; 2])| {
        let highest = (0..2).filter(|&axis| degrees[axis] + 1 == orders.shape(set)[axis]);
        1.0 + highest.map(|axis| admitted[axis].recip() - 1.0).sum::<f64>()
    };
    let (stiffness, mut block): (Vec<f64>, _) = (orders.all().map(stiffness).collect(), block.clone());
    debug_assert!(kernels.kernels.iter().all(|kernel| matches!(kernel.0, Acts::Charges | Acts::Currents)));
    for Piece { row, values, .. } in block.iter_mut().flatten() {
        let entry = |i: usize, j: usize| {
            0.5 * (values[(i, j)] + values[(j, i)]) * if i == j { stiffness[*row + i] } else { 1.0 }
        };
        *values = Mat::from_fn(values.nrows(), values.ncols(), entry);
    }
    block
}

/// ∫ fₘ·fₙ dA. Gauss's rule of n nodes stops the logarithm on a crowded side at 1 − t = 2 exp(−2 Σ 1/i); a node on the
/// side takes it on to the stopping distance.
pub(in crate::basis) fn gram(space: &Arc<Space>, stopping_distance: f64) -> Operator {
    let block = |(element, quad): (usize, &Quad)| {
        let orders = space.orders[element];
        let [along, across] = [0, 1].map(|axis| {
            let (mut rule, crowding) = (gauss(orders.0[axis] + 3), quad.crowding[axis]);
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
            let weight = (t.1 * s.1 / u.perp(&v).abs().max(1e-6 * u.norm() * v.norm()).max(1e-300)).sqrt();
            for (n, current) in space.currents(element, t.0, s.0)[first..].iter().enumerate() {
                (values[(n, 2 * node)], values[(n, 2 * node + 1)]) = (current.x * weight, current.y * weight);
            }
        }
        vec![vec![Piece { row: first, column: first, values: product(values.as_ref(), values.transpose()) }]]
    };
    let links: Vec<Link> = (0..space.orders.len()).map(|i| ([i, i], (0, 0), i, false)).collect();
    Operator::new([space, space], true, space.mesh.quads.iter().enumerate().map(block).collect(), &links)
}
