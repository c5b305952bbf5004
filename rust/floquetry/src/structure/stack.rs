//! One cell of a periodic structure, listed from the front along +z.

use super::anisotropy::Axes;
use super::bore::{Bore, Feeds};
use super::load::{Circuit, Part};
use super::{AveragedSheet, Inclusion, Sheet, Via};
use crate::Result;
use crate::error::{self, require};
use crate::lattice::Lattice;
use crate::math::{C64, wavenumber};
use crate::media::{Conductor, Dispersive, Material};

/// A stack holds no more items than this.
const MAX_ITEMS: usize = 10_000;

/// A slab, which is uniform but for its vias and inclusions.
#[derive(Debug, Clone, PartialEq)]
pub struct Layer {
    pub(crate) thickness: f64,
    pub(crate) material: Material,
    pub(crate) vias: Vec<Via>,
    pub(crate) inclusions: Vec<Inclusion>,
    /// What takes the place of its material's permittivity in the plane, if that differs along x and y.
    pub(crate) axes: Option<Axes>,
}

impl Layer {
    /// A slab of this thickness in metres.
    pub fn new(thickness: f64, material: Material) -> Result<Self> {
        Ok(Self {
            thickness: error::length("thickness", thickness)?,
            material,
            vias: Vec::new(),
            inclusions: Vec::new(),
            axes: None,
        })
    }

    /// The slab with another permittivity along z, as laminates and honeycomb have. Where either has a negative real part, an
    /// ordinary layer must lie between it and any sheet, via or inclusion.
    pub fn with_eps_z(self, eps_z: impl Into<Dispersive>) -> Result<Self> {
        Ok(Self { material: self.material.uniaxial(eps_z.into())?, ..self })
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
    /// Solid metal, which ends the stack. One that also begins with it is a closed guide.
    Ground,
    /// The same of real metal.
    LossyGround(Conductor),
}

impl Item {
    pub(crate) fn thickness(&self) -> f64 {
        match self {
            Self::Layer(layer) => layer.thickness,
            Self::Sheet(sheet) => sheet.thickness,
            _ => 0.0,
        }
    }

    /// Whether it takes no power at a frequency, but for its loads.
    pub(crate) fn is_lossless(&self, frequency: f64) -> Result<bool> {
        let is_clear = |material: &Material| {
            material.at(frequency).map(|medium| medium.is_lossless() && medium.eps_z.im == 0.0)
        };
        Ok(match self {
            Self::Layer(layer) => {
                layer.materials().map(is_clear).collect::<Result<Vec<_>>>()?.iter().all(|is_clear| *is_clear)
                    && layer.vias.iter().all(|via| via.metal.is_none())
            }
            Self::Sheet(sheet) => sheet.metal.is_none() && is_clear(sheet.fill())?,
            Self::ImpedanceSheet(impedance) => impedance.at(frequency).re == 0.0,
            Self::Averaged(_) | Self::Ground => true,
            Self::LossyGround(_) => false,
        })
    }

    pub(crate) fn is_ground(&self) -> bool {
        matches!(self, Self::Ground | Self::LossyGround(_))
    }
}

impl From<Conductor> for Item {
    fn from(conductor: Conductor) -> Self {
        Self::LossyGround(conductor)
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
    /// Whether no current crosses its front, and its back. Only the sections in which modes are counted end so.
    pub(crate) open_circuits: [bool; 2],
}

/// The refusal of something for which the specular wave between sheets is not enough.
pub(crate) fn one_lattice(what: &str) -> crate::Error {
    crate::Error::Invalid(format!(
        "the sheets' lattices share no small cell, so only the specular wave links them, which is not enough for \
         {what}; choose periods in a simple ratio"
    ))
}

impl Stack {
    /// A stack in vacuum. It refuses shapes or vias that overlap, and sheets with no layer between them.
    pub fn new(lattice: Lattice, items: impl IntoIterator<Item = Item>) -> Result<Self> {
        let mut items: Vec<Item> = items.into_iter().collect();
        require!(items.len() <= MAX_ITEMS, "the stack has {} items; the limit is {MAX_ITEMS}", items.len());
        let count = items.len();
        let is_grounded = items.last().is_some_and(Item::is_ground);
        let vias_of =
            |item: &Item| if let Item::Layer(layer) = item { layer.vias.clone() } else { Vec::new() };
        let vias: Vec<Vec<Via>> = items.iter().map(vias_of).collect();
        let has_vias = vias.iter().any(|vias| !vias.is_empty());
        for (index, item) in items.iter_mut().enumerate() {
            if let Item::Sheet(sheet) = item {
                let beside = [index.wrapping_sub(1), index + 1]
                    .map(|index| vias.get(index).map_or(&[][..], Vec::as_slice));
                sheet.via_ends.clear();
                sheet.choose_model(
                    &sheet.lattice.unwrap_or(lattice),
                    is_grounded && index + 2 == count,
                    has_vias.then_some(beside),
                );
            }
        }
        for (index, pair) in items.windows(2).enumerate() {
            require!(
                !pair[0].is_ground() || (index == 0 && is_grounded && count > 2),
                "item {index} is a ground plane, but more follows; end the list with it"
            );
            require!(
                matches!(
                    pair,
                    [Item::Layer(_) | Item::Sheet(Sheet { bore: Some(Bore::Shorted), .. }), _]
                        | [_, Item::Layer(_)]
                ),
                "items {index} and {} are sheets with nothing between them; put a layer between them, or {}",
                index + 1,
                match pair[1].is_ground() {
                    true =>
                        "for shorted guides give thick, unloaded Apertures whose holes end within the cell",
                    false => "their shapes on one sheet",
                }
            );
        }
        for (index, item) in items.iter_mut().enumerate() {
            let checked = match item {
                Item::Sheet(sheet) => {
                    sheet.lattice = sheet.lattice.filter(|given| *given != lattice);
                    let lattice = sheet.lattice.unwrap_or(lattice);
                    sheet.check(&lattice).and_then(|()| sheet.load_footprints(&lattice).map(drop))
                }
                Item::ImpedanceSheet(z) if z.constant().is_some() => {
                    z.impedance_at("impedance", 0.0).map(drop)
                }
                Item::Averaged(sheet) => sheet.periods(&lattice).map(drop),
                _ => Ok(()),
            };
            checked.map_err(|error| error.within(&format!("item {index}")))?;
        }
        let mut stack = Self {
            lattice,
            items,
            front: Material::default(),
            back: Material::default(),
            open_circuits: [false; 2],
        };
        stack.settle_inclusions()?;
        if stack.has_axes() {
            require!(
                !stack.has_lid(),
                "a closed guide has a layer that differs along x and y; give it one permittivity in the plane"
            );
            stack.spacers(&[])?;
        }
        if has_vias {
            stack.check_vias()?;
            stack.find_via_ends()?;
            stack.merge_repeated_loads();
            stack.columns()?;
        }
        Ok(stack)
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
        self.items.last().is_some_and(Item::is_ground)
    }

    /// Whether a ground plane also begins the stack, which is then a closed guide.
    pub(crate) fn has_lid(&self) -> bool {
        self.items.len() > 1 && self.items[0].is_ground()
    }

    /// Whether metal hides the half-space in front, and the one behind.
    pub(crate) fn walls(&self) -> [bool; 2] {
        let is_short = |item: Option<&Item>| matches!(item, Some(Item::ImpedanceSheet(z)) if z.constant() == Some(C64::ZERO));
        [self.has_lid() || is_short(self.items.first()), self.is_grounded() || is_short(self.items.last())]
    }

    /// The patterned sheets, with their places.
    pub(crate) fn sheets(&self) -> impl Iterator<Item = (usize, &Sheet)> {
        self.items.iter().enumerate().filter_map(|(index, item)| match item {
            Item::Sheet(sheet) => Some((index, sheet)),
            _ => None,
        })
    }

    pub(crate) fn lattice_of(&self, sheet: &Sheet) -> Lattice {
        sheet.lattice.unwrap_or(self.lattice)
    }

    /// Whether any sheet has a lattice of its own.
    pub(crate) fn is_mixed(&self) -> bool {
        self.items.iter().any(|item| matches!(item, Item::Sheet(Sheet { lattice: Some(_), .. })))
    }

    /// Refuses a computation that needs all harmonics of one lattice.
    pub(crate) fn require_one_lattice(&self, what: &str) -> Result<()> {
        if self.is_mixed() { Err(one_lattice(what)) } else { Ok(()) }
    }

    /// The thickest uniform layer among some items, and its place.
    pub(crate) fn thickest_layer(&self, items: std::ops::Range<usize>) -> Option<(usize, &Layer)> {
        let layer =
            |item: usize| if let Item::Layer(layer) = &self.items[item] { Some((item, layer)) } else { None };
        items
            .filter_map(layer)
            .filter(|found| found.1.is_uniform())
            .max_by(|a, b| a.1.thickness.total_cmp(&b.1.thickness))
    }

    pub(crate) fn front_index(&self, frequency: f64) -> Result<f64> {
        let front = self.front.at(frequency)?;
        require!(
            front.is_lossless() && !front.is_metal(),
            "the front half-space has eps_r {} and mu_r {}; an angle of incidence needs it lossless and \
             positive, so put the loss or the metal in a layer",
            front.eps,
            front.mu
        );
        Ok(front.index().re)
    }

    /// The wavenumbers in front and behind; zero for a ground plane or an array's guides.
    pub(crate) fn half_spaces(&self, frequency: f64) -> Result<[f64; 2]> {
        let back = if self.is_grounded() || self.feeds().is_some() {
            0.0
        } else {
            self.back.at(frequency)?.wave_index()
        };
        Ok([self.front_index(frequency)?, back].map(|index| index * wavenumber(frequency)))
    }

    /// The guides of an array, which end its stack.
    pub(crate) fn feeds(&self) -> Option<&Feeds> {
        if let Item::Sheet(sheet) = self.items.last()? { sheet.feeds() } else { None }
    }

    /// The ports of one harmonic: TE and TM on each open side.
    pub(crate) fn ports(&self) -> usize {
        if self.is_grounded() { 2 } else { 4 }
    }

    /// Every value that the user gave as a function of frequency, which may be as rough as it likes.
    pub(crate) fn laws(&self) -> Vec<&Dispersive> {
        let of_items = self.items.iter().flat_map(|item| match item {
            Item::Layer(layer) => {
                let loads = layer.vias.iter().flat_map(|via| &via.part).flat_map(Part::circuits);
                let metals = layer.vias.iter().flat_map(|via| &via.metal).map(|metal| &metal.conductivity);
                loads
                    .flat_map(Circuit::laws)
                    .chain(metals)
                    .chain(layer.materials().flat_map(Material::laws))
                    .collect()
            }
            Item::ImpedanceSheet(impedance) => vec![impedance],
            Item::Sheet(sheet) => sheet.laws(),
            Item::LossyGround(metal) => vec![&metal.conductivity],
            Item::Averaged(_) | Item::Ground => Vec::new(),
        });
        let feeds = self
            .feeds()
            .into_iter()
            .flat_map(|feeds| feeds.materials().flat_map(Material::laws).chain(&feeds.loads));
        of_items
            .chain(feeds)
            .chain(self.front.laws())
            .chain(self.back.laws())
            .filter(|law| law.constant().is_none())
            .collect()
    }

    pub(crate) fn thickness(&self) -> f64 {
        self.items.iter().map(Item::thickness).sum()
    }

    /// The parts between cuts through the middle of these layers. Each sees a cut layer's material as its half-space,
    /// and has the lattice of its sheets.
    pub(crate) fn cut(&self, layers: &[usize]) -> Vec<Self> {
        let part = |front: &Material, items| Self {
            lattice: self.lattice,
            items,
            front: front.clone(),
            back: self.back.clone(),
            open_circuits: [false; 2],
        };
        let mut parts = Vec::new();
        let mut open = part(&self.front, Vec::new());
        for (index, item) in self.items.iter().enumerate() {
            match item {
                Item::Layer(layer @ Layer { thickness, material, .. }) if layers.contains(&index) => {
                    let half = Item::Layer(Layer { thickness: 0.5 * thickness, ..layer.clone() });
                    open.items.push(half.clone());
                    open.back = material.clone();
                    parts.push(std::mem::replace(&mut open, part(material, vec![half])));
                }
                Item::Sheet(sheet) => {
                    open.lattice = self.lattice_of(sheet);
                    open.items.push(Sheet { lattice: None, ..sheet.clone() }.into());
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
        Self {
            lattice: self.lattice,
            items,
            front: self.back.clone(),
            back: self.front.clone(),
            open_circuits: [self.open_circuits[1], self.open_circuits[0]],
        }
    }
}
