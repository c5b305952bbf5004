"""Far-field patterns."""

from ._pattern import Pattern

__all__ = ["Pattern"]
