"""A full-wave solver for periodic electromagnetic structures."""

from ._arrays import db as db
from ._core import __version__ as __version__
from ._errors import ConvergenceWarning as ConvergenceWarning
from ._errors import NoSolutionError as NoSolutionError
from ._errors import TooLargeError as TooLargeError
from ._errors import ValidityWarning as ValidityWarning
from ._units import GHz, MHz, THz, fF, inch, mil, mm, nH, pF, um  # noqa: F401
from .radiation import *  # noqa: F403
from .ridged import *  # noqa: F403
