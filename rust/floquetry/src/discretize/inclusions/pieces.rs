//! An inclusion's cross-section as a disk, a ring or some quadrilaterals, each with its functions.

use std::sync::Arc;

use super::demands::Demands;
use crate::Result;
use crate::basis::Count;
use crate::basis::inclusion::{AnnulusSection, CrossSection, DiskSection, QuadSection};
use crate::basis::polygon::Quad;
use crate::discretize::mesh::{Boundary, Drawing};
use crate::discretize::{Setting, cannot_move};
use crate::error::{check_memory, show};
use crate::fitted::inclusion_orders;
use crate::geometry::Island;

/// Setting up an inclusion takes so many bytes for each entry of its matrix.
const BYTES_OF_AN_ENTRY: f64 = 6.0;
/// A stack has no more blocks than this, since each meets all others.
const MOST_PIECES: usize = 400;
/// No block has more functions than this, since its factor costs their cube.
const MOST_FUNCTIONS: f64 = 12_000.0;

/// A part of an island, and the functions on it.
type Piece = (Island, Arc<dyn CrossSection>);

/// The quadrilaterals of a cross-section with their numbers of polynomials, and the relative error of their outline.
type Meshed = (Vec<(Quad, [Count; 2])>, f64);

pub(super) fn check_pieces(count: usize, item: usize) -> Result<()> {
    match count > MOST_PIECES {
        true => Err(crate::Error::TooLarge(format!(
            "the inclusions up to item {item} are {count} circles and quadrilaterals or more, above the limit of \
             {MOST_PIECES}; use fewer or simpler shapes, or an effective layer"
        ))),
        false => Ok(()),
    }
}

impl Setting<'_> {
    fn meshed(&self, island: &Island, demands: &Demands) -> Result<Meshed> {
        let allowed = 0.1 * self.plan.negligible();
        let drawing = Drawing::new(Boundary::new(&island.artwork, allowed, self.plan)?, &[], &[])?;
        let with_counts = |quad: &Quad| {
            let bent = |axis: usize| quad.sides[axis].angle().abs().max(quad.sides[axis + 2].angle().abs());
            let counts = [0, 1].map(|axis| {
                let half = quad.halves()[axis] * (1.0 + 0.3 * bent(axis));
                match demands
                    .endless
                    .is_some_and(|along| along.perp(&quad.sides[axis].chord()).abs() < 1e-6 * half)
                {
                    true => demands.count(
                        inclusion_orders::per_phase()
                            * self.lines[0].k0
                            * self.lines[0].front.wave_index()
                            * half,
                        1.0,
                    ),
                    false => demands.across(half),
                }
            });
            (quad.moved(drawing.center), counts)
        };
        Ok((drawing.mesh.quads.iter().map(with_counts).collect(), drawing.model_error))
    }

    /// The pieces of an island, and the relative error of its outline. They are refused if they would be too many with so
    /// many polynomials along z.
    pub(super) fn pieces(
        &self,
        island: &Island,
        demands: &Demands,
        depth: Count,
        item: usize,
    ) -> Result<(Vec<Piece>, f64)> {
        let check = |in_plane: f64| {
            let count = 3.0 * in_plane * depth.fine as f64;
            let what = || {
                let wavelengths = demands.wavenumber * island.radius / std::f64::consts::PI;
                format!(
                    "the {count:.0} unknowns of an inclusion of item {item}, which is {} wavelengths across,",
                    show(wavelengths)
                )
            };
            if count > MOST_FUNCTIONS {
                return Err(crate::Error::TooLarge(format!(
                    "{} are above the limit of {MOST_FUNCTIONS}; lower the frequency, raise tol, or draw it simpler or smaller",
                    what()
                )));
            }
            check_memory(BYTES_OF_AN_ENTRY * count * count, self.plan.memory, what)
        };
        if let Some([inner, outer]) = island.radii.filter(|[inner, _]| *inner > 0.0) {
            let key = self.chooser.choose((demands.across(0.5 * (outer - inner)), demands.around(outer)))?;
            check(key.0.fine as f64 * (2.0 * key.1.fine as f64 + 1.0))?;
            let build = |_: &_| Ok((AnnulusSection::new([inner, outer], key.0, key.1), 1e4));
            return Ok((vec![(island.clone(), self.cache.get(([inner, outer], key), build)?)], 0.0));
        }
        if island.radii.is_some() {
            let key = self.chooser.choose((demands.across(island.radius), demands.around(island.radius)))?;
            let (degree, order) = (key.0.fine as f64, key.1.fine.min(key.0.fine) as f64);
            check((order + 0.5) * (degree + 1.0) - 0.5 * order * order)?;
            let build = |_: &_| Ok((DiskSection::new(island.radius, key.0, key.1), 1e4));
            return Ok((vec![(island.clone(), self.cache.get((island.radius, key), build)?)], 0.0));
        }
        let moved = |(held, _): &Meshed| {
            let (mut quads, error) = self.meshed(island, demands)?;
            let has_followed = |((quad, _), (before, _)): (&(Quad, _), &(Quad, _))| {
                let step = |side: usize| (quad.sides[side].ends[0] - before.sides[side].ends[0]).norm();
                (0..4).all(|side| step(side) < 0.1 * before.halves()[0].max(before.halves()[1]))
            };
            if quads.len() != held.len() || !quads.iter().zip(held).all(has_followed) {
                return Err(cannot_move());
            }
            quads.iter_mut().zip(held).for_each(|(quad, before)| quad.1 = before.1);
            Ok((quads, error))
        };
        let (quads, error): Meshed = self.chooser.choose_or_move(|| self.meshed(island, demands), moved)?;
        check_pieces(quads.len(), item)?;
        let piece = |(quad, counts): &(Quad, [Count; 2])| -> Result<Piece> {
            let size = 0.5 * counts[0].fine as f64 * (counts[1].fine as f64 + 1.0);
            check(size)?;
            let own = match quads.len() {
                1 => island.clone(),
                _ => Island::within(&quad.moved(island.center).sides)?,
            };
            let key = (quad.moved(island.center - own.center), *counts);
            let build =
                |(quad, counts): &(Quad, _)| Ok((QuadSection::new(quad, *counts), 16.0 * size * size));
            Ok((own, self.cache.get(key, build)?))
        };
        Ok((quads.iter().map(piece).collect::<Result<_>>()?, error))
    }
}
