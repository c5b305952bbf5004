"""The outlines of apertures and patches. Sizes are in metres."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from . import _core
from ._arrays import Real, point, real_array
from ._values import Value

Contour = tuple[tuple[float, float], ...]


class Shape(Value, ABC):
    """The outline of an aperture or a patch. Each takes ``center=(x, y)``."""

    center: tuple[float, float]

    @abstractmethod
    def _centred(self) -> "_core.structure.Shape":
        """The crate's shape, at the origin and unturned."""

    @abstractmethod
    def _local_contours(self, reach: float) -> list[Real]:
        """Closed outlines about the centre, anticlockwise and holes clockwise. A strip ends at ±``reach``."""

    def _check(self, *numbers: str) -> None:
        self._make_real(*numbers)
        self._set(center=point("center", self.center))
        self._native()

    def _native(self) -> "_core.structure.Shape":
        return self._centred().placed(self.center, getattr(self, "rotation_deg", 0.0))

    def _contours(self, reach: float) -> list[Real]:
        angle = np.radians(getattr(self, "rotation_deg", 0.0))
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        return [contour @ turn + self.center for contour in self._local_contours(reach)]


def _circle(radius: float) -> Real:
    angle = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _box(half_x: float, half_y: float) -> Real:
    return np.array([[half_x, half_y], [-half_x, half_y], [-half_x, -half_y], [half_x, -half_y]])


@dataclass(frozen=True, repr=False)
class Ring(Shape):
    """The annulus between the radii ``inner`` and ``outer``."""

    inner: float
    outer: float
    _: KW_ONLY
    center: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        self._check("inner", "outer")

    def _centred(self) -> "_core.structure.Shape":
        return _core.structure.Shape.ring(self.inner, self.outer)

    def _local_contours(self, reach: float) -> list[Real]:
        return [_circle(self.outer), _circle(self.inner)[::-1]]


@dataclass(frozen=True, repr=False)
class Circle(Shape):
    """A disk."""

    radius: float
    _: KW_ONLY
    center: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        self._check("radius")

    def _centred(self) -> "_core.structure.Shape":
        return _core.structure.Shape.circle(self.radius)

    def _local_contours(self, reach: float) -> list[Real]:
        return [_circle(self.radius)]


@dataclass(frozen=True, repr=False)
class Rectangle(Shape):
    """A rectangle of these full sizes, turned about its centre from x towards y by ``rotation_deg``."""

    size_x: float
    size_y: float
    _: KW_ONLY
    center: tuple[float, float] = (0.0, 0.0)
    rotation_deg: float = 0.0

    def __post_init__(self) -> None:
        self._check("size_x", "size_y", "rotation_deg")

    def _centred(self) -> "_core.structure.Shape":
        return _core.structure.Shape.rectangle(self.size_x, self.size_y)

    def _local_contours(self, reach: float) -> list[Real]:
        return [_box(self.size_x / 2, self.size_y / 2)]


@dataclass(frozen=True, repr=False)
class Strip(Shape):
    """An endless strip along x. ``rotation_deg`` may turn it to any other direction of the lattice."""

    width: float
    _: KW_ONLY
    center: tuple[float, float] = (0.0, 0.0)
    rotation_deg: float = 0.0

    def __post_init__(self) -> None:
        self._check("width", "rotation_deg")

    def _centred(self) -> "_core.structure.Shape":
        return _core.structure.Shape.strip(self.width)

    def _local_contours(self, reach: float) -> list[Real]:
        return [_box(reach, self.width / 2)]


def _contour(name: str, points: Any) -> Contour:
    points = getattr(points, "coords", points)
    try:
        array = real_array(name, points if isinstance(points, np.ndarray) else list(points))
    except (TypeError, ValueError):
        array = np.empty(0)
    # A third coordinate that is the same everywhere is only the height of the drawing.
    if array.ndim == 2 and array.shape[1] == 3 and len(array) > 2 and np.ptp(array[:, 2]) == 0:
        array = array[:, :2]
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"{name} is {repr(points)[:200]}; give three or more points (x, y), one to a row")
    return tuple((x, y) for x, y in array.tolist())


def signed_area(points: Real) -> float:
    """Positive for an anticlockwise contour."""
    x, y = (points - points[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@dataclass(frozen=True, repr=False, init=False)
class Polygon(Shape):
    """Any outline of ``points`` (x, y), less its ``holes``; or a Shapely polygon. It is solved on a mesh.

    Either winding will do, and points may repeat. The points are turned about the origin by ``rotation_deg``, and
    then moved by ``center``. A polygon is joined to any shape, in any cell, with which it shares an edge: one that
    is exactly a period long runs on through its neighbours.
    """

    points: Contour
    holes: tuple[Contour, ...] = ()
    center: tuple[float, float] = (0.0, 0.0)
    rotation_deg: float = 0.0

    def __init__(
        self,
        points: Any,
        holes: Iterable[Any] = (),
        *,
        center: tuple[float, float] = (0.0, 0.0),
        rotation_deg: float = 0.0,
    ) -> None:
        if not isinstance(holes, Iterable):
            raise ValueError(f"holes is {holes!r}; give a list of outlines, each a list of points (x, y)")
        if len(getattr(points, "geoms", [None])) != 1:
            raise ValueError(
                f"points is a {points.geom_type} of {len(points.geoms)} parts; give it to Patches or Apertures itself"
            )
        points = getattr(points, "geoms", [points])[0]
        holes = [*getattr(points, "interiors", ()), *holes]
        self._set(
            points=_contour("points", getattr(points, "exterior", points)),
            holes=tuple(_contour(f"holes[{i}]", getattr(h, "exterior", h)) for i, h in enumerate(holes)),
            center=center,
            rotation_deg=rotation_deg,
        )
        self._check("rotation_deg")

    def __repr__(self) -> str:
        if len(self.points) + sum(map(len, self.holes)) <= 12:
            return super().__repr__()
        corners = np.vstack(self._contours(0))
        box = " to ".join(f"({x:.4g}, {y:.4g})" for x, y in (corners.min(axis=0), corners.max(axis=0)))
        return f"<Polygon of {len(corners)} points, {len(self.holes)} hole{'s' * (len(self.holes) != 1)}: {box} m>"

    @property
    def area(self) -> float:
        """In square metres, without the holes."""
        return sum(map(signed_area, self._local_contours(0)))

    def _centred(self) -> "_core.structure.Shape":
        return _core.meshed.polygon(self.points, self.holes)

    def _local_contours(self, reach: float) -> list[Real]:
        contours = enumerate(map(np.array, (self.points, *self.holes)))
        return [points if (signed_area(points) > 0) == (i == 0) else points[::-1] for i, points in contours]


def as_shapes(given: Any) -> list[Any]:
    """The entries of nested lists and Shapely collections, with Shapely polygons converted."""
    parts = getattr(given, "geoms", given if isinstance(given, list | tuple) else None)
    if parts is not None:
        return [shape for part in parts for shape in as_shapes(part)]
    return [Polygon(given) if getattr(given, "geom_type", "") == "Polygon" else given]
