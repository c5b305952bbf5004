"""Fits a drawn sheet to its lattice: shapes come home from afar, overlaps are united, and slips are pointed out."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._common._errors import ValidityWarning, warn
from .._geometry import _arcs
from .._geometry._arcs import Region
from .._geometry._boolean import paint, solids
from ._bridges import bridged
from ._inclusions import without_overlaps
from ._lattice import Lattice
from ._loose_ends import warn_of_loose_ends
from ._many_cells import one_of_each
from ._media import Item, Layer
from ._periodic import LARGEST, clusters, contacts, fits, fractions, locate, one_period, region_in, shifted
from ._shapes import Circle, Polygon, Rectangle, Ring, Shape, Source
from ._sheets import Sheet

#: Artwork that lies more than so many cells from the origin is moved home.
FAR = 3


def fitted(
    items: Sequence[Item], lattice: Lattice, check: Callable[[Sequence[Item]], Any]
) -> tuple[Item, ...]:
    """The items as the solver takes them. ``check`` raises ValueError for those that it does not."""
    lattice = lattice._unturned()
    drawn = [item._drawn or item if isinstance(item, Sheet) else item for item in items]
    drawn = [item._as_drawn() if isinstance(item, Layer) else item for item in drawn]
    ready = [_at_home(item, item.lattice or lattice) if isinstance(item, Sheet) else item for item in drawn]
    for sheet in ready:
        if isinstance(sheet, Sheet):
            _warn_of_board(sheet, sheet.lattice or lattice)
            warn_of_loose_ends(sheet.shapes, sheet.lattice or lattice)
    try:
        return _accepted(ready, lattice, check)
    except ValueError as error:
        if not (framed := [source for item in ready for source in _framed(item)]):
            raise
        raise type(error)(
            f"{error}. In {framed[0].path}, {framed[0].frame} surrounds other shapes: if it is the board's outline, "
            f"give outline='board' to {framed[0].reader}"
        ) from None


def _accepted(
    items: Sequence[Item], lattice: Lattice, check: Callable[[Sequence[Item]], Any]
) -> tuple[Item, ...]:
    try:
        check(items)
        return tuple(items)
    except ValueError:
        # Only now, since the search for overlaps costs more than solving a simple screen.
        united = [_without_overlaps(item, lattice) for item in items]
        if all(new is old for new, old in zip(united, items, strict=True)):
            raise
    check(united)
    return tuple(united)


def _without_overlaps(item: Item, lattice: Lattice) -> Item:
    if isinstance(item, Sheet):
        return _united(bridged(item, item.lattice or lattice), item.lattice or lattice)
    if isinstance(item, Layer) and item.inclusions:
        return without_overlaps(item, lattice, lambda region: _simplest(region, []))
    return item


def _redrawn(sheet: Sheet, shapes: Sequence[Shape], lattice: Lattice) -> Sheet:
    """The sheet with other shapes for the same pattern. Each load stays at its place in the pattern."""
    loads, kept = [], {id(shape): index for index, shape in enumerate(shapes)}
    for load in sheet.loads:
        host = load._host(sheet.shapes)
        if host is not None and id(host) in kept:
            load = replace(load, shape=kept[id(host)])
        elif (pinned := load._pinned(sheet.shapes)).center is not None:
            index, at = locate(complex(*pinned.center), shapes, lattice) or (None, complex(*pinned.center))
            load = replace(pinned, center=(at.real, at.imag), shape=index)
        loads.append(load)
    new = copy.copy(sheet)
    new._set(shapes=tuple(shapes), loads=tuple(loads), _drawn=sheet._drawn or sheet)
    return new


def _at_home(sheet: Sheet, lattice: Lattice) -> Sheet:
    """A move by whole cells changes nothing, so artwork may lie anywhere on its page."""
    shapes, limit = one_of_each(sheet.shapes, lattice), FAR * min(lattice.a, lattice.b)
    for index, shape in enumerate(shapes):
        # A far centre that was typed in is more likely a slip of units.
        if not isinstance(shape, Polygon) or (shape._source is None and np.hypot(*shape.center) > limit):
            continue
        if np.hypot(*shape.center) + np.hypot(*shape.points[0]) > limit:
            region = shape._region()
            low, high = _arcs.bounds(region[0])
            site = np.round(fractions((low + high) / 2, lattice))
            if np.abs(site).max() > FAR and fits(region, lattice):
                shapes[index] = _as_polygon(shifted(region, -site, lattice), shape)
    if list(map(id, shapes)) == list(map(id, sheet.shapes)):
        return sheet
    return _redrawn(sheet, shapes, lattice)


def _as_polygon(region: Region, like: Shape | None = None) -> Polygon:
    x, y = _arcs.bounds(region[0]).mean(axis=0).tolist()
    local = [_arcs.moved(contour, -complex(x, y)) for contour in region]
    return Polygon._of(local, (x, y), getattr(like, "_source", None))


def _framed(item: Item) -> list[Source]:
    """The files of a sheet in which something may be the board's outline."""
    sources = dict.fromkeys(getattr(shape, "_source", None) for shape in getattr(item, "shapes", ()))
    return [source for source in sources if source is not None and source.frame]


def _warn_of_board(sheet: Sheet, lattice: Lattice) -> None:
    for source in _framed(sheet):
        # A smaller one is more likely a loop.
        if source.frame_area > 0.95 * lattice.area:
            warn(
                f"{source.path}: {source.frame} surrounds the other shapes and fills the cell, and was read as part "
                f"of the pattern. If it is the board's outline, the answer is wrong: give outline='board' to "
                f"{source.reader}. If it is meant, give outline='metal'.",
                ValidityWarning,
            )


def _simplest(region: Region, members: Sequence[tuple[Shape, Region]]) -> Shape:
    """Exact shapes solve faster and better than polygons, so a union stays one where it can."""
    size = sum(map(_arcs.area, region))
    for shape, own in members:
        if sum(map(_arcs.area, own)) > (1 - 1e-9) * size:
            return shape
    boxes = np.array([_arcs.bounds(contour) for contour in region])
    centers, radii = boxes.mean(axis=1), np.ptp(boxes, axis=1).max(axis=1) / 2
    round_ = np.allclose(
        np.abs([_arcs.area(contour) for contour in region]), np.pi * radii**2, rtol=1e-9, atol=0
    )
    if round_ and len(region) < 3 and np.abs(centers - centers[0]).max() < 1e-9 * radii[0]:
        center = centers[0, 0], centers[0, 1]
        return Ring(radii[1], radii[0], center=center) if region[1:] else Circle(radii[0], center=center)
    return _as_polygon(region)


def _united(sheet: Sheet, lattice: Lattice) -> Sheet:
    """The sheet itself if there is nothing to unite, or if its fault is another one."""
    regions = [region_in(shape, lattice) for shape in sheet.shapes]
    # A panel of many cells has come home as many copies, whose overlaps would take long to list.
    keys = [np.round(np.vstack(region) / (lattice.a, lattice.a, 1e3), 9) + 0.0 for region in regions]
    distinct = {key.tobytes(): shape for key, shape in zip(keys, sheet.shapes, strict=True)}
    if len(distinct) < len(regions):
        return _united(_redrawn(sheet, list(distinct.values()), lattice), lattice)
    spread = np.ptp([region[0][0, :2] for region in regions], axis=0).max() / max(lattice.a, lattice.b)
    if spread > 5 * LARGEST or not all(fits(region, lattice) for region in regions):
        return sheet
    links = contacts(regions, lattice)
    # An exact shape that runs into its own neighbour is too large, which studies rely on being told.
    if any(i == j and overlap and not isinstance(sheet.shapes[i], Polygon) for i, j, _, overlap in links):
        return sheet
    # The solver itself joins a polygon to the copies that it only meets, but no other shape.
    overlapping = {i for i, _, _, overlap in links if overlap or isinstance(sheet.shapes[i], Rectangle)}
    groups = [
        (sites, endless)
        for sites, endless in clusters(len(regions), links)
        if len(sites) > 1 or overlapping & set(sites)
    ]
    if not groups:
        return sheet

    merged = {index for sites, _ in groups for index in sites}
    places = [load._pinned(sheet.shapes).center for load in sheet.loads]
    avoid = np.array([complex(*center) for center in places if center is not None], complex)
    placed: dict[int, list[Shape]] = {i: [shape] for i, shape in enumerate(sheet.shapes) if i not in merged}
    for sites, endless in groups:
        own = [shifted(regions[index], site, lattice) for index, site in sites.items()]
        members = [(sheet.shapes[index], region) for index, region in zip(sites, own, strict=True)]
        if not endless:
            placed[min(sites)] = [_simplest(region, members) for region in paint(own)]
            continue
        period = one_period(own, lattice, avoid)
        if sum(shape.area for shape in solids(period)[0]) > (1 - 1e-9) * lattice.area:
            raise ValueError(
                "the shapes overlap so that they cover the whole cell; check their sizes and unit"
            )
        placed[min(sites)] = list(map(_as_polygon, period))

    return _redrawn(sheet, [shape for index in sorted(placed) for shape in placed[index]], lattice)
