"""Plots of guided modes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import _style
from .._plots import Axis, Curve, plot_sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._mode import LeakyMode


def _plot(mode: LeakyMode, ax: Axes | None, curves: list[Curve], ylabel: str) -> Axes:
    axis: Axis = (
        _style.frequency_axis(mode.frequency) if mode.parameter is None else (mode.parameter, "Parameter")
    )
    return plot_sweep(ax, axis, curves, ylabel, missed=mode.error_estimate > mode._accuracy.tol)


def plot_dispersion(mode: LeakyMode, ax: Axes | None, label: str | None) -> Axes:
    kt, label = mode.kt_over_k0, label or mode.polarization
    curves = [Curve(f"β, {label}", kt.real), Curve(f"α, {label}", -kt.imag, "--", paired=True)]
    return _plot(mode, ax, curves, "β/k₀ and α/k₀")


def plot_beam(mode: LeakyMode, ax: Axes | None, label: str | None) -> Axes:
    curve = Curve(label or mode.polarization, mode.beam_angle_deg, band=mode._half_power_deg())
    return _plot(mode, ax, [curve], "Beam angle and half-power width (°)")
