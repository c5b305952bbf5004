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
        "{} take the solve to {} MB or more, above its limit of {} MB; raise max_memory, or use shapes that are smaller in \
         wavelengths, with fewer details and wider gaps",
        what(),
        show((bytes / 1e6).ceil()),
        show((budget / 1e6).floor())
    )))
}

/// The memory of one solve. Whatever is large is counted here before it is made. Several threads may draw on it.
pub(crate) struct Budget {
    held: AtomicUsize,
    limit: f64,
}

impl Budget {
    /// What is counted takes so many times as much, with the small things beside it and the gaps in the heap.
    const OVERHEAD: f64 = 1.15;

    pub fn new(limit: f64) -> Self {
        Self { held: AtomicUsize::new(0), limit }
    }

    /// Refuses so many bytes beside those that are held, but does not hold them.
    pub fn check(&self, bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
        check_memory(Self::OVERHEAD * (self.held() + bytes), self.limit, what)
    }

    /// Holds so many more bytes, or refuses them.
    pub fn hold(&self, bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
        self.check(bytes, what)?;
        self.held.fetch_add(bytes as usize, Ordering::Relaxed);
        Ok(())
    }

    /// One that starts from what this holds.
    pub fn copy(&self) -> Self {
        Self { held: AtomicUsize::new(self.held.load(Ordering::Relaxed)), limit: self.limit }
    }

    pub fn held(&self) -> f64 {
        self.held.load(Ordering::Relaxed) as f64
    }

    /// The limit of another solve beside this one.
    pub fn left(&self) -> f64 {
        self.limit - Self::OVERHEAD * self.held()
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
