"""Phased arrays: guide modes, endless arrays of open guides, and finite arrays."""

from ._beam import SteeredBeam
from ._blind import BlindSpot
from ._coupling import ElementCoupling
from ._finite import FiniteArray
from ._ideal import element_efficiency, ideal_element_pattern
from ._modes import GuideMode, guide_modes
from ._receive import ArrayReception
from ._scan import ArrayScan
from ._taper import amplitude_taper
from ._waveguide import WaveguideArray

__all__ = [
    "ArrayReception",
    "ArrayScan",
    "BlindSpot",
    "ElementCoupling",
    "FiniteArray",
    "GuideMode",
    "SteeredBeam",
    "WaveguideArray",
    "amplitude_taper",
    "element_efficiency",
    "guide_modes",
    "ideal_element_pattern",
]
