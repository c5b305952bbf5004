"""The mode of a microstrip or a stripline that ends in a load."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._common._arrays import Complex, Real, real_array
from .._common._units import LIGHT_SPEED
from .._common._values import Result
from ..structure._stack import Stack


@dataclass(frozen=True, eq=False)
class FeedLine(Result):
    """One of :meth:`Stack.feed_lines`. Its arrays have the shape of the frequencies."""

    frequency: Real
    #: Z₀ in ohms: twice the power over the square of the line's current.
    impedance: Complex
    #: γ = α + jβ, per metre.
    propagation: Complex

    @property
    def eps_eff(self) -> Real:
        """The effective permittivity, (β/k₀)²."""
        return np.asarray((self.propagation.imag * LIGHT_SPEED / (2 * np.pi * self.frequency)) ** 2)

    @classmethod
    def _solve(cls, stack: Stack, frequency: ArrayLike) -> tuple[FeedLine, ...]:
        frequency = real_array("frequency", frequency)
        native = stack._unturned()._native(np.unique(frequency))
        lines = np.array([native.feed_lines(each) for each in frequency.ravel()], complex)
        if not lines.size:
            raise ValueError(
                f"there is no line at {frequency.size} frequencies; give a Load a plane, and one frequency or more"
            )
        by_line = np.moveaxis(lines, 0, -1).reshape(-1, 2, *frequency.shape)
        return tuple(cls(frequency, impedance, propagation) for impedance, propagation in by_line)
