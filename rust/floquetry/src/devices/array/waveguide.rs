//! An endless array of guides that open through a ground plane.
//!
//! To the solver it is a stack, mirrored in z: the cover from the outside inwards, then one sheet of apertures whose
//! guides never end. The mirror changes neither k_t nor any transverse electric field.

use crate::basis::guide::lips;
use crate::error::{self, require, show};
use crate::geometry::{Outline, Shape};
use crate::guides::{Guide, Mode, Section};
use crate::lattice::Lattice;
use crate::math::{Vec2, wavenumber};
use crate::media::Material;
use crate::structure::bore::{Bore, HAIRLINE};
use crate::structure::{Item, Sheet, Stack};
use crate::{Error, Result};

/// No more modes than this may propagate in a guide.
const MAX_PORTS: usize = 100;
/// The narrowest lip or opening of an iris, as a share of the distance between the guide's walls.
const FINEST_IRIS: f64 = 0.01;

/// One circular, coaxial or rectangular guide to a cell, with an optional filling, iris and cover.
#[derive(Debug, Clone, PartialEq)]
pub struct WaveguideArray {
    pub(super) lattice: Lattice,
    pub(super) guide: Guide,
    pub(super) filling: Material,
    shape: Shape,
    opening: Shape,
    cover: Vec<Item>,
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
    /// Empty guides of this shape. They may touch, which leaves walls of no thickness, but not overlap.
    pub fn new(lattice: Lattice, shape: Shape) -> Result<Self> {
        let guide = Guide::new(&shape)?;
        let fits = |scale: f64| {
            let footprint = trimmed(&shape, scale).footprint();
            footprint.radius() < 1e4 * lattice.area().sqrt()
                && scale * shape.width() < 2.0 * lattice.area().sqrt()
                && footprint.neighbours(&footprint, Vec2::zeros(), &lattice, f64::MIN_POSITIVE).len() == 1
        };
        if !fits(1.0) {
            let (mut low, mut high) = (1e-20_f64, 1.0);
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
        Ok(Self {
            lattice,
            guide,
            filling: Material::default(),
            opening: shape.clone(),
            shape,
            cover: Vec::new(),
        })
    }

    /// The array with its guides filled.
    pub fn filled(self, filling: Material) -> Self {
        Self { filling, ..self }
    }

    /// The array with a thin iris in the aperture plane. Its `opening` shares the guide's centre: a circle or ring in
    /// a circular guide, a ring in a coaxial one, or a parallel rectangle in a rectangular one.
    pub fn with_iris(self, opening: Shape) -> Result<Self> {
        let (iris, guide) = (Guide::new(&opening).map_err(|error| error.within("iris"))?, self.guide);
        let Some(lips) = lips(guide.section, iris.section) else {
            return Err(Error::Invalid(format!(
                "the iris is a {} and the guide a {}; give a round iris to a round guide, and a rectangle to a rectangle",
                opening.name(),
                self.shape.name()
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
        Ok(Self { opening, ..self })
    }

    /// The array under layers and sheets, listed from the aperture outwards. The first must be a layer.
    pub fn covered(self, cover: impl IntoIterator<Item = Item>) -> Result<Self> {
        let cover = Stack::new(self.lattice, cover).map_err(|error| error.within("cover"))?.items;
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

    /// The guide of cell (0, 0).
    pub fn guide(&self) -> &Guide {
        &self.guide
    }

    pub(super) fn stack(&self) -> Stack {
        let mut sheet = Sheet::apertures([trimmed(&self.opening, 1.0)]).filled(self.filling.clone());
        sheet.bore = Some(Bore::Endless { guide: self.guide, opening: self.opening.clone() });
        let items = self.cover.iter().rev().cloned().chain([sheet.into()]).collect();
        Stack { lattice: self.lattice, items, front: Material::default(), back: Material::default() }
    }

    /// k in the filling.
    pub(super) fn wavenumber(&self, frequency: f64) -> Result<f64> {
        Ok(wavenumber(error::frequency(frequency)?) * self.filling.at(frequency)?.index().re)
    }

    /// The modes that propagate at a frequency in hertz. It is an error if there are none, or more than 100.
    pub fn propagating_modes(&self, frequency: f64) -> Result<Vec<Mode>> {
        let modes = self.guide.modes_below(self.wavenumber(frequency)?)?;
        if modes.is_empty() {
            self.check_propagates(&self.guide.modes(1)?[0], frequency)?;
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

    /// The place of a mode, by name, among those that propagate. A mode below cut-off is refused.
    pub fn port(&self, mode: &str, frequency: f64) -> Result<usize> {
        let mode = self.guide.mode(mode)?;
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
