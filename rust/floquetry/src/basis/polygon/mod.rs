//! The basis of any drawing: polynomials of high order on a few quadrilaterals, in coordinates that crowd towards the
//! edges (`quad`). It conforms across joints and through seams (`functions`).

mod attachments;
mod edges;
mod functions;
mod grid;
mod mesh;
mod quad;
mod stencils;
mod transform;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use attachments::AttachmentCharge;
pub(crate) use edges::EdgeEnergy;
use faer::MatMut;
use functions::{Functions, functions};
pub(crate) use functions::{Local, Orders, Part, Reversal};
pub(crate) use grid::{DensityGrid, GridWaves};
pub(crate) use mesh::{Joint, Mesh};
pub(crate) use quad::{Crowding, Quad};

use super::{Basis, Count, Grade, Piece, PortVector, Role, pairs};
use crate::lattice::{Order, Wavevector};
use crate::linear::{Integrals, Stencil};
use crate::math::graded::gauss;
use crate::math::quadrature::legendre;
use crate::math::{C64, Vec2, ZERO};
use crate::structure::load::LoadFootprint;

/// The functions on a mesh.
#[derive(Clone)]
pub(crate) struct Space {
    pub mesh: Mesh,
    pub orders: Vec<Orders>,
    counts: Vec<[Count; 2]>,
    pub parts: Vec<Part>,
    /// Whether its functions are densities without a direction, which are held as charges.
    pub is_scalar: bool,
    grades: Vec<Grade>,
    is_net_flux: Vec<bool>,
}

impl Space {
    pub fn new(mesh: &Mesh, counts: &[[Count; 2]], role: Role) -> Self {
        let Functions { grades, is_net_flux, parts } = functions(mesh, counts, role);
        let is_scalar = role == Role::ElectricDipoles;
        let orders = counts.iter().map(|counts| Orders(counts.map(|count| count.fine))).collect();
        Self { mesh: mesh.clone(), orders, counts: counts.to_vec(), parts, is_scalar, grades, is_net_flux }
    }

    /// The number of functions.
    pub fn size(&self) -> usize {
        self.grades.len()
    }

    /// The number of local polynomials in all parts.
    pub fn local_size(&self) -> usize {
        self.parts.last().map_or(0, |last| last.start + self.orders[last.element].total())
    }

    /// f dA/(dt ds) of each local polynomial of an element; zero for the charges.
    pub fn currents(&self, element: usize, t: f64, s: f64) -> Vec<Vec2> {
        let orders = self.orders[element];
        let [_, along, across] = self.mesh.quads[element].mapped(t, s);
        let [p, q] =
            [(t, 0), (s, 1)].map(|(x, axis)| legendre(x).take(orders.0[axis] + 1).collect::<Vec<_>>());
        let current = |(set, [i, j]): (Local, [usize; 2])| match set {
            Local::Charge => Vec2::zeros(),
            Local::Current(axis) => [along, across][axis] * (p[i] * q[j]),
        };
        orders.all().map(current).collect()
    }
}

pub(crate) struct PolygonBasis {
    pub space: Arc<Space>,
    /// For each element and direction, how far its highest polynomial is admitted, from 0 to 1. Orders can then follow
    /// the dimensions without a jump in S.
    pub admitted: Vec<[f64; 2]>,
}

impl PolygonBasis {
    /// The same functions on a mesh whose corners have moved.
    pub fn on(&self, mesh: &Mesh) -> Self {
        let mut space = Space { mesh: mesh.clone(), ..(*self.space).clone() };
        for part in &mut space.parts {
            part.shift = mesh.lattice.site(self.space.mesh.lattice.nearest_site(part.shift));
        }
        Self { space: space.into(), admitted: self.admitted.clone() }
    }
}

/// The charge and the current of an element's local polynomials, times dA/(dt ds).
fn local_density(quad: &Quad, orders: Orders, coefficients: &[C64], t: f64, s: f64) -> [C64; 3] {
    let [along, across] =
        [(t, 0), (s, 1)].map(|(x, axis)| legendre(x).take(orders.0[axis] + 1).collect::<Vec<_>>());
    let [charge, u, v] = Orders::SETS.map(|set| {
        let rows = coefficients[orders.start(set)..][..orders.count(set)].chunks(orders.shape(set)[0]);
        let of_row =
            |row: &[C64]| row.iter().zip(&along).map(|(coefficient, p)| coefficient * p).sum::<C64>();
        rows.zip(&across).map(|(row, p)| of_row(row) * p).sum::<C64>()
    });
    let [_, first, second] = quad.mapped(t, s);
    [charge, u * first.x + v * second.x, u * first.y + v * second.y]
}

impl Basis for PolygonBasis {
    fn grades(&self) -> &[Grade] {
        &self.space.grades
    }

    fn transform(&self, _: &[Order], waves: &[Wavevector], out: MatMut<'_, C64>) {
        transform::transform(&self.space, waves, out);
    }

    fn field(&self, coefficients: &[C64], point: Vec2) -> Option<[C64; 2]> {
        // A point on a joint belongs to one element only.
        let Mesh { quads, lattice, .. } = &self.space.mesh;
        let point = point + Vec2::new(0.8e-9, 0.6e-9) * lattice.area().sqrt();
        let on_part = |part: &Part| {
            let quad = &quads[part.element];
            let local = point - part.shift;
            let [along, across] = quad.halves();
            let ([x, y], distance) =
                ((local - quad.center()).norm() < 2.0 * (along + across)).then(|| quad.nearest(local))?;
            if x.abs().max(y.abs()) >= 1.0 || distance > 1e-6 * along {
                return None;
            }
            // The current along a joint is singular there, though its integral is small, so it is read a little inside.
            let [t, s] = [(x, 0), (y, 1)].map(|(x, axis)| quad.crowding[axis].inverse(x));
            let [t, s] = [(t, [3, 1]), (s, [0, 2])].map(|(t, sides)| {
                let side = (part.element, sides[usize::from(t > 0.0)]);
                let is_joint = self.space.mesh.joints.iter().any(|joint| joint.sides.contains(&side));
                if is_joint { t.clamp(-JOINT_MARGIN, JOINT_MARGIN) } else { t }
            });
            let currents = self.space.currents(part.element, t, s);
            let [_, along, across] = quad.mapped(t, s);
            let term = |sum: [C64; 2], &(function, local, weight): &(usize, usize, f64)| {
                [0, 1].map(|i| {
                    sum[i] + coefficients[function] * (weight * currents[local][i] / along.perp(&across))
                })
            };
            Some(part.entries.iter().fold([ZERO; 2], term))
        };
        self.space.parts.iter().filter_map(on_part).reduce(|a, b| [a[0] + b[0], a[1] + b[1]])
    }

    fn pieces(&self, coefficients: &[C64], phase: &dyn Fn(Vec2) -> C64) -> Vec<Piece> {
        let Space { mesh, orders, parts, .. } = &*self.space;
        debug_assert!(mesh.twins.is_empty(), "fields are solved without a half turn");
        // What reaches an element through a seam belongs to a function of another cell.
        let mut locals = BTreeMap::<usize, Vec<C64>>::new();
        for part in parts {
            let sums = locals.entry(part.element).or_insert_with(|| vec![ZERO; orders[part.element].total()]);
            let phase = phase(-part.shift);
            for &(function, local, weight) in &part.entries {
                sums[local] += coefficients[function] * phase * weight;
            }
        }
        let free = mesh.free_sides();
        let piece = |(element, locals): (usize, Vec<C64>)| {
            let quad = &mesh.quads[element];
            let is_free = std::array::from_fn(|side| free.binary_search(&(element, side)).is_ok());
            // The current has one more degree than the charge, and the crowded coordinates add two. A curve adds a little.
            let sizes = orders[element].0.map(|order| order + if quad.frame().is_some() { 3 } else { 5 });
            Piece::fit(quad.clone(), is_free, sizes, |t, s| {
                local_density(quad, orders[element], &locals, t, s)
            })
        };
        locals.into_iter().map(piece).collect()
    }

    /// The mesh is cut at the load's ends, so each element lies inside or outside.
    fn port_vector(&self, load: &LoadFootprint) -> Option<PortVector> {
        let Mesh { quads, lattice, .. } = &self.space.mesh;
        let mut vector = PortVector::new();
        for part in &self.space.parts {
            let quad = &quads[part.element];
            let Some(shift) = load.copy_over(quad.center(), lattice) else { continue };
            let [along, across] = self.space.orders[part.element].0.map(|order| gauss(order / 2 + 6));
            let mut fluxes = vec![0.0; self.space.orders[part.element].total()];
            for (&(t, first), &(s, second)) in along.iter().flat_map(|t| across.iter().map(move |s| (t, s))) {
                let gradient = load.gradient(quad.mapped(t, s)[0] + shift).1 * (first * second);
                let currents = self.space.currents(part.element, t, s);
                fluxes.iter_mut().zip(currents).for_each(|(flux, current)| *flux += current.dot(&gradient));
            }
            let mut of_functions = vec![0.0; self.space.size()];
            part.entries
                .iter()
                .for_each(|&(function, local, weight)| of_functions[function] += weight * fluxes[local]);
            vector.push((shift - part.shift, of_functions));
        }
        (!vector.is_empty()).then_some(vector)
    }

    fn stencils(&self, functions: &[usize]) -> Option<Vec<Stencil>> {
        Some(stencils::stencils(&self.space, functions))
    }

    fn on_a_grid(&self, reach: f64, digits: f64) -> Option<DensityGrid> {
        Some(DensityGrid::new(&self.space, reach, digits))
    }

    fn gram(&self, stopping_distance: f64) -> Option<Arc<dyn Integrals>> {
        Some(Arc::new(pairs::gram(&self.space, stopping_distance)))
    }
}

/// The |t| beyond which a field is not read beside a joint; that is the last 0.7% of the element.
const JOINT_MARGIN: f64 = 0.9;
