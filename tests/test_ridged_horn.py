"""Ridged horns against Palace, closed forms, invariants and tighter solves."""

import json
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import skrf
from scipy.special import fresnel

import floquetry as fq
from floquetry import GHz, mm

PALACE = json.loads((Path(__file__).parent / "reference" / "ridged_taper.json").read_text())
LIGHT = 299_792_458


def horn(length, *sizes, ridges=2):
    """A horn in millimetres."""
    return fq.RidgedHorn(length * mm, *(np.array(size) * mm for size in sizes), ridges=ridges)


def step(before, after):
    return [(0, before), (5, before), (5, after), (10, after)]


def two_port(taper, frequency, **options):
    return taper.scatter(np.array(frequency) * GHz, termination="guide", **options)


@pytest.fixture(scope="module")
def radiating():
    return horn(30, (20, 40), (10, 30), 5, (2, 30)).scatter([12 * GHz, 7 * GHz], tol=0.03)


def test_a_taper_agrees_with_palace():
    rows = np.array(PALACE["profile"])
    result = two_port(horn(rows[-1, 0], *(rows[:, [0, i]] for i in range(1, 5))), PALACE["frequency"])
    reference = np.array([PALACE["s11"], PALACE["s21"]]) @ [1, 1j]
    difference = np.abs(result.s[:, :, 0] - reference.T).max(axis=1)
    assert (difference < result.error_estimate).all()
    assert result.error_estimate.max() < 1e-2


@pytest.mark.parametrize(
    "sizes",
    [
        (10, 20, 10, 5, step(2, 5)),
        (10, step(26, 20), step(10, 14), step(3, 10), step(2, 5)),
        (10, (20, 44), (10, 14), (4, 8), (1, 14)),
        (1, 20, 10, 5, (9, 2)),
    ],
    ids=["step", "crossed step", "overmoded taper", "steep"],
)
@pytest.mark.parametrize("ridges", [1, 2])
def test_power_is_conserved_and_s_is_reciprocal(sizes, ridges):
    result = two_port(horn(*sizes, ridges=ridges), [9, 14, 19], steps=6, modes=6)
    back = np.array([[result.reflection(0, into), result.reflection(into, 0)] for into in result.feed_modes])
    power = (np.abs(back[:, 0]) ** 2).sum(axis=0) + result.modal_content().sum(axis=-1)
    np.testing.assert_allclose(power, 1, atol=1e-8)
    np.testing.assert_allclose(back[:, 0], back[:, 1], atol=1e-8)
    np.testing.assert_allclose(result.s[:, 0, 1], result.s[:, 1, 0], atol=1e-8)


def test_a_taper_turned_round_swaps_its_ports():
    there = two_port(horn(20, (20, 24), (8, 12), 5, (2, 9), ridges=1), 9)
    back = two_port(horn(20, (24, 20), (12, 8), 5, (9, 2), ridges=1), 9)
    assert np.abs(there.s - back.s[::-1, ::-1]).max() < 1e-3


def test_a_plain_horn_is_the_same_from_half_or_a_quarter_of_it():
    height = [(0, 10), (10, 18), (10, 20), (20, 26)]
    half, quarter = (horn(20, (20, 30), height, ridges=ridges).scatter(11 * GHz) for ridges in (1, 2))
    assert abs(half.reflection() - quarter.reflection()) < quarter.error_estimate
    assert half.directivity_dbi() == pytest.approx(quarter.directivity_dbi(), abs=0.05)


def test_a_uniform_guide_only_delays_even_when_half_a_wave_long():
    guide = fq.RidgedGuide(20 * mm, 10 * mm, 5 * mm, 2 * mm)
    half_wave = float(guide.guide_wavelength(9 * GHz)) / 2 / mm
    np.testing.assert_allclose(two_port(horn(half_wave, 20, 10, 5, 2), 9).s, [[0, -1], [-1, 0]], atol=1e-5)
    plain = horn(20 / np.sqrt(3), 20, 10).scatter(LIGHT / (20 * mm), termination="guide")
    np.testing.assert_allclose(plain.s, [[0, -1], [-1, 0]], atol=1e-6)


def test_a_step_in_height_has_its_static_capacitance():
    result = two_port(horn(10, 20, step(4, 2)), 9, tol=3e-3)
    beta = 2 * np.pi / fq.RidgedGuide(20 * mm, 4 * mm, 0, 4 * mm).guide_wavelength(9 * GHz)
    # The conformal map of a 2:1 step between parallel plates. Its capacitance moves S11 by 0.012.
    admittance = 2 + 1j * beta * 4 * mm / np.pi * (np.log(0.75 / 2) + 1.25 * np.log(3))
    exact = (1 - admittance) / (1 + admittance) * np.exp(-2j * beta * 5 * mm)
    assert abs(result.reflection() - exact) < result.error_estimate < 3e-3


def test_a_long_plain_horn_has_the_directivity_of_the_fresnel_formula():
    wavelength, length, (a, b), (width, height) = 30, 300, (22.86, 10.16), (130, 100)
    apex_h, apex_e = length * width / (width - a), length * height / (height - b)
    root = np.sqrt(wavelength * apex_h)
    (s_u, c_u), (s_v, c_v) = (fresnel((root / width + sign * width / root) / np.sqrt(2)) for sign in (1, -1))
    s_e, c_e = fresnel(height / np.sqrt(2 * wavelength * apex_e))
    h_plane = (c_u - c_v) ** 2 + (s_u - s_v) ** 2
    formula = 8 * np.pi * apex_e * apex_h / (width * height) * h_plane * (c_e**2 + s_e**2)
    plain = horn(length, (a, width), (b, height))
    for method in ("full", "incremental"):
        result = plain.scatter(LIGHT / (wavelength * mm), method=method)
        assert result.directivity_dbi() == pytest.approx(10 * np.log10(formula), abs=0.3)


def test_the_methods_agree_on_a_slow_taper():
    taper = horn(200, (20, 40), (10, 16), 5, (4, 16))
    full, preview = two_port(taper, 13), two_port(taper, 13, method="incremental")
    assert len(full.mouth_modes) > 1
    for mode in full.mouth_modes:
        assert abs(full.transmission(into=mode) - preview.transmission(into=mode)) < 0.02
    assert preview.reflection() == 0


@pytest.mark.parametrize(
    ("sizes", "termination", "tight"),
    [
        ((15, 20, 10, 5, (0.2, 4)), "guide", {"steps": 64, "modes": 24}),
        ((10, 22.86, step(10.16, 4)), "guide", {"modes": 150}),
        ((10, 22.86, 10.16), "ground plane", {"modes": 200}),
        ((10, 20, 10, 5, 2), "ground plane", {"modes": 100}),
    ],
)
def test_the_error_estimate_holds(sizes, termination, tight):
    usual, better = (
        horn(*sizes).scatter([8 * GHz, 12 * GHz], termination=termination, **options)
        for options in ({}, tight)
    )
    assert (np.abs(usual.s - better.s).max(axis=(1, 2)) < usual.error_estimate).all()


def test_what_is_not_reflected_is_in_the_pattern(radiating):
    # The pattern is normalised by integrating it over angles, and the gain by the mouth's admittance.
    on_axis = [radiating.pattern(0, 0, frequency=f).directivity_dbi() for f in radiating.frequency]
    np.testing.assert_allclose(on_axis, radiating.directivity_dbi(), atol=1e-6)
    mismatch = 10 * np.log10(1 - np.abs(radiating.reflection()) ** 2)
    np.testing.assert_allclose(radiating.realized_gain_dbi(), on_axis + mismatch, atol=1e-6)


def test_the_aperture_field_gives_the_gain(radiating):
    nodes, weights = np.polynomial.legendre.leggauss(30)
    _, ey = radiating.aperture_field(20 * mm * nodes[:, None], 15 * mm * nodes, frequency=12 * GHz)
    far = abs(weights @ ey @ weights) * 300 * mm**2 * 12 * GHz / LIGHT
    assert 10 * np.log10(2 * np.pi * far**2 / 376.730313) == pytest.approx(radiating.realized_gain_dbi()[0])


def test_all_forms_of_a_profile_agree():
    z = np.linspace(0, 0.02, 200)
    forms = [
        fq.ExponentialProfile(2 * mm, 8 * mm),
        fq.ExponentialProfile(2 * mm, 8 * mm, rate=np.log(4) / 0.02),
        lambda z: 2 * mm * 4 ** (z / 0.02),
        np.column_stack([z, 2 * mm * 4 ** (z / 0.02)]).astype(np.float32),
    ]
    s = [two_port(fq.RidgedHorn(0.02, 0.02, 0.01, 0.005, gap), 9, steps=8, modes=6).s for gap in forms]
    np.testing.assert_allclose(s[1:], s[:-1], atol=1e-4)
    jump = fq.RidgedHorn(0.01, 0.02, 0.01, 0.005, lambda z: 2 * mm if z < 5 * mm else 5 * mm)
    assert (
        np.abs(two_port(jump, 9, modes=12).s - two_port(horn(10, 20, 10, 5, step(2, 5)), 9, modes=12).s).max()
        < 1e-3
    )


def test_results_export_pickle_and_plot(radiating, tmp_path):
    network = skrf.Network(radiating.to_touchstone(tmp_path / "horn"))
    np.testing.assert_array_equal(network.s, radiating.s[::-1])
    np.testing.assert_array_equal(radiating.to_network().s, network.s)
    copy = pickle.loads(pickle.dumps(radiating))
    assert copy.horn == radiating.horn
    assert copy.mouth_modes[0] == "TE10"
    assert "\n" not in repr(copy) + repr(copy.horn)
    for ax in (
        copy.plot(),
        copy.plot_gain(),
        copy.plot_modes(),
        copy.horn.plot(),
        copy.plot_aperture(7 * GHz, phase=True),
    ):
        assert "(" in ax.get_xlabel() and "(" in ax.get_ylabel()
    plt.close("all")


def test_hard_horns_get_sound_answers():
    assert horn(10, 20, 10).scatter(np.empty((0, 3))).reflection().shape == (0, 3)
    assert abs(two_port(horn(30, (20, 2), (10, 1)), 9).reflection()) == pytest.approx(1)
    # A ridge as wide as the guide only lowers it.
    assert (
        np.abs(two_port(horn(20, 20, 10, 20, (3, 10)), 9).s - two_port(horn(20, 20, (3, 10)), 9).s).max()
        < 2e-3
    )
    at_cutoffs = horn(30, (20, 30), (10, 15)).scatter(
        LIGHT / (40 * mm) * np.array([1.0001, 2, 3]), termination="guide"
    )
    assert (np.abs(at_cutoffs.s) <= 1).all()
    with pytest.warns(fq.ConvergenceWarning):
        two_port(horn(10, 20, (10, 12)), 9, tol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: horn(10, 20, 10, 5, (2, 11)), "at z = 0.01.* above the height of 0.01 m"),
        (lambda: horn(10, 20, 10, (5, 21), 2), "the width, 0.02 m"),
        (lambda: horn(10, 20, 10, 5), "gap is None"),
        (lambda: horn(0, 20, 10), "length is 0"),
        (lambda: horn(10, (20, 25, 30), 10), r"width has shape \(3,\)"),
        (lambda: horn(10, [(0, 20), (9, 30)], 10), "run from 0 to the length"),
        (lambda: horn(10, [(10, 20), (0, 30)], 10), "z falls"),
        (lambda: fq.RidgedHorn(1, lambda z: np.nan, 1), "width reaches nan"),
        (lambda: fq.ExponentialProfile(0, 1), "start is 0"),
        (lambda: horn(10, 20, 10).scatter(7 * GHz), "cut-off is 7.49481 GHz"),
        (lambda: horn(10, 20, 10).scatter(100e12), "too large"),
        (lambda: horn(1e6, 20, (10, 11)).scatter(9 * GHz), "too large"),
        (lambda: horn(10, 20, 10).scatter(9 * GHz, tol=0), "tol is 0"),
        (lambda: horn(10, 20, 10).scatter(9 * GHz, method="fast"), "method is 'fast'"),
        (lambda: horn(10, 20, 10).scatter(9 * GHz).pattern(0, 0, frequency=8 * GHz), "not solved"),
        (lambda: horn(10, 20, 10).scatter(9 * GHz).reflection("TE20"), "propagating mode: TE10"),
        (lambda: two_port(horn(10, 20, 10), 9).directivity_dbi(), "radiates nothing"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
