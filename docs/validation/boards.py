"""Validation cases of thick, rough metal and of laminates."""

import boards
import numpy as np
from eddy_currents import bars

import floquetry as fq
from floquetry import GHz, THz, mm, um

CELL = fq.Lattice(10 * mm, 10 * mm)


def compared(kind, case, expected, ours):
    return kind, case, f"{expected:.4f}", f"{ours:.4f}", f"{abs(ours - expected):.0e}"


def in_per_cent(kind, case, expected, ours):
    return kind, case, f"{expected:.3e}", f"{ours:.3e}", f"{ours / expected - 1:+.1%}"


def cases():
    for name, *slab in (
        ("Uniaxial slab", 3 * mm, 4 - 0.1j, 2.5),
        ("Slab of ε = −30 − 2j", 0.2 * mm, -30 - 2j, None),
    ):
        ours = fq.Stack(CELL, [fq.Layer(*slab[:2], eps_z=slab[2])]).scatter(10 * GHz, 50).transmission("TM")
        expected = boards.fresnel(10 * GHz, 50, *slab[:2], slab[2] or slab[1])[1, 1]
        yield compared("exact", f"{name} at 50°, TM S21", expected, ours)
    expected, ours = boards.uniaxial_ring_slots()
    worst = f"{np.abs(ours - expected).max():.0e} at worst"
    yield (
        *compared("independent", "Ring slots on a uniaxial layer, S11", expected[0, 0], ours[0, 0])[:-1],
        worst,
    )

    for name, palace, ours in zip(("S21", "S11"), *boards.loop_change(), strict=True):
        yield compared(
            "independent", f"Square loop in 70 µm of metal (Palace), change of {name}", palace, ours
        )
    slot = fq.Rectangle(8 * mm, mm)
    drawn = fq.Polygon(np.array([(-4, -0.5), (4, -0.5), (4, 0.5), (-4, 0.5)]) * mm)
    for thickness in (35, 200):
        thin, guides, foil = (
            fq.Stack(CELL, [fq.Apertures(shape, thickness=t * um)])
            .scatter(14 * GHz, level=4)
            .transmission("y")
            for shape, t in ((slot, 0), (slot, thickness), (drawn, thickness))
        )
        case = f"A 1 mm slot in {thickness} µm as a foil, against guide modes: change of S21"
        yield compared("self-comparison", case, guides - thin, foil - thin)

    for width, thickness in ((0.2, 18), (0.2, 35), (1, 35)):
        case = f"Copper strips of {width} mm × {thickness} µm (conformal mapping), absorption"
        yield in_per_cent("exact", case, *boards.lone_strip_loss(width * mm, thickness * um))
    gold = fq.Drude.preset("gold")
    for thickness in (20, 60, 120):
        s11, s21 = bars(3 * um, um, thickness * 1e-9, gold.conductivity(50 * THz), 50 * THz)
        sheet = fq.Patches(fq.Strip(um), thickness=thickness * 1e-9, conductivity=gold)
        ours = fq.Stack(fq.Lattice(3 * um, 3 * um), [sheet]).scatter(50 * THz).absorption("x")
        case = f"Gold strips of 1 µm × {thickness} nm at 50 THz (eddy currents), absorption"
        yield in_per_cent("independent", case, 1 - abs(s11) ** 2 - abs(s21) ** 2, ours)
