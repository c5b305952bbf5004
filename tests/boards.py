"""Cases of real boards that the tests, the validation page and the benchmarks share. Each gives (expected, ours)."""

import numpy as np
from eddy_currents import ETA0, LIGHT_SPEED, strip_resistance

import floquetry as fq
from floquetry import GHz, mm, um

COPPER, FR4 = 5.8e7, fq.Layer(1.6 * mm, 4.4, 0.02)


def surface_resistance(frequency, conductivity=COPPER):
    """Over η₀."""
    return np.sqrt(np.pi * frequency / (LIGHT_SPEED * ETA0 * conductivity))


def fresnel(frequency, theta_deg, thickness, eps_t, eps_z):
    """r and t of a slab, for TE and TM."""
    sine, cosine = np.sin(np.radians(theta_deg)), np.cos(np.radians(theta_deg))
    kz = -1j * np.sqrt(np.array([sine**2 - eps_t, eps_t / eps_z * sine**2 - eps_t]) + 0j)
    kz = np.where(kz.imag > 0, -kz, kz)
    ratio = np.array([kz[0] / cosine, eps_t / kz[1] * cosine])
    face, delay = (1 - ratio) / (1 + ratio), np.exp(-2j * np.pi * frequency / LIGHT_SPEED * kz * thickness)
    return np.array([face * (1 - delay**2), (1 - face**2) * delay]) / (1 - (face * delay) ** 2)


def square_loop(board=FR4, **metal):
    return fq.Stack(
        fq.Lattice(10 * mm, 10 * mm), [fq.Patches(fq.SquareLoop(9 * mm, 0.5 * mm), **metal), board]
    )


def loop_change():
    """What 70 µm of perfect metal does to S21 and S11 at 7 GHz. Palace's values are good to about 0.003."""
    thin, thick = (square_loop(thickness=t).scatter(7 * GHz).s for t in (0, 70 * um))
    return np.array([-0.052 - 0.040j, -0.037 - 0.040j]), (thick - thin)[[2, 0], 0]


def lone_strip_loss(width, thickness):
    """The power that copper strips absorb, twenty widths apart and 0.13 wavelengths, where they carry a net current."""
    period, frequency = 20 * width, 2 * GHz * mm / width
    sheet = fq.Patches(fq.Strip(width), thickness=thickness, conductivity=COPPER)
    result = fq.Stack(fq.Lattice(4 * width, period), [sheet]).scatter(frequency)
    # The mean current is 2 S11, and flows in one strip for each period.
    lost = 4 * abs(result.reflection("x")) ** 2 * period * surface_resistance(frequency)
    return lost * strip_resistance(width, thickness), float(result.absorption("x"))


def uniaxial_ring_slots():
    """S11 above S21. The values are from the NumPy solver, and good to 5e-4."""
    items = [fq.Apertures(fq.Ring(3 * mm, 4 * mm)), fq.Layer(mm, 4, eps_z=2.5)]
    expected = [
        [-0.1029 - 0.0865j, -0.0030 + 0.1123j],
        [-0.0030 + 0.1123j, -0.0714 + 0.1144j],
        [0.9465 - 0.2444j, 0.0158 + 0.1208j],
        [0.0297 + 0.1135j, 0.9644 - 0.1557j],
    ]
    return np.array(expected), fq.Stack(fq.Lattice(11 * mm, 11 * mm), items).scatter(11 * GHz, 50, 20).s[
        :, :2
    ]
