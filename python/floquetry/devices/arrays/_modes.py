"""The modes of metal guides."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._binding import _core
from ..._common._arrays import Real, broadcast, whole
from ..._common._units import LIGHT_SPEED, frequency_unit
from ...plot import _arrays
from ...structure._shapes import Shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def checked_shape(name: str, shape: Any) -> _core.structure.Shape:
    if not isinstance(shape, Shape):
        raise ValueError(f"{name} is {shape!r}; give a Circle, a Ring (coaxial), a Rectangle or a Polygon")
    return shape._native()


@dataclass(frozen=True, repr=False)
class GuideMode:
    """One mode of a metal guide, from :func:`guide_modes`."""

    #: The guide's cross-section.
    guide: Shape
    #: Such as "TEM", "TE10", "TM01" or "TE11x". In a round guide the radial field of an "x" mode goes as cos qφ and
    #: that of a "y" mode as sin qφ, so TE11x points along +x. TE10 points along a rectangle's own +y.
    #: A polygon's modes are numbered by kind: "TE1", "TE2", "TM1".
    name: str
    #: "TEM", "TE" or "TM".
    kind: str
    #: The half-waves along a rectangle's own x and y; in a round guide, the order q in φ and the root's number.
    indices: tuple[int, int]
    #: In rad/m.
    cutoff_wavenumber: float

    def __repr__(self) -> str:
        unit, name = frequency_unit(self.cutoff_frequency)
        return f"<GuideMode: {self.name}, cut-off {self.cutoff_frequency / unit:.6g} {name}>"

    @property
    def cutoff_frequency(self) -> float:
        """The cut-off of the empty guide, in hertz. A filling divides it by √ε_r."""
        return self.cutoff_wavenumber * LIGHT_SPEED / (2 * np.pi)

    def field(self, x: ArrayLike, y: ArrayLike) -> tuple[Real, Real]:
        """The transverse electric field (e_x, e_y) in 1/m, whose square integrates to 1. It is zero in the metal."""
        x, y = broadcast(x=x, y=y)
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise ValueError("x or y holds NaN or infinity; give finite positions in metres")
        field = _core.arrays.mode_field(self.guide._native(), self.name, x.ravel(), y.ravel())
        return field[0::2].reshape(x.shape), field[1::2].reshape(x.shape)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the transverse electric field."""
        return _arrays.plot_mode(self.guide, self.field, self.name, ax)


def guide_modes(guide: Shape, count: int) -> list[GuideMode]:
    """The first ``count`` modes (at most 2000) of a guide of this shape, by rising cut-off."""
    modes = _core.arrays.modes(checked_shape("guide", guide), whole("count", count))
    return [GuideMode(guide, name, kind, (m, n), cutoff) for name, kind, (m, n), cutoff in modes]
