"""What an endless array does when all its elements are driven."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._common._accuracy import Accuracy
from .._common._arrays import Complex, Real
from .._common._errors import warn_unless_converged
from .._common._polarization import Polarization, axial_ratio_db, jones
from .._common._units import LIGHT_SPEED
from .._common._waves import Order, Waves, as_order
from ..plot import _charts
from ..plot._smith import plot_smith
from ..structure._endless import weights_of
from ._network import Network
from ._scattering import Beam

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..structure._endless import Drive, EndlessArray, Mode


@dataclass(frozen=True, eq=False, repr=False)
class ArrayScan(Network):
    """The result of :meth:`WaveguideArray.scan` or :meth:`Stack.scan`. Arrays have the shape of frequency and angles.

    A stack's ports are counted from 0 in stack order, and a ``mode`` is such a number.

    A guide's ports are its modes that propagate at any of the frequencies, with their reference plane at the aperture,
    or behind the iris and plugs. S is zero where a port is cut off, and a ``mode`` that is cut off anywhere cannot be
    driven.

    A ``mode`` may also drive several ports together, with a unit of power in all: ``[1, -1j]`` weighs each port in
    turn, and ``{"TE11x": 1, "TE11y": -1j}`` some by their names.
    """

    #: The array that was scanned.
    array: EndlessArray
    #: In hertz.
    frequency: Real
    #: The estimated absolute error of the worst reflected or radiated amplitude.
    error_estimate: Real
    #: The level of refinement at each point.
    level: NDArray[np.int64]
    #: The main beam (0, 0), then the grating lobes that propagate anywhere in the result.
    orders: tuple[Order, ...]
    _modes: tuple[str, ...]
    _waves: Waves
    _kt: Real
    #: [..., the modes and then TE and TM of each order, mode]
    _amplitudes: Complex
    #: The same through the back of a stack that has no ground.
    _back: Complex | None = None
    #: The part of ``error_estimate`` that comes from the model of thick or real metal. No level removes it.
    model_error: Real | float = field(default=0.0, kw_only=True)

    @classmethod
    def _solve(cls, array: EndlessArray, waves: Waves, accuracy: Accuracy) -> ArrayScan:
        packed = array._driven(waves.distinct_frequencies()).scan(waves.for_solver(0), accuracy)
        return cls._unpack(packed, array, waves, accuracy)

    @classmethod
    def _unpack(
        cls, packed: dict[str, Any], array: EndlessArray, waves: Waves, accuracy: Accuracy
    ) -> ArrayScan:
        """From the binding's flat arrays."""
        if accuracy.level is None:
            warn_unless_converged(packed["error_estimate"], accuracy.tol, **waves.coordinates())
        modes, orders, shape = array._port_names(packed["modes"]), tuple(packed["orders"]), waves.shape
        amplitudes = packed["amplitudes"].reshape(*shape, len(modes) + 2 * len(orders), len(modes))
        # A beam along the horizon carries no power.
        amplitudes[waves.grazing, len(modes) : len(modes) + 2] = 0
        amplitudes.flags.writeable = False
        error, level = (packed[name].reshape(shape) for name in ("error_estimate", "level"))
        return cls(
            array,
            waves.frequency,
            error,
            level,
            orders,
            modes,
            waves,
            packed["kt"].reshape(*shape, 2),
            amplitudes,
            None if packed["back"] is None else packed["back"].reshape(amplitudes.shape),
            _tol=accuracy.goal,
            model_error=packed["model_error"].reshape(shape),
        )

    @property
    def s(self) -> Complex:
        """The active reflection between the modes, indexed [..., out, in]."""
        return self._amplitudes[..., : len(self._modes), :]

    @property
    def z(self) -> Complex:
        """The active impedance matrix: in ohms for a stack, and over each mode's wave impedance for a guide."""
        one, roots = np.eye(len(self._modes)), np.sqrt(self._impedances() or 1.0)
        return np.asarray(np.linalg.solve(one - self.s, one + self.s) * np.multiply.outer(roots, roots))

    def _impedances(self) -> tuple[float, ...] | None:
        return self.array._port_impedances()

    @property
    def ports(self) -> tuple[str, ...]:
        """The name of each mode or port."""
        return self._modes

    @property
    def theta_deg(self) -> Real:
        """The main beam's angle from the normal; 90 where phases steer it beyond the horizon."""
        if self._waves.by_angle:
            return self._waves.table[:, 1].reshape(self.frequency.shape)
        return self._direction((0, 0))[1]

    @property
    def phi_deg(self) -> Real:
        """The main beam's direction, from x towards y."""
        return self._waves.phi_deg if self._waves.by_angle else self._direction((0, 0))[2]

    def _cosines(self, order: Order) -> Complex:
        """u + jv of one order."""
        k = self._kt + np.array(order) @ self.array.lattice.reciprocal_vectors
        return np.asarray(
            k @ [1, 1j] * LIGHT_SPEED / (2 * np.pi * self.frequency * self.array._front_index(self.frequency))
        )

    def _direction(self, order: Order) -> tuple[NDArray[np.bool_], Real, Real]:
        """Where an order propagates, and its θ and φ in degrees."""
        uv = self._cosines(order)
        shift = uv - self._cosines((0, 0))
        normal = np.abs(uv) <= 1e-12 * (np.abs(shift.real) + np.abs(shift.imag))
        phi = np.where(normal, self._waves.phi_deg, np.angle(uv, deg=True))
        return np.abs(uv) < 1, np.degrees(np.arcsin(np.minimum(np.abs(uv), 1))), phi

    def _port(self, mode: Mode, *, driven: bool = True) -> int:
        return self.array._port(mode, self._waves.distinct_frequencies(), driven=driven)

    def _weights(self, mode: Drive) -> Complex:
        """The wave into each port."""
        weights = np.zeros(len(self._modes), complex)
        for port, weight in weights_of(mode, self._modes).items():
            weights[self._port(port)] += weight
        return weights

    def _name(self, mode: Drive) -> str:
        return " and ".join(map(self.array._mode_name, weights_of(mode, self._modes)))

    def _observed(self, mode: Drive, into: Mode) -> int:
        """The port that is looked at: by default the first that is driven."""
        return int(np.flatnonzero(self._weights(mode))[0]) if into is None else self._port(into, driven=False)

    def _column(self, mode: Drive) -> Complex:
        if not self.frequency.size:
            return np.zeros((*self.frequency.shape, 2), complex)
        return np.asarray(self._amplitudes @ self._weights(mode))

    def _lobe(self, column: Complex, order: Order) -> Complex:
        """[..., (TE, TM)]"""
        if order not in self.orders:
            return np.zeros((*self.frequency.shape, 2), complex)
        return column[..., len(self._modes) + 2 * self.orders.index(order) :][..., :2]

    def reflection(self, mode: Drive = None, into: Mode = None) -> Complex:
        """The active reflection of a mode, by default the lowest, into itself or another.

        With several ports driven, it is the wave that leaves the port ``into`` over the one that enters it.
        """
        if not self.frequency.size:
            return self._column(mode)[..., 0]
        row = self._observed(mode, into)
        return np.asarray(self._column(mode)[..., row] / (self._weights(mode)[row] or 1))

    def vswr(self, mode: Drive = None, into: Mode = None) -> Real:
        """The standing wave ratio of that reflection, which other ports' power can raise above one."""
        size = np.abs(self.reflection(mode, into))
        return np.asarray((1 + size) / np.maximum(np.abs(1 - size), 1e-15))

    def impedance(self, mode: Drive = None, into: Mode = None) -> Complex:
        """The active impedance of a driven port with all idle ports matched, in the units of :attr:`z`."""
        gamma, ohms = self.reflection(mode, into), self._impedances()
        if into is not None and not self._weights(mode)[self._observed(mode, into)]:
            raise ValueError(f"into is {into!r}, which is not driven; give one of the ports that mode drives")
        return np.asarray((1 + gamma) / (1 - gamma) * (ohms[self._observed(mode, into)] if ohms else 1))

    def transmission(self, mode: Drive = None, *, into: Polarization, order: Order = (0, 0)) -> Complex:
        """The amplitude radiated into one order, at the outer face. Zero where it is evanescent.

        :param into: "TE", "TM", "x", "y", "LHCP", "RHCP", an angle in degrees or a Jones vector (x, y).
        """
        order = as_order(order)
        receiver = jones(into, np.radians(self._direction(order)[2]), forward=True)
        return np.asarray((receiver.conj() * self._lobe(self._column(mode), order)).sum(axis=-1))

    def axial_ratio_db(self, mode: Drive = None, *, order: Order = (0, 0)) -> Real:
        """The axial ratio of one lobe. 0 dB is circular; linear is capped at 200 dB."""
        lobe = self._lobe(self._column(mode), as_order(order))
        return axial_ratio_db(lobe[..., 0], lobe[..., 1])

    def beams(self, mode: Drive = None) -> list[Beam]:
        """Each of :attr:`orders`, with its direction and its share of the incident power."""
        column = self._column(mode)
        powers = ((np.abs(self._lobe(column, order)) ** 2).sum(axis=-1) for order in self.orders)
        return [
            Beam(order, "front", *self._direction(order), power)
            for order, power in zip(self.orders, powers, strict=True)
        ]

    def reflected_power(self, mode: Drive = None) -> Real:
        """The share of the incident power that returns, in all modes together."""
        return np.asarray((np.abs(self._column(mode)[..., : len(self._modes)]) ** 2).sum(axis=-1))

    def radiated_power(self, mode: Drive = None) -> Real:
        """The share of the incident power that is radiated through the front, in all lobes together."""
        return np.asarray((np.abs(self._column(mode)[..., len(self._modes) :]) ** 2).sum(axis=-1))

    def back_power(self, mode: Drive = None) -> Real:
        """The share of the incident power that leaves through the back of a stack without a ground."""
        if self._back is None:
            return np.zeros_like(self.reflected_power(mode))
        return np.asarray((np.abs(self._back @ self._weights(mode)) ** 2).sum(axis=-1))

    def absorbed_power(self, mode: Drive = None) -> Real:
        """The share of the incident power that is lost in materials, metal and loads."""
        return np.asarray(1 - self.reflected_power(mode) - self.radiated_power(mode) - self.back_power(mode))

    def radiation_efficiency(self, mode: Drive = None) -> Real:
        """The power that is radiated through the front, over that which the ports accept; zero if they accept none."""
        radiated = self.radiated_power(mode)
        accepted = np.maximum(1 - self.reflected_power(mode), radiated)
        return np.asarray(radiated / np.where(accepted > 0, accepted, 1))

    def plot(self, mode: Drive = None, ax: Axes | None = None, *, cross: bool = False) -> Axes:
        """Plot the reflection and the main beam in dB along one sweep. A grid gives :meth:`plot_map`.

        :param cross: adds the reflection into each other mode.
        """
        if np.squeeze(self.frequency).ndim < 2:
            return _plot_sweep(self, mode, ax, cross)
        if cross:
            raise ValueError(f"the result has shape {self.frequency.shape}; cross needs one sweep")
        return self.plot_map(mode, ax)

    def plot_map(self, mode: Drive = None, ax: Axes | None = None) -> Axes:
        """Map the active reflection over the u-v plane, or over frequency and angle, with the grating-lobe onset."""
        return _plot_map(self, mode, ax)

    def plot_smith(self, mode: Drive = None, ax: Axes | None = None) -> Axes:
        """Draw the active reflection along one sweep on a Smith chart."""
        axis = _charts.along(self._waves.coordinates())
        return plot_smith(ax, axis, self.reflection(mode), self._name(mode), self._missed)


def _lobes(scan: ArrayScan) -> list[Real]:
    return [np.abs(scan._cosines(order)) for order in scan.orders[1:]]


def _plot_sweep(scan: ArrayScan, mode: Drive, ax: Axes | None, cross: bool) -> Axes:
    axis, name = _charts.along(scan._waves.coordinates()), scan._name(mode)
    beam = np.sqrt(scan.beams(mode)[0].power) + 0j
    groups = [{f"reflection, {name}": scan.reflection(mode), f"main beam, {name}": beam}]
    others = [other for port, other in enumerate(scan.ports) if cross and port != scan._observed(mode, None)]
    groups += [{f"reflection, {name} into {other}": scan.reflection(mode, other)} for other in others]
    return _charts.plot_amplitudes(ax, axis, groups, lobes=_lobes(scan), missed=scan._missed)


def _plot_map(scan: ArrayScan, mode: Drive, ax: Axes | None) -> Axes:
    if in_uv := np.squeeze(scan.frequency).ndim == 2 and np.unique(scan.frequency).size == 1:
        uv = np.squeeze(scan._cosines((0, 0)))
        x, y = (uv.real, "u = sin θ cos φ"), (uv.imag, "v = sin θ sin φ")
    else:
        x, y = _charts.across(scan._waves.coordinates())
    level = np.squeeze(np.abs(scan.reflection(mode))), f"Active reflection |Γ|, {scan._name(mode)}"
    ax = _charts.plot_map(ax, x, y, level, (0, 1), equal=in_uv, lobes=_lobes(scan), missed=scan._missed)
    if in_uv:
        horizon = np.exp(1j * np.linspace(0, 2 * np.pi, 361))
        ax.plot(horizon.real, horizon.imag, "k", linewidth=1)
        ax.set(xlim=(x[0].min(), x[0].max()), ylim=(y[0].min(), y[0].max()))
    return ax
