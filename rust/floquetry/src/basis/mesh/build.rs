//! From a drawing and its surroundings to the basis.

use std::sync::{Arc, Mutex};

use faer::{Mat, MatRef};

use super::cells::Cells;
use super::dense::{Energy, join};
use super::flow::{Current, Flow};
use super::reduce::Reduction;
use super::seams::Crossings;
use super::triangulate::Triangulation;
use super::{MeshBasis, Neighbour, Piece, Sizing};
use crate::error::require;
use crate::geometry::artwork::Artwork;
use crate::geometry::segment::place;
use crate::lattice::{Lattice, Order};
use crate::math::Vec2;
use crate::math::linalg::{add_product, product};
use crate::media::Line;
use crate::structure::load::Gate;
use crate::{Monitor, Result};

/// The stack at one frequency, and |Z|/η₀ of the patches.
#[derive(Clone, Copy)]
pub(crate) struct State<'a> {
    pub line: &'a Line,
    pub resistance: f64,
}

/// What the functions of a mesh are chosen for.
pub(crate) struct Surroundings<'a> {
    pub level: usize,
    pub lattice: &'a Lattice,
    /// The point from which the basis is measured.
    pub origin: Vec2,
    /// The highest frequency, and any other at which the field has another form.
    pub states: Vec<State<'a>>,
    /// The sheet's node, and the polarisations along k̂ and across it.
    pub node: usize,
    pub polarisations: [usize; 2],
    /// Fields that vary over more than the inverse of this come from afar.
    pub decay: f64,
    /// About how many modes of the sheet lie near or below the highest frequency.
    pub resonances: f64,
    pub neighbours: Vec<Neighbour>,
    pub gates: &'a [Gate],
    pub monitor: &'a Monitor,
}

/// For each gate, the field whose work on a current is its flux.
fn gate_fields(mesh: &Cells, flow: &Flow<'_>, around: &Surroundings<'_>) -> Result<Current> {
    let mut fields = flow.zeros(around.gates.len());
    for (column, gate) in around.gates.iter().enumerate() {
        // Wider than the wall, for the cells that stand outside it.
        let (u, v) = (gate.along * 0.5 * gate.width, gate.across() * 0.54 * gate.span);
        let rectangle = [u + v, v - u, -u - v, u - v].map(|corner| corner + gate.center - around.origin);
        let mut covered = 0.0;
        for (row, cell) in mesh.cells.iter().enumerate() {
            let share = cell.share_within(&rectangle);
            covered += share * cell.area;
            (0..2).for_each(|axis| fields[axis][(row, column)] = share * gate.along[axis] / gate.width);
        }
        require!(
            covered > 0.8 * gate.width * gate.span,
            "the load at {} reaches past the end of its shape as it is drawn; move the load, or draw the shape \
             from another border",
            place(gate.center, gate.span)
        );
    }
    Ok(fields)
}

/// One row per gate, one column per current.
fn fluxes(gates: &Current, current: &Current) -> Mat<f64> {
    product(gates[0].transpose(), current[0].as_ref()) + product(gates[1].transpose(), current[1].as_ref())
}

/// A load is to see only the functions of its own cell, so the pieces that reach into the next one give up their
/// flux there, by way of the inner functions.
fn avoid_gates(
    crossings: &mut Crossings,
    gates: &Current,
    charge: MatRef<'_, f64>,
    inner: &Current,
) -> Result<()> {
    let own = fluxes(gates, inner);
    let stray = fluxes(gates, &crossings.current[1]);
    let shares = Energy::new(&product(own.as_ref(), own.transpose()))?.solve(stray);
    let mix = product(own.transpose(), shares.as_ref());
    add_product(crossings.charge[1].as_mut(), -1.0, charge, mix.subrows(0, charge.ncols()));
    for (current, inner) in crossings.current[1].iter_mut().zip(inner) {
        add_product(current.as_mut(), -1.0, inner.as_ref(), mix.as_ref());
    }
    crossings.charged.fill(true);
    Ok(())
}

impl MeshBasis {
    pub fn new(artwork: &Artwork, sizing: &Sizing, around: &Surroundings<'_>) -> Result<Self> {
        let triangulation = Triangulation::new(artwork, sizing)?;
        let mesh = Cells::new(&triangulation, around.origin);
        let finest =
            mesh.cells.iter().map(|cell| cell.rim).filter(|rim| *rim > 0.0).fold(sizing.step(), f64::min);
        let flow = Flow::new(&mesh);
        let gates = gate_fields(&mesh, &flow, around)?;
        let reduction = Reduction::new(&mesh, &flow, around, finest)?;
        let mut crossings = Crossings::new(&triangulation.stitches, &reduction, around.lattice);

        let beside =
            |a: &Current, b: &Current| [0, 1].map(|i| join(mesh.len(), &[a[i].clone(), b[i].clone()]));
        let (charge, strengths) = reduction.charges(&gates, &crossings)?;
        let carried = reduction.relaxed(flow.carry(charge.as_ref(), &[]));
        let others = |sign: &dyn Fn(Order) -> f64| {
            let strengths = strengths.iter().copied().chain(crossings.sites.iter().map(|_| 1.0)).collect();
            (beside(&carried, &crossings.folded(sign)), strengths)
        };
        let inner = beside(&carried, &reduction.loops(&gates, others)?);
        if !around.gates.is_empty() && !crossings.sites.is_empty() {
            avoid_gates(&mut crossings, &gates, charge.as_ref(), &inner)?;
        }

        // Each piece with its charge, if it has any, and its current.
        let (mut sites, mut pieces) = (vec![(0, 0)], Vec::new());
        let count = inner[0].ncols() + crossings.sites.len();
        for function in 0..inner[0].ncols() {
            let charge = (function < charge.ncols()).then(|| charge.col(function));
            pieces.push((Piece { function, shift: 0 }, charge, [0, 1].map(|axis| inner[axis].col(function))));
        }
        for (n, site) in crossings.sites.iter().enumerate() {
            let shift = sites.iter().position(|known| known == site).unwrap_or(sites.len());
            sites.extend((shift == sites.len()).then_some(*site));
            for (side, shift) in [0, shift].into_iter().enumerate() {
                let charge = crossings.charged[n].then(|| crossings.charge[side].col(n));
                let current = [0, 1].map(|axis| crossings.current[side][axis].col(n));
                pieces.push((Piece { function: inner[0].ncols() + n, shift }, charge, current));
            }
        }
        pieces.sort_by_key(|piece| piece.1.is_none());
        let charged: Vec<_> = pieces.iter().filter_map(|piece| piece.1).collect();
        let charge = Mat::from_fn(mesh.len(), charged.len(), |cell, n| charged[n][cell]);
        let current =
            [0, 1].map(|axis| Mat::from_fn(mesh.len(), pieces.len(), |cell, n| pieces[n].2[axis][cell]));
        let pieces: Vec<Piece> = pieces.iter().map(|piece| piece.0).collect();

        let through = fluxes(&gates, &current);
        let flux = |(row, gate): (usize, &Gate)| {
            let mut flux = vec![0.0; count];
            pieces.iter().enumerate().for_each(|(n, piece)| flux[piece.function] += through[(row, n)]);
            (*gate, flux)
        };
        let fluxes = around.gates.iter().enumerate().map(flux).collect();
        let shifts = sites.into_iter().map(|site| around.lattice.site(site)).collect();
        let last = Mutex::new(Arc::new((Vec::new(), Mat::new())));
        drop(reduction);
        Ok(Self { mesh, finest, count, pieces, shifts, charge, current, fluxes, last })
    }
}
