//! Gathers the tail of the vias into pairs of blocks.
//!
//! The integrals of the vias' own currents come from `tail`. Those of the attachment charges, which lie in the patches'
//! own polynomials, are taken from the integrals between the sheets.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use faer::{Mat, MatRef};

use super::tail::{Integration, Neighbours, Potentials};
use crate::Result;
use crate::basis::pairs::{self, Fields, InSpace};
use crate::basis::via::Pattern;
use crate::basis::{Component, Element};
use crate::discretize::{Deposit, Discretization, PlacedVia, Setting};
use crate::lattice::{Lattice, Order};
use crate::linear::{Integrals, Pair, Site, Tile, Tiles};
use crate::math::linalg::{add_scaled, gather_columns};
use crate::media::{TE, TM};

/// Some functions of one block.
#[derive(Clone)]
struct Functions {
    block: usize,
    places: Arc<[usize]>,
}

/// One via's functions in one of the two blocks.
struct Part {
    /// Their numbers among the via's own.
    numbers: Vec<usize>,
    functions: Functions,
}

fn parts_of(discretization: &Discretization, via: &PlacedVia) -> [Part; 2] {
    let main = discretization.vias.blocks[0].functions.len();
    [0, 1].map(|part| {
        let is_in_part = |&number: &usize| usize::from(via.places[number] >= main) == part;
        let numbers: Vec<usize> = (0..via.places.len()).filter(is_in_part).collect();
        let places = numbers.iter().map(|&number| via.places[number] - part * main).collect();
        Part { numbers, functions: Functions { block: discretization.elements.len() + part, places } }
    })
}

/// The tile between some functions. `values` has a column for each of the first, and any that are zero are left out.
fn tile(first: &Functions, second: &Functions, values: &Arc<Mat<f64>>, first_row: usize) -> Tile {
    Tile {
        blocks: [first.block, second.block],
        functions: [first.places.clone(), second.places.clone()],
        values: values.clone(),
        first_row,
    }
}

/// Some functions and a matrix with a column for each, without those that are out of reach.
fn within_reach(functions: &Functions, values: Mat<f64>) -> (Functions, Arc<Mat<f64>>) {
    let is_reached = |&column: &usize| values.col_as_slice(column).iter().any(|value| *value != 0.0);
    let reached: Vec<usize> = (0..values.ncols()).filter(is_reached).collect();
    // A few zeros cost less than a copy.
    if 4 * reached.len() > 3 * values.ncols() {
        return (functions.clone(), Arc::new(values));
    }
    let places = reached.iter().map(|&column| functions.places[column]).collect();
    (Functions { block: functions.block, places }, Arc::new(gather_columns(&values, &reached)))
}

fn all_functions(discretization: &Discretization, element: usize) -> Functions {
    Functions { block: element, places: (0..discretization.elements[element].size()).collect() }
}

pub(super) fn into_pairs(
    tiles: Tiles,
    lattice: Lattice,
    discretization: &Discretization,
    terms: usize,
) -> Vec<Pair> {
    let pair = |(blocks, integrals)| Pair {
        blocks,
        integrals,
        terms,
        mirror_sign: discretization.mirror_sign(blocks),
    };
    tiles.into_integrals(lattice, discretization.sizes()).map(pair).collect()
}

/// Adds the matrices of so many terms between two vias, the second of which is the copy at a site. `entry` gives the
/// value of a term between a function of each.
pub(super) fn add_between_vias(
    discretization: &Discretization,
    vias: [usize; 2],
    (site, terms): (Order, usize),
    entry: impl Fn(usize, [usize; 2]) -> f64,
    tiles: &mut Tiles,
) {
    let [firsts, seconds] = vias.map(|via| parts_of(discretization, &discretization.vias.all[via]));
    for (first, second) in firsts.iter().flat_map(|first| seconds.iter().map(move |second| (first, second))) {
        let count = second.numbers.len();
        let value = |row: usize, column: usize| {
            entry(row / count, [first.numbers[column], second.numbers[row % count]])
        };
        let values = Arc::new(Mat::from_fn(terms * count, first.numbers.len(), value));
        tiles.add(site, tile(&first.functions, &second.functions, &values, 0));
    }
}

/// The attachment charges on an element, and the functions of the vias that leave any there.
struct Attached<'a> {
    charges: &'a Element,
    functions: Functions,
    /// For each of those functions.
    deposits: Vec<Vec<Deposit>>,
}

impl<'a> Attached<'a> {
    fn to(discretization: &'a Discretization, element: usize) -> Option<Self> {
        let sheet = discretization.attachments.iter().position(|sheet| sheet.element == element)?;
        let all = discretization.vias.all.iter().flat_map(|via| via.places.iter().zip(&via.deposits));
        let on_sheet = |(&place, deposits): (&usize, &Vec<Deposit>)| {
            let deposits: Vec<Deposit> =
                deposits.iter().copied().filter(|deposit| deposit.sheet == sheet).collect();
            (!deposits.is_empty()).then_some((place, deposits))
        };
        let (places, deposits): (Vec<usize>, _) = all.filter_map(on_sheet).unzip();
        let functions = Functions { block: discretization.elements.len(), places: places.into() };
        Some(Self { charges: &discretization.attachments[sheet].charges, functions, deposits })
    }

    /// A matrix with a column for each attachment charge, as one with a column for each function.
    fn on_functions(&self, of_charges: &Mat<f64>) -> Mat<f64> {
        let mut out = Mat::zeros(of_charges.nrows(), self.deposits.len());
        for (function, deposits) in self.deposits.iter().enumerate() {
            for deposit in deposits {
                add_scaled(
                    out.col_as_slice_mut(function),
                    deposit.amount,
                    of_charges.col_as_slice(deposit.charge),
                );
            }
        }
        out
    }
}

/// The potentials of one via on one sheet, by polarisation and azimuthal order. `values` has them for each term, and
/// `row_of` says where the integrals of a function and a term go.
fn fields_by_order(
    discretization: &Discretization,
    potentials: &Potentials,
    values: &[&[f64]],
    row_of: impl Fn(usize, usize) -> usize,
) -> Vec<Fields> {
    let basis = &discretization.vias.all[potentials.via].basis;
    let element = &discretization.elements[potentials.element];
    let rings = potentials.rings.nodes().count();
    let mut fields = Vec::new();
    for (pol, q) in [TE, TM].into_iter().flat_map(|pol| (0..=basis.highest_order()).map(move |q| (pol, q))) {
        let is_present = |pattern: &Pattern| {
            pattern.q == q
                && pattern.terms.iter().any(|term| discretization.vias.channels[term.channel].pol() == pol)
        };
        let patterns = (0..basis.patterns.len()).filter(|&pattern| is_present(&basis.patterns[pattern]));
        let rows: Vec<(usize, usize)> =
            patterns.flat_map(|pattern| (0..values.len()).map(move |term| (pattern, term))).collect();
        let (component, sign) = element.component(pol);
        // cos(qφ − offset) is cos qφ, sin qφ or −cos qφ.
        let column = |&(pattern, term): &(usize, usize), is_sine: bool| {
            let mut quarters =
                basis.each().map(|(_, offsets)| (offsets[pol] / FRAC_PI_2).round() as usize).enumerate();
            let is_it = |&(function, quarters): &(usize, usize)| {
                basis.functions[function].0 == pattern && (quarters % 2 == 1) == is_sine
            };
            let (function, quarters) = quarters.find(is_it)?;
            Some((row_of(function, term), if quarters == 2 { -sign } else { sign }))
        };
        let value = |row: usize, ring: usize| {
            let (pattern, term) = rows[row];
            values[term][(pol * basis.patterns.len() + pattern) * rings + ring]
        };
        fields.push(Fields {
            q,
            on_charges: component == Component::Along,
            values: Mat::from_fn(rows.len(), rings, value),
            columns: [false, true].map(|is_sine| rows.iter().map(|row| column(row, is_sine)).collect()),
        });
    }
    fields
}

/// The tiles of a via's tail on a sheet and on its attachment charges, each with its site.
fn of_potentials(
    setting: &Setting<'_>,
    discretization: &Discretization,
    potentials: &Potentials,
    values: &[&[f64]],
) -> Result<Vec<(Order, Tile)>> {
    let via = &discretization.vias.all[potentials.via];
    let element = &discretization.elements[potentials.element];
    let parts = parts_of(discretization, via);
    let first_rows = [0, values.len() * parts[0].numbers.len()];
    let row_of = |function: usize, term: usize| {
        let part = usize::from(parts[1].numbers.binary_search(&function).is_ok());
        let numbers = &parts[part].numbers;
        first_rows[part] + term * numbers.len() + numbers.partition_point(|&other| other < function)
    };
    let attached = Attached::to(discretization, potentials.element);
    let elements = [element].into_iter().chain(attached.as_ref().map(|attached| attached.charges));
    let around = pairs::Around {
        center: via.center - element.center,
        in_phase: setting.plan.in_phase,
        rings: &potentials.rings,
        radian: discretization.window.end.recip(),
        fields: &fields_by_order(discretization, potentials, values, row_of),
        columns: via.places.len() * values.len(),
    };
    let bases = Vec::from_iter(elements.map(|element| &*element.basis));
    let mut all = pairs::around(&bases, &setting.stack.lattice, &around, setting.monitor)?.into_iter();

    let mut tiles = Vec::new();
    let mut add = |site: Order, functions: &Functions, integrals: Mat<f64>| {
        let (functions, integrals) = within_reach(functions, integrals);
        for (part, first_row) in parts.iter().zip(first_rows) {
            tiles.push((site, tile(&functions, &part.functions, &integrals, first_row)));
        }
    };
    let of_sheet = all_functions(discretization, potentials.element);
    all.next().into_iter().flatten().for_each(|(site, integrals)| add(site, &of_sheet, integrals));
    if let Some(attached) = attached {
        all.flatten()
            .for_each(|(site, integrals)| add(site, &attached.functions, attached.on_functions(&integrals)));
    }
    Ok(tiles)
}

/// Adds the tiles of two vias at all their distances. The `terms` begin with the first of those, and it returns the length
/// that they take of each.
fn add_neighbours(
    setting: &Setting<'_>,
    discretization: &Discretization,
    neighbours: &[Neighbours],
    terms: &[&[f64]],
    tiles: &mut Tiles,
) -> usize {
    let vias = neighbours[0].vias;
    let [rows, columns] = vias.map(|via| discretization.vias.all[via].places.len());
    let mut sums = BTreeMap::<Order, Mat<f64>>::new();
    let mut start = 0;
    for &(site, _) in neighbours.iter().flat_map(|at_one_distance| &at_one_distance.copies) {
        let share = if vias[0] == vias[1] && site == (0, 0) { 0.5 } else { 1.0 };
        let sums = sums
            .entry(setting.plan.in_phase.fold(site))
            .or_insert_with(|| Mat::zeros(rows * columns, terms.len()));
        for (index, term) in terms.iter().enumerate() {
            add_scaled(sums.col_as_slice_mut(index), share, &term[start..]);
        }
        start += rows * columns;
    }
    for (site, sums) in sums {
        let entry = |term: usize, [row, column]: [usize; 2]| sums.col_as_slice(term)[row + rows * column];
        add_between_vias(discretization, vias, (site, terms.len()), entry, tiles);
    }
    start
}

/// The pairs of the vias' own `terms`, each of which is laid out as [`Integration`] says.
pub(super) fn of_vias(
    setting: &Setting<'_>,
    discretization: &Discretization,
    integration: &Integration<'_>,
    terms: &[Vec<f64>],
) -> Result<Vec<Pair>> {
    let mut tiles = Tiles::default();
    let from = |start: usize| Vec::from_iter(terms.iter().map(|term| &term[start..]));
    let mut start = 0;
    for neighbours in integration.neighbours.chunk_by(|a, b| a.vias == b.vias) {
        start += add_neighbours(setting, discretization, neighbours, &from(start), &mut tiles);
    }
    let mut jobs = Vec::new();
    for potentials in &integration.potentials {
        jobs.push((potentials, from(start)));
        start += 2
            * discretization.vias.all[potentials.via].basis.patterns.len()
            * potentials.rings.nodes().count();
    }
    let on_sheets = setting
        .monitor
        .map(&jobs, |(potentials, values)| of_potentials(setting, discretization, potentials, values))?;
    on_sheets.into_iter().flatten().for_each(|(site, tile)| tiles.add(site, tile));
    Ok(into_pairs(tiles, setting.stack.lattice, discretization, terms.len()))
}

/// The pair of the vias' second block with itself, from one term's values between all neighbours.
pub(super) fn within_second_block(
    setting: &Setting<'_>,
    discretization: &Discretization,
    integration: &Integration<'_>,
    values: &[f64],
) -> Option<Pair> {
    let mut tiles = Tiles::default();
    let mut start = 0;
    for neighbours in integration.neighbours.chunk_by(|a, b| a.vias == b.vias) {
        start += add_neighbours(setting, discretization, neighbours, &[&values[start..]], &mut tiles);
    }
    let blocks = [discretization.elements.len() + 1; 2];
    into_pairs(tiles, setting.stack.lattice, discretization, 1).into_iter().find(|pair| pair.blocks == blocks)
}

/// The transposes of some matrices, one above the other.
fn stacked(matrices: &[Mat<f64>], weight: f64) -> Mat<f64> {
    let (columns, rows) = matrices[0].shape();
    let mut out = Mat::zeros(rows * matrices.len(), columns);
    for (index, matrix) in matrices.iter().enumerate() {
        out.subrows_mut(index * rows, rows).copy_from(MatRef::transpose(matrix.as_ref()));
    }
    out * faer::Scale(weight)
}

/// What the integrals between two sheets give for the attachment charges on either, in so many `terms`. Where one of the
/// two has an exact basis, the integrals `with_exact_basis` are given.
pub(super) fn of_attachments(
    setting: &Setting<'_>,
    discretization: &Discretization,
    pair: &Pair,
    with_exact_basis: Option<&Arc<dyn Integrals>>,
    terms: usize,
) -> Vec<Pair> {
    let lattice = setting.stack.lattice;
    let mut tiles = Tiles::default();
    let attached = pair.blocks.map(|element| Attached::to(discretization, element));
    // Whether each side is the sheet's attachment charges, or else its own functions.
    for on_charges in [[false, true], [true, false], [true, true]] {
        let element = |side: usize| match on_charges[side] {
            true => attached[side].as_ref().map(|attached| attached.charges),
            false => Some(&discretization.elements[pair.blocks[side]]),
        };
        let (Some(first), Some(second)) = (element(0), element(1)) else { continue };
        let bases =
            InSpace::of(&*first.basis, &*second.basis).filter(|_| !pair.is_diagonal() || on_charges[1]);
        let reused = bases.and_then(|bases| bases.reusing(&*pair.integrals));
        let Some(integrals) = reused.as_ref().or(with_exact_basis) else { continue };
        // The integrals are applied to attachment charges, since those are few.
        let from = usize::from(on_charges[1]);
        let Some(sources) = &attached[from] else { continue };
        let targets = attached[1 - from].as_ref().filter(|_| on_charges[1 - from]);
        let identity = Mat::identity(sources.charges.size(), sources.charges.size());
        let mut groups = BTreeMap::<Order, Vec<Site>>::new();
        for (index, &shift) in integrals.sites().iter().enumerate() {
            let site =
                setting.plan.in_phase.fold(lattice.nearest_site(if from == 1 { shift } else { -shift }));
            groups.entry(site).or_default().push(Site { index, is_transposed: from == 0 });
        }
        for (site, sites) in groups {
            let all = integrals.apply_terms(terms, &sites, identity.as_ref());
            let driven: Vec<Mat<f64>> = all.into_iter().map(|values| sources.on_functions(&values)).collect();
            let (functions, values) = match targets {
                // On one sheet each two charges come both ways round.
                Some(targets) => {
                    let values = stacked(&driven, if pair.is_diagonal() { 0.5 } else { 1.0 });
                    within_reach(&targets.functions, targets.on_functions(&values))
                }
                // The integrals belong to H from the second sheet to the first.
                None => {
                    let values = stacked(&driven, if from == 0 { pair.mirror_sign } else { 1.0 });
                    within_reach(&all_functions(discretization, pair.blocks[1 - from]), values)
                }
            };
            tiles.add(site, tile(&functions, &sources.functions, &values, 0));
        }
    }
    into_pairs(tiles, lattice, discretization, terms)
}
