"""One cell of a stack in three dimensions, with its items pulled apart and its front on top. Heights are not to scale.

Matplotlib has no depth buffer: it paints whole collections, from the farthest. Here each collection counts as lying
on the cell's axis at its own height, which orders the items rightly from every direction.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common._arrays import Real
from .._common._units import length_unit
from .._geometry import _arcs
from .._geometry._shapely import shapely
from ..structure._lattice import Lattice
from ..structure._media import Ground, Item, Layer
from ..structure._periodic import fractions, region_in, shifted, sites_near
from ..structure._shapes import Shape
from ..structure._sheets import Apertures, Sheet
from ..structure._stack import Stack
from ..structure._states import vias_of
from . import _style
from ._inclusions import EDGE_COLOR, Inset, insets
from ._parts import (
    FILM_COLOR,
    PART_COLORS,
    Part,
    cell_corners,
    closed_path,
    coaxial_holes,
    describe_layer,
    layer_colors,
    load_parts,
    via_part,
    vias_beside,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ELEVATION_DEG, AZIMUTH_DEG = 22, -62
#: Between the middles of two items, in units of the cell's longer side. At that elevation no sheet then hides another.
SPACING = 0.34
#: The drawn thickness of the thickest layer, and the least of any, in units of the spacing.
THICKEST, THINNEST = 0.4, 0.06
#: What lies on an item is painted as if so far above it, in units of the spacing.
ON_TOP = 1e-3
#: The share of the axes that the cell fills. The rest is for the labels.
ZOOM = 0.85
#: Of a new figure, in inches.
FIGURE_SIZE = 8.5, 7
#: The sides of a circle in a via's wall.
FACETS = 24


@dataclass(frozen=True)
class _Scene:
    """Draws outlines of the unturned cell, in metres, at heights in units of the spacing."""

    ax: Any
    lattice: Lattice
    unit: float
    #: The height of the last item. The first is at zero.
    lowest: float

    @property
    def cell(self) -> Any:
        return shapely.Polygon(cell_corners(self.lattice._unturned()))

    def _points(self, outline: Real, height: float) -> Real:
        return np.column_stack([self.lattice._turn(outline) / self.unit, np.full(len(outline), height)])

    def _add(self, faces: Sequence[Real], order: float, codes: Any = None, **style: Any) -> None:
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection

        if faces:
            collection = Poly3DCollection(faces, clip_on=False, **style)
            if codes is not None:
                collection.set_verts_and_codes(faces, codes)
            collection.set_sort_zpos(order)
            self.ax.add_collection(collection, autolim=False)

    def plate(self, area: Any, height: float, order: float, **style: Any) -> None:
        """A flat Shapely area, with its holes."""
        paths = [closed_path(rings) for rings in _rings(area)]
        faces = [self._points(np.asarray(path.vertices), height) for path in paths]
        self._add(faces, order, [path.codes for path in paths], **style)

    def walls(self, area: Any, low: float, high: float, order: float, **style: Any) -> None:
        """The upright faces around an area."""
        faces = []
        for outline, *_ in _rings(area):
            bottom, top = self._points(outline, low), self._points(outline, high)
            faces += [np.array([bottom[i - 1], bottom[i], top[i], top[i - 1]]) for i in range(len(outline))]
        self._add(faces, order, **style)

    def threads(self, places: Sequence[Real], start: float, end: float, **style: Any) -> None:
        """An upright line at each place (x, y)."""
        faces = [
            np.vstack([self._points(place[None], height) for height in (start, end)]) for place in places
        ]
        self._add(faces, (start + end) / 2, **style)


def _rings(area: Any) -> list[list[Real]]:
    """The outline and then the holes of each polygon in an area, with the holes running the other way."""
    polygons = [part for part in shapely.get_parts(area) if part.geom_type == "Polygon" and not part.is_empty]
    oriented = map(shapely.geometry.polygon.orient, polygons)
    return [[np.array(ring.coords[:-1]) for ring in (each.exterior, *each.interiors)] for each in oriented]


def _covered(shapes: Sequence[Shape], lattice: Lattice, window: Any, facets: int = _arcs.FACETS) -> Any:
    """The part of a Shapely ``window`` that the shapes cover when they repeat on an unturned lattice."""
    corners = fractions(shapely.get_coordinates(window), lattice)
    polygons = []
    for shape in shapes:
        region = region_in(shape, lattice)
        for site in sites_near(region[0], lattice, corners.min(axis=0), corners.max(axis=0)):
            outline, *holes = (_arcs.flatten(contour, facets) for contour in shifted(region, site, lattice))
            polygons.append(shapely.Polygon(outline, holes))
    # Growing them a little closes the seams between shapes that abut, and mends corners that touch.
    return shapely.union_all(shapely.buffer(polygons, 1e-6 * lattice.a, join_style="mitre")).intersection(
        window
    )


def _areas_by_color(parts: Sequence[Part], lattice: Lattice, window: Any) -> dict[str, Any]:
    colors = dict.fromkeys(PART_COLORS[part.kind] for part in parts)
    return {
        color: _covered(
            [part.shape for part in parts if PART_COLORS[part.kind] == color], lattice, window, FACETS
        )
        for color in colors
    }


def _draw_layer(
    scene: _Scene, layer: Layer, own: Sequence[Inset], middle: float, thickness: float, color: str
) -> None:
    """A clear slab with its inclusions and vias. Thin lines carry them on to the items on either side."""
    low, high = middle - thickness / 2, middle + thickness / 2
    glass = {"facecolors": color, "edgecolors": "0.45", "linewidths": 0.4, "alpha": 0.3}
    scene.plate(scene.cell, low, middle - ON_TOP, **glass)
    scene.walls(scene.cell, low, high, middle, **glass)
    scene.plate(scene.cell, high, middle + ON_TOP, **glass)
    for inset in own:
        area = _covered(inset.shapes, scene.lattice._unturned(), scene.cell, FACETS)
        scene.walls(area, low, high, middle + ON_TOP / 2, facecolors=inset.color, linewidths=0, alpha=0.6)
        scene.plate(
            area, high, middle + 1.5 * ON_TOP, facecolors=inset.color, edgecolors=EDGE_COLOR, linewidths=0.5
        )
    parts = list(map(via_part, vias_of(layer)))
    for via_color, area in _areas_by_color(parts, scene.lattice._unturned(), scene.cell).items():
        solid = {"facecolors": via_color, "edgecolors": via_color, "linewidths": 0.5}
        scene.walls(area, low, high, middle + 2 * ON_TOP, **solid)
        scene.plate(area, high, middle + 2 * ON_TOP, **solid)
        places = [rings[0].mean(axis=0) for rings in _rings(area)]
        for face, neighbour in ((low, middle - 1), (high, middle + 1)):
            if scene.lowest <= neighbour <= 0:
                scene.threads(places, face, neighbour, edgecolors=via_color, linewidths=0.4, alpha=0.5)


def _draw_plane(scene: _Scene, items: Sequence[Item], index: int, height: float) -> list[Part]:
    """Any item but a layer, with its loads and the ends of the vias that reach it. Returns those parts."""
    item, lattice, cell = items[index], scene.lattice._unturned(), scene.cell
    vias = vias_beside(items, index)
    parts = list(map(via_part, vias))
    areas = list(_areas_by_color(parts, lattice, cell).items())
    surface, style = cell, {"facecolors": _style.METAL, "alpha": 1.0}
    if isinstance(item, Sheet):
        own = item.lattice or lattice
        drawn = _covered(item.shapes, own, cell)
        surface = cell.difference(drawn) if isinstance(item, Apertures) else drawn
        loads = load_parts(item, own)
        areas += _areas_by_color(loads, own, cell).items()
        parts += loads
    elif isinstance(item, Ground):
        surface = cell.difference(_covered(coaxial_holes(vias if index else []), lattice, cell))
    else:
        style = {"facecolors": FILM_COLOR, "alpha": 0.4}
    scene.plate(cell, height, height - ON_TOP, facecolors="none", edgecolors="0.6", linewidths=0.4)
    scene.plate(surface, height, height, edgecolors=PART_COLORS["via"], linewidths=0.3, **style)
    for color, area in areas:
        scene.plate(area, height, height + ON_TOP, facecolors=color, edgecolors=color, linewidths=1.5)
    return parts


def _name(items: Sequence[Item], index: int, lattice: Lattice) -> str:
    item = items[index]
    if isinstance(item, Layer):
        return describe_layer(item, lattice).replace(", tan δ", ",\ntan δ")
    if isinstance(item, Sheet):
        return f"sheet {sum(isinstance(earlier, Sheet) for earlier in items[:index])}: {type(item).__name__}"
    return type(item).__name__


def _frame(scene: _Scene, names: Sequence[str]) -> None:
    """The view, and each item's name beside it."""
    from matplotlib.ticker import MaxNLocator

    ax, count = scene.ax, len(names)
    reach = np.abs(cell_corners(scene.lattice)).max(axis=0) / scene.unit
    ax.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1], reach[1]), zlim=(0.5 - count, 0.5), facecolor="none")
    ax.set_box_aspect((*reach / reach.max(), SPACING * count), zoom=ZOOM)
    ax.set_proj_type("ortho")
    ax.view_init(ELEVATION_DEG, AZIMUTH_DEG)
    ax.grid(False)
    ax.set_zticks(-np.arange(count), names, ha="left", fontsize="small")
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.pane.set_visible(False)
    for axis, end in zip((ax.xaxis, ax.yaxis), reach, strict=True):
        # Ticks at the ends of both axes would meet in the corner.
        ticks = np.array(MaxNLocator(2, symmetric=True).tick_values(-0.6 * end, 0.6 * end))
        axis.set_ticks(ticks[np.abs(ticks) < 0.9 * end])
        axis.set_tick_params(labelsize="small", pad=0)


def plot_exploded(stack: Stack, ax: Axes | None) -> Axes:
    items, lattice = stack.items, stack.lattice
    if not items:
        raise ValueError("the stack has no items, so there is nothing to draw; give it a sheet or a layer")
    if ax is not None and ax.name != "3d":
        raise ValueError(f"ax is {ax!r}; give three-dimensional axes, as from add_subplot(projection='3d')")
    unit, name = length_unit(lattice.a)
    scene = _Scene(_style.axes(ax, projection="3d"), lattice, unit, 1 - len(items))
    if ax is None:
        scene.ax.figure.set_size_inches(FIGURE_SIZE)
    colors = layer_colors(items, lattice._unturned())
    thickest = max((item.thickness for item in items if isinstance(item, Layer)), default=0)
    kinds = set()
    for index, item in enumerate(items):
        if isinstance(item, Layer):
            thickness = max(THICKEST * item.thickness / thickest if thickest else 0, THINNEST)
            _draw_layer(
                scene,
                item,
                insets(items, index),
                -index,
                thickness,
                colors[describe_layer(item, lattice._unturned())],
            )
            kinds |= {via_part(via).kind for via in vias_of(item)}
        else:
            kinds |= {part.kind for part in _draw_plane(scene, items, index, -index)}
    _frame(scene, [_name(items, index, lattice._unturned()) for index in range(len(items))])
    scene.ax.set(xlabel=f"x ({name})", ylabel=f"y ({name})")
    for kind, color in PART_COLORS.items():
        if kind in kinds:
            scene.ax.plot([], [], "o", color=color, label=kind)
    if kinds:
        scene.ax.legend(fontsize="small", loc="upper right", bbox_to_anchor=(0.2, 1))
    return scene.ax  # type: ignore[no-any-return]
