"""The square loop in real copper on a real laminate, beside the ideal one."""

import statistics
import sys
from collections.abc import Iterator

import numpy as np
from harness import HERE, Row, median_time

sys.path.append(str(HERE.parent / "tests"))
from boards import COPPER, square_loop

import floquetry as fq
from floquetry import GHz, mm, um

CASES = {
    "Square loop in 35 µm of rough copper, on a causal, uniaxial laminate": (1.6 * mm, 4.4, 4.1, 0.02, um),
    "The same with Huray's roughness, on a thin laminate of low loss": (
        0.508 * mm,
        3.66,
        3.48,
        0.0037,
        fq.Huray(0.5 * um, 1.5),
    ),
}


def rows() -> Iterator[Row]:
    frequency = np.linspace(2, 12, 201) * GHz
    for case, (thickness, dk, dk_z, df, roughness) in CASES.items():
        in_plane, along_z = (fq.DjordjevicSarkar(value, df, 5 * GHz) for value in (dk, dk_z))
        laminate = fq.Layer(thickness, in_plane, eps_z=along_z)
        real = square_loop(laminate, thickness=35 * um, conductivity=COPPER, roughness=roughness)
        both = square_loop(fq.Layer(thickness, dk, df)), real
        # The two take turns, so that both meet the same load on the machine.
        rounds = [[median_time(lambda s=s: s.scatter(frequency), 1) for s in both] for _ in range(15)]
        ideal, seconds = map(statistics.median, zip(*rounds, strict=True))
        accuracy = f"estimate {real.scatter(frequency).error_estimate.max():.0e}"
        yield Row(case, accuracy, seconds, None, "the ideal loop", f"{seconds / ideal:.1f}× the time", "≤ 5×")
