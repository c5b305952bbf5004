//! The integrals between any two elements, by quadrature.
//!
//! Gauss's rule runs over the first element. At each of its nodes the second is integrated row by row, with rules that
//! are graded towards the nearest point, against products of Legendre polynomials. Charges are such products, and
//! currents are sums of them.

use faer::{Mat, MatMut, MatRef};

use super::operator::{Block, Piece};
use super::separable::gaussians;
use super::{Acts, Gaussians};
use crate::basis::polygon::{Local, Orders, Quad, Space};
use crate::math::graded::{Integrand, Rule, gauss};
use crate::math::linalg::{add_product, product};
use crate::math::quadrature::legendre;
use crate::math::{C64, Vec2, vectorised};

/// Kernels are evaluated four at a time.
type Lanes = [f64; 4];

/// The table has 2^this cubics in each octave of R², which is good to 1e-7.
const BITS: u32 = 4;
const SHIFT: u32 = 52 - BITS;

/// The kernels as piecewise cubics in R², found by the leading bits of R². A kernel with a curl takes two lanes of
/// G′(R)/R, which are multiplied by the two components of the step.
pub(super) struct Table {
    first: u64,
    /// R² is kept within this range.
    limits: [f64; 2],
    groups: usize,
    mixed: bool,
    cubics: Vec<[Lanes; 4]>,
}

impl Table {
    pub fn new(kernels: &Gaussians) -> Self {
        let (mixed, count) = (kernels.is_mixed(), kernels.count);
        let limits = [1e-3 * kernels.variance(count - 1), 160.0 * kernels.variance(0)];
        let [first, last] = limits.map(|limit| limit.to_bits() >> SHIFT);
        let lanes = kernels.kernels.len() * if mixed { 2 } else { 1 };
        let spatial: Vec<_> = (0..kernels.kernels.len()).map(|kernel| kernels.spatial(kernel)).collect();
        let weights = Mat::from_fn(count, lanes.next_multiple_of(4), |g, lane| match mixed {
            _ if lane >= lanes => 0.0,
            true => -0.5 * spatial[lane / 2][g] / kernels.variance(g),
            false => spatial[lane][g],
        });
        let thirds = |bin: u64| {
            let [start, end] = [bin, bin + 1].map(|bin| f64::from_bits(bin << SHIFT));
            [0.0, 1.0, 2.0].map(|third| (start + (end - start) * third / 3.0).sqrt())
        };
        let distances: Vec<f64> = (first..=last + 1).flat_map(thirds).collect();
        let values = product(gaussians(&distances, kernels.widest, count).as_ref(), weights.as_ref());
        let (groups, mut cubics) = (lanes.div_ceil(4), Vec::new());
        for (bin, group) in
            (0..=(last - first) as usize).flat_map(|bin| (0..groups).map(move |group| (bin, group)))
        {
            let cubic = |lane: usize| {
                let [a, b, c, d] = [0, 1, 2, 3].map(|third| values[(3 * bin + third, 4 * group + lane)]);
                [
                    a,
                    d - 5.5 * a + 9.0 * b - 4.5 * c,
                    9.0 * a - 22.5 * b + 18.0 * c - 4.5 * d,
                    4.5 * (d - a) + 13.5 * (b - c),
                ]
            };
            let lanes = [0, 1, 2, 3].map(cubic);
            cubics.push([0, 1, 2, 3].map(|power| lanes.map(|cubic| cubic[power])));
        }
        Self { first, limits, groups, mixed, cubics }
    }

    #[inline(always)]
    fn at(&self, step: Vec2, group: usize) -> Lanes {
        let bits = step.norm_squared().max(self.limits[0]).min(self.limits[1]).to_bits();
        let u = f64::from_bits((bits << (64 - SHIFT) >> 12) | 1f64.to_bits()) - 1.0;
        let [a, b, c, d] = &self.cubics[((bits >> SHIFT) - self.first) as usize * self.groups + group];
        let factors = if self.mixed { [step.x, step.y, step.x, step.y] } else { [1.0; 4] };
        std::array::from_fn(|i| (a[i] + u * (b[i] + u * (c[i] + u * d[i]))) * factors[i])
    }
}

/// An element's currents as sums of products of Legendre polynomials.
pub(super) struct Expansion {
    orders: Orders,
    /// The numbers of polynomials along t and s. They hold a straight-sided element exactly.
    sizes: [usize; 2],
    /// For x and y: a row for each product, a column for each local current.
    currents: [Mat<f64>; 2],
}

impl Expansion {
    pub fn new(space: &Space, element: usize) -> Self {
        let (orders, quad) = (space.orders[element], &space.mesh.quads[element]);
        let bends = |axis: usize| !(quad.sides[axis].is_straight() && quad.sides[axis + 2].is_straight());
        let sizes = [0, 1].map(|axis| orders.0[axis] + 3 + usize::from(bends(axis)));
        let ([along, across], first) = (sizes.map(|size| gauss(size + 1)), orders.count(Local::Charge));
        let nodes: Vec<_> = across.iter().flat_map(|s| along.iter().map(move |t| (t, s))).collect();
        let values: Vec<_> = nodes.iter().map(|(t, s)| space.currents(element, t.0, s.0)).collect();
        let [p, q] = [(&along, 0), (&across, 1)].map(|(rule, axis)| polynomials(rule, sizes[axis]));
        let analysis = Mat::from_fn(sizes[0] * sizes[1], nodes.len(), |n, node| {
            let (i, j) = (n % sizes[0], n / sizes[0]);
            (i as f64 + 0.5) * (j as f64 + 0.5) * p[(node % along.len(), i)] * q[(node / along.len(), j)]
        });
        let currents = [0, 1].map(|axis| {
            let values =
                Mat::from_fn(nodes.len(), orders.total() - first, |node, n| values[node][first + n][axis]);
            product(analysis.as_ref(), values.as_ref())
        });
        Self { orders, sizes, currents }
    }

    /// The place of each charge among the products.
    fn charges(&self) -> Vec<usize> {
        (0..self.orders.0[1])
            .flat_map(|j| (0..self.orders.0[0]).map(move |i| i + j * self.sizes[0]))
            .collect()
    }
}

/// The weight times each Pₙ: a row for each node.
fn polynomials(rule: &Rule, count: usize) -> Mat<f64> {
    let mut out = Mat::zeros(rule.len(), count);
    for (row, &(t, weight)) in out.row_iter_mut().zip(rule) {
        row.iter_mut().zip(legendre(t)).for_each(|(value, p)| *value = weight * p);
    }
    out
}

/// The rules on the first element, which must follow the corners and sides of the second.
fn outer_rules([a, b]: [&Quad; 2], degrees: [usize; 2], kernels: &Gaussians) -> [Rule; 2] {
    // Where two elements touch, the potential changes over their width, or over a film's thickness.
    let width = a.halves().into_iter().chain(b.halves()).fold(kernels.film, f64::min);
    let (least, mut points) = ((0.5 * width).max(kernels.depth), [Vec::new(), Vec::new()]);
    for side in b.sides.iter().filter(|side| side.chord() != Vec2::zeros()) {
        for share in (0..8).map(|i| f64::from(i) / 8.0) {
            let (place, distance) = a.nearest(side.at(share));
            let [_, along, across] = a.at(place[0], place[1]);
            for (axis, slope) in [along, across].into_iter().enumerate() {
                // A side is no singularity along its own direction.
                let rate =
                    if share == 0.0 { a.halves()[axis] } else { slope.perp(&side.tangent(share)).abs() };
                let distance =
                    (distance.hypot(least) / rate.max(1e-300)).min(2.0 * kernels.widest / a.halves()[axis]);
                points[axis].push(a.crowding[axis].near(place[axis], distance));
            }
        }
    }
    // These singularities are weak, since the inner integral has smoothed them.
    let (digits, depth) = (kernels.digits - 0.5, (0.7 * kernels.digits) as usize);
    [0, 1].map(|axis| Integrand { degree: degrees[axis], digits }.panels(&points[axis], depth))
}

/// The inner integral, with its working memory. Rows run along the element's longer direction.
struct Source<'a> {
    quad: Quad,
    sizes: [usize; 2],
    transposed: bool,
    table: &'a Table,
    kernels: &'a Gaussians,
    /// The rules for every point, if the first element is far away.
    distant: bool,
    rules: [Rule; 2],
    steps: Vec<Vec2>,
    polynomials: Vec<Lanes>,
    values: Vec<Lanes>,
    row: Vec<Lanes>,
}

impl Source<'_> {
    /// Chooses the rule along an axis, for a point `distance` from the place `x`, where r moves at this `speed`.
    fn choose(&mut self, axis: usize, x: f64, distance: f64, speed: f64) {
        let Gaussians { digits, depth, widest, .. } = *self.kernels;
        let distance = (distance * distance + depth * depth).sqrt().min(2.0 * widest);
        let point = self.quad.crowding[axis].near(x, distance / speed.max(1e-300));
        // Across the rows the singularity is a logarithm, which needs no finer grading than this.
        let least = if axis == 1 && !self.table.mixed { (2.0 - 2.0 * digits).exp() } else { 1e-9 };
        let integrand = Integrand { degree: self.sizes[axis] - 1, digits };
        integrand.around(C64::new(point.re, point.im.max(least)), &mut self.rules[axis]);
    }

    /// Adds ∫∫ G Pᵢ Pⱼ dt ds for a point to `out`, which is [product][group].
    #[inline(always)]
    fn integrate(&mut self, point: Vec2, out: &mut [Lanes]) {
        let (mut x, groups, quartets) = (0.0, self.table.groups, self.sizes[0].div_ceil(4));
        if !self.distant {
            let (place, distance) = self.quad.nearest(point);
            let speed = self.quad.at(place[0], place[1])[2].norm().max(0.5 * self.quad.halves()[1]);
            self.choose(1, place[1], distance, speed);
            x = place[0];
        }
        for index in 0..self.rules[1].len() {
            let (s, row_weight) = self.rules[1][index];
            let curve = self.quad.row(self.quad.crowding[1].at(s));
            if !self.distant {
                let own = curve.nearest(point, x);
                let (at, slope) = curve.at(own);
                self.choose(0, own, (at - point).norm(), slope.norm());
            }
            let (rule, crowding) = (&self.rules[0], self.quad.crowding[0]);
            self.steps.clear();
            self.steps.extend(rule.iter().map(|node| curve.at(crowding.at(node.0)).0 - point));
            if !self.distant || self.polynomials.is_empty() {
                weighted_legendre(rule, quartets, &mut self.polynomials);
            }
            self.row.resize(4 * quartets * groups, [0.0; 4]);
            for group in 0..groups {
                self.values.clear();
                for step in &self.steps {
                    self.values.push(self.table.at(*step, group));
                }
                for (quartet, polynomials) in self.polynomials.chunks(rule.len()).enumerate() {
                    let mut sums = [[0.0; 4]; 4];
                    for (value, p) in self.values.iter().zip(polynomials) {
                        sums = std::array::from_fn(|i| {
                            std::array::from_fn(|lane| sums[i][lane] + p[i] * value[lane])
                        });
                    }
                    (0..4).for_each(|i| self.row[(4 * quartet + i) * groups + group] = sums[i]);
                }
            }
            for (sums, q) in out.chunks_mut(self.sizes[0] * groups).zip(legendre(s)) {
                let pairs = sums.as_flattened_mut().iter_mut().zip(self.row.as_flattened());
                pairs.for_each(|(sum, value)| *sum += row_weight * q * value);
            }
        }
    }
}

/// The weight times P₄ₙ to P₄ₙ₊₃ at each node, as [n][node].
#[inline(always)]
fn weighted_legendre(rule: &Rule, quartets: usize, out: &mut Vec<Lanes>) {
    out.clear();
    for quartet in 0..quartets {
        let n = [0.0, 1.0, 2.0, 3.0].map(|i| (4 * quartet) as f64 + i);
        let (rise, fall) = (n.map(|n| (2.0 * n - 1.0) / n.max(1.0)), n.map(|n| (n - 1.0) / n.max(1.0)));
        for (node, &(t, weight)) in rule.iter().enumerate() {
            let [_, _, older, old] =
                if quartet == 0 { [0.0, 0.0, weight, 0.0] } else { out[(quartet - 1) * rule.len() + node] };
            let a = rise[0] * t * old - fall[0] * older;
            let b = rise[1] * t * a - fall[1] * old;
            let c = rise[2] * t * b - fall[2] * a;
            out.push([a, b, c, rise[3] * t * c - fall[3] * b]);
        }
    }
}

/// The block between two elements, each in its place.
pub(super) fn block(
    [(a, first), (b, second)]: [(&Quad, &Expansion); 2],
    table: &Table,
    kernels: &Gaussians,
) -> Block {
    let transposed = b.halves()[1] > b.halves()[0];
    let sizes = if transposed { [second.sizes[1], second.sizes[0]] } else { second.sizes };
    let (quad, gap) = (if transposed { b.transposed() } else { b.clone() }, a.bounds().gap(&b.bounds()));
    let distant = gap.hypot(kernels.depth) > 1.5 * quad.halves()[0];
    let (rules, steps, polynomials_, values, row) = Default::default();
    let mut source = Source {
        quad,
        sizes,
        transposed,
        table,
        kernels,
        distant,
        rules,
        steps,
        polynomials: polynomials_,
        values,
        row,
    };
    for axis in (0..2).filter(|_| distant) {
        source.choose(axis, 0.0, gap, source.quad.halves()[axis]);
    }
    // Close by, the potential has the degree of its source.
    let degrees = first
        .sizes
        .map(|size| if gap > 0.2 * b.halves()[0].min(b.halves()[1]) { size } else { 2 * size - 3 });
    let [along, across] = outer_rules([a, b], degrees, kernels);
    let [p, q] = [(&along, 0), (&across, 1)].map(|(rule, axis)| polynomials(rule, first.sizes[axis]));

    // Sums over t for each s, then over s. A column holds [product of the second][lane].
    let (lanes, length) = (4 * table.groups, 4 * table.groups * sizes[0] * sizes[1]);
    let (mut potentials, mut rows) =
        (Mat::zeros(length, along.len()), Mat::zeros(length * first.sizes[0], across.len()));
    for (index, &(s, _)) in across.iter().enumerate() {
        potentials.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                for (node, &(t, _)) in along.iter().enumerate() {
                    source.integrate(a.mapped(t, s)[0], potentials.col_as_slice_mut(node).as_chunks_mut().0);
                }
            },
        );
        let out = MatMut::from_column_major_slice_mut(rows.col_as_slice_mut(index), length, first.sizes[0]);
        add_product(out, 1.0, potentials.as_ref(), p.as_ref());
    }
    let sums = product(rows.as_ref(), q.as_ref());
    let places: Vec<usize> = (0..sizes[0] * sizes[1])
        .map(|n| if source.transposed { n / sizes[1] + sizes[0] * (n % sizes[1]) } else { n })
        .collect();
    let moments = |lane: usize| {
        let mut out = Mat::zeros(first.sizes[0] * first.sizes[1], places.len());
        for (column, place) in places.iter().enumerate() {
            for (j, values) in out.col_as_slice_mut(column).chunks_mut(first.sizes[0]).enumerate() {
                let sums = sums.col_as_slice(j)[lane + lanes * place..].iter().step_by(length);
                values.iter_mut().zip(sums).for_each(|(value, sum)| *value = *sum);
            }
        }
        out
    };
    (0..kernels.kernels.len()).map(|kernel| vec![piece([first, second], kernels, kernel, &moments)]).collect()
}

/// One kernel's matrix, from the `moments` of each lane between products of Legendre polynomials.
fn piece(
    [a, b]: [&Expansion; 2],
    kernels: &Gaussians,
    kernel: usize,
    moments: &dyn Fn(usize) -> Mat<f64>,
) -> Piece {
    let (rows, columns) = (a.charges(), b.charges());
    let pick =
        |of: MatRef<'_, f64>, rows: &[usize]| Mat::from_fn(rows.len(), of.ncols(), |i, j| of[(rows[i], j)]);
    // By parts, G times a curl is f × ∇G.
    let curl = |[dx, dy]: [Mat<f64>; 2], [x, y]: &[Mat<f64>; 2]| {
        product(dy.as_ref(), x.as_ref()) - product(dx.as_ref(), y.as_ref())
    };
    let (row, column, values) = match kernels.kernels[kernel].0 {
        Acts::Charges => {
            let all = moments(kernel);
            (0, 0, Mat::from_fn(rows.len(), columns.len(), |i, j| all[(rows[i], columns[j])]))
        }
        Acts::Currents => {
            let all = moments(kernel);
            let [x, y] = [0, 1].map(|i| {
                product(a.currents[i].transpose(), product(all.as_ref(), b.currents[i].as_ref()).as_ref())
            });
            (rows.len(), columns.len(), x + y)
        }
        Acts::ChargeOnCurl => (
            0,
            columns.len(),
            curl([0, 1].map(|i| pick(moments(2 * kernel + i).as_ref(), &rows)), &b.currents),
        ),
        Acts::CurlOnCharge => {
            let slopes = [0, 1].map(|i| pick(moments(2 * kernel + i).transpose(), &columns));
            (rows.len(), 0, -curl(slopes, &a.currents).transpose())
        }
    };
    Piece { row, column, values }
}
