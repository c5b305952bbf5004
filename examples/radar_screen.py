"""A 77 GHz band-pass screen as drawn, and as etched in 18 µm of rough copper on a real laminate."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm, um

lattice, slot = fq.Lattice(1.5 * mm, 1.5 * mm), fq.SquareLoop(0.975 * mm, 0.1 * mm)
in_plane, along_z = (fq.DjordjevicSarkar(dk, 0.001, 10 * GHz) for dk in (3.1, 3.0))
ideal, laminate = fq.Layer(0.127 * mm, 3), fq.Layer(0.127 * mm, in_plane, eps_z=along_z)
copper = fq.Apertures(slot, thickness=18 * um, conductivity=5.8e7, roughness=fq.Huray(0.5 * um, 2))
screens = {
    "ideal": [fq.Apertures(slot), ideal],
    "real laminate": [fq.Apertures(slot), laminate],
    "real laminate and copper": [copper, laminate],
}

frequency = np.linspace(60, 95, 176) * GHz
_, ax = plt.subplots(figsize=(6.5, 4), layout="constrained")
for name, items in screens.items():
    result = fq.Stack(lattice, items).scatter(frequency, tol=0.02)
    band, loss = result.resonances()[0], -fq.db(result.transmission()).max()
    print(f"{name}: passes {band.frequency / GHz:.1f} GHz with {loss:.3f} dB of loss")
    ax.plot(frequency / GHz, fq.db(result.reflection()), label=name)
ax.axvspan(76, 81, color="0.9", label="radar band")
ax.set(xlabel="Frequency (GHz)", ylabel="Reflection (dB)", ylim=(-35, 0))
ax.grid(alpha=0.3)
ax.legend(fontsize="small")
plt.savefig("radar_screen.png", dpi=100)
