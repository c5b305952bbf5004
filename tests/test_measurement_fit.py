"""Fits to made-up measurements, whose true values are known."""

import knobs
import numpy as np
import pytest
import skrf

import floquetry as fq
from floquetry import GHz, mm, um

pytestmark = pytest.mark.filterwarnings("error::floquetry.ValidityWarning")

C0 = 299_792_458
SWEEP = np.linspace(8, 18, 201) * GHz


def measured(s, planes, noise=3e-3, seed=0, frequency=SWEEP, ohms=50):
    rng, delay = np.random.default_rng(seed), np.exp(-2j * np.pi * np.outer(frequency, planes) / C0)
    s = s * delay[:, :, None] * delay[:, None] + noise * (
        rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape)
    )
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s, z0=ohms)


def holds(fit, **truth):
    return all(fit.intervals[name][0] <= value <= fit.intervals[name][1] for name, value in truth.items())


def coupon(dk, df, etch):
    slots = fq.Apertures(fq.Ring(3.2 * mm - etch, 3.7 * mm + etch))
    return fq.Stack(fq.Lattice(11 * mm, 11 * mm), [slots, fq.Layer(1.5 * mm, dk, df)])


def slab(dk, df=0.02, thickness=6 * mm):
    return fq.Stack(fq.Lattice(mm, mm), [fq.Layer(thickness, dk, df)])


def test_dk_df_etch_and_both_planes_come_back_from_a_file(tmp_path):
    truth = {"dk": 3.66, "df": 0.004, "etch": 25 * um}
    s = coupon(**truth).scatter(SWEEP, 20, tol=1e-5).s[:, 1::2, 1::2]
    measured(s, np.array([212, 47]) * mm * np.cos(np.radians(20))).write_touchstone(tmp_path / "coupon")
    bounds = {"dk": (3, 4.5), "df": (0, 0.02), "etch": (-50 * um, 80 * um)}
    fit = fq.fit_measurement(coupon, bounds, tmp_path / "coupon.s2p", 20, polarization="TM")
    for name, value in truth.items():
        assert fit.parameters[name] == pytest.approx(value, abs=np.ptp(fit.intervals[name]))
        assert np.ptp(fit.intervals[name]) < 0.05 * np.ptp(bounds[name])
    assert fit.planes == pytest.approx([212 * mm, 47 * mm], abs=20 * um)
    assert fit.misfit == pytest.approx(3e-3 * np.sqrt(2), rel=0.06)
    assert len(fit.plot().get_lines()) == len(fit.plot(phase=True).get_lines()) == 8


def test_the_intervals_hold_the_truth_as_often_as_they_say():
    s, bounds = slab(4.2).scatter(SWEEP).s[:, ::2, ::2], {"dk": (3, 5), "df": (0, 0.05)}
    fits = [fq.fit_measurement(slab, bounds, measured(s, [0.03, 0.02], 0.01, seed)) for seed in range(30)]
    assert sum(holds(fit, dk=4.2) for fit in fits) >= 25
    spread = np.std([fit.parameters["dk"] for fit in fits])
    assert np.mean([np.ptp(fit.intervals["dk"]) for fit in fits]) == pytest.approx(
        2 * 1.96 * spread, rel=0.35
    )


def test_a_ripple_widens_the_intervals_more_than_noise_of_its_size():
    s, bounds = slab(4.2).scatter(SWEEP).s[:, ::2, ::2], {"dk": (3, 5)}
    ripple = 0.014 * np.exp(2j * np.pi * SWEEP / (3 * GHz))[:, None, None]
    noisy, rippled = (
        fq.fit_measurement(slab, bounds, own)
        for own in (measured(s, [0, 0], 0.01), measured(s + ripple, [0, 0], 0))
    )
    assert np.ptp(rippled.intervals["dk"]) > 3 * np.ptp(noisy.intervals["dk"]) and holds(rippled, dk=4.2)


def test_a_transmission_alone_gives_the_sum_of_the_planes():
    network = measured(slab(4.2).scatter(SWEEP).s[:, ::2, ::2], [0.1, 0.3])
    network.s = network.s * [[0, 0], [1, 0]]
    fit = fq.fit_measurement(slab, {"dk": (3, 5)}, network)
    assert list(fit.measured) == ["S21"] and fit.parameters["dk"] == pytest.approx(4.2, abs=0.02)
    assert fit.planes == pytest.approx([0.2, 0.2], abs=50 * um)


def test_a_thin_film_cannot_tell_its_thickness_from_its_permittivity():
    network = measured(slab(4, 0, 0.1 * mm).scatter(SWEEP).s[:, ::2, ::2], [0, 0])
    with pytest.warns(fq.ValidityWarning, match="cannot tell dk from thickness"):
        fq.fit_measurement(
            lambda dk, thickness: slab(dk, 0, thickness),
            {"dk": (3, 5), "thickness": (60 * um, 160 * um)},
            network,
        )
    with pytest.warns(fq.ValidityWarning, match="hardly more about idle"):
        fq.fit_measurement(
            lambda dk, idle: slab(dk, 0, 0.1 * mm), {"dk": (3, 5), "idle": (0, 1)}, network, planes=False
        )


def test_an_array_port_is_fitted_against_another_reference():
    z = knobs.fed_dipole(height=5.5 * mm).scan(SWEEP).z
    network = measured((z - 50) / (z + 50), [0])
    fit = fq.fit_measurement(
        knobs.fed_dipole, {"height": (4 * mm, 8 * mm)}, network, method="scan", planes=False
    )
    assert fit.parameters["height"] == pytest.approx(5.5 * mm, rel=2e-3)


@pytest.mark.parametrize(
    ("ports", "count", "options", "text"),
    [
        (3, 9, {}, "has 3 ports"),
        (2, 9, {"entries": "S31"}, "entries is"),
        (1, 1, {}, "too few"),
        (2, 9, {"start": {"dk": 9}}, "start is"),
    ],
)
def test_refusals(ports, count, options, text):
    network = measured(np.full((count, ports, ports), 0.3), [0] * ports, frequency=SWEEP[:count])
    with pytest.raises(ValueError, match=text):
        fq.fit_measurement(slab, {"dk": (3, 5)}, network, **options)
