"""The optimiser raises the worst margin, and what it calls met holds over the whole band."""

import contextlib
import itertools
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import knobs
import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm

C0 = 299_792_458


def test_two_layers_reach_chebyshevs_ripple():
    """The best match to a dense half-space by two quarter waves is known in closed form."""
    mask = fq.Mask((6 * GHz, 14 * GHz), max_db=-40, of="reflection", points=4)
    best = fq.optimize(coating, {"first": (1, 2.5), "second": (2, 4)}, mask, max_evaluations=150)
    ripple = (4 - 1) / (2 * np.sqrt(4)) / (2 / np.cos(0.3 * np.pi) ** 2 - 1)
    assert not best.met
    # None of the four points lies on the ripple at mid-band.
    assert -40 - best.margin_db == pytest.approx(10 * np.log10(ripple**2 / (1 + ripple**2)), abs=0.06)


def rings(gap):
    sheet = fq.Patches(fq.Ring(3.2 * mm, 3.8 * mm))
    return fq.Stack(fq.Lattice(9 * mm, 9 * mm), [sheet, fq.Layer(gap, 1.05), sheet])


STOP_BAND = fq.Mask((12 * GHz, 16 * GHz), max_db=-10)


def worst_db(stack):
    return fq.db(stack.scatter(np.linspace(12, 16, 40_001) * GHz, tol=1e-3).transmission()).max()


def test_a_spike_between_the_points_is_not_met():
    best = fq.optimize(rings, {"gap": (9.5 * mm, 10.5 * mm)}, STOP_BAND, max_evaluations=15)
    assert not best.met
    assert -10 - best.margin_db == pytest.approx(worst_db(best.structure), abs=0.05)


def test_a_spike_goes_back_into_the_search():
    best = fq.optimize(
        rings, {"gap": (3 * mm, 10.5 * mm)}, STOP_BAND, start={"gap": 10 * mm}, max_evaluations=150
    )
    assert best.met
    assert worst_db(best.structure) < -10


def test_a_reflection_that_is_only_turned_warns():
    def twister(length):
        dipoles = fq.Patches(fq.Rectangle(length, 1 * mm, rotation_deg=45))
        return fq.Stack(fq.Lattice(10 * mm, 10 * mm), [dipoles, fq.Layer(3 * mm, 2.2), fq.Ground()])

    mask = fq.Mask((9.9 * GHz, 10.1 * GHz), max_db=-10, of="reflection", points=3)
    with pytest.warns(fq.ValidityWarning, match="only in the incident polarisation"):
        assert fq.optimize(twister, {"length": (6 * mm, 12 * mm)}, mask, tol=1e-2).met


def coating(first, second, depth=1.0):
    layers = [fq.Layer(depth * C0 / (40 * GHz * index), index**2) for index in (first, second)]
    return fq.Stack(fq.Lattice(mm, mm), layers, back=fq.Medium(16))


COATING = {"first": (1, 2.5), "second": (2, 4), "depth": (0.7, 1.3)}
UNREACHABLE = fq.Mask((6 * GHz, 14 * GHz), max_db=-40, of="reflection", points=5)


def test_the_adjoint_leads_to_chebyshevs_ripple_too():
    best = fq.optimize(coating, COATING, UNREACHABLE, start={"depth": 0.8}, max_evaluations=100)
    ripple = 0.75 / (2 / np.cos(0.3 * np.pi) ** 2 - 1)
    assert -40 - best.margin_db == pytest.approx(10 * np.log10(ripple**2 / (1 + ripple**2)), abs=0.06)
    assert best.parameters["depth"] == pytest.approx(1, abs=5e-3)


def test_the_third_order_wall_is_met_in_few_steps():
    best = fq.optimize(knobs.third_order_wall, knobs.WALL_BOUNDS, knobs.WALL_MASKS, max_evaluations=40)
    assert best.met and fq.check(best.structure, knobs.WALL_MASKS, tol=3e-4).met


@pytest.mark.parametrize("method", ["minimax", "least_squares", "differential_evolution"])
def test_a_relation_between_sizes_holds(method):
    mask = fq.Mask((6 * GHz, 14 * GHz), max_db=-10.8, of="reflection", points=5)
    apart = [lambda first, second: 1e-6 * (second - first - 1.6)]
    best = fq.optimize(coating, COATING, mask, constraints=apart, method=method)
    assert best.met and best.parameters["second"] - best.parameters["first"] >= 1.6


def test_an_active_constraint_is_met_exactly():
    best = fq.optimize(
        coating,
        COATING,
        UNREACHABLE,
        constraints=lambda first, second: 3.6 - first - second,
        max_evaluations=80,
    )
    assert 3.599 < best.parameters["first"] + best.parameters["second"] <= 3.6


@pytest.mark.parametrize("sheet", [fq.Patches, fq.Apertures])
def test_the_least_trace_and_gap_hold_across_the_cell(sheet):
    def loops(size, width):
        return fq.Stack(fq.Lattice(6 * mm, 6 * mm), [sheet(fq.SquareLoop(size, width))])

    # The larger and the finer a loop is, the lower it resonates.
    of = "transmission" if sheet is fq.Patches else "reflection"
    low = fq.Mask((5 * GHz, 5 * GHz), max_db=-30, of=of, polarization="x")
    bounds = {"size": (4 * mm, 5.95 * mm), "width": (0.05 * mm, 1 * mm)}
    best = fq.optimize(loops, bounds, low, min_trace=0.3 * mm, min_gap=0.2 * mm, max_evaluations=40, tol=1e-2)
    loop, between = (0.3 * mm, 0.2 * mm)[:: 1 if sheet is fq.Patches else -1]
    assert between <= 6 * mm - best.parameters["size"] < 1.01 * between
    assert best.parameters["width"] >= loop


def test_catalogue_values_are_the_best_of_all_their_combinations():
    catalogue = {"first": [1.2, 1.45, 1.73, 2.1], "second": [2.2, 2.47, 3.19]}
    best = fq.optimize(coating, {"depth": (0.7, 1.3)}, UNREACHABLE, catalogue=catalogue, max_evaluations=300)
    margins = {
        (first, second): fq.check(coating(first, second), UNREACHABLE).margin_db
        for first in catalogue["first"]
        for second in catalogue["second"]
    }
    assert (best.parameters["first"], best.parameters["second"]) == max(margins, key=margins.get)
    assert best.margin_db == pytest.approx(max(margins.values()), abs=0.06)


@pytest.mark.parametrize("evaluations", [1, 3, 8])
def test_a_short_search_still_ends_in_the_catalogue(evaluations):
    catalogue = {"first": [1.2, 1.45, 2.1], "second": [2.47]}
    best = fq.optimize(coating, {}, UNREACHABLE, catalogue=catalogue, max_evaluations=evaluations)
    assert (
        best.parameters["first"] in catalogue["first"]
        and best.parameters["second"] == 2.47
        and best.is_checked
    )


def test_the_margin_holds_at_every_corner_of_the_tolerances():
    def etched(first, second, depth, error=0.0):
        return coating(first, second + error, depth)

    tolerances = {"first": 0.05, "depth": 0.04, "error": 0.1}

    def worst(first, second, depth):
        corners = itertools.product(*[(-size, size) for size in tolerances.values()])
        return min(
            fq.check(etched(first + a, second, depth + b, c), UNREACHABLE).margin_db for a, b, c in corners
        )

    nominal = fq.optimize(coating, COATING, UNREACHABLE, max_evaluations=60)
    centred = fq.optimize(etched, COATING, UNREACHABLE, tolerances=tolerances, max_evaluations=200)
    assert centred.margin_db == pytest.approx(worst(**centred.parameters), abs=0.01)
    assert centred.margin_db > worst(**nominal.parameters) + 0.03


def rippled(thickness):
    """It has a local best at every half wave, and only one that the mask allows."""
    return fq.Stack(fq.Lattice(mm, mm), [fq.Layer(thickness, 9, abs(thickness / (40 * mm) - 1) / 20)])


@pytest.mark.parametrize("pool", [None, ThreadPoolExecutor, ProcessPoolExecutor])
def test_restarts_are_seeded_and_spread_over_an_executor(pool):
    mask = fq.Mask((10 * GHz, 10 * GHz), min_db=-0.1)

    def search(executor):
        return fq.optimize(
            rippled, {"thickness": (mm, 48 * mm)}, mask, start={"thickness": 10 * mm}, executor=executor
        )

    with pool(2) if pool else contextlib.nullcontext() as executor:
        first, second = search(executor), search(executor)
    assert first.met and first.parameters == second.parameters
    assert first.parameters["thickness"] == pytest.approx(40 * mm, rel=0.01)


def test_ctrl_c_returns_the_best_at_once_and_does_not_call_it_met():
    calls = []

    def interrupted(**parameters):
        calls.append(parameters)
        if len(calls) == 30:
            raise KeyboardInterrupt
        return coating(**parameters)

    mask = fq.Mask((6 * GHz, 14 * GHz), max_db=-3, of="reflection")
    with pytest.warns(fq.IncompleteWarning, match="interrupted"):
        best = fq.optimize(interrupted, COATING, mask, margin_db=40)
    assert len(calls) == 31 and best.margin_db > 0 and not best.met and not best.is_checked


def test_a_check_that_is_refused_loses_nothing():
    def only_few(result):
        if result.frequency.size > 100:
            raise ValueError("too many")
        return fq.db(result.reflection())

    with pytest.warns(fq.IncompleteWarning, match="too many"):
        best = fq.optimize(coating, COATING, fq.FunctionMask(UNREACHABLE.band, only_few, at_most=-12))
    assert best.margin_db > 0 and not best.met


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"constraints": [3]}, ValueError, "constraints is"),
        ({"constraints": lambda first: first > 1}, TypeError, "at least 0"),
        (
            {"constraints": lambda first: -first, "max_evaluations": 20},
            fq.NoSolutionError,
            "constraints do not hold",
        ),
        ({"catalogue": {"first": [7]}}, ValueError, "no value from 1 to 2.5"),
        ({"catalogue": {"first": []}}, ValueError, "at least one"),
        ({"tolerances": {"first": -1}}, ValueError, "largest error"),
        ({"min_gap": -1}, ValueError, "min_gap is"),
        ({"executor": 2}, ValueError, "executor is"),
    ],
)
def test_refusals(options, error, text):
    with pytest.raises(error, match=text):
        fq.optimize(coating, COATING, UNREACHABLE, **options)
