//! The basis of a ring. With r = c + h cos θ, function (q, n, α, β) has
//! r a(r) = −α (h/n) sin nθ and b(r) = β cos nθ / sin θ, so that its charge goes as (α + qβ) cos nθ / sin θ.

use std::f64::consts::{LN_10, PI};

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
    check_unknowns(3 * around * across)?;
    let mut functions = Vec::new();
    for q in (0..=around).filter(|&q| resolution.admits(q)) {
        functions.push(Function { q, n: 0, alpha: 0.0, beta: 1.0 });
        // High orders are weak, and need less detail across the ring.
        for n in 1..(across as f64 * (1.0 - 0.5 * q as f64 / (around + 1) as f64)).round() as usize {
            functions.push(Function { q, n, alpha: 1.0, beta: 0.0 });
            functions.push(Function { q, n, alpha: -(q as f64), beta: 1.0 });
        }
    }
    Ok(RoundBasis::new(
        Box::new(Ring { middle, half, around, across, digits: resolution.digits + 1.0, functions }),
        resolution.near_limit,
    ))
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
    digits: f64,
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
        (LN_10 * self.digits / (self.middle / self.half).acosh() + 1.5 * phase) as usize + self.across + 2
    }

    /// l and t from samples across the ring: `cylinder` holds Z_q(k r) for each node, which `weights` integrate over θ.
    fn reduce(&self, k: f64, nodes: &[f64], weights: &[C64], cylinder: &[C64]) -> Vec<C64> {
        // Symmetry may have left only the odd orders.
        let first = self.functions[0].q;
        let (step, orders) = (first + 1, (self.around - first) / (first + 1) + 1);
        // ∫ cos nθ times Z_q, Z_q / r and r Z_q′, as [n][q].
        let mut moments = vec![[ZERO; 3]; (self.across + 1) * orders];
        let mut values = vec![[ZERO; 3]; orders];
        for ((&u, &weight), z) in nodes.iter().zip(weights).zip(cylinder.chunks(self.around + 2)) {
            let r = self.middle + self.half * u;
            let inverse = r.recip();
            for (q, value) in (first..).step_by(step).zip(&mut values) {
                let (plain, slope) =
                    (z[q] * weight, if q == 0 { -z[1] } else { (z[q - 1] - z[q + 1]) * 0.5 });
                *value = [plain, plain * inverse, slope * weight * r];
            }
            for (moments, cos) in moments.chunks_mut(orders).zip(cosines(u)) {
                let pairs = moments.as_flattened_mut().iter_mut().zip(values.as_flattened());
                pairs.for_each(|(moment, value)| *moment += value * cos);
            }
        }
        let (moment, over_k) = (|f: &Function, n: usize| moments[n * orders + (f.q >> first)], self.half / k);
        let along =
            self.functions.iter().map(|f| moment(f, f.n)[0] * (-(f.alpha + f.q as f64 * f.beta) * over_k));
        let across = self.functions.iter().map(|f| {
            let azimuthal = moment(f, f.n)[2] * (f.beta * self.half);
            if f.n == 0 {
                return azimuthal;
            }
            let scale = f.alpha * f.q as f64 * self.half * over_k / (2.0 * f.n as f64);
            azimuthal + (moment(f, f.n - 1)[1] - moment(f, f.n + 1)[1]) * scale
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
            let nodes = chebyshev_nodes(
                (self.across + (phase + 0.7 * self.digits * (phase.cbrt() + 0.7)) as usize) / 2 + 2,
            );
            let mut cylinder = vec![0.0; nodes.len() * orders];
            for (u, z) in nodes.iter().zip(cylinder.chunks_mut(orders)) {
                bessel::fill_j(k * (self.middle + self.half * u), z);
            }
            let cylinder: Vec<C64> = cylinder.into_iter().map(C64::from).collect();
            let weights = vec![C64::from(PI / nodes.len() as f64); nodes.len()];
            return vec![Wave { rate: 0.0, amplitudes: self.reduce(k, &nodes, &weights, &cylinder) }];
        }
        let nodes = chebyshev_nodes(self.envelope_terms(start));
        let (accuracy, reach) = (0.1 * (-LN_10 * self.digits).exp(), 0.5 * LN_10 * (self.digits + 1.0));
        let mut cylinder = vec![ZERO; nodes.len() * orders];
        for (u, z) in nodes.iter().zip(cylinder.chunks_mut(orders)) {
            bessel::fill_rough_envelope(k * (self.middle + self.half * u), accuracy, reach, z);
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
