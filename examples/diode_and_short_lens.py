"""A lens with a short midway between its diodes, steered in the H plane. The cell is that of Iturri-Hinojosa,
Martinez-Lopez and Martynyuk (2010), with narrower shorts and a pair that is matched afresh."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm, nH

cell, film = fq.Lattice(15 * mm, 3.4 * mm), fq.Layer(0.102 * mm, 2.4)
short = fq.Load(0, 0.3 * mm, center=(7.5 * mm, 0))
grid = fq.SlotGrid(
    cell, 0.4 * mm, fq.Switch.preset("HPND-4005"), 0.3 * mm, substrate=film, fixed_loads=[short]
)
pair = grid.design_pair(45, 10 * GHz)
print(
    f"slot {pair.grid.slot_width / mm:.2f} mm, gap {pair.gap / mm:.2f} mm, {pair.inductance / nH:.2f} nH; "
    f"reflection {np.abs(pair.reflection).max():.3f}"
)

staircase = fq.Lens(3, pair.grid, pair.gap, 10 * GHz).steer(14.5, phi_deg=0)
figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
for ax, (name, beam) in zip(
    axes, {"staircase": staircase, "optimised": staircase.optimize(steps=200)}.items(), strict=True
):
    result = beam.scatter()
    conversion, lost = result.conversion_db(beam.order, "y"), result.load_power("y").sum()
    print(f"{name}: {conversion:.2f} dB at {beam.theta_deg:.1f}°; the diodes take {lost:.0%} of the power")
    result.plot_orders("y", ax).set_title(name.capitalize())
figure.savefig("diode_and_short_lens.png", dpi=100)
