"""Waveguide arrays as a user meets them: results, plots and hard input."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm

F = 20 * GHz
LATTICE, GUIDE = fq.Lattice(10 * mm, 10 * mm), fq.Circle(4.8 * mm)
ARRAY = fq.WaveguideArray(LATTICE, GUIDE)


def test_ports_follow_the_cutoffs(tmp_path):
    scan = pickle.loads(pickle.dumps(ARRAY.scan([20 * GHz, 25 * GHz], 20, 45, tol=1e-2)))
    assert scan.array == ARRAY and scan.ports == ("TE11x", "TE11y", "TM01") == ARRAY.propagating_modes(
        25 * GHz
    )
    converted = scan.reflection("TE11x", into="TM01")
    assert converted[0] == 0 != converted[1]
    with pytest.raises(ValueError, match=r"TM01 is cut off below 2\.390\d*e10 Hz"):
        scan.reflection("TM01")
    assert scan.to_touchstone(tmp_path / "array").suffix == ".s3p" and "3 ports" in repr(scan)


def test_impedance_and_polarisation():
    scan = ARRAY.scan(F, 0, 30)
    assert scan.impedance() == pytest.approx(scan.z[0, 0])
    assert scan.impedance().real * abs(1 - scan.reflection()) ** 2 == pytest.approx(scan.radiated_power())
    assert abs(scan.transmission("TE11x", into="x")) ** 2 == pytest.approx(scan.radiated_power())
    right = (
        scan.transmission("TE11x", into="RHCP") - 1j * scan.transmission("TE11y", into="RHCP")
    ) / np.sqrt(2)
    assert abs(right) ** 2 == pytest.approx(scan.radiated_power())


def test_lobes_have_their_directions():
    main, lobe = ARRAY.scan(F, [10, 60], tol=1e-2).beams()
    assert (
        lobe.order == (-1, 0)
        and list(lobe.propagating) == [False, True]
        and lobe.power[0] == 0 < lobe.power[1]
    )
    assert np.sin(np.radians([main.theta_deg[1], lobe.theta_deg[1]])).sum() == pytest.approx(1.49896229)
    hidden = ARRAY.scan(F, phase_deg=(180, 180), tol=1e-2)
    assert hidden.theta_deg == 90 and hidden.reflected_power() == pytest.approx(1)


def test_singular_points_have_their_limits():
    at_cutoff = fq.guide_modes(GUIDE, 3)[2].cutoff_frequency * np.array([1 - 1e-9, 1, 1 + 1e-9])
    grazing = 360 - 360 * F * 10 * mm / 299_792_458 + np.array([-1e-7, 0, 1e-7])
    for scan in (ARRAY.scan(at_cutoff, 20, level=1), ARRAY.scan(F, phase_deg=(grazing, 0), level=1)):
        np.testing.assert_allclose(scan.reflection(), scan.reflection()[0], atol=1e-3)


def test_plots_are_labelled():
    theta = np.linspace(0, 80, 12)
    line, sheet = ARRAY.scan(F, theta, tol=1e-2), ARRAY.scan(F, theta[:, None], theta, tol=1e-2)
    band = ARRAY.scan(np.array([[19], [20], [21]]) * GHz, theta, tol=1e-2)
    finite = fq.FiniteArray.circular(8, 20 * mm)
    for plot in (
        line.plot,
        line.plot_smith,
        sheet.plot,
        band.plot_map,
        lambda: ARRAY.plot_grating_lobes(F, 40),
        ARRAY.coupling(F, reach=1, tol=0.1).plot,
        fq.guide_modes(GUIDE, 1)[0].plot,
        finite.plot,
        finite.steer(F).plot,
    ):
        ax = plot()
        assert ax.get_xlabel() and ax.get_ylabel()
        plt.close(ax.figure)
    for plot in (line.plot_map, sheet.plot_smith):
        with pytest.raises(ValueError, match="shape"):
            plot()


def test_ordinary_input():
    empty = ARRAY.scan([])
    assert (
        empty.reflection("TE11y").shape
        == empty.radiated_power().shape
        == empty.transmission(into="x").shape
        == (0,)
    )
    assert ARRAY.element_pattern(F, []).e_theta.shape == (0,) and ARRAY.blind_spots(F, []) == []
    scan = ARRAY.scan(2 * 10**10, np.array([0, 1, 89.99, 2], np.float32)[::2], [0], tol=1e-2)
    assert scan.reflection().shape == (2,)
    repeated = ARRAY.scan(F, np.zeros(50), tol=1e-2)
    np.testing.assert_allclose(repeated.reflection(), scan.reflection()[0], atol=1e-6)


@pytest.mark.parametrize(
    ("array", "frequency"),
    [
        (fq.WaveguideArray(LATTICE, fq.Ring(1 * mm, 3 * mm)), 1e3),
        (fq.WaveguideArray(LATTICE, fq.Ring(3 * mm, 3.001 * mm)), F),
        (fq.WaveguideArray(LATTICE, fq.Circle(0.2 * mm), 1000), F),
        (fq.WaveguideArray(fq.Lattice(10 * mm, 10 * mm, 60), fq.Circle(5 * mm)), F),
        (fq.WaveguideArray(LATTICE, fq.Rectangle(10 * mm, 0.001 * mm)), F),
        (fq.WaveguideArray(fq.Lattice(2e-6, 2e-6), fq.Circle(0.95e-6)), 1e14),
    ],
    ids=["1 kHz", "narrow", "dense", "touching", "slit", "100 THz"],
)
def test_extreme_arrays_conserve_power(array, frequency):
    scan = array.scan(frequency, 30, 20, tol=1e-2)
    assert scan.reflected_power() + scan.radiated_power() == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: fq.WaveguideArray(LATTICE, fq.Circle(5.1 * mm)), "overlap.*radius of 0.005 m at most"),
        (lambda: fq.WaveguideArray(LATTICE, fq.Circle(4.8)), "overlap"),
        (lambda: fq.WaveguideArray(LATTICE, fq.Rectangle(20 * mm, 4 * mm)), "sides of 0.01 and 0.002 m"),
        (lambda: fq.WaveguideArray(LATTICE, fq.Strip(1 * mm)), "strip"),
        (lambda: fq.WaveguideArray(GUIDE, LATTICE), "lattice"),
        (lambda: fq.WaveguideArray(LATTICE, GUIDE, -2), "eps_r"),
        (lambda: fq.WaveguideArray(LATTICE, GUIDE, cover=fq.Layer(1 * mm)), "list"),
        (lambda: fq.WaveguideArray(LATTICE, GUIDE, cover=[fq.Patches(GUIDE)]), "layer first"),
        (lambda: fq.WaveguideArray(LATTICE, GUIDE, cover=[fq.Layer(1 * mm), fq.Ground()]), "ground"),
        (lambda: fq.WaveguideArray(LATTICE, GUIDE, iris=fq.Circle(4.9 * mm)), "beyond"),
        (lambda: fq.WaveguideArray(LATTICE, GUIDE, iris=fq.Circle(4.799 * mm)), "lip"),
        (lambda: fq.WaveguideArray(LATTICE, GUIDE, iris=fq.Circle(2 * mm, center=(1 * mm, 0))), "center"),
        (lambda: ARRAY.scan(10 * GHz), r"TE11x is cut off below 1\.830\d*e10 Hz"),
        (lambda: fq.WaveguideArray(LATTICE, fq.Ring(0.05 * mm, 4 * mm)).scan(F), "at least 8e-5 m"),
        (lambda: ARRAY.scan(20), "hertz"),
        (lambda: ARRAY.scan(np.nan), "frequency"),
        (lambda: ARRAY.scan(F, 91), "theta_deg"),
        (lambda: ARRAY.scan(600 * GHz), "modes"),
        (lambda: ARRAY.scan(F, tol=0), "tol"),
        (lambda: ARRAY.scan(F, level=1).reflection("TE11"), "TE11x, TE11y"),
        (lambda: ARRAY.element_pattern(F, 0, mode="TM01"), "cut off"),
        (lambda: ARRAY.coupling(F, reach=33), "reach"),
        (lambda: ARRAY.blind_spots(F, threshold_db=10), "threshold_db"),
        (lambda: ARRAY.plot_grating_lobes(20), "hertz"),
    ],
)
def test_bad_input_is_refused(make, text):
    with pytest.raises(ValueError, match=text):
        make()
