"""Sheet impedance and conductivity."""

import drawings
import numpy as np
import pytest
from drawings import CELL, box

import floquetry as fq
from floquetry import GHz, mm

COPPER = 5.8e7
MU0 = 1.25663706127e-6


def solve(sheet, *waves, **options):
    return fq.Stack(CELL, [sheet]).scatter(*waves, **options)


@pytest.mark.parametrize(("ohms", "peak"), drawings.RESISTIVE_PEAKS.items())
def test_resistive_patches_have_the_published_peaks(ohms, peak):
    assert drawings.resistive_peak(ohms) == pytest.approx(peak, abs=0.03)


@pytest.mark.parametrize("ohms", [2, 377, 50 + 80j])
def test_film_that_fills_the_cell_is_a_uniform_sheet(ohms):
    waves = np.array([0.01, 12]) * GHz, 40, 20
    ours = solve(fq.Patches(box(10, 10), sheet_impedance=ohms), *waves)
    assert np.abs(ours.s - solve(fq.ImpedanceSheet(ohms), *waves).s).max() < ours.error_estimate.max()


def test_fine_resistive_strips_average_their_conductance():
    ours = solve(fq.Patches(fq.Strip(2.5 * mm), sheet_impedance=100), 1e6).reflection("x")
    assert abs(ours - solve(fq.ImpedanceSheet(400), 1e6).reflection("x")) < 2e-3


def test_function_of_frequency_is_taken_at_each_point():
    frequency, shape = np.array([2, 18]) * GHz, fq.Cross(8 * mm, 2 * mm)
    swept = solve(fq.Patches(shape, sheet_impedance=lambda f: 10 * f / GHz), frequency)
    for f, s in zip(frequency, swept.s, strict=True):
        assert np.abs(s - solve(fq.Patches(shape, sheet_impedance=10 * f / GHz), f).s).max() < 5e-3


def test_conductivity_is_the_skin_impedance():
    shape, frequency = box(8, 0.5), 17 * GHz
    ohms = (1 + 1j) * np.sqrt(np.pi * frequency * MU0 / COPPER)
    copper = solve(fq.Patches(shape, conductivity=COPPER), frequency, level=1)
    same = solve(fq.Patches(shape, sheet_impedance=ohms), frequency, level=1)
    assert np.abs(copper.s - same.s).max() < 1e-9
    assert 1e-3 < copper.absorption("x") < 2e-2


def test_small_impedance_tends_to_perfect_metal():
    ring, frequency = fq.Ring(3 * mm, 4 * mm), 11 * GHz
    lossy = solve(fq.Patches(ring, sheet_impedance=1e-6), frequency)
    assert np.abs(lossy.s - solve(fq.Patches(ring), frequency).s).max() < lossy.error_estimate


@pytest.mark.parametrize("kind", [fq.Patches, fq.Apertures])
def test_good_conductors_tend_to_perfect_metal(kind):
    ring, frequency = fq.Ring(3.5 * mm, 4 * mm), 12.5 * GHz
    perfect = solve(kind(ring), frequency, level=2).s
    changes = [
        np.abs(solve(kind(ring, conductivity=sigma), frequency, level=2).s - perfect).max()
        for sigma in (1e8, 1e10, 1e12)
    ]
    # As 1/√σ, times a logarithm.
    assert changes[-1] < 1e-4
    assert all(5 < ratio < 10 for ratio in np.divide(changes[:-1], changes[1:]))


@pytest.mark.parametrize(("kind", "polarization"), [(fq.Patches, "x"), (fq.Apertures, "y")])
def test_copper_loses_as_much_on_a_mesh_as_on_exact_bases(kind, polarization):
    exact, meshed = (
        solve(kind(shape, conductivity=COPPER), 17.5 * GHz, level=2).absorption(polarization)
        for shape in (fq.Rectangle(8 * mm, 0.5 * mm), box(8, 0.5))
    )
    assert meshed == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("metal", [{"sheet_impedance": 5}, {"sheet_impedance": 200}, {"conductivity": 1e6}])
def test_slots_in_real_metal_are_strips_of_it(metal):
    waves = np.array([0.5, 12]) * GHz, 30, 20
    slots = solve(fq.Apertures(fq.Strip(4 * mm), **metal), *waves)
    strips = solve(fq.Patches(box(10, 6, 0, 5), **metal), *waves)
    assert np.all(np.abs(slots.s - strips.s).max(axis=(1, 2)) < slots.error_estimate + strips.error_estimate)


def test_stopping_distance_gives_the_loss_of_a_resolved_edge():
    # Around a slot the metal's impedance is exact, and a high level resolves its edge.
    def effect(sheet, level):
        return fq.Stack(CELL, [sheet]).scatter(12 * GHz, 0, 90, tol=1e-5, level=level).reflection("x")

    perfect = effect(fq.Apertures(fq.Strip(4 * mm)), 3)
    resolved = effect(fq.Apertures(fq.Strip(4 * mm), conductivity=1e6), 7) - perfect
    strip = box(10, 6, 0, 5)
    stopped = effect(fq.Patches(strip, conductivity=5.8e7), 2) - effect(fq.Patches(strip), 2)
    weak = effect(fq.Apertures(fq.Strip(4 * mm), conductivity=1e5), 7) - perfect
    # The effect is z (a + b ln z), with z ∝ 1/√σ, so two resolved metals foretell copper.
    weak, resolved, stopped = weak * 1e5**0.5, resolved * 1e6**0.5, stopped * 5.8e7**0.5
    assert stopped == pytest.approx(resolved + (resolved - weak) * np.log10(58), rel=0.03)


def test_film_with_a_pinhole_is_a_uniform_sheet():
    def between_patches(film):
        items = [film, fq.Layer(1 * mm, 3), fq.Patches(fq.Strip(2 * mm))]
        return fq.Stack(CELL, [*items[:0:-1], *items]).scatter(9 * GHz, 30, 40, tol=1e-3).s

    holed = fq.Apertures(fq.Circle(0.02 * mm), sheet_impedance=80)
    assert np.abs(between_patches(holed) - between_patches(fq.ImpedanceSheet(80))).max() < 1e-3


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"sheet_impedance": -5}, "sheet_impedance is -5"),
        ({"sheet_impedance": np.nan}, "sheet_impedance is NaN"),
        ({"sheet_impedance": "50"}, "sheet_impedance is '50'"),
        ({"sheet_impedance": lambda f: -f}, "sheet_impedance is .* at 1e10 Hz"),
        ({"conductivity": 0}, "conductivity is 0"),
        ({"conductivity": np.nan}, "conductivity is NaN"),
        ({"conductivity": COPPER, "sheet_impedance": 5}, "one of them"),
    ],
)
def test_bad_metal_is_refused(options, text):
    with pytest.raises(ValueError, match=text):
        solve(fq.Patches(box(5, 5), **options), 10 * GHz)
