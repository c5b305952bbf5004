//! The functions of all vias as sums of terms, each of which is a transform in the plane times a channel along z.
//!
//! The attachment charges of each sheet count as one more channel, after the vias' own.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::FRAC_PI_2;

use faer::Mat;

use crate::discretize::{Discretization, ViaBlocks};
use crate::lattice::{Lattice, Wavevector};
use crate::math::{C64, J, ONE, j_power};
use crate::media::TM;
use crate::operator::layers::{ChannelSpectra, Columns, Harmonics};

/// j^(q+1) radial(k) cos(qα − offset), about one via's axis.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Transform {
    via: usize,
    radial: usize,
    order: usize,
    /// The offset, in right angles.
    quarter_turns: usize,
}

/// What a function has of one transform, or of one attachment charge.
#[derive(Clone, Copy)]
struct Share {
    source: usize,
    weight: f64,
}

pub(in crate::operator) struct Expansion {
    transforms: Vec<Transform>,
    /// For each channel, the shares of each function that has any, by its place among those of all vias.
    channels: Vec<BTreeMap<usize, Vec<Share>>>,
    /// For each via, the first one that has the same radial functions.
    first_alike: Vec<usize>,
}

/// The spectrum of one channel, from a column for each of its sources.
fn spectrum_of(functions: &BTreeMap<usize, Vec<Share>>, sources: &Mat<C64>) -> Columns {
    let mut values = Mat::<C64>::zeros(sources.nrows(), functions.len());
    for (column, shares) in functions.values().enumerate() {
        for &Share { source, weight } in shares {
            let sums = values.col_as_slice_mut(column).iter_mut();
            sums.zip(sources.col_as_slice(source)).for_each(|(sum, value)| *sum += value * weight);
        }
    }
    Columns { places: functions.keys().copied().collect(), values }
}

impl Expansion {
    /// Of the functions that are wanted, by their via and their place among those of all vias.
    pub fn of_functions(discretization: &Discretization, is_wanted: impl Fn(usize, usize) -> bool) -> Self {
        let vias = &discretization.vias;
        let mut transforms = Vec::new();
        let mut numbers = HashMap::new();
        let mut channels = vec![
            BTreeMap::<usize, Vec<Share>>::new();
            vias.channels.len() + discretization.attachments.len()
        ];
        for (index, via) in vias.all.iter().enumerate() {
            for (((pattern, offsets), &place), deposits) in
                via.basis.each().zip(&via.places).zip(&via.deposits)
            {
                if !is_wanted(index, place) {
                    continue;
                }
                for term in &pattern.terms {
                    let quarter_turns =
                        (offsets[vias.channels[term.channel].pol()] / FRAC_PI_2).round() as usize;
                    let key = Transform { via: index, radial: term.radial, order: pattern.q, quarter_turns };
                    let source = *numbers.entry(key).or_insert_with(|| {
                        transforms.push(key);
                        transforms.len() - 1
                    });
                    channels[term.channel]
                        .entry(place)
                        .or_default()
                        .push(Share { source, weight: term.weight });
                }
                for deposit in deposits {
                    let share = Share { source: deposit.charge, weight: deposit.amount };
                    channels[vias.channels.len() + deposit.sheet].entry(place).or_default().push(share);
                }
            }
        }
        let first_alike = (0..vias.all.len()).map(|via| vias.first_with_equal_radials(via)).collect();
        Self { transforms, channels, first_alike }
    }

    /// The transforms in a cell of some `area`, with a row for each wave.
    fn transforms(&self, vias: &ViaBlocks, area: f64, waves: &[Wavevector]) -> Mat<C64> {
        let radials_of = |(via, &first): (usize, &usize)| {
            let is_used =
                via == first && self.transforms.iter().any(|used| self.first_alike[used.via] == via);
            let mut all: Vec<Vec<C64>> = Vec::new();
            for (index, wave) in waves.iter().enumerate().filter(|_| is_used) {
                let repeats = index > 0 && wave.radial == waves[index - 1].radial;
                all.push(if repeats {
                    all[index - 1].clone()
                } else {
                    vias.all[via].basis.radials.at(wave.radial)
                });
            }
            all
        };
        let radials: Vec<_> = self.first_alike.iter().enumerate().map(radials_of).collect();
        // cos qα and sin qα of each wave, for each order q.
        let highest = self.transforms.iter().map(|transform| transform.order).max().unwrap_or(0);
        let mut angular = vec![vec![[ONE, C64::ZERO]; waves.len()]];
        for order in 0..highest {
            let turn = |([cos, sin], wave): (&[C64; 2], &Wavevector)| {
                [cos * wave.cos - sin * wave.sin, sin * wave.cos + cos * wave.sin]
            };
            angular.push(angular[order].iter().zip(waves).map(turn).collect());
        }

        let mut out = Mat::zeros(waves.len(), self.transforms.len());
        let mut column = 0;
        for of_via in self.transforms.chunk_by(|a, b| a.via == b.via) {
            let via = of_via[0].via;
            let phases: Vec<C64> =
                waves.iter().map(|wave| (J * wave.dot(vias.all[via].center)).exp()).collect();
            let radials = &radials[self.first_alike[via]];
            for &Transform { radial, order, quarter_turns, .. } in of_via {
                let factor = j_power(order + 1) * if quarter_turns == 2 { -1.0 } else { 1.0 } / area.sqrt();
                for (wave, out) in out.col_as_slice_mut(column).iter_mut().enumerate() {
                    *out = factor
                        * angular[order][wave][quarter_turns % 2]
                        * radials[wave][radial]
                        * phases[wave];
                }
                column += 1;
            }
        }
        out
    }

    /// The places of the functions that each channel has.
    pub fn places(&self) -> impl Iterator<Item = Vec<usize>> + '_ {
        self.channels.iter().map(|functions| functions.keys().copied().collect())
    }

    /// For each channel, the transforms of those functions about the origin: a row for each wave.
    pub fn transforms_of_channels(
        &self,
        discretization: &Discretization,
        lattice: &Lattice,
        waves: &[Wavevector],
    ) -> Vec<Mat<C64>> {
        let transforms = self.transforms(&discretization.vias, 1.0, waves);
        let (of_vias, of_attachments) = self.channels.split_at(discretization.vias.channels.len());
        let mut all: Vec<Mat<C64>> =
            of_vias.iter().map(|functions| spectrum_of(functions, &transforms).values).collect();
        for (functions, sheet) in of_attachments.iter().zip(&discretization.attachments) {
            let waves = if functions.is_empty() { &[] } else { waves };
            let modes = sheet.charges.spectrum(lattice, &vec![(0, 0); waves.len()], waves);
            let scale = lattice.area().sqrt();
            let in_tm = Mat::from_fn(waves.len(), modes.ncols(), |wave, charge| {
                modes[(2 * wave + TM, charge)] * scale
            });
            all.push(spectrum_of(functions, &in_tm).values);
        }
        all
    }

    /// The spectra of all functions on some harmonics, in a cell of some `area`.
    pub fn spectra(
        &self,
        discretization: &Discretization,
        area: f64,
        harmonics: &Harmonics,
    ) -> ChannelSpectra {
        let vias = &discretization.vias;
        let on_waves = |waves: &[Wavevector], are_conjugates: bool| {
            let transforms = self.transforms(vias, area, waves);
            let (of_vias, of_attachments) = self.channels.split_at(vias.channels.len());
            let mut all: Vec<Columns> =
                of_vias.iter().map(|functions| spectrum_of(functions, &transforms)).collect();
            for (functions, spectrum) in of_attachments.iter().zip(&harmonics.attachment_spectra) {
                let modes = if are_conjugates { &spectrum.mirrored } else { &spectrum.trial };
                let in_tm =
                    Mat::from_fn(waves.len(), modes.ncols(), |wave, charge| modes[(2 * wave + TM, charge)]);
                all.push(spectrum_of(functions, &in_tm));
            }
            all
        };
        ChannelSpectra {
            unknowns: discretization.functions_in_channels(),
            trial: on_waves(&harmonics.waves, false),
            mirrored: Wavevector::conjugates(&harmonics.waves).map(|conjugates| on_waves(&conjugates, true)),
        }
    }
}
