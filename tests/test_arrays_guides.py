"""Several guides to a cell, plugs, thick irises, shorted guides, and the array under a plane wave."""

import pickle

import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm

CELL = fq.Lattice(10 * mm, 10 * mm)
OBLONG, ROUND = fq.Rectangle(9 * mm, 4 * mm), fq.Circle(4.8 * mm)


def wavenumber(frequency):
    return 2 * np.pi * frequency / 299_792_458


def beta(frequency, cutoff, eps_r=1):
    return np.sqrt(eps_r * wavenumber(frequency) ** 2 - cutoff**2 + 0j)


def test_two_equal_guides_are_the_half_cell():
    half = fq.WaveguideArray(fq.Lattice(10 * mm, 5 * mm), OBLONG, cover=[fq.Layer(mm, 2)])
    guides = [fq.Rectangle(9 * mm, 4 * mm, center=(0, y)) for y in (0, 5 * mm)]
    whole = fq.WaveguideArray(CELL, guides, cover=[fq.Layer(mm, 2)])
    one, two = half.scan(20 * GHz, 25, 70), whole.scan(20 * GHz, 25, 70)
    assert two.ports == ("TE10[0]", "TE10[1]")
    lag = np.exp(-1j * wavenumber(20 * GHz) * np.sin(np.radians(25)) * np.sin(np.radians(70)) * 5 * mm)
    assert two.s @ [1, lag] == pytest.approx(one.reflection() * np.array([1, lag]), abs=1e-3)
    beam = two.transmission(into="TM") + lag * two.transmission("TE10[1]", into="TM")
    assert beam == pytest.approx(2**0.5 * one.transmission(into="TM"), abs=1.5e-3)


def test_unlike_guides_keep_power_and_their_names():
    guides = [fq.Circle(2.5 * mm, center=(0, 4.9 * mm)), fq.Rectangle(9 * mm, 3 * mm)]
    array = pickle.loads(pickle.dumps(fq.WaveguideArray(CELL, guides, 4, iris=fq.Rectangle(7 * mm, 3 * mm))))
    scan = array.scan([12 * GHz, 18.5 * GHz], 20, 30, tol=1e-2)
    assert scan.ports == ("TE10[1]", "TE20[1]", "TE11x[0]", "TE11y[0]")
    assert scan.reflected_power("TE10[1]") + scan.radiated_power("TE10[1]") == pytest.approx(1, abs=1e-6)
    assert scan.s[0, 1:] == pytest.approx(0)
    assert abs(scan.reflection("TE10[1]", into="TE11y")[1]) > 1e-2


@pytest.mark.parametrize(("guide", "cutoff"), [(OBLONG, np.pi / (9 * mm)), (fq.Ring(mm, 2 * mm), 0)])
def test_plugs_are_a_transmission_line(guide, cutoff):
    """The first is deep enough for higher modes to die, so the aperture sees a guide that is filled with it."""
    frequency, first, second = np.array([17.5, 19]) * GHz, (14 * mm, 1.8), (2 * mm, 3 - 0.1j)
    if not cutoff:
        frequency = frequency / 2
    open_end = fq.WaveguideArray(CELL, guide, first[1]).scan(frequency, 30, 45, level=2).reflection()
    admittance = (lambda eps: beta(frequency, cutoff, eps)) if cutoff else np.sqrt
    load = admittance(first[1]) * (1 - open_end) / (1 + open_end)
    for thickness, eps_r in (first, second):
        own, tangent = admittance(eps_r), 1j * np.tan(beta(frequency, cutoff, eps_r) * thickness)
        load = own * (load + own * tangent) / (own + load * tangent)
    plugged = fq.WaveguideArray(CELL, guide, plugs=[fq.Layer(*first), fq.Layer(*second)]).scan(
        frequency, 30, 45
    )
    assert plugged.reflection() == pytest.approx((admittance(1) - load) / (admittance(1) + load), abs=1e-3)


def test_a_thin_plug_is_the_same_in_two_halves_and_in_a_map():
    def array(*plugs):
        return fq.WaveguideArray(CELL, ROUND, plugs=[fq.Layer(t, 4, eps_z=3) for t in plugs])

    theta, phi = np.linspace(0, 30, 25)[:, None], np.linspace(0, 90, 25)
    whole = array(0.6 * mm).scan(20 * GHz, theta, phi)
    assert array(0.3 * mm, 0.3 * mm).scan(20 * GHz, theta[9], phi[7]).s[0] == pytest.approx(
        whole.s[9, 7], abs=1e-3
    )
    assert whole.reflected_power() + whole.radiated_power() == pytest.approx(1, abs=1e-4)
    assert np.abs(whole.s - array().scan(20 * GHz, theta, phi).s).max() > 0.1


@pytest.mark.parametrize(
    ("guide", "opening"), [(ROUND, fq.Circle(3.8 * mm)), (OBLONG, fq.Rectangle(7 * mm, 3 * mm))]
)
def test_a_thick_iris_tends_to_the_thin_one(guide, opening):
    thin = fq.WaveguideArray(CELL, guide, iris=opening).scan(21 * GHz, 20, 60)
    misses = []
    for thickness in (1e-4, 1e-5, 1e-6):
        thick = fq.WaveguideArray(CELL, guide, iris=fq.Apertures(opening, thickness=thickness))
        misses.append(np.abs(thick.scan(21 * GHz, 20, 60, tol=3e-3).s - thin.s).max())
    assert misses[0] > 4 * misses[1] > 8 * misses[2]
    assert misses[2] < 4e-3


def test_an_iris_as_wide_as_its_guide_is_a_plug():
    iris = fq.WaveguideArray(CELL, ROUND, iris=fq.Apertures(ROUND, thickness=2 * mm, fill=2.5))
    plug = fq.WaveguideArray(CELL, ROUND, plugs=[fq.Layer(2 * mm, 2.5)])
    assert iris.scan(20 * GHz, 20, 60).s == pytest.approx(plug.scan(20 * GHz, 20, 60).s, abs=1e-3)


def test_a_deep_iris_is_an_array_of_its_own_guides_behind_a_step():
    """Far from the step only the lowest mode is left, so the two lengths differ by its phase alone."""
    opening = fq.Circle(4.4 * mm)
    own = fq.WaveguideArray(CELL, opening).scan(22 * GHz)
    length = np.pi / beta(22 * GHz, 1.841184 / (4.4 * mm)).real
    near, far = (
        fq.WaveguideArray(CELL, ROUND, iris=fq.Apertures(opening, thickness=n * length)).scan(22 * GHz)
        for n in (1, 2)
    )
    assert near.s == pytest.approx(far.s, abs=2e-3)
    assert np.abs(near.s - own.s).max() > 0.05


def test_receiving_is_reciprocal_to_transmitting():
    guides = [fq.Rectangle(9 * mm, 4 * mm, center=(0.4 * mm, 0)), fq.Circle(2.4 * mm, center=(mm, 5 * mm))]
    cover = [fq.Layer(2 * mm, 2, 0.05)]
    array = fq.WaveguideArray(CELL, guides, 4, cover=cover, plugs=[fq.Layer(mm, 2)])
    sent, got = array.scan(20 * GHz, 40, 25, tol=5e-3), array.receive(20 * GHz, 40, 25, tol=5e-3)
    for mode in sent.ports:
        for polarization in ("TE", "TM", "RHCP"):
            # An antenna receives best the hand that it sends.
            expected = sent.transmission(mode, into=polarization)
            assert got.received(polarization, into=mode) == pytest.approx(expected, abs=1e-3)


def test_reflection_from_outside_is_that_of_palace():
    """Guides of radius 0.48 periods, at 1.5 periods a wavelength."""
    got = fq.WaveguideArray(CELL, ROUND).receive(299_792_458 / (15 * mm))
    assert got.reflection("y") == pytest.approx(0.1496 + 0.3077j, abs=2e-3)
    assert got.received_power("y") + got.reflected_power("y") == pytest.approx(1, abs=1e-6)


def test_shorted_guides_are_a_receiving_array_that_ends_in_a_short():
    frequency, depth = np.linspace(19, 21, 21) * GHz, 13 * mm
    surface = fq.Stack(CELL, [fq.Layer(mm, 2), fq.Apertures(ROUND, thickness=depth), fq.Ground()])
    array = fq.WaveguideArray(CELL, ROUND, cover=[fq.Layer(mm, 2)])
    got = array.receive(frequency, load=lambda f: -np.exp(-2j * depth * beta(f, 1.841184 / ROUND.radius)))
    assert surface.scatter(frequency).reflection("TE") == pytest.approx(got.reflection("TE"), abs=2e-3)
    assert got.reflected_power() == pytest.approx(1, abs=1e-4)


def test_a_shallow_shorted_guide_is_half_of_a_thick_screen_in_its_odd_mode():
    def stack(depth, *more):
        return fq.Stack(CELL, [fq.Apertures(OBLONG, thickness=depth, fill=3), *more])

    whole, half = (
        stack(3 * mm).scatter(18 * GHz, 35, 20).s,
        stack(1.5 * mm, fq.Ground()).scatter(18 * GHz, 35, 20).s,
    )
    assert half == pytest.approx(whole[:2, :2] - whole[2:, :2], abs=2e-3)


def test_each_guide_takes_its_own_load():
    guides = [fq.Rectangle(9 * mm, 4 * mm, center=(0, y)) for y in (0, 5 * mm)]
    got = fq.WaveguideArray(CELL, guides).receive(20 * GHz, load=[0, -1j])
    absorbed = abs(got.received("y", "TE10[0]")) ** 2
    assert got.reflected_power("y") + absorbed == pytest.approx(1, abs=1e-6)
    assert absorbed > 0.1


def test_a_reflectarray_is_designed_by_the_depth_of_its_guides():
    def build(depth):
        return fq.Stack(
            fq.Lattice(6 * mm, 6 * mm),
            [fq.Apertures(fq.Circle(2.8 * mm), thickness=depth, fill=2), fq.Ground()],
        )

    feed = fq.Feed((0, 0, 120 * mm), q=8)
    antenna = fq.Reflectarray.design(
        build, (mm, 7 * mm), outline=fq.Circle(30 * mm), feed=feed, frequency=30 * GHz
    )
    assert antenna.efficiency().phase > 0.99


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: fq.WaveguideArray(CELL, [OBLONG, fq.Circle(mm)]), "overlaps"),
        (lambda: fq.WaveguideArray(CELL, []), "guide"),
        (lambda: fq.WaveguideArray(CELL, ROUND, plugs=[fq.Ground()]), "list of layers"),
        (lambda: fq.WaveguideArray(CELL, ROUND, plugs=[fq.Layer(1e-6, 2)]), "first plug is 1e-6"),
        (lambda: fq.WaveguideArray(CELL, ROUND, iris=fq.Apertures(ROUND, conductivity=1e7)), "only shapes"),
        (lambda: fq.WaveguideArray(CELL, ROUND).receive(20 * GHz, load=50), "reflects 50.*gain"),
        (lambda: fq.WaveguideArray(CELL, ROUND).receive(20 * GHz, load=[0, 0]), "2 loads for 1 guides"),
        (lambda: fq.WaveguideArray(CELL, ROUND).scan(20 * GHz).reflection("TE11x[1]"), "counted from 0"),
        (
            lambda: fq.Stack(CELL, [fq.Apertures(fq.Strip(mm), thickness=mm), fq.Ground()]),
            "shorted guides",
        ),
    ],
)
def test_refusals(make, text):
    with pytest.raises(ValueError, match=text):
        make()
