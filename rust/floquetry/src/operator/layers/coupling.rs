//! The near sum of the blocks that reach through the layers: vias and inclusions.
//!
//! It is a kernel between [channels](super::channels). A channel injects currents into the line, which takes them on by
//! (1 − W) H, and may meet other channels within its slab. The functions enter only by their spectra, so the same kernels serve
//! any combinations of them.

use std::collections::{BTreeMap, BTreeSet};

use faer::{Mat, MatMut, MatRef};

use super::{ChannelSpectra, Columns, Harmonics, add_weighted};
use crate::math::linalg::{add_product, adjoint_product};
use crate::math::{C64, J, ONE, ZERO};
use crate::media::{Green, TE, TM};
use crate::operator::ports::{Assembly, ModeTerminal, green_of_mode};
use crate::operator::term::{Evaluation, NearCoupling};

/// A value at each |k|.
pub(crate) type Samples = Vec<C64>;

/// What a channel puts at one node.
#[derive(Clone)]
pub(crate) struct AtNode {
    pub node: usize,
    pub values: Samples,
}

/// The two sides of the matrix. Whatever has a value for each is an array in this order.
pub(in crate::operator) const TRIAL: usize = 0;
pub(in crate::operator) const TEST: usize = 1;

/// A node of the line, in one polarisation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::operator) struct Outlet {
    pub node: usize,
    pub pol: usize,
}

/// Currents or fields with a row for each harmonic, and a column for each of some vectors.
type ByOutlet = BTreeMap<Outlet, Mat<C64>>;

/// How one channel meets the rest, at each harmonic.
pub(in crate::operator) struct ChannelKernels {
    pub pol: usize,
    /// The currents that it injects into the line.
    pub drives: Vec<AtNode>,
    /// The other channels that it meets without the line.
    pub partners: Vec<(usize, Samples)>,
    /// For each sheet that metal does not hide: what it makes there, and what it makes of a source there.
    pub on_sheets: Vec<Option<[Samples; 2]>>,
}

/// The near sum of all channels at one point.
pub(in crate::operator) struct ChannelCoupling {
    channels: Vec<ChannelKernels>,
    /// (1 − W) H to each outlet at which channels inject, from each such node that metal does not hide.
    links: BTreeMap<Outlet, Vec<AtNode>>,
    /// The factor on what a channel injects at each node.
    factors: Vec<C64>,
    harmonics: usize,
}

pub(in crate::operator) fn times(mut values: Samples, factors: &[C64]) -> Samples {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    values
}

fn is_zero(values: &[C64]) -> bool {
    values.iter().all(|value| *value == ZERO)
}

impl Evaluation<'_> {
    /// (1 − W) times what a channel with these `drives` makes at a sheet's outlet, or what it makes of a source there.
    /// Some field may also reach the sheet `direct`ly.
    pub fn through_line(
        &self,
        side: usize,
        outlet: Outlet,
        drives: &[AtNode],
        direct: Option<&AtNode>,
    ) -> Samples {
        let direct = direct.filter(|direct| direct.node == outlet.node);
        let mut sums = direct.map_or_else(|| vec![ZERO; self.greens.len()], |direct| direct.values.clone());
        for drive in drives {
            let terms =
                times(self.green_to_sheet(side, [outlet.node, drive.node], outlet.pol), &drive.values);
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        times(sums, self.near_shares)
    }

    /// H of each harmonic from a channel's node to a sheet's, with the impedance of real patches; for a test function, the
    /// other way round.
    pub fn green_to_sheet(&self, side: usize, [node, own]: [usize; 2], pol: usize) -> Samples {
        let factor = if self.voltage_nodes.contains(&own) { J } else { ONE };
        let ([to, from], factor) =
            if side == TRIAL { ([node, own], factor) } else { ([own, node], factor.conj()) };
        let film = if to == from { self.point.line.film(to) } else { ZERO };
        self.greens.iter().map(|green| green.get(to, from)[pol] * factor + film).collect()
    }

    /// For each sheet that metal does not hide, a `kernel` of the side of the matrix and of the sheet's node.
    pub fn on_sheets(&self, kernel: impl Fn(usize, usize) -> Samples) -> Vec<Option<[Samples; 2]>> {
        let both =
            self.harmonics.spectra.iter().map(|sheet| [TRIAL, TEST].map(|side| kernel(side, sheet.node)));
        both.map(|both| Some(both).filter(|both| !is_zero(&both[TRIAL]))).collect()
    }
}

impl ChannelKernels {
    fn outlets(&self) -> impl Iterator<Item = (Outlet, &Samples)> {
        self.drives.iter().map(|drive| (Outlet { node: drive.node, pol: self.pol }, &drive.values))
    }

    /// Adds what it takes from some fields on the line.
    fn add_from_line(&self, fields: &ByOutlet, out: &mut Mat<C64>) {
        for (outlet, drive) in self.outlets() {
            fields.get(&outlet).inspect(|field| add_weighted(out, drive, field));
        }
    }
}

fn spectra_of(harmonics: &Harmonics) -> &ChannelSpectra {
    harmonics.channels.as_ref().expect("blocks with channels have their spectra")
}

/// A matrix with a row for each mode, from those of its two polarisations.
fn interleaved([te, tm]: &[Mat<C64>; 2]) -> Mat<C64> {
    let mut modes = Mat::zeros(2 * te.nrows(), te.ncols());
    for column in 0..te.ncols() {
        let both = te.col_as_slice(column).iter().zip(tm.col_as_slice(column));
        let pairs = modes.col_as_slice_mut(column).as_chunks_mut().0.iter_mut();
        pairs.zip(both).for_each(|(pair, (te, tm))| *pair = [*te, *tm]);
    }
    modes
}

impl ChannelCoupling {
    pub fn new(channels: Vec<ChannelKernels>, at: &Evaluation<'_>) -> Self {
        let line = &at.point.line;
        let factors: Vec<C64> =
            (0..line.nodes()).map(|node| if at.voltage_nodes.contains(&node) { J } else { ONE }).collect();
        let outlets: BTreeSet<Outlet> =
            channels.iter().flat_map(ChannelKernels::outlets).map(|(outlet, _)| outlet).collect();
        let links_to = |to: &Outlet| {
            let link = |from: &Outlet| {
                let factor = factors[to.node].conj() * factors[from.node];
                let film = if to == from { line.film(to.node) } else { ZERO };
                let green =
                    at.greens.iter().map(|green| green.get(to.node, from.node)[to.pol] * factor + film);
                let values = times(green.collect(), at.near_shares);
                (!is_zero(&values)).then_some(AtNode { node: from.node, values })
            };
            (*to, outlets.iter().filter(|from| from.pol == to.pol).filter_map(link).collect())
        };
        Self { links: outlets.iter().map(links_to).collect(), channels, factors, harmonics: at.greens.len() }
    }

    /// Adds to `out` what the `tests` make of the field of so many vectors, which have these `amplitudes` in each channel.
    /// `add_others` adds any other field in a channel.
    fn add_tested(
        &self,
        tests: &[Columns],
        amplitudes: &[Columns],
        add_others: impl Fn(&ChannelKernels, &mut Mat<C64>),
        mut out: MatMut<'_, C64>,
    ) {
        let vectors = out.ncols();
        let zeros = || Mat::zeros(self.harmonics, vectors);
        let mut currents: ByOutlet = self.links.keys().map(|&outlet| (outlet, zeros())).collect();
        for (channel, amplitudes) in self.channels.iter().zip(amplitudes) {
            for (outlet, drive) in channel.outlets() {
                amplitudes.add_to(drive, currents.get_mut(&outlet).expect("every outlet has links"));
            }
        }
        let field = |(&to, links): (&Outlet, &Vec<AtNode>)| {
            let mut sums = zeros();
            for link in links {
                add_weighted(&mut sums, &link.values, &currents[&Outlet { node: link.node, pol: to.pol }]);
            }
            (to, sums)
        };
        let on_line: ByOutlet = self.links.iter().map(field).collect();
        let mut field = zeros();
        for (channel, tests) in self.channels.iter().zip(tests).filter(|(_, tests)| !tests.places.is_empty())
        {
            field.fill(ZERO);
            channel.add_from_line(&on_line, &mut field);
            channel.partners.iter().for_each(|(other, kernel)| amplitudes[*other].add_to(kernel, &mut field));
            add_others(channel, &mut field);
            tests.add_tested(field.as_ref(), true, out.as_mut());
        }
    }

    /// What so many vectors with these `amplitudes` make in each mode on a sheet, unless it is hidden. For test functions
    /// it is the conjugate of what they make of a source in that mode.
    fn on_sheet(
        &self,
        side: usize,
        sheet: usize,
        amplitudes: &[Columns],
        vectors: usize,
    ) -> Option<Mat<C64>> {
        let mut sums = None;
        for (channel, amplitudes) in self.channels.iter().zip(amplitudes) {
            let Some(kernels) = &channel.on_sheets[sheet] else { continue };
            let sums = sums.get_or_insert_with(|| [TE, TM].map(|_| Mat::zeros(self.harmonics, vectors)));
            let conjugates = (side == TEST).then(|| Vec::from_iter(kernels[TEST].iter().map(C64::conj)));
            amplitudes.add_to(conjugates.as_ref().unwrap_or(&kernels[TRIAL]), &mut sums[channel.pol]);
        }
        sums.as_ref().map(interleaved)
    }

    /// Minus the fields that some sources make on the line, or else the weights that sensors give to currents there. They
    /// have so many rows and columns.
    fn of_terminals(
        &self,
        terminals: &[ModeTerminal],
        greens: &[Green],
        are_sources: bool,
        [rows, columns]: [usize; 2],
    ) -> ByOutlet {
        let weights = |&outlet: &Outlet| {
            let factor = self.factors[outlet.node];
            let mut weights = Mat::<C64>::zeros(rows, columns);
            for &ModeTerminal { port, node, mode, weight } in
                terminals.iter().filter(|terminal| terminal.mode % 2 == outlet.pol)
            {
                weights[(mode / 2, port)] += match are_sources {
                    true => -weight * factor.conj() * green_of_mode(greens, outlet.node, node, mode),
                    false => weight * factor * green_of_mode(greens, node, outlet.node, mode),
                };
            }
            (outlet, weights)
        };
        self.links.keys().map(weights).collect()
    }
}

/// The amplitudes that some solutions have in each channel.
fn amplitudes_of(harmonics: &Harmonics, unknowns: MatRef<'_, C64>) -> Vec<Columns> {
    let spectra = spectra_of(harmonics);
    spectra.trial.iter().map(|columns| columns.times(unknowns.get(spectra.unknowns.clone(), ..))).collect()
}

impl NearCoupling for ChannelCoupling {
    fn add_to(&self, harmonics: &Harmonics, mut matrix: MatMut<'_, C64>) {
        let spectra = spectra_of(harmonics);
        let vias = || spectra.unknowns.clone();
        self.add_tested(
            spectra.mirrored(),
            &spectra.trial,
            |_, _| {},
            matrix.as_mut().get_mut(vias(), vias()),
        );
        for (index, sheet) in harmonics.spectra.iter().enumerate() {
            let trial = self.on_sheet(TRIAL, index, &spectra.trial, vias().len());
            let test = self.on_sheet(TEST, index, spectra.mirrored(), vias().len());
            let Some((trial, test)) = trial.zip(test) else { continue };
            let mut on_vias = matrix.as_mut().get_mut(vias(), sheet.unknowns());
            on_vias += adjoint_product(test.as_ref(), (*sheet.trial).as_ref());
            let tests = sheet.mirrored.conjugate().to_owned();
            add_product(
                matrix.as_mut().get_mut(sheet.unknowns(), vias()),
                ONE,
                tests.transpose(),
                trial.as_ref(),
            );
        }
    }

    fn add_terminals(
        &self,
        harmonics: &Harmonics,
        terminals: &[ModeTerminal],
        greens: &[Green],
        are_sources: bool,
        out: &mut Mat<C64>,
    ) {
        let spectra = spectra_of(harmonics);
        let rows = terminals.iter().map(|terminal| terminal.mode / 2 + 1).max().unwrap_or(0);
        let on_line = self.of_terminals(terminals, greens, are_sources, [rows, out.ncols()]);
        let functions = if are_sources { spectra.mirrored() } else { &spectra.trial };
        for (channel, functions) in
            self.channels.iter().zip(functions).filter(|(own, _)| !own.drives.is_empty())
        {
            let mut weights = Mat::zeros(rows, out.ncols());
            channel.add_from_line(&on_line, &mut weights);
            functions.add_tested(weights.as_ref(), are_sources, out.get_mut(spectra.unknowns.clone(), ..));
        }
    }

    fn add_fields(&self, harmonics: &Harmonics, unknowns: MatRef<'_, C64>, fields: &mut [Option<Mat<C64>>]) {
        let amplitudes = amplitudes_of(harmonics, unknowns);
        for (sheet, field) in fields.iter_mut().enumerate() {
            let Some(field) = field else { continue };
            self.on_sheet(TRIAL, sheet, &amplitudes, unknowns.ncols()).inspect(|of_vias| *field += of_vias);
        }
    }

    fn residual_in_channels(
        &self,
        assembly: &Assembly,
        whole: &Harmonics,
        sources: &[ModeTerminal],
        unknowns: MatRef<'_, C64>,
    ) -> Option<Mat<C64>> {
        let negated = -unknowns;
        let of_sources =
            self.of_terminals(sources, &assembly.greens, true, [self.harmonics, unknowns.ncols()]);
        let by_polarization = |modes: Mat<C64>| {
            [TE, TM].map(|pol| Mat::from_fn(self.harmonics, modes.ncols(), |i, j| modes[(2 * i + pol, j)]))
        };
        let sheets = assembly.harmonics.spectra.iter();
        let of_sheets: Vec<_> =
            sheets.map(|sheet| by_polarization(sheet.amplitudes(negated.as_ref()))).collect();
        let add_others = |channel: &ChannelKernels, field: &mut Mat<C64>| {
            channel.add_from_line(&of_sources, field);
            for (kernels, amplitudes) in channel.on_sheets.iter().zip(&of_sheets) {
                kernels
                    .as_ref()
                    .inspect(|kernels| add_weighted(field, &kernels[TEST], &amplitudes[channel.pol]));
            }
        };
        let tests = spectra_of(whole);
        let mut rest = Mat::zeros(tests.unknowns.len(), unknowns.ncols());
        let amplitudes = amplitudes_of(&assembly.harmonics, negated.as_ref());
        self.add_tested(tests.mirrored(), &amplitudes, add_others, rest.as_mut());
        Some(rest)
    }

    fn bytes(&self) -> f64 {
        let kernels = |channel: &ChannelKernels| {
            channel.drives.len() + channel.partners.len() + 2 * channel.on_sheets.iter().flatten().count()
        };
        let count = self.channels.iter().map(kernels).chain(self.links.values().map(Vec::len)).sum::<usize>();
        (16 * count * self.harmonics) as f64
    }
}
