"""A finite array with its phase shifters set."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Complex, Real, broadcast
from .._errors import warn_unless_converged
from .._units import LIGHT_SPEED, frequency_unit
from .._values import Result
from .._waves import Accuracy, Waves
from ..radiation import Pattern

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._finite import FiniteArray


def _native(array: FiniteArray, frequency: float) -> _core.arrays.FiniteArray:
    return array._native(Waves.of(frequency, 0, 0, None).distinct_frequencies())


@dataclass(frozen=True, eq=False, repr=False)
class SteeredBeam(Result):
    """The result of :meth:`FiniteArray.steer`. Its figures are read in the plane of scan, φ = ``phi_deg``."""

    #: The array.
    array: FiniteArray
    #: In hertz.
    frequency: float
    #: With ``phi_deg``, where the beam is aimed.
    theta_deg: float
    phi_deg: float
    #: The wave into each element, for a total power of 1.
    weights: Complex
    #: The phase that each shifter adds, from 0 to below 360°.
    phase_deg: Real
    #: The gain towards the aim that rounding the phases costs, as a positive number of dB.
    quantization_loss_db: float
    _accuracy: Accuracy

    @classmethod
    def _of(cls, array: FiniteArray, aim: tuple[float, float, float], tol: float) -> SteeredBeam:
        weights, phase, loss = _native(array, aim[0]).steer(aim)
        weights.flags.writeable = phase.flags.writeable = False
        return cls(
            array,
            *aim,
            weights.reshape(array.taper.shape),
            phase.reshape(array.taper.shape),
            loss,
            Accuracy.of(tol),
        )

    def __repr__(self) -> str:
        unit, name = frequency_unit(self.frequency)
        aim = f"θ = {self.theta_deg:g}°, φ = {self.phi_deg:g}°"
        return f"<SteeredBeam: {self.weights.size} elements, {self.frequency / unit:g} {name}, {aim}>"

    @property
    def _aim(self) -> tuple[float, float, float]:
        return self.frequency, self.theta_deg, self.phi_deg

    @cached_property
    def _power(self) -> float:
        return _native(self.array, self.frequency).radiated_power(self._aim, self._accuracy)

    def _field(self, theta_deg: ArrayLike, phi_deg: ArrayLike, power: float = 1) -> Pattern:
        theta, phi = broadcast(theta_deg=theta_deg, phi_deg=phi_deg)
        *parts, error = _native(self.array, self.frequency).field(
            self._aim, theta.ravel(), phi.ravel(), self._accuracy
        )
        warn_unless_converged(error, self._accuracy.tol)
        e_theta, e_phi = (part.reshape(theta.shape) / np.sqrt(power) for part in parts)
        return Pattern(
            theta, phi, e_theta, None if self.array.element is None else e_phi, frequency=self.frequency
        )

    def pattern(self, theta_deg: ArrayLike | None = None, phi_deg: ArrayLike | None = None) -> Pattern:
        """The far field, scaled to directivity. By default it is a fine cut in the plane of scan, from −90° to 90°."""
        theta = self._angles(-90, 90) if theta_deg is None else theta_deg
        return self._field(theta, self.phi_deg if phi_deg is None else phi_deg, self._power)

    def _angles(self, first: float, last: float) -> Real:
        """Ten samples to the narrowest lobe."""
        size = (
            np.linalg.norm(np.ptp(self.array.positions.reshape(-1, 3), axis=0)) * self.frequency / LIGHT_SPEED
        )
        return np.linspace(first, last, 2 * int(max(2, 5 * np.radians(size)) * (last - first)) + 1)

    @cached_property
    def _main_lobe(self) -> tuple[float, Pattern]:
        """The peak that is reached by climbing from the aim, and its lobe down to the dips below half power."""
        theta = self.theta_deg + self._angles(-120, 120)
        power = self._field(theta, self.phi_deg).directivity()

        def walk(index: int, step: int, onwards: NDArray[np.bool_]) -> int:
            while 0 < index < len(theta) - 1 and onwards[index]:
                index += step
            return index

        rises = {step: np.roll(power, -step) > power * (1 + 1e-12) for step in (-1, 1)}
        top = max(
            (walk(len(theta) // 2, step, rises[step]) for step in rises), key=lambda index: power[index]
        )
        first, last = (
            walk(top, step, (power > 0.5 * power[top]) | (~rises[step] & (power > 0.1 * power[top])))
            for step in rises
        )
        summit = self._field(theta[top] + (theta[1] - theta[0]) * np.linspace(-1, 1, 21), self.phi_deg)
        is_flat = np.ptp(summit.directivity()) <= 1e-12 * power[top]
        peak = float(theta[top]) if is_flat else summit.peak_direction_deg()[0]
        return peak, self._field(np.linspace(theta[first], theta[last], 401), self.phi_deg)

    def pointing_error_deg(self) -> float:
        """How far in θ the main beam's peak lies beyond the aim."""
        return self._main_lobe[0] - self.theta_deg

    def directivity_dbi(self) -> float:
        """The directivity at the main beam's peak."""
        return float(self.pattern(self._main_lobe[0]).directivity_dbi())

    def gain_dbi(self) -> float:
        """The realised gain at the main beam's peak. Isotropic elements lose nothing, so theirs is the directivity."""
        power = self._power if self.array.element is None else 1
        return float(self._field(self._main_lobe[0], self.phi_deg, power).directivity_dbi())

    def beamwidth_deg(self) -> float:
        """The main beam's full width at half power."""
        return self._main_lobe[1].beamwidth_deg()

    def side_lobe_level_db(self) -> float:
        """The second highest lobe against the highest, from −90° to 90°. Grating and quantisation lobes count."""
        return self._field(self._angles(-90, 90), self.phi_deg).side_lobe_level_db()

    def plot(self, ax: Axes | None = None, *, range_db: float = 50, label: str | None = None) -> Axes:
        """Plot the pattern in the plane of scan."""
        return self.pattern().plot(ax=ax, range_db=range_db, label=label)
