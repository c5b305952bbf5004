"""The ring-slot screen beside Palace, and how time and memory grow."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import Row, in_child, median_time, palace_sweep

import floquetry as fq
from floquetry import GHz, fF, mm

SLOTS, BOARD = fq.Apertures(fq.Ring(3 * mm, 4 * mm)), fq.Layer(0.5 * mm, eps_r=3)
DEBYE = fq.Layer(0.5 * mm, eps_r=lambda f: 2.8 + 0.3 / (1 + 1j * f / (20 * GHz)))
LOADED = fq.Apertures(*SLOTS.shapes, loads=[fq.Load(fq.R(2) + fq.C(50 * fF), 0.3 * mm)])
ROUNDS = 7
THREADED = "The map on two threads"
# Two cores may share one set of execution units, which bounds what any program gains from them.
PAIR = "Two maps in two separate processes"
TARGETS = {
    "oblique": "≤ 10×",
    "map": "≤ 100×",
    "With a dispersive layer": "≤ 3×",
    "With one R–C load": "≤ 3×",
    "Ten times the sheets, 6 mm apart": "≤ 25×",
    "Ten times the cell (10 rings)": "≤ 100×",
}


def band(points: int) -> np.ndarray:
    return np.linspace(8, 16, points) * GHz


def screen(items: tuple = (SLOTS, BOARD), cells: int = 1) -> fq.Stack:
    if cells > 1:
        items = fq.Apertures([fq.Ring(3 * mm, 4 * mm, center=(11 * mm * i, 0)) for i in range(cells)]), BOARD
    return fq.Stack(fq.Lattice(11 * mm * cells, 11 * mm), items)


CASES = {
    "sweep": lambda: screen().scatter(band(1001)),
    "oblique": lambda: screen().scatter(band(1001), 45),
    "map": lambda: screen().scatter(band(201)[:, None], np.arange(46)),
    "With a dispersive layer": lambda: screen((SLOTS, DEBYE)).scatter(band(1001)),
    "With one R–C load": lambda: screen((LOADED, BOARD)).scatter(band(1001)),
    "Ten times the points (10,001)": lambda: screen().scatter(band(10_001)),
    "Ten times the dielectric layers": lambda: screen(
        (SLOTS, *[fq.Layer(0.5 * mm, 3 - i / 5) for i in range(10)])
    ).scatter(band(1001)),
    "Ten times the sheets, 6 mm apart": lambda: screen((SLOTS, BOARD, fq.Layer(6 * mm)) * 10).scatter(
        band(1001)
    ),
    "Ten times the cell (10 rings)": lambda: screen(cells=10).scatter(band(1001)),
}


def timed(name: str) -> tuple[float, float]:
    """The median time of about half a second of calls, and the estimate."""
    start = time.perf_counter()
    estimate = CASES[name]().error_estimate.max()
    first = time.perf_counter() - start
    return median_time(CASES[name], math.ceil(0.5 / first)), estimate


def run_once(name: str) -> tuple[float, float, float]:
    """The estimate, the time and the peak memory, in a process of its own."""
    if name == PAIR:
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(run_once, ["map"] * 2), key=lambda run: run[1])
    case, threads = ("map", 2) if name == THREADED else (name, 1)
    (seconds, estimate), megabytes = in_child(timed, case, threads=threads)
    return estimate, seconds, megabytes


def measure() -> dict[str, tuple[str, float, float]]:
    """The accuracy, time and memory of each case. They take turns, so that a slow spell falls on all alike."""
    names = [*CASES, THREADED, PAIR]
    medians = np.median([[run_once(name) for name in names] for _ in range(ROUNDS)], axis=0)
    return {
        name: (f"estimate {row[0]:.0e}", row[1], row[2]) for name, row in zip(names, medians, strict=True)
    }


def rows() -> Iterator[Row]:
    peer_seconds, peer = palace_sweep("ring_slots")
    converged, runs = screen().scatter(band(1001), tol=1e-6), measure()
    error = np.abs(CASES["sweep"]().s - converged.s).max()
    peer_error = np.abs(peer - np.abs(converged.reflection())).max()
    (estimate, sweep, memory), whole_map = runs["sweep"], runs["map"][1]
    yield Row(
        "Ring slots, 1001 points",
        f"error {error:.0e}, {estimate}",
        sweep,
        memory,
        f"Palace, {peer_seconds:.0f} s, error {peer_error:.0e}",
        f"{peer_seconds / sweep:,.0f}× faster",
        "≥ 5,000×",
    )

    def beside_sweep(case: str, name: str) -> Row:
        ratio = f"{runs[name][1] / sweep:.1f}× the time"
        return Row(case, *runs[name], "the ring slots", ratio, TARGETS.get(name, ""))

    yield beside_sweep("The same at θ = 45°", "oblique")
    yield beside_sweep("201 × 46 map to 45°", "map")
    yield Row(
        THREADED, *runs[THREADED], "one thread", f"{whole_map / runs[THREADED][1]:.2f}× faster", "≥ 1.8×"
    )
    yield Row(PAIR, *runs[PAIR], "one process", f"{2 * whole_map / runs[PAIR][1]:.2f}× the throughput")
    for name in list(CASES)[3:]:
        yield beside_sweep(name, name)
