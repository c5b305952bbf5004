"""A ridged taper's sweep against Palace's, and the growth of its time with the number of steps."""

import json
import tempfile
from pathlib import Path

import numpy as np
from harness import HERE, Row, median_time, run_palace
from palace import ridged_taper

import floquetry as fq
from floquetry import GHz, mm

POINTS = 201


def solve(**options):
    rows = ridged_taper.PROFILE * mm
    taper = fq.RidgedHorn(rows[-1, 0], *(rows[:, [0, i]] for i in range(1, 5)))
    return taper.scatter(np.linspace(*ridged_taper.BAND_GHZ, POINTS) * GHz, termination="guide", **options)


def error(s):
    """The largest distance of a sweep's (S11, S21) from those of the finer Palace model."""
    from scipy.interpolate import CubicSpline

    fine = json.loads((HERE.parent / "tests" / "reference" / "ridged_taper.json").read_text())
    ours = CubicSpline(np.linspace(*ridged_taper.BAND_GHZ, POINTS), s)(fine["frequency"])
    return np.abs(ours.T - np.array([fine["s11"], fine["s21"]]) @ [1, 1j]).max()


def rows():
    with tempfile.TemporaryDirectory() as folder:
        peer = run_palace(ridged_taper.write(Path(folder), POINTS, splits=1, adaptive=True))
        _, theirs = ridged_taper.read(Path(folder))
    result, seconds = solve(), median_time(solve, 3)
    yield Row(
        f"Ridged taper, {POINTS} points",
        f"{error(result.s[:, :, 0]):.0e}",
        seconds,
        peer=f"Palace, adaptive sweep: {peer:.0f} s, error {error(theirs):.0e}",
        ratio=f"{peer / seconds:.0f}× faster",
        target="30× faster",
    )

    few, many = (median_time(lambda steps=steps: solve(steps=steps, modes=12), 2) for steps in (32, 320))
    yield Row(
        "Ridged taper, 320 steps",
        f"{error(solve(steps=320, modes=12).s[:, :, 0]):.0e}",
        many,
        peer=f"32 steps: {few:.2f} s",
        ratio=f"{many / few:.1f}× the time",
        target="10× the time",
    )
