"""Far-field patterns, and their files."""

from ._grasp import read_cut, write_cut
from ._hfss import read_ffd, write_ffd
from ._pattern import Pattern

__all__ = ["Pattern", "read_cut", "read_ffd", "write_cut", "write_ffd"]
