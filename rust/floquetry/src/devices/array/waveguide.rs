//! An endless array of guides that open through a ground plane.
//!
//! To the solver it is a stack, mirrored in z: the cover from the outside inwards, then one sheet of apertures whose
//! guides never end. The mirror changes neither k_t nor any transverse electric field.

use std::cmp::Ordering;

use crate::basis::guide::lips;
use crate::error::{self, require, show};
use crate::geometry::{Outline, Shape};
use crate::guides::{Guide, Mode, Section};
use crate::lattice::Lattice;
use crate::math::{Vec2, wavenumber};
use crate::media::Material;
use crate::structure::bore::{Bore, Feeds, HAIRLINE};
use crate::structure::{Item, Layer, Sheet, Stack};
use crate::{Error, Result};

/// No more modes than this may propagate in a guide.
const MAX_PORTS: usize = 100;
/// The narrowest lip or opening of an iris, as a share of the distance between the guide's walls.
const FINEST_IRIS: f64 = 0.01;

/// No cell has more guides than this, nor a guide more plugs.
const MAX_GUIDES: usize = 64;
const MAX_PLUGS: usize = 100;
/// The first plug is at least this share of a guide's breadth thick, since all modes that cross it are summed one by one.
const THINNEST_PLUG: f64 = 0.015;

/// Circular, coaxial, rectangular or polygonal guides in each cell, with an optional filling, plugs, iris and cover.
#[derive(Debug, Clone, PartialEq)]
pub struct WaveguideArray {
    pub(super) lattice: Lattice,
    pub(super) feeds: Feeds,
    pub(super) cover: Vec<Item>,
    shapes: Vec<Shape>,
    /// The thickness of the iris, and what fills its openings.
    iris: (f64, Material),
}

/// The shape with its outer sizes scaled, and then trimmed by a hairline.
fn trimmed(shape: &Shape, scale: f64) -> Shape {
    let trim = |size: f64| scale * (size - HAIRLINE * shape.width());
    let outline = match shape.outline {
        Outline::Circle { radius } => Outline::Circle { radius: trim(radius) },
        Outline::Ring { inner, outer } => Outline::Ring { inner: scale * inner, outer: trim(outer) },
        Outline::Rectangle { size } => Outline::Rectangle { size: size.map(trim) },
        ref other => other.clone(),
    };
    Shape { outline, ..shape.clone() }
}

impl WaveguideArray {
    /// Empty guides of this shape. All but polygons may touch, which leaves walls of no thickness, but not overlap.
    pub fn new(lattice: Lattice, shape: Shape) -> Result<Self> {
        let marks = Sheet::apertures([shape.clone()]);
        if shape.is_polygon() {
            marks.check(&lattice)?;
            require!(
                marks.has_separate_holes(&lattice),
                "the polygon touches its neighbours; leave a wall between the guides"
            );
        }
        let guide = Guide::new(&shape)?;
        let fits = |scale: f64| {
            let footprint = trimmed(&shape, scale).footprint();
            footprint.radius() < 1e4 * lattice.area().sqrt()
                && scale * shape.width() < 2.0 * lattice.area().sqrt()
                && footprint.neighbours(&footprint, Vec2::zeros(), &lattice, f64::MIN_POSITIVE).len() == 1
        };
        if !shape.is_polygon() && !fits(1.0) {
            let mut low = 1e-20_f64;
            let mut high = 1.0;
            for _ in 0..40 {
                let middle = (low * high).sqrt();
                *(if fits(middle) { &mut low } else { &mut high }) = middle;
            }
            let longest =
                guide.breadth() / if matches!(guide.section, Section::Round(_)) { 2.0 } else { 1.0 };
            let sizes = |scale: f64| match guide.section {
                Section::Round([_, outer]) => format!("a radius of {} m", show(outer * scale)),
                Section::Rectangular([a, b]) => {
                    format!("sides of {} and {} m", show(a * scale), show(b * scale))
                }
                Section::Drawn(_) => unreachable!("a polygon has been checked"),
            };
            // Without the hairline's slack.
            let limit = low * (1.0 - HAIRLINE * shape.width() / longest);
            return Err(Error::Invalid(format!(
                "guides with {} overlap their neighbours; this lattice holds {} at most",
                sizes(1.0),
                sizes(limit)
            )));
        }
        Sheet::apertures([trimmed(&shape, 1.0)]).check(&lattice)?;
        let feeds = Feeds {
            guides: vec![(guide, shape.clone())],
            plugs: Vec::new(),
            filling: Material::default(),
            loads: Vec::new(),
        };
        Ok(Self { lattice, feeds, cover: Vec::new(), shapes: vec![shape], iris: (0.0, Material::default()) })
    }

    /// The array with one more guide in each cell. All share the filling, the plugs and the iris's thickness.
    pub fn with_guide(mut self, shape: Shape) -> Result<Self> {
        require!(self.shapes.len() < MAX_GUIDES, "the cell has over {MAX_GUIDES} guides, which is the limit");
        let added = Self::new(self.lattice, shape)?;
        require!(
            added.shapes[0].is_polygon() == self.shapes[0].is_polygon(),
            "the cell has a polygon and another kind of guide; give all as polygons"
        );
        self.shapes.extend(added.shapes);
        self.feeds.guides.extend(added.feeds.guides);
        self.feeds.guides.iter_mut().enumerate().for_each(|(i, guide)| guide.0.number = Some(i));
        let marks = Sheet::apertures(self.shapes.iter().map(|shape| trimmed(shape, 1.0)));
        marks.check(&self.lattice).map_err(|error| error.within("guide"))?;
        require!(
            !marks.has_polygons() || marks.has_separate_holes(&self.lattice),
            "two polygons touch; leave a wall between the guides"
        );
        let plugs = self.feeds.plugs.clone();
        self.with_plugs(plugs)
    }

    /// The array with its guides filled.
    pub fn filled(mut self, filling: Material) -> Self {
        self.feeds.filling = filling;
        self
    }

    /// The array with these layers in each guide, from the aperture inwards. The modes' reference plane is behind them.
    pub fn with_plugs(mut self, plugs: impl IntoIterator<Item = Layer>) -> Result<Self> {
        let plugs: Vec<Layer> = plugs.into_iter().collect();
        require!(plugs.len() <= MAX_PLUGS, "there are {} plugs; the limit is {MAX_PLUGS}", plugs.len());
        plugs.iter().try_for_each(|plug| plug.require_plain("a plug"))?;
        let least =
            THINNEST_PLUG * self.feeds.guides.iter().map(|guide| guide.0.breadth()).fold(0.0, f64::max);
        let first = plugs.first().map_or(least, |plug| plug.thickness);
        require!(
            first >= least,
            "the first plug is {} m thick; give at least {} m, or put so thin a film in the cover",
            show(first),
            show(least)
        );
        self.feeds.plugs = plugs;
        Ok(self)
    }

    fn require_exact_guides(&self) -> Result<()> {
        require!(
            !self.shapes[0].is_polygon(),
            "the guide is a polygon, which takes no iris; put a sheet on a thin layer in the cover"
        );
        Ok(())
    }

    /// The array with its iris this thick in metres, inwards from the aperture plane, and its openings of this material.
    pub fn with_thick_iris(self, thickness: f64, fill: Material) -> Result<Self> {
        self.require_exact_guides()?;
        let least = 1e-8 * self.guide().breadth();
        require!(
            error::length("the iris's thickness", thickness)? >= least,
            "the iris's thickness is {} m; give at least {} m, or none",
            show(thickness),
            show(least)
        );
        Ok(Self { iris: (thickness, fill), ..self })
    }

    /// The array with an iris in the aperture plane of one guide. Its `opening` shares that guide's centre: a circle or
    /// ring in a circular guide, a ring in a coaxial one, or a parallel rectangle in a rectangular one.
    pub fn with_iris(mut self, opening: Shape) -> Result<Self> {
        self.require_exact_guides()?;
        // Of concentric guides it is the smallest that holds the opening.
        let miss = |&i: &usize| {
            let shape = &self.shapes[i];
            let size = opening.size();
            let distance = (shape.center - opening.center).norm() / size;
            let spare = shape.size() / size - 1.0;
            (distance.max(1e-6), spare < -1e-6, spare)
        };
        let index = (0..self.shapes.len())
            .min_by(|a, b| miss(a).partial_cmp(&miss(b)).unwrap_or(Ordering::Equal))
            .unwrap_or(0);
        let iris = Guide::new(&opening).map_err(|error| error.within("iris"))?;
        let guide = self.feeds.guides[index].0;
        let Some(lips) = lips(guide.section, iris.section) else {
            return Err(Error::Invalid(format!(
                "the iris is a {} and the guide a {}; give a round iris to a round guide, and a rectangle to a rectangle",
                opening.name(),
                self.shapes[index].name()
            )));
        };
        require!(
            (iris.center - guide.center).norm() < 1e-6 * guide.breadth()
                && iris.axis.perp(&guide.axis).abs() < 1e-6,
            "the iris is moved or turned against its guide; give both the same center and rotation_deg"
        );
        let (spans, openings) = match (guide.section, iris.section) {
            (Section::Rectangular(walls), Section::Rectangular(size)) => (walls, size),
            (Section::Round([inner, outer]), _) => ([outer - inner; 2], [opening.width(); 2]),
            _ => unreachable!("the lips exist"),
        };
        for ((lip, span), opening) in lips.into_iter().zip(spans).zip(openings) {
            require!(lip >= 0.0, "the iris reaches {} m beyond the guide's wall; keep it inside", show(-lip));
            let least = FINEST_IRIS * span;
            require!(
                (lip == 0.0 || lip >= least) && opening >= least,
                "the iris has a lip of {} m and an opening of {} m; make each at least {} m, or the lip zero",
                show(lip),
                show(opening),
                show(least)
            );
        }
        self.feeds.guides[index].1 = opening;
        Ok(self)
    }

    /// The array under layers and sheets, listed from the aperture outwards. The first must be a layer.
    pub fn covered(self, cover: impl IntoIterator<Item = Item>) -> Result<Self> {
        let cover = Stack::new(self.lattice, cover).map_err(|error| error.within("cover"))?;
        cover.via_layers().try_for_each(|layer| layer.1.require_plain("the cover"))?;
        let cover = cover.items;
        require!(
            !cover.iter().any(Item::is_ground),
            "the cover holds a ground plane, so nothing can radiate; remove it"
        );
        require!(
            matches!(cover.first(), None | Some(Item::Layer(_))),
            "the cover starts with a sheet, which would lie on the ground plane; put a layer first, or use an iris"
        );
        Ok(Self { cover, ..self })
    }

    /// The first guide of cell (0, 0).
    pub fn guide(&self) -> &Guide {
        &self.feeds.guides[0].0
    }

    pub(super) fn stack(&self) -> Stack {
        let mut sheet = Sheet::apertures(self.feeds.guides.iter().map(|guide| trimmed(&guide.1, 1.0)));
        let (thickness, fill) = self.iris.clone();
        sheet.thickness = thickness;
        sheet.fill = Some(fill);
        sheet.bore = Some(Bore::Endless(self.feeds.clone()));
        let items = self.cover.iter().rev().cloned().chain([sheet.into()]).collect();
        Stack {
            lattice: self.lattice,
            items,
            front: Material::default(),
            back: Material::default(),
            open_circuits: [false; 2],
        }
    }

    /// k in the filling.
    pub(super) fn wavenumber(&self, frequency: f64) -> Result<f64> {
        Ok(wavenumber(error::frequency(frequency)?) * self.feeds.filling.at(frequency)?.index().re)
    }

    /// The modes that propagate at a frequency in hertz. It is an error if there are none, or more than 100.
    pub fn propagating_modes(&self, frequency: f64) -> Result<Vec<Mode>> {
        let k = self.wavenumber(frequency)?;
        let modes = self.feeds.modes(|guide| guide.modes_below(k))?;
        if modes.is_empty() {
            self.check_propagates(&self.feeds.modes(|guide| guide.modes(1))?[0], frequency)?;
        }
        if modes.len() > MAX_PORTS {
            return Err(Error::TooLarge(format!(
                "{} modes propagate in the guide at {} Hz, above the limit of {MAX_PORTS}; use a smaller guide, a lower \
                 frequency or a lower permittivity",
                modes.len(),
                show(frequency)
            )));
        }
        Ok(modes)
    }

    /// The mode of this name. A name without a guide's place means the first guide.
    pub(super) fn mode(&self, mode: &str) -> Result<Mode> {
        let (name, number) =
            mode.strip_suffix(']').and_then(|rest| rest.split_once('[')).unwrap_or((mode, "0"));
        let guide = number.parse().ok().and_then(|number: usize| self.feeds.guides.get(number));
        let count = self.feeds.guides.len();
        let missing =
            || Error::Invalid(format!("mode is {mode:?}, but the cell's {count} guides are counted from 0"));
        guide.ok_or_else(missing)?.0.mode(name)
    }

    /// The place of a mode, by name, among those that propagate. A mode below cut-off is refused.
    pub fn port(&self, mode: &str, frequency: f64) -> Result<usize> {
        let mode = self.mode(mode)?;
        self.check_propagates(&mode, frequency)?;
        let place = self.propagating_modes(frequency)?.iter().position(|other| other.name() == mode.name());
        place.ok_or_else(|| {
            Error::Invalid(format!("frequency is {} Hz, the very cut-off; raise it", show(frequency)))
        })
    }

    fn check_propagates(&self, mode: &Mode, frequency: f64) -> Result<()> {
        let ratio = mode.cutoff_wavenumber() / self.wavenumber(frequency)?;
        require!(
            ratio < 1.0,
            "frequency is {} Hz, but mode {} is cut off below {} Hz; raise the frequency, or widen or fill the guide",
            show(frequency),
            mode.name(),
            show(frequency * ratio)
        );
        Ok(())
    }
}
