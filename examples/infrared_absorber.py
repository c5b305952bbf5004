"""Gold patches over a gold mirror absorb one mid-infrared line, which a plain conductivity puts in the wrong place."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import um

gold, wavelength = fq.Drude.preset("gold"), np.linspace(4.5, 7.5, 151) * um


def absorption(conductivity):
    patches = fq.Patches(fq.Rectangle(1.5 * um, 1.5 * um), thickness=0.05 * um, conductivity=conductivity)
    items = [patches, fq.Layer(0.1 * um, 2.25), fq.Ground(conductivity=conductivity)]
    # The patch is half as thick as its spacer, so the foil's own error limits the answer, and the level is pinned.
    result = fq.Stack(fq.Lattice(2.6 * um, 2.6 * um), items).scatter(299_792_458 / wavelength, level=3)
    print(f"estimated error of S: up to {result.error_estimate.max():.2f}")
    return result.absorption()


curves = {"Drude's law": absorption(gold)}
with warnings.catch_warnings():
    # The solver warns of exactly this mistake.
    warnings.simplefilter("ignore", fq.ValidityWarning)
    curves["a plain 4.1e7 S/m"] = absorption(4.1e7)

_, ax = plt.subplots(figsize=(6.5, 4), layout="constrained")
for name, absorbed in curves.items():
    print(f"{name}: absorbs {absorbed.max():.0%} at {wavelength[absorbed.argmax()] / um:.2f} µm")
    ax.plot(wavelength / um, absorbed, label=name)
ax.set(xlabel="Wavelength (µm)", ylabel="Absorption", ylim=(0, 1.02))
ax.grid(alpha=0.3)
ax.legend(fontsize="small")
plt.savefig("infrared_absorber.png", dpi=100)
