//! The integrals between a small round shape and a mesh on another sheet.
//!
//! A round function with the transform 2π j^(q−1) R(k) cos(qα − offset) makes the potential
//!
//! U(ρ) cos(qφ − offset), with U(ρ) = −∫ ψ(k) R(k) J_q(kρ) dk,
//!
//! and the mesh is integrated against that as it is against a via.

use std::f64::consts::FRAC_PI_2;

use faer::{Mat, MatMut};

use super::{Around, Fields, Rings, around};
use crate::Result;
use crate::basis::oscillating::resolved_phase;
use crate::basis::polygon::PolygonBasis;
use crate::basis::round::RoundBasis;
use crate::basis::{Basis, Component, Coupling};
use crate::math::Vec2;
use crate::math::bessel;
use crate::math::linalg::product;
use crate::math::quadrature::GaussRule;

/// A shape is small if its radius is under this multiple of the distance between the sheets. Its potentials are then smooth
/// on the scale of the shape.
const SMALL: f64 = 3.0;
/// No integral runs over more radians than this, at the first level.
const MOST_PHASE: f64 = 2000.0;

/// A rule in |k| for the kernels times Bessel functions of distances up to `reach`.
fn rule(coupling: &Coupling<'_>, reach: f64) -> Vec<(f64, f64)> {
    let grid = coupling.grid;
    let cutoff = coupling.cutoff(0.0, MOST_PHASE / reach);
    let gauss = GaussRule::shared(24);
    let step = 2.0 * resolved_phase(2 * gauss.len() - grid.rule.len(), grid.digits) / (reach + cutoff.range);
    let mut nodes = Vec::new();
    for panel in grid.edges.windows(2).take_while(|panel| panel[0] < cutoff.end) {
        let length = panel[1].min(cutoff.end) - panel[0];
        let parts = (length / step).ceil();
        let end = |part: u32| panel[0] + length * f64::from(part) / parts;
        nodes.extend((0..parts as u32).flat_map(|part| gauss.on(end(part), end(part + 1))));
    }
    nodes.into_iter().map(|(k, weight)| (k, weight * (1.0 - cutoff.at(k)))).collect()
}

/// The potentials of each function and kernel, whose column is function + kernel · functions. `sides` are the places of the
/// round shape and of the mesh among each kernel's components.
fn fields(
    round: &RoundBasis,
    is_scalar: bool,
    rings: &Rings,
    coupling: &Coupling<'_>,
    sides: [usize; 2],
) -> Vec<Fields> {
    let (k, weights): (Vec<f64>, Vec<f64>) =
        rule(coupling, rings.reach() + round.radial.radius()).into_iter().unzip();
    let kernels = coupling.grid.sample(coupling.kernels, &k);
    let radial = round.radial_values(&k);
    let mut bessels = vec![Mat::zeros(k.len(), rings.nodes().count()); round.groups.len()];
    let mut orders = vec![0.0; round.groups.len()];
    for (ring, rho) in rings.nodes().enumerate() {
        for (node, (k, weight)) in k.iter().zip(&weights).enumerate() {
            bessel::fill_j(k * rho, &mut orders);
            // A scalar's transform has no 1/k.
            let weight = if is_scalar { -weight * k } else { -weight };
            bessels.iter_mut().zip(&orders).for_each(|(of_order, j)| of_order[(node, ring)] = weight * j);
        }
    }

    let mut all = Vec::new();
    for (q, group) in round.groups.iter().enumerate() {
        for (index, kernel) in coupling.kernels.iter().enumerate() {
            let [of_round, of_mesh] = sides.map(|side| kernel.components[side]);
            let first = group.start + of_round as usize * round.radial_count();
            let integrands = Mat::from_fn(group.len(), k.len(), |row, node| {
                radial[(node, first + row)] * kernels[(node, index)]
            });
            let mut columns = [vec![None; group.len()], vec![None; group.len()]];
            for (place, function) in
                round.functions.iter().enumerate().filter(|(_, function)| function.q == q)
            {
                // cos(qφ − offset) is cos qφ, sin qφ or −cos qφ.
                let quarter_turns = (function.offset(of_round) / FRAC_PI_2).round() as usize;
                let sign = if quarter_turns == 2 { -1.0 } else { 1.0 };
                columns[quarter_turns % 2][function.radial - group.start] =
                    Some((place + index * round.functions.len(), sign));
            }
            let values = product(integrands.as_ref(), bessels[q].as_ref());
            all.push(Fields { q, on_charges: of_mesh == Component::Along, values, columns });
        }
    }
    all
}

/// None unless the round shape is small. It is the first of the two bases, or else the second.
pub(super) fn couple(
    round: &RoundBasis,
    mesh: &PolygonBasis,
    is_first: bool,
    coupling: &Coupling<'_>,
) -> Option<Result<Mat<f64>>> {
    let radius = round.radial.radius();
    let depth = coupling.depth.abs();
    let window = &coupling.grid.window;
    let middle = 0.5 * (radius + round.radial.inner_radius());
    let [round_size, mesh_size] = [round.grades().len(), mesh.grades().len()];
    let integrate = || {
        let rings = Rings::new(
            middle,
            [0.5 * depth; 2],
            [window.end.recip(), window.range + radius],
            window.digits,
            false,
        );
        let fields =
            fields(round, mesh.space.is_scalar, &rings, coupling, if is_first { [0, 1] } else { [1, 0] });
        // From the mesh's centre to each copy of the round shape.
        let centers: Vec<Vec2> =
            coupling.offsets.iter().map(|offset| if is_first { -offset } else { *offset }).collect();
        let columns = round_size * coupling.kernels.len();
        let about = Around {
            center: centers[0],
            in_phase: Default::default(),
            rings: &rings,
            radian: window.end.recip(),
            fields: &fields,
            columns,
        };
        let by_site = around::couple(&[&mesh.space], &about, coupling.monitor)?.remove(0);
        let mut out = coupling.zeros(round_size * mesh_size);
        for (copy, center) in centers.iter().enumerate() {
            let Some(integrals) = by_site.get(&mesh.space.mesh.lattice.nearest_site(center - centers[0]))
            else {
                continue;
            };
            for kernel in 0..coupling.kernels.len() {
                let values = integrals.subrows(kernel * round_size, round_size);
                let values = if is_first { values } else { values.transpose() };
                let column = out.col_as_slice_mut(kernel + copy * coupling.kernels.len());
                MatMut::from_column_major_slice_mut(column, values.nrows(), values.ncols()).copy_from(values);
            }
        }
        Ok(out)
    };
    (radius < SMALL * depth && mesh.space.mesh.twins.is_empty()).then(integrate)
}
