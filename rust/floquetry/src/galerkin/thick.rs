//! Apertures that open into guides: M gains Σ Y c cᵀ over the guide's modes, where c holds the overlaps.
//!
//! With γ² = k_c² − k², Y is γ/(j k₀ μ) for TE and j k₀ ε/γ for TM. Through metal of thickness t, a face sees
//! Y coth γt, and the two faces share −Y csch γt. Modes near cut-off are summed at each frequency. The others are
//! smooth in k², so they are summed once at a few values of it, and interpolated.

use std::f64::consts::PI;
use std::ops::Range;

use faer::{Mat, MatMut};

use super::{Element, Local, Plan, Point, Setting, System};
use crate::basis::guide::{self, Edge, FarModes, FarSums, Mouth};
use crate::basis::{Resolution, ShapeBasis};
use crate::guides::{Guide, Kind, Mode, Section};
use crate::math::linalg::product;
use crate::math::{self, C64, J, ONE, ZERO};
use crate::media::{Line, Material, Medium};
use crate::structure::bore::Bore;
use crate::structure::{Plane, Stack};
use crate::{Monitor, Result};

/// Guides that touch are marked by shapes which leave this share of their width between them.
pub(crate) const HAIRLINE: f64 = 1e-5;

/// One guide of a sheet.
struct Channel {
    guide: Guide,
    filling: Material,
    mouth: Box<dyn Mouth>,
}

impl Channel {
    /// Both faces get the same functions, so that thin metal can hold their fields equal.
    fn new(setting: &Setting<'_>, plane: &Plane<'_>, index: usize) -> Result<Self> {
        let (shape, bore) = (&plane.sheet.shapes[index], plane.sheet.bore.as_ref());
        let (guide, opening, filling) = match bore {
            Some(Bore::Endless { guide, opening, filling }) => (*guide, opening, filling.clone()),
            _ => (Guide::new(shape)?, shape, Material::default()),
        };
        let mut resolution = setting.resolution(shape, plane);
        for face in setting.planes.iter().filter(|face| face.item == plane.item) {
            let other = setting.resolution(shape, face);
            resolution.wavenumber = resolution.wavenumber.max(other.wavenumber);
            resolution.depth = resolution.depth.min(other.depth);
            resolution.film = resolution.film.min(other.film);
            resolution.pattern = resolution.pattern.min(other.pattern);
        }
        for line in setting.lines {
            resolution.wavenumber =
                resolution.wavenumber.max(line.k0 * filling.at(line.frequency)?.index().re);
        }

        let (section, width) = (Guide::new(opening)?.section, opening.width());
        let lips = guide::lips(guide.section, section).unwrap_or_default();
        let lip = lips.into_iter().filter(|lip| *lip > 0.0).fold(f64::INFINITY, f64::min);
        let thickness = bore.and_then(Bore::thickness).unwrap_or(f64::INFINITY);
        resolution.film = resolution.film.min(lip);
        // A round guide's wall is thin only at points. A rectangle's is resolved with its corners.
        let wall = match section {
            Section::Round(_) => f64::INFINITY,
            Section::Rectangular(_) => std::mem::replace(&mut resolution.gap, f64::INFINITY),
        };
        // A wedge's functions converge steadily on metal of any thickness. A knife edge's would stall at an error of
        // about thickness/width, unseen between levels, so they serve only where that is far below the tolerance.
        let least = 10f64.powf(0.6 * setting.plan.level as f64 - setting.plan.digits - 0.7);
        let is_thin = thickness < least * width || wall < least.max(2.0 * HAIRLINE) * width;
        let edge = if is_thin || lip.is_finite() { Edge::Knife } else { Edge::Wedge };
        Ok(Self { guide, filling, mouth: guide::mouth(&guide, opening, edge, &resolution)? })
    }
}

/// The basis on one face of shape `index`.
pub(super) fn basis(
    setting: &Setting<'_>,
    plane: &Plane<'_>,
    index: usize,
    _resolution: &Resolution,
) -> Result<ShapeBasis> {
    Ok(ShapeBasis::Compact(Channel::new(setting, plane, index)?.mouth.into_basis()))
}

/// For a stack that ends in an endless guide, the overlaps of the last unknowns of its `system` with these modes: one
/// column per mode. `frequencies` and `plan` are those that the system was built for.
pub(crate) fn overlaps(
    system: &System,
    stack: &Stack,
    frequencies: &[f64],
    plan: Plan,
    modes: &[Mode],
) -> Result<Mat<C64>> {
    let mut falling = frequencies.to_vec();
    falling.sort_by(|a, b| b.total_cmp(a));
    falling.dedup();
    let lines = falling.into_iter().map(|frequency| stack.line(frequency)).collect::<Result<Vec<_>>>()?;
    let (window, monitor) = (&system.window, &Monitor::default());
    let setting = Setting {
        stack,
        planes: stack.planes(),
        lines: &lines,
        plan,
        window,
        singular_limit: window.start,
        monitor,
    };
    let mouth = Channel::new(&setting, &setting.planes[setting.planes.len() - 1], 0)?.mouth;
    let columns: Vec<Vec<f64>> = modes.iter().map(|mode| mouth.overlaps(mode)).collect();
    Ok(Mat::from_fn(columns.first().map_or(0, Vec::len), modes.len(), |i, n| columns[n][i].into()))
}

pub(super) fn terms(setting: &Setting<'_>, elements: &[Element]) -> Result<Vec<Box<dyn Local>>> {
    let mut terms: Vec<Box<dyn Local>> = Vec::new();
    for faces in setting.planes.chunk_by(|a, b| a.item == b.item) {
        let Some(bore) = &faces[0].sheet.bore else { continue };
        for index in 0..faces[0].sheet.shapes.len() {
            let on =
                |face: &Plane<'_>| elements.iter().filter(|element| element.node == face.node).nth(index);
            let unknowns = faces.iter().filter_map(on).map(|element| element.unknowns.clone()).collect();
            let channel = Channel::new(setting, &faces[0], index)?;
            terms.push(Box::new(Admittance::new(setting, channel, bore.thickness(), unknowns)?));
        }
    }
    Ok(terms)
}

/// A mode's γ, which decays or travels away. At cut-off it stays just clear of zero, so that 1/γ² is moderate.
fn propagation(cutoff: f64, k0: f64, medium: Medium) -> C64 {
    let squared = cutoff * cutoff - medium.eps * medium.mu * (k0 * k0);
    let least = 1e-10 * cutoff * cutoff;
    let gamma = math::sqrt(if squared.l1_norm() < least { least.into() } else { squared });
    if gamma.re + gamma.im < 0.0 { -gamma } else { gamma }
}

/// A mode's wave admittance times η₀.
pub(crate) fn admittance(mode: &Mode, k0: f64, medium: Medium) -> C64 {
    let gamma = propagation(mode.cutoff_wavenumber(), k0, medium);
    if mode.kind() == Kind::Te { gamma / (J * k0 * medium.mu) } else { J * k0 * medium.eps / gamma }
}

/// coth x and −csch x. A guide exactly half a wave long has poles in both, and is stepped aside.
fn through(x: C64) -> [C64; 2] {
    if x.re > 20.0 {
        return [ONE, -2.0 * (-x).exp()];
    }
    let sinh = Some(x.sinh()).filter(|sinh| sinh.l1_norm() > 1e-8 * x.l1_norm()).unwrap_or(1e-8 * x);
    [x.cosh() / sinh, -sinh.inv()]
}

/// One guide's term of the matrix.
struct Admittance {
    filling: Material,
    thickness: Option<f64>,
    /// The unknowns of each face.
    faces: Vec<Range<usize>>,
    /// The modes near cut-off, each with its overlaps that are not zero.
    near: Vec<(Mode, Vec<(usize, f64)>)>,
    /// The values of k² at which the far modes were summed.
    nodes: Vec<f64>,
    /// Column (kind · nodes + node) · faces + (0 for a face's own term, 1 for the shared one).
    far: FarSums,
}

impl Admittance {
    fn new(
        setting: &Setting<'_>,
        channel: Channel,
        thickness: Option<f64>,
        faces: Vec<Range<usize>>,
    ) -> Result<Self> {
        let Channel { guide, filling, mouth } = channel;
        let squared = |line: &Line| filling.at(line.frequency).map(|m| m.eps * m.mu * line.k0.powi(2));
        let squares = setting.lines.iter().map(squared).collect::<Result<Vec<C64>>>()?;
        let (highest, digits) = (squares.iter().map(|k2| k2.norm()).fold(0.0, f64::max), setting.plan.digits);
        let nodes: Vec<f64> = if squares.iter().all(|k2| *k2 == C64::from(highest)) {
            vec![highest]
        } else {
            // With k_c² > 9 |k²|, each node gains 1.5 digits on the real axis, and 0.7 off it.
            let count = (digits / if squares.iter().all(|k2| k2.im == 0.0) { 1.5 } else { 0.7 }).ceil();
            (0..count as u32)
                .map(|i| highest * (0.5 * PI * (f64::from(i) + 0.5) / count).sin().powi(2))
                .collect()
        };
        // The lowest mode is always near, so that a deep guide's decay is exact.
        let limit = (3.0 * highest.sqrt()).max(5.0 / guide.breadth());
        let sparse = |mode: Mode| {
            let overlaps = mouth.overlaps(&mode);
            let noise = 1e-15 * overlaps.iter().fold(0.0, |largest: f64, c| largest.max(c.abs()));
            (mode, overlaps.into_iter().enumerate().filter(|(_, c)| c.abs() > noise).collect())
        };
        let near = guide.modes_below(limit)?.into_iter().map(sparse).collect();

        let count = nodes.len() * faces.len();
        let kernels = |cutoff: f64, out: &mut [f64]| {
            for (node, k2) in nodes.iter().enumerate() {
                let gamma = (cutoff * cutoff - k2).sqrt();
                let factors = match thickness.map(|t| gamma * t).filter(|x| *x < 40.0) {
                    Some(x) => [x.tanh().recip(), -x.sinh().recip()],
                    None => [1.0, 0.0],
                };
                for (column, factor) in (node * faces.len()..).zip(&factors[..faces.len()]) {
                    (out[column], out[count + column]) = (factor * gamma, factor / gamma);
                }
            }
        };
        let far = mouth.far_sums(&FarModes {
            limit,
            digits,
            count,
            kernels: &kernels,
            monitor: setting.monitor,
        })?;
        Ok(Self { filling, thickness, faces, near, nodes, far })
    }

    /// Adds an entry's own and shared terms on all faces.
    fn place(&self, (i, j): (usize, usize), terms: [C64; 2], matrix: &mut MatMut<'_, C64>) {
        for (to, rows) in self.faces.iter().enumerate() {
            for (from, columns) in self.faces.iter().enumerate() {
                matrix[(rows.start + i, columns.start + j)] += terms[usize::from(to != from)];
            }
        }
    }
}

impl Local for Admittance {
    fn add(&self, point: &Point, mut matrix: MatMut<'_, C64>) -> Result<()> {
        let (k0, medium) = (point.line.k0, self.filling.at(point.line.frequency)?);
        for (mode, overlaps) in &self.near {
            let gamma = propagation(mode.cutoff_wavenumber(), k0, medium);
            let y = admittance(mode, k0, medium);
            let terms = self.thickness.map_or([ONE, ZERO], |t| through(gamma * t)).map(|factor| factor * y);
            for (&(j, b), &(i, a)) in overlaps.iter().flat_map(|b| overlaps.iter().map(move |a| (b, a))) {
                self.place((i, j), terms.map(|term| term * (a * b)), &mut matrix);
            }
        }

        let (k2, faces) = (medium.eps * medium.mu * (k0 * k0), self.faces.len());
        let mut weights = Mat::zeros(self.far.values.ncols(), 4);
        for (kind, scale) in [(J * k0 * medium.mu).inv(), J * k0 * medium.eps].into_iter().enumerate() {
            for (index, node) in self.nodes.iter().enumerate() {
                let others = self.nodes.iter().filter(|other| *other != node);
                let weight = others.fold(scale, |lagrange, other| lagrange * (k2 - other) / (node - other));
                for term in 0..faces {
                    let row = (kind * self.nodes.len() + index) * faces + term;
                    (weights[(row, 2 * term)], weights[(row, 2 * term + 1)]) = (weight.re, weight.im);
                }
            }
        }
        let sums = product(self.far.values.as_ref(), weights.as_ref());
        for (row, &entry) in self.far.entries.iter().enumerate() {
            self.place(entry, [0, 2].map(|re| C64::new(sums[(row, re)], sums[(row, re + 1)])), &mut matrix);
        }
        Ok(())
    }
}
