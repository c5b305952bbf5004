"""Drawings of guides and horns, and plots of their fields and sweeps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _style
from .._arrays import Real, db
from .._plots import Curve, plot_map, plot_sweep
from .._units import frequency_unit, length_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._guide import RidgedGuide, RidgedMode
    from ._horn import RidgedHorn
    from ._result import HornResult


def _frequency_text(frequency: float) -> str:
    unit, name = frequency_unit(frequency)
    return f"{frequency / unit:.4g} {name}"


def _grid(guide: RidgedGuide, across: int) -> tuple[Real, Real]:
    """The centres of nearly square cells that fill the guide."""
    sides = np.array([guide.width, guide.height])
    counts = np.maximum(np.round(across * sides / sides.max()), 3)
    x, y = (((np.arange(n) + 0.5) / n - 0.5) * side for n, side in zip(counts, sides, strict=True))
    return x, y


def cross_section(guide: RidgedGuide, ax: Axes | None) -> Axes:
    ax = _style.axes(ax)
    unit, name = length_unit(guide.width)
    a, b, s = guide.width / 2 / unit, guide.height / 2 / unit, guide.ridge_width / 2 / unit
    face = b - (guide.height - guide.gap) / guide.ridges / unit
    for sign in (1, -1)[: guide.ridges] if guide.gap < guide.height else ():
        ax.fill([-s, s, s, -s], sign * np.array([b, b, face, face]), color=_style.METAL, zorder=3)
    ax.plot([-a, a, a, -a, -a], [-b, -b, b, b, -b], color=_style.METAL, linewidth=3, clip_on=False, zorder=3)
    ax.set(aspect="equal", xlim=(-a, a), ylim=(-b, b))
    return _style.finish(ax, f"x ({name})", f"y ({name})", grid=False)


def mode_field(mode: RidgedMode, ax: Axes | None) -> Axes:
    ax, unit = _style.axes(ax), length_unit(mode.guide.width)[0]
    x, y = _grid(mode.guide, 150)
    size = np.hypot(*mode.field(x, y[:, None]))
    # The field is infinite at the ridge's edges, so its top percent does not set the scale.
    top = np.quantile(size[size > 0], 0.99) if size.any() else 1
    plot_map(ax, (x / unit, ""), (y[:, None] / unit, ""), (size, "|E|, normalised (1/m)"), (0, top))
    x, y = _grid(mode.guide, 21)
    ex, ey = mode.field(x, y[:, None])
    length = np.maximum(np.hypot(ex, ey), 0.1 * top)
    ax.quiver(x / unit, y / unit, ex / length, ey / length, color="white", pivot="middle", scale=30)
    ax.set_title(f"{mode.kind}, cut-off {_frequency_text(mode.cutoff_frequency)}")
    return cross_section(mode.guide, ax)


def profile(horn: RidgedHorn, ax: Axes | None) -> Axes:
    ax = _style.axes(ax)
    unit, name = length_unit(horn.length)
    z, width, height, ridge_width, gap = horn.profile.T / unit
    face, ridged = height / 2 - (height - gap) / horn.ridges, (gap < height).any()
    for sign in (1, -1):
        hidden = "" if sign == 1 else "_"
        ax.plot(z, sign * height / 2, color="black", label=f"{hidden}height")
        ax.plot(z, sign * width / 2, "--", color="grey", label=f"{hidden}width")
        if ridged:
            ax.plot(z, sign * ridge_width / 2, ":", color="black", label=f"{hidden}ridge width")
        if ridged and (sign == 1 or horn.ridges == 2):
            ax.fill_between(z, sign * face, sign * height / 2, color=_style.METAL, label=f"{hidden}ridge")
    ax.set_aspect("equal", adjustable="datalim")
    return _style.finish(ax, f"z ({name})", f"Distance from the axis ({name})")


def sweep(result: HornResult, curves: dict[str, Real], label: str, ax: Axes | None, floor: float) -> Axes:
    listed = [Curve(name, values, ".-" if values.size < 12 else "-") for name, values in curves.items()]
    return plot_sweep(
        ax, _style.frequency_axis(result.frequency), listed, label, floor=floor, missed=result._missed
    )


def aperture(result: HornResult, frequency: float, phase: bool, ax: Axes | None) -> Axes:
    ax, mouth = _style.axes(ax), result.horn.mouth
    x, y = _grid(mouth, 150)
    ex, ey = result.aperture_field(x, y[:, None], frequency=frequency)
    if phase:
        centre = result.aperture_field(0, 0, frequency=frequency)[1]
        values, label = np.angle(ey * centre.conj(), deg=True), "Phase of Ey (°)"
        colours, low, high = _style.PHASE_MAP, -180, 180
    else:
        level = db(np.hypot(np.abs(ex), np.abs(ey)))
        values, label, colours, low, high = level - level.max(), "|E| (dB)", _style.MAGNITUDE_MAP, -30, 0
    unit = length_unit(mouth.width)[0]
    plot_map(ax, (x / unit, ""), (y[:, None] / unit, ""), (values, label), (low, high), colors=colours)
    ax.set_title(f"Mouth at {_frequency_text(frequency)}")
    return cross_section(mouth, ax)
