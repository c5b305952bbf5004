"""The shielding of a honeycomb vent with cells of 3.2 mm, beside the rule of thumb for one guide below cut-off."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

pitch, wall = 3.3 * mm, 0.1 * mm
corners = (pitch - wall) / np.sqrt(3) * np.exp(1j * np.radians(np.arange(30, 390, 60)))
hexagon = fq.Polygon(np.c_[corners.real, corners.imag])
lowest = fq.guide_modes(hexagon, 1)[0]
print(lowest)

frequency = np.array([1, 2, 4, 8, 14, 20, 26, 32, 38, 43, 48]) * GHz
decay = lowest.cutoff_wavenumber * np.sqrt(1 - (frequency / lowest.cutoff_frequency) ** 2)
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for depth in (6.35 * mm, 12.7 * mm):
    vent = fq.Stack(fq.Lattice(pitch, pitch, 60), [fq.Apertures(hexagon, thickness=depth)])
    # A sweep is interpolated to an absolute error, far above −140 dB. Single points keep their relative accuracy.
    shielding = np.array([-fq.db(vent.scatter(own).transmission()) for own in frequency])
    print(f"{depth / mm:g} mm deep: {shielding[0]:.0f} dB at 1 GHz, {shielding[-1]:.0f} dB at 48 GHz")
    [line] = left.semilogx(frequency / GHz, shielding, label=f"{depth / mm:g} mm deep")
    left.semilogx(
        frequency / GHz, 8.686 * decay * depth, ":", color=line.get_color(), label="its decay alone"
    )
left.set(xlabel="Frequency (GHz)", ylabel="Shielding (dB)")
left.grid(alpha=0.3, which="both")
left.legend()
vent.plot_cell(ax=right)
figure.savefig("vent_shielding.png", dpi=100)
