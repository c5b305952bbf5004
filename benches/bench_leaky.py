"""A 301-point dispersion curve of the high-impedance design, in both planes."""

from collections.abc import Callable, Iterator

import numpy as np
from harness import Row, median_time
from scipy.optimize import newton

import floquetry as fq
from floquetry import GHz, mm

PERIOD, EPS, HEIGHT, TOP, BOTTOM = 5.75 * mm, 4.48, 23.15 * mm, (5.3 * mm, 1.5 * mm), (5 * mm, 3.2 * mm)
FREQUENCY = np.linspace(5, 6.5, 301) * GHz


def antenna(patches: Callable) -> fq.Stack:
    top, floor = ([patches(side), fq.Layer(slab, EPS)] for side, slab in (TOP, BOTTOM))
    return fq.Stack(fq.Lattice(PERIOD, PERIOD), [*top, fq.Layer(HEIGHT), *floor, fq.Ground()])


def curves(stack: fq.Stack) -> list[fq.LeakyMode]:
    return [stack.leaky_mode(FREQUENCY, polarization) for polarization in ("TE", "TM")]


def transverse_resonance(kt: complex, k0: float, te: bool) -> complex:
    """The sum of the admittances up and down from the top sheet."""

    def grid(side: float) -> complex:
        susceptance = (
            k0 * (1 + EPS) * PERIOD / np.pi * -np.log(np.sin(np.pi * (PERIOD - side) / (2 * PERIOD)))
        )
        return 1j * susceptance * (1 - kt**2 / (1 + EPS) if te else 1)

    def line(load: complex, eps: float, thickness: float) -> complex:
        kz = np.sqrt(eps - kt**2)
        own, tangent = kz if te else eps / kz, 1j * np.tan(k0 * kz * thickness)
        return own * (load + own * tangent) / (own + load * tangent)

    below = line(line(line(1e30, EPS, BOTTOM[1]) + grid(BOTTOM[0]), 1, HEIGHT), EPS, TOP[1])
    return below + grid(TOP[0]) + np.sqrt(1 - kt**2) ** (1 if te else -1)


def secant_curves(starts: list[complex]) -> np.ndarray:
    """SciPy's secant method, each point started from the last. It is even given the first root."""
    roots = np.empty((2, FREQUENCY.size), complex)
    for plane, root in enumerate(starts):
        for i, k0 in enumerate(2 * np.pi * FREQUENCY / 299_792_458):
            roots[plane, i] = root = newton(transverse_resonance, root, args=(k0, plane == 0), tol=1e-10)
    return roots


def rows() -> Iterator[Row]:
    averaged = antenna(fq.AveragedPatches)
    ours = np.array([mode.kt_over_k0 for mode in curves(averaged)])
    seconds, baseline = (
        median_time(lambda: curves(averaged), 30),
        median_time(lambda: secant_curves(ours[:, 0])),
    )
    accuracy = f"{np.abs(ours - secant_curves(ours[:, 0])).max():.0e} from SciPy's"
    yield Row(
        "Leaky dispersion, averaged, 2 × 301",
        accuracy,
        seconds,
        None,
        "SciPy's secant method",
        f"{baseline / seconds:.0f}× faster",
        "≥ 30×",
    )

    full = antenna(lambda side: fq.Patches(fq.Rectangle(side, side)))
    seconds, baseline = (
        median_time(lambda: curves(full), 2),
        median_time(lambda: full.scatter(FREQUENCY, 30), 2),
    )
    accuracy = f"estimate {max(mode.error_estimate.max() for mode in curves(full)):.0e}"
    yield Row(
        "The same, full wave",
        accuracy,
        seconds,
        None,
        "its scatter at 30°",
        f"{seconds / baseline:.1f}× the time",
        "≤ 30×",
    )
