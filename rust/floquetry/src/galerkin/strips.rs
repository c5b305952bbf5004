//! The tail where a strip takes part. A strip meets only its own rows of harmonics, so its sums are
//! one-dimensional and cheap enough to take at each point.
//!
//! Between parallel strips, Poisson's formula turns a row's sum into integrals over k_v with the nearest copies.
//! With any other shape the row is summed, up to a smooth cut-off.

use std::f64::consts::TAU;

use faer::{Mat, MatMut};

use super::{Element, Plan, Point};
use crate::basis::strip::StripFunction;
use crate::basis::{AxisGrid, AxisMoments, RadialGrid, ShapeBasis, StripBasis, Window};
use crate::lattice::{Lattice, Order};
use crate::math::linalg::{add_product, product};
use crate::math::{self, C64, J, ONE, ZERO};
use crate::media::{Hybrid, Line, TE, TM};

/// How two elements couple; the first is a strip.
enum Link {
    /// Each copy's distance from the strip's own place, and its moments.
    Parallel(Vec<(f64, AxisMoments)>),
    Summed(Window),
}

pub(super) struct StripTail {
    nodes: Vec<f64>,
    /// For each strip, the elements that it reaches.
    links: Vec<(usize, Vec<(usize, Link)>)>,
}

pub(super) fn strip(element: &Element) -> Option<&StripBasis> {
    if let ShapeBasis::Strip(basis) = &element.basis { Some(basis) } else { None }
}

impl StripTail {
    pub fn new(elements: &[Element], lattice: &Lattice, grid: &RadialGrid, plan: Plan) -> Self {
        let (axis_grid, window) = (AxisGrid::new(grid), &grid.window);
        let mut links = Vec::new();
        for (a, (first, basis)) in elements.iter().enumerate().filter_map(|(a, e)| Some((a, (e, strip(e)?))))
        {
            let mut reached = Vec::new();
            for (b, second) in elements.iter().enumerate().filter(|(b, e)| *b >= a || strip(e).is_none()) {
                if matches!(second.basis, ShapeBasis::Uniform) {
                    continue;
                }
                let (depth, offset) = ((second.z - first.z).abs(), second.center - first.center);
                let between = first.node.min(second.node) + 1..first.node.max(second.node);
                let screened = elements.iter().any(|e| e.opaque && between.contains(&e.node));
                let copies = first.footprint.neighbours(&second.footprint, offset, lattice, window.range);
                // The tail reaches no further through the stack than along it.
                if screened || depth > 4.0 * window.range || copies.is_empty() {
                    continue;
                }
                let link = match strip(second).filter(|other| other.period == basis.period) {
                    Some(other) => {
                        let across = basis.normal().dot(&offset);
                        let reach = window.range + basis.axis.half + other.axis.half;
                        let rows = ((-reach - across) / basis.pitch).ceil() as i32
                            ..=((reach - across) / basis.pitch).floor() as i32;
                        let moments = |shift| {
                            (shift, AxisMoments::new(&basis.axis, &other.axis, across + shift, &axis_grid))
                        };
                        Link::Parallel(rows.map(|row| moments(basis.pitch * f64::from(row))).collect())
                    }
                    None => {
                        let gap = copies.iter().map(|copy| copy.1).fold(f64::MAX, f64::min);
                        Link::Summed(grid.cutoff(
                            gap,
                            depth,
                            60.0 * plan.effort() * TAU / lattice.area().sqrt(),
                        ))
                    }
                };
                reached.push((b, link));
            }
            links.push((a, reached));
        }
        Self { nodes: axis_grid.nodes, links }
    }

    pub fn add(
        &self,
        elements: &[Element],
        lattice: &Lattice,
        window: &Window,
        point: &Point,
        mut matrix: MatMut<'_, C64>,
    ) {
        let strips =
            || self.links.iter().filter_map(|(a, links)| Some((&elements[*a], strip(&elements[*a])?, links)));
        let mut periods: Vec<Order> = strips().map(|(_, basis, _)| basis.period).collect();
        periods.sort_unstable();
        periods.dedup();
        let mut hybrids =
            vec![(ZERO, Hybrid::default()); if periods.is_empty() { 0 } else { self.nodes.len() }];
        for period in periods {
            let family = || strips().filter(|(_, basis, _)| basis.period == period);
            let Some((_, widest, _)) = family().max_by_key(|(_, basis, _)| basis.rows) else { continue };
            for row in -widest.rows..=widest.rows {
                sample_row(&point.line, widest.ku(point.kt, row), Some(window), &self.nodes, &mut hybrids);
                for (first, basis, links) in family().filter(|(_, basis, _)| row.abs() <= basis.rows) {
                    let own = Row { first, basis, row, lattice, point };
                    for (b, link) in links {
                        match link {
                            Link::Parallel(copies) => {
                                own.add_parallel(&elements[*b], copies, &hybrids, matrix.as_mut())
                            }
                            Link::Summed(cutoff) => {
                                own.add_summed(&elements[*b], window, cutoff, matrix.as_mut())
                            }
                        }
                    }
                }
            }
        }
    }
}

/// Fills in the kernel along a row, at each k_v of `nodes`: the weight W/k², and H. No window means W = 1.
pub(super) fn sample_row(
    line: &Line,
    ku: C64,
    window: Option<&Window>,
    nodes: &[f64],
    hybrids: &mut [(C64, Hybrid)],
) {
    for ((weight, hybrid), kv) in hybrids.iter_mut().zip(nodes) {
        let k = math::sqrt(ku * ku + kv * kv);
        *weight = window.map_or(ONE, |window| window.at_complex(k));
        if *weight != ZERO {
            *weight /= k * k;
            line.solve(k, hybrid);
        }
    }
}

/// One row of two parallel strips.
pub(super) struct RowPair<'a> {
    elements: [&'a Element; 2],
    functions: [&'a [StripFunction]; 2],
    /// At each node: TE then TM, each as its real and imaginary part.
    kernels: Mat<f64>,
}

impl<'a> RowPair<'a> {
    pub fn new(
        elements: [&'a Element; 2],
        functions: [&'a [StripFunction]; 2],
        hybrids: &[(C64, Hybrid)],
    ) -> Self {
        let mut kernels = Mat::zeros(hybrids.len(), 4);
        for (i, (weight, hybrid)) in hybrids.iter().enumerate().filter(|(_, entry)| entry.0 != ZERO) {
            for (pol, h) in hybrid.get(elements[0].node, elements[1].node).into_iter().enumerate() {
                C64 { re: kernels[(i, 2 * pol)], im: kernels[(i, 2 * pol + 1)] } = weight * h;
            }
        }
        Self { elements, functions, kernels }
    }

    /// The block of the first strip with one copy of the second, and the transpose of its mirror image. The moments
    /// have `stride` functions of the first.
    pub fn blocks(&self, moments: &AxisMoments, stride: usize) -> [Mat<C64>; 2] {
        let ([first, second], [tests, trials]) = (self.elements, self.functions);
        let used = stride * trials.last().map_or(0, |last| last.n + 1);
        let integrals = [-2, -1, 0, 1, 2]
            .map(|p| product(moments.power(p).subcols(0, used).transpose(), self.kernels.as_ref()));
        let mirror_sign = if first.aperture == second.aperture { 1.0 } else { -1.0 };
        let mut blocks = [(); 2].map(|()| Mat::zeros(tests.len(), trials.len()));
        for pol in [TE, TM] {
            let ((a, a_sign), (b, b_sign)) = (first.component(pol), second.component(pol));
            let terms =
                |functions: &[StripFunction], component, sign: f64| -> Vec<(usize, usize, i32, C64)> {
                    let all = functions.iter().enumerate();
                    all.flat_map(|(i, f)| f.terms(component).map(|(power, x)| (i, f.n, power, x * sign)))
                        .filter(|term| term.3 != ZERO)
                        .collect()
                };
            let left = terms(tests, a, a_sign);
            for (column, n, q, y) in terms(trials, b, b_sign) {
                for &(row, m, p, x) in &left {
                    let integral = integrals[(p + q + 2) as usize].row(m + n * stride);
                    let term = x * y * C64::new(integral[2 * pol], integral[2 * pol + 1]);
                    let (term, parity) = if (p + q) % 2 == 0 { (term, 1.0) } else { (J * term, -1.0) };
                    blocks[0][(row, column)] += term;
                    blocks[1][(row, column)] += term * (parity * mirror_sign);
                }
            }
        }
        blocks
    }
}

/// Adds [`RowPair::blocks`] with a copy's phase, at the first unknowns of the two strips.
pub(super) fn add_copy(
    mut matrix: MatMut<'_, C64>,
    [rows, columns]: [usize; 2],
    [direct, mirror]: &[Mat<C64>; 2],
    phase: C64,
) {
    let inverse = phase.inv();
    for (m, n) in (0..direct.ncols()).flat_map(|n| (0..direct.nrows()).map(move |m| (m, n))) {
        matrix[(rows + m, columns + n)] += direct[(m, n)] * phase;
        if rows != columns {
            matrix[(columns + n, rows + m)] += mirror[(m, n)] * inverse;
        }
    }
}

/// One row of one strip.
struct Row<'a> {
    first: &'a Element,
    basis: &'a StripBasis,
    row: i32,
    lattice: &'a Lattice,
    point: &'a Point,
}

impl Row<'_> {
    /// k_v of one of the row's harmonics.
    fn kv(&self) -> C64 {
        let normal = self.basis.normal();
        let shift = self.lattice.shift(self.basis.first_in(self.row));
        self.point.kt[0] * normal.x + self.point.kt[1] * normal.y + shift.dot(&normal)
    }

    fn add_parallel(
        &self,
        second: &Element,
        copies: &[(f64, AxisMoments)],
        hybrids: &[(C64, Hybrid)],
        mut matrix: MatMut<'_, C64>,
    ) {
        let Self { first, basis, row, .. } = *self;
        let Some((other, columns)) = strip(second).and_then(|other| Some((other, other.start_of(row)?)))
        else {
            return;
        };
        let (rows, columns) =
            (first.unknowns.start + basis.start_of(row).unwrap_or(0), second.unknowns.start + columns);
        let ku = basis.ku(self.point.kt, row);
        let (tests, trials) = (basis.functions(ku), other.functions(ku));
        let pair = RowPair::new([first, second], [&tests, &trials], hybrids);
        let along = ku * basis.along.dot(&(second.center - first.center));
        for (shift, moments) in copies {
            let phase = (J * (along - self.kv() * shift)).exp();
            add_copy(matrix.as_mut(), [rows, columns], &pair.blocks(moments, basis.axis.count), phase);
        }
    }

    fn add_summed(&self, second: &Element, window: &Window, cutoff: &Window, mut matrix: MatMut<'_, C64>) {
        let Self { first, basis, row, lattice, point } = *self;
        let (start, (i, j), step) = (basis.first_in(row), basis.period, TAU / basis.pitch);
        let steps = ((-cutoff.end - self.kv().re) / step).ceil() as i32
            ..=((cutoff.end - self.kv().re) / step).floor() as i32;
        let inside =
            |order: &Order| (window.start..cutoff.end).contains(&point.wave(lattice, *order).radial.re);
        let met =
            |order: &Order| strip(second).is_none_or(|other| other.start_of(other.row_of(*order)).is_some());
        let orders: Vec<Order> =
            steps.map(|s| (start.0 - s * j, start.1 + s * i)).filter(met).filter(inside).collect();
        let waves: Vec<_> = orders.iter().map(|&order| point.wave(lattice, order)).collect();
        let mut hybrid = Hybrid::default();
        let kernels: Vec<C64> = (waves.iter())
            .flat_map(|wave| {
                point.line.solve(wave.radial, &mut hybrid);
                let weight = window.at_complex(wave.radial) * (ONE - cutoff.at_complex(wave.radial));
                hybrid.get(first.node, second.node).map(|h| h * weight)
            })
            .collect();
        let offset = basis.start_of(row).unwrap_or(0);
        let weighted = |f: Mat<C64>| {
            Mat::from_fn(kernels.len(), basis.per_row(), |i, n| f[(i, offset + n)] * kernels[i])
        };
        let [own_trial, own_test] = first.spectra(lattice, &orders, &waves).map(weighted);
        let [trial, test] = second.spectra(lattice, &orders, &waves);
        let own = first.unknowns.start + offset..first.unknowns.start + offset + basis.per_row();
        let sign = if first.aperture == second.aperture { ONE } else { -ONE };
        add_product(
            matrix.as_mut().get_mut(own.clone(), second.unknowns.clone()),
            ONE,
            own_test.transpose(),
            trial.as_ref(),
        );
        add_product(matrix.get_mut(second.unknowns.clone(), own), sign, test.transpose(), own_trial.as_ref());
    }
}
