//! The mouth of a guide of any outline. Its functions are those of a meshed sheet of apertures, and the guide's modes are
//! found on the same quadrilaterals.

mod modes;
mod potentials;

use std::sync::Arc;

use faer::Mat;
pub(crate) use modes::{DrawnModes, ModeValue};

use crate::basis::polygon::{Local, Space};
use crate::guides::{Guide, Kind, Mode};
use crate::math::Vec2;
use crate::math::graded::gauss;
use crate::math::linalg::{add_product, product};
use crate::math::quadrature::legendre;

pub(crate) struct DrawnMouth {
    pub modes: Arc<DrawnModes>,
    /// The centre of its mesh.
    pub center: Vec2,
    /// The functions of the sheet that lie in this hole, and ∫ (ẑ × f)·e dA: a row for each of those, a column for each mode.
    pub functions: Vec<usize>,
    pub overlaps: Mat<f64>,
}

impl DrawnMouth {
    pub fn new(space: &Space, center: Vec2, modes: Arc<DrawnModes>) -> Self {
        let parts = || modes.potentials.elements.iter().map(|element| &space.parts[element.index]);
        let mut functions: Vec<usize> = parts().flat_map(|part| &part.entries).map(|entry| entry.0).collect();
        functions.sort_unstable();
        functions.dedup();

        let mut overlaps = Mat::zeros(functions.len(), modes.all.len());
        for ((element, locals), part) in modes.potentials.elements.iter().zip(&modes.locals).zip(parts()) {
            let orders = space.orders[element.index];
            let further = if element.quad.frame().is_some() { 3 } else { 6 };
            let [along, across] =
                [0, 1].map(|axis| gauss((orders.0[axis] + element.lines[axis].size()) / 2 + further + 2));
            let [t, s] = [&along, &across].map(|rule| Vec::from_iter(rule.iter().map(|node| node.0)));
            let samples = element.sample(&t, &s);
            // A TE mode meets only the charge, as ∫ f·∇u dA = −∫ u ∇·f dA. So a loop has exactly none of it.
            let mut charges = Mat::zeros(orders.total(), samples.frames.len());
            let mut fields = [charges.clone(), charges.clone()];
            for (point, (&(s, second), &(t, first))) in
                across.iter().flat_map(|s| along.iter().map(move |t| (s, t))).enumerate()
            {
                let [of_t, of_s] =
                    [(t, 0), (s, 1)].map(|(x, axis)| Vec::from_iter(legendre(x).take(orders.0[axis])));
                for (local, ((set, [i, j]), current)) in
                    orders.all().zip(space.currents(element.index, t, s)).enumerate()
                {
                    if set == Local::Charge {
                        charges[(local, point)] = -first * second * of_t[i] * of_s[j];
                    }
                    fields[0][(local, point)] = -first * second * current.y;
                    fields[1][(local, point)] = first * second * current.x;
                }
            }
            let with_te = product(charges.as_ref(), samples.values.as_ref());
            let mut with_tm = product(fields[0].as_ref(), samples.gradients[0].as_ref());
            add_product(with_tm.as_mut(), 1.0, fields[1].as_ref(), samples.gradients[1].as_ref());
            let [of_te, of_tm] = [with_te, with_tm].map(|with| product(with.as_ref(), locals.as_ref()));
            let entries: Vec<_> = part
                .entries
                .iter()
                .map(|&(function, local, weight)| {
                    (functions.partition_point(|other| *other < function), local, weight)
                })
                .collect();
            for (column, mode) in modes.all.iter().enumerate() {
                let of_locals = if mode.kind == Kind::Te { &of_te } else { &of_tm }.col_as_slice(column);
                let out = overlaps.col_as_slice_mut(column);
                entries.iter().for_each(|&(row, local, weight)| out[row] += weight * of_locals[local]);
            }
        }
        Self { modes, center, functions, overlaps }
    }
}

impl DrawnModes {
    /// Its modes with k_c below a `limit`, as those of a guide.
    pub fn below(&self, guide: &Guide, limit: f64) -> Vec<Mode> {
        let lowest = self.all.iter().take_while(|mode| mode.cutoff < limit);
        lowest.map(|mode| Mode::drawn(*guide, mode.kind, mode.number, mode.cutoff, mode.on_walls)).collect()
    }
}
