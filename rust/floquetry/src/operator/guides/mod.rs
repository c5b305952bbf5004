//! Apertures that open into guides: M gains Σ Y c cᵀ over the guide's modes, where c holds the overlaps (equation 11 of
//! the theory page).
//!
//! With γ² = k_c² − k², Y is γ/(j k₀ μ) for TE and j k₀ ε/γ for TM. Through metal of thickness t, a face sees
//! Y coth γt, and the two faces share −Y csch γt. Plugs are layers of a mode's line.

mod admittance;
mod modal;
mod modes;

use std::sync::Arc;

use admittance::Admittance;
use faer::MatMut;
pub(crate) use modes::GuideWave;
pub(super) use modes::wave_admittance;

use super::Point;
use super::layers::TailWeights;
use super::term::{Term, TermPort};
use crate::Result;
use crate::discretize::{Discretization, Setting};
use crate::linear::Pair;
use crate::math::C64;
use crate::media::Line;

/// A mode of an endless guide that is a port.
struct Feed {
    guide: usize,
    mode: usize,
}

/// All guides of a stack.
pub(super) struct Guides {
    guides: Vec<Admittance>,
    /// By rising cut-off.
    feeds: Vec<Feed>,
    pairs: Vec<Pair>,
}

impl Guides {
    /// None if the stack has no guides.
    pub fn new(setting: &Setting<'_>, discretization: &Arc<Discretization>) -> Result<Option<Self>> {
        let admittance = |guide: usize| Admittance::new(setting, discretization.clone(), guide);
        let guides: Vec<Admittance> =
            (0..discretization.guides.len()).map(admittance).collect::<Result<_>>()?;
        let mut ports = Vec::new();
        for (guide, admittance) in guides.iter().enumerate() {
            ports.extend(
                admittance.ports().enumerate().map(|(index, mode)| (mode, Feed { guide, mode: index })),
            );
        }
        if let Some(feeds) = setting.stack.feeds() {
            ports.sort_by_cached_key(|(mode, _)| mode.rank(&feeds.guides[0].0));
        }
        let feeds = ports.into_iter().map(|(_, feed)| feed).collect();
        let pairs = guides.iter().flat_map(|guide| &guide.pairs).cloned().collect();
        Ok((!guides.is_empty()).then_some(Self { guides, feeds, pairs }))
    }
}

impl Term for Guides {
    fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    fn coefficients(&self, line: &Line, _: &[TailWeights]) -> Result<Vec<Vec<C64>>> {
        Ok(self.guides.iter().map(|guide| guide.coefficients(line)).collect::<Result<Vec<_>>>()?.concat())
    }

    fn add(&self, point: &Point, starts: &[usize], mut matrix: MatMut<'_, C64>) -> Result<()> {
        self.guides.iter().try_for_each(|guide| guide.add(&point.line, starts, matrix.as_mut()))
    }

    fn is_local(&self) -> bool {
        true
    }

    fn model_error(&self, point: &Point) -> Result<f64> {
        Ok(self.guides.iter().map(|guide| guide.model_error(&point.line)).sum())
    }

    fn poles_below(&self, line: &Line) -> Result<i64> {
        self.guides.iter().map(|guide| guide.resonances(line)).sum()
    }

    fn port(&self, index: usize, line: &Line) -> Result<Option<TermPort>> {
        self.feeds.get(index).map(|feed| self.guides[feed.guide].port(feed.mode, line)).transpose()
    }
}
