//! Lumped loads, supercells of switches, and the lenses made of them.
