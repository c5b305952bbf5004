"""Optimisation of a structure's parameters against a specification."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import _core
from .._common._arrays import Real, ranges, real, real_array, whole
from .._common._errors import IncompleteWarning, NoSolutionError, warn
from .._common._progress import Bar
from .._common._values import Result
from ._compliance import Compliance
from ._constraints import Constraints
from ._search import Budget
from ._specification import AnyRequirement, frozen_states, requirements
from ._study import Design, Findings, Parameters, Problem, Study
from .running import _runner
from .running._checkpoint import Checkpoint
from .running._outcome import NOT_RUN, Point, Variable

#: So many restarts are with an executor at a time. Each has at least so many evaluations, and so many for a parameter.
RESTARTS_AT_A_TIME = 8
LEAST_OF_A_RESTART, OF_A_RESTART_PER_PARAMETER = 40, 12


@dataclass(frozen=True, eq=False)
class Optimum(Result):
    """The best design that a search found."""

    parameters: dict[str, float]
    #: The worst margin in dB, over the whole band of each mask and at the full accuracy. It is negative if the
    #: specification is missed.
    margin_db: float
    evaluations: int
    structure: Any = field(repr=False)
    #: Each requirement's margin and worst point, as from :func:`check`; with tolerances, at their worst corner.
    compliance: Compliance | None = field(default=None, repr=False, kw_only=True)
    #: False if the search was stopped before it could sweep this design's whole bands. The margin then holds only at
    #: the masks' points.
    is_checked: bool = field(default=True, repr=False, kw_only=True)

    @property
    def met(self) -> bool:
        """Whether the specification is known to hold."""
        return self.is_checked and self.margin_db >= 0


def _restart(problem: Problem, findings: Findings, allowance: int, point: Point) -> dict[str, Variable]:
    """What an executor's worker does."""
    own = Findings(list(findings.points), list(findings.corners))
    study = Study(problem, own, Budget(allowance, Bar("", delay=np.inf)), {})
    study.restart(point["seed"])
    best = study.best()
    return {
        "evaluations": Variable((), np.array(study.budget.spent)),
        "margin_db": Variable((), np.array(-np.inf if best is None else best.margin_db)),
        "values": Variable(("parameter",), np.array([] if best is None else list(best.parameters.values()))),
    }


@dataclass
class _Search:
    """A first search and its restarts, and then the choice of catalogue values."""

    problem: Problem
    catalogue: dict[str, Real]
    budget: Budget
    seed: int
    executor: Any

    def __post_init__(self) -> None:
        self.findings = Findings.none(self.problem)
        self.studies: list[Study] = []
        #: What the executor's workers have found.
        self.reported: list[Design] = []

    def study(self, fixed: Parameters) -> Study:
        only = {name: float(values[0]) for name, values in self.catalogue.items() if values.size == 1}
        self.studies.append(Study(self.problem, self.findings, self.budget, fixed | only))
        return self.studies[-1]

    def restart_on_executor(self, study: Study) -> bool:
        """One batch of restarts. True if one has met the goal."""
        allowance = min(
            max(LEAST_OF_A_RESTART, OF_A_RESTART_PER_PARAMETER * len(study.names)), self.budget.left
        )
        count, first = min(self.budget.left // allowance, RESTARTS_AT_A_TIME), self.seed + self.budget.spent
        work = partial(_restart, self.problem, replace(self.findings, checked=[]), allowance)
        points = [{"seed": first + index * allowance} for index in range(count)]
        outcomes = _runner.run(work, points, self.executor, "restarts", Checkpoint(None, {}))
        found = []
        for own in (outcome.variables for outcome in outcomes if not outcome.failure):
            self.budget.spent += int(own["evaluations"].values)
            if own["values"].values.size:
                parameters = dict(zip(self.problem.bounds, own["values"].values.tolist(), strict=True))
                found.append(Design(parameters, float(own["margin_db"].values)))
        self.reported += found
        if any(outcome.failure == NOT_RUN.failure for outcome in outcomes):
            raise KeyboardInterrupt
        if failures := [outcome.failure for outcome in outcomes if outcome.failure]:
            warn(
                f"a restart failed on the executor, so the others run here: {failures[0]}", IncompleteWarning
            )
            self.executor = None
        best = max(found, key=lambda design: design.margin_db, default=None)
        return best is not None and study.check(best).margin_db >= self.problem.enough_db

    def run(self, start: Parameters) -> None:
        most, study = self.budget.most, self.study({})
        if self.catalogue:
            # The other half is for choosing the values.
            self.budget.most = (most + 1) // 2
        is_met = study.descend(study.scaled(start), self.seed)
        while not is_met and self.budget.left and study.names:
            is_spread = self.executor is not None and not study.fixed
            is_met = self.restart_on_executor(study) if is_spread else study.restart(self.seed)
        self.budget.most = most
        if self.catalogue and (best := study.best()) is not None:
            self.choose(best.parameters, study.fixed)

    def choose(self, relaxed: Parameters, fixed: Parameters) -> bool:
        """Branch and bound: fixes one more parameter at the value on either side, and searches the others again."""
        name = next((name for name in self.catalogue if name not in fixed), None)
        if name is None:
            return any(
                design.margin_db >= self.problem.enough_db for design in self.candidates() if design.checks
            )
        values = self.catalogue[name]
        place = int(np.searchsorted(values, relaxed[name]))
        for value in sorted(
            values[max(place - 1, 0) : place + 1].tolist(), key=lambda own: abs(own - relaxed[name])
        ):
            if not self.budget.left:
                return False
            study = self.study(fixed | {name: value})
            study.descend(study.scaled(relaxed), self.seed, is_resumed=True)
            best, to_beat = study.best(), max((own.margin_db for own in self.candidates()), default=-np.inf)
            if best is not None and best.margin_db >= to_beat and self.choose(best.parameters, study.fixed):
                return True
        return False

    def _found(self) -> list[Design]:
        """Every design. The margin of a checked one replaces what a search thought of it."""
        checked = self.findings.checked
        others = [
            own
            for own in [*(study.unchecked() or study.earlier for study in self.studies), *self.reported]
            if own is not None
        ]
        return checked + [
            own for own in others if all(own.parameters != known.parameters for known in checked)
        ]

    def candidates(self) -> list[Design]:
        """Those whose values are in the catalogue."""
        return [
            own
            for own in self._found()
            if all(own.parameters[name] in values for name, values in self.catalogue.items())
        ]

    def best(self, *, may_check: bool) -> Design | None:
        if self.catalogue and not self.candidates() and (found := self._found()):
            # The search has ended before it chose all values, so the nearest are taken.
            relaxed = max(found, key=lambda design: design.margin_db).parameters
            nearest = {
                name: float(own[np.abs(own - relaxed[name]).argmin()]) for name, own in self.catalogue.items()
            }
            study = Study(self.problem, self.findings, Budget(1, self.budget.bar), relaxed | nearest)
            self.studies.append(study)
            study.rate(may_check)
        candidates = self.candidates()
        checked = [design for design in candidates if design.checks]
        return max(
            checked if may_check and checked else candidates,
            key=lambda design: design.margin_db,
            default=None,
        )


def _catalogue(given: Mapping[str, Sequence[float]] | None) -> dict[str, Real]:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise ValueError(f"catalogue is {given!r}; give the values by name, as in {{'ohms': [47, 56, 68]}}")
    found = {name: np.unique(real_array(f"catalogue[{name!r}]", values)) for name, values in given.items()}
    for name, values in found.items():
        if not values.size or not np.isfinite(values).all():
            raise ValueError(f"catalogue[{name!r}] is {given[name]!r}; give at least one finite value")
    return found


def _bounds(
    bounds: Mapping[str, Sequence[float]], catalogue: dict[str, Real]
) -> dict[str, tuple[float, float]]:
    """Those of every parameter. The catalogue loses the values that lie outside the bounds."""
    found = {}
    if bounds or not catalogue:
        low, high = ranges(bounds)
        found = dict(zip(bounds, zip(low.tolist(), high.tolist(), strict=True), strict=True))
    for name, values in catalogue.items():
        least, most = found.get(name, (-np.inf, np.inf))
        catalogue[name] = within = values[(least <= values) & (values <= most)]
        if not within.size:
            raise ValueError(f"catalogue[{name!r}] has no value from {least:g} to {most:g}; widen its bounds")
        found[name] = float(within[0]), float(within[-1])
    return found


def _tolerances(given: Mapping[str, float] | None) -> Parameters:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise ValueError(
            f"tolerances is {given!r}; give the largest errors by name, as in {{'etch': 20 * um}}"
        )
    found = {name: real(f"tolerances[{name!r}]", size) for name, size in given.items()}
    for name, size in found.items():
        if not 0 <= size < np.inf:
            raise ValueError(
                f"tolerances[{name!r}] is {size:g}; give the largest error either way, at least 0"
            )
    return found


def checked_start(given: Mapping[str, float] | None, bounds: Mapping[str, Sequence[float]]) -> Parameters:
    """A value for each parameter: the one given, or else the middle of its bounds."""
    start = {name: (low + high) / 2 for name, (low, high) in bounds.items()}
    for name, value in (given or {}).items():
        start[name] = real(f"start[{name!r}]", value)
        if name not in bounds or not bounds[name][0] <= start[name] <= bounds[name][1]:
            raise ValueError(
                f"start is {given!r}; give values within the bounds, for parameters that have bounds"
            )
    return start


def optimize(
    build: Callable[..., Any],
    bounds: Mapping[str, Sequence[float]],
    specification: Sequence[AnyRequirement] | AnyRequirement,
    *,
    start: Mapping[str, float] | None = None,
    margin_db: float = 0.01,
    method: str = "minimax",
    max_evaluations: int = 500,
    seed: int = 0,
    tol: float = 3e-3,
    states: ArrayLike | None = None,
    constraints: Sequence[Callable[..., Any]] | Callable[..., Any] = (),
    min_trace: float | None = None,
    min_gap: float | None = None,
    catalogue: Mapping[str, Sequence[float]] | None = None,
    tolerances: Mapping[str, float] | None = None,
    executor: Any = None,
) -> Optimum:
    """Find parameters for which the stack ``build(**parameters)`` meets a specification.

    It stops at the first design that has the wanted margin, or else returns the best, as it does after Ctrl-C. Each
    :class:`Mask` is checked over its whole band, and a frequency at which it fails goes back into the search.
    Parameters for which ``build`` raises ValueError are avoided. For a :class:`RadomeMask`, ``build`` returns a
    :class:`Radome`; any other requirement then holds for its flat wall, at five stations from base to tip.

    :param bounds: (low, high) by parameter name.
    :param start: by default the middle of the bounds.
    :param method: "minimax" raises the worst margin. The others lower the sum of the squared shortfalls:
        "least_squares", "differential_evolution", or a method of ``scipy.optimize.minimize`` that takes bounds. Local
        methods restart from scattered points when they stall.
    :param max_evaluations: of the margins. All their derivatives, from :func:`sensitivity`, count as two.
    :param tol: the accuracy of each solve. The result is checked at a third of it.
    :param states: the switches, as for :meth:`Stack.scatter`, for each requirement that has no ``states`` of its own.
    :param constraints: functions of some parameters, by name, that must be at least 0.
    :param min_trace: with ``min_gap``, the least widths of the metal and between it, on every patterned sheet.
    :param catalogue: by name, the values that a parameter may take; it needs no bounds. ``build`` is also called with
        values between them.
    :param tolerances: by name, the largest error either way. The margin is then that of the worst corner found. A
        parameter that has no bounds has the nominal value 0.
    :param executor: runs the restarts, as for :func:`sweep`.
    """
    listed = _catalogue(catalogue)
    problem = Problem(
        build,
        _bounds(bounds, listed),
        requirements(specification),
        frozen_states(states),
        real("tol", tol),
        real("margin_db", margin_db),
        method,
        Constraints.of(constraints, min_trace, min_gap),
        _tolerances(tolerances),
    )
    first, budget = (
        checked_start(start, problem.bounds),
        Budget(whole("max_evaluations", max_evaluations, 1), Bar("optimize", delay=2)),
    )
    search = _Search(problem, listed, budget, whole("seed", seed), _runner.checked_executor(executor))
    before = _core.set_worker(None, True)
    try:
        with contextlib.closing(budget.bar):
            search.run(first)
            best = search.best(may_check=True)
    except KeyboardInterrupt:
        if (best := search.best(may_check=False)) is None:
            raise
        warn("the optimisation was interrupted; this is the best design so far", IncompleteWarning)
    else:
        if best is not None and not best.checks:
            warn(
                f"the best design could not be checked over its whole bands: {budget.refusal}",
                IncompleteWarning,
            )
    finally:
        _core.set_worker(*before)
        _core.forget_prepared()
    if best is None:
        raise NoSolutionError(
            f"no parameters within the bounds gave a valid structure; the last refusal was: {budget.refusal}"
        )
    if best.worst is not None:
        best.worst.warn_of_turned_reflections()
    structure = build(**problem.at(best.parameters, problem.nominal))
    return Optimum(
        best.parameters,
        best.margin_db,
        budget.spent,
        structure,
        compliance=best.compliance,
        is_checked=bool(best.checks),
    )
