"""The table of a cell against direct solves."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from surfaces import DEPTHS, LATTICE, SIDES, F, ideal, patch

import floquetry as fq
from floquetry import GHz, mm

BAND = 30 * GHz, 34 * GHz


def slab(thickness, eps_r=9):
    return fq.Stack(LATTICE, [fq.Layer(thickness, eps_r, 0.01)])


def skewed(radius):
    """It has no mirror plane, and differs from front and back."""
    rings = [fq.Circle(radius), fq.Circle(0.3 * mm, center=(1.7 * mm, 0.9 * mm))]
    return fq.Stack(fq.Lattice(4 * mm, 4 * mm, 70), [fq.Patches(rings), fq.Layer(0.8 * mm, 3)])


def one_mirror(radius):
    rings = [fq.Circle(radius), fq.Circle(0.4 * mm, center=(0, 1.9 * mm))]
    return fq.Stack(fq.Lattice(3 * mm, 4.2 * mm), [fq.Patches(rings), fq.Layer(0.8 * mm, 3), fq.Ground()])


@pytest.mark.parametrize(
    ("build", "bounds", "band", "tol"),
    [
        (patch, SIDES, (F, F), 1e-2),
        (slab, (1 * mm, 5 * mm), BAND, 1e-3),
        (skewed, (1 * mm, 1.3 * mm), (F, F), 1e-2),
        (one_mirror, (1 * mm, 1.3 * mm), (F, F), 1e-2),
    ],
)
def test_interpolation_meets_tol_and_its_estimate(build, bounds, band, tol):
    table, random = (
        fq.CellTable.solve(build, bounds, frequency=band, max_theta_deg=35, tol=tol),
        np.random.default_rng(1),
    )
    assert table.error_estimate <= tol
    for value in [*bounds, *random.uniform(*bounds, 8)]:
        waves = random.uniform(*band, 6), [0, 35, *random.uniform(-35, 35, 4)], random.uniform(-400, 400, 6)
        direct = build(value).scatter(*waves, tol=tol / 10)
        error = np.abs(table.s(value, *waves) - direct.s).max(axis=(1, 2))
        assert (error <= table.error_at(value, *waves) + direct.error_estimate).all()


def test_steps_crowd_where_the_cell_resonates():
    def cavity(depth):
        return fq.Stack(LATTICE, [fq.ImpedanceSheet(100j), *ideal(depth).items])

    coarse, fine = (
        fq.CellTable.solve(cavity, (1 * mm, 6 * mm), frequency=F, max_theta_deg=0, tol=tol)
        for tol in (1e-2, 1e-4)
    )
    depths = fine.to_xarray().value.values
    steps = np.diff(depths)
    assert len(depths) > 1.5 * coarse.to_xarray().value.size
    assert steps.max() >= 8 * steps.min()
    # The sheet resonates where η₀ tan kd = −100 Ω.
    assert np.median(depths[:-1][steps < 1.1 * steps.min()]) == pytest.approx(4.297 * mm, abs=0.15 * mm)


def test_a_jump_warns_with_its_place():
    with pytest.warns(fq.ConvergenceWarning, match=r"near value=0\.00(29|3)\d*,.*jump"):
        table = fq.CellTable.solve(
            lambda d: ideal(d + (d > 3 * mm) * mm), DEPTHS, frequency=F, max_theta_deg=0
        )
    assert table.error_at(6 * mm, F) < 1e-2 < table.error_estimate


def test_max_points_ends_the_refinement():
    with pytest.warns(fq.ConvergenceWarning, match="max_points"):
        table = fq.CellTable.solve(ideal, DEPTHS, frequency=F, tol=1e-6, max_points=3000)
    assert 2000 < table.to_xarray().solver_error.size <= 3000


def switched():
    load = fq.Load(fq.Switch.preset("MEMS"), 0.3 * mm)
    return fq.Stack(fq.Lattice(4 * mm, 4 * mm), [fq.Apertures(fq.Strip(0.3 * mm), loads=[load])])


def cases():
    named = {"thickness": (1 * mm, 1.5 * mm), "eps_r": (2, 3)}
    yield slab, {"bounds": named}, {"eps_r": 2.3, "thickness": 1.2 * mm}, slab(1.2 * mm, 2.3), None
    yield ideal, {"bounds": DEPTHS}, 2 * mm, ideal(2 * mm), None
    yield (
        lambda pair: slab(*pair),
        {"choices": [(1 * mm, 2), (2 * mm, 3)]},
        (2 * mm, 3),
        slab(2 * mm, 3),
        None,
    )
    yield lambda name: ideal(len(name) * mm), {"choices": ["a", "=bc"]}, "=bc", ideal(3 * mm), None
    yield switched(), {}, True, switched(), True


@pytest.mark.parametrize(("build", "options", "value", "stack", "states"), list(cases()))
def test_every_kind_is_saved_and_loaded(build, options, value, stack, states, tmp_path):
    table = fq.CellTable.solve(build, **options, frequency=10 * GHz, max_theta_deg=30)
    direct = stack.scatter(10 * GHz, 22, 130, states=states).s
    assert table.s(value, 10 * GHz, 22, 130) == pytest.approx(direct, abs=1e-2)
    for again in (fq.CellTable.load(table.save(tmp_path / "table.nc")), pickle.loads(pickle.dumps(table))):
        assert again.s(value, 10 * GHz, 22, 130) == pytest.approx(
            table.s(value, 10 * GHz, 22, 130), abs=1e-12
        )
        assert (repr(again), again.lattice) == (repr(table), table.lattice)


def test_dataset_and_plot_have_the_ports_of_scatter():
    table = fq.CellTable.solve(slab, (1 * mm, 2 * mm), frequency=F)
    node = table.to_xarray().isel(value=3, frequency=0, theta_deg=4, phi_deg=3)
    assert node.s.values == pytest.approx(slab(node.value).scatter(F, node.theta_deg, node.phi_deg).s)
    expected = fq.phase_deg(slab(1 * mm).scatter(F, 45).transmission("TM"))
    assert table.plot("TM").lines[-1].get_ydata()[0] == pytest.approx(expected)


def test_processes_and_dask_give_the_same_table():
    from distributed import Client

    alone = fq.CellTable.solve(ideal, DEPTHS, frequency=F).to_xarray()
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        Client(processes=False, n_workers=1, dashboard_address=None) as client,
    ):
        for executor in (pool, client):
            assert fq.CellTable.solve(ideal, DEPTHS, frequency=F, executor=executor).to_xarray().equals(alone)


def test_a_checkpoint_keeps_what_an_interruption_cut_short(tmp_path):
    built = []

    def build(depth, stop_at=None):
        built.append(depth)
        if len(built) == stop_at:
            raise KeyboardInterrupt
        return ideal(depth)

    whole = fq.CellTable.solve(build, DEPTHS, frequency=F, tol=1e-3)
    total, options = len(built), {"frequency": F, "tol": 1e-3, "checkpoint": tmp_path / "cells.jsonl"}
    with pytest.raises(KeyboardInterrupt):
        fq.CellTable.solve(lambda depth: build(depth, total + 20), DEPTHS, **options)
    built.clear()
    assert fq.CellTable.solve(build, DEPTHS, **options).to_xarray().equals(whole.to_xarray())
    assert len(built) == total - 17


def test_refusals(tmp_path):
    table = fq.CellTable.solve(ideal, DEPTHS, frequency=F)
    other = fq.save_dataset(ideal(mm).scatter(F), tmp_path / "other.nc")
    for call, message in [
        (lambda: table.s(9 * mm, F), r"value is 0\.009, but the table runs from 0\.0001 to 0\.008"),
        (lambda: table.s(mm, 33 * GHz), "frequency is 3.3e"),
        (lambda: table.s(mm, F, 50), "theta_deg is 50"),
        (lambda: table.s(np.nan, F), "value is nan"),
        (lambda: table.s(mm, F, 0, np.inf), "phi_deg is inf"),
        (lambda: fq.CellTable.load(other), "no whole cell table"),
        (lambda: fq.CellTable.solve(ideal, DEPTHS, frequency=F, max_theta_deg=90), "max_theta_deg is 90"),
        (lambda: fq.CellTable.solve(ideal, DEPTHS, frequency=F, max_points=10), "max_points is 10"),
        (lambda: fq.CellTable.solve(ideal, [1, 2, 3], frequency=F), "goes in choices"),
        (lambda: fq.CellTable.solve(ideal, dict.fromkeys("abcd", DEPTHS), frequency=F), "limit is 3"),
        (lambda: fq.CellTable.solve(switched(), choices=[(True, False)], frequency=F), "1 switches"),
        (
            lambda: fq.CellTable.solve(lambda d: ideal(abs(d) - 0.1), (-1, 1), frequency=F),
            "build fails at value=0",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
