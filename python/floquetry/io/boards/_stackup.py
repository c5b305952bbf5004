"""Sorts a stack's items into the laminates of a board and the faces between them, on which copper may lie."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._common._errors import ValidityWarning, warn
from ...structure._circuit import Circuit
from ...structure._load import Switch, circuits_of
from ...structure._media import Ground, ImpedanceSheet, Inclusion, Layer
from ...structure._shapes import Circle, Shape
from ...structure._sheets import Patches, Sheet
from ...structure._stack import Stack
from ...structure._states import loads_of, vias_of
from ...structure._via import Via


@dataclass(frozen=True)
class Column:
    """A via from one face to another. Face n lies in front of laminate n."""

    center: complex
    radius: float
    first: int
    last: int
    load: Circuit | Switch | None
    #: Of the hole in the ground, if it is a coaxial probe.
    outer_radius: float | None


@dataclass(frozen=True)
class BareHole:
    """An empty, round inclusion from one face to another, which is drilled and not plated."""

    center: complex
    radius: float
    first: int
    last: int


@dataclass(frozen=True)
class Stackup:
    laminates: list[Layer]
    #: By face.
    metals: dict[int, Sheet | Ground]
    films: dict[int, ImpedanceSheet]
    columns: list[Column]
    bare_holes: list[BareHole]

    @classmethod
    def of(cls, stack: Stack) -> "Stackup":
        laminates: list[Layer] = []
        metals: dict[int, Sheet | Ground] = {}
        films: dict[int, ImpedanceSheet] = {}
        for index, item in enumerate(stack.items):
            if isinstance(item, Layer):
                laminates.append(item)
            elif isinstance(item, ImpedanceSheet):
                films[len(laminates)] = item
            elif not isinstance(item, Sheet | Ground):
                raise ValueError(
                    f"item {index} is {item!r}, which has no artwork; draw its shapes as Patches or Apertures"
                )
            elif len(laminates) in metals:
                raise ValueError(
                    f"item {index} lies right on other metal; put a Layer between them, or draw both as one"
                )
            else:
                metals[len(laminates)] = item
        return cls(laminates, metals, films, _columns(laminates), _bare_holes(laminates))


def _runs_into(via: Via, other: Via) -> bool:
    """Whether one hole serves both. A load may be listed in each layer of its via, or only in the last."""
    misses = abs(complex(*via.center) - complex(*other.center)), abs(via.radius - other.radius)
    return max(misses) <= 1e-6 * via.radius and via.load in (None, other.load)


def _columns(laminates: Sequence[Layer]) -> list[Column]:
    columns: list[Column] = []
    arriving: list[tuple[Via, int]] = []
    for face, vias in enumerate([*map(vias_of, laminates), []]):
        starts = dict.fromkeys(vias, face)
        for via, first in arriving:
            following = [own for own in vias if _runs_into(via, own)]
            if following:
                starts[following[0]] = first
            else:
                columns.append(
                    Column(complex(*via.center), via.radius, first, face, via.load, via._outer_radius)
                )
        arriving = list(starts.items())
    return columns


def _is_drilled(shape: Shape, inclusion: Inclusion) -> bool:
    return isinstance(shape, Circle) and inclusion.eps_r == 1


def _bare_holes(laminates: Sequence[Layer]) -> list[BareHole]:
    """Equal holes in laminates that follow each other are one."""
    holes: list[BareHole] = []
    for face, layer in enumerate(laminates):
        for shape in (shape for shape, inclusion in layer._parts() if _is_drilled(shape, inclusion)):
            assert isinstance(shape, Circle)
            hole = BareHole(complex(*shape.center), shape.radius, face, face + 1)
            before = [
                own for own in holes if (own.center, own.radius, own.last) == (hole.center, hole.radius, face)
            ]
            holes = [own for own in holes if own not in before] + [
                replace(hole, first=(before or [hole])[0].first)
            ]
    return holes


def is_fed(stack: Stack) -> bool:
    return any(circuit._ports() for part in loads_of(stack._account()) for circuit in circuits_of(part))


def _material(layer: Layer) -> list[Any]:
    """Functions cannot be compared."""
    return [
        round(layer.thickness, 12),
        *(None if callable(own) else own for own in (layer.eps_r, layer.tan_delta)),
    ]


def copper_faces(stackups: Sequence[Stackup]) -> list[int]:
    """The faces that have metal, or on which a via ends. It refuses cells that cannot share a board."""
    first = stackups[0]
    for other in stackups[1:]:
        if list(map(_material, other.laminates)) != list(map(_material, first.laminates)):
            raise ValueError(
                f"some cells have the layers {first.laminates} and others {other.laminates}, but a board has the same "
                "everywhere; vary only the copper"
            )
    faces = {face for own in stackups for face in own.metals}
    if not faces and not any(own.bare_holes for own in stackups):
        raise ValueError(
            "the stack has no patterned sheet and no ground, so it has no copper; give one that has"
        )
    for face in faces:
        if len({face not in own.metals or isinstance(own.metals[face], Patches) for own in stackups}) > 1:
            raise ValueError(
                f"behind {face} layers, some cells have a plane of metal and others do not; give all Patches there, or "
                "all Apertures or Ground"
            )
    if not all(_is_drilled(*part) for own in stackups for layer in own.laminates for part in layer._parts()):
        warn(
            "the drill files hold the empty, round inclusions, but none that is filled or of another shape; machine "
            "those apart",
            ValidityWarning,
        )
    if any(
        own.films or any(getattr(metal, "sheet_impedance", 0) for metal in own.metals.values())
        for own in stackups
    ):
        warn(
            "the stack has a resistive film, which only the job file's notes tell of; order that apart",
            ValidityWarning,
        )
    return sorted(
        faces | {face for own in stackups for column in own.columns for face in (column.first, column.last)}
    )
