"""DXF files, as drawing programs write them."""

import ezdxf
import numpy as np
import pytest
from drawings import CELL, corners

import floquetry as fq
from floquetry import inch, mm

SQUARE = corners(4, 4) / mm


@pytest.fixture
def saved(tmp_path):
    def save(draw, version="R2010", units=4, **options):
        document = ezdxf.new(version)
        document.header["$INSUNITS"] = units
        draw(document.modelspace())
        document.saveas(tmp_path / "cell.dxf", **options)
        return tmp_path / "cell.dxf"

    return save


def assert_areas(shapes, expected):
    assert sorted(shape.area / mm**2 for shape in shapes) == pytest.approx(expected, rel=5e-4)


def square(space, layer="0"):
    space.add_lwpolyline(SQUARE, close=True, dxfattribs={"layer": layer})


def loose_stadium(space):
    space.add_line((2, 1), (-2, 1))
    space.add_arc((2, 0), 1, -90, 90)
    space.add_line((2, -1), (-2, -1 + 1e-7))
    space.add_arc((-2, 0), 1, 90, 270)
    space.add_line((-2, 1), (2, 1))
    space.add_text("not an outline")


def bulged_stadium(space):
    space.add_lwpolyline([(-2, 1, 0), (2, 1, -1), (2, -1, 0), (-2, -1, -1)], "xyb", close=True)


def target(space):
    for radius in (1, 4, 3, 3):
        space.add_circle((0, 0), radius)


def blocks(space):
    square(space.doc.blocks.new("pad"))
    space.add_blockref("pad", (5, 0), {"xscale": -0.5, "yscale": 0.25, "rotation": 30}).grid((1, 2), (0, 3))


def hatch(space):
    paths = space.add_hatch().paths
    paths.add_polyline_path(SQUARE)
    paths.add_polyline_path(SQUARE / 2)


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (square, [16]),
        (lambda space: space.add_polyline2d([*SQUARE, SQUARE[0]]), [16]),
        (loose_stadium, [8 + np.pi]),
        (bulged_stadium, [8 + np.pi]),
        (target, [np.pi, 7 * np.pi]),
        (lambda space: space.add_ellipse((0, 0), (3, 0), 0.5), [4.5 * np.pi]),
        (
            lambda space: space.add_spline().apply_construction_tool(ezdxf.math.rational_bspline_from_arc()),
            [np.pi],
        ),
        (blocks, [2, 2]),
        (hatch, [12]),
    ],
)
def test_entities(saved, draw, expected):
    assert_areas(fq.read_dxf(saved(draw)), expected)


def test_mirrored_arcs_and_origin(saved):
    path = saved(lambda space: space.add_circle((103, 1), 1, {"extrusion": (0, 0, -1)}))
    assert fq.read_dxf(path, origin=(-100 * mm, 0))[0].center == pytest.approx((-3 * mm, 1 * mm), abs=1e-7)


def test_units(saved):
    assert fq.read_dxf(saved(square, units=1))[0].area == pytest.approx(16 * inch**2)
    for path in (
        lambda: saved(square, units=0),
        lambda: saved(lambda s: s.add_polyline2d(SQUARE, close=True), "R12"),
    ):
        with pytest.raises(ValueError, match="unit=mm"):
            fq.read_dxf(path())
        assert_areas(fq.read_dxf(path(), unit=mm), [16])


def two_layers(space):
    square(space, "Cuivre été")
    space.add_circle((0, 0), 1, {"layer": "drill"})


def test_layers(saved):
    path = saved(two_layers, "R2000")
    assert_areas(fq.read_dxf(path, layer="CUIVRE ÉTÉ"), [16])
    for layer in (None, "top"):
        with pytest.raises(ValueError, match="one of 'Cuivre été', 'drill'"):
            fq.read_dxf(path, layer=layer)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "binary"])
def test_encodings(saved, encoding):
    path = saved(two_layers, fmt="bin" if encoding == "binary" else "asc")
    if encoding != "binary":
        path.write_bytes(path.read_text("utf-8").replace("\n", " \r\n").encode(encoding))
    assert_areas(fq.read_dxf(path, layer="Cuivre été"), [16])


@pytest.mark.parametrize(
    ("draw", "text"),
    [
        (lambda space: space.add_lwpolyline(SQUARE), r"open at \(2, -?2\)"),
        (
            lambda space: (loose_stadium(space), space.add_line((2, 1), (2, -1))),
            r"3 lines meet at \(2, -?1\)",
        ),
        (
            lambda space: space.add_lwpolyline(SQUARE[[0, 1, 3, 2]] + 5, close=True),
            r"crosses itself at \(0.005, 0.005\)",
        ),
        (
            lambda space: space.add_lwpolyline(SQUARE, close=True, dxfattribs={"const_width": 1}),
            "has a width",
        ),
        (lambda space: space.add_region(), "REGION|no outlines"),
        (lambda space: space.add_text("empty"), "no outlines"),
        (lambda space: space.add_blockref("lost", (0, 0)), "'lost' is missing"),
    ],
)
def test_bad_drawings(saved, draw, text):
    with pytest.raises(ValueError, match=text):
        fq.read_dxf(saved(draw))


def test_damaged_files(saved):
    path = saved(square)
    whole = path.read_bytes()
    for data in (b"", b"\x89PNG\r\n", whole[: len(whole) // 2], whole.replace(b"\n2.0\n", b"\n2,0\n")):
        path.write_bytes(data)
        with pytest.raises(ValueError, match="no readable DXF"):
            fq.read_dxf(path)


def test_round_trip(tmp_path):
    loop = fq.HexagonalLoop(5 * mm, 1 * mm, center=(1 * mm, 0), rotation_deg=10)
    first, second = (
        fq.Patches(loop),
        fq.Apertures(fq.Ring(2 * mm, 3 * mm), fq.Strip(1 * mm, center=(0, 4 * mm))),
    )
    path = fq.write_dxf(fq.Stack(CELL, [first]), tmp_path / "one.dxf")
    (again,) = fq.read_dxf(path)
    assert np.add(again.points, again.center) == pytest.approx(loop._contours(0)[0], abs=1e-12)

    path = fq.write_dxf(fq.Stack(CELL, [first, fq.Layer(1 * mm), second]), tmp_path / "two.dxf", cells=(2, 1))
    assert_areas(fq.read_dxf(path, layer="apertures_1"), [10, 10, 5 * np.pi, 5 * np.pi])
    with pytest.raises(ValueError, match="cells is"):
        fq.write_dxf(fq.Stack(CELL, [first]), path, cells=(0, 1))
    with pytest.raises(ValueError, match="patterned sheet"):
        fq.write_dxf(fq.Stack(CELL, [fq.Layer(1 * mm)]), path)
