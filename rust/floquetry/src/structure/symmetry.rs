//! The mirror planes and rotations of a stack, and what they say of the specular S.
//!
//! An operation r → A r + t that maps the stack onto itself, and k_t onto itself, makes S commute with A. The shift t
//! does not matter to the specular order, so glide planes count too.

use super::{Item, Stack};
use crate::geometry::{Outline, SAME, Shape};
use crate::lattice::{Lattice, direction};
use crate::math::{C64, Vec2, ZERO, turned};

type Operation = nalgebra::Matrix2<f64>;

/// A shape, a via or a load, as points that an operation must map onto those of another.
struct Feature {
    /// Features can only be exchanged if this is equal: the item, the kind or circuit, and two sizes.
    label: (usize, usize, [f64; 2]),
    center: Vec2,
    /// About the centre, by rising x + y·[`SLANT`].
    points: Vec<Vec2>,
    /// The direction in which it never ends.
    endless: Option<Vec2>,
}

/// Points are sorted along a direction that no drawing is likely to follow.
const SLANT: f64 = 0.754_877_666;

fn rank(p: &Vec2) -> f64 {
    p.x + SLANT * p.y
}

impl Feature {
    fn new(label: (usize, usize, [f64; 2]), origin: Vec2, mut points: Vec<Vec2>) -> Self {
        let mean = points.iter().sum::<Vec2>() / points.len().max(1) as f64;
        points.iter_mut().for_each(|p| *p -= mean);
        points.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        Self { label, center: origin + mean, points, endless: None }
    }

    fn of(item: usize, shape: &Shape, lattice: &Lattice) -> Self {
        let round = |radii| Self::new((item, 0, radii), shape.center, Vec::new());
        match shape.outline {
            Outline::Ring { inner, outer } => round([inner, outer]),
            Outline::Circle { radius } => round([0.0, radius]),
            Outline::Strip { width } => {
                let ends = vec![shape.axis() * width, -shape.axis() * width];
                Self { endless: Some(shape.axis()), ..Self::new((item, 1, [width; 2]), shape.center, ends) }
            }
            Outline::Rectangle { .. } | Outline::Polygon { .. } => {
                let mut points = Vec::new();
                for contour in shape.region(lattice) {
                    for (&(a, bulge), &(b, _)) in contour.iter().zip(contour.iter().cycle().skip(1)) {
                        points.extend([a, 0.5 * (a + b - turned(b - a) * bulge)]);
                    }
                }
                Self::new((item, 2, [0.0; 2]), Vec2::zeros(), points)
            }
        }
    }

    /// Whether the operation gives it the form of `other`.
    fn becomes(&self, other: &Self, operation: &Operation, slack: f64) -> bool {
        let has = |p: Vec2| {
            let first = other.points.partition_point(|q| rank(q) < rank(&p) - 2.0 * slack);
            let mut near = other.points[first..].iter().take_while(|q| rank(q) <= rank(&p) + 2.0 * slack);
            near.any(|q| (q - p).norm() <= slack)
        };
        self.label == other.label
            && self.points.len() == other.points.len()
            && self.points.iter().all(|p| has(operation * p))
    }

    /// Whether a point is its centre, or that of a copy.
    fn is_at(&self, point: Vec2, lattice: &Lattice, slack: f64) -> bool {
        let offset = point - self.center;
        let Some(along) = self.endless else {
            return (offset - lattice.site(lattice.nearest_site(offset))).norm() <= slack;
        };
        let pitch = lattice.area() / lattice.site(lattice.site_along(along).unwrap_or((1, 0))).norm();
        let rows = along.perp(&offset) / pitch;
        (rows - rows.round()).abs() * pitch <= slack
    }
}

/// The point group of a stack, as far as the specular order feels it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Symmetry {
    /// The directions that mirror planes contain.
    mirrors: Vec<Vec2>,
    /// Whether a turn by 90° or 120° maps it onto itself.
    rotates: bool,
    /// Whether it has one patterned face only, so that transmission follows from reflection.
    single: bool,
    /// A point about which a half turn does so.
    pub inversion: Option<Vec2>,
}

impl Stack {
    fn features(&self) -> Option<Vec<Feature>> {
        // Such a part need be neither symmetric nor reciprocal, and a layer's axes need not follow the shapes.
        if self.has_multiports() || self.has_axes() {
            return None;
        }
        let mut features = Vec::new();
        let loads = self.loads().collect::<Vec<_>>();
        for (index, item) in self.items.iter().enumerate() {
            match item {
                Item::Sheet(sheet) if sheet.lattice.is_some() => return None,
                Item::Sheet(sheet) => {
                    features
                        .extend(sheet.shapes.iter().map(|shape| Feature::of(index, shape, &self.lattice)));
                    for (load, place) in sheet.loads.iter().zip(sheet.load_footprints(&self.lattice).ok()?) {
                        let circuit = loads.iter().position(|other| *other.part == load.part)?;
                        let ends = vec![place.along * place.width, -place.along * place.width];
                        features.push(Feature::new((index, 3 + circuit, [0.0; 2]), place.center, ends));
                    }
                }
                Item::Layer(layer) => {
                    for inclusion in &layer.inclusions {
                        // Their kinds are counted down from the top, which keeps them apart from those of vias.
                        let kind = layer
                            .inclusions
                            .iter()
                            .take_while(|other| other.material != inclusion.material)
                            .count();
                        let mut feature = Feature::of(index, &inclusion.shape, &self.lattice);
                        feature.label.1 = usize::MAX - 3 * kind - feature.label.1;
                        features.push(feature);
                    }
                    for via in &layer.vias {
                        let circuit = loads.iter().position(|other| Some(other.part) == via.part.as_ref());
                        let metal = layer.vias.iter().take_while(|other| other.metal != via.metal).count();
                        let label = (
                            index,
                            circuit.map_or(0, |place| 3 + place) + (3 + loads.len()) * metal,
                            [via.radius, via.outer_radius.unwrap_or(0.0)],
                        );
                        features.push(Feature::new(label, via.center, Vec::new()));
                    }
                }
                Item::Averaged(sheet) if !sheet.is_isotropic(&self.lattice) => return None,
                _ => {}
            }
        }
        Some(features)
    }

    pub(crate) fn symmetry(&self) -> Symmetry {
        let (Some(features), lattice) = (self.features(), &self.lattice) else { return Symmetry::default() };
        let Some(first) = features.iter().min_by_key(|feature| feature.endless.is_some()) else {
            return Symmetry::default();
        };
        // Far tighter than a drawing's own rounding, since a slight asymmetry may be meant.
        let slack = 1e-3 * SAME * lattice.area().sqrt();
        // The shift with which an operation holds.
        let holds = |operation: &Operation| {
            let keeps = |site| {
                let image = operation * lattice.site(site);
                (image - lattice.site(lattice.nearest_site(image))).norm() <= slack
            };
            let maps = |shift: &Vec2| {
                features.iter().all(|feature| {
                    let center = operation * feature.center + shift;
                    let mut others = features.iter().filter(|other| other.is_at(center, lattice, slack));
                    others.any(|other| feature.becomes(other, operation, slack))
                })
            };
            let images = features.iter().filter(|other| first.becomes(other, operation, slack));
            let shifts = images.map(|image| image.center - operation * first.center);
            shifts.filter(|_| keeps((1, 0)) && keeps((0, 1))).find(maps)
        };
        let sites = [(1, 0), (0, 1), (1, 1), (1, -1)].map(|site| lattice.site(site).normalize());
        let mirror = |u: &Vec2| holds(&(2.0 * u * u.transpose() - Operation::identity())).is_some();
        let rotation = |u: Vec2| holds(&Operation::from_columns(&[u, turned(u)])).is_some();
        Symmetry {
            mirrors: sites.into_iter().flat_map(|u| [u, turned(u)]).filter(mirror).collect(),
            rotates: [90.0, 120.0].map(direction).into_iter().any(rotation),
            single: self.has_uniform_layers()
                && matches!(self.planes()[..], [plane] if !plane.sheet.is_foil()),
            inversion: holds(&-Operation::identity())
                .map(|shift| if shift.norm() < slack { Vec2::zeros() } else { 0.5 * shift }),
        }
    }
}

impl Symmetry {
    /// Makes the specular S, which is by rows and has so many ports, obey the symmetry exactly. Where k_t is zero, φ
    /// gives its direction.
    pub fn impose(&self, s: &mut [C64], ports: usize, kt: Vec2, phi: f64) {
        let is_normal = kt == Vec2::zeros();
        let along = if is_normal { Vec2::new(phi.cos(), phi.sin()) } else { kt / kt.norm() };
        let holds_wave =
            |u: &Vec2| u.perp(&along).abs() < 1e-12 || (is_normal && u.dot(&along).abs() < 1e-12);
        let mirrored = self.mirrors.iter().any(holds_wave);
        let isotropic = is_normal && self.rotates;
        for (out, input) in (0..ports / 2).flat_map(|out| (0..ports / 2).map(move |input| (out, input))) {
            let at = |i: usize, j: usize| (2 * out + i) * ports + 2 * input + j;
            if isotropic {
                let co = 0.5 * (s[at(0, 0)] + s[at(1, 1)]);
                let cross = 0.5 * (s[at(0, 1)] - s[at(1, 0)]);
                (s[at(0, 0)], s[at(1, 1)], s[at(0, 1)], s[at(1, 0)]) = (co, co, cross, -cross);
            }
            // Reciprocity makes a reflection symmetric, which leaves it no rotating part.
            if mirrored || (isotropic && (out == input || self.single || !self.mirrors.is_empty())) {
                (s[at(0, 1)], s[at(1, 0)]) = (ZERO, ZERO);
            }
        }
    }
}
