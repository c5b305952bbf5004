"""Ridged guides and horns against exact, independent and published values."""

import json
from pathlib import Path

import numpy as np
from scipy.special import fresnel

import floquetry as fq
from floquetry import GHz, mm

REFERENCE = Path(__file__).resolve().parents[2] / "tests" / "reference"


def _cutoffs(modes, kind):
    return np.array([mode.cutoff_wavenumber * mm for mode in modes if mode.kind == kind])


def _worst(kind, case, reference, ours):
    """The row of the cut-off that differs most."""
    change = ours[: len(reference)] / reference - 1
    i = np.abs(change).argmax()
    return kind, case, f"{reference[i]:.6f} rad/mm", f"{ours[i]:.6f} rad/mm", f"{change[i]:.1e} (relative)"


def _guides():
    plain = np.sort(np.pi * np.hypot(np.arange(20)[:, None] / 20, np.arange(20) / 10).ravel())[1:51]
    modes = fq.RidgedGuide(20 * mm, 10 * mm, 5 * mm, 10 * mm * (1 - 1e-9)).modes(100)
    yield _worst(
        "exact", "Ridges 10⁻⁹ of the guide's height: worst of 50 TE cut-offs", plain, _cutoffs(modes, "TE")
    )
    for case in json.loads((REFERENCE / "ridges.json").read_text()):
        sizes = (case[name] * mm for name in ("width", "height", "ridge_width", "gap"))
        modes = fq.RidgedGuide(*sizes, ridges=case["ridges"]).modes(20)
        for kind in ("TE", "TM"):
            text = f"Guide with a {case['name']}: worst of {len(case[kind])} {kind} cut-offs (a separate NumPy solver)"
            yield _worst("independent", text, np.array(case[kind]), _cutoffs(modes, kind))
    modes = fq.RidgedGuide(19 * mm, 9.5 * mm, 0.3 * mm, 1.7 * mm, ridges=1).modes(10, symmetric=True)
    utsumi = np.array([0.093, 0.333, 0.3818, 0.5265, 0.6654, 0.6913])
    text = "Single ridge: worst of 6 TE cut-offs (Utsumi 1985, as quoted by Tintoré, Blanch and Jofre; gap 1.7 mm)"
    yield _worst("published", text, utsumi, _cutoffs(modes, "TE"))
    yield _worst(
        "published", "The same ridge: the seventh TE cut-off", np.array([0.7456]), _cutoffs(modes, "TE")[6:]
    )


def _taper():
    palace = json.loads((REFERENCE / "ridged_taper.json").read_text())
    rows = np.array(palace["profile"]) * mm
    taper = fq.RidgedHorn(rows[-1, 0], *(rows[:, [0, i]] for i in range(1, 5)))
    for tol in (1e-2, 2e-3):
        result = taper.scatter(np.array(palace["frequency"]) * GHz, termination="guide", tol=tol)
        for port, name in enumerate(("s11", "s21")):
            reference, ours = np.array(palace[name]) @ [1, 1j], result.s[:, port, 0]
            i = np.abs(ours - reference).argmax()
            text = f"Ridged taper at tol={tol:g}: worst {name.upper()} over 7–13 GHz (Palace)"
            yield (
                "independent",
                text,
                f"{reference[i]:.4f}",
                f"{ours[i]:.4f}",
                f"{abs(ours - reference)[i]:.1e}",
            )


def _pyramidal():
    wavelength, length, (a, b), (width, height) = 30, 300, (22.86, 10.16), (130, 100)
    apex_h, apex_e = length * width / (width - a), length * height / (height - b)
    # Each plane's efficiency is a Fresnel integral over its quadratic phase.
    spread = np.sqrt(wavelength * apex_h) / width
    h_plane = np.diff(fresnel((spread + np.array([-1, 1]) / spread) / np.sqrt(2)))
    e_plane = np.array(fresnel(height / np.sqrt(2 * wavelength * apex_e)))
    formula = 10 * np.log10(
        8 * np.pi * apex_e * apex_h / (width * height) * np.sum(h_plane**2) * np.sum(e_plane**2)
    )
    horn = fq.RidgedHorn(length * mm, (a * mm, width * mm), (b * mm, height * mm))
    ours = horn.scatter(299_792_458 / (wavelength * mm)).directivity_dbi()
    text = "Plain horn, 10 λ long with a 4.3 × 3.3 λ mouth: directivity (the Fresnel-integral formula)"
    yield "independent", text, f"{formula:.2f} dBi", f"{ours:.2f} dBi", f"{ours - formula:+.2f} dB"


def cases():
    yield from _guides()
    yield from _taper()
    yield from _pyramidal()
