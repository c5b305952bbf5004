//! The term of the vias, with each other and with the sheets. Their two blocks of unknowns follow the sheets' elements.
//!
//! `kernels` says how their currents meet the layers, and `near` sums the near harmonics of their `spectra` at a point.
//! `tail` integrates the rest once, and `pairs` makes pairs of those integrals like any other's. `metal` adds their loss.

mod kernels;
mod metal;
mod near;
mod pairs;
mod sketch;
mod spectra;
mod tail;

use std::f64::consts::TAU;
use std::sync::Arc;

use faer::MatMut;
pub(crate) use kernels::{Kernels, SlabWave, injected_by_vias, over_k};
pub(super) use metal::ViaMetal;
use sketch::SketchEntry;
pub(super) use spectra::Expansion;

use super::Point;
use super::guides::wave_admittance;
use super::layers::{ChannelKernels, ChannelSpectra, Harmonics, Tail, TailWeights};
use super::loads::LoadFlux;
use super::separation::Separation;
use super::term::{Evaluation, StaticPart, Term};
use crate::Result;
use crate::basis::via::{Channel, ChannelTerm, Density, Pattern};
use crate::discretize::{Discretization, Setting};
use crate::fitted::via_orders;
use crate::guides::Kind;
use crate::lattice::Lattice;
use crate::linear::Pair;
use crate::math::{C64, J, ONE, Vec2};
use crate::media::Line;
use crate::structure::ColumnLoad;
use crate::structure::load::LoadPlace;

/// The tail has at least so many terms.
const FEWEST_TERMS: usize = 2;
/// While the integrals are taken, they need so many times the memory that they keep.
const WHILE_TAKEN: f64 = 1.4;
/// At this share of its frequency a via is far from resonance, so that each charge is a capacitance and each loop an
/// inductance.
const STATIC_SHARE: f64 = 0.05;

pub(super) struct Vias {
    discretization: Arc<Discretization>,
    lattice: Lattice,
    expansion: Expansion,
    /// The sheets' tail, which the attachment charges share.
    sheets: Arc<Tail>,
    pairs: Vec<Pair>,
    /// For each pair, the sheets' split whose terms it has. None for those that have the vias' own terms.
    split_of_pair: Vec<Option<usize>>,
    /// What gives the coefficients of those own terms.
    separation: Separation,
    pivots: Vec<SketchEntry>,
    /// The second block's reactance at [`STATIC_SHARE`] of the frequency, if that block may get a reduced basis.
    static_pair: Option<Pair>,
}

impl Vias {
    /// None if the stack has no vias.
    pub fn new(
        setting: &Setting<'_>,
        discretization: &Arc<Discretization>,
        sheets: &Arc<Tail>,
    ) -> Result<Option<Self>> {
        let vias = &discretization.vias.all;
        if vias.is_empty() {
            return Ok(None);
        }
        let others = discretization.vias.blocks[1].functions.len();
        // A reduced basis might add modes to a count of them.
        let can_be_reduced = !setting.plan.counts_modes && others as f64 >= via_orders::fewest_to_reduce();
        setting.check_unknowns(discretization.vias.size() - if can_be_reduced { others } else { 0 })?;
        let integration = tail::Integration::new(setting, discretization)?;
        let what = || format!("the integrals of {} vias", vias.len());
        let check =
            |terms: usize| setting.budget.check(WHILE_TAKEN * integration.bytes(setting, terms), what);
        check(FEWEST_TERMS)?;
        let separated = integration.separate(setting, &check)?;
        setting.budget.hold(integration.bytes(setting, separated.pivots.len()), what)?;
        let mut pairs = pairs::of_vias(setting, discretization, &integration, &separated.terms)?;
        let mut split_of_pair = vec![None; pairs.len()];
        for ((pair, &split), exact) in
            sheets.pairs.iter().zip(&sheets.split_of_pair).zip(&sheets.with_attachments)
        {
            let terms = sheets.splits[split].terms_with_attachments();
            pairs.extend(pairs::of_attachments(setting, discretization, pair, exact.as_ref(), terms));
            split_of_pair.resize(pairs.len(), Some(split));
        }
        let static_pair = can_be_reduced.then(|| {
            let mut slow = setting.lines[0].clone();
            slow.k0 *= STATIC_SHARE;
            let values = integration.reactances(setting.stack.lattice.area().sqrt(), &slow);
            pairs::within_second_block(setting, discretization, &integration, &values)
        });
        Ok(Some(Self {
            discretization: discretization.clone(),
            lattice: setting.stack.lattice,
            expansion: Expansion::of_functions(discretization, |_, _| true),
            static_pair: static_pair.flatten(),
            sheets: sheets.clone(),
            pairs,
            split_of_pair,
            separation: separated.separation,
            pivots: separated.pivots,
        }))
    }

    /// The coefficients of the vias' own terms.
    fn own_coefficients(&self, line: &Line) -> Vec<C64> {
        let values =
            SketchEntry::values(&self.pivots, &self.discretization, self.lattice.area().sqrt(), line);
        self.separation.coefficients(|pivot| values[pivot])
    }
}

impl Term for Vias {
    fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    fn coefficients(&self, line: &Line, tail: &[TailWeights]) -> Result<Vec<Vec<C64>>> {
        let of_vias = self.own_coefficients(line);
        let of_split = |split: usize| [&tail[split].coefficients[..], &tail[split].on_attachments].concat();
        Ok(self.split_of_pair.iter().map(|split| split.map_or_else(|| of_vias.clone(), of_split)).collect())
    }

    fn channel_spectra(&self, harmonics: &Harmonics) -> Option<ChannelSpectra> {
        Some(self.expansion.spectra(&self.discretization, self.lattice.area(), harmonics))
    }

    fn add_channels(&self, at: &Evaluation<'_>, channels: &mut Vec<ChannelKernels>) {
        channels.extend(near::channels(self, at));
    }

    /// The reactance is positive between loops, where it rises with frequency, and negative between charges, where it falls.
    fn static_parts(&self, block: usize, of_loops: bool, _: &Line) -> Result<Vec<StaticPart<'_>>> {
        let weight = if of_loops { STATIC_SHARE.recip() } else { -STATIC_SHARE };
        let pair = self.static_pair.iter().filter(|pair| pair.blocks[0] == block);
        Ok(pair.map(|pair| StaticPart { pair, kernel: 0, weight }).collect())
    }

    /// The higher modes of a probe's coaxial line end in their own admittance. Its TEM wave is a load.
    fn add(&self, point: &Point, starts: &[usize], mut matrix: MatMut<'_, C64>) -> Result<()> {
        let start = starts[self.discretization.elements.len()];
        for via in &self.discretization.vias.all {
            for (unknown, (pattern, _)) in via.places.iter().map(|place| start + place).zip(via.basis.each())
            {
                let modes = pattern.coaxial.into_iter().flat_map(|field| &via.basis.radials.coaxial[field]);
                for higher in modes.filter(|mode| mode.kind != Kind::Tem) {
                    let admittance = wave_admittance(higher.kind, higher.mode.k, point.line.k0);
                    matrix[(unknown, unknown)] += higher.amplitude.powi(2) * admittance;
                }
            }
        }
        Ok(())
    }
}

/// The flux of each load in a via. In a gap it is the mean current along +z. Of a probe it is the pin's voltage, whose
/// field is −j times its unknown.
pub(super) fn load_fluxes(discretization: &Discretization) -> Vec<(LoadPlace, LoadFlux)> {
    let vias = &discretization.vias;
    let mut all = Vec::new();
    for (column, via) in vias.columns.iter().zip(&vias.all) {
        let [inner, outer] = via.basis.radials.radii;
        for ColumnLoad { place, gap } in &column.loads {
            let length: f64 = vias.slabs[gap.clone()].iter().map(|slab| slab.place.thickness).sum();
            let mean_current = |term: &ChannelTerm| match vias.channels[term.channel] {
                Channel::Wall { slab, density: Density::Axial, n } if gap.contains(&slab) => {
                    term.weight * vias.slabs[slab].basis.moments[n] / length
                }
                _ => 0.0,
            };
            let flux = |(pattern, _): (&Pattern, _)| match pattern
                .coaxial
                .map(|field| via.basis.radials.coaxial[field][0].kind)
            {
                Some(Kind::Tem) if gap.is_empty() => ((outer / inner).ln() / TAU).sqrt(),
                _ => pattern.terms.iter().filter(|_| pattern.q == 0).map(mean_current).sum(),
            };
            // Only main functions have any.
            let mut fluxes = vec![0.0; vias.size()];
            via.places
                .iter()
                .zip(via.basis.each())
                .for_each(|(&place, function)| fluxes[place] = flux(function));
            fluxes.truncate(vias.blocks[0].functions.len());
            let block = discretization.elements.len();
            let flux = vec![(Vec2::zeros(), fluxes)];
            all.push((*place, LoadFlux { block, flux, factor: if gap.is_empty() { -J } else { ONE } }));
        }
    }
    all
}
