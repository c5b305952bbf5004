"""Structures that several test files share."""

import json
from pathlib import Path

import numpy as np

import floquetry as fq
from floquetry import mm

C0 = 299_792_458.0


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def as_complex(pairs):
    return np.asarray(pairs) @ [1, 1j]


def ring_slots():
    items = [fq.Apertures(fq.Ring(3 * mm, 4 * mm)), fq.Layer(0.5 * mm, eps_r=3)]
    return fq.Stack(fq.Lattice(11 * mm, 11 * mm), items)


def reference_stack(case):
    def item(entry):
        if entry["kind"] == "ground":
            return fq.Ground()
        if entry["kind"] == "layer":
            return fq.Layer(entry["thickness"] * mm, entry["eps_r"], entry["tan_delta"])
        shape = {"ring": fq.Ring, "rectangle": fq.Rectangle}[entry["shape"]]
        sheet = {"apertures": fq.Apertures, "patches": fq.Patches}[entry["kind"]]
        return sheet(shape(*np.multiply(entry["size"], mm), center=np.multiply(entry["center"], mm)))

    a, b, angle = case["lattice"]
    return fq.Stack(fq.Lattice(a * mm, b * mm, angle), [item(entry) for entry in case["items"]])


def reference_miss(case, stack, **options):
    """The largest difference from a case of stacks.json or everyday.json, and the result."""
    points = [case | point for point in case["points"]]
    ghz, theta, phi = np.transpose([(p["ghz"], p["theta_deg"], p["phi_deg"]) for p in points])
    result = stack.scatter(ghz * fq.GHz, theta, phi, **options)
    expected = as_complex([p["s11"] + p["s21"] for p in case["points"]])
    return np.abs(result.s[..., :2] - expected[:, : len(result.ports)]).max(), result


def strip_grating_reflection(period_over_wavelength):
    """Weinstein's S11 for E across strips that are half a period wide."""
    x, n = period_over_wavelength / 2, np.arange(1, 200_001)
    psi = np.sum(np.arcsin(x / (n - 0.5)) - np.arcsin(x / n)) + x / (2 * n[-1])
    return -1j * np.sin(psi) * np.exp(-1j * psi)


def leaky_stack(case, model=None):
    def sheet(side, slab):
        averaged = (model or case["model"]) == "averaged"
        patches = (
            fq.AveragedPatches(side * mm) if averaged else fq.Patches(fq.Rectangle(side * mm, side * mm))
        )
        return [patches, fq.Layer(slab * mm, case["eps_r"])]

    floor = sheet(*case["bottom_side_and_slab"]) if case["bottom_side_and_slab"] else []
    items = [*sheet(*case["top_side_and_slab"]), fq.Layer(case["height"] * mm), *floor, fq.Ground()]
    return fq.Stack(fq.Lattice(case["period"] * mm, case["period"] * mm), items)
