"""A whole board as it is seen from its top: the copper of each layer, the holes and the parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._common._arrays import Complex
from ..._geometry import _arcs
from ..._geometry._arcs import Region
from ..._geometry._boolean import paint
from ..._geometry._facets import xy
from ..._geometry._shapely import shapely
from ...structure._stack import Stack
from ..artwork._layout import cell_counts
from ..artwork._panel import Panel
from . import _filling
from ._etching import Etching, Part, etchings
from ._filling import Filling
from ._frame import Frame
from ._stackup import BareHole, Column, Stackup, copper_faces, is_fed

#: A hole keeps so many of its radii between its centre and the board's edge.
HOLE_ROOM = 3


def _at(places: Complex, regions: Sequence[Region]) -> list[Region]:
    shifts = np.pad(xy(places), ((0, 0), (0, 1)))
    return [[contour + shift for contour in region] for shift in shifts for region in regions]


def _hull(points: Complex) -> Complex:
    if len(points) < 3:
        return points if len(points) else np.zeros(1, complex)
    return np.asarray(shapely.get_coordinates(shapely.convex_hull(shapely.linestrings(xy(points)))) @ [1, 1j])


@dataclass(frozen=True)
class Request:
    """The arguments of write_board that shape the artwork."""

    cells: Any
    outline: Any
    margin: float
    pad: tuple[float, float] | None


class Artwork:
    def __init__(self, cell: Any, request: Request) -> None:
        self.request = request
        self.panel: Panel | None = None
        if not isinstance(cell, Stack):
            self.panel = cell._panel() if hasattr(cell, "_panel") else _filling.panel_of(cell)
        if request.cells is not None and (self.panel or request.outline is not None):
            reason = "a panel has its own cells" if self.panel else "an outline is given too"
            raise ValueError(f"cells is {request.cells!r}, but {reason}; leave it out")
        stacks = self.panel.stacks if self.panel else [cell]
        self.stackups = [Stackup.of(stack) for stack in stacks]
        self.faces = copper_faces(self.stackups)
        # A reflectarray and a fed array have their z out of the front, as a board has it out of its top.
        is_seen_from_front = not getattr(cell, "_through", True) or any(map(is_fed, stacks))
        self.frame = Frame(stacks[0].lattice, not is_seen_from_front)
        self.etchings = [etchings(own, self.faces, self.frame.lattice, request.pad) for own in self.stackups]
        self._drawn: dict[tuple[Etching, float], tuple[list[Region], list[Region]]] = {}

    def frame_of(self, face: int) -> Frame:
        """A sheet may have a lattice of its own."""
        own = getattr(self.stackups[0].metals.get(face), "lattice", None)
        if own is None:
            return self.frame
        if self.panel:
            raise ValueError(
                f"a sheet has {own!r} of its own, so its cells are not the panel's; give all sheets one lattice"
            )
        return replace(
            self.frame, lattice=replace(own, rotation_deg=own.rotation_deg + self.frame.lattice.rotation_deg)
        )

    def _cell(self, kind: int, face: int, allowance: float) -> tuple[list[Region], list[Region]]:
        """What :meth:`Etching.drawn` gives, as it lies on the board."""
        key = self.etchings[kind][face], allowance
        if key not in self._drawn:
            islands, through = (
                [*map(self.frame_of(face).region_on_board, own)] for own in key[0].drawn(allowance)
            )
            self._drawn[key] = islands, through
        return self._drawn[key]

    def _content(self, kind: int, faces: Sequence[int]) -> Complex:
        """The hull of all that must lie on the board whole: islands, pads and holes."""
        regions = []
        for face in faces:
            pads = [pad for part in self.etchings[kind][face].parts for pad in part.pads(self.request.pad)]
            regions += [*self._cell(kind, face, 0)[0], *map(self.frame_of(face).region_on_board, pads)]
        for column in self.stackups[kind].columns:
            regions.append(
                self.frame.region_on_board([_arcs.circle(HOLE_ROOM * column.radius, column.center)])
            )
        return _hull(np.concatenate([[], *(_arcs.flatten(region[0]) @ [1, 1j] for region in regions)]))

    @cached_property
    def filling(self) -> Filling:
        request, faces = self.request, [face for face in self.faces if self.frame_of(face) is self.frame]
        contents = [self._content(kind, faces) for kind in range(len(self.stackups))]
        outline = (
            None if request.outline is None else _filling.outline_of(request.outline, self.frame.is_mirrored)
        )
        if self.panel:
            filling = _filling.as_designed(self.panel, self.frame, contents, outline, request.margin)
        elif outline is None:
            counts = cell_counts((1, 1) if request.cells is None else request.cells)
            filling = _filling.rectangle(counts, self.frame, contents[0], request.margin)
        else:
            filling = _filling.within(outline, self.frame, contents[0], request.margin)
        most = [
            max(len(own.shapes) + len(own.cuts) for own in by_face.values()) if by_face else 0
            for by_face in self.etchings
        ]
        holes = [len(own.columns) for own in self.stackups]
        _filling.check_size(np.maximum(most, holes)[filling.kinds].sum(), "shapes or holes on a layer")
        return filling

    def filling_of(self, face: int) -> Filling:
        if (frame := self.frame_of(face)) is self.frame:
            return self.filling
        return _filling.within(self.filling.outline, frame, self._content(0, [face]), self.request.margin)

    def copper(self, face: int, allowance: float = 0.0) -> list[Region]:
        """Whole elements, and planes and through lines that run on to the board's edge."""
        filling = self.filling_of(face)
        islands: list[Region] = []
        through: list[Region] = []
        for kind in range(len(self.stackups)):
            own_islands, own_through = self._cell(kind, face, allowance)
            places = filling.places[filling.kinds == kind]
            islands += _at(places, own_islands)
            if own_through and not self.panel:
                frame = replace(self.frame_of(face), center=filling.middle)
                places = frame.center + _filling.sites_around(filling.outline, frame) @ frame.vectors
            through += _at(places, own_through)
        if any(own[face].is_plane for own in self.etchings):
            holes = [*islands, *through]
            return paint([filling.outline, *holes], [True] + [False] * len(holes))
        if through:
            reach = 4 * max(self.frame_of(face).lattice.a, self.frame_of(face).lattice.b)
            box = _arcs.bounds(filling.outline[0])
            around = _arcs.box_between(box + np.array([[-1], [1]]) * (np.ptp(box, axis=0).max() + reach))
            outside = [[around, filling.outline[0]], *([hole] for hole in filling.outline[1:])]
            through = paint([*through, *outside], [True] * len(through) + [False] * len(outside))
        # Unlike cells were never checked against each other, and may overlap.
        return paint([*islands, *through]) if self.panel else [*islands, *through]

    def holes(self) -> Iterator[tuple[Column, Complex]]:
        """Each via of each kind of cell, with the places of all its copies."""
        for kind, stackup in enumerate(self.stackups):
            places = self.filling.places[self.filling.kinds == kind]
            yield from (
                (column, places + self.frame.step_on_board(column.center)) for column in stackup.columns
            )

    def bare_holes(self) -> Iterator[tuple[BareHole, Complex]]:
        """The same for the holes that are not plated."""
        for kind, stackup in enumerate(self.stackups):
            places = self.filling.places[self.filling.kinds == kind]
            yield from ((hole, places + self.frame.step_on_board(hole.center)) for hole in stackup.bare_holes)

    def parts(self, face: int) -> Iterator[tuple[Part, tuple[int, int]]]:
        """Each as it lies on the board, with the indices of its cell."""
        filling, frame = self.filling_of(face), self.frame_of(face)
        for kind, site, place in zip(
            filling.kinds, filling.sites.tolist(), filling.places.tolist(), strict=True
        ):
            for part in self.etchings[kind][face].parts:
                center, direction = (
                    place + frame.step_on_board(part.center),
                    frame.step_on_board(part.direction),
                )
                column = part.column and replace(
                    part.column, center=place + frame.step_on_board(part.column.center)
                )
                yield replace(part, center=center, direction=direction, column=column), (site[0], site[1])
