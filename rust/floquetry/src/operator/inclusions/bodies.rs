//! Inclusions, sheets and vias as the tail of an inclusion sees them: spectra, in families of functions.

use std::ops::Range;

use faer::Mat;

use super::kernels::Direction;
use super::links::Partner;
use super::products::Functions;
use crate::basis::Element;
use crate::discretize::{Discretization, PlacedInclusion};
use crate::geometry::Footprint;
use crate::lattice::{Lattice, Wavevector};
use crate::math::{C64, Vec2};
use crate::media::{TE, TM};
use crate::operator::vias::Expansion;

/// The operations that the transform of one function of a sheet or a via takes for one wave, roughly.
const WORK_OF_A_FUNCTION: f64 = 400.0;

/// The factor between a spectrum and the amplitudes of a family: ± j^`quarter_turns` cos^`cosines` α sin^`sines` α, where α
/// is the direction of k.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Factor {
    pub cosines: usize,
    pub sines: usize,
    pub quarter_turns: usize,
}

impl Factor {
    pub fn at(self, wave: &Wavevector) -> C64 {
        crate::math::j_power(self.quarter_turns)
            * wave.cos.powu(self.cosines as u32)
            * wave.sin.powu(self.sines as u32)
    }
}

/// Functions that have the columns of one spectrum, in one channel for each of their polynomials along z.
pub(super) struct Family {
    pub functions: Functions,
    pub spectrum: usize,
    pub factor: Factor,
    /// That of its first polynomial, among those of its partner or slab.
    pub channel: usize,
    pub pol: usize,
}

type Spectra<'a> = Box<dyn Fn(&[Wavevector]) -> Vec<Mat<C64>> + Sync + 'a>;

pub(super) struct Body<'a> {
    pub block: usize,
    pub partner: Partner,
    /// Its footprint is measured from its centre, and the phases of its spectra from its origin.
    pub center: Vec2,
    pub origin: Vec2,
    pub footprint: Footprint,
    /// The radius about its centre within which its currents lie.
    pub radius: f64,
    /// Its front and its back.
    pub z: [f64; 2],
    pub families: Vec<Family>,
    /// Each has a row for each wave.
    pub spectra: Spectra<'a>,
    pub inclusion: Option<&'a PlacedInclusion>,
}

/// The families of an inclusion, in a slab with so many polynomials: x and y each along k and across it, and z.
pub(super) fn families_of(inclusion: &PlacedInclusion, polynomials: usize) -> Vec<Family> {
    let factor =
        |cosines: usize, sines: usize, quarter_turns: usize| Factor { cosines, sines, quarter_turns };
    let all = [
        (0, Direction::Along, factor(1, 0, 0)),
        (1, Direction::Along, factor(0, 1, 0)),
        (2, Direction::Normal, factor(0, 0, 1)),
        (0, Direction::Across, factor(0, 1, 2)),
        (1, Direction::Across, factor(1, 0, 0)),
    ];
    let family = |(axis, direction, factor): (usize, Direction, Factor)| Family {
        functions: Functions { places: inclusion.along(axis).collect(), in_plane: inclusion.section.size() },
        spectrum: 0,
        factor,
        channel: direction as usize * polynomials,
        pol: direction.pol(),
    };
    all.map(family).into()
}

/// A family without polynomials along z, which is the whole of one spectrum.
fn plain_family(places: Vec<usize>, spectrum: usize, channel: usize, pol: usize) -> Family {
    Family {
        functions: Functions { in_plane: places.len(), places: places.into() },
        spectrum,
        factor: Factor::default(),
        channel,
        pol,
    }
}

impl<'a> Body<'a> {
    fn of_inclusion(discretization: &'a Discretization, index: usize) -> Self {
        let inclusion = &discretization.inclusions.all[index];
        let slab = &discretization.inclusions.slabs[inclusion.slab];
        let island = &inclusion.island;
        Self {
            block: discretization.first_inclusion() + index,
            partner: Partner::Group(inclusion.group),
            center: island.center,
            origin: island.center,
            footprint: island.footprint.clone(),
            radius: island.radius,
            z: [slab.place.z, slab.place.z + slab.place.thickness],
            families: families_of(inclusion, slab.depth.size),
            spectra: Box::new(|waves| vec![inclusion.section.transform(waves)]),
            inclusion: Some(inclusion),
        }
    }

    /// None for an element that has no tail.
    fn of_element(block: usize, element: &'a Element, lattice: Lattice) -> Option<Self> {
        let footprint = element.footprint.clone()?;
        let spectra = move |waves: &[Wavevector]| {
            let mut modes = Mat::zeros(2 * waves.len(), element.size());
            element.project(&lattice, element.center, &vec![(0, 0); waves.len()], waves, modes.as_mut());
            let scale = lattice.area().sqrt();
            [TE, TM]
                .map(|pol| {
                    Mat::from_fn(waves.len(), element.size(), |wave, n| modes[(2 * wave + pol, n)] * scale)
                })
                .into()
        };
        Some(Self {
            block,
            partner: Partner::Sheet(element.node),
            center: element.center,
            origin: element.center,
            radius: footprint.radius(),
            footprint,
            z: [element.z; 2],
            families: [TE, TM].map(|pol| plain_family((0..element.size()).collect(), pol, pol, pol)).into(),
            spectra: Box::new(spectra),
            inclusion: None,
        })
    }

    /// The functions of one via that are in one of the vias' two blocks, whose `places` among those of all vias these are.
    fn of_via(
        discretization: &'a Discretization,
        index: usize,
        block: usize,
        places: Range<usize>,
        lattice: Lattice,
    ) -> Self {
        let via = &discretization.vias.all[index];
        let expansion =
            Expansion::of_functions(discretization, |other, place| other == index && places.contains(&place));
        let pol =
            |channel: usize| discretization.vias.channels.get(channel).map_or(TM, |channel| channel.pol());
        let family = |(channel, own): (usize, Vec<usize>)| {
            let own: Vec<usize> = own.into_iter().map(|place| place - places.start).collect();
            (!own.is_empty()).then(|| plain_family(own, channel, channel, pol(channel)))
        };
        // An attachment charge may spread over whole elements of its sheet.
        let of_attachments = via.deposits.iter().flatten().map(|deposit| {
            let charges = &discretization.attachments[deposit.sheet].charges;
            charges.footprint.as_ref().map_or(0.0, Footprint::radius) + (charges.center - via.center).norm()
        });
        let cell = lattice.area().sqrt();
        Self {
            block,
            partner: Partner::Vias,
            center: via.center,
            origin: Vec2::zeros(),
            footprint: Footprint::Annulus { inner: 0.0, outer: via.basis.radials.radii[0] },
            radius: of_attachments.map(|reach| reach.min(via.extent + cell)).fold(via.extent, f64::max),
            z: via.z,
            families: expansion.places().enumerate().filter_map(family).collect(),
            spectra: Box::new(move |waves| expansion.transforms_of_channels(discretization, &lattice, waves)),
            inclusion: None,
        }
    }

    /// All of a discretisation, in the order of their blocks.
    pub fn all(discretization: &'a Discretization, lattice: Lattice) -> Vec<Self> {
        let elements = discretization.elements.iter().enumerate();
        let mut all: Vec<Self> =
            elements.filter_map(|(block, element)| Self::of_element(block, element, lattice)).collect();
        let mut first = 0;
        for (block, of_vias) in (discretization.elements.len()..).zip(&discretization.vias.blocks) {
            let places = first..first + of_vias.functions.len();
            first = places.end;
            let bodies = (0..discretization.vias.all.len())
                .map(|via| Self::of_via(discretization, via, block, places.clone(), lattice));
            all.extend(bodies.filter(|body| !body.families.is_empty()));
        }
        all.extend(
            (0..discretization.inclusions.all.len()).map(|index| Self::of_inclusion(discretization, index)),
        );
        all
    }

    /// The number of columns in its spectra.
    pub fn columns(&self) -> usize {
        match self.inclusion {
            Some(inclusion) => inclusion.section.size(),
            None => self.families.iter().map(|family| family.functions.in_plane).sum(),
        }
    }

    /// About how many operations its spectra take for one wave of this |k|.
    pub fn work(&self, k: f64) -> f64 {
        self.inclusion
            .map_or(WORK_OF_A_FUNCTION * self.columns() as f64, |inclusion| inclusion.section.work(k))
    }
}
