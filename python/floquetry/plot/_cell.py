"""One sheet of a stack from the front, with its loads, the vias that reach it and the inclusions beside it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common._units import length_unit
from ..structure._lattice import Lattice
from ..structure._sheets import Apertures, Sheet
from ..structure._stack import Stack
from ..structure._states import vias_of
from . import _style
from ._inclusions import EDGE_COLOR, HOLE_COLOR, insets
from ._parts import (
    PART_COLORS,
    Part,
    cell_corners,
    coaxial_holes,
    describe_layer,
    draw_shapes,
    layer_colors,
    load_parts,
    via_part,
    vias_beside,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: How far the picture reaches beyond the cell, as a share of half the cell's shorter side.
SURROUND = 0.45


def _draw_parts(ax: Axes, parts: Sequence[Part], lattice: Lattice, unit: float, marker: str) -> None:
    for kind, color in PART_COLORS.items():
        if shapes := [part.shape for part in parts if part.kind == kind]:
            # The outline keeps a part visible that is smaller than a pixel.
            draw_shapes(ax, shapes, lattice, unit, facecolor=color, edgecolor=color, linewidth=1.5, zorder=2)
            ax.plot([], [], marker, color=color, label=_style.once(ax, kind))


def _draw_inclusions(ax: Axes, stack: Stack, index: int, unit: float, *, is_behind_metal: bool) -> None:
    """With a sheet in the picture they are only outlined, and may be seen through it."""
    for inset in insets(stack.items, index):
        style: dict[str, Any] = {"facecolor": inset.color, "edgecolor": EDGE_COLOR, "linewidth": 0.8}
        if is_behind_metal:
            color = EDGE_COLOR if inset.color == HOLE_COLOR else inset.color
            style = {"fill": False, "edgecolor": color, "linewidth": 1.2, "linestyle": "-."}
        else:
            ax.set_facecolor(
                layer_colors(stack.items, stack.lattice)[
                    describe_layer(stack._layer_item(index)[1], stack.lattice)
                ]
            )
        draw_shapes(ax, inset.shapes, stack.lattice, unit, zorder=1.5, **style)
        ax.fill([], [], label=_style.once(ax, inset.label), **style)


def plot_cell(stack: Stack, item: int | None, ax: Axes | None) -> Axes:
    """Without a sheet's ``item``, it draws all vias and inclusions."""
    ax, lattice = _style.axes(ax), stack.lattice
    unit, name = length_unit(lattice.a)
    if item is not None and isinstance(sheet := stack.items[item], Sheet):
        holes = isinstance(sheet, Apertures)
        lattice = replace(sheet.lattice or lattice, rotation_deg=lattice.rotation_deg)
        ax.set_facecolor(_style.METAL if holes else "white")
        draw_shapes(
            ax, sheet.shapes, lattice, unit, facecolor="white" if holes else _style.METAL, linewidth=0
        )
        ax.fill([], [], color=_style.METAL, label="metal")
        _draw_parts(ax, load_parts(sheet, lattice), lattice, unit, "s")
    for index in (
        range(len(stack.items)) if item is None else {max(item - 1, 0), min(item + 1, len(stack.items) - 1)}
    ):
        _draw_inclusions(ax, stack, index, unit, is_behind_metal=item is not None)
    every_via = [via for layer in stack.items for via in vias_of(layer)]
    vias = every_via if item is None else vias_beside(stack.items, item)
    _draw_parts(ax, list(map(via_part, vias)), stack.lattice, unit, "o")
    if rims := coaxial_holes(vias):
        draw_shapes(ax, rims, stack.lattice, unit, fill=False, edgecolor=PART_COLORS["feed"], linestyle=":")
    corners = cell_corners(lattice) / unit
    ax.fill(*corners.T, fill=False, linestyle="--", label="unit cell", zorder=3)
    half_size = np.abs(corners).max(axis=0)
    reach = half_size + SURROUND * half_size.min()
    ax.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1], reach[1]), aspect="equal")
    return _style.legend_below(_style.finish(ax, f"x ({name})", f"y ({name})", grid=False), columns=3)
