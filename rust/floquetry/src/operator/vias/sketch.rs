//! Separates frequency from the tail of the vias.
//!
//! The tail is integrated at a few frequencies, and separated into real terms as the sheets' kernels are. The coefficient
//! of each term follows at any frequency from one entry of a sketch: the integrand of a function's own tail, or of its
//! field on a sheet, at one |k|.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::kernels::Kernels;
use super::tail::Integration;
use crate::Result;
use crate::discretize::{Discretization, Setting, ViaBlocks};
use crate::math::{C64, ZERO};
use crate::media::{Green, Line, TE, TM};
use crate::operator::layers::Samples;
use crate::operator::separation::Separation;

/// What a via's pattern is taken against.
#[derive(Debug, Clone, Copy)]
enum Against {
    /// A pattern of the same via.
    Pattern(usize),
    Sheet {
        element: usize,
        pol: usize,
    },
}

/// One entry of the sketch.
#[derive(Debug, Clone, Copy)]
pub(super) struct SketchEntry {
    /// A node of the grid, and its |k|.
    node: usize,
    k: f64,
    via: usize,
    pattern: usize,
    against: Against,
}

/// The tail as real terms.
pub(super) struct Separated {
    pub terms: Vec<Vec<f64>>,
    /// It gives their coefficients from the values of the `pivots`.
    pub separation: Separation,
    pub pivots: Vec<SketchEntry>,
}

/// The kernels between channels, each found once.
pub(super) struct KernelCache<'a> {
    pub kernels: Kernels<'a>,
    /// By channel, node, and whether it is on a via.
    fields: Vec<Option<Samples>>,
    pairs: Vec<Option<Samples>>,
    channels: usize,
}

impl<'a> KernelCache<'a> {
    /// `greens` is empty, and holds the line's Green's functions for as long as the cache lives.
    pub fn new(
        vias: &'a ViaBlocks,
        cell: f64,
        line: &'a Line,
        k: &[f64],
        greens: &'a mut Vec<Green>,
    ) -> Self {
        let k: Samples = k.iter().map(C64::from).collect();
        let mut scratch = Green::default();
        greens.extend(k.iter().map(|&k| line.green(k, &mut scratch)));
        Self {
            kernels: Kernels::new(vias, cell, line, &k, greens),
            fields: vec![None; vias.channels.len() * line.nodes() * 2],
            pairs: vec![None; vias.channels.len().pow(2)],
            channels: vias.channels.len(),
        }
    }

    /// See [`Kernels::field`].
    pub fn field(&mut self, channel: usize, node: usize, on_via: bool) -> &Samples {
        let place = self.place_of_field(channel, node, on_via);
        self.fields[place].get_or_insert_with(|| self.kernels.field(channel, node, on_via))
    }

    fn place_of_field(&self, channel: usize, node: usize, on_via: bool) -> usize {
        channel + self.channels * (2 * node + usize::from(on_via))
    }

    /// See [`Kernels::between`].
    pub fn between(&mut self, channels: [usize; 2]) -> &Samples {
        let [a, b] = [channels[0].min(channels[1]), channels[0].max(channels[1])];
        let place = a + self.channels * b;
        if self.pairs[place].is_none() {
            for drive in 0..self.kernels.drives[a].len() {
                self.field(b, self.kernels.drives[a][drive].node, true);
            }
            let field =
                |node| self.fields[self.place_of_field(b, node, true)].as_ref().expect("it was just found");
            self.pairs[place] = Some(self.kernels.between([a, b], field));
        }
        self.pairs[place].get_or_insert_default()
    }

    /// The value of an entry, whose |k| is this `sample` of the cache's, and whose via has these `radials` there.
    fn value(
        &mut self,
        discretization: &Discretization,
        entry: &SketchEntry,
        sample: usize,
        radials: &[C64],
    ) -> C64 {
        let patterns = &discretization.vias.all[entry.via].basis.patterns;
        let pol_of = |channel: usize| discretization.vias.channels[channel].pol();
        let mut sum = ZERO;
        for term in &patterns[entry.pattern].terms {
            let weight = term.weight * radials[term.radial];
            match entry.against {
                Against::Sheet { element, pol } if pol == pol_of(term.channel) => {
                    sum += weight
                        * self.field(term.channel, discretization.elements[element].node, false)[sample];
                }
                Against::Sheet { .. } => {}
                Against::Pattern(other) => {
                    for other in patterns[other]
                        .terms
                        .iter()
                        .filter(|other| pol_of(other.channel) == pol_of(term.channel))
                    {
                        sum += weight
                            * other.weight
                            * radials[other.radial]
                            * self.between([term.channel, other.channel])[sample];
                    }
                }
            }
        }
        sum
    }
}

impl SketchEntry {
    /// Some entries at one frequency.
    pub fn values(entries: &[Self], discretization: &Discretization, cell: f64, line: &Line) -> Samples {
        let k: Vec<f64> = entries.iter().map(|entry| entry.k).collect();
        let mut greens = Vec::new();
        let mut cache = KernelCache::new(&discretization.vias, cell, line, &k, &mut greens);
        let value = |(sample, entry): (usize, &Self)| {
            let radials = discretization.vias.all[entry.via].basis.radials.at(entry.k.into());
            cache.value(discretization, entry, sample, &radials)
        };
        entries.iter().enumerate().map(value).collect()
    }
}

impl Integration<'_> {
    /// The entries of the sketch, by via and node.
    fn sketch(&self) -> Vec<SketchEntry> {
        let vias = &self.discretization.vias.all;
        let mut entries = Vec::new();
        for (index, via) in vias.iter().enumerate() {
            if self.first_alike[index] != index {
                continue;
            }
            let sheets = self.potentials.iter().filter(|potentials| potentials.via == index);
            let sheets: Vec<Against> = sheets
                .flat_map(|potentials| {
                    [TE, TM].map(|pol| Against::Sheet { element: potentials.element, pol })
                })
                .collect();
            let patterns = &via.basis.patterns;
            // Far out, all that changes with frequency is seen at lower k too.
            for (node, &k) in self.k.iter().enumerate().step_by(3).filter(|(_, k)| **k * via.finest < 10.0) {
                for (number, pattern) in patterns.iter().enumerate().filter(|(_, pattern)| pattern.q < 2) {
                    // A current meets a probe's hole through a kernel in k₀⁰, where their own go as k₀ and 1/k₀.
                    let hole = patterns.iter().position(|hole| hole.coaxial.is_some() && hole.q == pattern.q);
                    let hole = hole.filter(|_| pattern.coaxial.is_none()).map(Against::Pattern);
                    let all =
                        [Against::Pattern(number)].into_iter().chain(sheets.iter().copied()).chain(hole);
                    entries.extend(all.map(|against| SketchEntry {
                        node,
                        k,
                        via: index,
                        pattern: number,
                        against,
                    }));
                }
            }
        }
        entries
    }

    /// The value of each entry at the cache's frequency, and the weight with which a miss of it counts against one.
    fn sample(&self, sketch: &[SketchEntry], cache: &mut KernelCache<'_>) -> (Samples, Vec<f64>) {
        let discretization = self.discretization;
        let tolerance = 10f64.powf(-discretization.window.digits);
        let mut values = Samples::new();
        let mut weights = Vec::new();
        let mut sizes = HashMap::new();
        for same in sketch.chunk_by(|a, b| (a.node, a.via) == (b.node, b.via)) {
            let SketchEntry { node, k, via, .. } = same[0];
            let radials = discretization.vias.all[via].basis.radials.at(k.into());
            for entry in same {
                let mut size_of = |pattern: usize| {
                    *sizes.entry((via, pattern)).or_insert_with(|| self.own_size(cache, via, pattern))
                };
                let size = size_of(entry.pattern);
                let other = match entry.against {
                    Against::Pattern(other) => 4.0 * PI * size_of(other) / (k * k),
                    Against::Sheet { element, pol } => cache
                        .kernels
                        .green_at(discretization.elements[element].node, pol, node)
                        .norm()
                        .max(1e-100),
                };
                weights.push(self.shares[node] / tolerance * k / (4.0 * PI * size * other).sqrt());
                values.push(cache.value(discretization, entry, node, &radials));
            }
        }
        (values, weights)
    }

    /// The terms that meet the tail at all lines of a setting, to the accuracy of the window. `check` is asked before
    /// there are so many.
    pub fn separate(&self, setting: &Setting<'_>, check: &dyn Fn(usize) -> Result<()>) -> Result<Separated> {
        let sketch = self.sketch();
        let cell = setting.stack.lattice.area().sqrt();
        let mut separation = Separation::default();
        for line in &setting.lines {
            setting.monitor.check()?;
            let mut greens = Vec::new();
            let mut cache = KernelCache::new(&self.discretization.vias, cell, line, &self.k, &mut greens);
            let (mut values, weights) = self.sample(&sketch, &mut cache);
            let parts = [|z: &C64| z.im, |z: &C64| z.re];
            if parts.iter().all(|part| separation.meets(values.iter().map(part).collect(), &weights)) {
                continue;
            }
            check(separation.terms.len() + 1)?;
            self.integrate(&mut cache, &mut values);
            parts.iter().for_each(|part| separation.learn(values.iter().map(part).collect(), &weights));
        }
        let pivots = separation.pivots.iter().map(|&pivot| sketch[pivot]).collect();
        let terms = separation.terms.iter_mut().map(|term| term.split_off(sketch.len())).collect();
        Ok(Separated { terms, separation: separation.on_pivots(), pivots })
    }
}
