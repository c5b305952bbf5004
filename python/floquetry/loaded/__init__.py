"""loaded."""

__all__: list[str] = []
