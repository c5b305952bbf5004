"""The lattice of a periodic structure."""

from dataclasses import dataclass

import numpy as np

from . import _core
from ._arrays import Real, point, real, whole
from ._values import Value
from ._waves import Order


@dataclass(frozen=True, repr=False)
class Lattice(Value):
    """Periods ``a`` along x and ``b`` at ``angle_deg`` to it, in metres: 90° is rectangular, 60° triangular."""

    a: float
    b: float
    angle_deg: float = 90.0

    def __post_init__(self) -> None:
        self._make_real("a", "b", "angle_deg")
        self._native()

    def _native(self) -> "_core.structure.Lattice":
        return _core.structure.Lattice(self.a, self.b, self.angle_deg)

    @property
    def vectors(self) -> Real:
        """a₁ and a₂ as rows."""
        return np.array(self._native().vectors())

    @property
    def reciprocal_vectors(self) -> Real:
        """b₁ and b₂ as rows, in rad/m."""
        return np.array(self._native().reciprocal_vectors())

    @property
    def area(self) -> float:
        """The area of the cell."""
        return float(self.a * self.vectors[1, 1])

    def harmonics(self, count: int, *, kt: tuple[float, float] = (0, 0)) -> list[Order]:
        """The first ``count`` harmonics (m, n), by rising length of ``kt`` + m b₁ + n b₂ (rad/m)."""
        return self._native().harmonics(point("kt", kt), whole("count", count))

    def grating_lobe_onsets(
        self, theta_deg: float = 0, phi_deg: float = 0, *, count: int = 1, eps_r: float = 1
    ) -> list[tuple[Order, float]]:
        """The first ``count`` grating lobes, each with the frequency from which it propagates.

        The wave arrives from vacuum. With ``eps_r`` of a layer, these are the onsets of the lobes trapped in it.
        """
        if not real("eps_r", eps_r) > 0:
            raise ValueError(f"eps_r is {eps_r}; give a value above zero")
        angles = real("theta_deg", theta_deg), real("phi_deg", phi_deg)
        return self._native().onsets(*angles, (1, float(eps_r) ** 0.5), whole("count", count))
