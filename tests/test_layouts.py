"""Gerber and GDSII, files from KiCad and KLayout, and what the writers write."""

from pathlib import Path

import klayout.db as kdb
import numpy as np
import pytest
import shapely
from drawings import CELL

import floquetry as fq
from floquetry import inch, mm

EXPORTED, PI = Path(__file__).parent / "exported", np.pi
HEAD = "%FSLAX23Y23*%\n%MOMM*%\n"
SQUARE = "G36*X-2000Y-2000D02*G01*X2000D01*Y2000D01*X-2000D01*Y-2000D01*G37*"


def areas(shapes):
    return sorted(shape.area / mm**2 for shape in shapes)


def united(shapes):
    return shapely.union_all(
        [shapely.Polygon(c[0] / mm, [h / mm for h in c[1:]]) for c in (s._contours(0) for s in shapes)]
    )


@pytest.fixture
def gerber(tmp_path):
    def read(body, head=HEAD, encoding="ascii", end="\n", **options):
        (tmp_path / "top.gbr").write_bytes(f"{head}{body}\nM02*\n".replace("\n", end).encode(encoding))
        return fq.read_gerber(tmp_path / "top.gbr", **options)

    return read


PLOTS = {
    "flash with a hole": ("%ADD10C,4X2*%D10*X0Y0D03*", [3 * PI]),
    "obround": ("%ADD10O,2X6*%D10*X0Y0D03*", [8 + PI]),
    "hexagon": ("%ADD10P,2X6*%D10*X0Y0D03*", [27**0.5 / 2]),
    "trace": ("%ADD10C,1*%D10*G01*X0Y0D02*X4000D01*", [4 + PI / 4]),
    "square pen": ("%ADD10R,1X1*%D10*G01*X0Y0D02*X2000Y2000D01*", [5]),
    "full circle": ("%ADD10C,1*%D10*G75*X2000Y0D02*G03X2000Y0I-2000J0D01*", [4 * PI]),
    "quadrant mode": ("G74*G36*X0Y0D02*G01X2000Y0D01*G03X0Y2000I2000J0D01*G01X0Y0D01*G37*", [PI]),
    "clear, then dark": (
        SQUARE + "%ADD10C,3*%%ADD11C,1*%%LPC*%D10*X0Y0D03*%LPD*%D11*X0Y0D03*",
        [PI / 4, 16 - 2.25 * PI],
    ),
    "a hole is transparent": (SQUARE + "%ADD10C,3X1*%D10*X0Y0D03*", [16]),
    "macro": ("%AMWASHER*$3=$1/2*21,1,$1,$2,0,0,30*1,0,$3,0,0*%%ADD10WASHER,2X3*%D10*X0Y0D03*", [6 - PI / 4]),
    "step and repeat": ("%ADD10R,1X2*%%SRX2Y2I3J3*%D10*X0Y0D03*%SR*%", [2] * 4),
    "block": ("%ADD10R,1X2*%%ABD11*%D10*X0Y0D03*X3000D03*%AB*%%LS2*%D11*X0Y0D03*", [8, 8]),
    "turned aperture": ("%ADD10R,4X1*%D10*X0Y0D03*%LR90*%X0Y0D03*", [7]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PLOTS)
def test_gerber_commands(gerber, name):
    assert areas(gerber(PLOTS[name][0])) == pytest.approx(PLOTS[name][1], rel=1e-9)


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r"), ("utf-8", "")]
)
def test_gerber_encodings(gerber, encoding, end):
    assert areas(gerber("G04 35 µm, 100% copper*\n" + SQUARE, encoding=encoding, end=end)) == pytest.approx(
        [16]
    )


def test_gerber_units_and_faults(gerber):
    (shape,) = gerber("%ADD10R,0.1X0.2*%D10*X005Y0D03*", head="%FSTAX24Y24*%%MOIN*%")
    assert (shape.area, *shape.center) == pytest.approx((0.02 * inch**2, 0.5 * inch, 0))
    for body, head, text in [
        (SQUARE, "%FSLAX23Y23*%", "4 by 4 units"),
        ("D10*X0Y0D03*", HEAD, "line 3"),
        ("Q17*", HEAD, "no Gerber command"),
        ("%IPNEG*%" + SQUARE, HEAD, "negative"),
        ("%ADD10C,1*%%SRX9999Y9999I2J2*%D10*X0Y0D03*%SR*%", HEAD, "200,000"),
    ]:
        with pytest.raises(ValueError, match=text):
            gerber(body, head)


def test_files_from_kicad():
    expected = [PI, 3 + PI / 16, 1.5 * PI + PI / 16, 2 + PI, 5 + PI / 4, 6, 72]
    copper = fq.read_gerber(EXPORTED / "kicad_copper.gbr")
    assert areas(copper) == pytest.approx(expected, rel=1e-5)
    assert max(len(shape.points) for shape in copper) == 8
    with pytest.warns(fq.ValidityWarning, match="board's outline"):
        assert fq.read_gerber(EXPORTED / "kicad_edge.gbr") == copper
    # KiCad cuts the arcs of a DXF into sides.
    drawn = fq.read_dxf(EXPORTED / "kicad_copper.dxf", unit=mm)
    assert united(drawn).hausdorff_distance(united(copper)) < 0.01
    assert len(drawn) == len(copper)


@pytest.fixture
def layout():
    layout = kdb.Layout()
    top, pad, layer = layout.create_cell("TOP"), layout.create_cell("pad"), layout.layer(3, 0)
    frame = kdb.DPolygon(kdb.DBox(0, 0, 900, 600))
    frame.insert_hole(kdb.DBox(100, 100, 400, 300))
    pad.shapes(layer).insert(frame)
    pad.shapes(layer).insert(kdb.DBox(800, 200, 1200, 300))
    placing = kdb.DCplxTrans(2, 30, True, 500, 0)
    top.insert(
        kdb.DCellInstArray(pad.cell_index(), placing, kdb.DVector(4000, 0), kdb.DVector(500, 4000), 2, 3)
    )
    points = [kdb.DPoint(*p) for p in [(-5000, 0), (-3000, 0), (-3000, 2000), (-4000, 3000)]]
    top.shapes(layer).insert(kdb.DPath(points, 200))
    top.shapes(layout.layer(5, 1)).insert(kdb.DPath(points, 200, 100, 300))
    return layout


def seen_by_klayout(layout, layer):
    def ring(points):
        return [(p.x * layout.dbu / 1000, p.y * layout.dbu / 1000) for p in points]

    merged = kdb.Region(layout.top_cell().begin_shapes_rec(layer)).merged()
    return shapely.MultiPolygon(
        [
            (ring(p.each_point_hull()), [ring(p.each_point_hole(i)) for i in range(p.holes())])
            for p in merged.each()
        ]
    )


def test_gds_from_klayout(layout, tmp_path):
    layout.write(str(path := tmp_path / "cell.gds"))
    for layer in ((3, 0), (5, 1)):
        found = united(fq.read_gds(path, layer=layer))
        assert found.symmetric_difference(seen_by_klayout(layout, layout.layer(*layer))).area < 1e-4
    assert areas(fq.read_gds(path, layer=3, cell="pad")) == pytest.approx([0.51])
    with pytest.raises(ValueError, match=r"one of \(3, 0\), \(5, 1\)"):
        fq.read_gds(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="cut short"):
        fq.read_gds(path)


@pytest.mark.parametrize("polygon_mode", range(4), ids=["POLYLINE", "LWPOLYLINE", "SOLID", "HATCH"])
def test_dxf_from_klayout(layout, tmp_path, polygon_mode):
    options = kdb.SaveLayoutOptions()
    options.format, options.dxf_polygon_mode = "DXF", polygon_mode
    layout.write(str(tmp_path / "cell.dxf"), options)
    found = united(fq.read_dxf(tmp_path / "cell.dxf", layer="L3D0", unit=fq.um))
    assert found.symmetric_difference(seen_by_klayout(layout, layout.layer(3, 0))).area < 1e-4


SHAPES = [
    fq.Ring(2 * mm, 3 * mm),
    fq.Ring(0.5 * mm, 1 * mm),
    fq.Cross(2 * mm, 0.5 * mm, center=(3.5 * mm, 3.5 * mm)),
]
FORMATS = [
    (fq.write_dxf, fq.read_dxf, 1e-9),
    (fq.write_gerber, fq.read_gerber, 1e-5),
    (fq.write_gds, fq.read_gds, 2e-4),
]


@pytest.mark.parametrize(("write", "read", "within"), FORMATS)
def test_boards_read_back(tmp_path, write, read, within):
    lattice = fq.Lattice(10 * mm, 11 * mm, 80, rotation_deg=20)
    shapes = read(write(fq.Stack(lattice, [fq.Patches(SHAPES)]), tmp_path / "board", cells=(5, 4)))
    assert areas(shapes) == pytest.approx(np.repeat([1.75, 0.75 * PI, 5 * PI], 20), rel=within)
    rings = np.array([shape.center for shape in shapes if shape.area > 9 * mm**2]) @ np.linalg.inv(
        lattice.vectors
    )
    assert sorted(map(tuple, np.round(rings, 4))) == list(np.ndindex(5, 4))


@pytest.mark.parametrize(("write", "read", "within"), FORMATS[1:])
def test_apertures_are_written_as_their_metal(tmp_path, write, read, within):
    shapes = read(write(fq.Stack(CELL, [fq.Apertures(SHAPES)]), tmp_path / "board", cells=(2, 1)))
    expected = [PI / 4, PI / 4, 3 * PI, 3 * PI, 200 - 18 * PI - 3.5]
    assert areas(shapes) == pytest.approx(expected, rel=within)


def test_klayout_reads_what_is_written(tmp_path):
    stack = fq.Stack(CELL, [fq.Patches(SHAPES)])
    for write, name in ((fq.write_gds, "a.gds"), (fq.write_dxf, "a.dxf")):
        layout, options = kdb.Layout(), kdb.LoadLayoutOptions()
        options.dxf_unit, options.dxf_polyline_mode = 1000, 4
        layout.read(str(write(stack, tmp_path / name)), options)
        found = seen_by_klayout(
            layout, layout.find_layer("patches_0") if "dxf" in name else layout.layer(0, 0)
        )
        assert found.hausdorff_distance(united(SHAPES)) < 0.01
        assert found.area == pytest.approx(1.75 + 5.75 * PI, rel=2e-3)
