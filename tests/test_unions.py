"""Shapes that overlap, lie far away, or fail to meet."""

from dataclasses import replace

import numpy as np
import pytest
from drawings import CELL, box

import floquetry as fq
from floquetry import GHz, mm

pytestmark = pytest.mark.filterwarnings("error::floquetry.ValidityWarning")


def screen(*shapes, lattice=CELL, **options):
    return fq.Stack(lattice, [fq.Patches(*shapes, **options)])


def solved(*shapes, **options):
    return screen(*shapes, **options).scatter(7 * GHz, 20, 30).s


@pytest.mark.parametrize(
    ("drawn", "meant"),
    [
        ([fq.Rectangle(8 * mm, 2 * mm), fq.Rectangle(2 * mm, 8 * mm)], fq.Cross(8 * mm, 2 * mm)),
        ([box(4, 2, 3.5), box(4, 2, -3.5)], fq.Rectangle(7 * mm, 2 * mm)),
        ([box(11, 2)], fq.Strip(2 * mm)),
        ([fq.Rectangle(10 * mm, 2 * mm)], fq.Strip(2 * mm)),
        ([fq.Strip(2 * mm), fq.Strip(2 * mm, rotation_deg=90)], fq.Cross(10 * mm, 2 * mm)),
        ([box(4, 2, 1003, -202)], fq.Rectangle(4 * mm, 2 * mm)),
    ],
)
def test_a_drawing_solves_as_what_it_means(drawn, meant):
    if np.hypot(*drawn[0].center) > 1:
        drawn = [fq.Polygon(np.add(drawn[0].points, drawn[0].center))]
    assert solved(drawn) == pytest.approx(solved(meant), abs=1e-2)


def test_arcs_and_exact_shapes_outlast_a_union():
    def shapes(*drawn):
        return screen(*drawn).items[0].shapes

    (ring,) = shapes(fq.Ring(2 * mm, 3 * mm), fq.Ring(3 * mm, 4 * mm))
    assert (ring.inner, ring.outer) == pytest.approx((2 * mm, 4 * mm))
    assert shapes(fq.Circle(3 * mm), box(2, 2)) == (fq.Circle(3 * mm),)
    (pair,) = shapes(fq.Circle(2 * mm), fq.Circle(2 * mm, center=(2 * mm, 0)))
    assert len(pair.points) <= 4
    assert pair.area / mm**2 == pytest.approx(16 * np.pi / 3 + 12**0.5, rel=1e-9)


def test_a_load_stays_where_it_was_put():
    bars = fq.Rectangle(2 * mm, 8 * mm), fq.Rectangle(5 * mm, mm, center=(2 * mm, 0))
    union = screen(*bars).items[0].shapes
    expected = solved(union, loads=[fq.Load(50, 0.3 * mm, center=(2 * mm, 0))])
    assert solved(*bars, loads=[fq.Load(50, 0.3 * mm, shape=1)]) == pytest.approx(expected, abs=1e-9)


def test_a_sheet_is_fitted_afresh_to_another_lattice():
    wider = replace(screen(box(11, 2)), lattice=fq.Lattice(12 * mm, 12 * mm))
    assert wider.items[0].shapes == (box(11, 2),)


@pytest.mark.parametrize(
    "line",
    [
        fq.Meander(10 * mm, 3 * mm, 0.5 * mm, rotation_deg=45),
        fq.Meander(9 * mm, 3 * mm, 0.5 * mm),
        box(10, 1, rotation_deg=30),
        fq.Rectangle(10 * mm, mm, rotation_deg=20),
    ],
)
def test_a_line_that_misses_its_neighbours_warns(line):
    with pytest.warns(fq.ValidityWarning, match=r"meets no neighbour.*Lattice\(..., rotation_deg=\)"):
        screen(line)


def test_a_turned_lattice_keeps_a_meander_whole():
    line = fq.Meander(10 * mm, 3 * mm, 0.5 * mm)
    turned = screen(line, lattice=replace(CELL, rotation_deg=45)).scatter(3 * GHz)
    assert turned.transmission(45) == pytest.approx(screen(line).scatter(3 * GHz).transmission("x"), abs=1e-6)
    screen(replace(line, rotation_deg=90))
