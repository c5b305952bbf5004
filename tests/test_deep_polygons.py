"""Deep holes and guides of any outline: against exact guides, and the foil."""

import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm

CELL = fq.Lattice(10 * mm, 10 * mm)
BAND = np.array([12, 19]) * GHz
OBLONG = fq.Rectangle(8 * mm, 3 * mm, center=(0.3 * mm, 0))


def as_polygon(shape):
    if isinstance(shape, fq.Rectangle):
        return fq.Polygon(shape._contours(0)[0])
    radii = [shape.radius] if isinstance(shape, fq.Circle) else [shape.outer, shape.inner]
    outer, *holes = ([(radius, 0), (-radius, 0)] for radius in radii)
    return fq.Polygon(outer, holes, bulges=(1, 1), hole_bulges=[(1, 1)] * len(holes))


def assert_within_estimates(one, other, most=4e-3):
    estimates = one.error_estimate + other.error_estimate
    assert estimates.max() < most
    assert np.all(np.abs(one.s - other.s).max(axis=(-2, -1)) <= estimates)


@pytest.mark.parametrize("shape", [OBLONG, fq.Circle(4 * mm), fq.Ring(2.5 * mm, 4 * mm)], ids=type)
@pytest.mark.parametrize(
    ("options", "behind"),
    [({}, []), ({"fill": 2.5, "conductivity": 5e6}, [fq.Layer(mm, 3)]), ({}, [fq.Ground()])],
    ids=["empty", "filled and lossy", "shorted"],
)
def test_a_polygon_is_the_exact_guide(shape, options, behind):
    exact, drawn = (
        fq.Stack(CELL, [fq.Apertures(own, thickness=5 * mm, **options), *behind]).scatter(
            BAND, 30, 20, level=2
        )
        for own in (shape, as_polygon(shape))
    )
    assert_within_estimates(exact, drawn, most=2e-2)
    # Each mode has a wall loss of its own, which is least exact below cut-off.
    assert drawn.absorption("TM") == pytest.approx(exact.absorption("TM"), rel=0.07, abs=1e-5)


def test_a_polygon_and_a_circle_share_a_sheet():
    def solved(oblong):
        shapes = [oblong, fq.Circle(1.5 * mm, center=(0, 4.5 * mm))]
        return fq.Stack(CELL, [fq.Apertures(shapes, thickness=3 * mm)]).scatter(BAND, 30, 20)

    assert_within_estimates(solved(OBLONG), solved(as_polygon(OBLONG)))


def test_the_foil_and_the_guide_agree_where_one_takes_over():
    loop = fq.SquareLoop(7 * mm, 0.5 * mm)
    stacks = [
        fq.Stack(CELL, [fq.Apertures(loop, thickness=t * mm), fq.Layer(mm, 3)]) for t in (0.0999, 0.1001)
    ]
    assert ["foil" in stack.describe() for stack in stacks] == [True, False]
    assert_within_estimates(
        *(stack.scatter([8 * GHz, 11 * GHz], 20, tol=3e-2) for stack in stacks), most=5e-2
    )


def test_a_honeycomb_vent_gains_the_decay_of_its_lowest_mode():
    """A hexagon's first Neumann eigenvalue is 4.0432 over its side squared."""
    corners = 1.8 * mm * np.exp(1j * np.radians(np.arange(30, 390, 60)))
    hexagon = fq.Polygon(np.c_[corners.real, corners.imag])
    thin, thick = (
        fq.Stack(fq.Lattice(3.3 * mm, 3.3 * mm, 60), [fq.Apertures(hexagon, thickness=depth * mm)]).scatter(
            10 * GHz
        )
        for depth in (6, 12)
    )
    decay = np.sqrt(4.0432 / (1.8 * mm) ** 2 - (2 * np.pi * 10 * GHz / 299_792_458) ** 2)
    assert abs(thick.transmission() / thin.transmission()) == pytest.approx(np.exp(-decay * 6 * mm), rel=2e-3)


def test_the_field_in_a_polygon_is_that_in_the_exact_guide():
    points = np.array([-2, 0.5, 3]) * mm, np.array([0.4, -1, 0.2]) * mm, np.array([0.3, 2, 3.5]) * mm
    exact, drawn = (
        fq.Stack(CELL, [fq.Apertures(own, thickness=4 * mm, conductivity=1e6)]).field(19 * GHz, "TE", 30, 20)
        for own in (OBLONG, as_polygon(OBLONG))
    )
    assert drawn.e(*points) == pytest.approx(exact.e(*points), abs=0.02)
    assert drawn.h(*points) == pytest.approx(exact.h(*points), abs=0.02 / 377)
    assert drawn.absorbed == pytest.approx(exact.absorbed, rel=0.03)


def test_grooves_have_the_same_bands_as_polygons():
    exact, drawn = (
        fq.Stack(CELL, [fq.Apertures(own, thickness=6 * mm, fill=4), fq.Ground()]).bands(
            1, 2, path=[(0, 90), (0, 180)]
        )
        for own in (OBLONG, as_polygon(OBLONG))
    )
    assert drawn.frequency == pytest.approx(exact.frequency, rel=2e-3)


def test_derivatives_by_a_deep_polygons_sizes():
    def build(length, thickness):
        return fq.Stack(CELL, [fq.Apertures(fq.Cross(length, 1.5 * mm), thickness=thickness)])

    values = {"length": 8 * mm, "thickness": 2 * mm}
    found = fq.sensitivity(build, values, BAND, 20)
    for name, value in values.items():
        after, before = (
            build(**values | {name: value * factor}).scatter(BAND, 20, level=3).s for factor in (1.002, 0.998)
        )
        difference = (after - before) / (0.004 * value)
        assert np.abs(found.ds[name] - difference).max() < 0.02 * np.abs(difference).max(), name


def ridged(width, height, ridge, gap):
    quarter = [(width / 2, height / 2), (ridge / 2, height / 2), (ridge / 2, gap / 2)]
    half = quarter + [(-x, y) for x, y in quarter[::-1]]
    return fq.Polygon(half + [(-x, -y) for x, y in half])


def test_a_polygons_modes_are_those_of_the_exact_guide():
    exact, drawn = (fq.guide_modes(shape, 6) for shape in (OBLONG, as_polygon(OBLONG)))
    assert [mode.name for mode in drawn][:2] == ["TE1", "TE2"]
    assert [mode.cutoff_frequency for mode in drawn] == pytest.approx(
        [mode.cutoff_frequency for mode in exact], rel=1e-6
    )
    assert np.array(drawn[0].field(mm, 0.5 * mm)) == pytest.approx(
        np.array(exact[0].field(mm, 0.5 * mm)), abs=1e-2
    )


@pytest.mark.parametrize("options", [{}, {"plugs": [fq.Layer(2 * mm, 2.1)], "cover": [fq.Layer(mm, 3)]}])
def test_an_array_of_polygons_is_that_of_the_exact_guides(options):
    shape = fq.Rectangle(9 * mm, 4 * mm)
    exact, drawn = (
        fq.WaveguideArray(CELL, own, **options).scan(22 * GHz, [0, 40], 30)
        for own in (shape, as_polygon(shape))
    )
    assert_within_estimates(exact, drawn)


def test_a_ridged_guide_is_an_array_element_below_the_plain_guides_cut_off():
    array = fq.WaveguideArray(CELL, ridged(9 * mm, 5 * mm, 3 * mm, mm))
    scan = array.scan(12 * GHz, 30, 0)
    assert array.propagating_modes(12 * GHz) == ("TE1",)
    assert scan.error_estimate < 1e-3
    assert 0.05 < abs(scan.s[0, 0]) < 0.99


def test_polygons_that_touch_or_have_an_iris_are_refused():
    with pytest.raises(ValueError, match="leave a wall"):
        fq.WaveguideArray(CELL, as_polygon(fq.Rectangle(10 * mm, 4 * mm)))
    with pytest.raises(ValueError, match="takes no iris"):
        fq.WaveguideArray(CELL, as_polygon(OBLONG), iris=fq.Rectangle(mm, mm))
