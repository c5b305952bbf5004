//! The inclusions of a stack as blocks of unknowns: one for each inclusion in each slab. A polygon has one for each of
//! its quadrilaterals, since an integral's cost grows as the square of a body's size over its finest detail.

mod demands;
mod pieces;

use std::ops::Range;
use std::sync::Arc;

use self::pieces::check_pieces;
use super::{Screens, Setting, ViaBlocks};
use crate::Result;
use crate::basis::inclusion::{CrossSection, DepthBasis};
use crate::basis::polygon::{Crowding, Quad};
use crate::basis::via::SlabBasis;
use crate::basis::{Block, BlockErrors, Grade, Window};
use crate::fitted::{inclusion_error, inclusion_orders};
use crate::geometry::Island;
use crate::lattice::Lattice;
use crate::math::{C64, Vec2};
use crate::media::{Line, Medium, Step};
use crate::structure::{Plane, Slab};

/// A slab has so many modes for each polynomial along z, and these further ones.
const MODES_PER_POLYNOMIAL: usize = 3;
const FURTHER_MODES: usize = 12;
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
