"""DXF artwork, in and out, by way of ezdxf."""

from __future__ import annotations

import codecs
import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Real, point, whole
from .._drawing import cell_corners
from .._errors import TooLargeError
from .._files import PathLike, optional, replacing
from .._shapes import Circle, Polygon, Ring, Shape, Strip
from .._sheets import Sheet
from .._units import inch, mil, mm, um
from ._contours import close, nest
from ._elements import Point, sizes

if TYPE_CHECKING:
    from .._stack import Stack

#: By the code in $INSUNITS.
UNITS = {
    1: inch,
    2: 12 * inch,
    4: mm,
    5: 10 * mm,
    6: 1.0,
    8: mil / 1000,
    9: mil,
    12: um / 1000,
    13: um,
    14: 0.1,
}
#: Chords stay within this share of a curve's radius.
SAG = 1e-4
MAX_ENTITIES = 50_000
OUTLINES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE", "SOLID", "TRACE"}
FILLS = {"HATCH", "MPOLYGON"}
UNREADABLE = {"REGION", "3DSOLID", "BODY", "3DFACE", "MESH", "MLINE"}


def read_dxf(
    path: PathLike, *, layer: str | None = None, unit: float | None = None, origin: Point = (0, 0)
) -> tuple[Polygon, ...]:
    """The closed outlines of a drawing as polygons, for ``Patches`` or ``Apertures``.

    It reads polylines, lines, arcs, circles, ellipses and splines, also within blocks, and hatches on a layer that
    has nothing else. An outline within another is a hole. Text and dimensions are ignored.

    :param layer: its name; needed if more than one visible layer has outlines.
    :param unit: the drawing's unit, such as ``mm``; needed if the file states none, and used in place of any.
    :param origin: the point of the drawing, in metres, that becomes (0, 0).
    """
    shift, stated = np.array(point("origin", origin)), None if unit is None else sizes(unit=unit)[0]
    document = _load(Path(path).expanduser())
    try:
        entities = _choose(document, layer)
        scale = stated or UNITS.get(document.header.get("$INSUNITS", 0))
        if scale is None:
            raise ValueError("the drawing states no usable unit; give one, as in unit=mm")
        outlines = [entity for entity in entities if entity.dxftype() not in FILLS] or entities
        paths = [path * scale for entity in outlines for path in _paths(entity) if len(path) > 1]
        if not paths or not all(np.isfinite(path).all() for path in paths):
            raise ValueError("the outlines are empty or have points that are not finite; export them again")
        if not (polygons := nest(close(paths, scale), shift)):
            raise ValueError("the outlines enclose no area; draw each shape as a closed outline")
        return polygons
    except ValueError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None


def _load(path: Path) -> Any:
    ezdxf, data = optional("ezdxf", "cad"), path.read_bytes()
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return ezdxf.readfile(path)
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            text = data.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError:
            header = io.StringIO(data.decode("latin-1").lstrip(), newline=None)
            encoding = optional("ezdxf.filemanagement", "cad").dxf_stream_info(header).encoding
            text = data.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
        lines = io.StringIO(text.strip("\x1a \t\r\n"), newline=None)
        return ezdxf.read(io.StringIO("".join(line.strip() + "\n" for line in lines)))
    # A damaged file can fail anywhere in the parser.
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or "it ends early"
        raise ValueError(f"{path} is no readable DXF file ({reason}); export it again as DXF") from None


def _exploded(entities: Iterable[Any], inherited: str = "0", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Every entity with its layer. In a block, layer 0 stands for that of the reference."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.is_supported_dxf_attrib("layer") else "0"
        layer = inherited if layer == "0" else layer
        yield layer, entity
        if entity.dxftype() == "INSERT":
            if depth > 20 or entity.block() is None:
                raise ValueError(
                    f"block {entity.dxf.name!r} is missing or contains itself; explode or remove it"
                )
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield layer, copy
                yield from _exploded(copy.virtual_entities(), layer, depth + 1)


def _choose(document: Any, layer: str | None) -> list[Any]:
    """The entities that draw shapes on the chosen layer."""
    decode = optional("ezdxf.lldxf.encoding", "cad").decode_dxf_unicode
    found: dict[str, list[Any]] = {}
    names: dict[str, str] = {}
    for count, (name, entity) in enumerate(_exploded(document.modelspace())):
        if count > MAX_ENTITIES:
            raise TooLargeError(f"the drawing has over {MAX_ENTITIES:,} entities; export a single cell")
        if entity.dxftype() in OUTLINES | FILLS | UNREADABLE:
            found.setdefault(names.setdefault(decode(name).casefold(), decode(name)), []).append(entity)
    if not found:
        raise ValueError("the drawing has no outlines in its model space; draw the shapes there")
    choices = ", ".join(map(repr, found))
    if layer is not None:
        if str(layer).casefold() not in names:
            raise ValueError(f"layer is {layer!r}, which has no outlines; give one of {choices}")
        return found[names[str(layer).casefold()]]
    hidden = {
        decode(entry.dxf.name).casefold()
        for entry in document.layers
        if entry.is_off() or entry.is_frozen() or not entry.dxf.get("plot", 1)
    }
    visible = [name for name in found if name.casefold() not in hidden] or list(found)
    if len(visible) > 1:
        raise ValueError(f"several layers have outlines; give layer as one of {choices}")
    return found[visible[0]]


def _xy(vertices: Iterable[Any]) -> Real:
    return np.array([(vertex.x, vertex.y) for vertex in vertices]).reshape(-1, 2)


def _paths(entity: Any) -> list[Real]:
    """An entity as chains of points, in the drawing's unit."""
    kind, tools = entity.dxftype(), optional("ezdxf.path", "cad")
    if kind in UNREADABLE or (kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)):
        raise ValueError(
            f"a {kind} on layer {entity.dxf.layer!r} is no outline; explode it into lines and arcs"
        )
    if kind in ("ARC", "CIRCLE"):
        return [_xy(entity.flattening(SAG * abs(entity.dxf.radius)))] if entity.dxf.radius else []
    if kind in ("LWPOLYLINE", "POLYLINE"):
        return _polyline(entity, _xy([tools.make_path(entity).start]))
    paths = tools.from_hatch(entity) if kind in FILLS else [tools.make_path(entity)]
    sized = [(path, np.ptp(_xy(path.control_vertices()), axis=0).max()) for path in paths if len(path)]
    return [_xy(path.flattening(SAG * size / 2)) for path, size in sized if size != 0]


def _polyline(entity: Any, start: Real) -> list[Real]:
    if entity.has_width:
        raise ValueError(
            f"the polyline from ({start[0, 0]:.6g}, {start[0, 1]:.6g}) has a width; draw the trace's outline instead"
        )
    parts = [start]
    for piece in entity.virtual_entities():
        is_line = piece.dxftype() == "LINE"
        for points in [_xy([piece.dxf.start, piece.dxf.end])] if is_line else _paths(piece):
            # An arc always runs anticlockwise.
            first, last = np.hypot(*(points[[0, -1]] - parts[-1][-1]).T)
            parts.append(points[1:] if first <= last else points[-2::-1])
    return [np.vstack(parts)]


def write_dxf(stack: Stack, path: PathLike, *, cells: tuple[int, int] = (1, 1)) -> Path:
    """Write the outlines of a stack's patterned sheets, in millimetres.

    Sheet n goes on the layer ``patches_n`` or ``apertures_n``, and the cell's border on ``cell``, which does not
    plot. ``cells`` repeats the pattern along the two lattice vectors. A strip is one period long.
    """
    ezdxf = optional("ezdxf", "cad")
    sheets = (
        [item for item in getattr(stack, "items", ()) if isinstance(item, Sheet)]
        if hasattr(stack, "lattice")
        else []
    )
    if not sheets:
        raise ValueError(f"stack is {repr(stack)[:200]}; give a Stack with at least one patterned sheet")
    if np.shape(cells) != (2,):
        raise ValueError(f"cells is {cells!r}; give two whole numbers")
    counts = [whole("cells", count, 1) for count in cells]
    if counts[0] * counts[1] * sum(len(sheet.shapes) for sheet in sheets) > MAX_ENTITIES:
        raise TooLargeError(f"cells is {cells!r}, which makes over {MAX_ENTITIES:,} shapes; write fewer")

    document, vectors = ezdxf.new(units=4), stack.lattice.vectors
    space = document.modelspace()
    document.layers.add("cell", plot=False)
    space.add_lwpolyline(cell_corners(stack.lattice) / mm, close=True, dxfattribs={"layer": "cell"})
    for number, sheet in enumerate(sheets):
        style = {"layer": document.layers.add(f"{type(sheet).__name__.lower()}_{number}").dxf.name}
        for shape in sheet.shapes:
            radii = [getattr(shape, name) for name in ("outer", "inner", "radius") if hasattr(shape, name)]
            contours = [] if isinstance(shape, Ring | Circle) else shape._contours(_reach(shape, vectors))
            for shift in np.array(list(np.ndindex(*counts))) @ vectors:
                for radius in radii:
                    space.add_circle(tuple((shift + shape.center) / mm), radius / mm, dxfattribs=style)
                for contour in contours:
                    space.add_lwpolyline((contour + shift) / mm, close=True, dxfattribs=style)
    with replacing(path) as temporary:
        document.saveas(temporary)
    return Path(path)


def _reach(shape: Shape, vectors: Real) -> float:
    """Half the period along a strip."""
    if not isinstance(shape, Strip):
        return 0.0
    sites = (
        (np.array(list(np.ndindex(25, 25))) - 12)
        @ vectors
        @ [1, 1j]
        * np.exp(-1j * np.radians(shape.rotation_deg))
    )
    return float(sites.real[np.abs(sites.imag) < 1e-6 * sites.real].min()) / 2
