"""DXF files, as drawing programs write them."""

import ezdxf
import numpy as np
import pytest
from drawings import CELL, corners
from ezdxf import xclip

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
    space.add_point((0, 0))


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


def fill(space, *contours, style=0):
    entity = space.add_hatch()
    entity.dxf.hatch_style = style
    for contour in contours:
        entity.paths.add_polyline_path(contour)


def block(space, draw, name="part", **placing):
    draw(space.doc.blocks.new(name))
    return space.add_blockref(name, placing.pop("insert", (0, 0)), placing)


def trace(points, close=False, **options):
    options = {"const_width": 0.5} | options
    return lambda space: space.add_lwpolyline(points, "xyb", close=close, dxfattribs=options)


def hidden(space):
    square(space)
    space.add_lwpolyline(SQUARE / 2, close=True, dxfattribs={"invisible": 1})
    space.doc.layers.add("old").freeze()
    block(space, lambda inner: inner.add_circle((0, 0), 1, {"layer": "0"}), layer="old")
    block(space, lambda inner: inner.add_circle((9, 0), 1), "ghost", invisible=1)
    space.doc.paperspace().add_circle((0, 0), 1)


def clipped(space):
    reference = block(
        space, lambda inner: [inner.add_circle((x, 0), 1) for x in (0, 5, 10)], xscale=2, yscale=2
    )
    xclip.XClip(reference).set_block_clipping_path([(-2, -2), (5, 2)])


def clipped_outside(space):
    clipping = xclip.XClip(block(space, square))
    clipping.set_block_clipping_path([(-1, -1), (1, 1)])
    clipping.invert_clipping_path(ignore_acad_compatibility=True)


def faces(space):
    space.add_polyface().append_faces([[(*SQUARE[i], 0) for i in face] for face in ((0, 1, 2), (0, 2, 3))])


def keyhole(space):
    inner = [(1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1)]
    space.add_lwpolyline([*SQUARE, SQUARE[0], *inner], close=True)


def arc_hatch(space):
    edges = space.add_hatch().paths.add_edge_path()
    edges.add_line((-2, 0), (2, 0))
    edges.add_arc((0, 0), 2, 180, 360, ccw=False)


def with_frame_vertices(space):
    line = space.add_polyline2d([], close=True)
    line.dxf.flags |= 4
    line.append_vertices((3 * SQUARE).tolist(), {"flags": 16})
    line.append_vertices(SQUARE.tolist(), {"flags": 8})


def closed_spline(space):
    angle = np.arange(24) * np.pi / 12
    space.add_spline(np.column_stack([np.cos(angle), np.sin(angle)])).closed = True


VIEWS = {
    "fill on fill": (lambda s: (fill(s, SQUARE), fill(s, SQUARE / 2)), [16]),
    "solid": (lambda s: s.add_solid(SQUARE[[0, 1, 3, 2]]), [16]),
    "islands": (lambda s: fill(s, SQUARE, SQUARE / 2, SQUARE / 4), [1, 12]),
    "outermost style": (lambda s: fill(s, SQUARE, SQUARE / 2, SQUARE / 4, style=1), [12]),
    "ignore style": (lambda s: fill(s, SQUARE, SQUARE / 2, style=2), [16]),
    "hatch beside an outline": (lambda s: (fill(s, SQUARE), s.add_circle((5, 5), 1)), [np.pi, 16]),
    "hatch with its outlines": (
        lambda s: (fill(s, SQUARE, SQUARE / 2), square(s), s.add_lwpolyline(SQUARE / 2, close=True)),
        [12],
    ),
    "clockwise hatch edge": (arc_hatch, [2 * np.pi]),
    "overlapping outlines": (lambda s: (square(s), s.add_circle((2, 0), 1)), [16 + np.pi / 2]),
    "hidden": (hidden, [16]),
    "clipped": (clipped, [2 * np.pi, 4 * np.pi]),
    "inverted clip": (clipped_outside, [12]),
    "flat mesh": (faces, [16]),
    "stretched circle": (lambda s: block(s, lambda b: b.add_circle((0, 0), 1), xscale=3), [3 * np.pi]),
    "keyhole": (keyhole, [12]),
    "no area": (lambda s: (square(s), s.add_lwpolyline([(5, 0), (7, 0)], close=True)), [16]),
    "upright": (lambda s: (square(s), s.add_circle((0, 9), 1, {"extrusion": (1, 0, 0)})), [16]),
    "bulge of rounding": (lambda s: s.add_lwpolyline([(*p, 1e-13) for p in SQUARE], "xyb", close=True), [16]),
    "spline frame": (with_frame_vertices, [16]),
    "closed spline": (closed_spline, [np.pi]),
    "bent trace": (trace([(0, 0), (4, 0), (4, 3)]), [3.5]),
    "closed trace": (trace(SQUARE, close=True), [8]),
    "donut": (trace([(-2, 0, 1), (2, 0, 1)], close=True), [2 * np.pi]),
    "taper": (lambda s: s.add_lwpolyline([(0, 0, 1, 2), (4, 0, 0, 0)], "xyse"), [6]),
    "stretched trace": (lambda s: block(s, trace([(0, 0), (4, 0)]), yscale=3), [6]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", VIEWS)
def test_the_shapes_are_what_a_viewer_shows(saved, name):
    draw, expected = VIEWS[name]
    assert_areas(fq.read_dxf(saved(draw)), expected)


@pytest.mark.parametrize(("scale", "expected"), [(2, [0, 6, 12]), (-1, [-6, -3, 0])])
def test_arrays_within_scaled_blocks(saved, scale, expected):
    def row(space):
        block(space, lambda inner: inner.add_circle((0, 0), 1), "pad").grid((1, 3), (0, 3))

    shapes = fq.read_dxf(saved(lambda space: block(space, row, xscale=scale, yscale=abs(scale))))
    assert sorted(shape.center[0] / mm for shape in shapes) == pytest.approx(expected)


def test_mpolygon_offset(saved):
    path = saved(
        lambda s: s.add_mpolygon(dxfattribs={"offset_vector": (3, 0)}).paths.add_polyline_path(SQUARE)
    )
    assert fq.read_dxf(path)[0].center == pytest.approx((3 * mm, 0))


@pytest.mark.parametrize(
    ("draw", "text"),
    [
        (
            lambda s: (square(s), s.doc.add_xref_def("slot.dxf", "slot"), s.add_blockref("slot", (1, 2))),
            r"INSERT at \(1, 2\) .* 'slot.dxf'",
        ),
        (lambda s: s.add_circle((0, 0), 1, {"extrusion": (0, 1, 1)}), "CIRCLE at .* tilted plane"),
        (
            lambda s: block(s, trace([(-2, 0, 1), (2, 0, 1)], True), xscale=2),
            "LWPOLYLINE at .* scaled unevenly",
        ),
        (lambda s: (square(s), fill(s, SQUARE / 2)), "outline='board'"),
    ],
)
def test_what_has_no_clear_metal_is_refused(saved, draw, text):
    with pytest.raises(ValueError, match=text):
        fq.read_dxf(saved(draw))


def test_text_is_left_out_with_a_word(saved):
    with pytest.warns(fq.ValidityWarning, match="TEXT at"):
        assert_areas(fq.read_dxf(saved(lambda space: (square(space), space.add_text("rev B")))), [16])


@pytest.mark.parametrize("version", [None, "AC1006", "AC1009", "AC1015"])
def test_bare_files_ask_for_a_unit_and_log_nothing(tmp_path, caplog, version):
    def entity(x):
        points = "".join(f"10\n{x + u}\n20\n{v}\n" for u, v in SQUARE)
        return f"0\nLWPOLYLINE\n5\nA\n8\ntop\n90\n4\n70\n1\n{points}"

    path = tmp_path / "bare.dxf"
    header = f"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\n{version}\n0\nENDSEC\n" if version else ""
    path.write_text(f"{header}0\nSECTION\n2\nENTITIES\n{entity(0)}{entity(6)}0\nENDSEC\n0\nEOF\n")
    with pytest.raises(ValueError, match=r"10 by 4 units.*unit=mm"):
        fq.read_dxf(path)
    assert_areas(fq.read_dxf(path, layer="top", unit=mm), [16, 16])
    assert not [record for record in caplog.records if record.levelname != "INFO"]


def test_newer_entities_in_a_file_of_r12(saved):
    path = saved(lambda space: block(space, lambda inner: inner.add_circle((9, 0), 1)), "R12")
    points = "".join(f"10\n{x}\n20\n{y}\n" for x, y in SQUARE)
    path.write_text(
        path.read_text().replace("ENTITIES\n", f"ENTITIES\n0\nLWPOLYLINE\n70\n1\n43\n1\n{points}")
    )
    assert_areas(fq.read_dxf(path, unit=mm), [np.pi, 16])


def test_a_board_outline_and_a_far_origin(saved):
    def solve(shapes):
        return fq.Stack(CELL, [fq.Patches(shapes)]).scatter(5e9).s

    path = saved(lambda s: [s.add_lwpolyline(SQUARE * k + (143, 97), close=True) for k in (1, 2.5)])
    with pytest.warns(fq.ValidityWarning, match="outline='board'"):
        fq.Stack(CELL, [fq.Patches(fq.read_dxf(path))])
    assert_areas(fq.read_dxf(path, outline="metal"), [84])
    assert solve(fq.read_dxf(path, outline="board")) == pytest.approx(
        solve(fq.Rectangle(4 * mm, 4 * mm)), abs=1e-2
    )


NOTCHED = [(-5, -5), (5, -5), (5, 5), (1, 5), (1, 4), (-1, 4), (-1, 5), (-5, 5)]


@pytest.mark.parametrize(
    ("board", "expected"),
    [
        (lambda s: s.add_lwpolyline(NOTCHED, close=True), [16]),
        (lambda s: (s.add_lwpolyline(2.5 * SQUARE, close=True), s.add_circle((7, 7), 1)), [np.pi, 16]),
        (lambda s: [s.add_lwpolyline(2.5 * SQUARE + (x, 0), close=True) for x in (0, 10)], [16]),
        (lambda s: s.add_circle((0, 0), 5), [16]),
        (lambda s: s.add_lwpolyline(25 * SQUARE, close=True), [16]),
    ],
    ids=["notched", "with a fiducial", "for each cell", "round", "large"],
)
@pytest.mark.filterwarnings("error::floquetry.ValidityWarning")
def test_any_board_outline_is_named(saved, board, expected):
    path = saved(lambda space: (square(space), board(space)))
    shapes = fq.read_dxf(path)
    with pytest.raises((ValueError, fq.ValidityWarning), match="give outline='board' to read_dxf"):
        fq.Stack(CELL, [fq.Patches(shapes)])
    assert_areas(fq.read_dxf(path, outline="board"), expected)


def test_a_panel_is_one_cell_and_a_huge_one_is_refused(saved):
    def row(space):
        block(space, square).grid((20, 20), (10, 10))

    (shape,) = fq.Stack(CELL, [fq.Patches(fq.read_dxf(saved(row)))]).items[0].shapes
    assert_areas([shape], [16])
    with pytest.raises(fq.TooLargeError, match="200,000"):
        fq.read_dxf(saved(lambda space: block(space, row, "panel").grid((30, 30), (200, 200))))
