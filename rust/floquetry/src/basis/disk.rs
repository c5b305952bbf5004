//! The basis of a disk, whose transforms are spherical Bessel functions of x = ka:
//! ∫₀¹ ρᵐ Pₙ^(m,−½)(1 − 2ρ²) (1 − ρ²)^(−½) Jₘ(xρ) ρ dρ = Γ(n + ½)/(n! √π) · j_(m+2n)(x).

use super::oscillating::{Oscillating, Wave};
use super::round::{RadialFunctions, RoundBasis};
use super::{Resolution, check_unknowns};
use crate::Result;
use crate::math::{ZERO, bessel};

pub(crate) fn basis(radius: f64, resolution: &Resolution) -> Result<RoundBasis> {
    let around = resolution.around(radius);
    // Polynomials in ρ², so half as many as across a strip of this half-width.
    let across = resolution.across(radius, 16.0).div_ceil(2);
    check_unknowns((2 * around + 1) * 2 * across)?;
    let mut functions = Vec::new();
    for q in (0..=around).filter(|&q| resolution.admits(q)) {
        for n in 0..across {
            let order = q + 2 * n + if q == 0 { 2 } else { 0 };
            // l = j_order(x)/x. The first needs a t to stay inside the disk.
            let share = 1.0 / (2 * order + 1) as f64;
            let across = if order == q { vec![(q - 1, -share)] } else { vec![] };
            functions.push(Function { q, along: vec![(order - 1, share), (order + 1, share)], across });
            functions.push(Function { q, along: vec![], across: vec![(q + 2 * n + 1, 1.0)] });
        }
    }
    let orders = around + 2 * across + 2;
    Ok(RoundBasis::new(Box::new(Disk { radius, orders, functions }), resolution.near_limit))
}

/// l and t as sums of (order, coefficient) of spherical Bessel functions.
struct Function {
    q: usize,
    along: Vec<(usize, f64)>,
    across: Vec<(usize, f64)>,
}

struct Disk {
    radius: f64,
    orders: usize,
    functions: Vec<Function>,
}

impl Disk {
    fn is_split(&self, k: f64) -> bool {
        k * self.radius > (self.orders + 4) as f64
    }

    fn sums(&self) -> impl Iterator<Item = &Vec<(usize, f64)>> {
        self.functions.iter().map(|f| &f.along).chain(self.functions.iter().map(|f| &f.across))
    }
}

/// The function of ρ whose Hankel transform of order `m` is j_order.
fn inverse_transform(m: usize, order: usize, rho: f64) -> f64 {
    let (alpha, x) = (m as f64, 1.0 - 2.0 * rho * rho);
    let (mut previous, mut jacobi, mut norm) = (0.0, 1.0, 1.0);
    for n in (1..=(order - m) / 2).map(|n| n as f64) {
        let s = 2.0 * n + alpha - 0.5;
        let next = (s - 1.0) * (s * (s - 2.0) * x + alpha * alpha - 0.25) * jacobi
            - 2.0 * (n + alpha - 1.0) * (n - 1.5) * s * previous;
        (previous, jacobi) = (jacobi, next / (2.0 * n * (s - n) * (s - 2.0)));
        norm *= (n - 0.5) / n;
    }
    rho.powi(m as i32) * jacobi / (norm * (1.0 - rho * rho).sqrt())
}

impl Oscillating for Disk {
    fn len(&self) -> usize {
        2 * self.functions.len()
    }

    fn waves(&self, start: f64, k: f64) -> Vec<Wave> {
        if self.is_split(start) {
            let mut h = vec![ZERO; self.orders];
            bessel::fill_spherical_envelope(k * self.radius, &mut h);
            let amplitudes = self.sums().map(|sum| sum.iter().map(|&(n, c)| h[n] * c).sum()).collect();
            return vec![Wave { rate: self.radius, amplitudes }];
        }
        let mut j = vec![0.0; self.orders];
        bessel::fill_spherical_j(k * self.radius, &mut j);
        Wave::whole(self.sums().map(|sum| sum.iter().map(|&(n, c)| j[n] * c).sum()))
    }

    fn ripple(&self, k: f64) -> f64 {
        if self.is_split(k) { (self.orders as f64 / k).powi(2) / self.radius } else { self.radius }
    }
}

impl RadialFunctions for Disk {
    fn orders(&self) -> Vec<(usize, bool)> {
        self.functions.iter().map(|f| (f.q, f.along.is_empty())).collect()
    }

    fn radius(&self) -> f64 {
        self.radius
    }

    fn profiles(&self, r: f64) -> Option<Vec<[f64; 2]>> {
        let rho = (r < self.radius).then_some(r / self.radius)?;
        let profile = |f: &Function| {
            // Terms of an order below m cancel between l and t.
            let invert = |sum: &[(usize, f64)], m: usize| {
                let terms = sum.iter().filter(|term| term.0 >= m);
                terms.map(|&(order, c)| c * inverse_transform(m, order, rho)).sum::<f64>()
            };
            let plus = -invert(&f.along, f.q + 1) - invert(&f.across, f.q + 1);
            let m = f.q.abs_diff(1);
            let minus = (invert(&f.along, m) - invert(&f.across, m)) * if f.q == 0 { -1.0 } else { 1.0 };
            [plus + minus, plus - minus].map(|value| value / (2.0 * self.radius * self.radius))
        };
        Some(self.functions.iter().map(profile).collect())
    }
}
