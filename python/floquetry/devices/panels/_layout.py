"""Which cell lies at each place of a panel, and how the solver is given them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._binding import _core
from ..._common._arrays import Real, whole
from ..._common._errors import TooLargeError
from ..._common._values import NO_FREQUENCY
from ...structure._stack import Stack
from ._one_cell import have_equal_layers, in_one_cell

#: No table of places is made that is larger than this. The solver has a lower limit.
MOST_PLACES = 100_000
#: No more cells than this are drawn into one stack.
MOST_IN_ONE_CELL = 36

Rows = list[list[int | None]]


class Layout:
    """``rows[ix][iy]`` is the place of a cell's stack among the ``kinds``."""

    def __init__(self, kinds: list[Stack], rows: Rows) -> None:
        lattice = kinds[0].lattice
        lattice._require_unturned("a panel")
        self.counts = len(rows), len(rows[0])
        filled = {
            (ix, iy): kind for ix, row in enumerate(rows) for iy, kind in enumerate(row) if kind is not None
        }
        #: Of each cell: its (ix, iy), its stack and its (x, y).
        self.places, self.cells = list(filled), [kinds[kind] for kind in filled.values()]
        self.positions: Real = (np.array(self.places) - np.subtract(self.counts, 1) / 2) @ lattice.vectors
        self.positions.flags.writeable = False
        #: Of each port: its cell, and its number there.
        self.ports = [
            (index, port)
            for index, cell in enumerate(self.cells)
            for port in range(len(cell._port_impedances()))
        ]
        #: The place of each among the solver's.
        self.port_order = np.arange(len(self.ports))
        self._kinds, self._rows = kinds, rows
        try:
            self.native(NO_FREQUENCY)
        except TooLargeError:
            raise
        except ValueError as reason:
            self._draw_into_one_cell(reason)

    def _draw_into_one_cell(self, reason: ValueError) -> None:
        """For cells that the solver does not take one by one."""
        if len(self.cells) > MOST_IN_ONE_CELL:
            raise TooLargeError(
                f"{reason}. Cells of different shapes, or with joined metal, are solved only in panels of up to "
                f"{MOST_IN_ONE_CELL}, and this has {len(self.cells)}"
            ) from None
        stack, order = in_one_cell(self.cells, self.positions, self.counts)
        self._kinds, self._rows, self.port_order = [stack], [[0]], np.array(order, int)
        try:
            self.native(NO_FREQUENCY)
        except ValueError as error:
            raise error from None

    @classmethod
    def of_counts(cls, stack: Stack, cells: Any) -> Layout:
        if not isinstance(cells, Sequence) or len(cells) != 2:
            raise ValueError(f"cells is {cells!r}; give the numbers along x and y, such as (8, 8)")
        along, across = (whole("cells", count, 1) for count in cells)
        if along * across > MOST_PLACES:
            raise TooLargeError(f"cells is {cells!r}, which is far too many; solve fewer")
        return cls([stack], [[0] * across] * along)

    @classmethod
    def of_rows(cls, given: Any) -> Layout:
        try:
            rows = [list(row) for row in given]
        except TypeError:
            raise ValueError(
                f"the panel is given {repr(given)[:200]}; give a Stack and cells=, or rows of stacks"
            ) from None
        kinds: list[Stack] = []
        for ix, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise ValueError(
                    f"row {ix} has {len(row)} places and row 0 has {len(rows[0])}; give rows of one length"
                )
            for iy, own in enumerate(row):
                if not isinstance(own, Stack | None):
                    raise ValueError(
                        f"rows[{ix}][{iy}] is {repr(own)[:200]}; give a Stack, or None for a gap"
                    )
                if own is not None and own not in kinds:
                    if kinds and not have_equal_layers(own, kinds[0]):
                        raise ValueError(
                            f"rows[{ix}][{iy}] differs from the first cell in its lattice, layers or metal; let cells "
                            "differ only in their shapes, vias and loads"
                        )
                    kinds.append(own)
        if not kinds:
            raise ValueError("the panel has no cell; give at least one Stack")
        return cls(kinds, [[None if own is None else kinds.index(own) for own in row] for row in rows])

    def native(self, frequency: Real) -> _core.panel.Panel:
        return _core.panel.Panel([kind._native(frequency) for kind in self._kinds], self._rows)
