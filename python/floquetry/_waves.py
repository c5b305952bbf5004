"""The arguments that every periodic device shares: the incident waves, and the accuracy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Real, broadcast, real, real_array, whole
from ._values import usable_frequencies

Order = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Waves:
    """Frequencies and directions, broadcast to one shape."""

    shape: tuple[int, ...]
    #: One row per wave: (frequency, θ, φ), or (frequency, ψ₁, ψ₂, φ).
    table: Real

    @classmethod
    def of(
        cls,
        frequency: ArrayLike,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        phase_deg: Sequence[ArrayLike] | None,
    ) -> "Waves":
        if phase_deg is None:
            columns = broadcast(frequency=frequency, theta_deg=theta_deg, phi_deg=phi_deg)
        elif np.any(real_array("theta_deg", theta_deg)):
            raise ValueError("both theta_deg and phase_deg are given; steer with one of them")
        else:
            try:
                first, second = phase_deg
            except (TypeError, ValueError):
                raise ValueError(
                    f"phase_deg is {phase_deg!r}; give a pair, one lag for each lattice vector"
                ) from None
            lags = {"phase_deg[0]": first, "phase_deg[1]": second}
            columns = broadcast(frequency=frequency, **lags, phi_deg=phi_deg)
        return cls(columns[0].shape, np.stack([column.ravel() for column in columns], axis=1))

    @property
    def frequency(self) -> Real:
        return self.table[:, 0].reshape(self.shape)

    @property
    def phi_deg(self) -> Real:
        return self.table[:, -1].reshape(self.shape)

    @property
    def by_angle(self) -> bool:
        return bool(self.table.shape[1] == 3)

    def distinct_frequencies(self) -> Real:
        return usable_frequencies(self.table[:, 0])


@dataclass(frozen=True)
class Accuracy:
    tol: float
    level: int | None = None
    interpolate: bool = True

    @classmethod
    def of(cls, tol: float, level: int | None = None, interpolate: bool = True) -> "Accuracy":
        return cls(real("tol", tol), None if level is None else whole("level", level, 1), bool(interpolate))


def as_order(order: Sequence[int]) -> Order:
    """The indices (m, n) of a harmonic."""
    indices = real_array("order", order)
    if indices.shape != (2,) or not np.all((np.abs(indices) < 2**31) & (indices == np.round(indices))):
        raise ValueError(f"order is {order!r}; give two whole numbers (m, n)")
    return int(indices[0]), int(indices[1])
