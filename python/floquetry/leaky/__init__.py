"""Leaky-wave and Fabry-Perot antennas, and closed-form sheets."""

from ._antenna import LeakyAntenna
from ._averaged import (
    AveragedMesh,
    AveragedPatches,
    AveragedStrips,
    AveragedWires,
    ring_slot_frequency,
    ring_slot_radius,
)
from ._beam import LeakyBeam
from ._design import InPhaseBand, cavity_height, in_phase_band
from ._mode import LeakyMode, follow_leaky_mode
from ._modulation import leaky_taper

__all__ = [
    "AveragedMesh",
    "AveragedPatches",
    "AveragedStrips",
    "AveragedWires",
    "InPhaseBand",
    "LeakyAntenna",
    "LeakyBeam",
    "LeakyMode",
    "cavity_height",
    "follow_leaky_mode",
    "in_phase_band",
    "leaky_taper",
    "ring_slot_frequency",
    "ring_slot_radius",
]
