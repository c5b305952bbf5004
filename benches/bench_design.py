"""Derivatives, the optimiser and the choice of pixels. A unit is one NumPy complex solve of order 1000."""

import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from bench_everyday import unit
from harness import HERE, Row

sys.path.append(str(HERE.parent / "tests"))
import knobs
from test_pixel_synthesis import BOARD, FOUR_BANDS, LATTICE, sheet

import floquetry as fq
from floquetry import GHz, _core

SWEEP = np.linspace(5, 18, 201) * GHz


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time with nothing kept from before, and the last outcome."""
    times = []
    for _ in range(repeats):
        _core.forget_prepared()
        start, outcome = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), outcome


def in_units(case: str, accuracy: str, seconds: float, most: int) -> Row:
    baseline = unit()
    peer = f"a NumPy solve, {1e3 * baseline:.0f} ms"
    return Row(case, accuracy, seconds, None, peer, f"{seconds / baseline:.0f}× the time", f"≤ {most}×")


def rows() -> Iterator[Row]:
    for name, build in {
        "Third-order wall": knobs.third_order_wall,
        "Turned loop": knobs.loop,
        "Mushroom": knobs.mushroom,
    }.items():
        values = knobs.values_of(build)
        plain, _ = timed(lambda build=build: build().scatter(SWEEP, 30), 3)
        seconds, found = timed(lambda build=build, values=values: fq.sensitivity(build, values, SWEEP, 30), 3)
        case, accuracy = (
            f"{name}, 201 points with {len(values)} derivatives",
            f"estimate {found.result.error_estimate.max():.0e}",
        )
        yield Row(
            case, accuracy, seconds, None, "the plain sweep", f"{seconds / plain:.1f}× the time", "≤ 3×"
        )

    seconds, best = timed(lambda: fq.optimize(knobs.third_order_wall, knobs.WALL_BOUNDS, knobs.WALL_MASKS))
    yield in_units(
        "Third-order wall, 9 parameters optimised and checked",
        f"margin {best.margin_db:.2f} dB",
        seconds,
        100,
    )

    stack = fq.Stack(LATTICE, [sheet(16), BOARD])
    runs = [
        timed(lambda seed=seed: fq.optimize_pixels(stack, FOUR_BANDS, symmetry="square", seed=seed))
        for seed in range(3)
    ]
    met = f"{sum(best.met for _, best in runs)} of 3 seeds meet them"
    yield in_units(
        "16 × 16 pixels for four bands, the slowest seed", met, max(seconds for seconds, _ in runs), 1000
    )
