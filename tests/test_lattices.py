"""Sheets on different lattices in one stack."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm, pF

CELL = fq.Lattice(10 * mm, 10 * mm)
SLOTS, BAND = fq.Apertures(fq.Ring(3 * mm, 4 * mm)), np.linspace(8, 13, 21) * GHz


def disks(period, **options):
    return fq.Patches(fq.Circle(0.42 * period), lattice=fq.Lattice(period, period, **options))


def test_a_finer_sheet_is_repeated_in_the_common_cell():
    stack = fq.Stack(CELL, [SLOTS, fq.Layer(2 * mm, 2), disks(5 * mm)])
    drawn = fq.Patches([fq.Circle(2.1 * mm, center=(x * mm, y * mm)) for x in (0, 5) for y in (0, 5)])
    assert stack.lattice == CELL
    assert pickle.loads(pickle.dumps(stack)) == stack == replace(stack)
    expected = fq.Stack(CELL, [SLOTS, fq.Layer(2 * mm, 2), drawn]).scatter(11 * GHz, 20, 30).s
    assert stack.scatter(11 * GHz, 20, 30).s == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("own", "cells"),
    [
        (fq.Lattice(15 * mm, 10 * mm), 3),
        (fq.Lattice(50**0.5 * mm, 50**0.5 * mm, rotation_deg=45), 1),
        (fq.Lattice(10 * mm, 125**0.5 * mm, np.degrees(np.arctan(2))), 2),
    ],
    ids=["two-to-three", "turned", "staggered"],
)
@pytest.mark.parametrize(
    "shape", [fq.Rectangle(5 * mm, mm, center=(mm, 0), rotation_deg=20), fq.Strip(mm)], ids=["bar", "strip"]
)
def test_a_sheet_alone_is_the_same_on_the_common_cell(own, cells, shape):
    sheet = fq.Patches(shape, loads=[fq.Load(fq.R(20) + fq.C(0.2 * pF), 0.5 * mm)])
    stack = fq.Stack(CELL, [fq.Patches(shape, loads=sheet.loads, lattice=own)])
    assert stack.lattice.area == pytest.approx(cells * CELL.area)
    alone = fq.Stack(own, [sheet]).scatter(7 * GHz, 10, 30, tol=3e-3)
    assert stack.scatter(7 * GHz, 10, 30, tol=3e-3).s == pytest.approx(alone.s, abs=3e-3)


@pytest.mark.parametrize("gap", [3 * mm, 5 * mm, 9 * mm])
@pytest.mark.parametrize("theta", [0, 25])
def test_the_specular_cascade_counts_what_it_leaves_out(gap, theta):
    """Periods that are nearly 2 to 1 are cascaded, and those that are exactly so are solved together."""
    near, exact = (
        fq.Stack(CELL, [SLOTS, fq.Layer(gap, 1.1), disks(period), fq.Layer(mm, 2)]).scatter(
            BAND, theta, 30, level=2
        )
        for period in (5.0003 * mm, 5 * mm)
    )
    miss = np.abs(near.s - exact.s).max(axis=(1, 2))
    assert np.all(miss < near.error_estimate + 1e-4)
    assert near.error_estimate.max() < 100 * miss.max() + 1e-3
    assert near.absorption("TM") == pytest.approx(0, abs=1e-5)


def test_three_lattices_and_a_radome_over_an_array():
    gap = fq.Layer(9 * mm)
    stack = fq.Stack(CELL, [disks(7.3 * mm), gap, SLOTS, gap, SLOTS, gap, disks(6.1 * mm)])
    parts = [
        fq.Stack(CELL, [SLOTS, gap, SLOTS]),
        *(fq.Stack(d.lattice, [d]) for d in (disks(7.3 * mm), disks(6.1 * mm))),
    ]
    (middle, first, last), air = (part.gsm(11 * GHz) for part in parts), fq.Stack(CELL, [gap]).gsm(11 * GHz)
    blocks = [gsm.s[::2, ::2] for gsm in (first, air, middle, air, last)]
    total = blocks[0]
    for block in blocks[1:]:
        echo = 1 / (1 - total[1, 1] * block[0, 0])
        through = total[1, 0] * block[1, 0] * echo
        ends = (
            total[0, 0] + total[1, 0] ** 2 * block[0, 0] * echo,
            block[1, 1] + block[1, 0] ** 2 * total[1, 1] * echo,
        )
        total = np.array([[ends[0], through], [through, ends[1]]])
    assert stack.scatter(11 * GHz).s[::2, ::2] == pytest.approx(total, abs=1e-3)

    array = fq.WaveguideArray(CELL, fq.Circle(4.8 * mm), 2, cover=[gap, disks(4.37 * mm)])
    scan = array.scan(15 * GHz, 10)
    assert scan.reflected_power() + scan.radiated_power() == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("use", "text"),
    [
        (lambda stack: stack(0.5 * mm).scatter(10 * GHz), r"too close.*0.0005 m"),
        (lambda stack: stack(9 * mm).scatter(35 * GHz), "grating lobes"),
        (lambda stack: stack(9 * mm).gsm(10 * GHz, harmonics=5), "higher harmonics"),
        (lambda stack: stack(9 * mm).leaky_mode(10 * GHz), "guided waves"),
        (lambda stack: stack(9 * mm, rotation_deg=10), "rotation_deg is 10"),
        (lambda _: fq.Patches(fq.Circle(mm), lattice=5 * mm), "give a Lattice"),
        (
            lambda _: fq.Stack(CELL, [fq.Patches(fq.Circle(3 * mm), lattice=fq.Lattice(5 * mm, 5 * mm))]),
            "overlaps",
        ),
    ],
)
def test_refusals(use, text):
    with pytest.raises(ValueError, match=text):
        use(lambda gap, **options: fq.Stack(CELL, [SLOTS, fq.Layer(gap), disks(7.3 * mm, **options)]))
