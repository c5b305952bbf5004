//! Kernels in space: g(R) = (2π)⁻¹ ∫ ĝ(k) J₀(kR) k dk, tabulated against R².
//!
//! The integral for one R ends in a smooth step, since what lies beyond has a shorter range than R.

use std::f64::consts::TAU;

use faer::Mat;

use crate::basis::Window;
use crate::math::linalg::product;
use crate::math::quadrature::GaussRule;

/// The bits of R² above these pick the table's row, which gives 64 rows to an octave.
const LOW_BITS: u32 = 46;

/// What is known of a set of spectra ĝ.
pub(super) struct Spectra<'a> {
    /// One row per k, one column per kernel.
    pub sample: &'a (dyn Fn(&[f64]) -> Mat<f64> + Sync),
    /// They are zero below the first wavenumber, and vary only as powers of k above the second.
    pub band: [f64; 2],
    /// The least distance that matters, and that at which they have died away.
    pub distances: [f64; 2],
    pub digits: f64,
}

/// R g(R) at distances that rise by a fixed ratio.
pub(super) struct Profiles {
    first: f64,
    /// The logarithm of the ratio.
    pitch: f64,
    pub range: f64,
    values: Mat<f64>,
    /// ∫ g R dR up to the first distance.
    core: Mat<f64>,
}

impl Profiles {
    pub fn new(spectra: &Spectra<'_>) -> Self {
        let ([start, end], [least, range]) = (spectra.band, spectra.distances);
        let per_octave = (4.0 * spectra.digits).max(0.6 * end * range).min(400.0) as usize;
        let (pitch, octaves) =
            (2_f64.ln() / per_octave as f64, (range / least).log2().ceil().max(1.0) as i32);
        let (first, rule) = (range * 2_f64.powi(-octaves) * (3.0 * pitch).exp(), GaussRule::new(8));
        let (mut values, mut core) = (Mat::new(), Mat::new());
        for octave in 0..octaves {
            let near = first * 2_f64.powi(octave);
            let cutoff = Window::beyond(end.max(2.0 / near), near, spectra.digits + 1.5);
            let (mut k, mut weights, mut edge) = (Vec::new(), Vec::new(), start);
            while edge < cutoff.end {
                let width = if edge < end * (1.0 - 1e-9) { (end - start) / 4.0 } else { edge - 0.5 * start };
                let next = edge + width.min(3.0 / near);
                for (node, weight) in rule.on(edge, next) {
                    k.push(node);
                    weights.push(weight * node * (1.0 - cutoff.at(node)) / TAU);
                }
                edge = next;
            }
            let radii: Vec<f64> = (0..per_octave).map(|i| near * (pitch * i as f64).exp()).collect();
            let hankel =
                Mat::from_fn(per_octave, k.len(), |i, n| radii[i] * weights[n] * libm::j0(k[n] * radii[i]));
            let samples = (spectra.sample)(&k);
            let part = product(hankel.as_ref(), samples.as_ref());
            if octave == 0 {
                let disk =
                    Mat::from_fn(1, k.len(), |_, n| weights[n] * first * libm::j1(k[n] * first) / k[n]);
                (values, core) = (part, product(disk.as_ref(), samples.as_ref()));
            } else {
                values = faer::concat![[values], [part]];
            }
        }
        Self { first, pitch, range, values, core }
    }

    /// R g(R), and its derivative by ln R, from a cubic through the four nearest values.
    fn at(&self, radius: f64) -> impl Fn(usize) -> [f64; 2] + '_ {
        let place = (radius / self.first).ln() / self.pitch;
        let row = (place - 1.0).clamp(0.0, (self.values.nrows() - 4) as f64) as usize;
        let x = place - row as f64;
        move |kernel| {
            if radius > self.range || kernel >= self.values.ncols() {
                return [0.0; 2];
            }
            let [a, b, c, d] = [0, 1, 2, 3].map(|i| self.values[(row + i, kernel)]);
            let (second, third) = ((c - 2.0 * b + a) / 2.0, (d - 3.0 * (c - b) - a) / 6.0);
            let slope = b - a + second * (2.0 * x - 1.0) + third * (3.0 * x * (x - 2.0) + 2.0);
            [a + x * (b - a + (x - 1.0) * (second + (x - 2.0) * third)), slope / self.pitch]
        }
    }
}

/// N functions of R², read without a logarithm or a root.
pub(super) struct Table<const N: usize> {
    first: u64,
    limits: [f64; 2],
    rows: Vec<[f64; N]>,
}

impl<const N: usize> Table<N> {
    #[inline(always)]
    pub fn at(&self, squared: f64) -> [f64; N] {
        let bits = squared.max(self.limits[0]).min(self.limits[1]).to_bits();
        let row = ((bits >> LOW_BITS) - self.first) as usize;
        let share = (bits & ((1 << LOW_BITS) - 1)) as i64 as f64 / (1_u64 << LOW_BITS) as f64;
        let (low, high) = (&self.rows[row], &self.rows[row + 1]);
        let mut out = *low;
        for n in 0..N {
            out[n] += share * (high[n] - low[n]);
        }
        out
    }

    /// Smaller distances read the value at this one.
    pub fn start_from(&mut self, radius: f64) {
        self.limits[0] = self.limits[0].max(radius * radius);
    }

    /// For kernels `first..first + N`, what is summed at points and what along a triangle's sides: g and
    /// ∫ g R dR / R, or for the gradient g′/R and g R.
    pub fn pair(profiles: &Profiles, first: usize, gradient: bool) -> [Self; 2] {
        let [low, high] = [profiles.first, 64.0 * profiles.range].map(|r| (r * r).to_bits() >> LOW_BITS);
        let squared = |row: u64| f64::from_bits(row << LOW_BITS);
        let (mut points, mut sides) = (Vec::new(), Vec::new());
        let core =
            |n: usize| if first + n < profiles.core.ncols() { profiles.core[(0, first + n)] } else { 0.0 };
        let (mut last, mut below, mut integral) =
            (profiles.first, None, std::array::from_fn::<_, N, _>(core));
        for radius in (low..=high + 1).map(|row| squared(row).sqrt()) {
            let at = profiles.at(radius);
            let values: [[f64; 2]; N] = std::array::from_fn(|n| at(first + n));
            let before = below.replace(values.map(|v| v[0])).unwrap_or(values.map(|v| v[0]));
            (0..N).for_each(|n| integral[n] += 0.5 * (before[n] + values[n][0]) * (radius - last));
            last = radius;
            if gradient {
                points.push(values.map(|[value, slope]| (slope - value) / radius.powi(3)));
                sides.push(values.map(|[value, _]| value));
            } else {
                points.push(values.map(|[value, _]| value / radius));
                sides.push(integral.map(|integral| integral / radius));
            }
        }
        [points, sides].map(|rows| Self { first: low, limits: [low, high].map(squared), rows })
    }
}
