"""Seeded random stacks, for testing the error estimate and the invariants."""

import numpy as np

import floquetry as fq
from floquetry import GHz, mm

KINDS = ("ring", "circle", "rectangle", "strip")


def random_shape(rng, kind, room):
    """A shape within a circle of radius ``room``, which it may nearly fill."""
    size = room * rng.choice([rng.uniform(0.3, 0.9), rng.uniform(0.9, 0.98)], p=[0.75, 0.25])
    center = rng.uniform(-1, 1, 2) * mm * rng.integers(2)
    if kind == "ring":
        return fq.Ring(size * rng.uniform(0.3, 0.97), size, center=center)
    if kind == "circle":
        return fq.Circle(size, center=center)
    if kind == "strip":
        return fq.Strip(2 * size * rng.uniform(0.1, 1), center=center)
    angle = rng.uniform(0.08, np.pi / 4)
    sizes = 2 * size * np.cos(angle), 2 * size * np.sin(angle)
    return fq.Rectangle(*sizes, center=center, rotation_deg=rng.choice([0, 90, rng.uniform(0, 180)]))


def random_stack(rng, sheets=1, kinds=KINDS, lossy=True, thinnest=0.03):
    angle = rng.choice([90, 60, rng.uniform(60, 120)])
    lattice = fq.Lattice(10 * mm, rng.choice([10, rng.uniform(7, 13)]) * mm, angle)
    room = 0.5 * min(lattice.a, lattice.b) * np.sin(np.radians(angle))

    def layer(thinnest):
        thickness = np.exp(rng.uniform(np.log(thinnest), np.log(4))) * mm
        return fq.Layer(thickness, rng.uniform(1, 6), lossy * rng.choice([0, 0.02]))

    items = [layer(thinnest)] if rng.random() < 0.3 else []
    for index in range(sheets):
        sheet = (fq.Apertures, fq.Patches)[rng.integers(2)]
        items.append(sheet(random_shape(rng, rng.choice(kinds), room)))
        if index + 1 < sheets or rng.random() < 0.8:
            items.append(layer(0.4 if index + 1 < sheets else thinnest))
    if isinstance(items[-1], fq.Layer) and items[-1].thickness > 0.2 * mm and rng.random() < 0.15:
        items.append(fq.Ground())
    return fq.Stack(lattice, items)


def random_waves(rng, count):
    """Frequencies to beyond the first grating lobe, and directions, a third of them normal."""
    theta = rng.uniform(0, 75, count) * (rng.random(count) > 0.33)
    return rng.uniform(2, 32, count) * GHz, theta, rng.uniform(0, 360, count)
