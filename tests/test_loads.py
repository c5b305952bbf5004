"""Lumped loads on a single cell: exact limits, independent methods and honest estimates."""

import math
import pickle

import numpy as np
import pytest
from cases import C0
from grids import DIODE, FILM

import floquetry as fq
from floquetry import GHz, fF, mm, nH, pF, um

ETA0 = 376.730313412
SQUARE, BOARD = fq.Lattice(11 * mm, 11 * mm), fq.Layer(0.5 * mm, eps_r=3)
RING, DIPOLE, STRIP = fq.Ring(3 * mm, 4 * mm), fq.Rectangle(9 * mm, 1 * mm), fq.Strip(1 * mm)


def test_circuits_follow_their_formulas():
    frequency = np.array([[1e9], [30e9]])
    s = 2j * np.pi * frequency
    circuit = (fq.R(25e3) | fq.C(18.5 * fF)) + fq.L(0.27 * nH) + 2
    expected = 1 / (1 / 25e3 + s * 18.5e-15) + s * 0.27e-9 + 2
    np.testing.assert_allclose(circuit.impedance(frequency), expected, rtol=1e-13)
    assert eval(repr(circuit), vars(fq)) == circuit == pickle.loads(pickle.dumps(circuit))
    assert (fq.R(0) | fq.R(0) | fq.C(0)).impedance(1e9) == 0
    assert (fq.C(0) + fq.R(math.inf)).impedance(1e9) == math.inf
    preset = fq.Switch.preset("HPND-4028") + fq.L(1 * nH)
    assert preset == fq.Switch(fq.R(2.3) + fq.L(1 * nH), (fq.R(6120) | fq.C(35 * fF)) + fq.L(1 * nH))


def test_functions_and_measurements_load_like_their_circuit():
    circuit, frequency = fq.R(20) + fq.C(0.1 * pF), np.array([9, 10, 12]) * GHz
    z = circuit.impedance(frequency)
    network = pytest.importorskip("skrf").Network(f=frequency, s=(z - 75) / (z + 75), z0=75, f_unit="Hz")

    def solve(part, frequency=frequency):
        return fq.Stack(SQUARE, [fq.Apertures(STRIP, loads=[fq.Load(part, 0.3 * mm)])]).scatter(frequency).s

    for part in (lambda f: 20 + 1 / (2j * math.pi * float(f) * 0.1 * pF), network):
        np.testing.assert_allclose(solve(part), solve(circuit), atol=1e-12)
    with pytest.raises(ValueError, match="measured from 9e"):
        solve(network, 13 * GHz)


def test_a_load_as_wide_as_the_cell_is_a_plain_shunt():
    cell, z = fq.Lattice(5 * mm, 2 * mm), 40 + 25j
    bare, loaded = (
        fq.Stack(cell, [fq.Apertures(STRIP, loads=loads)]).scatter(20 * GHz, tol=1e-6).transmission("y")
        for loads in ([], [fq.Load(z, 5 * mm)])
    )
    assert 2 / loaded - 2 / bare == pytest.approx(ETA0 * 2 / 5 / z, rel=1e-5)


@pytest.mark.parametrize("shape", [STRIP, RING, DIPOLE], ids=lambda shape: type(shape).__name__)
def test_babinet_turns_a_load_into_its_inverse(shape):
    z = 30 - 80j
    slots = fq.Stack(SQUARE, [fq.Apertures(shape, loads=[fq.Load(z, 0.3 * mm)])]).scatter(12 * GHz, 30, 50)
    strips = fq.Stack(SQUARE, [fq.Patches(shape, loads=[fq.Load(ETA0**2 / 4 / z, 0.3 * mm)])])
    assert abs(slots.transmission("TE") + strips.scatter(12 * GHz, 30, 50).transmission("TM") - 1) < 1e-9


def test_current_in_a_small_loop_follows_faraday():
    radius, width, frequency, period = 2 * mm, 0.05 * mm, 0.1 * GHz, 40 * mm
    loop = fq.Patches(
        fq.Ring(radius - width / 2, radius + width / 2), loads=[fq.Load(5, 0.1 * mm, angle_deg=90)]
    )
    result = fq.Stack(fq.Lattice(period, period), [loop]).scatter(frequency, 60)
    # The wave brings 1 W to each cell. Its E lies along y, so that the loop as a dipole has no current at the load.
    field = np.sqrt(2 * ETA0 / (period**2 * np.cos(np.pi / 3)))
    k = 2 * np.pi * frequency / C0
    emf = -1j * k * field * np.sin(np.pi / 3) * np.pi * radius**2
    current = emf / (5 + 1j * k * ETA0 * radius * (np.log(32 * radius / width) - 2))
    assert result.load_current("TE").item() == pytest.approx(current, rel=2e-3)
    assert result.load_voltage("TE").item() == pytest.approx(5 * current, rel=2e-3)


def mixed_strips():
    loads = [fq.Load(50, 0.2 * mm), fq.Load(0, 1 * mm, center=(4 * mm, 0.5 * mm))]
    wires = fq.Patches(
        fq.Strip(0.7 * mm, rotation_deg=180),
        loads=[fq.Load(5 + fq.C(0.1 * pF), 0.3 * mm, center=(2 * mm, 0))],
    )
    slots = fq.Apertures(fq.Strip(1 * mm, center=(1 * mm, 0.5 * mm)), loads=loads)
    return fq.Stack(fq.Lattice(8 * mm, 5 * mm, 70), [slots, BOARD, wires])


def shorted_ring(turn_deg=0):
    loads = [
        fq.Load(0, 0.2 * mm, angle_deg=turn_deg + 30),
        fq.Load(5 + fq.C(50 * fF), 0.3 * mm, angle_deg=turn_deg + 200),
    ]
    return fq.Stack(SQUARE, [fq.Apertures(RING, loads=loads), BOARD])


def loaded_dipole():
    loads = [fq.Load(10 + fq.L(1 * nH), 0.3 * mm, center=(1 * mm, 0))]
    return fq.Stack(SQUARE, [fq.Patches(DIPOLE, loads=loads), fq.Layer(3 * mm, 2.2), fq.Ground()])


def crossed_strips():
    wires = fq.Patches(fq.Strip(1 * mm, rotation_deg=90), loads=[fq.Load(100, 0.3 * mm)])
    return fq.Stack(SQUARE, [fq.Apertures(STRIP, loads=[fq.Load(20, 0.3 * mm)]), fq.Layer(2 * mm, 3), wires])


@pytest.mark.parametrize("build", [mixed_strips, shorted_ring, loaded_dipole, crossed_strips])
def test_ports_agree_with_loads_in_the_matrix_and_keep_their_estimate(build):
    wave = 11 * GHz, 25, 40
    result, finer = build().scatter(*wave), build().gsm(*wave, tol=1e-4, level=2)
    assert np.abs(result.s - finer.s).max() < result.error_estimate + finer.error_estimate < 2e-3
    for polarization in ("x", "RHCP"):
        assert result.load_power(polarization).sum() > 1e-4
        assert result.load_power(polarization).sum() == pytest.approx(
            result.absorption(polarization), abs=1e-10
        )


@pytest.mark.parametrize("sheet", [fq.Apertures, fq.Patches])
def test_a_loaded_rectangle_agrees_with_its_mesh(sheet):
    outline = fq.Polygon(np.array([(-4.5, -0.5), (4.5, -0.5), (4.5, 0.5), (-4.5, 0.5)]) * mm)
    loads = [fq.Load(100 + fq.L(1 * nH), 0.5 * mm, center=(1 * mm, 0))]
    exact, meshed = (
        fq.Stack(SQUARE, [sheet(shape, loads=loads)]).scatter(15 * GHz, 20) for shape in (DIPOLE, outline)
    )
    assert np.abs(exact.s - meshed.s).max() < meshed.error_estimate + exact.error_estimate
    assert exact.load_power("LHCP").sum() == pytest.approx(meshed.load_power("LHCP").sum(), rel=0.03)


def test_a_narrow_gap_on_a_thin_film_keeps_its_estimate():
    wires = fq.Patches(fq.Strip(0.88 * mm), loads=[fq.Load(fq.C(88 * fF), 37 * um)])
    stack = fq.Stack(fq.Lattice(6 * mm, 4 * mm), [wires, fq.Layer(76 * um, 4.6)])
    coarse, fine = (stack.scatter([6 * GHz, 12 * GHz], 20, tol=tol) for tol in (1e-3, 1e-5))
    assert np.all(np.abs(coarse.s - fine.s).max(axis=(1, 2)) < coarse.error_estimate)


def test_another_choice_of_cell_gives_the_same_answer():
    """Twice the cell along the slots has other rows, and twice the cell across them has two strips."""
    wave, load = (14 * GHz, 20, 35), DIODE.on
    rows = [fq.Strip(0.5 * mm), fq.Strip(0.5 * mm, center=(0, 2 * mm))]
    places = [(x * mm, y * mm) for x in (0, 4) for y in (0, 2)]
    small = fq.Stack(
        fq.Lattice(4 * mm, 2 * mm), [fq.Apertures(rows[0], loads=[fq.Load(load, 30 * um)]), FILM]
    )
    sheet = fq.Apertures(rows, loads=[fq.Load(load, 30 * um, center=place) for place in places])
    large = fq.Stack(fq.Lattice(8 * mm, 4 * mm), [sheet, FILM])
    np.testing.assert_allclose(large.scatter(*wave, tol=1e-5).s, small.scatter(*wave, tol=1e-5).s, atol=1e-5)


def test_turning_the_loads_of_a_ring_turns_its_response():
    first, second = shorted_ring().scatter(11 * GHz, 20, 10), shorted_ring(90).scatter(11 * GHz, 20, 100)
    np.testing.assert_allclose(first.s, second.s, atol=1e-8)
    np.testing.assert_allclose(first.load_current("TM"), second.load_current("TM"), atol=1e-8)


def test_an_open_circuit_changes_nothing():
    bare = fq.Stack(SQUARE, [fq.Apertures(RING), BOARD]).scatter(12 * GHz, 30)
    opened = fq.Stack(SQUARE, [fq.Apertures(RING, loads=[fq.Load(math.inf, 0.2 * mm)]), BOARD]).scatter(
        12 * GHz, 30
    )
    assert np.abs(bare.s - opened.s).max() < 1e-3
    assert not opened.load_current().any()


def test_an_interpolated_sweep_keeps_its_estimate():
    sheet = fq.Apertures(fq.Strip(0.27 * mm), loads=[fq.Load(DIODE, 0.2 * mm)])
    pair = fq.Stack(fq.Lattice(3 * mm, 0.87 * mm), [sheet, FILM, fq.Layer(6 * mm), sheet])
    frequency = np.linspace(15, 35, 201) * GHz
    swept = pair.scatter(frequency, 10, 45, states=[[[True]], [[False]]])
    exact = pair.scatter(frequency[::4], 10, 45, states=swept.states, interpolate=False)
    assert np.all(np.abs(swept.s[::4] - exact.s).max(axis=(1, 2)) < swept.error_estimate[::4])
    np.testing.assert_allclose(swept.load_power("y")[::4], exact.load_power("y"), atol=1e-4)


def test_a_loaded_slot_guides_a_leaky_wave_where_its_reflection_has_a_pole():
    sheet = fq.Apertures(fq.Strip(0.3 * mm), loads=[fq.Load(fq.L(0.05 * nH), 0.5 * mm)])
    cavity = fq.Stack(fq.Lattice(4 * mm, 2 * mm), [sheet, fq.Layer(17 * mm), fq.Ground()])
    mode = cavity.leaky_mode(10 * GHz, "TE", guess=0.55 - 0.01j).kt_over_k0
    sines = mode.real + np.array([1, -1]) * mode.imag
    reflection = cavity.scatter(10 * GHz, np.degrees(np.arcsin(sines))).reflection("TE")
    # Across the two half-power points of a pole, the phase turns by 180°.
    assert abs(np.angle(-reflection[0] / reflection[1], deg=True)) < 10


@pytest.mark.parametrize(
    ("shape", "place", "words"),
    [
        (STRIP, {"center": (0, 2 * mm)}, r"load 0: it misses the slot at \(0, 0.002\)"),
        (RING, {"center": (0, 0)}, "misses the slot"),
        (DIPOLE, {"center": (4.45 * mm, 0), "direction_deg": 0}, "room for only"),
        (DIPOLE, {"direction_deg": 30}, "squarely|not parallel"),
        (STRIP, {"angle_deg": 30}, "round a ring"),
        (STRIP, {"shape": 1}, "shape is 1"),
        (fq.Circle(3 * mm), {}, "circle"),
        (RING, {"center": (3.5 * mm, 0), "angle_deg": 0}, "both center and angle_deg"),
        (RING, {"angle_deg": math.nan}, "angle_deg is NaN"),
    ],
)
def test_a_misplaced_load_is_refused(shape, place, words):
    with pytest.raises(ValueError, match=words):
        fq.Stack(SQUARE, [fq.Apertures(shape, loads=[fq.Load(50, 0.2 * mm, **place)])]).scatter(10 * GHz)


def test_bad_loads_are_refused():
    def stack(*loads):
        return fq.Stack(SQUARE, [fq.Apertures(STRIP, loads=loads)])

    for words, build in {
        "resistance is -1": lambda: fq.R(-1),
        "capacitance is NaN": lambda: fq.C(math.nan),
        "circuit is 'short'": lambda: fq.Load("short", mm),
        "width is 0": lambda: fq.Load(50, 0),
        "width is 0.2 m": lambda: stack(fq.Load(50, 0.2)),
        "load 1 overlaps load 0": lambda: stack(fq.Load(50, mm), fq.Load(0, mm, center=(10.5 * mm, 0))),
        "impedance is NaN": lambda: stack(fq.Load(lambda f: math.nan, mm)).scatter(GHz),
        "has switches": lambda: stack(fq.Load(DIODE, mm)).gsm(GHz),
        "one of HPND-4005": lambda: fq.Switch.preset("1N4148"),
    }.items():
        with pytest.raises(ValueError, match=words):
            build()
    with pytest.warns(fq.ValidityWarning, match=r"0.27 \* nH"):
        fq.L(0.27)


@pytest.mark.parametrize(
    ("slot", "width", "eps", "frequency", "theta"),
    [
        (1 * um, 1 * um, 2, 10 * GHz, 0),
        (1.999 * mm, 0.2 * mm, 2, 10 * GHz, 30),
        (0.5 * mm, 1 * um, 1000, 10 * GHz, 89.99),
        (0.5 * mm, 0.2 * mm, 2, 1e3, 45),
        (0.5 * mm, 0.2 * mm, 2, C0 / (5 * mm), 0),
        (0.5 * mm, 0.2 * mm, 1, 1200 * GHz, 10),
    ],
)
def test_extreme_loaded_slots_conserve_power(slot, width, eps, frequency, theta):
    sheet = fq.Apertures(fq.Strip(slot), loads=[fq.Load(20 + fq.L(0.1 * nH), width)])
    result = fq.Stack(fq.Lattice(5 * mm, 2 * mm), [sheet, fq.Layer(0.1 * mm, eps)]).scatter(
        frequency, theta, 30
    )
    assert result.error_estimate < 1e-3
    assert result.absorption("y") == pytest.approx(result.load_power("y").sum(), abs=1e-6)
