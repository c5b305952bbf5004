"""leaky."""

__all__: list[str] = []
