"""The 14-grid, 30 GHz lens of Iturri-Hinojosa, Martinez-Lopez and Martynyuk (2010), with better states."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, fF, mm, nH

diode = fq.Switch(on=fq.R(3), off=fq.R(25e3) | fq.C(18.5 * fF)) + fq.L(0.27 * nH)
grid = fq.SlotGrid(
    fq.Lattice(5 * mm, 0.87 * mm), 0.27 * mm, diode, 0.2 * mm, substrate=fq.Layer(0.102 * mm, 2.4)
)
gaps = np.array([2, 2.9, 1.8, 3.1, 2, 3, 2.4, 2.7, 2.1, 2.5, 1.6, 3, 1.7]) * mm
staircase = fq.Lens(3, grid, gaps, 30 * GHz).steer(29)
print(staircase)

band = np.linspace(27.5, 32.5, 5) * GHz
figure, axes = plt.subplots(2, 3, figsize=(14, 7.5), layout="constrained")
beams = {"staircase": staircase, "optimised": staircase.optimize(band[::2], pairs=True, steps=100)}
for row, (name, beam) in zip(axes, beams.items(), strict=True):
    sweep = beam.scatter(band)
    print(f"{name}: worst conversion over the band {sweep.conversion_db(beam.order, 'y').min():.2f} dB")
    beam.plot_states(row[0]).set_title(name.capitalize())
    beam.scatter().plot_orders("y", row[1]).set_title("At 30 GHz")
    sweep.plot_conversion(beam.order, "y", axes[0, 2], label=name)
sweep.plot_beam_angle(beam.order, axes[1, 2])
figure.savefig("radant_lens.png", dpi=100)
