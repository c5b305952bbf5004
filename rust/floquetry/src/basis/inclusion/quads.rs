//! Products of Legendre's polynomials on each quadrilateral of a cross-section, made orthonormal over its area.

use faer::{Mat, MatMut};
use nalgebra::DMatrix;

use super::{CrossSection, asymptotic_phase};
use crate::basis::Count;
use crate::basis::polygon::Quad;
use crate::lattice::Wavevector;
use crate::math::graded::{Rule, gauss, polynomials};
use crate::math::linalg::times_real;
use crate::math::quadrature::legendre;
use crate::math::{C64, Vec2, turn_all};

struct Element {
    quad: Quad,
    /// The numbers of polynomials along x and y.
    sizes: [usize; 2],
    /// A column for each function, and a row for each product Pᵢ(x) Pⱼ(y), with i running fastest.
    mixing: Mat<f64>,
}

pub(crate) struct QuadSection {
    elements: Vec<Element>,
    are_fine: Vec<bool>,
}

/// The nodes that integrate so many polynomials against exp(j k x) over a half-length, to about 1e-7.
fn node_count(size: usize, k: f64, half: f64) -> usize {
    let phase = 1.1 * k * half;
    (0.5 * (size as f64 + phase) + 2.5 * phase.cbrt()) as usize + 5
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

impl Element {
    /// It also says of each function whether it is fine. Those come last, so the others span the level before.
    fn new(quad: &Quad, counts: [Count; 2]) -> (Self, Vec<bool>) {
        let sizes = counts.map(|count| count.fine);
        let is_fine = |&product: &usize| {
            product % sizes[0] >= counts[0].coarse || product / sizes[0] >= counts[1].coarse
        };
        let mut products = Vec::from_iter(0..sizes[0] * sizes[1]);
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
        let mut mixing = Mat::zeros(products.len(), products.len());
        for (place, &product) in products.iter().enumerate() {
            (place..products.len())
                .for_each(|function| mixing[(product, function)] = inverse[(function, place)]);
        }
        (Self { quad: quad.clone(), sizes, mixing }, products.iter().map(is_fine).collect())
    }

    fn products(sizes: [usize; 2], [x, y]: [f64; 2]) -> Vec<f64> {
        legendre(y).take(sizes[1]).flat_map(|q| legendre(x).take(sizes[0]).map(move |p| p * q)).collect()
    }

    /// The transforms of the products on a rectangle, where the two directions separate.
    fn on_rectangle(&self, wavevectors: &[[C64; 2]], rules: &[Rule; 2]) -> Mat<C64> {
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

    /// The same on any element, row by row.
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

    fn node_counts(&self, k: f64) -> [usize; 2] {
        [0, 1].map(|axis| node_count(self.sizes[axis], k, self.quad.halves()[axis]))
    }
}

impl QuadSection {
    /// Each quadrilateral comes with its numbers of polynomials. Its crowding is not used.
    pub fn new(quads: &[(Quad, [Count; 2])]) -> Self {
        let (elements, are_fine): (Vec<_>, Vec<_>) =
            quads.iter().map(|(quad, counts)| Element::new(quad, *counts)).unzip();
        Self { elements, are_fine: are_fine.concat() }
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
        let mut out = Mat::zeros(waves.len(), self.size());
        let mut first = 0;
        for element in &self.elements {
            let rules = element.node_counts(longest).map(gauss);
            let products = match element.quad.frame() {
                Some(_) => element.on_rectangle(&wavevectors, &rules),
                None => element.by_rows(&wavevectors, &rules),
            };
            out.subcols_mut(first, products.ncols())
                .copy_from(times_real(products.as_ref(), element.mixing.as_ref()));
            first += products.ncols();
        }
        out
    }

    fn work(&self, k: f64) -> f64 {
        let of_element = |element: &Element| {
            let [along, across] = element.node_counts(k);
            let nodes = if element.quad.frame().is_some() { along + across } else { along * across };
            nodes * (60 + 8 * element.sizes[0]) + 4 * element.mixing.nrows().pow(2)
        };
        self.elements.iter().map(of_element).sum::<usize>() as f64
    }

    fn asymptotic_from(&self) -> f64 {
        let of_element = |element: &Element| {
            [0, 1].map(|axis| asymptotic_phase(element.sizes[axis] - 1) / element.quad.halves()[axis])
        };
        self.elements.iter().flat_map(of_element).fold(0.0, f64::max)
    }

    fn values(&self, point: Vec2) -> Vec<f64> {
        let feet: Vec<([f64; 2], f64)> =
            self.elements.iter().map(|element| element.quad.nearest(point)).collect();
        let nearest = (0..feet.len()).min_by(|&a, &b| feet[a].1.total_cmp(&feet[b].1));
        let mut values = Vec::with_capacity(self.size());
        for (index, Element { sizes, mixing, .. }) in self.elements.iter().enumerate() {
            let products =
                if Some(index) == nearest { Element::products(*sizes, feet[index].0) } else { Vec::new() };
            values.extend(
                mixing.col_iter().map(|shares| shares.iter().zip(&products).map(|(a, b)| a * b).sum::<f64>()),
            );
        }
        values
    }
}
