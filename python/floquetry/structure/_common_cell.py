"""Puts sheets that are drawn on different lattices on one cell, where a small one holds them all."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._common._arrays import Real
from .._geometry._arcs import rotation
from ._fitting import fitted
from ._lattice import Lattice
from ._media import Item, Layer
from ._shapes import Shape, Strip
from ._sheets import Sheet

#: A common cell holds no more cells of any sheet than this.
MOST_CELLS = 16
#: Periods that agree to this share are equal.
SLACK = 1e-6


def _is_site(vectors: Real, lattice: Lattice) -> Any:
    fractions = vectors @ np.linalg.inv(lattice.vectors)
    return np.abs(fractions - np.round(fractions)).max(axis=-1) < SLACK * MOST_CELLS


def common_cell(lattices: Sequence[Lattice]) -> Lattice | None:
    """The smallest cell that all repeat in, with its first vector along x; None if there is no small one."""
    steps = range(-2 * MOST_CELLS, 2 * MOST_CELLS + 1)
    sites = np.array(list(itertools.product(steps, steps))) @ lattices[0].vectors
    sites = sites[np.logical_and.reduce([_is_site(sites, lattice) for lattice in lattices])]
    level = np.abs(sites[:, 1]) < SLACK * lattices[0].b
    along, above = sites[level & (sites[:, 0] > 0)], sites[~level & (sites[:, 1] > 0)]
    if not (len(along) and len(above)):
        return None
    row = above[above[:, 1] < above[:, 1].min() * (1 + SLACK)]
    a, (x, y) = along[:, 0].min(), row[np.abs(row[:, 0] - SLACK * lattices[0].a).argmin()]
    if a * y > (MOST_CELLS + 0.5) * min(lattice.area for lattice in lattices):
        return None
    if np.allclose([[a, 0], [x, y]], lattices[0].vectors, rtol=0, atol=SLACK * a) or (
        a * y < 1.5 * lattices[0].area
    ):
        return lattices[0]
    return Lattice(a, np.hypot(x, y), round(float(np.degrees(np.arctan2(y, x))), 12))


def moved(part: Any, turn_deg: float, shift: complex, angle: str) -> Any:
    """A shape, a via or a load, turned about the origin and then moved."""
    center, new = complex(*part.center) * rotation(turn_deg) + shift, copy.copy(part)
    new._set(center=(center.real, center.imag))
    if getattr(part, angle, None) is not None:
        new._set(**{angle: getattr(part, angle) + turn_deg})
    return new


def _shifts(own: Lattice, cell: Lattice) -> list[Real]:
    """A site for each cell of a lattice within the common cell."""
    count = round(cell.area / own.area)
    sites = np.array(list(itertools.product(range(-count, count + 1), repeat=2))) @ own.vectors
    shifts: list[Real] = []
    for site in sorted(sites, key=lambda site: (round(np.hypot(*site) / own.a, 6), -site[0], -site[1])):
        if len(shifts) < count and not (shifts and _is_site(site - np.array(shifts), cell).any()):
            shifts.append(site)
    return shifts


def pinned_loads(sheet: Sheet) -> list[Any]:
    """Its loads, each with a centre of its own, so that they can be moved with their shapes."""
    pinned = [replace(load._pinned(sheet.shapes), direction_deg=load.direction_deg) for load in sheet.loads]
    return [replace(load, shape=None) for load in pinned]


def _repeated(sheet: Sheet, own: Lattice, cell: Lattice) -> Sheet:
    """The sheet with a copy of each shape and load for each of its own cells in the common one."""
    shifts = _shifts(own, cell)

    def is_copy(a: Shape, b: Shape) -> bool:
        """Whether two copies of a strip are one, since it never ends."""
        across = np.array([-1j, 1]) * rotation(-getattr(a, "rotation_deg", 0.0))
        rows = np.array(list(itertools.product(range(-13, 14), repeat=2))) @ cell.vectors
        return bool(np.abs((np.subtract(a.center, b.center) + rows) @ across.real).min() < SLACK * own.a)

    shapes: list[Shape] = []
    for shape in sheet.shapes:
        copies: list[Shape] = []
        for new in (moved(shape, own.rotation_deg, complex(*shift), "rotation_deg") for shift in shifts):
            if not (isinstance(shape, Strip) and any(is_copy(new, other) for other in copies)):
                copies.append(new)
        shapes += copies
    pinned = pinned_loads(sheet)
    loads = [moved(load, own.rotation_deg, complex(*at), "direction_deg") for load in pinned for at in shifts]
    new_sheet = copy.copy(sheet)
    new_sheet._set(shapes=tuple(shapes), loads=tuple(loads), lattice=None, _drawn=None)
    return new_sheet


def on_common_cell(lattice: Lattice, items: Sequence[Item]) -> tuple[Lattice, Sequence[Item]]:
    """The stack's lattice and items. Without a small common cell, each sheet keeps its own lattice."""
    plain = lattice._unturned()
    own = {index: item.lattice or plain for index, item in enumerate(items) if isinstance(item, Sheet)}
    if set(own.values()) <= {plain}:
        return lattice, items
    cell = common_cell([plain, *own.values()])
    new = list(items)
    for index, its in own.items():
        sheet = items[index]
        assert isinstance(sheet, Sheet)
        if cell is None:
            its._require_unturned(f"item {index} shares no small cell with the stack, and a cascade")
        else:
            # It is checked and its overlaps are united as it was drawn, so that errors name what the user gave.
            alone = copy.copy(sheet._drawn or sheet)
            alone._set(lattice=None)
            [ready] = fitted([alone], its, lambda sheets, its=its: sheets[0]._check_on(its))  # type: ignore[misc]
            assert isinstance(ready, Sheet)
            new[index] = _repeated(ready, its, cell)
    for index, layer in enumerate(items):
        if cell is not None and isinstance(layer, Layer) and (layer.vias or layer.inclusions):
            vias = [
                moved(via, 0, complex(*at), "rotation_deg")
                for via in layer.vias
                for at in _shifts(plain, cell)
            ]
            inclusions = [
                replace(
                    inclusion,
                    shape=[
                        moved(shape, 0, complex(*at), "rotation_deg")
                        for shape in inclusion._shapes()
                        for at in _shifts(plain, cell)
                    ],
                )
                for inclusion in layer.inclusions
            ]
            new[index] = replace(layer, vias=vias, inclusions=inclusions)
    return lattice if cell is None else replace(cell, rotation_deg=lattice.rotation_deg), new
