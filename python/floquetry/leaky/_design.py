"""Design aids: the height of a cavity, the band of a high-impedance surface, and a dipole's pattern."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Real, broadcast, phase_deg, point, real, real_array
from .._errors import IncompleteWarning, NoSolutionError, warn, warn_unless_converged
from .._media import Layer
from .._plots import Curve, plot_sweep
from .._polarization import Polarization, name_of
from .._units import LIGHT_SPEED, frequency_unit
from .._values import Result, usable_frequencies
from .._waves import Accuracy
from ..radiation import Pattern
from ._mode import follow_leaky_mode

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._stack import Stack


def _cavity(stack: Stack, layer: int | None) -> tuple[int, Layer]:
    """The layer that is item ``layer``, by default the thickest."""
    layers = {index: item for index, item in enumerate(stack.items) if isinstance(item, Layer)}
    if layer is None and layers:
        layer = max(layers, key=lambda index: layers[index].thickness)
    if layer not in layers:
        raise ValueError(
            f"layer is {layer!r}, but the stack's layers are the items {list(layers)}; give one of them"
        )
    return layer, layers[layer]


def cavity_height(
    stack: Stack,
    frequency: float,
    theta_deg: float = 0,
    polarization: str = "TE",
    phi_deg: float = 0,
    *,
    layer: int | None = None,
    tol: float | None = None,
) -> float:
    """The thickness of the cavity that puts the fundamental mode's beam at ``theta_deg``.

    At 0°, ``frequency`` becomes the splitting frequency.

    :param layer: the cavity's place among the stack's items; by default the thickest layer. Its thickness is the
        starting value.
    """
    (index, cavity), theta = _cavity(stack, layer), real("theta_deg", theta_deg)
    if not 0 <= theta < 90:
        raise ValueError(f"theta_deg is {theta}; give an angle from 0 to below 90")

    def build(height: float) -> Stack:
        return replace(
            stack, items=[*stack.items[:index], replace(cavity, thickness=height), *stack.items[index + 1 :]]
        )

    height, mode = cavity.thickness, stack.leaky_mode(frequency, polarization, phi_deg, tol=tol)
    # k_z h is about constant, so 1/cos θ is nearly linear in the height.
    target, slope = 1 / np.cos(np.radians(theta)), 2 * frequency / LIGHT_SPEED
    secant = np.maximum(1 - mode._sine_squared().real.item(), 1e-6) ** -0.5
    for _ in range(30):
        step = float(np.clip((target - secant) / slope, -0.3 * height, 0.3 * height))
        if abs(target - secant) < max(1e-10, 0.1 * mode.error_estimate.max()):
            return height + step
        guess = complex(mode.kt_over_k0.flat[-1])
        mode = follow_leaky_mode(
            build, [height, height + step], frequency, polarization, phi_deg, guess=guess, tol=tol
        )
        before, secant = np.maximum(1 - mode._sine_squared().real, 1e-6) ** -0.5
        height, slope = height + step, max((secant - before) / step, 0.05 * slope)
    raise NoSolutionError(f"no height puts the beam at {theta:g}°; the last tried was {height:g} m")


@dataclass(frozen=True, eq=False)
class InPhaseBand(Result):
    """Where a high-impedance surface reflects in phase. Arrays have the shape of ``theta_deg``; all are in hertz."""

    theta_deg: Real
    polarization: Polarization
    #: The reflection's phase is 0° here, +90° at ``low`` and −90° at ``high``.
    frequency: Real
    low: Real
    high: Real

    @property
    def bandwidth(self) -> Real:
        """The width of the ±90° band."""
        return self.high - self.low

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the in-phase frequency and the ±90° band against the angle."""
        edges = np.stack([self.low, self.frequency, self.high])
        unit, name = frequency_unit(float(np.nanmax(edges, initial=0)))
        low, middle, high = edges / unit
        curve = Curve(f"in phase and ±90°, {name_of(self.polarization)}", middle, band=(low, high))
        return plot_sweep(ax, (self.theta_deg, "θ (°)"), [curve], f"Frequency ({name})")


def in_phase_band(
    stack: Stack,
    frequency: ArrayLike,
    theta_deg: ArrayLike = 0,
    polarization: Polarization = "TE",
    phi_deg: float = 0,
    *,
    tol: float | None = None,
) -> InPhaseBand:
    """The first in-phase frequency and its ±90° band, found along a sweep of ``frequency``.

    What lies outside the sweep is NaN, with an :class:`IncompleteWarning`. If no angle is in phase within it, that
    is a :class:`NoSolutionError`.
    """
    from scipy.interpolate import CubicSpline

    frequency, theta = np.unique(real_array("frequency", frequency)), real_array("theta_deg", theta_deg)
    if frequency.size < 4:
        raise ValueError(f"frequency has {frequency.size} distinct values; give a sweep across the band")
    reflection = stack.scatter(frequency[:, None], theta.ravel(), phi_deg, tol=tol).reflection(polarization)
    found = np.full((3, theta.size), np.nan)
    for i, phase in enumerate(phase_deg(reflection, unwrap=True).T):
        # The phase falls, so the first in-phase point is at the next whole turn below its start.
        spline = CubicSpline(frequency, phase - 360 * np.floor(phase[0] / 360), extrapolate=False)
        # At grazing incidence the phase no longer depends on the frequency.
        if abs(theta.flat[i]) < 90 and spline.solve(0).size:
            found[:, i] = [[*spline.solve(level), np.nan][0] for level in (0, 90, -90)]
    if (lacking := np.isnan(found).any(axis=0)).any():
        angles = ", ".join(f"{angle:g}°" for angle in theta.ravel()[lacking][:10])
        if np.isnan(found).all():
            raise NoSolutionError(f"at θ = {angles} the phase never reaches 0°; widen the sweep")
        warn(
            f"at {lacking.sum()} of {theta.size} angles (θ = {angles}) the phase does not reach all of 90°, 0° and "
            "−90°, and what is missing is NaN; widen the sweep",
            IncompleteWarning,
        )
    return InPhaseBand(theta, polarization, *found.reshape(3, *theta.shape))


def dipole_pattern(
    stack: Stack,
    frequency: float,
    theta_deg: ArrayLike,
    phi_deg: ArrayLike,
    depth: float | None,
    angle_deg: float,
    center: Sequence[float],
    tol: float,
) -> Pattern:
    frequency, (theta, phi) = real("frequency", frequency), broadcast(theta_deg=theta_deg, phi_deg=phi_deg)
    if depth is None:
        index, cavity = _cavity(stack, None)
        depth = sum(getattr(item, "thickness", 0) for item in stack.items[:index]) + cavity.thickness / 2
    angle, turn, accuracy = real("angle_deg", angle_deg), stack.lattice.rotation_deg, Accuracy.of(tol)
    dipole = (
        real("depth", depth),
        angle - turn,
        point("center", stack.lattice._turn(point("center", center), -1)),
    )
    native = stack._unturned()._native(usable_frequencies(frequency))
    directions = np.column_stack([theta.ravel(), phi.ravel() - turn])
    field, error = _core.leaky.dipole_pattern(native, frequency, dipole, directions, accuracy)
    warn_unless_converged(error, accuracy.tol)
    e_theta, e_phi = field.reshape(-1, 2).T.reshape(2, *theta.shape)
    return Pattern(theta, phi, e_theta, e_phi, frequency=frequency, polarization_deg=angle)
