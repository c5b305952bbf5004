//! The tail between compact shapes: M = Σ_R Σₚ exp(−j k_t·R) cₚ(f) T(R, p), over the copies R within range.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use faer::{Mat, MatMut};

use super::separation::Separation;
use super::{Element, Plan, Point, generic};
use crate::basis::{Coupling, Kernel, RadialGrid, ShapeBasis};
use crate::lattice::Lattice;
use crate::math::linalg::{column_of, product};
use crate::math::{C64, J, Vec2, ZERO};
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
    /// Their sum over the sites, which is all that k_t = 0 needs.
    folded: OnceLock<Mat<f64>>,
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
            let mut copies =
                first.footprint.neighbours(&second.footprint, offset, lattice, grid.window.range);
            // An element's integrals with its copy at −R are the transpose of those at R.
            copies.retain(|(site, _)| a != b || *site >= (0, 0));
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
            Ok(Pair { elements: *pair, sites, integrals, folded: OnceLock::new() })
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
            let (integrals, sites) = match point.kt {
                [ZERO, ZERO] => (pair.folded.get_or_init(|| pair.fold()), &[Vec2::zeros()][..]),
                _ => (&pair.integrals, &pair.sites[..]),
            };
            // Real and imaginary weights for this block and for its mirror image.
            let sign = if a.aperture == b.aperture { 1.0 } else { -1.0 };
            let mut weights = Mat::zeros(integrals.ncols(), 4);
            for (index, site) in sites.iter().enumerate() {
                let phase = (-J * (point.kt[0] * site.x + point.kt[1] * site.y)).exp();
                let share = pair.share(site);
                for (row, coefficient) in (index * coefficients.len()..).zip(&coefficients) {
                    let (direct, mirror) = (share * coefficient * phase, share * sign * coefficient / phase);
                    let parts = [direct.re, direct.im, mirror.re, mirror.im];
                    weights.row_mut(row).iter_mut().zip(parts).for_each(|(weight, part)| *weight = part);
                }
            }
            let (sums, rows) = (product(integrals.as_ref(), weights.as_ref()), a.unknowns.len());
            for (j, n) in b.unknowns.clone().enumerate() {
                let values = |part: usize| {
                    let [re, im] = [part, part + 1].map(|part| &sums.col_as_slice(part)[j * rows..][..rows]);
                    re.iter().zip(im).map(|(re, im)| C64::new(*re, *im))
                };
                let column = &mut column_of(matrix.as_mut(), n)[a.unknowns.clone()];
                column.iter_mut().zip(values(0)).for_each(|(entry, value)| *entry += value);
                let row = matrix.as_mut().get_mut(n, a.unknowns.clone());
                row.iter_mut().zip(values(2)).for_each(|(entry, value)| *entry += value);
            }
        }
    }
}

impl Pair {
    /// An element's integrals with itself are their own mirror image, so each of the two counts half.
    fn share(&self, site: &Vec2) -> f64 {
        if self.elements.0 == self.elements.1 && *site == Vec2::zeros() { 0.5 } else { 1.0 }
    }

    /// The sum over all sites, as if they were the site at the origin.
    fn fold(&self) -> Mat<f64> {
        let terms = self.integrals.ncols() / self.sites.len();
        let weight = |site: usize| self.share(&self.sites[site]) / self.share(&Vec2::zeros());
        let sum = |i: usize, term: usize| if i % terms == term { weight(i / terms) } else { 0.0 };
        product(self.integrals.as_ref(), Mat::from_fn(self.integrals.ncols(), terms, sum).as_ref())
    }
}
