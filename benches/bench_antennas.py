"""A reflectarray of square patches, from nothing to its gain at five frequencies and its Gerber file."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from bench_everyday import unit
from harness import Row, in_child

import floquetry as fq
from floquetry import GHz, mm

PERIOD = 4.7 * mm


def cell(side: float) -> fq.Stack:
    items = [fq.Patches(fq.Rectangle(side, side)), fq.Layer(0.508 * mm, 2.2, 0.0009), fq.Ground()]
    return fq.Stack(fq.Lattice(PERIOD, PERIOD), items)


def timed(columns: int, rows: int) -> tuple[float, int, float]:
    """The seconds, the number of elements, and the worst estimated error of the gain in dB."""
    start, size, band = time.perf_counter(), columns * PERIOD, np.linspace(31, 33, 5) * GHz
    antenna = fq.Reflectarray.design(
        cell,
        (1 * mm, 4.4 * mm),
        outline=fq.Rectangle(size, rows * PERIOD),
        feed=fq.Feed((-0.3 * size, 0, 0.8 * size), q=6.5),
        frequency=32 * GHz,
        theta_deg=20,
    )
    antenna.gain_dbi(band)
    with tempfile.TemporaryDirectory() as folder:
        fq.write_gerber(antenna, Path(folder, "antenna.gbr"))
    return time.perf_counter() - start, len(antenna.positions), antenna.gain_error_db(band).max()


def rows() -> Iterator[Row]:
    ((small, count, error), megabytes), baseline = in_child(timed, 50, 50), unit()
    peer, ratio = f"a NumPy solve, {1e3 * baseline:.0f} ms", f"{small / baseline:.3g}× the time"
    case = "Reflectarray of {:,} patches: design, five gains, Gerber"
    yield Row(case.format(count), f"gain to {error:.2f} dB", small, megabytes, peer, ratio, "≤ 600×, 1000 MB")
    (large, more, error), megabytes = in_child(timed, 160, 157)
    ratio = f"{large / small:.2f}× the time"
    yield Row(
        case.format(more), f"gain to {error:.2f} dB", large, megabytes, f"{count:,} patches", ratio, "< 3×"
    )
