"""A slow, independent solver for one layer of strips in air, lit in the plane across them: the Fourier modal method."""

import numpy as np

LIGHT_SPEED = 299_792_458.0


class RuledGrating:
    """Strips along x, centred on y = 0. With ``along`` E lies along them, and otherwise H does (Li's inverse rule)."""

    def __init__(self, period, width, thickness, host, strip, frequency, theta_deg, along, orders=150):
        self.k0, self.thickness = 2 * np.pi * frequency / LIGHT_SPEED, thickness
        index = np.arange(-orders, orders + 1)
        self.ky = np.sin(np.radians(theta_deg)) + index * 2 * np.pi / (period * self.k0)
        step = np.sinc((index[:, None] - index) * width / period) * width / period
        one, ky = np.eye(index.size), np.diag(self.ky)
        eps, inverse = host * one + (strip - host) * step, one / host + (1 / strip - 1 / host) * step
        square = eps - ky @ ky if along else np.linalg.solve(inverse, one - ky @ np.linalg.solve(eps, ky))
        values, self.modes = np.linalg.eig(square)
        self.kz, outside = (-1j * np.sqrt(-own + 1e-30j) for own in (values + 0j, 1 - self.ky**2 + 0j))
        slopes = (one if along else inverse) @ self.modes * self.kz
        through = np.exp(-1j * self.kz * self.k0 * thickness)
        even, odd = outside[:, None] * self.modes + slopes, outside[:, None] * self.modes - slopes
        source = np.r_[2 * outside * (index == 0), np.zeros(index.size)]
        self.forward, self.backward = np.linalg.solve(
            np.block([[even, odd * through], [odd * through, even]]), source
        ).reshape(2, -1)
        # The reflection of H is minus that of the transverse E.
        self.reflection = (self.harmonics(0)[orders] - 1) * (1 if along else -1)
        self.transmission = self.harmonics(thickness)[orders]

    def harmonics(self, z):
        phase = -1j * self.kz * self.k0
        return self.modes @ (
            self.forward * np.exp(phase * z) + self.backward * np.exp(phase * (self.thickness - z))
        )

    def field(self, y, z):
        """The component along the strips, for an incident one of 1."""
        return np.exp(-1j * self.k0 * np.outer(y, self.ky)) @ self.harmonics(z)
