"""Validation cases of the derivatives and the optimiser."""

import warnings
from collections.abc import Iterator

import knobs
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

Row = tuple[str, str, str, str, str]


def coating(first: float, second: float, depth: float) -> fq.Stack:
    layers = [fq.Layer(depth * 7.495 * mm / index, index**2) for index in (first, second)]
    return fq.Stack(fq.Lattice(mm, mm), layers, back=16)


def cases() -> Iterator[Row]:
    waves, shares = (np.array([8, 11, 14]) * GHz, 30, 20), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.ConvergenceWarning)
        for build in knobs.CELLS:
            shares += knobs.disagreement(build, knobs.values_of(build), waves).values()
    counts = f"{len(shares)} parameters of {len(knobs.CELLS)} cells"
    name = f"dS/dp against central differences, over its largest entry: {counts}"
    yield "self-comparison", name, "0", f"median {np.median(shares):.0e}", f"{max(shares):.0e} at worst"

    mask = fq.Mask((6 * GHz, 14 * GHz), max_db=-40, of="reflection", points=5)
    best = fq.optimize(
        coating, {"first": (1, 2.5), "second": (2, 4), "depth": (0.7, 1.2)}, mask, max_evaluations=100
    )
    ripple = 0.75 / (2 / np.cos(0.3 * np.pi) ** 2 - 1)
    exact, ours = 10 * np.log10(ripple**2 / (1 + ripple**2)), -40 - best.margin_db
    name = "Least reflection of two layers on ε_r = 16 over an 80% band (Chebyshev), by optimisation"
    yield (
        "exact",
        name,
        f"{exact:.2f} dB",
        f"{ours:.2f} dB",
        f"{10 ** (abs(ours - exact) / 20) - 1:.0e}, relative",
    )
