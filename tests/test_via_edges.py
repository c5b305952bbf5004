"""Vias that touch or cut the edges of a sheet, or are as wide as their trace."""

import numpy as np
import pytest
import shapely

import floquetry as fq
from floquetry import GHz, mm, pF, um

pytestmark = pytest.mark.filterwarnings("ignore::floquetry.ConvergenceWarning")

CELL = fq.Lattice(7 * mm, 7 * mm)
RADIUS = 0.25 * mm
PATCH = fq.Rectangle(6 * mm, 6 * mm)
BAND = np.array([3, 7, 11]) * GHz


def on_a_via(sheet, x, y=0.0, **via):
    board = fq.Layer(1.6 * mm, 4.4, 0.02, vias=[fq.Via(RADIUS, (x, y), **via)])
    return fq.Stack(CELL, [sheet, board, fq.Ground()])


def solve(stack, level=1):
    return stack.scatter(BAND, 30, 20, level=level, tol=1e-2)


def distance(first, second):
    return np.abs(first.s - second.s).max(axis=(1, 2))


def test_the_answer_is_smooth_as_a_via_crosses_the_edge():
    # Clear of the edge, flush with it, and over it: at the mushroom's resonance the three lie on one line.
    stacks = (on_a_via(fq.Patches(PATCH), 3 * mm - x * RADIUS) for x in (1.02, 1, 0.98))
    inside, flush, over = (stack.scatter(4 * GHz, 30, 20, level=2, tol=1e-2).s for stack in stacks)
    assert np.abs(inside - over).max() > 8e-3
    assert np.abs(inside + over - 2 * flush).max() < 1e-3


@pytest.mark.parametrize("x", [3 * mm - 0.4 * RADIUS, 3 * mm + 0.5 * RADIUS])
def test_a_via_over_the_edge_is_one_on_a_pad_of_its_own_size(x):
    with_pad = fq.Patches(PATCH, fq.Circle(1.02 * RADIUS, center=(x, 0)))
    bare, padded = (solve(on_a_via(sheet, x)) for sheet in (fq.Patches(PATCH), with_pad))
    assert distance(bare, padded).max() < 4e-3
    assert distance(bare, solve(on_a_via(fq.Patches(PATCH), 3.3 * mm))).max() > 0.3


@pytest.mark.parametrize(("x", "y"), [(3 * mm, 0.7 * mm), (3 * mm, 3 * mm), (2.75 * mm, 0)])
def test_the_same_metal_as_patches_and_as_apertures(x, y):
    # The one joins the via by an attachment mode, and the other by the layers' own line.
    gaps = shapely.box(-3.5 * mm, -3.5 * mm, 3.5 * mm, 3.5 * mm) - shapely.box(
        -3 * mm, -3 * mm, 3 * mm, 3 * mm
    )
    patches, apertures = (
        solve(on_a_via(sheet, x, y), 2) for sheet in (fq.Patches(PATCH), fq.Apertures(gaps))
    )
    assert np.all(distance(patches, apertures) < patches.error_estimate + apertures.error_estimate)
    assert distance(patches, apertures).max() < 5e-3


@pytest.mark.parametrize(
    ("sheet", "x", "via"),
    [
        (fq.Patches(fq.Rectangle(5 * mm, 2 * RADIUS)), 2.5 * mm, {}),
        (fq.Patches(fq.Rectangle(6 * mm, RADIUS)), 2 * mm, {}),
        (fq.Patches(fq.Rectangle(6.8 * mm, 3 * mm)), 3.5 * mm, {}),
        (fq.Apertures(fq.Rectangle(6 * mm, 0.3 * mm)), 1 * mm, {}),
        (fq.Patches(PATCH), 3 * mm, {"load": fq.C(1 * pF), "conductivity": 1e6}),
        (fq.Patches(fq.Rectangle(5 * mm, 2 * RADIUS), thickness=35 * um, conductivity=5.8e7), 2 * mm, {}),
    ],
    ids=["as wide as its trace", "wider", "between two cells", "across a slot", "loaded", "in copper"],
)
def test_the_estimate_holds(sheet, x, via):
    first, second = (solve(on_a_via(sheet, x, **via), level) for level in (1, 2))
    assert np.all(distance(first, second) < first.error_estimate)
    assert distance(first, second).max() < 1e-2


def test_a_via_between_two_cells_joins_them():
    stack = on_a_via(fq.Patches(fq.Rectangle(6.8 * mm, 3 * mm)), 3.5 * mm)
    assert "joins the metal of item 0 that runs from cell to cell" in stack.describe()


def test_a_via_fills_the_hole_of_its_pad_and_covers_a_smaller_pad():
    ring, disk = (solve(on_a_via(fq.Patches(pad), 0)) for pad in (fq.Ring(RADIUS, 3 * mm), fq.Circle(3 * mm)))
    assert distance(ring, disk).max() < 1e-6
    speck, blind = (
        solve(on_a_via(front, 0)) for front in (fq.Patches(fq.Circle(RADIUS / 2)), fq.Layer(1e-9))
    )
    assert distance(speck, blind).max() < 2e-4


def test_the_losses_of_a_field_sum_to_the_absorption():
    stack = on_a_via(fq.Patches(PATCH, conductivity=1e6), 3 * mm)
    field = stack.field(4 * GHz, "TM", 30, level=1)
    absorption = stack.scatter(4 * GHz, 30, level=1).absorption("TM")
    assert sum(field.absorbed) == pytest.approx(absorption, rel=2e-2)


def test_refusals():
    with pytest.raises(ValueError, match="covers all of shape 0"):
        on_a_via(fq.Apertures(fq.Circle(RADIUS)), 0)
    trace = fq.Patches(fq.Rectangle(6 * mm, RADIUS), loads=[fq.Load(50, 0.2 * mm, center=(2.2 * mm, 0))])
    with pytest.raises(ValueError, match="overlaps an edge at load 0"):
        on_a_via(trace, 2 * mm)
