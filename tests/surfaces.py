"""Cells and closed forms for the tests and the validation of whole antennas."""

import numpy as np
from cases import C0

import floquetry as fq
from floquetry import GHz, mm

F = 32 * GHz
WAVELENGTH = C0 / F
PERIOD = 4.6 * mm
LATTICE = fq.Lattice(PERIOD, PERIOD)
BOARD = [fq.Layer(0.508 * mm, 2.2, 0.0009), fq.Ground()]
DEPTHS, SIDES = (0.1 * mm, 8 * mm), (1 * mm, 3.7 * mm)


def ideal(depth):
    """Metal behind air: any phase, with no loss and no cross-polar part."""
    return fq.Stack(LATTICE, [fq.Layer(depth), fq.Ground()])


def patch(side):
    return fq.Stack(LATTICE, [fq.Patches(fq.Rectangle(side, side)), *BOARD])


def disk(radius, height, q, build=ideal, bounds=DEPTHS, **options):
    """A centre-fed one."""
    feed = fq.Feed((0, 0, height), q=q)
    return fq.Reflectarray.design(
        build, bounds, outline=fq.Circle(radius), feed=feed, **{"frequency": F} | options
    )


def closed_form(radius, height, q):
    """The spillover and taper efficiencies of that disk."""
    c, n = height / np.hypot(radius, height), q + 0.5
    taper = 4 * n * ((1 - c ** (n - 1)) / (n - 1)) ** 2 / ((radius / height) ** 2 * (1 - c ** (2 * n)))
    return 1 - c ** (2 * n), taper


def quantization_loss_db(bits):
    """Against free phases, on average over the beam's direction."""
    steps = WAVELENGTH / 2 * np.arange(1, 2**bits + 1) / 2**bits
    free, stepped = disk(110 * mm, 330 * mm, 20), disk(110 * mm, 330 * mm, 20, bounds=None, choices=steps)
    aims = [(10, 20), (25, 70), (40, 5)]
    return np.mean([free.steer(*aim).gain_dbi() - stepped.steer(*aim).gain_dbi() for aim in aims])


def blazed_row(count, polarization):
    """One period of patches that turn a normal wave into the order (1, 0).

    Returns the beam's angle, and its power by the local model and by a full-wave solve of the supercell.
    """
    theta = np.degrees(np.arcsin(WAVELENGTH / (count * PERIOD)))
    row = fq.Reflectarray.design(
        patch,
        SIDES,
        outline=fq.Rectangle(count * PERIOD, PERIOD),
        feed=fq.Feed((0, 0, 1000), q=1, polarization=polarization),
        frequency=F,
        theta_deg=theta,
    )
    shapes = [fq.Rectangle(side, side, center=at) for side, at in zip(row.values, row.positions, strict=True)]
    result = fq.Stack(fq.Lattice(count * PERIOD, PERIOD), [fq.Patches(shapes), *BOARD]).scatter(F, tol=5e-3)
    budget = row.efficiency()
    local = budget.cell * budget.polarization * budget.phase
    return theta, local, abs(result.reflection(polarization, order=(1, 0))) ** 2
