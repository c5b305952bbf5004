"""A band-pass screen of ring slots."""

from pathlib import Path

import numpy as np

import floquetry as fq
from floquetry import GHz, mm

screen = fq.Stack(
    fq.Lattice(11 * mm, 11 * mm), [fq.Apertures(fq.Ring(3 * mm, 4 * mm)), fq.Layer(0.5 * mm, eps_r=3)]
)
result = screen.scatter(np.linspace(8, 16, 1001) * GHz)

(resonance,) = result.resonances()
print(f"Resonance: {resonance.frequency / GHz:.3f} GHz, {resonance.depth_db:.1f} dB")
print(f"Bandwidth: {resonance.bandwidth / GHz:.3f} GHz below -10 dB")
print(f"Error estimate: {result.error_estimate.max():.1e}")

result.plot().figure.savefig("ring_slots.png", dpi=110)
print(f"Plot: {Path('ring_slots.png').resolve()}")
