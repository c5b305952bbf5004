"""A scan map beside plain NumPy, thick screens, and the memory of large finite arrays."""

from collections.abc import Iterator

import numpy as np
import numpy_array
from harness import Row, in_child, median_time

import floquetry as fq
from floquetry import GHz, mm

FREQUENCY, PERIOD, RADIUS = 20 * GHz, 10 * mm, 4.8 * mm
ARRAY = fq.WaveguideArray(fq.Lattice(PERIOD, PERIOD), fq.Circle(RADIUS))
THETA, PHI = np.linspace(0, 89, 91)[:, None], np.linspace(0, 90, 91)
#: The baseline's guide modes and reach in harmonics. Smaller ones miss by far more, and it is still less accurate.
BASELINE = 60, 5


def our_map() -> tuple[float, np.ndarray]:
    def solve() -> fq.ArrayScan:
        return ARRAY.scan(FREQUENCY, THETA, PHI, tol=1e-2)

    return median_time(solve, 5), solve().s


def baseline_map() -> tuple[float, np.ndarray]:
    k0, maps = 2 * np.pi * FREQUENCY / 299_792_458, []
    kt = np.ravel(k0 * np.sin(np.radians(THETA)) * np.exp(1j * np.radians(PHI)))
    seconds = median_time(
        lambda: maps.append(numpy_array.reflection(RADIUS, PERIOD, k0, kt.real, kt.imag, *BASELINE)), 1
    )
    return seconds, maps[0].reshape(91, 91, 2, 2)


def ring_slots(thickness: float) -> tuple[float, float]:
    items = [fq.Apertures(fq.Ring(3 * mm, 4 * mm), thickness=thickness), fq.Layer(0.5 * mm, 3)]
    screen, band = fq.Stack(fq.Lattice(11 * mm, 11 * mm), items), np.linspace(8, 16, 1001) * GHz
    return median_time(lambda: screen.scatter(band)), screen.scatter(band).error_estimate.max()


def large_pattern(scattered: bool) -> float:
    array = fq.FiniteArray.planar((100, 100), fq.Lattice(7.5 * mm, 7.5 * mm), bits=4)
    if scattered:
        array = fq.FiniteArray(
            array.positions + np.random.default_rng(0).normal(0, mm, (100, 100, 3)), bits=4
        )
    return median_time(
        lambda: array.steer(FREQUENCY, 30, 20).pattern(np.arange(181)[:, None] / 2, np.arange(361)), 2
    )


def rows() -> Iterator[Row]:
    ((seconds, ours), megabytes), ((peer_seconds, peer), _) = in_child(our_map), in_child(baseline_map)
    converged = ARRAY.scan(FREQUENCY, THETA, PHI, tol=1e-4).s
    error, peer_error = (np.abs(s - converged).max() for s in (ours, peer))
    yield Row(
        "Circular guides, 91 × 91 scan map",
        f"error {error:.0e}",
        seconds,
        megabytes,
        f"NumPy mode matching, {peer_seconds:.0f} s, error {peer_error:.0e}",
        f"{peer_seconds / seconds:.0f}× faster",
        "≥ 20×",
    )
    ((thin, _), _), ((thick, estimate), megabytes) = (in_child(ring_slots, t) for t in (0, 1 * mm))
    case, ratio = "Ring slots in 1 mm of metal, 1001 points", f"{thick / thin:.1f}× the time"
    yield Row(case, f"estimate {estimate:.0e}", thick, megabytes, "the thin screen", ratio)
    for scattered, where in ((False, "on a lattice"), (True, "at random")):
        case = f"10,000 elements {where}, 361 × 181 directions"
        yield Row(case, "direct sum", *in_child(large_pattern, scattered), target="< 500 MB")
