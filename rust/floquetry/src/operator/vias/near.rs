//! The vias in the near sum.
//!
//! With T the currents that a function injects, its attachment charges Q included, it is (1 − W) Tᴴ H T + Qᴴ (W H − G) Q,
//! and the closed slabs' part times 1 − W. The rest of H is in the tail: as W H for the vias, and as the patches'
//! Gaussians G for the attachment charges.

use super::Vias;
use super::kernels::Kernels;
use crate::discretize::Discretization;
use crate::math::ZERO;
use crate::media::TM;
use crate::operator::layers::{AtNode, ChannelKernels, Outlet, Samples, TRIAL, times};
use crate::operator::term::Evaluation;

/// Works out the kernels of the vias' channels.
struct Builder<'a> {
    term: &'a Vias,
    discretization: &'a Discretization,
    at: &'a Evaluation<'a>,
    kernels: Kernels<'a>,
}

impl Builder<'_> {
    /// (W H − G) over a `power` of k in TM, from the attachment charges of one sheet to an element.
    fn beyond_gaussians(&self, side: usize, sheet: usize, element: usize, power: u32) -> Samples {
        let tail = &self.term.sheets;
        let attachments = &self.discretization.attachments[sheet];
        let nodes = [self.discretization.elements[element].node, attachments.charges.node];
        let split = tail.split_between(nodes[0], nodes[1]);
        // Against an exact basis G is W H itself.
        if split.is_some_and(|split| !tail.splits[split].is_ewald) {
            return vec![ZERO; self.at.greens.len()];
        }
        // A split holds H from its second node to its first.
        let is_reverse = (nodes[0] > nodes[1]) == (side == TRIAL);
        let sign =
            if is_reverse { self.discretization.mirror_sign([element, attachments.element]) } else { 1.0 };
        let mut kernel = self.at.green_to_sheet(side, nodes, TM);
        for index in 0..kernel.len() {
            if self.at.harmonics.repeats_wavenumber(index) {
                kernel[index] = kernel[index - 1];
                continue;
            }
            let k = self.at.harmonics.waves[index].radial;
            let gaussians =
                split.map_or(ZERO, |split| tail.splits[split].on_attachments(&self.at.tail[split], k, power));
            let windowed = (1.0 - self.at.near_shares[index]) * kernel[index];
            kernel[index] = windowed * self.kernels.over_k[index].powu(power) - sign * gaussians;
        }
        kernel
    }

    fn of_channel(&self, channel: usize) -> ChannelKernels {
        let channels = &self.discretization.vias.channels;
        let pol = channels[channel].pol();
        let drives = self.kernels.drives[channel].clone();
        let direct = self.kernels.direct[channel].as_ref();
        let partner =
            |other: usize| Some((other, times(self.kernels.closed([channel, other])?, self.at.near_shares)));
        ChannelKernels {
            pol,
            partners: (0..channels.len()).filter_map(partner).collect(),
            on_sheets: self
                .at
                .on_sheets(|side, node| self.at.through_line(side, Outlet { node, pol }, &drives, direct)),
            drives,
        }
    }

    fn of_attachments(&self, sheet: usize) -> ChannelKernels {
        let Discretization { attachments, elements, vias, .. } = self.discretization;
        let drives =
            vec![AtNode { node: attachments[sheet].charges.node, values: self.kernels.over_k.clone() }];
        let on_sheet = |side: usize, node: usize| {
            let mut sums = self.at.through_line(side, Outlet { node, pol: TM }, &drives, None);
            let element = self.discretization.element_at(node);
            // An averaged sheet has no tail.
            if elements[element].footprint.is_some() {
                let beyond = self.beyond_gaussians(side, sheet, element, 1);
                sums.iter_mut().zip(beyond).for_each(|(sum, beyond)| *sum += beyond);
            }
            sums
        };
        let partner = |other: usize| {
            (vias.channels.len() + other, self.beyond_gaussians(TRIAL, other, attachments[sheet].element, 2))
        };
        ChannelKernels {
            pol: TM,
            partners: (0..attachments.len()).map(partner).collect(),
            on_sheets: self.at.on_sheets(on_sheet),
            drives,
        }
    }
}

/// Those of the vias' own channels, and then of each sheet's attachment charges.
pub(super) fn channels(term: &Vias, at: &Evaluation<'_>) -> Vec<ChannelKernels> {
    let discretization = &*term.discretization;
    let k: Samples = at.harmonics.waves.iter().map(|wave| wave.radial).collect();
    let kernels =
        Kernels::new(&discretization.vias, term.lattice.area().sqrt(), &at.point.line, &k, at.greens);
    let builder = Builder { term, discretization, at, kernels };
    let of_vias = (0..discretization.vias.channels.len()).map(|channel| builder.of_channel(channel));
    of_vias.chain((0..discretization.attachments.len()).map(|sheet| builder.of_attachments(sheet))).collect()
}
