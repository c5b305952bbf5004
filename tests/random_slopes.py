"""dS/dp against central differences, on the random cells of the twins: ``python tests/random_slopes.py SEED COUNT``."""

import signal
import sys
import warnings
from dataclasses import replace

import numpy as np
from knobs import disagreement
from twin_cells import Plane, Slab
from twins import GivenUp, draw, give_up

import floquetry as fq
from floquetry import GHz

#: A long run gives a cell up after so many seconds of processor time.
PATIENCE = 15
ALLOWED = 0.02
FACTORS = {"scale": 1.0, "height": 1.0, "eps": 1.0, "radius": 1.0, "size": 1.0}


def builder(cell):
    """Factors on every length, on the layers' thickness and permittivity, on the vias and on unloaded shapes."""

    def build(scale, height, eps, radius, size):
        def changed(item):
            if isinstance(item, Slab):
                posts = tuple(replace(post, radius=post.radius * radius) for post in item.posts)
                return replace(item, thickness=item.thickness * height, eps_r=item.eps_r * eps, posts=posts)
            if isinstance(item, Plane) and not item.parts:
                return replace(item, figures=tuple(map(resized, item.figures)))
            return item

        def resized(figure):
            is_plain = figure.kind not in ("Drawn", "PixelMask")
            return replace(figure, sizes=tuple(own * size for own in figure.sizes)) if is_plain else figure

        return replace(cell, unit=cell.unit * scale, items=tuple(map(changed, cell.items))).build()

    return build


def compare(seed, index):
    """The disagreement for each parameter, or None for a cell of bands."""
    cell, *_ = draw(seed, index)
    if cell.solve == "bands":
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fq.ConvergenceWarning)
        warnings.simplefilter("ignore", fq.ValidityWarning)
        waves = np.array(cell.ghz[1::2]) * GHz, cell.theta_deg, cell.phi_deg
        return disagreement(builder(cell), FACTORS, waves, cell.solve, tol=1e-2)


def main(seed, count=200):
    found = []
    signal.signal(signal.SIGPROF, give_up)
    for index in range(count):
        signal.setitimer(signal.ITIMER_PROF, PATIENCE)
        try:
            shares = compare(seed, index) or {}
            found += shares.values()
            print(index, *(f"{name} {share:.4f}" for name, share in shares.items()), flush=True)
        except GivenUp:
            print(index, "given up", flush=True)
        except ValueError as error:
            print(index, "refused:", error, flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)
    above = sum(share > ALLOWED for share in found)
    print(
        f"{len(found)} derivatives: median {np.median(found):.1e}, largest {max(found):.3f}, {above} above {ALLOWED}"
    )
    return int(above > 0 or len(found) < count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
