"""What the methods of a stack return, and the functions that solve for it.

This is the one module of ``results`` that ``structure`` may import, and only inside a method or for typing.
"""

from ._bands import BandDiagram, Path
from ._blind import BlindSpot, find_blind_spots
from ._coupling import ElementCoupling
from ._dipole import dipole_pattern
from ._excitation import excitation_of
from ._feed_line import FeedLine
from ._fields import Field
from ._gsm import GSM
from ._guided import LeakyMode, Query, plot_resonance, search_modes, solve_mode
from ._loaded import scatter_loaded
from ._scan import ArrayScan
from ._scattering import Scattering
from ._sheet_field import SheetField
from ._simulator import SimulatorResponse
from .patterns._pattern import Pattern

__all__ = [
    "GSM",
    "ArrayScan",
    "BandDiagram",
    "BlindSpot",
    "ElementCoupling",
    "FeedLine",
    "Field",
    "LeakyMode",
    "Path",
    "Pattern",
    "Query",
    "Scattering",
    "SheetField",
    "SimulatorResponse",
    "dipole_pattern",
    "excitation_of",
    "find_blind_spots",
    "plot_resonance",
    "scatter_loaded",
    "search_modes",
    "solve_mode",
]
