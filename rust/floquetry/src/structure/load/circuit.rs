//! One-port circuits. An impedance is held as a ratio V : I, so that shorts and opens are ordinary values.

use std::f64::consts::TAU;
use std::ops::{Add, BitOr};
use std::sync::Arc;

use nalgebra::{Matrix2, Vector2};

use super::Launch;
use super::multiport::Terminal;
use crate::error::{self, require, show};
use crate::math::{C64, ETA0, J, ONE, ZERO};
use crate::media::Dispersive;
use crate::{Error, Result};

/// A one-port circuit. `+` joins two in series and `|` in parallel.
#[derive(Debug, Clone, PartialEq)]
pub struct Circuit(Node);

#[derive(Debug, Clone, PartialEq)]
enum Node {
    Impedance(Dispersive),
    /// A source of this resistance.
    Port(f64),
    Inductor(f64),
    Capacitor(f64),
    Series(Vec<Node>),
    Parallel(Vec<Node>),
    Terminal(Box<Terminal>),
    /// A circuit at the reference plane of a line, as the gap in that line sees it.
    Behind(Arc<Launch>, Box<Node>),
}

fn value(name: &str, value: f64, unit: &str) -> Result<f64> {
    require!(
        (0.0..1e30).contains(&value),
        "{name} is {} {unit}; give a finite value of zero or more",
        show(value)
    );
    Ok(value)
}

/// The measurement of a passive part may reflect this much more than it receives, against 50 Ω, by its noise alone.
pub(super) const MEASUREMENT_NOISE: f64 = 0.02;

/// Refuses an impedance that gives power. `place` says at which frequency.
fn require_passive(z: C64, place: impl FnOnce() -> String) -> Result<()> {
    require!(
        z.re >= 0.0 || !z.is_finite() || (z - 50.0).norm() <= (1.0 + MEASUREMENT_NOISE) * (z + 50.0).norm(),
        "the load's impedance is {z} Ω{}, which is gain; give a real part of zero or more",
        place()
    );
    Ok(())
}

/// The sum of two ratios, with its larger term near one.
fn sum([a, b]: [C64; 2], [c, d]: [C64; 2]) -> [C64; 2] {
    let top = a * d + c * b;
    let bottom = b * d;
    let size = top.l1_norm().max(bottom.l1_norm());
    if size == 0.0 { [ONE, ZERO] } else { [top / size, bottom / size] }
}

fn inverse([a, b]: [C64; 2]) -> [C64; 2] {
    [b, a]
}

impl Node {
    fn ratio(&self, frequency: f64) -> Result<[C64; 2]> {
        Ok(match self {
            Self::Impedance(law) => {
                let z = law.at(frequency);
                require!(
                    z.is_infinite() || !z.is_nan(),
                    "the load's impedance is {z} Ω at {} Hz; give a number, or infinity for an open circuit",
                    show(frequency)
                );
                require_passive(z, || law.place(frequency))?;
                if z.l1_norm() < 1e100 { [z, ONE] } else { [ONE, ZERO] }
            }
            Self::Terminal(_) => {
                return Err(Error::Invalid("a port of a part with several has no impedance of its own; give it to a load alone, and join other circuits to the part's network first".into()));
            }
            Self::Behind(launch, circuit) => {
                (launch.chain(frequency) * Vector2::from(circuit.ratio(frequency)?)).into()
            }
            Self::Port(ohms) => [ohms.into(), ONE],
            Self::Inductor(henries) => [J * TAU * frequency * henries, ONE],
            Self::Capacitor(farads) => [ONE, J * TAU * frequency * farads],
            Self::Series(parts) => {
                parts.iter().try_fold([ZERO, ONE], |total, part| Ok(sum(total, part.ratio(frequency)?)))?
            }
            Self::Parallel(parts) => inverse(
                parts
                    .iter()
                    .try_fold([ZERO, ONE], |total, part| Ok(sum(total, inverse(part.ratio(frequency)?))))?,
            ),
        })
    }

    fn laws(&self) -> Vec<&Dispersive> {
        match self {
            Self::Impedance(law) => vec![law],
            Self::Behind(_, circuit) => circuit.laws(),
            Self::Terminal(terminal) => terminal.part.s.iter().collect(),
            Self::Series(parts) | Self::Parallel(parts) => parts.iter().flat_map(Self::laws).collect(),
            Self::Port(_) | Self::Inductor(_) | Self::Capacitor(_) => Vec::new(),
        }
    }

    fn port_count(&self) -> usize {
        match self {
            Self::Series(parts) | Self::Parallel(parts) => parts.iter().map(Self::port_count).sum(),
            Self::Behind(_, circuit) => circuit.port_count(),
            other => usize::from(matches!(other, Self::Port(_))),
        }
    }

    /// The chain matrix from its terminals to its first port times a scale, that scale, and the port's resistance.
    fn chain(&self, frequency: f64) -> Result<Option<(Matrix2<C64>, C64, f64)>> {
        let parts = match self {
            Self::Port(ohms) => return Ok(Some((Matrix2::identity(), ONE, *ohms))),
            Self::Behind(launch, circuit) => {
                let rest = circuit.chain(frequency)?;
                return Ok(rest.map(|(rest, scale, ohms)| (launch.chain(frequency) * rest, scale, ohms)));
            }
            Self::Series(parts) | Self::Parallel(parts) => parts,
            _ => return Ok(None),
        };
        let Some(fed) = parts.iter().position(|part| part.port_count() > 0) else { return Ok(None) };
        let others = [&parts[..fed], &parts[fed + 1..]].concat();
        let (chain, scale) = if matches!(self, Self::Series(_)) {
            let [voltage, current] = Self::Series(others).ratio(frequency)?;
            (Matrix2::new(current, voltage, ZERO, current), current)
        } else {
            let [voltage, current] = Self::Parallel(others).ratio(frequency)?;
            (Matrix2::new(voltage, ZERO, current, voltage), voltage)
        };
        Ok(parts[fed].chain(frequency)?.map(|(rest, its, ohms)| (chain * rest, scale * its, ohms)))
    }
}

impl Circuit {
    /// A resistor. Zero is a short, and infinity an open circuit.
    pub fn resistor(ohms: f64) -> Result<Self> {
        require!(ohms >= 0.0, "the resistance is {} Ω; give a value of zero or more", show(ohms));
        Self::impedance(ohms)
    }

    /// A port of this resistance, which [`Stack::scan`](crate::Stack::scan) drives. To a plane wave it is that resistor.
    /// Whatever is joined to it lies between it and the antenna, as a matching network does.
    pub fn port(ohms: f64) -> Result<Self> {
        require!(
            (1e-6..1e9).contains(&ohms),
            "the port's impedance is {} Ω; give a resistance above zero, such as 50",
            show(ohms)
        );
        Ok(Self(Node::Port(ohms)))
    }

    /// An inductor.
    pub fn inductor(henries: f64) -> Result<Self> {
        Ok(Self(Node::Inductor(value("the inductance", henries, "H")?)))
    }

    /// A capacitor.
    pub fn capacitor(farads: f64) -> Result<Self> {
        Ok(Self(Node::Capacitor(value("the capacitance", farads, "F")?)))
    }

    /// Any impedance in ohms, constant or a function of frequency. Gain is refused, beyond the noise of a measurement.
    pub fn impedance(ohms: impl Into<Dispersive>) -> Result<Self> {
        let ohms = ohms.into();
        require!(!ohms.constant().is_some_and(C64::is_nan), "the impedance is NaN; give a number of ohms");
        if let Some(z) = ohms.constant() {
            require!(
                z.re >= -1e-12 * z.im.abs(),
                "the impedance is {z} Ω, which is gain; give a real part of zero or more"
            );
        }
        Ok(Self(Node::Impedance(ohms)))
    }

    /// The impedance in ohms at a frequency in hertz; infinite for an open circuit.
    pub fn at(&self, frequency: f64) -> Result<C64> {
        let [voltage, current] = self.0.ratio(error::positive("frequency", frequency)?)?;
        Ok(if current == ZERO { f64::INFINITY.into() } else { voltage.fdiv(current) })
    }

    pub(super) fn of_terminal(terminal: Terminal) -> Self {
        Self(Node::Terminal(Box::new(terminal)))
    }

    /// The port of a [`Multiport`](super::Multiport) that it is, if any.
    pub(crate) fn terminal(&self) -> Option<&Terminal> {
        if let Node::Terminal(terminal) = &self.0 { Some(terminal) } else { None }
    }

    /// The circuit at the reference plane of a line.
    pub(super) fn behind(&self, launch: Arc<Launch>) -> Self {
        Self(Node::Behind(launch, Box::new(self.0.clone())))
    }

    pub(super) fn launch(&self) -> Option<&Launch> {
        if let Node::Behind(launch, _) = &self.0 { Some(launch) } else { None }
    }

    /// (Z − η₀)/(Z + η₀)
    pub(crate) fn reflection(&self, frequency: f64) -> Result<C64> {
        if let Some(terminal) = self.terminal() {
            return terminal.reflection(frequency);
        }
        let [voltage, current] = self.0.ratio(frequency)?;
        Ok((voltage - current * ETA0) / (voltage + current * ETA0))
    }

    pub(crate) fn port_count(&self) -> usize {
        self.0.port_count()
    }

    /// S₂₁ and S₂₂ from its terminals, against η₀, to its port, if it has one.
    pub(crate) fn to_port(&self, frequency: f64) -> Result<Option<[C64; 2]>> {
        Ok(self.0.chain(frequency)?.map(|(chain, scale, ohms)| {
            let through = (chain.m11 + chain.m21 * ETA0) * ohms;
            let back = chain.m12 + chain.m22 * ETA0;
            [2.0 * (ETA0 * ohms).sqrt() * scale, back - through].map(|top| top / (back + through))
        }))
    }

    pub(crate) fn laws(&self) -> Vec<&Dispersive> {
        self.0.laws()
    }
}

impl Add for Circuit {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let mut parts = if let Node::Series(parts) = self.0 { parts } else { vec![self.0] };
        parts.push(other.0);
        Self(Node::Series(parts))
    }
}

impl BitOr for Circuit {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        let mut parts = if let Node::Parallel(parts) = self.0 { parts } else { vec![self.0] };
        parts.push(other.0);
        Self(Node::Parallel(parts))
    }
}
