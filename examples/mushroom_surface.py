"""Sievenpiper's mushrooms: patches on vias reflect in phase, and stop surface waves over a band."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

board = fq.Layer(1.6 * mm, eps_r=4.4, tan_delta=0.02, vias=[fq.Via(0.25 * mm)])
patches = fq.Patches(fq.Rectangle(6.5 * mm, 6.5 * mm))
surface = fq.Stack(fq.Lattice(7 * mm, 7 * mm), [patches, board, fq.Ground()])

ghz = np.linspace(2, 12, 501)
normal, oblique = surface.scatter(ghz * GHz), surface.scatter(ghz * GHz, 45)
in_phase = ghz[normal.reflection().real > 0]
print(f"At normal incidence the phase is within ±90° from {in_phase[0]:.2f} to {in_phase[-1]:.2f} GHz")

diagram = surface.bands(3, 40, tol=1e-2)
for low, high in diagram.gaps:
    print(f"No surface wave is bound from {low / GHz:.2f} to {high / GHz:.2f} GHz")

figure, (phase, bands) = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
for name, result, polarization in (
    ("0°", normal, "TE"),
    ("45°, TE", oblique, "TE"),
    ("45°, TM", oblique, "TM"),
):
    phase.plot(ghz, np.degrees(np.unwrap(np.angle(result.reflection(polarization)))), label=name)
phase.set(xlabel="Frequency (GHz)", ylabel="Reflection phase (°)", yticks=range(-540, 181, 90))
phase.grid(alpha=0.3)
phase.legend()
diagram.plot(bands)
figure.savefig("mushroom_surface.png", dpi=90)
