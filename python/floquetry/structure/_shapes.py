"""The outlines of apertures and patches. Sizes are in metres."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._binding import _core
from .._common._arrays import Real, point, real_array
from .._common._values import Value
from .._geometry import _arcs
from .._geometry._arcs import Region

Contour = tuple[tuple[float, float], ...]

#: The solver takes polygons of up to so many points.
MAX_CHECKED = 20_000


class Shape(Value, ABC):
    """The outline of an aperture or a patch. Each takes ``center=(x, y)``."""

    center: tuple[float, float]

    @abstractmethod
    def _centred(self) -> "_core.structure.Shape":
        """The crate's shape, at the origin and unturned."""

    @abstractmethod
    def _local_region(self, reach: float = 0.0) -> Region:
        """Its contours about the centre, unturned, as rows (x, y, bulge). A strip ends at ±``reach``."""

    def _check(self, *numbers: str) -> None:
        self._make_real(*numbers)
        self._set(center=point("center", self.center))
        self._native()

    def _native(self) -> "_core.structure.Shape":
        return self._centred().placed(self.center, getattr(self, "rotation_deg", 0.0))

    def _region(self, reach: float = 0.0) -> Region:
        """Its contours in their place in the cell."""
        turn = _arcs.rotation(getattr(self, "rotation_deg", 0.0))
        return [_arcs.moved(contour, complex(*self.center), turn) for contour in self._local_region(reach)]

    def _contours(self, reach: float) -> list[Real]:
        """Its contours in their place as points (x, y), for drawing."""
        return [_arcs.flatten(contour) for contour in self._region(reach)]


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

    def _local_region(self, reach: float = 0.0) -> Region:
        return [_arcs.circle(self.outer), _arcs.reverse(_arcs.circle(self.inner))]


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

    def _local_region(self, reach: float = 0.0) -> Region:
        return [_arcs.circle(self.radius)]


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

    def _local_region(self, reach: float = 0.0) -> Region:
        return [_arcs.box(self.size_x, self.size_y)]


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

    def _local_region(self, reach: float = 0.0) -> Region:
        return [_arcs.box(2 * reach, self.width)]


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


def _bulges(name: str, given: Any, count: int) -> tuple[float, ...]:
    """One for each side, or none if all are straight."""
    array = real_array(name, () if given is None else given)
    if array.shape not in ((0,), (count,)) or not np.isfinite(array).all():
        raise ValueError(
            f"{name} is {repr(given)[:200]}; give one finite bulge for each of the {count} points, 0 for a "
            "straight side"
        )
    return tuple(array.tolist()) if array.any() else ()


def signed_area(points: Real) -> float:
    """Positive for an anticlockwise contour."""
    x, y = (points - points[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@dataclass(frozen=True)
class Source:
    """The file that a polygon was read from."""

    reader: str
    path: str
    #: What surrounds all else in it and may be the board's outline, with its area in square metres.
    frame: str = ""
    frame_area: float = 0.0


@dataclass(frozen=True, repr=False, init=False)
class Polygon(Shape):
    """Any outline of ``points`` (x, y), less its ``holes``; or a Shapely polygon.

    Either winding will do, and points may repeat. The points are turned about the origin by ``rotation_deg``, and
    then moved by ``center``. A polygon is joined to any shape, in any cell, with which it shares an edge: one that
    is exactly a period long runs on through its neighbours.

    :param bulges: makes sides circular arcs, as in DXF. The side that starts at each point turns through the angle
        4 arctan(bulge), anticlockwise if positive: 0 is straight, and 1 a half circle.
    :param hole_bulges: the same for each hole, with ``()`` for one of straight sides.
    """

    points: Contour
    holes: tuple[Contour, ...] = ()
    center: tuple[float, float] = (0.0, 0.0)
    rotation_deg: float = 0.0
    bulges: tuple[float, ...] = ()
    hole_bulges: tuple[tuple[float, ...], ...] = ()
    _source: ClassVar[Source | None] = None
    #: Part of a pixel mask, whose corners may meet at a point.
    _is_pixels: ClassVar[bool] = False
    #: The ``PixelGrid`` that it is one polygon of, if it comes from :func:`PixelMask`.
    _grid: ClassVar[Any] = None

    def __init__(
        self,
        points: Any,
        holes: Iterable[Any] = (),
        *,
        center: tuple[float, float] = (0.0, 0.0),
        rotation_deg: float = 0.0,
        bulges: ArrayLike = (),
        hole_bulges: Iterable[ArrayLike] = (),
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
        listed = list(hole_bulges) if isinstance(hole_bulges, Iterable) else None
        if listed is None or len(listed) not in (0, len(holes)):
            raise ValueError(
                f"hole_bulges is {repr(hole_bulges)[:200]}; give a list of bulges for each of the "
                f"{len(holes)} holes"
            )
        inner = tuple(_bulges(f"hole_bulges[{i}]", each, len(self.holes[i])) for i, each in enumerate(listed))
        self._set(bulges=_bulges("bulges", bulges, len(self.points)), hole_bulges=inner if any(inner) else ())
        self._check("rotation_deg")

    @classmethod
    def _of(
        cls,
        region: Region,
        center: tuple[float, float] = (0.0, 0.0),
        source: Source | None = None,
        **more: Any,
    ) -> "Polygon":
        """From rows (x, y, bulge). One that is too large to solve is not checked, since it can still be drawn."""
        points = [tuple(map(tuple, contour[:, :2].tolist())) for contour in region]
        bulges = [tuple(contour[:, 2].tolist()) if contour[:, 2].any() else () for contour in region]
        polygon = object.__new__(cls)
        polygon._set(
            points=points[0], holes=tuple(points[1:]), center=center, rotation_deg=0.0, _source=source
        )
        polygon._set(bulges=bulges[0], hole_bulges=tuple(bulges[1:]) if any(bulges[1:]) else (), **more)
        turns = sum(np.abs(np.arctan(contour[:, 2])).sum() for contour in region) * 2 / np.pi
        if 2 * sum(map(len, region)) + turns * _arcs.FACETS <= MAX_CHECKED:
            polygon._native()
        return polygon

    def __repr__(self) -> str:
        count = len(self.points) + sum(map(len, self.holes))
        if count <= 12:
            return super().__repr__()
        box = " to ".join(f"({x:.4g}, {y:.4g})" for x, y in _arcs.bounds(self._region()[0]))
        return f"<Polygon of {count} points, {len(self.holes)} hole{'s' * (len(self.holes) != 1)}: {box} m>"

    @property
    def area(self) -> float:
        """In square metres, without the holes."""
        return sum(map(_arcs.area, self._local_region()))

    def _centred(self) -> "_core.structure.Shape":
        return _core.meshed.polygon([rows.tolist() for rows in self._rows()], self._is_pixels)

    def _rows(self) -> list[Real]:
        """The outline and then the holes, as they were given, in rows (x, y, bulge)."""
        bulges = self.bulges, *(self.hole_bulges or [()] * len(self.holes))
        return [
            np.column_stack([np.reshape(points, (-1, 2)), own or np.zeros(len(points))])
            for points, own in zip((self.points, *self.holes), bulges, strict=True)
        ]

    def _local_region(self, reach: float = 0.0) -> Region:
        return _arcs.oriented(self._rows())


def as_shapes(given: Any) -> list[Any]:
    """The entries of nested lists, arrays and Shapely collections, with Shapely polygons converted."""
    if hasattr(given, "__array__") and np.asarray(given).dtype == object:
        given = np.asarray(given).ravel().tolist()
    if getattr(given, "geom_type", "") == "Polygon":
        return [] if given.is_empty else [Polygon(given)]
    parts = getattr(given, "geoms", given if isinstance(given, list | tuple | Iterator) else None)
    return [given] if parts is None else [shape for part in parts for shape in as_shapes(part)]
