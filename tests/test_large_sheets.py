"""Sheets so large that their static factor is sparse and their spectrum lies on a grid, against ones that are not."""

import subprocess
import sys

import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm, um

BAND = np.array([7, 10]) * GHz


def tiled(tile, count, sheet=fq.Patches, angle_deg=90, **metal):
    """``count`` × ``count`` copies of a mask of 5 × 5 pixels, as one cell."""
    small = fq.Lattice(3 * mm, 3 * mm, angle_deg)
    centers = [tuple(small.vectors.T @ (m, n)) for m in range(count) for n in range(count)]
    shapes = [fq.PixelMask(tile, 0.4 * mm, chamfer=0, center=center) for center in centers]
    lattice = fq.Lattice(3 * mm * count, 3 * mm * count, angle_deg)
    return fq.Stack(lattice, [sheet(shapes, **metal), fq.Layer(0.5 * mm, 3, 0.01)])


@pytest.mark.parametrize(
    ("options", "angles"),
    [
        ({}, (0, 0)),
        ({"sheet": fq.Apertures, "angle_deg": 80}, (40, 20)),
        ({"thickness": 20 * um, "conductivity": 1e7}, (0, 0)),
    ],
    ids=["patches", "apertures on a skew lattice", "foil"],
)
def test_many_copies_in_one_cell_scatter_as_one_does(options, angles):
    tile = np.random.default_rng(4).random((5, 5)) < 0.55
    one, many = (tiled(tile, count, **options).scatter(BAND, *angles, level=1) for count in (1, 3))
    assert np.abs(one.s - many.s).max() < 5e-5
    assert np.abs(one.s - one.s.transpose(0, 2, 1)[::-1]).max() > 1e-2


def test_many_rings_scatter_as_one_does():
    def row(count):
        rings = [fq.Ring(3 * mm, 4 * mm, center=(11 * mm * index, 0)) for index in range(count)]
        return fq.Stack(fq.Lattice(11 * mm * count, 11 * mm), [fq.Apertures(rings), fq.Layer(0.5 * mm, 3)])

    band = np.linspace(11, 14, 7) * GHz
    one, many = (row(count).scatter(band, 10, 90) for count in (1, 6))
    assert np.all(np.abs(one.s - many.s).max(axis=(1, 2)) < many.error_estimate)


@pytest.mark.filterwarnings("ignore::floquetry.ConvergenceWarning")
def test_chamfers_that_the_memory_cannot_hold_are_in_the_estimate():
    mask = fq.PixelMask(np.random.default_rng(1).random((12, 12)) < 0.5, 0.65 * mm)
    stack = fq.Stack(fq.Lattice(10 * mm, 10 * mm), [fq.Apertures(mask), fq.Layer(1 * mm, 2.65, 0.01)])
    band = np.linspace(4, 14, 11) * GHz
    whole, short = (stack.scatter(band, level=1, max_memory=memory) for memory in (4e9, 3e8))
    distance = np.abs(whole.s - short.s).max(axis=(1, 2))
    assert distance.max() > 1e-3 and np.all(distance < short.error_estimate)


PEAK = """
import resource, sys
import numpy as np
import floquetry as fq
from floquetry import GHz, mm

vias = [fq.Via(0.15 * mm, (9 * mm * np.cos(turn), 9 * mm * np.sin(turn))) for turn in np.arange(60) * np.pi / 30]
pixels = fq.PixelMask(np.random.default_rng(1).random((24, 24)) < 0.5, 0.5 * mm, chamfer=0)
items = {
    "fence": [fq.Apertures(fq.Ring(5 * mm, 7 * mm)), fq.Layer(0.8 * mm, 3, vias=vias), fq.Ground()],
    "pixels": [fq.Patches(pixels)],
    "crosses": [fq.Patches(fq.JerusalemCross(17 * mm, mm, 8 * mm, mm)), fq.Layer(1 * mm, 3)] * 4,
}[sys.argv[1]]
stack = fq.Stack(fq.Lattice(20 * mm, 20 * mm), items)
with open("/proc/self/statm") as file:
    before = int(file.read().split()[1]) * resource.getpagesize()
try:
    stack.scatter(6 * GHz, 20, level=1, max_memory=float(sys.argv[2]))
except fq.TooLargeError:
    print("refused", end=" ")
with open("/proc/self/status") as file:
    print(1024 * int(next(line for line in file if line.startswith("VmHWM")).split()[1]) - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak from /proc")
@pytest.mark.parametrize("name", ["fence", "pixels", "crosses"])
def test_memory_is_predicted(name):
    def run(limit):
        command = [sys.executable, "-W", "ignore", "-c", PEAK, name, str(limit)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    (peak,) = map(float, run(4e9))
    assert peak > 5e7
    assert run(1.6 * peak)[0] != "refused"
    *refused, used = run(0.6 * peak)
    assert refused and float(used) < 0.7 * peak
