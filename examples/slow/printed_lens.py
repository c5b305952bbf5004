"""A flat lens for 30 GHz, printed in one plastic. The size of a square hole sets the delay of each cell."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

lattice = fq.Lattice(3 * mm, 3 * mm)


def cell(side):
    hole = fq.Inclusion(fq.Rectangle(side, side))
    return fq.Stack(lattice, [fq.Layer(17 * mm, 2.7, 0.008, inclusions=[hole])])


lens = fq.Transmitarray.design(
    cell,
    (0.5 * mm, 2.7 * mm),
    outline=fq.Circle(50 * mm),
    feed=fq.Feed((0, 0, 80 * mm), q=6),
    frequency=30 * GHz,
    tol=3e-2,
)
print(f"{lens.gain_dbi():.1f} ± {lens.gain_error_db():.2f} dBi")
print(lens.efficiency())

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained", width_ratios=(1, 1.5))
lens.plot_values(ax=left).set_title("Side of each hole (m)")
lens.pattern(np.linspace(-60, 60, 361)).plot("co", ax=right, range_db=40)
figure.savefig("printed_lens.png", dpi=100)
