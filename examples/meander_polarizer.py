"""Three sheets of meander lines turn a linear wave at 45° to them into a circular one."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

PERIOD = 3 * mm


def sheet(height, width):
    return [fq.Patches(fq.Meander(PERIOD, height, width)), fq.Layer(0.1 * mm, eps_r=3.4)]


outer, middle, foam = sheet(3.2 * mm, 0.3 * mm), sheet(4.2 * mm, 0.6 * mm), fq.Layer(6 * mm, eps_r=1.07)
polarizer = fq.Stack(fq.Lattice(PERIOD, 7 * mm), [*outer, foam, *middle, foam, *outer])

# At normal incidence, phi_deg gives the direction of the TM wave's field.
ghz = np.linspace(6, 18, 121)
result = polarizer.scatter(ghz * GHz, phi_deg=45, tol=0.03)
axial_ratio = result.axial_ratio_db("TM")
band = ghz[axial_ratio < 3]
print(f"axial ratio below 3 dB from {band[0]:.1f} to {band[-1]:.1f} GHz, {axial_ratio.min():.1f} dB at best")

figure, (cell, sweep) = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained", width_ratios=(1, 2))
polarizer.plot_cell(1, cell)
sweep.plot(ghz, axial_ratio, label="axial ratio")
loss = min((-fq.db(result.transmission("TM", hand)) for hand in ("LHCP", "RHCP")), key=np.sum)
sweep.plot(ghz, loss, label="insertion loss")
sweep.set(xlabel="Frequency (GHz)", ylabel="dB", ylim=(0, 8))
sweep.grid(alpha=0.3)
sweep.legend()
figure.savefig("meander_polarizer.png")
