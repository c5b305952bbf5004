"""What a stack does to plane waves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays import Complex, Real
from .._errors import warn_unless_converged
from .._files import PathLike
from .._lattice import Lattice
from .._network import Network
from .._polarization import axial_ratio_db, jones
from .._resonance import Resonance, find_dips
from .._units import LIGHT_SPEED
from .._waves import Accuracy, Order, Waves, as_order
from . import _export, _plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._stack import Stack

PORTS = ("front TE", "front TM", "back TE", "back TM")


@dataclass(frozen=True, eq=False)
class Beam:
    """One order leaving on one side. Arrays have the shape of the result."""

    order: Order
    #: "front" or "back".
    side: str
    #: Where the order propagates. Elsewhere its power is zero and ``theta_deg`` is 90.
    propagating: NDArray[np.bool_]
    #: From the outward normal.
    theta_deg: Real
    phi_deg: Real
    #: As a share of the incident power, both polarisations together.
    power: Real


def _side(side: str, ports: int) -> int:
    if side not in ("front", "back")[: ports // 2]:
        choices = "'front' or 'back'" if ports == 4 else "'front', since the stack is grounded"
        raise ValueError(f"side is {side!r}; give {choices}")
    return int(side == "back")


@dataclass(frozen=True, eq=False, repr=False)
class Scattering(Network):
    """The result of :meth:`Stack.scatter`. Arrays have the broadcast shape of frequency and angles.

    Ports 0 to 3 are front TE, front TM, back TE and back TM; a grounded stack has the first two. A polarisation is
    "TE", "TM", "x", "y", "LHCP" or "RHCP". ``side`` is where the wave arrives from.
    """

    #: In hertz.
    frequency: Real
    #: The estimated absolute error of the worst entry of S, in any order.
    error_estimate: Real
    #: The level of refinement at each point.
    level: NDArray[np.int64]
    #: The orders that propagate anywhere in the result, the specular one first.
    orders: tuple[Order, ...]
    #: The lattice whose harmonics ``orders`` counts.
    lattice: Lattice
    _waves: Waves
    _kt: Real
    #: [..., order, out, in]
    _amplitudes: Complex
    #: The refractive index in front and behind.
    _indices: tuple[Real, Real]

    @classmethod
    def _solve(cls, stack: Stack, waves: Waves, accuracy: Accuracy) -> Scattering:
        packed = _core.screen.scatter(stack._native(waves.distinct_frequencies()), waves, accuracy)
        return cls(**cls._unpack(packed, stack, stack.lattice, waves, accuracy))

    @staticmethod
    def _unpack(
        packed: dict[str, Any], stack: Stack, lattice: Lattice, waves: Waves, accuracy: Accuracy
    ) -> dict[str, Any]:
        """The fields, from the binding's flat arrays."""
        if accuracy.level is None:
            warn_unless_converged(packed["error_estimate"], accuracy.tol)
        shape, ports = waves.shape, 2 if stack._grounded else 4
        packed["amplitudes"].flags.writeable = False
        return {
            "frequency": waves.frequency,
            "error_estimate": packed["error_estimate"].reshape(shape)[()],
            "level": packed["level"].reshape(shape),
            "orders": tuple(packed["orders"]),
            "lattice": lattice,
            "_waves": waves,
            "_kt": packed["kt"].reshape(*shape, 2),
            "_amplitudes": packed["amplitudes"].reshape(*shape, len(packed["orders"]), ports, ports),
            "_indices": tuple(
                side._index(waves.table[:, 0]) * np.ones(len(waves.table))
                for side in (stack.front, stack.back)
            ),
        }

    @property
    def s(self) -> Complex:
        """The power-normalised scattering matrix of the specular order, indexed [..., out, in]."""
        return self._amplitudes[..., 0, :, :]

    @property
    def ports(self) -> tuple[str, ...]:
        """The name of each port."""
        return PORTS[: self.s.shape[-1]]

    @property
    def theta_deg(self) -> Real:
        """The angle of incidence in the front half-space."""
        if self._waves.by_angle:
            return self._waves.table[:, 1].reshape(self.frequency.shape)
        return np.degrees(np.arcsin(np.minimum(self._sine((0, 0), 0), 1)))

    @property
    def phi_deg(self) -> Real:
        """The direction of the incident k_t."""
        return self._waves.phi_deg if self._waves.by_angle else np.degrees(self._azimuth((0, 0)))

    def _wavevector(self, order: Order) -> Real:
        return np.asarray(self._kt + np.array(order) @ self.lattice.reciprocal_vectors)

    def _azimuth(self, order: Order) -> Real:
        k = self._wavevector(order)
        normal = np.linalg.norm(k, axis=-1) <= 1e-12 * np.abs(k - self._kt).sum(axis=-1)
        return np.where(normal, np.radians(self._waves.phi_deg), np.arctan2(k[..., 1], k[..., 0]))

    def _sine(self, order: Order, side: int) -> Real:
        k = 2 * np.pi * self.frequency / LIGHT_SPEED * self._indices[side].reshape(self.frequency.shape)
        return np.asarray(np.linalg.norm(self._wavevector(order), axis=-1) / k)

    def _outgoing(self, polarization: str, source: int, target: int, order: Order) -> Complex:
        """[..., (TE, TM)] of one order on the ``target`` side."""
        incident = jones(polarization, self._azimuth((0, 0)), forward=source == 0)
        if order not in self.orders or 2 * target >= len(self.ports):
            return np.zeros_like(incident)
        block = self._amplitudes[
            ..., self.orders.index(order), 2 * target : 2 * target + 2, 2 * source : 2 * source + 2
        ]
        return np.asarray((block * incident[..., None, :]).sum(axis=-1))

    def _coefficient(
        self, polarization: str, into: str | None, order: Sequence[int], side: str, through: bool
    ) -> Complex:
        source, order = _side(side, len(self.ports)), as_order(order)
        target = source ^ through
        receiver = jones(polarization if into is None else into, self._azimuth(order), forward=target == 1)
        return np.asarray(
            (receiver.conj() * self._outgoing(polarization, source, target, order)).sum(axis=-1)
        )[()]

    def reflection(
        self, polarization: str = "TE", into: str | None = None, *, order: Order = (0, 0), side: str = "front"
    ) -> Complex:
        """The amplitude reflected into one order and polarisation, by default the same. Zero where evanescent."""
        return self._coefficient(polarization, into, order, side, through=False)

    def transmission(
        self, polarization: str = "TE", into: str | None = None, *, order: Order = (0, 0), side: str = "front"
    ) -> Complex:
        """The amplitude transmitted into one order and polarisation, by default the same. Zero where evanescent."""
        return self._coefficient(polarization, into, order, side, through=True)

    def beams(self, polarization: str = "TE", *, side: str = "front") -> list[Beam]:
        """Every order that propagates, on either side, with its direction and power."""
        source, beams = _side(side, len(self.ports)), []
        for target, name in enumerate(("front", "back")[: len(self.ports) // 2]):
            for order in self.orders:
                sine = self._sine(order, target)
                power = (np.abs(self._outgoing(polarization, source, target, order)) ** 2).sum(axis=-1)
                if np.any(sine < 1):
                    theta, phi = np.degrees(np.arcsin(np.minimum(sine, 1))), np.degrees(self._azimuth(order))
                    beams.append(Beam(order, name, sine < 1, theta, phi, power))
        return beams

    def absorption(self, polarization: str = "TE", *, side: str = "front") -> Real:
        """The share of the incident power that leaves in no order."""
        source = _side(side, len(self.ports))
        incident = jones(polarization, self._azimuth((0, 0)), forward=source == 0)
        waves = (self._amplitudes[..., 2 * source : 2 * source + 2] * incident[..., None, None, :]).sum(
            axis=-1
        )
        # Beyond the critical angle no wave arrives from the back.
        return np.asarray(
            (self._sine((0, 0), source) < 1 if source else 1) - (np.abs(waves) ** 2).sum(axis=(-2, -1))
        )

    def axial_ratio_db(
        self,
        polarization: str = "TE",
        *,
        of: str = "transmission",
        order: Order = (0, 0),
        side: str = "front",
    ) -> Real:
        """The axial ratio ``of`` the "transmission" or "reflection". 0 dB is circular; linear is capped at 200 dB."""
        te, tm = (self._response(of, polarization, into, order=order, side=side) for into in ("TE", "TM"))
        return axial_ratio_db(te, tm)

    def _response(self, of: str, polarization: str, into: str | None = None, **where: Any) -> Complex:
        if of not in ("reflection", "transmission"):
            raise ValueError(f"of is {of!r}; give 'reflection' or 'transmission'")
        return (self.reflection if of == "reflection" else self.transmission)(polarization, into, **where)

    def resonances(
        self, polarization: str = "TE", *, of: str = "reflection", threshold_db: float = -10
    ) -> list[Resonance]:
        """The dips ``of`` the "reflection" (pass bands) or "transmission" (stop bands) below ``threshold_db``."""
        return find_dips(self.frequency, self._response(of, polarization), threshold_db)

    def plot(
        self, polarization: str | Sequence[str] | None = None, ax: Axes | None = None, *, phase: bool = False
    ) -> Axes:
        """Plot reflection and transmission in dB, or their ``phase``, along one sweep, with grating-lobe onsets.

        By default TE and TM are shown, as one curve if they agree. A two-dimensional result gives :meth:`plot_map`.
        """
        return _plots.plot_response(self, polarization, ax, phase)

    def plot_map(
        self,
        polarization: str = "TE",
        ax: Axes | None = None,
        *,
        of: str | None = None,
        floor_db: float = -30,
    ) -> Axes:
        """Plot the "transmission" or "reflection" over a grid of frequency and angle, with the grating-lobe onset."""
        return _plots.plot_map(self, polarization, ax, of, floor_db)

    def to_csv(self, path: PathLike) -> Path:
        """Write one row per point: frequency, angles, the error estimate, and S as real and imaginary parts."""
        return _export.write_csv(self, path)

    def to_xarray(self) -> Any:
        """An xarray ``Dataset`` of S, of every order's amplitudes and of the error estimate, with labelled axes."""
        return _export.to_xarray(self)

    def _coordinates(self) -> dict[str, Real]:
        """What the user swept, by name."""
        names = (
            ("frequency", "theta_deg", "phi_deg")
            if self._waves.by_angle
            else ("frequency", "phase1_deg", "phase2_deg", "phi_deg")
        )
        return {
            name: column.reshape(self.frequency.shape)
            for name, column in zip(names, self._waves.table.T, strict=True)
        }
