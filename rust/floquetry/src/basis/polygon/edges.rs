//! The strength of the singularity on the free edges of a mesh.
//!
//! At a distance x from an edge, the charge and the current along the edge go as K/√x. Whatever happens very close to the
//! edge, such as on a foil's side wall, changes the stored energy by a multiple of ∫ K² dl.

use std::sync::Arc;

use faer::{Mat, MatRef};

use super::{Local, Part, Space};
use crate::math::graded::gauss;
use crate::math::linalg::{add_product, product};
use crate::math::quadrature::legendre;

/// K is read so far inside the edge, in the element's coordinate.
const INSIDE: f64 = 1e-6;

/// ∫ w K² dl along the free edges, as a quadratic form in the coefficients of the functions.
pub(crate) struct EdgeEnergy {
    pub space: Arc<Space>,
    /// For each element and axis, w of the charge and of the current, on the edges at the ends of that axis.
    pub weights: Vec<[[f64; 2]; 2]>,
}

impl EdgeEnergy {
    /// The matrices of the charge and of the current: between the functions, or between these `sums` of them.
    pub fn matrices(&self, sums: Option<MatRef<'_, f64>>) -> [Mat<f64>; 2] {
        let mesh = &self.space.mesh;
        let size = sums.map_or(self.space.size(), |sums| sums.ncols());
        let free = mesh.free_sides();
        let mut out = [0, 1].map(|_| Mat::zeros(size, size));
        for (element, side) in free.into_iter().filter(|&(element, _)| mesh.share(element) > 0.0) {
            let axis = 1 - side % 2;
            let end = if side == 1 || side == 2 { 1.0 } else { -1.0 };
            for (kind, set) in [Local::Charge, Local::Current(1 - axis)].into_iter().enumerate() {
                let traces = self.traces((element, axis, end), set, sums, size);
                let samples = product(traces.as_ref(), self.rule((element, axis, end), set).as_ref());
                let weight = self.weights[element][axis][kind] * mesh.share(element);
                add_product(out[kind].as_mut(), weight, samples.as_ref(), samples.transpose());
            }
        }
        out
    }

    /// Each function's polynomial at one end of an axis, with a column for each degree along that edge. The phase between an
    /// element and its copies is left out, so that a loop keeps no charge.
    fn traces(
        &self,
        (element, axis, end): (usize, usize, f64),
        set: Local,
        sums: Option<MatRef<'_, f64>>,
        size: usize,
    ) -> Mat<f64> {
        let orders = self.space.orders[element];
        let shape = orders.shape(set);
        let start = orders.start(set);
        let mut traces = Mat::zeros(size, shape[1 - axis]);
        let parts = self.space.parts.iter().filter(|part| part.element == element);
        for &(function, local, weight) in parts.flat_map(|Part { entries, .. }| entries) {
            let Some(place) = local.checked_sub(start).filter(|place| *place < orders.count(set)) else {
                continue;
            };
            let degrees = [place % shape[0], place / shape[0]];
            let value = weight * end.powi(degrees[axis] as i32);
            let trace = traces.col_as_slice_mut(degrees[1 - axis]);
            match sums {
                Some(sums) => {
                    trace.iter_mut().zip(sums.row(function).iter()).for_each(|(t, c)| *t += value * c)
                }
                None => trace[function] += value,
            }
        }
        traces
    }

    /// K √dl of each degree along an edge, at the nodes of Gauss's rule.
    fn rule(&self, (element, axis, end): (usize, usize, f64), set: Local) -> Mat<f64> {
        let count = self.space.orders[element].shape(set)[1 - axis];
        let mut rule = Mat::zeros(count, count);
        for (column, &(along, weight)) in rule.col_iter_mut().zip(gauss(count).iter()) {
            let mut place = [along; 2];
            place[axis] = end * (1.0 - INSIDE);
            let [_, first, second] = self.space.mesh.quads[element].mapped(place[0], place[1]);
            // A density is its polynomial over the Jacobian J. The coordinate is crowded, so x dl = ½ J · INSIDE ds.
            let root = (0.5 * INSIDE * weight / first.perp(&second).abs()).sqrt();
            let scale = if set == Local::Charge { root } else { root * [second, first][axis].norm() };
            column.iter_mut().zip(legendre(along)).for_each(|(entry, p)| *entry = scale * p);
        }
        rule
    }
}
