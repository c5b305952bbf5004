"""The shapes that have exact bases. Sizes are in metres."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np

from . import _core
from ._arrays import Real, point
from ._values import Value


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
    return radius * np.column_stack([np.cos(angle), np.sin(angle)])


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
