"""The same cell described twice gives the same answer, within the two estimates.

An estimate compares orders of one model, so only this finds a wrong model. Each random cell is set against one other
description of itself and one limit. ``make estimates`` runs ``python tests/twins.py SEED COUNT [FIRST]``.
"""

import signal
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from twin_cells import PAIRS, Plane, choose, machined, random_cell
from twin_changes import DESCRIPTIONS, LIMITS, OF_MACHINED_CELLS

import floquetry as fq

TOLS = 1e-2, 1e-3
#: A long run gives a solve up after so many seconds of processor time. A cell that takes this share of them gets only
#: one of its twins.
PATIENCE = 6
SLOW = 0.1
#: Cells from this index on have inclusions or deep holes of any shape.
FIRST_MACHINED = 100_000
NEED_A_SHEET = "as_its_complement", "cut_in_two", "vanishing_load", "vanishing_hole_or_patch"


@dataclass(frozen=True)
class Outcome:
    #: The change, or "cell" for the cell itself.
    name: str
    #: "solved", "refused" or "given up".
    status: str
    seconds: float
    #: The largest distance from the cell's answer, over the sum of both estimates.
    ratio: float = 0.0
    text: str = ""

    def __str__(self):
        return f"{self.name}: {self.status} in {self.seconds:.1f} s, {self.ratio:.2f}, {self.text}"


class GivenUp(KeyboardInterrupt):
    """It stops a solve as Ctrl-C does."""


def give_up(*_):
    raise GivenUp


def draw(seed, index):
    """A cell, its tolerance, and its twins by name."""
    rng = np.random.default_rng([seed, index])
    # Neighbouring indices get unrelated pairs, and each round of the pairs gets the other tolerance.
    cell = random_cell(rng, PAIRS[37 * index % len(PAIRS)])
    descriptions, limits = DESCRIPTIONS, LIMITS
    if index >= FIRST_MACHINED:
        cell = machined(rng, cell)
        descriptions = [*DESCRIPTIONS, *2 * OF_MACHINED_CELLS]
        if not cell.all_of(Plane):
            descriptions = [change for change in descriptions if change.__name__ not in NEED_A_SHEET]
            limits = [change for change in limits if change.__name__ not in NEED_A_SHEET]
    twins = {}
    for changes in (descriptions, limits)[:: choose(rng, [1, -1])]:
        made = ((change.__name__, change(cell, rng)) for change in rng.permutation(changes))
        twins.update([next(((name, twin) for name, twin in made if twin), ("shifted", cell))])
    return cell, TOLS[(index + index // len(PAIRS)) % 2], twins


def distance_over_estimates(first, second):
    (values, estimate), (other_values, other_estimate) = first, second
    # A hole in the ground opens two more ports.
    shared = other_values[tuple(slice(size) for size in values.shape)]
    distance = np.abs(values - shared).reshape(len(values), -1).max(axis=1)
    return float(np.max(distance / (estimate + other_estimate + 1e-9)))


def compare(seed, index, patience=None):
    """The outcome of one cell, and of each of its twins."""
    cell, tol, twins = draw(seed, index)
    outcomes, first = [], None
    for name, twin in {"cell": cell, **twins}.items():
        start = time.process_time()
        try:
            if patience:
                signal.signal(signal.SIGPROF, give_up)
                signal.setitimer(signal.ITIMER_PROF, patience)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", fq.ConvergenceWarning)
                warnings.simplefilter("ignore", fq.ValidityWarning)
                answer = twin.values(tol)
            first = first or answer
            status, more = "solved", {"ratio": distance_over_estimates(first, answer)}
            more["text"] = f"estimate {answer[1].max():.1e} for tol {tol:g}"
        except GivenUp:
            status, more = "given up", {}
        except ValueError as error:
            status, more = "refused", {"text": str(error)}
        finally:
            if patience:
                signal.setitimer(signal.ITIMER_PROF, 0)
        outcomes.append(Outcome(name, status, time.process_time() - start, **more))
        if first is None or (patience and name != "cell" and outcomes[0].seconds > SLOW * patience):
            break
    return outcomes


def main(seed, count=2000, first=0):
    tally, ratios = Counter(), []
    indices = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        for index, outcomes in zip(
            indices, pool.map(compare, [seed] * count, indices, [PATIENCE] * count), strict=True
        ):
            for outcome in outcomes:
                tally["cells" if outcome.name == "cell" else "twins", outcome.status] += 1
                print(f"{index} {outcome}", flush=True)
            ratios += [outcome.ratio for outcome in outcomes[1:] if outcome.status == "solved"]
    print(", ".join(f"{number} {kind} {status}" for (kind, status), number in sorted(tally.items())))
    above = sum(ratio > 1 for ratio in ratios)
    print(
        f"distance over both estimates: median {np.median(ratios):.3f}, largest {max(ratios):.2f}, {above} above 1"
    )
    # A run in which few were compared shows nothing.
    return int(above > 0 or len(ratios) < 1.3 * count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
