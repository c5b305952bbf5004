"""A part that is placed in the gap between two pads gets a strip of metal to sit in, as long as that gap."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from .._geometry import _arcs
from .._geometry._boolean import solids
from .._geometry._gap import Gap
from .._geometry._shapely import shapely
from ._lattice import Lattice
from ._load import Load
from ._periodic import fits, locate, region_in, shifted
from ._shapes import Polygon
from ._sheets import Patches, Sheet

#: A gap may be this multiple of its load's width long. A load that lies further from the metal has missed it.
LONGEST_GAP = 1.5
#: The strip reaches into the pads by this share of the gap.
OVERLAP = 1e-3


def _metal_around(sheet: Sheet, lattice: Lattice) -> Any:
    """That of the cell and of its neighbours."""
    regions = [region for shape in sheet.shapes if fits(region := region_in(shape, lattice), lattice)]
    copies = [shifted(region, (m, n), lattice) for region in regions for m in (-1, 0, 1) for n in (-1, 0, 1)]
    return shapely.union_all([solids([region])[0][0] for region in copies])


def _bridge(load: Load, center: complex, metal: Any, lattice: Lattice) -> tuple[Polygon, Load]:
    """The strip for a load, and the load on it. It is as wide as the pads face each other."""
    cell = min(lattice.a, lattice.b)
    direction = None if load.direction_deg is None else _arcs.rotation(load.direction_deg)
    gap = Gap.at(metal, center, direction, cell / 2)
    if gap.length > LONGEST_GAP * load.width:
        raise ValueError(
            f"the gap between its pads is {gap.length:g} m long, but its width is {load.width:g} m; give the gap's "
            "length as its width, or a center that lies on the metal"
        )
    region, middle = gap.bridge(metal, cell / 2, OVERLAP * gap.length / 2)
    direction_deg = float(np.angle(gap.direction, deg=True)) % 180
    return Polygon._of(region), replace(
        load, width=gap.length, center=(middle.real, middle.imag), direction_deg=direction_deg
    )


def bridged(sheet: Sheet, lattice: Lattice) -> Sheet:
    """The sheet itself, unless it has a load in a gap between patches."""
    shapes, loads = list(sheet.shapes), list(sheet.loads)
    for index, load in enumerate(sheet.loads if isinstance(sheet, Patches) else ()):
        if (
            load.center is None
            or load.shape is not None
            or load.plane is not None
            or locate(complex(*load.center), sheet.shapes, lattice)
        ):
            continue
        try:
            strip, loads[index] = _bridge(load, complex(*load.center), _metal_around(sheet, lattice), lattice)
        except ValueError as error:
            x, y = load.center
            raise ValueError(f"load {index} misses the metal at ({x:g}, {y:g}) m, and {error}") from None
        shapes.append(strip)
    if len(shapes) == len(sheet.shapes):
        return sheet
    new = copy.copy(sheet)
    new._set(shapes=tuple(shapes), loads=tuple(loads), _drawn=sheet._drawn or sheet)
    return new
