"""Screens against reference values, exact results and a second method."""

import numpy as np
import pytest
from cases import C0, reference, reference_miss, reference_stack, ring_slots, strip_grating_reflection
from scipy import special

import floquetry as fq
from floquetry import GHz, mm

ETA0 = 376.730313412
CELL = fq.Lattice(10 * mm, 10 * mm)


@pytest.mark.parametrize("case", reference("stacks"), ids=lambda case: case["name"])
def test_reference_stacks(case):
    stack = reference_stack(case)
    assert reference_miss(case, stack, tol=1e-4)[0] < case["tolerance"]
    assert reference_miss(case, stack)[0] < case["tolerance"] + 1e-3


@pytest.mark.parametrize("ratio", [0.01, 0.5, 0.95])
def test_exact_strip_grating(ratio):
    across = strip_grating_reflection(ratio)
    for sheet in (fq.Patches, fq.Apertures):
        result = fq.Stack(fq.Lattice(7 * mm, 10 * mm), [sheet(fq.Strip(5 * mm))]).scatter(
            ratio * C0 / 0.01, tol=1e-7
        )
        assert abs(result.reflection("y") - across) < 1e-7
        assert abs(result.reflection("x") + 1 + across) < 1e-7


def test_turned_strips_are_the_same_grating():
    expected = strip_grating_reflection(0.5)
    for angle, period in [(90, 10 * mm), (45, 10 * mm / np.sqrt(2))]:
        stack = fq.Stack(CELL, [fq.Patches(fq.Strip(period / 2, rotation_deg=angle))])
        assert (
            abs(stack.scatter(0.5 * C0 / period, phi_deg=angle, tol=1e-6).reflection("TE") - expected) < 1e-6
        )


def chain_reflection(frequency, theta_deg, pol, front, items, back):
    """Input admittance, layer by layer from the back."""
    k0, sine = 2 * np.pi * frequency / C0, np.sqrt(front) * np.sin(np.radians(theta_deg))

    def wave(eps, mu=1):
        kz = np.conj(np.sqrt(np.conj(eps * mu - sine**2 + 0j) + 0j))
        return kz, kz / mu if pol == "TE" else eps / kz

    load = wave(back)[1]
    for item in reversed(items):
        if isinstance(item, fq.ImpedanceSheet):
            load += ETA0 / item.impedance
        else:
            kz, own = wave(item.eps_r * (1 - 1j * item.tan_delta), item.mu_r)
            tangent = 1j * np.tan(k0 * kz * item.thickness)
            load = own * (load + own * tangent) / (own + load * tangent)
    return (wave(front)[1] - load) / (wave(front)[1] + load)


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize(("front", "back"), [(1, 1), (1, 4), (4, 1)])
def test_layers_match_the_transmission_line(pol, front, back):
    items = [fq.Layer(2 * mm, 4, 0.02), fq.ImpedanceSheet(300 + 80j), fq.Layer(3 * mm, 2, mu_r=2 - 0.3j)]
    result = fq.Stack(CELL, items, front=front, back=back).scatter(12 * GHz, 50)
    assert abs(result.reflection(pol) - chain_reflection(12 * GHz, 50, pol, front, items, back)) < 1e-12


def test_salisbury_screen_absorbs_everything():
    result = fq.Stack(CELL, [fq.ImpedanceSheet(ETA0), fq.Layer(C0 / 40e9), fq.Ground()]).scatter(10 * GHz)
    assert result.s.shape == (2, 2)
    assert result.absorption("RHCP") == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("frequency", [1e3, 1e6, 1e8])
def test_small_holes_follow_bethe(frequency):
    # A hole's magnetic polarisability is 4a³/3; its neighbours add about (a/P)³.
    radius = 0.2 * mm
    result = fq.Stack(CELL, [fq.Apertures(fq.Circle(radius))]).scatter(frequency, tol=1e-6)
    expected = 2j * (2 * np.pi * frequency / C0) * (4 * radius**3 / 3) / CELL.area
    assert result.transmission("TE") / expected == pytest.approx(1, abs=1e-4)


def test_disk_agrees_with_a_ring_whose_hole_is_small():
    shapes = fq.Circle(4 * mm), fq.Ring(0.05 * mm, 4 * mm)
    disk, ring = (
        fq.Stack(CELL, [fq.Patches(shape), fq.Layer(1 * mm, 3)]).scatter(14 * GHz, 30, 20) for shape in shapes
    )
    assert np.abs(disk.s - ring.s).max() < 2e-4


def test_strips_agree_with_long_rectangles():
    # Narrow cuts along the current do not disturb it.
    strips = fq.Stack(CELL, [fq.Patches(fq.Strip(3 * mm)), fq.Layer(1 * mm, 3)]).scatter(10 * GHz)
    pieces = fq.Stack(CELL, [fq.Patches(fq.Rectangle(9.99 * mm, 3 * mm)), fq.Layer(1 * mm, 3)]).scatter(
        10 * GHz, tol=5e-3
    )
    assert abs(strips.reflection("y") - pieces.reflection("y")) < 1e-3


def test_narrow_slot_matches_a_plain_floquet_sum():
    # One edge-conditioned function is exact for a narrow slot, up to (kw)⁴.
    width, frequency, eps, thickness = 0.02 * mm, 9 * GHz, 3.5, 0.01 * mm
    k0, ky = 2 * np.pi * frequency / C0, 2 * np.pi * np.arange(0, 2_000_001) / 0.01
    kz, inside = (-1j * np.sqrt(ky**2 - e * k0**2 + 0j) for e in (1, eps))
    air, own, tangent = k0 / kz, k0 * eps / inside, np.tanh(1j * inside * thickness)
    behind = own * (air + own * tangent) / (own + air * tangent)
    terms = (air + behind) * special.j0(ky * width / 2) ** 2
    total = 2 * terms.sum() - terms[0] + 2j * k0 * (1 + eps) * 0.01 / (np.pi**2 * width * ky[-1])
    stack = fq.Stack(CELL, [fq.Apertures(fq.Strip(width)), fq.Layer(thickness, eps)])
    assert abs(stack.scatter(frequency, tol=1e-6).reflection("y") - (2 / total - 1)) < 3e-4


def test_resonances_agree_with_finite_elements():
    (dip,) = ring_slots().scatter(np.linspace(8, 16, 81) * GHz).resonances()
    assert dip.frequency == pytest.approx(12.998 * GHz, rel=5e-4)
    simulator = reference_stack(reference("stacks")[2]).waveguide_simulator(
        np.linspace(8, 12, 81) * GHz, 22.86 * mm
    )
    (dip,) = simulator.resonances()
    assert dip.frequency == pytest.approx(9.954 * GHz, rel=1e-3)
    assert dip.bandwidth == pytest.approx(1.03 * GHz, rel=1e-2)


def test_simulator_one_cell_wide_is_a_lossless_two_port():
    stack = fq.Stack(fq.Lattice(22.86 * mm, 10.16 * mm), [fq.Apertures(fq.Rectangle(14 * mm, 3 * mm))])
    s = stack.waveguide_simulator(np.array([8, 10, 12]) * GHz, 22.86 * mm).s
    assert np.abs(s @ s.conj().swapaxes(1, 2) - np.eye(2)).max() < 1e-9
    # A thin iris is a shunt element, here inductive below its resonance and capacitive above.
    assert np.abs(1 + s[:, 0, 0] - s[:, 1, 0]).max() < 1e-9
    assert s[0, 0, 0].imag > 0 > s[2, 0, 0].imag
