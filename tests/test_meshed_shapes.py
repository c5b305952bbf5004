"""Polygons, elements and masks as users give them."""

import pickle

import numpy as np
import pytest
import shapely
from drawings import CELL, box, corners
from hypothesis import given, settings
from hypothesis import strategies as st

import floquetry as fq
from floquetry import GHz, mm, um

SQUARE = corners(5, 5)


def solve(*shapes, frequency=12 * GHz, **options):
    return fq.Stack(CELL, [fq.Patches(*shapes)]).scatter(frequency, 20, 30, **options)


@pytest.mark.parametrize(
    "shape",
    [
        fq.Polygon(SQUARE[::-1]),
        fq.Polygon([*SQUARE, SQUARE[0]]),
        fq.Polygon(np.repeat(SQUARE, 3, axis=0)),
        fq.Polygon(np.insert(SQUARE, 1, (1 * mm, 2.5 * mm), axis=0)),
        fq.Polygon(SQUARE.astype(np.float32)),
        fq.Polygon(zip(*SQUARE.T, strict=True)),
        fq.Polygon(SQUARE + 70 * mm),
        fq.Polygon(SQUARE, rotation_deg=90),
        fq.Polygon(shapely.Polygon(np.column_stack([SQUARE, np.ones(4)]))),
        shapely.Polygon(SQUARE),
        shapely.MultiPolygon([shapely.Polygon(SQUARE)]),
    ],
)
def test_every_spelling_of_a_square_is_the_square(shape):
    assert np.abs(solve(shape, level=1).s - solve(fq.Polygon(SQUARE), level=1).s).max() < 2e-4


def test_shapely_holes_and_parts_are_kept():
    frame = shapely.Polygon(corners(8, 8), [corners(6, 6)])
    sheet = fq.Apertures(frame.union(shapely.Point(0, 0).buffer(1 * mm)))
    assert sorted(shape.area / mm**2 for shape in sheet.shapes) == pytest.approx([np.pi, 28], rel=2e-3)
    assert pickle.loads(pickle.dumps(sheet)) == sheet
    assert len(repr(sheet)) < 600


@pytest.mark.parametrize(
    ("shapes", "text"),
    [
        (lambda: fq.Polygon(SQUARE[[0, 1, 3, 2]]), r"crosses itself at \(0, 0\)"),
        (lambda: fq.Polygon(SQUARE[:2]), "has 2 points"),
        (lambda: fq.Polygon([]), "points is"),
        (lambda: fq.Polygon("square"), "points is"),
        (lambda: fq.Polygon(SQUARE.T), "one to a row"),
        (lambda: fq.Polygon([(0, 0), (1, 1), (2, 2)]), "no area"),
        (lambda: fq.Polygon([(0, 0), (1, 0), (np.nan, 1)]), "point 2 of the outline"),
        (
            lambda: fq.Polygon(np.array([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)]) * mm),
            r"touches itself at \(0.001, 0\)",
        ),
        (lambda: fq.Polygon(np.array([(0, 0), (4, 0), (2, 0), (2, 2)]) * mm), "touches itself"),
        (lambda: fq.Polygon(SQUARE, SQUARE / 2), r"holes\[0\] is"),
        (lambda: fq.Polygon(SQUARE, [SQUARE / 9 + 4 * mm]), "hole 0 at .* outside"),
        (lambda: fq.Polygon(SQUARE, [SQUARE / 2, SQUARE / 4]), "hole 1 at .* inside hole 0"),
        (lambda: fq.Polygon(SQUARE, [SQUARE / 2 + 2 * mm]), "hole 0 crosses the outline at"),
        (lambda: fq.Polygon(SQUARE, [SQUARE * (1 - 4e-6)]), r"at \(.*too fine to mesh"),
        (lambda: fq.Polygon(SQUARE / mm), "lengths are in metres"),
        (lambda: [box(2, 2), box(2, 2, 2, 2)], r"touches shape . at \(0.001, 0.001\) m, a single point"),
        (lambda: fq.Polygon(np.array([(5, 0), (0, 3), (-5, 0), (0, -3)]) * mm), "a single point"),
        (lambda: [box(2, 2), box(2, 2, 2 + 5e-5, 0.5)], r"at \(.*too fine to mesh"),
        (lambda: shapely.LineString(SQUARE), "give one or more shapes"),
        (lambda: fq.Cross(2 * mm, 3 * mm), "width is 0.003"),
        (lambda: fq.LoadedCross(8 * mm, 1 * mm, 0.5 * mm), "trace is"),
        (lambda: fq.JerusalemCross(8 * mm, 1 * mm, 7 * mm, 1 * mm), "cap_length is"),
        (lambda: fq.SplitRing(3 * mm, 4 * mm, -1), "gap is -1"),
        (lambda: fq.Meander(4 * mm, 3 * mm, np.nan), "width is nan"),
        (lambda: fq.PixelMask([[0, 0]], 1 * mm), "mask is"),
        (lambda: fq.PixelMask([1, 0], 1 * mm), "mask is"),
    ],
)
def test_bad_drawings_are_refused_with_their_place(shapes, text):
    with pytest.raises(ValueError, match=text):
        solve(shapes())


def test_too_much_detail_is_refused_with_its_place():
    angle = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    gear = (4 + 0.1 * (np.arange(3000) % 2))[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]) * mm
    with pytest.raises(fq.TooLargeError, match="finest detail is at"):
        solve(fq.Polygon(gear))
    with pytest.raises(fq.TooLargeError, match="smaller in wavelengths"):
        solve(box(8, 8), frequency=900 * GHz)


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (fq.Cross(8 * mm, 1 * mm), 15),
        (fq.LoadedCross(8 * mm, 2 * mm, 0.5 * mm), 28 - 13),
        (fq.JerusalemCross(8 * mm, 1 * mm, 3 * mm, 0.5 * mm), 13 + 6),
        (fq.Tripole(4 * mm, 1 * mm), 12 - 3**0.5 / 4),
        (fq.SquareLoop(8 * mm, 1 * mm), 28),
        (fq.HexagonalLoop(8 * mm, 1 * mm), 14 * 3**0.5),
        (fq.SplitRing(3 * mm, 4 * mm, 0.5 * mm), 7 * np.pi - 0.5),
        (fq.Meander(10 * mm, 4 * mm, 1 * mm), 16),
    ],
)
def test_elements_have_their_area_and_solve(shape, area):
    assert shape.area / mm**2 == pytest.approx(area, rel=1e-3)
    assert solve(shape, frequency=4 * GHz).error_estimate < 1e-2


@given(st.integers(1, 2**25 - 1))
@settings(max_examples=40)
def test_any_mask_that_fills_the_cell_is_a_valid_sheet(bits):
    mask = np.reshape([bits >> i & 1 for i in range(25)], (5, 5))
    shapes = fq.PixelMask(mask, 2 * mm)
    fq.Stack(CELL, [fq.Patches(shapes)])
    drawn = shapely.union_all([shapely.Polygon(shape.points, shape.holes) for shape in shapes])
    assert np.array_equal(shapely.contains_xy(drawn, *(np.indices((5, 5)) - 2) * 2 * mm), mask)
    assert drawn.area / (2 * mm) ** 2 == pytest.approx(mask.sum(), rel=0.021)


def test_mask_may_start_anywhere_in_the_cell():
    mask = np.array([[1, 1, 0, 0], [0, 1, 0, 1], [0, 1, 1, 0], [1, 1, 0, 0]])
    first, second = (
        solve(fq.PixelMask(np.roll(mask, n, (0, 1)), 2.5 * mm), frequency=6 * GHz) for n in (0, 2)
    )
    assert np.abs(first.s - second.s).max() < first.error_estimate + second.error_estimate


@pytest.mark.parametrize(
    ("polygon", "exact", "frequency"),
    [
        (box(10, 1e-3), fq.Strip(1 * um), 10 * GHz),
        (box(10, 10 - 1e-3), fq.Strip(10 * mm - 1 * um), 2 * GHz),
        (box(10, 2), fq.Strip(2 * mm), 1e3),
        (box(0.01, 0.02), fq.Rectangle(10 * um, 20 * um), 10 * GHz),
        (shapely.Polygon(corners(7, 1)).buffer(5 * um), fq.Rectangle(7.01 * mm, 1.01 * mm), 15 * GHz),
    ],
    ids=["thin wire", "thin gap", "1 kHz", "speck", "tiny fillets"],
)
def test_extreme_sizes(polygon, exact, frequency):
    assert np.abs(solve(polygon, frequency=frequency).s - solve(exact, frequency=frequency).s).max() < 1e-2
