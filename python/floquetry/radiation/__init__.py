"""Far-field patterns."""

__all__: list[str] = []
