//! The model that each sheet gets, the range in which each model holds, and the tolerance that suits a stack.
//!
//! | metal | model | holds while |
//! | --- | --- | --- |
//! | a sheet without thickness | a plane of current or field | always |
//! | thick, unloaded apertures of rings, circles and rectangles | a guide in each hole | [`GUIDE_PENETRATION`] |
//! | deep, unloaded apertures of polygons that end within the cell | the same, with modes from their mesh | the same |
//! | any other thick sheet | a foil: a plane with layers of dipoles | [`FOIL_THICKNESS`], [`FOIL_PHASE`] |
//! | a ground plane of real metal, and the faces around guides | a surface impedance | [`SURFACE_IMPEDANCE`] |
//! | a constant conductivity | Ohm's law | [`RELAXATION`] |
//! | an averaged sheet | a closed form | [`AVERAGED`] |

use super::bore::Bore;
use super::metal::Metal;
use super::{Item, Plane, Sheet, Stack, Via};
use crate::Result;
use crate::error::show;
use crate::geometry::{Island, Outline, Shape, Vertex};
use crate::guides::Guide;
use crate::lattice::Lattice;
use crate::math::wavenumber;
use crate::media::{Conductor, Material};

/// Metal thinner than this share of an aperture's breadth would be lost in the rounding of its guide's modes.
const THINNEST_GUIDE: f64 = 1e-8;
/// Holes in real metal are guides from this depth over their width. Below it, a foil has the better loss.
const DEEP_HOLE: f64 = 0.5;

/// Polygons in perfect metal, and any holes beside vias, are guides from this depth over their width. A foil is quicker.
const DEEP_FOR_A_MESH: f64 = 0.2;
/// A foil holds up to this thickness over the width of its narrowest shape.
const FOIL_THICKNESS: f64 = 1.0;
/// It holds up to this phase across it, in radians.
const FOIL_PHASE: f64 = 0.3;
/// A guide's walls hold while the field enters them by less than this share of the hole's width.
pub(crate) const GUIDE_PENETRATION: f64 = 0.05;
/// A surface impedance holds up to this |Z|/η₀. Beyond it, it would depend on the angle of incidence.
const SURFACE_IMPEDANCE: f64 = 0.1;
/// Electrons in metals collide at 4 to 20 THz, so from this frequency a constant σ is off by several per cent.
const RELAXATION: f64 = 1e12;
/// In S/m. Anything that conducts better is taken for a metal.
const METALLIC: f64 = 1e6;

/// The range of the closed forms for fine grids. All but the first are in periods.
pub(super) struct AveragedRange {
    /// The longest period, in wavelengths of the averaged medium.
    pub period: f64,
    pub widest_gap: f64,
    pub thickest_wire: f64,
    pub nearest_metal: f64,
    /// Of the layer beside the sheet.
    pub thinnest_layer: f64,
}

pub(super) const AVERAGED: AveragedRange = AveragedRange {
    period: 0.3,
    widest_gap: 0.3,
    thickest_wire: 0.2,
    nearest_metal: 0.3,
    thinnest_layer: 0.15,
};

/// The tolerance that a solve aims at unless it is given one, and the coarser one for a stack that would take long.
const USUAL_TOL: f64 = 1e-3;
const COARSE_TOL: f64 = 1e-2;
/// A sheet with more corners than this is intricate: three digits take long.
const MOST_CORNERS: usize = 400;
/// A vertex that turns by less than this, in radians, is a facet of a curve and no corner.
const FACET: f64 = 0.35;
/// In S/m. A sheet that conducts less well has edges that converge slowly.
const GOOD_CONDUCTOR: f64 = 1e7;

/// The tolerances that suit a stack when none is given.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
#[non_exhaustive]
pub struct Tolerances {
    /// For [`Options::tol`](crate::Options::tol).
    pub tol: f64,
    /// For [`Options::acceptable`](crate::Options::acceptable).
    pub acceptable: f64,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self { tol: USUAL_TOL, acceptable: USUAL_TOL }
    }
}

/// The corners of a polygon, and none for any other shape.
fn corners(shape: &Shape) -> usize {
    let Outline::Polygon { region, .. } = &shape.outline else { return 0 };
    let of_contour = |contour: &Vec<Vertex>| {
        let point = |index: usize| contour[index % contour.len()].0;
        let turn = |index: usize| {
            let before = point(index + 1) - point(index);
            let after = point(index + 2) - point(index + 1);
            before.perp(&after).atan2(before.dot(&after))
        };
        (0..contour.len()).filter(|&index| turn(index).abs() > FACET).count()
    };
    region.iter().map(of_contour).sum()
}

/// Whether a hole stays a guide with these vias in front of it and behind it. One that `is_drawn` on a mesh takes no pin.
fn is_guide_with(
    shape: &Shape,
    lattice: &Lattice,
    [front, back]: [&[Via]; 2],
    is_on_ground: bool,
    is_drawn: bool,
) -> bool {
    if is_drawn {
        let island = Island::of(shape, lattice);
        return front.iter().chain(back).all(|via| island.distance(via.center, lattice) > 0.0);
    }
    let Ok(guide) = Guide::new(shape) else { return false };
    let is_pin = |via: &Via| {
        let is_in = |vias: &[Via]| vias.iter().any(|other| other.is_in_line_with(via));
        guide.with_pin(lattice, via.center, via.radius).is_some()
            && is_in(front)
            && (is_on_ground || is_in(back))
    };
    front.iter().chain(back).all(|via| !guide.holds(lattice, via.center) || is_pin(via))
}

impl Sheet {
    /// Makes guides of the holes in thick metal, unless they are shallow or endless. Any other thick sheet is a foil.
    ///
    /// `beside` are the vias in front of it and behind it, if the stack has any at all. The holes must then be deep, and any
    /// via in a hole must run through it along the axis of a circle, which makes a coaxial guide.
    pub(super) fn choose_model(
        &mut self,
        lattice: &Lattice,
        is_on_ground: bool,
        beside: Option<[&[Via]; 2]>,
    ) {
        let is_drawn = self.has_polygons();
        let least_depth = |shape: &Shape| {
            let breadth = shape.size();
            match self.metal {
                _ if matches!(
                    shape.outline,
                    Outline::Strip { .. } | Outline::Polygon { corners_may_touch: true, .. }
                ) =>
                {
                    None
                }
                Some(Metal::Impedance(_)) => None,
                _ if is_on_ground => Some(THINNEST_GUIDE * breadth),
                Some(Metal::Conductor(_)) => Some(DEEP_HOLE * shape.width()),
                None if beside.is_some() || is_drawn => Some(DEEP_FOR_A_MESH * shape.width()),
                None => Some(THINNEST_GUIDE * breadth),
            }
        };
        let is_deep = |shape: &Shape| least_depth(shape).is_some_and(|least| self.thickness >= least);
        let suits_vias = |shape: &Shape| {
            beside.is_none_or(|vias| is_guide_with(shape, lattice, vias, is_on_ground, is_drawn))
        };
        let are_guides = self.apertures
            && self.loads.is_empty()
            && self.shapes.iter().all(|shape| is_deep(shape) && suits_vias(shape))
            && (!is_drawn || self.has_separate_holes(lattice));
        self.bore = are_guides.then_some(if is_on_ground { Bore::Shorted } else { Bore::Through });
    }

    /// Whether no hole runs on into another, or into its own copy.
    pub(crate) fn has_separate_holes(&self, lattice: &Lattice) -> bool {
        self.check_shapes(lattice).is_ok()
            && self
                .artwork(lattice, &[])
                .is_ok_and(|artwork| artwork.edges.iter().all(|edge| edge.seam.is_none()))
    }

    pub(crate) fn is_foil(&self) -> bool {
        self.thickness > 0.0 && self.bore.is_none()
    }

    /// Whether its model has an error of its own, which no level of refinement removes.
    fn is_approximate(&self) -> bool {
        self.is_foil() || (self.bore.is_some() && self.metal.is_some()) || self.has_line_ends()
    }

    /// Its metal and its model, in words.
    pub(super) fn describe_model(&self) -> String {
        let metal = match self.metal {
            None => "perfect metal",
            Some(Metal::Conductor(_)) => "real metal",
            Some(Metal::Impedance(_)) => "a resistive film",
        };
        let thickness = show(self.thickness);
        match self.bore {
            Some(Bore::Shorted) => {
                format!("in {thickness} m of {metal}, solved as guides that the ground shorts")
            }
            Some(_) => format!("in {thickness} m of {metal}, solved as guides"),
            None if self.is_foil() => format!("in {thickness} m of {metal}, solved as a foil"),
            None => format!("in {metal} without thickness"),
        }
    }

    fn default_tolerances(&self) -> Tolerances {
        let is_pixels =
            |shape: &Shape| matches!(shape.outline, Outline::Polygon { corners_may_touch: true, .. });
        if self.shapes.iter().any(is_pixels) || self.shapes.iter().map(corners).sum::<usize>() > MOST_CORNERS
        {
            return Tolerances { tol: COARSE_TOL, acceptable: COARSE_TOL };
        }
        let is_resistive = match &self.metal {
            Some(Metal::Conductor(conductor)) => {
                conductor.conductivity.constant().is_none_or(|sigma| sigma.norm() < GOOD_CONDUCTOR)
            }
            metal => metal.is_some(),
        };
        let converges_slowly =
            self.has_polygons() || !self.via_ends.is_empty() || is_resistive || self.is_approximate();
        Tolerances { tol: USUAL_TOL, acceptable: if converges_slowly { COARSE_TOL } else { USUAL_TOL } }
    }
}

fn foil_warning(sheet: &Sheet, frequency: f64) -> Result<Option<String>> {
    let ratio = sheet.thickness / sheet.width();
    let phase = wavenumber(frequency) * sheet.thickness * sheet.fill().at(frequency)?.index().norm();
    Ok((ratio > FOIL_THICKNESS || phase > FOIL_PHASE).then(|| {
        format!(
            "the thickness of {} m is {ratio:.2} of the narrowest shape's width and {phase:.2} radians, where the \
             model of a foil holds to {FOIL_THICKNESS} and {FOIL_PHASE}; only unloaded Apertures whose holes end \
             within the cell can be deeper, with any via along a circle's axis",
            show(sheet.thickness)
        )
    }))
}

fn guide_warning(sheet: &Sheet, conductor: &Conductor, frequency: f64) -> Result<Option<String>> {
    let depth = conductor.bulk(frequency)?.propagation.norm().recip();
    Ok((depth > GUIDE_PENETRATION * sheet.width()).then(|| {
        format!(
            "at {} Hz the field enters the metal by {} m, which is {:.2} of the narrowest hole's width, where the \
             model of a guide's walls holds to {GUIDE_PENETRATION}; the result's model_error says what that costs",
            show(frequency),
            show(depth),
            depth / sheet.width()
        )
    }))
}

fn surface_warning(conductor: &Conductor, frequency: f64) -> Result<Option<String>> {
    let impedance = conductor.skin(frequency)?.impedance.norm();
    Ok((impedance > SURFACE_IMPEDANCE).then(|| {
        format!(
            "at {} Hz the metal's surface impedance is {impedance:.2} of that of free space, where the model of a \
             surface impedance holds to {SURFACE_IMPEDANCE}; give so poor a conductor as a Layer, or as the back \
             half-space",
            show(frequency)
        )
    }))
}

fn relaxation_warning(conductor: &Conductor, frequency: f64) -> Option<String> {
    let sigma = conductor.conductivity.constant().filter(|sigma| sigma.im == 0.0 && sigma.re > METALLIC)?;
    (frequency > RELAXATION).then(|| {
        format!(
            "a constant conductivity of {} S/m is used at {} Hz, but above 1 THz metals no longer follow one, and \
             resonances come out too high; give a Drude law as the conductivity, and a thickness",
            show(sigma.re),
            show(frequency)
        )
    })
}

impl Stack {
    /// The tolerances that suit it: 1e-3, or 1e-2 for pixels and other intricate artwork. Where polygons, a resistive
    /// sheet, thick metal or a sheet on inclusions make three digits slow or out of reach, 1e-2 is acceptable.
    pub fn default_tolerances(&self) -> Tolerances {
        // An edge of metal on an inclusion converges slowly.
        let slabs = self.inclusion_slabs();
        let of_plane = |plane: Plane<'_>| {
            let own = plane.sheet.default_tolerances();
            let is_on_inclusions = slabs.iter().any(|slab| slab.item.abs_diff(plane.item) == 1);
            Tolerances { acceptable: if is_on_inclusions { COARSE_TOL } else { own.acceptable }, ..own }
        };
        let sheets = self.planes().into_iter().map(of_plane);
        sheets.fold(Tolerances::default(), |coarsest, next| if next > coarsest { next } else { coarsest })
    }

    /// Thick metal between two laminates has air in its gaps unless it is given a fill, though a board has resin there.
    fn fill_warning(&self, index: usize, sheet: &Sheet) -> Option<String> {
        let is_laminate = |index: usize| match self.items.get(index) {
            Some(Item::Layer(layer)) => layer.material != Material::default(),
            _ => false,
        };
        let is_buried = is_laminate(index.wrapping_sub(1)) && is_laminate(index + 1);
        (sheet.thickness > 0.0 && sheet.fill.is_none() && is_buried).then(|| {
            format!(
                "its {} m of metal lie between two dielectrics, but no fill is given, so its gaps hold air and \
                 resonances may come out too high; give the resin's permittivity as fill, or fill=1 for air",
                show(sheet.thickness)
            )
        })
    }

    fn item_warnings(&self, index: usize, frequency: f64) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        match &self.items[index] {
            Item::Sheet(sheet) => {
                if sheet.is_foil() {
                    warnings.extend(foil_warning(sheet, frequency)?);
                }
                if let Some(Metal::Conductor(conductor)) = &sheet.metal {
                    if sheet.bore.is_some() {
                        warnings.extend(guide_warning(sheet, conductor, frequency)?);
                    }
                    if !sheet.is_foil() {
                        warnings.extend(surface_warning(conductor, frequency)?);
                    }
                    warnings.extend(relaxation_warning(conductor, frequency));
                }
                warnings.extend(self.fill_warning(index, sheet));
            }
            Item::Layer(layer) => {
                let of_via = |conductor| relaxation_warning(conductor, frequency);
                warnings.extend(layer.vias.iter().flat_map(|via| &via.metal).find_map(of_via));
                for conductor in layer.vias.iter().flat_map(|via| &via.metal) {
                    if let Some(warning) = surface_warning(conductor, frequency)? {
                        warnings.push(warning);
                        break;
                    }
                }
            }
            Item::LossyGround(conductor) => {
                warnings.extend(surface_warning(conductor, frequency)?);
                warnings.extend(relaxation_warning(conductor, frequency));
            }
            _ => {}
        }
        Ok(warnings)
    }

    /// Where the stack's models are outside their range of validity, up to a frequency.
    ///
    /// Averaged sheets hold for a period under 0.3 wavelengths in the averaged medium, gaps or mesh strips under 0.3
    /// periods, wires thinner than 0.2 periods, other metal at least 0.3 periods away and a change of material 0.15.
    /// A foil holds up to its own width and 0.3 radians, a guide in real metal while the field enters its walls by
    /// less than 0.05 of its width, a surface impedance up to 0.1 η₀, and a metal's constant conductivity up to 1 THz.
    /// Thick metal between two dielectrics is also named, unless it was given a fill.
    pub fn validity_warnings(&self, frequency: f64) -> Result<Vec<String>> {
        let mut warnings = self.averaged_warnings(&self.line(frequency)?);
        for index in 0..self.items.len() {
            let texts = self.item_warnings(index, frequency)?;
            warnings.extend(texts.into_iter().map(|text| format!("item {index}: {text}")));
        }
        Ok(warnings)
    }
}
