"""Lumped loads, switches and supercells, and the lenses that are made of them."""

from ._circuit import C, Circuit, Impedance, L, Port, R
from ._equivalent import GridCircuit
from ._grid import SlotGrid
from ._horn import SectoralHorn
from ._horn_field import HornField
from ._lens import Lens, Steering
from ._load import Load, Switch
from ._pair import GridPair
from ._result import LoadedScattering
from ._supercell import Supercell
from ._via import Via

__all__ = [
    "C",
    "Circuit",
    "GridCircuit",
    "GridPair",
    "HornField",
    "Impedance",
    "L",
    "Lens",
    "Load",
    "LoadedScattering",
    "Port",
    "R",
    "SectoralHorn",
    "SlotGrid",
    "Steering",
    "Supercell",
    "Switch",
    "Via",
]
