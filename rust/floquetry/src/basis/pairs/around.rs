//! The integrals of a mesh's functions against fields that are round about a via.
//!
//! A field is given by a potential U(ρ) cos(qφ − offset). Either it meets the charges, or −ẑ × ∇U meets the currents.

use std::collections::BTreeMap;

use faer::{Mat, MatRef};

use crate::basis::polygon::{Crowding, Local, Quad, Space};
use crate::geometry::segment::Bounds;
use crate::lattice::{InPhase, Order};
use crate::math::graded::{Integrand, Rule, polynomials};
use crate::math::linalg::{add_product, add_scaled, product};
use crate::math::quadrature::GaussRule;
use crate::math::{Vec2, vectorised};
use crate::{Monitor, Result};

/// The slope of an interpolant is about a digit and a half worse than its value, which so many further nodes make up for.
const FOR_SLOPES: usize = 3;

/// The places in ρ at which potentials are held: Gauss's nodes on panels that crowd towards a circle.
#[derive(Clone)]
pub(crate) struct Rings {
    edges: Vec<f64>,
    rule: GaussRule,
    /// The radius of that circle, and the length that quadrature must resolve beside it.
    radius: f64,
    detail: f64,
    digits: f64,
}

impl Rings {
    /// Out to `reach`, for potentials that change by a radian over `wave`, and over `finest` beside the circle.
    /// Those whose slopes count, as in an aperture, get more nodes.
    pub fn new(
        radius: f64,
        [finest, detail]: [f64; 2],
        [wave, reach]: [f64; 2],
        digits: f64,
        has_slopes: bool,
    ) -> Self {
        let count = (1.1 * digits + 3.0) as usize;
        let rule = GaussRule::new(count + if has_slopes { FOR_SLOPES } else { 0 });
        let widest = 0.9 * count as f64 * wave;
        let steps = || {
            std::iter::successors(Some(finest.min(widest)), move |step| Some((3.5 * step).min(step + widest)))
        };
        let mut edges: Vec<f64> =
            steps().take_while(|step| *step < 0.7 * radius).map(|step| radius - step).collect();
        edges.extend([0.0, radius, reach]);
        edges.extend(steps().map(|step| radius + step).take_while(|rho| *rho < 0.95 * reach));
        edges.sort_by(f64::total_cmp);
        Self { edges, rule, radius, detail, digits }
    }

    pub fn nodes(&self) -> impl Iterator<Item = f64> + '_ {
        self.edges.windows(2).flat_map(|panel| self.rule.on(panel[0], panel[1]).map(|node| node.0))
    }

    pub(super) fn radius(&self) -> f64 {
        self.radius
    }

    pub(super) fn nodes_of_a_panel(&self) -> usize {
        self.rule.len()
    }

    pub fn reach(&self) -> f64 {
        self.edges[self.edges.len() - 1]
    }

    /// Puts the weights of U(ρ), and then of U′(ρ), on the nodes of a panel into `out`, and gives the first of those nodes.
    pub(super) fn weights(&self, rho: f64, out: &mut [f64]) -> Option<usize> {
        let panel = Some(self.edges.partition_point(|edge| *edge <= rho) - 1)
            .filter(|panel| panel + 1 < self.edges.len())?;
        let start = self.edges[panel];
        let half = 0.5 * (self.edges[panel + 1] - self.edges[panel]);
        let count = self.rule.len();
        let x = (rho - start) / half - 1.0;
        let (values, slopes) = out.split_at_mut(count);
        // Lᵢ′ = Lᵢ Σ 1/(x − xⱼ) over the other nodes, which must not be evaluated on a node.
        let x = if self.rule.nodes.iter().any(|node| (x - node).abs() < 1e-8) { x + 2e-8 } else { x };
        self.rule.cardinals(x, values);
        slopes.iter_mut().zip(&self.rule.nodes).for_each(|(slope, node)| *slope = (x - node).recip());
        let sum: f64 = slopes.iter().sum();
        slopes.iter_mut().zip(values).for_each(|(slope, value)| *slope = *value * (sum - *slope) / half);
        Some(panel * count)
    }

    /// The rules on an element, for a circle about `center`. Each runs over a variable that is crowded once more, as `again` says.
    pub(super) fn rules(
        &self,
        quad: &Quad,
        center: Vec2,
        orders: [usize; 2],
        wave: f64,
        again: [Crowding; 2],
    ) -> [Rule; 2] {
        let mut points = [Vec::new(), Vec::new()];
        for angle in (0..8).map(|i| std::f64::consts::FRAC_PI_4 * f64::from(i)) {
            let (place, distance) = quad.nearest(center + Vec2::new(angle.cos(), angle.sin()) * self.radius);
            for (axis, points) in points.iter_mut().enumerate() {
                let point =
                    quad.crowding[axis].near(place[axis], distance.hypot(self.detail) / quad.halves()[axis]);
                points.push(again[axis].near(point.re.clamp(-1.0, 1.0), point.im));
            }
        }
        [0, 1].map(|axis| {
            let degree = orders[axis] + 3 + (1.2 * quad.halves()[axis] / wave) as usize;
            let rule = Integrand { degree, digits: self.digits }.panels(&points[axis], 12);
            rule.into_iter().map(|(s, weight)| (again[axis].at(s), weight * again[axis].slope(s))).collect()
        })
    }
}

/// Potentials of one azimuthal order, which meet the charges or the currents.
pub(crate) struct Fields {
    pub q: usize,
    pub on_charges: bool,
    /// A row for each potential, and a column for each node of the rings.
    pub values: Mat<f64>,
    /// For cos qφ and for sin qφ: each potential's column in the answer and its factor, if it has one.
    pub columns: [Vec<Option<(usize, f64)>>; 2],
}

/// The fields about one via.
pub(crate) struct Around<'a> {
    /// From the centre of the mesh.
    pub center: Vec2,
    /// The copies of the via that are in phase may be summed.
    pub in_phase: InPhase,
    pub rings: &'a Rings,
    /// The length over which the potentials change by a radian.
    pub radian: f64,
    pub fields: &'a [Fields],
    /// The number of columns that the fields name.
    pub columns: usize,
}

/// The moments of an element's polynomials against the cardinal functions of one panel of the rings, times cos qφ and
/// sin qφ. They are summed along each row of the rule that meets the panel.
#[derive(Clone, Default)]
struct PanelMoments {
    rows: Vec<usize>,
    /// For each of those: by the charge and the two currents, by angular function, by node, and by polynomial along the row.
    values: Vec<f64>,
}

/// Of the angular functions 1, cos φ, sin φ, cos 2φ and so on.
pub(super) fn angular_place(q: usize, sine: usize) -> usize {
    (2 * q + sine).saturating_sub(1)
}

/// The moments of each panel on these rules. `along` has the polynomials at each node, a multiple of four of them.
fn panel_moments(
    quad: &Quad,
    rules: [&Rule; 2],
    along: &Mat<f64>,
    center: Vec2,
    rings: &Rings,
    highest: usize,
) -> Vec<PanelMoments> {
    let count = rings.rule.len();
    let per_set = (2 * highest + 1) * count;
    let length = 3 * per_set * along.nrows();
    let mut panels = vec![PanelMoments::default(); rings.edges.len() - 1];
    let mut weights = vec![0.0; 2 * count];
    let mut factors = vec![0.0; 3 * per_set];
    vectorised(
        #[inline(always)]
        || {
            for (row, &(s, _)) in rules[1].iter().enumerate() {
                for (index, &(t, _)) in rules[0].iter().enumerate() {
                    let [point, first, second] = quad.mapped(t, s);
                    let rho = (point - center).norm().max(1e-9 * rings.radius);
                    let Some(start) = rings.weights(rho, &mut weights) else { continue };
                    let unit = (point - center) / rho;
                    let radial = [unit.dot(&first) / rho, unit.dot(&second) / rho];
                    let turning = [unit.perp(&first), unit.perp(&second)];
                    let mut turn = [1.0, 0.0];
                    for q in 0..=highest {
                        for sine in 0..1 + q.min(1) {
                            let angular = turn[sine];
                            let slope = q as f64 * if sine == 0 { -turn[1] } else { turn[0] };
                            for node in 0..count {
                                let place = angular_place(q, sine) * count + node;
                                let (value, rising) = (weights[node], weights[count + node] * angular);
                                factors[place] = value * angular;
                                factors[per_set + place] = radial[0] * value * slope - turning[0] * rising;
                                factors[2 * per_set + place] =
                                    radial[1] * value * slope - turning[1] * rising;
                            }
                        }
                        turn = [turn[0] * unit.x - turn[1] * unit.y, turn[1] * unit.x + turn[0] * unit.y];
                    }
                    let panel = &mut panels[start / count];
                    if panel.rows.last() != Some(&row) {
                        panel.rows.push(row);
                        panel.values.resize(panel.values.len() + length, 0.0);
                    }
                    let first = panel.values.len() - length;
                    let polynomials = along.col_as_slice(index).as_chunks::<4>().0;
                    let sums = panel.values[first..].as_chunks_mut::<4>().0;
                    for (sums, factor) in sums.chunks_exact_mut(polynomials.len()).zip(&factors) {
                        for (sum, p) in sums.iter_mut().zip(polynomials) {
                            *sum = [
                                sum[0] + factor * p[0],
                                sum[1] + factor * p[1],
                                sum[2] + factor * p[2],
                                sum[3] + factor * p[3],
                            ];
                        }
                    }
                }
            }
        },
    );
    panels
}

/// The integrals of one element's local polynomials, which are the columns, summed over some `shifts` of the via.
fn on_element(space: &Space, element: usize, around: &Around<'_>, shifts: &[Vec2]) -> Mat<f64> {
    let Around { rings, radian, fields, columns, .. } = *around;
    let quad = &space.mesh.quads[element];
    let orders = space.orders[element];
    let count = rings.rule.len();
    let height = (orders.0[0] + 1).next_multiple_of(4);
    let highest = fields.iter().map(|field| field.q).max().unwrap_or(0);
    let per_set = (2 * highest + 1) * count;
    // For each panel that the element meets, the moments of its polynomials along both axes.
    let mut sums = BTreeMap::<usize, Mat<f64>>::new();
    for center in shifts.iter().map(|shift| around.center + shift) {
        let [along, across] = rings.rules(quad, center, orders.0, radian, [Crowding([false; 2]); 2]);
        let of_t = polynomials(&along, height).transpose().to_owned();
        let of_s = polynomials(&across, orders.0[1] + 1);
        let panels = panel_moments(quad, [&along, &across], &of_t, center, rings, highest);
        for (panel, PanelMoments { rows, values }) in
            panels.iter().enumerate().filter(|(_, met)| !met.rows.is_empty())
        {
            let of_rows = Mat::from_fn(rows.len(), of_s.ncols(), |row, degree| of_s[(rows[row], degree)]);
            let values = MatRef::from_column_major_slice(values, 3 * per_set * height, rows.len());
            let sums = sums.entry(panel).or_insert_with(|| Mat::zeros(values.nrows(), of_s.ncols()));
            add_product(sums.as_mut(), 1.0, values, of_rows.as_ref());
        }
    }
    let (Some(&first_panel), Some(&last_panel)) = (sums.keys().next(), sums.keys().last()) else {
        return Mat::zeros(columns, orders.total());
    };
    let nodes = count * first_panel..count * (last_panel + 1);

    let mut out = Mat::zeros(columns, orders.total());
    let charges = orders.count(Local::Charge);
    for (field, sine) in
        fields.iter().flat_map(|field| (0..1 + field.q.min(1)).map(move |sine| (field, sine)))
    {
        let locals = if field.on_charges { 0..charges } else { charges..orders.total() };
        let mut moments = Mat::zeros(nodes.len(), locals.len());
        for (local, (set, [i, j])) in orders.all().skip(locals.start).take(locals.len()).enumerate() {
            let set = if let Local::Current(axis) = set { 1 + axis } else { 0 };
            let first = (set * per_set + angular_place(field.q, sine) * count) * height + i;
            for (panel, sums) in &sums {
                moments.col_as_slice_mut(local)[count * (panel - first_panel)..][..count]
                    .iter_mut()
                    .zip(sums.col_as_slice(j)[first..].iter().step_by(height))
                    .for_each(|(moment, sum)| *moment = *sum);
            }
        }
        let block = product(field.values.get(.., nodes.clone()), moments.as_ref());
        for (index, local) in locals.enumerate() {
            let out = out.col_as_slice_mut(local);
            for (value, place) in block.col_as_slice(index).iter().zip(&field.columns[sine]) {
                place.inspect(|&(column, factor)| out[column] += factor * value);
            }
        }
    }
    out
}

/// For each of some spaces on one mesh, the integrals with the copy of the via at each site within reach, with a
/// column for each function.
pub(crate) fn couple(
    spaces: &[&Space],
    around: &Around<'_>,
    monitor: &Monitor,
) -> Result<Vec<BTreeMap<Order, Mat<f64>>>> {
    let Around { center, rings, columns, .. } = *around;
    let mesh = &spaces[0].mesh;
    let mut out = vec![BTreeMap::new(); spaces.len()];
    for (element, bounds) in mesh.quads.iter().map(Quad::bounds).enumerate() {
        let mut sites =
            mesh.lattice.sites_within(center - bounds.center(), rings.reach() + 0.55 * bounds.size().norm());
        sites.retain(|&site| bounds.gap(&Bounds::of([center + mesh.lattice.site(site)])) < rings.reach());
        let mut groups = BTreeMap::<Order, Vec<Vec2>>::new();
        for site in sites {
            groups.entry(around.in_phase.fold(site)).or_default().push(mesh.lattice.site(site));
        }
        for (site, shifts) in groups {
            monitor.check()?;
            let locals = on_element(spaces[0], element, around, &shifts);
            for (space, out) in spaces.iter().zip(&mut out) {
                for part in space.parts.iter().filter(|part| part.element == element) {
                    let shift = mesh.lattice.nearest_site(part.shift);
                    let site = around.in_phase.fold((site.0 + shift.0, site.1 + shift.1));
                    let sums = out.entry(site).or_insert_with(|| Mat::zeros(columns, space.size()));
                    for &(function, local, weight) in &part.entries {
                        add_scaled(sums.col_as_slice_mut(function), weight, locals.col_as_slice(local));
                    }
                }
            }
        }
    }
    Ok(out)
}
