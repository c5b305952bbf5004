//! One section of a stack in its place, with the faces from which its waves leave.

use std::f64::consts::LN_10;
use std::sync::OnceLock;

use super::holes::Hole;
use super::near::NearSum;
use super::sheets::{Edges, SheetSources};
use super::strata::Share;
use super::tail::Octaves;
use crate::Result;
use crate::basis::Window;
use crate::error::check_memory;
use crate::fitted::field_quadrature;
use crate::media::{Medium, Probe, ProbedLine, Step};
use crate::operator::Currents;
use crate::structure::{Item, Stack};

/// The windows hold the field to about so many digits.
const DIGITS: f64 = 3.0;
/// A window starts at this share of its width, and so leaves the smooth part of a current to the harmonics.
pub(super) const FLAT_SHARE: f64 = 0.1;
/// The wall of an inclusion is taken as straight within the window's range. So that is shortened to this share of its width, but
/// to no less than the second share of what it was.
const RANGE_IN_WIDTHS: f64 = 0.5;
const SHORTEST_SHARE: f64 = 0.4;
/// The Green's function between all nodes and probes may take so many bytes.
const MOST_BYTES: f64 = 1e9;

/// The window whose kernel ends at a range.
pub(super) fn window(range: f64) -> Window {
    let width = 2.0 * LN_10 * DIGITS / range;
    Window::beyond((FLAT_SHARE - Window::MARGIN) * width, range, DIGITS)
}

/// Where a section starts in the whole stack.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Start {
    pub item: usize,
    pub z: f64,
}

/// How the wave that leaves a face is read from the line.
#[derive(Debug, Clone, Copy)]
pub(super) enum Reading {
    /// Into a layer: from V and I there.
    Probe(Probe),
    /// Into the half-space on one side: from V alone.
    Outer(usize),
}

/// A face, as the source of the waves that run away from it into one layer or half-space.
#[derive(Debug, Clone, Copy)]
pub(super) struct Emitter {
    pub z: f64,
    /// +1 if they run along +z, else −1.
    pub direction: f64,
    pub medium: Medium,
    pub reading: Reading,
}

/// A layer of the line. A layer with vias may be several.
#[derive(Debug, Clone, Copy)]
pub(super) struct LineLayer {
    /// Among the section's items, among its slabs with vias, and among those with inclusions.
    pub item: usize,
    pub slab: Option<usize>,
    pub inclusions: Option<usize>,
    /// Those of its front face and its back face.
    pub emitters: [usize; 2],
}

impl LineLayer {
    /// What it gives to the field within itself, as a layer of this section.
    pub fn share(&self, section: usize) -> Share {
        Share { section, emitters: self.emitters.to_vec(), slab: self.slab, inclusions: self.inclusions }
    }

    pub fn is_uniform(&self) -> bool {
        self.slab.is_none() && self.inclusions.is_none()
    }
}

pub(super) struct Section {
    pub stack: Stack,
    pub start: Start,
    pub currents: Currents,
    pub probed: ProbedLine,
    pub layers: Vec<LineLayer>,
    /// The first is that into the front half-space, and the second that into the one behind.
    pub emitters: Vec<Emitter>,
    /// The front face of each item, and then the section's back face.
    pub faces: Vec<f64>,
    /// Where the near harmonics end and the tail begins.
    pub window: Window,
    /// What is built when it is first needed.
    sheets: OnceLock<Vec<SheetSources>>,
    edges: OnceLock<Edges>,
    near: OnceLock<Result<NearSum>>,
    holes: OnceLock<Result<Vec<Hole>>>,
    pub octaves: Octaves,
}

impl Section {
    pub fn new(stack: Stack, currents: Currents, start: Start) -> Result<Self> {
        let line = &currents.point.line;
        let mut media = line.steps().iter().filter_map(Step::layer).map(|(_, medium)| medium);
        let count = media.clone().count();
        let nodes = line.nodes() + 4 * count;
        check_memory(32.0 * (nodes as f64).powi(2), MOST_BYTES, || format!("the fields of {count} layers"))?;
        let probed = line.probed();
        let mut faces = vec![start.z];
        for item in &stack.items {
            faces.push(faces[faces.len() - 1] + item.thickness());
        }
        let outer = |side: usize, z: f64, medium: Medium| Emitter {
            z,
            direction: 2.0 * side as f64 - 1.0,
            medium,
            reading: Reading::Outer(side),
        };
        let behind = line.back.unwrap_or(line.front);
        let mut emitters = vec![outer(0, start.z, line.front), outer(1, faces[stack.items.len()], behind)];
        let mut layers: Vec<LineLayer> = Vec::new();
        let mut slabs = 0..;
        let mut with_inclusions = 0..;
        for (item, entry) in stack.items.iter().enumerate() {
            let Item::Layer(layer) = entry else { continue };
            let mut z = faces[item];
            for thickness in if layer.vias.is_empty() { vec![layer.thickness] } else { layer.slabs() } {
                let medium = media.next().expect("each layer is on the line");
                let [front, back] = probed.layers[layers.len()].map(Reading::Probe);
                let slab = if layer.vias.is_empty() { None } else { slabs.next() };
                let inclusions = if layer.inclusions.is_empty() { None } else { with_inclusions.next() };
                layers.push(LineLayer {
                    item,
                    slab,
                    inclusions,
                    emitters: [emitters.len(), emitters.len() + 1],
                });
                emitters.push(Emitter { z, direction: 1.0, medium, reading: front });
                z += thickness;
                emitters.push(Emitter { z, direction: -1.0, medium, reading: back });
            }
        }
        let cell = stack.lattice.area().sqrt();
        let widths = currents
            .discretization
            .inclusions
            .all
            .iter()
            .map(|inclusion| RANGE_IN_WIDTHS * inclusion.island.width / cell);
        let range =
            widths.fold(field_quadrature::range(), f64::min).max(SHORTEST_SHARE * field_quadrature::range());
        let window = Self::window_for(&stack, &currents, range);
        Ok(Self {
            stack,
            start,
            currents,
            probed,
            layers,
            emitters,
            faces,
            window,
            sheets: OnceLock::new(),
            edges: OnceLock::new(),
            near: OnceLock::new(),
            holes: OnceLock::new(),
            octaves: Octaves::default(),
        })
    }

    /// The window whose range is a share of the cell, or less if it would start among the layers' surface waves.
    pub fn window_for(stack: &Stack, currents: &Currents, share: f64) -> Window {
        let clear_of_poles = window(1.0).start / currents.discretization.singular_limit;
        window(clear_of_poles.min(share * stack.lattice.area().sqrt()))
    }

    /// Where the next section starts. Its first item is the other half of this one's last.
    pub fn end(&self) -> Start {
        Start { item: self.start.item + self.stack.items.len() - 1, z: self.emitters[1].z }
    }

    /// The z of a node that has elements: the front and the back of a foil, or twice that of a face.
    pub fn z_of(&self, element: usize) -> [f64; 2] {
        let elements = &self.currents.discretization.elements;
        let item = elements[element].item;
        let [front, back] = [self.faces[item], self.faces[item + 1]];
        let first = elements.iter().find(|other| other.item == item).map(|first| first.node);
        match &self.stack.items[item] {
            Item::Sheet(sheet) if sheet.is_foil() => [front, back],
            _ if first == Some(elements[element].node) => [front; 2],
            _ => [back; 2],
        }
    }

    pub fn sheets(&self) -> &[SheetSources] {
        self.sheets.get_or_init(|| SheetSources::all(self))
    }

    pub fn edges(&self) -> &Edges {
        self.edges.get_or_init(|| Edges::new(self))
    }

    pub fn near(&self) -> Result<&NearSum> {
        self.near.get_or_init(|| NearSum::new(self, &self.window)).as_ref().map_err(Clone::clone)
    }

    pub fn holes(&self) -> Result<&[Hole]> {
        self.holes.get_or_init(|| Hole::all(self)).as_deref().map_err(Clone::clone)
    }
}
