"""An offset-fed reflectarray of square patches at 32 GHz, 17 wavelengths across, from its cell to its Gerber file."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm


def cell(side):
    items = [fq.Patches(fq.Rectangle(side, side)), fq.Layer(0.508 * mm, 2.2, 0.0009), fq.Ground()]
    return fq.Stack(fq.Lattice(4.7 * mm, 4.7 * mm), items)


antenna = fq.Reflectarray.design(
    cell,
    (1 * mm, 3.8 * mm),
    outline=fq.Circle(79.7 * mm),
    feed=fq.Feed((-46 * mm, 0, 98 * mm), q=6.5),
    frequency=32 * GHz,
    theta_deg=25,
)
cut = antenna.pattern()
print(antenna)
print(antenna.efficiency())
print(f"beamwidth {cut.beamwidth_deg():.1f}°, side lobes {cut.side_lobe_level_db():.1f} dB")
print(fq.write_gerber(antenna, "offset_reflectarray.gbr"))

figure, axes = plt.subplots(2, 3, figsize=(14, 8), layout="constrained")
antenna.plot_layout(ax=axes[0, 0]).set_title("Layout")
antenna.plot_phase_error(ax=axes[0, 1]).set_title("Phase error")
antenna.plot_gain(np.linspace(30, 34, 5) * GHz, axes[0, 2]).set_title("Gain")
antenna.plot_pattern(ax=axes[1, 0]).set_title("Plane of the offset")
far = antenna.pattern(np.linspace(0, 90, 181)[:, None], np.linspace(0, 360, 361))
far.plot_uv("co", ax=axes[1, 1]).set_title("Co-polar")
far.plot_uv("cross", ax=axes[1, 2]).set_title("Cross-polar")
figure.savefig("offset_reflectarray.png", dpi=90)
