"""A stack from the side: a cut through each sheet, and the shadows of all vias."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._common._arrays import Real
from .._common._units import length_unit
from ..structure._media import Ground, Item, Layer
from ..structure._periodic import locate
from ..structure._sheets import Apertures, Sheet
from ..structure._stack import Stack
from ..structure._states import vias_of
from ..structure._via import Via
from . import _style
from ._inclusions import EDGE_COLOR, insets
from ._materials import in_shapes
from ._parts import (
    FILM_COLOR,
    PART_COLORS,
    coaxial_holes,
    describe_layer,
    layer_colors,
    via_part,
    vias_beside,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The points across the cell at which a sheet is tested for metal.
SAMPLES = 1200


def _within_period(y: Real | float, period: float) -> Real | float:
    return (y + period / 2) % period - period / 2


def _sheet_metal(stack: Stack, item: int, sheet: Sheet, y: Real) -> NDArray[np.bool_]:
    """Where the sheet is metal, on a line along y through its first shape.

    The line runs through that shape's centre or through a via in it, whichever shows more of the shapes.
    """
    lattice, first = sheet.lattice or stack.lattice, sheet.shapes[0]
    vias = vias_beside(stack.items, item)
    x = [first.center[0], *(via.center[0] for via in vias if locate(complex(*via.center), [first], lattice))]
    points = np.column_stack([np.repeat(x, y.size), np.tile(y, len(x))])
    cuts = in_shapes(sheet.shapes, lattice, points).reshape(len(x), y.size)
    return np.asarray(cuts[cuts.sum(axis=1).argmax()] != isinstance(sheet, Apertures))


def _ground_metal(stack: Stack, item: int, y: Real) -> NDArray[np.bool_]:
    """Everywhere but in the holes of the coaxial probes in front of it."""
    metal = np.ones(y.shape, bool)
    for hole in coaxial_holes(vias_of(stack.items[item - 1]) if item else []):
        metal &= np.abs(_within_period(y - hole.center[1], stack.lattice.vectors[1, 1])) >= hole.radius
    return metal


def _vias_through(items: Sequence[Item], index: int) -> list[Via]:
    """Those of a layer, or those that run on through a thick sheet."""
    if not isinstance(items[index], Sheet):
        return vias_of(items[index])
    if not 0 < index < len(items) - 1:
        return []
    behind = {(via.center, via.radius) for via in vias_of(items[index + 1])}
    return [via for via in vias_of(items[index - 1]) if (via.center, via.radius) in behind]


def _draw_vias(ax: Axes, vias: Sequence[Via], faces: tuple[float, float], period: float, unit: float) -> None:
    """All of them, whatever their x. Plain vias come first, so that they hide no feed."""
    for via in sorted(vias, key=lambda via: via.load is not None):
        kind = via_part(via).kind
        for row in (-period, 0, period):
            middle = _within_period(via.center[1], period) + row
            low, high = (middle - via.radius) / unit, (middle + via.radius) / unit
            ax.fill_between(
                faces,
                low,
                high,
                color=PART_COLORS[kind],
                linewidth=0.5,
                zorder=3,
                label=_style.once(ax, kind),
            )


def _draw_inclusions(
    ax: Axes, stack: Stack, index: int, faces: tuple[float, float], y: Real, unit: float
) -> None:
    """Each layer is cut through its first inclusion."""
    own = insets(stack.items, index)
    for inset in own:
        x = own[0].shapes[0]._contours(0)[0][:, 0]
        inside = in_shapes(
            inset.shapes, stack.lattice, np.column_stack([np.full(y.shape, (x.min() + x.max()) / 2), y])
        )
        ax.fill_betweenx(
            y / unit,
            *faces,
            where=inside.tolist(),
            facecolor=inset.color,
            edgecolor=EDGE_COLOR,
            linewidth=0.5,
            zorder=1.5,
            label=_style.once(ax, inset.label),
        )


def plot_section(stack: Stack, ax: Axes | None) -> Axes:
    """The stack's lattice must be unturned."""
    ax, lattice = _style.axes(ax), stack.lattice
    period = lattice.vectors[1, 1]
    unit, name = length_unit(period)
    y = np.linspace(-0.5, 0.5, SAMPLES) * period
    colors = layer_colors(stack.items, lattice)
    front = 0.0
    for index, item in enumerate(stack.items):
        back = front + getattr(item, "thickness", 0) / unit
        if isinstance(item, Layer):
            text = describe_layer(item, lattice)
            ax.axvspan(front, back, linewidth=0, color=colors[text], label=_style.once(ax, text))
            _draw_inclusions(ax, stack, index, (front, back), y, unit)
        elif isinstance(item, Sheet | Ground):
            metal = (
                _sheet_metal(stack, index, item, y)
                if isinstance(item, Sheet)
                else _ground_metal(stack, index, y)
            )
            line = np.where(metal, front, np.nan)
            ax.plot(
                line,
                y / unit,
                linewidth=4,
                solid_capstyle="butt",
                color=_style.METAL,
                label=_style.once(ax, "metal"),
            )
            ax.fill_betweenx(y / unit, front, back, where=metal, color=_style.METAL, linewidth=0)
        else:
            ax.axvline(
                front,
                linestyle="--",
                linewidth=2,
                color=FILM_COLOR,
                label=_style.once(ax, type(item).__name__),
            )
        if back > front:
            _draw_vias(ax, _vias_through(stack.items, index), (front, back), period, unit)
        front = back
    margin = 0.25 * (front or period / unit)
    if not stack._is_closed:
        ax.plot(
            -0.5 * margin,
            0,
            marker=r"$\rightarrow$",
            markersize=18,
            linewidth=0,
            color="0.25",
            label="incident wave",
        )
    ax.set(xlim=(-margin, front + margin), ylim=(y[0] / unit, y[-1] / unit))
    return _style.legend_below(_style.finish(ax, f"z ({name})", f"y ({name})", grid=False), columns=2)
