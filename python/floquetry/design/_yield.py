"""Tolerance analysis by Monte Carlo."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._common._arrays import Real, real, whole
from .._common._errors import NoSolutionError
from .._common._files import PathLike
from .._common._values import Result
from ..plot import _style
from ._margins import Rating
from ._specification import AnyRequirement, requirements
from ._sweep import check_count
from .running import _runner
from .running._checkpoint import Checkpoint
from .running._outcome import NOT_RUN, Outcome, Point, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A margin is fitted as no lower than this, in dB, so that one far off does not outweigh the rest.
LOWEST_DB = -20.0


@dataclass(frozen=True, eq=False, repr=False)
class Yield(Result):
    """The result of :func:`tolerance_analysis`, on the samples that were run."""

    #: The drawn values, by name.
    parameters: dict[str, Real]
    #: Each sample's worst margin; −∞ where it failed, which counts against the yield.
    margin_db: Real
    #: Why each sample failed, or "".
    failure: tuple[str, ...]
    #: For each requirement in turn, the share of the solved samples that miss it.
    missed: tuple[float, ...] = field(default=(), kw_only=True)
    #: By tolerance: the share of the solved samples that would pass without that one error, the highest first. It comes
    #: from parabolas through the samples' margins, and needs five samples for each tolerance.
    fraction_without: dict[str, float] | None = field(default=None, kw_only=True)

    @property
    def fraction(self) -> float:
        """The share of the samples that meet the specification."""
        return float(np.mean(self.margin_db >= 0))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of :attr:`fraction` (Wilson's)."""
        from scipy.stats import binomtest

        low, high = binomtest(int(np.sum(self.margin_db >= 0)), self.margin_db.size).proportion_ci(
            method="wilson"
        )
        return float(low), float(high)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot a histogram of the margins."""
        ax = _style.axes(ax)
        ax.hist(self.margin_db[np.isfinite(self.margin_db)], bins=25, label=f"yield {self.fraction:.0%}")
        ax.axvline(0, color="0.25", linestyle="--", label="specification")
        return _style.finish(ax, "Worst margin (dB)", "Samples")

    def __repr__(self) -> str:
        low, high = self.interval
        share = f"{self.fraction:.1%} of {self.margin_db.size} samples"
        text = f"{share}, {low:.1%} to {high:.1%} at 95% confidence"
        if any(self.missed):
            text += f"; {max(self.missed):.1%} miss requirement {np.argmax(self.missed)}"
            for name, fraction in list((self.fraction_without or {}).items())[:1]:
                text += f", and about {fraction:.0%} would pass with an exact {name}"
        return f"<Yield: {text}>"


def _worst(
    build: Callable[..., Any], specification: Sequence[AnyRequirement], tol: float | None, point: Point
) -> dict[str, Variable]:
    found = Rating.of(build(**point), specification, None, tol).of_each
    every = np.concatenate(found)
    return {
        "margin_db": Variable((), np.array(every.min())),
        "of_requirement": Variable(("requirement",), np.array([own.min() for own in found])),
        "of_point": Variable(("point",), every),
    }


def _fractions_without(errors: Mapping[str, Real], margins: Real) -> dict[str, float]:
    """Takes the part that each error explains out of the ``margins`` [sample, point], and counts what then passes."""
    # The power over its limit, which unlike its level in dB is a parabola near a null and near a peak.
    excess = 10 ** (-np.maximum(margins, LOWEST_DB) / 10)
    scaled = {name: error / (np.abs(error).max() or 1) for name, error in errors.items()}
    products = list(combinations_with_replacement(scaled, 2))
    if len(margins) < 3 * (len(products) + len(scaled)):
        products = [(name, name) for name in scaled]
    terms: list[tuple[str, ...]] = [(), *((name,) for name in scaled), *products]
    columns = np.column_stack(
        [np.prod([np.ones(len(margins)), *(scaled[name] for name in term)], axis=0) for term in terms]
    )
    weights = np.linalg.lstsq(columns, excess, rcond=None)[0]

    def fraction_without(name: str) -> float:
        own = [name in term for term in terms]
        return float(np.mean((excess - columns[:, own] @ weights[own]).max(axis=1) <= 1))

    return dict(sorted(((name, fraction_without(name)) for name in scaled), key=lambda pair: -pair[1]))


def _causes(errors: Mapping[str, Real], outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """The fields that say what loses the yield. A sample from an older checkpoint has only its worst margin."""
    solved: NDArray[np.intp] = np.flatnonzero(["of_point" in outcome.variables for outcome in outcomes])
    if not solved.size:
        return {}
    of_requirement, of_point = (
        [outcomes[index].variables[name].values for index in solved]
        for name in ("of_requirement", "of_point")
    )
    causes: dict[str, Any] = {"missed": tuple(np.mean(np.array(of_requirement) < 0, axis=0).tolist())}
    if solved.size >= 5 * len(errors) and len({own.size for own in of_point}) == 1:
        own = {name: error[solved] for name, error in errors.items()}
        causes["fraction_without"] = _fractions_without(own, np.array(of_point))
    return causes


def tolerance_analysis(
    build: Callable[..., Any],
    nominal: Mapping[str, Any],
    errors: Mapping[str, Any],
    specification: Sequence[AnyRequirement] | AnyRequirement,
    *,
    count: int = 200,
    seed: int = 0,
    tol: float | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> Yield:
    """The yield of ``build(**nominal)`` when its parameters have independent random errors.

    :param errors: by name, a standard deviation, or a frozen ``scipy.stats`` distribution of the error. A parameter
        that is not in ``nominal`` has the nominal value 0.
    :param executor: with ``checkpoint``, as for :func:`sweep`.
    """
    listed, count = requirements(specification), check_count(whole("count", count, 1))
    random, drawn = np.random.default_rng(whole("seed", seed)), {}
    for name, error in errors.items():
        if not hasattr(error, "rvs") and not 0 <= real(f"errors[{name!r}]", error) < np.inf:
            raise ValueError(f"errors[{name!r}] is {error!r}; give a standard deviation or a distribution")
        offsets = (
            error.rvs(count, random_state=random) if hasattr(error, "rvs") else random.normal(0, error, count)
        )
        drawn[name] = real(f"nominal[{name!r}]", nominal.get(name, 0)) + offsets
    points = [
        dict(nominal) | {name: float(values[i]) for name, values in drawn.items()} for i in range(count)
    ]
    store = Checkpoint(checkpoint, {"study": "yield", "specification": repr(listed), "tol": repr(tol)})
    outcomes = _runner.run(partial(_worst, build, listed, tol), points, executor, "yield", store)
    if all(outcome.failure for outcome in outcomes):
        raise NoSolutionError(f"no sample could be solved; the first reason is: {outcomes[0].failure}")
    _runner.report(outcomes, store)
    ran = {index: outcome for index, outcome in enumerate(outcomes) if outcome.failure != NOT_RUN.failure}
    margin = np.array(
        [-np.inf if each.failure else each.variables["margin_db"].values for each in ran.values()]
    )
    failure = tuple(each.failure for each in ran.values())
    causes = _causes({name: values - nominal.get(name, 0) for name, values in drawn.items()}, outcomes)
    return Yield({name: values[list(ran)] for name, values in drawn.items()}, margin, failure, **causes)
