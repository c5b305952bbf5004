"""An A-sandwich radome wall. Its honeycomb is denser along the cells, which only TM waves feel."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

skin = fq.Layer(0.6 * mm, fq.DjordjevicSarkar(4.0, 0.015, 10 * GHz))
cores = {
    "honeycomb": fq.Layer(7 * mm, 1.08, 0.002, eps_z=1.16),
    "isotropic core": fq.Layer(7 * mm, 1.08, 0.002),
}

theta = np.linspace(0, 75, 76)
_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for (name, core), style in zip(cores.items(), ("-", "--"), strict=True):
    # Plain layers do not feel the lattice.
    result = fq.Stack(fq.Lattice(mm, mm), [skin, core, skin]).scatter(9.4 * GHz, theta)
    te, tm = result.transmission("TE"), result.transmission("TM")
    for polarization, values, color in (("TE", te, "C0"), ("TM", tm, "C1")):
        left.plot(theta, fq.db(values), style, color=color, label=f"{polarization}, {name}")
    right.plot(theta, fq.phase_deg(tm / te), style, color="C2", label=name)
    print(f"{name}: TM leads TE by {fq.phase_deg(tm / te)[60]:.1f}° at 60°")
for ax, label in ((left, "Transmission (dB)"), (right, "Phase of TM over TE (°)")):
    ax.set(xlabel="θ (°)", ylabel=label)
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
plt.savefig("honeycomb_radome.png", dpi=100)
