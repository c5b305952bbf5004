//! The tail between compact shapes: M = Σ_R Σₚ exp(−j k_t·R) cₚ(f) T(R, p), over the copies R within range.

use std::collections::BTreeMap;

use faer::{Mat, MatMut};

use super::separation::Separation;
use super::{Element, Plan, Point, generic};
use crate::basis::{Coupling, Kernel, RadialGrid, ShapeBasis};
use crate::lattice::Lattice;
use crate::math::linalg::product;
use crate::math::{C64, J, Vec2};
use crate::media::{Hybrid, Line, TE, TM};
use crate::{Error, Monitor, Result};

/// The integrals of one system take no more memory than this.
const MAX_BYTES: f64 = 1.5e9;

/// Two nodes of the line, the first not behind the second.
type Nodes = (usize, usize);

/// The integrals between two elements.
struct Pair {
    elements: (usize, usize),
    sites: Vec<Vec2>,
    /// As [`Coupling`] lays them out.
    integrals: Mat<f64>,
}

pub(super) struct Tail {
    kernels: BTreeMap<Nodes, [Separation; 2]>,
    /// The nodes of the grid at which some term has its pivot, and their k.
    pivots: BTreeMap<usize, f64>,
    pairs: Vec<Pair>,
}

impl Tail {
    pub fn new(
        elements: &[Element],
        lattice: &Lattice,
        lines: &[Line],
        grid: &RadialGrid,
        plan: Plan,
        monitor: &Monitor,
    ) -> Result<Self> {
        let compact = |i: &usize| matches!(elements[*i].basis, ShapeBasis::Compact(_));
        let compact: Vec<usize> = (0..elements.len()).filter(compact).collect();
        let all =
            compact.iter().flat_map(|&a| compact.iter().filter(move |&&b| b >= a).map(move |&b| (a, b)));
        let nodes = |(a, b): (usize, usize)| (elements[a].node, elements[b].node);
        let mut kernels: BTreeMap<Nodes, [Separation; 2]> =
            all.clone().map(|pair| (nodes(pair), Default::default())).collect();

        // Across a thin film the own and mutual terms nearly cancel, by (k d)².
        let spacings = elements.windows(2).map(|pair| pair[1].z - pair[0].z).filter(|d| *d > 0.0);
        let closeness = (spacings.fold(f64::MAX, f64::min) * grid.window.end / 4.0).min(1.0);
        let tolerance = (10f64.powf(-grid.digits) * closeness * closeness).max(1e-13);
        let k: Vec<f64> = grid.nodes().collect();
        let window: Vec<f64> = k.iter().map(|&k| grid.window.at(k)).collect();
        let mut hybrids = vec![Hybrid::default(); if kernels.is_empty() { 0 } else { k.len() }];
        for line in lines {
            monitor.check()?;
            hybrids.iter_mut().zip(&k).for_each(|(hybrid, &k)| line.solve(k.into(), hybrid));
            for (&(a, b), separations) in &mut kernels {
                for pol in [TE, TM] {
                    let size = |h: &Hybrid| (h.get(a, a)[pol] * h.get(b, b)[pol]).l1_norm().sqrt();
                    let weights: Vec<f64> =
                        hybrids.iter().zip(&window).map(|(h, w)| w / (tolerance * size(h))).collect();
                    separations[pol].learn(hybrids.iter().map(|h| h.get(a, b)[pol].im).collect(), &weights);
                    separations[pol].learn(hybrids.iter().map(|h| h.get(a, b)[pol].re).collect(), &weights);
                }
            }
        }

        let mut jobs = Vec::new();
        let mut bytes = 0.0;
        for (a, b) in all {
            let terms: usize = kernels[&nodes((a, b))].iter().map(|separation| separation.terms.len()).sum();
            let (first, second) = (&elements[a], &elements[b]);
            let offset = second.center - first.center;
            let copies = first.footprint.neighbours(&second.footprint, offset, lattice, grid.window.range);
            if terms > 0 && !copies.is_empty() {
                bytes += 8.0
                    * (terms * copies.len()) as f64
                    * (first.unknowns.len() * second.unknowns.len()) as f64;
                jobs.push(((a, b), copies));
            }
        }
        if bytes > MAX_BYTES {
            return Err(Error::TooLarge(format!(
                "the sheets' integrals need {:.1} GB of memory, above the limit of {:.1} GB; use shapes that are \
                 smaller in wavelengths, wider gaps or thicker layers",
                bytes / 1e9,
                MAX_BYTES / 1e9
            )));
        }
        let pairs = monitor.map(&jobs, |(pair, copies)| {
            let (first, second) = (&elements[pair.0], &elements[pair.1]);
            let mut terms = Vec::new();
            for (pol, separation) in kernels[&nodes(*pair)].iter().enumerate() {
                let ((a, a_sign), (b, b_sign)) = (first.component(pol), second.component(pol));
                let values = |term: &Vec<f64>| {
                    term.iter().zip(&window).map(|(t, w)| t * w * a_sign * b_sign).collect()
                };
                terms.extend(
                    separation.terms.iter().map(|term| Kernel { components: [a, b], values: values(term) }),
                );
            }
            let sites: Vec<Vec2> = copies.iter().map(|(site, _)| lattice.site(*site)).collect();
            let coupling = Coupling {
                grid,
                kernels: &terms,
                offsets: &sites.iter().map(|site| second.center - first.center + site).collect::<Vec<_>>(),
                gaps: &copies.iter().map(|(_, gap)| *gap).collect::<Vec<_>>(),
                depth: second.z - first.z,
                effort: plan.effort(),
                monitor,
            };
            let (ShapeBasis::Compact(a), ShapeBasis::Compact(b)) = (&first.basis, &second.basis) else {
                unreachable!("only compact shapes are paired")
            };
            let integrals = a
                .couple(&**b, &coupling)
                .unwrap_or_else(|| generic::couple(&**a, &**b, lattice, &coupling))?;
            Ok(Pair { elements: *pair, sites, integrals })
        })?;
        let used = kernels.values().flatten().flat_map(|separation| &separation.pivots);
        let pivots = used.map(|&node| (node, k[node])).collect();
        Ok(Self { kernels, pivots, pairs })
    }

    pub fn add(&self, elements: &[Element], point: &Point, mut matrix: MatMut<'_, C64>) {
        let solve = |(&node, &k): (&usize, &f64)| {
            let mut hybrid = Hybrid::default();
            point.line.solve(k.into(), &mut hybrid);
            (node, hybrid)
        };
        let hybrids: BTreeMap<usize, Hybrid> = self.pivots.iter().map(solve).collect();
        for pair in &self.pairs {
            let (a, b) = (&elements[pair.elements.0], &elements[pair.elements.1]);
            let separations = self.kernels[&(a.node, b.node)].iter().enumerate();
            let coefficients: Vec<C64> = separations
                .flat_map(|(pol, separation)| {
                    separation.coefficients(|node| hybrids[&node].get(a.node, b.node)[pol])
                })
                .collect();
            // Real and imaginary weights for this block and, between two elements, for its mirror image.
            let mirrored = pair.elements.0 != pair.elements.1;
            let sign = if a.aperture == b.aperture { 1.0 } else { -1.0 };
            let mut weights = Mat::zeros(pair.integrals.ncols(), if mirrored { 4 } else { 2 });
            for (index, site) in pair.sites.iter().enumerate() {
                let phase = (-J * (point.kt[0] * site.x + point.kt[1] * site.y)).exp();
                for (row, coefficient) in (index * coefficients.len()..).zip(&coefficients) {
                    let (direct, mirror) = (coefficient * phase, sign * coefficient / phase);
                    let parts = [direct.re, direct.im, mirror.re, mirror.im];
                    weights.row_mut(row).iter_mut().zip(parts).for_each(|(weight, part)| *weight = part);
                }
            }
            let sums = product(pair.integrals.as_ref(), weights.as_ref());
            let entries = b.unknowns.clone().flat_map(|n| a.unknowns.clone().map(move |m| (m, n)));
            for (row, (m, n)) in entries.enumerate() {
                matrix[(m, n)] += C64::new(sums[(row, 0)], sums[(row, 1)]);
                if mirrored {
                    matrix[(n, m)] += C64::new(sums[(row, 2)], sums[(row, 3)]);
                }
            }
        }
    }
}
