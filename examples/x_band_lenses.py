"""Three-bit lenses for 10 GHz with p-i-n diodes and with MEMS switches, designed afresh and steered in both planes."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm, nH

cell, film = fq.Lattice(15 * mm, 4.9 * mm), fq.Layer(0.102 * mm, 2.4)
figure, axes = plt.subplots(2, 2, figsize=(11, 7), layout="constrained", sharey=True)
for row, part in zip(axes, ("HPND-4005", "MEMS"), strict=True):
    pair = fq.SlotGrid(cell, 1 * mm, fq.Switch.preset(part), 0.3 * mm, substrate=film).design_pair(
        45, 10 * GHz
    )
    print(
        f"{part}: slot {pair.grid.slot_width / mm:.2f} mm, gap {pair.gap / mm:.2f} mm, {pair.inductance / nH:.2f} nH; "
        f"step {pair.step_deg:.1f}°, reflection {np.abs(pair.reflection).max():.3f}"
    )
    lens = fq.Lens(3, pair.grid, pair.gap, 10 * GHz)
    for ax, (plane, phi) in zip(row, {"E": 90, "H": 0}.items(), strict=True):
        beam = lens.steer(22, phi, within_deg=2).optimize(steps=100)
        result, name = beam.scatter(), f"{part}, {plane} plane, {beam.theta_deg:.1f}°"
        print(f"  {name}: {result.conversion_db(beam.order, 'y'):.2f} dB")
        result.plot_orders("y", ax).set_title(name)
figure.savefig("x_band_lenses.png", dpi=100)
