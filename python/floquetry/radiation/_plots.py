"""Pattern cuts and u-v maps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _style
from .._arrays import Real, real
from .._plots import Curve, plot_map, plot_sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._pattern import Pattern

_MAX_CUTS = 8


def _quantity(pattern: Pattern) -> str:
    return "Gain" if pattern.is_gain else "Directivity"


def _levels(pattern: Pattern, polarization: str | None, range_db: float) -> tuple[Real, float, float]:
    """The directivity in dBi, and the limits of its scale, which are the same for every polarisation."""
    if not 0 < real("range_db", range_db) < np.inf:
        raise ValueError(f"range_db is {range_db}; give a finite value above zero")
    if pattern.theta_deg.size < 2:
        raise ValueError(f"the pattern has shape {pattern.theta_deg.shape}; a plot needs a range of angles")
    top = float(pattern.directivity_dbi().max())
    return pattern.directivity_dbi(polarization), top - range_db, top


def plot(
    pattern: Pattern, polarization: str | None, ax: Axes | None, range_db: float, label: str | None
) -> Axes:
    level, bottom, top = _levels(pattern, polarization, range_db)
    angles = [("θ", pattern.theta_deg), ("φ", pattern.phi_deg)]
    (name, running), (fixed_name, fixed) = sorted(angles, key=lambda angle: -np.unique(angle[1]).size)
    if np.unique(fixed).size > _MAX_CUTS:
        return plot_uv(pattern, polarization, ax, range_db)
    ax = _style.axes(ax)
    if ax.lines:
        bottom, top = min(bottom, ax.get_ylim()[0]), max(top, ax.get_ylim()[1] - 3)
    for value in np.unique(fixed):
        on = fixed == value
        text = ", ".join(part for part in (label, polarization, f"{fixed_name} = {value:g}°") if part)
        curve = Curve(text, level[on], "--" if polarization == "cross" else "-")
        plot_sweep(ax, (running[on], f"{name} (°)"), [curve], f"{_quantity(pattern)} (dBi)")
    ax.set_ylim(bottom, top + 3)
    ax.margins(x=0)
    return ax


def plot_uv(pattern: Pattern, polarization: str | None, ax: Axes | None, range_db: float) -> Axes:
    level, bottom, top = _levels(pattern, polarization, range_db)
    level, theta, phi = (
        a.squeeze() for a in (level, np.radians(pattern.theta_deg), np.radians(pattern.phi_deg))
    )
    if level.ndim != 2:
        raise ValueError(
            f"the pattern has shape {pattern.theta_deg.shape}, but a map needs a 2-D grid; "
            "give angles such as theta_deg[:, None] and phi_deg"
        )
    front = np.ma.masked_where(np.cos(theta) < -1e-12, np.maximum(level, bottom))
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    label = f"{_quantity(pattern)}{f', {polarization}' if polarization else ''} (dBi)"
    return plot_map(
        ax, (u, "u = sin θ cos φ"), (v, "v = sin θ sin φ"), (front, label), (bottom, top), equal=True
    )
