//! The unknowns of a stack, as a value that can be kept while its materials and frequencies change.

use std::any::Any;
use std::collections::BTreeSet;
use std::ops::Range;

use super::{Attachments, GuideLength, InclusionBlocks, ViaBlocks};
use crate::Error;
use crate::basis::polygon::PolygonBasis;
use crate::basis::{Block, Element, Window};
use crate::geometry::segment::place;

/// The blocks of unknowns are its elements, then the two of its vias if it has any, and then its inclusions.
pub(crate) struct Discretization {
    /// By node, from the front.
    pub elements: Vec<Element>,
    pub vias: ViaBlocks,
    pub inclusions: InclusionBlocks,
    /// For each sheet of patches that vias join.
    pub attachments: Vec<Attachments>,
    /// What lies behind the elements that are mouths.
    pub guides: Vec<GuideLength>,
    /// Where the near harmonics end and the tail begins.
    pub window: Window,
    /// Beyond every singularity of the layers in |k|.
    pub singular_limit: f64,
}

impl Discretization {
    pub fn block(&self, index: usize) -> &dyn Block {
        match self.elements.get(index) {
            Some(element) => element,
            None if index < self.first_inclusion() => &self.vias.blocks[index - self.elements.len()],
            None => &self.inclusions.all[index - self.first_inclusion()],
        }
    }

    /// The block of its first inclusion.
    pub fn first_inclusion(&self) -> usize {
        self.elements.len() + self.vias.blocks.len()
    }

    /// The places of the functions that lie on no one node: those of vias and inclusions.
    pub fn functions_in_channels(&self) -> Range<usize> {
        self.size() - self.vias.size() - self.inclusions.size()..self.size()
    }

    pub fn blocks(&self) -> impl Iterator<Item = &dyn Block> {
        (0..self.first_inclusion() + self.inclusions.all.len()).map(|index| self.block(index))
    }

    /// The nodes at which those impose a voltage: the holes of coaxial probes, and the apertures that screen inclusions.
    pub fn voltage_nodes(&self) -> BTreeSet<usize> {
        let screens = self.inclusions.groups.iter().flat_map(|group| group.screens).flatten();
        screens
            .filter(|screen| screen.is_aperture)
            .map(|screen| screen.node)
            .chain(self.vias.coaxial_nodes.iter().copied())
            .collect()
    }

    /// The number of functions in each block.
    pub fn sizes(&self) -> Vec<usize> {
        self.blocks().map(|block| block.grades().len()).collect()
    }

    /// The number of all functions.
    pub fn size(&self) -> usize {
        self.blocks().map(|block| block.grades().len()).sum()
    }

    /// Adds to a refusal for want of memory where most of the unknowns come from.
    pub fn explain(&self, error: Error, cell: f64) -> Error {
        let largest = self.elements.iter().max_by_key(|element| element.size());
        match (error, largest.and_then(|element| Some((element, element.finest_place?)))) {
            (Error::TooLarge(text), Some((element, at))) => Error::TooLarge(format!(
                "{text} (item {} has {} unknowns, and its finest detail is at {})",
                element.item,
                element.size(),
                place(at, cell)
            )),
            (other, _) => other,
        }
    }

    /// Whether every element of every mesh is a rectangle.
    pub fn is_all_rectangles(&self) -> bool {
        let meshes = self
            .elements
            .iter()
            .filter_map(|element| (&*element.basis as &dyn Any).downcast_ref::<PolygonBasis>());
        meshes.flat_map(|basis| &basis.space.mesh.quads).all(|quad| quad.frame().is_some())
    }

    /// Whether any block meets more than the specular harmonic.
    pub fn has_shapes(&self) -> bool {
        self.elements.iter().any(|element| element.footprint.is_some())
            || !self.functions_in_channels().is_empty()
    }

    /// The first element of a node.
    pub fn element_at(&self, node: usize) -> usize {
        self.elements.partition_point(|element| element.node < node)
    }

    /// All elements of a node.
    pub fn elements_at(&self, node: usize) -> Range<usize> {
        self.element_at(node)..self.element_at(node + 1)
    }

    /// M(a, b)/M(b, a) between two blocks.
    pub fn mirror_sign(&self, blocks: [usize; 2]) -> f64 {
        let [a, b] = blocks.map(|block| self.block(block).imposes_voltage());
        if a == b { 1.0 } else { -1.0 }
    }

    /// The attachment charges on an element, if it has any.
    pub fn attachments_on(&self, element: usize) -> Option<&Element> {
        self.attachments.iter().find(|sheet| sheet.element == element).map(|sheet| &sheet.charges)
    }
}
