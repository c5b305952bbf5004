"""Cuts the inclusions of a layer so that none overlaps another, a copy of itself or a via.

The lattice is unturned here.
"""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._geometry import _arcs
from .._geometry._arcs import Region
from .._geometry._boolean import paint
from ._lattice import Lattice
from ._media import Inclusion, Layer
from ._periodic import copies_near, fits, fractions, region_in, shifted, sites_near
from ._shapes import Shape

#: What is left of a shape counts as nothing below this share of its area, and as all of it within this share.
NEGLIGIBLE = 1e-9


def _area(regions: Sequence[Region]) -> float:
    return sum(_arcs.area(contour) for region in regions for contour in region)


def _left_of(region: Region, above: Sequence[Region], lattice: Lattice) -> list[Region]:
    """What shows of a region under all copies of some others. Its own copies on one side cover it too."""
    span = fractions(_arcs.flatten(region[0]), lattice)
    low, high = span.min(axis=0), span.max(axis=0)
    sites = [site for site in sites_near(region[0], lattice, low, high).tolist() if site > [0, 0]]
    covers = [shifted(region, site, lattice) for site in sites] + copies_near(above, lattice, low, high)
    return paint([region, *covers], [True] + [False] * len(covers)) if covers else [region]


def without_overlaps(layer: Layer, lattice: Lattice, as_shape: Callable[[Region], Shape]) -> Layer:
    """The layer with the pieces that show of its inclusions. It is the layer itself if all of each shows.

    A later inclusion lies over an earlier one, unless it would hide that wholly. Vias lie over all.
    """
    drawn: list[tuple[Shape, Inclusion, Any]] = [
        (shape, inclusion, region_in(shape, lattice)) for shape, inclusion in layer._parts()
    ]
    if not all(fits(region, lattice) for *_, region in drawn):
        return layer
    vias = [[_arcs.circle(via.radius, complex(*via.center))] for via in layer.vias]

    def showing() -> list[list[Region]]:
        regions = [region for *_, region in drawn]
        return [_left_of(own, regions[index + 1 :] + vias, lattice) for index, own in enumerate(regions)]

    shown = showing()
    is_hidden = [_area(left) < NEGLIGIBLE * _area([own[2]]) for left, own in zip(shown, drawn, strict=True)]
    if any(is_hidden):
        hidden = sorted(
            (own for own, flag in zip(drawn, is_hidden, strict=True) if flag),
            key=lambda own: -_area([own[2]]),
        )
        drawn = [own for own, flag in zip(drawn, is_hidden, strict=True) if not flag] + hidden
        shown = showing()

    pieces: list[tuple[Shape, Inclusion]] = []
    for (shape, inclusion, region), left in zip(drawn, shown, strict=True):
        whole = _area([region])
        if np.isclose(_area(left), whole, rtol=NEGLIGIBLE, atol=0):
            pieces.append((shape, inclusion))
        else:
            pieces += [(as_shape(part), inclusion) for part in left if _area([part]) > NEGLIGIBLE * whole]
    if pieces == layer._parts():
        return layer
    cut = copy.copy(layer)
    cut._set(_pieces=tuple(pieces))
    return cut
