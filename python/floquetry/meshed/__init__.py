"""The ready elements, which are polygons."""

from .._shapes import Polygon
from ..artwork._dxf import read_dxf, write_dxf
from ._elements import (
    Cross,
    HexagonalLoop,
    JerusalemCross,
    LoadedCross,
    Meander,
    Sinuous,
    SplitRing,
    SquareLoop,
    Tripole,
)
from ._pixels import PixelMask

__all__ = [
    "Cross",
    "HexagonalLoop",
    "JerusalemCross",
    "LoadedCross",
    "Meander",
    "PixelMask",
    "Polygon",
    "Sinuous",
    "SplitRing",
    "SquareLoop",
    "Tripole",
    "read_dxf",
    "write_dxf",
]
