//! Materials, with ε = ε_r (1 − j tan δ) for the time factor exp(+jωt).

use std::fmt;
use std::sync::Arc;

use crate::Result;
use crate::error::{require, show};
use crate::math::{self, C64, ONE};

/// A complex value that may depend on frequency. Numbers convert into it.
#[derive(Clone)]
pub struct Dispersive(Law);

#[derive(Clone)]
enum Law {
    Constant(C64),
    Function(Arc<dyn Fn(f64) -> C64 + Send + Sync>),
}

impl Dispersive {
    /// A function of the frequency in hertz. A sweep is interpolated only where the function is smooth.
    pub fn function(law: impl Fn(f64) -> C64 + Send + Sync + 'static) -> Self {
        Self(Law::Function(Arc::new(law)))
    }

    /// The value at a frequency in hertz.
    pub fn at(&self, frequency: f64) -> C64 {
        match &self.0 {
            Law::Constant(value) => *value,
            Law::Function(law) => law(frequency),
        }
    }

    pub(crate) fn constant(&self) -> Option<C64> {
        if let Law::Constant(value) = self.0 { Some(value) } else { None }
    }

    /// The law with each value changed.
    pub(crate) fn map(&self, change: fn(C64) -> C64) -> Self {
        let law = self.clone();
        self.constant().map_or_else(
            || Self::function(move |frequency| change(law.at(frequency))),
            |value| change(value).into(),
        )
    }

    /// The law with so many times the change that another has.
    pub(crate) fn drawn_out(&self, other: &Self, factor: f64) -> Self {
        let [before, after] = [self.clone(), other.clone()];
        let value = move |frequency: f64| {
            before.at(frequency) + factor * (after.at(frequency) - before.at(frequency))
        };
        if self.constant().and(other.constant()).is_some() {
            value(0.0).into()
        } else {
            Self::function(value)
        }
    }

    /// The value as an impedance in ohms, which must be passive.
    pub(crate) fn impedance_at(&self, name: &str, frequency: f64) -> Result<C64> {
        let z = self.at(frequency);
        require!(
            z.norm() < 1e30 && z.re >= -1e-12 * z.im.abs(),
            "{name} is {z} Ω{}; give a finite impedance whose real part is not negative",
            self.place(frequency)
        );
        Ok(z)
    }

    pub(crate) fn place(&self, frequency: f64) -> String {
        self.constant().map_or(format!(" at {} Hz", show(frequency)), |_| String::new())
    }
}

impl From<C64> for Dispersive {
    fn from(value: C64) -> Self {
        Self(Law::Constant(value))
    }
}

impl From<f64> for Dispersive {
    fn from(value: f64) -> Self {
        C64::from(value).into()
    }
}

impl PartialEq for Dispersive {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Law::Function(a), Law::Function(b)) => Arc::ptr_eq(a, b),
            _ => self.constant() == other.constant(),
        }
    }
}

impl fmt::Debug for Dispersive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.constant() {
            Some(value) => write!(f, "{value}"),
            None => f.write_str("<function of frequency>"),
        }
    }
}

/// An isotropic material. The default is vacuum.
#[derive(Debug, Clone, PartialEq)]
pub struct Material {
    eps: Dispersive,
    mu: Dispersive,
    /// Only a layer can have another permittivity along z.
    eps_z: Option<Dispersive>,
}

impl Default for Material {
    fn default() -> Self {
        Self::VACUUM
    }
}

impl Material {
    pub(crate) const VACUUM: Self =
        Self { eps: Dispersive(Law::Constant(ONE)), mu: Dispersive(Law::Constant(ONE)), eps_z: None };

    /// A material of complex relative permittivity and permeability; loss is a negative imaginary part. A metal has a
    /// negative or a huge permittivity.
    pub fn new(eps_r: impl Into<Dispersive>, mu_r: impl Into<Dispersive>) -> Result<Self> {
        Self { eps: eps_r.into(), mu: mu_r.into(), eps_z: None }.checked()
    }

    /// Functions of frequency are checked when they are used.
    fn checked(self) -> Result<Self> {
        let constant = |law: &Dispersive| law.constant().unwrap_or(ONE).into();
        Self { eps: constant(&self.eps), mu: constant(&self.mu), eps_z: self.eps_z.as_ref().map(constant) }
            .at(0.0)?;
        Ok(self)
    }

    pub(crate) fn uniaxial(self, eps_z: Dispersive) -> Result<Self> {
        Self { eps_z: Some(eps_z), ..self }.checked()
    }

    pub(crate) fn is_uniaxial(&self) -> bool {
        self.eps_z.is_some()
    }

    /// The material with another permittivity in the plane, and its own along z.
    pub(crate) fn with_in_plane(self, eps: Dispersive) -> Result<Self> {
        let eps_z = Some(self.eps_z.unwrap_or(self.eps)).filter(|along_z| *along_z != eps);
        Self { eps, eps_z, mu: self.mu }.checked()
    }

    /// A non-magnetic material with ε = `eps_r` (1 − j `tan_delta`).
    pub fn dielectric(eps_r: f64, tan_delta: f64) -> Result<Self> {
        require!(tan_delta >= 0.0, "tan_delta is {}; give a value of zero or more", show(tan_delta));
        Self::new(C64::new(eps_r, -eps_r * tan_delta), 1.0)
    }

    pub(crate) fn at(&self, frequency: f64) -> Result<Medium> {
        let eps = relative("eps_r", &self.eps, frequency, true)?;
        let eps_z = self.eps_z.as_ref().map_or(Ok(eps), |law| relative("eps_z", law, frequency, true))?;
        Ok(Medium { eps, eps_z, mu: relative("mu_r", &self.mu, frequency, false)? })
    }

    /// The material with only its real parts. A conductor becomes as good a metal without loss.
    pub(crate) fn without_loss(&self) -> Self {
        let real = |law: &Dispersive| {
            law.map(|value| {
                if value.im.abs() >= 100.0 * value.re.abs() { -value.norm() } else { value.re }.into()
            })
        };
        Self { eps: real(&self.eps), mu: real(&self.mu), eps_z: self.eps_z.as_ref().map(real) }
    }

    /// The material with each law made of its own and of another's.
    pub(crate) fn with_laws_towards(
        &self,
        other: &Self,
        law: impl Fn(&Dispersive, &Dispersive) -> Dispersive,
    ) -> Self {
        let [along_z, other_along_z] =
            [self, other].map(|material| material.eps_z.as_ref().unwrap_or(&material.eps));
        let eps_z = self.eps_z.as_ref().or(other.eps_z.as_ref()).map(|_| law(along_z, other_along_z));
        Self { eps: law(&self.eps, &other.eps), mu: law(&self.mu, &other.mu), eps_z }
    }

    /// ε and μ.
    pub(crate) fn laws(&self) -> Vec<&Dispersive> {
        [&self.eps, &self.mu].into_iter().chain(&self.eps_z).collect()
    }
}

fn relative(name: &str, law: &Dispersive, frequency: f64, may_be_metal: bool) -> Result<C64> {
    let value = law.at(frequency);
    require!(
        (1e-6..=1e9).contains(&value.re)
            || (may_be_metal && value.re.abs() <= 1e15 && value.l1_norm() >= 1e-6),
        "{name} is {}{}; give a {}",
        show(value.re),
        law.place(frequency),
        if may_be_metal {
            "relative value whose size is from 1e-6 to 1e15"
        } else {
            "positive relative value, from 1e-6 to 1e9"
        }
    );
    require!(
        (-1e15..=0.0).contains(&value.im),
        "{name} with its loss is {value}{}{}; the time factor is exp(+jωt), so give a finite loss as a negative \
         imaginary part or a positive tan_delta",
        law.place(frequency),
        if value.im > 0.0 { ", which is gain" } else { "" }
    );
    Ok(value)
}

/// A material at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Medium {
    /// In the plane, and along z.
    pub eps: C64,
    pub eps_z: C64,
    pub mu: C64,
}

impl Medium {
    /// The k_t/k₀ at which a wave runs along the layers; of two, the slower.
    pub fn index(&self) -> C64 {
        math::sqrt(if self.eps_z.re > self.eps.re { self.eps_z } else { self.eps } * self.mu)
    }

    /// With both permittivities times a factor near one, which steps aside from a pole.
    pub fn detuned(&self, factor: f64) -> Self {
        Self { eps: self.eps * factor, eps_z: self.eps_z * factor, ..*self }
    }

    /// Whether a wave dies in it within a fraction of its own wavelength.
    pub fn is_metal(&self) -> bool {
        [self.eps, self.eps_z]
            .into_iter()
            .map(|eps| eps * self.mu)
            .all(|squared| squared.im.abs() >= 100.0 * squared.re)
    }

    /// The index of the waves that it carries; zero for a metal.
    pub fn wave_index(&self) -> f64 {
        if self.is_metal() { 0.0 } else { self.index().re }
    }

    /// The permittivity that a charge on its face feels.
    pub fn static_eps(&self) -> C64 {
        if self.eps_z == self.eps { self.eps } else { math::sqrt(self.eps * self.eps_z) }
    }

    pub fn is_lossless(&self) -> bool {
        self.eps.im == 0.0 && self.mu.im == 0.0
    }

    /// The (k_t/k₀)² that gives a TM wave its k_z in the isotropic formulas.
    pub fn for_tm(&self, kt_squared: C64) -> Option<C64> {
        (self.eps_z != self.eps).then(|| kt_squared * self.eps / self.eps_z)
    }

    /// k_z/k₀ of an outgoing wave, given (k_t/k₀)²: it decays for real k_t and continues smoothly from there.
    /// At grazing it stays at the size of its rounding error, so that 1/k_z is finite.
    pub fn outgoing(&self, kt_squared: C64) -> C64 {
        let kz = math::sqrt(self.eps * self.mu - kt_squared);
        if kz.l1_norm() < 1e-8 {
            C64::new(0.0, -1e-8)
        } else if kz.re > kz.im {
            kz
        } else {
            -kz
        }
    }

    /// The TE and TM wave admittances times η₀, given k_z/k₀.
    pub fn admittances(&self, kz: C64) -> [C64; 2] {
        [kz / self.mu, self.eps / kz]
    }
}
