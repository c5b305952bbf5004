"""meshed."""

__all__: list[str] = []
