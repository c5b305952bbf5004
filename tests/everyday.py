"""The cells that people simulate every day, each with its sweep. `reference/everyday.json` has converged values."""

import numpy as np
from shapely import LineString, affinity, union_all

import floquetry as fq
from floquetry import GHz, mm

FR4, RO = (4.4, 0.02), (3.55, 0.0027)


def cell(period, *items, angle_deg=90):
    layers = [fq.Layer(it[0] * mm, *it[1:]) if isinstance(it, tuple) else it for it in items]
    return fq.Stack(fq.Lattice(period * mm, period * mm, angle_deg), layers)


def sized(element, *sizes, **options):
    return element(*(size * mm for size in sizes), **options)


def four_arms(path, trace, cap):
    arm = LineString(np.array(path) * mm).buffer(trace / 2 * mm, cap_style=cap, join_style="mitre")
    return union_all([affinity.rotate(arm, turn, origin=(0, 0)) for turn in (0, 90, 180, 270)])


def convoluted():
    runs = [(0.7 + 0.4 * i, (-1) ** i * (0.4 + 0.4 * i)) for i in range(6)]
    return four_arms(
        [(0, 0), (0.7, 0), *[p for x, y in runs for p in ((x, y), (x + 0.4, y))][:-1]], 0.2, "square"
    )


def sinuous():
    angles = np.radians(np.linspace(-35, 35, 20))
    arcs = [(1.5 + 0.6 * i) * np.exp(1j * angles[:: (-1) ** i]) for i in range(6)]
    return four_arms([(0, 0), *[(z.real, z.imag) for arc in arcs for z in arc]], 0.24, "flat")


def mask(size):
    return np.random.RandomState(0).rand(size, size) < 0.5


def pixels(size):
    sheet = fq.Patches(fq.PixelMask(mask(size), 8 * mm / size, chamfer=0))
    return cell(10, sheet, (2, 2.65, 0.001), fq.Ground())


def patch_grid_patch():
    patches = fq.Patches(sized(fq.Rectangle, 5.65, 5.65))
    return cell(5.8, patches, (0.5, *RO), fq.Apertures(sized(fq.Rectangle, 3.3, 3.3)), (0.5, *RO), patches)


def band_pass():
    slots = fq.Apertures(sized(fq.LoadedCross, 8, 1.4, 0.23))
    return cell(8.61, (11, 1.3), slots, (6, 1.9), slots, (11, 1.3))


def square_loop():
    return cell(10, fq.Patches(sized(fq.SquareLoop, 9, 0.5)), (1.6, *FR4))


def split_rings():
    rings = sized(fq.SplitRing, 1.9, 2.2, 0.3), sized(fq.SplitRing, 1.3, 1.6, 0.3, rotation_deg=180)
    return cell(5, fq.Patches(*rings), (0.8, *FR4))


def absorber():
    return cell(11, fq.Patches(sized(fq.SquareLoop, 9.625, 2.0625), sheet_impedance=70), (5,), fq.Ground())


# name: (class, builder, band in GHz, theta_deg). Every sweep has 201 points, at phi = 0.
CELLS = {
    "patch over ground": (
        "plain",
        lambda: cell(7, fq.Patches(sized(fq.Rectangle, 6.5, 6.5)), (1.6, *FR4), fq.Ground()),
        (4, 12),
        0,
    ),
    "square loop": ("plain", square_loop, (2, 12), 0),
    "cross": ("plain", lambda: cell(10, fq.Patches(sized(fq.Cross, 6.875, 0.625)), (3, 2)), (1, 20), 0),
    "Jerusalem cross": (
        "plain",
        lambda: cell(10, fq.Patches(sized(fq.JerusalemCross, 9.4, 0.6, 5, 0.6)), (0.508, *RO)),
        (2, 14),
        0,
    ),
    "square loop at 45": ("harder", square_loop, (2, 12), 45),
    "resistive loop": ("harder", absorber, (2, 24), 0),
    "patch, grid, patch": ("harder", patch_grid_patch, (5, 15), 0),
    "two loaded crosses": ("harder", band_pass, (1, 15), 0),
    "hexagonal loop slot": (
        "harder",
        lambda: cell(9, fq.Apertures(sized(fq.HexagonalLoop, 8.2, 0.5)), (0.508, *RO), angle_deg=60),
        (4, 14),
        0,
    ),
    "two split rings": ("harder", split_rings, (3, 15), 0),
    "convoluted cross": ("intricate", lambda: cell(6, fq.Patches(convoluted()), (0.8, *FR4)), (1, 8), 0),
    "sinuous": ("intricate", lambda: cell(10, fq.Patches(sinuous()), (0.8, *FR4)), (2, 12), 0),
    "16 x 16 pixels": ("intricate", lambda: pixels(16), (8, 12), 0),
    "32 x 32 pixels": ("large", lambda: pixels(32), (8, 12), 0),
}


def sweep(name, **options):
    _, build, band, theta_deg = CELLS[name]
    return build().scatter(np.linspace(*band, 201) * GHz, theta_deg, **options)
