//! Lattices and their Floquet harmonics: harmonic (m, n) varies as exp(−j k·r), k = k_t + m b₁ + n b₂.

use std::f64::consts::{PI, TAU};

use crate::error::{self, require, show};
use crate::math::{self, C64, LIGHT_SPEED, Vec2};
use crate::{Error, Result};

/// The indices (m, n) of a Floquet harmonic.
pub type Order = (i32, i32);

/// No list of harmonics is longer than this.
pub(crate) const MAX_HARMONICS: usize = 200_000;

/// A two-dimensional lattice whose first vector lies along x.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lattice {
    a1: Vec2,
    a2: Vec2,
}

/// A transverse wavevector in polar form. It is complex for a leaky wave.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Wavevector {
    /// √(k_x² + k_y²)
    pub radial: C64,
    /// The direction, along which the TM field lies.
    pub cos: C64,
    pub sin: C64,
}

impl Wavevector {
    pub fn real(k: Vec2) -> Self {
        Self::new([k.x.into(), k.y.into()], 0.0, 0.0)
    }

    /// A vector no longer than `zero` points along `phi`.
    pub fn new([x, y]: [C64; 2], zero: f64, phi: f64) -> Self {
        let radial = math::sqrt(x * x + y * y);
        // Smaller still, and its square would underflow.
        if radial.l1_norm() <= zero.max(1e-100) {
            return Self { radial: math::ZERO, cos: phi.cos().into(), sin: phi.sin().into() };
        }
        let inverse = radial.inv();
        Self { radial, cos: x * inverse, sin: y * inverse }
    }

    pub fn dot(&self, r: Vec2) -> C64 {
        self.radial * (self.cos * r.x + self.sin * r.y)
    }

    pub fn conj(&self) -> Self {
        Self { radial: self.radial.conj(), cos: self.cos.conj(), sin: self.sin.conj() }
    }

    /// Those of some waves, unless all are real.
    pub fn conjugates(waves: &[Self]) -> Option<Vec<Self>> {
        let is_complex = |wave: &Self| wave.radial.im != 0.0 || wave.cos.im != 0.0 || wave.sin.im != 0.0;
        waves.iter().any(is_complex).then(|| waves.iter().map(Self::conj).collect())
    }

    /// The same vector in axes whose x lies along the unit vector `axis`.
    pub fn in_frame(&self, axis: Vec2) -> Self {
        let cos = self.cos * axis.x + self.sin * axis.y;
        let sin = self.sin * axis.x - self.cos * axis.y;
        Self { radial: self.radial, cos, sin }
    }
}

/// The unit vector at an angle, exact at multiples of 90°.
pub(crate) fn direction(angle_deg: f64) -> Vec2 {
    let (sin, cos) = (angle_deg % 360.0).to_radians().sin_cos();
    if angle_deg % 90.0 == 0.0 { Vec2::new(cos.round(), sin.round()) } else { Vec2::new(cos, sin) }
}

/// Calls `visit` with every (m, n) for which |origin + m u + n v| ≤ radius, and that vector.
fn visit_disk(origin: Vec2, [u, v]: [Vec2; 2], radius: f64, mut visit: impl FnMut(Order, Vec2)) {
    let span = |middle: f64, half: f64| (middle - half).ceil() as i32..=(middle + half).floor() as i32;
    let length = u.norm();
    let area = u.perp(&v);
    for n in span(-u.perp(&origin) / area, radius * length / area.abs()) {
        let row = origin + v * f64::from(n);
        let half = (radius * radius - (u.perp(&row) / length).powi(2)).max(0.0).sqrt();
        for m in span(-u.dot(&row) / (length * length), half / length) {
            visit((m, n), row + u * f64::from(m));
        }
    }
}

impl Lattice {
    /// Periods `a` and `b` in metres, with `angle_deg` between them: 90 is rectangular, 60 triangular.
    pub fn new(a: f64, b: f64, angle_deg: f64) -> Result<Self> {
        error::length("the lattice period a", a)?;
        error::length("the lattice period b", b)?;
        require!(
            (1.0..=179.0).contains(&angle_deg),
            "angle_deg is {}; give the angle between the lattice vectors in degrees, from 1 to 179",
            show(angle_deg)
        );
        require!(
            (1e-4..=1e4).contains(&(a / b)),
            "the lattice periods are {} and {} m; their ratio is limited to 10000, so check their units",
            show(a),
            show(b)
        );
        Ok(Self { a1: Vec2::new(a, 0.0), a2: direction(angle_deg) * b })
    }

    /// The lattice vectors a₁ and a₂, in metres.
    pub fn vectors(&self) -> [[f64; 2]; 2] {
        [self.a1.into(), self.a2.into()]
    }

    /// The reciprocal vectors b₁ and b₂ in rad/m: aᵢ·bⱼ = 2π δᵢⱼ.
    pub fn reciprocal_vectors(&self) -> [[f64; 2]; 2] {
        self.reciprocal().map(Into::into)
    }

    /// The area of the cell.
    pub fn area(&self) -> f64 {
        self.a1.perp(&self.a2)
    }

    /// The first `count` harmonics by rising |k_t + m b₁ + n b₂|, with `kt` in rad/m.
    pub fn harmonics(&self, kt: [f64; 2], count: usize) -> Result<Vec<Order>> {
        self.check_wavevector(kt.into())?;
        let mut radius = (4.0 * PI * count as f64 / self.area()).sqrt();
        loop {
            let mut orders = self.orders_within(kt.into(), radius)?;
            if orders.len() >= count {
                orders.truncate(count);
                return Ok(orders);
            }
            radius *= 1.1;
        }
    }

    /// The first `count` grating lobes and the frequencies at which they start to propagate, rising.
    ///
    /// The wave arrives at (`theta_deg`, `phi_deg`) in a medium of refractive index `incident_index`, and the
    /// lobes leave in one of index `lobe_index`.
    pub fn grating_lobe_onsets(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        [incident_index, lobe_index]: [f64; 2],
        count: usize,
    ) -> Result<Vec<(Order, f64)>> {
        let slope = incidence(theta_deg, phi_deg)? * error::positive("the refractive index", incident_index)?;
        let index = error::positive("the refractive index", lobe_index)?;
        // |k₀ slope + G| = k₀ index, solved for 1/k₀.
        let onset = |g: Vec2| {
            let along = slope.dot(&g);
            let root = (along * along + g.norm_squared() * (index * index - slope.norm_squared())).sqrt();
            g.norm_squared() / (root - along)
        };
        let mut radius = (4.0 * PI * (count + 1) as f64 / self.area()).sqrt();
        loop {
            // Harmonics outside the radius start later than this.
            let certain = radius / (index + slope.norm());
            let orders = self.orders_within(Vec2::zeros(), radius)?.into_iter().skip(1);
            let onsets = orders.map(|order| (order, onset(self.shift(order))));
            let mut found: Vec<_> = onsets.filter(|(_, k0)| *k0 > 0.0 && *k0 <= certain).collect();
            if found.len() >= count {
                found.sort_by(|a, b| a.1.total_cmp(&b.1));
                let frequencies = found.into_iter().map(|(order, k0)| (order, k0 * LIGHT_SPEED / TAU));
                return Ok(frequencies.take(count).collect());
            }
            radius *= 1.5;
        }
    }

    pub(crate) fn reciprocal(&self) -> [Vec2; 2] {
        let scale = TAU / self.area();
        [Vec2::new(self.a2.y, -self.a2.x) * scale, Vec2::new(0.0, self.a1.x) * scale]
    }

    /// m b₁ + n b₂
    pub(crate) fn shift(&self, (m, n): Order) -> Vec2 {
        let [b1, b2] = self.reciprocal();
        b1 * f64::from(m) + b2 * f64::from(n)
    }

    /// m a₁ + n a₂
    pub(crate) fn site(&self, (m, n): Order) -> Vec2 {
        self.a1 * f64::from(m) + self.a2 * f64::from(n)
    }

    /// The k_t whose phase lags by `phase_deg` per cell along each lattice vector.
    pub(crate) fn steered(&self, phase_deg: [f64; 2]) -> Result<Vec2> {
        let [b1, b2] = self.reciprocal();
        let turns = |i: usize| error::finite("phase_deg", phase_deg[i]).map(|phase| phase / 360.0);
        self.check_wavevector(b1 * turns(0)? + b2 * turns(1)?)
    }

    fn check_wavevector(&self, kt: Vec2) -> Result<Vec2> {
        let turns = (kt.dot(&self.a1).abs() + kt.dot(&self.a2).abs()) / TAU;
        require!(turns < 1e6, "the phase lags by {} turns per cell; the limit is 1e6", show(turns));
        Ok(kt)
    }

    /// The harmonics with |k| ≤ radius, by rising |k|; equal ones by their indices.
    pub(crate) fn orders_within(&self, kt: Vec2, radius: f64) -> Result<Vec<Order>> {
        let [b1, b2] = self.reciprocal();
        let count = self.count_within(radius).max(2.0 * radius / b1.norm().min(b2.norm()));
        if count > MAX_HARMONICS as f64 {
            return Err(Error::TooLarge(format!(
                "about {} Floquet harmonics are needed, above the limit of {MAX_HARMONICS}; ask for fewer, or \
                 use a smaller cell or a lower frequency",
                show(count.round())
            )));
        }
        let mut found = Vec::with_capacity(count as usize + 8);
        // Rounded, so that harmonics equal by symmetry always come in the same order.
        let key = |k: Vec2| (k.norm_squared() * self.area() * 1e8).round() as u64;
        visit_disk(kt, [b1, b2], radius, |order, k| found.push((key(k), order)));
        found.sort_unstable();
        Ok(found.into_iter().map(|(_, order)| order).collect())
    }

    /// About how many harmonics have |k| ≤ radius.
    pub(crate) fn count_within(&self, radius: f64) -> f64 {
        radius * radius * self.area() / (4.0 * PI)
    }

    /// The lattice sites R with |origin + R| ≤ radius.
    pub(crate) fn sites_within(&self, origin: Vec2, radius: f64) -> Vec<Order> {
        let mut found = Vec::new();
        visit_disk(origin, [self.a1, self.a2], radius, |site, _| found.push(site));
        found
    }

    /// The lattice vector nearest to a point, by its indices.
    pub(crate) fn nearest_site(&self, point: Vec2) -> Order {
        let [m, n] = self.reciprocal().map(|b| (b.dot(&point) / TAU).round() as i32);
        (m, n)
    }

    /// The shortest lattice vector along a unit vector, among those of indices up to 12.
    pub(crate) fn site_along(&self, axis: Vec2) -> Option<Order> {
        let sites = (-12..=12).flat_map(|m| (-12..=12).map(move |n| (m, n)));
        let along = |site: &Order| self.site(*site).dot(&axis);
        let parallel = sites.filter(|site| self.site(*site).perp(&axis).abs() < 1e-6 * along(site));
        parallel.min_by(|a, b| along(a).total_cmp(&along(b)))
    }
}

/// sin θ (cos φ, sin φ)
pub(crate) fn incidence(theta_deg: f64, phi_deg: f64) -> Result<Vec2> {
    require!(
        theta_deg.abs() < 90.0,
        "theta_deg is {}; give the angle from the normal in degrees, below 90",
        show(theta_deg)
    );
    Ok(direction(error::finite("phi_deg", phi_deg)?) * theta_deg.to_radians().sin())
}

/// For each lattice vector, whether k_t·a is always zero. Copies along it then need not be told apart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct InPhase(pub [bool; 2]);

impl InPhase {
    /// As at normal incidence.
    pub const BOTH: Self = Self([true; 2]);

    pub fn of(lattice: &Lattice, all: impl Iterator<Item = Vec2> + Clone) -> Self {
        let vectors = [(1, 0), (0, 1)].map(|site| lattice.site(site));
        Self(vectors.map(|a| all.clone().all(|kt| kt.dot(&a).abs() <= 1e-14 * kt.norm() * a.norm())))
    }

    /// The site that stands for all of the same phase.
    pub fn fold(self, (m, n): Order) -> Order {
        (if self.0[0] { 0 } else { m }, if self.0[1] { 0 } else { n })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skewed_harmonics_match_a_brute_force_search() {
        let lattice = Lattice::new(0.01, 0.023, 17.0).unwrap();
        let kt = Vec2::new(130.0, -410.0);
        let size = |order: Order| (kt + lattice.shift(order)).norm();
        let mut all: Vec<_> = (-60..=60).flat_map(|m| (-60..=60).map(move |n| (m, n))).collect();
        all.sort_by(|a, b| size(*a).total_cmp(&size(*b)));
        assert_eq!(lattice.harmonics(kt.into(), 100).unwrap(), all[..100]);
    }

    #[test]
    fn first_grating_lobe_follows_the_textbook() {
        let lattice = Lattice::new(0.01, 0.005, 90.0).unwrap();
        let (order, frequency) = lattice.grating_lobe_onsets(30.0, 0.0, [1.0, 1.0], 3).unwrap()[0];
        assert_eq!(order, (-1, 0));
        assert!((frequency * 0.01 * 1.5 / LIGHT_SPEED - 1.0).abs() < 1e-12);
    }
}
