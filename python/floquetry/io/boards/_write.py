"""From a cell, or a panel of cells, to the files that a board house takes."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..._common._arrays import point, real
from ..._common._errors import ValidityWarning, warn
from ..._common._files import PathLike, replacing
from ..._common._units import mm
from ..._common._values import Result
from ..._geometry import _arcs
from ..._geometry._arcs import Region
from ...structure._load import Load
from ...structure._via import Via
from ..artwork import _gerber_text
from . import _excellon, _job, _rules
from ._artwork import Artwork, Request
from ._excellon import Hole

JOB, OUTLINE, PARTS = "board.gbrjob", "outline.gbr", "parts.csv"
#: Files with these endings are taken by a board house for part of the board.
_BOARD_FILES = ".gbr", ".drl"


@dataclass(frozen=True, eq=False, repr=False)
class BoardFiles(Result):
    """What :func:`write_board` wrote. As a path, it is the folder. Lengths are in metres, and infinite for none."""

    folder: Path
    #: The Gerber file of each copper layer, from the top.
    copper: tuple[Path, ...]
    drill: tuple[Path, ...]
    #: Every file, those above too.
    files: tuple[Path, ...]
    #: The number of elements, and the size of the board along x and y.
    elements: int
    size: tuple[float, float]
    least_trace: float
    least_gap: float
    least_ring: float
    #: The place of an element in the middle, and its parts by copper layer: the arguments for :func:`read_board`.
    center: tuple[float, float]
    loads: dict[int, list[Load | Via]]

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    def __repr__(self) -> str:
        least = {"trace": self.least_trace, "gap": self.least_gap, "ring": self.least_ring}
        sizes = ", ".join(f"{name} {value / mm:.4g} mm" for name, value in least.items() if value < np.inf)
        return (
            f"<BoardFiles in {self.folder}: {self.elements} elements on "
            f"{self.size[0] / mm:.6g} × {self.size[1] / mm:.6g} mm, "
            f"{len(self.copper)} copper layer{'s' * (len(self.copper) > 1)}{'; least ' * bool(sizes)}{sizes}>"
        )


@dataclass
class _Texts:
    """The content and the Gerber function of each file, by its name."""

    contents: dict[str, str] = field(default_factory=dict)
    functions: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, function: str, content: str) -> None:
        self.contents[name], self.functions[name] = content, function

    def add_image(self, name: str, function: str, regions: Sequence[Region]) -> None:
        self.add(name, function, _gerber_text.filled(regions, _attributes(function)))


def _attributes(function: str) -> list[str]:
    return [f"FileFunction,{function}", "FilePolarity,Positive", "SameCoordinates"]


def _length(name: str, value: Any, *, signed: bool = False) -> float:
    length = real(name, value)
    if not (abs(length) < 1 and (signed or length >= 0)):
        raise ValueError(
            f"{name} is {value!r}; give a length {'' if signed else 'of zero or more '}in metres, as in 0.1 * mm"
        )
    return length


def write_board(
    cell: Any,
    folder: PathLike,
    *,
    cells: tuple[int, int] | None = None,
    outline: Any = None,
    margin: float = 0.0,
    etch: float = 0.0,
    pad: tuple[float, float] | None = None,
    min_trace: float | None = None,
    min_gap: float | None = None,
    min_ring: float | None = None,
) -> BoardFiles:
    """Write a whole board: its copper layers, drill files, outline, list of parts, and stack-up as a Gerber job file.

    The top copper is the stack's front, and the board has the hand of what was solved. The result has the paths, and
    ``least_trace``, ``least_gap`` and ``least_ring`` of the finished copper.

    :param cell: a :class:`Stack`, a :class:`Reflectarray` or :class:`Transmitarray`, or ``rows[ix][iy]`` with a stack
        or None for each cell.
    :param folder: is made if it does not exist.
    :param cells: how many elements each row has, and how many rows. They fill a rectangle on any lattice.
    :param outline: a shape or its corners, to fill with as many whole elements as fit. Planes and through lines run on
        to its edge.
    :param margin: a rim without elements.
    :param etch: what etching takes from each edge of the copper, which is drawn larger by that.
    :param pad: the length and the width of a copper pad to add on both sides of each part.
    :param min_trace: with ``min_gap`` and ``min_ring``, the board house's rules. A :class:`ValidityWarning` tells
        where the board breaks one.
    """
    if not isinstance(folder, str | os.PathLike):
        raise ValueError(f"folder is {folder!r}; give the name of a folder")
    given = {"trace": min_trace, "gap": min_gap, "ring": min_ring}
    rules = {name: None if rule is None else _length(f"min_{name}", rule) for name, rule in given.items()}
    if pad is not None and not all(0 < size < 0.1 for size in point("pad", pad)):
        raise ValueError(
            f"pad is {pad!r}; give its length and its width in metres, as in (0.4 * mm, 0.5 * mm)"
        )
    etch = _length("etch", etch, signed=True)
    artwork = Artwork(
        cell, Request(cells, outline, _length("margin", margin), None if pad is None else point("pad", pad))
    )
    finished = {face: artwork.copper(face) for face in artwork.faces}
    least = _rules.measured(artwork, finished)
    _rules.check(least, rules, etch)

    texts, target = _Texts(), Path(folder).expanduser()
    for layer, face in enumerate(artwork.faces, 1):
        regions = artwork.copper(face, etch) if etch else finished[face]
        texts.add_image(f"copper_L{layer}.gbr", f"Copper,L{layer},{_side(artwork, face)}", regions)
    _add_drills(texts, artwork)
    _add_bare_holes(texts, artwork)
    filling = artwork.filling
    texts.add(OUTLINE, "Profile,NP", _gerber_text.profile(filling.outline, _attributes("Profile,NP")))
    _add_parts(texts, artwork)
    size = np.ptp(_arcs.bounds(filling.outline[0]), axis=0)
    widths = {name: own.narrow.width for name, own in least.items()}
    stated = {"MinLineWidth": widths["trace"], "TrackToTrack": widths["gap"], "MinRing": widths["ring"]}
    job = _job.text_of(
        target.resolve().name,
        complex(*size),
        _stackup_entries(artwork),
        texts.functions,
        {name: value for name, value in stated.items() if value < np.inf},
    )
    _save(target, texts.contents | {JOB: job})
    return BoardFiles(
        target,
        tuple(target / name for name in texts.contents if name.startswith("copper")),
        tuple(target / name for name in texts.contents if name.endswith(".drl")),
        tuple(target / name for name in (*texts.contents, JOB)),
        len(filling.places),
        (float(size[0]), float(size[1])),
        widths["trace"],
        widths["gap"],
        widths["ring"],
        (filling.middle.real + 0, filling.middle.imag + 0),
        _loads_in_the_middle(artwork),
    )


def _side(artwork: Artwork, face: int) -> str:
    if face == artwork.faces[-1] and (
        len(artwork.faces) > 1 or 0 < face == len(artwork.stackups[0].laminates)
    ):
        return "Bot"
    return "Top" if face == artwork.faces[0] else "Inr"


def _add_drills(texts: _Texts, artwork: Artwork) -> None:
    """One file for each pair of copper layers between which holes run."""
    by_span: dict[tuple[int, int], list[Hole]] = {}
    for column, places in artwork.holes():
        span = artwork.faces.index(column.first) + 1, artwork.faces.index(column.last) + 1
        by_span.setdefault(span, []).extend(Hole(place, 2 * column.radius) for place in places.tolist())
    for (first, last), holes in sorted(by_span.items()):
        kind = ("Buried", "Blind", "PTH")[(first == 1) + (last == len(artwork.faces))]
        function = f"Plated,{first},{last},{kind}"
        texts.add(f"drill_L{first}-L{last}.drl", function, _excellon.text_of(holes, function))


def _add_bare_holes(texts: _Texts, artwork: Artwork) -> None:
    """One file for each run of dielectrics, counted from the top, that holes without plating pass."""
    by_span: dict[tuple[int, int], list[Hole]] = {}
    for hole, places in artwork.bare_holes():
        by_span.setdefault((hole.first, hole.last), []).extend(
            Hole(place, 2 * hole.radius) for place in places.tolist()
        )
    for (first, last), holes in sorted(by_span.items()):
        # The format counts copper layers: the last one above the holes, and the first one below.
        above = max(sum(face <= first for face in artwork.faces), 1)
        below = max(min(sum(face < last for face in artwork.faces) + 1, len(artwork.faces)), above)
        is_through = (first, last) == (0, len(artwork.stackups[0].laminates))
        function = (
            f"NonPlated,{above},{below},{'NPTH' if is_through else 'Blind' if first == 0 else 'Buried'}"
        )
        texts.add(f"holes_D{first + 1}-D{last}.drl", function, _excellon.text_of(holes, function))


def _add_parts(texts: _Texts, artwork: Artwork) -> None:
    """Their list, and the solder paste on their pads."""
    rows: list[list[Any]] = []
    for layer, face in enumerate(artwork.faces, 1):
        side, pads = _side(artwork, face), []
        for part, site in artwork.parts(face):
            pads += part.pads(None if part.column else artwork.request.pad)
            x, y, gap, width = (
                f"{round(own / mm, 6) + 0:.6f}"
                for own in (part.center.real, part.center.imag, part.gap, part.width)
            )
            turn = f"{round(float(np.angle(part.direction, deg=True)), 3) % 180:g}"
            where = {"Top": "Top", "Bot": "Bottom", "Inr": "Inner"}[side]
            # Every circuit prints as the call that made it, so a spreadsheet takes none for a formula.
            rows.append(
                [
                    f"P{len(rows) + 1}",
                    " ".join(repr(part.circuit).split()),
                    x,
                    y,
                    turn,
                    where,
                    layer,
                    gap,
                    width,
                    *site,
                ]
            )
        if pads and side != "Inr":
            texts.add_image(f"paste_{'top' if side == 'Top' else 'bottom'}.gbr", f"Paste,{side}", pads)
    if rows:
        table = io.StringIO()
        head = (
            "Designator",
            "Value",
            "X (mm)",
            "Y (mm)",
            "Rotation (deg)",
            "Side",
            "Layer",
            "Gap (mm)",
            "Width (mm)",
        )
        csv.writer(table).writerows([[*head, "Cell ix", "Cell iy"], *rows])
        texts.add(PARTS, _job.PARTS, table.getvalue())


def _loads_in_the_middle(artwork: Artwork) -> dict[int, list[Load | Via]]:
    loads: dict[int, list[Load | Via]] = {}
    for layer, face in enumerate(artwork.faces, 1):
        filling = artwork.filling_of(face)
        middle = tuple(filling.sites[filling.places == filling.middle][0])
        for part in (part for part, site in artwork.parts(face) if site == middle):
            if part.column:
                center = part.column.center.real, part.column.center.imag
                loads.setdefault(layer, []).append(Via(part.column.radius, center, load=part.circuit))
            else:
                center, turn = (part.center.real, part.center.imag), float(np.angle(part.direction, deg=True))
                loads.setdefault(layer, []).append(
                    Load(part.circuit, part.width, center=center, direction_deg=turn)
                )
    return loads


def _stackup_entries(artwork: Artwork) -> list[dict[str, Any]]:
    first, entries = artwork.stackups[0], []
    for face in range(len(first.laminates) + 1):
        if face in artwork.faces:
            metal = next((own.metals[face] for own in artwork.stackups if face in own.metals), None)
            entries.append(_job.copper_entry(f"L{artwork.faces.index(face) + 1}", metal))
        if face in first.films:
            entries.append(_job.film_entry(first.films[face]))
        entries += [_job.dielectric_entry(layer) for layer in first.laminates[face : face + 1]]
    return entries


def _save(folder: Path, contents: Mapping[str, str]) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"folder is {os.fspath(folder)!r}, which is a file; give the name of a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(content.encode())
    others = [
        path.name
        for path in folder.iterdir()
        if path.name not in contents and (path.suffix in _BOARD_FILES or path.name == PARTS)
    ]
    if others:
        warn(
            f"{folder} also holds {', '.join(sorted(others)[:5])}, which is no part of this board; take that "
            "out before you send the folder",
            ValidityWarning,
        )
