//! The inclusions of a stack as blocks of unknowns: one for each inclusion in each slab. A polygon has one for each of
//! its quadrilaterals, since an integral's cost grows as the square of a body's size over its finest detail.
//!
//! The field is singular on an inclusion's rims, so its error falls only as a power of the degree. Each level thus raises
//! all degrees by a factor, and they are chosen to resolve one length in the plane and along z.

use std::ops::Range;
use std::sync::Arc;

use super::mesh::{Boundary, Drawing};
use super::{Screens, Setting, ViaBlocks, cannot_move};
use crate::Result;
use crate::basis::inclusion::{AnnulusSection, CrossSection, DepthBasis, DiskSection, QuadSection};
use crate::basis::polygon::{Crowding, Quad};
use crate::basis::via::SlabBasis;
use crate::basis::{Block, BlockErrors, Count, Grade, Window};
use crate::error::{check_memory, show};
use crate::fitted::{inclusion_error, inclusion_orders};
use crate::geometry::{Contours, Island};
use crate::lattice::Lattice;
use crate::math::{C64, Vec2};
use crate::media::{Line, Medium, Step};
use crate::structure::{Plane, Slab};

/// A slab has so many modes for each polynomial along z, and these further ones.
const MODES_PER_POLYNOMIAL: usize = 3;
const FURTHER_MODES: usize = 12;
/// Setting up an inclusion takes so many bytes for each entry of its matrix.
const BYTES_OF_AN_ENTRY: f64 = 6.0;
/// A stack has no more blocks than this, since each meets all others.
const MOST_PIECES: usize = 400;
/// No block has more functions than this, since its factor costs their cube.
const MOST_FUNCTIONS: f64 = 12_000.0;
/// An inclusion's permittivity differs from its layer's by at least this share, so that the inverse is finite.
const LEAST_CONTRAST: f64 = 1e-10;

/// A slab with inclusions, and the functions along z that they share.
pub(crate) struct InclusionSlab {
    pub place: Slab,
    pub depth: DepthBasis,
    /// Its place among the slabs with vias, if it is one.
    pub with_vias: Option<usize>,
}

/// The inclusions of one slab that have the same screens, and so the same kernels.
pub(crate) struct InclusionGroup {
    pub slab: usize,
    pub screens: Screens,
    /// Its place among the channels of all groups. It has one for each direction and polynomial.
    pub channels: Range<usize>,
}

/// One inclusion, or a piece of it, within one slab. Its functions run over the cross-section, then along z, and then over x, y and z.
pub(crate) struct PlacedInclusion {
    /// Among the slabs with inclusions, among their groups, and among the [permittivities](Line::inclusions) of a line.
    pub slab: usize,
    pub group: usize,
    pub material: usize,
    pub island: Island,
    pub section: Arc<dyn CrossSection>,
    /// Its number of polynomials along z.
    pub depth: usize,
    /// Whether it is less dense than its layer, in the plane and along z.
    pub is_hole: bool,
    grades: Vec<Grade>,
    errors: BlockErrors,
}

#[derive(Default)]
pub(crate) struct InclusionBlocks {
    pub slabs: Vec<InclusionSlab>,
    pub groups: Vec<InclusionGroup>,
    /// From the front.
    pub all: Vec<PlacedInclusion>,
}

impl InclusionSlab {
    /// The layer's own material.
    pub fn host(&self, line: &Line) -> Medium {
        line.beside(self.place.nodes[0])[1]
    }
}

impl PlacedInclusion {
    /// Its functions that point along x, y or z.
    pub fn along(&self, axis: usize) -> Range<usize> {
        let count = self.grades.len() / 3;
        axis * count..(axis + 1) * count
    }
}

impl Block for PlacedInclusion {
    fn grades(&self) -> &[Grade] {
        &self.grades
    }

    fn errors(&self) -> BlockErrors {
        self.errors
    }

    fn frequency_power(&self, _: bool) -> i32 {
        -1
    }
}

impl InclusionBlocks {
    /// The number of all functions.
    pub fn size(&self) -> usize {
        self.all.iter().map(|inclusion| inclusion.grades.len()).sum()
    }

    pub fn channels(&self) -> usize {
        self.groups.last().map_or(0, |group| group.channels.end)
    }

    /// The nodes at which sources drive any current in them. Between two ground planes that is the step in the voltage which
    /// such a line ends with.
    pub fn probed_nodes(&self, line: &Line) -> Vec<usize> {
        let faces = self.slabs.iter().flat_map(|slab| slab.place.nodes);
        let ends_in_a_step = line.back.is_none() && line.steps()[line.steps().len() - 2] == Step::Jump;
        faces.chain((ends_in_a_step && !self.slabs.is_empty()).then(|| line.nodes() - 2)).collect()
    }

    /// Δε of an inclusion: its permittivity less its layer's, in the plane and along z.
    pub fn contrast(&self, inclusion: &PlacedInclusion, line: &Line) -> [C64; 2] {
        let Medium { eps, eps_z, .. } = self.slabs[inclusion.slab].host(line);
        let least = LEAST_CONTRAST * eps.norm();
        [eps, eps_z]
            .map(|host| Some(line.inclusions[inclusion.material] - host).filter(|step| step.norm() > least))
            .map(|step| step.unwrap_or(least.into()))
    }
}

/// An inclusion as a sheet beside it has to resolve it.
pub(super) struct Imprint {
    island: Island,
    /// The sheet's current varies so fast there.
    pub wavenumber: f64,
}

impl Imprint {
    /// Whether it lies on an element, or on a copy. The element's mesh has this centre.
    pub fn lies_on(&self, quad: &Quad, center: Vec2, lattice: &Lattice) -> bool {
        let reach = quad.halves()[0] + quad.halves()[1];
        let on_rim = self.island.edges().map(|edge| self.island.center + edge.at(0.5) - center);
        on_rim.step_by(self.island.edges().count().div_ceil(16)).any(|point| {
            let sites = lattice.sites_within(point - quad.center(), reach);
            sites
                .into_iter()
                .any(|site| quad.nearest(point + lattice.site(site)).1 < 0.02 * self.island.width)
        })
    }
}

/// What the functions of one inclusion have to resolve.
struct Demands {
    level: usize,
    wavenumber: f64,
    /// The length that all directions resolve alike.
    detail: f64,
    /// The distance to the nearest other inclusion, via or edge of metal.
    gap: f64,
    touches_another: bool,
    /// Whether an edge of metal lies on one of its faces: on its rim, or within that.
    has_edge_on_rim: bool,
    has_edge_on_face: bool,
    /// The direction along which nothing in the stack varies, if it is a strip that has one.
    endless: Option<Vec2>,
}

impl Demands {
    /// A count that has a part for its waves, and a part for the singular rims, which grows with the level.
    fn count(&self, for_waves: f64, for_rims: f64) -> Count {
        let at_level = |before: usize, level: usize| {
            let grown = for_waves + for_rims * inclusion_orders::growth().powi(level as i32);
            // Each level adds a polynomial of either parity.
            (grown.min(1e5).ceil() as usize).max(before + if level == 0 { 0 } else { 2 })
        };
        let coarse = (0..self.level).fold(1, at_level);
        Count { fine: at_level(coarse, self.level), coarse }
    }

    /// The number of polynomials over a half-length.
    fn across(&self, half: f64) -> Count {
        let for_edges =
            if self.has_edge_on_rim || self.has_edge_on_face { inclusion_orders::under_metal() } else { 1.0 };
        self.count(
            inclusion_orders::per_phase() * self.wavenumber * half,
            for_edges
                * inclusion_orders::for_the_rims()
                * (half / self.detail).min(inclusion_orders::longest()).sqrt(),
        )
    }

    /// The highest order around a disk.
    fn around(&self, radius: f64) -> Count {
        let contact = if self.has_edge_on_face { 3.0 } else { (radius / self.gap).sqrt().min(3.0) };
        self.count(
            inclusion_orders::per_phase() * self.wavenumber * radius,
            0.5 + inclusion_orders::per_contact() * contact,
        )
    }

    fn margin(&self) -> f64 {
        match self {
            Self { has_edge_on_face: true, .. } => inclusion_error::margin_under_an_edge(),
            Self { has_edge_on_rim: true, .. } => inclusion_error::margin_with_a_metal_rim(),
            Self { touches_another: true, .. } => inclusion_error::margin_in_contact(),
            _ => inclusion_error::margin(),
        }
    }
}

/// A part of an island, and the functions on it.
type Piece = (Island, Arc<dyn CrossSection>);

/// The quadrilaterals of a cross-section with their numbers of polynomials, and the relative error of their outline.
type Meshed = (Vec<(Quad, [Count; 2])>, f64);

fn check_pieces(count: usize, item: usize) -> Result<()> {
    match count > MOST_PIECES {
        true => Err(crate::Error::TooLarge(format!(
            "the inclusions up to item {item} are {count} circles and quadrilaterals or more, above the limit of \
             {MOST_PIECES}; use fewer or simpler shapes, or an effective layer"
        ))),
        false => Ok(()),
    }
}

impl Setting<'_> {
    /// Each slab with inclusions, with their islands and the place of the first among the permittivities of a line.
    fn islands(&self) -> Vec<(Slab, Vec<Island>, usize)> {
        let mut all = Vec::new();
        let mut first = 0;
        let slabs = self.stack.inclusion_slabs();
        for (item, layer) in self.stack.inclusion_layers() {
            let islands: Vec<Island> = layer
                .inclusions
                .iter()
                .map(|inclusion| Island::of(&inclusion.shape, &self.stack.lattice))
                .collect();
            all.extend(
                slabs.iter().filter(|slab| slab.item == item).map(|slab| (*slab, islands.clone(), first)),
            );
            first += islands.len();
        }
        all
    }

    /// The inclusions that lie close to a sheet.
    pub(super) fn inclusions_beside(&self, plane: &Plane<'_>, window: &Window) -> Result<Vec<Imprint>> {
        let line = &self.lines[0];
        let mut all = Vec::new();
        for (slab, islands, first) in self.islands() {
            let depth = slab.distance_to(plane.z);
            for (island, eps) in
                islands.into_iter().zip(&line.inclusions[first..]).filter(|(island, _)| depth < island.width)
            {
                let screen = self.screen(&island, &slab, plane, window)?.map(|screen| screen.step());
                let of_size = inclusion_orders::on_a_sheet() / (island.width + 4.0 * depth);
                let of_screen = screen
                    .map_or(f64::MAX, |step| inclusion_orders::of_a_screen() * 0.5 * (step.start + step.end));
                let of_waves =
                    if depth == 0.0 { line.k0 * (0.5 + 0.5 * eps.re).max(0.0).sqrt() } else { 0.0 };
                let most = inclusion_orders::most_on_a_sheet() / self.stack.lattice.area().sqrt();
                all.push(Imprint { island, wavenumber: of_size.min(of_screen).min(most).max(of_waves) });
            }
        }
        Ok(all)
    }

    fn demands(&self, slab: &Slab, islands: &[Island], index: usize, material: usize) -> Result<Demands> {
        let lattice = &self.stack.lattice;
        let island = &islands[index];
        let half_width = 0.5 * island.width;
        let wavenumber = |line: &Line| {
            let host = line.beside(slab.nodes[0])[1];
            line.k0
                * line.inclusions[material].norm().max(0.5 * host.eps.norm().max(host.eps_z.norm())).sqrt()
        };
        let mut demands = Demands {
            level: self.plan.level,
            wavenumber: self.lines.iter().map(wavenumber).fold(self.plan.port_limit, f64::max),
            detail: half_width
                * (0.5 * slab.thickness / half_width).min(1.0).powf(inclusion_orders::of_thickness()),
            gap: f64::INFINITY,
            touches_another: false,
            has_edge_on_rim: false,
            has_edge_on_face: false,
            endless: self.stack.ruling(),
        };
        for (other, its) in islands.iter().enumerate() {
            let copies = island.footprint.neighbours(
                &its.footprint,
                its.center - island.center,
                lattice,
                4.0 * island.radius,
            );
            let is_beside = |(site, _): &(_, f64)| {
                *site != (0, 0)
                    || (other != index
                        && !island.footprint.runs_beside(&its.footprint, its.center - island.center))
            };
            demands.gap =
                copies.into_iter().filter(is_beside).map(|(_, gap)| gap).fold(demands.gap, f64::min);
        }
        let touching = inclusion_orders::touching() * demands.detail;
        demands.touches_another = demands.gap < touching && demands.endless.is_none();
        for via in
            self.stack.via_layers().filter(|(item, _)| *item == slab.item).flat_map(|(_, layer)| &layer.vias)
        {
            demands.gap = demands.gap.min(island.distance(via.center, lattice).max(0.0));
        }
        for plane in self.planes.iter().filter(|plane| slab.distance_to(plane.z) < island.radius) {
            let depth = slab.distance_to(plane.z);
            for edge in Contours::of(&plane.sheet.artwork(lattice, &[])?).edges {
                let steps = (edge.length() / half_width).ceil().clamp(1.0, 50.0);
                for step in 0..steps as u32 {
                    let distance = island.distance(edge.at((f64::from(step) + 0.5) / steps), lattice);
                    demands.gap = demands.gap.min(distance.max(0.0).hypot(depth));
                    demands.has_edge_on_rim |= distance.hypot(depth) < touching;
                    demands.has_edge_on_face |= distance < -touching && depth < 0.3 * half_width;
                }
            }
        }
        Ok(demands)
    }

    fn meshed(&self, island: &Island, demands: &Demands) -> Result<Meshed> {
        let allowed = 0.1 * self.plan.negligible();
        let drawing = Drawing::new(Boundary::new(&island.artwork, allowed, self.plan)?, &[], &[])?;
        let with_counts = |quad: &Quad| {
            let bent = |axis: usize| quad.sides[axis].angle().abs().max(quad.sides[axis + 2].angle().abs());
            let counts = [0, 1].map(|axis| {
                let half = quad.halves()[axis] * (1.0 + 0.3 * bent(axis));
                match demands
                    .endless
                    .is_some_and(|along| along.perp(&quad.sides[axis].chord()).abs() < 1e-6 * half)
                {
                    true => demands.count(
                        inclusion_orders::per_phase()
                            * self.lines[0].k0
                            * self.lines[0].front.wave_index()
                            * half,
                        1.0,
                    ),
                    false => demands.across(half),
                }
            });
            (quad.moved(drawing.center), counts)
        };
        Ok((drawing.mesh.quads.iter().map(with_counts).collect(), drawing.model_error))
    }

    /// The pieces of an island, and the relative error of its outline. They are refused if they would be too many with so
    /// many polynomials along z.
    fn pieces(
        &self,
        island: &Island,
        demands: &Demands,
        depth: Count,
        item: usize,
    ) -> Result<(Vec<Piece>, f64)> {
        let check = |in_plane: f64| {
            let count = 3.0 * in_plane * depth.fine as f64;
            let what = || {
                let wavelengths = demands.wavenumber * island.radius / std::f64::consts::PI;
                format!(
                    "the {count:.0} unknowns of an inclusion of item {item}, which is {} wavelengths across,",
                    show(wavelengths)
                )
            };
            if count > MOST_FUNCTIONS {
                return Err(crate::Error::TooLarge(format!(
                    "{} are above the limit of {MOST_FUNCTIONS}; lower the frequency, raise tol, or draw it simpler or smaller",
                    what()
                )));
            }
            check_memory(BYTES_OF_AN_ENTRY * count * count, self.plan.memory, what)
        };
        if let Some([inner, outer]) = island.radii.filter(|[inner, _]| *inner > 0.0) {
            let key = self.chooser.choose((demands.across(0.5 * (outer - inner)), demands.around(outer)))?;
            check(key.0.fine as f64 * (2.0 * key.1.fine as f64 + 1.0))?;
            let build = |_: &_| Ok((AnnulusSection::new([inner, outer], key.0, key.1), 1e4));
            return Ok((vec![(island.clone(), self.cache.get(([inner, outer], key), build)?)], 0.0));
        }
        if island.radii.is_some() {
            let key = self.chooser.choose((demands.across(island.radius), demands.around(island.radius)))?;
            let (degree, order) = (key.0.fine as f64, key.1.fine.min(key.0.fine) as f64);
            check((order + 0.5) * (degree + 1.0) - 0.5 * order * order)?;
            let build = |_: &_| Ok((DiskSection::new(island.radius, key.0, key.1), 1e4));
            return Ok((vec![(island.clone(), self.cache.get((island.radius, key), build)?)], 0.0));
        }
        let moved = |(held, _): &Meshed| {
            let (mut quads, error) = self.meshed(island, demands)?;
            let has_followed = |((quad, _), (before, _)): (&(Quad, _), &(Quad, _))| {
                let step = |side: usize| (quad.sides[side].ends[0] - before.sides[side].ends[0]).norm();
                (0..4).all(|side| step(side) < 0.1 * before.halves()[0].max(before.halves()[1]))
            };
            if quads.len() != held.len() || !quads.iter().zip(held).all(has_followed) {
                return Err(cannot_move());
            }
            quads.iter_mut().zip(held).for_each(|(quad, before)| quad.1 = before.1);
            Ok((quads, error))
        };
        let (quads, error): Meshed = self.chooser.choose_or_move(|| self.meshed(island, demands), moved)?;
        check_pieces(quads.len(), item)?;
        let piece = |(quad, counts): &(Quad, [Count; 2])| -> Result<Piece> {
            let size = 0.5 * counts[0].fine as f64 * (counts[1].fine as f64 + 1.0);
            check(size)?;
            let own = match quads.len() {
                1 => island.clone(),
                _ => Island::within(&quad.moved(island.center).sides)?,
            };
            let key = (quad.moved(island.center - own.center), *counts);
            let build =
                |(quad, counts): &(Quad, _)| Ok((QuadSection::new(quad, *counts), 16.0 * size * size));
            Ok((own, self.cache.get(key, build)?))
        };
        Ok((quads.iter().map(piece).collect::<Result<_>>()?, error))
    }

    fn inclusion_slab(&self, place: Slab, size: usize, vias: &ViaBlocks) -> Result<InclusionSlab> {
        let with_vias = vias.slabs.iter().position(|slab| slab.place.nodes == place.nodes);
        let of_vias = with_vias.map(|slab| &*vias.slabs[slab].basis);
        let phase = self.lines[0].k0 * self.lines[0].beside(place.nodes[0])[1].wave_index() * place.thickness;
        let count = self.chooser.choose(MODES_PER_POLYNOMIAL * size + FURTHER_MODES + phase as usize)?;
        let modes = match of_vias {
            Some(of) => {
                SlabBasis::new(place.thickness, of.crowding, of.order, count.max(of.eigenvalues.len() - 1))
            }
            None => SlabBasis::new(place.thickness, Crowding([false; 2]), 1, count),
        };
        let depth = DepthBasis::new(place.thickness, size, modes?);
        Ok(InclusionSlab { place, depth, with_vias })
    }

    pub(super) fn inclusions(&self, vias: &ViaBlocks, window: &Window) -> Result<InclusionBlocks> {
        let mut blocks = InclusionBlocks::default();
        for (place, islands, first) in self.islands() {
            let mut most = 0;
            let mut of_groups = Vec::new();
            for (index, island) in islands.iter().enumerate() {
                self.monitor.check()?;
                let material = first + index;
                let demands = self.demands(&place, &islands, index, material)?;
                let depth = self.chooser.choose(demands.across(0.5 * place.thickness))?;
                let (pieces, unresolved) = self.pieces(island, &demands, depth, place.item)?;
                check_pieces(blocks.all.len() + pieces.len(), place.item)?;
                let is_thinner = |line: &Line| {
                    let (host, eps) = (line.beside(place.nodes[0])[1], line.inclusions[material]);
                    eps.re > 0.0 && eps.norm() < host.eps.norm().min(host.eps_z.norm())
                };
                let is_hole = self.chooser.choose(self.lines.iter().all(is_thinner))?;
                let errors = BlockErrors {
                    margin: demands.margin(),
                    sums: inclusion_error::of_sums(),
                    unresolved,
                    model: 0.0,
                };
                let screens = self.screens(island, &place, window)?;
                let known = of_groups.iter().position(|known| *known == screens).unwrap_or(of_groups.len());
                of_groups.extend((known == of_groups.len()).then_some(screens));
                let (slab, group) = (blocks.slabs.len(), blocks.groups.len() + known);
                for (island, section) in pieces {
                    // Holes and posts err in opposite directions, so they count as two classes, whose changes cannot cancel.
                    let of_polynomial = |n: usize| {
                        let grade = move |&is_fine: &bool| Grade {
                            is_loop: is_hole,
                            is_fine: is_fine || n >= depth.coarse,
                        };
                        section.are_fine().iter().map(grade)
                    };
                    let grades = (0..3).flat_map(|_| 0..depth.fine).flat_map(of_polynomial).collect();
                    blocks.all.push(PlacedInclusion {
                        slab,
                        material,
                        island,
                        section,
                        depth: depth.fine,
                        is_hole,
                        group,
                        grades,
                        errors,
                    });
                }
                most = most.max(depth.fine);
            }
            for screens in of_groups {
                let channels = blocks.channels()..blocks.channels() + 3 * most;
                blocks.groups.push(InclusionGroup { slab: blocks.slabs.len(), screens, channels });
            }
            blocks.slabs.push(self.inclusion_slab(place, most, vias)?);
        }
        Ok(blocks)
    }
}

impl PlacedInclusion {
    /// The current that some coefficients inject at a point of its cross-section, which is measured from its centre. `along_z`
    /// are its slab's polynomials at that depth.
    pub fn current(&self, coefficients: &[C64], point: Vec2, along_z: &[f64]) -> [C64; 3] {
        let values = self.section.values(point);
        std::array::from_fn(|axis| {
            let in_plane = |coefficients: &[C64]| {
                coefficients.iter().zip(&values).map(|(c, value)| c * value).sum::<C64>()
            };
            coefficients[self.along(axis)]
                .chunks(values.len())
                .zip(along_z)
                .map(|(own, value)| in_plane(own) * value)
                .sum()
        })
    }
}
