"""Validation cases of loads and lenses."""

from dataclasses import replace

import numpy as np
from cases import reference
from grids import FILM, grid_miss, horn_lens, ka_grid, ka_lens, x_band_grid

import floquetry as fq
from floquetry import GHz, mm, nH

ETA0 = 376.730313412
PAPER, THESIS = "Iturri-Hinojosa et al. 2010", "Iturri Hinojosa, UNAM 2010"


def published(case, value, ours, digits=1, source=PAPER):
    return (
        "published",
        f"{case} ({source})",
        f"{value:g}",
        f"{ours:.{digits}f}",
        f"{ours - value:+.{digits}f}",
    )


def pair(grid, gap, frequency):
    """The phase step, and the larger reflection."""
    on, off = (grid.stack([gap]).scatter(frequency, states=state) for state in (True, False))
    step = fq.phase_deg(on.transmission("y") / off.transmission("y"))
    return step, max(abs(on.reflection("y")), abs(off.reflection("y")))


def exact():
    bare, loaded = (
        fq.Stack(fq.Lattice(5 * mm, 2 * mm), [fq.Apertures(fq.Strip(mm), loads=loads)]).scatter(20 * GHz)
        for loads in ([], [fq.Load(50, 5 * mm)])
    )
    value, ours = ETA0 * 2 / 5 / 50, 2 / loaded.transmission("y") - 2 / bare.transmission("y")
    name = "A load as wide as the cell is a shunt, Y η₀"
    yield "exact", name, f"{value:.5f}", f"{ours.real:.5f}", f"{abs(ours - value):.0e}"

    radius, width, period, k = 2 * mm, 0.05 * mm, 40 * mm, 2 * np.pi * 0.1 * GHz / 299_792_458
    loop = fq.Patches(
        fq.Ring(radius - width / 2, radius + width / 2), loads=[fq.Load(5, 0.1 * mm, angle_deg=90)]
    )
    ours = (
        abs(fq.Stack(fq.Lattice(period, period), [loop]).scatter(0.1 * GHz, 60).load_current("TE").item())
        * 1e3
    )
    emf = k * np.sqrt(3 * ETA0) / period * np.pi * radius**2
    value = abs(emf / (5 + 1j * k * ETA0 * radius * (np.log(32 * radius / width) - 2))) * 1e3
    yield (
        "exact",
        "Current in a small loaded loop by Faraday's law, mA",
        f"{value:.3f}",
        f"{ours:.3f}",
        f"{abs(ours - value):.0e}",
    )


def lenses():
    yield published("30 GHz pair, phase step, °", 51, pair(ka_grid(), 1.7 * mm, 30 * GHz)[0])
    band, beam = np.linspace(27.5, 32.5, 11) * GHz, ka_lens().steer(29)
    name = "14 grids, 28.6°, worst conversion from 27.5 to 32.5 GHz, dB"
    yield published(f"{name}: staircase", -2.1, beam.conversion_db(band).min(), 2)
    yield published(
        f"{name}: optimised states", -2.1, beam.optimize(band[::2], steps=300).conversion_db(band).min(), 2
    )
    for theta in (29, 46):
        best = ka_lens().steer(theta).optimize()
        name = f"14 grids, {best.theta_deg:.1f}°, optimised states at 30 GHz, dB, against the bound up to 28°"
        yield published(name, -2.1, best.conversion_db(), 2)
    even = replace(ka_lens(), gaps=1.7 * mm).steer(46).conversion_db()
    yield published("14 grids, even gaps, staircase at 45.9°, dB, against 'worse than' at 47°", -3.5, even, 2)

    diode, short = fq.Switch.preset("HPND-4005"), fq.Load(0, 2.3 * mm, center=(7.5 * mm, 0))
    grid = fq.SlotGrid(
        fq.Lattice(15 * mm, 3.4 * mm),
        0.4 * mm,
        diode + fq.L(2.5 * nH),
        0.3 * mm,
        substrate=FILM,
        fixed_loads=[short],
    )
    for name, value, lens in (
        ("with shorts", -2.75, fq.Lens(3, grid, (5.75 * mm, 3 * mm), 10 * GHz)),
        ("without shorts", -5.5, fq.Lens(3, x_band_grid(), 6.9 * mm, 10 * GHz)),
    ):
        yield published(
            f"10 GHz lens {name}, H plane, 14.5°, dB", value, lens.steer(14.5, 0).conversion_db(), 2
        )

    for value, (pitch, slot, lead, gap) in {
        45: (4.9, 0.89, 1.75, 5.75),
        22.5: (2.5, 0.265, 2.57, 6.42),
    }.items():
        grid = fq.SlotGrid(
            fq.Lattice(15 * mm, pitch * mm), slot * mm, diode + fq.L(lead * nH), 0.3 * mm, substrate=FILM
        )
        step, reflection = pair(grid, gap * mm, 10 * GHz)
        yield published("10 GHz pair, phase step, °", value, step, source=THESIS)
        yield published("The same pair, larger reflection", 0.025, reflection, 3, THESIS)
        designed = np.abs(replace(grid, switch=diode).design_pair(value, 10 * GHz).reflection).max()
        yield published(
            "The same cell and step, designed afresh, larger reflection", 0.025, designed, 3, THESIS
        )


def horn():
    antenna, (lens, states) = fq.SectoralHorn(7.2 * mm, 40 * mm, 106.3), horn_lens()
    bare, corrected = antenna.field(30 * GHz), antenna.field(30 * GHz, lens, states=states)
    for name, field, spread, directivity in (
        ("Bare horn", bare, 240, 7.5),
        ("Horn and lens", corrected, 47, 14.2),
    ):
        yield published(f"{name}, phase spread, °", spread, field.phase_spread_deg, 0)
        yield published(f"{name}, directivity, dBi", directivity, field.directivity_dbi())
    yield published("Horn and lens, beamwidth, °", 12, corrected.pattern().beamwidth_deg())


def cases():
    yield from exact()
    for case in reference("grids"):
        miss, result = grid_miss(case)
        name = f"Grids: {case['name']}, S21; the difference is the worst of S11, S21 and all powers"
        yield (
            "independent",
            name,
            f"{complex(*case['s21']):.4f}",
            f"{result.transmission('TM'):.4f}",
            f"{miss:.0e}",
        )
    yield from lenses()
    yield from horn()
