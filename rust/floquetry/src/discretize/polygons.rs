//! The basis of a sheet of polygons: its mesh, its functions, and what the error estimate needs to know of them.
//!
//! An order is a real number, whose fraction says how far the highest polynomial is admitted, so that S follows the
//! dimensions without a jump.

use std::sync::Arc;

use super::foil::Walls;
use super::mesh::{self, Corner, Drawing};
use super::orders::{
    FacingMesh, PER_LEVEL, clearances, edge_energy, edge_error, for_facing, for_metal, order,
};
use super::{Resolution, Setting, SheetBasis, cannot_move};
use crate::Result;
use crate::basis::polygon::{EdgeEnergy, Mesh, PolygonBasis, Space};
use crate::basis::{Basis, BlockErrors, Count, Element, Role, Window};
use crate::error::{check_memory, show};
use crate::fitted::{film_error, inclusion_error, mesh_error, mesh_orders, mouth_error};
use crate::geometry::Footprint;
use crate::geometry::segment::{Bounds, place};
use crate::math::Vec2;
use crate::media::Line;
use crate::structure::{Column, Plane};

/// A sum of Gaussians follows a kernel to no more digits than this.
const MOST_DIGITS: f64 = 7.5;
/// The sums lead the plan by so many digits at the first level. The second adds only one order, so from there on they lag.
const LEAD: f64 = 0.2;
const LAG: f64 = 0.4;

/// The highest polynomial is admitted over this share of an order.
const RAMP: f64 = 0.5;

/// Apertures in real metal have so many more orders.
const FOR_A_LOSSY_SLOT: f64 = 1.0;

/// Facets are replaced by arcs if that changes the fields by less than this share of `tol`, and less at each level.
const FOR_FACETS: f64 = 0.4;

/// A foil's dipoles follow the field of other layers and sheets, which is smoother than its own by so many orders.
const FEWER_DIPOLES: f64 = 1.0;

/// No unknown of a mesh takes less memory than this.
const LEAST_BYTES_OF_AN_UNKNOWN: f64 = 6e3;

/// How far the highest polynomial of an order is admitted.
fn admitted(order: f64) -> f64 {
    let share = ((order - order.ceil() + 1.0) / RAMP).min(1.0);
    (share * share * (3.0 - 2.0 * share)).max(1e-3)
}

/// Refuses so many unknowns if their reduced basis alone could not be held.
pub(super) fn check_unknowns(count: f64, memory: f64, what: impl FnOnce() -> String) -> Result<()> {
    check_memory(LEAST_BYTES_OF_AN_UNKNOWN * count, memory, what)
}

impl Setting<'_> {
    /// At each frequency, the length |z|/k₀ over which real metal rounds off the current on an edge. A foil's skin has none,
    /// nor have guides.
    fn rounding(&self, plane: &Plane<'_>) -> Vec<f64> {
        let length = |line: &Line| Some(plane.sheet.film_impedance(line.frequency).ok()?.norm() / line.k0);
        let lines = self.lines.iter().filter(|_| plane.sheet.bore.is_none());
        lines.filter_map(length).filter(|length| *length > 1e-3 * plane.sheet.thickness).collect()
    }

    /// Whether it is an aperture in real metal, whose field meets the edge in a way that the basis follows only slowly.
    fn is_lossy_slot(&self, plane: &Plane<'_>) -> bool {
        plane.sheet.imposes_voltage() && plane.sheet.bore.is_none() && !self.rounding(plane).is_empty()
    }

    /// The factor on a number that is fitted for three digits, where a first level for two has the factor `rough`. Only
    /// boards with vias have such a level: their pads and traces ask for orders that two digits do not need.
    pub(super) fn when_rough(&self, rough: f64) -> f64 {
        let is_rough = self.plan.level == 1 && self.stack.has_vias();
        1.0 + (rough - 1.0) * if is_rough { (3.0 + self.plan.tol.log10()).max(0.0) } else { 0.0 }
    }

    /// The digits of the sums between polygons.
    pub(super) fn polygon_digits(&self) -> f64 {
        // The functions that join a via to a patch are nearly dependent on its polynomials, and magnify the error of the sums.
        let keeps_up = self.stack.has_vias() || self.planes.iter().any(|plane| self.is_lossy_slot(plane));
        let lags = self.plan.level > 1 && !keeps_up;
        let digits = self.plan.digits - if lags { LAG } else { -LEAD * f64::from(self.plan.level == 1) };
        digits.min(MOST_DIGITS)
    }

    /// The mesh of each plane that has one.
    pub(super) fn drawings(&self, columns: &[Column]) -> Result<Vec<Drawing>> {
        if self.planes_with(SheetBasis::Mesh).next().is_none() {
            return Ok(Vec::new());
        }
        let lattice = &self.stack.lattice;
        let plan = self.plan;
        let allowed = FOR_FACETS * plan.tol * 0.6_f64.powi(plan.level as i32);
        let outline = |plane: &Plane<'_>| {
            let landing = || {
                columns
                    .iter()
                    .filter(|column| column.landings.iter().any(|landing| landing.item == Some(plane.item)))
            };
            let posts: Vec<_> = landing()
                .filter(|_| plane.sheet.apertures)
                .map(|column| (column.center, column.radius))
                .collect();
            let mut boundary = mesh::Boundary::new(&plane.sheet.artwork(lattice, &posts)?, allowed, plan)?;
            landing().for_each(|column| boundary.cut_beside(column.center));
            Ok(boundary)
        };
        let outlines = self.planes.iter().map(outline).collect::<Result<Vec<_>>>()?;
        let drawing = |(plane, boundary): (&Plane<'_>, &mesh::Boundary)| {
            self.monitor.check()?;
            let mut corners: Vec<Corner> = Vec::new();
            for (other, its) in
                self.planes.iter().zip(&outlines).filter(|(other, _)| other.item != plane.item)
            {
                let depth = self.depth_between(plane, other);
                corners.extend(
                    (depth < 0.1 * lattice.area().sqrt()).then(|| its.corners(depth)).into_iter().flatten(),
                );
            }
            let mut drawing =
                Drawing::new(boundary.clone(), &plane.sheet.load_footprints(lattice)?, &corners)?;
            drawing.mesh = drawing.mesh.folded(plan.in_phase);
            if plan.is_movable {
                drawing.contours = Some(Arc::new(self.stack.contours(plane.item, plane.sheet)?));
            }
            let halved = plan
                .inversion
                .and_then(|center| Some((drawing.mesh.about(center - drawing.center)?, center)));
            Ok(match halved {
                Some((mesh, center)) => Drawing { mesh, center, ..drawing },
                None => drawing,
            })
        };
        self.planes
            .iter()
            .zip(&outlines)
            .filter(|(plane, _)| self.basis_of(plane) == SheetBasis::Mesh)
            .map(drawing)
            .collect()
    }

    /// The meshes of a slightly different stack, moved onto its own shapes.
    pub(super) fn moved_drawings(&self, held: &[Drawing]) -> Result<Vec<Drawing>> {
        let planes = self.planes_with(SheetBasis::Mesh);
        if planes.clone().count() != held.len() {
            return Err(cannot_move());
        }
        planes
            .zip(held)
            .map(|(plane, held)| held.moved(&self.stack.contours(plane.item, plane.sheet)?))
            .collect()
    }

    /// The functions of these orders, of which there are about `size`.
    fn polygon_basis(
        &self,
        mesh: &Mesh,
        orders: &[[f64; 2]],
        role: Role,
        size: f64,
    ) -> Result<Arc<PolygonBasis>> {
        let moved = |held: &Arc<PolygonBasis>| {
            Ok(if held.space.mesh == *mesh { held.clone() } else { Arc::new(held.on(mesh)) })
        };
        self.chooser.choose_or_move(|| self.new_polygon_basis(mesh, orders, role, size), moved)
    }

    fn new_polygon_basis(
        &self,
        mesh: &Mesh,
        orders: &[[f64; 2]],
        role: Role,
        size: f64,
    ) -> Result<Arc<PolygonBasis>> {
        let count = |order: f64| Count {
            fine: order.ceil() as usize,
            coarse: (order - RAMP - PER_LEVEL).ceil() as usize,
        };
        let key = (mesh.clone(), orders.iter().map(|both| both.map(count)).collect::<Vec<_>>(), role);
        let space = self.cache.basis(key, size as usize, |key| Space::new(mesh, &key.1, role))?;
        // Equal sheets get one basis, by which they are known to share their integrals.
        let key =
            (Arc::as_ptr(&space) as usize, orders.iter().map(|both| both.map(admitted)).collect::<Vec<_>>());
        self.cache.get(key, |key| Ok((PolygonBasis { space, admitted: key.1.clone() }, 1e3 * size)))
    }

    /// The weights of the energy that these orders miss on the edges: on a foil's walls, and where real metal rounds them off.
    fn missed(
        &self,
        plane: &Plane<'_>,
        mesh: &Mesh,
        orders: &[[f64; 2]],
        walls: &Walls,
    ) -> Vec<[[f64; 2]; 2]> {
        let rounding = self.rounding(plane).into_iter().fold(0.0, f64::max);
        let on_edges = |element: usize, axis: usize| {
            let order = orders[element][axis].ceil() - 1.0 + admitted(orders[element][axis]);
            let in_metal = edge_energy(
                mesh.quads[element].halves()[axis],
                order,
                rounding,
                self.lines[0].k0,
                plane.sheet.apertures,
            );
            let on_walls = walls.missed(element, axis, order);
            [0, 1].map(|kind| in_metal[kind] + on_walls[kind])
        };
        (0..orders.len()).map(|element| [0, 1].map(|axis| on_edges(element, axis))).collect()
    }

    /// All shapes of a sheet as one element on each of its `faces`; for a foil, with those of its dipoles.
    /// It also gives the basis of the first.
    pub(super) fn polygons(
        &self,
        faces: &[Plane<'_>],
        drawing: &Drawing,
        others: &[FacingMesh<'_>],
        columns: &[Column],
        window: &Window,
    ) -> Result<(Vec<Element>, Arc<PolygonBasis>)> {
        let plane = &faces[0];
        let mesh = &drawing.mesh;
        let width = plane.sheet.width();
        let mut resolution = self.across_layers(width, plane);
        if plane.sheet.bore.is_some() {
            resolution = self
                .of_a_mouth(plane.sheet, [resolution, self.across_layers(width, &faces[faces.len() - 1])])?;
        }
        resolution.wavenumber = resolution.wavenumber.max(self.plan.port_limit);
        let clearances = clearances(mesh);
        let lengths = self.rounding(plane);
        let walls = Walls::new(self, plane, mesh, &clearances, &resolution);
        let for_slot = f64::from(self.is_lossy_slot(plane)) * FOR_A_LOSSY_SLOT;
        let posts: Vec<_> = faces.iter().flat_map(|face| self.vias_facing(face, columns)).collect();
        let mut imprints = Vec::new();
        for face in faces {
            imprints.extend(self.inclusions_beside(face, window)?);
        }
        let orders = |element: usize| {
            let quad = &mesh.quads[mesh.holder(element).0];
            let clearance = clearances[mesh.holder(element).0];
            let on_it =
                imprints.iter().filter(|imprint| imprint.lies_on(quad, drawing.center, &mesh.lattice));
            let wavenumber = on_it.map(|imprint| imprint.wavenumber).fold(resolution.wavenumber, f64::max);
            let resolution = Resolution { wavenumber, ..resolution };
            let for_sheets = for_facing(
                quad,
                drawing,
                others.iter().flat_map(|other| other.points(quad.center() + drawing.center)),
            );
            let for_vias = for_facing(quad, drawing, posts.iter().map(|post| (*post, None)));
            [0, 1].map(|axis| {
                (order(quad, axis, clearance, &resolution, self.when_rough(mesh_orders::rough_details()))
                    + (for_sheets[axis] * self.when_rough(mesh_orders::rough_sheets())).max(for_vias[axis])
                    + for_slot
                    + lengths.first().map_or(0.0, |&length| for_metal(quad, axis, length, self.plan)))
                .min(1e5)
            })
        };
        let smooth: Vec<[f64; 2]> = (0..mesh.quads.len()).map(orders).collect();
        let with_walls = |(element, both): (usize, &[f64; 2])| {
            [0, 1].map(|axis| both[axis].max(walls.order(mesh.holder(element).0, axis)))
        };
        let orders: Vec<[f64; 2]> = smooth.iter().enumerate().map(with_walls).collect();

        let (finest, at) = (clearances.iter().zip(&mesh.quads))
            .map(|(clearance, quad)| (*clearance, quad.center()))
            .fold((f64::MAX, Vec2::zeros()), |best, next| if next.0 < best.0 { next } else { best });
        let size: f64 = orders.iter().map(|[along, across]| 2.0 * along.ceil() * across.ceil()).sum();
        let size = if mesh.twins.is_empty() { size } else { 0.5 * size };
        let shares =
            self.planes.iter().map(|plane| if plane.sheet.is_foil() { 2.5 } else { 1.0 }).sum::<f64>();
        check_unknowns(size, self.plan.memory / shares, || {
            let at = place(at + drawing.center, finest);
            format!(
                "the {size} unknowns of item {}, whose finest detail is at {at} and {} m wide,",
                plane.item,
                show(finest)
            )
        })?;
        let basis_of_sheet = self.polygon_basis(mesh, &orders, Role::Sheet, size)?;
        let parts =
            basis_of_sheet.space.parts.iter().map(|part| mesh.quads[part.element].bounds().moved(part.shift));
        let bounds = Bounds::of(parts.flat_map(|bounds| [bounds.low, bounds.high]));
        let footprint = Footprint::Region(vec![bounds.corners().into_iter().map(|p| 1.02 * p).collect()]);
        let edges = lengths
            .iter()
            .map(|&length| edge_error(mesh, &orders, length))
            .fold(10f64.powf(-MOST_DIGITS), f64::max);
        let margin = match self.plan.level {
            ..=1 => mesh_error::first_margin() * self.when_rough(mesh_error::when_rough()),
            2 => mesh_error::second_margin(),
            3 => mesh_error::third_margin(),
            4 => mesh_error::fourth_margin(),
            _ => mesh_error::later_margin(),
        };

        let further_margins = [
            (self.is_lossy_slot(plane), film_error::slot_margin()),
            (plane.sheet.bore.is_some(), mouth_error::drawn_margin()),
            (!imprints.is_empty(), inclusion_error::margin_of_a_sheet()),
        ];
        let errors = BlockErrors {
            margin: further_margins
                .into_iter()
                .filter(|(holds, _)| *holds)
                .map(|(_, margin)| margin)
                .fold(margin, f64::max),
            sums: mesh_error::of_sums(),
            unresolved: drawing.model_error + edges,
            model: if plane.sheet.bore.is_some() {
                self.error_at_rims(plane.sheet, width)?
            } else {
                walls.model_error()
            },
        };
        let element = |basis: Arc<dyn Basis>| {
            Element::new(
                plane,
                drawing.center,
                footprint.clone(),
                basis,
                resolution.finest(0.5 * finest),
                errors,
            )
        };
        let missed = (plane.sheet.is_foil() || !lengths.is_empty()).then(|| {
            Arc::new(EdgeEnergy {
                space: basis_of_sheet.space.clone(),
                weights: self.missed(plane, mesh, &orders, &walls),
            })
        });
        let finest_place = Some(at + drawing.center);
        let closeness = walls.closeness();
        let mut elements =
            vec![Element { missed, finest_place, closeness, ..element(basis_of_sheet.clone()) }];
        for &Plane { node, z, .. } in &faces[1..] {
            elements.push(Element { node, z, finest_place, ..element(basis_of_sheet.clone()) });
        }
        if plane.sheet.is_foil() {
            let errors = BlockErrors { unresolved: 0.0, model: 0.0, ..errors };
            let node = plane.node;
            let orders: Vec<_> =
                smooth.iter().map(|both| both.map(|order| (order - FEWER_DIPOLES).max(3.0))).collect();
            let [vector, scalar] = [Role::MagneticDipoles, Role::ElectricDipoles]
                .map(|role| self.polygon_basis(mesh, &orders, role, size));
            elements.push(Element {
                node: node - 1,
                role: Role::MagneticDipoles,
                errors,
                ..element(vector?)
            });
            elements.push(Element {
                node: node + 1,
                role: Role::ElectricDipoles,
                aperture: false,
                errors,
                ..element(scalar?)
            });
        }
        Ok((elements, basis_of_sheet))
    }
}
