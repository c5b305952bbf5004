"""Vias of real metal, and coaxial probes through a plane that has layers behind it."""

import pickle

import numpy as np
import pytest
from scipy.special import jv

import floquetry as fq
from floquetry import GHz, MHz, mm, um

CELL = fq.Lattice(12 * mm, 12 * mm)
MU0 = 4e-7 * np.pi
PROBE = fq.Via(0.2 * mm, (2 * mm, 0), load=fq.Port(50, outer_radius=0.6 * mm))
ANTENNA = [fq.Patches(fq.Rectangle(8 * mm, 8 * mm)), fq.Layer(1.5 * mm, 2.2, 0.002, vias=[PROBE])]


def wire_ohms_per_metre(radius, conductivity, frequency):
    """A round wire's inner impedance, by Kelvin's functions."""
    k = np.sqrt(-2j * np.pi * frequency * MU0 * conductivity)
    return k * jv(0, k * radius) / (2 * np.pi * radius * conductivity * jv(1, k * radius))


@pytest.mark.parametrize(
    ("conductivity", "frequency"), [(5.8e7, 300 * MHz), (1e5, 200 * MHz), (1e4, 100 * MHz)]
)
def test_a_loop_of_two_vias_gains_the_impedance_of_their_wire(conductivity, frequency):
    def impedance(**metal):
        probe = fq.Via(0.1 * mm, load=fq.Port(50, outer_radius=0.3 * mm), **metal)
        board = fq.Layer(1 * mm, vias=[probe, fq.Via(0.15 * mm, (3 * mm, 0), **metal)])
        lid = fq.Apertures(fq.Circle(0.1 * mm, center=(6 * mm, 6 * mm)))
        return fq.Stack(CELL, [lid, board, fq.Ground()]).scan(frequency, tol=1e-4).impedance()

    expected = (
        sum(wire_ohms_per_metre(radius, conductivity, frequency) for radius in (0.1 * mm, 0.15 * mm)) * mm
    )
    assert impedance(conductivity=conductivity) - impedance() == pytest.approx(expected, rel=0.02)


def test_the_loss_of_a_via_is_its_layers():
    def mushroom(**metal):
        board = fq.Layer(1.6 * mm, 4.4, vias=[fq.Via(0.1 * mm, (1 * mm, 0), **metal)])
        return fq.Stack(
            fq.Lattice(7 * mm, 7 * mm), [fq.Patches(fq.Rectangle(6 * mm, 6 * mm)), board, fq.Ground()]
        )

    smooth, rough = (
        mushroom(conductivity=5.8e7, roughness=roughness).scatter(5 * GHz, 45).absorption("TM")
        for roughness in (None, 5 * um)
    )
    assert smooth > 1e-4
    assert rough / smooth == pytest.approx(2, rel=0.05)
    assert mushroom(conductivity=5.8e7).field(5 * GHz, "TM", 45).absorbed == pytest.approx(
        [0, float(smooth), 0], rel=0.02
    )
    assert mushroom(conductivity=1e20).scatter(5 * GHz, 45).s == pytest.approx(
        mushroom().scatter(5 * GHz, 45).s, abs=1e-6
    )


def test_a_perfect_via_is_pickled_as_it_was_released():
    assert b"conductivity" not in pickle.dumps(PROBE)
    assert pickle.loads(pickle.dumps(PROBE)) == PROBE


@pytest.mark.filterwarnings("ignore::floquetry.ConvergenceWarning")
@pytest.mark.parametrize(
    "metal",
    [
        {},
        {"conductivity": 1e6},
        {"thickness": 35 * um},
        {"thickness": 35 * um, "conductivity": 5.8e7},
        {"thickness": 0.5 * mm},
    ],
    ids=str,
)
def test_a_probe_through_a_plane_with_a_pinhole_is_one_through_the_ground(metal):
    plane = fq.Apertures(fq.Circle(0.15 * mm, center=(5 * mm, 5 * mm)), fill=3, **metal)
    shield = fq.Via(0.7 * mm, PROBE.center)
    behind = [fq.Layer(1 * mm, 3, vias=[shield]), fq.Patches(fq.Rectangle(7 * mm, 3 * mm))]
    ground = fq.Ground(conductivity=metal.get("conductivity"))
    buried, grounded = (
        fq.Stack(CELL, [*ANTENNA, *rest]).scan(np.array([1, 9, 11.5]) * GHz, 30, 20, tol=2e-3)
        for rest in ([plane, *behind], [ground])
    )
    assert buried.error_estimate.max() < 0.02
    assert np.all(np.abs(buried.s - grounded.s).ravel() < buried.error_estimate + grounded.error_estimate)


def test_a_probe_beside_a_slot_agrees_with_a_gap_feed_and_with_its_field():
    """The slot lies just outside the hole, and passes power to the back. A gap in a thin probe feeds it alike."""

    def stack(load):
        board = fq.Layer(1.5 * mm, 2.2, 0.002, vias=[fq.Via(0.05 * mm, (2 * mm, 0), load=load)])
        slot = fq.Apertures(fq.Rectangle(0.6 * mm, 9 * mm, center=(1.5 * mm, 0)))
        return fq.Stack(CELL, [ANTENNA[0], board, slot, fq.Layer(1 * mm, 3, 0.01)])

    coaxial = stack(fq.Port(50, outer_radius=0.12 * mm))
    scan = coaxial.scan(10 * GHz, 20, tol=3e-3)
    assert scan.back_power() > 0.05
    assert abs(scan.s - stack(fq.Port(50)).scan(10 * GHz, 20, tol=3e-3).s).max() < 0.02
    assert coaxial.field(10 * GHz, theta_deg=20, port=0, tol=3e-3).absorbed.sum() == pytest.approx(
        scan.absorbed_power(), rel=0.05
    )


@pytest.mark.parametrize(
    ("behind", "text"),
    [
        ([fq.Patches(fq.Rectangle(8 * mm, 8 * mm))], "does not end on the ground or"),
        ([fq.Apertures(fq.Circle(1.4 * mm))], "comes within"),
        (
            [fq.Apertures(fq.Circle(0.5 * mm)), fq.Layer(mm, vias=[fq.Via(0.2 * mm, (2 * mm, 0))])],
            "runs on behind",
        ),
    ],
)
def test_refusals_of_a_hole(behind, text):
    with pytest.raises(ValueError, match=text):
        fq.Stack(CELL, [*ANTENNA, *behind])


def test_a_probe_under_a_ring_slot_is_within_its_estimate_at_the_first_level():
    """The via's field on the slot is the slope of an interpolated potential."""
    probe = fq.Via(0.09 * mm, load=fq.Port(50))
    items = [
        fq.Apertures(fq.Ring(1.416 * mm, 2.165 * mm)),
        fq.Layer(0.503 * mm, 2.2, vias=[probe]),
        fq.Ground(),
    ]
    stack = fq.Stack(fq.Lattice(8.325 * mm, 8.325 * mm, 60), items)
    first, tight = (stack.scan(9.946 * GHz, 58, level=level) for level in (1, 4))
    assert np.abs(first.s - tight.s).max() < first.error_estimate < 1e-3
