"""Meshed structures that the tests and the validation page share."""

import numpy as np

import floquetry as fq
from floquetry import GHz, mm

CELL = fq.Lattice(10 * mm, 10 * mm)

# Published values, from the results that PSSFSS's documentation (Peter Simon) collects.
FILTER_EDGES_GHZ = (8.332, 10.190)
FILTER_DB = {6: -22.46, 9: -0.06, 12: -21.77}
CROSS_PEAKS_GHZ = {1: 20.65, 2: 16.82, 4: 13.01}
RESISTIVE_PEAKS = {10: 0.754, 30: 0.523, 100: 0.275}
ABSORBER_DB = {5: -4.5, 10: -19.3, 15: -16.8, 20: -15.7}


def corners(size_x, size_y):
    """Of a rectangle whose sizes are in millimetres."""
    return np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * (size_x, size_y) * mm / 2


def box(size_x, size_y, x=0, y=0, **options):
    return fq.Polygon(corners(size_x, size_y), center=(x * mm, y * mm), **options)


def as_polygon(shape):
    if isinstance(shape, fq.Rectangle):
        return fq.Polygon(corners(shape.size_x, shape.size_y) / mm, center=shape.center)
    angle = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    return fq.Polygon(circle * shape.outer, [circle * shape.inner], center=shape.center)


def with_polygons(stack):
    items = [type(i)(*map(as_polygon, i.shapes)) if hasattr(i, "shapes") else i for i in stack.items]
    return fq.Stack(stack.lattice, items)


def random_polygon(rng):
    """A star that fits CELL, with a hole in half the cases."""
    count = rng.integers(3, 9)
    angle = 2 * np.pi * (np.arange(count) + rng.uniform(-0.2, 0.2, count)) / count + rng.uniform(0, 7)
    points = rng.uniform(1.5, 4.9, (count, 1)) * np.column_stack([np.cos(angle), np.sin(angle)]) * mm
    holes = [points * rng.uniform(0.3, 0.85)] * rng.integers(2)
    return fq.Polygon(points, holes, center=rng.uniform(-2, 2, 2) * mm)


def band_pass(**metal):
    slots = fq.Apertures(fq.LoadedCross(8 * mm, 1.4 * mm, 0.23 * mm), **metal)
    skin, core = fq.Layer(11 * mm, 1.3), fq.Layer(6 * mm, 1.9)
    return fq.Stack(fq.Lattice(8.61 * mm, 8.61 * mm), [skin, slots, core, slots, skin])


def band_edges_ghz(stack, **options):
    ghz = np.r_[np.linspace(8.1, 8.6, 21), np.linspace(9.9, 10.4, 21)]
    level = fq.db(stack.scatter(ghz * GHz, **options).transmission()) + 3
    at = np.flatnonzero(np.diff(level > 0))
    return ghz[at] + (ghz[1] - ghz[0]) * level[at] / (level[at] - level[at + 1])


def cross_peak_ghz(eps_r, **options):
    stack = fq.Stack(CELL, [fq.Patches(fq.Cross(6.875 * mm, 0.625 * mm)), fq.Layer(3 * mm, eps_r)])
    ghz = CROSS_PEAKS_GHZ[eps_r] * np.linspace(0.9, 1.1, 201)
    return ghz[np.abs(stack.scatter(ghz * GHz, **options).reflection()).argmax()]


def resistive_peak(ohms):
    stack = fq.Stack(CELL, [fq.Patches(fq.Rectangle(5 * mm, 5 * mm), sheet_impedance=ohms)])
    return np.abs(stack.scatter(np.linspace(20, 29.9, 100) * GHz).reflection()).max()


def absorber():
    film = fq.Patches(fq.SquareLoop(9.625 * mm, (9.625 - 5.5) / 2 * mm), sheet_impedance=70)
    return fq.Stack(fq.Lattice(11 * mm, 11 * mm), [film, fq.Layer(5 * mm), fq.Ground()])


def ring_as_arcs(tol):
    """S11 of a ring slot near resonance: by its exact basis, and as a polygon of arcs."""
    square, bulges = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * mm, [np.tan(np.pi / 8)] * 4
    shapes = (
        fq.Ring(3 * mm, 4 * mm),
        fq.Polygon(4 * square, [3 * square], bulges=bulges, hole_bulges=[bulges]),
    )
    stacks = [fq.Stack(CELL, [fq.Apertures(shape), fq.Layer(0.5 * mm, 3)]) for shape in shapes]
    return [stack.scatter(11 * GHz, 30, 20, tol=tol).reflection() for stack in stacks]


def turned_cross(tol):
    """S11 of crosses near resonance: on their own cell, and turned by 45° on a cell that holds two."""
    side, board = 10 * mm * 2**0.5, fq.Layer(1 * mm, 2.2)
    both = [fq.Cross(7 * mm, 1 * mm, center=(x, x), rotation_deg=45) for x in (0, side / 2)]
    own = fq.Stack(CELL, [fq.Patches(fq.Cross(7 * mm, 1 * mm)), board]).scatter(15 * GHz, 20, 10, tol=tol)
    turned = fq.Stack(fq.Lattice(side, side), [fq.Patches(both), board]).scatter(15 * GHz, 20, 55, tol=tol)
    return own.reflection(), turned.reflection()
