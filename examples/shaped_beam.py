"""A reflectarray whose beam is flat over a sector of 30° by 9°, with its side lobes held down."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm


def cell(side):
    items = [fq.Patches(fq.Rectangle(side, side)), fq.Layer(0.508 * mm, 2.2, 0.0009), fq.Ground()]
    return fq.Stack(fq.Lattice(4.7 * mm, 4.7 * mm), items)


u, v = np.meshgrid(*[np.linspace(-0.7, 0.7, 57)] * 2)
theta, phi = np.degrees(np.arcsin(np.hypot(u, v))), np.degrees(np.arctan2(v, u))
inside, outside = (abs(u) < 0.26) & (abs(v) < 0.08), (abs(u) > 0.37) | (abs(v) > 0.19)
mask = [
    fq.GainMask(theta[inside], phi[inside], min_dbi=17.5, max_dbi=20.5),
    fq.GainMask(theta[outside], phi[outside], max_dbi=5),
]
feed = fq.Feed((0, -46 * mm, 98 * mm), q=6.5)
antenna = fq.Reflectarray.design(
    cell, (1 * mm, 3.8 * mm), outline=fq.Circle(79.7 * mm), feed=feed, frequency=32 * GHz, mask=mask
)
margin = antenna.margin_db(mask)
print(f"met: {margin >= 0}, with {margin:.2f} dB to spare")

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.8), layout="constrained")
antenna.pattern(np.linspace(0, 60, 121)[:, None], np.linspace(0, 360, 361)).plot_uv(
    "co", ax=left, range_db=30
)
antenna.plot_pattern(0, right, range_db=40)
figure.savefig("shaped_beam.png", dpi=100)
