//! Calibrates the loads that end microstrips and striplines, on cells that hold nothing but such a line.
//!
//! An endless line with a source in every period P, each lagging the last by ψ, draws the current
//!
//! Y(ψ) = jωC + sinh γP / (2 Z₀ (cosh γP − cos ψ))
//!
//! per volt (equation 24 of the theory page). So the pole of Y gives γ, and its residue Z₀. At a low frequency the same cell
//! gives the gap's capacitance C, and a gap between the stub and a long line gives the extension of the open end.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::{Circuit, FeedLine, Load};
use crate::error::{self, require, show};
use crate::geometry::Outline;
use crate::math::{C64, J, wavenumber};
use crate::structure::load::{Launch, LineEnd};
use crate::{
    Error, Incidence, Item, Lattice, Layer, Material, Options, Prepared, Result, Shape, Sheet, Stack,
};

/// The line is solved at so many frequencies of a band, or of one that spans more than an octave.
const SAMPLES: usize = 3;
const SAMPLES_OF_A_WIDE_BAND: usize = 6;
/// Its neighbours lie so many times its height away, or between two grounds so many times their distance; and so many widths.
const HEIGHTS_APART: f64 = 30.0;
const SPACINGS_APART: f64 = 5.0;
const WIDTHS_APART: f64 = 4.0;
/// The period of the sources is at most this phase, in radians, and their gaps are this share of it.
const PHASE_OF_A_PERIOD: f64 = 1.0;
const SHARE_OF_A_GAP: f64 = 0.2;
/// The static cells are solved where their length is this phase.
const STATIC_PHASE: f64 = 0.1;
/// Y is read at these multiples of the β that is known so far: first from afar, and then beside the pole.
const SEARCH: [[f64; 3]; 3] = [[1.02, 1.15, 1.3], [1.01, 1.03, 1.06], [1.005, 1.015, 1.03]];
/// The cells are solved at this level, with sums for this tolerance. Their S hardly moves with Y, so it cannot say when to stop.
const LEVEL: usize = 2;
const TOL: f64 = 1e-3;
/// Of the ports in those cells, in ohms.
const RESISTANCE: f64 = 50.0;

/// A line by itself: its sheet, and the layers up to the ground on either side.
struct Cell {
    /// With the line's sheet at `place`.
    stack: Stack,
    place: usize,
    end: LineEnd,
    /// The distance to the nearer ground, and to the other, which is infinite if there is none.
    heights: [f64; 2],
    options: Options,
}

/// What a line meets among some items that lead away from it, up to the first ground; and how far that is.
fn bare_layers<'a>(items: impl Iterator<Item = &'a Item>) -> Result<(Vec<Item>, f64)> {
    let mut bare: Vec<Item> = Vec::new();
    for item in items {
        let ground = match item {
            Item::Layer(layer) => {
                bare.push(Layer { vias: Vec::new(), inclusions: Vec::new(), ..layer.clone() }.into());
                continue;
            }
            Item::Sheet(sheet) if sheet.apertures => sheet.as_ground(),
            Item::Sheet(sheet) if sheet.thickness > 0.0 => {
                bare.push(Layer::new(sheet.thickness, sheet.fill().clone())?.into());
                continue;
            }
            Item::Sheet(_) | Item::Averaged(_) => continue,
            Item::ImpedanceSheet(impedance) if impedance.constant() != Some(C64::ZERO) => {
                bare.push(item.clone());
                continue;
            }
            Item::ImpedanceSheet(_) => Item::Ground,
            Item::Ground | Item::LossyGround(_) => item.clone(),
        };
        let height = bare.iter().map(Item::thickness).sum();
        bare.push(ground);
        return Ok((bare, height));
    }
    Ok((bare, f64::INFINITY))
}

/// A stack of perfect metal, whose materials keep the real parts that they have at one frequency.
fn frozen_at(stack: &Stack, frequency: f64) -> Result<Stack> {
    let frozen = |material: &Material| -> Result<Material> {
        let medium = material.at(frequency)?;
        let in_the_plane = Material::new(medium.eps.re, medium.mu.re)?;
        if medium.eps_z == medium.eps {
            Ok(in_the_plane)
        } else {
            in_the_plane.uniaxial(medium.eps_z.re.into())
        }
    };
    let mut items = Vec::new();
    for item in &stack.items {
        match item {
            Item::Layer(layer) => items.push(Layer::new(layer.thickness, frozen(&layer.material)?)?.into()),
            Item::Sheet(sheet) => {
                items.push(Sheet { metal: None, fill: Some(frozen(sheet.fill())?), ..sheet.clone() }.into())
            }
            Item::Ground | Item::LossyGround(_) => items.push(Item::Ground),
            other => items.push(other.clone()),
        }
    }
    Ok(Stack { items, front: frozen(&stack.front)?, ..stack.clone() })
}

impl Cell {
    fn new(stack: &Stack, item: usize, end: LineEnd, options: &Options) -> Result<Self> {
        let (mut items, in_front) = bare_layers(stack.items[..item].iter().rev())?;
        let (rest, behind) = bare_layers(stack.items[item + 1..].iter())?;
        require!(
            in_front.min(behind).is_finite(),
            "it has a plane, but its line has no ground; put Ground() or Apertures behind a layer beside it, or leave plane out"
        );
        items.reverse();
        let mut place = items.len();
        items.extend([stack.items[item].clone()].into_iter().chain(rest));
        let mut bare = Stack { items, ..stack.clone() };
        if behind.is_infinite() {
            place = bare.items.len() - 1 - place;
            bare = bare.mirrored();
        }
        let options = Options {
            prepared: Some(Prepared::default()),
            interpolate: false,
            level: Some(LEVEL),
            ..options.clone()
        };
        Ok(Self { stack: bare, place, end, heights: [in_front.min(behind), in_front.max(behind)], options })
    }

    /// How far its copies lie beside it.
    fn spacing(&self) -> f64 {
        let between_grounds = SPACINGS_APART * (self.heights[0] + self.heights[1]);
        (HEIGHTS_APART * self.heights[0]).min(between_grounds) + WIDTHS_APART * self.end.width
    }

    /// The highest wavenumber of the media beside the line.
    fn wavenumber(&self, frequency: f64) -> Result<f64> {
        let mut index = self.stack.front.at(frequency)?.wave_index();
        for item in &self.stack.items {
            if let Item::Layer(layer) = item {
                index = index.max(layer.material.at(frequency)?.wave_index());
            }
        }
        Ok(index * wavenumber(frequency))
    }

    /// A shape with a port in a gap, in every period.
    fn with(&self, shape: Shape, gap: f64, period: f64) -> Result<Stack> {
        let mut items = self.stack.items.clone();
        if let Item::Sheet(sheet) = &mut items[self.place] {
            let mut port = Load::new(Circuit::port(RESISTANCE)?, gap)?.at(0.0, 0.0)?;
            if matches!(shape.outline, Outline::Rectangle { .. }) {
                port = port.along(0.0)?;
            }
            *sheet = Sheet { shapes: vec![shape], loads: vec![port], lattice: None, ..sheet.clone() };
        }
        let lattice = Lattice::new(period, self.spacing(), 90.0)?;
        Stack::new(lattice, items)?.between(self.stack.front.clone(), self.stack.back.clone())
    }

    /// Y at some frequencies and lags ψ. The copies beside the line are in antiphase, so that nothing radiates.
    fn admittances(&self, stack: &Stack, points: &[(f64, f64)]) -> Result<Vec<C64>> {
        let steer =
            |&(frequency, lag): &(f64, f64)| Incidence::phase(frequency, [lag.to_degrees(), 180.0], 0.0);
        let scans = stack.scan(&Vec::from_iter(points.iter().map(steer)), &self.options)?;
        let reflections = scans.iter().map(|scan| scan.s()[(0, 0)]);
        Ok(reflections.map(|reflection| (1.0 - reflection) / ((1.0 + reflection) * RESISTANCE)).collect())
    }

    /// The mode at each of some rising frequencies.
    fn lines(&self, frequencies: &[f64]) -> Result<Vec<FeedLine>> {
        let highest = self.wavenumber(frequencies[frequencies.len() - 1])?;
        let period = (PHASE_OF_A_PERIOD / highest).min(0.5 * self.spacing());
        let gap = SHARE_OF_A_GAP * period;
        let stack = self.with(Shape::strip(self.end.width)?, gap, period)?;
        let first_guess = |&frequency: &f64| {
            Ok(FeedLine { impedance: C64::ZERO, propagation: J * self.wavenumber(frequency)? })
        };
        let mut lines = frequencies.iter().map(first_guess).collect::<Result<Vec<_>>>()?;
        for factors in SEARCH {
            let lags = |line: &FeedLine| factors.map(|factor| factor * line.propagation.im * period);
            let points: Vec<(f64, f64)> = frequencies
                .iter()
                .zip(&lines)
                .flat_map(|(&frequency, line)| lags(line).map(|lag| (frequency, lag)))
                .collect();
            let admittances = self.admittances(&stack, &points)?;
            for ((line, y), &frequency) in
                lines.iter_mut().zip(admittances.as_chunks::<3>().0).zip(frequencies)
            {
                // Y = constant + residue/(x − pole), with x = sin²(ψ/2) and the pole at −sinh²(γP/2).
                let x = lags(line).map(|lag| (0.5 * lag).sin().powi(2));
                let slopes = [0, 1].map(|i| (y[i + 1] - y[i]) / (x[i + 1] - x[i]));
                let pole = (slopes[0] * x[0] - slopes[1] * x[2]) / (slopes[0] - slopes[1]);
                let residue = -slopes[0] * (x[0] - pole) * (x[1] - pole);
                let propagation = J * pole.sqrt().asin() * (2.0 / period);
                // The field along a gap is uniform, and its current is the mean.
                let over_the_gap = (0.5 * gap * propagation).sinh() / (0.5 * gap * propagation);
                let impedance = (propagation * period).sinh() * over_the_gap.powu(2) / (4.0 * residue);
                if !(impedance.re > 0.0 && propagation.im > 0.0) {
                    return Err(Error::NoSolution(format!(
                        "the line, {} m wide and {} m from its ground, has no mode of its own at {} Hz; use a thinner board, or \
                         leave plane out",
                        show(self.end.width),
                        show(self.heights[0]),
                        show(frequency)
                    )));
                }
                *line = FeedLine { impedance, propagation };
            }
        }
        Ok(lines)
    }

    /// The gap's capacitance, and the extension of the stub's end. They are static, so the materials are taken as they are at
    /// one `frequency` of the band, and the metal is perfect.
    fn parasitics(&self, frequency: f64) -> Result<(f64, f64)> {
        let cell = Self { stack: frozen_at(&self.stack, frequency)?, options: self.options.clone(), ..*self };
        let LineEnd { width, gap, stub, .. } = self.end;
        let long = stub + 0.5 * self.spacing();
        let period = 2.0 * long + self.spacing();
        let slow = STATIC_PHASE * frequency / (self.wavenumber(frequency)? * period);
        let FeedLine { impedance, propagation } = cell.lines(&[slow])?[0];
        let admittance =
            |shape: Shape| Ok(cell.admittances(&cell.with(shape, gap, period)?, &[(slow, PI)])?[0]);
        let of_gap =
            admittance(Shape::strip(width)?)? - (0.5 * period * propagation).tanh() / (2.0 * impedance);
        // The impedance of a stub of some length, in series with that of a long one. The stub's field reaches along the line.
        let with_a_long_one = |length: f64| -> Result<C64> {
            Ok((admittance(Shape::rectangle(length + long, width)?.at(0.5 * (long - length), 0.0)?)?
                - of_gap)
                .inv())
        };
        let of_stub = with_a_long_one(stub)? - 0.5 * with_a_long_one(long)?;
        let length = (impedance / of_stub).atanh() / propagation;
        Ok((of_gap.im / (TAU * slow), length.re - stub))
    }

    fn launch(&self, frequencies: &[f64]) -> Result<Launch> {
        let (gap_capacitance, extension) = self.parasitics(frequencies[frequencies.len() / 2])?;
        Ok(Launch {
            end: self.end,
            heights: self.heights,
            gap_capacitance,
            extension,
            samples: frequencies.iter().copied().zip(self.lines(frequencies)?).collect(),
        })
    }
}

/// A few of some frequencies, rising, which lie near Chebyshev's points in their root.
fn samples(frequencies: &[f64]) -> Result<Vec<f64>> {
    let mut rising =
        frequencies.iter().map(|&frequency| error::frequency(frequency)).collect::<Result<Vec<_>>>()?;
    require!(!rising.is_empty(), "frequencies is empty; give those at which the stack is to be solved");
    rising.sort_by(f64::total_cmp);
    rising.dedup();
    let [low, high] = [rising[0], rising[rising.len() - 1]];
    if rising.len() <= SAMPLES {
        return Ok(rising);
    }
    let count = if high > 2.0 * low { SAMPLES_OF_A_WIDE_BAND } else { SAMPLES };
    let nearest = |index: usize| {
        let share = (0.5 * PI * index as f64 / (count - 1) as f64).sin().powi(2);
        let wanted = (low.sqrt() + share * (high.sqrt() - low.sqrt())).powi(2);
        rising.iter().copied().min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()))
    };
    let mut chosen: Vec<f64> = (0..count).filter_map(nearest).collect();
    chosen.dedup();
    Ok(chosen)
}

impl Stack {
    /// The stack with each load that [ends a line](Load::ending_line) calibrated, for a solve at these frequencies.
    ///
    /// The line is solved by itself, on the layers between it and the nearest ground or sheet of apertures on either side. What
    /// the calibration may leave is in the results' model error. Of the `options`, only the memory and the monitor count.
    pub fn with_calibrated_lines(&self, frequencies: &[f64], options: &Options) -> Result<Self> {
        let options = Options {
            max_memory: options.max_memory,
            monitor: options.monitor.clone(),
            ..Options::with_tol(TOL)
        };
        let mut stack = self.clone();
        let mut known: Vec<(usize, Launch)> = Vec::new();
        for (place, end) in self.line_ends()? {
            let is_alike = |(item, launch): &&(usize, Launch)| {
                let sizes = |end: LineEnd| [end.width, end.gap, end.stub];
                *item == place.item
                    && sizes(launch.end).iter().zip(sizes(end)).all(|(a, b)| (a / b - 1.0).abs() < 1e-9)
            };
            let launch = match known.iter().find(is_alike) {
                Some((_, launch)) => Launch { end, ..launch.clone() },
                None => Cell::new(self, place.item, end, &options)
                    .and_then(|cell| cell.launch(&samples(frequencies)?))
                    .map_err(|error| error.within(&format!("item {}, load {}", place.item, place.index)))?,
            };
            known.push((place.item, launch.clone()));
            stack.calibrate(place, Arc::new(launch));
        }
        Ok(stack)
    }
}
