"""Uniaxial layers, metal as a permittivity, lossy ground planes, roughness and material laws."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from boards import fresnel, uniaxial_ring_slots
from eddy_currents import ETA0, LIGHT_SPEED
from scipy.integrate import quad

import floquetry as fq
from floquetry import GHz, THz, mm, um

CELL, RING = fq.Lattice(11 * mm, 11 * mm), fq.Ring(3 * mm, 4 * mm)
LAWS = [
    fq.DjordjevicSarkar(4.3, 0.02, 1 * GHz),
    fq.Debye(6, 3, 2e-11),
    fq.Lorentz(4, 3, 30 * GHz, 4 * GHz),
    fq.Drude(5 * GHz, 8 * GHz, 3),
]


@pytest.mark.parametrize(
    ("thickness", "eps_t", "eps_z"),
    [
        (3 * mm, 4 - 0.1j, 2.5),
        (9 * mm, 1.05, 1.3),
        (2 * mm, 3, 0.4),
        (0.2 * mm, -30 - 2j, None),
        (mm, -2, None),
        (um, 1 - 1e8j, None),
    ],
)
def test_slabs_match_fresnel(thickness, eps_t, eps_z):
    s = fq.Stack(CELL, [fq.Layer(thickness, eps_t, eps_z=eps_z)]).scatter(10 * GHz, 50, 20).s
    expected = fresnel(10 * GHz, 50, thickness, eps_t, eps_z or eps_t)
    assert np.array([s.diagonal()[:2], s[2:].diagonal()]) == pytest.approx(expected, abs=1e-10)


def test_ring_slots_on_a_uniaxial_layer():
    expected, ours = uniaxial_ring_slots()
    assert ours == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "shape", [RING, fq.Strip(2 * mm), fq.Cross(8 * mm, mm)], ids=["ring", "strip", "cross"]
)
def test_a_cascade_through_honeycomb_is_the_product_of_its_gsms(shape):
    sheet, core = fq.Patches(shape), fq.Layer(7 * mm, 1.1, eps_z=1.6)
    whole = fq.Stack(CELL, [sheet, core, sheet]).scatter(10 * GHz, 40, 20)
    layers = [fq.Layer(0.35 * mm, 1.1, eps_z=1.6)] * 20
    assert fq.Stack(CELL, [sheet, *layers, sheet]).scatter(10 * GHz, 40, 20).s == pytest.approx(
        whole.s, abs=1e-3
    )


def test_a_uniaxial_slab_guides_its_own_tm_wave():
    eps_t, eps_z, thickness, frequency = 4, 2.5, 3 * mm, 10 * GHz
    stack = fq.Stack(CELL, [fq.Layer(thickness, eps_t, eps_z=eps_z), fq.Ground()])
    kt = stack.leaky_mode(frequency, "TM", guess=1.1).kt_over_k0
    kz = np.sqrt(eps_t * (1 - kt**2 / eps_z))
    phase = 2 * np.pi * frequency / LIGHT_SPEED * thickness * kz
    assert kz * np.tan(phase) / eps_t == pytest.approx(np.sqrt(kt**2 - 1), abs=1e-9)


def test_copper_backs_a_ring_as_a_layer_a_half_space_or_a_ground_plane():
    frequency, front = np.linspace(7, 11, 41) * GHz, [fq.Patches(RING), fq.Layer(mm, 3)]

    def copper(f):
        return 1 - 5.8e7j * ETA0 * LIGHT_SPEED / (2 * np.pi * f)

    ground = fq.Stack(CELL, [*front, fq.Ground(conductivity=5.8e7)]).scatter(frequency, 30)
    assert 0.005 < ground.absorption("TE").max() < 0.1
    for stack in (
        fq.Stack(CELL, [*front, fq.Layer(35 * um, copper)]),
        fq.Stack(CELL, front, back=fq.Medium(copper)),
    ):
        assert stack.scatter(frequency, 30).s[:, :2, :2] == pytest.approx(ground.s, abs=1e-3)


def test_a_metal_half_space_guides_its_plasmon_and_a_grating_finds_it():
    eps = -20 - 0.5j
    plasmon = np.sqrt(eps / (1 + eps))
    film = [fq.Layer(0.5 * um, eps), fq.Ground()]
    cell = fq.Lattice(um, um)
    assert fq.Stack(cell, film).leaky_mode(300 * THz, "TM", guess=1.03).kt_over_k0 == pytest.approx(
        plasmon, abs=1e-9
    )
    frequency = np.linspace(280, 299, 191) * THz
    grating = fq.Stack(cell, [fq.Patches(fq.Strip(0.04 * um)), fq.Layer(0.05 * um), *film]).scatter(frequency)
    assert frequency[grating.absorption("y").argmax()] == pytest.approx(
        LIGHT_SPEED / um / plasmon.real, rel=3e-3
    )


def ground_impedance(frequency, roughness):
    gamma = (
        fq.Stack(CELL, [fq.Ground(conductivity=5.8e7, roughness=roughness)]).scatter(frequency).reflection()
    )
    return (1 + gamma) / (1 - gamma)


def test_roughness_has_the_published_loss_factors():
    frequency = np.geomspace(0.1, 100, 9) * GHz
    depth = np.sqrt(LIGHT_SPEED / (np.pi * frequency * ETA0 * 5.8e7))
    smooth = ground_impedance(frequency, None)
    assert smooth == pytest.approx((1 + 1j) / (5.8e7 * depth * ETA0), rel=1e-8)
    hammerstad = 1 + 2 / np.pi * np.arctan(1.4 * (um / depth) ** 2)
    assert ground_impedance(frequency, um).real / smooth.real == pytest.approx(hammerstad, rel=1e-7)
    huray = 1 + 1.5 * 2 / (1 + depth / (0.5 * um) + 0.5 * (depth / (0.5 * um)) ** 2)
    assert ground_impedance(frequency, fq.Huray(0.5 * um, 2)).real / smooth.real == pytest.approx(
        huray, rel=1e-7
    )
    root = np.sqrt(1.4j) * um / depth
    causal = 1 + (np.log(1 + 2 * root / (1 + root**2)) + 2 * np.arctan(root)) / np.pi
    assert ground_impedance(frequency, fq.Hammerstad(um)) == pytest.approx(causal * smooth, rel=1e-7)


@pytest.mark.parametrize("thickness", [0, 35 * um])
def test_roughness_multiplies_the_loss_of_a_sheet(thickness):
    rough, smooth = (
        fq.Stack(
            CELL,
            [fq.Patches(fq.Strip(2 * mm), thickness=thickness, conductivity=lambda f: 5.8e7, roughness=rms)],
        )
        .scatter(10 * GHz)
        .absorption("x")
        for rms in (um, 0)
    )
    assert rough / smooth == pytest.approx(
        ground_impedance(10 * GHz, um).real / ground_impedance(10 * GHz, 0).real, rel=0.1
    )


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_laws_are_causal_and_pickle_and_print(law):
    assert pickle.loads(pickle.dumps(law)) == law == eval(repr(law), vars(fq))

    def real_part(frequency):
        """Kramers and Kronig's integral over ln f, without the constant."""

        def term(log):
            f = np.exp(log)
            return (frequency * law(frequency).imag - f * law(f).imag) * f / (f * f - frequency**2)

        edges = np.log(np.geomspace(1e-2, 1e19, 43))
        return 2 / np.pi * sum(quad(term, *panel)[0] for panel in pairwise(edges))

    assert real_part(7 * GHz) - real_part(21 * GHz) == pytest.approx(
        (law(7 * GHz) - law(21 * GHz)).real, rel=1e-5
    )


def test_laws_hold_their_defining_values():
    assert LAWS[0](GHz) == pytest.approx(4.3 * (1 - 0.02j))
    assert LAWS[1](1 / (2 * np.pi * 2e-11)) == pytest.approx(4.5 - 1.5j)
    assert LAWS[2](30 * GHz) == pytest.approx(3 - 7.5j)
    assert fq.Drude.preset("gold").conductivity(GHz).real == pytest.approx(4.1e7, rel=0.01)


def test_graphene_follows_kubos_integral():
    graphene, quantum = fq.Graphene(0.2, 1e-13), 1.602176634e-19**2 / 1.054571817e-34
    thermal, per_hertz = 0.025852, 4.135667697e-15
    assert graphene.conductivity(500 * THz).real == pytest.approx(quantum / 4, rel=2e-3)

    def open_states(energy):
        return 0.5 * (np.tanh((energy + 0.2) / (2 * thermal)) + np.tanh((energy - 0.2) / (2 * thermal)))

    for photon in (0.004, 0.15, 0.4, 0.7):
        # Falkovsky's form.
        def term(energy, photon=photon):
            return (open_states(energy) - open_states(photon / 2)) / (photon**2 - 4 * energy**2)

        integral = quad(term, 0, 2, points=[0.2, photon / 2])[0] + quad(term, 2, np.inf)[0]
        between = open_states(photon / 2) / 4 - 1j * photon / np.pi * integral
        within = 2 * thermal * np.log(2 * np.cosh(0.1 / thermal)) / (np.pi * (6.582120e-3 + 1j * photon))
        assert graphene.conductivity(photon / per_hertz) / quantum == pytest.approx(
            within + between, rel=1e-4
        )
    s21 = fq.Stack(fq.Lattice(um, um), [fq.ImpedanceSheet(graphene)]).scatter(500 * THz).transmission()
    assert abs(s21) ** 2 == pytest.approx(0.977, abs=1e-3)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_sweeps_with_laws_are_interpolated_rightly(law):
    stack = fq.Stack(CELL, [fq.Apertures(RING), fq.Layer(mm, law, eps_z=LAWS[0])])
    frequency = np.linspace(8, 16, 201) * GHz
    swept, solved = (stack.scatter(frequency, interpolate=choice).s for choice in (True, False))
    assert 0 < np.abs(swept - solved).max() < 1e-4
    assert (np.abs(swept - solved).max(axis=(1, 2)) > 1e-13).mean() > 0.7


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: fq.Layer(mm, 3 + 0.1j), "gain"),
        (lambda: fq.Layer(mm, 3, -0.01), "gain"),
        (lambda: fq.Layer(mm, 3, eps_z=2 + 0.1j), "eps_z.*gain"),
        (lambda: fq.Layer(mm, -3, 0.1), "gain"),
        (lambda: fq.Layer(mm, 3, eps_z=0), "eps_z is 0.*size is from"),
        (lambda: fq.Stack(CELL, [fq.Layer(mm, 3, eps_z=lambda f: 0)]).scatter(GHz), "eps_z is 0 at"),
        (lambda: fq.Stack(CELL, [], front=-2), "front half-space"),
        (lambda: fq.Ground(roughness=um), "give a conductivity"),
        (lambda: fq.Patches(RING, roughness=fq.Huray(um, 1), sheet_impedance=1), "give a conductivity"),
        (lambda: fq.Ground(conductivity=5.8e7, roughness=1.5), "roughness is 1.5 m"),
        (lambda: fq.Ground(conductivity=-1e7), "gain"),
        (lambda: fq.Patches(RING, conductivity=fq.Graphene(0.2, 1e-13)), "sheet_impedance"),
        (lambda: fq.Stack(CELL, [fq.Patches(RING, thickness=35)]), "thickness is 35 m"),
        (lambda: fq.Stack(CELL, [fq.Patches(RING, thickness=um, fill=-5)]).scatter(GHz), "a metal"),
        (lambda: fq.Huray(um, -1), "area_ratio"),
        (lambda: fq.DjordjevicSarkar(4.3, -0.02, GHz), "gain"),
        (lambda: fq.DjordjevicSarkar(4.3, 0.02, 10), "in hertz"),
        (lambda: fq.Debye(2, 3, 1e-11), "gain"),
        (lambda: fq.Drude.preset("lead"), "gold"),
    ],
)
def test_refusals(make, text):
    with pytest.raises(ValueError, match=text):
        make()
