import numpy as np
import pytest
from scipy import special

from floquetry import _core

FUNCTIONS = {"J": special.jv, "Y": special.yv, "J'": special.jvp, "Y'": special.yvp}


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_all_orders_match_scipy(kind):
    n = np.arange(121)
    for x in np.concatenate([np.geomspace(1e-6, 1e3, 150), special.jn_zeros(0, 3), np.arange(1.0, 130, 7)]):
        with np.errstate(all="ignore"):
            expected = FUNCTIONS[kind](n, x)
            pair = [FUNCTIONS[name + kind[1:]](n, x) for name in "JY"]
            # Below the turning point the envelope is |H|; above it the function itself.
            envelope = np.where(n < x + 1, np.hypot(*pair), np.abs(expected))
        usable = (envelope > 1e-250) & (envelope < 1e250)
        values = np.array(_core.bessel.orders(kind, 120, x))
        assert not np.isnan(values).any()
        assert np.max(np.abs(values[usable] - expected[usable]) / envelope[usable]) < 1e-12, x


def test_large_argument_matches_mpmath():
    # Here SciPy itself is 1.2e-12 of the envelope off.
    assert _core.bessel.orders("J", 95, 1669.9439401754205)[95] == pytest.approx(
        -0.009947385738647918, abs=1e-15
    )


@pytest.mark.parametrize("order", [0, 1, 2, 7, 60])
def test_zeros_match_scipy(order):
    zeros = {"J": special.jn_zeros, "Y": special.yn_zeros, "J'": special.jnp_zeros, "Y'": special.ynp_zeros}
    for kind, expected in zeros.items():
        assert _core.bessel.zeros(kind, order, 40) == pytest.approx(expected(order, 40), rel=1e-12)


def test_origin_and_bad_arguments():
    assert _core.bessel.orders("J", 2, 0.0) == [1, 0, 0]
    assert _core.bessel.orders("J'", 2, 0.0) == [0, 0.5, 0]
    with pytest.raises(ValueError, match="x is -1"):
        _core.bessel.orders("J", 2, -1.0)
