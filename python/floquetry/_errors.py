"""The package's exceptions and warnings."""

import sys
import warnings

import numpy as np
from numpy.typing import ArrayLike


class TooLargeError(ValueError):
    """The input is valid, but needs more memory or time than the solver allows itself."""


class NoSolutionError(ValueError):
    """What was asked for does not exist, or was not found: a mode, a resonance, a design."""


class ConvergenceWarning(UserWarning):
    """The solver could not reach ``tol``. The result's ``error_estimate`` says what it did reach."""


class ValidityWarning(UserWarning):
    """A closed-form model is used outside its range, or a size looks like a slip of units."""


class IncompleteWarning(UserWarning):
    """Some points of a study failed, or it was interrupted. The rest are in its result."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first line outside this package, which is the user's."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "floquetry":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_unless_converged(error_estimate: ArrayLike, tol: float) -> None:
    """Raise a ConvergenceWarning if any estimate is above ``tol``."""
    error = np.asarray(error_estimate)
    missed = np.count_nonzero(error > tol)
    if missed:
        warn(
            f"tol={tol:g} was not reached at {missed} of {error.size} points; the estimated error is up to "
            f"{error.max():.2g}. See the result's error_estimate, or raise tol.",
            ConvergenceWarning,
        )
