"""Stacks as phased arrays."""

import pickle
from dataclasses import replace

import numpy as np
import printed
import pytest
import skrf
from printed import dipoles, gamma, probe_fed_patch
from random_estimates import random_vias

import floquetry as fq
from floquetry import GHz, mm, nH, pF

CELL = fq.Lattice(15 * mm, 15 * mm)


def test_the_probe_meets_palace():
    scan = probe_fed_patch().scan(10 * GHz)
    assert abs(scan.reflection() - gamma(printed.PROBE)) < 0.025
    assert scan.error_estimate < 1e-3
    assert gamma(scan.impedance()) == pytest.approx(scan.reflection())
    assert scan.z[0, 0] == pytest.approx(scan.impedance())


@pytest.mark.parametrize(
    "sheet",
    [fq.Apertures(fq.Strip(0.4 * mm, center=(0, 2.4 * mm))), probe_fed_patch().items[0]],
    ids=["slot", "patch"],
)
def test_a_probes_wide_sweep_equals_its_single_points(sheet):
    stack, band = (
        replace(probe_fed_patch(), items=[sheet, *probe_fed_patch().items[1:]]),
        np.linspace(2, 9, 15) * GHz,
    )
    sweep = stack.scan(band)
    for point in (2, 7):
        assert (
            abs(sweep.reflection()[point] - stack.scan(band[point]).reflection())
            < sweep.error_estimate[point]
        )


def test_the_dipoles_meet_the_reference_and_go_blind():
    scan = dipoles().scan(10 * GHz, *np.transpose(list(printed.DIPOLES)))
    assert np.abs(scan.reflection() - gamma(np.array(list(printed.DIPOLES.values())))).max() < 0.005
    # The bare slab's surface wave is in step at 45.8°, and the dipoles' loading moves the null a degree from there.
    assert abs(dipoles().scan(10 * GHz, 45.8).reflection()) > 0.95
    [spot] = dipoles().blind_spots(10 * GHz, 0)
    assert spot.theta_deg == pytest.approx(printed.dipoles_blind_angle(), abs=0.05)
    assert spot.reflected_power > 0.999


@pytest.mark.parametrize(
    "shape", [fq.Rectangle(11 * mm, 0.5 * mm), fq.Strip(0.5 * mm)], ids=["single", "connected"]
)
def test_a_slot_and_its_dipole_obey_booker(shape):
    slot, dipole = (
        fq.Stack(CELL, [kind(shape, loads=[fq.Load(fq.Port(150), 0.4 * mm)])]).scan(9 * GHz, 30, 20)
        for kind in (fq.Apertures, fq.Patches)
    )
    assert slot.impedance() * dipole.impedance() == pytest.approx(printed.ETA**2 / 4, rel=3e-3)
    assert slot.back_power() == pytest.approx(slot.radiated_power())
    assert slot.radiation_efficiency() == pytest.approx(0.5)


def test_a_connected_array_is_wheelers_current_sheet():
    lattice, theta = fq.Lattice(2 * mm, 3 * mm), np.array([0, 50, 50])
    stack = fq.Stack(lattice, [fq.Patches(fq.Strip(0.5 * mm), loads=[fq.Load(fq.Port(100), 0.2 * mm)])])
    cos = np.cos(np.radians(theta)) ** np.array([1, 1, -1])
    assert stack.scan(0.1 * GHz, theta, [0, 0, 90]).impedance().real == pytest.approx(
        printed.ETA / 3 * cos, rel=2e-3
    )


@pytest.mark.parametrize("seed", range(8))
def test_power_and_reciprocity_with_a_plane_wave(seed):
    """What a port receives from a direction is what it sends there, and the rest of the power is in the loads."""
    rng = np.random.default_rng(seed)
    stack = random_vias(rng, ("loads", "feeds"), is_lossless=True)
    frequency, theta, phi = rng.uniform(3, 13) * GHz, rng.uniform(0, 70), rng.uniform(0, 360)
    scan, opposite = (stack.scan(frequency, theta, turn, level=1, tol=1e-2) for turn in (phi, phi + 180))
    wave = stack.scatter(frequency, theta, phi + 180, level=1, tol=1e-2)
    slack = scan.error_estimate + opposite.error_estimate + wave.error_estimate
    assert scan.s == pytest.approx(opposite.s.T, abs=slack)
    for port in range(len(scan.ports)):
        assert scan.absorbed_power(port) == pytest.approx(0, abs=1e-8)
    for polarization in ("TE", "TM"):
        sent = [scan.transmission(port, into=polarization) for port in range(len(scan.ports))]
        assert np.sum(np.abs(sent) ** 2) == pytest.approx(wave.absorption(polarization), abs=3 * slack)


@pytest.mark.parametrize(
    "stack", [probe_fed_patch(), probe_fed_patch(fq.Port(50)), dipoles()], ids=["probe", "via", "gap"]
)
def test_reciprocity_holds_in_phase_too(stack):
    sent = stack.scan(10 * GHz, 25, 40).transmission(into="TM")
    # The wave that arrives from there travels the other way, which reverses its TM direction.
    received = -np.squeeze(stack.scatter(10 * GHz, 25, 220).load_voltage("TM")) / np.sqrt(2 * 50)
    assert received == pytest.approx(sent, abs=2e-3)


def test_a_probe_and_a_gap_drive_the_same_way():
    probe, gap = (
        probe_fed_patch(load).scan(10 * GHz).transmission(into="TM") for load in (None, fq.Port(50))
    )
    assert abs(probe - gap) < 0.2


def test_loss_lowers_the_efficiency_as_the_q_says():
    """1/η − 1 is the power in the substrate over that radiated, so it is proportional to tan δ."""
    low, high = (
        1 / probe_fed_patch(tan_delta=loss).scan(10 * GHz).radiation_efficiency() - 1 for loss in (1e-3, 4e-3)
    )
    assert high / low == pytest.approx(4, rel=5e-3)
    assert 5 < low / 1e-3 < 20


def test_a_matching_network_lies_before_the_port():
    plain, series, shunt = dipoles().scan(10 * GHz), fq.L(0.5 * nH) + fq.R(5), fq.C(0.2 * pF)
    matched = dipoles((fq.Port(75) | shunt) + series).scan(10 * GHz)
    expected = 1 / (1 / (plain.impedance() + series.impedance(10 * GHz)) + 1 / shunt.impedance(10 * GHz))
    assert matched.impedance() == pytest.approx(expected, rel=1e-6)
    assert matched.radiation_efficiency() == pytest.approx(1 - 5 / (5 + plain.impedance().real), rel=1e-6)


def dual_polarised(second=50):
    feeds = [
        fq.Via(0.3 * mm, at, load=fq.Port(z, outer_radius=0.7 * mm))
        for at, z in (((2.2 * mm, 0), 50), ((0, 2.2 * mm), second))
    ]
    stack = probe_fed_patch()
    return replace(stack, items=[stack.items[0], replace(stack.items[1], vias=feeds), fq.Ground()])


def test_two_ports_give_two_polarisations():
    scan = dual_polarised().scan(10 * GHz)
    assert scan.ports == ("port 0", "port 1")
    assert scan.reflection(1) == pytest.approx(scan.reflection("port 0"), abs=1e-3)
    assert scan.transmission(1, into="y") == pytest.approx(scan.transmission(0, into="x"), abs=1e-3)
    assert abs(scan.reflection(0, into=1)) < 0.1 < abs(scan.transmission(into="x"))
    assert pickle.loads(pickle.dumps(scan)).reflection(1) == scan.reflection(1)


@pytest.mark.parametrize("second", [50, 75])
def test_touchstone_has_the_ports_impedances(tmp_path, second):
    scan = dual_polarised(second).scan([9.8 * GHz, 10 * GHz], 20, tol=1e-2)
    for network in (skrf.Network(scan.to_touchstone(tmp_path / "patch")), scan.to_network()):
        assert np.all(network.z0 == [50, second])
        assert network.z == pytest.approx(scan.z, rel=1e-9)


@pytest.mark.parametrize("back", [[fq.Ground()], []], ids=["grounded", "open"])
def test_a_map_is_interpolated_within_its_estimate(back):
    stack = replace(dipoles(), items=[fq.Layer(0.5 * mm, 3), *dipoles().items[:2], *back])
    theta, phi = np.linspace(0, 80, 33)[:, None], np.linspace(0, 90, 19)
    whole = stack.scan(11 * GHz, theta, phi)
    some = stack.scan(11 * GHz, theta[::4], phi[::3], interpolate=False)
    for values in (
        lambda s: s.reflection(),
        lambda s: s.transmission(into="TM", order=(-1, 0)),
        lambda s: s.back_power(),
    ):
        assert np.all(
            np.abs(values(whole)[::4, ::3] - values(some))
            <= whole.error_estimate[::4, ::3] + some.error_estimate
        )
    assert len(whole.orders) > 1
    assert whole.plot_map().has_data()


def test_pattern_coupling_and_a_finite_array():
    stack, theta = dipoles(fq.Port(77)), np.array([0, 30, 60])
    scan = stack.scan(10 * GHz, theta, 90)
    pattern = stack.element_pattern(10 * GHz, theta, 90)
    assert fq.element_efficiency(pattern, CELL) == pytest.approx(scan.beams()[0].power, abs=1e-3)
    assert scan.plot().has_data()
    assert scan.plot_smith().has_data()

    beam = fq.FiniteArray.planar((6, 6), CELL, element=stack).steer(10 * GHz, 30, 90)
    assert beam.gain_dbi() == pytest.approx(10 * np.log10(36 * pattern.directivity()[1]), abs=0.3)

    # Without a surface wave the coupling falls quickly, and sums to the active reflection.
    lossy = replace(stack, items=[stack.items[0], fq.Layer(5.7 * mm, 2.55, 0.3), fq.Ground()])
    coupling = lossy.coupling(10 * GHz, reach=6, tol=1e-2)
    assert coupling.s.sum() == pytest.approx(lossy.scan(10 * GHz).reflection(), abs=0.01)
    assert coupling.to((0, 1)) == pytest.approx(coupling.to((0, -1)), abs=1e-3)


def test_switches_are_set_for_a_scan():
    loads = [
        fq.Load(fq.Port(50), 0.3 * mm),
        fq.Load(fq.Switch(on=0, off=fq.C(0.02 * pF)), 0.3 * mm, center=(3 * mm, 0)),
    ]
    stack = replace(
        dipoles(), items=[fq.Patches(fq.Rectangle(11.7 * mm, 0.3 * mm), loads=loads), *dipoles().items[1:]]
    )
    assert stack.scan(10 * GHz, states=True).reflection() == pytest.approx(
        dipoles().scan(10 * GHz).reflection(), abs=2e-3
    )
    assert abs(stack.scan(10 * GHz, states=[False]).reflection()) > 0.5
    with pytest.raises(ValueError, match="with_states"):
        stack.scan(10 * GHz)


@pytest.mark.parametrize(
    ("use", "text"),
    [
        (lambda: printed.mushroom().scan(5 * GHz), "none of the stack's 3 items has a port"),
        (lambda: fq.FiniteArray.linear(4, 7 * mm, element=printed.mushroom()), "has a port"),
        (lambda: fq.Port(0), "impedance is 0"),
        (lambda: fq.Port(50 + 5j), "impedance"),
        (lambda: fq.Load(fq.Port(outer_radius=mm), mm), "only a Via"),
        (lambda: dipoles(fq.Port(50) + fq.Port(50)).scan(10 * GHz), "holds 2 ports"),
        (lambda: dipoles().scan(10 * GHz).reflection(1), "mode is 1"),
        (lambda: replace(dipoles(), front=2).element_pattern(10 * GHz, 0), "not vacuum"),
    ],
)
def test_refusals(use, text):
    with pytest.raises(ValueError, match=text):
        use()
