"""Second methods for real metal, which share nothing with the solver."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk

LIGHT_SPEED, ETA0 = 299_792_458, 376.730313412


def bars(period, width, thickness, conductivity, frequency, columns=28, rows=14):
    """S11 and S21 of a grating of bars with E along them, from the currents in filaments that fill each bar."""
    k = 2 * np.pi * frequency / LIGHT_SPEED
    x = width / 2 * np.sin(np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, columns + 1)))
    z = thickness / 2 * (1 - np.cos(np.linspace(0, np.pi, rows + 1)))
    kx = 2 * np.pi * np.arange(6000) / period
    gamma = np.sqrt(kx**2 - k**2 + 0j)[:, None, None]
    # The means of cos kx over each column, and of exp(−γ|z − z′|) over each two rows.
    across = np.diff(x * np.sinc(kx[:, None] * x / np.pi)) / np.diff(x)
    decay = gamma * np.abs(z[:, None] - z)
    along = -np.diff(np.diff((np.expm1(-decay) + decay) / gamma**2, axis=1)) / np.outer(
        np.diff(z), np.diff(z)
    )
    along *= np.where(kx > 0, 2, 1)[:, None, None] * 1j * k / (2 * gamma * period)
    pairs = (across[:, :, None] * across[:, None]).reshape(kx.size, -1).T @ along.reshape(kx.size, -1)
    matrix = pairs.reshape(columns, columns, rows, rows).transpose(0, 2, 1, 3).reshape(columns * rows, -1)
    matrix += np.diag(1 / (2 * conductivity * ETA0 * np.outer(np.diff(x), np.diff(z)).ravel()))
    incident = np.tile(np.exp(-0.5j * k * (z[1:] + z[:-1])), columns)
    currents = np.linalg.solve(matrix, incident) / (2 * period)
    return -incident @ currents, np.exp(-1j * k * thickness) * (1 - currents @ (1 / incident))


def equivalent_radius(width, thickness):
    """The round wire that has a bar's inductance, by Schwarz and Christoffel's map."""

    def side(m):
        return 4 * (ellipe(m) - (1 - m) * ellipk(m))

    m = brentq(lambda m: side(m) / side(1 - m) - thickness / width, 1e-9, 1 - 1e-9, xtol=1e-16)
    return width / side(1 - m)


def strip_resistance(width, thickness):
    """R per length over R_s of a lone bar, by Wheeler's rule: the change of its inductance as all faces recede."""
    step = 1e-3 * thickness
    outer, inner = (equivalent_radius(width + d, thickness + d) for d in (step, -step))
    return np.log(outer / inner) / (2 * np.pi * step)
