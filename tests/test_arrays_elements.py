"""The ideal element, an element's efficiency, and sampled patterns as elements."""

import pickle

import numpy as np
import pytest
from cases import C0

import floquetry as fq
from floquetry import GHz, mm

pytestmark = pytest.mark.filterwarnings("error::floquetry.ValidityWarning")

F = 10 * GHz
WAVELENGTH = C0 / F
HALF = fq.Lattice(WAVELENGTH / 2, WAVELENGTH / 2)


def dipole(theta_deg, phi_deg):
    """A short dipole along x, in free space."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    return fq.Pattern(theta_deg, phi_deg, 1.5**0.5 * np.cos(theta) * np.cos(phi), -(1.5**0.5) * np.sin(phi))


def test_the_ideal_element_has_hannans_limit():
    ideal = fq.ideal_element_pattern(HALF, F, [0, -60, 90, 120])
    assert ideal.directivity() == pytest.approx([np.pi, np.pi / 2, 0, 0])
    # One element of a half-wave lattice radiates π/4 of its power.
    beam = fq.FiniteArray([[0, 0]], element=fq.ideal_element_pattern(HALF, F)).steer(F)
    assert 10 ** ((beam.gain_dbi() - beam.directivity_dbi()) / 10) == pytest.approx(np.pi / 4, rel=1e-4)


def test_ideal_elements_give_the_gain_of_the_projected_aperture():
    lattice = fq.Lattice(0.55 * WAVELENGTH, 0.55 * WAVELENGTH, 60)
    beam = fq.FiniteArray.planar((40, 40), lattice, element=fq.ideal_element_pattern(lattice, F)).steer(
        F, 30, 20
    )
    expected = 10 * np.log10(4 * np.pi * 1600 * 0.55**2 * np.sin(np.pi / 3) * np.cos(np.pi / 6))
    assert beam.gain_dbi() == pytest.approx(expected, abs=0.01)
    assert beam.directivity_dbi() == pytest.approx(expected, abs=0.1)


def test_the_efficiency_is_what_reflection_and_grating_lobes_leave():
    lattice, theta = fq.Lattice(20 * mm, 10 * mm), np.array([0, 25, 50])
    guides = fq.WaveguideArray(lattice, fq.Rectangle(18 * mm, 8 * mm))
    pattern = guides.element_pattern(F, [*theta, 90], 0)
    efficiency, scan = fq.element_efficiency(pattern, lattice), guides.scan(F, theta)
    assert efficiency[:2] == pytest.approx(1 - np.abs(scan.reflection()[:2]) ** 2, abs=1e-6)
    # At 50° a grating lobe takes its share.
    assert efficiency[2] == pytest.approx(scan.radiated_power()[2] - scan.beams()[1].power[2], abs=1e-6)
    assert scan.beams()[1].power[2] > 0.05 and efficiency[3] == 0
    assert fq.element_efficiency(pattern, lattice, "x").max() < 1e-12


def on_a_spiral():
    index = np.arange(4000)
    return np.degrees(np.arccos(1 - (index + 0.5) / 2000)), index * 137.50776


SAMPLES = {
    "grid": (np.arange(0, 181, 5)[:, None], np.arange(0, 361, 10)),
    "midpoints": (np.arange(2.5, 180, 5)[:, None], np.arange(-175, 180, 10)),
    "two cuts": (np.arange(-180, 181, 5), np.array([[0], [90]])),
    "two cuts that miss the axis": (np.linspace(-179, 180, 100), np.array([[0], [90]])),
    "four cuts": (np.arange(-180, 181, 5), np.array([[0], [45], [90], [135]])),
    "uneven planes": (np.arange(0, 181, 5)[:, None], 360 * np.linspace(0, 1, 50) ** 1.2),
    "scattered": on_a_spiral(),
}


@pytest.mark.parametrize("samples", SAMPLES)
def test_a_pair_of_dipoles_has_the_directivity_of_their_mutual_resistance(samples):
    beam = fq.FiniteArray([[0, 0], [0, 0.7 * WAVELENGTH]], element=dipole(*SAMPLES[samples])).steer(F)
    x, tol = 2 * np.pi * 0.7, 5e-3 if samples == "scattered" else 2e-4
    expected = 3 / (1 + 1.5 * (np.sin(x) / x + np.cos(x) / x**2 - np.sin(x) / x**3))
    assert beam.pattern(0, 0).directivity() == pytest.approx(expected, rel=tol)
    theta, phi = np.array([-131.0, -47, 3, 62, 109]), np.array([[17.0], [301]])
    factor = (1 + np.exp(1j * x * np.sin(np.radians(theta)) * np.sin(np.radians(phi)))) * np.sqrt(
        expected / 6
    )
    for name in ("theta", "phi"):
        assert beam.pattern(theta, phi).field(name) == pytest.approx(
            dipole(theta, phi).field(name) * factor, abs=tol
        )


def test_a_sampled_embedded_pattern_acts_as_its_array_does():
    guides = fq.WaveguideArray(HALF, fq.Circle(7 * mm), eps_r=2)
    pattern = guides.element_pattern(F, np.arange(0, 91, 2)[:, None], np.arange(0, 360, 15), tol=1e-2)
    solved, sampled = (
        pickle.loads(pickle.dumps(fq.FiniteArray.planar((8, 6), HALF, element=element, bits=3))).steer(
            F, 35, 50
        )
        for element in (guides, pattern)
    )
    for figure in ("gain_dbi", "directivity_dbi", "beamwidth_deg", "side_lobe_level_db"):
        assert getattr(sampled, figure)() == pytest.approx(getattr(solved, figure)(), abs=0.03)
    assert "sampled" in repr(sampled.array)


def test_a_scalar_cut_holds_in_every_plane_and_gain_never_passes_directivity():
    theta = np.arange(91)
    element = fq.Pattern(theta, 0, 10 * np.cos(np.radians(theta)) ** 3)
    beam = fq.FiniteArray([[0, 0]], element=element).steer(F)
    assert beam.pattern([0, 120], 77).directivity() == pytest.approx([2 * (2 * 3 + 1), 0], rel=1e-6)
    assert beam.gain_dbi() == beam.directivity_dbi()


def test_doubtful_elements_warn():
    with pytest.warns(fq.ValidityWarning, match="pattern is for 1e"):
        fq.FiniteArray.linear(2, mm, element=fq.ideal_element_pattern(HALF, F)).steer(2 * F)
    with pytest.warns(fq.ValidityWarning, match="one cut"):
        fq.FiniteArray.linear(2, mm, element=dipole(np.arange(-90, 91), 0)).steer(F).directivity_dbi()
    theta = np.arange(0, 91, 10)
    with pytest.warns(fq.ConvergenceWarning, match="more finely"):
        fq.FiniteArray.linear(2, mm, element=fq.Pattern(theta, 0, np.cos(theta / 4))).steer(F)


def test_bad_elements_are_refused():
    ideal, theta = fq.ideal_element_pattern(HALF, F), np.arange(91)
    for words, call in {
        "axis to the horizon": lambda: fq.FiniteArray.linear(2, mm, element=dipole(theta[:30], 0)),
        "0 angles": lambda: fq.FiniteArray.linear(2, mm, element=dipole([], 0)),
        "over 270° of φ": lambda: fq.FiniteArray.linear(2, mm, element=dipole(theta[:, None], [0, 90])),
        "neither whole cuts": lambda: fq.FiniteArray.linear(2, mm, element=dipole(np.arange(-30, 91), 0)),
        "zero in every": lambda: fq.FiniteArray.linear(2, mm, element=fq.Pattern(theta, 0, 0)),
        "with any mode": lambda: fq.FiniteArray.linear(2, mm, element=ideal, mode="TE10"),
        "wavelengths across": lambda: fq.FiniteArray.linear(2, 10, element=ideal).steer(F).pattern(0),
        "has a frequency": lambda: fq.element_efficiency(dipole(0, 0), HALF),
        "lattice is 3": lambda: fq.element_efficiency(ideal, 3),
        "frequency is 10;": lambda: fq.ideal_element_pattern(HALF, 10),
        "theta_deg holds inf": lambda: fq.ideal_element_pattern(HALF, F, np.inf),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
