"""The two-sheet band-pass filter, meshing included, beside Palace's ring-slot sweep."""

from collections.abc import Iterator

import numpy as np
from bench_screens import palace
from harness import Row, best_time, in_child

import floquetry as fq
from floquetry import GHz, mm


def band_pass() -> fq.Stack:
    slots = fq.Apertures(fq.LoadedCross(8 * mm, 1.4 * mm, 0.23 * mm))
    skin, core = fq.Layer(11 * mm, 1.3), fq.Layer(6 * mm, 1.9)
    return fq.Stack(fq.Lattice(8.61 * mm, 8.61 * mm), [skin, slots, core, slots, skin])


def cross() -> fq.Stack:
    items = [fq.Patches(fq.Cross(6.875 * mm, 0.625 * mm)), fq.Layer(3 * mm, 2)]
    return fq.Stack(fq.Lattice(10 * mm, 10 * mm), items)


def timed(stack: fq.Stack, points: int) -> tuple[float, float]:
    results = []
    seconds = best_time(lambda: results.append(stack.scatter(np.linspace(1, 20, points) * GHz)), 2)
    return seconds, results[0].error_estimate.max()


def measured(stack: fq.Stack, points: int) -> tuple[str, float, float]:
    (seconds, estimate), megabytes = in_child(timed, stack, points)
    return f"estimate {estimate:.0e}", seconds, megabytes


def rows() -> Iterator[Row]:
    peer = palace()[0]
    sweep, longer = measured(band_pass(), 191), measured(band_pass(), 1910)
    share = f"{sweep[1] / peer:.2f} of the time"
    yield Row(
        "Meshed filter, 191 points", *sweep, f"Palace's ring slots, {peer:.0f} s", share, "≤ 0.25, 2 GB"
    )
    yield Row("The same, 1910 points", *longer, "191 points", f"{longer[1] / sweep[1]:.2f}× the time", "< 2×")
    yield Row("Meshed cross on a slab, 191 points", *measured(cross(), 191))
