//! The vias of a stack as blocks of unknowns: what each is joined to, and the charges that it leaves on patches.

mod blocks;
mod orders;

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::sync::Arc;

use blocks::{ViaBlock, ViaFunction};
pub(super) use orders::FacingPoint;
use orders::Surroundings;

use super::Setting;
use crate::Result;
use crate::basis::polygon::{AttachmentCharge, PolygonBasis};
use crate::basis::via::{Channel, Clouds, CoaxialHole, Density, Joint, Pattern, SlabBasis, ViaBasis};
use crate::basis::{Basis, BlockErrors, Element, MissedInductance, Role};
use crate::fitted::via_error;
use crate::math::Vec2;
use crate::media::TM;
use crate::structure::{Column, Contact, Landing, Plane, Slab};

/// Before a blind end, no cloud is narrower than this share of the end's distance from the patch.
const NARROWEST_FACING: f64 = 0.25;
/// An attachment's charge spreads over this share of the way from the via to the nearest edge.
const SPREAD: f64 = 0.95;
/// A via whose wall is within this share of its radius from a patch's edge lies in that edge's singular field.
const AT_AN_EDGE: f64 = 0.9;

/// What one function of a via leaves in one of the attachment charges of a sheet.
#[derive(Clone, Copy)]
pub(crate) struct Deposit {
    /// Among [`Discretization::attachments`](super::Discretization::attachments), and among that sheet's charges.
    pub sheet: usize,
    pub charge: usize,
    pub amount: f64,
}

/// One via in its place.
pub(crate) struct PlacedVia {
    pub center: Vec2,
    pub basis: ViaBasis,
    /// The place of each of its functions among those of all vias.
    pub places: Vec<usize>,
    /// Its front and back, from the stack's front face.
    pub z: [f64; 2],
    /// The radius within which its currents lie, and the smallest length that their field has.
    pub extent: f64,
    pub finest: f64,
    /// For each function.
    pub deposits: Vec<Vec<Deposit>>,
}

/// A slab with vias, and the functions along z that they share.
pub(crate) struct ViaSlab {
    pub place: Slab,
    pub basis: Arc<SlabBasis>,
}

/// The vias of a stack.
#[derive(Default)]
pub(crate) struct ViaBlocks {
    /// What each of them joins, and its functions.
    pub columns: Vec<Column>,
    pub all: Vec<PlacedVia>,
    /// Their main functions, and then the others.
    pub blocks: Vec<ViaBlock>,
    pub slabs: Vec<ViaSlab>,
    pub channels: Vec<Channel>,
    /// The node of each coaxial probe's hole.
    pub coaxial_nodes: BTreeSet<usize>,
}

/// The charges that attachment modes leave on one sheet of patches.
pub(crate) struct Attachments {
    /// The sheet's own element.
    pub element: usize,
    /// The charges, as scalar functions on its mesh.
    pub charges: Element,
}

/// The basis of a sheet of polygons.
pub(super) struct MeshedSheet {
    pub node: usize,
    pub basis: Arc<PolygonBasis>,
}

/// The attachment charges of one sheet, while they are gathered.
struct SheetCharges {
    element: usize,
    charges: Vec<AttachmentCharge>,
}

/// Builds the vias one after another.
struct Builder<'a> {
    setting: &'a Setting<'a>,
    columns: &'a [Column],
    slabs: Vec<Slab>,
    elements: &'a [Element],
    meshes: &'a [MeshedSheet],
    /// Of the sums.
    digits: f64,
    blocks: ViaBlocks,
    attached: Vec<SheetCharges>,
}

/// The place of a value in a list, to which it is added unless one `is_it`.
fn place_in<T>(list: &mut Vec<T>, is_it: impl Fn(&T) -> bool, value: T) -> usize {
    list.iter().position(is_it).unwrap_or_else(|| {
        list.push(value);
        list.len() - 1
    })
}

impl Builder<'_> {
    fn element_at(&self, node: usize) -> usize {
        self.elements.partition_point(|element| element.node < node)
    }

    fn mesh_at(&self, node: usize) -> &PolygonBasis {
        &self.meshes.iter().find(|mesh| mesh.node == node).expect("a patch beside a via is meshed").basis
    }

    fn cell(&self) -> f64 {
        self.setting.stack.lattice.area().sqrt()
    }

    /// The sheet that a column meets at one of its landings.
    fn plane_at(&self, column: &Column, landing: usize) -> Option<&Plane<'_>> {
        self.setting.planes.iter().find(|plane| Some(plane.item) == column.landings[landing].item)
    }

    /// The clouds about a column on a patch, which lie within `room` of its wall.
    fn clouds(&self, column: &Column, plane: &Plane<'_>, room: f64) -> Clouds {
        let center = self.elements[self.element_at(plane.node)].center;
        let resolved = self.mesh_at(plane.node).resolution(column.center - center);
        let mut widths = self.setting.cloud_widths(column, room.min(self.cell()), resolved, self.digits);
        // A foil is no sheet to anything narrower than its thickness.
        widths.truncate(widths.partition_point(|width| *width > 2.0 * plane.sheet.thickness).max(1));
        Clouds { node: plane.node, widths }
    }

    /// A blind end of a column, at its front (0) or its back (1).
    fn cap(&self, column: &Column, side: usize, room: f64) -> Joint {
        let slab = self.slabs[[column.slabs.start, column.slabs.end - 1][side]];
        let facing = self.setting.patch_facing(column, side, &self.slabs).map(|patch| {
            let mut clouds = self.clouds(column, &patch.plane, patch.clearance.min(room));
            let depth = (patch.plane.z - slab.z - side as f64 * slab.thickness).abs();
            clouds
                .widths
                .truncate(clouds.widths.partition_point(|width| *width > NARROWEST_FACING * depth).max(2));
            clouds
        });
        Joint::Cap { node: slab.nodes[side], facing }
    }

    /// What lies at one of a column's landings. No other via is within `room` of its wall.
    fn joint(&self, column: &Column, index: usize, room: f64) -> Joint {
        let landing = column.landings[index];
        match (landing.contact, self.plane_at(column, index)) {
            (Contact::Plane | Contact::Antipad, _) => Joint::Plane,
            (Contact::Patch, Some(plane)) => {
                Joint::Patch(self.clouds(column, plane, landing.clearance.min(room)))
            }
            _ if index == 0 => self.cap(column, 0, room),
            _ if index == column.slabs.len() => self.cap(column, 1, room),
            (_, plane) => Joint::Through(plane.filter(|plane| plane.sheet.is_foil()).map(|plane| plane.node)),
        }
    }

    /// The attachment charges that one function of a via fills. `delta` turns its pattern about the axis.
    fn deposits(&mut self, column: &Column, joints: &[Joint], pattern: &Pattern, delta: f64) -> Vec<Deposit> {
        let mut deposits = Vec::new();
        for outflow in &pattern.onto_patches {
            let Joint::Patch(Clouds { node, .. }) = joints[outflow.landing] else {
                unreachable!("only patches take attachments")
            };
            let element = self.element_at(node);
            let spread = (SPREAD * column.landings[outflow.landing].clearance).min(0.5 * self.cell());
            let charge = AttachmentCharge {
                center: column.center - self.elements[element].center,
                radii: [column.radius, column.radius + spread],
                q: pattern.q,
                delta,
                is_fine: !pattern.is_stand_in,
            };
            let empty = SheetCharges { element, charges: Vec::new() };
            let sheet = place_in(&mut self.attached, |known| known.element == element, empty);
            let charge = place_in(&mut self.attached[sheet].charges, |known| *known == charge, charge);
            deposits.push(Deposit { sheet, charge, amount: outflow.charge });
        }
        deposits
    }

    /// The errors of a via's functions.
    ///
    /// The own term of a current into a patch is mostly that of its attachment charge, which the patch's currents cancel.
    /// So the error of a current from joint to joint is no share of that term, but an inductance.
    fn functions(
        &self,
        column: &Column,
        joints: &[Joint],
        basis: &ViaBasis,
        around: &Surroundings,
    ) -> Vec<ViaFunction> {
        let slabs = &self.slabs[column.slabs.clone()];
        let length =
            |[first, last]: [usize; 2]| slabs[first..last].iter().map(|slab| slab.thickness).sum::<f64>();
        let in_foils = |[first, last]: [usize; 2]| {
            let sheets =
                (first..=last).filter_map(|index| self.plane_at(column, index)).map(|plane| plane.sheet);
            sheets.filter(|sheet| sheet.is_foil()).map(|sheet| sheet.thickness).sum::<f64>()
        };
        let left_out = basis.highest_order() as i32 + 1;
        let is_at_an_edge = |landing: &Landing| {
            landing.contact == Contact::Patch && landing.clearance < AT_AN_EDGE * column.radius
        };
        let is_singular = joints.iter().any(|joint| matches!(joint, Joint::Cap { .. }))
            || !column.loads.is_empty()
            || column.landings.iter().any(is_at_an_edge);
        let errors = BlockErrors {
            margin: if is_singular { via_error::singular_margin() } else { via_error::margin() },
            sums: via_error::of_sums(),
            unresolved: around.ratio.powi(2 * left_out),
            model: via_error::through_a_foil() * in_foils([0, slabs.len()]) / length([0, slabs.len()]),
        };
        let missed = |run: [usize; 2]| {
            let at_joints = column.radius * around.ratio_at_joints.powi(2 * left_out);
            MissedInductance {
                unresolved: via_error::of_orders_left_out() * (length(run) * errors.unresolved + at_joints)
                    / (TAU * f64::from(left_out)),
                model: via_error::inductance_in_a_foil() * in_foils(run),
            }
        };
        let is_in_a_gap = |channel: Channel| match channel {
            Channel::Wall { slab, density: Density::Axial, .. } => {
                column.loads.iter().any(|load| load.gap.contains(&slab))
            }
            _ => false,
        };
        let function = |(pattern, _): (&Pattern, _)| {
            let is_joined = pattern.run.is_some() || !pattern.onto_patches.is_empty();
            let is_loaded = pattern.q == 0
                && pattern.terms.iter().any(|term| is_in_a_gap(self.blocks.channels[term.channel]));
            ViaFunction {
                grade: pattern.grade,
                is_main: is_joined || is_loaded || pattern.coaxial.is_some(),
                is_stand_in: pattern.is_stand_in,
                errors: if is_joined {
                    BlockErrors { unresolved: 0.0, model: 0.0, ..errors }
                } else {
                    errors
                },
                missed: pattern.run.map(missed).unwrap_or_default(),
            }
        };
        basis.each().map(function).collect()
    }

    /// A via, which is still without its places, and its functions.
    fn via(&mut self, column: &Column) -> Result<(PlacedVia, Vec<ViaFunction>)> {
        let around = self.setting.surroundings(column, self.columns, &self.slabs);
        let joints: Vec<Joint> =
            (0..column.landings.len()).map(|index| self.joint(column, index, around.room)).collect();
        let counts = self.setting.via_counts(column, &self.blocks.slabs, &around, self.digits);
        let (joints, counts) = self.setting.chooser.choose((joints, counts))?;
        let slabs = self.slabs[column.slabs.clone()].to_vec();
        let last = slabs[slabs.len() - 1];
        let hole = column.outer_radius.map(|radius| CoaxialHole { node: last.nodes[1] + 1, radius });
        self.blocks.coaxial_nodes.extend(hole.map(|hole| hole.node));
        let basis = ViaBasis::new(
            column.radius,
            column.slabs.start,
            &joints,
            hole,
            &counts,
            &mut self.blocks.channels,
        );
        let deposits = basis
            .each()
            .map(|(pattern, offsets)| self.deposits(column, &joints, pattern, offsets[TM]))
            .collect();
        let widths = || joints.iter().filter_map(Joint::clouds).flat_map(|clouds| &clouds.widths).copied();
        let functions = self.functions(column, &joints, &basis, &around);
        let via = PlacedVia {
            center: column.center,
            places: Vec::new(),
            z: [slabs[0].z, last.z + last.thickness],
            extent: widths().map(|width| column.radius + 4.0 * width).fold(basis.radials.radii[1], f64::max),
            finest: widths().chain(slabs.iter().map(|slab| slab.thickness)).fold(column.radius, f64::min),
            basis,
            deposits,
        };
        Ok((via, functions))
    }

    fn attachments(&self, sheet: &SheetCharges) -> Attachments {
        let Element { item, node, z, center, finest, errors, .. } = self.elements[sheet.element];
        let basis: Arc<dyn Basis> = Arc::new(self.mesh_at(node).attachment_charges(&sheet.charges));
        let charges = Element {
            item,
            node,
            z,
            aperture: false,
            role: Role::Sheet,
            center,
            footprint: None,
            basis,
            finest,
            errors,
            closeness: 0.0,
            missed: None,
            finest_place: None,
        };
        Attachments { element: sheet.element, charges }
    }
}

impl Setting<'_> {
    /// The vias, and the charges that they leave on patches. The sums have so many `digits`.
    pub(super) fn vias(
        &self,
        columns: Vec<Column>,
        elements: &[Element],
        meshes: &[MeshedSheet],
        digits: f64,
    ) -> Result<(ViaBlocks, Vec<Attachments>)> {
        let slabs = self.stack.slabs();
        let mut blocks = ViaBlocks::default();
        for (index, slab) in slabs.iter().enumerate() {
            blocks.slabs.push(ViaSlab { place: *slab, basis: self.slab_basis(index, &slabs, &columns)? });
        }
        let mut builder = Builder {
            setting: self,
            columns: &columns,
            slabs,
            elements,
            meshes,
            digits,
            blocks,
            attached: Vec::new(),
        };
        let mut functions = Vec::new();

        for column in &columns {
            let (via, of_via) = builder.via(column)?;
            self.monitor.check()?;
            builder.blocks.all.push(via);
            functions.push(of_via);
        }
        builder.blocks.blocks = blocks::gather(&mut builder.blocks.all, &functions);
        let attachments = builder.attached.iter().map(|sheet| builder.attachments(sheet)).collect();
        let blocks = builder.blocks;
        Ok((ViaBlocks { columns, ..blocks }, attachments))
    }
}
