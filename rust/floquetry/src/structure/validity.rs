//! Where a stack's models are used outside their range.

use super::metal::Metal;
use super::{Item, Stack};
use crate::Result;
use crate::error::show;

/// A foil holds up to this thickness over its width, and up to this phase across it, in radians.
const THICKEST: f64 = 1.0;
const MOST_PHASE: f64 = 0.3;
/// Electrons in metals collide at 4 to 20 THz, so from this frequency a constant σ is off by several per cent.
const RELAXATION: f64 = 1e12;
/// In S/m. Anything that conducts better is taken for a metal.
const METALLIC: f64 = 1e6;

impl Stack {
    /// Where the stack's models are outside their range of validity, up to a frequency.
    ///
    /// Averaged sheets hold for a period under 0.3 wavelengths in the averaged medium, gaps or mesh strips under 0.3
    /// periods, wires thinner than 0.2 periods, other metal at least 0.3 periods away and a change of material 0.15.
    /// A foil holds up to its own width and 0.3 radians, and a metal's constant conductivity up to 1 THz.
    pub fn validity_warnings(&self, frequency: f64) -> Result<Vec<String>> {
        let line = self.line(frequency)?;
        let mut warnings = self.averaged_warnings(&line);
        for (plane, foil) in self.planes().iter().filter(|plane| plane.sheet.is_foil()).zip(&line.foils) {
            let (ratio, phase) = (plane.sheet.thickness / plane.sheet.width(), foil.phase());
            if ratio > THICKEST || phase > MOST_PHASE {
                warnings.push(format!(
                    "item {}: the thickness of {} m is {ratio:.2} of the narrowest shape's width and {phase:.2} radians, \
                     where the model of a foil holds to {THICKEST} and {MOST_PHASE}; only unloaded Apertures of rings, \
                     circles and rectangles can be deeper",
                    plane.item,
                    show(plane.sheet.thickness)
                ));
            }
        }
        for (index, item) in self.items.iter().enumerate().filter(|_| frequency > RELAXATION) {
            let conductor = match item {
                Item::LossyGround(conductor) => conductor,
                Item::Sheet(super::Sheet { metal: Some(Metal::Conductor(conductor)), .. }) => conductor,
                _ => continue,
            };
            if let Some(sigma) =
                conductor.conductivity.constant().filter(|sigma| sigma.im == 0.0 && sigma.re > METALLIC)
            {
                warnings.push(format!(
                    "item {index}: a constant conductivity of {} S/m is used at {} Hz, but above 1 THz metals no longer \
                     follow one, and resonances come out too high; give a Drude law as the conductivity, and a thickness",
                    show(sigma.re),
                    show(frequency)
                ));
            }
        }
        Ok(warnings)
    }
}
