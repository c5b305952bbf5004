//! The tail of the vias: W H between two of them, and from each to the sheets, as integrals over |k|.
//!
//! They are taken at a few frequencies, and separated into real terms as the sheets' kernels are. The coefficient of each
//! term follows at any frequency from one entry of a sketch: the integrand of a function's own tail, or of its field on a
//! sheet, at one |k|.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use faer::Mat;

use super::kernels::{Kernels, Samples};
use crate::Result;
use crate::basis::pairs::{Rings, moments};
use crate::basis::via::{Pattern, Radials};
use crate::basis::{Element, RadialGrid, Role, Window};
use crate::discretize::{Post, Posts, Setting};
use crate::galerkin::separation::Separation;
use crate::lattice::Order;
use crate::math::{C64, Vec2, ZERO};
use crate::media::{Green, Line, TE, TM};

/// The grid in |k| has so many digits in hand, since the clouds fall steeply.
const SPARE_DIGITS: f64 = 1.5;
/// The potential on a ring is integrated until it has turned by so many radians against the via's wall.
const MOST_PHASE: f64 = 3000.0;
/// The innermost ring reaches that phase at this |k| times the finest length.
const AT_THE_WALL: f64 = 1e6;

/// One entry of the sketch: a via's pattern at a node of the grid, `on` an element in a polarisation or else `with` a pattern.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    k: f64,
    via: usize,
    pattern: usize,
    with: usize,
    on: Option<(usize, usize)>,
}

/// The kernels between channels, each found once.
struct Memo<'a> {
    kernels: Kernels<'a>,
    fields: HashMap<(usize, usize, bool), Samples>,
    pairs: HashMap<[usize; 2], Samples>,
}

impl<'a> Memo<'a> {
    fn new(posts: &'a Posts, cell: f64, line: &'a Line, k: &[f64], greens: &'a mut Vec<Green>) -> Self {
        let (k, mut scratch): (Samples, _) = (k.iter().map(C64::from).collect(), Green::default());
        greens.extend(k.iter().map(|&k| line.green(k, &mut scratch)));
        Self {
            kernels: Kernels::new(posts, cell, line, &k, greens),
            fields: HashMap::new(),
            pairs: HashMap::new(),
        }
    }

    fn field(&mut self, channel: usize, node: usize, is_own: bool) -> &Samples {
        self.fields
            .entry((channel, node, is_own))
            .or_insert_with(|| self.kernels.field(channel, node, is_own))
    }

    fn pair(&mut self, channels: [usize; 2]) -> &Samples {
        let [a, b] = [channels[0].min(channels[1]), channels[0].max(channels[1])];
        if !self.pairs.contains_key(&[a, b]) {
            (0..self.kernels.drives[a].len())
                .for_each(|i| _ = self.field(b, self.kernels.drives[a][i].0, true));
            self.pairs.insert([a, b], self.kernels.between([a, b], |node| &self.fields[&(b, node, true)]));
        }
        &self.pairs[&[a, b]]
    }

    /// An entry of the sketch, whose |k| is sample `i`, and whose via has these `radials` there.
    fn entry(
        &mut self,
        posts: &Posts,
        elements: &[Element],
        entry: &Entry,
        (i, radials): (usize, &[C64]),
    ) -> C64 {
        let (terms, mut sum) = (&posts.all[entry.via].basis.patterns[entry.pattern].terms, ZERO);
        let pol = |channel: usize| posts.channels[channel].pol();
        for a in terms {
            let weight = a.weight * radials[a.radial];
            match entry.on {
                Some((element, own)) if own == pol(a.channel) => {
                    sum += weight * self.field(a.channel, elements[element].node, false)[i]
                }
                Some(_) => {}
                None => {
                    let others = &posts.all[entry.via].basis.patterns[entry.with].terms;
                    for b in others.iter().filter(|b| pol(b.channel) == pol(a.channel)) {
                        sum += weight * b.weight * radials[b.radial] * self.pair([a.channel, b.channel])[i];
                    }
                }
            }
        }
        sum
    }
}

impl Entry {
    /// Some entries at one frequency.
    pub fn values(entries: &[Self], posts: &Posts, elements: &[Element], cell: f64, line: &Line) -> Samples {
        let (k, mut greens): (Vec<f64>, _) = (entries.iter().map(|entry| entry.k).collect(), Vec::new());
        let mut memo = Memo::new(posts, cell, line, &k, &mut greens);
        let value = |(i, entry): (usize, &Self)| {
            memo.entry(posts, elements, entry, (i, &posts.all[entry.via].basis.radials.at(entry.k.into())))
        };
        entries.iter().enumerate().map(value).collect()
    }
}

/// Two vias at one distance: the weights for each order of Jₚ(k · distance), and the copies of the second that are there.
pub(super) struct Neighbours {
    pub vias: [usize; 2],
    pub copies: Vec<(Order, Vec2)>,
    weights: Arc<Vec<Mat<f64>>>,
}

/// The potentials of a via on a sheet.
pub(super) struct Potentials {
    pub via: usize,
    pub element: usize,
    pub rings: Rings,
    /// For each ring.
    weights: Arc<Vec<Mat<f64>>>,
}

/// Everything that is integrated. Its values are held in one list: the blocks of the neighbours by columns, and then the
/// potentials as [polarisation][pattern][ring].
pub(super) struct Integration<'a> {
    posts: &'a Posts,
    elements: &'a [Element],
    k: Vec<f64>,
    /// W at each k.
    shares: Vec<f64>,
    pub neighbours: Vec<Neighbours>,
    pub potentials: Vec<Potentials>,
}

fn dot(weights: &[f64], values: &[C64]) -> C64 {
    let mut sums = [ZERO; 4];
    for (weights, values) in weights.chunks(4).zip(values.chunks(4)) {
        sums.iter_mut()
            .zip(weights.iter().zip(values))
            .for_each(|(sum, (weight, value))| *sum += value * weight);
    }
    sums.iter().sum()
}

/// The value of an equal key, or else a new one.
fn shared<K: PartialEq, V>(
    known: &mut Vec<(K, Arc<V>)>,
    key: K,
    build: impl FnOnce() -> Result<V>,
) -> Result<Arc<V>> {
    if let Some(found) = known.iter().find(|own| own.0 == key) {
        return Ok(found.1.clone());
    }
    known.push((key, Arc::new(build()?)));
    Ok(known[known.len() - 1].1.clone())
}

/// The weights times a factor at each node.
fn scaled(mut weights: Mat<f64>, factor: impl Fn(usize) -> f64) -> Mat<f64> {
    let factors: Vec<f64> = (0..weights.nrows()).map(factor).collect();
    (0..weights.ncols())
        .for_each(|n| weights.col_as_slice_mut(n).iter_mut().zip(&factors).for_each(|(w, f)| *w *= f));
    weights
}

impl<'a> Integration<'a> {
    pub fn new(
        setting: &Setting<'_>,
        posts: &'a Posts,
        elements: &'a [Element],
        (window, limit): (&Window, f64),
    ) -> Result<Self> {
        let (digits, finest) =
            (window.digits, posts.all.iter().map(|post| post.finest).fold(window.range, f64::min));
        let last = (10f64.powf(digits) / finest).max(30.0 * window.end);
        // An aperture's edge may lie on a via's wall, and its field is then needed very close to that.
        let last = if elements.iter().any(|element| element.aperture) {
            last.max(AT_THE_WALL / finest)
        } else {
            last
        };
        let grid = RadialGrid::new(window.clone(), limit, last, digits + SPARE_DIGITS);
        let k: Vec<f64> = grid.nodes().collect();
        let shares = k.iter().map(|&k| window.at(k)).collect();
        let mut out = Self { posts, elements, k, shares, neighbours: Vec::new(), potentials: Vec::new() };
        out.list_neighbours(setting, &grid)?;
        out.list_potentials(setting, &grid)?;
        Ok(out)
    }

    fn list_neighbours(&mut self, setting: &Setting<'_>, grid: &RadialGrid) -> Result<()> {
        let (lattice, posts, mut known) = (&setting.stack.lattice, &self.posts.all, Vec::new());
        for (a, b) in (0..posts.len()).flat_map(|a| (a..posts.len()).map(move |b| (a, b))) {
            let ([first, second], start) = ([&posts[a], &posts[b]], self.neighbours.len());
            let (radials, offset) =
                ([&first.basis.radials, &second.basis.radials], second.center - first.center);
            let (widths, depth) =
                (radials[0].radii[1] + radials[1].radii[1], (second.z[0] - first.z[1]).max(0.0));
            for site in lattice.sites_within(offset, grid.window.range + first.extent + second.extent) {
                // A via's integrals with its copy at −R are the transpose of those at R.
                let (step, unit) = (offset + lattice.site(site), 1e-9 * widths);
                let is_alike = |own: &&mut Neighbours| (own.copies[0].1.norm() - step.norm()).abs() < unit;
                if a == b && site < (0, 0) {
                    continue;
                }
                if let Some(alike) = self.neighbours[start..].iter_mut().find(is_alike) {
                    alike.copies.push((site, step));
                    continue;
                }
                let weights = shared(&mut known, (radials, (step.norm() / unit).round(), depth), || {
                    let orders = first.basis.highest_order() + second.basis.highest_order() + 1;
                    let cutoff =
                        grid.cutoff((step.norm() - widths).max(0.0), depth, 3000.0 / (widths + step.norm()));
                    let all = match step.norm() < 1e3 * unit {
                        true => vec![moments::concentric(grid, radials, f64::MAX)],
                        false => {
                            moments::apart(grid, radials, (step.norm(), orders), &cutoff, setting.monitor)?
                        }
                    };
                    Ok(all
                        .into_iter()
                        .map(|own| scaled(own, |i| self.k[i] * self.shares[i] / (4.0 * PI)))
                        .collect())
                })?;
                self.neighbours.push(Neighbours { vias: [a, b], copies: vec![(site, step)], weights });
            }
        }
        Ok(())
    }

    fn list_potentials(&mut self, setting: &Setting<'_>, grid: &RadialGrid) -> Result<()> {
        let (window, mut known, mut greens) = (&grid.window, Vec::new(), Vec::new());
        let mut memo = Memo::new(
            self.posts,
            1.0,
            &setting.lines[0],
            &[window.start + 0.25 * window.width()],
            &mut greens,
        );
        for (via, post) in self.posts.all.iter().enumerate() {
            let (Post { basis, finest, extent, z, .. }, radius) = (post, post.basis.radials.radii[0]);
            for (element, own) in self.elements.iter().enumerate().filter(|(_, own)| own.footprint.is_some())
            {
                // Metal or distance may hide the sheet.
                let size = memo.kernels.green([own.node; 2], [false; 2], TM).map(|h| h.norm()).sum::<f64>();
                let mut is_seen = |channel: usize| {
                    memo.field(channel, own.node, false)[0].norm_sqr()
                        > 1e-4 * 10f64.powf(-2.0 * window.digits) * size * memo.pair([channel; 2])[0].norm()
                };
                if !basis
                    .patterns
                    .iter()
                    .filter(|own| own.q == 0)
                    .flat_map(|own| &own.terms)
                    .any(|term| is_seen(term.channel))
                {
                    continue;
                }
                // Only an aperture's own edge lies on the wall.
                let depth = (z[0] - own.z).max(own.z - z[1]).max(0.0);
                let lengths = [if own.aperture { 0.1 } else { 0.5 } * finest, 0.5 * radius.min(4.0 * finest)]
                    .map(|own| own.max(0.5 * depth));
                let rings =
                    Rings::new(radius, lengths, [window.end.recip(), window.range + extent], window.digits);
                let weights = shared(&mut known, (&basis.radials, lengths, *extent), || {
                    setting.monitor.map(&rings.nodes().collect::<Vec<_>>(), |&rho| {
                        let (ring, gap) = (
                            Radials::of_ring(rho, basis.highest_order()),
                            (rho - basis.radials.radii[1]).abs().min((rho - radius).abs()),
                        );
                        let weights = moments::concentric(grid, [&basis.radials, &ring], MOST_PHASE / gap);
                        Ok(scaled(weights, |i| self.shares[i] / TAU))
                    })
                })?;
                self.potentials.push(Potentials { via, element, rings, weights });
            }
        }
        Ok(())
    }

    /// The integrals between two patterns in TE and TM, which go with the sum and with the difference of their orders.
    fn between(&self, memo: &mut Memo<'_>, pair: &Neighbours, [a, b]: [&Pattern; 2]) -> [[C64; 2]; 2] {
        let (mut sums, radials) = ([[ZERO; 2]; 2], self.posts.all[pair.vias[0]].basis.radials.all.len());
        let weights = [a.q + b.q, a.q.abs_diff(b.q)].map(|order| pair.weights.get(order));
        for (first, second) in
            a.terms.iter().flat_map(|a| b.terms.iter().map(move |b| (a, b))).filter(|_| weights[1].is_some())
        {
            let pol = self.posts.channels[first.channel].pol();
            if pol == self.posts.channels[second.channel].pol() {
                let kernel = memo.pair([first.channel, second.channel]);
                for (sum, weights) in
                    sums[pol].iter_mut().zip(weights).filter_map(|(sum, own)| Some((sum, own?)))
                {
                    *sum += dot(weights.col_as_slice(first.radial + radials * second.radial), kernel)
                        * (first.weight * second.weight);
                }
            }
        }
        sums
    }

    /// Appends the blocks of two vias. Over the direction of k, two functions leave a pair of Bessel functions.
    fn blocks(&self, memo: &mut Memo<'_>, pair: &Neighbours, out: &mut Samples) {
        let [first, second] = pair.vias.map(|via| &self.posts.all[via].basis);
        let patterns = second.patterns.iter().flat_map(|b| first.patterns.iter().map(move |a| [a, b]));
        let radial: Vec<_> = patterns.map(|patterns| self.between(memo, pair, patterns)).collect();
        let sign = |n: usize| 1.0 - 2.0 * (n % 2) as f64;
        for angle in pair.copies.iter().map(|(_, step)| step.y.atan2(step.x)) {
            let turns = |(pattern, offsets): (&Pattern, [f64; 2])| {
                (pattern.q, offsets.map(|offset| C64::cis(pattern.q as f64 * angle - offset)))
            };
            let rows: Vec<_> = first.each().map(turns).zip(&first.functions).collect();
            for ((p, others), (b, _)) in second.each().map(turns).zip(&second.functions) {
                out.extend(rows.iter().map(|((q, own), (a, _))| {
                    let term = |pol: usize| {
                        let ([sum, difference], even, odd) = (
                            radial[a + b * first.patterns.len()][pol],
                            own[pol].re * others[pol].re,
                            own[pol].im * others[pol].im,
                        );
                        sign(p) * (even - odd) * sum + sign(p.saturating_sub(*q)) * (even + odd) * difference
                    };
                    term(TE) + term(TM)
                }));
            }
        }
    }

    /// Appends U(ρ) = (2π)⁻¹ ∫ V J_q(kρ) dk, for the field V that each pattern makes on the sheet.
    fn potentials(&self, memo: &mut Memo<'_>, own: &Potentials, out: &mut Samples) {
        let (basis, element) = (&self.posts.all[own.via].basis, &self.elements[own.element]);
        for (pol, pattern) in
            [TE, TM].into_iter().flat_map(|pol| basis.patterns.iter().map(move |pattern| (pol, pattern)))
        {
            let start = out.len();
            out.resize(start + own.weights.len(), ZERO);
            for term in pattern.terms.iter().filter(|term| self.posts.channels[term.channel].pol() == pol) {
                // A scalar's transform has no 1/k.
                let factor =
                    |k: f64| term.weight * if element.role == Role::ElectricDipoles { k } else { 1.0 };
                let field: Samples = memo
                    .field(term.channel, element.node, false)
                    .iter()
                    .zip(&self.k)
                    .map(|(v, &k)| v * factor(k))
                    .collect();
                let column = term.radial + basis.radials.all.len() * pattern.q;
                out[start..]
                    .iter_mut()
                    .zip(own.weights.iter())
                    .for_each(|(sum, weights)| *sum += dot(weights.col_as_slice(column), &field));
            }
        }
    }

    /// The entries of the sketch, by their nodes on the grid. Of equal vias only the first has any.
    fn sketch(&self) -> Vec<(usize, Entry)> {
        let (mut entries, posts) = (Vec::new(), &self.posts.all);
        for (via, post) in posts.iter().enumerate() {
            let channels = |post: &'a Post| {
                post.basis.patterns.iter().flat_map(|own| &own.terms).map(|term| term.channel)
            };
            if posts[..via]
                .iter()
                .any(|other| other.basis.radials == post.basis.radials && channels(other).eq(channels(post)))
            {
                continue;
            }
            let sheets = self
                .potentials
                .iter()
                .filter(|own| own.via == via)
                .flat_map(|own| [TE, TM].map(|pol| Some((own.element, pol))));
            let places: Vec<_> = [None].into_iter().chain(sheets).collect();
            // Far out, all that changes with frequency is seen at lower k too.
            for (node, &k) in self.k.iter().enumerate().step_by(3).filter(|(_, k)| **k * post.finest < 10.0) {
                for (pattern, own) in post.basis.patterns.iter().enumerate().filter(|own| own.1.q < 2) {
                    entries.extend(
                        places.iter().map(|&on| (node, Entry { k, via, pattern, with: pattern, on })),
                    );
                    // A current meets a probe's hole through a kernel in k₀⁰, where their own go as k₀ and 1/k₀.
                    let hole =
                        post.basis.patterns.iter().position(|hole| hole.coaxial.is_some() && hole.q == own.q);
                    let hole = hole.filter(|_| own.coaxial.is_none());
                    entries.extend(hole.map(|with| (node, Entry { k, via, pattern, with, on: None })));
                }
            }
        }
        entries
    }

    /// The terms that meet the tail at the `lines` to a relative `tolerance`, and the entry of the sketch for each.
    pub fn separate(
        &self,
        setting: &Setting<'_>,
        tolerance: f64,
    ) -> Result<(Vec<Vec<f64>>, Separation, Vec<Entry>)> {
        let (sketch, cell, mut separation) =
            (self.sketch(), setting.stack.lattice.area().sqrt(), Separation::default());
        for line in &setting.lines {
            setting.monitor.check()?;
            let mut greens = Vec::new();
            let mut memo = Memo::new(self.posts, cell, line, &self.k, &mut greens);
            let (mut values, mut weights, mut sizes) = (Samples::new(), Vec::new(), HashMap::new());
            for same in sketch.chunk_by(|a, b| (a.0, a.1.via) == (b.0, b.1.via)) {
                let (node, Entry { k, via, .. }) = same[0];
                let (basis, scale) = (&self.posts.all[via].basis, self.shares[node] / tolerance);
                let own = self
                    .neighbours
                    .iter()
                    .find(|own| own.vias == [via; 2] && own.copies[0].0 == (0, 0))
                    .expect("a via meets itself");
                let radials = basis.radials.at(k.into());
                for (_, entry) in same {
                    let [size, of_other] = [entry.pattern, entry.with].map(|pattern| {
                        *sizes.entry((via, pattern)).or_insert_with(|| {
                            let integrals = self.between(&mut memo, own, [&basis.patterns[pattern]; 2]);
                            integrals.iter().map(|own| own[1].norm()).sum::<f64>()
                        })
                    });
                    let on_sheet = |(element, pol): (usize, usize)| {
                        memo.kernels.green_at(self.elements[element].node, pol, node).norm()
                    };
                    let other =
                        entry.on.map(on_sheet).map_or(4.0 * PI * of_other / (k * k), |own| own.max(1e-100));
                    weights.push(scale * k / (4.0 * PI * size * other).sqrt());
                    values.push(memo.entry(self.posts, self.elements, entry, (node, &radials)));
                }
            }
            let parts = [|z: &C64| z.im, |z: &C64| z.re];
            if parts.iter().all(|part| separation.meets(values.iter().map(part).collect(), &weights)) {
                continue;
            }
            self.neighbours.iter().for_each(|pair| self.blocks(&mut memo, pair, &mut values));
            self.potentials.iter().for_each(|own| self.potentials(&mut memo, own, &mut values));
            parts.iter().for_each(|part| separation.learn(values.iter().map(part).collect(), &weights));
        }
        let entries = separation.pivots.iter().map(|&pivot| sketch[pivot].1).collect();
        let terms = separation.terms.iter_mut().map(|term| term.split_off(sketch.len())).collect();
        Ok((terms, separation.on_pivots(), entries))
    }
}
