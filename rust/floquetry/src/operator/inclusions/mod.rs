//! The term of the inclusions (equation 26 of the theory page). Their blocks of unknowns follow those of the vias.
//!
//! The layers stay uniform, and an inclusion injects the current s = −jk₀ Δε E into its own. So M gains 1/(jk₀Δε) times the
//! overlaps of its functions, and the layers' Green's function between them and all other blocks.
//!
//! `kernels` has that Green's function, whose near harmonics are summed by channels as those of vias are. The `tail` is
//! integrated once on `rings` in the plane of k (`polar`), between any `bodies`. Its kernels are separated from the frequency
//! in `links`, and its matrices are held as Kronecker `products`.

mod bodies;
mod kernels;
mod links;
mod polar;
mod products;
mod rings;
mod tail;

use std::sync::Arc;

use faer::{Mat, MatRef};
pub(crate) use kernels::{ClosedField, SlabKernels};
use tail::{Further, Tail};

use super::View;
use super::layers::{ChannelKernels, ChannelSpectra, Columns, Harmonics, Outlet, Samples, TailWeights};
use super::term::{Evaluation, ItemLoss, StaticPart, Term};
use crate::Result;
use crate::discretize::{Discretization, InclusionBlocks, InclusionSlab, PlacedInclusion, Setting};
use crate::lattice::{Lattice, Wavevector};
use crate::linear::Pair;
use crate::math::linalg::product;
use crate::math::{C64, J, ZERO};
use crate::media::Line;

/// The static tail is weighed a little less in a hole's preconditioner, whose matrix is a difference.
const SHARE_IN_A_HOLE: f64 = 0.99;

pub(super) struct Inclusions {
    discretization: Arc<Discretization>,
    lattice: Lattice,
    tail: Tail,
    /// At the highest frequency.
    reference_k0: f64,
    /// For each inclusion, the least 1/|Δε| at any frequency, in the plane and along z.
    least_overlaps: Vec<[f64; 2]>,
}

/// The transform of an inclusion's cross-section in its place in a cell: a row for each wave.
fn placed_transform(inclusion: &PlacedInclusion, lattice: &Lattice, waves: &[Wavevector]) -> Mat<C64> {
    let mut transform = inclusion.section.transform(waves);
    let phases: Vec<C64> = waves
        .iter()
        .map(|wave| (J * wave.dot(inclusion.island.center)).exp() / lattice.area().sqrt())
        .collect();
    for column in 0..transform.ncols() {
        transform.col_as_slice_mut(column).iter_mut().zip(&phases).for_each(|(value, phase)| *value *= phase);
    }
    transform
}

/// The amplitude that some coefficients of an inclusion give to each channel of its slab: a row for each wave.
pub(crate) fn amplitudes_of_inclusion(
    inclusion: &PlacedInclusion,
    slab: &InclusionSlab,
    coefficients: &[C64],
    lattice: &Lattice,
    waves: &[Wavevector],
) -> Mat<C64> {
    let mut out = Mat::zeros(waves.len(), 3 * slab.depth.size);
    let coefficients =
        MatRef::from_column_major_slice(coefficients, inclusion.section.size(), 3 * inclusion.depth);
    let sums = product(placed_transform(inclusion, lattice, waves).as_ref(), coefficients);
    for family in bodies::families_of(inclusion, slab.depth.size) {
        let first = family.functions.places[0] / inclusion.section.size();
        let factors: Vec<C64> = waves.iter().map(|wave| family.factor.at(wave)).collect();
        for n in 0..inclusion.depth {
            let terms = sums.col_as_slice(first + n).iter().zip(&factors);
            let channel = out.col_as_slice_mut(family.channel + n);
            channel.iter_mut().zip(terms).for_each(|(amplitude, (sum, factor))| *amplitude += sum * factor);
        }
    }
    out
}

impl Inclusions {
    /// None if the stack has no inclusions.
    pub fn new(setting: &Setting<'_>, discretization: &Arc<Discretization>) -> Result<Option<Self>> {
        let inclusions = &discretization.inclusions;
        if inclusions.all.is_empty() {
            return Ok(None);
        }
        let least_overlaps = |inclusion: &PlacedInclusion| {
            let contrasts = || setting.lines.iter().map(|line| inclusions.contrast(inclusion, line));
            [0, 1].map(|axis| contrasts().map(|contrast| contrast[axis].norm()).fold(0.0, f64::max).recip())
        };
        Ok(Some(Self {
            discretization: discretization.clone(),
            lattice: setting.stack.lattice,
            tail: Tail::new(setting, discretization)?,
            reference_k0: setting.lines[0].k0,
            least_overlaps: inclusions.all.iter().map(least_overlaps).collect(),
        }))
    }

    /// The place of a block among the inclusions, if it is one.
    fn inclusion_of(&self, block: usize) -> Option<usize> {
        block.checked_sub(self.discretization.first_inclusion())
    }

    /// 1/(jk₀Δε) of an inclusion, in the plane and along z.
    fn impedances(&self, inclusion: &PlacedInclusion, line: &Line) -> [C64; 2] {
        self.discretization
            .inclusions
            .contrast(inclusion, line)
            .map(|contrast| (J * line.k0 * contrast).inv())
    }

    /// The spectrum of each channel on some waves.
    fn spectra(&self, waves: &[Wavevector]) -> Vec<Columns> {
        let Discretization { inclusions, vias, .. } = &*self.discretization;
        // For each channel, its runs of functions: the place of the first, and their amplitudes.
        let mut runs: Vec<Vec<(usize, Arc<Mat<C64>>)>> = vec![Vec::new(); inclusions.channels()];
        let mut first = vias.size();
        for inclusion in &inclusions.all {
            let slab = &inclusions.slabs[inclusion.slab];
            let transform = placed_transform(inclusion, &self.lattice, waves);
            for family in bodies::families_of(inclusion, slab.depth.size) {
                let factors: Vec<C64> = waves.iter().map(|wave| family.factor.at(wave)).collect();
                let amplitudes = Arc::new(Mat::from_fn(waves.len(), transform.ncols(), |wave, n| {
                    transform[(wave, n)] * factors[wave]
                }));
                for (n, places) in family.functions.places.chunks(transform.ncols()).enumerate() {
                    runs[inclusions.groups[inclusion.group].channels.start + family.channel + n]
                        .push((first + places[0], amplitudes.clone()));
                }
            }
            first += inclusion.along(2).end;
        }
        let columns = |runs: Vec<(usize, Arc<Mat<C64>>)>| {
            let places: Vec<usize> =
                runs.iter().flat_map(|(first, amplitudes)| *first..first + amplitudes.ncols()).collect();
            let mut values = Mat::zeros(waves.len(), places.len());
            let sources = runs.iter().flat_map(|(_, amplitudes)| amplitudes.col_iter());
            values.col_iter_mut().zip(sources).for_each(|(mut column, source)| column.copy_from(source));
            Columns { places, values }
        };
        runs.into_iter().map(columns).collect()
    }
}

impl Term for Inclusions {
    fn pairs(&self) -> &[Pair] {
        &self.tail.pairs
    }

    fn coefficients(&self, line: &Line, _: &[TailWeights]) -> Result<Vec<Vec<C64>>> {
        let cell = self.lattice.area().sqrt();
        let inclusions = &self.discretization.inclusions;
        let of_links: Vec<Vec<C64>> =
            self.tail.links.iter().map(|link| link.coefficients(&self.discretization, cell, line)).collect();
        let of_pair = |(pair, &link): (&Pair, &usize)| {
            let mut coefficients = of_links[link].clone();
            coefficients.push(ZERO);
            if let Some(index) = self.inclusion_of(pair.blocks[0]).filter(|_| pair.is_diagonal()) {
                let inclusion = &inclusions.all[index];
                coefficients.extend(self.impedances(inclusion, line));
                coefficients.push((J * line.k0 * inclusions.slabs[inclusion.slab].host(line).eps).inv());
            }
            coefficients
        };
        Ok(self.tail.pairs.iter().zip(&self.tail.link_of_pair).map(of_pair).collect())
    }

    /// The integrals end earlier in the view that keeps the finest functions of the first inclusion, so that the two changes
    /// cannot cancel.
    fn coarse_changes(&self, view: View, line: &Line) -> Option<Vec<Vec<C64>>> {
        let own_view = if self.discretization.inclusions.all[0].is_hole {
            View::CoarseCharges
        } else {
            View::CoarseLoops
        };
        let of_pair = |(pair, &link): (&Pair, &usize)| {
            let link = &self.tail.links[link];
            let mut coefficients = vec![ZERO; pair.terms];
            // Between two currents the kernel is that of their charges. That of a current and a voltage is real and flat.
            let slowness = if link.phase == J { self.reference_k0 / line.k0 } else { 1.0 };
            coefficients[link.terms.len() + Further::CoarseChange as usize] = link.phase * slowness;
            coefficients
        };
        (view == own_view).then(|| self.tail.pairs.iter().zip(&self.tail.link_of_pair).map(of_pair).collect())
    }

    fn channel_spectra(&self, harmonics: &Harmonics) -> Option<ChannelSpectra> {
        Some(ChannelSpectra {
            unknowns: self.discretization.functions_in_channels(),
            trial: self.spectra(&harmonics.waves),
            mirrored: Wavevector::conjugates(&harmonics.waves).map(|conjugates| self.spectra(&conjugates)),
        })
    }

    fn add_channels(&self, at: &Evaluation<'_>, channels: &mut Vec<ChannelKernels>) {
        let k: Samples = at.harmonics.waves.iter().map(|wave| wave.radial).collect();
        let windowed = |mut values: Samples| {
            values.iter_mut().zip(at.near_shares).for_each(|(value, share)| *value *= share);
            values
        };
        let InclusionBlocks { slabs, groups, .. } = &self.discretization.inclusions;
        let start = channels.len();
        for group in groups {
            let line = &at.point.line;
            let kernels =
                SlabKernels::new(&slabs[group.slab], line, &k, at.greens.iter().map(|green| green.detune));
            let first = channels.len();
            let mut drives = kernels.drives();
            kernels.add_screens(group.screens, line, at.greens, &mut drives);
            for drive in drives.iter_mut().flatten().filter(|drive| at.voltage_nodes.contains(&drive.node)) {
                drive.values.iter_mut().for_each(|value| *value *= -J);
            }
            let starts = || {
                groups
                    .iter()
                    .filter(|other| other.slab == group.slab)
                    .map(|other| start + other.channels.start)
            };
            for ((drives, partners), (direction, _)) in
                drives.into_iter().zip(kernels.partners()).zip(kernels.channels())
            {
                let pol = direction.pol();
                let in_each_group = |(other, values): (usize, Samples)| {
                    let values = windowed(values);
                    starts().map(move |start| (start + other, values.clone()))
                };
                channels.push(ChannelKernels {
                    pol,
                    partners: partners.into_iter().flat_map(in_each_group).collect(),
                    on_sheets: at
                        .on_sheets(|side, node| at.through_line(side, Outlet { node, pol }, &drives, None)),
                    drives,
                });
            }
            for (of_via, &channel) in self.discretization.vias.channels.iter().enumerate() {
                for (own, values) in kernels.with_via(channel) {
                    let values = windowed(values);
                    channels[of_via].partners.push((first + own, values.clone()));
                    channels[first + own].partners.push((of_via, values));
                }
            }
        }
    }

    /// k₀ times the matrix is −j (1/Δε + the static tail), which is negative for a hole. All its functions are of one class.
    fn static_parts(&self, block: usize, _: bool, _: &Line) -> Result<Vec<StaticPart<'_>>> {
        let own = self.tail.pairs.iter().position(|pair| pair.blocks == [block; 2]);
        let Some((index, own)) = self.inclusion_of(block).zip(own) else { return Ok(Vec::new()) };
        let inclusions = &self.discretization.inclusions;
        let link = &self.tail.links[self.tail.link_of_pair[own]];
        let part = |kernel: Further, weight: f64| StaticPart {
            pair: &self.tail.pairs[own],
            kernel: link.terms.len() + kernel as usize,
            weight: weight / self.reference_k0,
        };
        let [in_plane, along_z] = self.least_overlaps[index];
        let mut parts = vec![part(Further::Overlaps, in_plane), part(Further::NormalOverlaps, along_z)];
        match inclusions.all[index].is_hole {
            true => parts.extend([
                part(Further::AtRest, -SHARE_IN_A_HOLE),
                part(Further::Defect, -SHARE_IN_A_HOLE * link.over_host),
            ]),
            false => parts.push(part(Further::AtRest, 1.0)),
        }
        Ok(parts)
    }

    /// What an inclusion takes beyond what its layer's material would. That is negative for a hole in a lossy layer.
    fn losses(&self, line: &Line, coefficients: &[Vec<C64>]) -> Result<Vec<ItemLoss>> {
        let inclusions = &self.discretization.inclusions;
        let loss = |(inclusion, coefficients): (&PlacedInclusion, &Vec<C64>)| {
            let impedances = self.impedances(inclusion, line);
            let of_axis = |axis: usize| {
                impedances[axis / 2].re
                    * coefficients[inclusion.along(axis)].iter().map(C64::norm_sqr).sum::<f64>()
            };
            ItemLoss { item: inclusions.slabs[inclusion.slab].place.item, power: (0..3).map(of_axis).sum() }
        };
        Ok(inclusions
            .all
            .iter()
            .zip(&coefficients[self.discretization.first_inclusion()..])
            .map(loss)
            .collect())
    }
}
