"""What the first designs share."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..._common._arrays import real
from ...structure._media import Medium
from .._optimize import Optimum
from .._specification import Mask


@dataclass(frozen=True, eq=False)
class FirstDesign(Optimum):
    """An :class:`Optimum` with all that it was found from.

    To go on from it, call ``optimize(design.build, design.bounds, masks, start=design.parameters)``.
    """

    #: It takes the parameters by name, and returns a :class:`Stack`.
    build: Callable[..., Any] = field(repr=False)
    bounds: dict[str, tuple[float, float]] = field(repr=False)
    specification: tuple[Mask, ...] = field(repr=False)

    @classmethod
    def _of(cls, optimum: Optimum, **others: Any) -> "FirstDesign":
        return cls(**{own.name: getattr(optimum, own.name) for own in fields(Optimum)}, **others)

    def _worst(self) -> str:
        if self.compliance is None:
            return f"it misses by {-self.margin_db:.2f} dB"
        return str(min(self.compliance.margins, key=lambda margin: margin.margin_db))


def positive(name: str, value: Any, what: str) -> float:
    if not 0 < (number := real(name, value)) < np.inf:
        raise ValueError(f"{name} is {number:g}; give {what}, above 0")
    return number


def as_medium(name: str, given: Any, frequency: float) -> tuple[Medium, float]:
    """A medium from itself or its ε_r, with the real part of that at a frequency."""
    medium = given if isinstance(given, Medium) else Medium(given)
    eps_r = float(np.real(np.ravel(medium._constants(np.array([frequency]))[0])[0]))
    if eps_r < 1:
        raise ValueError(f"{name} has an eps_r of {eps_r:g}; give a dielectric, as in Medium(3.55, 0.0027)")
    return medium, eps_r


def largest_angle(theta_deg: Any) -> float:
    if not 0 <= (angle := real("max_theta_deg", theta_deg)) <= 80:
        raise ValueError(f"max_theta_deg is {angle:g}; give the largest angle of incidence, from 0 to 80")
    return angle


def log_cosecant(share: Any) -> Any:
    """ln csc(π w/2p), to which the reactance of strips and the susceptance of gaps w wide are proportional."""
    return -np.log(np.sin(np.pi * share / 2))


def share_for(log_cosecant: Any) -> Any:
    """The inverse of that."""
    return 2 / np.pi * np.arcsin(np.exp(-log_cosecant))
