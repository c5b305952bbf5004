//! The basis of a ring. With r = c + h cos θ, function (q, n, α, β) has
//! r a(r) = −α (h/n) sin nθ and b(r) = β cos nθ / sin θ, so that its charge goes as (α + qβ) cos nθ / sin θ.

use std::f64::consts::PI;

use super::oscillating::{Oscillating, Wave};
use super::round::{RadialFunctions, RoundBasis};
use super::{Resolution, check_unknowns};
use crate::Result;
use crate::math::{C64, ZERO, bessel, j_power};

pub(crate) fn basis(inner: f64, outer: f64, resolution: &Resolution) -> Result<RoundBasis> {
    let (middle, half) = (0.5 * (outer + inner), 0.5 * (outer - inner));
    // A small hole is a fine feature of its own.
    let across = Resolution { gap: resolution.gap.min(inner), ..*resolution }.across(half, 20.0);
    let around = resolution.around(outer);
    check_unknowns((2 * around + 1) * (2 * across - 1))?;
    let mut functions = Vec::new();
    for q in 0..=around {
        functions.push(Function { q, n: 0, alpha: 0.0, beta: 1.0 });
        for n in 1..across {
            functions.push(Function { q, n, alpha: 1.0, beta: 0.0 });
            functions.push(Function { q, n, alpha: -(q as f64), beta: 1.0 });
        }
    }
    Ok(RoundBasis::new(Box::new(Ring { middle, half, around, across, functions }), resolution.near_limit))
}

struct Function {
    q: usize,
    n: usize,
    alpha: f64,
    beta: f64,
}

struct Ring {
    middle: f64,
    half: f64,
    around: usize,
    across: usize,
    functions: Vec<Function>,
}

/// How far the transforms are split into waves.
#[derive(PartialEq)]
enum Split {
    None,
    /// J = Re H⁽¹⁾: one wave from the middle radius.
    Middle,
    /// One wave from each edge.
    Edges,
}

/// cos 0θ, cos 1θ, … for u = cos θ.
fn cosines(u: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some((1.0, u)), move |&(a, b)| Some((b, 2.0 * u * b - a))).map(|pair| pair.0)
}

impl Ring {
    fn inner(&self) -> f64 {
        self.middle - self.half
    }

    fn split(&self, k: f64) -> Split {
        if k * self.inner() < (2 * self.around + 3) as f64 {
            Split::None
        } else if k * self.half < self.envelope_terms(k) as f64 {
            Split::Middle
        } else {
            Split::Edges
        }
    }

    /// The Chebyshev terms of H(kr) exp(−jkr) across the ring, which its branch point at r = 0 limits.
    fn envelope_terms(&self, k: f64) -> usize {
        let phase = (self.around as f64).powi(2) / (2.0 * k) * self.half / (self.middle * self.inner());
        (22.0 / (self.middle / self.half).acosh() + 1.5 * phase) as usize + self.across + 2
    }

    /// l and t from samples across the ring: `weights[i]` integrates over θ, and `cylinder[i]` holds Z_q(k rᵢ).
    fn reduce<T>(&self, k: f64, nodes: &[f64], weights: &[T], cylinder: &[T]) -> Vec<T>
    where
        T: Copy + Default + std::ops::Mul<f64, Output = T> + num_complex::ComplexFloat,
    {
        let (orders, terms) = (self.around + 2, self.across + 1);
        // ∫ cos nθ times Z_q, Z_q / r and r Z_q′.
        let mut moments = vec![[T::default(); 3]; orders * terms];
        for ((&u, &weight), z) in nodes.iter().zip(weights).zip(cylinder.chunks(orders)) {
            let r = self.middle + self.half * u;
            for (q, moments) in moments.chunks_mut(terms).enumerate().take(orders - 1) {
                let slope = if q == 0 { -z[1] } else { (z[q - 1] - z[q + 1]) * 0.5 };
                let values = [z[q] * weight, z[q] * weight * r.recip(), slope * weight * r];
                for (moment, cos) in moments.iter_mut().zip(cosines(u)) {
                    *moment = [0, 1, 2].map(|i| moment[i] + values[i] * cos);
                }
            }
        }
        let along = self
            .functions
            .iter()
            .map(|f| moments[f.q * terms + f.n][0] * (-(f.alpha + f.q as f64 * f.beta) * self.half / k));
        let across = self.functions.iter().map(|f| {
            let at = f.q * terms + f.n;
            let azimuthal = moments[at][2] * (f.beta * self.half);
            if f.n == 0 {
                return azimuthal;
            }
            let scale = f.alpha * f.q as f64 * self.half * self.half / (2.0 * f.n as f64 * k);
            azimuthal + (moments[at - 1][1] - moments[at + 1][1]) * scale
        });
        along.chain(across).collect()
    }
}

/// The nodes u = cos θ of the midpoint rule in θ.
fn chebyshev_nodes(count: usize) -> Vec<f64> {
    (0..count).map(|i| (PI * (i as f64 + 0.5) / count as f64).cos()).collect()
}

impl Oscillating for Ring {
    fn len(&self) -> usize {
        2 * self.functions.len()
    }

    fn waves(&self, start: f64, k: f64) -> Vec<Wave> {
        let (orders, phase, split) = (self.around + 2, k * self.half, self.split(start));
        if split == Split::None {
            let nodes = chebyshev_nodes((self.across + (phase + 7.0 * phase.cbrt()) as usize) / 2 + 4);
            let mut cylinder = vec![0.0; nodes.len() * orders];
            for (u, z) in nodes.iter().zip(cylinder.chunks_mut(orders)) {
                bessel::fill_j(k * (self.middle + self.half * u), z);
            }
            return Wave::whole(self.reduce(
                k,
                &nodes,
                &vec![PI / nodes.len() as f64; nodes.len()],
                &cylinder,
            ));
        }
        let nodes = chebyshev_nodes(self.envelope_terms(start));
        let mut cylinder = vec![ZERO; nodes.len() * orders];
        for (u, z) in nodes.iter().zip(cylinder.chunks_mut(orders)) {
            bessel::fill_hankel_envelope(k * (self.middle + self.half * u), z);
        }
        // ∫ cos mθ exp(jκ cos θ) dθ = π jᵐ Jₘ(κ), applied to the envelope's Chebyshev series.
        let wave = |rate: f64, bessels: Vec<C64>| {
            let scale = |m: usize| j_power(m) * PI * if m == 0 { 1.0 } else { 2.0 } / nodes.len() as f64;
            let series: Vec<C64> = bessels.iter().enumerate().map(|(m, z)| z * scale(m)).collect();
            let weight = |&u: &f64| series.iter().zip(cosines(u)).map(|(z, cos)| z * cos).sum();
            let weights: Vec<C64> = nodes.iter().map(weight).collect();
            Wave { rate, amplitudes: self.reduce(k, &nodes, &weights, &cylinder) }
        };
        if split == Split::Middle {
            let mut bessels = vec![0.0; nodes.len()];
            bessel::fill_j(phase, &mut bessels);
            return vec![wave(self.middle, bessels.into_iter().map(C64::from).collect())];
        }
        let mut hankels = vec![ZERO; nodes.len()];
        bessel::fill_hankel_envelope(phase, &mut hankels);
        vec![
            wave(self.middle + self.half, hankels.iter().map(|z| 0.5 * z).collect()),
            wave(self.inner(), hankels.iter().map(|z| 0.5 * z.conj()).collect()),
        ]
    }

    fn ripple(&self, k: f64) -> f64 {
        // An envelope of order n has the phase n²/2x.
        let drift = |order: usize, length: f64| (order * order) as f64 / (2.0 * k * k * length);
        match self.split(k) {
            Split::None => self.middle + self.half,
            Split::Middle => self.half + drift(self.around, self.inner()),
            Split::Edges => drift(self.across, self.half) + drift(self.around, self.inner()),
        }
    }
}

impl RadialFunctions for Ring {
    fn orders(&self) -> Vec<(usize, bool)> {
        self.functions.iter().map(|f| (f.q, f.alpha + f.q as f64 * f.beta == 0.0)).collect()
    }

    fn radius(&self) -> f64 {
        self.middle + self.half
    }

    fn profiles(&self, r: f64) -> Option<Vec<[f64; 2]>> {
        let u = (r - self.middle) / self.half;
        let theta = (u.abs() < 1.0).then(|| u.acos())?;
        let profile = |f: &Function| {
            let (sin, cos) = (f.n as f64 * theta).sin_cos();
            [-f.alpha * self.half * sin / (r * f.n.max(1) as f64), f.beta * cos / theta.sin()]
        };
        Some(self.functions.iter().map(profile).collect())
    }
}
