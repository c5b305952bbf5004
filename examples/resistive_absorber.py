"""A wide-band absorber: loops of resistive film over metal, after Costa and Monorchio (2012)."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

lattice, backing = fq.Lattice(11 * mm, 11 * mm), [fq.Layer(5 * mm), fq.Ground()]
loops = fq.Patches(fq.SquareLoop(9.625 * mm, width=2.0625 * mm), sheet_impedance=70)
absorber = fq.Stack(lattice, [loops, *backing])
salisbury = fq.Stack(lattice, [fq.ImpedanceSheet(377), *backing])

ghz = np.linspace(2, 26, 241)
figure, (current, sweep) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for name, stack in {"70 Ω/sq loops": absorber, "Salisbury screen": salisbury}.items():
    level = fq.db(stack.scatter(ghz * GHz, tol=0.03).reflection())
    print(f"{name}: below −15 dB from {ghz[level < -15][0]:.1f} to {ghz[level < -15][-1]:.1f} GHz")
    sweep.plot(ghz, level, label=name)
sweep.set(xlabel="Frequency (GHz)", ylabel="Reflection (dB)", ylim=(-35, 0))
sweep.grid(alpha=0.3)
sweep.legend()
absorber.sheet_field(10 * GHz, "y", tol=0.03).plot(current).set_title("Current at 10 GHz")
figure.savefig("resistive_absorber.png")
