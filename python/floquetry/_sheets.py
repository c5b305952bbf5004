"""Patterned sheets."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from . import _core
from ._arrays import Real, real
from ._media import Item
from ._shapes import Polygon, Shape, as_shapes
from ._values import NO_FREQUENCY, Dispersive, dispersive, evaluate, tabulate

#: Artwork with more corners than this is intricate: three digits take long.
INTRICATE = 400


def _corners(polygon: Polygon) -> int:
    """Facets of a curve, which turn by less than 20°, do not count."""
    sides = [np.diff(rows[:, 0] + 1j * rows[:, 1], append=complex(*rows[0, :2])) for rows in polygon._rows()]
    turns = np.concatenate([np.angle(own * np.roll(own, 1).conj()) for own in sides])
    return int(np.count_nonzero(np.abs(turns) > 0.35))


@dataclass(frozen=True, repr=False, init=False)
class Sheet(Item):
    """What :class:`Apertures` and :class:`Patches` share."""

    shapes: tuple[Shape, ...]
    loads: tuple[Any, ...] = ()
    thickness: float = 0.0
    sheet_impedance: Dispersive = 0.0
    conductivity: float | None = None
    #: The sheet as the user gave it, if a lattice has made this one of it.
    _drawn: ClassVar["Sheet | None"] = None

    def __init__(
        self,
        *shapes: Any,
        loads: Iterable[Any] = (),
        thickness: float = 0.0,
        sheet_impedance: Dispersive = 0.0,
        conductivity: float | None = None,
    ) -> None:
        shapes = tuple(as_shapes(shapes))
        if not shapes or not all(isinstance(shape, Shape) for shape in shapes):
            name = type(self).__name__
            raise ValueError(
                f"{name} got {repr(shapes)[:200]}; give one or more shapes, as in {name}(Ring(3 * mm, 4 * mm))"
            )
        loads = tuple(loads) if isinstance(loads, Iterable) else (loads,)
        if not all(hasattr(load, "_attach") for load in loads):
            raise ValueError(f"loads is {loads!r}; give a list of Load, as in [Load(R(50), width=0.2 * mm)]")
        self._set(shapes=shapes, loads=loads, thickness=real("thickness", thickness))
        self._set(
            sheet_impedance=dispersive("sheet_impedance", sheet_impedance),
            conductivity=None if conductivity is None else real("conductivity", conductivity),
        )
        if conductivity is not None and self.sheet_impedance != 0:
            raise ValueError(
                f"sheet_impedance is {sheet_impedance!r} and conductivity is {conductivity!r}; give one of them"
            )
        self._native(NO_FREQUENCY)

    def __repr__(self) -> str:
        return super().__repr__().replace(f"shapes={self.shapes!r}", ", ".join(map(repr, self.shapes)), 1)

    def _default_tol(self) -> tuple[float, float]:
        polygons = [shape for shape in self.shapes if isinstance(shape, Polygon)]
        if any(polygon._is_pixels for polygon in polygons) or sum(map(_corners, polygons)) > INTRICATE:
            return 1e-2, 1e-2
        resistive = self.sheet_impedance != 0 or (self.conductivity or 1e7) < 1e7
        return 1e-3, 1e-2 if polygons or resistive else 1e-3

    def _native(self, frequency: Real) -> "_core.structure.Item":
        shapes = [shape._native() for shape in self.shapes]
        sheet = _core.structure.Sheet(isinstance(self, Apertures), shapes)
        if self.conductivity is not None:
            sheet = _core.meshed.with_conductivity(sheet, self.conductivity)
        elif self.sheet_impedance != 0:
            impedance = evaluate("sheet_impedance", self.sheet_impedance, frequency)
            sheet = _core.meshed.with_sheet_impedance(sheet, tabulate(impedance, frequency))
        if self.thickness != 0:
            sheet = _core.arrays.thicken(sheet, self.thickness)
        for load in self.loads:
            sheet = load._attach(sheet, frequency)
        return sheet.item()


class Apertures(Sheet):
    """A metal sheet with holes of these shapes in every cell. The arguments are as for :class:`Patches`."""


class Patches(Sheet):
    """Metal islands of these shapes in every cell. Shapes may come in lists, or as Shapely geometries.

    Shapes that overlap are united, also across the cell's border.

    The metal is perfect, unless it has a ``sheet_impedance`` in ohms per square, which may be a function of the
    frequency in hertz, or a ``conductivity`` in S/m. ``loads`` is a list of :class:`Load`.
    """
