"""Ridged waveguides and profiled ridged horns."""

from ._guide import RidgedGuide, RidgedMode
from ._horn import RidgedHorn
from ._profiles import ExponentialProfile
from ._result import HornResult

__all__ = ["ExponentialProfile", "HornResult", "RidgedGuide", "RidgedHorn", "RidgedMode"]
