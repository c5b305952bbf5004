"""Polygons from a mask of pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common._arrays import Real, point, real, real_array
from .._common._errors import TooLargeError
from ._elements import Point, sizes
from ._shapes import Polygon, signed_area

MAX_PIXELS = 250_000
#: Both lie well above what a sheet can be solved with.
MAX_GROUPS, MAX_CORNERS = 2_000, 40_000


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """The arguments of a :func:`PixelMask`, which each of its polygons remembers."""

    mask: NDArray[np.bool_]
    pixel: float
    chamfer: float
    center: Point
    rotation_deg: float
    polygons: int

    def drawn(self, mask: ArrayLike) -> tuple[Polygon, ...]:
        return PixelMask(
            mask, self.pixel, chamfer=self.chamfer, center=self.center, rotation_deg=self.rotation_deg
        )


def PixelMask(
    mask: ArrayLike,
    pixel: float,
    *,
    chamfer: float | None = None,
    center: Point = (0, 0),
    rotation_deg: float = 0,
) -> tuple[Polygon, ...]:
    """The true squares of ``mask[ix, iy]``, each ``pixel`` wide, as one polygon for each connected group.

    Where two pixels would meet only at a corner, both corners are cut back by ``chamfer``, a tenth of a pixel by
    default, so that no current crosses. That also holds across the mask's border, in case it fills the cell.
    ``chamfer=0`` leaves the corners whole, which solves much faster; a contact at one point still carries no current.
    """
    from scipy import ndimage

    (pixel,) = sizes(pixel=pixel)
    cut = pixel / 10 if chamfer is None else real("chamfer", chamfer)
    if not 0 <= cut < pixel / 2:
        raise ValueError(
            f"chamfer is {cut:g} m; give 0, or a length less than half a pixel, which is {pixel / 2:g} m"
        )
    center, rotation_deg = point("center", center), real("rotation_deg", rotation_deg)
    values = real_array("mask", mask)
    if values.ndim != 2 or not np.isin(values, (0, 1)).all() or not values.any():
        raise ValueError(f"mask is {mask!r}; give a 2-D array of booleans, with at least one that is true")
    if values.size > MAX_PIXELS:
        raise TooLargeError(f"mask has {values.size:,} pixels, above the limit of {MAX_PIXELS:,}; coarsen it")
    labels, count = ndimage.label(values)
    padded = np.pad(values, 1)
    corners = np.count_nonzero(np.diff(np.diff(padded, axis=0), axis=1))
    if count > MAX_GROUPS or corners > MAX_CORNERS:
        raise TooLargeError(
            f"mask has {count:,} groups of pixels with {corners:,} corners, above the limits of {MAX_GROUPS:,} and "
            f"{MAX_CORNERS:,}; coarsen it"
        )
    middle, polygons = np.array(values.shape) / 2, []
    grid = PixelGrid(values.astype(bool), pixel, cut, center, rotation_deg, count)
    for label in range(1, count + 1):
        contours = [(points - middle) * pixel for points in _trace(labels, label, cut / pixel)]
        region = [
            np.pad(points, ((0, 0), (0, 1))) for points in sorted(contours, key=signed_area, reverse=True)
        ]
        polygons.append(Polygon._of(region, center, rotation_deg=rotation_deg, _is_pixels=True, _grid=grid))
    return tuple(polygons)


def _trace(labels: Real, label: int, cut: float) -> list[Real]:
    """The contours of one group, which lies on their left. Points and directions are x + jy."""
    own = {complex(*index) + 0.5 + 0.5j for index in np.argwhere(labels == label).tolist()}

    def filled(middle: complex) -> bool:
        return bool(labels[int(middle.real // 1) % labels.shape[0], int(middle.imag // 1) % labels.shape[1]])

    # Each side as its end and its direction.
    sides = {(p + d * (0.5 - 0.5j), d) for p in own for d in (1, 1j, -1, -1j) if p - 1j * d not in own}
    contours = []
    for end, d in sorted(sides, key=lambda side: (side[0].real, side[0].imag, np.angle(side[1]))):
        points = []
        while (end, d) in sides:
            sides.remove((end, d))
            turn = next(turn for turn in (1j, 1, -1j) if turn == -1j or _follows(own, end, d * turn))
            ahead, opposite, beside = (filled(end + d * to) for to in (0.5 + 0.5j, 0.5 - 0.5j, -0.5 - 0.5j))
            if cut and turn == 1j and opposite and not ahead and not beside:
                points += [end - cut * d, end + 1j * cut * d]
            elif turn != 1:
                points.append(end)
            end, d = end + d * turn, d * turn
        if points:
            contours.append(np.column_stack([np.real(points), np.imag(points)]))
    return contours


def _follows(own: set[complex], start: complex, d: complex) -> bool:
    return start + d * (0.5 + 0.5j) in own and start + d * (0.5 - 0.5j) not in own
