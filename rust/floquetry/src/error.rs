//! The crate's error type, and the checks on input that all devices share.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Why a structure could not be built or solved.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// Bad input. The text names the argument, its value and the mend.
    Invalid(String),
    /// Valid input that needs more memory or time than the solver allows itself.
    TooLarge(String),
    /// The computation gave no usable answer, such as a mode that does not exist.
    NoSolution(String),
    /// [`Monitor::cancel`](crate::Monitor::cancel) was called.
    Cancelled,
}

/// A result whose error is the crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(text) | Self::TooLarge(text) | Self::NoSolution(text) => f.write_str(text),
            Self::Cancelled => f.write_str("the computation was cancelled"),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    /// Says where bad input was found.
    pub(crate) fn within(self, place: &str) -> Self {
        match self {
            Self::Invalid(text) => Self::Invalid(format!("{place}: {text}")),
            other => other,
        }
    }
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds. NaN fails a comparison.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;

/// Refuses work that needs more `bytes` than the `budget`. `what` names it in the plural.
pub(crate) fn check_memory(bytes: f64, budget: f64, what: impl FnOnce() -> String) -> Result<()> {
    if bytes <= budget {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "{} need more than their {} MB of the memory limit; raise max_memory, or use shapes that are smaller \
         in wavelengths, with fewer details and wider gaps",
        what(),
        show((budget / 1e6).ceil())
    )))
}

/// Bytes that several threads draw on.
pub(crate) struct Budget {
    spent: AtomicUsize,
    /// The share of `memory` that it may take, and what for.
    share: f64,
    memory: f64,
    what: &'static str,
}

impl Budget {
    pub fn new(share: f64, memory: f64, what: &'static str) -> Self {
        Self { spent: AtomicUsize::new(0), share, memory, what }
    }

    pub fn spend(&self, bytes: usize) -> Result<()> {
        let spent = self.spent.fetch_add(bytes, Ordering::Relaxed) + bytes;
        check_memory(spent as f64 / self.share, self.memory, || self.what.into())
    }
}

/// A number for a message: six figures, without trailing zeros.
pub(crate) fn show(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

pub(crate) fn finite(name: &str, value: f64) -> Result<f64> {
    require!(value.is_finite(), "{name} is {value}; give a finite number");
    Ok(value)
}

pub(crate) fn positive(name: &str, value: f64) -> Result<f64> {
    require!(value.is_finite() && value > 0.0, "{name} is {}; give a finite value above zero", show(value));
    Ok(value)
}

/// A size in metres, from a picometre to a thousand kilometres, so that no power of it overflows.
pub(crate) fn length(name: &str, value: f64) -> Result<f64> {
    positive(name, value)?;
    require!(
        (1e-12..=1e6).contains(&value),
        "{name} is {} m; give a length in metres between 1e-12 and 1e6",
        show(value)
    );
    Ok(value)
}

/// A frequency in hertz. Below 1 kHz it is far more likely to be in GHz by mistake.
pub(crate) fn frequency(value: f64) -> Result<f64> {
    positive("frequency", value)?;
    require!(
        value >= 1e3,
        "frequency is {0} Hz, below the limit of 1 kHz; frequencies are in hertz, so for {0} GHz write {0} * GHz",
        show(value)
    );
    Ok(value)
}

/// The wanted bound on the error of S.
pub(crate) fn tolerance(tol: f64) -> Result<f64> {
    require!((1e-10..1.0).contains(&tol), "tol is {}; give a value from 1e-10 to below 1", show(tol));
    Ok(tol)
}
