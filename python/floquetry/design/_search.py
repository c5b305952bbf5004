"""Searches for the parameters with the best worst margin, through SciPy. Parameters are scaled to [0, 1]."""

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from .._common._arrays import Real
from .._common._progress import Bar, check_stop
from ._sweep import latin_hypercube

#: The shortfall of parameters that give no valid structure, in dB.
INVALID_DB = 200.0
#: The step of a finite difference, which is well above the solver's noise.
STEP = 2e-3
#: Least squares takes so many steps before the worst margin itself is raised.
SMOOTH_STEPS = 3
#: That ends after so many steps, or at one that gains less than so many dB.
MINIMAX_STEPS = 40
LEAST_GAIN_DB = 2e-3
#: It also ends once so many designs in a row have gained no more.
PATIENCE = 15
#: Within the search for the best worst margin, so many dB weigh as much as the whole range of a parameter.
DB_PER_RANGE = 20.0
#: A search aims so far inside each constraint, as a share of the parameters' ranges, so that it ends within them.
INSIDE = 1e-5
#: In a sum of squares, a constraint that is missed by the whole range of a parameter counts as so many dB.
DB_PER_VIOLATION = 300.0
#: The derivatives by the adjoint take about as long as so many solves.
COST_OF_SLOPES = 2


class Finished(Exception):
    """Ends SciPy's loop."""


class Model(Protocol):
    """A design as a function of its parameters. A ValueError says that they give no valid structure."""

    def margins(self, x: Real) -> Real: ...

    def slopes(self, x: Real) -> Real | None:
        """[margin, parameter], unless they must be taken by differences."""

    def slack(self, x: Real) -> Real:
        """At least 0 where the constraints hold. It needs no solve."""


@dataclass
class Budget:
    """Counts evaluations, and shows them with the best margin so far."""

    most: int
    bar: Bar
    spent: int = 0
    #: The last reason for which parameters were of no use.
    refusal: str = ""

    @property
    def left(self) -> int:
        return self.most - self.spent


def _differences(function: Callable[[Real], Real | None], x: Real, here: Real, size: float) -> Real:
    matrix = np.zeros((here.size, x.size))
    for index, unit in enumerate(np.eye(x.size)):
        # Backwards, where forwards lies a bound or no valid structure.
        for step in (step for step in (size, -size) if 0 <= x[index] + step <= 1):
            if (there := function(x + step * unit)) is not None and there.size == here.size:
                matrix[:, index] = (there - here) / step
                break
    return matrix


@dataclass
class Objective:
    """A model's margins and constraints, each found once. It remembers the best design within the constraints."""

    model: Model
    goal: float
    budget: Budget
    best: Real | None = None
    best_margin: float = -np.inf
    #: The number of margins, once it is known.
    size: int = 0
    _known: dict[bytes, Real | None] = field(default_factory=dict)
    #: For each constraint, how much it changes over the range of the parameters.
    _units: Real | None = None

    def forget(self) -> None:
        """For when the margins have become others."""
        self.best, self.best_margin, self.size = None, -np.inf, 0
        self._known.clear()

    def _spend(self, count: int) -> None:
        check_stop()
        if self.budget.left < count:
            self.budget.spent = self.budget.most
            raise Finished
        self.budget.spent += count
        note = "" if self.best is None else f"margin {self.best_margin:.2f} dB"
        self.budget.bar.show(self.budget.spent, self.budget.most, note)

    def _unscaled_slack(self, x: Real) -> Real | None:
        try:
            return self.model.slack(np.clip(x, 0, 1))
        except ValueError:
            return None

    def slack(self, x: Real) -> Real:
        """How far within each constraint a design lies, in ranges of the parameters."""
        found = self._unscaled_slack(x)
        if self._units is None:
            if found is None:
                return np.empty(0)
            units = np.linalg.norm(_differences(self._unscaled_slack, x, found, STEP), axis=1)
            self._units = np.where(units > 0, units, np.abs(found) + 1e-300)
        return (
            -np.ones(self._units.size)
            if found is None or found.size != self._units.size
            else found / self._units
        )

    def slack_slopes(self, x: Real) -> Real:
        return _differences(self.slack, x, self.slack(x), 10 * INSIDE)

    def evaluate(self, x: Real) -> Real | None:
        """The margins, or None for parameters that give no valid structure."""
        x = np.clip(x, 0, 1)
        if (key := (x + 1).tobytes()) in self._known:
            return self._known[key]
        self._spend(1)
        try:
            found = np.minimum(self.model.margins(x), INVALID_DB)
        except ValueError as error:
            self._known[key], self.budget.refusal = None, str(error)
            return None
        self._known[key], self.size = found, found.size
        if self.slack(x).min(initial=0) < -1e-12:
            self.budget.refusal = "the constraints do not hold"
        elif found.min() > self.best_margin:
            self.best, self.best_margin = x, found.min()
        if self.best_margin >= self.goal:
            raise Finished
        return found

    def margins(self, x: Real) -> Real:
        found = self.evaluate(x)
        return np.full(self.size or 1, -INVALID_DB) if found is None else found

    def slopes(self, x: Real) -> Real:
        x = np.clip(x, 0, 1)
        if (here := self.evaluate(x)) is None:
            return np.zeros((self.size, x.size))
        if (found := self.model.slopes(x)) is not None:
            self._spend(min(COST_OF_SLOPES, x.size))
            return found
        return _differences(self.evaluate, x, here, STEP)

    def shortfalls(self, x: Real) -> Real:
        # Aiming a little past the goal reaches it in finitely many steps.
        of_masks = self.goal + 0.02 - self.margins(x)
        of_constraints = DB_PER_VIOLATION * (10 * INSIDE - self.slack(x))
        return np.asarray(np.maximum(np.concatenate([of_masks, of_constraints]), 0))

    def shortfall_slopes(self, x: Real) -> Real:
        slopes = np.vstack([self.slopes(x), DB_PER_VIOLATION * self.slack_slopes(x)])
        return np.asarray(-slopes * (self.shortfalls(x) > 0)[:, None])

    def cost(self, x: Real) -> float:
        return float(np.sum(self.shortfalls(x) ** 2))

    def rank(self, x: Real) -> float:
        """The cost, with any invalid design above every valid one, however many margins that has."""
        return 1e6 * INVALID_DB**2 if self.evaluate(x) is None else float(np.mean(self.shortfalls(x) ** 2))


def _least_squares(objective: Objective, start: Real, most_steps: int | None) -> Real:
    from scipy.optimize import least_squares

    # Shifted to [1, 2], since the first step is as long as the start lies from zero.
    found = least_squares(
        lambda y: objective.shortfalls(y - 1),
        start + 1,
        lambda y: objective.shortfall_slopes(y - 1),
        bounds=(1, 2),
        ftol=1e-2,
        max_nfev=most_steps,
    )
    return np.asarray(found.x - 1)


def _raise_worst_margin(objective: Objective, start: Real) -> None:
    """Maximises t, with every margin at least t, by sequential quadratic programming. The last variable is t."""
    from scipy.optimize import minimize

    merits: list[float] = []

    def excess(variables: Real) -> Real:
        margins, slack = objective.margins(variables[:-1]), objective.slack(variables[:-1])
        merits.append(margins.min() + DB_PER_VIOLATION * slack.min(initial=0))
        # At a smooth peak, the small errors of the derivatives would keep its line searches failing for ever.
        if len(merits) > PATIENCE and max(merits[-PATIENCE:]) < max(merits[:-PATIENCE]) + LEAST_GAIN_DB:
            raise Finished
        return np.concatenate([margins / DB_PER_RANGE - variables[-1], slack - INSIDE])

    def slopes(variables: Real) -> Real:
        of_masks, of_constraints = objective.slopes(variables[:-1]), objective.slack_slopes(variables[:-1])
        by_t = np.repeat([-1, 0], [len(of_masks), len(of_constraints)])
        return np.column_stack([np.vstack([of_masks / DB_PER_RANGE, of_constraints]), by_t])

    if (first := objective.evaluate(start)) is not None:
        downwards = np.r_[np.zeros(start.size), -1]
        minimize(
            lambda variables: -variables[-1],
            np.r_[start, first.min() / DB_PER_RANGE],
            jac=lambda _: downwards,
            method="SLSQP",
            bounds=[(0, 1)] * start.size + [(None, None)],
            constraints={"type": "ineq", "fun": excess, "jac": slopes},
            options={"maxiter": MINIMAX_STEPS, "ftol": LEAST_GAIN_DB / DB_PER_RANGE},
        )


def find_valley(objective: Objective, start: Real) -> Real:
    """A few steps on the sum of squares, which is smooth, and so finds it more surely than the worst margin does."""
    with contextlib.suppress(Finished):
        if objective.evaluate(start) is not None:
            return _least_squares(objective, start, SMOOTH_STEPS)
    return start if objective.best is None else objective.best


def _descend(objective: Objective, start: Real, method: str) -> None:
    from scipy.optimize import minimize

    if method == "minimax":
        _raise_worst_margin(objective, start)
    elif method == "least_squares":
        _least_squares(objective, start, None)
    else:
        minimize(objective.cost, start, method=method, bounds=[(0, 1)] * start.size)


def search(objective: Objective, start: Real, method: str, seed: int) -> None:
    """One search from a start, until it stalls, meets the goal or has spent the budget."""
    from scipy.optimize import differential_evolution

    with contextlib.suppress(Finished):
        if method != "differential_evolution" or not start.size:
            if objective.evaluate(start) is not None and start.size:
                _descend(objective, start, method)
            return
        # SciPy stops once all costs are equal, as in a population with no valid member. Then a new one is drawn.
        for attempt in itertools.count():
            box, first = [(0, 1)] * start.size, None if attempt else start
            differential_evolution(
                objective.rank, box, x0=first, seed=seed + attempt, popsize=8, tol=0, polish=False
            )


def scattered_start(objective: Objective, count: int, seed: int) -> Real:
    """The best of a batch of scattered points, in so many parameters."""
    names = dict.fromkeys(map(str, range(count)), (0, 1))
    points = np.column_stack(
        list(latin_hypercube(names, 3 * count, seed=seed + objective.budget.spent).values())
    )
    with contextlib.suppress(Finished):
        return np.asarray(min(points, key=objective.rank))
    return np.asarray(points[0] if objective.best is None else objective.best)
