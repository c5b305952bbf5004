"""A search on a few points of the masks, whose outcome is checked in full. What the check finds goes back into it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._common._arrays import Real
from ._compliance import Compliance, DenseCheck
from ._constraints import Constraints
from ._margins import COARSE_TOL, Points, Rating, slopes_of_margins
from ._search import LEAST_GAIN_DB, Budget, Objective, find_valley, scattered_start, search
from ._specification import AnyRequirement

#: Where the goal is out of reach, a point goes back into the search if it is worse than those in it by so many dB.
WORTH_ADDING_DB = 0.05
#: A design is checked at so many corners of its tolerances, besides those that the search has.
CORNERS = 4

Parameters = dict[str, float]
#: The error of each parameter that has a tolerance, in their order.
Corner = tuple[float, ...]


@dataclass(frozen=True)
class Problem:
    """The arguments of :func:`optimize`, checked."""

    build: Callable[..., Any]
    bounds: dict[str, tuple[float, float]]
    specification: tuple[AnyRequirement, ...]
    states: Any
    tol: float
    goal: float
    method: str
    constraints: Constraints
    tolerances: Parameters

    def at(self, parameters: Mapping[str, float], corner: Corner) -> Parameters:
        errors = zip(self.tolerances, corner, strict=True)
        return dict(parameters) | {name: parameters.get(name, 0.0) + error for name, error in errors}

    @property
    def nominal(self) -> Corner:
        return (0.0,) * len(self.tolerances)

    @property
    def enough_db(self) -> float:
        """What a checked design must have. A goal above zero leaves room for what lies between the points."""
        return min(self.goal, max(0.0, self.goal - WORTH_ADDING_DB))

    def rating(self, parameters: Parameters, points: Sequence[Points], tol: float) -> Rating:
        return Rating.of(self.build(**parameters), self.specification, self.states, tol, points)

    def slopes(self, parameters: Parameters, names: Sequence[str], rating: Rating) -> Real | None:
        """Those of the margins, by some of the parameters, unless the adjoint cannot give them."""
        if rating.results is None:
            return None
        varied = {name: parameters[name] for name in names}
        try:
            return slopes_of_margins(
                lambda **own: self.build(**parameters | own), varied, rating.solves, rating.results, self.tol
            )
        except ValueError:
            return None

    def worst_corners(self, parameters: Parameters, points: Sequence[Points]) -> list[Corner]:
        """Each margin is lowest at the corner that its derivatives point to. These are for the lowest of them."""
        if not self.tolerances:
            return []
        nominal, sizes = self.at(parameters, self.nominal), np.array(list(self.tolerances.values()))
        rating = self.rating(nominal, points, self.tol)
        here = rating.margins
        if (slopes := self.slopes(nominal, list(self.tolerances), rating)) is not None:
            changes = slopes * sizes
        else:
            steps = (self.at(parameters, tuple(step)) for step in np.diag(sizes).tolist())
            changes = np.column_stack([self.rating(step, points, self.tol).margins - here for step in steps])
        lowest = np.argsort(here - np.abs(changes).sum(axis=1))
        corners = np.where(changes[lowest] > 0, -sizes, sizes).tolist()
        return list(dict.fromkeys(map(tuple, corners)))[:CORNERS]


@dataclass(frozen=True)
class Design:
    parameters: Parameters
    margin_db: float
    #: At each corner that was checked. With none, the margin holds only at the points of the search.
    checks: dict[Corner, DenseCheck] = field(default_factory=dict)

    @property
    def worst(self) -> DenseCheck | None:
        return min(self.checks.values(), key=lambda check: check.compliance.margin_db, default=None)

    @property
    def compliance(self) -> Compliance | None:
        return None if self.worst is None else self.worst.compliance


@dataclass
class Findings:
    """What the searches of one problem share."""

    #: Those of the search.
    points: list[Points]
    corners: list[Corner]
    checked: list[Design] = field(default_factory=list)

    @classmethod
    def none(cls, problem: Problem) -> "Findings":
        return cls(Points.of_each(problem.specification), [problem.nominal])


class Study:
    """The search over those of a problem's parameters that are not ``fixed``. It is the model of its own objective."""

    def __init__(self, problem: Problem, findings: Findings, budget: Budget, fixed: Parameters) -> None:
        self.problem, self.findings, self.budget, self.fixed = problem, findings, budget, fixed
        self.names = [name for name in problem.bounds if name not in fixed]
        self.low, self.high = np.reshape([problem.bounds[name] for name in self.names], (-1, 2)).T
        self.objective = Objective(self, problem.goal, budget)
        self.checked: list[Design] = []
        #: The best design from before the margins last became others, for when the search is stopped just then.
        self.earlier: Design | None = None
        self._tol = problem.tol
        self._last: tuple[Real, list[tuple[Parameters, Rating]]] | None = None

    def parameters(self, x: Real) -> Parameters:
        values = np.clip(self.low + x * (self.high - self.low), self.low, self.high)
        found = self.fixed | dict(zip(self.names, values.tolist(), strict=True))
        return {name: found[name] for name in self.problem.bounds}

    def scaled(self, parameters: Mapping[str, float]) -> Real:
        return np.asarray(
            (np.array([parameters[name] for name in self.names]) - self.low) / (self.high - self.low)
        )

    def _rated(self, x: Real) -> list[tuple[Parameters, Rating]]:
        """At each corner. The last are kept, since the derivatives are asked for next."""
        if self._last is None or not np.allclose(self._last[0], x, rtol=0, atol=1e-14):
            designs = [self.problem.at(self.parameters(x), corner) for corner in self.findings.corners]
            self._last = (
                x.copy(),
                [(own, self.problem.rating(own, self.findings.points, self._tol)) for own in designs],
            )
        return self._last[1]

    def margins(self, x: Real) -> Real:
        return np.concatenate([rating.margins for _, rating in self._rated(x)])

    def slopes(self, x: Real) -> Real | None:
        rows = []
        for parameters, rating in self._rated(x):
            if (found := self.problem.slopes(parameters, self.names, rating)) is None:
                return None
            rows.append(found * (self.high - self.low))
        return np.vstack(rows)

    def slack(self, x: Real) -> Real:
        return self.problem.constraints.slack(
            self.problem.build, self.problem.at(self.parameters(x), self.problem.nominal)
        )

    def unchecked(self) -> Design | None:
        """The best design of the search so far."""
        best = self.objective.best
        return None if best is None else Design(self.parameters(best), float(self.objective.best_margin))

    def check(self, design: Design) -> Design:
        """The design with its margin over the whole bands. It comes back as it is if a solve is refused."""
        problem, parameters = self.problem, design.parameters
        for known in self.checked:
            if known.parameters == parameters:
                return known
        try:
            corners = dict.fromkeys(
                self.findings.corners + problem.worst_corners(parameters, self.findings.points)
            )
            structures = {corner: problem.build(**problem.at(parameters, corner)) for corner in corners}
            checks = {
                corner: DenseCheck.of(structure, problem.specification, problem.states, problem.tol / 3)
                for corner, structure in structures.items()
            }
        except ValueError as error:
            self.budget.refusal = str(error)
            return design
        self.checked.append(
            Design(parameters, min(own.compliance.margin_db for own in checks.values()), checks)
        )
        self.findings.checked.append(self.checked[-1])
        return self.checked[-1]

    def _add_missed(self, design: Design) -> bool:
        """Adds the frequencies and corners at which the best design is worse than the search knows, if any."""
        goal, known, findings = self.problem.goal, self.objective.best_margin, self.findings
        least = self.problem.enough_db if known >= goal else known - WORTH_ADDING_DB
        before = len(findings.corners), [own.frequency.size for own in findings.points]
        for corner, check in design.checks.items():
            if check.compliance.margin_db >= least:
                continue
            if corner not in findings.corners:
                findings.corners.append(corner)
            for index, sweeps in enumerate(check.sweeps):
                missed = np.concatenate([sweep.below(least) for sweep in sweeps])
                findings.points[index] = findings.points[index].with_more(missed)
        return before != (len(findings.corners), [own.frequency.size for own in findings.points])

    def _forget(self) -> None:
        self.earlier = self.unchecked() or self.earlier
        self.objective.forget()
        self._last = None

    def _find_valley(self, start: Real) -> Real:
        """Far from the goal, coarse solves serve."""
        if not self.budget.left:
            return start
        self._forget()
        self._tol = max(self.problem.tol, COARSE_TOL)
        try:
            return find_valley(self.objective, start)
        finally:
            self._tol = self.problem.tol

    def descend(self, start: Real, seed: int, is_resumed: bool = False) -> bool:
        """One search, resumed for as long as the check finds more and that helps. True if no other is needed."""
        objective, before = self.objective, -np.inf
        if self.problem.method == "minimax" and start.size and not is_resumed:
            start = self._find_valley(start)
            if not self.budget.left or objective.best_margin >= objective.goal:
                rough = self.unchecked()
                if rough and (design := self.check(rough)).checks and design.margin_db >= objective.goal:
                    return True
            if self.budget.left:
                self._forget()
        while True:
            search(objective, start, self.problem.method, seed)
            if (unchecked := self.unchecked()) is None:
                return False
            design, corners = self.check(unchecked), len(self.findings.corners)
            is_reached = objective.best_margin >= objective.goal
            if not design.checks or not self.budget.left:
                return is_reached
            if is_reached and design.margin_db >= self.problem.enough_db:
                return True
            has_added = self._add_missed(design)
            if has_added or is_reached:
                self._forget()
            # A spike that only moves with the parameters cannot be followed out of the band.
            is_gain = design.margin_db > before + LEAST_GAIN_DB or len(self.findings.corners) > corners
            if not (has_added and is_gain):
                return False
            start, before = self.scaled(design.parameters), design.margin_db

    def rate(self, may_check: bool) -> None:
        """Finds the margin of the one design that it has when all parameters are fixed."""
        search(self.objective, np.empty(0), self.problem.method, 0)
        if may_check and (design := self.unchecked()) is not None:
            self.check(design)

    def restart(self, seed: int) -> bool:
        return self.descend(scattered_start(self.objective, len(self.names), seed), seed)

    def best(self) -> Design | None:
        return max(self.checked, key=lambda design: design.margin_db, default=None) or self.unchecked()
