//! The flux of a ring's or a rectangle's functions through a load, and the loops that stand for their higher orders.
//!
//! Across the shape the functions go as cos nθ / sin θ, which the midpoint rule in θ integrates exactly. Only those
//! with n = 0 have a flux, one for each order along the shape. On a ring a load covers a sector.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::comb::Seat;
use super::remainder::Loop;
use crate::basis::Basis;
use crate::geometry::{Outline, Shape};
use crate::math::quadrature::GaussRule;
use crate::math::{C64, ONE, Vec2, ZERO, scrambled};
use crate::structure::load::Gate;

/// The centre line of a shape, by an angle ψ: round a ring, or u = h cos ψ along a rectangle.
#[derive(Clone, Copy)]
pub(super) enum Track {
    Circle { radius: f64 },
    Line { half: f64, along: Vec2 },
}

impl Track {
    /// None unless the shape is a ring, or a rectangle that the gate crosses squarely.
    pub fn of(shape: &Shape, gate: &Gate) -> Option<Self> {
        if let Outline::Ring { inner, outer } = shape.outline {
            return Some(Self::Circle { radius: 0.5 * (inner + outer) });
        }
        let Outline::Rectangle { size } = shape.outline else { return None };
        let cosines = [shape.axis().dot(&gate.along), shape.axis().perp(&gate.along)];
        let side = cosines.iter().position(|cos| cos.abs() > 1.0 - 1e-9)?;
        Some(Self::Line { half: 0.5 * size[side], along: gate.along })
    }

    /// The point at ψ and the direction there.
    fn at(self, psi: f64) -> (Vec2, Vec2) {
        let (sin, cos) = psi.sin_cos();
        match self {
            Self::Circle { radius } => (Vec2::new(cos, sin) * radius, Vec2::new(-sin, cos)),
            Self::Line { half, along } => (along * (half * cos), along),
        }
    }

    /// The ψ that a gate covers, when its centre is at `center`.
    fn angles(self, center: Vec2, width: f64) -> [f64; 2] {
        match self {
            Self::Circle { radius } => [-0.5, 0.5].map(|end| center.y.atan2(center.x) + end * width / radius),
            Self::Line { half, along } => {
                [0.5, -0.5].map(|end| ((center.dot(&along) + end * width) / half).clamp(-1.0, 1.0).acos())
            }
        }
    }

    /// The length per unit of ψ.
    fn speed(self, psi: f64) -> f64 {
        match self {
            Self::Circle { radius } => radius,
            Self::Line { half, .. } => half * psi.sin(),
        }
    }
}

/// A basis along a track, `span` wide.
pub(super) struct Course<'a> {
    basis: &'a dyn Basis,
    track: Track,
    span: f64,
    /// The functions that have a flux.
    carriers: Vec<usize>,
}

impl<'a> Course<'a> {
    pub fn new(basis: &'a dyn Basis, track: Track, span: f64) -> Self {
        // No order has a node at this angle.
        const PSI: f64 = 1.0;
        let mut course = Self { basis, track, span, carriers: Vec::new() };
        let mixture = |part: &Range<usize>, points: usize| {
            let values = (0..basis.len()).map(|i| if part.contains(&i) { scrambled(i) } else { ZERO });
            course.cross(&values.collect::<Vec<_>>(), PSI, points)
        };
        let all = 0..basis.len();
        let is_exact = |points: &usize| {
            let (coarse, fine) = (mixture(&all, *points), mixture(&all, 2 * points + 1));
            (coarse.0 - fine.0).norm() < 1e-10 * fine.1
        };
        let points = (2..200).find(is_exact).unwrap_or(200);
        let (mut open, mut carriers) = (vec![all], Vec::new());
        while let Some(part) = open.pop() {
            // A single function may have a node at every point of the exact rule.
            let (flux, size) = mixture(&part, if part.len() == 1 { 2 * points + 1 } else { points });
            let middle = part.start + part.len() / 2;
            match part.len() {
                _ if flux.norm() <= 1e-7 * size => {}
                1 => carriers.push(part.start),
                _ => open.extend([middle..part.end, part.start..middle]),
            }
        }
        course.carriers = carriers;
        course
    }

    /// The flux of a sum of functions across the shape at ψ, and the size of the field that it comes from.
    fn cross(&self, coefficients: &[C64], psi: f64, points: usize) -> (C64, f64) {
        let ((middle, along), half) = (self.track.at(psi), 0.5 * self.span);
        (0..points).fold((ZERO, 0.0), |(flux, size), i| {
            let (sin, cos) = (PI * (i as f64 + 0.5) / points as f64).sin_cos();
            let point = middle + Vec2::new(-along.y, along.x) * (half * cos);
            let [x, y] = self.basis.field(coefficients, point).unwrap_or_default();
            let weight = PI * half * sin / points as f64;
            (flux + (x * along.x + y * along.y) * weight, size + (x.l1_norm() + y.l1_norm()) * weight)
        })
    }

    /// The highest order along the shape: a ring has cosines and sines, a rectangle only sines.
    fn order(&self) -> usize {
        if matches!(self.track, Track::Circle { .. }) { self.carriers.len() / 2 } else { self.carriers.len() }
    }

    /// Each function's flux through a gate whose centre is `center` from the shape's.
    pub fn flux(&self, center: Vec2, width: f64) -> Vec<f64> {
        let [start, end] = self.track.angles(center, width);
        let rule = GaussRule::new((0.5 * (self.order() + 1) as f64 * (end - start)) as usize + 6);
        let mut fluxes = vec![0.0; self.basis.len()];
        for &carrier in &self.carriers {
            let mut unit = vec![ZERO; fluxes.len()];
            unit[carrier] = ONE;
            let part = |(psi, weight)| self.cross(&unit, psi, 1).0.re * weight * self.track.speed(psi);
            fluxes[carrier] = rule.on(start, end).map(part).sum::<f64>() / width;
        }
        fluxes
    }

    /// The loops for loads (index, centre, width). Near a load, a rectangle's sin mψ are the orders of a loop whose
    /// radius is the local speed, with an image of the load at −ψ.
    pub fn loops(&self, loads: &[(usize, Vec2, f64)]) -> Vec<Loop> {
        let seat = |&(load, center, width): &(usize, Vec2, f64), radius: f64| {
            let [start, end] = self.track.angles(center, width);
            Seat { load, strip: 0, u: 0.5 * (start + end) * radius, width: (end - start) * radius, sign: 1.0 }
        };
        let held = self.order() as i32;
        if let Track::Circle { radius } = self.track {
            let seats: Vec<Seat> = loads.iter().map(|load| seat(load, radius)).collect();
            return vec![(TAU * radius, held, [seats.clone(), seats])];
        }
        let speed = |load: &(usize, Vec2, f64)| load.2 / seat(load, 1.0).width;
        let pair = |a, b| {
            let radius = (speed(a) * speed(b)).sqrt();
            let (first, second) = (seat(a, radius), seat(b, radius));
            (TAU * radius, held, [vec![first], vec![second, Seat { u: -second.u, sign: -1.0, ..second }]])
        };
        loads.iter().flat_map(|a| loads.iter().map(move |b| (a, b))).map(|(a, b)| pair(a, b)).collect()
    }
}
