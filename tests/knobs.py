"""Cells of every kind as functions of their parameters. They are differentiated at the defaults."""

import inspect

import numpy as np

import floquetry as fq
from floquetry import GHz, mm, nH, pF, um


def values_of(build):
    return {name: own.default for name, own in inspect.signature(build).parameters.items()}


def square(period):
    return fq.Lattice(period, period)


def patch(length=8 * mm, width=6 * mm, height=1 * mm, eps=3.0, loss=0.01, period=10 * mm):
    return fq.Stack(square(period), [fq.Patches(fq.Rectangle(length, width)), fq.Layer(height, eps, loss)])


def ring_slots(inner=3 * mm, outer=4 * mm, x=0.0, period=11 * mm, skew=80.0, back=2.0, eps_z=2.5):
    items = [fq.Apertures(fq.Ring(inner, outer, center=(x, 0))), fq.Layer(1 * mm, 4, eps_z=eps_z)]
    return fq.Stack(fq.Lattice(period, 11 * mm, skew), items, back=back)


def loop(size=7 * mm, width=0.6 * mm, turn=10.0, period=9.5 * mm):
    sheet = fq.Patches(fq.SquareLoop(size, width, rotation_deg=turn))
    return fq.Stack(square(period), [sheet, fq.Layer(0.5 * mm, 3)])


def jerusalem(length=8 * mm, width=1 * mm, cap=4 * mm, cap_width=0.8 * mm):
    return fq.Stack(square(9 * mm), [fq.Patches(fq.JerusalemCross(length, width, cap, cap_width))])


def split_ring(inner=2.4 * mm, outer=3 * mm, gap=0.8 * mm):
    return fq.Stack(square(8 * mm), [fq.Patches(fq.SplitRing(inner, outer, gap)), fq.Layer(0.8 * mm, 3.5)])


def united(reach=3 * mm, radius=1.5 * mm):
    shapes = [fq.Rectangle(2 * reach, 1 * mm), fq.Circle(radius, center=(reach, 0))]
    return fq.Stack(square(11 * mm), [fq.Patches(shapes), fq.Layer(0.8 * mm, 3.5)])


def mesh_and_patches(strip=1.5 * mm, gap=0.4 * mm, period=6 * mm, board=1 * mm, shift=0.0):
    patches = fq.Patches(fq.Rectangle(period - gap, period - gap, center=(shift, 0)))
    mesh = fq.Apertures(fq.Rectangle(period - strip, period - strip))
    return fq.Stack(square(period), [patches, fq.Layer(board, 3), mesh, fq.Layer(board, 3), patches])


def strips(width=3 * mm, period=8 * mm, apart=4 * mm):
    sheet = fq.Patches(fq.Strip(width))
    return fq.Stack(square(period), [sheet, fq.Layer(apart, 2), sheet])


def far_apart(first=3.8 * mm, second=3.6 * mm, apart=14 * mm):
    rings = [fq.Patches(fq.Ring(3 * mm, outer)) for outer in (first, second)]
    return fq.Stack(square(9 * mm), [rings[0], fq.Layer(apart, 1.1), rings[1]])


def absorber(size=8 * mm, ohms=30.0, spacer=5 * mm, film=700.0):
    sheet = fq.Patches(fq.SquareLoop(size, 1.2 * mm), sheet_impedance=ohms)
    return fq.Stack(
        square(11 * mm), [fq.ImpedanceSheet(film), fq.Layer(mm), sheet, fq.Layer(spacer), fq.Ground()]
    )


def loaded(length=9 * mm, ohms=40.0, farads=0.2 * pF, henries=0.5 * nH, place=1 * mm):
    load = fq.Load(fq.R(ohms) + fq.C(farads) + fq.L(henries), 0.4 * mm, center=(place, 0))
    sheet = fq.Patches(fq.Rectangle(length, 1 * mm), loads=[load])
    return fq.Stack(square(11 * mm), [sheet, fq.Layer(3 * mm, 2.2), fq.Ground()])


def loaded_slot(outer=4 * mm, farads=0.05 * pF, angle=30.0):
    load = fq.Load(fq.C(farads), 0.4 * mm, angle_deg=angle)
    return fq.Stack(square(11 * mm), [fq.Apertures(fq.Ring(3.4 * mm, outer), loads=[load])])


def mushroom(size=5 * mm, radius=0.25 * mm, x=1 * mm, height=1.5 * mm, eps=3.0, henries=0.3 * nH):
    board = fq.Layer(height, eps, vias=[fq.Via(radius, (x, 0), load=fq.L(henries))])
    return fq.Stack(square(6 * mm), [fq.Patches(fq.Rectangle(size, size)), board, fq.Ground()])


def probe_fed(length=8.5 * mm, x=2 * mm, height=1.2 * mm, ohms=50.0, period=15 * mm):
    probe = fq.Via(0.25 * mm, (x, 0), load=fq.Port(ohms, outer_radius=0.8 * mm))
    items = [fq.Patches(fq.Rectangle(length, 9 * mm)), fq.Layer(height, 2.2, vias=[probe]), fq.Ground()]
    return fq.Stack(square(period), items)


def fed_dipole(length=11 * mm, height=6 * mm, ohms=75.0):
    sheet = fq.Patches(fq.Rectangle(length, 1 * mm), loads=[fq.Load(fq.Port(ohms), 0.4 * mm)])
    return fq.Stack(square(14 * mm), [sheet, fq.Layer(height, 1.2), fq.Ground()])


def copper(length=8 * mm, thickness=35 * um, conductivity=1e5):
    sheet = fq.Patches(fq.Rectangle(length, 3 * mm), thickness=thickness, conductivity=conductivity)
    return fq.Stack(square(10 * mm), [sheet, fq.Layer(1 * mm, 3)])


def plate(radius=5 * mm, thickness=3 * mm, fill=3.0):
    return fq.Stack(square(12 * mm), [fq.Apertures(fq.Circle(radius), thickness=thickness, fill=fill)])


def averaged(side=1.8 * mm, height=2 * mm):
    return fq.Stack(square(2 * mm), [fq.AveragedPatches(side), fq.Layer(height, 4), fq.Ground()])


def dispersive(eps=4.0, height=3 * mm, mu=1.2):
    return fq.Stack(square(2 * mm), [fq.Layer(height, lambda f: eps + f / (20 * GHz), mu_r=mu)])


def turned(turn=20.0, length=8 * mm):
    sheet = fq.Patches(fq.Rectangle(length, 2 * mm))
    return fq.Stack(fq.Lattice(10 * mm, 9 * mm, rotation_deg=turn), [sheet, fq.Layer(1 * mm, 3)])


SCANNED = [probe_fed, fed_dipole]
CELLS = [
    *(patch, ring_slots, loop, jerusalem, split_ring, united, mesh_and_patches, strips, far_apart, absorber),
    *(loaded, loaded_slot, mushroom, copper, plate, averaged, dispersive, turned, *SCANNED),
]


def disagreement(build, values, waves, method=None, tol=None):
    """By parameter: how far dS/dp lies from central differences of tight solves, over the largest entry of those."""
    method = method or ("scan" if build in SCANNED else "scatter")
    found = fq.sensitivity(build, values, *waves, method=method, tol=tol)
    level, shares = int(found.result.level.max()) + 1, {}
    for name, slope in found.ds.items():
        # A step that moves S by a few thousandths, but no size by more than 0.4%.
        step = min(0.005 / max(np.abs(slope).max(), 1e-300), 0.004 * abs(values[name]) or 0.05 * mm)
        after, before = (
            getattr(build(**values | {name: values[name] + way * step}), method)(*waves, level=level).s
            for way in (1, -1)
        )
        difference = (after - before) / (2 * step)
        shares[name] = np.abs(slope - difference).max() / max(np.abs(difference).max(), 1e-6 / step)
    return shares


def third_order_wall(
    skin=0.9 * mm,
    foam=3.75 * mm,
    outer_gap=0.56 * mm,
    first=0.95 * mm,
    strip=0.35,
    second=0.95 * mm,
    middle_gap=0.35 * mm,
    period=5.5 * mm,
    eps=3.1,
    core=1.09,
    cover=3.3,
    loss=0.002,
):
    """Patches, a mesh, patches, a mesh and patches, under foam and skins. A strip is a share of the period."""
    outer, middle = (fq.Patches(fq.Rectangle(period - gap, period - gap)) for gap in (outer_gap, middle_gap))
    mesh = fq.Apertures(fq.Rectangle(period * (1 - strip), period * (1 - strip)))
    half = [fq.Layer(skin, cover, 0.005), fq.Layer(foam, core, 0.003), outer]
    half += [fq.Layer(first, eps, loss), mesh, fq.Layer(second, eps, loss)]
    return fq.Stack(square(period), [*half, middle, *half[::-1]])


WALL_BOUNDS = {
    "skin": (0.3 * mm, 1.5 * mm),
    "foam": (0.5 * mm, 7 * mm),
    "outer_gap": (0.12 * mm, 1 * mm),
    "first": (0.3 * mm, 1.6 * mm),
    "strip": (0.1, 0.6),
    "second": (0.3 * mm, 1.6 * mm),
    "middle_gap": (0.1 * mm, 0.6 * mm),
    "period": (4 * mm, 7 * mm),
    "eps": (2.2, 4),
}
WALL_MASKS = [
    fq.Mask((9 * GHz, 11 * GHz), min_db=-1, theta_deg=(0, 45), points=7),
    fq.Mask((5 * GHz, 6.5 * GHz), max_db=-20, theta_deg=(0, 45), points=2),
    fq.Mask((14 * GHz, 18 * GHz), max_db=-20, theta_deg=(0, 45), points=3),
]
