"""Validation cases of inclusions and deep holes."""

from collections.abc import Iterator

import machined
from ruled_grating import RuledGrating

import floquetry as fq
from floquetry import GHz, mm

Row = tuple[str, str, str, str, str]


def compared(case: str, expected: complex, ours: complex) -> Row:
    return "independent", case, f"{expected:.4f}", f"{ours:.4f}", f"{abs(ours - expected):.0e}"


def cases() -> Iterator[Row]:
    for build, frequency, s11, _, _ in machined.PALACE:
        case = f"{build.__name__.replace('_', ' ').capitalize()} at {frequency / GHz:g} GHz (Palace), S11"
        yield compared(case, s11, build().scatter(frequency).reflection("TM"))

    grooved = fq.Layer(3 * mm, 9, inclusions=[fq.Inclusion(fq.Strip(3 * mm))])
    result = fq.Stack(fq.Lattice(8 * mm, 8 * mm), [grooved]).scatter(16 * GHz, 20, 90)
    for polarization in ("TE", "TM"):
        other = RuledGrating(8 * mm, 3 * mm, 3 * mm, 9, 1, 16 * GHz, 20, along=polarization == "TE")
        case = f"Grooves in ε_r = 9 at 20° (the Fourier modal method), {polarization} S11"
        yield compared(case, other.reflection, result.reflection(polarization))
