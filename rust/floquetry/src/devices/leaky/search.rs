//! Finding modes without a good guess.

use super::resonator::Resonator;
use crate::Result;
use crate::math::contour::Search;
use crate::math::{self, C64, J};
use crate::media::{Step, TE, TM};
use crate::operator::View;

/// Boxes reach this far past the axes of w, on which roots lie.
const PAD: f64 = 0.013_7;

/// The zeros in a square of w, from the origin up to `high` on both axes.
struct Searched {
    high: f64,
    zeros: Vec<C64>,
}

impl Resonator {
    /// Every mode of this polarisation in a box of w.
    pub fn modes_in(&self, low: C64, high: C64) -> Result<Vec<C64>> {
        self.modes_among(self.zeros_in(low, high)?)
    }

    /// The zeros of the determinant in a box of w.
    fn zeros_in(&self, low: C64, high: C64) -> Result<Vec<C64>> {
        let size = low.re.abs().max(high.re.abs()).hypot(low.im.abs().max(high.im.abs()));
        let reach = if self.variable.closed { size.sqrt() } else { size.hypot(self.index()) };
        let harmonics = self.slow_harmonics(reach)?;
        // The product over both branches of the back half-space has no cut.
        let f = |w: C64| {
            let first = self.determinant(w, 1.0, &harmonics)?;
            Ok(if self.has_second_cut() { first * self.determinant(w, -1.0, &harmonics)? } else { first })
        };
        let factors =
            f64::from(1 + u8::from(self.solver.is_some())) * f64::from(1 + u8::from(self.has_second_cut()));
        // A few seconds' worth, but 3000 values if those take under a minute.
        let least = (400_000_000 / self.work()).clamp(300, 3000);
        let budget = (20_000_000 / self.work()).clamp(least, 1_000_000);
        let search = Search { f: &f, phase: &|w| factors * self.phase(w), accuracy: self.accuracy(), budget };
        search.zeros(low, high)
    }

    /// Those of some zeros that are modes of this polarisation.
    fn modes_among(&self, zeros: Vec<C64>) -> Result<Vec<C64>> {
        let mut modes: Vec<C64> = Vec::new();
        for zero in zeros {
            // At w = 0 a wave grazes the stack without being guided.
            let is_guided = |w: &C64| self.variable.closed || w.norm() > 1e-7;
            let Some(w) = self.polish(zero)?.filter(|w| (w - zero).norm() < 1e-5 && is_guided(w)) else {
                continue;
            };
            let sizes = self
                .solver
                .as_ref()
                .map(|solver| self.responses(solver, w + 1e-7, View::Full))
                .transpose()?;
            let dominant =
                sizes.is_none_or(|sizes| sizes[self.pol].norm() >= 0.999 * sizes[1 - self.pol].norm());
            if dominant && modes.iter().all(|known| (known - w).norm() > 1e-7) {
                modes.push(w);
            }
        }
        Ok(modes)
    }

    /// w for a k_t/k₀: improper for a fast wave, proper for a slow one.
    fn w_of(&self, kt: C64) -> C64 {
        if self.variable.closed {
            return kt * kt;
        }
        let w = math::sqrt(self.index().powi(2) - kt * kt);
        if kt.re >= self.index() && w.im > 0.0 { -w } else { w }
    }

    /// The mode nearest to a guess of k_t/k₀.
    pub fn nearest(&self, guess: C64) -> Result<Option<C64>> {
        let start = self.w_of(C64::new(guess.re.abs(), -guess.im.abs()));
        let is_forward = |w: &C64| {
            self.variable.closed || self.kt(*w).im <= 1e-7 && (start.im >= 0.0 || w.im < 0.0 || w.re > 1e-7)
        };
        let is_close = |w: &C64| (w - start).norm() < 0.1 && (self.phase(*w) - self.phase(start)).abs() < 1.0;
        if let Some(w) = self.polish(start)?.filter(is_forward).filter(is_close) {
            return Ok(Some(w));
        }
        let corner = C64::new(0.503, 0.497);
        let modes = self.modes_in(start - corner, start + corner)?.into_iter().filter(is_forward);
        Ok(modes.min_by(|a, b| (self.kt(*a) - guess).norm().total_cmp(&(self.kt(*b) - guess).norm())))
    }

    /// The leaky mode of lowest order. In TE it is the fast wave with the least Re k_z. In TM it is the one nearest
    /// to that, its twin at broadside, which passes over the quasi-TEM wave of a cavity.
    pub fn fundamental(&self) -> Result<Option<C64>> {
        if self.variable.closed { self.dominant() } else { self.lowest_leaky(&mut None) }
    }

    /// With a solver, the determinant is that of both polarisations. So the `first_box` that is searched may serve again.
    fn lowest_leaky(&self, first_box: &mut Option<Searched>) -> Result<Option<C64>> {
        let twin = if self.pol == TM { self.in_polarization(TE).lowest_leaky(first_box)? } else { None };
        let n = self.index();
        let thickness = self.line.steps().iter().filter_map(Step::layer).map(|layer| layer.0).sum::<f64>();
        let rank = |w: &C64| twin.map_or(w.re, |twin| (w - twin).norm());
        // Boxes grow from grazing to far below cut-off, so that a thick cavity's many modes are not all found.
        let mut low = -PAD;
        let mut high =
            twin.map_or((9.0 / (self.line.k0 * thickness.abs())).min(1.07 * n), |twin| 1.57 * twin.re);
        while low < 6.0 * n && low < self.largest_alpha() {
            let zeros = match first_box.as_ref().filter(|searched| high <= searched.high) {
                Some(searched) => {
                    let is_inside = |w: &C64| (low..=high).contains(&w.re) && w.im <= high;
                    searched.zeros.iter().copied().filter(is_inside).collect()
                }
                None => self.zeros_in(C64::new(low, -PAD * high), C64::new(high, high))?,
            };
            if first_box.is_none() && self.solver.is_some() {
                *first_box = Some(Searched { high, zeros: zeros.clone() });
            }
            let modes = self.modes_among(zeros)?.into_iter();
            let fast = modes.filter(|w| w.im > -1e-7 && w.re > w.im.max(1e-7));
            if let Some(w) = fast.min_by(|a, b| rank(a).total_cmp(&rank(b))) {
                return Ok(Some(w));
            }
            (low, high) = (high, 2.0 * high);
        }
        Ok(None)
    }

    /// A closed guide's mode of the largest Re k_t², up to 1.5 times the highest index, even if it is cut off.
    fn dominant(&self) -> Result<Option<C64>> {
        let layers = self.line.steps().iter().filter_map(Step::layer);
        let densest = layers
            .map(|layer| layer.1.index().norm_sqr())
            .chain(self.line.inclusions.iter().map(|eps| eps.norm()))
            .fold(0.0, f64::max);
        let mut high = 2.25 * densest;
        let mut width = 1.37 * densest;
        while high > -self.largest_alpha().min(1e4).powi(2) {
            let modes = self.modes_in(C64::new(high - width, -0.5 * width), C64::new(high, PAD * width))?;
            if let Some(w) = modes.into_iter().max_by(|a, b| a.re.total_cmp(&b.re)) {
                return Ok(Some(w));
            }
            (high, width) = (high - width, 2.0 * width);
        }
        Ok(None)
    }

    /// The root that takes over from `w` in the spectral gap, if that is not `w` itself.
    ///
    /// There a leaky root meets its mirror image, and the two part along the imaginary axis of w; the lower one goes
    /// on to become the surface wave. With loss they only pass each other, and it is the image that goes on. So the
    /// mode is the one with the larger Re w − Im w, which changes where they are closest. Where the track has
    /// `stalled`, they meet, and `w` is the last root before.
    pub fn across_gap(&self, w: C64, stalled: bool) -> Result<Option<C64>> {
        let is_in_gap = !self.variable.closed && w.im > w.re.max(0.0) && w.re.abs() > 1e-7;
        if !(stalled || is_in_gap) {
            return Ok(None);
        }
        let reach = if stalled { 0.03 } else { 0.3 * w.norm().max(1.0) + 2.0 * w.re.abs() };
        let (corner, rank) = (C64::new(1.03, 0.97) * reach, |w: &C64| w.re - w.im);
        let roots = self.modes_in(w - corner, w + corner)?.into_iter();
        if stalled {
            return Ok(roots.max_by(|a, b| rank(a).total_cmp(&rank(b))));
        }
        let images =
            roots.filter(|root| (root - w).norm() > 1e-6 && (self.phase(*root) - self.phase(w)).abs() < 1.0);
        Ok(images
            .min_by(|a, b| (a - w).norm().total_cmp(&(b - w).norm()))
            .filter(|image| rank(image) > rank(&w)))
    }

    /// The leaky and the proper modes with β/k₀ and α/k₀ in these ranges.
    pub fn region(&self, beta: [f64; 2], alpha: [f64; 2]) -> Result<Vec<C64>> {
        let is_inside = |w: &C64, last: f64| {
            let kt = self.kt(*w);
            (beta[0] - 1e-7..=last).contains(&kt.re) && (alpha[0] - 1e-7..=alpha[1]).contains(&-kt.im)
        };
        if self.variable.closed {
            let low =
                C64::new(beta[0].powi(2) - alpha[1].powi(2) - PAD, -2.0 * beta[1] * alpha[1] - 0.9 * PAD);
            let high =
                C64::new(beta[1].powi(2) - alpha[0].powi(2) + PAD, -2.0 * beta[0] * alpha[0] + 1.3 * PAD);
            return Ok(self.modes_in(low, high)?.into_iter().filter(|w| is_inside(w, beta[1])).collect());
        }
        let n = self.index();
        let mut modes = Vec::new();
        // A leaky wave has w in the first quadrant, a proper one in the third.
        for (sign, last) in
            [(1.0, beta[1].min(n)), (-1.0, beta[1])].into_iter().filter(|(_, last)| *last >= beta[0])
        {
            let w = |beta: f64, alpha: f64| math::sqrt(n * n - (beta - J * alpha).powu(2));
            let low = C64::new(w(last, alpha[0]).re - PAD, w(beta[0], alpha[0]).im.abs() - 0.9 * PAD);
            let high = C64::new(w(beta[0], alpha[1]).re + PAD, w(last, alpha[1]).im.abs() + 1.3 * PAD);
            let (low, high) = if sign > 0.0 { (low, high) } else { (-high, -low) };
            let inside = |w: &C64| (w.im > 0.0) == (sign > 0.0) && is_inside(w, last);
            modes.extend(self.modes_in(low, high)?.into_iter().filter(inside));
        }
        Ok(modes)
    }
}
