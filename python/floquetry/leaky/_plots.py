"""Plots of guided modes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .. import _style
from .._arrays import Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._mode import LeakyMode


def _abscissa(mode: LeakyMode) -> tuple[Real, str, NDArray[np.intp]]:
    x, label = (
        _style.frequency_axis(mode.frequency) if mode.parameter is None else (mode.parameter, "Parameter")
    )
    rising = np.argsort(x.ravel())
    return x.ravel()[rising], label, rising


def plot_dispersion(mode: LeakyMode, ax: Axes | None, label: str | None) -> Axes:
    ax, (x, xlabel, rising), label = _style.axes(ax), _abscissa(mode), label or mode.polarization
    kt = mode.kt_over_k0.ravel()[rising]
    (line,) = ax.plot(x, kt.real, label=f"β, {label}", marker="o" if x.size == 1 else None)
    ax.plot(x, -kt.imag, "--", color=line.get_color(), label=f"α, {label}")
    return _style.finish(ax, xlabel, "β/k₀ and α/k₀")


def plot_beam(mode: LeakyMode, ax: Axes | None, label: str | None) -> Axes:
    ax, (x, xlabel, rising) = _style.axes(ax), _abscissa(mode)
    (line,) = ax.plot(x, mode.beam_angle_deg.ravel()[rising], label=label or mode.polarization)
    inner, outer = (edge.ravel()[rising] for edge in mode._half_power_deg())
    ax.fill_between(x, inner, outer, color=line.get_color(), alpha=0.12, linewidth=0)
    return _style.finish(ax, xlabel, "Beam angle and half-power width (°)")
