"""Polarisations as unit vectors on a harmonic's (TE, TM) amplitudes.

"x" and "y" follow Ludwig's third definition, so they stay orthonormal at any angle. Handedness is the IEEE's,
seen along each wave's own direction of travel.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Complex, Real

NAMES = ("TE", "TM", "x", "y", "LHCP", "RHCP")


def jones(name: str, phi: ArrayLike, *, forward: bool) -> Complex:
    """The vector [..., (TE, TM)] for a wave whose k_t points along ``phi`` (radians), travelling along ±z."""
    key = name.upper() if isinstance(name, str) else None
    if key not in map(str.upper, NAMES):
        raise ValueError(f"the polarization is {name!r}; give one of {', '.join(NAMES)}")
    cos, sin = np.cos(phi), np.sin(phi)
    if key in ("TE", "TM"):
        return np.broadcast_to(np.array([key == "TE", key == "TM"], complex), (*np.shape(cos), 2))
    x, y = np.stack([-sin, cos], axis=-1) + 0j, np.stack([cos, sin], axis=-1) + 0j
    if key in ("X", "Y"):
        return np.asarray(x if key == "X" else y)
    return np.asarray((x + (1j if (key == "LHCP") == forward else -1j) * y) / np.sqrt(2))


def axial_ratio_db(first: Complex, second: Complex) -> Real:
    """The axial ratio of a wave with these two orthogonal components: 0 dB is circular, 200 dB linear."""
    left, right = np.abs(first + 1j * second), np.abs(first - 1j * second)
    major = np.maximum(left + right, 1e-200)
    return np.asarray(20 * np.log10(major / np.maximum(np.abs(left - right), 1e-10 * major)))
