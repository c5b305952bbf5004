"""A dielectric cover guides a surface wave, which blinds an array before its grating lobe appears."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

lattice, guide, frequency = fq.Lattice(10 * mm, 8.5 * mm), fq.Rectangle(9 * mm, 4 * mm), 20 * GHz
bare = fq.WaveguideArray(lattice, guide)
covered = fq.WaveguideArray(lattice, guide, cover=[fq.Layer(1.5 * mm, eps_r=3)])
theta = np.linspace(0, 89, 891)

for spot in covered.blind_spots(frequency, 90, tol=1e-2):
    print(
        f"Blind at θ = {spot.theta_deg:.2f}° in the E-plane: {spot.reflected_power:.1%} of the power returns"
    )

_, (left, middle, right) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
covered.scan(frequency, theta, 90, tol=1e-2).plot(ax=left)
for name, array in (("bare", bare), ("covered", covered)):
    array.element_pattern(frequency, theta, 90, tol=1e-2).plot(ax=middle, label=name, range_db=30)
middle.set_ylabel("Embedded element gain (dBi)")
covered.scan(frequency, theta[::10, None], np.linspace(0, 90, 61), tol=3e-2).plot_map(ax=right)
plt.savefig("blind_spot.png", dpi=90)
