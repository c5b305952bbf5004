"""Finite arrays and surfaces, solved full-wave."""
