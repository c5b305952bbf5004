"""A surface before its cells are chosen: the aperture, and tables of its cells that grow as they are needed.

A table is refined until its error meets ``tol`` on average over the elements, each weighted by its incident wave and
taken at its own cell and angle. That mean bounds the error of the far field, so a sharp resonance that no element uses
costs nothing.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Complex, Real
from .._stack import Stack
from .._units import LIGHT_SPEED
from ..screen._result import length_of
from ..studies._cells import Cells
from ..studies._splines import Grid, along, size_of
from ..studies._tabulate import Tabulator
from ._aperture import Aperture
from ._choice import BATCH, Indices, Offers

#: Neighbouring cells on offer differ by about this in S, which is 1.4° of phase.
STEP = 0.025
#: The most cells on offer, and the most pairs of an element and a cell over all frequencies.
MAX_CELLS, MAX_OFFERS = 4096, 30_000_000
#: Of cells that serve equally, those nearer the middle of the bounds are taken.
PREFERENCE = 4e-3
#: A cell whose error is above so many tolerances forfeits the excess, up to this share of its wave.
TRUSTED, MAX_DOUBT = 3, 0.1
#: More new frequencies than this share one table over their band.
MAX_SINGLE = 12


def _spaced(grids: Sequence[Grid], axis: int, most: int) -> Real:
    """Values of one parameter at even distances along the curve that S follows."""
    nodes = np.unique(np.concatenate([grid.axes[axis].nodes for grid in grids]))
    slopes = []
    for grid in grids:
        own = grid.axes[axis]
        changes = np.moveaxis(size_of(np.diff(grid.s, axis=axis)), axis, 0).reshape(len(own.nodes) - 1, -1)
        slopes.append((changes.mean(axis=1) / np.diff(own.nodes))[own.steps_of((nodes[1:] + nodes[:-1]) / 2)])
    lengths = np.cumsum([0, *(np.max(slopes, axis=0) + 0.5 / np.ptp(nodes)) * np.diff(nodes)])
    marks = np.linspace(0, lengths[-1], min(int(lengths[-1] / STEP), most))
    return np.asarray(np.interp(marks, lengths, nodes))


@dataclass(frozen=True, eq=False)
class Surface:
    cells: Cells
    typical: Stack
    aperture: Aperture
    tol: float
    #: The user's table, which is taken as it is.
    given: Grid | None = None
    #: By their bands.
    _grids: dict[tuple[float, float], Grid] = field(default_factory=dict)
    _incident: dict[float, Complex] = field(default_factory=dict)

    def tabulator(self, executor: Any) -> Tabulator:
        return Tabulator(self.cells, self.typical, self.tol, executor)

    def incident(self, frequency: float) -> Complex:
        if frequency not in self._incident:
            waves = self.aperture.incident(frequency)
            if not (power := np.linalg.norm(waves) ** 2) > 1e-20:
                raise ValueError(
                    f"the surface gets {power:.1g} of the feed's power; check the feed's aim and q"
                )
            self._incident[frequency] = waves
        return self._incident[frequency]

    def _band(self, frequency: float) -> tuple[float, float] | None:
        covering = (band for band, grid in list(self._grids.items()) if grid.covers(frequency))
        return min(covering, key=lambda band: band[1] - band[0], default=None)

    def grid(self, frequency: float) -> Grid:
        if self.given is not None and self.given.covers(frequency):
            return self.given
        return self._grids[self._band(frequency) or (frequency, frequency)]

    def open(self, frequencies: Real, executor: Any, most: int = MAX_SINGLE) -> None:
        """Start a coarse table for each frequency that has none."""
        for frequency in frequencies:
            self.incident(frequency)
        new = [
            f for f in frequencies if not (self._band(f) or (self.given is not None and self.given.covers(f)))
        ]
        for band in [(min(new), max(new))] if len(new) > most else [(f, f) for f in new]:
            self._grids[band] = self.tabulator(executor).start(*band, max(self.aperture.theta_deg.max(), 1))

    def usage(self, frequencies: Sequence[float], cells: Real, rows: Indices | slice, grid: Grid) -> Real:
        """The share of the incident wave that falls in each box of a table, if those elements take these cells."""
        weights, angles = (
            np.zeros(grid.error.shape),
            (self.aperture.theta_deg[rows], self.aperture.phi_deg[rows]),
        )
        for frequency in frequencies:
            sizes = np.linalg.norm(self.incident(frequency)[rows], axis=1)
            np.add.at(
                weights, grid.boxes_of(*cells.T, frequency, *angles), sizes / sizes.sum() / len(frequencies)
            )
        return weights

    def refine(
        self,
        frequencies: Real,
        cells: Real,
        executor: Any,
        rows: Indices | slice = slice(None),
        slack: float = 1,
    ) -> bool:
        """Refine the tables for these cells, to ``slack`` times the tolerance. Returns whether any has changed."""
        changed, own = False, [f for f in frequencies if self.grid(f) is not self.given]
        for band in {self._band(f) for f in own}:
            assert band is not None
            usage = partial(self.usage, [f for f in own if self._band(f) == band], cells, rows)
            before = self._grids[band]
            self._grids[band] = self.tabulator(executor).refine(before, usage, tol=slack * self.tol)
            changed |= self._grids[band] is not before
        return changed

    def warn_unless_converged(self, frequencies: Real, cells: Real) -> None:
        for grid in {self.grid(f) for f in frequencies}:
            weights = self.usage([f for f in frequencies if self.grid(f) is grid], cells, slice(None), grid)
            if (mean := np.sum(weights * grid.error)) > self.tol:
                self.tabulator(None).warn_of(grid, f"the elements' mean error is {mean:.2g}", weights)

    def _block(self, s: Complex) -> Complex:
        return s[..., 2:, :2] if self.aperture.through else s[..., :2, :2]

    def shortfalls(self, cells: Real) -> Real:
        """How much shorter each cell is than the typical one. Its transmitted wave makes up for that in air."""
        if not self.aperture.through:
            return np.zeros(len(cells))
        distinct, places = np.unique(cells, axis=0, return_inverse=True)
        lengths = np.array([length_of(self.cells.stack(cell)) for cell in distinct])
        return np.asarray(length_of(self.typical) - lengths[places.ravel()])

    def leaving(self, frequency: float, cells: Real, shortfalls: Real) -> tuple[Complex, float]:
        """b [element, (x, y)], and the estimate of Σ |δb|."""
        grid, incident = self.grid(frequency), self.incident(frequency)
        place = *cells.T, frequency, self.aperture.theta_deg, self.aperture.phi_deg
        waves = np.einsum("nij,nj->ni", self._block(grid(*place)), incident)
        error = grid.error[grid.boxes_of(*place)] @ np.linalg.norm(incident, axis=1)
        return waves * _delay(frequency, self.aperture.theta_deg, shortfalls)[:, None], float(error)

    def offers(self, frequencies: Real, receiver: Complex, rows: Indices, *, wary: bool = True) -> Offers:
        """What those elements can send out in the polarisation ``receiver``."""
        grids, own = [self.grid(frequency) for frequency in frequencies], self.cells.parameters
        most = int(
            np.clip(MAX_OFFERS / len(rows) / len(grids), 64, MAX_CELLS) ** (1 / len(own.labels)) + 1e-9
        )
        values = [_spaced(grids, axis, most) for axis in range(len(own.bounds))] or [grids[0].axes[0].nodes]
        cells = np.array(list(itertools.product(*values)))
        waves = np.empty((len(grids), len(rows), len(cells)), np.complex64)
        handicap, shortfalls = np.zeros(waves.shape[1:], np.float32), self.shortfalls(cells)
        incident = np.array([self.incident(frequency)[rows] for frequency in frequencies])
        for number, (frequency, grid) in enumerate(zip(frequencies, grids, strict=True)):
            *splines, over_band, over_theta, over_phi = (axis.spline() for axis in grid.axes)
            # [θ, φ, in, *parameters]
            table = np.tensordot(over_band(frequency), receiver.conj() @ self._block(grid.s), (0, -4))
            table = np.ascontiguousarray(np.moveaxis(table, (-3, -2, -1), (0, 1, 2)))
            doubt = np.clip(grid.error - TRUSTED * self.tol, 0, MAX_DOUBT * wary)
            for part in np.array_split(
                np.arange(len(rows)), len(rows) * (len(cells) + 500) // (5 * BATCH) + 1
            ):
                theta, phi = self.aperture.theta_deg[rows[part]], self.aperture.phi_deg[rows[part]]
                weights = np.einsum(
                    "nt,np,nj->ntpj", over_theta(theta), over_phi(phi), incident[number, part]
                )
                sent = np.tensordot(weights, table, 3)
                for axis, (spline, x) in enumerate(zip(splines, values, strict=True), 1):
                    sent = along(spline(x), sent, axis)
                waves[number, part] = sent.reshape(len(part), -1) * _delay(
                    frequency, theta[:, None], shortfalls
                )
                boxes = grid.boxes_of(*cells.T, frequency, theta[:, None], phi[:, None])
                handicap[part] = np.maximum(handicap[part], doubt[boxes])
        if own.bounds:
            low, high = np.transpose(own.bounds)
            handicap += PREFERENCE * (((2 * cells - low - high) / (high - low)) ** 2).mean(axis=1)
        return Offers(cells, waves, np.linalg.norm(incident, axis=-1), handicap)


def _delay(frequency: float, theta_deg: Real, lengths: Real) -> Complex:
    if not lengths.any():
        return np.ones(lengths.shape, complex)
    return np.asarray(np.exp(-2j * np.pi * frequency / LIGHT_SPEED * np.cos(np.radians(theta_deg)) * lengths))
