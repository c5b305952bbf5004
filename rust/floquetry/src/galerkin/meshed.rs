//! Sheets that need a mesh. All shapes of such a sheet form one element.

use std::any::Any;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

use faer::MatMut;

use super::{Element, Local, Point, Setting};
use crate::Result;
use crate::basis::ShapeBasis;
use crate::basis::mesh::{MeshBasis, MeshLoss, Neighbour, Sizing, State, Surroundings, simplify, walls_near};
use crate::geometry::artwork::Artwork;
use crate::geometry::{Footprint, Outline, Shape};
use crate::math::{C64, Vec2, ZERO};
use crate::media::{Line, TE, TM};
use crate::structure::Plane;
use crate::structure::load::Gate;
use crate::structure::metal::Metal;

/// The largest triangles of level 0 are a wavelength over this.
const STEPS_PER_WAVELENGTH: f64 = 8.0;

fn corners(gate: &Gate) -> [(Vec2, f64); 4] {
    let (u, v) = (gate.along * 0.5 * gate.width, gate.across() * 0.5 * gate.span);
    [u + v, v - u, -u - v, u - v].map(|corner| (gate.center + corner, gate.width))
}

/// The walls of the sheets that are close enough to show their pattern.
fn neighbours(
    setting: &Setting<'_>,
    plane: &Plane<'_>,
    own: &Artwork,
    sizing: &Sizing,
    decay: f64,
) -> Vec<Neighbour> {
    let close =
        |other: &&Plane<'_>| other.node.abs_diff(plane.node) <= 2 && (other.z - plane.z).abs() * decay < 4.0;
    let neighbour = |other: &Plane<'_>| {
        let regions = other.sheet.shapes.iter().map(|shape| shape.region(&own.lattice)).enumerate();
        let plain = || {
            Artwork::from_contours(
                regions.flat_map(|(i, r)| r.into_iter().map(move |c| (i, c))),
                &own.lattice,
            )
        };
        let artwork = simplify(&other.sheet.artwork(&own.lattice).unwrap_or_else(|_| plain()), sizing);
        Neighbour { walls: walls_near(&artwork, own.bounds(), 2.0 / decay), depth: (other.z - plane.z).abs() }
    };
    setting.planes.iter().filter(|other| other.node != plane.node).filter(close).map(neighbour).collect()
}

/// The elements of a plane, unless all its shapes have exact bases.
pub(super) fn elements<'a>(setting: &Setting<'a>, plane: &Plane<'_>) -> Result<Option<Vec<Element>>> {
    let (sheet, lattice) = (plane.sheet, &setting.stack.lattice);
    if !sheet.needs_mesh() {
        return Ok(None);
    }
    let (artwork, gates) = (sheet.artwork(lattice)?, sheet.gates(lattice)?);
    let (bounds, cell) = (artwork.bounds(), artwork.cell());
    let width = sheet.shapes.iter().map(Shape::width).fold(f64::MAX, f64::min);
    let stand_in = Shape::new(Outline::Circle { radius: 0.5 * width });
    let resolution = setting.resolution(&stand_in, plane);

    // A film rounds off the peak on its edges over 2 |Z|/ωμ₀, so its current changes form with frequency.
    let film = |line: &'a Line| {
        let impedance = sheet.metal.as_ref().map_or(Ok(ZERO), |metal| metal.impedance(line.frequency))?;
        Ok((line, impedance.norm()))
    };
    let films = setting.lines.iter().map(film).collect::<Result<Vec<(&Line, f64)>>>()?;
    let rounding = |(line, resistance): (&Line, f64)| 2.0 * resistance / line.k0;
    let contrast = |film| ((rounding(film) / width + 0.01) / (rounding(films[0]) / width + 0.01)).ln().abs();
    let other =
        films.iter().copied().max_by(|&a, &b| contrast(a).total_cmp(&contrast(b))).unwrap_or(films[0]);
    // Past a few η₀ it changes no further.
    let state = |(line, resistance): (_, f64)| State {
        line,
        resistance: if sheet.apertures { 0.0 } else { resistance.min(2.0) },
    };

    let wavenumber = resolution.wavenumber.max(0.3 * setting.plan.port_limit);
    let largest = sheet.shapes.iter().map(Shape::size).fold(0.0, f64::max);
    let size = if artwork.edges.iter().any(|edge| edge.seam.is_some()) { cell } else { 0.8 * largest };
    let step = (TAU / wavenumber / STEPS_PER_WAVELENGTH).min(size / 3.5);
    // In a film, the field along an aperture's edge jumps there, which takes a very thin first layer.
    let jump = if sheet.apertures { width * (0.02 + 0.002 * width / rounding(other)) } else { f64::INFINITY };
    let sizing = Sizing {
        level: setting.plan.level,
        first_step: step.min((4.0 * resolution.depth).max(0.7 * step)),
        depth: resolution.depth.min(2.0 * resolution.film).min(jump),
        rounding: (rounding(films[0]) * rounding(other)).sqrt(),
        stops: gates.iter().flat_map(corners).collect(),
    };

    let decay = (4.0 / cell).max(0.8 * setting.singular_limit).max(0.2 * setting.plan.port_limit);
    let (mut length, mut area) = (0.0, 0.0);
    for [a, b] in artwork.edges.iter().map(|edge| edge.ends) {
        (length, area) = (length + 0.5 * (b - a).norm(), area + 0.5 * a.perp(&b));
    }
    let reach = 3.0 * wavenumber * (1.0 + films[0].1.min(2.0));
    let around = Surroundings {
        level: setting.plan.level,
        lattice,
        origin: bounds.center(),
        states: [films[0]].into_iter().chain((contrast(other) > 0.5).then_some(other)).map(state).collect(),
        node: plane.node,
        polarisations: if sheet.imposes_voltage() { [TE, TM] } else { [TM, TE] },
        decay,
        resonances: reach * (length / PI + reach * area / (4.0 * PI)),
        neighbours: neighbours(setting, plane, &artwork, &sizing, decay),
        gates: &gates,
        monitor: setting.monitor,
    };
    let basis =
        MeshBasis::new(&artwork, &sizing, &around).map_err(|e| e.within(&format!("item {}", plane.item)))?;
    let (footprint, finest) = (Footprint::Region(vec![basis.bounds().corners()]), basis.finest());
    let element = Element::new(plane, &stand_in, ShapeBasis::Compact(Box::new(basis)), &resolution);
    Ok(Some(vec![Element { center: around.origin, footprint, finest, ..element }]))
}

/// The impedance of a meshed sheet's metal.
struct Impedance {
    metal: Metal,
    unknowns: Range<usize>,
    loss: MeshLoss,
}

impl Local for Impedance {
    fn add(&self, point: &Point, matrix: MatMut<'_, C64>) -> Result<()> {
        let block = matrix.get_mut(self.unknowns.clone(), self.unknowns.clone());
        self.loss.add(self.metal.impedance(point.line.frequency)?, point.line.k0, point.kt, block);
        Ok(())
    }
}

pub(super) fn terms(setting: &Setting<'_>, elements: &[Element]) -> Result<Vec<Box<dyn Local>>> {
    let term = |element: &Element| -> Option<Box<dyn Local>> {
        let metal = setting.planes.iter().find(|plane| plane.node == element.node)?.sheet.metal.clone()?;
        let ShapeBasis::Compact(basis) = &element.basis else { return None };
        let loss = MeshLoss::new((&**basis as &dyn Any).downcast_ref()?, element.aperture);
        Some(Box::new(Impedance { metal, unknowns: element.unknowns.clone(), loss }))
    };
    Ok(elements.iter().filter_map(term).collect())
}
