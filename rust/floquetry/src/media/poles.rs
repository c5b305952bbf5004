//! How far out in |k_t| the surface waves and branch points of a line can lie.

use super::section::Section;
use super::{Line, Medium, Step, TE};
use crate::math::{self, C64, ZERO};

impl Line {
    fn media(&self) -> impl Iterator<Item = Medium> + '_ {
        self.steps().iter().filter_map(Step::layer).map(|layer| layer.1).chain([self.front]).chain(self.back)
    }

    /// The impedance of every sheet, film and metal face that can guide a wave.
    fn surfaces(&self) -> impl Iterator<Item = C64> + '_ {
        // A metal's plasmon slows without limit as its permittivity cancels that of the dielectric.
        let metal = move |thickness: f64, medium: Medium| {
            medium.is_metal().then(|| {
                let section = Section::isotropic(self.k0 * thickness, medium, ZERO)[TE];
                let nearness = self.media().map(|other| (1.0 + other.eps / medium.eps).norm());
                section.a / (section.c * nearness.fold(1.0, f64::min).max(1e-3))
            })
        };
        let own = self.steps().iter().filter_map(move |step| match *step {
            Step::Shunt(z) => Some(z),
            Step::Layer { thickness, medium } => metal(thickness, medium),
            _ => None,
        });
        let foils = self.foils.iter().filter(|foil| foil.is_aperture).map(|foil| foil.faces.film);
        let back = self.back.and_then(|back| metal(1e6 / self.k0, back));
        own.chain(self.series.iter().map(|series| series.z)).chain(foils).chain(back).chain([self.ground])
    }

    /// A |k_t| beyond all branch points and surface waves, except those that die within `range`.
    pub fn singular_limit(&self, range: f64) -> f64 {
        let lasting = |k: C64| if k.im.abs() * range > 30.0 { 0.0 } else { k.norm() };
        let bulk = self.media().map(|medium| lasting(medium.index() * self.k0)).fold(self.k0, f64::max);
        let (eps, mu) = self.media().fold((1.0, 1.0), |(eps, mu), m| (m.eps.re.max(eps), m.mu.re.max(mu)));
        let thinnest =
            self.steps().iter().filter_map(Step::layer).map(|layer| layer.0).fold(f64::MAX, f64::min);
        // An inductive sheet guides a slow TM wave, slower still near metal; a capacitive one a TE wave.
        let decay = |z: C64| match z {
            _ if z.im > 0.5 * z.re => {
                let free = 2.0 * self.k0 * eps * z;
                lasting(free).max(lasting(free + math::sqrt(free / thinnest)))
            }
            _ if z.im < -0.5 * z.re => lasting(self.k0 * mu / z),
            _ => 0.0,
        };
        self.surfaces().map(|z| bulk.hypot(decay(z))).fold(bulk, f64::max)
    }
}
