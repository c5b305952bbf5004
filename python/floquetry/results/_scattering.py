"""What a stack does to plane waves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._binding import _core
from .._common._accuracy import Accuracy
from .._common._arrays import Complex, Real, db, phase_deg, real
from .._common._errors import warn_unless_converged
from .._common._files import PathLike
from .._common._polarization import Polarization, axial_ratio_db, crossed, jones, listed, name_of
from .._common._units import LIGHT_SPEED
from .._common._waves import Order, Waves, as_order
from ..plot import _charts
from ..structure._lattice import Lattice
from ..structure._sheets import Patches, Sheet
from ._grazing import distance_from_limit, grazes
from ._network import Network
from ._planes import Shift
from ._resonance import Resonance, find_resonances

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..structure._stack import Stack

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


def length_of(stack: Stack) -> float:
    """From its front face to its back."""
    return float(sum(getattr(item, "thickness", 0.0) for item in stack.items))


def _side(side: str, ports: int) -> int:
    if side not in ("front", "back")[: ports // 2]:
        choices = "'front' or 'back'" if ports == 4 else "'front', since the stack is grounded"
        raise ValueError(f"side is {side!r}; give {choices}")
    return int(side == "back")


@dataclass(frozen=True, eq=False, repr=False)
class Scattering(Network):
    """The result of :meth:`Stack.scatter`. Arrays have the broadcast shape of frequency and angles.

    Ports 0 to 3 are front TE, front TM, back TE and back TM; a grounded stack has the first two. A polarisation is
    "TE", "TM", "x", "y", "LHCP", "RHCP", an angle in degrees from x towards y, or a Jones vector (x, y) of any
    length. ``side`` is where the wave arrives from.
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
    #: The part of ``error_estimate`` that comes from the model of thick or real metal, or of sheets on unrelated
    #: lattices. No level removes it. The rest is the error of the discretisation.
    model_error: Real | float = field(default=0.0, kw_only=True)
    #: ε and μ behind.
    _back: tuple[complex | Complex, complex | Complex] | None = field(default=None, kw_only=True)
    #: Whether the patterned sheets are all patches, with no ground behind them.
    _band_stop: bool = field(default=False, kw_only=True)
    #: From the front reference plane to the back one.
    _length: float | None = field(default=None, kw_only=True)
    _patterned: bool = field(default=True, kw_only=True)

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
            warn_unless_converged(packed["error_estimate"], accuracy.tol, **waves.coordinates())
        shape, ports = waves.shape, 2 if stack._grounded else 4
        packed["amplitudes"].flags.writeable = False
        patches = {isinstance(item, Patches) for item in stack.items if isinstance(item, Sheet)}
        return {
            "_tol": accuracy.goal,
            "_back": stack.back._constants(waves.frequency),
            "_band_stop": ports == 4 and patches == {True},
            "_length": length_of(stack),
            "_patterned": bool(patches),
            "frequency": waves.frequency,
            "error_estimate": packed["error_estimate"].reshape(shape)[()],
            "model_error": packed["model_error"].reshape(shape)[()],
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

    def _seen_from(self, waves: Waves, lattice: Lattice) -> Scattering:
        """A result in the crate's frame, for the waves and the lattice that the user gave."""
        result = replace(
            self,
            lattice=replace(self.lattice, rotation_deg=lattice.rotation_deg),
            _waves=waves,
            _kt=lattice._turn(self._kt),
        )
        return result._at_grazing() if waves.grazing.any() else result

    def _sines(self) -> Real:
        """sin θ [..., order, port]"""
        sides = [0, 0, 1, 1][: len(self.ports)]
        sines = [np.stack([self._sine(order, side) for side in sides], axis=-1) for order in self.orders]
        return np.stack(sines, axis=-2)

    def _at_grazing(self) -> Scattering:
        grazing = grazes(self._sines()) & self._waves.grazing[..., None, None]
        error = np.maximum(self.error_estimate, distance_from_limit(self.s, grazing[..., 0, :]))
        if self._tol is not None and not self._missed.any():
            warn_unless_converged(error, self._tol, **self._waves.coordinates())
        amplitudes = self._amplitudes * (grazing[..., None] == grazing[..., :1, None, :])
        amplitudes.flags.writeable = False
        return replace(self, _amplitudes=amplitudes, error_estimate=error)

    def shift_planes(self, front: float = 0, back: float = 0) -> Scattering:
        """The result with its reference planes moved away from the stack by these distances, in metres.

        Each wave is delayed as in its half-space. A negative distance moves the plane into the stack, as if that
        half-space went on there.
        """
        shifted = self._shifted(Shift.of(self, front, back))
        if self._length is None:
            return shifted
        return replace(shifted, _length=self._length + real("front", front) + real("back", back))

    def _shifted(self, shift: Shift) -> Scattering:
        return replace(
            self,
            _amplitudes=shift.amplitudes(self._amplitudes),
            error_estimate=shift.error(self.error_estimate),
            model_error=shift.error(self.model_error * np.ones(self.frequency.shape)),
        )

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

    def _outgoing(self, polarization: Polarization, source: int, target: int, order: Order) -> Complex:
        """[..., (TE, TM)] of one order on the ``target`` side."""
        incident = jones(polarization, self._azimuth((0, 0)), forward=source == 0)
        if order not in self.orders or 2 * target >= len(self.ports):
            return np.zeros_like(incident)
        block = self._amplitudes[
            ..., self.orders.index(order), 2 * target : 2 * target + 2, 2 * source : 2 * source + 2
        ]
        return np.asarray((block * incident[..., None, :]).sum(axis=-1))

    def _coefficient(
        self,
        polarization: Polarization,
        into: Polarization | None,
        order: Sequence[int],
        side: str,
        through: bool,
    ) -> Complex:
        source, order = _side(side, len(self.ports)), as_order(order)
        target = source ^ through
        receiver = jones(polarization if into is None else into, self._azimuth(order), forward=target == 1)
        return np.asarray(
            (receiver.conj() * self._outgoing(polarization, source, target, order)).sum(axis=-1)
        )[()]

    def reflection(
        self,
        polarization: Polarization = "TE",
        into: Polarization | None = None,
        *,
        order: Order = (0, 0),
        side: str = "front",
    ) -> Complex:
        """The amplitude reflected into one order and polarisation, by default the same. Zero where evanescent."""
        return self._coefficient(polarization, into, order, side, through=False)

    def transmission(
        self,
        polarization: Polarization = "TE",
        into: Polarization | None = None,
        *,
        order: Order = (0, 0),
        side: str = "front",
    ) -> Complex:
        """The amplitude transmitted into one order and polarisation, by default the same. Zero where evanescent."""
        return self._coefficient(polarization, into, order, side, through=True)

    def beams(self, polarization: Polarization = "TE", *, side: str = "front") -> list[Beam]:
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

    def _power(self, polarization: Polarization, *, through: bool) -> Real:
        """The share of a wave from the front that leaves on one side, in all orders and polarisations."""
        waves = [self._outgoing(polarization, 0, int(through), order) for order in self.orders]
        return np.asarray((np.abs(waves) ** 2).sum(axis=(0, -1)))

    def insertion_phase_delay_deg(self, polarization: Polarization = "TE", *, unwrap: bool = False) -> Real:
        """By how much more the stack delays a wave than the same length of the front medium does.

        It lies from −180 to 180, or is continuous along the first axis if ``unwrap`` is set.
        """
        if len(self.ports) == 2:
            raise ValueError("the stack is grounded and transmits nothing; take the phase of its reflection")
        if self._length is None:
            raise ValueError("this result does not know the length of its stack; solve the stack again")
        k = 2 * np.pi * self.frequency / LIGHT_SPEED * self._indices[0].reshape(self.frequency.shape)
        kz = k * np.sqrt(np.maximum(1 - self._sine((0, 0), 0) ** 2, 0))
        inserted = self.transmission(polarization) * np.exp(1j * kz * self._length)
        return phase_deg(np.conj(inserted), unwrap=unwrap)

    def _two_port(self, polarization: Polarization) -> tuple[Complex, tuple[str, ...]]:
        """S and the names of the ports, for the waves of one polarisation alone."""
        sides = ("front", "back")[: len(self.ports) // 2]
        s = np.empty((*self.frequency.shape, len(sides), len(sides)), complex)
        for out, source in np.ndindex(len(sides), len(sides)):
            s[..., out, source] = self._coefficient(polarization, None, (0, 0), sides[source], out != source)
        return s, tuple(f"{side} {name_of(polarization)}" for side in sides)

    def to_network(self, name: str = "floquetry", *, polarization: Polarization | None = None) -> Any:
        """One frequency sweep as a scikit-rf ``Network``, with named ports and not renormalised.

        :param polarization: as for :meth:`to_touchstone`.
        """
        from ..io._touchstone import to_network

        s, ports = (self.s, self.ports) if polarization is None else self._two_port(polarization)
        return to_network(self.frequency, s, ports, name)

    def to_touchstone(
        self, path: PathLike, *, comment: str = "", polarization: Polarization | None = None
    ) -> Path:
        """Write one frequency sweep as Touchstone, and return the path, with its suffix .sNp.

        :param polarization: keeps only this one, as a two-port from front to back, or on a ground plane as a one-port.
            What the stack turns into the other polarisation then looks like loss.
        """
        from ..io._touchstone import write_touchstone

        s, ports = (self.s, self.ports) if polarization is None else self._two_port(polarization)
        return write_touchstone(path, self.frequency, s, ports, comment)

    def absorption(self, polarization: Polarization = "TE", *, side: str = "front") -> Real:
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
        polarization: Polarization = "TE",
        *,
        of: str = "transmission",
        order: Order = (0, 0),
        side: str = "front",
    ) -> Real:
        """The axial ratio ``of`` the "transmission" or "reflection". 0 dB is circular; linear is capped at 200 dB."""
        te, tm = (self._response(of, polarization, into, order=order, side=side) for into in ("TE", "TM"))
        return axial_ratio_db(te, tm)

    def _response(
        self, of: str, polarization: Polarization, into: Polarization | None = None, **where: Any
    ) -> Complex:
        if of not in ("reflection", "transmission"):
            raise ValueError(f"of is {of!r}; give 'reflection' or 'transmission'")
        return (self.reflection if of == "reflection" else self.transmission)(polarization, into, **where)

    def resonances(
        self, polarization: Polarization = "TE", *, of: str | None = None, threshold_db: float = -10
    ) -> list[Resonance]:
        """The dips ``of`` the "reflection" (pass bands) or "transmission" (stop bands) below ``threshold_db``.

        By default they are the stop bands of a screen of patches, if it has any, and otherwise the pass bands.
        """
        return find_resonances(
            self.frequency, lambda of: self._response(of, polarization), of, threshold_db, self._band_stop
        )

    def plot(
        self,
        polarization: Polarization | Sequence[Polarization] | None = None,
        ax: Axes | None = None,
        *,
        phase: bool = False,
        cross: bool = False,
    ) -> Axes:
        """Plot reflection and transmission in dB, or their ``phase``, along one sweep, with grating-lobe onsets.

        By default TE and TM are shown, as one curve if they agree. A two-dimensional result gives :meth:`plot_map`.
        Crosses mark the points that missed ``tol``.

        :param cross: adds what leaves in the orthogonal polarisation.
        """
        return _plot_response(self, polarization, ax, phase, cross)

    def plot_map(
        self,
        polarization: Polarization = "TE",
        ax: Axes | None = None,
        *,
        of: str | None = None,
        floor_db: float = -30,
        cross: bool = False,
    ) -> Axes:
        """Plot the "transmission" or "reflection" over a grid of frequency and angle, with the grating-lobe onset.

        :param cross: shows what leaves in the orthogonal polarisation instead.
        """
        return _plot_map(self, polarization, ax, of, floor_db, cross)

    def to_csv(self, path: PathLike) -> Path:
        """Write one row per point: frequency, angles, the error estimate, and S as real and imaginary parts."""
        from ..io._export import write_csv

        return write_csv(self, path)

    def to_tep(self, path: PathLike) -> Path:
        """Write TICRA's tabulated electrical properties (.tep), and return the path.

        The result must be a grid of frequency, θ and φ, with equal steps in each angle, for a screen in vacuum.
        """
        from ..io._exchange import write_tep

        return write_tep(self, path)

    def to_rttbl(self, path: PathLike, *, version: int = 1) -> Path:
        """Write a Fresnel table for Ansys SBR+ (.rttbl), and return the path.

        The result must be a grid with equal steps in frequency, and in θ from 0 to 90°. Version 1 has no φ and no
        cross terms, so a :class:`ValidityWarning` tells of those. Of several φ, the lowest is written.

        :param version: 2 has φ, the cross terms and both sides. It takes φ all the way round, and θ may end below 90°.
        """
        from ..io._exchange import write_rttbl

        return write_rttbl(self, path, version)

    def to_xarray(self) -> Any:
        """An xarray ``Dataset`` of S, of every order's amplitudes and of the error estimate, with labelled axes."""
        from ..io._export import to_xarray

        return to_xarray(self)


def _marks(result: Scattering) -> dict[str, Any]:
    sides = range(len(result.ports) // 2)
    lobes: list[Real] = [result._sine(order, side) for order in result.orders[1:] for side in sides]
    return {"lobes": lobes, "missed": result._missed}


def _plot_response(result: Scattering, polarization: Any, ax: Axes | None, phase: bool, cross: bool) -> Axes:
    chosen = listed(("TE", "TM") if polarization is None else polarization)
    if np.squeeze(result.frequency).ndim > 1:
        if phase or (polarization is not None and len(chosen) > 1):
            raise ValueError(
                f"the result has shape {result.frequency.shape}; a map shows one polarization in dB"
            )
        return _plot_map(result, chosen[0], ax, None, -30, cross)
    axis, names = _charts.along(result._waves.coordinates()), list(map(name_of, chosen))
    alike = np.allclose(result.s[..., ::2, 0], result.s[..., 1::2, 1], rtol=0, atol=1e-4)
    if polarization is None and alike and not cross:
        names = ["TE and TM"]
    kinds, groups = ("reflection", "transmission")[: len(result.ports) // 2], []
    for each, name in zip(chosen, names, strict=False):
        groups.append({f"{of}, {name}": result._response(of, each) for of in kinds})
        if cross:
            other = crossed(each)
            groups.append(
                {f"{of}, {name} into {name_of(other)}": result._response(of, each, other) for of in kinds}
            )
    return _charts.plot_amplitudes(ax, axis, groups, phase=phase, **_marks(result))


def _plot_map(
    result: Scattering,
    polarization: Polarization,
    ax: Axes | None,
    of: str | None,
    floor_db: float,
    cross: bool,
) -> Axes:
    x, y = _charts.across(result._waves.coordinates())
    of, into = of or ("transmission" if len(result.ports) == 4 else "reflection"), crossed(polarization)
    level = np.squeeze(db(result._response(of, polarization, into if cross else None)))
    label = f"{name_of(polarization)} {of}" + (f" into {name_of(into)}" if cross else "")
    return _charts.plot_map(ax, x, y, (level, f"{label} (dB)"), (floor_db, 0), **_marks(result))
