"""A band-pass radome that holds to 45°, found by optimisation, and its yield under etching error."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm, um


def radome(radius, slot, skin, core, etch=0.0):
    """Two sheets of ring slots on a triangular lattice, in a symmetric sandwich. Over-etching widens the slots."""
    sheet = fq.Apertures(fq.Ring(radius - slot / 2 - etch, radius + slot / 2 + etch))
    cover = fq.Layer(skin, eps_r=3, tan_delta=0.002)
    return fq.Stack(
        fq.Lattice(8.5 * mm, 8.5 * mm, 60), [cover, sheet, fq.Layer(core, eps_r=1.1), sheet, cover]
    )


angles = (0, 30, 45)
masks = [
    fq.Mask((9.5 * GHz, 10.5 * GHz), min_db=-0.5, theta_deg=angles, points=7),
    fq.Mask((3 * GHz, 5 * GHz), max_db=-15, theta_deg=angles, points=2),
    fq.Mask((16 * GHz, 18 * GHz), max_db=-12, theta_deg=angles, points=3),
]
bounds = {
    "radius": (2.8 * mm, 3.6 * mm),
    "slot": (0.2 * mm, 0.7 * mm),
    "skin": (0.5 * mm, 3 * mm),
    "core": (4 * mm, 8 * mm),
}
best = fq.optimize(radome, bounds, masks, margin_db=0.1, tol=1e-2)
print(", ".join(f"{name} {value / mm:.3f} mm" for name, value in best.parameters.items()))
print(f"Mask met: {best.met}, by {best.margin_db:.2f} dB, after {best.evaluations} evaluations")

etching = fq.tolerance_analysis(radome, best.parameters, {"etch": 60 * um}, masks, count=40, tol=1e-2)
print(etching)

figure, (response, margins) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained", width_ratios=(2, 1))
frequency = np.linspace(3, 18, 301) * GHz
for theta, polarization in ((0, "TE"), (45, "TE"), (45, "TM")):
    result = best.structure.scatter(frequency, theta, tol=1e-2)
    response.plot(
        frequency / GHz, fq.db(result.transmission(polarization)), label=f"{polarization}, {theta}°"
    )
response.set(xlabel="Frequency (GHz)", ylabel="Transmission (dB)", ylim=(-35, 1))
response.legend()
for mask in masks:
    mask.plot(response)
etching.plot(margins)
figure.savefig("radome_design.png", dpi=100)
