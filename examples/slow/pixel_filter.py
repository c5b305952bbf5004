"""A screen with two stop bands and two pass bands, of 16 × 16 and of 32 × 32 pixels. It takes a minute or two."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

masks = [
    fq.Mask((8.3 * GHz, 9.3 * GHz), max_db=-15),
    fq.Mask((12.7 * GHz, 14.3 * GHz), min_db=-1.2),
    fq.Mask((17.4 * GHz, 17.6 * GHz), max_db=-15),
    fq.Mask((19.8 * GHz, 21.7 * GHz), min_db=-1.2),
]
figure, (*cells, response) = plt.subplots(
    1, 3, figsize=(12, 4.4), layout="constrained", width_ratios=(1, 1, 1.6)
)
frequency = np.linspace(7, 23, 401) * GHz
for count, cell in zip((16, 32), cells, strict=True):
    blank = fq.Patches(fq.PixelMask(np.ones((count, count)), 9.6 * mm / count, chamfer=0))
    stack = fq.Stack(fq.Lattice(10 * mm, 10 * mm), [blank, fq.Layer(0.8 * mm, 3.55, 0.0027)])
    best = fq.optimize_pixels(stack, masks, symmetry="square")
    print(f"{count} × {count} pixels, after {best.evaluations} solves:\n{best.compliance}")
    best.structure.plot_cell(ax=cell)
    result = best.structure.scatter(frequency, tol=2e-2)
    response.plot(frequency / GHz, fq.db(result.transmission()), label=f"{count} × {count}")
response.set(xlabel="Frequency (GHz)", ylabel="Transmission (dB)", ylim=(-35, 1))
response.legend()
for mask in masks:
    mask.plot(response)
figure.savefig("pixel_filter.png", dpi=100)
