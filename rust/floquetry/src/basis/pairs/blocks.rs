//! Computes the blocks that a [`Planner`] lists, from one-dimensional tables and by quadrature.

use faer::Mat;

use super::expansion::Expansion;
use super::operator::{Block, Operator, Piece};
use super::planner::{BlockShare, Distinct, Planner, Quadrature, Recipe, Source, plan, what};
use super::separable::{self, Demand, Product, Table};
use super::{Acts, Gaussians, Job, curved, distant, radial};
use crate::basis::polygon::{Orders, Space};
use crate::error::Budget;
use crate::{Monitor, Result, parallel};

/// See [`super::in_space`].
pub(super) fn couple(
    jobs: &[Job<'_>],
    budget: &Budget,
    to_come: f64,
    monitor: &Monitor,
) -> Result<Vec<Operator>> {
    let planners = parallel::map(jobs, |job| plan(job, budget, monitor))?;
    budget.hold(planners.iter().map(|planner| planner.bytes).sum(), what)?;
    let passing = planners.iter().map(|planner| planner.passing_bytes).fold(0.0, f64::max);
    budget.check(to_come.max(passing * parallel::threads().min(planners.len()) as f64), what)?;
    let mut demands = Distinct::new();
    let mut place = |&(key, demand): &(_, Demand)| {
        let place = demands.place(key, || demand);
        demands.values[place].join(&demand);
        place
    };
    let places: Vec<Vec<usize>> =
        planners.iter().map(|planner| planner.tables.values.iter().map(&mut place).collect()).collect();
    let tables = parallel::map(&demands.values, |demand| monitor.check().map(|()| Table::new(demand)))?;
    monitor.map(&Vec::from_iter(planners.iter().zip(places)), |(planner, places)| {
        assemble(planner, &Vec::from_iter(places.iter().map(|&place| &tables[place])), monitor)
    })
}

/// Sums each block from its tables and its quadratures.
fn assemble(planner: &Planner<'_>, tables: &[&Table], monitor: &Monitor) -> Result<Operator> {
    let kernels = planner.kernels;
    let curved = integrate(planner, monitor)?;
    let weights: Vec<_> = (0..kernels.kernels.len()).map(|kernel| kernels.spatial(kernel)).collect();
    let blocks = monitor.map(&planner.blocks, |Recipe { shares, orders, admitted }| {
        let mut products = Vec::new();
        let mut block: Block = weights.iter().map(|_| Vec::new()).collect();
        for &BlockShare { source, reversed, quarters } in shares {
            let weight = 0.25 * f64::from(quarters);
            match source {
                Source::Separable(places) => {
                    products.push(Product { tables: places.map(|place| tables[place]), reversed, weight })
                }
                Source::Curved(place, swapped) => {
                    let signs = [0, 1].map(|i| orders[i].signs(reversed[i]));
                    for (sums, pieces) in block.iter_mut().zip(&curved[place]) {
                        pieces.iter().for_each(|piece| piece.add_to(sums, swapped, &signs, weight));
                    }
                }
            }
        }
        separable::add_products(&mut block, &products, *orders, kernels, &weights);
        admitted.iter().for_each(|&admitted| make_own(&mut block, orders[0], admitted, kernels));
        Ok(block)
    })?;
    let mut all: Vec<Block> = curved.into_iter().chain(blocks).collect();
    let mut is_linked = vec![false; all.len()];
    planner.links.iter().for_each(|link| is_linked[link.block] = true);
    all.iter_mut().zip(is_linked).filter(|(_, is_linked)| !is_linked).for_each(|(block, _)| block.clear());
    Ok(Operator::new(planner.spaces, planner.is_own, all, &planner.links))
}

/// The blocks that need quadrature.
fn integrate(planner: &Planner<'_>, monitor: &Monitor) -> Result<Vec<Block>> {
    if planner.curved.values.is_empty() {
        return Ok(Vec::new());
    }
    let expand =
        |space: &Space| (0..space.orders.len()).map(|i| Expansion::new(space, i)).collect::<Vec<_>>();
    let [first, second] = planner.spaces;
    let kernels = planner.kernels;
    let table = radial::Table::new(kernels);
    let expansions = expand(first);
    let others = (!planner.is_own).then(|| expand(second));
    monitor.map(&planner.curved.values, |&Quadrature { elements: [a, b], shift, .. }| {
        let moved = second.mesh.quads[b].moved(shift);
        let pair =
            [(&first.mesh.quads[a], &expansions[a]), (&moved, &others.as_ref().unwrap_or(&expansions)[b])];
        Ok(distant::block(pair, &table, kernels).unwrap_or_else(|| curved::block(pair, &table, kernels)))
    })
}

/// Makes an element's block with itself exactly symmetric. A polynomial that is only partly admitted is made stiffer.
fn make_own(block: &mut Block, orders: Orders, admitted: [f64; 2], kernels: &Gaussians) {
    debug_assert!(kernels.kernels.iter().all(|kernel| matches!(kernel.0, Acts::Charges | Acts::Currents)));
    let stiffness = orders.all().map(|(set, degrees)| {
        let highest = (0..2).filter(|&axis| degrees[axis] + 1 == orders.shape(set)[axis]);
        1.0 + highest.map(|axis| admitted[axis].recip() - 1.0).sum::<f64>()
    });
    let stiffness: Vec<f64> = stiffness.collect();
    for Piece { row, values, .. } in block.iter_mut().flatten() {
        let entry = |i: usize, j: usize| {
            0.5 * (values[(i, j)] + values[(j, i)]) * if i == j { stiffness[*row + i] } else { 1.0 }
        };
        *values = Mat::from_fn(values.nrows(), values.ncols(), entry);
    }
}
