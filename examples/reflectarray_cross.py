"""The phase curve of a reflectarray cell: a copper cross of varying length on a grounded board."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm


def reflection(length):
    cross = fq.Patches(fq.Cross(length, 3 * mm), conductivity=5.8e7)
    board = fq.Layer(3.175 * mm, eps_r=2.2, tan_delta=0.0009)
    cell = fq.Stack(fq.Lattice(14 * mm, 14 * mm), [cross, board, fq.Ground()])
    return cell.scatter(frequency, tol=0.03).reflection()


frequency = np.array([9.5, 10, 10.5]) * GHz
lengths = np.array([4, 6.5, 7.5, 8.2, 8.8, 9.4, 10, 10.8, 11.8, 13.2]) * mm
s11 = np.array([reflection(length) for length in lengths])
phase, loss = fq.phase_deg(s11, unwrap=True), -fq.db(s11)
print(f"phase range {np.ptp(phase[:, 1]):.0f}° and loss up to {loss[:, 1].max():.3f} dB at 10 GHz")

figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for ax, values, label in zip(axes, (phase, loss), ("Reflection phase (°)", "Loss (dB)"), strict=True):
    ax.plot(lengths / mm, values, ".-", label=[f"{f / GHz:g} GHz" for f in frequency])
    ax.set(xlabel="Length of the cross (mm)", ylabel=label)
    ax.grid(alpha=0.3)
    ax.legend()
figure.savefig("reflectarray_cross.png")
