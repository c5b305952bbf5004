"""Guide modes against SciPy's Bessel functions, and against their own definition."""

import pickle

import numpy as np
import pytest
from mode_matching import quadrature
from scipy import linalg, special

import floquetry as fq
from floquetry import mm

GUIDES = [
    fq.Circle(4 * mm, center=(1 * mm, 0)),
    fq.Ring(1 * mm, 3.5 * mm),
    fq.Rectangle(8 * mm, 3 * mm, rotation_deg=110),
]


def cutoffs(modes, kind, order):
    chosen = (m for m in modes if m.kind == kind and m.indices[0] == order and not m.name.endswith("y"))
    return np.array([mode.cutoff_wavenumber for mode in chosen])


def test_names_and_order():
    def names(guide, count):
        return " ".join(mode.name for mode in fq.guide_modes(guide, count))

    assert names(GUIDES[0], 8) == "TE11x TE11y TM01 TE21x TE21y TE01 TM11x TM11y"
    assert names(GUIDES[1], 3) == "TEM TE11x TE11y"
    assert names(fq.Rectangle(22.86 * mm, 10.16 * mm), 5) == "TE10 TE20 TE01 TE11 TM11"
    assert names(fq.Rectangle(1, 0.01), 10).endswith("TE90 TE10,0")


def test_circular_cutoffs_are_all_the_bessel_zeros():
    modes = fq.guide_modes(fq.Circle(1), 2000)
    top = modes[-1].cutoff_wavenumber * (1 - 1e-9)
    for order in range(66):
        for kind, zeros in (("TE", special.jnp_zeros), ("TM", special.jn_zeros)):
            ours, expected = cutoffs(modes, kind, order), zeros(order, 22)
            np.testing.assert_allclose(ours[ours < top], expected[expected < top], rtol=1e-12)


@pytest.mark.parametrize("inner", [0.005, 0.3, 0.9, 0.99])
def test_no_coaxial_root_is_skipped(inner):
    """The radial equation by finite volumes has every eigenvalue, and SciPy's cross products say they are exact."""
    modes = fq.guide_modes(fq.Ring(inner, 1), 1500)
    top, cells = modes[-1].cutoff_wavenumber, 1500
    faces, step = np.linspace(inner, 1, cells + 1, retstep=True)
    r = (faces[1:] + faces[:-1]) / 2
    for order in (0, 1, 2, 7, int(0.5 * top), int(0.9 * top)):
        for kind, wall, (j, y) in (
            ("TE", 0, (special.jvp, special.yvp)),
            ("TM", 2, (special.jv, special.yv)),
        ):
            flux = faces * np.r_[wall, np.ones(cells - 1), wall] / step**2
            diagonal, beside = (
                (flux[1:] + flux[:-1]) / r + (order / r) ** 2,
                -flux[1:-1] / np.sqrt(r[1:] * r[:-1]),
            )
            expected = np.sqrt(linalg.eigvalsh_tridiagonal(diagonal, beside, "v", (0.1, (0.99 * top) ** 2)))
            ours = cutoffs(modes, kind, order)
            assert np.all(ours[len(expected) :] > 0.985 * top)
            np.testing.assert_allclose(ours[: len(expected)], expected, rtol=2e-3)
            below, above = (
                j(order, k) * y(order, k * inner) - y(order, k) * j(order, k * inner)
                for k in (ours * (1 - 1e-10), ours * (1 + 1e-10))
            )
            assert np.all(np.sign(below) == -np.sign(above))


def test_a_very_narrow_annulus_has_whole_waves_around_it():
    modes = fq.guide_modes(fq.Ring(1 - 1e-6, 1), 2000)
    np.testing.assert_allclose(cutoffs(modes, "TE", 999), 999 / (1 - 0.5e-6), rtol=1e-8)
    assert [mode.indices[0] for mode in modes[1::2]] == list(range(1, 1001))


@pytest.mark.parametrize("guide", GUIDES, ids=repr)
def test_fields_are_orthonormal(guide):
    x, y, weights = quadrature(guide, 40)
    fields = np.array([mode.field(x, y) for mode in fq.guide_modes(guide, 30)])
    gram = np.tensordot(fields * weights, fields, axes=([1, 2], [1, 2]))
    np.testing.assert_allclose(gram, np.eye(30), atol=1e-9)


def test_fields_point_as_named():
    x_mode, y_mode = fq.guide_modes(GUIDES[0], 2)
    assert x_mode.field(1 * mm, 0)[0] == pytest.approx(y_mode.field(1 * mm, 0)[1]) != 0
    assert x_mode.field(1 * mm, 0)[0] > 0 == x_mode.field(6 * mm, 0)[0]
    assert fq.guide_modes(fq.Rectangle(2, 1), 1)[0].field(0, 0) == pytest.approx((0, 1))
    tem = fq.guide_modes(fq.Ring(1, np.e), 1)[0]
    assert tem.field(0, 2) == pytest.approx((0, 0.5 / np.sqrt(2 * np.pi)))


def test_hard_input():
    mode = fq.guide_modes(GUIDES[0], np.int64(1))[0]
    assert pickle.loads(pickle.dumps(mode)) == mode and "TE11x" in repr(mode)
    assert fq.guide_modes(GUIDES[0], 0) == [] and mode.field([], 0)[0].shape == (0,)
    assert len(fq.guide_modes(fq.Rectangle(1e3, 1e-9), 2000)) == 2000
    for guide, count, text in [
        (fq.Strip(1), 1, "strip"),
        (3, 1, "guide"),
        (GUIDES[0], 2001, "2000"),
        (GUIDES[0], -1, "count"),
    ]:
        with pytest.raises(ValueError, match=text):
            fq.guide_modes(guide, count)
    with pytest.raises(ValueError, match="finite"):
        mode.field(np.nan, 0)
