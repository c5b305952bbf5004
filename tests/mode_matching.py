"""A second method for guides and thick screens: textbook mode matching, with overlaps by quadrature.

The aperture field is a sum of the guide's modes. It knows no edge condition, no accelerated sum and no
transform in closed form, and converges only as count^(-2/3).
"""

import numpy as np
from cases import C0

import floquetry as fq


def quadrature(shape, size):
    """Points x, y and their weights."""
    u, w = np.polynomial.legendre.leggauss(size)
    if isinstance(shape, fq.Rectangle):
        z = (
            np.add.outer(u * shape.size_x, 1j * u * shape.size_y)
            / 2
            * np.exp(1j * np.radians(shape.rotation_deg))
        )
        weights = np.outer(w, w) * shape.size_x * shape.size_y / 4
    else:
        inner, outer = (0, shape.radius) if isinstance(shape, fq.Circle) else (shape.inner, shape.outer)
        u, w = np.polynomial.legendre.leggauss(size // 2)
        r = inner + (outer - inner) * (u + 1) / 2
        z = np.outer(r, np.exp(2j * np.pi * np.arange(2 * size) / (2 * size)))
        weights = np.outer(w * r, np.full(2 * size, np.pi / size)) * (outer - inner) / 2
    return z.real.ravel() + shape.center[0], z.imag.ravel() + shape.center[1], weights.ravel()


def _decay(cutoff, k):
    return np.sqrt(np.square(cutoff) - k * k + 0j)


def _admittance(modes, k0, eps_r):
    gamma = _decay([mode.cutoff_wavenumber for mode in modes], k0 * np.sqrt(eps_r))
    return np.where([mode.kind == "TE" for mode in modes], gamma / (1j * k0), 1j * k0 * eps_r / gamma), gamma


class Aperture:
    def __init__(self, lattice, opening, frequency, theta_deg, phi_deg, count):
        self.k0, self.modes = 2 * np.pi * frequency / C0, fq.guide_modes(opening, count)
        self.reach = 1.5 * self.modes[-1].cutoff_wavenumber
        radius = np.hypot(*(np.array(quadrature(opening, 8)[:2]).T - opening.center).T).max()
        self.x, self.y, weights = quadrature(opening, int(0.9 * self.reach * radius) + 10)
        self.fields = np.array([mode.field(self.x, self.y) for mode in self.modes]) * weights

        kt = (
            self.k0
            * np.sin(np.radians(theta_deg))
            * np.array([np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))])
        )
        orders = lattice.harmonics(int(self.reach**2 * lattice.area / (4 * np.pi)), kt=kt)
        kx, ky = (kt + np.array(orders) @ lattice.reciprocal_vectors).T
        phases = np.outer(self.x, kx) + np.outer(self.y, ky)
        ex, ey = (
            e @ np.cos(phases) + 1j * (e @ np.sin(phases)) for e in self.fields.transpose(1, 0, 2).copy()
        )
        k = np.hypot(kx, ky)
        gamma = _decay(k, self.k0)
        spectra = np.stack([ey * kx - ex * ky, ex * kx + ey * ky], axis=-1) / (
            k[:, None] * np.sqrt(lattice.area)
        )
        self.spectra = spectra.reshape(count, -1).T
        self.space = np.stack([gamma / (1j * self.k0), 1j * self.k0 / gamma], axis=-1).ravel()
        self.outside = self.spectra.conj().T @ (self.space[:, None] * self.spectra)


def array_reflection(array, frequency, theta_deg, phi_deg, count):
    """S between the modes that propagate, for an array without a cover or an iris."""
    aperture = Aperture(array.lattice, array.guide, frequency, theta_deg, phi_deg, count)
    y, gamma = _admittance(aperture.modes, aperture.k0, array.eps_r)
    ports = np.diag(np.sqrt(y))[gamma.real == 0]
    return 2 * ports @ np.linalg.solve(aperture.outside + np.diag(y), ports.T) - np.eye(len(ports))


def thick_screen(lattice, shape, thickness, frequency, theta_deg, phi_deg, count):
    """S11 over S21 of a free-standing screen, from its even and odd halves."""
    aperture = Aperture(lattice, shape, frequency, theta_deg, phi_deg, count)
    y, gamma = _admittance(aperture.modes, aperture.k0, 1)
    ports, tanh = np.sqrt(aperture.space[:2, None]) * aperture.spectra[:2], np.tanh(gamma * thickness / 2)
    even, odd = (
        2 * ports @ np.linalg.solve(aperture.outside + np.diag(y * end), ports.conj().T)
        for end in (tanh, 1 / tanh)
    )
    return np.vstack([(even + odd) / 2 - np.eye(2), (even - odd) / 2])
