"""Where a stack has metal, for drawing it over a field."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._common._arrays import Real
from ..structure._lattice import Lattice
from ..structure._media import Ground
from ..structure._shapes import Circle, Shape
from ..structure._sheets import Apertures, Sheet
from ..structure._stack import Stack
from ..structure._states import vias_of
from ..structure._via import Via
from ._parts import closed_path, coaxial_holes, copies


def faces_of(stack: Stack) -> Real:
    """The z of each item's front face, and then that of the stack's back face."""
    return np.cumsum([0.0, *(getattr(item, "thickness", 0.0) for item in stack.items)])


def in_shapes(shapes: Sequence[Shape], lattice: Lattice, points: Real) -> NDArray[np.bool_]:
    """Whether each of some points [point, (x, y)] near the origin lies in one of the shapes or of their copies."""
    inside = np.zeros(len(points), bool)
    for contours in copies(shapes, lattice):
        inside |= np.logical_xor.reduce(
            [closed_path([contour]).contains_points(points) for contour in contours]
        )
    return inside


def _in_home_cell(lattice: Lattice, points: Real) -> Real:
    return np.asarray(points - np.round(points @ np.linalg.inv(lattice.vectors)) @ lattice.vectors)


def in_pattern(shapes: Sequence[Shape], lattice: Lattice, points: Real) -> NDArray[np.bool_]:
    """:func:`in_shapes` for points anywhere."""
    return in_shapes(shapes, lattice, _in_home_cell(lattice, points))


def in_vias(vias: Sequence[Via], lattice: Lattice, points: Real) -> NDArray[np.bool_]:
    return in_pattern([Circle(via.radius, center=via.center) for via in vias], lattice, points)


def metal_of(stack: Stack, index: int, points: Real) -> NDArray[np.bool_]:
    """Where the item that is a sheet or a ground has metal. A sheet without a pattern has it everywhere."""
    item, points = stack.items[index], _in_home_cell(stack.lattice, points)
    before = vias_of(stack.items[index - 1]) if index else []
    if isinstance(item, Sheet):
        behind = {via.center for layer in stack.items[index + 1 : index + 2] for via in vias_of(layer)}
        metal = in_shapes(item.shapes, stack.lattice, points) != isinstance(item, Apertures)
        return np.asarray(
            metal | in_vias([via for via in before if via.center in behind], stack.lattice, points)
        )
    holes = coaxial_holes(before) if isinstance(item, Ground) else []
    return ~in_shapes(holes, stack.lattice, points) | in_vias(before, stack.lattice, points)
