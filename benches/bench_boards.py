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


def rows() -> Iterator[Row]:
    frequency = np.linspace(2, 12, 201) * GHz
    in_plane, along_z = (fq.DjordjevicSarkar(dk, 0.02, 5 * GHz) for dk in (4.4, 4.1))
    laminate = fq.Layer(1.6 * mm, in_plane, eps_z=along_z)
    real = square_loop(laminate, thickness=35 * um, conductivity=COPPER, roughness=um)
    # The two take turns, so that both meet the same load on the machine.
    rounds = [
        [median_time(lambda s=s: s.scatter(frequency), 1) for s in (square_loop(), real)] for _ in range(15)
    ]
    ideal, seconds = map(statistics.median, zip(*rounds, strict=True))
    accuracy = f"estimate {real.scatter(frequency).error_estimate.max():.0e}"
    case = "Square loop in 35 µm of rough copper, on a causal, uniaxial laminate"
    yield Row(case, accuracy, seconds, None, "the ideal loop", f"{seconds / ideal:.1f}× the time", "≤ 5×")
