//! What a discretisation chose, so that a slightly different stack can be given the same.
//!
//! Every count and every mesh is chosen through [`Chooser::choose`], in an order that depends only on the kind of the stack.
//! The two discretisations then have the same functions, each moved with its shape, and the difference of their matrices is
//! a derivative.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

#[derive(Clone, Default)]
pub(crate) struct Choices(Vec<Arc<dyn Any + Send + Sync>>);

pub(crate) enum Chooser<'a> {
    Free,
    /// Free, and it keeps what it chose.
    Recording(Mutex<Choices>),
    Repeating {
        choices: &'a Choices,
        next: AtomicUsize,
    },
}

/// The error of a stack whose unknowns cannot be those of another.
pub(crate) fn cannot_move() -> Error {
    Error::NoSolution("the elements of a stack cannot be moved onto its changed shapes".into())
}

impl<'a> Chooser<'a> {
    pub fn repeating(choices: &'a Choices) -> Self {
        Self::Repeating { choices, next: AtomicUsize::new(0) }
    }

    /// A `fresh` choice, or what `moved` makes of the one that is repeated.
    pub fn choose_or_move<T: Clone + Send + Sync + 'static>(
        &self,
        fresh: impl FnOnce() -> Result<T>,
        moved: impl FnOnce(&T) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Free => fresh(),
            Self::Recording(choices) => {
                let value = fresh()?;
                choices.lock().unwrap_or_else(PoisonError::into_inner).0.push(Arc::new(value.clone()));
                Ok(value)
            }
            Self::Repeating { choices, next } => {
                let known = choices.0.get(next.fetch_add(1, Relaxed));
                moved(known.and_then(|value| value.downcast_ref()).ok_or_else(cannot_move)?)
            }
        }
    }

    /// This value, or the one that is repeated.
    pub fn choose<T: Clone + Send + Sync + 'static>(&self, fresh: T) -> Result<T> {
        self.choose_or_move(|| Ok(fresh), |known| Ok(known.clone()))
    }

    /// What it has kept.
    pub fn recorded(&self) -> Choices {
        match self {
            Self::Recording(choices) => choices.lock().unwrap_or_else(PoisonError::into_inner).clone(),
            _ => Choices::default(),
        }
    }
}
