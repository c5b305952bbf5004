"""The sheets of pixels of a stack, and what their patterns must keep to."""

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common._arrays import real, real_array
from ...structure._pixels import PixelGrid
from ...structure._shapes import Rectangle
from ...structure._sheets import Sheet
from ...structure._stack import Stack

SYMMETRIES = (None, "x", "y", "xy", "rotation", "square")

#: [sheet, ix, iy]
Pattern = NDArray[np.bool_]


def _grid_of(sheet: Sheet, item: int) -> PixelGrid:
    shapes = (sheet._drawn or sheet).shapes
    grid = getattr(shapes[0], "_grid", None)
    is_one_mask = all(getattr(shape, "_grid", None) is grid for shape in shapes)
    if not isinstance(grid, PixelGrid) or not is_one_mask or len(shapes) != grid.polygons:
        raise ValueError(
            f"item {item} is not one PixelMask; draw each patterned sheet as one, such as "
            "Patches(PixelMask(np.ones((16, 16)), 0.6 * mm))"
        )
    return grid


@dataclass(frozen=True)
class PixelStack:
    stack: Stack
    #: By the place of each sheet among the items.
    grids: dict[int, PixelGrid]

    @classmethod
    def of(cls, stack: Any) -> "PixelStack":
        if not isinstance(stack, Stack):
            raise ValueError(f"stack is {repr(stack)[:200]}; give a Stack with sheets of PixelMask")
        grids = {
            index: _grid_of(item, index) for index, item in enumerate(stack.items) if isinstance(item, Sheet)
        }
        kinds = {(grid.mask.shape, grid.pixel, grid.center, grid.rotation_deg) for grid in grids.values()}
        if len(kinds) != 1 or any(grid.rotation_deg for grid in grids.values()):
            raise ValueError(
                f"the stack has {len(grids)} sheets of pixels, on {len(kinds)} grids; give one or more with the same "
                "shape, pixel and center, and no rotation_deg"
            )
        return cls(stack, grids)

    @property
    def start(self) -> Pattern:
        return np.array([grid.mask for grid in self.grids.values()])

    @property
    def pixel(self) -> float:
        return next(iter(self.grids.values())).pixel

    def _with_sheets(self, changes: list[dict[str, Any]]) -> Stack:
        items = list(self.stack.items)
        for index, change in zip(self.grids, changes, strict=True):
            items[index] = copy.copy(getattr(items[index], "_drawn", None) or items[index])
            items[index]._set(**change)
        return Stack(self.stack.lattice, items, front=self.stack.front, back=self.stack.back)

    def drawn(self, pattern: Pattern) -> Stack:
        """A ValueError says that a sheet is empty."""
        grids = zip(self.grids.values(), pattern, strict=True)
        return self._with_sheets([{"shapes": grid.drawn(mask)} for grid, mask in grids])

    def plain(self) -> Stack:
        """The layers as the quick model takes them: its metal is thin, and one pixel stands for each pattern."""
        shapes = (Rectangle(self.pixel / 2, self.pixel / 2),)
        return self._with_sheets([{"shapes": shapes, "thickness": 0.0}] * len(self.grids))


@dataclass(frozen=True)
class Rules:
    """As the binding takes them."""

    shape: tuple[int, ...]
    pixel: float
    symmetry: str | None
    fixed: list[bool]
    #: In pixels.
    least_feature: int
    corner_contacts: bool

    @classmethod
    def of(
        cls, pixels: PixelStack, symmetry: Any, fixed: Any, min_feature: Any, corner_contacts: Any
    ) -> "Rules":
        if not isinstance(symmetry, str | None) or symmetry not in SYMMETRIES:
            raise ValueError(f"symmetry is {symmetry!r}; give one of {', '.join(map(repr, SYMMETRIES))}")
        shape, held = pixels.start.shape, real_array("fixed", False if fixed is None else fixed)
        if held.shape not in ((), shape, shape[1:]) or not np.isin(held, (0, 1)).all():
            raise ValueError(
                f"fixed has the shape {held.shape}; give booleans of the shape {shape[1:]}, or {shape}"
            )
        width = real("min_feature", 0 if min_feature is None else min_feature)
        if not 0 <= width <= min(shape[1:]) * pixels.pixel:
            raise ValueError(f"min_feature is {width:g}; give a width in metres, within that of the grid")
        least = max(math.ceil(width / pixels.pixel - 1e-9), 1)
        flat = np.broadcast_to(held, shape).astype(bool).ravel().tolist()
        return cls(shape, pixels.pixel, symmetry, flat, least, bool(corner_contacts))

    def symmetric(self, pattern: Pattern) -> Pattern:
        """A pattern with the symmetry, in which the fixed pixels are as in this one."""

        def with_images(mask: Pattern) -> Pattern:
            if self.symmetry in ("x", "xy", "square"):
                mask = mask | mask[:, ::-1]
            if self.symmetry in ("y", "xy", "square"):
                mask = mask | mask[:, :, ::-1]
            if self.symmetry in ("rotation", "square") and self.shape[1] == self.shape[2]:
                mask = np.asarray(np.any([np.rot90(mask, turns, (1, 2)) for turns in range(4)], axis=0))
            return mask

        fixed = np.reshape(self.fixed, self.shape)
        present, absent = with_images(fixed & pattern), with_images(fixed & ~pattern)
        if (present & absent).any():
            _, ix, iy = np.argwhere(present & absent)[0]
            raise ValueError(
                f"the fixed pixels lack the symmetry {self.symmetry!r}, as at [{ix}, {iy}]; draw them with it, or "
                "give another"
            )
        return with_images(pattern) & ~absent
