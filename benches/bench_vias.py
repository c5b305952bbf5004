"""A mushroom surface and a probe-fed patch at the default tol, in units of one NumPy solve."""

import sys
from collections.abc import Iterator

import numpy as np
from bench_everyday import unit
from harness import HERE, Row, in_child, median_time

sys.path.append(str(HERE.parent / "tests"))
from printed import mushroom, probe_fed_patch

from floquetry import GHz

TOL, MEGABYTES = 1e-3, 500


def sweep() -> np.ndarray:
    return mushroom().scatter(np.linspace(2, 12, 201) * GHz, 45).error_estimate


def bands() -> np.ndarray:
    return mushroom().bands(3, 60).error_estimate


def scan_map() -> np.ndarray:
    theta, phi = np.linspace(0, 45, 46)[:, None], np.linspace(0, 90, 46)
    return probe_fed_patch().scan(10 * GHz, theta, phi).error_estimate


# The work of each case, and the most units that it should take.
CASES = {
    "Mushroom, 201 frequencies at 45°": (sweep, 4),
    "Mushroom, 3 bands at 60 points": (bands, 50),
    "Probe-fed patch, 46 × 46 scan angles": (scan_map, 20),
}


def timed(name: str) -> tuple[float, np.ndarray]:
    work, units = CASES[name]
    estimates = []
    return median_time(lambda: estimates.append(work()), 9 if units < 10 else 3), estimates[0]


def rows() -> Iterator[Row]:
    for name, (_, units) in CASES.items():
        (seconds, estimate), megabytes = in_child(timed, name)
        accuracy, baseline = f"tol {TOL:.0e}, met at {np.mean(estimate <= TOL):.0%}", unit()
        peer, ratio = f"a NumPy solve, {1e3 * baseline:.0f} ms", f"{seconds / baseline:.3g}× the time"
        yield Row(name, accuracy, seconds, megabytes, peer, ratio, f"≤ {units}×, {MEGABYTES} MB")
