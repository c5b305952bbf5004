"""A lens of 14 grids × 64 cells, against one NumPy solve of the order of its 896 switches."""

from collections.abc import Iterator

import numpy as np
from harness import Row, in_child, median_time

import floquetry as fq
from floquetry import GHz, fF, mm, nH

PEER = "a NumPy solve of order 896"


def lens() -> fq.Lens:
    diode = fq.Switch(fq.R(3), fq.R(25e3) | fq.C(18.5 * fF)) + fq.L(0.27 * nH)
    grid = fq.SlotGrid(
        fq.Lattice(5 * mm, 0.87 * mm), 0.27 * mm, diode, 0.2 * mm, substrate=fq.Layer(0.102 * mm, 2.4)
    )
    return fq.Lens(3, grid, 1.7 * mm, 30 * GHz)


def solve_once(states: np.ndarray) -> float:
    return float(lens().stack.scatter(30 * GHz, phi_deg=90, states=states).error_estimate)


def rows() -> Iterator[Row]:
    generator = np.random.default_rng(0)
    matrix = generator.normal(size=(896, 896)) + 1j * generator.normal(size=(896, 896))
    baseline = median_time(lambda: np.linalg.solve(matrix, matrix[0]))

    # Half of each grid's switches are on, which is the dearest case.
    states = generator.permuted(np.broadcast_to(np.arange(64) < 32, (14, 1, 64)), axis=2)
    error, megabytes = in_child(solve_once, states)
    seconds, accuracy = median_time(lambda: solve_once(states)), f"estimate {error:.0e}"
    ratio = f"{seconds / baseline:.1f}× the time"
    yield Row(
        "Lens, 14 grids × 64 cells, with set-up", accuracy, seconds, megabytes, PEER, ratio, "≤ 10×, < 500 MB"
    )

    supercell = fq.Supercell(lens().stack, (1, 64), 30 * GHz, phi_deg=90)
    supercell.scatter(~states)
    seconds = median_time(lambda: supercell.scatter(states))
    ratio = f"{seconds / baseline:.1f}× the time"
    yield Row("The same, a further set of states", accuracy, seconds, None, PEER, ratio, "≤ 2×")

    beam = lens().steer(29)
    seconds = median_time(beam.optimize, 2)
    yield Row(
        "Search of 14 × 24 states, 1000 moves", f"converts {beam.optimize().conversion_db():.2f} dB", seconds
    )
