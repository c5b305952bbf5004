"""Design studies: sweeps of parameters, optimisation against a specification, and yield."""

from ._optimize import Optimum, optimize
from ._specification import Mask, PhaseTarget
from ._sweep import latin_hypercube, sweep
from ._yield import Yield, tolerance_analysis

__all__ = [
    "Mask",
    "Optimum",
    "PhaseTarget",
    "Yield",
    "latin_hypercube",
    "optimize",
    "sweep",
    "tolerance_analysis",
]
