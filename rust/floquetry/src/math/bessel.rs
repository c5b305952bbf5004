//! Bessel functions of integer order, all orders at once.
//!
//! Everything follows from Zₙ₋₁ + Zₙ₊₁ = (2n/x) Zₙ, seeded by libm's orders 0 and 1. It is stable upwards for
//! Y, and for J while n < x; above that, J is found downwards (Miller's method).
//!
//! ```
//! use floquetry::bessel::{self, Kind};
//!
//! let cutoff = bessel::zeros(Kind::JPrime, 1, 1)?[0]; // of a circular guide's TE11 mode
//! assert!((cutoff - 1.841_183_781).abs() < 1e-9);
//! assert!(bessel::orders(Kind::JPrime, 1, cutoff)?[1].abs() < 1e-14);
//! # Ok::<(), floquetry::Error>(())
//! ```

use std::f64::consts::PI;

use super::{C64, J, ONE, ZERO, j_power};
use crate::Result;
use crate::error::{require, show};

const MAX_ORDER: usize = 2000;

/// A Bessel function of the first or second kind, or its derivative.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Jₙ(x)
    J,
    /// Yₙ(x)
    Y,
    /// Jₙ′(x)
    JPrime,
    /// Yₙ′(x)
    YPrime,
}

/// The function at `x` for orders 0 to `max_order` (at most 2000). Y is infinite where it overflows.
pub fn orders(kind: Kind, max_order: usize, x: f64) -> Result<Vec<f64>> {
    require!(x.is_finite() && x >= 0.0, "x is {}; give a finite value of zero or more", show(x));
    require!(max_order <= MAX_ORDER, "the order is {max_order}; the limit is {MAX_ORDER}");
    Ok(evaluate(kind, max_order, x))
}

fn evaluate(kind: Kind, max_order: usize, x: f64) -> Vec<f64> {
    let mut z = vec![0.0; max_order + 2];
    match kind {
        Kind::J | Kind::JPrime => fill_j(x, &mut z),
        Kind::Y | Kind::YPrime => fill_y(x, &mut z),
    }
    let value = |n: usize| match kind {
        Kind::J | Kind::Y => z[n],
        _ if n == 0 || z[n + 1].is_infinite() => -z[n + 1],
        _ => 0.5 * (z[n - 1] - z[n + 1]),
    };
    (0..=max_order).map(value).collect()
}

/// The first `count` (at most 10,000) zeros above x = 0.
pub fn zeros(kind: Kind, order: usize, count: usize) -> Result<Vec<f64>> {
    require!(order <= MAX_ORDER, "the order is {order}; the limit is {MAX_ORDER}");
    require!(count <= 10_000, "count is {count}; the limit is 10000");
    let f = |x: f64| evaluate(kind, order, x)[order];
    // No zero lies below the order, and neighbours are more than 3 apart.
    let brackets = (0..).map(|i| (order as f64).max(0.5) + 2.0 * f64::from(i)).map(|x| (x, x + 2.0));
    let found = brackets.filter(|&(a, b)| (f(a) > 0.0) != (f(b) > 0.0));
    Ok(found.take(count).map(|(a, b)| super::roots::bracketed(f, a, b)).collect())
}

/// J₀(x), J₁(x), … for x ≥ 0.
pub(crate) fn fill_j(x: f64, out: &mut [f64]) {
    minimal_solution(x, 0.0, [libm::j0(x), libm::j1(x)], out);
}

/// Y₀(x), Y₁(x), … for x ≥ 0.
pub(crate) fn fill_y(x: f64, out: &mut [f64]) {
    upwards(x, 0.0, [libm::y0(x), libm::y1(x)], out);
    out.iter_mut().filter(|y| !y.is_finite()).for_each(|y| *y = f64::NEG_INFINITY);
}

/// The spherical functions j₀(x), j₁(x), … for x ≥ 0.
pub(crate) fn fill_spherical_j(x: f64, out: &mut [f64]) {
    let (sin, cos) = x.sin_cos();
    let seeds = if x < 1e-4 { [1.0 - x * x / 6.0, x / 3.0] } else { [sin / x, (sin / x - cos) / x] };
    minimal_solution(x, 0.5, seeds, out);
}

fn upwards<T>(x: f64, offset: f64, [mut current, mut next]: [T; 2], out: &mut [T])
where
    T: Copy + std::ops::Mul<f64, Output = T> + std::ops::Sub<Output = T>,
{
    let step = 2.0 / x;
    for (n, value) in out.iter_mut().enumerate() {
        *value = current;
        (current, next) = (next, next * ((n as f64 + 1.0 + offset) * step) - current);
    }
}

/// An order so far above `order` and `x` that starting Miller's method there costs no digit.
fn miller_start(order: usize, x: f64) -> usize {
    (order as f64).max(x).ceil() as usize + 10 + (9.0 * x.cbrt()) as usize
}

/// The solution of orders `offset`, `offset` + 1, … that decays with the order.
fn minimal_solution(x: f64, offset: f64, seeds: [f64; 2], out: &mut [f64]) {
    let stable = out.len().min(x as usize + 1);
    upwards(x, offset, seeds, &mut out[..stable]);
    if stable == out.len() {
        return;
    }
    // Ratios Zₙ/Zₙ₋₁ cannot overflow, and have no pole for n > x.
    let mut ratio = 0.0;
    for n in (stable..miller_start(out.len(), x)).rev() {
        ratio = x / (2.0 * (n as f64 + offset) - x * ratio);
        if let Some(value) = out.get_mut(n) {
            *value = ratio;
        }
    }
    for n in stable..out.len() {
        out[n] *= out[n - 1];
    }
}

/// J₀(z), J₁(z), … for any complex z, normalised by exp(±jz) = J₀ + 2 Σ (±j)ⁿ Jₙ.
pub(crate) fn fill_complex_j(z: C64, out: &mut [C64]) {
    let turn = if z.im > 0.0 { 3 } else { 1 };
    let mut ratio = ZERO;
    let mut sum = ZERO;
    for n in (1..miller_start(out.len(), z.norm())).rev() {
        let denominator = 2.0 * n as f64 - z * ratio;
        ratio = z / if denominator == ZERO { ONE * 1e-100 } else { denominator };
        sum = ratio * (sum + 2.0 * j_power(turn * n));
        if let Some(value) = out.get_mut(n) {
            *value = ratio;
        }
    }
    out[0] = (j_power(turn) * z).exp() / (sum + 1.0);
    for n in 1..out.len() {
        let below = out[n - 1];
        out[n] *= below;
    }
}

/// The same, by the quicker real recurrence where the argument allows it.
pub(crate) fn fill_any_j(z: C64, out: &mut [C64]) {
    if z.im != 0.0 || z.re < 0.0 {
        return fill_complex_j(z, out);
    }
    let mut real = vec![0.0; out.len()];
    fill_j(z.re, &mut real);
    out.iter_mut().zip(real).for_each(|(out, value)| *out = value.into());
}

/// Hₙ⁽¹⁾(x) exp(−jx), which varies slowly once x is above n: Jₙ = Re Hₙ⁽¹⁾.
pub(crate) fn fill_hankel_envelope(x: f64, out: &mut [C64]) {
    fill_rough_envelope(x, 1e-15, 20.0, out);
}

/// The same to a relative `accuracy`, which Hankel's expansion reaches from x = `reach` ≥ −½ ln(accuracy).
pub(crate) fn fill_rough_envelope(x: f64, accuracy: f64, reach: f64, out: &mut [C64]) {
    let seeds = if x < reach {
        let unwind = C64::cis(-x);
        [C64::new(libm::j0(x), libm::y0(x)) * unwind, C64::new(libm::j1(x), libm::y1(x)) * unwind]
    } else {
        let mut terms = [1.0; 2];
        let mut sums = [ONE; 2];
        let step = 0.125 / x;
        for k in 1..40 {
            let odd = (2 * k - 1) as f64;
            let scale = step / k as f64;
            terms = [terms[0] * -odd * odd * scale, terms[1] * (4.0 - odd * odd) * scale];
            sums = [sums[0] + j_power(k) * terms[0], sums[1] + j_power(k) * terms[1]];
            if terms[1].abs() < accuracy {
                break;
            }
        }
        let scale = C64::new(1.0, -1.0) / (PI * x).sqrt();
        [sums[0] * scale, sums[1] * scale * -J]
    };
    upwards(x, 0.0, seeds, out);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wronskian_holds() {
        for x in [1e-3, 0.7, 9.0, 40.0, 3e3] {
            let j = evaluate(Kind::J, 50, x);
            let y = evaluate(Kind::Y, 50, x);
            for n in 0..50 {
                assert!(((j[n + 1] * y[n] - j[n] * y[n + 1]) * x * PI / 2.0 - 1.0).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn complex_and_envelope_forms_agree_with_the_real_one() {
        for x in [0.0, 0.3, 2.404_825_557_695_773, 19.0, 21.0, 400.0] {
            let mut complex = [ZERO; 12];
            let mut envelope = [ZERO; 12];
            fill_complex_j(C64::new(x, 0.0), &mut complex);
            fill_hankel_envelope(x, &mut envelope);
            for (n, j) in evaluate(Kind::J, 11, x).into_iter().enumerate() {
                assert!((complex[n] - j).norm() < 1e-13);
                assert!(x < 12.0 || ((envelope[n] * C64::cis(x)).re - j).abs() < 1e-13);
            }
        }
    }

    #[test]
    fn complex_argument_matches_bessels_integral() {
        for z in [C64::new(3.0, -2.0), C64::new(-7.0, 4.0)] {
            let mut values = [ZERO; 6];
            fill_complex_j(z, &mut values);
            for (n, value) in values.iter().enumerate() {
                let angles = (0..64).map(|i| f64::from(i) * std::f64::consts::TAU / 64.0);
                let mean = angles.map(|t| (J * (z * t.sin() - n as f64 * t)).exp()).sum::<C64>() / 64.0;
                assert!((value - mean).norm() < 1e-13);
            }
        }
    }
}
