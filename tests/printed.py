"""The cells with vias and feeds that have reference values, and exact results for posts."""

import numpy as np

import floquetry as fq
from floquetry import GHz, mm

LIGHT, ETA = 299_792_458.0, 376.730313412

#: S11 in TM at 45°, at 4 and 7 GHz, by Palace at third order.
MUSHROOM = np.array([-0.8152 + 0.5678j, 0.1585 + 0.8326j])
#: In ohms at 10 GHz. The probe's is Palace's; the dipoles' are a separate NumPy solver's, at (θ, φ).
PROBE = 54.8 + 20.9j
DIPOLES = {(0, 0): 77.07 - 6.39j, (30, 0): 78.69 + 29.72j, (60, 90): 267.75 + 13.72j}
#: The polarisabilities over ε₀ times the volume of a metal cylinder as long as it is wide, along its axis and across it
#: (Smythe, 1956 and 1962).
CYLINDER = 3.8614, 3.1707


def gamma(ohms):
    return (ohms - 50) / (ohms + 50)


def mushroom(*vias, tan_delta=0.02, **metal):
    board = fq.Layer(1.6 * mm, 4.4, tan_delta, vias=vias or [fq.Via(0.25 * mm)])
    patches = fq.Patches(fq.Rectangle(6.5 * mm, 6.5 * mm), **metal)
    return fq.Stack(fq.Lattice(7 * mm, 7 * mm), [patches, board, fq.Ground()])


def probe_fed_patch(load=None, tan_delta=0.0):
    probe = fq.Via(0.3 * mm, center=(2.2 * mm, 0), load=load or fq.Port(50, outer_radius=0.7 * mm))
    items = [
        fq.Patches(fq.Rectangle(9 * mm, 9 * mm)),
        fq.Layer(1.575 * mm, 2.2, tan_delta, vias=[probe]),
        fq.Ground(),
    ]
    return fq.Stack(fq.Lattice(15 * mm, 15 * mm), items)


def dipoles(port=None):
    strips = fq.Patches(fq.Rectangle(11.7 * mm, 0.3 * mm), loads=[fq.Load(port or fq.Port(50), 0.3 * mm)])
    return fq.Stack(fq.Lattice(15 * mm, 15 * mm), [strips, fq.Layer(5.7 * mm, 2.55), fq.Ground()])


def wire_medium(period, frequency, theta_deg=60, height=6 * mm, eps=2.2):
    """Γ in TM of thin vias under a grid of patches, by Luukkonen, Silveirinha and others (2009), and ours."""
    radius, gap, k0 = 0.02 * period, 0.1 * period, 2 * np.pi * frequency / LIGHT
    k, kt = k0 * eps**0.5, k0 * np.sin(np.radians(theta_deg))
    plasma = 2 * np.pi / period**2 / np.log(period**2 / (4 * radius * (period - radius)))
    decay, share = np.sqrt(plasma + kt**2 - k**2 + 0j), kt**2 / (plasma + kt**2)
    slab = (
        1j * k0 * eps * (share / (np.tanh(decay * height) * decay) - (1 - share) / (np.tan(k * height) * k))
    )
    grid = 1j * k0 * (eps + 1) * period / np.pi * np.log(1 / np.sin(np.pi * gap / (2 * period)))
    free = 1 / np.cos(np.radians(theta_deg))
    items = [
        fq.Patches(fq.Rectangle(period - gap, period - gap)),
        fq.Layer(height, eps, vias=[fq.Via(radius)]),
    ]
    stack = fq.Stack(fq.Lattice(period, period), [*items, fq.Ground()])
    return (free - slab - grid) / (free + slab + grid), stack.scatter(frequency, theta_deg).reflection("TM")


def cylinder_polarizabilities():
    """Ours, from a sparse array at a low frequency, less the static field of the other cylinders."""
    period, radius, frequency, theta = 10 * mm, 0.5 * mm, 0.05 * GHz, np.radians(60)
    stack = fq.Stack(fq.Lattice(period, period), [fq.Layer(2 * radius, vias=[fq.Via(radius)])])
    result, k = stack.scatter(frequency, [0, 60], tol=1e-5, level=4), 2 * np.pi * frequency / LIGHT
    delay = np.exp(2j * k * radius * np.cos([0, theta]))
    r, t = result.reflection("TM") * delay, result.transmission("TM") * delay - 1
    # The even part of the wave is from dipoles in the plane, and the odd part from magnetic ones and those along z.
    across, magnetic, odd = -(t + r)[0].imag, -(t - r)[0].imag, -(t - r)[1].imag
    along = (odd * np.cos(theta) - magnetic) / np.sin(theta) ** 2
    # 0.3594 is the sum of 1/(8π n³) over a square lattice.
    own = 1 / (k / (period**2 * np.array([along, across])) + np.array([-2, 1]) * 0.3594 / period**3)
    return own / (2 * np.pi * radius**3)


def post_cutoff(period, radius, orders=150):
    """The lowest cut-off of posts between plates, from one uniform current summed over plane waves."""
    from scipy.optimize import brentq
    from scipy.special import j0

    steps = np.arange(-orders, orders + 1) * 2 * np.pi / period
    k = np.hypot(steps[:, None], steps).ravel()
    k = k[k <= steps[-1]]
    rest = period**2 / (2 * np.pi**2 * radius * steps[-1])
    root = brentq(lambda k0: np.sum(j0(k * radius) ** 2 / (k**2 - k0**2)) + rest, 0.1 / period, 6 / period)
    return root * LIGHT / (2 * np.pi)


def dipoles_blind_angle(terms=12, orders=(60, 300)):
    """Where the dipoles' main beam vanishes in the E plane, from currents along x alone summed over plane waves."""
    from scipy.optimize import minimize_scalar
    from scipy.special import j0, jv

    period, length, width, height, eps, k0 = (
        15 * mm,
        11.7 * mm,
        0.3 * mm,
        5.7 * mm,
        2.55,
        2 * np.pi * 10 * GHz / LIGHT,
    )
    along, ky = (np.arange(-n, n + 1) * 2 * np.pi / period for n in orders)
    n = np.arange(1, terms + 1)[:, None]

    def beam(theta_deg):
        kx = along + k0 * np.sin(np.radians(theta_deg))
        kt2 = kx[:, None] ** 2 + ky**2
        air, slab = (-1j * np.sqrt(kt2 - e * k0**2 + 0j) for e in (1, eps))
        short = 1j * np.tan(slab * height)
        te, tm = k0 / (air + slab / short), 1 / (k0 / air + eps * k0 / (slab * short))
        kernel = ((kx[:, None] ** 2 * tm + ky**2 * te) / kt2) @ j0(ky * width / 2) ** 2
        # The transforms of Chebyshev polynomials that vanish as a root at the ends.
        currents = n * jv(n, kx * length / 2) / kx
        # The gap at the centre drives the even ones equally.
        return abs(np.linalg.solve((currents * kernel) @ currents.T, n.ravel() % 2) @ currents[:, orders[0]])

    return minimize_scalar(beam, bounds=(44.4, 46.4), method="bounded").x
