"""A whole panel drawn into one stack. That serves cells of different shapes, and metal that runs from cell to cell."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._common._arrays import Real
from ...structure._common_cell import moved, pinned_loads
from ...structure._load import circuits_of
from ...structure._media import Item, Layer
from ...structure._sheets import Sheet
from ...structure._stack import Stack
from ...structure._states import loads_of

#: The lattice of that stack is larger than the panel by so many cells, which keeps it clear of its copies.
MARGIN = 2


def _drawn(item: Item) -> Item:
    """A sheet as the user gave it, before its lattice united or cut its shapes."""
    return (item._drawn or item) if isinstance(item, Sheet) else item


def _emptied(item: Item) -> Item:
    """An item without what belongs to one cell."""
    if not isinstance(item, Sheet):
        return replace(item, vias=()) if isinstance(item, Layer) else item
    empty = copy.copy(item)
    empty._set(shapes=(), loads=(), _drawn=None)
    return empty


def have_equal_layers(one: Stack, other: Stack) -> bool:
    first, second = ((own.lattice, own.front, own.back, [*map(_emptied, own.items)]) for own in (one, other))
    return first == second


def _joined(items: Sequence[Item], places: Sequence[complex]) -> Item:
    """The items of all cells at one depth."""
    joined = _emptied(items[0])
    for item, place in zip(map(_drawn, items), places, strict=True):
        if isinstance(joined, Sheet) and isinstance(item, Sheet):
            shapes = (moved(shape, 0, place, "rotation_deg") for shape in item.shapes)
            loads = (moved(load, 0, place, "direction_deg") for load in pinned_loads(item))
            joined._set(shapes=(*joined.shapes, *shapes), loads=(*joined.loads, *loads))
        elif isinstance(joined, Layer) and isinstance(item, Layer):
            joined._set(vias=(*joined.vias, *(moved(via, 0, place, "rotation_deg") for via in item.vias)))
    return joined


def _port_places(stack: Stack) -> list[tuple[int, int]]:
    account = stack._account()
    loads = zip(account.load_places, loads_of(account), strict=True)
    return [(item, index) for (item, index), part in loads if circuits_of(part)[0]._ports()]


def in_one_cell(cells: Sequence[Stack], positions: Real, counts: tuple[int, int]) -> tuple[Stack, list[int]]:
    """That stack, and the place among its ports of each port of each cell in turn."""
    first = cells[0]
    places = (positions @ np.array([1, 1j])).tolist()
    items = [_joined(own, places) for own in zip(*(cell.items for cell in cells), strict=True)]
    a, b = first.lattice.a * (counts[0] + MARGIN), first.lattice.b * (counts[1] + MARGIN)
    whole = replace(first, lattice=replace(first.lattice, a=a, b=b), items=items)

    ports, order = _port_places(whole), []
    before: Counter[int] = Counter()
    for cell in cells:
        order += [ports.index((item, before[item] + index)) for item, index in _port_places(cell)]
        for index, own in enumerate(cell.items):
            before[index] += len(own.loads if isinstance(own, Sheet) else getattr(own, "vias", ()))
    return whole, order
