"""Endless arrays of guides: references, exact cases, a second method, and the error estimate."""

from dataclasses import replace

import numpy as np
import pytest
from cases import C0, as_complex, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from mode_matching import array_reflection

import floquetry as fq
from floquetry import GHz, mm

F = 20 * GHz
K = 2 * np.pi * F / C0
SQUARE, SKEWED = fq.Lattice(10 * mm, 10 * mm), fq.Lattice(10 * mm, 9 * mm, 80)
CIRCLES = fq.WaveguideArray(SQUARE, fq.Circle(4.8 * mm))
COVERED = fq.WaveguideArray(SQUARE, fq.Rectangle(9 * mm, 4 * mm), cover=[fq.Layer(1.5 * mm, 3)])
ARRAYS = {
    "filled circle": fq.WaveguideArray(SKEWED, fq.Circle(3.5 * mm), 4),
    "coaxial": fq.WaveguideArray(SKEWED, fq.Ring(1.5 * mm, 4 * mm)),
    "turned rectangle": fq.WaveguideArray(
        SKEWED, fq.Rectangle(8 * mm, 5 * mm, rotation_deg=100, center=(1 * mm, 0)), 4
    ),
    "circular iris": fq.WaveguideArray(SKEWED, fq.Circle(4 * mm), 2, iris=fq.Circle(3 * mm)),
    "ring iris": fq.WaveguideArray(SKEWED, fq.Circle(4 * mm), 2, iris=fq.Ring(1.5 * mm, 3.5 * mm)),
    "coaxial iris": fq.WaveguideArray(SKEWED, fq.Ring(1 * mm, 4 * mm), iris=fq.Ring(2 * mm, 4 * mm)),
}


def amplitudes(scan):
    """Everything that tol bounds."""
    lobes = [
        scan.transmission(mode, into=into, order=order)
        for mode in scan.ports
        for order in scan.orders
        for into in ("TE", "TM")
    ]
    return np.concatenate([scan.s.reshape(*scan.frequency.shape, -1), np.stack(lobes, axis=-1)], axis=-1)


def miss(scan, exact):
    return np.abs(amplitudes(scan) - amplitudes(exact)).max(axis=-1)


@pytest.mark.parametrize("case", reference("arrays"), ids=lambda case: case["name"])
def test_reference_cases(case):
    a, b, angle = case["lattice"]
    array = fq.WaveguideArray(fq.Lattice(a * mm, b * mm, angle), fq.Circle(case["radius"] * mm))
    for point in case["points"]:
        scan = array.scan(point["ghz"] * GHz, phase_deg=point["phase_deg"])
        ours = [
            [scan.reflection(mode, into=into) for mode in ("TE11x", "TE11y")] for into in ("TE11x", "TE11y")
        ]
        assert np.abs(ours - as_complex(point["reflection"])).max() < case["tolerance"]


def test_guides_that_fill_the_cell_are_the_parallel_plate_array():
    a, b = 10 * mm, 5 * mm
    beta = np.sqrt(K**2 - (np.pi / a) ** 2)
    ky = beta * np.array([0, 0.3, 0.6, 0.9, 0.99])
    kz = np.sqrt(beta**2 - ky**2)
    array = fq.WaveguideArray(fq.Lattice(a, b), fq.Rectangle(a, b))
    scan = array.scan(F, phase_deg=(180, np.degrees(ky * b)), tol=1e-4)
    assert np.all(np.abs(np.abs(scan.reflection("TE10")) - (beta - kz) / (beta + kz)) <= scan.error_estimate)


@pytest.mark.parametrize("opening", [(6, 3), (10, 2), (7, 5)])
def test_an_iris_between_mirror_walls_is_a_thin_screen(opening):
    """With a lag of 180° the walls of guides that fill the cell are mirror planes, and can be taken away."""
    lattice, iris = fq.Lattice(10 * mm, 5 * mm), fq.Rectangle(*np.multiply(opening, mm))
    array = fq.WaveguideArray(
        lattice, fq.Rectangle(10 * mm, 5 * mm), 2, iris=iris, cover=[fq.Layer(1 * mm, 3)]
    )
    slot = {(10, 2): fq.Strip(2 * mm), (7, 5): fq.Strip(7 * mm, rotation_deg=90)}.get(opening, iris)
    screen = fq.Stack(lattice, [fq.Apertures(slot), fq.Layer(1 * mm, 3)], front=2)
    waves = screen.scatter(18 * GHz, phase_deg=(180, 0), tol=2e-4)
    # TE points along +y in one of the mode's two plane waves, and along -y in the other.
    expected = waves.reflection("TE") - waves.reflection("TE", order=(-1, 0))
    assert abs(array.scan(18 * GHz, phase_deg=(180, 0)).reflection("TE10") - expected) < 1e-3


@pytest.mark.parametrize("name", ["filled circle", "coaxial", "turned rectangle"])
def test_mode_matching_agrees(name):
    """The bound is its own error, which falls only as count^(-2/3)."""
    difference = array_reflection(ARRAYS[name], F, 25, 35, 50) - ARRAYS[name].scan(F, 25, 35, tol=1e-2).s
    assert np.abs(difference).max() < 0.02


@pytest.mark.parametrize("guide", [fq.Circle(4 * mm), fq.Ring(1.5 * mm, 4 * mm)], ids=repr)
def test_a_vanishing_iris_leaves_the_open_guide(guide):
    """A knife edge on the wall and a wedge have different functions and different sums."""
    open_guide = fq.WaveguideArray(SKEWED, guide, 2)
    size = "radius" if isinstance(guide, fq.Circle) else "outer"
    arrays = (replace(open_guide, iris=replace(guide, **{size: (4 - lip) * mm})) for lip in (0.05, 0.1))
    near, far = (
        np.abs(array.scan(F, 25, 35, level=1).s - open_guide.scan(F, 25, 35).s).max() for array in arrays
    )
    # A lip changes the stored energy as its size to the power 4/3.
    assert far / near == pytest.approx(2 ** (4 / 3), rel=0.06)


@pytest.mark.parametrize("array", [CIRCLES, COVERED, *ARRAYS.values()], ids=["circle", "covered", *ARRAYS])
def test_the_error_estimate_is_honest(array):
    exact = array.scan(F, [0, 55], 35, tol=1e-4, level=2 if array.iris else 3)
    scan = array.scan(F, [0, 55], 35, tol=1e-2)
    assert np.all(miss(scan, exact) <= scan.error_estimate)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    b=st.floats(7, 20),
    angle=st.floats(60, 120),
    shape=st.sampled_from(
        [fq.Circle(2.9 * mm), fq.Ring(1 * mm, 2.5 * mm), fq.Rectangle(5 * mm, 3 * mm, rotation_deg=20)]
    ),
    cover=st.sampled_from([[], [fq.Layer(2 * mm, 2.2)]]),
    phase=st.tuples(st.floats(-400, 400), st.floats(-400, 400)),
)
def test_power_is_conserved_and_reciprocity_holds(b, angle, shape, cover, phase):
    array = fq.WaveguideArray(fq.Lattice(9 * mm, b * mm, angle), shape, 4, cover=cover)
    scan = array.scan(F, phase_deg=np.outer(phase, [1, -1]), level=1, tol=1e-2)
    for mode in scan.ports:
        np.testing.assert_allclose(scan.reflected_power(mode) + scan.radiated_power(mode), 1, atol=1e-7)
        np.testing.assert_allclose(sum(beam.power for beam in scan.beams(mode)), scan.radiated_power(mode))
    np.testing.assert_allclose(scan.s[0], scan.s[1].T, atol=1e-7)


@pytest.mark.parametrize("array", [CIRCLES, COVERED], ids=["circle", "covered"])
def test_maps_and_sweeps_agree_with_single_solves(array):
    theta, phi = np.broadcast_arrays(np.linspace(0, 89, 40)[:, None], np.linspace(0, 90, 25))
    for frequency, *angles in [
        (F, theta, phi),
        (F, theta[:, 0] - 30, 90),
        (np.linspace(19, 25, 150) * GHz, 25, 0),
    ]:
        scan = array.scan(frequency, *angles, tol=1e-2)
        picks = np.random.default_rng(0).choice(scan.frequency.size, 20, replace=False)
        points = (values.ravel()[picks] for values in (scan.frequency, scan.theta_deg, scan.phi_deg))
        exact = array.scan(*points, level=2, tol=1e-3, interpolate=False)
        for ours, theirs in [
            (scan.reflection(), exact.reflection()),
            (scan.transmission(into="x"), exact.transmission(into="x")),
        ]:
            assert np.all(np.abs(ours.ravel()[picks] - theirs) <= scan.error_estimate.ravel()[picks])


def test_a_sweep_with_loss_matches_single_frequencies():
    array = fq.WaveguideArray(SKEWED, fq.Circle(3 * mm), lambda f: 3 + f / F, 0.2)
    frequency = np.array([16, 20, 24]) * GHz
    alone = [
        fq.WaveguideArray(SKEWED, array.guide, 3 + f / F, 0.2).scan(f, 20, tol=1e-4).reflection()
        for f in frequency
    ]
    np.testing.assert_allclose(array.scan(frequency, 20, tol=1e-4).reflection(), alone, atol=1e-4)


def test_a_cover_of_air_only_moves_the_reference_plane():
    bare = CIRCLES.scan(F, 20, 30)
    lifted = fq.WaveguideArray(SQUARE, CIRCLES.guide, cover=[fq.Layer(3 * mm)])
    np.testing.assert_allclose(lifted.scan(F, 20, 30).s, bare.s, atol=1e-4)
    fields = [array.element_pattern(F, [-20, 50], 30).field("theta") for array in (CIRCLES, lifted)]
    np.testing.assert_allclose(*fields, atol=1e-3)


def test_a_distant_patterned_cover_cascades_with_the_bare_array():
    """Far from the aperture only the main beam links the two, so the screen's own S gives the answer."""
    lattice, height, sheet = fq.Lattice(6 * mm, 6 * mm), 12 * mm, fq.Patches(fq.Rectangle(4 * mm, 4 * mm))
    guide, film = fq.Rectangle(5 * mm, 3 * mm), fq.Layer(0.5 * mm, 3)
    bare = fq.WaveguideArray(lattice, guide, 4).scan(F)
    gamma, t = bare.reflection(), bare.transmission(into="y")
    inwards = -np.conj(gamma) * t / np.conj(t)
    echo = fq.Stack(lattice, [fq.Layer(height), sheet, film]).scatter(F).reflection("y")
    covered = fq.WaveguideArray(lattice, guide, 4, cover=[fq.Layer(height), sheet, film]).scan(F)
    assert abs(covered.reflection() - gamma - t * t * echo / (1 - inwards * echo)) < 2e-3


def test_the_element_pattern_is_that_of_the_cell():
    theta = np.array([0, 20, -20, 120])
    pattern, scan = CIRCLES.element_pattern(F, theta, mode="TE11y"), CIRCLES.scan(F, theta[:3])
    ideal = K**2 * SQUARE.area / np.pi * np.cos(np.radians(theta[:3]))
    np.testing.assert_allclose(
        pattern.directivity()[:3], ideal * (1 - scan.reflected_power("TE11y")), rtol=1e-6
    )
    assert pattern.field("y")[1] == pytest.approx(pattern.field("y")[2]) and pattern.directivity()[3] == 0
    assert np.abs(pattern.field("x")).max() < 1e-6 and scan.axial_ratio_db("TE11y").min() > 100


def test_coupling_and_radiation_account_for_one_elements_power():
    array = fq.WaveguideArray(fq.Lattice(6 * mm, 6 * mm), fq.Circle(2.8 * mm), 3)
    coupling, (cos, weights) = array.coupling(F, reach=10, tol=1e-2), np.polynomial.legendre.leggauss(30)
    theta = np.degrees(np.arccos((cos + 1) / 2))[:, None]
    radiated = (
        weights
        @ array.element_pattern(F, theta, np.arange(3, 90, 6), tol=1e-2).directivity().mean(axis=1)
        / 4
    )
    # What the elements beyond the reach take falls as 1/reach².
    near, far = (np.sum(np.abs(s[..., 0]) ** 2) for s in (coupling.s[5:-5, 5:-5], coupling.s))
    assert far + (far - near) / 3 + radiated == pytest.approx(1, abs=2e-3)
    assert coupling.to((1, 0), "TE11x") == pytest.approx(coupling.to((0, 1), "TE11y"), abs=1e-4)


def test_coupling_sums_to_the_active_reflection():
    """TEM to TE11 is odd in position, so this fixes the sign of the transform."""
    array, phase = fq.WaveguideArray(SKEWED, fq.Ring(1.5 * mm, 4 * mm)), np.array([40, 25])
    coupling, cells = array.coupling(F, reach=8, tol=5e-2), np.arange(-8, 9)
    first, second = np.exp(1j * np.outer(np.radians(phase), cells)) * np.cos(cells * np.pi / 18) ** 0.5
    active = array.scan(F, phase_deg=phase, tol=1e-2).s
    assert abs(active[1, 0]) > 0.05
    np.testing.assert_allclose(np.einsum("m,n,mnoi->oi", first, second, coupling.s), active, atol=0.02)


def surface_wave(thickness, eps_r):
    """k/k₀ of a grounded slab's TM₀ wave."""
    from scipy.optimize import brentq

    def mismatch(n):
        inside = np.sqrt(eps_r - n * n)
        return inside * np.tan(K * thickness * inside) - eps_r * np.sqrt(n * n - 1)

    return brentq(mismatch, 1, np.sqrt(eps_r))


@pytest.mark.parametrize("thickness", [0.1 * mm, 1 * mm])
def test_a_small_guide_is_blind_where_a_lobe_meets_the_surface_wave(thickness):
    array = fq.WaveguideArray(SQUARE, fq.Rectangle(2 * mm, 0.5 * mm), 20, cover=[fq.Layer(thickness, 3)])
    (spot,) = array.blind_spots(F, 90, threshold_db=-40, tol=1e-2)
    assert np.sin(np.radians(spot.theta_deg)) == pytest.approx(
        C0 / F / SQUARE.b - surface_wave(thickness, 3), abs=2e-3
    )
    assert spot.reflected_power > 0.9999


def test_a_matched_array_has_no_blind_spot():
    assert (
        fq.WaveguideArray(fq.Lattice(6 * mm, 6 * mm), fq.Rectangle(5.5 * mm, 5 * mm), 2.5).blind_spots(
            F, [0, 90]
        )
        == []
    )
