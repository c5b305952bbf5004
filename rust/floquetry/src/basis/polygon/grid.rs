//! The transforms of sums of a mesh's functions, by way of a regular grid.
//!
//! Below a wavenumber K, a point source can be spread over w × w points of a grid with the step π/2K, by a window φ:
//!
//! exp(j θ u) ≈ Σ_g φ(u − g) exp(j θ g) / Φ(θ),
//!
//! where Φ is the transform of φ, and the error is about 10^(1 − w). The window is the exponential of a semicircle (Barnett,
//! Magland and af Klinteberg, 2019). The grid follows the lattice vectors, so that the sum over it separates. A large mesh then
//! needs no matrix of all functions on all harmonics.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use faer::{Mat, MatMut, MatRef};

use super::{Local, Part, Space};
use crate::geometry::segment::Bounds;
use crate::lattice::{Order, Wavevector};
use crate::math::graded::gauss;
use crate::math::linalg::{add_product, add_scaled, product, times_real};
use crate::math::quadrature::legendre;
use crate::math::{C64, J, ONE, Vec2, ZERO};

/// The charge, and x and y of the current.
const COMPONENTS: usize = 3;
/// The window's exponent over its width.
const STEEPNESS: f64 = 2.3;
/// It is so many points wider than the digits that are wanted.
const SPARE_POINTS: f64 = 1.5;

/// What the functions on one part of a mesh put on the grid.
struct Stamp {
    /// Its first point along each axis, and the number of its points.
    first: [usize; 2],
    counts: [usize; 2],
    functions: Vec<usize>,
    /// A row for each of its points in each component, and a column for each function.
    values: Mat<f64>,
}

pub(crate) struct DensityGrid {
    /// It serves the wavenumbers up to this one.
    pub reach: f64,
    steps: [Vec2; 2],
    /// The place of its first point, in steps from the mesh's centre, and the number of points.
    first: [f64; 2],
    counts: [usize; 2],
    width: usize,
    stamps: Vec<Stamp>,
    functions: usize,
    /// See [`Space::is_scalar`].
    is_scalar: bool,
    /// Whether only the real part of a transform counts, since twins give its conjugate.
    is_real: bool,
    cell: f64,
}

/// What takes a grid's densities to some harmonics.
pub(crate) struct GridWaves {
    /// For each axis, exp(j θ g)/Φ(θ), with a row for each distinct θ.
    phases: [Mat<C64>; 2],
    /// For each harmonic: its row along each axis, and the weight of each component in F along k̂ and across it.
    rows: Vec<[usize; 2]>,
    weights: Vec<[[C64; COMPONENTS]; 2]>,
}

impl Stamp {
    /// The start of each of its runs of points along the first axis: among its rows, and among a grid's densities.
    fn runs(&self, [along, across]: [usize; 2]) -> impl Iterator<Item = (usize, usize)> {
        let Self { first, counts, .. } = *self;
        (0..COMPONENTS * counts[1]).map(move |run| {
            (run * counts[0], first[0] + along * (first[1] + run % counts[1] + across * (run / counts[1])))
        })
    }
}

impl DensityGrid {
    pub(super) fn new(space: &Space, reach: f64, digits: f64) -> Self {
        let lattice = &space.mesh.lattice;
        let width = (digits + SPARE_POINTS).ceil() as usize;
        let mut grid = Self {
            reach,
            steps: [(1, 0), (0, 1)].map(|site| lattice.site(site).normalize() * (FRAC_PI_2 / reach)),
            first: [0.0; 2],
            counts: [0; 2],
            width,
            stamps: Vec::new(),
            functions: space.size(),
            is_scalar: space.is_scalar,
            is_real: !space.mesh.twins.is_empty(),
            cell: lattice.area().sqrt(),
        };
        let outline = |part: &Part| {
            let sides = space.mesh.quads[part.element].sides;
            let shift = part.shift;
            sides.into_iter().flat_map(move |side| [0.0, 0.25, 0.5, 0.75].map(|share| side.at(share) + shift))
        };
        let bounds = Bounds::of(space.parts.iter().flat_map(outline).map(|point| grid.in_steps(point)));
        // An arc may bulge a little beyond those points.
        let margin = 0.5 * width as f64 + 1.0 + 0.01 * bounds.size().max();
        grid.first = [0, 1].map(|axis| (bounds.low[axis] - margin).floor());
        grid.counts = [0, 1].map(|axis| (bounds.high[axis] + margin - grid.first[axis]).ceil() as usize + 1);
        grid.stamps = space.parts.iter().map(|part| grid.stamp(space, part)).collect();
        grid
    }

    /// A point's coordinates, counted from the first point of the grid.
    fn in_steps(&self, point: Vec2) -> Vec2 {
        let [a, b] = self.steps;
        Vec2::new(point.perp(&b), a.perp(&point)) / a.perp(&b) - Vec2::from(self.first)
    }

    /// φ at a distance in steps.
    fn window(&self, distance: f64) -> f64 {
        let within = 1.0 - (2.0 * distance / self.width as f64).powi(2);
        if within > 0.0 { (STEEPNESS * self.width as f64 * (within.sqrt() - 1.0)).exp() } else { 0.0 }
    }

    fn stamp(&self, space: &Space, part: &Part) -> Stamp {
        let quad = &space.mesh.quads[part.element];
        let orders = space.orders[part.element];
        // The nodes of a rule that is exact enough for those wavenumbers are the point sources.
        let [along, across] = [0, 1].map(|axis| {
            let phase = 1.5 * quad.halves()[axis] * self.reach;
            gauss(
                (0.5 * ((orders.0[axis] + 3) as f64 + phase) + 0.3 * self.width as f64 * phase.cbrt())
                    as usize
                    + 2,
            )
        });
        let nodes: Vec<_> =
            across.iter().flat_map(|s| along.iter().map(move |t| (t.0, s.0, t.1 * s.1))).collect();
        let frames: Vec<[Vec2; 3]> = nodes.iter().map(|&(t, s, _)| quad.mapped(t, s)).collect();
        let places: Vec<Vec2> = frames.iter().map(|[point, ..]| self.in_steps(point + part.shift)).collect();
        let bounds = Bounds::of(places.iter().copied());
        let half = 0.5 * self.width as f64;
        let first = [0, 1].map(|axis| (bounds.low[axis] - half).ceil() as usize);
        let counts = [0, 1].map(|axis| (bounds.high[axis] + half) as usize + 1 - first[axis]);
        let mut spread = Mat::zeros(counts[0] * counts[1], nodes.len());
        let mut locals = Mat::zeros(nodes.len(), orders.total());
        for (node, (&(t, s, weight), place)) in nodes.iter().zip(&places).enumerate() {
            let [of_u, of_v] = [0, 1].map(|axis| {
                Vec::from_iter(
                    (first[axis]..first[axis] + counts[axis]).map(|g| self.window(place[axis] - g as f64)),
                )
            });
            for (run, factor) in spread.col_as_slice_mut(node).chunks_mut(counts[0]).zip(of_v) {
                add_scaled(run, weight * factor, &of_u);
            }
            let [p, q] =
                [(t, 0), (s, 1)].map(|(x, axis)| Vec::from_iter(legendre(x).take(orders.0[axis] + 1)));
            orders.all().enumerate().for_each(|(local, (_, [i, j]))| locals[(node, local)] = p[i] * q[j]);
        }
        let by_function: Vec<_> = part.entries.chunk_by(|a, b| a.0 == b.0).collect();
        let mut densities = [(); COMPONENTS].map(|()| Mat::zeros(nodes.len(), by_function.len()));
        let [first_along, first_across] = [0, 1].map(|axis| orders.start(Local::Current(axis)));
        for (column, entries) in by_function.iter().enumerate() {
            let [charge, x, y] = densities.each_mut().map(|density| density.col_as_slice_mut(column));
            for &(_, local, weight) in *entries {
                let values = locals.col_as_slice(local);
                if local < first_along {
                    add_scaled(charge, weight, values);
                    continue;
                }
                let direction = if local < first_across { 1 } else { 2 };
                for (((x, y), value), frame) in x.iter_mut().zip(y.iter_mut()).zip(values).zip(&frames) {
                    *x += weight * value * frame[direction].x;
                    *y += weight * value * frame[direction].y;
                }
            }
        }
        let mut values = Mat::zeros(COMPONENTS * spread.nrows(), by_function.len());
        for (component, density) in densities.iter().enumerate() {
            let rows = values.subrows_mut(component * spread.nrows(), spread.nrows());
            add_product(rows, 1.0, spread.as_ref(), density.as_ref());
        }
        Stamp { first, counts, functions: by_function.iter().map(|entries| entries[0].0).collect(), values }
    }

    /// The number of densities of one sum of functions.
    pub fn size(&self) -> usize {
        COMPONENTS * self.counts[0] * self.counts[1]
    }

    pub fn bytes(&self) -> f64 {
        self.stamps.iter().map(|stamp| 8.0 * (stamp.values.nrows() * stamp.values.ncols()) as f64).sum()
    }

    /// The densities of some sums of the functions, one after another.
    pub fn densities(&self, vectors: MatRef<'_, f64>) -> Vec<f64> {
        let mut all = vec![0.0; self.size() * vectors.ncols()];
        for stamp in &self.stamps {
            let on_part = Mat::from_fn(stamp.functions.len(), vectors.ncols(), |row, column| {
                vectors[(stamp.functions[row], column)]
            });
            let sums = product(stamp.values.as_ref(), on_part.as_ref());
            for (column, densities) in all.chunks_mut(self.size()).enumerate() {
                for (row, place) in stamp.runs(self.counts) {
                    add_scaled(
                        &mut densities[place..],
                        1.0,
                        &sums.col_as_slice(column)[row..row + stamp.counts[0]],
                    );
                }
            }
        }
        all
    }

    /// For the harmonics of these orders, whose wavevectors are within its reach.
    pub fn waves(&self, orders: &[Order], waves: &[Wavevector]) -> GridWaves {
        let rule = gauss(2 * self.width + 4);
        let half = 0.5 * self.width as f64;
        let window: Vec<f64> =
            rule.iter().map(|&(x, weight)| half * weight * self.window(half * x)).collect();
        let mut rows = vec![[0; 2]; waves.len()];
        let phases = [0, 1].map(|axis| {
            let mut known = BTreeMap::new();
            let mut angles = Vec::new();
            for ((order, wave), rows) in orders.iter().zip(waves).zip(&mut rows) {
                rows[axis] = *known.entry([order.0, order.1][axis]).or_insert_with(|| {
                    angles.push(wave.dot(self.steps[axis]));
                    angles.len() - 1
                });
            }
            let mut phases = Mat::zeros(angles.len(), self.counts[axis]);
            for (row, angle) in angles.iter().enumerate() {
                let transform: C64 =
                    rule.iter().zip(&window).map(|(&(x, _), weight)| (angle * half * x).cos() * weight).sum();
                let step = (J * angle).exp();
                let mut phase = (J * angle * self.first[axis]).exp() / transform;
                for entry in phases.row_mut(row).iter_mut() {
                    *entry = phase;
                    phase *= step;
                }
            }
            phases
        });
        let weights = |&Wavevector { radial, cos, sin }: &Wavevector| match self.is_scalar {
            true => [[J, ZERO, ZERO], [ZERO; COMPONENTS]],
            // The charge gives a loop exactly no part along k. Near k = 0 it says little of the current.
            false if radial.l1_norm() * self.cell > 1.0 => [[J / radial, ZERO, ZERO], [ZERO, -sin, cos]],
            false => [[ZERO, cos, sin], [ZERO, -sin, cos]],
        };
        GridWaves { phases, rows, weights: waves.iter().map(weights).collect() }
    }

    /// The [transform](crate::basis::Basis::transform) of each of some sums, from their densities.
    pub fn transform(&self, waves: &GridWaves, densities: &[f64]) -> Mat<C64> {
        let [along, across] = &waves.phases;
        let mut out = Mat::zeros(2 * waves.rows.len(), densities.len() / self.size());
        for (column, densities) in densities.chunks(self.size()).enumerate() {
            let densities =
                MatRef::from_column_major_slice(densities, self.counts[0], COMPONENTS * self.counts[1]);
            let halfway = times_real(along.as_ref(), densities);
            let sums: [Mat<C64>; COMPONENTS] = std::array::from_fn(|component| {
                product(halfway.subcols(component * self.counts[1], self.counts[1]), across.transpose())
            });
            let pairs = out.col_as_slice_mut(column).as_chunks_mut::<2>().0.iter_mut();
            for ((pair, &[row, other]), weights) in pairs.zip(&waves.rows).zip(&waves.weights) {
                *pair = weights.map(|weights| {
                    let value: C64 =
                        weights.iter().zip(&sums).map(|(weight, sum)| weight * sum[(row, other)]).sum();
                    if self.is_real { value.re.into() } else { value }
                });
            }
        }
        out
    }

    /// Re Fᵀ w for the transforms F of all functions, with a column for each column of `weights`.
    pub fn tested(&self, waves: &GridWaves, weights: MatRef<'_, C64>) -> Mat<f64> {
        let [along, across] = &waves.phases;
        let mut all = vec![0.0; self.size() * weights.ncols()];
        for (column, densities) in all.chunks_mut(self.size()).enumerate() {
            let mut halfway = Mat::zeros(along.nrows(), COMPONENTS * self.counts[1]);
            for component in 0..COMPONENTS {
                let mut sums = Mat::zeros(along.nrows(), across.nrows());
                for (harmonic, (&[row, other], of_components)) in
                    waves.rows.iter().zip(&waves.weights).enumerate()
                {
                    for (part, of_components) in of_components.iter().enumerate() {
                        let weight = weights[(2 * harmonic + part, column)];
                        sums[(row, other)] +=
                            of_components[component] * if self.is_real { weight.re.into() } else { weight };
                    }
                }
                add_product(
                    halfway.subcols_mut(component * self.counts[1], self.counts[1]),
                    ONE,
                    sums.as_ref(),
                    across.as_ref(),
                );
            }
            let sums = product(along.transpose(), halfway.as_ref());
            let out = MatMut::from_column_major_slice_mut(densities, sums.nrows(), sums.ncols());
            faer::zip!(out, &sums).for_each(|faer::unzip!(density, sum)| *density = sum.re);
        }
        let mut out = Mat::zeros(self.functions, weights.ncols());
        for stamp in &self.stamps {
            let mut on_part = Mat::zeros(stamp.values.nrows(), weights.ncols());
            for (column, densities) in all.chunks(self.size()).enumerate() {
                for (row, place) in stamp.runs(self.counts) {
                    on_part.col_as_slice_mut(column)[row..][..stamp.counts[0]]
                        .copy_from_slice(&densities[place..][..stamp.counts[0]]);
                }
            }
            let sums = product(stamp.values.transpose(), on_part.as_ref());
            for column in 0..weights.ncols() {
                let out = out.col_as_slice_mut(column);
                stamp
                    .functions
                    .iter()
                    .zip(sums.col_as_slice(column))
                    .for_each(|(&function, sum)| out[function] += sum);
            }
        }
        out
    }
}
