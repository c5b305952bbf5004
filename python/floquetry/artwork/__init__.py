"""Artwork: Boolean operations that keep arcs, and DXF, Gerber and GDSII files."""
