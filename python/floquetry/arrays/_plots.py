"""Plots of a scan."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .. import _style
from .._arrays import Real
from ..screen._plots import draw_curves
from ._drawing import legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._scan import ArrayScan

_ONSET = "grating-lobe onset"


def _swept(scan: ArrayScan) -> list[tuple[Real, str]]:
    """The values and the label of each quantity that varies, without the axes of length one."""
    names = ["θ (°)"] if scan._waves.by_angle else ["ψ₁ (°)", "ψ₂ (°)"]
    frequency, *angles = (column.reshape(np.squeeze(scan.frequency).shape) for column in scan._waves.table.T)
    columns = [_style.frequency_axis(frequency), *zip(angles, [*names, "φ (°)"], strict=True)]
    return [column for column in columns if np.unique(column[0]).size > 1] or columns[:1]


def _line(scan: ArrayScan) -> tuple[Real, str, NDArray[np.intp]]:
    """The rising values of one sweep, their label, and the order that sorts the points."""
    if np.squeeze(scan.frequency).ndim > 1 or not scan.frequency.size:
        raise ValueError(f"the result has shape {scan.frequency.shape}; this plot needs one sweep")
    values, label = _swept(scan)[0]
    rising = np.argsort(values.ravel())
    return values.ravel()[rising], label, rising


def _lobe_sine(scan: ArrayScan) -> Real:
    """sin θ of the grating lobe that is nearest to the normal; above 1 if none propagates."""
    sines = [np.abs(scan._cosines(order)) for order in scan.orders[1:]]
    return np.asarray(np.min([np.full(scan.frequency.shape, 2.0), *sines], axis=0))


def plot_sweep(scan: ArrayScan, mode: str | None, ax: Axes | None) -> Axes:
    x, label, rising = _line(scan)
    name, ax = scan.array._mode_name(mode), _style.axes(ax)
    curves = {
        f"reflection, {name}": scan.reflection(mode),
        f"main beam, {name}": np.sqrt(scan.beams(mode)[0].power) + 0j,
    }
    draw_curves(ax, x, {key: np.ravel(values)[rising] for key, values in curves.items()}, phase=False)
    excess = _lobe_sine(scan).ravel()[rising] - 1
    for i in np.flatnonzero(np.diff(excess < 0)):
        onset = x[i] + np.diff(x)[i] * excess[i] / -np.diff(excess)[i]
        ax.axvline(
            onset,
            color="0.4",
            linestyle=":",
            label=None if _ONSET in ax.get_legend_handles_labels()[1] else _ONSET,
        )
    return _style.finish(ax, label, "Magnitude (dB)")


def plot_map(scan: ArrayScan, mode: str | None, ax: Axes | None) -> Axes:
    swept = _swept(scan)
    if np.squeeze(scan.frequency).ndim != 2 or len(swept) < 2 or not scan.frequency.size:
        raise ValueError(
            f"the result has shape {scan.frequency.shape}, but a map needs a grid of two quantities, "
            "as from scan(frequency, theta_deg[:, None], phi_deg)"
        )
    (x, xlabel), (y, ylabel) = swept[:2]
    ax, level, sine = _style.axes(ax), np.squeeze(np.abs(scan.reflection(mode))), np.squeeze(_lobe_sine(scan))
    if not np.ptp(scan.frequency):
        uv = np.squeeze(scan._cosines((0, 0)))
        x, y, xlabel, ylabel = uv.real, uv.imag, "u = sin θ cos φ", "v = sin θ sin φ"
        horizon = np.exp(1j * np.linspace(0, 2 * np.pi, 361))
        ax.plot(horizon.real, horizon.imag, "k", linewidth=1)
        ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), aspect="equal")
    image = ax.pcolormesh(
        x, y, level, shading="gouraud", vmin=0, vmax=1, cmap=_style.MAGNITUDE_MAP, rasterized=True
    )
    _style.colorbar(ax, image, f"Active reflection |Γ|, {scan.array._mode_name(mode)}")
    if sine.min() < 1 < sine.max():
        ax.contour(x, y, sine, [1], colors="red", linestyles=":")
        ax.plot([], [], "r:", label=_ONSET)
    return legend_below(_style.finish(ax, xlabel, ylabel, grid=False))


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


def plot_smith(scan: ArrayScan, mode: str | None, ax: Axes | None) -> Axes:
    x, label, rising = _line(scan)
    gamma, ax = np.ravel(scan.reflection(mode))[rising], _style.axes(ax)
    if not ax.lines:
        _smith_grid(ax)
    text = f"{scan.array._mode_name(mode)}, {label} from {x[0]:g} (dot) to {x[-1]:g}"
    ax.plot(gamma.real, gamma.imag, marker="o", markevery=[0], label=text)
    return legend_below(_style.finish(ax, "Re Γ", "Im Γ", grid=False))
