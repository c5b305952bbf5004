"""What a panel does when it is driven or lit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._binding import _core
from ..._common._accuracy import Accuracy
from ..._common._arrays import Complex, Real, broadcast, real, real_array, whole
from ..._common._errors import warn_unless_converged
from ..._common._polarization import Polarization, jones
from ..._common._units import LIGHT_SPEED
from ..._common._values import Result
from ...io._touchstone import to_network, write_touchstone
from ...plot._arrays import plot_elements
from ...results.patterns._pattern import Pattern
from ._layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The factors of so many frequencies are kept. Any other is solved again when its fields are wanted.
KEPT = 3


class Solutions:
    """The solver's solutions by frequency. A pickle holds none of them."""

    def __init__(self, layout: Layout, accuracy: Accuracy) -> None:
        self.layout, self.accuracy = layout, accuracy
        self.kept: dict[float, _core.panel.Solved] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Solutions, (self.layout, self.accuracy)

    def at(self, frequency: float, level: int | None = None) -> _core.panel.Solved:
        if frequency not in self.kept:
            if len(self.kept) == KEPT:
                del self.kept[next(iter(self.kept))]
            accuracy = self.accuracy if level is None else replace(self.accuracy, level=level)
            self.kept[frequency] = self.layout.native(np.array([frequency])).solve(frequency, accuracy)
        return self.kept[frequency]


def _direction_rows(theta: Real, phi: Real) -> Real:
    return np.stack([theta.ravel(), phi.ravel()], axis=1)


@dataclass(frozen=True, eq=False, repr=False)
class SolvedPanel(Result):
    """The result of :meth:`Panel.solve`. Its arrays begin with the shape of ``frequency``.

    Ports are counted cell by cell, with ``iy`` running fastest.
    """

    #: In hertz.
    frequency: Real
    #: [..., out, in], against each port's own impedance.
    s: Complex
    #: Of the worst entry of S, or of some scattered fields against their peak if that is larger.
    error_estimate: Real
    #: The part of that which comes from the model of thick or real metal.
    model_error: Real
    #: The level of refinement.
    level: Any
    _solutions: Solutions = field(kw_only=True)

    @classmethod
    def _solve(cls, layout: Layout, frequency: Real, accuracy: Accuracy) -> SolvedPanel:
        solutions = Solutions(layout, accuracy)
        summaries = [solutions.at(float(own)).summary() for own in frequency.ravel()]
        s, error, model, level = (
            np.array(values).reshape(frequency.shape + np.shape(values[0]))[()]
            for values in zip(*summaries, strict=True)
        )
        s = s[..., layout.port_order[:, None], layout.port_order]
        if accuracy.level is None:
            warn_unless_converged(error, accuracy.tol, frequency=frequency)
        return cls(frequency[()], s, error, model, level, _solutions=solutions)

    def __repr__(self) -> str:
        parts = f"{len(self.positions)} cells, {self.s.shape[-1]} ports, shape {np.shape(self.frequency)}"
        return f"<SolvedPanel: {parts}, error ≤ {np.max(self.error_estimate):.1e}>"

    @property
    def positions(self) -> Real:
        """The (x, y) of each cell, in metres."""
        return self._solutions.layout.positions

    def _ohms(self) -> Real:
        """Those of each port."""
        own = [ohms for cell in self._solutions.layout.cells for ohms in cell._port_impedances()]
        if not own:
            raise ValueError(
                "the panel has no port, so nothing drives it; give its cells a Port, or ask for rcs"
            )
        return np.array(own)

    @property
    def z(self) -> Complex:
        """The impedance matrix between all ports, in ohms."""
        roots = np.sqrt(self._ohms())
        identity = np.eye(len(roots))
        return np.asarray(roots[:, None] * np.linalg.solve(identity - self.s, identity + self.s) * roots)

    def _weights(self, weights: ArrayLike) -> Complex:
        given, count = np.asarray(weights), len(self._ohms())
        if given.dtype.kind not in "iufc" or given.shape[-1:] != (count,) or not np.isfinite(given).all():
            raise ValueError(
                f"weights is {repr(weights)[:200]}; give a finite number for each of the {count} ports"
            )
        if not given.any(axis=-1).all():
            raise ValueError("weights are all zero; drive at least one port")
        return given.astype(complex)

    def steering(self, theta_deg: float, phi_deg: float = 0, *, port: int = 0) -> Complex:
        """The weights [..., port] that aim the beam, with equal amplitudes on one ``port`` of each cell."""
        theta, phi = np.radians([real("theta_deg", theta_deg), real("phi_deg", phi_deg)])
        if not np.isfinite(theta + phi):
            raise ValueError(f"theta_deg is {theta_deg} and phi_deg is {phi_deg}; give finite angles")
        self._ohms()  # This refuses a panel without ports.
        cells, numbers = np.transpose(self._solutions.layout.ports)
        if whole("port", port, 0) > numbers.max():
            raise ValueError(f"port is {port}, but a cell's {numbers.max() + 1} ports are counted from 0")
        ahead = self.positions[cells] @ [np.cos(phi), np.sin(phi)] * np.sin(theta)
        phases = np.exp(-2j * np.pi / LIGHT_SPEED * np.multiply.outer(self.frequency, ahead))
        return np.asarray(phases * (numbers == port), complex)

    def active_reflection(self, weights: ArrayLike) -> Complex:
        """[..., port]: the wave that returns to each port over its own weight. It is NaN for one that is not driven."""
        given = self._weights(weights)
        returned = (self.s @ given[..., None])[..., 0]
        return np.asarray(np.divide(returned, given, out=np.full_like(returned, np.nan), where=given != 0))

    def _frequencies_and_levels(self) -> list[tuple[float, int]]:
        return list(zip(np.ravel(self.frequency).tolist(), np.ravel(self.level).tolist(), strict=True))

    def pattern(self, weights: ArrayLike, theta_deg: ArrayLike, phi_deg: ArrayLike = 0) -> Pattern:
        """The far field in front for these waves into the ports. Its ``gain_dbi`` is the realised gain."""
        given, (theta, phi) = self._weights(weights), broadcast(theta_deg=theta_deg, phi_deg=phi_deg)
        if np.size(self.frequency) != 1 or given.size != given.shape[-1]:
            raise ValueError(
                f"frequency has the shape {np.shape(self.frequency)} and weights {given.shape}, but a pattern has one "
                "frequency and one set of weights; solve each by itself"
            )
        [(frequency, level)] = self._frequencies_and_levels()
        column = given.reshape(-1, 1)[np.argsort(self._solutions.layout.port_order)] / np.linalg.norm(given)
        *fields, _ = self._solutions.at(frequency, level).radiated(column, _direction_rows(theta, phi))
        e_theta, e_phi = (own.reshape(theta.shape) for own in fields)
        return Pattern(theta, phi, e_theta, e_phi, frequency=frequency, is_gain=True)

    def element_pattern(self, port: int, theta_deg: ArrayLike, phi_deg: ArrayLike = 0) -> Pattern:
        """The embedded pattern of one port, while all others are matched. Its phases refer to the panel's centre."""
        count = len(self._ohms())
        if whole("port", port, 0) >= count:
            raise ValueError(f"port is {port}, but the panel's {count} ports are counted from 0")
        return self.pattern(np.eye(count)[port], theta_deg, phi_deg)

    def rcs(
        self,
        theta_deg: ArrayLike = 0,
        phi_deg: ArrayLike = 0,
        polarization: Polarization = "TE",
        *,
        to: Sequence[ArrayLike] | None = None,
        into: Polarization | None = None,
    ) -> Real:
        """The cross-section in m² of what the elements add to the bare layers, in front and with the ports matched.

        The wave comes as in :meth:`Stack.scatter`, with its k_t towards ``phi_deg``. All angles broadcast.

        :param to: the (θ, φ) in which the field leaves, so the wave's own angles give the specular direction. By
            default it is the way back, (θ, φ + 180°).
        :param into: the polarisation that is received; by default the incident one.
        """
        if to is not None and (not isinstance(to, Sequence | np.ndarray) or len(to) != 2):
            raise ValueError(f"to is {repr(to)[:200]}; give (theta_deg, phi_deg)")
        back = (theta_deg, real_array("phi_deg", phi_deg) + 180) if to is None else to
        theta, phi, out_theta, out_phi = broadcast(
            theta_deg=theta_deg, phi_deg=phi_deg, to_theta_deg=back[0], to_phi_deg=back[1]
        )
        sent = jones(polarization, np.radians(phi.ravel()), forward=True)
        received = jones(polarization if into is None else into, np.radians(out_phi.ravel()), forward=False)
        waves, wave_of = np.unique(_direction_rows(theta, phi), axis=0, return_inverse=True)
        directions = _direction_rows(out_theta, out_phi)
        matrices = np.zeros((np.size(self.frequency), theta.size, 2, 2), complex)
        for matrix, (frequency, level) in zip(matrices, self._frequencies_and_levels(), strict=True):
            for index, wave in enumerate(waves):
                own = wave_of.ravel() == index
                solved = self._solutions.at(frequency, level)
                matrix[own, 1], matrix[own, 0], _ = solved.scattered((wave[0], wave[1]), directions[own])
        fields = np.einsum("do,fdoi,di->fd", received.conj(), matrices, sent)
        return np.asarray(np.abs(fields) ** 2).reshape(np.shape(self.frequency) + theta.shape)[()]

    def _port_names(self) -> list[str]:
        layout = self._solutions.layout
        return ["cell ({}, {}) port {}".format(*layout.places[cell], port) for cell, port in layout.ports]

    def to_network(self, name: str = "panel") -> Any:
        """All ports as a scikit-rf Network."""
        return to_network(np.asarray(self.frequency), self.s, self._port_names(), name, self._ohms().tolist())

    def to_touchstone(self, path: str | Path, comment: str = "") -> Path:
        """Write all ports as a Touchstone file, and return its path."""
        frequency = np.asarray(self.frequency)
        return write_touchstone(path, frequency, self.s, self._port_names(), comment, self._ohms().tolist())

    def plot_elements(self, values: ArrayLike, label: str = "", ax: Axes | None = None) -> Axes:
        """Draw the cells, coloured by one real value for each."""
        given, positions = real_array("values", values), self.positions
        if given.size != len(positions):
            raise ValueError(
                f"values has {given.size} entries; give one for each of the {len(positions)} cells"
            )
        return plot_elements(positions, given.ravel(), label, ax)
