"""The fourteen everyday cells, in units of one NumPy solve; and the square loop beside Palace."""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
from harness import HERE, Row, in_child, median_time, palace_sweep

sys.path.append(str(HERE.parent / "tests"))
from everyday import CELLS, sweep

from floquetry import ConvergenceWarning

# The tol of each class, and the most units and megabytes that it should take.
CLASSES = {
    "plain": (1e-3, 1, 150),
    "harder": (1e-3, 4, 300),
    "intricate": (1e-2, 40, 1000),
    "large": (1e-2, 400, 6000),
}


def unit() -> float:
    """The time of one complex solve of order 1000."""
    matrix = np.random.default_rng(0).normal(size=(1000, 1000, 2)) @ [1, 1j]
    return median_time(lambda: np.linalg.solve(matrix, matrix[0]), 9)


def timed(name: str) -> tuple[float, np.ndarray]:
    # The table says how many points met tol.
    warnings.simplefilter("ignore", ConvergenceWarning)
    tol, units, _ = CLASSES[CELLS[name][0]]
    estimates = []
    repeats = 9 if units < 10 else 3 if units < 100 else 1
    return median_time(lambda: estimates.append(sweep(name, tol=tol).error_estimate), repeats), estimates[0]


def rows() -> Iterator[Row]:
    times = {}
    for name, (kind, *_) in CELLS.items():
        tol, units, most = CLASSES[kind]
        (times[name], estimate), megabytes = in_child(timed, name)
        accuracy, baseline = f"tol {tol:.0e}, met at {np.mean(estimate <= tol):.0%}", unit()
        peer, ratio = f"a NumPy solve, {1e3 * baseline:.0f} ms", f"{times[name] / baseline:.3g}× the time"
        case = name[0].upper() + name[1:]
        yield Row(case, accuracy, times[name], megabytes, peer, ratio, f"≤ {units}×, {most} MB")

    seconds, magnitude = palace_sweep("square_loop")
    converged = sweep("square loop", tol=1e-5)
    error = np.abs(sweep("square loop", tol=1e-3).s - converged.s).max()
    peer = f"Palace, {seconds:.0f} s, error {np.abs(magnitude - np.abs(converged.reflection())).max():.0e}"
    ours = times["square loop"]
    yield Row("Square loop", f"error {error:.0e}", ours, None, peer, f"{seconds / ours:,.0f}× faster")
