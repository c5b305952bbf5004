//! The exact bases: rings and disks, and the mouths of guides.

use std::sync::Arc;

use super::{Resolution, Setting};
use crate::Result;
use crate::basis::guide::{DrawnMouth, Mouth, RectangularMouth, RoundMouth, lips};
use crate::basis::rectangle::RectangleBasis;
use crate::basis::round::RoundBasis;
use crate::basis::{Basis, BlockErrors, Count, Edge, Element, Window};
use crate::error::check_memory;
use crate::fitted::{exact_error, loaded_orders, mouth_error};
use crate::geometry::Shape;
use crate::guides::{Guide, Mode, Section};
use crate::math::{C64, ZERO};
use crate::media::{Line, Material, Medium, Plate};
use crate::structure::bore::{Bore, HAIRLINE};
use crate::structure::{Column, Layer, Plane, Sheet};

/// A dense block holds at least so many bytes for each entry of its matrix: its integrals, and copies to factor.
const DENSE_BYTES: f64 = 110.0;

/// One length of guide.
pub(crate) struct GuideLength {
    pub guide: Guide,
    pub opening: Opening,
    pub ending: Ending,
    /// The width of its opening.
    pub width: f64,
    /// The node of its first face, and the element on each face.
    pub node: usize,
    pub elements: Vec<usize>,
}

/// The functions on a guide's mouth, and how they meet its modes.
pub(crate) enum Opening {
    /// They are a block of their own.
    Exact(Box<dyn Mouth>),
    /// They are some of those of a meshed sheet.
    Drawn(Arc<DrawnMouth>),
}

/// What a guide leads to.
pub(crate) enum Ending {
    /// A second face, this far away.
    Face(f64),
    /// The ground plane, this far away.
    Short(f64),
    /// Plugs, and then a guide that never ends.
    Feed { plugs: Vec<Layer>, filling: Material },
}

impl Ending {
    /// None for a guide that never ends.
    pub fn length(&self) -> Option<f64> {
        if let Self::Face(length) | Self::Short(length) = *self { Some(length) } else { None }
    }
}

impl GuideLength {
    /// Its modes with k_c below a `limit`.
    pub fn modes_below(&self, limit: f64) -> Result<Vec<Mode>> {
        match &self.opening {
            Opening::Exact(_) => self.guide.modes_below(limit),
            Opening::Drawn(mouth) => Ok(mouth.modes.below(&self.guide, limit)),
        }
    }

    /// Each function that meets one of those modes, with its overlap. The mode has this place among them.
    pub fn overlaps(&self, place: usize, mode: &Mode) -> Vec<(usize, f64)> {
        match &self.opening {
            Opening::Exact(mouth) => mouth.overlaps(mode).into_iter().enumerate().collect(),
            Opening::Drawn(mouth) => {
                mouth.functions.iter().copied().zip(mouth.overlaps.col(place).iter().copied()).collect()
            }
        }
    }

    fn plate<'a>(&self, line: &'a Line) -> Option<&'a Plate> {
        line.plates.iter().find(|plate| plate.node == self.node)
    }

    /// What its mouth opens into, at the frequency of the stack's line.
    pub fn medium(&self, line: &Line) -> Result<Medium> {
        match &self.ending {
            Ending::Feed { plugs, filling } => {
                plugs.first().map_or(filling, |plug| &plug.material).at(line.frequency)
            }
            _ => Ok(self.plate(line).expect("a guide with a length lies in a plate").fill),
        }
    }

    /// Z/η₀ of its walls.
    pub fn wall(&self, line: &Line) -> C64 {
        self.plate(line).map_or(ZERO, |plate| plate.wall)
    }
}

/// The radial functions of each azimuthal order, from `count`(q, highest q, functions across) at both levels.
fn by_order(around: Count, across: Count, count: impl Fn(usize, usize, usize) -> usize) -> Vec<Count> {
    let both = |q: usize| {
        let fine = count(q, around.fine, across.fine);
        Count {
            fine,
            coarse: if q <= around.coarse { count(q, around.coarse, across.coarse).min(fine) } else { 0 },
        }
    };
    (0..=around.fine).map(both).collect()
}

/// The functions across a ring, whose hole is a fine feature of its own; or the polynomials in ρ² on a disk.
fn radial([inner, outer]: [f64; 2], resolution: Resolution) -> Count {
    if inner > 0.0 {
        return Resolution { gap: resolution.gap.min(inner), ..resolution }
            .across(0.5 * (outer - inner), 20.0);
    }
    let Count { fine, coarse } = resolution.across(outer, 16.0);
    Count { fine: fine.div_ceil(2), coarse: coarse.div_ceil(2) }
}

impl Setting<'_> {
    pub fn check_unknowns(&self, count: usize) -> Result<()> {
        check_memory(DENSE_BYTES * (count as f64).powi(2), self.plan.memory, || {
            format!("the sheets' {count} unknowns")
        })
    }

    /// Refuses exact bases whose dense matrix is too large.
    pub(super) fn check_dense(&self, elements: &[Element]) -> Result<()> {
        self.check_unknowns(elements.iter().map(Element::size).sum())
    }

    fn round_basis(
        &self,
        radii: [f64; 2],
        edge: Edge,
        counts: Vec<Count>,
        window: &Window,
    ) -> Result<Arc<RoundBasis>> {
        let (edge, mut counts) = self.chooser.choose((edge, counts))?;
        // Under r → −r a plane wave's charge is odd.
        counts
            .iter_mut()
            .step_by(2)
            .filter(|_| self.plan.inversion.is_some())
            .for_each(|count| *count = Count { fine: 0, coarse: 0 });
        let size = counts.iter().map(|count| (4 * count.fine).saturating_sub(2)).sum();
        self.check_unknowns(size)?;
        // The table's reach is rounded up, so that a basis outlives a small change of the layers.
        let digits = self.plan.digits + 1.0;
        let reach = (0.25 * (4.0 * window.end.log2()).ceil()).exp2();
        self.cache.basis((radii, edge, counts, digits, reach), size, |key| {
            RoundBasis::of(radii, edge, &key.2, digits, reach)
        })
    }

    /// The azimuthal orders of a thin ring or disk.
    pub fn azimuthal_orders(&self, plane: &Plane<'_>, shape: &Shape, singular_limit: f64) -> Result<Count> {
        let resolution = self.resolution(shape, plane);
        let footprint = shape.footprint();
        let radius = footprint.radius();
        let mut along = 0.0;
        for other in &self.planes {
            for load in other.sheet.load_footprints(&self.stack.lattice)? {
                let loaded = &other.sheet.shapes[load.shape];
                // A load's orders also run along concentric rings. Those that are left out must be well past cut-off,
                // and die before they reach other metal.
                if footprint.runs_beside(&loaded.footprint(), loaded.center - shape.center) {
                    let room = resolution.gap.min(resolution.depth);
                    along = (loaded_orders::past_cutoff() * singular_limit - resolution.wavenumber).max(0.0)
                        + loaded_orders::for_a_load() / radius
                        + (loaded_orders::beside_metal() / room)
                            .min(loaded_orders::most_beside_metal() / radius);
                }
            }
        }
        self.chooser.choose(resolution.around(radius, along, false))
    }

    /// A thin ring or disk.
    pub(super) fn round(&self, plane: &Plane<'_>, shape: &Shape, window: &Window) -> Result<Element> {
        let Section::Round(radii) = Guide::new(shape)?.section else { unreachable!("the family is round") };
        let resolution = self.resolution(shape, plane);
        let around = self.azimuthal_orders(plane, shape, self.singular_limit(window.range))?;
        self.check_unknowns(around.fine)?;
        // High orders are weak, and need less detail across a ring.
        let taper = if radii[0] > 0.0 { 0.5 } else { 0.0 };
        let count = |q: usize, around: usize, across: usize| {
            (across as f64 * (1.0 - taper * q as f64 / (around + 1) as f64)).round().max(1.0) as usize
        };
        let basis: Arc<dyn Basis> =
            self.round_basis(radii, Edge::Knife, by_order(around, radial(radii, resolution), count), window)?;
        let margin = if resolution.facing < radii[1] {
            exact_error::facing_margin()
        } else {
            exact_error::round_margin()
        };
        let errors = BlockErrors { margin, sums: exact_error::of_sums(), ..BlockErrors::default() };
        Ok(Element::new(
            plane,
            shape.center,
            shape.footprint(),
            basis,
            resolution.finest(shape.width()),
            errors,
        ))
    }

    /// The relative error of the model of real metal at the rim of a hole of this width.
    pub(super) fn error_at_rims(&self, sheet: &Sheet, width: f64) -> Result<f64> {
        let depth = |line: &Line| Ok(sheet.film_impedance(line.frequency)?.norm() / line.k0);
        self.lines.iter().try_fold(0.0, |most: f64, line| {
            depth(line).map(|depth| most.max(mouth_error::at_a_rim() * depth / width))
        })
    }

    /// What the mouths of a sheet's guides have to resolve, given what its two faces ask for.
    pub(super) fn of_a_mouth(&self, sheet: &Sheet, [front, back]: [Resolution; 2]) -> Result<Resolution> {
        let feeds = sheet.feeds();
        let mut wavenumber = front.wavenumber.max(back.wavenumber);
        for material in feeds.into_iter().flat_map(|feeds| feeds.materials()).chain([sheet.fill()]) {
            for line in &self.lines {
                wavenumber = wavenumber.max(line.k0 * material.at(line.frequency)?.wave_index());
            }
        }
        let behind = match &sheet.bore {
            Some(Bore::Shorted) => Some(0.5 * sheet.thickness),
            _ => feeds.and_then(|feeds| Some(feeds.plugs.first()?.thickness)),
        };
        Ok(Resolution {
            wavenumber,
            depth: front.depth.min(back.depth),
            film: front.film.min(back.film).min(behind.unwrap_or(f64::INFINITY)),
            pattern: front.pattern.min(back.pattern),
            facing: front.facing.min(back.facing),
            ..front
        })
    }

    /// One of the holes of a plane. A via that runs through it makes a ring of it.
    fn around_pins(&self, plane: &Plane<'_>, index: usize, columns: &[Column]) -> Result<Shape> {
        let shape = &plane.sheet.shapes[index];
        let guide = Guide::new(shape)?;
        let mut pins = columns
            .iter()
            .filter(|column| column.landings.iter().any(|landing| landing.item == Some(plane.item)));
        match pins.find_map(|pin| guide.with_pin(&self.stack.lattice, pin.center, pin.radius)) {
            Some([inner, outer]) => Shape::ring(inner, outer)?.at(shape.center.x, shape.center.y),
            None => Ok(shape.clone()),
        }
    }

    /// The guides behind one of a sheet's shapes. Both its `faces` get the same functions, so that thin metal can hold their fields equal.
    pub(super) fn guides(
        &self,
        faces: &[Plane<'_>],
        index: usize,
        columns: &[Column],
        window: &Window,
        elements: &mut Vec<Element>,
    ) -> Result<Vec<GuideLength>> {
        let sheet = faces[0].sheet;
        let shape = &self.around_pins(&faces[0], index, columns)?;
        let feeds = sheet.feeds();
        let (guide, opening) = match feeds {
            Some(feeds) => (feeds.guides[index].0, &feeds.guides[index].1),
            None => (Guide::new(shape)?, shape),
        };
        let of_faces = [&faces[0], &faces[faces.len() - 1]].map(|face| self.resolution(shape, face));
        let finest = of_faces[0].finest(of_faces[1].finest(shape.width()));
        let mut resolution = self.of_a_mouth(sheet, of_faces)?;

        let section = Guide::new(opening)?.section;
        let width = opening.width();
        let thickness = Some(sheet.thickness).filter(|t| *t > 0.0);
        let lips = lips(guide.section, section).unwrap_or_default();
        let lip = lips.into_iter().filter(|lip| *lip > 0.0).fold(f64::INFINITY, f64::min);
        resolution.film = resolution.film.min(lip);
        // A round guide's wall is thin only at points. A rectangle's is resolved with its corners.
        let wall = if matches!(section, Section::Round(_)) { f64::INFINITY } else { resolution.gap };
        // A wedge's functions converge steadily on metal of any thickness. A knife edge's would stall at an error of
        // about thickness/width, unseen between levels, so they serve only where that is far below the tolerance.
        let least = 0.2 * self.plan.negligible();
        let is_thin = thickness.is_some_and(|thickness| thickness < least * width)
            || wall < least.max(2.0 * HAIRLINE) * width;
        let edge =
            if is_thin || (lip.is_finite() && thickness.is_none()) { Edge::Knife } else { Edge::Wedge };
        let mouth = |walls: Section| -> Result<Box<dyn Mouth>> {
            Ok(match (walls, section) {
                (Section::Round(walls), Section::Round(radii)) => {
                    Box::new(RoundMouth::new(walls, radii, || {
                        self.round_mouth(radii, edge, resolution, window)
                    })?)
                }
                (Section::Rectangular(walls), Section::Rectangular(size)) => {
                    // The corners are singular on the scale of the shorter side.
                    let resolution = Resolution { gap: 0.25 * size[0].min(size[1]), ..resolution };
                    let turn = opening.rotation_deg;
                    let (edge, counts) =
                        self.chooser.choose((edge, size.map(|side| resolution.across(0.5 * side, 8.0))))?;
                    let count = 2 * counts[0].fine * counts[1].fine;
                    self.check_unknowns(count)?;
                    let basis = self.cache.basis((size, turn, edge, counts), count, |_| {
                        RectangleBasis::new(size, turn, edge, counts)
                    })?;
                    Box::new(RectangularMouth::new(walls, size, turn, basis))
                }
                _ => unreachable!("an iris is of its guide's family"),
            })
        };
        // Until all elements are sorted, a guide knows its own by their places in the list as it grows.
        let first_element = elements.len();
        let length =
            |guide: Guide, ending: Ending, on_faces: std::ops::Range<usize>| -> Result<GuideLength> {
                let node = faces[on_faces.start].node;
                let elements = on_faces.map(|face| first_element + face).collect();
                Ok(GuideLength {
                    guide,
                    opening: Opening::Exact(mouth(guide.section)?),
                    ending,
                    width,
                    node,
                    elements,
                })
            };
        let mut lengths = Vec::new();
        if let Some(thickness) = thickness {
            let ending = if faces.len() == 2 { Ending::Face(thickness) } else { Ending::Short(thickness) };
            lengths.push(length(Guide::new(opening)?, ending, 0..faces.len())?);
        }
        if let Some(feeds) = feeds {
            let ending = Ending::Feed { plugs: feeds.plugs.clone(), filling: feeds.filling.clone() };
            lengths.push(length(guide, ending, faces.len() - 1..faces.len())?);
        }
        let Opening::Exact(first) = &lengths[0].opening else { unreachable!("these mouths are exact") };
        let basis = first.basis();
        let errors = BlockErrors {
            model: self.error_at_rims(sheet, width)?,
            margin: mouth_error::margin(),
            sums: exact_error::of_sums(),
            ..BlockErrors::default()
        };
        for (side, face) in faces.iter().enumerate() {
            let element = Element::new(face, shape.center, shape.footprint(), basis.clone(), finest, errors);
            // The inner face of a thick iris meets no harmonic.
            elements.push(Element {
                footprint: element.footprint.filter(|_| side == 0 || feeds.is_none()),
                ..element
            });
        }
        Ok(lengths)
    }

    fn round_mouth(
        &self,
        radii: [f64; 2],
        edge: Edge,
        resolution: Resolution,
        window: &Window,
    ) -> Result<Arc<RoundBasis>> {
        // A close neighbour matters far less across a deep wall than across a strip of a thin sheet.
        let gap = if edge == Edge::Wedge { 8.0 * resolution.gap + 0.3 * radii[1] } else { resolution.gap };
        let resolution = Resolution { gap, ..resolution };
        // Orders beyond those that a wave drives are weak, and make do with ever fewer radial functions. So they are cheap.
        let around = resolution.around(radii[1], 0.2 * resolution.wavenumber + 0.4 / radii[1], true);
        self.check_unknowns(around.fine)?;
        let driven = 1.0 + resolution.wavenumber * radii[1];
        let fewest = if radii[0] == 0.0 { 1.0 } else { 2.0 };
        let count = |q: usize, around: usize, across: usize| {
            let share = ((around + 1 - q) as f64 / (around as f64 + 1.0 - driven).max(1.0)).min(1.0);
            (share * share * across as f64).ceil().max(fewest) as usize
        };
        self.round_basis(radii, edge, by_order(around, radial(radii, resolution), count), window)
    }
}
