"""An endless array of circular guides: its match over scan and frequency, its lobes and its coupling."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

array = fq.WaveguideArray(fq.Lattice(10 * mm, 10 * mm), fq.Circle(4.8 * mm))
print(*fq.guide_modes(array.guide, 3), sep="\n")
_, axes = plt.subplots(2, 2, figsize=(11.5, 10), layout="constrained")

sky = array.scan(20 * GHz, np.linspace(0, 89, 60)[:, None], np.linspace(0, 360, 121), tol=1e-2)
print(f"Broadside reflection: {sky.reflection('TE11x')[0, 0]:.3f}")
print(f"Error estimate of the map: {sky.error_estimate.max():.1e}")
sky.plot_map("TE11x", axes[0, 0])

band = array.scan(np.linspace(18.5, 23, 91) * GHz, 15, 0)
for mode in band.ports:
    band.plot_smith(mode, axes[0, 1])

array.plot_grating_lobes(20 * GHz, 40, 0, ax=axes[1, 0])

coupling = array.coupling(20 * GHz, reach=3, tol=2e-2)
for plane, cell in (("E", (1, 0)), ("H", (0, 1))):
    print(f"Coupling to the {plane}-plane neighbour: {fq.db(coupling.to(cell, 'TE11x')):.1f} dB")
coupling.plot("TE11x", axes[1, 1])
plt.savefig("waveguide_array.png", dpi=100, bbox_inches="tight")
