"""A one-bit surface at 10 GHz: a p-i-n diode in each dipole turns its phase by half a turn, and steers the beam."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm, nH

diode = fq.Switch.preset("HPND-4028") + fq.L(0.2 * nH)
dipole = fq.Patches(fq.Rectangle(9.3 * mm, 2 * mm), loads=[fq.Load(diode, 0.4 * mm)])
cell = fq.Stack(fq.Lattice(14 * mm, 14 * mm), [dipole, fq.Layer(3.175 * mm, 2.2, 0.0009), fq.Ground()])

surface = fq.Reflectarray.design(
    cell, outline=fq.Rectangle(280 * mm, 280 * mm), feed=fq.Feed((0, 0, 220 * mm), q=5), frequency=10 * GHz
)
print(surface.efficiency())

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained", width_ratios=(1, 1.5))
for theta in (0, 20, 40):
    beam = surface.steer(theta, 90)
    print(f"{theta}°: {beam.gain_dbi():.1f} dBi, with {beam.values.sum()} of {len(beam.values)} diodes on")
    beam.pattern(np.linspace(-90, 90, 361)).plot("co", ax=right, range_db=35, label=f"aimed at {theta}°")
beam.plot_values(ax=left).set_title(f"Diodes for {theta}°")
figure.savefig("one_bit_surface.png", dpi=100)
