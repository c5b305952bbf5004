"""A wide-band array of connected dipoles over a ground plane, under a dielectric cover."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm, pF

# The values come from a simplex search on the worst reflection from 4.5 to 11.5 GHz, up to 45°.
feed = fq.Load(fq.Port(335) + fq.C(0.3 * pF), 1.25 * mm)
strips = fq.Patches(fq.Strip(1.1 * mm), loads=[feed])
cover, spacer = fq.Layer(4.35 * mm, eps_r=2.2), fq.Layer(11.1 * mm)
array = fq.Stack(fq.Lattice(10 * mm, 10 * mm), [cover, strips, spacer, fq.Ground()])

ghz = np.linspace(1, 13, 241)
figure, (band, smith) = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
for name, theta, phi in (("Broadside", 0, 0), ("45°, E-plane", 45, 0), ("45°, H-plane", 45, 90)):
    reflection = np.abs(array.scan(ghz * GHz, theta, phi).reflection())
    # The widest run of matched frequencies.
    edges = np.flatnonzero(np.diff(reflection < 1 / 3, prepend=False, append=False)).reshape(-1, 2)
    low, high = ghz[edges[np.diff(edges).argmax()] - [0, 1]]
    print(f"{name}: VSWR below 2 from {low:.2f} to {high:.2f} GHz, {high / low:.1f}:1")
    band.plot(ghz, fq.db(reflection), label=name)
band.axhline(fq.db(1 / 3), color="0.4", linestyle="--", linewidth=1, label="VSWR 2")
band.set(xlabel="Frequency (GHz)", ylabel="Active reflection (dB)", ylim=(-30, 0))
band.grid(alpha=0.3)
band.legend()
array.scan(ghz * GHz).plot_smith(ax=smith)
figure.savefig("connected_array.png", dpi=90)
