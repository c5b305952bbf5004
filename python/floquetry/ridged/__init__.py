"""Ridged waveguides and profiled ridged horns."""

__all__: list[str] = []
