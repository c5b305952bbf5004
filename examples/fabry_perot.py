"""A high-impedance floor widens the field of view of a Fabry-Perot antenna. The designs are García Fernández's
(UPCT, 2021)."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm


def antenna(patches, high_impedance):
    top = [patches(5.3 * mm), fq.Layer(1.5 * mm, 4.48)]
    floor = [patches(5 * mm), fq.Layer(3.2 * mm, 4.48)] if high_impedance else []
    cavity = fq.Layer((23.15 if high_impedance else 31.7) * mm)
    return fq.Stack(fq.Lattice(5.75 * mm, 5.75 * mm), [*top, cavity, *floor, fq.Ground()])


models = {"averaged": fq.AveragedPatches, "full wave": lambda side: fq.Patches(fq.Rectangle(side, side))}
frequency = np.linspace(4.5, 6.5, 81) * GHz
figure, axes = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
for ax, (model, patches) in zip(axes[0], models.items(), strict=True):
    for floor in ("metal", "high impedance"):
        for polarization, plane in (("TE", "H"), ("TM", "E")):
            mode = antenna(patches, floor != "metal").leaky_mode(frequency, polarization, tol=5e-3)
            print(f"{model}, over {floor}, {plane}-plane: field of view {mode.field_of_view_deg:.1f}°")
            mode.plot_beam(ax, label=f"{plane}-plane over {floor}")
    ax.set(title=model.capitalize(), ylim=(0, 80))

design = antenna(fq.AveragedPatches, high_impedance=True)
for polarization in ("TE", "TM"):
    design.leaky_mode(frequency, polarization).plot(axes[1, 0])
design.dipole_pattern(5.6 * GHz, np.linspace(-90, 90, 721)[:, None], [0, 90]).plot(ax=axes[1, 1])
axes[1, 0].set_title("Dispersion over high impedance")
axes[1, 1].set_title("Dipole-fed, at 5.6 GHz")
figure.savefig("fabry_perot.png", dpi=100)
