"""Three-bit phase shifters: a corporate feed makes a quantisation lobe, which a feed from a point spreads."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

frequency, spacing = 10 * GHz, 15 * mm
_, (left, right) = plt.subplots(1, 2, figsize=(12, 4.6), layout="constrained")

taper = fq.amplitude_taper("taylor", 50, side_lobe_db=-40)
for name, options in {
    "ideal phases": {},
    "3 bits, corporate feed": {"bits": 3},
    "3 bits, point feed": {"bits": 3, "feed": 750 * mm},
}.items():
    beam = fq.FiniteArray.linear(50, spacing, taper=taper, **options).steer(frequency, 2.5)
    print(
        f"{name}: {beam.directivity_dbi():.2f} dBi, {beam.beamwidth_deg():.2f}° wide, side lobes "
        f"{beam.side_lobe_level_db():.1f} dB, pointing error {beam.pointing_error_deg():.3f}°, "
        f"loss {beam.quantization_loss_db:.2f} dB"
    )
    beam.plot(left, label=name)

lattice = fq.Lattice(17 * mm, 17 * mm, 60)
guides = fq.WaveguideArray(lattice, fq.Circle(7 * mm), eps_r=2.1)
panel = fq.FiniteArray.planar((16, 18), lattice, radius=125 * mm, element=guides, bits=3)
beam = panel.steer(frequency, 35, 20)
print(f"{panel}: directivity {beam.directivity_dbi():.2f} dBi, realised gain {beam.gain_dbi():.2f} dBi")
beam.pattern(np.linspace(0, 90, 61)[:, None], np.linspace(0, 360, 181)).plot_uv(ax=right, range_db=40)
plt.savefig("finite_array.png", dpi=100)
