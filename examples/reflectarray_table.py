"""A reflectarray's look-up table: the phase of a square patch against its size and the angle of incidence."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm


def cell(side):
    items = [
        fq.Patches(fq.Rectangle(side, side)),
        fq.Layer(1.524 * mm, eps_r=3.38, tan_delta=0.0027),
        fq.Ground(),
    ]
    return fq.Stack(fq.Lattice(13 * mm, 13 * mm), items)


table = fq.sweep(
    cell,
    lambda stack: stack.scatter(10 * GHz, [0, 20, 40], tol=2e-2),
    grid={"side": np.linspace(3, 11, 33) * mm},
)
reflection = table.s.sel(port_out="front TE", port_in="front TE")

figure, ax = plt.subplots(layout="constrained")
for theta in table.theta_deg.values:
    phase = fq.phase_deg(reflection.sel(theta_deg=theta), unwrap=True)
    print(f"θ = {theta:g}°: {np.ptp(phase):.0f}° of phase")
    ax.plot(table.side / mm, phase, label=f"θ = {theta:g}°")
ax.set(xlabel="Patch side (mm)", ylabel="TE reflection phase (°)")
ax.grid(alpha=0.3)
ax.legend()
figure.savefig("reflectarray_table.png", dpi=110)
