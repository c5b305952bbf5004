"""What the crate works out about a list of items. No rule about what touches what is repeated in Python."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._binding import _core
from .._common._arrays import Real
from .._common._errors import ValidityWarning, warn
from ._lattice import Lattice
from ._media import Item, Layer, Medium, NativeCircuits
from ._sheets import Sheet


def native_stack(
    lattice: Lattice, items: Sequence[Item], front: Medium, back: Medium, frequency: Real
) -> "_core.structure.Stack":
    """The crate's stack for these rising frequencies, with its functions tabulated and its feed lines calibrated.

    It warns of models out of range.
    """
    circuits: NativeCircuits = []
    natives = [
        item._native(frequency, circuits) if isinstance(item, Layer) else item._native(frequency)
        for item in items
    ]
    stack = _core.structure.Stack(
        lattice._native(), natives, front._native(frequency), back._native(frequency)
    )
    if frequency.size:
        for text in stack.validity_warnings(frequency[-1]):
            warn(text, ValidityWarning)
        if any(load.plane is not None for item in items if isinstance(item, Sheet) for load in item.loads):
            return stack.with_calibrated_lines(frequency.tolist())
    return stack


@dataclass(frozen=True)
class Account:
    """The facts about some items that hold at every frequency."""

    items: Sequence[Item]
    #: For each load in the order of the results: its item, and its place among that item's loads or vias.
    load_places: Sequence[tuple[int, int]]
    #: The tolerance to aim at by default, and the one whose miss is warned of.
    tolerances: tuple[float, float]

    @classmethod
    def of(cls, items: Sequence[Item], native: "_core.structure.Stack") -> "Account":
        return cls(items, native.load_places(), native.default_tolerances())
