"""Layers that differ along x and y, or are negative along some axes."""

import numpy as np
import pytest
from scipy.linalg import expm

import floquetry as fq
from floquetry import GHz, mm

CELL = fq.Lattice(10 * mm, 10 * mm)
LIGHT_SPEED = 299_792_458.0


def berreman(thickness, principal, turn_deg, frequency, theta_deg, phi_deg):
    """S11 and S21 of one slab in air over (TE, TM), from Maxwell's equations for E and H along x and y."""
    turn, theta, phi = np.radians([turn_deg, theta_deg, phi_deg])
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    eps = rotation @ np.diag(principal[:2]) @ rotation.T
    along, across = np.array([np.cos(phi), np.sin(phi)]), np.array([-np.sin(phi), np.cos(phi)])
    k, cross = np.sin(theta) * along, np.array([[0, -1], [1, 0]])
    # With H_z = k × E and E_z = −k × H/ε_z, and η₀ = 1.
    of_h = -cross - np.outer(k, cross @ k) / principal[2]
    of_e = cross @ eps + np.outer(k, cross @ k)
    slope = -1j * np.block([[np.zeros((2, 2)), of_h], [of_e, np.zeros((2, 2))]])
    chain = expm(slope * 2 * np.pi * frequency / LIGHT_SPEED * thickness)
    admittances = np.array([np.cos(theta), 1 / np.cos(theta)])
    e = np.column_stack([across, along]) / np.sqrt(admittances)
    forward, backward = (np.vstack([e, sign * cross @ e * admittances]) for sign in (1, -1))
    return np.linalg.solve(np.hstack([-chain @ backward, forward]), chain @ forward)


@pytest.mark.parametrize(
    "principal", [(3.2, 2.4, 2.7), (5 - 0.2j, -3 - 0.4j, 2 - 0.1j), (-4 - 0.4j, -4 - 0.4j, 2.5)]
)
def test_a_slab_has_berremans_s(principal):
    layer = fq.Layer(4 * mm, eps_x=principal[0], eps_y=principal[1], eps_z=principal[2], rotation_deg=25)
    result = fq.Stack(CELL, [layer]).scatter(12 * GHz, 50, 70)
    assert result.s[:, :2] == pytest.approx(berreman(4 * mm, principal, 25, 12 * GHz, 50, 70), abs=1e-10)


def test_a_quarter_wave_plate_makes_a_circular_wave():
    layer = fq.Layer(LIGHT_SPEED / (10 * GHz) / 4 / 0.02, eps_x=1.02**2, rotation_deg=45)
    result = fq.Stack(CELL, [layer]).scatter(np.linspace(9, 11, 101) * GHz)
    assert (
        abs(result.transmission("x", "LHCP")[50]) ** 2 + abs(result.transmission("x", "RHCP")[50]) ** 2
        > 0.999
    )
    assert max(abs(result.transmission("x", hand)[50]) for hand in ("LHCP", "RHCP")) > 0.999


def test_a_very_thick_or_grounded_layer_is_stable():
    layer = fq.Layer(5.0, 3, 0.05, eps_x=4, rotation_deg=30)
    one, other = (
        fq.Stack(CELL, [layer, *behind]).scatter(12 * GHz, 40).s[:2, :2] for behind in ([], [fq.Ground()])
    )
    assert one == pytest.approx(other, abs=1e-9)


def screen(layer, turn_deg=0, gap=1.5 * mm):
    sheet = fq.Patches(fq.Rectangle(8 * mm, 3 * mm, rotation_deg=turn_deg))
    return fq.Stack(CELL, [sheet, fq.Layer(gap, 1.1), layer, fq.Layer(gap), fq.Apertures(fq.Circle(4 * mm))])


@pytest.mark.parametrize("theta_deg", [0, 35])
def test_between_sheets_a_vanishing_anisotropy_leaves_the_uniaxial_layer(theta_deg):
    layers = fq.Layer(mm, 6, eps_z=4), fq.Layer(mm, 6, eps_x=6 + 1e-8, eps_z=4, rotation_deg=20)
    one, other = (screen(layer).scatter(np.linspace(8, 15, 30) * GHz, theta_deg, 10) for layer in layers)
    assert np.all(np.abs(one.s - other.s).max(axis=(1, 2)) < one.error_estimate + other.error_estimate)
    assert other.error_estimate.max() < 1e-3


def test_the_axes_turn_with_the_cell():
    one = screen(fq.Layer(mm, 3, eps_x=7, rotation_deg=20)).scatter(12 * GHz, 30, 10)
    other = screen(fq.Layer(mm, 3, eps_y=7, rotation_deg=20), 90).scatter(12 * GHz, 30, 100)
    assert np.abs(one.s - other.s).max() < one.error_estimate + other.error_estimate
    assert abs(screen(fq.Layer(mm, 3, eps_x=7, rotation_deg=20)).scatter(12 * GHz).s[0, 1]) > 1e-2


def test_a_hyperbolic_layer_between_sheets_is_the_same_in_both_solvers():
    layers = (fq.Layer(mm, -4 - 0.5j, eps_z=2.5 - 0.1j, eps_x=eps_x) for eps_x in (None, -4 - 0.5j + 1e-9))
    one, other = (screen(layer).scatter(12 * GHz, 30) for layer in layers)
    assert np.abs(one.s - other.s).max() < 1e-7


def test_a_derivative_by_the_turn():
    def build(turn):
        return fq.Stack(CELL, [fq.Layer(4 * mm, 3, eps_x=5, rotation_deg=turn)])

    slope = fq.sensitivity(build, {"turn": 25.0}, 12 * GHz, 20).ds["turn"]
    after, before = (build(25 + step).scatter(12 * GHz, 20).s for step in (0.01, -0.01))
    assert slope == pytest.approx((after - before) / 0.02, abs=1e-3 * np.abs(slope).max())


WOVEN = fq.Layer(mm, 3, eps_x=3.1)
PATCHES = fq.Patches(fq.Circle(3 * mm))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fq.Stack(CELL, [PATCHES, WOVEN]), "touches the pattern of item 0"),
        (
            lambda: fq.Stack(CELL, [PATCHES, fq.Layer(mm, -3 - 1j, eps_z=2)]).scatter(GHz),
            "put an ordinary layer",
        ),
        (
            lambda: fq.Stack(CELL, [fq.Layer(mm, 3, eps_x=4, vias=[fq.Via(0.1 * mm)])]),
            "has vias or inclusions",
        ),
        (lambda: screen(WOVEN, gap=0.02 * mm).scatter(10 * GHz), "make it .* thick"),
        (lambda: fq.Stack(CELL, [WOVEN]).field(10 * GHz), "not fields"),
        (lambda: fq.Stack(CELL, [WOVEN, fq.Ground()]).bands(), "guided waves"),
        (lambda: fq.Stack(CELL, [WOVEN, fq.Ground()]).leaky_mode(10 * GHz), "guided waves"),
    ],
)
def test_what_is_not_solved_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
