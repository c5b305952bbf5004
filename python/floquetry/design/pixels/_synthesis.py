"""The search for a pattern: walks through the quick model, near and far, whose best finds the solver judges."""

import contextlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._binding import _core
from ..._common._arrays import Complex, Real, real, whole
from ..._common._errors import ConvergenceWarning, IncompleteWarning, NoSolutionError, warn
from ..._common._progress import Bar
from ...structure._stack import Stack
from .._compliance import DenseCheck
from .._margins import Points
from .._optimize import Optimum
from .._specification import Mask, PhaseTarget, requirements
from ..running import _runner
from ..running._checkpoint import Checkpoint
from ..running._outcome import NOT_RUN, Point, Variable
from ._model import QuickModel, front_s, require_supported
from ._rules import Pattern, PixelStack, Rules

#: A walk sees each band at frequencies this share apart, and its finds are screened at so many times more.
SPACING, FINER = 0.025, 4
#: A round has so many walks from scattered patterns, of so many steps. Each gives so many finds.
FAR_WALKS, FAR_STEPS, FINDS = 4, 400, 10
#: Then come short walks from the best patterns that the solver has judged, with its S in place of the model's.
NEAR_WALKS, NEAR_STEPS = 3, 30
#: The accuracy at which a find is judged.
JUDGING_TOL = 3e-2
#: A find must be better by this many dB for each pixel and its images that it differs by, since a correction holds
#: less the further it is taken.
DB_PER_CHANGE = 0.1


@dataclass(frozen=True, eq=False)
class PixelDesign(Optimum):
    """The result of :func:`optimize_pixels`. It has no ``parameters``, and ``evaluations`` counts the solver's."""

    #: [sheet, ix, iy]: each sheet's mask for :func:`PixelMask`.
    masks: NDArray[np.bool_] = field(repr=False)


@dataclass
class _Judged:
    pattern: Pattern
    #: The solver's, at the points of the fine model.
    s: Complex
    margin_db: float
    cost: float
    #: How many walks have started from it.
    walks: int = 0
    check: DenseCheck | None = None


@dataclass(frozen=True)
class _Problem:
    pixels: PixelStack
    rules: Rules
    specification: Sequence[Any]
    max_memory: float | None

    def _model(self, finer: int) -> QuickModel:
        def points(requirement: Any) -> Points:
            low, high = requirement._band()
            return Points(
                requirement, np.geomspace(low, high, finer * int(np.ceil(np.log(high / low) / SPACING)) + 1)
            )

        return QuickModel(
            self.pixels, self.rules, [points(own) for own in self.specification], self.max_memory
        )

    @cached_property
    def coarse(self) -> QuickModel:
        return self._model(1)

    @cached_property
    def fine(self) -> QuickModel:
        return self._model(FINER)

    def coarsely(self, s: Complex) -> Complex:
        """The values at the coarse model's points, of those at the fine one's."""
        places = zip(self.fine.solves.points, self.fine.solves.places, strict=True)
        parts = [
            s[place.part].reshape(points.frequency.size, -1, 4, 2)[::FINER] for points, (place,) in places
        ]
        return np.concatenate([part.reshape(-1, 4, 2) for part in parts])

    def far_walk(self, point: Point) -> dict[str, Variable]:
        found = self.coarse.search(self.rules.symmetric(self.pixels.start), FAR_STEPS, FINDS, point["seed"])
        return {"finds": Variable(("find", "sheet", "ix", "iy"), np.reshape(found, (-1, *self.rules.shape)))}


def _cost(margins: Sequence[Real]) -> float:
    """Mostly the worst shortfall in dB. The others tell apart patterns that share it."""
    shortfalls = np.maximum(0.1 - np.concatenate(margins, axis=None), 0)
    return float(0.3 * shortfalls.max() + np.sqrt(np.mean(shortfalls**2)) * 3)


@dataclass
class _Search:
    problem: _Problem
    goal: float
    tol: float
    budget: int
    seed: int
    executor: Any
    bar: Bar
    judged: list[_Judged] = field(default_factory=list)
    tried: set[bytes] = field(default_factory=set)
    #: The finds of the far walks, with what the fine model makes of them.
    waiting: list[tuple[float, Pattern]] = field(default_factory=list)
    refusal: str = "no pattern keeps the rules"

    def best(self) -> _Judged | None:
        return max(self.judged, key=lambda own: own.margin_db, default=None)

    @property
    def is_done(self) -> bool:
        best = self.best()
        return len(self.tried) >= self.budget or (best is not None and best.margin_db >= self.goal)

    def check(self, judged: _Judged) -> None:
        judged.check = DenseCheck.of(
            self.problem.pixels.drawn(judged.pattern), self.problem.specification, None, self.tol
        )
        judged.margin_db = judged.check.compliance.margin_db
        judged.cost = max(judged.cost, -0.3 * judged.margin_db)

    def judge(self, pattern: Pattern) -> None:
        self.tried.add(pattern.tobytes())
        fine = self.problem.fine
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                (result,) = fine.solves.run(self.problem.pixels.drawn(pattern), max(self.tol, JUDGING_TOL))
            margins = fine.solves.margins([result])
            judged = _Judged(
                pattern, front_s(result), min(float(own.min()) for own in margins), _cost(margins)
            )
            if judged.margin_db >= self.goal:
                self.check(judged)
            self.judged.append(judged)
        except ValueError as error:
            self.refusal = str(error)
        best = self.best()
        self.bar.show(len(self.tried), self.budget, "" if best is None else f"margin {best.margin_db:.2f} dB")

    def judge_best_new(self, rated: list[tuple[float, Pattern]]) -> None:
        new = [own for own in rated if own[1].tobytes() not in self.tried and own[1].any(axis=(1, 2)).all()]
        if new and not self.is_done:
            self.judge(min(new, key=lambda own: own[0])[1])

    def far_finds(self, first_seed: int) -> list[Pattern]:
        points = [{"seed": first_seed + walk} for walk in range(FAR_WALKS)]
        if self.executor is None:
            return [find for point in points for find in self.problem.far_walk(point)["finds"].values]
        # A copy has no models, which a worker makes for itself.
        outcomes = _runner.run(
            replace(self.problem).far_walk, points, self.executor, "walks", Checkpoint(None, {})
        )
        if any(outcome.failure == NOT_RUN.failure for outcome in outcomes):
            raise KeyboardInterrupt
        if failures := [outcome.failure for outcome in outcomes if outcome.failure]:
            warn(f"a walk failed on the executor, so the others run here: {failures[0]}", IncompleteWarning)
            self.executor = None
            return self.far_finds(first_seed)
        return [find for outcome in outcomes for find in outcome.variables["finds"].values]

    def walk_near(self, seed: int) -> None:
        """From the best pattern, unless several walks have failed to improve on it."""
        problem = self.problem
        # Each walk makes a pattern count as 30% worse. The 0.1 lets that tell on one whose cost is near zero too.
        anchor = min(self.judged, key=lambda own: (own.cost + 0.1) * 1.3**own.walks)
        anchor.walks += 1
        correction = anchor.s - problem.fine.s(anchor.pattern)
        finds = problem.coarse.search(
            anchor.pattern, NEAR_STEPS, NEAR_STEPS, seed, problem.coarsely(correction)
        )
        changes = [np.count_nonzero(find != anchor.pattern) for find in finds]
        orbit = {None: 1, "x": 2, "y": 2, "square": 8}.get(problem.rules.symmetry, 4)
        self.judge_best_new(
            [
                (
                    _cost(problem.fine.margins(problem.fine.s(find) + correction))
                    + DB_PER_CHANGE * count / orbit,
                    find,
                )
                for find, count in zip(finds, changes, strict=True)
            ]
        )

    def run(self) -> None:
        fine, start = self.problem.fine, self.problem.pixels.start
        if fine.native.allows(start.ravel().tolist()):
            self.waiting.append((_cost(fine.margins(fine.s(start))), start))
        for turn in range(self.budget):
            seed, before = (self.seed << 20) + turn * FAR_WALKS, len(self.tried)
            self.waiting += [(_cost(fine.margins(fine.s(find))), find) for find in self.far_finds(seed)]
            self.judge_best_new(self.waiting)
            # The next comes from elsewhere.
            self.waiting = [
                own
                for own in self.waiting
                if all(np.mean(own[1] != known.pattern) > 0.1 for known in self.judged)
            ]
            for walk in range(NEAR_WALKS):
                if self.judged and not self.is_done:
                    self.walk_near(seed + walk)
            if self.is_done or len(self.tried) == before:
                return


def optimize_pixels(
    stack: Stack,
    masks: Sequence[Mask | PhaseTarget] | Mask | PhaseTarget,
    *,
    symmetry: str | None = None,
    fixed: ArrayLike | None = None,
    min_feature: float | None = None,
    corner_contacts: bool = True,
    margin_db: float = 0.01,
    max_evaluations: int = 60,
    seed: int = 0,
    tol: float = 1e-2,
    executor: Any = None,
    max_memory: float | None = None,
) -> PixelDesign:
    """Choose the pixels of a stack's sheets so that it meets some masks.

    Each patterned sheet is one :func:`PixelMask`, all on the same grid; a full mask serves as a blank start. A quick
    model proposes patterns, and the solver judges the best of them. It stops at the first that has the wanted margin
    over the whole bands, or else returns the best, as it does after Ctrl-C.

    :param symmetry: "x" or "y" for the mirror x → −x or y → −y, "xy" for both, "rotation" for a quarter turn, or
        "square" for all of those. Mirrors make the search much faster.
    :param fixed: booleans [ix, iy] or [sheet, ix, iy], for the pixels that stay as they are in the stack.
    :param min_feature: every pixel, present or absent, lies in a square of its own kind that is so many metres wide.
    :param corner_contacts: whether two pixels may meet at a corner alone, which etching makes uncertain.
    :param max_evaluations: how many patterns the solver may judge.
    :param tol: the accuracy at which the result is checked.
    :param executor: runs the walks through the quick model, as for :func:`sweep`.
    :param max_memory: about the most that the quick model may take, in bytes.
    """
    pixels, listed = PixelStack.of(stack), requirements(masks)
    require_supported(listed)
    problem = _Problem(
        pixels, Rules.of(pixels, symmetry, fixed, min_feature, corner_contacts), listed, max_memory
    )
    problem.rules.symmetric(pixels.start)
    search = _Search(
        problem,
        real("margin_db", margin_db),
        real("tol", tol),
        whole("max_evaluations", max_evaluations, 1),
        whole("seed", seed) % 2**40,
        _runner.checked_executor(executor),
        Bar("pixels", delay=2),
    )
    before = _core.set_worker(None, True)
    try:
        with contextlib.closing(search.bar):
            search.run()
            while (best := search.best()) is not None and best.check is None:
                search.check(best)
    except KeyboardInterrupt:
        if (best := search.best()) is None:
            raise
        warn("the search was interrupted; this is the best pattern so far", IncompleteWarning)
    finally:
        _core.set_worker(*before)
        _core.forget_prepared()
    if best is None:
        raise NoSolutionError(f"no pattern could be solved; the last refusal was: {search.refusal}")
    if best.check is not None:
        best.check.warn_of_turned_reflections()
    return PixelDesign(
        {},
        best.margin_db,
        len(search.tried),
        pixels.drawn(best.pattern),
        best.pattern,
        compliance=None if best.check is None else best.check.compliance,
        is_checked=best.check is not None,
    )
