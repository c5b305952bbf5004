"""The margins of a structure at some points of each requirement, and their derivatives, from as few solves as serve."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._common._arrays import Real
from .._common._errors import ConvergenceWarning, ValidityWarning
from ..structure._stack import Stack
from ._sensitivity import Sensitivity, sensitivity
from ._specification import AnyRequirement, DeviceRequirement, FunctionMask, Request, Requirement

#: The accuracy of the solves that give a search its derivatives.
COARSE_TOL = 3e-2


@dataclass(frozen=True, eq=False)
class Points:
    """A requirement at some rising frequencies, and at all its angles."""

    requirement: Requirement
    frequency: Real

    @classmethod
    def of_each(cls, specification: Sequence[AnyRequirement]) -> list["Points"]:
        """Those on flat stacks, at their own points."""
        return [cls(entry, entry._frequencies()) for entry in specification if isinstance(entry, Requirement)]

    def with_more(self, frequency: Real) -> "Points":
        rising = np.sort(np.concatenate([self.frequency, frequency]))
        # A point that rounding sets beside a known one adds nothing, and would look like a bend.
        return Points(self.requirement, rising[np.diff(rising, prepend=0) > 1e-12 * rising])

    def waves(self) -> Real:
        """[(frequency, θ, φ), frequency, angle]"""
        return np.array(np.broadcast_arrays(self.frequency[:, None], *self.requirement._angles()))


@dataclass(frozen=True)
class Place:
    """Where the waves of some points lie: in which solve, and in which part of it."""

    solve: int
    part: slice


class Solves:
    """The solves that some points need. Those with the same request share one, but for a user's function."""

    def __init__(self, points: Sequence[Points], states: Any) -> None:
        self.points = points
        self.requests: list[Request] = []
        #: For each solve, [(frequency, θ, φ), ...].
        self.waves: list[Real] = []
        self._shared: dict[Request, int] = {}
        self.places = [
            [self._add(own, request) for request in own.requirement._requests(states)] for own in points
        ]

    def _add(self, points: Points, request: Request) -> Place:
        waves = points.waves()
        if isinstance(points.requirement, FunctionMask):
            self.requests.append(request)
            self.waves.append(waves[..., 0] if waves.shape[2] == 1 else waves)
            return Place(len(self.waves) - 1, slice(None))
        if (solve := self._shared.setdefault(request, len(self.waves))) == len(self.waves):
            self.requests.append(request)
            self.waves.append(np.empty((3, 0)))
        start = self.waves[solve].shape[1]
        self.waves[solve] = np.hstack([self.waves[solve], waves.reshape(3, -1)])
        return Place(solve, slice(start, self.waves[solve].shape[1]))

    def run(self, structure: Any, tol: float | None) -> list[Any]:
        results = []
        for (method, states), waves in zip(self.requests, self.waves, strict=True):
            if not hasattr(structure, method):
                raise ValueError(
                    f"the structure is {repr(structure)[:200]}, which cannot {method}; give a Stack"
                )
            options = {} if states is None else {"states": states if method == "scatter" else alike(states)}
            results.append(getattr(structure, method)(*waves, tol=tol, **options))
        return results

    def margins(self, results: Sequence[Any]) -> list[Real]:
        """For each of the points, [frequency, angle, channel, limit]. Figures of a whole sweep have no such axes."""
        found = []
        for points, places in zip(self.points, self.places, strict=True):
            requirement, grid = (
                points.requirement,
                (points.frequency.size, points.requirement._angles()[0].size),
            )
            values = [requirement._values(results[place.solve]) for place in places]
            if not isinstance(requirement, FunctionMask):
                values = [
                    own[place.part].reshape(*grid, -1) for own, place in zip(values, places, strict=True)
                ]
            elif values[0].shape[: len(shape := self.waves[places[0].solve].shape[1:])] == shape:
                values = [values[0].reshape(*grid, -1)]
            else:
                values = [values[0].ravel()]
            found.append(requirement._margins(*values))
        return found


def is_supercell(states: Any) -> bool:
    return np.ndim(states) == 3 and np.shape(states)[1:] != (1, 1)


def alike(states: Any) -> Any:
    """States that are the same in every cell, as :meth:`Stack.with_states` takes them."""
    if is_supercell(states):
        raise ValueError(
            f"states has the shape {np.shape(states)}; a scan needs all cells alike, so [switch, 1, 1]"
        )
    return np.ravel(states) if np.ndim(states) else states


def flat_stacks(structure: Any) -> list[Any]:
    """A stack itself, or those that a curved device is made of."""
    return list(structure._flat_stacks()) if hasattr(structure, "_flat_stacks") else [structure]


@dataclass(frozen=True)
class Rating:
    """A structure at some points of a specification."""

    #: Every margin of each requirement.
    of_each: list[Real]
    solves: Solves
    #: Those of the solves, if they are all that the margins come from and the structure is one stack.
    results: list[Any] | None

    @classmethod
    def of(
        cls,
        structure: Any,
        specification: Sequence[AnyRequirement],
        states: Any,
        tol: float | None,
        points: Sequence[Points] | None = None,
    ) -> "Rating":
        """Each flat stack of a curved device must meet the requirements on stacks."""
        solves = Solves(Points.of_each(specification) if points is None else points, states)
        results = [solves.run(stack, tol) for stack in (flat_stacks(structure) if solves.points else [])]
        flat = zip(*map(solves.margins, results), strict=True)
        of_each = [
            entry._device_margins(structure, states, tol)
            if isinstance(entry, DeviceRequirement)
            else np.concatenate(next(flat), axis=None)
            for entry in specification
        ]
        is_plain = isinstance(structure, Stack) and len(solves.points) == len(specification)
        return cls(of_each, solves, results[0] if is_plain else None)

    @property
    def margins(self) -> Real:
        return np.concatenate(self.of_each)


def margins(
    structure: Any, specification: Sequence[AnyRequirement], states: Any = None, tol: float | None = None
) -> Real:
    """Every margin of every requirement."""
    return Rating.of(structure, specification, states, tol).margins


def _sensitivity_of(result: Any, solve: Callable[..., Sensitivity], tol: float) -> Sensitivity:
    """A result with its derivatives. Those of the lowest level serve a search, if S at that level is near."""
    found = solve(level=1, tol=COARSE_TOL)
    if np.abs(found.result.s - result.s).max() > COARSE_TOL:
        found = solve(tol=tol)
    return replace(found, result=result)


def slopes_of_margins(
    build: Callable[..., Any],
    parameters: Mapping[str, float],
    solves: Solves,
    results: Sequence[Any],
    tol: float,
) -> Real:
    """[margin, parameter], for the ``results`` of a stack. A ValueError says that the adjoint cannot give them."""
    found = []
    with warnings.catch_warnings():
        # A derivative with one side serves a search, and the results have given their own warnings.
        warnings.simplefilter("ignore", ValidityWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        for (method, states), waves, result in zip(solves.requests, solves.waves, results, strict=True):
            solve = partial(sensitivity, build, parameters, *waves, method=method, states=alike(states))
            found.append(_sensitivity_of(result, solve, tol))
    here = np.concatenate(solves.margins(results), axis=None)

    def slopes(name: str) -> Real:
        step = min(own._linear_step(name) for own in found)
        there = solves.margins([own._stepped({name: step}) for own in found])
        return np.asarray((np.concatenate(there, axis=None) - here) / step)

    return np.column_stack([slopes(name) for name in parameters])
