"""A full-wave solver for periodic electromagnetic structures."""

from ._arrays import db, phase_deg
from ._core import __version__
from ._errors import ConvergenceWarning, IncompleteWarning, NoSolutionError, TooLargeError, ValidityWarning
from ._lattice import Lattice
from ._media import Ground, ImpedanceSheet, Layer, Medium
from ._resonance import Resonance
from ._shapes import Circle, Rectangle, Ring, Strip
from ._sheets import Apertures, Patches
from ._stack import Stack
from ._units import GHz, MHz, THz, fF, inch, mil, mm, nH, pF, um
from .arrays import *
from .leaky import *
from .loaded import *
from .meshed import *
from .radiation import *
from .ridged import *
from .screen import *
from .studies import *
