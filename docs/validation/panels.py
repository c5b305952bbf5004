"""Validation cases of finite panels."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import printed

import floquetry as fq
from floquetry import GHz

Row = tuple[str, str, str, str, str]


def cases() -> Iterator[Row]:
    reference = json.loads((Path(printed.__file__).parent / "reference" / "finite.json").read_text())
    for case in (own for own in reference if own["kind"] == "dipoles"):
        count, expected = case["count"], np.array(case["z"]) @ [1, 1j]
        ours = fq.Panel(printed.dipoles(), cells=(count, count)).solve(10 * GHz).z[case["rows"]]
        name = f"{count} × {count} printed dipoles, Z₁₁ and the worst entry of Z"
        miss = np.abs(ours - expected).max()
        yield "independent", name, f"{expected[0, 0]:.2f} Ω", f"{ours[0, 0]:.2f} Ω", f"{miss:.0e} Ω"

    count, endless = 11, printed.dipoles().scan(10 * GHz, 20, 90).reflection()
    solved = fq.Panel(printed.dipoles(), cells=(count, count)).solve(10 * GHz)
    taper = np.hanning(count + 2)[1:-1]
    ours = solved.active_reflection(solved.steering(20, 90) * np.outer(taper, taper).ravel())[count**2 // 2]
    name = f"Centre of {count} × {count} tapered dipoles at 20° against the endless array, active reflection"
    yield "self-comparison", name, f"{endless:.4f}", f"{ours:.4f}", f"{abs(ours - endless):.0e}"
