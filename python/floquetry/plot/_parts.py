"""How the parts of a stack look and what they are called, in every picture of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common._arrays import Real
from .._common._units import length_unit
from .._geometry import _arcs
from ..structure._circuit import Circuit
from ..structure._footprint import footprint
from ..structure._lattice import Lattice
from ..structure._load import Switch, circuits_of
from ..structure._media import Item, Layer
from ..structure._shapes import Circle, Polygon, Shape
from ..structure._sheets import Sheet
from ..structure._states import vias_of
from ..structure._via import Via

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.path import Path

#: The colour of each kind of via and lumped part, in the order of a legend.
PART_COLORS = {
    "via": "#5b3a1a",
    "loaded via": "#2b6cb0",
    "load": "#2b6cb0",
    "switch": "#1a8a4a",
    "feed": "#c53030",
}
LAYER_COLORS = "#cbd5e8", "#b3e2cd", "#e6f5c9", "#f4cae4", "#fff2ae"
AIR_COLOR = "0.96"
#: Of a sheet that has no pattern.
FILM_COLOR = "0.25"


@dataclass(frozen=True)
class Part:
    """A via or a lumped load, as it is seen from the front."""

    #: A key of ``PART_COLORS``.
    kind: str
    shape: Shape


def _is_feed(connected: Circuit | Switch) -> bool:
    return any(circuit._ports() for circuit in circuits_of(connected))


def via_part(via: Via) -> Part:
    kind = "via" if via.load is None else "feed" if _is_feed(via.load) else "loaded via"
    return Part(kind, Circle(via.radius, center=via.center))


def load_parts(sheet: Sheet, lattice: Lattice) -> list[Part]:
    """Each load as a bar across its slot or strip. ``lattice`` is the sheet's own."""
    parts = []
    for load in sheet.loads:
        kind = "feed" if _is_feed(load.circuit) else "switch" if isinstance(load.circuit, Switch) else "load"
        parts.append(Part(kind, Polygon._of(_arcs.oriented([footprint(load, sheet, lattice._unturned())]))))
    return parts


def vias_beside(items: Sequence[Item], index: int) -> list[Via]:
    """The vias that reach a sheet or a ground, from the layers on either side."""
    return [via for layer in items[max(index - 1, 0) : index + 2] for via in vias_of(layer)]


def coaxial_holes(vias: Sequence[Via]) -> list[Circle]:
    """The holes in the ground behind those vias that are coaxial probes."""
    return [Circle(via._outer_radius, center=via.center) for via in vias if via._outer_radius]


def _number(value: Any) -> str:
    return "f(ω)" if callable(value) else f"{value:g}"


def describe_layer(layer: Layer, lattice: Lattice) -> str:
    """Its thickness, in the unit that suits the lattice, and its material."""
    unit, name = length_unit(lattice.vectors[1, 1])
    text = f"{layer.thickness / unit:g} {name}, $ε_r$ = {_number(layer.eps_r)}"
    for axis in "xyz":
        text += "" if (eps := getattr(layer, f"eps_{axis}")) is None else f", $ε_{axis}$ = {_number(eps)}"
    text += f", turned by {layer.rotation_deg:g}°" if layer.rotation_deg else ""
    text += f", tan δ = {_number(layer.tan_delta)}" if layer.tan_delta != 0 else ""
    return text + (f", $μ_r$ = {_number(layer.mu_r)}" if layer.mu_r != 1 else "")


def layer_colors(items: Sequence[Item], lattice: Lattice) -> dict[str, str]:
    """A colour for each distinct layer, by its description."""
    colors: dict[str, str] = {}
    for layer in items:
        if isinstance(layer, Layer):
            color = AIR_COLOR if layer.eps_r == 1 else LAYER_COLORS[len(colors) % len(LAYER_COLORS)]
            colors.setdefault(describe_layer(layer, lattice), color)
    return colors


def cell_corners(lattice: Lattice) -> Real:
    return np.asarray([[-1, -1], [1, -1], [1, 1], [-1, 1]] @ lattice.vectors / 2)


def copies(shapes: Sequence[Shape], lattice: Lattice) -> Iterator[list[Real]]:
    """The contours of every shape in the cells around the origin."""
    vectors = lattice.vectors
    for shape in shapes:
        contours = list(map(lattice._turn, shape._contours(3 * max(lattice.a, lattice.b))))
        home = np.round(np.linalg.solve(vectors.T, contours[0].mean(axis=0)))
        for site in np.ndindex(7, 7):
            yield [contour + (np.array(site) - 3 - home) @ vectors for contour in contours]


def closed_path(contours: Sequence[Real]) -> Path:
    """One path of closed contours. A hole must run against the contour around it."""
    from matplotlib.path import Path

    return Path.make_compound_path(*(Path(np.vstack([c, c[:1]]), closed=True) for c in contours))


def draw_shapes(ax: Axes, shapes: Sequence[Shape], lattice: Lattice, unit: float, **style: Any) -> None:
    """Draw shapes in the cells around the origin, without changing the limits of the axes."""
    from matplotlib.collections import PathCollection

    paths = [closed_path([contour / unit for contour in contours]) for contours in copies(shapes, lattice)]
    if not style.pop("fill", True):
        style = {"facecolor": "none", "edgecolor": "black", **style}
    ax.add_collection(PathCollection(paths, **style), autolim=False)
