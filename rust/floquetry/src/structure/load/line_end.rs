//! A load that ends a microstrip or a stripline at a reference plane.
//!
//! The load lies in a gap in the line, and an open stub behind that gap takes its current. Seen from the gap, the admittance is
//!
//! Y = jωC + 1/(Z_stub + Z_line), with Z_stub = Z₀ coth γ(l + Δl),
//!
//! where C is the gap's own capacitance and Δl the extension of the open end (equation 23 of the theory page). A [`Launch`] is the
//! inverse of that two-port, and of the line up to the plane. So with it between the gap and the load's circuit, the line at
//! the plane sees that circuit alone.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use nalgebra::Matrix2;

use super::{Load, LoadFootprint, LoadPlace};
use crate::Result;
use crate::error::{require, show};
use crate::fitted::line_error;
use crate::lattice::direction;
use crate::math::{C64, J, ONE, ZERO, wavenumber};
use crate::structure::{Item, Sheet, Stack};

/// The mode of a microstrip or a stripline at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FeedLine {
    /// Z₀ in ohms: twice the power over the square of the line's current.
    pub impedance: C64,
    /// γ = α + jβ, per metre.
    pub propagation: C64,
}

/// The trace about a load that ends a line. Lengths are counted from the middle of the gap.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LineEnd {
    /// Across the trace.
    pub width: f64,
    pub gap: f64,
    pub stub: f64,
    pub plane: f64,
    /// How far the line runs on before it changes.
    pub run: f64,
    /// One if a positive voltage in the gap makes the line positive against its ground, or else minus one.
    pub polarity: f64,
}

/// What lies between the gap of a load and its reference plane.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Launch {
    pub end: LineEnd,
    /// The distance to the nearer ground, and to the other, which a microstrip has at infinity.
    pub heights: [f64; 2],
    /// C in farads, and Δl in metres.
    pub gap_capacitance: f64,
    pub extension: f64,
    /// The line at a few frequencies, between which it is a polynomial in their root.
    pub samples: Vec<(f64, FeedLine)>,
}

impl LineEnd {
    /// None for a load that ends no line. It refuses one whose trace is not straight, from an open end to the plane.
    pub(super) fn of(load: &Load, footprint: &LoadFootprint, sheet: &Sheet) -> Result<Option<Self>> {
        let Some((plane, direction_deg)) = load.plane.zip(load.direction_deg) else { return Ok(None) };
        require!(
            !sheet.apertures,
            "it has a plane, which only a line of Patches can have; leave plane out across a slot"
        );
        let shape = &sheet.shapes[footprint.shape];
        let forwards = direction(direction_deg);
        let [ahead, stub] = [forwards, -forwards].map(|way| footprint.straight_run(shape, way, shape.size()));
        require!(
            stub.ends_open && stub.length > footprint.width,
            "it has a plane, so behind its gap the line must run on straight and end open, but it is straight for only {} m; \
             draw such a stub, or turn direction_deg by 180 so that it points along the line",
            show(stub.length)
        );
        let run = footprint.straight_run(shape, forwards, (1.0 - 1e-3) * plane).length;
        require!(
            run >= 0.99 * plane,
            "its plane is {} m from its centre, but the line is straight and of one width for only {} m; bring the plane closer",
            show(plane),
            show(run)
        );
        Ok(Some(Self {
            width: footprint.span,
            gap: footprint.width,
            stub: stub.length,
            plane,
            run: ahead.length.max(footprint.width),
            polarity: -forwards.dot(&footprint.along).signum(),
        }))
    }
}

impl Launch {
    pub fn line(&self, frequency: f64) -> FeedLine {
        let mut impedance = ZERO;
        let mut slowness = ZERO;
        for (at, line) in &self.samples {
            let others = self.samples.iter().map(|(other, _)| other).filter(|other| *other != at);
            let weight: f64 =
                others.map(|other| (frequency.sqrt() - other.sqrt()) / (at.sqrt() - other.sqrt())).product();
            impedance += line.impedance * weight;
            slowness += line.propagation * (weight / at);
        }
        FeedLine { impedance, propagation: slowness * frequency }
    }

    /// Z_stub/Z₀
    fn stub(&self, line: FeedLine) -> C64 {
        (line.propagation * (self.end.stub + self.extension)).tanh().inv()
    }

    /// The chain matrix from the gap to the circuit at the plane.
    pub(super) fn chain(&self, frequency: f64) -> Matrix2<C64> {
        let line = self.line(frequency);
        let without_gap = Matrix2::new(ONE, ZERO, -J * TAU * frequency * self.gap_capacitance, ONE);
        let without_stub = Matrix2::new(ONE, -line.impedance * self.stub(line), ZERO, ONE);
        let phase = -line.propagation * self.end.plane;
        let without_line = Matrix2::new(
            phase.cosh(),
            phase.sinh() * line.impedance,
            phase.sinh() / line.impedance,
            phase.cosh(),
        );
        without_gap * without_stub * without_line * C64::from(self.end.polarity)
    }

    /// What it may leave in S. The gap and the stub are still there, so they radiate, and meet what lies near them.
    pub(super) fn error(&self, frequency: f64) -> f64 {
        let line = self.line(frequency);
        let k0 = wavenumber(frequency);
        let z = self.stub(line).norm();
        let LineEnd { width, stub, run, .. } = self.end;
        let [height, further] = self.heights;
        let of_fields = if further.is_finite() {
            line_error::of_shielded_field() * z * (-PI * run.min(stub) / (height + further)).exp()
        } else {
            line_error::of_radiation() * (k0 * height).powi(2) * (1.0 + z)
                + line_error::of_open_field()
                    * z
                    * width
                    * height
                    * (k0 / (line.propagation.im * run)).powi(2)
        };
        line_error::of_solves() * (1.0 + z) + of_fields
    }
}

impl Stack {
    /// The loads that end lines and are still to be calibrated.
    pub(crate) fn line_ends(&self) -> Result<Vec<(LoadPlace, LineEnd)>> {
        let mut ends = Vec::new();
        for (item, sheet) in self.sheets().filter(|(_, sheet)| sheet.has_line_ends()) {
            let footprints = sheet.load_footprints(&self.lattice_of(sheet))?;
            for (index, (load, footprint)) in sheet.loads.iter().zip(&footprints).enumerate() {
                ends.extend(LineEnd::of(load, footprint, sheet)?.map(|end| (LoadPlace { item, index }, end)));
            }
        }
        Ok(ends)
    }

    /// Puts a launch between the gap and the circuit of one of them.
    pub(crate) fn calibrate(&mut self, place: LoadPlace, launch: Arc<Launch>) {
        if let Item::Sheet(sheet) = &mut self.items[place.item] {
            let load = &mut sheet.loads[place.index];
            load.part = load.part.map(|circuit| circuit.behind(launch.clone()));
            load.plane = None;
        }
    }

    pub(super) fn require_calibrated(&self) -> Result<()> {
        require!(
            !self.sheets().any(|(_, sheet)| sheet.has_line_ends()),
            "a load ends a line that is not calibrated; call with_calibrated_lines with the frequencies first"
        );
        Ok(())
    }

    fn launches(&self) -> impl Iterator<Item = &Launch> {
        self.loads().filter_map(|load| load.part.circuits().first()?.launch())
    }

    /// The error that the calibration of its lines leaves in S. Each entry lies between two ports at most.
    pub(crate) fn error_of_launches(&self, frequency: f64) -> f64 {
        let errors: Vec<f64> = self.launches().map(|launch| launch.error(frequency)).collect();
        errors.iter().copied().fold(0.0, f64::max) * errors.len().min(2) as f64
    }

    /// The line of each load that [ends one](Load::ending_line), in stack order. The stack has been
    /// [calibrated](Self::with_calibrated_lines) for a band that holds this frequency.
    pub fn feed_lines(&self, frequency: f64) -> Result<Vec<FeedLine>> {
        self.require_calibrated()?;
        let frequency = crate::error::frequency(frequency)?;
        Ok(self.launches().map(|launch| launch.line(frequency)).collect())
    }
}

impl Sheet {
    pub(in crate::structure) fn has_line_ends(&self) -> bool {
        self.loads.iter().any(|load| load.plane.is_some())
    }
}
