"""Specifications, the optimiser and the waveguide simulator on stacks with switches."""

import pickle

import numpy as np
import pytest
from grids import DIODE, ka_grid

import floquetry as fq
from floquetry import GHz, mm, nH
from floquetry.design._margins import margins

F = 30 * GHz


def grid(loads, period=5 * mm, height=2 * mm, slots=(0,)):
    shapes = [fq.Strip(0.4 * mm, center=(0, y)) for y in slots]
    return fq.Stack(fq.Lattice(period, height), [fq.Apertures(*shapes, loads=loads)])


def test_each_requirement_is_solved_in_its_own_states():
    stack, stairs = ka_grid().stack([1.7 * mm]), np.broadcast_to(np.arange(16) < 8, (2, 1, 16))
    wanted = [
        fq.Mask((F, F), min_db=0, polarization="y", points=1, states=False),
        fq.Mask((F, F), min_db=0, polarization="y", points=1, states=stairs, order=(0, -1)),
        fq.PhaseTarget(F, 0, of="transmission", polarization="y"),
    ]
    off, beam, on = (stack.scatter(F, states=states) for states in (False, stairs, True))
    phase = np.radians(1) - abs(np.angle(on.transmission("y")))
    expected = (
        fq.db(off.transmission("y")),
        fq.db(beam.transmission("y", order=(0, -1))),
        phase * 20 / np.log(10),
    )
    assert [margins(stack, wanted, True)[rows].min() for rows in (0, 1, [2, 3])] == pytest.approx(
        np.array(expected)
    )
    assert len({*wanted, *pickle.loads(pickle.dumps(wanted))}) == 3


def test_the_optimiser_tunes_a_switched_grid_to_its_circuits_resonance():
    def build(lead):
        return grid([fq.Load(fq.Switch(fq.L(lead), np.inf), 0.2 * mm)])

    circuit = fq.SlotGrid(build(0).lattice, 0.4 * mm, DIODE, 0.2 * mm).circuit(15 * GHz)
    resonant = circuit.ratio.real / (2 * np.pi * 15 * GHz) ** 2 / circuit.capacitance - circuit.inductance
    matched = fq.Mask((15 * GHz, 15 * GHz), max_db=-50, of="reflection", polarization="y", points=1)
    blocked = fq.Mask(
        (15 * GHz, 15 * GHz), min_db=-20, of="reflection", polarization="y", points=1, states=False
    )
    best = fq.optimize(build, {"lead": (0.1 * nH, 5 * nH)}, [matched, blocked], states=True)
    assert best.met and best.parameters["lead"] == pytest.approx(resonant, rel=0.02, abs=0)
    assert fq.tolerance_analysis(build, best.parameters, {"lead": 0.01 * nH}, blocked, count=3).fraction == 1


def load(on, x, y=0):
    return fq.Load(DIODE.on if on else DIODE.off, 0.2 * mm, center=(x, y))


@pytest.mark.parametrize("width", [5 * mm, 7.5 * mm])
def test_a_simulator_in_one_state_has_that_states_circuit(width):
    switched = grid([fq.Load(DIODE, 0.2 * mm)]).waveguide_simulator(35 * GHz, width, states=False)
    assert switched.s == pytest.approx(
        grid([load(False, 0)]).waveguide_simulator(35 * GHz, width).s, abs=1e-9
    )


@pytest.mark.parametrize(("width", "row"), [(6 * mm, [1, 0, 0, 1]), (7.5 * mm, [1, 0, 0, 0, 1])])
def test_a_simulators_walls_mirror_its_states(width, row):
    inside = np.array(row[: (len(row) + 1) // 2])[None, :, None]
    switched = grid([fq.Load(DIODE, 0.2 * mm)], 3 * mm).waveguide_simulator(F, width, states=inside)
    # The guide and its image, drawn as one cell whose border is the wall.
    drawn = grid([load(on, (i + 0.5) * 3 * mm - width) for i, on in enumerate(row)], 2 * width)
    assert switched.s == pytest.approx(drawn.waveguide_simulator(F, width).s, abs=1e-3)


def test_a_simulators_floor_and_roof_mirror_its_states():
    switched = grid([fq.Load(DIODE, 0.2 * mm)], 6 * mm, mm).waveguide_simulator(
        F, 6 * mm, states=[[[1, 0, 0]]]
    )
    rows = (np.arange(6) - 2.5) * mm
    drawn = grid([load(abs(y) > 2 * mm, 0, y) for y in rows], 6 * mm, 6 * mm, rows)
    assert switched.s == pytest.approx(drawn.waveguide_simulator(F, 6 * mm).s, abs=1e-3)


def test_bad_states_are_refused():
    stack = ka_grid().stack()
    for words, call in {
        "states is 2": lambda: fq.Mask((F, F), min_db=0, states=2),
        r"states is \[True": lambda: fq.PhaseTarget(F, 0, states=[True, False]),
        "order is": lambda: fq.Mask((F, F), min_db=0, order=1),
        "2 cells wide": lambda: stack.waveguide_simulator(F, 10 * mm, states=[[[1], [0], [1]]]),
        "give states=True": lambda: stack.waveguide_simulator(F, 10 * mm),
        "has shape": lambda: stack.waveguide_simulator(F, 10 * mm, states=[True, False]),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
