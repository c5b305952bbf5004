"""An E-plane sectoral horn, with or without a lens on its aperture.

The horn's lowest mode is E = φ̂ H₁⁽²⁾(k_ρ ρ) cos(πx/a) about the apex, with k_ρ² = k² − (π/a)². Its walls mirror the
aperture and the lens into a periodic structure of twice their size, whose Floquet modes carry the field through.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Complex, Real, phase_deg, real
from .._errors import warn_unless_converged
from .._media import Medium
from .._plots import Curve, plot_sweep
from .._units import LIGHT_SPEED, length_unit
from .._values import Result, Value
from ..radiation import Pattern
from ..radiation._aperture import aperture_pattern
from ..screen import GSM
from . import _scatter
from ._supercell import Supercell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._stack import Stack

#: Modes are carried through a lens up to this k_y, in free-space wavenumbers.
REACH = 2.0
MAX_WAVELENGTHS = 50
MAX_LEVEL = 6


def _rule(size: float, k: float) -> tuple[Real, Real]:
    """Gauss nodes and weights across a centred length."""
    nodes, weights = np.polynomial.legendre.leggauss(int(0.5 * (REACH + 1) * k * size) + 21 | 1)
    return nodes * size / 2, weights * size / 2


@dataclass(frozen=True, repr=False)
class SectoralHorn(Value):
    """A horn that flares in the E plane, by the full angle ``flare_deg``, to an aperture ``height`` along y.

    ``width`` is that of its waveguide, along x.
    """

    width: float
    height: float
    flare_deg: float

    def __post_init__(self) -> None:
        self._make_real("width", "height", "flare_deg")
        for name in ("width", "height"):
            if not 1e-12 <= getattr(self, name) <= 1e6:
                raise ValueError(f"{name} is {getattr(self, name)}; give a length in metres, above zero")
        if not 1e-3 <= self.flare_deg <= 170:
            raise ValueError(
                f"flare_deg is {self.flare_deg}; give the full angle between the walls, from 0.001 to 170"
            )

    def field(
        self,
        frequency: float,
        lens: Stack | None = None,
        *,
        states: ArrayLike | None = None,
        tol: float | None = None,
    ) -> HornField:
        """The field on the aperture, or behind a ``lens`` that covers it. What the lens reflects does not return.

        :param lens: a stack with loads, whose cells fill the aperture and are symmetric about their centres.
        :param states: [switch, ix, iy] over the aperture. A wire that only some cells have is a switch that is open
            when off.
        """
        from scipy.special import hankel2e

        frequency = real("frequency", frequency)
        k = 2 * math.pi * frequency / LIGHT_SPEED
        if not (
            math.pi < k * self.width and k * max(self.width, self.height) <= 2 * math.pi * MAX_WAVELENGTHS
        ):
            raise ValueError(
                f"frequency is {frequency:g} Hz; give one above the guide's cut-off of "
                f"{LIGHT_SPEED / 2 / self.width:g} Hz, at which the aperture is at most {MAX_WAVELENGTHS} wavelengths"
            )
        x, y = _rule(self.width, k), _rule(self.height, k)
        radial, apex = (
            math.sqrt(k**2 - (math.pi / self.width) ** 2),
            self.height / 2 / math.tan(math.radians(self.flare_deg / 2)),
        )
        rho = np.hypot(y[0], apex)
        profile = (
            hankel2e(1, radial * rho)
            / hankel2e(1, radial * apex)
            * np.exp(-1j * radial * (rho - apex))
            * apex
            / rho
        )
        ey = np.outer(np.cos(math.pi * x[0] / self.width), profile)
        if lens is None:
            if states is not None:
                raise ValueError("states are given, but no lens; give the lens too")
            return HornField(frequency, x[0], y[0], np.zeros_like(ey), ey, 1.0, 0.0, (x[1], y[1]))
        gsm = self._mirrored(frequency, lens, states, tol)
        return self._pass(gsm, lens, lens._accuracy(tol, None).tol, (x, y), ey)

    def _mirrored(
        self, frequency: float, lens: Stack, states: ArrayLike | None, tol: float | None
    ) -> Callable[[int], GSM]:
        """The GSM of the lens and its images in the walls, at any level."""
        if getattr(lens, "_grounded", True) or (lens.front, lens.back) != (Medium(), Medium()):
            raise ValueError(f"lens is {lens!r}; give a Stack in air, without a ground plane")
        counts = self.width / lens.lattice.a, self.height / lens.lattice.b
        cells = round(counts[0]), round(counts[1])
        if lens.lattice.angle_deg != 90 or not np.allclose(counts, cells, rtol=1e-4, atol=0):
            raise ValueError(
                f"the aperture is {counts[0]:.5g} by {counts[1]:.5g} of the lens's cells; give a rectangular lattice "
                "whose cells fill it"
            )
        own = _scatter.as_states(states, _scatter.count_switches(lens), cells)
        mirrored = np.pad(own, ((0, 0), (0, cells[0]), (0, cells[1])), "symmetric") if own.size else None
        most_x, most_y = (2 * size * frequency / LIGHT_SPEED for size in (self.width, REACH * self.height))
        columns = [m for m in range(-int(most_x), int(most_x) + 1) if m]
        orders = [(m, n) for m in columns for n in range(-int(most_y) - 1, int(most_y) + 2)]
        doubled = 2 * cells[0], 2 * cells[1]
        return lambda level: Supercell(lens, doubled, frequency, tol=tol, level=level).gsm(
            mirrored, harmonics=orders
        )

    def _pass(
        self,
        solve: Callable[[int], GSM],
        lens: Stack,
        tol: float,
        rules: Sequence[tuple[Real, Real]],
        ey: Complex,
    ) -> HornField:
        gsm, (x, y) = solve(1), rules
        size, count = np.array([self.width, self.height]), 2 * len(gsm.orders)
        k = np.pi * np.array(gsm.orders) / size
        # From the corner of the aperture, E_y goes as sin(k_x x) cos(k_y y) and E_x as cos(k_x x) sin(k_y y).
        phase_x, phase_y = np.outer(k[:, 0], x[0] + size[0] / 2), np.outer(k[:, 1], y[0] + size[1] / 2)
        spectrum = (
            1j * np.einsum("ki,kj,ij->k", np.sin(phase_x) * x[1], np.cos(phase_y) * y[1], ey) / size.prod()
        )
        # The lens's first cell is centred on its origin.
        shift = np.exp(-0.5j * k @ [lens.lattice.a, lens.lattice.b])
        cos, sin = (k / np.linalg.norm(k, axis=1, keepdims=True)).T
        roots = np.sqrt(gsm.admittance[:count])
        incident = (spectrum * shift * [cos, sin]).T.ravel() * roots
        leaving, error, level = gsm.s[:, :count] @ incident, float(np.max(gsm.error_estimate or 0)), 1
        # Guided waves make some entries of the GSM large and slow to converge, though the horn hardly excites them.
        while error > tol and level < MAX_LEVEL:
            coarse, level = leaving, level + 1
            leaving = solve(level).s[:, :count] @ incident
            error = float(2 * np.abs(leaving - coarse).max() / np.linalg.norm(incident))
        warn_unless_converged(error, tol)
        reflected, passed = leaving.reshape(2, -1)
        te, tm = (passed / roots).reshape(-1, 2).T / shift
        fields = np.array([tm * cos - te * sin, te * cos + tm * sin])

        # Harmonic (m, n) sits at [m, n] of a grid that is symmetric about its middle.
        grid, signs = fields.reshape(2, len({m for m, _ in gsm.orders}), -1), np.array([1, -1])[:, None, None]
        skew = np.abs([grid - signs * grid[:, ::-1], grid + signs * grid[:, :, ::-1]]).max()
        if skew > max(1e-3, 10 * error) * np.abs(spectrum).max():
            raise ValueError(
                "the lens's cell is not symmetric, so the horn's walls do not mirror it; centre its shapes and loads"
            )
        ex, ey = np.einsum(
            "ck,ki,kj->cij", fields, np.exp(-1j * phase_x), np.exp(-1j * phase_y), optimize=True
        )
        propagating = np.abs(roots.imag) < 0.5 * roots.real
        # Evanescent modes bring power too, where the lens answers them.
        entering = np.vdot((incident - reflected) * roots, (incident + reflected) / roots).real
        back, through = (np.linalg.norm(waves[propagating]) ** 2 for waves in (reflected, passed))
        share = through / (entering + back)
        return HornField(float(gsm.frequency), x[0], y[0], ex, ey, float(share), error, (x[1], y[1]))


@dataclass(frozen=True, eq=False, repr=False)
class HornField(Result):
    """The tangential field on a horn's aperture or behind its lens, for 1 V/m at the centre of the bare aperture.

    Behind a lens it is smoothed over a quarter of a wavelength, which hides the slots' own near field.
    """

    #: In hertz.
    frequency: float
    #: The points, from the centre of the aperture.
    x: Real
    y: Real
    #: [x, y]
    ex: Complex
    ey: Complex
    #: The share of the horn's power that passes the lens.
    transmitted_power: float
    #: Of each Floquet mode behind the lens, against the incident wave.
    error_estimate: float
    _weights: tuple[Real, Real]

    def __repr__(self) -> str:
        return f"<HornField: phase spread {self.phase_spread_deg:.0f}°, {self.transmitted_power:.1%} transmitted>"

    @property
    def phase_deg(self) -> Real:
        """The phase of E_y along :attr:`y` in the middle of the width, against that at the centre."""
        phase = phase_deg(self.ey[len(self.x) // 2], unwrap=True)
        return np.asarray(phase - phase[len(self.y) // 2])

    @property
    def phase_spread_deg(self) -> float:
        """From the least to the largest :attr:`phase_deg`."""
        return float(np.ptp(self.phase_deg))

    def pattern(
        self, theta_deg: ArrayLike | None = None, phi_deg: ArrayLike = 90, *, ground_plane: bool = False
    ) -> Pattern:
        """The far field, by default across the E plane. Without a ``ground_plane`` the aperture is a Huygens source."""
        theta_deg = np.linspace(-90, 90, 721) if theta_deg is None else theta_deg
        x, y = zip((self.x, self.y), self._weights, strict=True)
        return aperture_pattern(
            self.frequency, x, y, self.ex, self.ey, theta_deg, phi_deg, ground_plane=ground_plane
        )

    def directivity_dbi(self, *, ground_plane: bool = False) -> float:
        """The directivity on the axis."""
        return float(self.pattern(0, ground_plane=ground_plane).directivity_dbi())

    def plot_phase(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Plot :attr:`phase_deg` across the aperture."""
        unit, name = length_unit(float(np.ptp(self.y)))
        return plot_sweep(
            ax, (self.y / unit, f"y ({name})"), [Curve(label, self.phase_deg)], "Phase of $E_y$ (°)"
        )
