//! A finite array or surface: some cells of a stack, on layers and planes of metal that have no edge.
//!
//! ```
//! use floquetry::loaded::{Circuit, Load};
//! use floquetry::panel::Panel;
//! use floquetry::{Item, Lattice, Layer, Material, Options, Shape, Sheet, Stack};
//!
//! let dipole = Sheet::patches([Shape::rectangle(11.7e-3, 0.3e-3)?]).with_load(Load::new(Circuit::port(50.0)?, 0.3e-3)?);
//! let board = Layer::new(5.7e-3, Material::dielectric(2.55, 0.0)?)?;
//! let cell = Stack::new(Lattice::new(15e-3, 15e-3, 90.0)?, [dipole.into(), board.into(), Item::Ground])?;
//! let solved = Panel::new(cell, [2, 1])?.solve(10e9, &Options::with_tol(1e-2))?;
//! assert!((solved.s()[(0, 1)] - solved.s()[(1, 0)]).norm() < 1e-4);
//! # Ok::<(), floquetry::Error>(())
//! ```

mod cell;
mod solved;

pub use solved::{FarField, SolvedPanel};

use crate::discretize::{MAX_LEVEL, Plan, first_level};
use crate::error::{self, require};
use crate::lattice::Order;
use crate::math::Vec2;
use crate::operator::Cells;
use crate::solve::{Incidence, Options, has_stalled};
use crate::structure::Stack;
use crate::structure::load::Part;
use crate::{Error, Result};

/// A panel has no more cells than this, and no more places along a side.
const MOST_CELLS: usize = 1000;

/// Cells on a lattice, centred on the origin. They are counted with the second index running fastest.
#[derive(Debug, Clone, PartialEq)]
pub struct Panel {
    kinds: Vec<Stack>,
    counts: [usize; 2],
    /// For each cell, its place and its kind.
    sites: Vec<Order>,
    kind_of: Vec<usize>,
}

impl Panel {
    /// So many cells along each lattice vector.
    pub fn new(stack: Stack, counts: [usize; 2]) -> Result<Self> {
        require!(
            counts.iter().all(|count| *count > 0),
            "cells is {counts:?}; give at least one along each side"
        );
        check_count(counts[0].saturating_mul(counts[1]))?;
        Self::of_kinds(vec![stack], &vec![vec![Some(0); counts[1]]; counts[0]])
    }

    /// With the cell `kinds[i]` wherever `rows[ix][iy]` is `Some(i)`. Elsewhere patches are missing, and a sheet of apertures is
    /// solid. The kinds differ only in the circuits of their loads, such as the states of switches.
    pub fn of_kinds(kinds: Vec<Stack>, rows: &[Vec<Option<usize>>]) -> Result<Self> {
        let counts = [rows.len(), rows.first().map_or(0, Vec::len)];
        if let Some(index) = rows.iter().position(|row| row.len() != counts[1]) {
            let length = rows[index].len();
            return Err(Error::Invalid(format!(
                "row {index} has {length} places and row 0 has {}; give rows of one length",
                counts[1]
            )));
        }
        let of_row = |(m, row): (i32, &Vec<Option<usize>>)| {
            Vec::from_iter((0..).zip(row).filter_map(|(n, kind)| Some(((m, n), (*kind)?))))
        };
        let (sites, kind_of): (Vec<Order>, Vec<usize>) = (0..).zip(rows).flat_map(of_row).unzip();
        require!(!sites.is_empty(), "the panel has no cell; give at least one");
        check_count(sites.len().max(counts[0]).max(counts[1]))?;
        let last = kind_of.iter().copied().max().unwrap_or(0);
        require!(
            last < kinds.len(),
            "a cell is of kind {last}, but the {} kinds are counted from 0",
            kinds.len()
        );
        cell::check(&kinds[0])?;
        let shapes = kinds[0].with_parts(|_| Part::Port);
        for (index, kind) in kinds.iter().enumerate() {
            require!(
                kind.with_parts(|_| Part::Port) == shapes,
                "kind {index} differs from kind 0 in more than its loads' circuits; draw such cells into one stack"
            );
        }
        Ok(Self { kinds, counts, sites, kind_of })
    }

    fn origin(&self) -> Vec2 {
        -0.5 * self.kinds[0].lattice.site((self.counts[0] as i32 - 1, self.counts[1] as i32 - 1))
    }

    /// The origin of each cell, in metres.
    pub fn positions(&self) -> Vec<[f64; 2]> {
        self.sites.iter().map(|&site| (self.origin() + self.kinds[0].lattice.site(site)).into()).collect()
    }

    /// The panel at one frequency. `options.tol` bounds the error of S between the ports, and of some scattered fields
    /// against their peak.
    pub fn solve(&self, frequency: f64, options: &Options) -> Result<SolvedPanel> {
        Incidence::normal(error::frequency(frequency)?).resolve(&self.kinds[0])?;
        options.plan(1)?;
        let context = options.context();
        let cells =
            Cells { sites: self.sites.clone(), origin: self.origin(), extent: cell::extent(&self.kinds[0]) };
        let stacks = Vec::from_iter(self.kind_of.iter().map(|&kind| &self.kinds[kind]));
        let at_level = |plan: Plan| SolvedPanel::new(&stacks, &cells, frequency, plan, &context);
        let mut best = at_level(options.plan(first_level(&self.kinds[0], options.tol))?)?;
        let enough = options.acceptable.unwrap_or(options.tol);
        while best.error_estimate() > enough && options.level.is_none() {
            let left = |solved: &SolvedPanel| solved.error_estimate() - solved.model_error();
            let reason = if best.model_error() > enough && best.model_error() > left(&best) {
                "That is the limit of the model of thick or real metal; accept this error as tol.".to_string()
            } else if best.level() == MAX_LEVEL {
                format!("Refinement ended at its last level, {MAX_LEVEL}; accept this error as tol.")
            } else {
                match at_level(options.plan(best.level() + 1)?) {
                    Err(Error::TooLarge(text)) => {
                        format!("Level {} was out of reach: {text}.", best.level() + 1)
                    }
                    Err(error) => return Err(error),
                    Ok(finer) => {
                        let has_stalled = has_stalled(left(&best), left(&finer));
                        best = finer;
                        if !has_stalled || best.error_estimate() <= enough {
                            continue;
                        }
                        "The estimate stopped falling, at the limit of its sums; accept this error as tol."
                            .to_string()
                    }
                }
            };
            options.monitor.report_shortfall(reason);
            break;
        }
        Ok(best)
    }
}

fn check_count(count: usize) -> Result<()> {
    match count > MOST_CELLS {
        true => Err(Error::TooLarge(format!(
            "the panel has {count} cells, above the limit of {MOST_CELLS}; solve fewer, or take them to stand in an endless array"
        ))),
        false => Ok(()),
    }
}
