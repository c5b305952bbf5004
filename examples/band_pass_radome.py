"""A two-sheet band-pass radome of cross-shaped loop slots. The design is one of Peter Simon's PSSFSS examples."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

slots = fq.Apertures(fq.LoadedCross(8 * mm, 1.4 * mm, trace=0.23 * mm))
skin, core = fq.Layer(11 * mm, eps_r=1.3), fq.Layer(6 * mm, eps_r=1.9)
radome = fq.Stack(fq.Lattice(8.61 * mm, 8.61 * mm), [skin, slots, core, slots, skin])

# The skirts are steep, so a tol of 0.1 already places them to a few parts in a thousand.
result = radome.scatter(np.linspace(6, 12, 61) * GHz, tol=0.1)
level = fq.db(result.transmission())
passed = result.frequency[level > -3] / GHz
print(f"pass band from {passed[0]:.1f} to {passed[-1]:.1f} GHz")
print(f"transmission at 6, 9 and 12 GHz: {level[::30].round(1)} dB")

figure, (cell, sweep) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
radome.plot_cell(ax=cell)
result.plot(ax=sweep).set_ylim(-40, 1)
figure.savefig("band_pass_radome.png")
