//! One cell of a periodic structure, listed from the front along +z.

use super::bore::Bore;
use super::load::{Load, Part};
use super::{AveragedSheet, Sheet};
use crate::Result;
use crate::error::{self, require};
use crate::lattice::Lattice;
use crate::math::{C64, ETA0, wavenumber};
use crate::media::{Dispersive, Line, Material, Step};

/// A stack holds no more items than this.
const MAX_ITEMS: usize = 10_000;

/// A uniform slab.
#[derive(Debug, Clone, PartialEq)]
pub struct Layer {
    pub(crate) thickness: f64,
    pub(crate) material: Material,
}

impl Layer {
    /// A slab of this thickness in metres.
    pub fn new(thickness: f64, material: Material) -> Result<Self> {
        Ok(Self { thickness: error::length("thickness", thickness)?, material })
    }
}

/// One entry of a [`Stack`]. Layers and sheets convert into it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Item {
    /// A uniform slab.
    Layer(Layer),
    /// A patterned sheet.
    Sheet(Sheet),
    /// A fine grid in closed form.
    Averaged(AveragedSheet),
    /// A uniform sheet of this impedance, in ohms per square.
    ImpedanceSheet(Dispersive),
    /// Solid metal, which ends the stack.
    Ground,
}

impl Item {
    pub(crate) fn thickness(&self) -> f64 {
        match self {
            Self::Layer(layer) => layer.thickness,
            Self::Sheet(sheet) => sheet.bore.as_ref().and_then(|bore| bore.thickness()).unwrap_or(0.0),
            _ => 0.0,
        }
    }
}

impl From<Layer> for Item {
    fn from(layer: Layer) -> Self {
        Self::Layer(layer)
    }
}

impl From<Sheet> for Item {
    fn from(sheet: Sheet) -> Self {
        Self::Sheet(sheet)
    }
}

/// Sheets and layers on a lattice, between two half-spaces.
#[derive(Debug, Clone, PartialEq)]
pub struct Stack {
    pub(crate) lattice: Lattice,
    pub(crate) items: Vec<Item>,
    pub(crate) front: Material,
    pub(crate) back: Material,
}

/// A patterned face: a node of the stack's [`Line`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plane<'a> {
    pub sheet: &'a Sheet,
    /// The sheet's place among the stack's items.
    pub item: usize,
    pub node: usize,
    /// The distance from the front face.
    pub z: f64,
}

impl Stack {
    /// A stack in vacuum. It refuses shapes that overlap, and sheets with no layer between them.
    pub fn new(lattice: Lattice, items: impl IntoIterator<Item = Item>) -> Result<Self> {
        let items: Vec<Item> = items.into_iter().collect();
        require!(items.len() <= MAX_ITEMS, "the stack has {} items; the limit is {MAX_ITEMS}", items.len());
        for (index, pair) in items.windows(2).enumerate() {
            require!(
                pair[0] != Item::Ground,
                "item {index} is a ground plane, but more follows; end the list with it"
            );
            require!(
                pair.iter().any(|item| matches!(item, Item::Layer(_))),
                "items {index} and {} are sheets with nothing between them; put a layer between them, or their \
                 shapes on one sheet",
                index + 1
            );
        }
        for (index, item) in items.iter().enumerate() {
            let checked = match item {
                Item::Sheet(sheet) => sheet
                    .check(&lattice)
                    .and_then(|()| sheet.check_bore())
                    .and_then(|()| sheet.load_footprints(&lattice).map(drop)),
                Item::ImpedanceSheet(z) if z.constant().is_some() => {
                    z.impedance_at("impedance", 0.0).map(drop)
                }
                Item::Averaged(sheet) => sheet.period(&lattice).map(drop),
                _ => Ok(()),
            };
            checked.map_err(|error| error.within(&format!("item {index}")))?;
        }
        Ok(Self { lattice, items, front: Material::default(), back: Material::default() })
    }

    /// The stack between other half-spaces. The front must be lossless; a ground plane hides the back.
    pub fn between(self, front: Material, back: Material) -> Result<Self> {
        let stack = Self { front, back, ..self };
        if stack.front.laws().iter().all(|law| law.constant().is_some()) {
            stack.front_index(0.0)?;
        }
        Ok(stack)
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// Whether a ground plane ends the stack, which then has front ports only.
    pub fn is_grounded(&self) -> bool {
        self.items.last() == Some(&Item::Ground)
    }

    pub(crate) fn front_index(&self, frequency: f64) -> Result<f64> {
        let front = self.front.at(frequency)?;
        require!(
            front.is_lossless(),
            "the front half-space has eps_r {} and mu_r {}; an angle of incidence needs it lossless, so put the \
             loss in a layer",
            front.eps,
            front.mu
        );
        Ok(front.index().re)
    }

    /// The wavenumbers in front and behind; zero for a ground plane or an array's guides.
    pub(crate) fn half_spaces(&self, frequency: f64) -> Result<[f64; 2]> {
        let is_guide =
            |item: &Item| matches!(item, Item::Sheet(Sheet { bore: Some(Bore::Endless { .. }), .. }));
        let back = if self.is_grounded() || self.items.last().is_some_and(is_guide) {
            0.0
        } else {
            self.back.at(frequency)?.index().re
        };
        Ok([self.front_index(frequency)?, back].map(|index| index * wavenumber(frequency)))
    }

    /// The ports of one harmonic: TE and TM on each open side.
    pub(crate) fn ports(&self) -> usize {
        if self.is_grounded() { 2 } else { 4 }
    }

    /// Every value that the user gave as a function of frequency, which may be as rough as it likes.
    pub(crate) fn laws(&self) -> Vec<&Dispersive> {
        let own = self.items.iter().flat_map(|item| match item {
            Item::Layer(layer) => layer.material.laws(),
            Item::ImpedanceSheet(impedance) => vec![impedance],
            Item::Sheet(sheet) => sheet.laws(),
            Item::Averaged(_) | Item::Ground => Vec::new(),
        });
        own.chain(self.front.laws()).chain(self.back.laws()).filter(|law| law.constant().is_none()).collect()
    }

    /// Each load in stack order, and its sheet.
    pub(crate) fn loads(&self) -> impl Iterator<Item = (&Load, &Sheet)> {
        let sheets = self
            .items
            .iter()
            .filter_map(|item| if let Item::Sheet(sheet) = item { Some(sheet) } else { None });
        sheets.flat_map(|sheet| sheet.loads.iter().map(move |load| (load, sheet)))
    }

    /// Γ of each load in each of its states, against η₀. In a strip, voltage and current change places.
    pub(crate) fn reflections(&self, frequency: f64) -> Result<Vec<Vec<C64>>> {
        let states = |(load, sheet): (&Load, &Sheet)| {
            let sign = if sheet.imposes_voltage() { 1.0 } else { -1.0 };
            load.circuits().iter().map(|circuit| Ok(circuit.reflection(frequency)? * sign)).collect()
        };
        self.loads().map(states).collect()
    }

    /// The same for a stack without switches. A port is matched.
    pub(crate) fn fixed_reflections(&self, frequency: f64) -> Result<Vec<C64>> {
        require!(
            !self.loads().any(|(load, _)| load.is_switch()),
            "the stack has switches, whose states are not given; give states to scatter or to a Supercell, or load \
             the sheet with the circuit of one state"
        );
        Ok(self
            .reflections(frequency)?
            .iter()
            .map(|states| states.first().copied().unwrap_or_default())
            .collect())
    }

    /// The stack with another part in each load, in stack order.
    pub(crate) fn with_parts(&self, mut part: impl FnMut(&Load) -> Part) -> Self {
        let mut stack = self.clone();
        for item in &mut stack.items {
            if let Item::Sheet(sheet) = item {
                sheet.loads.iter_mut().for_each(|load| load.part = part(load));
            }
        }
        stack
    }

    pub(crate) fn line(&self, frequency: f64) -> Result<Line> {
        let mut steps = Vec::with_capacity(self.items.len());
        for item in &self.items {
            match item {
                Item::Layer(layer) => {
                    steps.push(Step::Layer {
                        thickness: layer.thickness,
                        medium: layer.material.at(frequency)?,
                    });
                }
                Item::Sheet(sheet) => {
                    steps.push(if sheet.imposes_voltage() { Step::Aperture } else { Step::Source });
                    if let Some(bore) = &sheet.bore {
                        steps.push(Step::Solid);
                        steps.extend(bore.thickness().map(|_| Step::Aperture));
                    }
                }
                Item::ImpedanceSheet(z) => {
                    steps.push(Step::Shunt(z.impedance_at("impedance", frequency)? / ETA0))
                }
                Item::Averaged(_) => steps.push(Step::Source),
                Item::Ground => {}
            }
        }
        let back = (!self.is_grounded()).then(|| self.back.at(frequency)).transpose()?;
        let mut line = Line::new(frequency, self.front.at(frequency)?, steps, back);
        for plane in self.planes() {
            line.series.extend(plane.sheet.series(plane.node, frequency)?);
        }
        Ok(line)
    }

    pub(crate) fn thickness(&self) -> f64 {
        self.items.iter().map(Item::thickness).sum()
    }

    /// The parts between cuts through the middle of these layers. Each sees a cut layer's material as its half-space.
    pub(crate) fn cut(&self, layers: &[usize]) -> Vec<Self> {
        let part = |front: &Material, items| Self {
            lattice: self.lattice,
            items,
            front: front.clone(),
            back: self.back.clone(),
        };
        let (mut parts, mut open) = (Vec::new(), part(&self.front, Vec::new()));
        for (index, item) in self.items.iter().enumerate() {
            match item {
                Item::Layer(Layer { thickness, material }) if layers.contains(&index) => {
                    let half = Item::Layer(Layer { thickness: 0.5 * thickness, material: material.clone() });
                    open.items.push(half.clone());
                    open.back = material.clone();
                    parts.push(std::mem::replace(&mut open, part(material, vec![half])));
                }
                _ => open.items.push(item.clone()),
            }
        }
        parts.push(open);
        parts
    }

    /// The stack listed from the back.
    pub(crate) fn mirrored(&self) -> Self {
        let items = self.items.iter().rev().cloned().collect();
        Self { lattice: self.lattice, items, front: self.back.clone(), back: self.front.clone() }
    }

    /// (item, node, z) of each inner node of the line. Thick metal has one on each face.
    pub(crate) fn nodes(&self) -> Vec<(usize, usize, f64)> {
        let (mut nodes, mut z) = (Vec::new(), 0.0);
        for (index, item) in self.items.iter().enumerate() {
            if matches!(item, Item::Sheet(_) | Item::Averaged(_)) {
                nodes.push((index, nodes.len() + 1, z));
            }
            z += item.thickness();
            if matches!(item, Item::Sheet(_)) && item.thickness() > 0.0 {
                nodes.push((index, nodes.len() + 1, z));
            }
        }
        nodes
    }

    /// The patterned faces, from the front.
    pub(crate) fn planes(&self) -> Vec<Plane<'_>> {
        let plane = |(item, node, z): (usize, usize, f64)| match &self.items[item] {
            Item::Sheet(sheet) => Some(Plane { sheet, item, node, z }),
            _ => None,
        };
        self.nodes().into_iter().filter_map(plane).collect()
    }
}
