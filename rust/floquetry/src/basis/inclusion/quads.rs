//! Products of Legendre's polynomials on a quadrilateral, made orthonormal over its area.
//!
//! With m and n polynomials along x and y, PᵢPⱼ is taken if i/m + j/n < 1. The field is singular along the sides, where one
//! degree is high and the other low, so the other half of the products would add little.

use faer::{Mat, MatMut};
use nalgebra::DMatrix;

use super::{CrossSection, asymptotic_phase, node_count};
use crate::basis::Count;
use crate::basis::polygon::Quad;
use crate::lattice::Wavevector;
use crate::math::graded::{Rule, gauss, polynomials};
use crate::math::linalg::times_real;
use crate::math::quadrature::legendre;
use crate::math::{C64, Vec2, turn_all};

pub(crate) struct QuadSection {
    quad: Quad,
    /// The numbers of polynomials along x and y.
    sizes: [usize; 2],
    /// A column for each function, and a row for each product Pᵢ(x) Pⱼ(y), with i running fastest.
    mixing: Mat<f64>,
    are_fine: Vec<bool>,
}

fn is_within([i, j]: [usize; 2], [m, n]: [usize; 2]) -> bool {
    i * n + j * m < m * n
}

/// The places of the products that are taken, among all of them.
fn taken(sizes: [usize; 2]) -> impl Iterator<Item = usize> {
    (0..sizes[0] * sizes[1]).filter(move |product| is_within([product % sizes[0], product / sizes[0]], sizes))
}

/// exp(j k·r): a row for each wave, and a column for each point.
fn phases(wavevectors: &[[C64; 2]], points: impl ExactSizeIterator<Item = Vec2>) -> Mat<C64> {
    let mut out = Mat::zeros(wavevectors.len(), points.len());
    for (node, point) in points.enumerate() {
        let column = out.col_as_slice_mut(node);
        column.iter_mut().zip(wavevectors).for_each(|(phase, [x, y])| *phase = x * point.x + y * point.y);
        turn_all(column);
    }
    out
}

impl QuadSection {
    /// The fine functions come last, so the others span the level before. The quadrilateral's crowding is not used.
    pub fn new(quad: &Quad, counts: [Count; 2]) -> Self {
        let sizes = counts.map(|count| count.fine);
        let is_fine = |&product: &usize| {
            !is_within([product % sizes[0], product / sizes[0]], counts.map(|count| count.coarse))
        };
        let mut products = Vec::from_iter(taken(sizes));
        products.sort_by_key(is_fine);

        let [along, across] = sizes.map(|size| gauss(size + 4));
        let mut samples = DMatrix::zeros(along.len() * across.len(), products.len());
        for (node, (x, y)) in along.iter().flat_map(|x| across.iter().map(move |y| (x, y))).enumerate() {
            let [_, first, second] = quad.at(x.0, y.0);
            let root_of_area = (x.1 * y.1 * first.perp(&second)).abs().sqrt();
            let values = Self::products(sizes, [x.0, y.0]);
            products
                .iter()
                .enumerate()
                .for_each(|(column, &product)| samples[(node, column)] = root_of_area * values[product]);
        }
        let factor = samples.tr_mul(&samples).cholesky().expect("polynomials on an area are independent").l();
        let identity = DMatrix::identity(products.len(), products.len());
        let inverse = factor.solve_lower_triangular(&identity).expect("the factor is regular");
        let mut mixing = Mat::zeros(sizes[0] * sizes[1], products.len());
        for (place, &product) in products.iter().enumerate() {
            (place..products.len())
                .for_each(|function| mixing[(product, function)] = inverse[(function, place)]);
        }
        Self { quad: quad.clone(), sizes, mixing, are_fine: products.iter().map(is_fine).collect() }
    }

    fn products(sizes: [usize; 2], [x, y]: [f64; 2]) -> Vec<f64> {
        legendre(y).take(sizes[1]).flat_map(|q| legendre(x).take(sizes[0]).map(move |p| p * q)).collect()
    }

    /// The transforms of the products on a parallelogram, where the two directions separate.
    fn on_parallelogram(&self, wavevectors: &[[C64; 2]], rules: &[Rule; 2]) -> Mat<C64> {
        let [center, along, across] = self.quad.at(0.0, 0.0);
        let [first, second] = [(0, along, center), (1, across, Vec2::zeros())].map(|(axis, half, origin)| {
            let samples = phases(wavevectors, rules[axis].iter().map(|(x, _)| origin + half * *x));
            times_real(samples.as_ref(), polynomials(&rules[axis], self.sizes[axis]).as_ref())
        });
        let area = along.perp(&across);
        Mat::from_fn(wavevectors.len(), self.mixing.nrows(), |wave, product| {
            first[(wave, product % self.sizes[0])] * second[(wave, product / self.sizes[0])] * area
        })
    }

    /// The same on any quadrilateral, row by row.
    fn by_rows(&self, wavevectors: &[[C64; 2]], [along, across]: &[Rule; 2]) -> Mat<C64> {
        let waves = wavevectors.len();
        let of_x = polynomials(along, self.sizes[0]);
        let mut rows = Mat::zeros(waves * self.sizes[0], across.len());
        for (row, &(y, _)) in across.iter().enumerate() {
            let frames: Vec<[Vec2; 3]> = along.iter().map(|&(x, _)| self.quad.at(x, y)).collect();
            let weights = Mat::from_fn(along.len(), self.sizes[0], |node, i| {
                of_x[(node, i)] * frames[node][1].perp(&frames[node][2])
            });
            let samples = phases(wavevectors, frames.iter().map(|frame| frame[0]));
            MatMut::from_column_major_slice_mut(rows.col_as_slice_mut(row), waves, self.sizes[0])
                .copy_from(times_real(samples.as_ref(), weights.as_ref()));
        }
        let sums = times_real(rows.as_ref(), polynomials(across, self.sizes[1]).as_ref());
        Mat::from_fn(waves, self.mixing.nrows(), |wave, product| {
            sums[(wave + waves * (product % self.sizes[0]), product / self.sizes[0])]
        })
    }

    fn is_parallelogram(&self) -> bool {
        let [low, right, high, _] = self.quad.sides.map(|side| side.chord());
        (low + high).norm() < 1e-9 * low.norm().min(right.norm())
            && self.quad.sides.iter().all(|side| side.is_straight())
    }

    fn node_counts(&self, k: f64) -> [usize; 2] {
        [0, 1].map(|axis| node_count(self.sizes[axis], k, self.quad.halves()[axis]))
    }
}

impl CrossSection for QuadSection {
    fn are_fine(&self) -> &[bool] {
        &self.are_fine
    }

    fn transform(&self, waves: &[Wavevector]) -> Mat<C64> {
        let wavevectors: Vec<[C64; 2]> =
            waves.iter().map(|wave| [wave.dot(Vec2::x()), wave.dot(Vec2::y())]).collect();
        let longest = wavevectors.iter().map(|[x, y]| x.norm_sqr() + y.norm_sqr()).fold(0.0, f64::max).sqrt();
        let rules = self.node_counts(longest).map(gauss);
        let products = match self.is_parallelogram() {
            true => self.on_parallelogram(&wavevectors, &rules),
            false => self.by_rows(&wavevectors, &rules),
        };
        times_real(products.as_ref(), self.mixing.as_ref())
    }

    fn work(&self, k: f64) -> f64 {
        let [along, across] = self.node_counts(k);
        let nodes = if self.is_parallelogram() { along + across } else { along * across };
        (nodes * (60 + 8 * self.sizes[0]) + 4 * self.mixing.nrows() * self.mixing.ncols()) as f64
    }

    fn asymptotic_from(&self) -> f64 {
        let [along, across] =
            [0, 1].map(|axis| asymptotic_phase(self.sizes[axis] - 1) / self.quad.halves()[axis]);
        along.max(across)
    }

    fn values(&self, point: Vec2) -> Vec<f64> {
        let products = Self::products(self.sizes, self.quad.nearest(point).0);
        self.mixing.col_iter().map(|shares| shares.iter().zip(&products).map(|(a, b)| a * b).sum()).collect()
    }
}
