"""Plots of whole antennas."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arcs, _style
from .._arrays import Real, db, real
from .._drawing import _path
from .._plots import Curve, along, plot_sweep
from .._polarization import crossed, name_of
from .._units import length_unit
from ..artwork._panel import nearest_cell
from ._aperture import direction_cosines
from ._feed import on_xy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._antenna import Antenna


def _unit(antenna: Antenna) -> tuple[float, str]:
    return length_unit(float(np.ptp(antenna.positions, axis=0).max()) + antenna._surface.typical.lattice.a)


def _finish(antenna: Antenna, ax: Axes) -> Axes:
    name = _unit(antenna)[1]
    ax.set_aspect("equal")
    ax.autoscale_view()
    return _style.finish(ax, f"x ({name})", f"y ({name})", grid=False)


def layout(antenna: Antenna, sheet: int, ax: Axes | None) -> Axes:
    from matplotlib.collections import PathCollection

    panel, unit = antenna._panel(), _unit(antenna)[0]
    holes = panel.is_apertures(sheet)
    ax = _style.axes(ax)
    for regions, is_metal in ((panel.board(), holes), (panel.shapes(sheet), not holes)):
        paths = [_path([_arcs.flatten(contour, 32) / unit for contour in region]) for region in regions]
        ax.add_collection(
            PathCollection(paths, facecolors=_style.METAL if is_metal else "0.93", linewidths=0)
        )
    return _finish(antenna, ax)


def _map(antenna: Antenna, ax: Axes | None, values: Real, label: str, **style: Any) -> tuple[Axes, Any]:
    from matplotlib.collections import PolyCollection

    corners = antenna.positions[:, None] + nearest_cell(antenna._surface.typical.lattice)
    cells = PolyCollection(
        list(corners / _unit(antenna)[0]), array=values, edgecolors="face", linewidths=0.2, **style
    )
    ax = _style.axes(ax)
    ax.add_collection(cells)
    _style.colorbar(ax, cells, label)
    return _finish(antenna, ax), cells.colorbar


def values(antenna: Antenna, name: str | None, ax: Axes | None) -> Axes:
    from matplotlib import colormaps

    own = antenna._surface.cells.parameters
    if name not in own.labels and (name is not None or len(own.labels) > 1):
        raise ValueError(f"name is {name!r}; give one of {', '.join(own.labels)}")
    column = own.labels.index(name) if name else 0
    count, numbers = len(own.choices), antenna._cells[:, column]
    if not count:
        return _map(antenna, ax, numbers, own.labels[column], cmap=_style.MAGNITUDE_MAP)[0]
    colors = colormaps[_style.MAGNITUDE_MAP].resampled(count)
    ax, scale = _map(
        antenna, ax, numbers, "State" if own.switches else "Choice", cmap=colors, clim=(-0.5, count - 0.5)
    )
    if count <= 16:
        texts = [
            ", ".join("on" if on else "off" for on in each)
            if own.switches
            else f"{each:.4g}"
            if isinstance(each, float)
            else str(each)[:20]
            for each in own.choices
        ]
        scale.set_ticks(range(count), labels=texts, parse_math=False)
    return ax


def phase_error(antenna: Antenna, frequency: float | None, ax: Axes | None) -> Axes:
    errors = antenna.phase_error_deg(frequency)
    most = max(np.abs(errors).max(), 5)
    return _map(antenna, ax, errors, "Phase error (°)", cmap="coolwarm", clim=(-most, most))[0]


def pattern(
    antenna: Antenna, phi_deg: float | None, ax: Axes | None, frequency: float | None, range_db: float
) -> Axes:
    if not 0 < real("range_db", range_db) < np.inf:
        raise ValueError(f"range_db is {range_db}; give a finite value above zero")
    phi = antenna.phi_deg if phi_deg is None else real("phi_deg", phi_deg)
    cut, co = antenna.pattern(None, phi, frequency=frequency), antenna.polarization
    field = np.column_stack([cut.field("x"), cut.field("y")])
    curves = [
        Curve(
            f"{kind}-polar ({name_of(own)}), φ = {phi:.4g}°",
            db(field @ on_xy(own).conj()),
            style,
            style == "--",
        )
        for kind, own, style in (("co", co, "-"), ("cross", crossed(co), "--"))
    ]
    ax = _style.axes(ax)
    top = max([cut.directivity_dbi().max() + 3, *([ax.get_ylim()[1]] if ax.lines else [])])
    if (mask := antenna._goal.mask) is not None:
        directions = direction_cosines(mask.theta_deg, mask.phi_deg - phi)
        near = np.abs(directions[:, 1]) < 1e-3
        angles = np.degrees(np.arcsin(directions[near, 0]))
        for limits, marker, label in ((mask.min_dbi, "^", "least"), (mask.max_dbi, "v", "most")):
            if np.isfinite(limits[near]).any():
                ax.plot(angles, limits[near], f"k{marker}", markersize=3, label=f"mask, at {label}")
    plot_sweep(ax, (cut.theta_deg, "θ (°)"), curves, "Gain (dBi)")
    ax.set(xlim=(-90, 90), ylim=(top - 3 - range_db, top))
    return ax


def gain(antenna: Antenna, frequency: ArrayLike, ax: Axes | None, label: str | None) -> Axes:
    level, error = antenna.gain_dbi(frequency), np.minimum(antenna.gain_error_db(frequency), 10)
    axis = along({"frequency": np.asarray(frequency, float)})
    return plot_sweep(ax, axis, [Curve(label, level, band=(level - error, level + error))], "Gain (dBi)")
