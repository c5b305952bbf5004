"""Validation cases of polygons and real metal."""

import drawings
import everyday
import numpy as np
from cases import C0, as_complex, reference, reference_miss, reference_stack, strip_grating_reflection
from drawings import CELL, box, with_polygons

import floquetry as fq
from floquetry import GHz, mm


def compared(kind, case, expected, ours):
    return kind, case, f"{expected:.4f}", f"{ours:.4f}", f"{abs(ours - expected):.0e}"


def in_ghz(case, expected, ours):
    return "published", case, f"{expected:.3f} GHz", f"{ours:.3f} GHz", f"{ours / expected - 1:+.2%}"


def in_db(case, stack, levels):
    result = stack.scatter(np.array(list(levels)) * GHz)
    amplitudes = result.transmission() if len(result.ports) == 4 else result.reflection()
    for (ghz, expected), ours in zip(levels.items(), fq.db(amplitudes), strict=True):
        yield (
            "published",
            f"{case} at {ghz} GHz",
            f"{expected} dB",
            f"{ours:.2f} dB",
            f"{ours - expected:+.2f} dB",
        )


def cases():
    ours = fq.Stack(CELL, [fq.Patches(box(10, 5))]).scatter(C0 / (20 * mm), tol=1e-3).reflection("y")
    yield compared(
        "exact", "Strip drawn through the border (Weinstein), S11", strip_grating_reflection(0.5), ours
    )
    film, uniform = fq.Patches(box(10, 10), sheet_impedance=100), fq.ImpedanceSheet(100)
    ours, exact = (fq.Stack(CELL, [sheet]).scatter(12 * GHz, 40).reflection() for sheet in (film, uniform))
    yield compared("exact", "Patch film of 100 Ω/sq that fills the cell, S11", exact, ours)

    for case in reference("stacks"):
        stack = with_polygons(reference_stack(case))
        miss, result = reference_miss(case, stack)
        first = as_complex(case["points"][0]["s11"])[0, 0]
        name, worst = case["name"].capitalize(), f"{miss:.0e} at worst"
        yield (
            "independent",
            f"{name} as polygons, first S11",
            f"{first:.4f}",
            f"{result.s[0, 0, 0]:.4f}",
            worst,
        )

    for case in reference("everyday"):
        kind, build, *_ = everyday.CELLS[case["name"]]
        tol, first = 1e-2 if kind == "intricate" else 1e-3, as_complex(case["points"][0]["s11"])[0, 0]
        miss, result = reference_miss(case, build(), tol=tol)
        name = f"{case['name'][0].upper()}{case['name'][1:]}, first S11"
        yield (
            "independent",
            name,
            f"{first:.4f}",
            f"{result.s[0, 0, 0]:.4f}",
            f"{miss:.0e} at worst, at tol {tol:.0e}",
        )
    turned, exact = drawings.turned_cross(1e-4), drawings.ring_as_arcs(1e-4)
    yield compared("self-comparison", "A cross turned by 45° on its larger cell, S11", *turned)
    yield compared("self-comparison", "A ring of arcs against the exact basis, S11", *exact)

    band_pass = drawings.band_pass()
    edges = zip(
        ("lower", "upper"), drawings.FILTER_EDGES_GHZ, drawings.band_edges_ghz(band_pass), strict=True
    )
    for name, expected, ours in edges:
        yield in_ghz(f"Two-sheet filter (Simon, HFSS), {name} −3 dB edge", expected, ours)
    yield from in_db("The same, S21", band_pass, drawings.FILTER_DB)
    for eps_r, ghz in drawings.CROSS_PEAKS_GHZ.items():
        yield in_ghz(
            f"Cross on ε = {eps_r} (Barlevy 1998), reflection peak", ghz, drawings.cross_peak_ghz(eps_r)
        )
    for ohms, peak in drawings.RESISTIVE_PEAKS.items():
        case, ours = (
            f"Patches of {ohms} Ω/sq (Barlevy and Rahmat-Samii 1997), peak |S11|",
            drawings.resistive_peak(ohms),
        )
        yield "published", case, f"{peak:.3f}", f"{ours:.3f}", f"{ours - peak:+.3f}"
    yield from in_db("Absorber (Costa and Monorchio 2012), S11", drawings.absorber(), drawings.ABSORBER_DB)
