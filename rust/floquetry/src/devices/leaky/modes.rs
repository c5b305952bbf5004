//! Modes over frequency, over a parameter, or in a region.

use std::sync::Arc;

use super::resonator::{self, Resonator};
use super::track::{Track, through};
use crate::discretize::Plan;
use crate::error::{self, require, show};
use crate::math::{C64, Vec2};
use crate::solve::{Estimate, Incidence, Options, Solver};
use crate::structure::Stack;
use crate::{Error, Result};

/// The polarisation of a mode. A hybrid mode counts as the one that is stronger in its specular harmonic.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Polarization {
    /// No E along z.
    TE = 0,
    /// No H along z.
    TM = 1,
}

/// Which mode is wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ModeQuery {
    /// TE or TM.
    pub polarization: Polarization,
    /// The direction of travel, from x towards y.
    pub phi_deg: f64,
    /// k_t/k₀ at the first point. Without it, the fundamental leaky mode is taken, or a closed guide's dominant one.
    pub guess: Option<C64>,
}

impl ModeQuery {
    /// The fundamental leaky mode along x.
    pub fn new(polarization: Polarization) -> Self {
        Self { polarization, phi_deg: 0.0, guess: None }
    }

    fn check(&self, stack: &Stack, frequency: f64) -> Result<()> {
        let guess = self.guess.unwrap_or_default();
        require!(guess.norm() < 1e4, "guess is {guess}; give a finite k_t/k₀, such as 0.5 - 0.05j");
        Incidence::angles(frequency, 0.0, self.phi_deg).resolve(stack).map(drop)
    }

    fn find(&self, resonator: &Resonator) -> Result<Option<C64>> {
        self.guess.map_or_else(|| resonator.fundamental(), |guess| resonator.nearest(guess))
    }

    fn missing(&self, frequency: f64) -> Error {
        let pol = self.polarization;
        let frequency = show(frequency);
        Error::NoSolution(match self.guess {
            Some(guess) => format!(
                "there is no {pol:?} mode near the guess {guess} at {frequency} Hz; list the modes in a region"
            ),
            None => format!(
                "the stack has no {pol:?} leaky mode at {frequency} Hz; for a surface wave, give a guess"
            ),
        })
    }
}

/// A wave that the stack guides at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// (β − jα)/k₀
    pub kt_over_k0: C64,
    /// In the front half-space. A negative imaginary part marks a proper wave, which decays there.
    pub kz_over_k0: C64,
    /// Of `kt_over_k0`, within the model: it does not include the error of an averaged sheet's formula.
    pub error_estimate: f64,
}

impl Estimate for Mode {
    fn estimated_error(&self) -> Option<f64> {
        Some(self.error_estimate)
    }
}

/// A mode of closed-form sheets.
fn exact(resonator: &Resonator, w: C64) -> Result<Mode> {
    // At a double root the steps stall in rounding, at about its square root.
    let root = resonator.mode_near(w)?.filter(|root| (root.0 - w).norm() < 1e-6);
    Ok(root.map_or_else(|| resonator.variable.mode(w, 1e-6), |root| root.1))
}

impl Stack {
    /// The solver of the first level, on which modes are found and followed at rising frequencies.
    fn search_solver(
        &self,
        frequencies: &[f64],
        query: &ModeQuery,
        options: &Options,
    ) -> Result<Option<Arc<Solver>>> {
        let plan = Options { level: None, ..options.clone() }.plan(1)?;
        resonator::solver(
            self,
            frequencies,
            &[],
            query,
            Plan::new(1, plan.tol.max(1e-3), plan.memory),
            &options.context(),
        )
    }

    fn resonator(&self, frequency: f64, query: &ModeQuery, options: &Options) -> Result<Resonator> {
        query.check(self, frequency)?;
        Resonator::new(
            self,
            frequency,
            query,
            self.search_solver(&[frequency], query, options)?,
            &options.monitor,
        )
    }

    /// One mode at each frequency. It is found at the lowest one (with a guess, at the first) and followed to the
    /// others. With patterned sheets, `options.tol` bounds the error of k_t/k₀.
    pub fn leaky_mode(&self, frequencies: &[f64], query: &ModeQuery, options: &Options) -> Result<Vec<Mode>> {
        frequencies.iter().try_for_each(|&frequency| query.check(self, frequency))?;
        let mut sorted = frequencies.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted.dedup();
        let Some(&first) = frequencies.first() else { return Ok(Vec::new()) };
        let stack = self.observable()?;
        // The track only guides the solves that follow, so two digits will do.
        let solver = stack.search_solver(
            &sorted,
            query,
            &Options { tol: options.tol.max(1e-2), ..options.clone() },
        )?;
        let at = |frequency: f64| Resonator::new(&stack, frequency, query, solver.clone(), &options.monitor);
        let place = |frequency: f64| sorted.partition_point(|f| *f < frequency);

        // Far below cut-off the fundamental mode is out of reach of the search, but not of the track.
        let last = sorted.len() - 1;
        let mut starts =
            if query.guess.is_some() { vec![place(first)] } else { vec![0, last / 4, last / 2, last] };
        starts.dedup();
        let found = starts
            .into_iter()
            .find_map(|i| at(sorted[i]).and_then(|r| Ok(query.find(&r)?.map(|w| (i, w, r)))).transpose());
        let (start, w, resonator) = found.ok_or_else(|| query.missing(first))??;

        // A full-wave track needs no more steps than keep it safe; the points are solved afterwards.
        let full_wave = resonator.is_full_wave();
        let trace = |legs: usize| {
            let mut nodes = Vec::new();
            let mut passed = vec![None; sorted.len()];
            let mut crossed_gap = false;
            for targets in
                [sorted[..=start].iter().rev().collect::<Vec<_>>(), sorted[start..].iter().collect()]
            {
                let mut track = Track::new(sorted[start], w, &resonator);
                options.monitor.plan(targets.len());
                for part in targets.chunks(targets.len().div_ceil(legs)) {
                    options.monitor.check()?;
                    let target = *part[part.len() - 1];
                    track.advance(target, &at)?;
                    passed[place(target)] = track.mode;
                    options.monitor.advance(part.len());
                }
                crossed_gap |= track.crossed_gap;
                nodes.reverse();
                nodes.pop();
                nodes.extend(track.nodes);
            }
            Ok((nodes, passed, crossed_gap))
        };
        // Nothing can be interpolated across the spectral gap.
        let (nodes, passed, crossed_gap) = match trace(if full_wave { 6 } else { sorted.len() })? {
            (_, _, true) if full_wave => trace(sorted.len())?,
            traced => traced,
        };
        let estimate = |frequency: f64| {
            let above = nodes.partition_point(|node| node.0 < frequency).min(nodes.len() - 1);
            let low = above.saturating_sub(2).min(nodes.len().saturating_sub(4));
            if nodes[above].0 == frequency {
                nodes[above].1
            } else {
                through(&nodes[low..nodes.len().min(low + 4)], frequency)
            }
        };
        let modes = if full_wave {
            let guesses: Vec<C64> = sorted.iter().map(|&frequency| estimate(frequency)).collect();
            let options = Options { interpolate: options.interpolate && !crossed_gap, ..options.clone() };
            stack.converge(&sorted, &guesses, query, &options)?
        } else {
            let mode =
                |(&f, passed): (&f64, Option<Mode>)| passed.map_or_else(|| exact(&at(f)?, estimate(f)), Ok);
            sorted.iter().zip(passed).map(mode).collect::<Result<_>>()?
        };
        Ok(frequencies.iter().map(|&frequency| modes[place(frequency)]).collect())
    }

    fn settle(&self, resonator: &Resonator, w: C64, query: &ModeQuery, options: &Options) -> Result<Mode> {
        if resonator.is_full_wave() {
            Ok(self.converge(&[resonator.line.frequency], &[w], query, options)?[0])
        } else {
            exact(resonator, w)
        }
    }

    /// Every leaky wave and every proper wave with β/k₀ and α/k₀ in these ranges, by falling β.
    pub fn leaky_modes(
        &self,
        frequency: f64,
        query: &ModeQuery,
        beta: [f64; 2],
        alpha: [f64; 2],
        options: &Options,
    ) -> Result<Vec<Mode>> {
        for (name, range) in [("beta", beta), ("alpha", alpha)] {
            require!(
                0.0 <= range[0] && range[0] <= range[1] && range[1] <= 1e3,
                "{name} is {range:?}; give a rising range within 0 to 1000, in units of k₀"
            );
        }
        let stack = self.observable()?;
        let resonator = stack.resonator(frequency, query, options)?;
        let limit = resonator.largest_alpha();
        require!(
            alpha[1] <= limit,
            "alpha reaches {}; in a cell of this size the limit is {}",
            show(alpha[1]),
            show(limit)
        );
        let roots = resonator.region(beta, alpha)?.into_iter();
        let mut modes =
            roots.map(|w| stack.settle(&resonator, w, query, options)).collect::<Result<Vec<_>>>()?;
        modes.sort_by(|a, b| b.kt_over_k0.re.total_cmp(&a.kt_over_k0.re));
        Ok(modes)
    }

    /// ln |D| at each k_t/k₀, where D is the resonance function that vanishes at every mode, up to a constant factor.
    ///
    /// With `proper` the field decays away from the stack, as a surface wave's does. Otherwise it travels away, as a leaky
    /// wave's does. With patterned or anisotropic sheets D holds both polarisations.
    pub fn resonance_function(
        &self,
        frequency: f64,
        query: &ModeQuery,
        kt_over_k0: &[C64],
        proper: bool,
        options: &Options,
    ) -> Result<Vec<f64>> {
        let stack = self.observable()?;
        let resonator = stack.resonator(frequency, query, options)?;
        let limit = resonator.largest_alpha();
        for kt in kt_over_k0 {
            require!(kt.norm() <= 1e3, "kt_over_k0 has {kt}; give finite values within 1000");
            require!(
                kt.im.abs() <= limit,
                "alpha reaches {}; in a cell of this size the limit is {}",
                show(kt.im.abs()),
                show(limit)
            );
        }
        let harmonics =
            resonator.slow_harmonics(kt_over_k0.iter().map(|kt| kt.norm()).fold(0.0, f64::max))?;
        let at = |kt: &C64| {
            let kz = (resonator.index().powi(2) - kt * kt).sqrt();
            let kz = if proper && kz.im > 0.0 { -kz } else { kz };
            let value = resonator.determinant(resonator.variable.of_kz(kz), 1.0, &harmonics)?;
            Ok(value.value.norm().ln() + value.exponent)
        };
        options.monitor.map(kt_over_k0, at)
    }

    /// The share of a mode's α that is radiation rather than loss, given its k_z/k₀.
    ///
    /// The mirror root, with incoming for outgoing waves, has α_radiated − α_lost where the mode has their sum.
    pub fn radiated_share(
        &self,
        frequency: f64,
        query: &ModeQuery,
        kz_over_k0: C64,
        options: &Options,
    ) -> Result<f64> {
        let resonator = self.resonator(frequency, query, options)?;
        if resonator.variable.closed {
            return Ok(0.0);
        }
        let lost = || {
            Error::NoSolution(format!(
                "at {} Hz the loss is too strong to part it from radiation",
                show(frequency)
            ))
        };
        let kt = resonator.kt(kz_over_k0);
        let along = crate::lattice::direction(query.phi_deg) * (kt.re * resonator.line.k0);
        let is_fast =
            |order| (along + self.lattice.shift(order)).norm() < resonator.line.k0 * resonator.index();
        require!(
            !resonator.slow_harmonics(kt.re)?.into_iter().any(is_fast),
            "at {} Hz the mode radiates through a higher harmonic; the efficiency covers the specular one only",
            show(frequency)
        );
        if Vec2::new(kz_over_k0.re, kz_over_k0.im).min() < 1e-9 {
            return Ok(0.0);
        }
        let w = resonator.polish(kz_over_k0)?.ok_or_else(lost)?;
        let mirror = resonator.polish(-w.conj())?.ok_or_else(lost)?;
        Ok((0.5 - 0.5 * resonator.kt(mirror).im / resonator.kt(w).im).clamp(0.0, 1.0))
    }
}

/// One mode of the stacks that `build` makes for rising or falling `values` of a parameter. It is found at the first
/// value and followed; `build` is also called between the values.
pub fn follow(
    build: impl Fn(f64) -> Result<Stack>,
    values: &[f64],
    frequency: f64,
    query: &ModeQuery,
    options: &Options,
) -> Result<Vec<Mode>> {
    values.iter().try_for_each(|&value| error::finite("values", value).map(drop))?;
    require!(values.is_sorted() || values.iter().rev().is_sorted(), "values go up and down; sort them");
    let Some(&first) = values.first() else { return Ok(Vec::new()) };
    let closed = build(first)?.is_closed();
    let build = |value: f64| {
        let stack = build(value)?;
        require!(
            stack.is_closed() == closed,
            "the guide is closed by metal for only some values, as at {}; keep it open or closed",
            show(value)
        );
        Ok(stack.observable()?.into_owned())
    };
    let at = |value: f64| build(value)?.resonator(frequency, query, options);
    let resonator = at(first)?;
    let mut track =
        Track::new(first, query.find(&resonator)?.ok_or_else(|| query.missing(frequency))?, &resonator);
    options.monitor.plan(values.len());
    let step = |&value: &f64| {
        options.monitor.check()?;
        let w = track.advance(value, &at)?;
        let stack = build(value)?;
        options.monitor.advance(1);
        stack.settle(&stack.resonator(frequency, query, options)?, w, query, options)
    };
    values.iter().map(step).collect()
}
