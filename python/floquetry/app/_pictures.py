"""The package's own Matplotlib pictures of a stack and its field, as pixels for the page."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._common._units import length_unit
from ..plot._materials import faces_of
from ..results._fields import Field
from ..structure._sheets import Sheet
from ..structure._stack import Stack

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Along each side of a drawing.
PIXELS = 300
FIELD_PLANES = ("sheet", "y = 0", "x = 0")
#: Matplotlib's parser of formulas cannot serve two threads.
_MATPLOTLIB = threading.Lock()


@dataclass(frozen=True, eq=False)
class Drawing:
    """The inside of a plot's axes. The page draws the ticks, which are what takes Matplotlib longest."""

    #: RGBA, from the lowest row up.
    pixels: NDArray[np.uint32]
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    x_label: str
    y_label: str
    #: The colour of each label.
    legend: dict[str, str]


def _color_of(artist: Any) -> str:
    from matplotlib.colors import to_hex, to_rgba_array

    color = artist.get_facecolor() if hasattr(artist, "get_facecolor") else artist.get_color()
    return to_hex(to_rgba_array(color)[0])


def _drawing(plot: Callable[[Axes], Axes]) -> Drawing:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with _MATPLOTLIB:
        figure = Figure(figsize=(2.5, 2.5), dpi=PIXELS / 2.5, facecolor="white")
        figure.set_layout_engine("none")
        canvas: Any = FigureCanvasAgg(figure)
        ax = plot(figure.add_axes((0, 0, 1, 1)))
        if legend := ax.get_legend():
            legend.remove()
        if ax.get_aspect() == 1:
            # A cell from the front keeps its shape in the square.
            reach = max(ax.get_xlim()[1], ax.get_ylim()[1])
            ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
        for part in (ax.xaxis, ax.yaxis, *ax.spines.values()):
            part.set_visible(False)
        canvas.draw()
    pixels = np.ascontiguousarray(np.asarray(canvas.buffer_rgba())[::-1]).view(np.uint32)[..., 0]
    colors = {
        label.replace("$", "").replace("_", ""): _color_of(artist)
        for artist, label in zip(*ax.get_legend_handles_labels(), strict=True)
        if label not in ("unit cell", "incident wave")
    }
    return Drawing(pixels, ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel(), colors)


def count_sheets(stack: Stack) -> int:
    return sum(isinstance(item, Sheet) for item in stack.items)


def cell_drawing(stack: Stack, sheet: int) -> Drawing:
    """From the front. A stack of plain layers gives an empty cell."""
    from ..plot._cell import plot_cell

    if not count_sheets(stack):
        return _drawing(lambda ax: plot_cell(stack, None, ax))
    return _drawing(lambda ax: stack.plot_cell(min(sheet, max(count_sheets(stack) - 1, 0)), ax))


def section_drawing(stack: Stack) -> Drawing:
    return _drawing(stack.plot)


def field_picture(field: Field, quantity: str, plane: str, sheet: int) -> tuple[bytes, str]:
    """A PNG file, and the plane that it shows. ``plane`` is one of ``FIELD_PLANES``."""
    from matplotlib.figure import Figure

    stack = field._stack
    cut: dict[str, Any] = {plane[0]: 0.0}
    if plane == "sheet":
        sheets = count_sheets(stack)
        cut = {"z": faces_of(stack)[stack._sheet_item(min(sheet, sheets - 1))] if sheets else 0.0}
        unit, name = length_unit(stack.lattice.a)
        plane = f"z = {cut['z'] / unit:g} {name}"
    figure = Figure(figsize=(4.2, 3.3), dpi=150, layout="constrained")
    file = io.BytesIO()
    # Evaluating the field takes longest, and needs no lock.
    field.plot(quantity, ax=figure.add_subplot(), **cut)
    with _MATPLOTLIB:
        figure.savefig(file, format="png")
    return file.getvalue(), plane
