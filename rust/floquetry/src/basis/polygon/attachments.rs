//! The charges of attachment modes: a current that leaves a via ends in a charge made of the patch's own polynomials.
//!
//! A current without curl from the via's rim to that charge stays on the metal if the two have the same multipole moments. A
//! smooth bump about the rim has them, so the charge is that bump's projection. What leaks off the metal is the product of
//! two errors: that of the bump, and that of the smooth potential which it meets.
//!
//! The dipole moment alone is then put right exactly. Any error in it would leak a current that falls only as 1/r², which
//! joins all cells into an inductive grid, and so shorts the stack at low frequencies.

use std::collections::HashMap;
use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use super::{Local, Part, PolygonBasis, Space};
use crate::basis::Grade;
use crate::lattice::Order;
use crate::math::Vec2;
use crate::math::graded::gauss;
use crate::math::quadrature::legendre;

/// The point charges that make up a bump: along a radius, and around.
const POINTS_ALONG: usize = 14;
const POINTS_AROUND: usize = 56;
/// The moments of an element's polynomials take so many more nodes than those, for its curved sides and its crowding.
const SPARE_NODES: usize = 8;

/// What stands on a patch for a unit charge cos(qφ − δ) on a via's rim.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct AttachmentCharge {
    /// From the mesh's centre.
    pub center: Vec2,
    /// Of the rim, and of a disk that lies on the metal.
    pub radii: [f64; 2],
    pub q: usize,
    pub delta: f64,
    /// Whether it has the patch's finest polynomials too.
    pub is_fine: bool,
}

/// One point charge of a bump.
struct BumpPoint {
    part: usize,
    /// (n + ½) Pₙ there, along t and along s.
    polynomials: [Vec<f64>; 2],
    /// Its distance from the centre over the disk's radius, and its angle.
    radius: f64,
    angle: f64,
    weight: f64,
}

/// A copy of an element that a bump may reach.
struct Candidate {
    element: usize,
    shift: Vec2,
    center: Vec2,
    radius: f64,
}

/// The place of an element's copy among some parts, to which it is added if it is new.
fn part_of(parts: &mut Vec<Part>, element: usize, shift: Vec2) -> usize {
    parts.iter().position(|part| part.element == element && part.shift == shift).unwrap_or_else(|| {
        parts.push(Part { element, shift, start: 0, entries: Vec::new() });
        parts.len() - 1
    })
}

impl PolygonBasis {
    /// The length that the polynomials resolve at a point on the metal, which is measured from the mesh's centre.
    pub fn resolution(&self, point: Vec2) -> f64 {
        let mesh = &self.space.mesh;
        let mut nearest = f64::MAX;
        let mut length = 0.0;
        for (quad, orders) in mesh.quads.iter().zip(&self.space.orders) {
            let halves = quad.halves();
            for site in mesh.lattice.sites_within(quad.center() - point, 1.5 * halves[0].hypot(halves[1])) {
                let (_, distance) = quad.nearest(point - mesh.lattice.site(site));
                if distance < nearest {
                    nearest = distance;
                    length = (halves[0] / orders.0[0] as f64).max(halves[1] / orders.0[1] as f64);
                }
            }
        }
        length
    }

    /// The points of the bump (1 − ρ²)² on a disk. The elements that hold them are added to `parts`.
    fn bump(&self, center: Vec2, disk_radius: f64, parts: &mut Vec<Part>) -> Vec<BumpPoint> {
        let mesh = &self.space.mesh;
        let mut candidates = Vec::new();
        for (element, bounds) in mesh.quads.iter().map(|quad| quad.bounds()).enumerate() {
            let radius = 0.55 * bounds.size().norm();
            for site in mesh.lattice.sites_within(bounds.center() - center, disk_radius + radius) {
                let shift = mesh.lattice.site(site);
                candidates.push(Candidate { element, shift, center: bounds.center() + shift, radius });
            }
        }
        let mut points = Vec::new();
        for (node, weight) in gauss(POINTS_ALONG) {
            let radius = 0.5 * (1.0 + node);
            for angle in (0..POINTS_AROUND).map(|step| TAU * (step as f64 + 0.5) / POINTS_AROUND as f64) {
                let point = center + Vec2::new(angle.cos(), angle.sin()) * (radius * disk_radius);
                let close = candidates.iter().filter(|copy| (point - copy.center).norm() < copy.radius);
                let feet = close.map(|copy| (copy, mesh.quads[copy.element].nearest(point - copy.shift)));
                let Some((copy, (place, _))) = feet.min_by(|(_, (_, a)), (_, (_, b))| a.total_cmp(b)) else {
                    continue;
                };
                let polynomials = [0, 1].map(|axis| {
                    let values =
                        legendre(mesh.quads[copy.element].crowding[axis].inverse(place[axis])).enumerate();
                    values
                        .take(self.space.orders[copy.element].0[axis])
                        .map(|(n, p)| (n as f64 + 0.5) * p)
                        .collect()
                });
                let part = part_of(parts, copy.element, copy.shift);
                let weight = weight * radius * (1.0 - radius * radius).powi(2);
                points.push(BumpPoint { part, polynomials, radius, angle, weight });
            }
        }
        points
    }

    /// The projection of a bump with the moments of one charge, on the polynomials of each of some parts.
    fn projected(&self, charge: &AttachmentCharge, points: &[BumpPoint], parts: &[Part]) -> Vec<Vec<f64>> {
        let q = charge.q as i32;
        let moment: f64 = points.iter().map(|point| point.weight * point.radius.powi(2 * q)).sum();
        let scale = (charge.radii[0] / charge.radii[1]).powi(q) / moment;
        let zeros = |part: &Part| vec![0.0; self.space.orders[part.element].count(Local::Charge)];
        let mut sums: Vec<Vec<f64>> = parts.iter().map(zeros).collect();
        for BumpPoint { part, polynomials: [along, across], radius, angle, weight } in points {
            let amount = scale * weight * radius.powi(q) * (f64::from(q) * angle - charge.delta).cos();
            let products = across.iter().flat_map(|p| along.iter().map(move |other| p * other));
            sums[*part].iter_mut().zip(products).for_each(|(sum, p)| *sum += amount * p);
        }
        sums
    }

    /// ∫ (1, x, y) of each polynomial of a part, with x and y measured from a bump's centre in units of its radius.
    fn moments(&self, part: &Part, center: Vec2, disk_radius: f64) -> Vec<Vector3<f64>> {
        let quad = &self.space.mesh.quads[part.element];
        let counts = self.space.orders[part.element].0;
        let [along, across] = counts.map(|count| {
            let with_polynomials = |(node, weight): (f64, f64)| {
                (node, Vec::from_iter(legendre(node).take(count).map(|p| p * weight)))
            };
            gauss(count + SPARE_NODES).into_iter().map(with_polynomials).collect::<Vec<_>>()
        });
        let mut moments = vec![Vector3::zeros(); counts[0] * counts[1]];
        for (s, of_s) in &across {
            let mut row = vec![Vector3::zeros(); counts[0]];
            for (t, of_t) in &along {
                let step = (quad.mapped(*t, *s)[0] + part.shift - center) / disk_radius;
                row.iter_mut().zip(of_t).for_each(|(sum, p)| *sum += Vector3::new(1.0, step.x, step.y) * *p);
            }
            for (sums, p) in moments.chunks_mut(counts[0]).zip(of_s) {
                sums.iter_mut().zip(&row).for_each(|(sum, of_row)| *sum += of_row * *p);
            }
        }
        moments
    }

    /// The share with which a charge may use each polynomial of an element.
    fn shares(&self, element: usize, is_fine: bool) -> Vec<f64> {
        let counts = self.space.counts[element];
        let share = |axis: usize, degree: usize| match is_fine {
            true if degree + 1 == counts[axis].fine => self.admitted[element][axis],
            true => 1.0,
            false => f64::from(degree < counts[axis].coarse.max(1)),
        };
        (0..counts[0].fine * counts[1].fine)
            .map(|local| share(0, local % counts[0].fine) * share(1, local / counts[0].fine))
            .collect()
    }

    /// One charge on the polynomials of each of some parts, which have these `moments`.
    fn charge_on_parts(
        &self,
        charge: &AttachmentCharge,
        points: &[BumpPoint],
        parts: &[Part],
        moments: &[Vec<Vector3<f64>>],
    ) -> Vec<Vec<f64>> {
        let mut coefficients = self.projected(charge, points, parts);
        let dipole = 0.5 * charge.radii[0] / charge.radii[1] * f64::from(charge.q == 1);
        let mut missing = Vector3::new(
            f64::from(charge.q == 0) * charge.delta.cos(),
            dipole * charge.delta.cos(),
            dipole * charge.delta.sin(),
        );
        // The correction is the least one, on the parts that hold most of the bump.
        let mut held = vec![0.0; parts.len()];
        points.iter().for_each(|point| held[point.part] += point.weight);
        let mut gram = Matrix3::zeros();
        let mut freedoms = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let shares = self.shares(part.element, charge.is_fine);
            for ((coefficient, share), moment) in
                coefficients[index].iter_mut().zip(&shares).zip(&moments[index])
            {
                *coefficient *= share;
                missing -= moment * *coefficient;
                gram += moment * moment.transpose() * (share * held[index]);
            }
            freedoms.push(shares);
        }
        let Some(multipliers) = (gram + Matrix3::identity() * (1e-12 * gram.trace())).lu().solve(&missing)
        else {
            return coefficients;
        };
        for (index, shares) in freedoms.iter().enumerate() {
            for ((coefficient, share), moment) in
                coefficients[index].iter_mut().zip(shares).zip(&moments[index])
            {
                *coefficient += share * held[index] * moment.dot(&multipliers);
            }
        }
        coefficients
    }

    /// Some attachment charges as the functions of a scalar space on the same mesh.
    pub fn attachment_charges(&self, charges: &[AttachmentCharge]) -> Self {
        let mut parts = Vec::<Part>::new();
        let mut function = 0;
        for of_one_via in charges.chunk_by(|a, b| (a.center, a.radii) == (b.center, b.radii)) {
            let AttachmentCharge { center, radii: [_, disk_radius], .. } = of_one_via[0];
            let points = self.bump(center, disk_radius, &mut parts);
            let moments_of =
                |(index, part): (usize, &Part)| match points.iter().any(|point| point.part == index) {
                    true => self.moments(part, center, disk_radius),
                    false => Vec::new(),
                };
            let moments: Vec<_> = parts.iter().enumerate().map(moments_of).collect();
            for charge in of_one_via {
                let coefficients = self.charge_on_parts(charge, &points, &parts, &moments);
                for (part, coefficients) in parts.iter_mut().zip(coefficients) {
                    let present = coefficients.into_iter().enumerate().filter(|(_, weight)| *weight != 0.0);
                    part.entries.extend(present.map(|(local, weight)| (function, local, weight)));
                }
                function += 1;
            }
        }
        self.scalars(parts, function)
    }

    /// The constant charge of each element that functions reach through a seam, and the share of each of some `attachments`
    /// in each cell.
    pub fn loose_charges(&self, attachments: Option<&Self>) -> Self {
        let mut parts = Vec::<Part>::new();
        let mut functions = HashMap::new();
        let mut number = |index: usize, cell: Option<Order>| {
            let next = functions.len();
            *functions.entry((index, cell)).or_insert(next)
        };
        for &Part { element, shift, .. } in self.space.parts.iter().filter(|part| part.shift != Vec2::zeros())
        {
            if parts.iter().all(|known| known.element != element) {
                parts.push(Part { element, shift, start: 0, entries: vec![(number(element, None), 0, 1.0)] });
            }
        }
        for part in attachments.iter().flat_map(|attachments| &attachments.space.parts) {
            let cell = Some(self.space.mesh.lattice.nearest_site(part.shift));
            let entries =
                part.entries.iter().map(|&(charge, local, weight)| (number(charge, cell), local, weight));
            parts.push(Part { entries: entries.collect(), ..*part });
        }
        self.scalars(parts, functions.len())
    }

    /// So many charges on these parts of its mesh.
    fn scalars(&self, mut parts: Vec<Part>, count: usize) -> Self {
        let Space { mesh, orders, counts, .. } = &*self.space;
        for index in 1..parts.len() {
            parts[index].start = parts[index - 1].start + orders[parts[index - 1].element].total();
        }
        let grades = vec![Grade { is_loop: false, is_fine: false }; count];
        let space = Space {
            mesh: mesh.clone(),
            orders: orders.clone(),
            counts: counts.clone(),
            parts,
            is_scalar: true,
            grades,
            is_net_flux: vec![false; count],
        };
        Self { space: space.into(), admitted: self.admitted.clone() }
    }
}
