"""Closed-form models. Each raises a ValidityWarning outside its range."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Real, real, real_array
from .._errors import ValidityWarning, warn
from .._media import Item
from .._values import NO_FREQUENCY


@dataclass(frozen=True, repr=False)
class Averaged(Item):
    """A grid much finer than the wavelength, as one surface impedance. Its period is the lattice's."""

    _kind: ClassVar[str]

    def __post_init__(self) -> None:
        self._make_real(*(field.name for field in fields(self)))
        self._native(NO_FREQUENCY)

    def _native(self, frequency: Real) -> "_core.structure.Item":
        size = getattr(self, fields(self)[0].name)
        return _core.leaky.averaged(self._kind, size, getattr(self, "rotation_deg", 0.0))


@dataclass(frozen=True, repr=False)
class AveragedPatches(Averaged):
    """The closed form of ``Patches(Rectangle(side, side))`` on a square lattice."""

    _kind = "patches"
    side: float


@dataclass(frozen=True, repr=False)
class AveragedMesh(Averaged):
    """The closed form of ``Apertures(Rectangle(side, side))`` on a square lattice."""

    _kind = "mesh"
    side: float


@dataclass(frozen=True, repr=False)
class AveragedStrips(Averaged):
    """The closed form of ``Patches(Strip(width, rotation_deg=...))``."""

    _kind = "strips"
    width: float
    _: KW_ONLY
    rotation_deg: float = 0.0


@dataclass(frozen=True, repr=False)
class AveragedWires(Averaged):
    """Parallel round wires, along x before their rotation."""

    _kind = "wires"
    radius: float
    _: KW_ONLY
    rotation_deg: float = 0.0


def _ring_slot(values: Real, are_radii: bool, **board: float) -> Real:
    numbers = [real(name, value) for name, value in board.items()]
    converted, warnings = _core.leaky.ring_slot(values.ravel().tolist(), are_radii, numbers)
    for text in warnings:
        warn(text, ValidityWarning)
    return np.reshape(converted, values.shape)[()]


def ring_slot_frequency(radius: ArrayLike, *, width: float, thickness: float, eps_r: float) -> Real:
    """The slot-line estimate of the resonance of a ring slot of this mean radius, on a board. It is about 10% off."""
    return _ring_slot(real_array("radius", radius), True, width=width, thickness=thickness, eps_r=eps_r)


def ring_slot_radius(frequency: ArrayLike, *, width: float, thickness: float, eps_r: float) -> Real:
    """The mean radius for a wanted resonance: the inverse of :func:`ring_slot_frequency`."""
    return _ring_slot(
        real_array("frequency", frequency), False, width=width, thickness=thickness, eps_r=eps_r
    )
