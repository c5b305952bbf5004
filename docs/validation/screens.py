"""Validation cases of screens."""

import numpy as np
from cases import (
    C0,
    as_complex,
    reference,
    reference_miss,
    reference_stack,
    ring_slots,
    strip_grating_reflection,
)
from random_estimates import PAIRS, compare

import floquetry as fq
from floquetry import GHz, mm


def cases():
    cell = fq.Lattice(10 * mm, 10 * mm)
    exact = strip_grating_reflection(0.5)
    ours = fq.Stack(cell, [fq.Patches(fq.Strip(5 * mm))]).scatter(C0 / 0.02, tol=1e-8).reflection("y")
    yield (
        "exact",
        "Strip grating, P/λ = 0.5 (Weinstein), S11",
        f"{exact:.7f}",
        f"{ours:.7f}",
        f"{abs(ours - exact):.0e}",
    )
    exact = 2 * (2 * np.pi * 1e8 / C0) * (4 * (0.2 * mm) ** 3 / 3) / cell.area
    ours = abs(fq.Stack(cell, [fq.Apertures(fq.Circle(0.2 * mm))]).scatter(1e8, tol=1e-6).transmission())
    yield (
        "exact",
        "Small holes (Bethe), |S21|",
        f"{exact:.5e}",
        f"{ours:.5e}",
        f"{abs(ours / exact - 1):.0e}, relative",
    )

    for case in reference("stacks"):
        miss, result = reference_miss(case, reference_stack(case), tol=1e-4)
        first = as_complex(case["points"][0]["s11"])[0, 0]
        worst = f"{miss:.0e} at worst; the reference is good to {case['tolerance']:.0e}"
        yield (
            "independent",
            f"{case['name'].capitalize()}, first S11",
            f"{first:.4f}",
            f"{result.s[0, 0, 0]:.4f}",
            worst,
        )

    (slots,) = ring_slots().scatter(np.linspace(8, 16, 201) * GHz, tol=1e-4).resonances()
    board = reference_stack(reference("stacks")[2])
    (guide,) = board.waveguide_simulator(np.linspace(8, 12, 201) * GHz, 22.86 * mm, tol=1e-4).resonances()
    measured = "measured (Rodríguez Zamudio 2004)"
    for kind, name, value, ours in [
        ("independent", "Ring slots, resonance (Palace)", 12.998, slots.frequency),
        ("independent", "Waveguide simulator, resonance (Palace)", 9.954, guide.frequency),
        ("independent", "Waveguide simulator, −10 dB band (Palace)", 1.03, guide.bandwidth),
        ("published", f"Waveguide simulator, resonance, {measured}", 9.54, guide.frequency),
        ("published", f"Waveguide simulator, band, {measured}", 0.987, guide.bandwidth),
    ]:
        yield kind, name, f"{value} GHz", f"{ours / GHz:.3f} GHz", f"{ours / GHz / value - 1:+.2%}"

    error, estimate, _ = np.hstack(
        [compare(pair, seed, points=8, tols=[1e-2]) for seed, pair in enumerate(PAIRS)]
    )
    ratios = error / estimate
    summary = f"median {np.median(ratios):.2f}, largest {ratios.max():.2f}"
    name = "Error over its estimate, against a tighter solve of a random cell for each pair of features"
    yield (
        "self-comparison",
        name,
        "at most 1",
        summary,
        f"above 1 at {np.sum(ratios > 1)} of {ratios.size} points",
    )
