"""The high-order basis on everyday cells: converged values, exact limits, symmetry and smoothness."""

import drawings
import numpy as np
import pytest
from cases import reference, reference_miss
from drawings import CELL
from everyday import CELLS, mask

import floquetry as fq
from floquetry import GHz, mm

CASES = {case["name"]: case for case in reference("everyday")}
BOARD = fq.Layer(0.8 * mm, 4.4, 0.02)


@pytest.mark.parametrize(
    ("name", "tol"),
    [(name, tol) for name in CASES for tol in (1e-3, 1e-2 if CELLS[name][0] == "intricate" else 1e-4)],
)
def test_everyday_cell_meets_its_converged_values(name, tol):
    assert reference_miss(CASES[name], CELLS[name][1](), tol=tol)[0] <= tol + CASES[name]["tolerance"]


@pytest.mark.parametrize("pair", [drawings.ring_as_arcs, drawings.turned_cross])
def test_curved_and_sloped_sides_agree_with_another_basis(pair):
    expected, ours = pair(1e-4)
    assert abs(ours - expected) < 2e-4


def test_sloped_elements_agree_with_rectangles():
    # A vertex that is a hair off the line makes the whole cross go by quadrature.
    cross = fq.Cross(7 * mm, 1 * mm)
    points = np.array(cross.points)
    points[0] += 2e-5 * mm
    square, sloped = (fq.Stack(CELL, [fq.Patches(shape), BOARD]) for shape in (cross, fq.Polygon(points)))
    assert np.abs(square.scatter(13 * GHz, tol=1e-4).s - sloped.scatter(13 * GHz, tol=1e-4).s).max() < 2e-4


@pytest.mark.parametrize(
    "sheets",
    [
        [fq.Patches(fq.JerusalemCross(9 * mm, 0.6 * mm, 5 * mm, 0.6 * mm, center=(1 * mm, 2 * mm)))],
        [fq.Apertures(fq.HexagonalLoop(8 * mm, 0.5 * mm, rotation_deg=10))],
        [fq.Patches(fq.Meander(10 * mm, 5 * mm, 0.6 * mm), conductivity=1e6)],
        [fq.Patches(fq.Cross(8 * mm, 1 * mm)), BOARD, fq.Apertures(fq.Circle(3 * mm, center=(5 * mm, 0)))],
        [fq.Apertures(fq.Ring(3 * mm, 4 * mm)), fq.Layer(4 * mm), fq.Patches(fq.SquareLoop(8 * mm, 1 * mm))],
    ],
    ids=["moved", "sloped", "seam", "two sheets", "cascade"],
)
def test_savings_of_normal_incidence_change_nothing(sheets):
    stack = fq.Stack(CELL, [*sheets, BOARD])
    normal, in_plane, skew = (
        stack.scatter(11 * GHz, *angles) for angles in ((0, 0), (1e-5, 0), (1e-5, 1e-4))
    )
    for other in (in_plane, skew):
        assert np.abs(normal.s - other.s).max() < normal.error_estimate + other.error_estimate


def test_mirror_plane_leaves_no_cross_polarisation_but_only_along_it():
    stack = fq.Stack(CELL, [fq.Patches(fq.Cross(8 * mm, 1 * mm)), BOARD])
    assert np.all(stack.scatter(12 * GHz, [0, 40, 40], [17, 0, 45]).reflection("TE", into="TM") == 0)
    assert abs(stack.scatter(12 * GHz, 40, 20).reflection("TE", into="TM")) > 1e-3
    assert abs(stack.scatter(12 * GHz, phase_deg=(80, 30)).reflection("TE", into="TM")) > 1e-3


@pytest.mark.parametrize(
    "element",
    [lambda size: fq.SquareLoop(size, 0.5 * mm), lambda size: fq.Tripole(size / 2, 1 * mm)],
    ids=["square loop", "tripole"],
)
def test_pinned_level_is_smooth_in_a_dimension(element):
    def s11(size):
        return fq.Stack(CELL, [fq.Patches(element(size)), BOARD]).scatter(8 * GHz, level=2).reflection()

    # A step in S would be a spike in the fourth difference.
    values = np.array([s11(size) for size in np.linspace(7.5, 8.3, 41) * mm])
    assert np.abs(np.diff(values, 4)).max() < 0.02 * np.abs(np.diff(values)).min()


@pytest.mark.parametrize("start", [7 * mm, 9.2 * mm])
def test_optimiser_tunes_a_loop_in_few_steps(start):
    def screen(size):
        return fq.Stack(CELL, [fq.Patches(fq.SquareLoop(size, 0.5 * mm)), fq.Layer(0.8 * mm, 4.4)])

    notch = fq.Mask((6 * GHz, 6 * GHz), max_db=-35, of="transmission")
    best = fq.optimize(screen, {"size": (6 * mm, 9.5 * mm)}, notch, start={"size": start}, max_evaluations=25)
    assert best.met
    assert fq.db(screen(**best.parameters).scatter(6 * GHz, tol=1e-4).transmission()) < -35


def test_two_coarse_orders_do_not_pass_by_agreeing():
    screen = fq.Stack(CELL, [fq.Patches(fq.SquareLoop(8.5 * mm, 0.5 * mm)), BOARD])
    plain, tight = (
        screen.scatter(np.linspace(2, 12, 101)[:, None] * GHz, [50, 60], tol=t) for t in (1e-2, 2e-4)
    )
    assert np.all(np.abs(plain.s - tight.s).max(axis=(-1, -2)) <= plain.error_estimate)


def test_whole_pixels_carry_no_current_through_a_corner():
    diagonal = np.eye(4, dtype=bool)
    whole, apart = (fq.PixelMask(diagonal, 2.5 * mm, chamfer=chamfer) for chamfer in (0, 0.02 * mm))
    first, second = (fq.Stack(CELL, [fq.Patches(shapes)]).scatter(3 * GHz).s for shapes in (whole, apart))
    assert np.abs(first - second).max() < 1e-2 and abs(first[0, 0]) < 0.1


def test_memory_budget_refuses_and_can_be_raised():
    stack = fq.Stack(CELL, [fq.Patches(fq.PixelMask(mask(8), 1 * mm, chamfer=0))])
    with pytest.raises(fq.TooLargeError, match="raise max_memory"):
        stack.scatter(10 * GHz, max_memory=2e6)
    assert stack.scatter(10 * GHz, max_memory=1e9).error_estimate < 1e-2


def test_sinuous_arms_are_alike_and_solve():
    element = fq.Sinuous(np.array([2, 3, 4]) * mm, 0.4 * mm, 0.5 * mm)
    result = fq.Stack(CELL, [fq.Patches(element)]).scatter(3 * GHz, tol=1e-2)
    assert result.reflection("x") == result.reflection("y") and abs(result.reflection("x")) > 0.01


def test_meander_has_two_widths():
    meander = fq.Meander(10 * mm, 6 * mm, 1 * mm, riser_width=0.4 * mm)
    assert meander.area == pytest.approx((10.8 * 1 + 2 * 4 * 0.4) * mm**2)
