"""Sweeps requirements over their whole bands, where a narrow resonance may lie between their points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common._arrays import Complex, Real, db
from ._margins import Points, Solves, is_supercell
from ._specification import FunctionMask, Mask, Requirement

#: The points of the dense sweep. A supercell's are not interpolated, so it gets fewer.
POINTS = 2001
POINTS_OF_A_SUPERCELL = 101
#: So many of the worst places, and of those where the response bends most, are swept again between their neighbours.
PLACES = 4
POINTS_OF_A_PLACE = 41
ROUNDS = 2
#: That is not done where S and the margin bend by less than this. A resonance would have to be narrower than a
#: ten-thousandth of a step to bend S so little, and the interpolation bends it nearly as much.
SMOOTH, SMOOTH_DB = 2e-4, 0.02


@dataclass(frozen=True)
class Sweep:
    """One requirement on one stack."""

    points: Points
    #: [frequency, angle, channel, limit], or [figure, limit] for figures of the whole sweep.
    margins: Real
    #: [frequency, each entry at each angle]
    s: Complex
    #: [frequency, angle]
    error_estimate: Real
    #: For a limit on the reflection into the incident polarisation, the most that all take at each frequency.
    reflected_power: Real | None

    @property
    def is_by_point(self) -> bool:
        return bool(self.margins.ndim == 4)

    @property
    def margin_db(self) -> Real:
        """The worst at each frequency."""
        if self.is_by_point:
            return np.asarray(self.margins.min(axis=(1, 2, 3)))
        return np.full(self.points.frequency.shape, self.margins.min())

    def worst_places(self) -> list[int]:
        """The lowest local minima of the margin."""
        return _highest_peaks(-self.margin_db)

    def _bends(self, values: Complex | Real) -> Real:
        """How far some values [frequency, ...] leave the line through their neighbours."""
        steps = np.diff(self.points.frequency)[:, None]
        before, after = steps[:-1], steps[1:]
        values = values.reshape(len(values), -1)
        line = (values[:-2] * after + values[2:] * before) / (before + after)
        return np.pad(np.abs(values[1:-1] - line).max(axis=1), 1, mode="edge")

    def closer(self) -> Points:
        """Its points, with more wherever something may lie between them. A resonance there shows as a bend of S."""
        if not self.is_by_point or self.points.frequency.size <= POINTS_OF_A_SUPERCELL:
            return self.points
        of_s, of_margin = self._bends(self.s), self._bends(self.margin_db)
        # Where neighbours have different levels, S steps by a part of its estimate.
        of_s -= 0.3 * self.error_estimate.max(axis=1)
        places = {place for place in _highest_peaks(of_s) if of_s[place] > SMOOTH}
        # A user's function may difference its neighbours, which closer points would make noisy.
        if not isinstance(self.points.requirement, FunctionMask):
            places |= {place for place in self.worst_places() if of_margin[place] > SMOOTH_DB}
        if not places:
            return self.points
        known = np.pad(self.points.frequency, 1, mode="edge")
        return self.points.with_more(
            np.concatenate(
                [np.linspace(known[place], known[place + 2], POINTS_OF_A_PLACE) for place in places]
            )
        )

    def below(self, margin_db: float) -> Real:
        """The worst frequencies at which it has less than a margin."""
        places = [place for place in self.worst_places() if self.margin_db[place] < margin_db]
        return np.asarray(self.points.frequency[places])

    def turned_reflection(self) -> str | None:
        """A text if a limit on reflection holds only because the wave comes back in the other polarisation."""
        mask, power = self.points.requirement, self.reflected_power
        if power is None or not isinstance(mask, Mask) or mask.max_db is None or self.margins.min() < 0:
            return None
        # Twice the limit is what two polarisations may reflect that each keep to it.
        if (level := float(db(np.sqrt(power.max())))) <= mask.max_db + 3:
            return None
        return (
            f"the reflection stays under {mask.max_db:g} dB only in the incident polarisation: with the other it is "
            f"{level:.1f} dB at {self.points.frequency[power.argmax()]:g} Hz. For an absorber, give "
            "of='reflected_power'"
        )


def _highest_peaks(values: Real) -> list[int]:
    padded = np.pad(values, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    return [int(peak) for peak in peaks[np.argsort(-values[peaks])][:PLACES]]


def _reflected_power(mask: Requirement, result: Any) -> Real | None:
    if not isinstance(mask, Mask) or mask.of != "reflection" or mask.max_db is None or mask.into is not None:
        return None
    polarizations: Any = mask.polarization
    waves = [
        [result.reflection(own, into, order=mask.order) for into in ("TE", "TM")] for own in polarizations
    ]
    return np.asarray((np.abs(waves) ** 2).sum(axis=1).max(axis=0))


def _swept(stack: Any, points: Sequence[Points], states: Any, tol: float | None) -> list[Sweep]:
    solves = Solves(points, states)
    results, sweeps = solves.run(stack, tol), []
    for own, places, margins in zip(points, solves.places, solves.margins(results), strict=True):
        rows, first = (own.frequency.size, -1), places[0]
        s = np.hstack([results[place.solve].s[place.part].reshape(rows) for place in places])
        error = np.max(
            [results[place.solve].error_estimate[place.part].reshape(rows) for place in places], axis=0
        )
        power = _reflected_power(own.requirement, results[first.solve])
        sweeps.append(
            Sweep(
                own, margins, s, error, None if power is None else power[first.part].reshape(rows).max(axis=1)
            )
        )
    return sweeps


def swept_densely(
    stack: Any, requirements: Sequence[Requirement], states: Any, tol: float | None
) -> list[Sweep]:
    """One for each requirement."""

    def evenly(requirement: Requirement) -> Points:
        is_slow = any(is_supercell(request.states) for request in requirement._requests(states))
        frequency = np.linspace(*requirement._band(), POINTS_OF_A_SUPERCELL if is_slow else POINTS)
        return Points(requirement, np.unique(frequency))

    sweeps = _swept(stack, [evenly(requirement) for requirement in requirements], states, tol)
    for _ in range(ROUNDS):
        closer = {
            index: own for index, sweep in enumerate(sweeps) if (own := sweep.closer()) is not sweep.points
        }
        for index, sweep in zip(closer, _swept(stack, list(closer.values()), states, tol), strict=True):
            sweeps[index] = sweep
    return sweeps
