"""A field on a plane through a stack, with the structure drawn over it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from .._common._arrays import Complex, Real, real
from .._common._units import LIGHT_SPEED, length_unit
from ..structure._media import Layer
from ..structure._sheets import Sheet
from ..structure._stack import Stack
from ..structure._states import vias_of
from . import _style
from ._inclusions import insets
from ._materials import faces_of, in_pattern, in_vias, metal_of
from ._parts import PART_COLORS, cell_corners, draw_shapes, load_parts, via_part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The points along each side of the picture, the arrows, and the points at which a sheet is tested for metal.
POINTS = 200
ARROWS = 22
SAMPLES = 1500
#: The colours end at this percentile of the field, short of its singular edges.
PERCENTILE = 99
#: The picture reaches so far into an open half-space: a share of the cell, but no more than a share of a wavelength.
OUTSIDE_IN_CELLS = 0.3
OUTSIDE_IN_WAVELENGTHS = 0.5


def depth_range(stack: Stack, frequency: float) -> tuple[float, float]:
    """The stack, and as much of its open half-spaces as a picture shows."""
    outside = min(
        OUTSIDE_IN_CELLS * np.sqrt(stack.lattice.area), OUTSIDE_IN_WAVELENGTHS * LIGHT_SPEED / frequency
    )
    return -outside * (not stack._is_closed), faces_of(stack)[-1] + outside * (not stack._grounded)


def middles(low: float, high: float, count: int) -> Real:
    """The middles of so many equal parts."""
    return np.asarray(low + (np.arange(count) + 0.5) * (high - low) / count)


@dataclass(frozen=True)
class Cut:
    """A rectangle in space: origin + u · right + v · up."""

    origin: Real
    right: Real
    up: Real
    u: tuple[float, float]
    v: tuple[float, float]
    #: Of u and of v.
    names: tuple[str, str]

    @classmethod
    def of(
        cls,
        stack: Stack,
        frequency: float,
        x: float | None,
        y: float | None,
        z: float | None,
        phi_deg: float | None,
        cells: float,
    ) -> Cut:
        """From the arguments of :meth:`Field.plot`."""
        if not 0 < real("cells", cells) <= 5:
            raise ValueError(f"cells is {cells!r}; give a number above 0, up to 5")
        given = [
            name for name, value in {"x": x, "y": y, "z": z, "phi_deg": phi_deg}.items() if value is not None
        ]
        if len(given) > 1 and (z is not None or phi_deg is None):
            raise ValueError(f"{' and '.join(given)} are given; give one plane, or x and y with phi_deg")
        corners = cell_corners(stack.lattice) * cells
        axes = np.eye(3)
        if z is not None:
            width, height = np.abs(corners).max(axis=0)
            return cls(
                axes[2] * real("z", z), axes[0], axes[1], (-width, width), (-height, height), ("x", "y")
            )
        name = "distance along the cut" if phi_deg is not None else "y" if x is not None else "x"
        angle = np.radians(real("phi_deg", phi_deg) if phi_deg is not None else 90 * (name == "y"))
        right = np.array([np.cos(angle), np.sin(angle), 0]).round(15)
        half = np.abs(corners @ right[:2]).max()
        origin = np.array([real("x", x or 0), real("y", y or 0), 0])
        return cls(origin, right, axes[2], (-half, half), depth_range(stack, frequency), (name, "z"))

    @property
    def is_level(self) -> bool:
        return self.names[1] == "y"

    def points(self) -> list[Real]:
        """x, y and z, each indexed [v, u]."""
        u, v = middles(*self.u, POINTS), middles(*self.v, POINTS)[:, None]
        return [self.origin[axis] + u * self.right[axis] + v * self.up[axis] for axis in range(3)]


def _draw_from_front(ax: Axes, stack: Stack, z: float, unit: float, color: str) -> None:
    """The nearest patterned sheet, dashed unless the cut lies on it, and the vias and inclusions that it meets."""
    faces = faces_of(stack)
    slack = 1e-9 * stack.lattice.a
    gaps = [max(front - z, z - back, 0) for front, back in pairwise(faces)]
    sheets = [(gap, item) for gap, item in zip(gaps, stack.items, strict=True) if isinstance(item, Sheet)]
    if sheets:
        gap, sheet = min(sheets, key=lambda pair: pair[0])
        style = {
            "fill": False,
            "edgecolor": color,
            "linewidth": 0.8,
            "linestyle": "-" if gap < slack else "--",
        }
        draw_shapes(ax, sheet.shapes, stack.lattice, unit, zorder=2, **style)
        for part in load_parts(sheet, stack.lattice):
            style["edgecolor"] = PART_COLORS[part.kind]
            draw_shapes(ax, [part.shape], stack.lattice, unit, zorder=3, **style)
    for index in (index for index, gap in enumerate(gaps) if gap < slack):
        for inset in insets(stack.items, index):
            outline = {"fill": False, "edgecolor": color, "linewidth": 0.8, "linestyle": "-."}
            draw_shapes(ax, inset.shapes, stack.lattice, unit, zorder=2, **outline)
    vias = [via for gap, item in zip(gaps, stack.items, strict=True) if gap < slack for via in vias_of(item)]
    if vias:
        shapes = [via_part(via).shape for via in vias]
        draw_shapes(
            ax, shapes, stack.lattice, unit, facecolor=_style.METAL, edgecolor=color, linewidth=0.5, zorder=3
        )


def _draw_from_side(ax: Axes, stack: Stack, cut: Cut, unit: float, color: str) -> None:
    """The faces of the layers, and the metal and the vias that the cut meets."""
    along = np.linspace(*cut.u, SAMPLES)
    points = cut.origin[:2] + along[:, None] * cut.right[:2]
    along, faces = along / unit, faces_of(stack) / unit
    for index, item in enumerate(stack.items):
        front, back = faces[index : index + 2]
        if isinstance(item, Layer):
            ax.hlines([front, back], along[0], along[-1], color=color, linewidth=0.5, alpha=0.6, zorder=2)
            for inset in insets(stack.items, index):
                walls = np.flatnonzero(np.diff(in_pattern(inset.shapes, stack.lattice, points)))
                ax.vlines(along[walls], front, back, color=color, linewidth=0.8, linestyle="-.", zorder=2)
            metal = in_vias(vias_of(item), stack.lattice, points)
        else:
            metal = metal_of(stack, index, points)
            line = np.where(metal, (front + back) / 2, np.nan)
            ax.plot(
                along, line, color=_style.METAL, linewidth=2.5, solid_capstyle="butt", zorder=3, clip_on=False
            )
        if metal.any():
            ax.fill_between(
                along, front, back, where=metal.tolist(), color=_style.METAL, linewidth=0, zorder=3
            )


def _draw_arrows(ax: Axes, cut: Cut, field: Complex, top: float, unit: float) -> None:
    """The field in the plane of the cut, at the instant when it is strongest."""
    instant = (field * np.exp(-0.5j * np.angle(np.sum(field**2)))).real
    sizes = np.linalg.norm(field, axis=-1)
    arrows = instant @ np.array([cut.right, cut.up]).T / np.maximum(sizes, 0.2 * top)[..., None]
    step = POINTS // ARROWS
    picked = np.zeros(sizes.shape, bool)
    picked[step // 2 :: step, step // 2 :: step] = True
    picked &= np.linalg.norm(arrows, axis=-1) > 0.15
    u, v = np.meshgrid(middles(*cut.u, POINTS) / unit, middles(*cut.v, POINTS) / unit)
    # z runs down the page.
    right, up = arrows[picked].T * np.array([[1], [1 if cut.is_level else -1]])
    if picked.any():
        ax.quiver(
            u[picked], v[picked], right, up, color="white", alpha=0.8, pivot="middle", scale=30, width=0.003
        )


def plot_field(
    stack: Stack, cut: Cut, field: Complex, quantity: tuple[str, str], component: str, ax: Axes | None
) -> Axes:
    """Draw a ``field`` at the points of a cut: its magnitude, or the real part of a ``component``.

    :param quantity: its symbol and its unit.
    """
    ax = _style.axes(ax)
    unit, unit_name = length_unit(stack.lattice.a)
    symbol, field_unit = quantity
    values = field[..., "xyz".index(component)].real if component else np.linalg.norm(field, axis=-1)
    top = float(np.percentile(np.abs(values), PERCENTILE) or np.abs(values).max() or 1)
    (left, right), (low, high) = np.array([cut.u, cut.v]) / unit
    image = ax.imshow(
        values,
        origin="lower",
        extent=(left, right, low, high),
        cmap="RdBu_r" if component else _style.MAGNITUDE_MAP,
        vmin=-top if component else 0,
        vmax=top,
        # A thin stack is stretched, so that its inside can be seen.
        aspect="equal" if 0.4 < (high - low) / (right - left) < 2.5 else "auto",
    )
    label = f"Re ${symbol}_{component}$" if component else f"$|{symbol}|$"
    ax.figure.colorbar(image, ax=ax, label=f"{label} ({field_unit})", extend="both" if component else "max")
    outline = "black" if component else "white"
    if cut.is_level:
        _draw_from_front(ax, stack, cut.origin[2], unit, outline)
    else:
        _draw_from_side(ax, stack, cut, unit, outline)
    if not component:
        _draw_arrows(ax, cut, field, top, unit)
    # The front is on top.
    ax.set(xlim=(left, right), ylim=(low, high) if cut.is_level else (high, low))
    return _style.finish(ax, *(f"{name} ({unit_name})" for name in cut.names), grid=False)
