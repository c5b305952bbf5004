"""A ridged guide's cut-offs by plain finite elements on the whole cross-section: the tests' second method."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh


def _graded(start, end, size, towards):
    """Nodes no more than ``size`` apart, which crowd towards the ends that are listed in ``towards``."""
    count = max(2, int(np.ceil((end - start) / size)))
    near = (end - start) / count * 0.25 ** np.arange(1, 6)
    extra = [place + sign * near for place, sign in ((start, 1), (end, -1)) if place in towards]
    return np.concatenate([np.linspace(start, end, count + 1), *extra])


def _matrices(nodes, keep):
    """The stiffness and mass of quadratic elements, over those whose middle passes ``keep``."""
    stiffness, mass = (np.zeros((2 * len(nodes) - 1,) * 2) for _ in range(2))
    for i, length in enumerate(np.diff(nodes)):
        if keep(nodes[i] + length / 2):
            block = np.s_[2 * i : 2 * i + 3, 2 * i : 2 * i + 3]
            stiffness[block] += np.array([[7, -8, 1], [-8, 16, -8], [1, -8, 7]]) / (3 * length)
            mass[block] += np.array([[4, 2, -1], [2, 16, 2], [-1, 2, 4]]) * length / 30
    return sparse.csr_array(stiffness), sparse.csr_array(mass)


def cutoffs(guide, kind, count, cells=24):
    """The lowest cut-off wavenumbers of one kind."""
    s, size = guide.ridge_width / 2, np.sqrt(guide.width * guide.height) / cells
    low = (guide.height - guide.gap) / 2 if guide.ridges == 2 else 0
    high = low + guide.gap
    axes = []
    for breaks in ([-guide.width / 2, -s, s, guide.width / 2], [0, low, high, guide.height]):
        spans = [breaks[i : i + 2] for i in range(3) if breaks[i] < breaks[i + 1]]
        axes.append(np.unique(np.concatenate([_graded(*span, size, breaks[1:3]) for span in spans])))
    sides = (lambda x: abs(x) > s, lambda y: True)
    gap = (lambda x: abs(x) < s, lambda y: low < y < high)
    stiffness = mass = 0
    for region in (sides, gap):
        (kx, mx), (ky, my) = map(_matrices, axes, region)
        stiffness, mass = stiffness + sparse.kron(kx, my) + sparse.kron(mx, ky), mass + sparse.kron(mx, my)
    free = mass.diagonal() > 0
    if kind == "TM":
        x, y = (np.interp(np.arange(2 * len(axis) - 1) / 2, range(len(axis)), axis) for axis in axes)
        x, margin = np.abs(x)[:, None], 1e-12 * size
        inside = (x < guide.width / 2 - margin) & (y > margin) & (y < guide.height - margin)
        free = (inside & ((x > s + margin) | ((y > low + margin) & (y < high - margin)))).ravel()
    stiffness, mass = (matrix.tocsr()[free][:, free].tocsc() for matrix in (stiffness, mass))
    constant, start = int(kind == "TE"), np.cos(np.arange(free.sum()))
    values = eigsh(
        stiffness, count + constant, mass, sigma=-1 / guide.width**2, v0=start, return_eigenvectors=False
    )
    return np.sqrt(np.sort(values)[constant:])
