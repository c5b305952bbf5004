"""Ridged guides against reference values, exact limits and finite elements."""

import json
import pickle
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ridged_fem import cutoffs

import floquetry as fq
from floquetry import GHz, mm

CASES = json.loads((Path(__file__).parent / "reference" / "ridges.json").read_text())
GUIDE = fq.RidgedGuide(20 * mm, 10 * mm, 5 * mm, 2 * mm)


def wavenumbers(modes, kind):
    return np.array([mode.cutoff_wavenumber for mode in modes if mode.kind == kind])


def rule(breaks, count=16):
    """Gauss points that crowd towards every break."""
    t, weights = np.polynomial.legendre.leggauss(count)
    t, weights = (t + 1) / 2, weights / 2
    spans = [
        (end, middle - end)
        for a, b in pairwise(breaks)
        for end, middle in ((a, (a + b) / 2), (b, (a + b) / 2))
        if a < b
    ]
    return np.concatenate(
        [[end + size * t**3, 3 * abs(size) * t**2 * weights] for end, size in spans], axis=1
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cutoffs(case):
    sizes = (case[name] * mm for name in ("width", "height", "ridge_width", "gap"))
    modes = fq.RidgedGuide(*sizes, ridges=case["ridges"]).modes(20)
    for kind in ("TE", "TM"):
        ours = wavenumbers(modes, kind)[: len(case[kind])] * mm
        np.testing.assert_allclose(ours, case[kind], rtol=case["tolerance"])


@pytest.mark.parametrize("ridges", [1, 2])
@pytest.mark.parametrize("ridge", [0, 1e-9])
def test_a_vanishing_ridge_leaves_the_rectangle(ridges, ridge):
    modes = fq.RidgedGuide(2, 1, 0.5, 1 - ridge, ridges).modes(100)
    exact = np.pi * np.hypot(np.arange(30)[:, None] / 2, np.arange(30))
    for kind, values in (("TE", np.sort(exact.ravel())[1:]), ("TM", np.sort(exact[1:, 1:].ravel()))):
        ours = wavenumbers(modes, kind)
        np.testing.assert_allclose(ours, values[: len(ours)], rtol=1e-8)


@pytest.mark.parametrize(
    "sizes", [(2, 1, 0.002, 0.3, 1), (2, 1, 1.5, 0.1, 2), (2, 1, 1, 1e-3, 2), (1, 3, 0.5, 2.9, 1)]
)
def test_finite_elements_find_the_same_modes(sizes):
    guide = fq.RidgedGuide(*sizes)
    modes = guide.modes(30)
    for kind in ("TE", "TM"):
        ours = wavenumbers(modes, kind)
        np.testing.assert_allclose(ours, cutoffs(guide, kind, len(ours), cells=20), rtol=1e-3)


@pytest.mark.parametrize(
    "sizes", [(2, 1, 0.5, 0.3, 1), (2, 1, 1, 0.02, 2), (2, 1, 0.5, 1 - 1e-9, 2), (2, 1, 0.5, 1, 1)]
)
def test_modes_are_orthonormal(sizes):
    guide = fq.RidgedGuide(*sizes)
    low = -guide.gap / 2 if guide.ridges == 2 else -0.5
    x, wx = rule([-1, -guide.ridge_width / 2, guide.ridge_width / 2, 1])
    y, wy = rule([-0.5, low, low + guide.gap, 0.5] if guide.gap < 0.9 else [-0.5, 0.5])
    fields = np.array([mode.field(x[:, None], y) * np.sqrt(np.outer(wx, wy)) for mode in guide.modes(14)])
    np.testing.assert_allclose(np.tensordot(fields, fields, [(1, 2, 3)] * 2), np.eye(14), atol=2e-5)


def test_a_narrow_gap_resonates_as_a_capacitor_with_the_side_regions():
    width, ridge, gap = 2, 1, 1e-7
    inductance, capacitance = (width - ridge) / 2, ridge / 2 / gap
    lowest = fq.RidgedGuide(width, 1, ridge, gap).modes(1)[0]
    assert lowest.cutoff_wavenumber == pytest.approx((inductance * capacitance) ** -0.5, rel=1e-5)


def test_impedances_and_band_of_a_plain_guide():
    guide = fq.RidgedGuide(22.86 * mm, 10.16 * mm, 3 * mm, 10.16 * mm, ridges=1)
    cutoff = 299_792_458 / (2 * guide.width)
    slowing = (1 - (cutoff / (10 * GHz)) ** 2) ** -0.5
    assert guide.single_mode_band() == pytest.approx((cutoff, 2 * cutoff))
    assert guide.guide_wavelength(10 * GHz) == pytest.approx(29.9792458 * mm * slowing)
    for definition, factor in (
        ("power-voltage", 2),
        ("voltage-current", np.pi / 2),
        ("power-current", np.pi**2 / 8),
    ):
        exact = factor * guide.height / guide.width * 376.730313 * slowing
        assert guide.impedance(10 * GHz, definition=definition) == pytest.approx(exact, rel=1e-7)


def test_the_impedance_follows_from_the_field_in_the_gap():
    mode, (y, weights) = GUIDE.modes(1)[0], rule([-1 * mm, 1 * mm])
    wave = 376.730313 * mode.guide_wavelength(9 * GHz) * 9 * GHz / 299_792_458
    assert GUIDE.impedance([9 * GHz])[0] == pytest.approx(
        wave * (mode.field(0, y)[1] @ weights) ** 2, rel=1e-5
    )


def test_modes_survive_pickling_and_plot():
    mode = pickle.loads(pickle.dumps(GUIDE.modes(1, symmetric=True)[0]))
    assert mode.symmetry == ("magnetic", "electric")
    assert mode.field(0, 0)[1] > 0
    assert not np.any(mode.field([0, 11 * mm, 0], [2 * mm, 0, -6 * mm]))
    assert mode.plot().get_xlabel() == "x (mm)"
    plt.close("all")


SMALL = st.floats(-6.9, 0).map(lambda exponent: 10**exponent)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.floats(0.05, 3),
    SMALL | SMALL.map(lambda x: 1 - x),
    SMALL | SMALL.map(lambda x: 1 - x / 2),
    st.sampled_from([1, 2]),
)
def test_any_guide_has_the_same_modes_however_many_are_asked_for(height, ridge, gap, ridges):
    guide = fq.RidgedGuide(1, height, ridge, gap * height, ridges)
    few, more = ([mode.cutoff_wavenumber for mode in guide.modes(count)] for count in (5, 12))
    np.testing.assert_allclose(few, more[:5], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fq.RidgedGuide(2, 1, 0.5, 1.1), "above the height of 1 m"),
        (lambda: fq.RidgedGuide(2, 1, 2.5, 0.5), "the width, 2 m"),
        (lambda: fq.RidgedGuide(2, 1, 0.5, 0), "gap is 0"),
        (lambda: fq.RidgedGuide(2, 1, 0.5, 1e-9), "at least 1e-7"),
        (lambda: fq.RidgedGuide(np.nan, 1, 0.5, 0.5), "width is NaN"),
        (lambda: fq.RidgedGuide(2, 1, 0.5, 0.5, 4), "ridges is 4"),
        (lambda: GUIDE.modes(-1), "count is -1"),
        (lambda: GUIDE.modes(10**6), "limit of 2000"),
        (lambda: GUIDE.impedance(1 * GHz), "cut-off is"),
        (lambda: GUIDE.impedance(9 * GHz, definition="VI"), "definition is 'VI'"),
        (lambda: GUIDE.guide_wavelength(10), "in hertz"),
        (lambda: GUIDE.modes(1)[0].field(np.nan, 0), "x is NaN"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_empty_input_gives_empty_output():
    assert GUIDE.modes(0) == []
    assert (
        GUIDE.impedance([]).shape
        == GUIDE.guide_wavelength([]).shape
        == GUIDE.modes(1)[0].field([], 0)[0].shape
        == (0,)
    )
