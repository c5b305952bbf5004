"""A lens with a wire midway between its diodes, steered in the H plane. The design is that of Iturri-Hinojosa,
Martinez-Lopez and Martynyuk (2010). Its table gives one inductance; that the wire has it too is inferred."""

import matplotlib.pyplot as plt

import floquetry as fq
from floquetry import GHz, mm, nH

cell, film, lead = fq.Lattice(15 * mm, 3.4 * mm), fq.Layer(0.102 * mm, 2.4), fq.L(2.5 * nH)
diode, wire = fq.Switch.preset("HPND-4005") + lead, fq.Load(lead, 2.3 * mm, center=(7.5 * mm, 0))
grid = fq.SlotGrid(cell, 0.4 * mm, diode, 0.3 * mm, substrate=film, fixed_loads=[wire])

staircase = fq.Lens(3, grid, (5.75 * mm, 3 * mm), 10 * GHz).steer(14.5, phi_deg=0)
beams = {"staircase": staircase, "optimised": staircase.optimize(steps=200)}
figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
for ax, (name, beam) in zip(axes, beams.items(), strict=True):
    result = beam.scatter()
    conversion, lost = result.conversion_db(beam.order, "y"), result.load_power("y").sum()
    print(f"{name}: {conversion:.2f} dB at {beam.theta_deg:.1f}°; the diodes take {lost:.0%} of the power")
    result.plot_orders("y", ax).set_title(name.capitalize())
figure.savefig("diode_and_wire_lens.png", dpi=100)
