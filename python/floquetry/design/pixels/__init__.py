"""Chooses the pixels of a stack: a quick model proposes patterns, and the solver judges them."""
