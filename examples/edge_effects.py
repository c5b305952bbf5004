"""Printed dipoles go blind near 46° in the E plane. In a finite array the blind spot is filled, and each element has a
match of its own."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

strip = fq.Patches(fq.Rectangle(11.7 * mm, 0.3 * mm), loads=[fq.Load(fq.Port(75), 0.3 * mm)])
cell = fq.Stack(fq.Lattice(15 * mm, 15 * mm), [strip, fq.Layer(5.7 * mm, 2.55), fq.Ground()])
theta = np.linspace(0, 85, 86)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
left.plot(theta, cell.element_pattern(10 * GHz, theta).gain_dbi(), "k", label="endless")
for count in (1, 5, 11):
    solved = fq.Panel(cell, cells=(count, count)).solve(10 * GHz)
    gain = solved.element_pattern(count**2 // 2, theta).gain_dbi()
    print(f"{count} × {count}: the central element has {gain[46]:.1f} dBi at 46°")
    left.plot(theta, gain, label=f"{count} × {count}")
left.set(xlabel="θ in the E plane (°)", ylabel="Gain of the central element (dBi)", ylim=(-20, 8))
left.grid(alpha=0.3)
left.legend()
reflection = np.abs(solved.active_reflection(solved.steering(40)))
solved.plot_elements(reflection, "Active reflection at 40°", right)
figure.savefig("edge_effects.png", dpi=100)
