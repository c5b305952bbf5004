//! Parallel strips, one row of harmonics at a time.
//!
//! A row has one k_u along the strips and meets no other row. Only each strip's lowest function has a flux, so all
//! that loads see of a row is W(k_u, k_v) = M⁻¹ between those functions. Here u is x and v is y.

use std::collections::HashMap;
use std::f64::consts::{LN_10, TAU};
use std::ops::Range;

use faer::Mat;

use crate::Result;
use crate::basis::axis::Axis;
use crate::basis::{
    AxisGrid, AxisMoments, RadialGrid, Resolution, ShapeBasis, StripBasis, Window, check_unknowns,
};
use crate::galerkin::strips::{RowPair, add_copy, sample_row, strip};
use crate::galerkin::{Element, Setting};
use crate::geometry::Shape;
use crate::lattice::{Lattice, Wavevector};
use crate::math::linalg::{Lu, add_product};
use crate::math::{C64, J, ONE, Vec2, ZERO, scrambled};
use crate::media::{Hybrid, Line};
use crate::structure::Plane;

/// No strip has more functions across it than this, in any row.
const MAX_ACROSS: usize = 72;

/// A strip at the place `v`.
pub(super) struct Member<'a> {
    pub plane: Plane<'a>,
    pub width: f64,
    pub v: f64,
    pub resolution: Resolution,
}

/// One strip with one copy of another, not before it in the list.
struct Link {
    strips: [usize; 2],
    shift: f64,
    /// From edge to edge.
    distance: f64,
    moments: usize,
}

/// Parallel strips, with their copies at multiples of the pitch.
pub(crate) struct Strips {
    pub(super) elements: Vec<Element>,
    /// The functions across each strip in the lowest rows.
    least: Vec<usize>,
    /// Infinite for a strip on its own.
    pub(super) pitch: f64,
    lattice: Lattice,
    /// Fields die as exp(−κ r) with κ² = k_u² − `limit`², and count up to κ r = `decay`.
    limit: f64,
    decay: f64,
    /// Rows below this k_u share one basis, so that W is analytic there.
    lowest: f64,
    window: Window,
    nodes: Vec<f64>,
    links: Vec<Link>,
    moments: Vec<AxisMoments>,
}

/// The Chebyshev terms of exp(−k h (1 − x)) fall as exp(−n²/2kh), and W is stationary.
fn across(k: f64, half: f64, decay: f64) -> usize {
    (k * half * decay).sqrt().ceil() as usize + 1
}

impl Strips {
    /// For rows up to k_u = `span[1]`. A strip on its own has no rows below `span[0]`.
    pub(super) fn new(
        setting: &Setting<'_>,
        members: &[Member<'_>],
        pitch: f64,
        span: [f64; 2],
    ) -> Result<Self> {
        let (limit, digits, lattice) = (setting.singular_limit, setting.plan.digits, setting.stack.lattice);
        let decay = LN_10 * digits;
        let slowest = (span[0] * span[0] - limit * limit).sqrt();
        let (range, length) =
            if pitch.is_finite() { (0.95 * pitch, lattice.area() / pitch) } else { (decay / slowest, 1.0) };
        let (mut elements, mut least, mut axes) = (Vec::new(), Vec::new(), Vec::new());
        for Member { plane, width, v, resolution } in members {
            let half = 0.5 * width;
            let first = resolution.across(half, 30.0);
            let axis = Axis { half, count: across(span[1], half, decay).min(MAX_ACROSS).max(first) };
            let basis = StripBasis { along: Vec2::x(), axis, period: (1, 0), length, pitch, rows: 0 };
            let shape = Shape::strip(*width)?.at(0.0, *v)?;
            elements.push(Element::new(plane, &shape, ShapeBasis::Strip(basis), resolution));
            least.push(first);
            axes.push(axis);
        }
        check_unknowns(elements.iter().map(|element| element.unknowns.len()).sum())?;
        // The moments grow as the square of the count.
        check_unknowns(axes.iter().map(|axis| axis.count * axis.count / 8).max().unwrap_or(0))?;

        let window = Window::beyond(limit, range, digits);
        let finest = elements.iter().map(|element| element.finest).fold(range, f64::min);
        let last = (10f64.powf(digits) / finest).max(30.0 * window.end);
        let radial = RadialGrid::new(window, limit, last, digits);
        let grid = AxisGrid::new(&radial);
        let (mut links, mut jobs, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        for (a, first) in elements.iter().enumerate() {
            for (b, second) in elements.iter().enumerate().skip(a) {
                let depth = second.z - first.z;
                let screens = |e: &Element| e.aperture && e.node > first.node && e.node < second.node;
                if depth > 4.0 * range || elements[a..b].iter().any(screens) {
                    break;
                }
                let (offset, halves) = (second.center.y - first.center.y, axes[a].half + axes[b].half);
                let copies = ((-range - halves - offset) / pitch).ceil() as i32
                    ..=((range + halves - offset) / pitch).floor() as i32;
                for shift in copies.map(|copy| if copy == 0 { 0.0 } else { pitch * f64::from(copy) }) {
                    let key =
                        ([axes[a], axes[b]].map(|x| (x.half.to_bits(), x.count)), (offset + shift).to_bits());
                    let moments = *known.entry(key).or_insert_with(|| {
                        jobs.push((axes[a], axes[b], offset + shift));
                        jobs.len() - 1
                    });
                    let distance = ((offset + shift).abs() - halves).max(0.0).hypot(depth);
                    links.push(Link { strips: [a, b], shift, distance, moments });
                }
            }
        }
        let moments =
            setting.monitor.map(&jobs, |(a, b, offset)| Ok(AxisMoments::new(a, b, *offset, &grid)))?;
        let (nodes, window, lowest) = (grid.nodes, radial.window.clone(), span[0]);
        Ok(Self { elements, least, pitch, lattice, limit, decay, lowest, window, nodes, links, moments })
    }

    pub(super) fn basis(&self, index: usize) -> &StripBasis {
        strip(&self.elements[index]).expect("all elements are strips")
    }

    /// The distance beyond which a row's field no longer counts.
    pub(super) fn reach(&self, ku: C64) -> f64 {
        self.decay / ((ku * ku).re - self.limit * self.limit).max(0.0).sqrt()
    }

    /// Everything about a row that does not depend on k_v.
    pub fn row<'a>(&'a self, line: &'a Line, ku: C64) -> Row<'a> {
        let reach = self.reach(ku);
        // A kernel of short range needs no window, and then there are no near harmonics.
        let window = (self.pitch.is_finite() && reach > self.window.range).then_some(&self.window);
        let (mut functions, mut unknowns, mut groups) = (Vec::new(), Vec::new(), Vec::<Range<usize>>::new());
        for (index, element) in self.elements.iter().enumerate() {
            let basis = self.basis(index);
            let count = across(ku.re.abs().max(self.lowest), basis.axis.half, self.decay);
            let mut own = basis.functions(ku);
            own.truncate(2 * count.max(self.least[index]) - 1);
            let start = match groups.last_mut().filter(|_| element.z - self.elements[index - 1].z < reach) {
                Some(group) => {
                    group.end += 1;
                    unknowns.last().map_or(0, |last: &Range<usize>| last.end)
                }
                None => {
                    groups.push(index..index + 1);
                    0
                }
            };
            unknowns.push(start..start + own.len());
            functions.push(own);
        }
        let mut hybrids = vec![(ZERO, Hybrid::default()); self.nodes.len()];
        sample_row(line, ku, window, &self.nodes, &mut hybrids);
        let mut copies = Vec::new();
        for links in self.links.chunk_by(|a, b| a.strips == b.strips) {
            let [a, b] = links[0].strips;
            let counts = |link: &&Link| window.is_some() || link.distance < reach;
            if groups.iter().any(|g| g.contains(&a) && g.contains(&b)) && links.iter().any(|l| counts(&l)) {
                let elements = [&self.elements[a], &self.elements[b]];
                let pair = RowPair::new(elements, [&functions[a], &functions[b]], &hybrids);
                let blocks = |link: &Link| pair.blocks(&self.moments[link.moments], self.basis(a).axis.count);
                copies.extend(links.iter().filter(counts).map(|link| (link, blocks(link))));
            }
        }
        Row { strips: self, line, ku, window, groups, unknowns, copies }
    }
}

/// One row at one frequency.
pub(crate) struct Row<'a> {
    strips: &'a Strips,
    line: &'a Line,
    ku: C64,
    window: Option<&'a Window>,
    /// Strips that couple, and the unknowns of each strip within its group.
    groups: Vec<Range<usize>>,
    unknowns: Vec<Range<usize>>,
    copies: Vec<(&'a Link, [Mat<C64>; 2])>,
}

/// Harmonics of a row: the line's answers, and each strip's trial and test spectra.
struct Harmonics {
    hybrids: Vec<Hybrid>,
    spectra: Vec<[Mat<C64>; 2]>,
}

/// What [`Row::solve`] gives.
pub(crate) struct Answers {
    pub matrix: Mat<C64>,
    pub hybrids: Vec<Hybrid>,
    /// An element of M⁻¹ for each polarisation, if any mode is driven. They have a pole at every resonance.
    pub probes: [C64; 2],
}

/// W in space: Σₙ Wₙ exp(−j k_v n·pitch), for n from −N to N.
pub(super) type Spatial = Vec<Mat<C64>>;

impl Row<'_> {
    fn harmonics(&self, waves: &[Wavevector]) -> Harmonics {
        let (strips, orders, mut scratch) = (self.strips, vec![(0, 0); waves.len()], Hybrid::default());
        let answers = |wave: &Wavevector| {
            self.line.solve(wave.radial, &mut scratch);
            scratch.answers()
        };
        let mut spectra: Vec<[Mat<C64>; 2]> = Vec::new();
        for (index, element) in strips.elements.iter().enumerate() {
            let repeats = |before: &usize| {
                let other = &strips.elements[*before];
                (other.aperture, other.center, strips.basis(*before).axis)
                    == (element.aperture, element.center, strips.basis(index).axis)
            };
            let same = (0..index).find(repeats).map(|before| spectra[before].clone());
            spectra.push(same.unwrap_or_else(|| element.spectra(&strips.lattice, &orders, waves)));
        }
        Harmonics { hybrids: waves.iter().map(answers).collect(), spectra }
    }

    fn matrix(&self, group: &Range<usize>, kv: C64, near: &Harmonics, shares: &[C64]) -> Mat<C64> {
        let (size, elements) = (self.unknowns[group.end - 1].end, &self.strips.elements);
        let mut matrix = Mat::zeros(size, size);
        for (link, blocks) in self.copies.iter().filter(|(link, _)| group.contains(&link.strips[0])) {
            let starts = link.strips.map(|index| self.unknowns[index].start);
            add_copy(matrix.as_mut(), starts, blocks, (-J * kv * link.shift).exp());
        }
        for (a, b) in group.clone().flat_map(|a| group.clone().map(move |b| (a, b))) {
            let kernel =
                |mode: usize| near.hybrids[mode / 2].get(elements[a].node, elements[b].node)[mode % 2];
            if (0..2 * shares.len()).any(|mode| kernel(mode) != ZERO) {
                let (rows, columns) = (self.unknowns[a].clone(), self.unknowns[b].clone());
                let weights: Vec<C64> = (0..2 * shares.len()).map(|i| kernel(i) * shares[i / 2]).collect();
                let weighted = Mat::from_fn(weights.len(), columns.len(), |i, n| {
                    weights[i] * near.spectra[b][0][(i, n)]
                });
                let test = near.spectra[a][1].subcols(0, rows.len()).transpose();
                add_product(matrix.get_mut(rows, columns), ONE, test, weighted.as_ref());
            }
        }
        matrix
    }

    /// The answers to unit sources at one k_v, where `waves` are harmonics of the row.
    ///
    /// Rows are each strip's lowest function, then the voltage of each mode of `waves` at the front face, then at
    /// the back. Columns are a source on each lowest function, then a current in each of the `driven` such modes.
    pub fn solve(&self, kv: C64, waves: &[Wavevector], driven: &[usize]) -> Answers {
        let (elements, step) = (&self.strips.elements, TAU / self.strips.pitch);
        let (mut near, mut shares) = (Vec::new(), Vec::new());
        if let Some(window) = self.window {
            let end = window.end.hypot(self.ku.im.hypot(kv.im));
            for m in ((-end - kv.re) / step).ceil() as i64..=((end - kv.re) / step).floor() as i64 {
                let wave = Wavevector::new([self.ku, kv + step * m as f64], 1e-12 * step, 0.0);
                if wave.radial.re < window.end {
                    shares.push(ONE - window.at_complex(wave.radial));
                    near.push(wave);
                }
            }
        }
        let (near, outer) = (self.harmonics(&near), self.harmonics(waves));
        let (count, modes) = (elements.len(), 2 * waves.len());
        let face = |port: usize| (if port < modes { 0 } else { self.line.nodes() - 1 }, port % modes);
        let kernel = |mode: usize, to: usize, from: usize| outer.hybrids[mode / 2].get(to, from)[mode % 2];
        let mut out = Mat::zeros(count + 2 * modes, count + driven.len());
        let mut probes = [ZERO; 2];
        for group in &self.groups {
            let matrix = self.matrix(group, kv, &near, &shares);
            let columns: Vec<usize> = group.clone().chain(count..count + driven.len()).collect();
            let mut sources = Mat::zeros(matrix.nrows(), columns.len());
            for (column, index) in group.clone().enumerate() {
                sources[(self.unknowns[index].start, column)] = ONE;
                for (column, (node, mode)) in (group.len()..).zip(driven.iter().map(|&port| face(port))) {
                    let h = kernel(mode, elements[index].node, node);
                    for (n, row) in self.unknowns[index].clone().enumerate() {
                        sources[(row, column)] = -h * outer.spectra[index][1][(mode, n)];
                    }
                }
            }
            let probed =
                |n: usize| group.clone().map(move |index| (self.unknowns[index].start + n, scrambled(index)));
            let kinds = if driven.is_empty() { 0 } else { probes.len() };
            sources.resize_with(matrix.nrows(), columns.len() + kinds, |_, _| ZERO);
            (0..kinds)
                .for_each(|n| probed(n).for_each(|(row, weight)| sources[(row, columns.len() + n)] = weight));
            let solution = solve_balanced(matrix, sources);
            for (n, probe) in probes.iter_mut().enumerate().take(kinds) {
                *probe += probed(n)
                    .map(|(row, weight)| weight.conj() * solution[(row, columns.len() + n)])
                    .sum::<C64>();
            }
            for (index, (own, &column)) in
                group.clone().flat_map(|i| columns.iter().enumerate().map(move |c| (i, c)))
            {
                let values = &solution.col_as_slice(own)[self.unknowns[index].clone()];
                out[(index, column)] = values[0];
                for (port, (node, mode)) in (0..2 * modes).map(face).enumerate() {
                    let h = kernel(mode, node, elements[index].node);
                    if h != ZERO {
                        let spectrum = outer.spectra[index][0].row(mode);
                        out[(count + port, column)] +=
                            h * values.iter().zip(spectrum.iter()).map(|(c, f)| c * f).sum::<C64>();
                    }
                }
            }
        }
        for (column, (node, mode)) in (count..).zip(driven.iter().map(|&port| face(port))) {
            for port in [mode, mode + modes] {
                out[(count + port, column)] += kernel(mode, face(port).0, node);
            }
        }
        Answers { matrix: out, hybrids: outer.hybrids, probes }
    }

    /// The N of [`Spatial`]; huge where the row's field does not die.
    pub(super) fn extent(&self) -> usize {
        let strips = self.strips;
        if self.window.is_none() && self.copies.iter().all(|(link, _)| link.shift == 0.0) {
            return 0;
        }
        let edge = |sign: f64| {
            let edges = strips
                .elements
                .iter()
                .enumerate()
                .map(|(i, e)| sign * e.center.y + strips.basis(i).axis.half);
            edges.fold(f64::MIN, f64::max)
        };
        ((strips.reach(self.ku) + edge(1.0) + edge(-1.0)) / strips.pitch).min(1e9) as usize
    }

    /// W in space, from 2N + 1 values of k_v. By reciprocity, −k_v gives the transpose.
    pub(super) fn spatial(&self) -> Spatial {
        let (extent, count) = (self.extent(), self.strips.elements.len());
        let samples = (2 * extent + 1) as f64;
        let mut terms = vec![Mat::zeros(count, count); 2 * extent + 1];
        for turn in (0..=extent).map(|i| TAU * i as f64 / samples) {
            let w = self.solve((turn / self.strips.pitch).into(), &[], &[]).matrix;
            let share = if turn == 0.0 { 0.5 } else { 1.0 } / samples;
            for (n, term) in terms.iter_mut().enumerate() {
                let phase = C64::cis(turn * (n as f64 - extent as f64)) * share;
                faer::zip!(term, &w, w.transpose()).for_each(|faer::unzip!(term, w, mirror)| {
                    *term += *w * phase + *mirror * phase.conj();
                });
            }
        }
        terms
    }
}

/// A⁻¹ b, with the diagonal of A scaled to one first: loops and charges differ by (kL)².
fn solve_balanced(mut matrix: Mat<C64>, mut b: Mat<C64>) -> Mat<C64> {
    let sizes = matrix.diagonal().column_vector().iter().map(|entry| entry.l1_norm());
    let scales: Vec<f64> = sizes.map(|size| if size > 0.0 { size.sqrt().recip() } else { 1.0 }).collect();
    let scale_rows = |matrix: &mut Mat<C64>, columns: &dyn Fn(usize) -> f64| {
        for column in 0..matrix.ncols() {
            let factor = columns(column);
            matrix
                .col_as_slice_mut(column)
                .iter_mut()
                .zip(&scales)
                .for_each(|(value, s)| *value *= s * factor);
        }
    };
    scale_rows(&mut matrix, &|column| scales[column]);
    scale_rows(&mut b, &|_| 1.0);
    b = Lu::new(matrix).solve(b);
    scale_rows(&mut b, &|_| 1.0);
    b
}
