"""Equivalent circuits that are fitted to a sheet."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import C0, ring_slots
from grids import ka_grid

import floquetry as fq
from floquetry import GHz, fF, mm, nH

pytestmark = pytest.mark.filterwarnings("error::floquetry.ValidityWarning")

ETA0 = 376.730313412
CELL, BOARD, RING = fq.Lattice(11 * mm, 11 * mm), fq.Layer(0.5 * mm, 3), fq.Ring(3 * mm, 4 * mm)


def test_strips_have_the_textbook_inductance_and_capacitance():
    strips, band = fq.Stack(CELL, [fq.Patches(fq.Strip(3 * mm))], back=4), (0.1 * GHz, 0.3 * GHz)
    log = [-math.log(math.sin(math.pi * share / 2)) for share in (3 / 11, 8 / 11)]
    ((_, henries, none),), ((_, zero, farads),) = (
        fq.fit_circuit(strips, band, name).branches for name in "xy"
    )
    assert henries == pytest.approx(ETA0 / C0 * 11 * mm / (2 * math.pi) * log[0], rel=1e-3, abs=0)
    assert farads == pytest.approx(2.5 / (ETA0 * C0) * 22 * mm / math.pi * log[1], rel=1e-3, abs=0)
    assert (none, zero) == (math.inf, 0)


def test_a_known_circuit_is_recovered_between_layers_over_metal():
    known = (fq.R(5) + fq.L(2 * nH) + fq.C(100 * fF)) | (fq.L(9 * nH) + fq.C(10 * fF)) | fq.L(7 * nH)
    # At 15 GHz the air is half a wave thick, and the sheet has no effect.
    stack = fq.Stack(CELL, [BOARD, fq.ImpedanceSheet(known.impedance), fq.Layer(C0 / 30e9), fq.Ground()])
    fit = fq.fit_circuit(stack, np.linspace(2, 20, 91) * GHz, tol=1e-6)
    np.testing.assert_allclose(
        fit.branches, [(0, 7e-9, np.inf), (0, 9e-9, 1e-14), (5, 2e-9, 1e-13)], rtol=1e-4
    )
    assert fit.circuit.impedance(7 * GHz) == pytest.approx(known.impedance(7 * GHz), rel=1e-4)


def test_slots_are_a_parallel_resonator_and_patches_a_series_one():
    slots = fq.fit_circuit(ring_slots(), (11 * GHz, 15 * GHz), max_elements=2)
    (_, _, farads), (_, henries, _) = slots.branches
    assert repr(slots.circuit) == f"C({farads}) | L({henries})"
    assert 1 / (2 * math.pi * math.sqrt(henries * farads)) == pytest.approx(13 * GHz, rel=0.04)
    # Babinet: the complement has Z = η₀² Y/4.
    slots, patches = (
        fq.fit_circuit(fq.Stack(CELL, [kind(RING)]), (13 * GHz, 16 * GHz), max_elements=2)
        for kind in (fq.Apertures, fq.Patches)
    )
    assert len(patches.branches) == 1
    product = slots.circuit.impedance(14 * GHz) * patches.circuit.impedance(14 * GHz)
    assert product == pytest.approx(ETA0**2 / 4, rel=1e-3)


NESTED = [fq.Ring(r * mm, (r + 0.5) * mm) for r in (2.5, 3.5, 4.5)]
SHEETS = {
    "wide band": ([fq.Apertures(RING), BOARD], (1, 24), ("TE", 0, 0), 3),
    "three lossy slots": ([fq.Apertures(*NESTED), fq.Layer(0.5 * mm, 4.4, 0.02)], (2, 20), ("TE", 0, 0), 10),
    "oblique": ([BOARD, fq.Apertures(RING), BOARD], (5, 14), ("TM", 40, 90), 6),
    "absorber": (
        [fq.Patches(RING, sheet_impedance=70), fq.Layer(6 * mm), fq.Ground()],
        (2, 20),
        ("y", 0, 0),
        7,
    ),
}


@pytest.mark.parametrize("name", SHEETS)
def test_the_circuit_stands_in_for_its_sheet_within_its_estimate(name):
    items, band, (polarization, *angles), most = SHEETS[name]
    stack = fq.Stack(CELL, items)
    fit = pickle.loads(pickle.dumps(fq.fit_circuit(stack, np.multiply(band, GHz), polarization, *angles)))
    model = replace(stack, items=[item if isinstance(item, fq.Layer | fq.Ground) else fit for item in items])
    full, lumped = (each.scatter(fit.frequency, *angles, tol=1e-3) for each in (stack, model))
    for of in ("reflection", "transmission"):
        error = np.abs(getattr(full, of)(polarization) - getattr(lumped, of)(polarization))
        assert np.all(error <= fit.error_estimate + full.error_estimate)
    assert fit.error_estimate.max() < 1e-2
    assert sum(0 < value < math.inf for branch in fit.branches for value in branch) <= most
    assert min(map(min, fit.branches)) >= 0


def test_two_circuits_predict_a_two_sheet_filter():
    band = np.linspace(9, 16, 36) * GHz
    fit = fq.fit_circuit(ring_slots(), band, tol=2e-3)
    full, lumped = (
        fq.Stack(CELL, [sheet, BOARD, fq.Layer(14 * mm), sheet, BOARD]) for sheet in (fq.Apertures(RING), fit)
    )
    assert np.abs(full.scatter(band).s - lumped.scatter(band).s).max() < 1e-2
    assert lumped.plot().lines and fit.plot().get_ylabel() and "nH" in repr(fit)
    with pytest.warns(fq.ValidityWarning, match="fitted from 9e"):
        lumped.scatter(20 * GHz)


def test_a_switched_grid_agrees_with_its_own_circuit():
    grid, band = ka_grid(), np.linspace(25, 35, 11) * GHz
    fit = fq.fit_circuit(grid.stack(), band, "y", states=True, tol=1e-3)
    expected = grid.circuit(band).admittance(grid.switch.on)
    assert ETA0 / fit.circuit.impedance(band) == pytest.approx(ETA0 * expected, abs=3e-3)


def test_a_poor_fit_says_why():
    with pytest.warns(fq.ConvergenceWarning, match="raise max_elements"):
        fit = fq.fit_circuit(ring_slots(), (2 * GHz, 24 * GHz), max_elements=2)
    assert 0.01 < fit.error_estimate.max() < 0.2
    tilted = fq.Stack(CELL, [fq.Patches(fq.Strip(mm))])
    with pytest.warns(fq.ConvergenceWarning, match="turns the polarisation"):
        fq.fit_circuit(tilted, (2 * GHz, 4 * GHz), 45, max_elements=2)


def test_bad_fits_are_refused():
    stack, band = ring_slots(), (8 * GHz, 16 * GHz)
    for words, call in {
        "has 2 sheets": lambda: fq.fit_circuit(replace(stack, items=stack.items * 2), band),
        "has 0 sheets": lambda: fq.fit_circuit(replace(stack, items=[BOARD]), band),
        "give a Stack": lambda: fq.fit_circuit(stack.items[0], band),
        "grating lobes": lambda: fq.fit_circuit(stack, (8 * GHz, 30 * GHz)),
        "0 distinct": lambda: fq.fit_circuit(stack, []),
        "part TE and part TM": lambda: fq.fit_circuit(stack, band, "RHCP", 20),
        "theta_deg is 90": lambda: fq.fit_circuit(stack, band, "TE", 90),
        "max_elements is 99": lambda: fq.fit_circuit(stack, band, max_elements=99),
        "no states are given": lambda: fq.fit_circuit(ka_grid().stack(), band),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
