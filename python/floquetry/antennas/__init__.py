"""Whole antennas from a cell: flat reflectarrays and transmitarrays."""

from ._antenna import Reflectarray, Transmitarray
from ._efficiency import Efficiency
from ._feed import Feed
from ._mask import GainMask

__all__ = ["Efficiency", "Feed", "GainMask", "Reflectarray", "Transmitarray"]
