"""Holes drilled into the face of a ceramic make a quarter-wave layer of the same material, which matches it to air."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

lattice, ceramic = fq.Lattice(2.4 * mm, 2.4 * mm, 60), 6.15
frequency = np.linspace(10, 30, 101) * GHz


def face(radius, depth):
    holes = fq.Inclusion(fq.Circle(radius))
    return fq.Stack(lattice, [fq.Layer(depth, ceramic, inclusions=[holes])], back=ceramic)


drilled = face(1 * mm, 2.38 * mm)
uniform = fq.effective_layer(lattice, drilled.items[0], 20 * GHz)
print(f"The holes amount to {uniform}; a match needs ε_r = {ceramic**0.5:.2f}")

stacks = {
    "bare": fq.Stack(lattice, [], back=ceramic),
    "drilled": drilled,
    "its effective layer": fq.Stack(lattice, [uniform.layer], back=ceramic),
}
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for name, stack in stacks.items():
    reflection = fq.db(stack.scatter(frequency).reflection())
    print(f"{name}: reflects {reflection[50]:.1f} dB at 20 GHz")
    left.plot(frequency / GHz, reflection, label=name)
left.set(xlabel="Frequency (GHz)", ylabel="Reflection (dB)", ylim=(-45, 0))
left.grid(alpha=0.3)
left.legend()
drilled.plot_cell(ax=right)
figure.savefig("drilled_matching_layer.png", dpi=100)
