"""A finite number of cells."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ..._common._arrays import Real, real_array
from ...structure._stack import Stack
from ._layout import Layout
from ._solved import SolvedPanel


class Panel:
    """A finite array or surface, centred on the origin. Its layers, its ground and any sheet of apertures have no edge.

    Give a :class:`Stack` and the numbers of ``cells`` along its two lattice vectors. Or give rows, in which
    ``rows[ix][iy]`` is a stack, or None for a gap. All have the same lattice and layers.

    Cells that differ only in their loads, and whose shapes do not join the next cell's, are much the quickest.
    """

    def __init__(
        self, stack: Stack | Sequence[Sequence[Stack | None]], cells: Sequence[int] | None = None
    ) -> None:
        if cells is not None and not isinstance(stack, Stack):
            raise ValueError(
                f"cells is {cells!r}, but no single Stack is given; give one, or rows without cells"
            )
        self._layout = Layout.of_counts(stack, cells) if isinstance(stack, Stack) else Layout.of_rows(stack)

    def __repr__(self) -> str:
        return "<Panel of {} cells, {} × {}>".format(len(self._layout.cells), *self._layout.counts)

    @property
    def positions(self) -> Real:
        """The (x, y) of each cell in metres, with ``iy`` running fastest and without the gaps."""
        return self._layout.positions

    def solve(
        self,
        frequency: ArrayLike,
        *,
        tol: float | None = None,
        level: int | None = None,
        max_memory: float | None = None,
    ) -> SolvedPanel:
        """Solve the whole panel, with all coupling between its cells.

        :param tol: bounds the error of S, and that of scattered fields against their peak. The other arguments are as
            for :meth:`Stack.scatter`.
        """
        frequencies = real_array("frequency", frequency)
        if frequencies.size == 0:
            raise ValueError("frequency is empty; give at least one")
        accuracy = self._layout.cells[0]._accuracy(tol, level, max_memory=max_memory)
        return SolvedPanel._solve(self._layout, frequencies, accuracy)
