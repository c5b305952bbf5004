"""From a specification to a band-pass wall on stock laminates, what moves it, and a fit to a made-up measurement."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mil, um

stock = np.array([10, 20, 32, 60]) * mil
design = fq.design_band_pass(10 * GHz, 2 * GHz, fq.Medium(3.55, 0.0027), max_theta_deg=45, thicknesses=stock)
print(design.compliance)


def built(dk=3.55, df=0.0027, etch=0.0):
    """Over-etching takes so much off each edge."""
    period, gap, mesh, board = (design.parameters[name] for name in ("period", "gap_1", "mesh_1", "board_1"))
    patch, hole = period - gap - 2 * etch, period * (1 - mesh) + 2 * etch
    outer = [fq.Patches(fq.Rectangle(patch, patch)), fq.Layer(board, dk, df)]
    return fq.Stack(
        fq.Lattice(period, period), [*outer, fq.Apertures(fq.Rectangle(hole, hole)), *outer[::-1]]
    )


frequency = np.linspace(6, 15, 181) * GHz
slopes = fq.sensitivity(built, {"dk": 3.55, "df": 0.0027, "etch": 0}, frequency)

# A bench would give a file. This one has other materials, unknown reference planes, and noise.
bench = built(3.66, 0.0037, 12 * um).scatter(frequency).shift_planes(0.31, 0.27).to_network(polarization="TE")
bench.s = bench.s + np.random.default_rng(1).normal(0, 0.004, (*bench.s.shape, 2)) @ [1, 1j]
bounds = {"dk": (3.2, 4), "df": (0, 0.01), "etch": (-30 * um, 40 * um)}
fit = fq.fit_measurement(built, bounds, bench, entries=["S11", "S21"])
print(fit, f"with its planes at {fit.planes[0]:.4f} and {fit.planes[1]:.4f} m")

figure, (margins, moves, overlay) = plt.subplots(1, 3, figsize=(13, 4.4), layout="constrained")
design.compliance.plot(margins)
slopes.plot({"dk": 0.05, "df": 0.001, "etch": 20 * um}, moves)
fit.plot(overlay)
figure.savefig("designed_wall.png", dpi=100)
