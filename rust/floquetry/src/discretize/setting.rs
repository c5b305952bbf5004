//! What a system is built from, and how it becomes a discretisation.

use std::sync::Arc;

use super::choice::{SheetBasis, choose_bases};
use super::mesh::Drawing;
use super::orders::FacingMesh;
use super::vias::MeshedSheet;
use super::{Cache, Chooser, Discretization, Plan};
use crate::basis::{Basis, Element, UniformBasis, Window};
use crate::error::{Budget, require};
use crate::fitted::ranges;
use crate::media::Line;
use crate::structure::{Plane, Stack};
use crate::{Monitor, Result};

/// Below this range the near harmonics would cost more than the pairs.
const SHORTEST: f64 = 0.06;

/// Nor does it span more radians than this for each digit, since Gaussians cancel as exp(k²σ²) where they follow a wave.
const MOST_PHASE: f64 = 3.0;

pub(crate) struct Setting<'a> {
    pub stack: &'a Stack,
    pub planes: Vec<Plane<'a>>,
    /// Of each plane.
    bases: Vec<SheetBasis>,
    /// The stack at frequencies that span the sweep, the highest first.
    pub lines: Vec<Line>,
    pub plan: Plan,
    pub budget: Budget,
    pub chooser: Chooser<'a>,
    pub cache: &'a Cache,
    pub monitor: &'a Monitor,
}

impl<'a> Setting<'a> {
    /// `frequencies` come from [`training_frequencies`](super::training_frequencies).
    pub fn new(
        stack: &'a Stack,
        frequencies: &[f64],
        plan: Plan,
        cache: &'a Cache,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        stack.require_one_lattice("fields and guided waves")?;
        stack.require_no_axes()?;
        require!(
            stack.spacers(frequencies)?.is_empty(),
            "a layer has a negative permittivity along some axes, which this computation cannot solve together with a pattern; \
             use scatter, gsm, scan or field"
        );
        let lines = frequencies.iter().map(|&frequency| stack.line(frequency)).collect::<Result<_>>()?;
        let planes = stack.planes();
        Ok(Self {
            stack,
            bases: choose_bases(stack, &planes),
            planes,
            lines,
            plan,
            budget: Budget::new(plan.memory),
            chooser: Chooser::Free,
            cache,
            monitor,
        })
    }

    /// A |k| beyond every singularity that is felt within a range.
    pub fn singular_limit(&self, range: f64) -> f64 {
        self.lines.iter().map(|line| line.singular_limit(range)).fold(0.0, f64::max)
    }

    pub fn basis_of(&self, plane: &Plane<'_>) -> SheetBasis {
        self.bases[self.planes.partition_point(|other| other.node < plane.node)]
    }

    pub(super) fn is_meshed(&self, plane: &Plane<'_>) -> bool {
        self.basis_of(plane) == SheetBasis::Mesh
    }

    /// The distance from the nearer face of one plane's sheet to another plane.
    pub(super) fn depth_between(&self, plane: &Plane<'_>, other: &Plane<'_>) -> f64 {
        self.planes
            .iter()
            .filter(|face| face.item == plane.item)
            .map(|face| (other.z - face.z).abs())
            .fold(f64::MAX, f64::min)
    }

    /// The planes that have one kind of basis, from the front.
    pub(super) fn planes_with(&self, basis: SheetBasis) -> impl Iterator<Item = &Plane<'a>> + Clone {
        self.planes.iter().zip(&self.bases).filter(move |(_, other)| **other == basis).map(|(plane, _)| plane)
    }

    /// The window, its digits before any are added for a decaying wave, and the |k| beyond which it must lie.
    fn window(&self, drawings: &[Drawing]) -> (Window, f64, f64) {
        let weight = |drawing: &Drawing| {
            drawing
                .mesh
                .quads
                .iter()
                .map(|quad| if quad.frame().is_some() { 1.0 } else { ranges::curved_element() })
                .sum()
        };
        let of_vias = self.stack.via_layers().map(|(_, layer)| ranges::via() * layer.vias.len() as f64);
        let busiest = drawings.iter().map(weight).chain(of_vias).fold(ranges::few_elements(), f64::max);
        let shortening =
            (ranges::few_elements() / busiest).powf(ranges::shortening()).max(SHORTEST / ranges::in_cells());
        let mut range = ranges::in_cells() * self.stack.lattice.area().sqrt() * shortening;
        let mut digits = self.plan.digits;
        if !drawings.is_empty() || self.stack.has_vias() {
            digits = self.polygon_digits();
            range = range.min(MOST_PHASE * digits / self.singular_limit(range));
        }
        let singular_limit = self.singular_limit(range);
        (Window::beyond(singular_limit, range, self.plan.with_decay(digits, range)), digits, singular_limit)
    }

    pub fn discretize(&self) -> Result<Discretization> {
        let columns = if self.stack.has_vias() { self.stack.columns()? } else { Vec::new() };
        let drawings =
            self.chooser.choose_or_move(|| self.drawings(&columns), |held| self.moved_drawings(held))?;
        let (window, digits, singular_limit) = self.chooser.choose(self.window(&drawings))?;

        let mut elements = Vec::new();
        for plane in self.stack.averaged_planes() {
            let basis: Arc<dyn Basis> = Arc::new(UniformBasis { area: self.stack.lattice.area() });
            elements.push(Element::averaged(&plane, basis));
        }
        let meshed = self.planes_with(SheetBasis::Mesh).zip(&drawings);
        let mut meshes = Vec::new();
        let mut guides = Vec::new();
        // Both faces of thick metal get the same functions, so that a shallow hole can hold their fields equal.
        for sheet in Vec::from_iter(meshed.clone()).chunk_by(|a, b| a.0.item == b.0.item) {
            let faces: Vec<Plane<'_>> = sheet.iter().map(|(face, _)| **face).collect();
            let drawing = sheet[0].1;
            let others = meshed.clone().filter(|(other, _)| other.item != faces[0].item);
            let others: Vec<_> = others
                .map(|(other, drawing)| FacingMesh::new(drawing, self.depth_between(&faces[0], other)))
                .collect();
            let (of_sheet, basis) = self.polygons(&faces, drawing, &others, &columns, &window)?;
            if faces[0].sheet.bore.is_some() {
                guides.extend(self.drawn_guides(
                    &faces,
                    &Vec::from_iter(elements.len()..elements.len() + faces.len()),
                    drawing,
                    &basis,
                )?);
            }
            elements.extend(of_sheet);
            meshes.extend(faces.iter().map(|face| MeshedSheet { node: face.node, basis: basis.clone() }));
        }

        let first_exact = elements.len();
        for plane in self.planes_with(SheetBasis::Round) {
            for shape in &plane.sheet.shapes {
                elements.push(self.round(plane, shape, &window)?);
                self.check_dense(&elements[first_exact..])?;
            }
        }
        let mouths: Vec<Plane<'_>> = self.planes_with(SheetBasis::Mouths).copied().collect();
        for faces in mouths.chunk_by(|a, b| a.item == b.item) {
            for shape in 0..faces[0].sheet.shapes.len() {
                guides.extend(self.guides(faces, shape, &columns, &window, &mut elements)?);
                self.check_dense(&elements[first_exact..])?;
            }
        }

        let mut numbered: Vec<(usize, Element)> = elements.into_iter().enumerate().collect();
        numbered.sort_by_key(|(_, element)| element.node);
        let mut places = vec![0; numbered.len()];
        numbered.iter().enumerate().for_each(|(place, (before, _))| places[*before] = place);
        guides
            .iter_mut()
            .flat_map(|guide| &mut guide.elements)
            .for_each(|element| *element = places[*element]);
        let elements: Vec<Element> = numbered.into_iter().map(|(_, element)| element).collect();

        let (vias, attachments) = self.vias(columns, &elements, &meshes, digits)?;
        let inclusions = self.inclusions(&vias, &window)?;
        Ok(Discretization { elements, vias, inclusions, attachments, guides, window, singular_limit })
    }
}
