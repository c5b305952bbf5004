"""A probe-fed patch array at 10 GHz, matched for scans to 45° in both planes."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

# The patch's sides and the probe's place come from a simplex search on the worst reflection.
probe = fq.Via(0.3 * mm, center=(2.3 * mm, 0), load=fq.Port(50, outer_radius=0.7 * mm))
patches = fq.Patches(fq.Rectangle(9.2 * mm, 8.75 * mm))
board = fq.Layer(1.575 * mm, eps_r=2.2, tan_delta=0.0009, vias=[probe])
array = fq.Stack(fq.Lattice(15 * mm, 15 * mm), [patches, board, fq.Ground()])

# By reciprocity the reflection at −θ is that at θ.
theta, ghz = np.linspace(0, 70, 29), np.linspace(9, 11, 101)
scan = array.scan(10 * GHz, theta[:, None], np.linspace(0, 90, 13))
level = fq.db(scan.reflection())
print(f"Broadside: {scan.impedance()[0, 0]:.1f} Ω, efficiency {scan.radiation_efficiency()[0, 0]:.1%}")

figure, (angle, band, chart) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
for name, cut in (("E-plane", level[:, 0]), ("Diagonal plane", level[:, 6]), ("H-plane", level[:, -1])):
    print(f"{name}: at worst {cut[theta <= 45].max():.1f} dB up to 45°")
    angle.plot(theta, cut, label=name)

sweeps = fq.db(array.scan(ghz[:, None] * GHz, [0, 45, 45], [0, 0, 90]).reflection())
matched = ghz[sweeps.max(axis=1) < -10]
print(
    f"Below −10 dB at broadside and at 45° in the E- and H-planes: {matched[0]:.2f} to {matched[-1]:.2f} GHz"
)
band.plot(ghz, sweeps, label=["Broadside", "45°, E-plane", "45°, H-plane"])

for ax, label in ((angle, "Scan angle θ (°)"), (band, "Frequency (GHz)")):
    ax.axhline(-10, color="0.4", linestyle="--", linewidth=1)
    ax.set(xlabel=label, ylabel="Active reflection (dB)", ylim=(-40, 0))
    ax.grid(alpha=0.3)
    ax.legend()
scan.plot_map(ax=chart)
figure.savefig("patch_array.png", dpi=90)
