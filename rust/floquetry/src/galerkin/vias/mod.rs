//! Vias in the one operator. Each is a block of unknowns after the sheets' elements.
//!
//! `kernels` says how their currents meet the layers, `near` sums the near harmonics at a point, and `tail` integrates the
//! rest once. Here those integrals become pairs like any other. The sinks on patches take theirs from the patches' own.

mod kernels;
mod near;
mod tail;

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use faer::{Mat, MatMut, MatRef};
pub(crate) use near::Driven;
use tail::{Entry, Integration, Potentials};

use super::Point;
use super::guides::wave_admittance;
use super::separation::Separation;
use super::split::Tuned;
use super::system::Local;
use super::tail::{Pair, Tail};
use crate::Result;
use crate::basis::pairs::{self, Fields, InSpace};
use crate::basis::via::Pattern;
use crate::basis::{Component, Element, Window};
use crate::discretize::{Posts, Setting};
use crate::error::check_memory;
use crate::guides::Kind;
use crate::lattice::{Lattice, Order};
use crate::math::C64;
use crate::media::{Line, TE, TM};

#[derive(Default)]
pub(super) struct Vias {
    pub posts: Posts,
    /// The first block.
    first: usize,
    /// Each with the split whose terms it has, unless those are the vias' own.
    pub pairs: Vec<(Option<usize>, Pair)>,
    separation: Separation,
    pivots: Vec<Entry>,
}

/// For each via that has sinks on a sheet: its block, and the charge that each of its functions leaves in each.
type Charges = Vec<(usize, Mat<f64>)>;

/// The matrices of some terms between blocks, at each site.
struct Sums {
    sizes: Vec<usize>,
    terms: usize,
    blocks: BTreeMap<[usize; 2], BTreeMap<Order, Mat<f64>>>,
}

impl Sums {
    /// Adds a term's matrix between a block and the copy of another at a site. Its transpose belongs to the two the other
    /// way round, so a block's own matrix at the site (0, 0) is `is_whole` or gets its transpose added.
    fn add(&mut self, [a, b]: [usize; 2], site: Order, term: usize, values: MatRef<'_, f64>, is_whole: bool) {
        if a > b || (a == b && site < (0, 0)) {
            return self.add([b, a], (-site.0, -site.1), term, values.transpose(), is_whole);
        }
        let (rows, columns) = (self.sizes[a], self.sizes[b]);
        let sums = self
            .blocks
            .entry([a, b])
            .or_default()
            .entry(site)
            .or_insert_with(|| Mat::zeros(rows * columns, self.terms));
        let mut sum = MatMut::from_column_major_slice_mut(sums.col_as_slice_mut(term), rows, columns);
        sum += values;
        if a == b && site == (0, 0) && !is_whole {
            sum += values.transpose();
        }
    }

    fn into_pairs(self, lattice: &Lattice) -> impl Iterator<Item = Pair> {
        self.blocks.into_iter().map(move |(elements, sites)| {
            let sites = sites.into_iter().map(|(site, values)| (lattice.site(site), values)).collect();
            Pair { elements, integrals: pairs::dense(sites, self.sizes[elements[0]]), terms: self.terms }
        })
    }
}

impl Vias {
    pub fn new(
        setting: &Setting<'_>,
        posts: Posts,
        elements: &[Element],
        tail: &Tail,
        split: (&Window, f64),
    ) -> Result<Self> {
        let vias = Self { first: elements.len(), posts, ..Self::default() };
        if vias.posts.all.is_empty() {
            return Ok(vias);
        }
        let lattice = &setting.stack.lattice;
        let sizes: Vec<usize> = elements
            .iter()
            .map(Element::size)
            .chain(vias.posts.all.iter().map(|post| post.basis.functions.len()))
            .collect();
        let sums = |terms: usize| Sums { sizes: sizes.clone(), terms, blocks: BTreeMap::new() };
        let entries = sizes[vias.first..].iter().sum::<usize>() as f64 * sizes.iter().sum::<usize>() as f64;
        check_memory(1500.0 * entries, setting.plan.memory, || {
            format!("the integrals of {} vias", vias.posts.all.len())
        })?;

        let integration = Integration::new(setting, &vias.posts, elements, split)?;
        let (terms, separation, pivots) = integration.separate(setting, 10f64.powf(-split.0.digits))?;
        let (mut own, mut start) = (sums(terms.len()), 0);
        for pair in &integration.neighbours {
            let blocks = pair.vias.map(|via| vias.first + via);
            for &(site, _) in &pair.copies {
                let [rows, columns] = blocks.map(|block| sizes[block]);
                for (index, term) in terms.iter().enumerate() {
                    own.add(
                        blocks,
                        site,
                        index,
                        MatRef::from_column_major_slice(&term[start..][..rows * columns], rows, columns),
                        true,
                    );
                }
                start += rows * columns;
            }
        }
        for potentials in &integration.potentials {
            let values: Vec<&[f64]> = terms.iter().map(|term| &term[start..]).collect();
            start += vias.add_potentials(setting, (potentials, &values), (elements, split.0), &mut own)?;
        }
        let mut all: Vec<_> = own.into_pairs(lattice).map(|pair| (None, pair)).collect();
        for (split, pair) in &tail.pairs {
            let mut own = sums(tail.splits[*split].terms_on_sinks());
            vias.add_sinks(pair, elements, lattice, &mut own);
            all.extend(own.into_pairs(lattice).map(|pair| (Some(*split), pair)));
        }
        Ok(Self { pairs: all, separation, pivots, ..vias })
    }

    /// The sinks on an element, if it has any.
    fn sinks_on(&self, element: usize) -> Option<(&Element, Charges)> {
        let sheet = self.posts.sinks.iter().position(|own| own.0 == element)?;
        let (sinks, mut all) = (&self.posts.sinks[sheet].1, Vec::new());
        for (via, post) in self.posts.all.iter().enumerate() {
            let mut charges = Mat::zeros(sinks.size(), post.sinks.len());
            for (function, own) in post.sinks.iter().enumerate() {
                own.iter().filter(|own| own.0 == sheet).for_each(|own| charges[(own.1, function)] += own.2);
            }
            all.extend((charges.norm_max() > 0.0).then_some((self.first + via, charges)));
        }
        Some((sinks, all))
    }

    /// Adds a via's tail on a sheet and on its sinks. It returns how many of each term's `values` that took.
    fn add_potentials(
        &self,
        setting: &Setting<'_>,
        (potentials, values): (&Potentials, &[&[f64]]),
        (elements, window): (&[Element], &Window),
        sums: &mut Sums,
    ) -> Result<usize> {
        let (post, element, rings) = (
            &self.posts.all[potentials.via],
            &elements[potentials.element],
            potentials.rings.nodes().count(),
        );
        let (basis, size, mut fields) = (&post.basis, post.basis.functions.len(), Vec::new());
        for (pol, q) in
            [TE, TM].into_iter().flat_map(|pol| (0..=basis.highest_order()).map(move |q| (pol, q)))
        {
            let is_present = |pattern: &Pattern| {
                pattern.q == q
                    && pattern.terms.iter().any(|term| self.posts.channels[term.channel].pol() == pol)
            };
            let patterns = (0..basis.patterns.len()).filter(|&pattern| is_present(&basis.patterns[pattern]));
            let rows: Vec<(usize, usize)> =
                patterns.flat_map(|pattern| (0..values.len()).map(move |term| (pattern, term))).collect();
            let (component, sign) = element.component(pol);
            // cos(qφ − offset) is cos qφ, sin qφ or −cos qφ.
            let column = |&(pattern, term): &(usize, usize), sine: usize| {
                let quarters = basis.each().map(|own| (own.1[pol] / FRAC_PI_2).round() as usize).enumerate();
                let mut own = quarters.filter(|&(function, quarters)| {
                    basis.functions[function].0 == pattern && quarters % 2 == sine
                });
                own.next().map(|(function, quarters)| {
                    (function + size * term, if quarters == 2 { -sign } else { sign })
                })
            };
            fields.push(Fields {
                q,
                on_charges: component == Component::Along,
                values: Mat::from_fn(rows.len(), rings, |row, ring| {
                    values[rows[row].1][(pol * basis.patterns.len() + rows[row].0) * rings + ring]
                }),
                columns: [0, 1].map(|sine| rows.iter().map(|row| column(row, sine)).collect()),
            });
        }
        let sinks = self.sinks_on(potentials.element);
        let bases: Vec<_> =
            [element].into_iter().chain(sinks.as_ref().map(|own| own.0)).map(|own| &*own.basis).collect();
        let mut all = pairs::around(
            &bases,
            post.center - element.center,
            (&potentials.rings, window.end.recip()),
            (&fields, size * values.len()),
            setting.monitor,
        )?
        .into_iter();
        let block = self.first + potentials.via;
        for (site, integrals) in all.next().into_iter().flatten() {
            (0..values.len()).for_each(|term| {
                sums.add(
                    [potentials.element, block],
                    site,
                    term,
                    integrals.subrows(term * size, size).transpose(),
                    false,
                )
            });
        }
        for (site, integrals) in all.flatten() {
            for (other, charges) in sinks.iter().flat_map(|own| &own.1) {
                let tested = (&integrals * charges).transpose().to_owned();
                (0..values.len()).for_each(|term| {
                    sums.add([*other, block], site, term, tested.subcols(term * size, size), false)
                });
            }
        }
        Ok(2 * basis.patterns.len() * rings)
    }

    /// Adds what the integrals between two sheets give for the sinks on either.
    fn add_sinks(&self, pair: &Pair, elements: &[Element], lattice: &Lattice, sums: &mut Sums) {
        let (sinks, is_own) =
            (pair.elements.map(|element| self.sinks_on(element)), pair.elements[0] == pair.elements[1]);
        for sides in
            [[false, true], [true, false], [true, true]].into_iter().filter(|sides| !is_own || sides[1])
        {
            let [Some(first), Some(second)] = [0, 1].map(|i| {
                if sides[i] { sinks[i].as_ref().map(|own| own.0) } else { Some(&elements[pair.elements[i]]) }
            }) else {
                continue;
            };
            let Some(integrals) =
                InSpace::of(&*first.basis, &*second.basis).and_then(|own| own.reusing(&*pair.integrals))
            else {
                continue;
            };
            for ((index, &shift), term) in integrals
                .sites()
                .iter()
                .enumerate()
                .flat_map(|site| (0..sums.terms).map(move |term| (site, term)))
                .collect::<Vec<_>>()
            {
                // The sinks are always the columns, since they are few.
                let (site, values) =
                    (lattice.nearest_site(shift), integrals.apply(term, &[(index, !sides[1])], None));
                let (own, site) = if sides[1] { (1, site) } else { (0, (-site.0, -site.1)) };
                for (block, charges) in sinks[own].iter().flat_map(|own| &own.1) {
                    let driven = &values * charges;
                    if !sides[1 - own] {
                        // The integrals belong to H from the second sheet to the first.
                        let sign = if own == 0 { first.reciprocity(second) } else { 1.0 };
                        sums.add(
                            [pair.elements[1 - own], *block],
                            site,
                            term,
                            (sign * driven).as_ref(),
                            false,
                        );
                        continue;
                    }
                    // On one sheet each pair of sinks comes both ways round.
                    for (other, tested) in sinks[0].iter().flat_map(|own| &own.1) {
                        sums.add(
                            [*other, *block],
                            site,
                            term,
                            (tested.transpose() * &driven * if is_own { 0.5 } else { 1.0 }).as_ref(),
                            false,
                        );
                    }
                }
            }
        }
    }

    /// The coefficient of each term of each pair.
    pub fn coefficients(
        &self,
        elements: &[Element],
        lattice: &Lattice,
        line: &Line,
        tuned: &[Tuned],
    ) -> Vec<Vec<C64>> {
        if self.pairs.is_empty() {
            return Vec::new();
        }
        let values = Entry::values(&self.pivots, &self.posts, elements, lattice.area().sqrt(), line);
        let own = self.separation.coefficients(|pivot| values[pivot]);
        let of_sinks = |split: usize| [&tuned[split].coefficients[..], &tuned[split].on_sinks].concat();
        self.pairs.iter().map(|(split, _)| split.map_or_else(|| own.clone(), of_sinks)).collect()
    }
}

/// The higher modes of a probe's coaxial line end in their own admittance. Its TEM wave is a load.
impl Local for Vias {
    fn add(&self, point: &Point, starts: &[usize], mut matrix: MatMut<'_, C64>) -> Result<()> {
        for (post, &start) in self.posts.all.iter().zip(&starts[self.first..]) {
            for (unknown, field) in
                (start..).zip(post.basis.each()).filter_map(|(unknown, own)| Some((unknown, own.0.coaxial?)))
            {
                let higher = post.basis.radials.coaxial[field].iter().filter(|own| own.kind != Kind::Tem);
                matrix[(unknown, unknown)] += higher
                    .map(|own| own.amplitude.powi(2) * wave_admittance(own.kind, own.mode.k, point.line.k0))
                    .sum::<C64>();
            }
        }
        Ok(())
    }
}
