"""Finite panels: against an independent solver, closed forms and the endless array."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from printed import dipoles, mushroom, probe_fed_patch

import floquetry as fq
from floquetry import GHz, mm, nH

*DIPOLES, PATCHES = json.loads((Path(__file__).parent / "reference" / "finite.json").read_text())
CELL = fq.Lattice(15 * mm, 15 * mm)
WAVELENGTH = 29.9792458 * mm


def radiated_power(solved, weights):
    nodes, shares = np.polynomial.legendre.leggauss(24)
    pattern = solved.pattern(weights, np.degrees(np.arccos((1 + nodes) / 2))[:, None], np.arange(0, 360, 7.5))
    return shares @ (10 ** (pattern.gain_dbi() / 10)).mean(axis=1) / 4


@pytest.mark.parametrize("case", DIPOLES, ids=lambda case: f"{case['count']} a side")
def test_printed_dipoles_have_the_impedances_of_another_solver(case):
    solved = fq.Panel(dipoles(), cells=(case["count"],) * 2).solve(10 * GHz)
    assert solved.z[case["rows"]] == pytest.approx(np.array(case["z"]) @ [1, 1j], abs=1)


def test_short_free_dipoles_couple_as_hertzian_ones():
    """Z₁₂/R₁₁ = 3j/2 (1 − j/x − 1/x²) exp(−jx)/x side by side, with x = kd."""
    strip = fq.Patches(fq.Rectangle(1.5 * mm, 0.1 * mm), loads=[fq.Load(fq.Port(50), 0.1 * mm)])
    z = fq.Panel(fq.Stack(CELL, [strip]), cells=(1, 4)).solve(10 * GHz, tol=1e-4).z
    x = 2 * np.pi * 15 * mm / WAVELENGTH * np.arange(1, 4)
    assert z[0, 1:] / z[0, 0].real == pytest.approx(
        1.5j * (1 - 1j / x - x**-2) * np.exp(-1j * x) / x, rel=0.01
    )


def test_a_free_dipole_radiates_alike_all_round_its_axis():
    strip = fq.Patches(fq.Rectangle(1.5 * mm, 0.1 * mm), loads=[fq.Load(fq.Port(50), 0.1 * mm)])
    solved = fq.Panel(fq.Stack(CELL, [strip]), cells=(1, 1)).solve(10 * GHz, tol=1e-5)
    gain = 10 ** (solved.element_pattern(0, [-90, 0, 60, 90], 90).gain_dbi() / 10)
    assert gain / (1 - abs(solved.s[0, 0]) ** 2) == pytest.approx(1.5, rel=0.01)


def test_slots_in_a_plane_are_the_complement_of_free_dipoles():
    """Booker: Z of the dipoles is η₀²/4 times Y of the slots."""
    shape, loads = fq.Rectangle(13 * mm, 0.6 * mm), [fq.Load(fq.Port(100), 0.4 * mm)]
    strips, slots = (
        fq.Panel(fq.Stack(CELL, [kind(shape, loads=loads)]), cells=(2, 3)).solve(10 * GHz).z
        for kind in (fq.Patches, fq.Apertures)
    )
    assert 376.7303**2 / 4 * np.linalg.inv(slots) == pytest.approx(strips, abs=0.2)


def test_unequal_patches_have_the_cross_section_of_another_solver():
    def patch(side):
        items = [fq.Patches(fq.Rectangle(side * mm, side * mm)), fq.Layer(1.575 * mm, 2.2), fq.Ground()]
        return fq.Stack(CELL, items)

    solved = fq.Panel([[patch(side) for side in row] for row in PATCHES["sides"]]).solve(10 * GHz, tol=1e-2)
    to, expected = np.transpose(PATCHES["scattered"]), np.sqrt(PATCHES["rcs_mm2"]) * mm
    for out, into in enumerate(("TE", "TM")):
        for sent, polarization in enumerate(("TE", "TM")):
            found = np.sqrt(solved.rcs(*PATCHES["incident"], polarization, to=to, into=into))
            assert found == pytest.approx(expected[:, out, sent], abs=0.03 * expected.max())


def two_feeds(length=9 * mm, ohms=50):
    """A patch with a probe, and a dipole beside it."""
    shapes = [fq.Rectangle(length, 7 * mm), fq.Rectangle(10 * mm, 0.5 * mm, center=(0, 6 * mm))]
    sheet = fq.Patches(shapes, loads=[fq.Load(fq.Port(ohms), 0.3 * mm, shape=1)])
    probe = fq.Via(0.3 * mm, (2.2 * mm, 0), load=fq.Port(50, outer_radius=0.7 * mm))
    return fq.Stack(CELL, [sheet, fq.Layer(1.575 * mm, 2.2, vias=[probe]), fq.Ground()])


def test_cells_that_hardly_differ_are_equal_cells():
    """Those are solved in one stack, and these cell by cell."""
    nearly, equal = (
        fq.Panel([[two_feeds()], [two_feeds(length, ohms=20)]]).solve(10 * GHz, tol=1e-2)
        for length in (9.000001 * mm, 9 * mm)
    )
    assert nearly.s == pytest.approx(equal.s, abs=nearly.error_estimate + equal.error_estimate)
    one, other = (own.pattern([1, 0.3j, 0, -2], [-30, 50], 20).e_theta for own in (nearly, equal))
    assert one == pytest.approx(other, abs=0.02)


def test_metal_joins_its_neighbours_and_ends_at_the_rim():
    def strip(length):
        return fq.Stack(fq.Lattice(length, 9 * mm), [fq.Patches(fq.Rectangle(length, mm))])

    pieces, one = (fq.Panel(strip(15 * mm / count), cells=(count, 1)).solve(10 * GHz) for count in (3, 1))
    alone = fq.Stack(fq.Lattice(20 * mm, 9 * mm), strip(15 * mm).items)
    expected = fq.Panel(alone, cells=(1, 1)).solve(10 * GHz).rcs(30, 0, "TM")
    assert [pieces.rcs(30, 0, "TM"), one.rcs(30, 0, "TM")] == pytest.approx([expected] * 2, rel=5e-3)


def test_a_load_that_differs_ends_the_port_that_it_replaces():
    loaded = fq.Panel([[dipoles()], [dipoles(fq.R(20) + fq.L(nH))]]).solve(10 * GHz)
    z = fq.Panel(dipoles(), cells=(2, 1)).solve(10 * GHz).z
    assert loaded.z[0, 0] == pytest.approx(
        z[0, 0] - z[0, 1] * z[1, 0] / (z[1, 1] + 20 + 20j * np.pi), rel=1e-6
    )


def test_a_gap_is_a_wider_lattice():
    cell = dipoles()
    gapped = fq.Panel([[cell], [None], [cell]]).solve(10 * GHz)
    wide = fq.Panel(fq.Stack(fq.Lattice(30 * mm, 21 * mm, 70), cell.items), cells=(2, 1)).solve(10 * GHz)
    assert gapped.positions == pytest.approx(wide.positions)
    assert gapped.s == pytest.approx(wide.s, abs=gapped.error_estimate + wide.error_estimate)
    assert gapped.rcs(40, 20, "TM") == pytest.approx(wide.rcs(40, 20, "TM"), rel=0.02)


def test_over_air_all_power_that_does_not_return_is_radiated():
    probe = fq.Via(0.3 * mm, (2.5 * mm, 0), load=fq.Port(50, outer_radius=0.7 * mm))
    items = [fq.Patches(fq.Rectangle(12.5 * mm, 11 * mm)), fq.Layer(1.5 * mm, vias=[probe]), fq.Ground()]
    solved = fq.Panel(fq.Stack(CELL, items), cells=(3, 2)).solve(10 * GHz)
    weights = solved.steering(30, 20)
    returned = np.sum(np.abs(solved.s @ weights) ** 2) / 6
    assert radiated_power(solved, weights) == pytest.approx(1 - returned, abs=2e-3)
    assert solved.s == pytest.approx(solved.s.T, abs=1e-4)
    assert solved.pattern(weights, 30, 20).gain_dbi() > solved.pattern(weights, -30, 20).gain_dbi() + 5


def test_the_centre_of_a_growing_array_nears_the_endless_one():
    """Under a smooth taper the miss falls as the square of the size."""
    endless, misses = dipoles().scan(10 * GHz, 20, 90).reflection(), []
    for count in (5, 15):
        solved = fq.Panel(dipoles(), cells=(count, count)).solve(10 * GHz)
        taper = np.hanning(count + 2)[1:-1]
        weights = solved.steering(20, 90) * np.outer(taper, taper).ravel()
        misses.append(abs(solved.active_reflection(weights)[count**2 // 2] - endless))
    assert misses[1] < min(0.01, 0.5 * misses[0])
    own, expected = solved.element_pattern(count**2 // 2, 20, 90), dipoles().element_pattern(10 * GHz, 20, 90)
    assert own.e_phi == pytest.approx(expected.e_phi, rel=0.1)


@pytest.mark.parametrize(
    "items",
    [
        [fq.Patches(fq.Ring(3 * mm, 4 * mm)), fq.Layer(mm, 3)],
        [fq.Apertures(fq.Circle(6 * mm), thickness=mm)],
        [fq.Patches(fq.Rectangle(9 * mm, 2 * mm), loads=[fq.Load(fq.L(nH) + fq.R(30), 0.5 * mm)])],
    ],
    ids=["rings", "deep holes", "loaded strips"],
)
def test_a_large_panel_mirrors_as_a_plate_of_the_endless_surface(items):
    stack = fq.Stack(CELL, items)
    bare = (
        -1
        if isinstance(items[0], fq.Apertures)
        else fq.Stack(CELL, items[1:]).scatter(10 * GHz, 20).reflection("TM")
    )
    added = stack.scatter(10 * GHz, 20).reflection("TM") - bare
    plate = 4 * np.pi * (81 * CELL.area * np.cos(np.radians(20)) * abs(added) / WAVELENGTH) ** 2
    solved = fq.Panel(stack, cells=(9, 9)).solve(10 * GHz, tol=1e-2)
    assert solved.rcs(20, 0, "TM", to=(20, 0)) == pytest.approx(plate, rel=0.1)


def test_the_cross_section_is_reciprocal():
    solved = fq.Panel(mushroom(), cells=(3, 2)).solve(7 * GHz, tol=1e-2)
    there, back = (
        solved.rcs(30, 10, "TE", to=(55, 70), into="TM"),
        solved.rcs(55, 250, "TM", to=(30, 190), into="TE"),
    )
    assert there == pytest.approx(back, rel=1e-3)


@pytest.mark.parametrize(("cell", "finer"), [(dipoles, 4), (probe_fed_patch, 2)])
def test_the_estimate_holds(cell, finer):
    first, tight = (fq.Panel(cell(), cells=(3, 3)).solve(10 * GHz, level=level) for level in (1, finer))
    assert np.abs(first.s - tight.s).max() < first.error_estimate


def test_a_sweep_is_exported_and_survives_a_pickle(tmp_path):
    solved = fq.Panel(dipoles(), cells=(1, 3)).solve(np.linspace(9, 11, 4) * GHz, tol=1e-2)
    again = pickle.loads(pickle.dumps(solved))
    assert again.rcs([0, 30], 0, "x") == pytest.approx(solved.rcs([0, 30], 0, "x"))
    assert solved.active_reflection(solved.steering(10, 90)).shape == (4, 3)
    assert solved.to_network().z == pytest.approx(solved.z)
    assert solved.to_touchstone(tmp_path / "three").name == "three.s3p"


JOINED = fq.Stack(CELL, [fq.Patches(fq.Rectangle(15 * mm, mm))])
STRIPS = fq.Stack(CELL, [fq.Apertures(fq.Strip(mm))])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fq.Panel(dipoles()), "cells is None"),
        (lambda: fq.Panel(dipoles(), cells=(0, 2)), "cells is 0"),
        (lambda: fq.Panel(dipoles(), cells=(200, 200)), "above the limit"),
        (lambda: fq.Panel([[dipoles()], [dipoles(), None]]), "rows of one length"),
        (lambda: fq.Panel([[dipoles(), probe_fed_patch()]]), r"rows\[0\]\[1\] differs"),
        (lambda: fq.Panel([[None]]), "no cell"),
        (lambda: fq.Panel(JOINED, cells=(9, 9)), "panels of up to 36"),
        (lambda: fq.Panel(STRIPS, cells=(2, 2)), "leave a gap"),
        (lambda: fq.Panel(fq.Stack(CELL, [fq.Layer(mm)]), cells=(2, 2)), "no elements"),
        (lambda: fq.Panel(dipoles(), cells=(1, 1)).solve(10 * GHz).pattern([1, 1], 0), "each of the 1 ports"),
        (lambda: fq.Panel(dipoles(), cells=(1, 1)).solve(10 * GHz).rcs(0, to=(120, 0)), "behind the panel"),
    ],
)
def test_bad_input_is_refused_with_its_mend(call, words):
    with pytest.raises(ValueError, match=words):
        call()
