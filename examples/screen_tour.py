"""The ring-slot screen from every side: its cell, its field, an oblique sweep and a map over angle."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

screen = fq.Stack(
    fq.Lattice(11 * mm, 11 * mm), [fq.Apertures(fq.Ring(3 * mm, 4 * mm)), fq.Layer(0.5 * mm, eps_r=3)]
)
frequency = np.linspace(6, 24, 301) * GHz
oblique = screen.scatter(frequency, theta_deg=45)
for beam in oblique.beams("TE"):
    print(f"Order {beam.order} on the {beam.side} side: up to {beam.power.max():.0%} of the power")

figure, axes = plt.subplot_mosaic("aabbcc;dddeee", figsize=(12, 7.5), layout="constrained")
screen.plot_cell(ax=axes["a"])
screen.plot(axes["b"])
screen.sheet_field(13 * GHz, "y").plot(axes["c"])
oblique.plot(ax=axes["d"]).set_title("θ = 45°")
screen.scatter(frequency[:, None], np.arange(0, 81, 2.5), tol=1e-2).plot_map("TM", axes["e"])
figure.savefig("screen_tour.png", dpi=100)
