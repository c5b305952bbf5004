"""Ring slots in ever thicker metal: the pass band narrows, and moves to the cut-off of the coaxial TE11 mode."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

ring, frequency = fq.Ring(3 * mm, 4 * mm), np.linspace(8, 20, 601) * GHz
mode = fq.guide_modes(ring, 2)[1]
print(mode)

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for thickness in (0, 0.2, 1, 4):
    screen = fq.Stack(fq.Lattice(11 * mm, 11 * mm), [fq.Apertures(ring, thickness=thickness * mm)])
    result = screen.scatter(frequency)
    band = result.resonances()[0]
    print(f"{thickness} mm: passes {band.frequency / GHz:.3f} GHz, {band.bandwidth / GHz:.3f} GHz wide")
    left.plot(frequency / GHz, fq.db(result.transmission()), label=f"{thickness} mm thick")
left.axvline(mode.cutoff_frequency / GHz, color="0.4", linestyle=":", label="TE11 cut-off")
left.set(xlabel="Frequency (GHz)", ylabel="Transmission (dB)")
left.grid(alpha=0.3)
left.legend(fontsize="small")
mode.plot(right)
plt.savefig("thick_screen.png", dpi=100)
