//! One term of the operator: a piece of physics that couples blocks of unknowns.
//!
//! A term has up to three parts:
//!
//! - [pairs](Term::pairs) of integrals over a short range, which are taken once and weighed at each frequency;
//! - a [sum over the near harmonics](Term::near_sum) at each point, by which it also meets the ports;
//! - local entries, which it [adds](Term::add) there.

use std::collections::BTreeSet;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use super::layers::{ChannelKernels, ChannelSpectra, Harmonics, TailWeights};
use super::ports::{Assembly, ModeTerminal};
use super::{Point, View};
use crate::Result;
use crate::linear::Pair;
use crate::math::C64;
use crate::media::{Green, Line};

/// What the terms share at one point.
pub(super) struct Evaluation<'a> {
    pub point: &'a Point,
    /// The near harmonics, and all functions of the sheets on them.
    pub harmonics: &'a Harmonics,
    /// For each harmonic: the layers' Green's function, and its share 1 − W in the near sum.
    pub greens: &'a [Green],
    pub near_shares: &'a [C64],
    /// Of each split of the layers' tail.
    pub tail: &'a [TailWeights],
    /// The nodes at which channels impose a voltage. That is taken times j, which gives it a current's reciprocity.
    pub voltage_nodes: &'a BTreeSet<usize>,
}

/// A term's sum over the near harmonics at one point. Its methods take those `harmonics` with the sheets' unknowns on them.
pub(super) trait NearCoupling: Send + Sync {
    fn add_to(&self, harmonics: &Harmonics, matrix: MatMut<'_, C64>);

    /// Adds what some ports' terminals give to the unknowns, a column for each port: as sources, or else as sensors.
    fn add_terminals(
        &self,
        harmonics: &Harmonics,
        terminals: &[ModeTerminal],
        greens: &[Green],
        are_sources: bool,
        out: &mut Mat<C64>,
    );

    /// Adds the field that some solutions make in each mode of the near sum, on each sheet that has a matrix in `fields`.
    fn add_fields(&self, harmonics: &Harmonics, unknowns: MatRef<'_, C64>, fields: &mut [Option<Mat<C64>>]);

    /// What some `sources` and their solutions leave of the near sum, on all functions of the blocks that have channels.
    /// Those have their spectra in the `whole` harmonics.
    fn residual_in_channels(
        &self,
        _assembly: &Assembly,
        _whole: &Harmonics,
        _sources: &[ModeTerminal],
        _unknowns: MatRef<'_, C64>,
    ) -> Option<Mat<C64>> {
        None
    }

    fn bytes(&self) -> f64;
}

/// One kernel of a pair, with its weight in a block's static matrix.
pub(super) struct StaticPart<'a> {
    pub pair: &'a Pair,
    pub kernel: usize,
    pub weight: f64,
}

/// A port that a term has of its own.
pub(crate) struct TermPort {
    /// The block that it meets; and each function of that which it meets, with the weight.
    pub block: usize,
    pub weights: Vec<(usize, C64)>,
    /// Its reflection while all unknowns are zero.
    pub reflection: C64,
}

impl TermPort {
    /// Its weight on each of the block's functions, of which there are so many. A wave a injects twice its own current.
    pub fn vector(&self, size: usize, is_source: bool) -> Vec<C64> {
        let mut whole = vec![C64::ZERO; size];
        self.weights
            .iter()
            .for_each(|&(function, weight)| whole[function] = weight * if is_source { 2.0 } else { 1.0 });
        whole
    }
}

/// The power that one of the stack's items takes, in the units of |wave|².
pub(crate) struct ItemLoss {
    pub item: usize,
    pub power: f64,
}

pub(super) trait Term: Send + Sync {
    /// Its integrals over a short range.
    fn pairs(&self) -> &[Pair] {
        &[]
    }

    /// The coefficient of each kernel of each of those pairs.
    fn coefficients(&self, _line: &Line, _tail: &[TailWeights]) -> Result<Vec<Vec<C64>>> {
        Ok(Vec::new())
    }

    /// The spectra of its blocks on some harmonics, if those blocks lie on no one node.
    fn channel_spectra(&self, _harmonics: &Harmonics) -> Option<ChannelSpectra> {
        None
    }

    fn near_sum(&self, _at: &Evaluation<'_>) -> Option<Arc<dyn NearCoupling>> {
        None
    }

    /// Appends the kernels of its [channels](Self::channel_spectra), whose near sum is taken for all terms together.
    fn add_channels(&self, _at: &Evaluation<'_>, _channels: &mut Vec<ChannelKernels>) {}

    /// What a coarse view adds to the coefficients of its pairs, if that view takes its integrals less exactly.
    fn coarse_changes(&self, _view: View, _line: &Line) -> Option<Vec<Vec<C64>>> {
        None
    }

    /// Adds its local entries to the matrix. `starts` has the first unknown of each block.
    fn add(&self, _point: &Point, _starts: &[usize], _matrix: MatMut<'_, C64>) -> Result<()> {
        Ok(())
    }

    /// Its share in the static matrix of a block's charges or loops, which preconditions that block.
    fn static_parts(&self, _block: usize, _of_loops: bool, _reference: &Line) -> Result<Vec<StaticPart<'_>>> {
        Ok(Vec::new())
    }

    /// Whether it links each item only to itself and not through the layers, so that its reaction is that item's loss.
    fn is_local(&self) -> bool {
        false
    }

    /// The power that it takes from some coefficients of each block, if it is not [local](Self::is_local).
    fn losses(&self, _line: &Line, _coefficients: &[Vec<C64>]) -> Result<Vec<ItemLoss>> {
        Ok(Vec::new())
    }

    /// The error in S that its model leaves at a point, beside what the stiffened view shows.
    fn model_error(&self, _point: &Point) -> Result<f64> {
        Ok(0.0)
    }

    /// Whether it has a [change by its model](Self::change_by_model) at any frequency up to that of a line.
    fn has_model_view(&self, _reference: &Line) -> bool {
        false
    }

    /// Changes its own entries by what its model may be off.
    fn change_by_model(&self, _point: &Point, _starts: &[usize], _matrix: MatMut<'_, C64>) {}

    /// The number of poles that its local entries have below a frequency, without loss.
    fn poles_below(&self, _line: &Line) -> Result<i64> {
        Ok(0)
    }

    /// One of the [`Port::Guide`](super::Port::Guide)s, if it has them.
    fn port(&self, _index: usize, _line: &Line) -> Result<Option<TermPort>> {
        Ok(None)
    }
}
