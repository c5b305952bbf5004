"""What the writers draw: a sheet's pattern over a board of cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _arcs
from .._arcs import Region
from .._arrays import Real, whole
from .._errors import TooLargeError
from .._lattice import Lattice
from .._sheets import Apertures, Sheet
from ._boolean import paint
from ._marks import MAX_SHAPES
from ._periodic import region_in, sites_near

if TYPE_CHECKING:
    from .._stack import Stack


def sheets_of(stack: Stack) -> list[Sheet]:
    items = (
        stack.items
        if isinstance(getattr(stack, "lattice", None), Lattice) and hasattr(stack, "items")
        else ()
    )
    if not (sheets := [item for item in items if isinstance(item, Sheet)]):
        raise ValueError(f"stack is {repr(stack)[:200]}; give a Stack with at least one patterned sheet")
    return sheets


def _counts(cells: Any) -> tuple[int, int]:
    if np.shape(cells) != (2,):
        raise ValueError(f"cells is {cells!r}; give two whole numbers")
    return whole("cells", cells[0], 1), whole("cells", cells[1], 1)


def board(lattice: Lattice, cells: Any) -> Real:
    """The border of so many cells, the first of which is centred on the origin."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * _counts(cells) - 0.5
    return _arcs.contour_of(corners @ lattice.vectors @ [1, 1j])


def repeated(sheet: Sheet, lattice: Lattice, cells: Any, *, beyond: bool = False) -> list[Region]:
    """The shapes of each cell, and if asked those that reach in from the cells ``beyond``."""
    counts, turn, vectors = _counts(cells), _arcs.rotation(lattice.rotation_deg), lattice.vectors @ [1, 1j]
    if counts[0] * counts[1] * len(sheet.shapes) > MAX_SHAPES:
        raise TooLargeError(f"cells is {cells!r}, which makes over {MAX_SHAPES:,} shapes; write fewer")
    regions, own = [], np.indices(counts).reshape(2, -1).T
    for shape in sheet.shapes:
        region = region_in(shape, lattice._unturned())
        sites = sites_near(region[0], lattice._unturned(), -0.5, np.subtract(counts, 0.5)) if beyond else own
        regions += [[_arcs.moved(contour, shift, turn) for contour in region] for shift in sites @ vectors]
    return regions


def metal(sheet: Sheet, lattice: Lattice, cells: Any) -> list[Region]:
    """Patches as they are, and a sheet of apertures as the board less its holes."""
    if not isinstance(sheet, Apertures):
        return repeated(sheet, lattice, cells)
    holes = repeated(sheet, lattice, cells, beyond=True)
    return paint([[board(lattice, cells)], *holes], [True] + [False] * len(holes))
