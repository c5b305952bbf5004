"""Multilayer boards and other large cells at their tol, in units of one NumPy solve or against a small cell."""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from bench_everyday import unit
from harness import HERE, Row, in_child, median_time

sys.path.append(str(HERE.parent / "tests"))
import everyday
import multilayer

import floquetry as fq
from floquetry import GHz, mm, um

TOL = 1e-2
#: The most units that each class of board should take.
UNITS = {"simple": 5, "full": 30, "copper": 60}
MEGABYTES = 600
#: The same and the megabytes, by the number of pixels along a side.
PIXELS = {32: (40, MEGABYTES), 64: (400, 2000)}


def timed(work: Callable[[], fq.Scattering], repeats: int = 1) -> tuple[float, np.ndarray]:
    # The table says how many points met tol.
    warnings.simplefilter("ignore")
    estimates = []
    return median_time(lambda: estimates.append(work().error_estimate), repeats), estimates[0]


def ring_slots(**metal: float) -> fq.Scattering:
    items = [fq.Apertures(fq.Ring(3.5 * mm, 3.8 * mm), **metal), fq.Layer(0.5 * mm, 3)]
    return fq.Stack(fq.Lattice(11 * mm, 11 * mm), items).scatter(np.linspace(8, 16, 201) * GHz, tol=TOL)


def pixels(count: int) -> fq.Scattering:
    return everyday.pixels(count).scatter(np.linspace(8, 12, 201) * GHz, tol=TOL)


def crosses(count: int) -> fq.Scattering:
    items = [fq.Patches(fq.Cross(8 * mm, mm)), fq.Layer(1.5 * mm, 2.2)] * count
    return fq.Stack(fq.Lattice(10 * mm, 10 * mm), items[:-1]).scatter(np.linspace(6, 14, 101) * GHz, tol=TOL)


def fence(count: int) -> fq.Scattering:
    """A patch in a ring of vias, which rise from the ground to a plane with a round window."""
    angles = 2 * np.pi * np.arange(count) / count
    vias = [fq.Via(0.1 * mm, (9 * mm * np.cos(angle), 9 * mm * np.sin(angle))) for angle in angles]
    items = [fq.Apertures(fq.Ring(5 * mm, 7 * mm)), fq.Layer(0.8 * mm, 3, vias=vias), fq.Ground()]
    return fq.Stack(fq.Lattice(20 * mm, 20 * mm), items).scatter(8 * GHz, tol=TOL)


#: A large case, the small one that it is held against, and the most times as long that it should take.
GROWTH = {
    "Ring slots in 35 µm of copper": (
        partial(ring_slots, thickness=35 * um, conductivity=5.8e7),
        ring_slots,
        "the ideal sweep",
        15,
    ),
    "20 crosses, 1.5 mm apart": (partial(crosses, 20), partial(crosses, 2), "two crosses", 15),
    "A fence of 100 vias": (partial(fence, 100), partial(fence, 10), "10 vias", 20),
}


def met(estimate: np.ndarray) -> str:
    return f"tol {TOL:.0e}, met at {np.mean(estimate <= TOL):.0%}"


def rows() -> Iterator[Row]:
    for name, (kind, *_) in multilayer.CELLS.items():
        (seconds, estimate), megabytes = in_child(
            timed, partial(multilayer.sweep, name), 3 if kind == "simple" else 1
        )
        baseline = unit()
        peer, ratio = f"a NumPy solve, {1e3 * baseline:.0f} ms", f"{seconds / baseline:.3g}× the time"
        yield Row(name, met(estimate), seconds, megabytes, peer, ratio, f"≤ {UNITS[kind]}×, {MEGABYTES} MB")
    for count, (units, most) in PIXELS.items():
        (seconds, estimate), megabytes = in_child(timed, partial(pixels, count))
        peer, ratio = (
            f"a NumPy solve, {1e3 * (baseline := unit()):.0f} ms",
            f"{seconds / baseline:.3g}× the time",
        )
        yield Row(
            f"{count} × {count} pixels",
            met(estimate),
            seconds,
            megabytes,
            peer,
            ratio,
            f"≤ {units}×, {most} MB",
        )
    for name, (large, small, peer, most) in GROWTH.items():
        (seconds, estimate), megabytes = in_child(timed, large)
        yield Row(
            name,
            met(estimate),
            seconds,
            megabytes,
            peer,
            f"{seconds / timed(small, 3)[0]:.3g}× the time",
            f"≤ {most}×",
        )
