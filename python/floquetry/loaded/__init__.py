"""Lumped loads, switches and supercells, and the lenses that are made of them."""

from ._circuit import C, Circuit, Impedance, L, R
from ._load import Load, Switch
from ._result import LoadedScattering
from ._supercell import Supercell

__all__ = ["C", "Circuit", "Impedance", "L", "Load", "LoadedScattering", "R", "Supercell", "Switch"]
