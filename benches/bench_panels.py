"""A finite array at one frequency, in units of one NumPy solve."""

import sys
import time
from collections.abc import Iterator

import numpy as np
from bench_everyday import unit
from harness import HERE, Row, in_child

sys.path.append(str(HERE.parent / "tests"))
from printed import probe_fed_patch

import floquetry as fq
from floquetry import GHz


def patches() -> tuple[float, float]:
    start = time.perf_counter()
    solved = fq.Panel(probe_fed_patch(), cells=(8, 8)).solve(10 * GHz)
    for port in range(64):
        solved.element_pattern(port, np.linspace(-90, 90, 91))
    return time.perf_counter() - start, float(solved.error_estimate)


def rows() -> Iterator[Row]:
    (seconds, estimate), megabytes = in_child(patches)
    baseline = unit()
    peer, ratio = f"a NumPy solve, {1e3 * baseline:.0f} ms", f"{seconds / baseline:.3g}× the time"
    case = "8 × 8 probe-fed patches: S, and a cut of each embedded pattern"
    yield Row(case, f"estimate {estimate:.0e}", seconds, megabytes, peer, ratio, "≤ 30×")
