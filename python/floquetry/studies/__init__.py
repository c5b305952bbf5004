"""Design studies: sweeps of parameters, tables of cells, optimisation against a specification, and yield."""

from ._datasets import load_dataset, save_dataset
from ._optimize import Optimum, optimize
from ._specification import Mask, PhaseTarget
from ._sweep import latin_hypercube, sweep
from ._table import CellTable
from ._yield import Yield, tolerance_analysis

__all__ = [
    "CellTable",
    "Mask",
    "Optimum",
    "PhaseTarget",
    "Yield",
    "latin_hypercube",
    "load_dataset",
    "optimize",
    "save_dataset",
    "sweep",
    "tolerance_analysis",
]
