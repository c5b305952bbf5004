//! The currents on a via, and on the metal around it.
//!
//! A function of azimuthal order q is a short sum of terms. Each has the transform j^(q+1) · radial(k) times
//! cos(qα − δ) in TM, or sin(qα − δ) in TE, and meets the layers through a [`Channel`]. On the wall there are currents
//! along z, and around it. Where a current leaves the wall, it goes on so that no charge is left on the rim:
//!
//! - into a plane of metal, which the line itself carries;
//! - over the end of a blind via, as a Zernike polynomial;
//! - into a patch, as an attachment mode: a current without curl that flows from the rim to a charge in the patch's own
//!   basis, which can therefore carry it away exactly, at any frequency.

mod radial;
mod slab;

use std::f64::consts::{FRAC_PI_2, PI};

pub(crate) use radial::{Coaxial, Radial, Radials};
pub(crate) use slab::SlabBasis;

use super::{Count, Grade};
use crate::guides::{Cylinder, Kind};
use crate::media::{TE, TM};

/// What a function has on the wall.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Density {
    Charge,
    /// The current along z, along k, and across both.
    Axial,
    Along,
    Across,
}

/// How a term meets the layers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Channel {
    /// One function of a [`SlabBasis`].
    Wall { slab: usize, density: Density, n: usize },
    /// The charge that a current leaves on the front or back rim of a slab.
    Rim { slab: usize, side: usize },
    /// The current that takes that charge away over a sheet of patches. In a foil, the field between its faces is put
    /// right within `width` of the via; there is no metal to do so for a width of zero.
    Attachment { node: usize, side: usize, width: f64 },
    /// A current or a field in a plane. With a `width` σ it is a cloud, and has the factor k²σ² exp(−k²σ²).
    Sheet { node: usize, pol: usize, width: f64 },
    /// The same over k.
    Cloud { node: usize, width: f64 },
}

impl Channel {
    pub fn pol(&self) -> usize {
        match *self {
            Self::Wall { density: Density::Across, .. } => TE,
            Self::Sheet { pol, .. } => pol,
            _ => TM,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ChannelTerm {
    /// Places among the basis's radial functions, and among the channels of all vias.
    pub radial: usize,
    pub channel: usize,
    pub weight: f64,
}

/// The functions of one order q that differ only in δ.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pattern {
    pub q: usize,
    pub grade: Grade,
    pub terms: Vec<ChannelTerm>,
    pub onto_patches: Vec<Outflow>,
    /// With all functions, an attachment's charge has the patch's finest polynomials too. The view without those has this
    /// stand-in instead.
    pub is_stand_in: bool,
    /// If it is the plain current from one joint to the next, the places of those two among its via's landings.
    pub run: Option<[usize; 2]>,

    /// Its place among the coaxial fields, if it is one.
    pub coaxial: Option<usize>,
}

/// The charge that a pattern leaves on the patch at one of its via's landings.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Outflow {
    pub landing: usize,
    pub charge: f64,
}

/// The clouds of charge and of current that a patch gets about a via.
#[derive(Debug, Clone)]
pub(crate) struct Clouds {
    pub node: usize,
    /// From the widest down.
    pub widths: Vec<f64>,
}

/// The hole in the ground through which a via runs as the pin of a coaxial line.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CoaxialHole {
    pub node: usize,
    pub radius: f64,
}

/// What lies at a face of a slab.
#[derive(Debug, Clone)]
pub(crate) enum Joint {
    /// The via runs on, through the plane of these patches if there are any.
    Through(Option<usize>),
    Plane,
    /// It ends at a node. It may face a patch, which then gets clouds too.
    Cap {
        node: usize,
        facing: Option<Clouds>,
    },
    Patch(Clouds),
}

impl Joint {
    pub fn clouds(&self) -> Option<&Clouds> {
        match self {
            Self::Patch(clouds) | Self::Cap { facing: Some(clouds), .. } => Some(clouds),
            _ => None,
        }
    }
}

/// The numbers of functions of one azimuthal order: in each slab, on a cap, and of clouds. In a coaxial hole, those of the
/// modes of each kind that are taken singly, and of the bands of further TM modes.
#[derive(Clone)]
pub(crate) struct Counts {
    pub slabs: Vec<Count>,
    pub cap: Count,
    pub clouds: usize,
    pub modes: usize,
    pub bands: usize,
}

#[derive(PartialEq)]
pub(crate) struct ViaBasis {
    pub radials: Radials,
    pub patterns: Vec<Pattern>,
    /// Each function's pattern and δ.
    pub functions: Vec<(usize, f64)>,
    pub grades: Vec<Grade>,
}

/// A current along z in one slab: a constant, and a multiple of one Aₙ.
#[derive(Clone, Copy)]
struct Profile {
    slab: usize,
    constant: f64,
    n: usize,
    multiple: f64,
}

impl Profile {
    fn uniform(slab: usize) -> Self {
        Self { slab, constant: 1.0, n: 0, multiple: 0.0 }
    }

    /// From zero at the front to one at the back, where A₀ is two.
    fn rising(slab: usize) -> Self {
        Self { slab, constant: 0.0, n: 0, multiple: 0.5 }
    }

    fn falling(slab: usize) -> Self {
        Self { slab, constant: 1.0, n: 0, multiple: -0.5 }
    }

    /// Its value on the back face. Every Aₙ but the first vanishes there.
    fn at_back(&self) -> f64 {
        self.constant + if self.n == 0 { 2.0 * self.multiple } else { 0.0 }
    }
}

struct Builder<'a> {
    basis: ViaBasis,
    channels: &'a mut Vec<Channel>,
    /// The first slab, and the joint before each slab and after the last.
    first: usize,
    joints: &'a [Joint],
    q: usize,
}

fn place<T: PartialEq>(list: &mut Vec<T>, value: T) -> usize {
    list.iter().position(|known| *known == value).unwrap_or_else(|| {
        list.push(value);
        list.len() - 1
    })
}

impl Builder<'_> {
    fn begin(&mut self, is_loop: bool, is_fine: bool) {
        let grade = Grade { is_loop, is_fine };
        let terms = Vec::new();

        self.basis.patterns.push(Pattern {
            q: self.q,
            grade,
            terms,
            onto_patches: Vec::new(),
            is_stand_in: false,
            run: None,

            coaxial: None,
        });
    }

    fn last(&mut self) -> &mut Pattern {
        self.basis.patterns.last_mut().expect("a pattern was begun")
    }

    fn add(&mut self, radial: Radial, channel: Channel, weight: f64) {
        if weight != 0.0 {
            let radial = place(&mut self.basis.radials.all, radial);
            let channel = place(self.channels, channel);
            self.last().terms.push(ChannelTerm { radial, channel, weight });
        }
    }

    fn wall(&self, slab: usize, density: Density, n: usize) -> Channel {
        Channel::Wall { slab: self.first + slab, density, n }
    }

    /// Adds the current around the wall whose charge is `weight` · Pₙ, but not that charge.
    fn around(&mut self, slab: usize, n: usize, weight: f64) {
        let q = self.q;
        self.add(Radial::OverK(q.max(1)), self.wall(slab, Density::Along, n), weight * f64::from(q > 0));
        self.add(Radial::Slope(q), self.wall(slab, Density::Across, n), -weight / q.max(1) as f64);
    }

    /// Adds a current that leaves a slab on one side, and its way on.
    fn outflow(&mut self, slab: usize, side: usize, current: f64) {
        let q = self.q;
        let ring = Radial::Ring(self.q);
        self.add(ring, Channel::Rim { slab: self.first + slab, side }, current);
        match self.joints[slab + side] {
            Joint::Through(None) | Joint::Plane => {}
            Joint::Through(Some(node)) => {
                self.add(ring, Channel::Attachment { node, side, width: 0.0 }, current)
            }
            Joint::Patch(Clouds { node, ref widths }) => {
                self.add(
                    ring,
                    Channel::Attachment { node, side, width: widths.first().copied().unwrap_or(0.0) },
                    current,
                );
                self.last()
                    .onto_patches
                    .extend((current != 0.0).then_some(Outflow { landing: slab + side, charge: -current }));
            }
            Joint::Cap { node, .. } if q == 0 => self.add(Radial::OverK(2), flat(node, TM), -current),
            Joint::Cap { node, .. } => self.across_cap(node, current),
        }
    }

    /// Adds the current over a cap that takes a unit from the rim, and has neither charge nor curl.
    fn across_cap(&mut self, node: usize, weight: f64) {
        self.add(Radial::OverK(self.q), flat(node, TM), weight);
        self.add(Radial::OverK(self.q), flat(node, TE), -weight);
    }

    /// A current along z. For q > 0 one around the wall takes its charge away, which makes a loop.
    fn axial(&mut self, profiles: &[Profile], is_fine: bool) {
        let q = self.q;
        let ring = Radial::Ring(self.q);
        self.begin(true, is_fine);
        for &profile @ Profile { slab, constant, n, multiple } in profiles {
            self.add(ring, self.wall(slab, Density::Axial, 0), constant);
            self.add(ring, self.wall(slab, Density::Axial, n + 1), multiple);
            match q {
                0 => self.add(ring, self.wall(slab, Density::Charge, n), multiple),
                _ => self.around(slab, n, -multiple),
            }
            self.outflow(slab, 0, -constant);
            self.outflow(slab, 1, profile.at_back());
        }
        let ends = [profiles[0].slab, profiles[profiles.len() - 1].slab + 1];
        let is_shorted = ends.iter().all(|&end| matches!(self.joints[end], Joint::Plane));
        self.last().grade.is_loop = q > 0 || (is_shorted && profiles[0].multiple == 0.0);
        self.last().run = (q == 0 && profiles[0].multiple == 0.0).then_some(ends);
        if !self.last().onto_patches.is_empty() {
            // It leaves a charge on the patch.
            self.last().grade.is_loop = false;
            let stand_in = Pattern { is_stand_in: true, ..self.last().clone() };
            self.last().grade.is_fine = true;
            self.basis.patterns.push(stand_in);
        }
    }

    /// The functions on the wall between two joints at which the current leaves it.
    fn run(&mut self, slabs: std::ops::Range<usize>, counts: &[Count]) {
        self.axial(&slabs.clone().map(Profile::uniform).collect::<Vec<_>>(), false);
        match self.joints[slabs.end] {
            Joint::Patch(_) => self.axial(&[Profile::falling(slabs.start)], false),
            _ => self.axial(&[Profile::rising(slabs.end - 1)], false),
        }
        for slab in slabs.start + 1..slabs.end {
            self.axial(&[Profile::rising(slab - 1), Profile::falling(slab)], false);
        }
        for (slab, n) in slabs.flat_map(|slab| (0..counts[slab].fine).map(move |n| (slab, n))) {
            let q = self.q;
            let is_fine = n >= counts[slab].coarse;
            if n > 0 {
                self.axial(&[Profile { slab, constant: 0.0, n, multiple: 1.0 }], is_fine);
            }
            self.begin(q == 0, is_fine);
            self.add(Radial::Ring(q), self.wall(slab, Density::Charge, n), f64::from(q > 0));
            self.around(slab, n, 1.0);
        }
    }

    fn cap(&mut self, node: usize, count: Count) {
        for m in 0..count.fine {
            let order = self.q + 2 * m + if self.q == 0 { 2 } else { 0 };
            self.begin(false, m >= count.coarse);
            self.add(Radial::OverK(order + 2), flat(node, TM), 1.0);
            match order == self.q {
                true => self.across_cap(node, 1.0),
                false => self.add(Radial::OverK(order), flat(node, TM), 1.0),
            }
            self.begin(true, m >= count.coarse);
            self.add(Radial::OverK(self.q + 2 * m + 2), flat(node, TE), 1.0);
        }
    }

    /// A patch's charge goes as ln ρ beside a via, which its polynomials follow only slowly. Clouds of a few widths do.
    /// Before a blind end they also have the shape of its cap.
    fn clouds(&mut self, &Clouds { node, ref widths }: &Clouds, most: usize, is_blind: bool) {
        for (index, &width) in widths.iter().enumerate().take(most) {
            let is_fine = index + 1 == widths.len().min(most);
            self.begin(false, is_fine);
            self.add(Radial::Ring(self.q), Channel::Cloud { node, width }, 1.0);
            self.begin(!is_blind, is_fine);
            match is_blind {
                true => self.add(
                    Radial::OverK(self.q + 1),
                    Channel::Cloud { node, width },
                    self.basis.radials.radii[0].recip(),
                ),
                false => self.add(Radial::Slope(self.q), Channel::Sheet { node, pol: TE, width }, 1.0),
            }
        }
    }

    fn field_in_hole(&mut self, node: usize, modes: Vec<Coaxial>, is_fine: bool) {
        let kind = modes[0].kind;
        let field = self.basis.radials.coaxial.len();
        self.basis.radials.coaxial.push(modes);
        // An aperture's field is dual to a current: TM modes are its loops.
        self.begin(kind != Kind::Te, is_fine);
        self.last().coaxial = Some(field);
        for (pol, is_present) in [(TM, kind != Kind::Te || self.q > 0), (TE, kind == Kind::Te)] {
            self.add(Radial::Coaxial { field, pol }, flat(node, pol), f64::from(is_present));
        }
    }

    /// Modes follow the singular field on the hole's rim only slowly. So after the first few, they come in bands that double,
    /// within which they have the amplitudes of a right-angled edge, k_c^(−2/3).
    fn coaxial(&mut self, node: usize, Counts { modes, bands, .. }: &Counts) {
        let q = self.q;
        let radii = self.basis.radials.radii;
        let single = |kind: Kind, mode: Cylinder| Coaxial {
            kind,
            mode,
            walls: radii.map(|r| mode.at(r)),
            amplitude: 1.0,
        };
        let lowest = |kind: Kind, count: usize| {
            let limit = (count + 1) as f64 * PI / (radii[1] - radii[0]) + 2.0 * q as f64 / radii[0];
            Cylinder::below(kind, q, radii, limit)
                .into_iter()
                .take(count)
                .map(|mode| single(kind, mode))
                .collect::<Vec<_>>()
        };
        if q == 0 {
            self.field_in_hole(node, vec![single(Kind::Tem, Cylinder::tem(radii))], false);
        }
        for (n, mode) in lowest(Kind::Te, *modes).into_iter().enumerate() {
            self.field_in_hole(node, vec![mode], n > 0 && n + 1 == *modes);
        }
        let all = lowest(Kind::Tm, modes << bands);
        all[..*modes].iter().for_each(|&mode| self.field_in_hole(node, vec![mode], false));
        for band in 0..*bands {
            let at_the_rim = |mode: &Coaxial| Coaxial {
                amplitude: mode.walls[1][1] * radii[1] * (mode.mode.k * radii[1]).powf(-2.0 / 3.0),
                ..*mode
            };
            self.field_in_hole(
                node,
                all[modes << band..modes << (band + 1)].iter().map(at_the_rim).collect(),
                band + 1 == *bands,
            );
        }
    }
}

fn flat(node: usize, pol: usize) -> Channel {
    Channel::Sheet { node, pol, width: 0.0 }
}

impl ViaBasis {
    /// A via from the slab `first` on, with the `counts` of each azimuthal order. New
    /// `channels` are added to the list.
    pub fn new(
        radius: f64,
        first: usize,
        joints: &[Joint],
        hole: Option<CoaxialHole>,
        counts: &[Counts],
        channels: &mut Vec<Channel>,
    ) -> Self {
        let radials = Radials {
            radii: [radius, hole.map_or(radius, |hole| hole.radius)],
            all: Vec::new(),
            coaxial: Vec::new(),
        };
        let basis = Self { radials, patterns: Vec::new(), functions: Vec::new(), grades: Vec::new() };
        let mut builder = Builder { basis, channels, first, joints, q: 0 };
        let ends: Vec<usize> =
            (0..joints.len()).filter(|&i| !matches!(joints[i], Joint::Through(_))).collect();
        for (q, counts) in counts.iter().enumerate() {
            builder.q = q;
            ends.windows(2).for_each(|ends| builder.run(ends[0]..ends[1], &counts.slabs));
            for joint in joints {
                if let Joint::Cap { node, .. } = joint {
                    builder.cap(*node, counts.cap);
                }
                joint.clouds().into_iter().for_each(|clouds| {
                    builder.clouds(clouds, counts.clouds, matches!(joint, Joint::Cap { .. }))
                });
            }
            hole.iter().for_each(|hole| builder.coaxial(hole.node, counts));
        }
        let mut basis = builder.basis;
        let channels = builder.channels;
        for (index, pattern) in basis.patterns.iter().enumerate() {
            let is_te = channels[pattern.terms[0].channel].pol() == TE;
            let deltas =
                [(pattern.q > 0 || !is_te).then_some(0.0), (pattern.q > 0 || is_te).then_some(FRAC_PI_2)];
            basis.functions.extend(deltas.into_iter().flatten().map(|delta| (index, delta)));
        }
        basis.grades = basis.functions.iter().map(|function| basis.patterns[function.0].grade).collect();
        basis
    }

    pub fn highest_order(&self) -> usize {
        self.patterns.last().map_or(0, |pattern| pattern.q)
    }

    /// Each function's pattern, and the offsets that write its angular factors in TE and TM as cos(qα − offset).
    pub fn each(&self) -> impl Iterator<Item = (&Pattern, [f64; 2])> + Clone {
        self.functions.iter().map(|&(pattern, delta)| (&self.patterns[pattern], [delta + FRAC_PI_2, delta]))
    }
}
