"""Interpolated sweeps, singular points and cascades."""

from dataclasses import replace

import numpy as np
import pytest
from cases import C0, ring_slots
from random_cells import random_stack

import floquetry as fq
from floquetry import GHz, mm

CELL = fq.Lattice(10 * mm, 10 * mm)


def interpolation_miss(stack, frequency, *angles, **options):
    fitted, solved = (
        stack.scatter(frequency, *angles, interpolate=flag, level=1, **options) for flag in (True, False)
    )
    return np.abs(fitted._amplitudes - solved._amplitudes).max(), solved


@pytest.mark.parametrize("seed", range(6))
def test_interpolation_matches_solves_through_grating_lobes(seed):
    rng = np.random.default_rng(seed)
    frequency = rng.permutation(np.linspace(1, 30, 240)) * GHz
    assert interpolation_miss(random_stack(rng), frequency, rng.uniform(0, 60), rng.uniform(0, 90))[0] < 1e-4


def dark_mode():
    # Two nearly equal dipoles have a mode that hardly radiates.
    dipoles = (
        fq.Rectangle(8 * mm, 0.5 * mm, center=(0, -1 * mm)),
        fq.Rectangle(7.99 * mm, 0.5 * mm, center=(0, 1 * mm)),
    )
    return fq.Stack(CELL, [fq.Patches(*dipoles)]), 15, 19


def cavity():
    sheet = fq.Apertures(fq.Circle(0.8 * mm))
    return fq.Stack(CELL, [sheet, fq.Layer(12 * mm), sheet]), 10, 14


def guided_mode():
    return fq.Stack(CELL, [fq.Patches(fq.Circle(0.4 * mm)), fq.Layer(3 * mm, 4)]), 19, 23


@pytest.mark.parametrize("case", [dark_mode, cavity, guided_mode])
def test_interpolation_does_not_step_over_a_narrow_resonance(case):
    stack, low, high = case()
    # Zoom in on the sharpest feature, then hide one point of it in a coarse sweep.
    coarse = zoom = np.linspace(low, high, 120) * GHz
    for _ in range(4):
        s = stack.scatter(zoom, interpolate=False, tol=1e-2, level=1).s
        peak = np.abs(np.diff(s, 4, axis=0)).max(axis=(1, 2)).argmax() + 2
        resonance, zoom = zoom[peak], np.linspace(zoom[peak - 2], zoom[peak + 2], 24)
    miss, solved = interpolation_miss(stack, np.append(coarse, resonance), tol=1e-2)
    neighbour = np.abs(coarse - resonance).argmin()
    assert np.abs(solved.s[-1] - solved.s[neighbour]).max() > 0.05
    assert miss < 1e-3


def test_repeated_and_unordered_points_keep_their_places():
    frequency = np.array([[13, 8, 13], [10, 10, 16]]) * GHz
    s = ring_slots().scatter(frequency, [0, 20, 0]).s
    assert np.array_equal(s[0, 0], s[0, 2])
    assert np.abs(s[1, 1] - ring_slots().scatter(10 * GHz, 20).s).max() < 1e-3


SLOTS = fq.Apertures(fq.Ring(3 * mm, 4 * mm))
SINGULAR = {
    "grazing lobe": ([SLOTS], C0 / 0.01, 0),
    "grazing lobe on patches": ([fq.Patches(fq.Rectangle(5 * mm, 4 * mm))], C0 / 0.015, 30),
    "lobe along the normal": ([SLOTS], 2 * C0 / 0.01, 30),
    "half-wave layer": ([SLOTS, fq.Layer(15 * mm), SLOTS], C0 / 0.03, 0),
    "half-wave layer on metal": ([SLOTS, fq.Layer(7.5 * mm, 4), fq.Ground()], C0 / 0.03, 0),
    "cut-off inside a layer": ([SLOTS, fq.Layer(2 * mm, 4), SLOTS], C0 / 0.02, 0),
    "thick layer": ([SLOTS, fq.Layer(3.0, 2), SLOTS], 10 * GHz, 10),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_singular_points_give_their_limits(name):
    items, frequency, theta = SINGULAR[name]
    result = fq.Stack(CELL, items).scatter(
        frequency * np.array([1, 1 - 1e-11, 1 + 1e-11]), theta, tol=1e-2, level=1
    )
    assert np.abs(result.s[1:] - result.s[0]).max() < 1e-3
    assert np.abs(result.absorption()).max() < 1e-6


def test_phi_orients_the_polarisations_at_normal_incidence():
    stack = fq.Stack(CELL, [fq.Patches(fq.Rectangle(8 * mm, 2 * mm))])
    result = stack.scatter(12 * GHz, [0, 1e-5, 1e-160], 25)
    assert np.abs(result.s[0] - result.s[1:]).max() < 1e-6
    assert abs(result.reflection("x")[0] - stack.scatter(12 * GHz).reflection("TM")) < 1e-6


def test_phase_steering_equals_angles():
    stack = replace(ring_slots(), lattice=fq.Lattice(11 * mm, 12 * mm, 70))
    kt = 2 * np.pi * 12 * GHz / C0 * np.sin(np.radians(40)) * np.array([np.cos(2.0), np.sin(2.0)])
    steered = stack.scatter(12 * GHz, phase_deg=np.degrees(stack.lattice.vectors @ kt))
    assert (steered.theta_deg, steered.phi_deg) == pytest.approx((40, np.degrees(2.0)))
    assert np.abs(steered.s - stack.scatter(12 * GHz, 40, np.degrees(2.0)).s).max() < 1e-9


def test_dispersive_layer_equals_constant_ones():
    def debye(f):
        return 2 + 4 / (1 + 1j * f / 12e9)

    frequency = np.linspace(6, 18, 30) * GHz
    swept = fq.Stack(CELL, [SLOTS, fq.Layer(0.2 * mm, debye, lambda f: 0.01 if f < 11e9 else 0.02)]).scatter(
        frequency
    )
    for i in (0, 17, 29):
        layer = fq.Layer(0.2 * mm, debye(frequency[i]), 0.01 if i == 0 else 0.02)
        assert np.abs(swept.s[i] - fq.Stack(CELL, [SLOTS, layer]).scatter(frequency[i]).s).max() < 5e-4


@pytest.mark.parametrize(
    "second", [fq.Patches(fq.Rectangle(6 * mm, 3 * mm, rotation_deg=20)), fq.Patches(fq.Strip(2 * mm))]
)
def test_cascade_of_gsms_equals_the_whole_stack(second):
    parts, frequency = [SLOTS, fq.Layer(2.5 * mm, 2), second], np.array([9, 21]) * GHz
    whole = fq.Stack(CELL, parts).scatter(frequency, phase_deg=(35, 20))

    def miss(harmonics):
        # The cut lies inside the board, so that the harmonics left out still end in it.
        board = fq.Medium(2)
        halves = fq.Stack(CELL, parts[:2], back=board), fq.Stack(CELL, parts[2:], front=board)
        front, back = (
            half.gsm(frequency, phase_deg=(35, 20), harmonics=harmonics, tol=1e-2, level=2) for half in halves
        )
        joined = front.cascade(back)
        ports = [joined.port(pol, side=side) for side in ("front", "back") for pol in ("TE", "TM")]
        return np.abs(joined.s[:, ports][:, :, ports] - whole.s).max()

    assert miss(69) < 1e-3 < miss(1)


def test_crossed_strips_equal_their_cascade():
    parts = [fq.Patches(fq.Strip(3 * mm)), fq.Layer(2 * mm), fq.Apertures(fq.Strip(4 * mm, rotation_deg=90))]
    first, *rest = (fq.Stack(CELL, [part]).gsm(11 * GHz, 30, 30, harmonics=97) for part in parts)
    assert (
        np.abs(
            first.cascade(*rest).s[:2, :2] - fq.Stack(CELL, parts).scatter(11 * GHz, 30, 30).s[:2, :2]
        ).max()
        < 1e-3
    )


def test_long_stack_equals_its_cascade():
    period, frequency = [SLOTS, fq.Layer(9 * mm)], np.linspace(12, 16, 40) * GHz
    cell = fq.Stack(CELL, period).gsm(frequency, harmonics=21, level=2)
    joined = cell.cascade(*[cell] * 7)
    result = fq.Stack(CELL, period * 8).scatter(frequency, tol=1e-2)
    miss = np.abs(joined.s[:, joined.port(side="back"), joined.port()] - result.transmission())
    assert np.all(miss < result.error_estimate + 1e-4)


def test_gsms_that_do_not_fit_are_refused():
    gsm = ring_slots().gsm(10 * GHz, harmonics=5)
    others = {
        "harmonics": ring_slots().gsm(10 * GHz, harmonics=9),
        "same wave": ring_slots().gsm(11 * GHz, harmonics=5),
        "half-space": replace(ring_slots(), front=2).gsm(10 * GHz, harmonics=5),
        "s has shape": replace(gsm, s=np.eye(3)),
    }
    for cause, other in others.items():
        with pytest.raises(ValueError, match=cause):
            gsm.cascade(other)
    through = replace(gsm, s=np.roll(np.eye(20), 10, axis=0))
    assert np.abs(gsm.cascade(through).s - gsm.s).max() < 1e-14
