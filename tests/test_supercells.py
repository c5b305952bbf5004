"""Supercells of switches: reference values, a plain cascade, power, and the search for states."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import reference
from grids import DIODE, FILM, grid_miss, ka_grid
from hypothesis import given, settings
from hypothesis import strategies as st

import floquetry as fq
from floquetry import GHz, fF, mm, nH

LOSSLESS = fq.Switch(fq.L(0.27 * nH), fq.C(18.5 * fF))


def random_states(*shape, seed=0):
    return np.random.default_rng(seed).random(shape) < 0.5


@pytest.mark.parametrize("case", reference("grids"), ids=lambda case: case["name"])
def test_reference_grids(case):
    miss, result = grid_miss(case)
    assert miss < min(case["tolerance"], result.error_estimate + case["spread"])
    assert result.load_power("TM").sum() == pytest.approx(result.absorption("TM"), abs=1e-10)


@settings(max_examples=6)
@given(
    st.integers(1, 3),
    st.integers(1, 14),
    st.floats(0, 70),
    st.floats(0, 360),
    st.floats(60, 90),
    st.booleans(),
)
def test_power_is_conserved_over_all_orders(nx, ny, theta, phi, angle, lossy):
    grid = replace(
        ka_grid(), lattice=fq.Lattice(5 * mm, 0.87 * mm, angle), switch=DIODE if lossy else LOSSLESS
    )
    result = grid.stack([1.7 * mm]).scatter(30 * GHz, theta, phi, states=random_states(2, nx, ny, seed=ny))
    for polarization, side in (("y", "front"), ("LHCP", "back")):
        lost = result.load_power(polarization, side=side).sum()
        assert sum(beam.power for beam in result.beams(polarization, side=side)) + lost == pytest.approx(
            1, abs=1e-9
        )
        assert lost > 1e-5 if lossy else abs(lost) < 1e-12


def test_a_uniform_supercell_equals_the_single_cell():
    stack, wave = ka_grid().stack([1.7 * mm]), (30 * GHz, 25, 60)
    on = np.array([True, False])[:, None, None]
    single, block = (stack.scatter(*wave, states=np.tile(on, cells)) for cells in ((1, 1), (3, 14)))
    np.testing.assert_allclose(block.s, single.s, atol=1e-6)
    assert len(block.orders) > 1
    assert max(beam.power for beam in block.beams("y") if beam.order != (0, 0)) < 1e-20
    k = 2 * np.pi * 30 * GHz / 299_792_458 * np.sin(np.radians(25))
    ix, iy = np.indices((3, 14))
    lag = k * (np.cos(np.pi / 3) * ix * 5 * mm + np.sin(np.pi / 3) * iy * 0.87 * mm)
    np.testing.assert_allclose(
        block.load_current("y"), single.load_current("y") * np.exp(-1j * lag), atol=1e-6
    )


def test_a_repeated_pattern_equals_its_period():
    stack, states = ka_grid().stack([1.7 * mm]), random_states(2, 2, 7)
    once, twice = (stack.scatter(30 * GHz, 40, 70, states=np.tile(states, (1, 1, n))) for n in (1, 2))
    for m, n in once.orders:
        assert abs(once.transmission("y", order=(m, n)) - twice.transmission("y", order=(m, 2 * n))) < 1e-5


def written_out(cell, shape_at, place_at, switch, states):
    """One sheet of a supercell as a large cell with fixed loads. ``states`` is [ix, iy]."""
    sites = {index: np.array(index) @ cell.vectors for index in np.ndindex(states.shape)}
    loads = [
        fq.Load(switch.on if states[index] else switch.off, 0.3 * mm, center=site + place_at)
        for index, site in sites.items()
    ]
    return fq.Apertures(list(dict.fromkeys(map(shape_at, sites.values()))), loads=loads)


def test_ports_agree_with_a_cascade_of_written_out_grids():
    cell, wave, gap = fq.Lattice(4 * mm, 3 * mm), (30 * GHz, 20, 50), fq.Layer(5 * mm)
    states = np.array([[[1, 0, 0], [1, 1, 0]], [[0, 1, 0], [0, 0, 0]]])
    sheet = fq.Apertures(fq.Strip(0.5 * mm), loads=[fq.Load(DIODE, 0.3 * mm)])
    supercell = fq.Supercell(fq.Stack(cell, [sheet, FILM, gap, sheet, FILM]), (2, 3), *wave)
    result, harmonics = supercell.scatter(states), supercell.lattice.harmonics(37)

    def gsm(*items):
        return fq.Stack(supercell.lattice, items).gsm(*wave, harmonics=harmonics)

    first, second = (
        gsm(written_out(cell, lambda site: fq.Strip(0.5 * mm, center=(0, site[1])), 0, DIODE, on), FILM)
        for on in states
    )
    total = first.cascade(gsm(gap), second)
    np.testing.assert_allclose(supercell.gsm(states, harmonics=harmonics).s, total.s, atol=1e-3)
    assert len(result.orders) == 2
    for order, into in itertools.product(result.orders, ("TE", "TM")):
        expected = total.s[total.port(into, order=order, side="back"), total.port("TM")]
        assert abs(result.transmission("TM", into, order=order) - expected) < 2e-4


def test_switched_rings_agree_with_a_written_out_supercell():
    cell, wave, below = fq.Lattice(8 * mm, 8 * mm, 75), (15 * GHz, 35, 10), [fq.Layer(4 * mm), fq.Ground()]
    place, states = np.array([1.35, 1.8]) * mm, np.array([[[True], [False]]])
    sheet = fq.Apertures(fq.Ring(2 * mm, 2.5 * mm), loads=[fq.Load(DIODE, 0.3 * mm, center=place)])
    result = fq.Stack(cell, [sheet, *below]).scatter(*wave, states=states, tol=3e-3)
    large = written_out(cell, lambda site: fq.Ring(2 * mm, 2.5 * mm, center=site), place, DIODE, states[0])
    expected = fq.Stack(result.lattice, [large, *below]).scatter(*wave, tol=3e-3)
    assert abs(result.reflection("TM", order=(-1, 0))) > 0.02
    for order in result.orders:
        assert abs(result.reflection("TM", order=order) - expected.reflection("TM", order=order)) < 1e-3
    np.testing.assert_allclose(result.load_power("TM").ravel(), expected.load_power("TM").ravel(), atol=1e-4)


@pytest.mark.parametrize(("polarization", "into", "of"), [("TM", None, None), ("y", "LHCP", "reflection")])
def test_the_search_finds_the_best_of_all_states(polarization, into, of):
    grid = fq.SlotGrid(
        fq.Lattice(5 * mm, 3 * mm),
        0.5 * mm,
        DIODE,
        0.2 * mm,
        fixed_loads=[fq.Load(200, mm, center=(2 * mm, 0))],
    )
    supercell = fq.Supercell(grid.stack([2 * mm]), (1, 4), [29 * GHz, 31 * GHz], 5, 80)

    def worst(states):
        result = supercell.scatter(np.reshape(states, (2, 1, 4)))
        if into is None:
            return result.beam((0, -1), polarization).power.min()
        return (np.abs(result.reflection(polarization, into, order=(0, -1))) ** 2).min()

    best = max(map(worst, itertools.product((False, True), repeat=8)))
    assert worst(supercell.optimize((0, -1), polarization, into, of=of, steps=200)) == pytest.approx(
        best, rel=1e-3
    )
    together = supercell.optimize((0, -1), polarization, into, of=of, groups=[7, 7], steps=20)
    assert together.any()
    assert np.array_equal(together[0], together[1])


def test_results_and_supercells_survive_pickling():
    supercell, states = fq.Supercell(ka_grid().stack(), (1, 16), 30 * GHz), random_states(1, 1, 16)
    result = pickle.loads(pickle.dumps(supercell.scatter(states)))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(supercell)).scatter(states).s, result.s)
    assert repr(supercell) == "<Supercell: 1 × 16 cells of 1 switches, shape ()>"
    assert result.lattice == fq.Lattice(5 * mm, 16 * (0.87 * mm))


def test_any_array_of_states_or_frequencies_will_do():
    stack, states = ka_grid().stack([1.7 * mm]), random_states(2, 2, 3)
    expected = stack.scatter(30e9, states=states).s
    for form in (states.astype(int).tolist(), states.astype(np.float32), np.asfortranarray(states)):
        np.testing.assert_array_equal(stack.scatter(30_000_000_000, states=form).s, expected)
    assert stack.scatter([], states=states).load_current().shape == (0, 2, 2, 3)
    assert stack.scatter([[20e9], [30e9]], [0, 10, 20], states=True).load_power().shape == (2, 3, 2, 1, 1)


def test_bad_states_and_beams_are_refused():
    stack = ka_grid().stack([1.7 * mm])
    supercell = fq.Supercell(stack, (1, 8), 30 * GHz)
    for words, call in {
        "2 switches, but no states": lambda: stack.scatter(30 * GHz),
        r"shape \(2, 8\).*\(2, nx, ny\)": lambda: stack.scatter(30 * GHz, states=np.ones((2, 8))),
        r"shape \(3, 1, 8\)": lambda: stack.scatter(30 * GHz, states=np.ones((3, 1, 8))),
        r"shape \(2, 1, 0\)": lambda: stack.scatter(30 * GHz, states=np.ones((2, 1, 0))),
        r"shape \(2, 1, 8\);": lambda: supercell.scatter(np.ones((2, 1, 9))),
        "other than True and False": lambda: stack.scatter(30 * GHz, states=np.full((2, 1, 1), 2)),
        "has no switches": lambda: replace(stack, items=[FILM]).scatter(30 * GHz, states=True),
        r"order \(0, 1\) does not propagate:": lambda: supercell.scatter(True).conversion_db((0, 1)),
        r"order \(0, 1\) does not propagate at": lambda: supercell.optimize((0, 1)),
        "groups is": lambda: supercell.optimize((0, 0), groups=[0]),
        "cells is 8": lambda: fq.Supercell(stack, 8, 30 * GHz),
        "limits are 1024": lambda: stack.scatter(30 * GHz, states=np.ones((2, 100, 100))),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
