//! The near harmonics of one k_t, and the amplitudes that the sheets' functions give to them. They serve every frequency.

use std::sync::Arc;

use faer::Mat;

use super::gridded::{ElementGrid, GriddedSpectrum};
use super::{ChannelSpectra, Columns, Spectrum};
use crate::Result;
use crate::basis::{Element, Role};
use crate::discretize::Discretization;
use crate::lattice::{Lattice, Order, Wavevector};
use crate::math::C64;
use crate::operator::lattice_sum::{LatticeSum, Sampling};
use crate::operator::{Point, System};

#[derive(Clone)]
pub(crate) struct Harmonics {
    /// Those that are ports, and then the others by rising |k|.
    pub orders: Vec<Order>,
    pub waves: Vec<Wavevector>,
    /// So many of them are ports.
    pub ports: usize,
    /// One for each node that has elements, from the front.
    pub spectra: Vec<Spectrum>,
    /// The same for the attachment charges of each sheet that has any.
    pub attachment_spectra: Vec<Spectrum>,
    /// Those of the blocks that lie on no one node, if there are any.
    pub(in crate::operator) channels: Option<Arc<ChannelSpectra>>,
    /// The nodes of the sheets' own currents and fields, and those that drive inclusions. The dipoles in thick metal have no resonances to probe.
    pub probed_nodes: Vec<usize>,
}

/// The amplitudes of the elements of one node side by side.
fn project(elements: &[Element], lattice: &Lattice, sampling: &Sampling) -> Mat<C64> {
    let Sampling { origin, orders, waves, .. } = sampling;
    let mut out = Mat::zeros(2 * waves.len(), elements.iter().map(Element::size).sum());
    let mut start = 0;
    for element in elements {
        element.project(lattice, *origin, orders, waves, out.subcols_mut(start, element.size()));
        start += element.size();
    }
    sampling.amplitudes(out)
}

/// What gives the functions of a system their spectra.
pub(in crate::operator) struct Transformer<'a> {
    pub discretization: &'a Discretization,
    /// For each element, if it has one.
    pub grids: &'a [Option<Arc<ElementGrid>>],
    pub lattice: &'a Lattice,
    pub sum: &'a dyn LatticeSum,
}

impl Harmonics {
    /// The `ports` and the near harmonics at a point, with the spectra of all functions.
    ///
    /// Those of a moved system are `like` some of the system that it was moved from: they have the same orders, and keep the
    /// spectra that have not changed.
    pub(in crate::operator) fn new(
        transformer: &Transformer<'_>,
        point: &Point,
        ports: &[Order],
        like: Option<(&Self, &System)>,
    ) -> Result<Self> {
        let &Transformer { discretization, lattice, sum, .. } = transformer;
        let orders = match like {
            Some((like, _)) => like.orders.clone(),
            None if discretization.has_shapes() => {
                sum.near_orders(point, ports, discretization.window.end)?
            }
            None => ports.to_vec(),
        };
        let waves: Vec<Wavevector> = orders.iter().map(|&order| point.wave(lattice, order)).collect();
        Ok(Self::of_waves(transformer, point, orders, waves, ports.len(), like))
    }

    /// The same for given waves, of which the first so many are `ports`.
    pub(in crate::operator) fn of_waves(
        &Transformer { discretization, grids, lattice, sum }: &Transformer<'_>,
        point: &Point,
        orders: Vec<Order>,
        waves: Vec<Wavevector>,
        ports: usize,
        like: Option<(&Self, &System)>,
    ) -> Self {
        let sampling = Arc::new(sum.sampling(&orders, &waves));
        let mirrored =
            Wavevector::conjugates(&waves).map(|conjugates| Arc::new(sum.sampling(&orders, &conjugates)));
        let spectrum = |elements: &[Element], start: usize| {
            let mirrored = mirrored.as_ref().map(|sampling| project(elements, lattice, sampling));
            Spectrum::new(elements[0].node, start, project(elements, lattice, &sampling), mirrored)
        };
        let length = |wave: &Wavevector| wave.radial.norm() * wave.cos.norm().hypot(wave.sin.norm());
        let longest = if grids.iter().any(Option::is_some) {
            waves.iter().map(length).fold(0.0, f64::max)
        } else {
            0.0
        };
        let mut spectra: Vec<Spectrum> = Vec::new();
        for elements in discretization.elements.chunk_by(|a, b| a.node == b.node) {
            let start = spectra.last().map_or(0, |last| last.unknowns().end);
            let first = &elements[0];
            if let Some((like, before)) =
                like.filter(|(like, before)| before.lattice == *lattice && like.waves == waves)
            {
                let held = &before.discretization.elements[discretization.elements_at(first.node)];
                if elements.iter().zip(held).all(|(element, held)| element.is_as(held)) {
                    spectra.push(like.spectra[spectra.len()].clone());
                    continue;
                }
            }
            let grid = grids.get(discretization.element_at(first.node)).and_then(Option::as_ref);
            spectra.push(match grid.filter(|on| longest <= on.grid.reach) {
                Some(on) => {
                    let gridded = |sampling: &Arc<Sampling>| {
                        GriddedSpectrum::new(first, on.clone(), lattice, sampling.clone())
                    };
                    Spectrum::gridded(
                        first.node,
                        start..start + first.size(),
                        gridded(&sampling),
                        mirrored.as_ref().map(gridded),
                    )
                }
                None => spectrum(elements, start),
            });
        }
        let attachments = discretization.attachments.iter();
        let attachment_spectra =
            attachments.map(|sheet| spectrum(std::slice::from_ref(&sheet.charges), 0)).collect();
        let sheets = discretization.elements.iter().filter(|element| element.role == Role::Sheet);
        let mut probed_nodes: Vec<usize> = sheets.map(|element| element.node).collect();
        probed_nodes.extend(discretization.inclusions.probed_nodes(&point.line));
        probed_nodes.dedup();
        Self { orders, waves, ports, spectra, attachment_spectra, channels: None, probed_nodes }
    }

    /// One of its waves alone, for a near sum.
    pub(in crate::operator) fn one(&self, wave: usize) -> Self {
        let of_sheet = |own: &Spectrum| {
            let [trial, mirrored] =
                [&own.trial, &own.mirrored].map(|all| all.subrows(2 * wave, 2).to_owned());
            Spectrum::new(own.node, own.start, trial, Some(mirrored))
        };
        let of_channel = |own: &Columns| Columns {
            places: own.places.clone(),
            values: own.values.subrows(wave, 1).to_owned(),
        };
        let of_channels = |own: &Arc<ChannelSpectra>| {
            let [trial, mirrored] =
                [&own.trial[..], own.mirrored()].map(|all| Vec::from_iter(all.iter().map(of_channel)));
            Arc::new(ChannelSpectra { unknowns: own.unknowns.clone(), trial, mirrored: Some(mirrored) })
        };
        Self {
            orders: vec![self.orders[wave]],
            waves: vec![self.waves[wave]],
            ports: 0,
            spectra: self.spectra.iter().map(of_sheet).collect(),
            attachment_spectra: self.attachment_spectra.iter().map(of_sheet).collect(),
            channels: self.channels.as_ref().map(of_channels),
            probed_nodes: self.probed_nodes.clone(),
        }
    }

    /// The same with a weight on each wave in the test functions, and so in the near sum.
    pub(in crate::operator) fn weighted(&self, weights: &[C64]) -> Self {
        // The test functions give the conjugates of the mirrored spectra.
        let scaled = |values: &Mat<C64>, rows_of_a_wave: usize| {
            let mut values = values.clone();
            for column in 0..values.ncols() {
                for (rows, weight) in values.col_as_slice_mut(column).chunks_mut(rows_of_a_wave).zip(weights)
                {
                    rows.iter_mut().for_each(|value| *value *= weight.conj());
                }
            }
            values
        };
        let of_sheet = |own: &Spectrum| {
            Spectrum::new(own.node, own.start, (*own.trial).clone(), Some(scaled(&own.mirrored, 2)))
        };
        let of_channel =
            |own: &Columns| Columns { places: own.places.clone(), values: scaled(&own.values, 1) };
        let of_channels = |own: &Arc<ChannelSpectra>| {
            let mirrored = Some(own.mirrored().iter().map(of_channel).collect());
            Arc::new(ChannelSpectra { unknowns: own.unknowns.clone(), trial: own.trial.clone(), mirrored })
        };
        Self {
            spectra: self.spectra.iter().map(of_sheet).collect(),
            channels: self.channels.as_ref().map(of_channels),
            ..self.clone()
        }
    }

    /// Whether a harmonic has the |k| of the one before, and so its kernels. A port may be on another branch.
    pub fn repeats_wavenumber(&self, index: usize) -> bool {
        index > self.ports && self.waves[index].radial == self.waves[index - 1].radial
    }
}
