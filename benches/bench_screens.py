"""The ring-slot screen beside Palace, and how time and memory grow."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import Row, in_child, median_time, palace_sweep

import floquetry as fq
from floquetry import GHz, fF, mm

SLOTS, BOARD = fq.Apertures(fq.Ring(3 * mm, 4 * mm)), fq.Layer(0.5 * mm, eps_r=3)
DEBYE = fq.Layer(0.5 * mm, eps_r=lambda f: 2.8 + 0.3 / (1 + 1j * f / (20 * GHz)))
LOADED = fq.Apertures(*SLOTS.shapes, loads=[fq.Load(fq.R(2) + fq.C(50 * fF), 0.3 * mm)])
TARGETS = {
    "With a dispersive layer": "≤ 3×",
    "With one R–C load": "≤ 3×",
    "Ten times the sheets, 6 mm apart": "≤ 25×",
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


def timed(name: str, repeats: int) -> tuple[float, float]:
    return median_time(CASES[name], repeats), CASES[name]().error_estimate.max()


def measured(name: str, repeats: int, threads: int = 1) -> tuple[str, float, float]:
    """The accuracy, the time and the peak memory, in a process of its own."""
    (seconds, estimate), megabytes = in_child(timed, name, repeats, threads=threads)
    return f"estimate {estimate:.0e}", seconds, megabytes


def rows() -> Iterator[Row]:
    peer_seconds, peer = palace_sweep("ring_slots")
    converged = screen().scatter(band(1001), tol=1e-6)
    error, peer_error = (
        np.abs(CASES["sweep"]().s - converged.s).max(),
        np.abs(peer - np.abs(converged.reflection())).max(),
    )
    estimate, sweep, memory = measured("sweep", 51)
    peer_text = f"Palace, {peer_seconds:.0f} s, error {peer_error:.0e}"
    accuracy = f"error {error:.0e}, {estimate}"
    yield Row(
        "Ring slots, 1001 points",
        accuracy,
        sweep,
        memory,
        peer_text,
        f"{peer_seconds / sweep:,.0f}× faster",
        "≥ 5,000×",
    )
    oblique, whole_map = measured("oblique", 15), measured("map", 5)
    yield Row(
        "The same at θ = 45°", *oblique, "the first row", f"{oblique[1] / sweep:.1f}× the time", "≤ 10×"
    )
    yield Row(
        "201 × 46 map to 45°", *whole_map, "the first row", f"{whole_map[1] / sweep:.0f}× the time", "≤ 100×"
    )
    parallel = measured("map", 5, threads=2)
    yield Row(
        "The map on two threads",
        *parallel,
        "one thread",
        f"{whole_map[1] / parallel[1]:.2f}× faster",
        "≥ 1.8×",
    )
    # Two cores may share one set of execution units, which bounds what any program gains from them.
    with ThreadPoolExecutor(2) as pool:
        pair = max(pool.map(lambda _: measured("map", 5), range(2)), key=lambda run: run[1])
    gain = f"{2 * whole_map[1] / pair[1]:.2f}× the throughput"
    yield Row("Two maps in two separate processes", *pair, "one process", gain)
    for name in list(CASES)[3:]:
        larger = measured(name, 3 if "Ten" in name else 15)
        yield Row(name, *larger, "the first row", f"{larger[1] / sweep:.1f}× the time", TARGETS.get(name, ""))
