"""A short between the diodes stops waves along the slots, which spoil steering in the H plane. The cell is that of
Iturri-Hinojosa, Martinez-Lopez and Martynyuk (2010)."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm, nH

diode, film = fq.Switch.preset("HPND-4005"), fq.Layer(0.102 * mm, 2.4)
short = fq.Load(0, 2.3 * mm, center=(7.5 * mm, 0))
shorted = fq.SlotGrid(
    fq.Lattice(15 * mm, 3.4 * mm),
    0.4 * mm,
    diode + fq.L(2.5 * nH),
    0.3 * mm,
    substrate=film,
    fixed_loads=[short],
)
plain = fq.SlotGrid(fq.Lattice(15 * mm, 5.2 * mm), 1.5 * mm, diode + fq.L(1.2 * nH), 0.5 * mm, substrate=film)
lenses = {
    "with shorts": fq.Lens(3, shorted, (5.75 * mm, 3 * mm), 10 * GHz),
    "without": fq.Lens(3, plain, 6.9 * mm, 10 * GHz),
}
band = np.linspace(9.5, 10.5, 5) * GHz
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
for name, lens in lenses.items():
    beam = lens.steer(14.5, phi_deg=0)
    sweep = beam.scatter(band)
    print(f"{name}: {sweep.conversion_db(beam.order, 'y')[2]:.2f} dB at {beam.theta_deg:.1f}° and 10 GHz")
    sweep.plot_conversion(beam.order, "y", left, label=name)

best = lenses["with shorts"].steer(14.5, phi_deg=0).optimize(steps=300)
result = best.scatter()
print(f"with shorts and optimised states: {result.conversion_db(best.order, 'y'):.2f} dB")
print(f"of the incident power, the diodes take {result.load_power('y').sum():.1%}")
left.set_title("Staircase")
result.plot_orders("y", right).set_title("With shorts and optimised states")
figure.savefig("diode_and_short_lens.png", dpi=100)
