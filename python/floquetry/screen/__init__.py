"""Frequency selective surfaces: the results of a stack under a plane wave."""

from ._field import SheetField
from ._gsm import GSM
from ._result import Beam, Scattering
from ._simulator import SimulatorResponse

__all__ = ["GSM", "Beam", "Scattering", "SheetField", "SimulatorResponse"]
