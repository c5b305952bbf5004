"""Meshed shapes against exact bases, closed forms, invariants and published values."""

import drawings
import numpy as np
import pytest
from cases import C0, reference, reference_miss, reference_stack, strip_grating_reflection
from drawings import CELL, box, corners, random_polygon, with_polygons
from hypothesis import given, settings
from hypothesis import strategies as st

import floquetry as fq
from floquetry import GHz, mm, pF

SEEDS = st.integers(0, 2**32 - 1)
OBLIQUE = np.array([0.001, 9, 17]) * GHz, 35, 25
QUICK = ("small ring slots", "square patches", "rectangular slots", "high-impedance surface")


def sheet(*shapes, kind=fq.Patches, lattice=CELL, **options):
    return fq.Stack(lattice, [kind(*shapes, **options), fq.Layer(0.8 * mm, 2.5)])


def assert_agree(ours, expected, waves=OBLIQUE, tol=1e-2):
    """The two differ by no more than their estimates admit."""
    result, other = ours.scatter(*waves, tol=tol), expected.scatter(*waves)
    miss = np.abs(result.s - other.s).max(axis=(-1, -2))
    assert np.all(miss <= result.error_estimate + other.error_estimate + tol / 10)


@pytest.mark.parametrize("case", reference("stacks"), ids=lambda case: case["name"])
def test_polygons_match_the_reference(case):
    stack = with_polygons(reference_stack(case))
    assert reference_miss(case, stack)[0] < 1e-2
    if case["name"] in QUICK:
        assert reference_miss(case, stack, tol=3e-3)[0] < 3e-3


def test_strip_through_the_border_is_weinsteins_grating():
    result = fq.Stack(CELL, [fq.Patches(box(10, 5))]).scatter(C0 / (20 * mm), tol=3e-3)
    exact = strip_grating_reflection(0.5)
    assert abs(result.reflection("y") - exact) < 1e-3
    assert abs(result.reflection("x") + 1 + exact) < 1e-3


@pytest.mark.parametrize(
    "pieces",
    [
        [box(10, 2, 3, 1)],
        [box(3, 2, -3.5, 1), box(7, 2, 1.5, 1)],
        [fq.Polygon(np.array([(0, 0), (10, 0), (11.5, 2), (1.5, 2)]) * mm)],
        [box(10, 1, 0, 0.5), box(10, 1, 2, 1.5)],
    ],
    ids=["whole", "two pieces", "slanted ends", "split lengthwise"],
)
def test_slot_is_the_same_however_it_is_drawn(pieces):
    assert_agree(sheet(*pieces, kind=fq.Apertures), sheet(fq.Strip(2 * mm), kind=fq.Apertures))


def test_grid_of_metal_is_a_sheet_with_holes():
    holes = sheet(fq.Rectangle(8 * mm, 8 * mm), kind=fq.Apertures)
    for metal in (fq.Cross(10 * mm, 2 * mm), fq.Polygon(corners(10, 10), [corners(8, 8)])):
        assert_agree(sheet(metal), holes, (11 * GHz, 35, 25))


def test_shapes_that_share_part_of_an_edge_are_one():
    tee = np.array([(-4, 0), (4, 0), (4, 1), (0.5, 1), (0.5, 5), (-0.5, 5), (-0.5, 1), (-4, 1)]) * mm
    assert_agree(sheet(box(8, 1, 0, 0.5), box(1, 4, 0, 3)), sheet(fq.Polygon(tee)))


def test_polygons_beside_exact_shapes():
    def stack(patch, slot):
        ring = fq.Ring(3.2 * mm, 4 * mm)
        items = [fq.Patches(patch, ring), fq.Layer(1.5 * mm, 2), fq.Apertures(slot), fq.Layer(2 * mm)]
        return fq.Stack(CELL, [*items, fq.Patches(fq.Strip(1 * mm))])

    patch, slot = fq.Rectangle(4 * mm, 2 * mm), fq.Rectangle(7 * mm, 3 * mm, rotation_deg=30)
    assert_agree(stack(box(4, 2), slot), stack(patch, slot), (13 * GHz, 20, 50))


@pytest.mark.parametrize("kinds", [(fq.Patches, fq.Patches), (fq.Apertures, fq.Patches)])
def test_different_patterns_across_a_film(kinds):
    def stack(first, second):
        return fq.Stack(CELL, [kinds[0](first), fq.Layer(0.3 * mm, 3), kinds[1](second)])

    exact = stack(fq.Rectangle(7 * mm, 2 * mm), fq.Rectangle(2.5 * mm, 5 * mm, center=(2 * mm, 1 * mm)))
    assert_agree(stack(box(7, 2), box(2.5, 5, 2, 1)), exact, (11 * GHz, 20, 50))


def random_wave(rng):
    return rng.uniform(1, 16) * GHz, rng.uniform(0, 55), rng.uniform(0, 360)


@given(SEEDS)
@settings(max_examples=8)
def test_energy_and_reciprocity(seed):
    rng = np.random.default_rng(seed)
    stack = sheet(random_polygon(rng), kind=(fq.Patches, fq.Apertures)[rng.integers(2)])
    frequency, theta, phi = random_wave(rng)
    forward, backward = stack.scatter(frequency, theta, [phi, phi + 180], level=1).s
    assert np.abs(forward.conj().T @ forward - np.eye(4)).max() < 1e-9
    assert np.abs(forward - backward.T).max() < 1e-9


@given(SEEDS)
@settings(max_examples=8)
def test_babinet(seed):
    rng = np.random.default_rng(seed)
    shape, wave = random_polygon(rng), random_wave(rng)
    metal, holes = (fq.Stack(CELL, [k(shape)]).scatter(*wave, level=1) for k in (fq.Patches, fq.Apertures))
    assert abs(metal.transmission("TE") + holes.transmission("TM") - 1) < 1e-4
    assert abs(metal.transmission("TM", "TE") - holes.transmission("TE", "TM")) < 1e-4


@given(SEEDS)
@settings(max_examples=3)
def test_estimate_covers_the_error(seed):
    rng = np.random.default_rng(seed)
    stack, waves = sheet(random_polygon(rng)), np.transpose([random_wave(rng) for _ in range(2)])
    result = stack.scatter(*waves)
    tighter = stack.scatter(*waves, level=max(int(result.level.max()) + 1, 3))
    assert np.all(np.abs(result.s - tighter.s).max(axis=(1, 2)) < np.maximum(result.error_estimate, 1e-3))


def test_current_on_a_polygon_is_that_on_the_exact_shape():
    where = {"x": np.array([-4.8, -1, 2, 4.9]) * mm, "y": 0.3 * mm}
    ours, exact = (
        sheet(shape).sheet_field(10 * GHz, "TM", 40, 0, tol=1e-3, **where).field[:, 0]
        for shape in (box(10, 2), fq.Strip(2 * mm))
    )
    # The current is even on each triangle, while the wave's phase runs along it.
    assert np.abs(ours / exact - 1).max() < 0.15


@pytest.mark.parametrize("kind", [fq.Patches, fq.Apertures])
@pytest.mark.parametrize("exact", [fq.Strip(0.8 * mm), fq.Rectangle(8 * mm, 0.8 * mm)], ids=["strip", "bar"])
def test_load_on_a_polygon_is_that_on_the_exact_shape(kind, exact):
    loads = [fq.Load(fq.R(30) + fq.C(0.2 * pF), width=0.5 * mm, center=(1 * mm, 0))]
    polygon = box(getattr(exact, "size_x", 10 * mm) / mm, 0.8)
    assert_agree(sheet(polygon, kind=kind, loads=loads), sheet(exact, kind=kind, loads=loads))


def test_filter_has_the_band_edges_of_hfss():
    assert drawings.band_edges_ghz(drawings.band_pass(), level=1, interpolate=False) == pytest.approx(
        drawings.FILTER_EDGES_GHZ, rel=0.007
    )


@pytest.mark.parametrize(("eps_r", "ghz"), drawings.CROSS_PEAKS_GHZ.items())
def test_cross_has_the_published_peaks(eps_r, ghz):
    assert drawings.cross_peak_ghz(eps_r, level=1) == pytest.approx(ghz, rel=0.04)
