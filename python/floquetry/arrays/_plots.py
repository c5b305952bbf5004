"""Plots of a scan."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _plots, _style
from .._arrays import Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._scan import ArrayScan, Mode


def _lobes(scan: ArrayScan) -> list[Real]:
    return [np.abs(scan._cosines(order)) for order in scan.orders[1:]]


def plot_sweep(scan: ArrayScan, mode: Mode, ax: Axes | None, cross: bool) -> Axes:
    axis, name = _plots.along(scan._waves.coordinates()), scan.array._mode_name(mode)
    beam = np.sqrt(scan.beams(mode)[0].power) + 0j
    groups = [{f"reflection, {name}": scan.reflection(mode), f"main beam, {name}": beam}]
    others = [other for port, other in enumerate(scan.ports) if cross and port != scan._port(mode)]
    groups += [{f"reflection, {name} into {other}": scan.reflection(mode, other)} for other in others]
    return _plots.plot_amplitudes(ax, axis, groups, lobes=_lobes(scan), missed=scan._missed)


def plot_map(scan: ArrayScan, mode: Mode, ax: Axes | None) -> Axes:
    if in_uv := np.squeeze(scan.frequency).ndim == 2 and np.unique(scan.frequency).size == 1:
        uv = np.squeeze(scan._cosines((0, 0)))
        x, y = (uv.real, "u = sin θ cos φ"), (uv.imag, "v = sin θ sin φ")
    else:
        x, y = _plots.across(scan._waves.coordinates())
    level = np.squeeze(np.abs(scan.reflection(mode))), f"Active reflection |Γ|, {scan.array._mode_name(mode)}"
    ax = _plots.plot_map(ax, x, y, level, (0, 1), equal=in_uv, lobes=_lobes(scan), missed=scan._missed)
    if in_uv:
        horizon = np.exp(1j * np.linspace(0, 2 * np.pi, 361))
        ax.plot(horizon.real, horizon.imag, "k", linewidth=1)
        ax.set(xlim=(x[0].min(), x[0].max()), ylim=(y[0].min(), y[0].max()))
    return ax


def _smith_grid(ax: Axes) -> None:
    """Lines of constant resistance and reactance, mapped by Γ = (z − 1)/(z + 1)."""
    run = np.tan(np.linspace(0, np.pi / 2, 200))
    marks = (0.2, 0.5, 1, 2, 5)
    lines = [r + 1j * sign * run for r in (0, *marks) for sign in (1, -1)]
    for z in [*lines, run + 0j, *(run + 1j * sign * x for x in marks for sign in (1, -1))]:
        gamma = (z - 1) / (z + 1)
        ax.plot(gamma.real, gamma.imag, color="0.8" if z.real.any() else "0.3", linewidth=0.8, zorder=0)
    for value in marks:
        for mark, text in ((value, f"{value:g}"), (1j * value, f"{value:g}j"), (-1j * value, f"−{value:g}j")):
            place = complex((mark - 1) / (mark + 1) * (1 if mark == value else 1.09))
            ax.text(place.real, place.imag, text, fontsize="x-small", color="0.4", ha="center", va="center")
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")


def plot_smith(scan: ArrayScan, mode: Mode, ax: Axes | None) -> Axes:
    values, label = _plots.along(scan._waves.coordinates())
    x, rising = np.sort(values, axis=None), np.argsort(values, axis=None)
    gamma, ax = np.ravel(scan.reflection(mode))[rising], _style.axes(ax)
    if not ax.lines:
        _smith_grid(ax)
    text = f"{scan.array._mode_name(mode)}, {label} from {x[0]:g} (dot) to {x[-1]:g}"
    ax.plot(gamma.real, gamma.imag, marker="o", markevery=[0], label=text)
    if (missed := np.ravel(scan._missed)[rising]).any():
        ax.plot(gamma.real[missed], gamma.imag[missed], label=_plots.MISSED, **_plots.CROSSES)
    return _style.legend_below(_style.finish(ax, "Re Γ", "Im Γ", grid=False))
