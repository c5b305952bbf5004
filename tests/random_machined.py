"""The estimate of inclusions and deep polygons against finer solves: ``python tests/random_machined.py SEED COUNT``."""

import signal
import sys
import warnings
from dataclasses import replace

import numpy as np
from twins import FIRST_MACHINED, GivenUp, draw, give_up

from floquetry import GHz

#: A cell is given up after so many seconds of processor time.
PATIENCE = 25
LEVELS = 1, 2, 3


def solver(seed, index):
    """A function of the level that gives a random cell's S and its estimate, without the model's error."""
    cell, *_ = draw(seed, FIRST_MACHINED + index)
    cell = replace(cell, solve="scatter") if cell.solve == "bands" else cell

    def solve(level):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            method = getattr(cell.build(), cell.solve)
            result = method(np.array(cell.ghz) * GHz, cell.theta_deg, cell.phi_deg, level=level)
        return result.s, result.error_estimate - result.model_error

    return solve


def main(seed, count=200, first=0):
    shares = []
    signal.signal(signal.SIGPROF, give_up)
    for index in range(first, first + count):
        solve, answers = solver(seed, index), []
        signal.setitimer(signal.ITIMER_PROF, PATIENCE)
        try:
            answers.extend(map(solve, LEVELS))
        except GivenUp:
            pass
        except ValueError as error:
            print(index, "refused:", error)
        signal.setitimer(signal.ITIMER_PROF, 0)
        own = [np.abs(s - answers[-1][0]).max(axis=(1, 2)) / estimate for s, estimate in answers[:-1]]
        shares.extend(np.ravel(own))
        print(
            index,
            *(f"{share.max():.2f}" for share in own),
            "of",
            *(f"{e.max():.1e}" for _, e in answers),
            flush=True,
        )
    print(f"{len(shares)} points: median {np.median(shares):.2f} of the estimate, largest {max(shares):.2f}")
    return int(max(shares) > 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
