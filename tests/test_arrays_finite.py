"""Finite arrays against closed forms and plain sums."""

import pickle

import numpy as np
import pytest
from cases import C0

import floquetry as fq
from floquetry import GHz, mm

F = 10 * GHz
WAVE = C0 / F
HALF = fq.Lattice(WAVE / 2, WAVE / 2)


def unit_vectors(theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


@pytest.mark.parametrize("theta", [0, 30, -55])
def test_a_uniform_row_has_the_textbook_figures(theta):
    beam = fq.FiniteArray.linear(200, WAVE / 2).steer(F, theta)
    edges = np.arcsin(np.sin(np.radians(theta)) + np.array([-1, 1]) * 0.442946 / 100)
    assert beam.directivity_dbi() == beam.gain_dbi() == pytest.approx(10 * np.log10(200))
    assert beam.beamwidth_deg() == pytest.approx(np.degrees(np.ptp(edges)), rel=1e-4)
    assert beam.side_lobe_level_db() == pytest.approx(-13.26, abs=0.01)
    assert abs(beam.pointing_error_deg()) < 1e-5 and beam.quantization_loss_db == 0


@pytest.mark.parametrize(
    "array",
    [
        fq.FiniteArray.planar((12, 9), fq.Lattice(0.6 * WAVE, 0.6 * WAVE, 60), bits=3, feed=4 * WAVE),
        fq.FiniteArray.planar(
            (12, 12), HALF, radius=2.5 * WAVE, taper=fq.amplitude_taper("taylor", (12, 12))
        ),
        fq.FiniteArray.circular(20, 2 * WAVE),
        fq.FiniteArray(
            np.random.default_rng(1).uniform(-2, 2, (300, 3)) * WAVE, taper=np.exp(1j * np.arange(300))
        ),
    ],
    ids=repr,
)
def test_the_pattern_is_the_plain_sum_scaled_to_directivity(array):
    beam, (cos, weights) = array.steer(F, 35, 20), np.polynomial.legendre.leggauss(40)
    theta, phi = np.degrees(np.arccos(cos))[:, None], np.arange(80) * 4.5
    plain = (
        np.exp(2j * np.pi / WAVE * unit_vectors(theta, phi) @ array.positions.reshape(-1, 3).T)
        @ beam.weights.ravel()
    )
    plain /= np.sqrt(weights @ (np.abs(plain) ** 2).mean(axis=1) / 2)
    np.testing.assert_allclose(beam.pattern(theta, phi).e_theta, plain, atol=1e-8)


def test_tapers_give_their_side_lobes():
    levels = {
        "chebyshev": -35,
        "taylor": -35.2,
        "cosine": -23,
        "hann": -31.5,
        "hamming": -42.5,
        "uniform": -13.25,
    }
    for kind, level in levels.items():
        array = fq.FiniteArray.linear(64, WAVE / 2, taper=fq.amplitude_taper(kind, 64, side_lobe_db=-35))
        assert array.steer(F).side_lobe_level_db() == pytest.approx(level, abs=0.2)


@pytest.mark.parametrize("bits", range(1, 6))
def test_quantisation_follows_its_law(bits):
    """The mean field falls by sinc(Δ/2). What it loses is scattered, and 1/N of that returns to the beam."""
    array, step = fq.FiniteArray.linear(50, WAVE / 2, bits=bits), 360 / 2**bits
    beams = [
        array.steer(F, theta) for theta in np.degrees(np.arcsin(np.random.default_rng(0).uniform(-1, 1, 400)))
    ]
    loss = 1 - np.mean([10 ** (-beam.quantization_loss_db / 10) for beam in beams])
    assert loss == pytest.approx(1 - np.sinc(step / 360) ** 2, rel=0.04)
    beam = beams[0]
    assert np.all(beam.phase_deg % step == 0) and beam.phase_deg.max() < 360
    assert fq.db(abs(beam.pattern(beam.theta_deg).e_theta) / np.sqrt(50)) == pytest.approx(
        -beam.quantization_loss_db
    )


def test_a_point_feed_spreads_the_quantisation_lobe():
    """With 3 bits a corporate feed makes a lobe 1/7 of the beam, at -7 sin θ₀."""
    taper, aim = fq.amplitude_taper("taylor", 50, side_lobe_db=-40), 2.5
    corporate, point = (
        fq.FiniteArray.linear(50, WAVE / 2, bits=3, taper=taper, feed=feed).steer(F, aim)
        for feed in (None, 25 * WAVE)
    )
    lobe = np.degrees(np.arcsin(-7 * np.sin(np.radians(aim))))
    assert corporate.pattern(lobe).directivity_dbi() - corporate.directivity_dbi() == pytest.approx(
        fq.db(1 / 7), abs=0.7
    )
    assert point.side_lobe_level_db() < corporate.side_lobe_level_db() - 4


def test_a_point_feed_lights_the_elements_with_a_spherical_wave():
    feed = np.array([0.1, 0, -0.2])
    array = fq.FiniteArray.linear(9, WAVE / 2, bits=2, feed=feed)
    beam, distance = array.steer(F, 20), np.linalg.norm(array.positions - feed, axis=1)
    ratio = beam.weights * distance / np.exp(1j * np.radians(beam.phase_deg) - 2j * np.pi * distance / WAVE)
    np.testing.assert_allclose(ratio, ratio[0])
    assert abs(fq.FiniteArray(array.positions, feed=feed).steer(F, 20).pointing_error_deg()) < 1e-3


def test_pointing_error_is_that_of_the_lobe_at_the_aim():
    """One bit makes a mirror image as high as the beam, and three cannot follow a small angle."""
    assert abs(fq.FiniteArray.linear(50, WAVE / 2, bits=1).steer(F, 23).pointing_error_deg()) < 0.3
    assert fq.FiniteArray.linear(8, WAVE / 2, bits=3).steer(F, 1).pointing_error_deg() == pytest.approx(
        -1, abs=1e-4
    )


def test_a_large_array_of_guides_has_the_gain_of_its_area():
    guides = fq.WaveguideArray(HALF, fq.Rectangle(14 * mm, 10 * mm), 2)
    beam = fq.FiniteArray.planar(
        (20, 20), HALF, element=guides, taper=fq.amplitude_taper("cosine", (20, 20))
    ).steer(F, 30, 90)
    ideal = 4 * np.pi * HALF.area / WAVE**2 * np.cos(np.radians(30)) * np.abs(beam.weights).sum() ** 2
    assert beam.directivity_dbi() == pytest.approx(10 * np.log10(ideal), abs=0.03)
    mismatch = 10 * np.log10(guides.scan(F, 30, 90).radiated_power())
    assert beam.gain_dbi() - beam.directivity_dbi() == pytest.approx(mismatch, abs=0.02)
    assert -0.5 < beam.pointing_error_deg() < 0


def test_hard_input():
    array = fq.FiniteArray(
        np.arange(12, dtype=np.float32).reshape(3, 4)[:, ::2] * mm, taper=[1, 2, 1], bits=np.int8(4)
    )
    beam = pickle.loads(pickle.dumps(array.steer(10**10, 89.99)))
    assert "3 elements" in repr(beam) and beam.pattern([], 0).e_theta.shape == (0,)
    single = fq.FiniteArray([[0, 0]]).steer(1e3, 40)
    assert (
        single.directivity_dbi() == 0 == single.pointing_error_deg()
        and single.side_lobe_level_db() == -np.inf
    )
    assert fq.FiniteArray([[0, 0], [0, 0]]).steer(F).directivity_dbi() == pytest.approx(0)
    guides = fq.WaveguideArray(HALF, fq.Circle(7 * mm))
    for make, text in [
        (lambda: fq.FiniteArray([1, 2, 3]), "positions"),
        (lambda: fq.FiniteArray(np.empty((0, 2))), "positions"),
        (lambda: fq.FiniteArray([[0, np.nan]]), "position"),
        (lambda: fq.FiniteArray.linear(10**9, 1), "limit"),
        (lambda: fq.FiniteArray.linear(4, -1), "spacing"),
        (lambda: fq.FiniteArray.planar(4, HALF), "columns"),
        (lambda: fq.FiniteArray.linear(4, 1, taper=[1, 2]), "shape"),
        (lambda: fq.FiniteArray.linear(4, 1, taper="taylor"), "amplitude_taper"),
        (lambda: fq.FiniteArray.linear(4, 1, taper=0), "zero"),
        (lambda: fq.FiniteArray.linear(4, 1, bits=33), "bits"),
        (lambda: fq.FiniteArray.linear(3, 1, feed=(0, 0, 0)), "feed"),
        (lambda: fq.FiniteArray.linear(4, 1, element=guides), "lattice"),
        (lambda: fq.FiniteArray.linear(4, HALF.a, element=guides).steer(F), "cut off"),
        (lambda: fq.FiniteArray.linear(4, 1).steer(1e14), "wavelengths"),
        (lambda: array.steer(10), "hertz"),
        (lambda: array.steer(F, np.inf), "theta_deg"),
        (lambda: fq.FiniteArray([[0, 0], [0, 0]], taper=[1, -1]).steer(F).pattern(), "cancel"),
        (single.beamwidth_deg, "does not fall"),
        (lambda: fq.amplitude_taper("bell", 4), "kind"),
        (lambda: fq.amplitude_taper("taylor", 4, side_lobe_db=30), "side_lobe_db"),
    ]:
        with pytest.raises(ValueError, match=text):
            make()
