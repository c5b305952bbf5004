//! A stack without its loss, and the reactances of its circuits.

use std::f64::consts::{PI, TAU};

use crate::Result;
use crate::error::{require, show};
use crate::math::{C64, ETA0, J};
use crate::media::{Dispersive, Material};
use crate::structure::load::{Circuit, Part};
use crate::structure::metal::Metal;
use crate::structure::{Item, Stack};

/// A sheet is resistive above these ohms per square, unless its reactance is larger.
const RESISTIVE: f64 = 10.0;
/// The phase of a circuit's reflection is followed in steps of this factor in frequency.
const STEP: f64 = 1.004;

/// A material's resonance is sought from this share of the highest frequency up.
const SEARCHED_SPAN: f64 = 1e-5;

impl Stack {
    /// Materials keep their real parts, metal becomes perfect, and sheets keep their reactance.
    pub(in crate::devices) fn without_loss(&self) -> Result<Self> {
        self.require_no_axes()?;
        let (mut stack, reactance) = (self.clone(), |law: &Dispersive| law.map(|z| J * z.im));
        for item in &mut stack.items {
            match item {
                Item::Layer(layer) => {
                    layer.materials_mut().for_each(|material| *material = material.without_loss());
                    layer.vias.iter_mut().for_each(|via| via.metal = None);
                }
                Item::Sheet(sheet) => {
                    sheet.fill = Some(sheet.fill().without_loss());
                    sheet.metal = match &sheet.metal {
                        Some(Metal::Impedance(law)) if law.constant().is_none_or(|z| z.im != 0.0) => {
                            Some(Metal::Impedance(reactance(law)))
                        }
                        _ => None,
                    };
                }
                Item::ImpedanceSheet(law) => *law = reactance(law),
                Item::LossyGround(_) => *item = Item::Ground,
                Item::Averaged(_) | Item::Ground => {}
            }
        }
        let sides = [&self.front, &self.back].map(|side| side.without_loss());
        stack.between(sides[0].clone(), sides[1].clone())
    }

    /// Each load keeps the phase of its reflection, as the count of the modes takes it.
    pub(in crate::devices) fn with_reactive_loads(&self) -> Self {
        self.with_parts(|part| {
            let Part::Fixed(circuit) = part.clone() else { return part.clone() };
            // A true open stays just clear of the pole.
            let reactance = move |frequency: f64| {
                let phase = circuit.reflection(frequency).map_or(f64::NAN, C64::arg);
                J * ETA0 / (0.5 * (phase - 1e-9)).tan()
            };
            Circuit::impedance(Dispersive::function(reactance)).map_or_else(|_| part.clone(), Part::Fixed)
        })
    }

    /// The lowest frequency up to `highest` at which the wavenumber in one of its materials stops rising, as it does beyond
    /// a pole of the permittivity. Modes cannot be counted across that.
    pub(super) fn first_resonance(&self, highest: f64) -> Result<Option<f64>> {
        let of_items = self.items.iter().flat_map(|item| match item {
            Item::Layer(layer) => layer.materials().collect(),
            Item::Sheet(sheet) => vec![sheet.fill()],
            _ => Vec::new(),
        });
        let is_dispersive = |material: &&Material| material.laws().iter().any(|law| law.constant().is_none());
        let mut first = None;
        for material in of_items.chain([&self.front, &self.back]).filter(is_dispersive) {
            let mut before = 0.0;
            let frequencies = std::iter::successors(Some((SEARCHED_SPAN * highest).max(1e3)), |frequency| {
                Some(frequency * STEP)
            });
            for frequency in
                frequencies.take_while(|frequency| *frequency < first.unwrap_or(highest)).collect::<Vec<_>>()
            {
                let wavenumber = frequency * material.at(frequency)?.wave_index();
                if wavenumber < before {
                    first = Some(frequency / STEP);
                    break;
                }
                before = wavenumber;
            }
        }
        Ok(first)
    }

    /// Refuses sheets that are nothing without their loss.
    pub(super) fn check_low_loss(&self, frequency: f64) -> Result<()> {
        for (index, item) in self.items.iter().enumerate() {
            let law = match item {
                Item::ImpedanceSheet(law) => law,
                Item::Sheet(crate::Sheet { metal: Some(Metal::Impedance(law)), .. }) => law,
                _ => continue,
            };
            let z = law.at(frequency);
            require!(
                z.re <= RESISTIVE.max(z.im.abs()),
                "item {index} is a resistive sheet of {} Ω, which damps every wave, so there are no bands; follow a wave \
                 with leaky_mode instead",
                show(z.re)
            );
        }
        Ok(())
    }
}

/// The phase ψ by which a one-port's reflection lags, which only grows with frequency. Its reactance is −cot(ψ/2), so it has
/// a pole at each whole turn. Loss is left out by taking the phase alone.
pub(super) struct Winding {
    lowest: f64,
    lags: Vec<f64>,
}

/// A one-port's reactance at one frequency, and the number of its poles below that.
pub(super) struct Reactance {
    pub reactance: f64,
    pub poles: i64,
}

/// The lag of a reflection that is nearest to a known one. A true open stays just clear of the pole.
fn lag_near(known: f64, reflection: C64) -> f64 {
    known + (1e-9 - reflection.arg() - known + PI).rem_euclid(TAU) - PI
}

impl Winding {
    pub fn new([lowest, highest]: [f64; 2], reflection: impl Fn(f64) -> Result<C64>) -> Result<Self> {
        let mut lags = Vec::new();
        for frequency in
            std::iter::successors(Some(lowest), |f| Some(f * STEP)).take_while(|f| *f <= highest * STEP)
        {
            lags.push(lag_near(lags.last().copied().unwrap_or(PI), reflection(frequency)?));
        }
        Ok(Self { lowest, lags })
    }

    /// At a frequency at which it has this reflection.
    pub fn at(&self, frequency: f64, reflection: C64) -> Reactance {
        let step = ((frequency / self.lowest).log(STEP).round() as usize).min(self.lags.len() - 1);
        let lag = lag_near(self.lags[step], reflection);
        Reactance { poles: (lag / TAU).floor() as i64, reactance: -(0.5 * lag).tan().recip() }
    }
}
