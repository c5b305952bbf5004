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

    fn place(&self, frequency: f64) -> String {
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
}

impl Default for Material {
    fn default() -> Self {
        Self { eps: ONE.into(), mu: ONE.into() }
    }
}

impl Material {
    /// A material of complex relative permittivity and permeability; loss is a negative imaginary part.
    pub fn new(eps_r: impl Into<Dispersive>, mu_r: impl Into<Dispersive>) -> Result<Self> {
        let material = Self { eps: eps_r.into(), mu: mu_r.into() };
        for (name, value) in [("eps_r", &material.eps), ("mu_r", &material.mu)] {
            if value.constant().is_some() {
                relative(name, value, 0.0)?;
            }
        }
        Ok(material)
    }

    /// A non-magnetic material with ε = `eps_r` (1 − j `tan_delta`).
    pub fn dielectric(eps_r: f64, tan_delta: f64) -> Result<Self> {
        require!(tan_delta >= 0.0, "tan_delta is {}; give a value of zero or more", show(tan_delta));
        Self::new(C64::new(eps_r, -eps_r * tan_delta), 1.0)
    }

    pub(crate) fn at(&self, frequency: f64) -> Result<Medium> {
        Ok(Medium {
            eps: relative("eps_r", &self.eps, frequency)?,
            mu: relative("mu_r", &self.mu, frequency)?,
        })
    }

    /// ε and μ.
    pub(crate) fn laws(&self) -> Vec<&Dispersive> {
        vec![&self.eps, &self.mu]
    }
}

fn relative(name: &str, law: &Dispersive, frequency: f64) -> Result<C64> {
    let value = law.at(frequency);
    require!(
        (1e-6..=1e9).contains(&value.re),
        "{name} is {}{}; give a relative value from 1e-6 to 1e9",
        show(value.re),
        law.place(frequency)
    );
    require!(
        (-1e15..=0.0).contains(&value.im),
        "{name} with its loss is {value}{}; the time factor is exp(+jωt), so give a finite loss as a negative \
         imaginary part or a positive tan_delta",
        law.place(frequency)
    );
    Ok(value)
}

/// A material at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Medium {
    pub eps: C64,
    pub mu: C64,
}

impl Medium {
    pub fn index(&self) -> C64 {
        math::sqrt(self.eps * self.mu)
    }

    pub fn is_lossless(&self) -> bool {
        self.eps.im == 0.0 && self.mu.im == 0.0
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
