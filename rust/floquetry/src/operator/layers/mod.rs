//! The layers' Green's function between the sheets: M = Σ Fᴴ H F over all harmonics (equation 2 of the theory page).
//!
//! The kernel H is [split](split) in two. The near part has some dozens of harmonics, and is summed here at each point.
//! The [tail](tail) has a short range in space, so Poisson's formula turns it into integrals between each shape and its
//! nearest copies. They depend on neither frequency nor k_t, and are taken once.

mod channels;
mod coupling;
mod gaussian_fit;
mod gridded;
mod harmonics;
mod spectrum;
mod split;
mod tail;

use std::sync::Arc;

pub(super) use channels::{ChannelSpectra, Columns, Combinations, add_weighted};
pub(crate) use coupling::{AtNode, Samples};
pub(super) use coupling::{ChannelCoupling, ChannelKernels, Outlet, TRIAL, times};
use faer::{Mat, MatMut, MatRef};
pub(super) use gridded::ElementGrid;
pub(crate) use harmonics::Harmonics;
pub(super) use harmonics::Transformer;
pub(crate) use spectrum::Spectrum;
pub(super) use split::TailWeights;
pub(super) use tail::Tail;

use super::Point;
use super::ports::{ModeTerminal, green_of_mode};
use super::term::{Evaluation, NearCoupling, StaticPart, Term};
use crate::Result;
use crate::basis::{Element, Role};
use crate::discretize::Discretization;
use crate::linear::Pair;
use crate::math::C64;
use crate::math::linalg::product;
use crate::media::{Green, Line};

/// The static kernels are scaled for a fall as 1/k. The kernels of magnetic dipoles are flat, and about this share of them.
const STATIC_SHARE_OF_DIPOLES: f64 = 0.25;
/// From so many round shapes on a sheet, each may get a reduced basis.
const MANY_SHAPES: usize = 5;
/// A mode is left out between two sheets where its mutual kernel, squared, is below this share of their own kernels.
const NEGLIGIBLE_COUPLING: f64 = 1e-28;

pub(super) struct Layers {
    discretization: Arc<Discretization>,
    tail: Arc<Tail>,
}

/// The sheets' unknowns on the near harmonics.
pub(super) struct SheetCoupling {
    /// The near kernel of each mode, at `to · sheets + from`. Modes beyond its end do not couple those two sheets.
    pub kernels: Vec<Vec<C64>>,
}

impl Layers {
    pub fn new(discretization: Arc<Discretization>, tail: Arc<Tail>) -> Self {
        Self { discretization, tail }
    }

    /// The size of the reactance that a block's tail has with itself, if that block is one of many on its sheet.
    fn own_reactance(&self, block: usize, of_loops: bool, reference: &Line) -> Vec<StaticPart<'_>> {
        let elements = &self.discretization.elements;
        let is_round = |element: &&Element| {
            element.basis.exact().is_some()
                && !reference.plates.iter().any(|plate| plate.node.abs_diff(element.node) <= 1)
        };
        let Some(node) = elements.get(block).filter(is_round).map(|element| element.node) else {
            return Vec::new();
        };
        let is_one_of_many = elements.iter().filter(|element| element.node == node).count() >= MANY_SHAPES;
        let own =
            self.tail.pairs.iter().position(|pair| pair.blocks == [block; 2]).filter(|_| is_one_of_many);
        let Some(index) = own else { return Vec::new() };
        let weights = self.tail.weights(reference).swap_remove(self.tail.split_of_pair[index]);
        let part = |(kernel, coefficient): (usize, &C64)| StaticPart {
            pair: &self.tail.pairs[index],
            kernel,
            weight: if of_loops { coefficient.im } else { -coefficient.im },
        };
        weights.coefficients.iter().enumerate().map(part).collect()
    }

    /// What the tail leaves of H in each mode, from the second of two nodes to the first.
    fn near_kernel(&self, at: &Evaluation<'_>, nodes: [usize; 2]) -> Vec<C64> {
        let split = self.tail.split_between(nodes[0], nodes[1]);
        let mut kernel: Vec<C64> = Vec::with_capacity(2 * at.greens.len());
        for (index, green) in at.greens.iter().enumerate() {
            let k = at.harmonics.waves[index].radial;
            kernel.extend(match split {
                _ if at.harmonics.repeats_wavenumber(index) => [kernel[2 * index - 2], kernel[2 * index - 1]],
                Some(split) => self.tail.splits[split].near(&at.tail[split], green, k, at.near_shares[index]),
                // An averaged sheet has no tail to take the rest.
                None => green.get(nodes[0], nodes[1]),
            });
        }
        // Distant sheets share only the first few harmonics.
        let counts = |&mode: &usize| {
            let [first, second] = nodes.map(|node| green_of_mode(at.greens, node, node, mode).l1_norm());
            kernel[mode].l1_norm().powi(2) > NEGLIGIBLE_COUPLING * first * second
        };
        kernel.truncate((0..kernel.len()).rfind(counts).map_or(0, |last| last + 1));
        kernel
    }
}

impl Term for Layers {
    fn pairs(&self) -> &[Pair] {
        &self.tail.pairs
    }

    fn coefficients(&self, _: &Line, tail: &[TailWeights]) -> Result<Vec<Vec<C64>>> {
        Ok(self.tail.split_of_pair.iter().map(|&split| tail[split].coefficients.clone()).collect())
    }

    fn near_sum(&self, at: &Evaluation<'_>) -> Option<Arc<dyn NearCoupling>> {
        let spectra = &at.harmonics.spectra;
        let sheets = spectra.len();
        let mut kernels = vec![Vec::new(); sheets * sheets];
        for (to, from) in (0..sheets).flat_map(|to| (to..sheets).map(move |from| (to, from))) {
            let nodes = [spectra[to].node, spectra[from].node];
            let kernel = self.near_kernel(at, nodes);
            let sign =
                self.discretization.mirror_sign(nodes.map(|node| self.discretization.element_at(node)));
            kernels[from * sheets + to] = kernel.iter().map(|value| value * sign).collect();
            kernels[to * sheets + from] = kernel;
        }
        Some(Arc::new(SheetCoupling { kernels }))
    }

    /// A mesh has static kernels. They follow its other kernels, first that of charges and then that of currents. One of many
    /// round shapes takes the reactance of its own tail instead.
    fn static_parts(&self, block: usize, of_loops: bool, reference: &Line) -> Result<Vec<StaticPart<'_>>> {
        let Some((pair, first)) = self.tail.static_kernels(block) else {
            return Ok(self.own_reactance(block, of_loops, reference));
        };
        let part = |kernel: usize, weight: f64| StaticPart { pair, kernel: first + kernel, weight };
        Ok(match self.discretization.elements[block].role {
            Role::MagneticDipoles => vec![part(0, STATIC_SHARE_OF_DIPOLES), part(1, STATIC_SHARE_OF_DIPOLES)],
            Role::Sheet | Role::ElectricDipoles => vec![part(usize::from(of_loops), 1.0)],
        })
    }

    fn model_error(&self, point: &Point) -> Result<f64> {
        let closeness =
            |node: usize| self.discretization.elements[self.discretization.element_at(node)].closeness;
        Ok(point.line.model_error(point.sine(), closeness))
    }
}

impl NearCoupling for SheetCoupling {
    fn add_to(&self, Harmonics { spectra, .. }: &Harmonics, mut matrix: MatMut<'_, C64>) {
        for (index, kernel) in self.kernels.iter().enumerate().filter(|(_, kernel)| !kernel.is_empty()) {
            spectra[index / spectra.len()].couple(kernel, &spectra[index % spectra.len()], matrix.as_mut());
        }
    }

    fn bytes(&self) -> f64 {
        16.0 * self.kernels.iter().map(Vec::len).sum::<usize>() as f64
    }

    fn add_terminals(
        &self,
        harmonics: &Harmonics,
        terminals: &[ModeTerminal],
        greens: &[Green],
        are_sources: bool,
        out: &mut Mat<C64>,
    ) {
        let modes = terminals.iter().map(|terminal| terminal.mode + 1).max().unwrap_or(0);
        for sheet in &harmonics.spectra {
            // A source's field on the sheet is conjugated here, since the test functions are conjugates.
            let mut weights = Mat::<C64>::zeros(out.ncols(), modes);
            for &ModeTerminal { port, node, mode, weight } in terminals {
                weights[(port, mode)] += match are_sources {
                    true => -(green_of_mode(greens, sheet.node, node, mode) * weight).conj(),
                    false => green_of_mode(greens, node, sheet.node, mode) * weight,
                };
            }
            let sums = match are_sources || sheet.has_real_wavevectors() {
                true => sheet.test(weights.as_ref()),
                false => product(weights.as_ref(), sheet.trial.subrows(0, modes)),
            };
            let mut rows = out.subrows_mut(sheet.start, sums.ncols());
            if are_sources { rows.copy_from(sums.adjoint()) } else { rows.copy_from(sums.transpose()) }
        }
    }

    fn add_fields(&self, harmonics: &Harmonics, unknowns: MatRef<'_, C64>, fields: &mut [Option<Mat<C64>>]) {
        let amplitudes: Vec<Mat<C64>> =
            harmonics.spectra.iter().map(|sheet| sheet.amplitudes(unknowns)).collect();
        for (field, kernels) in fields.iter_mut().zip(self.kernels.chunks(amplitudes.len().max(1))) {
            let Some(field) = field else { continue };
            for (kernel, amplitudes) in kernels.iter().zip(&amplitudes) {
                for source in 0..unknowns.ncols() {
                    let terms = field
                        .col_as_slice_mut(source)
                        .iter_mut()
                        .zip(kernel)
                        .zip(amplitudes.col_as_slice(source));
                    terms.for_each(|((field, kernel), amplitude)| *field += kernel * amplitude);
                }
            }
        }
    }
}
