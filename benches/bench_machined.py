"""Sweeps of 201 points over inclusions and a deep polygon, in units of one NumPy solve, and beside fmmax."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from bench_everyday import unit
from harness import HERE, Row, in_child, median_time

sys.path.append(str(HERE.parent / "tests"))
import machined

from floquetry import GHz

POINTS, TOL, MEGABYTES = 201, 1e-3, 600
FMMAX = "fmmax==1.7.1"
SLAB = "Drilled slab at 20°"
# Each cell with the band between its reference values in GHz, its θ and tol, and the most units that it should take.
CASES = {
    SLAB: (machined.drilled_slab, (10, 20), 20, TOL, 10),
    "Patch on a drilled board, at the default tol": (machined.patch_on_a_drilled_board, (7, 9), 0, None, 30),
    "Patch on a drilled board": (machined.patch_on_a_drilled_board, (7, 9), 0, TOL, 30),
    "Slotted plate": (machined.slotted_plate, (15, 18), 0, TOL, 30),
}
#: The two solvers are compared at these points of the slab's sweep.
COMPARED = slice(20, None, 40)


def timed(name: str) -> tuple[float, np.ndarray, np.ndarray]:
    build, band, theta, tol, _ = CASES[name]
    results = []
    frequency = np.linspace(*band, POINTS) * GHz
    seconds = median_time(lambda: results.append(build().scatter(frequency, theta, tol=tol)), 3)
    return seconds, results[0].error_estimate, results[0].s


def fmmax_python() -> Path:
    """``FMMAX_PYTHON`` in the environment names a Python with fmmax; otherwise it is installed in one of its own."""
    home = HERE.parent / ".venv-fmmax"
    python = Path(os.environ.get("FMMAX_PYTHON", home / "bin" / "python"))
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", FMMAX], check=True)
    return python


def beside_fmmax(seconds: float, s: np.ndarray) -> Row:
    """It takes the fewest terms that meet tol, or else the most. An error is that of abs(S11)."""
    build, band, theta, *_ = CASES[SLAB]
    ghz = np.linspace(*band, POINTS)[COMPARED]
    tight = build().scatter(ghz * GHz, theta, level=4).s

    def error(sizes: np.ndarray) -> float:
        return float(np.abs(sizes - np.abs(tight[:, [0, 1], [0, 1]])).max())

    ours = error(np.abs(s[COMPARED][:, [0, 1], [0, 1]]))
    command = [fmmax_python(), HERE / "fmmax_slab.py", *map(str, ghz)]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    runs = [(terms, each, error(np.sqrt(powers))) for terms, each, powers in map(json.loads, lines)]
    terms, each, theirs = next((run for run in runs if run[2] <= TOL), runs[-1])
    peer = f"fmmax with {terms} terms, {each:.2g} s a point, error {theirs:.0e}"
    return Row(
        SLAB, f"error {ours:.0e}", seconds, None, peer, f"{POINTS * each / seconds:.0f}× faster", "≥ 50×"
    )


def rows() -> Iterator[Row]:
    for name, (*_, units) in CASES.items():
        (seconds, estimate, s), megabytes = in_child(timed, name)
        accuracy, baseline = f"estimate {estimate.max():.0e}", unit()
        peer, ratio = f"a NumPy solve, {1e3 * baseline:.0f} ms", f"{seconds / baseline:.3g}× the time"
        yield Row(name, accuracy, seconds, megabytes, peer, ratio, f"≤ {units}×, {MEGABYTES} MB")
        if name == SLAB:
            yield beside_fmmax(seconds, s)
