"""A lens of wire-loaded slot grids lessens the phase error of a short horn. The design is that of Iturri-Hinojosa,
Martinez-Lopez and Martynyuk (2010)."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

# A cell has a wire (on) or none (off). A short 25 µm wide already has the wire's inductance across the slot.
wire = fq.Switch(on=0, off=np.inf)
grid = fq.SlotGrid(
    fq.Lattice(7.2 * mm, 2.5 * mm), 0.8 * mm, wire, 0.025 * mm, substrate=fq.Layer(0.102 * mm, 2.4)
)
lens = grid.stack(np.array([2.6, 1.5, 2.6, 1.5, 2.6]) * mm)
wires = np.zeros((6, 1, 16), bool)
for index, count in enumerate([5, 5, 3, 3, 1, 1]):
    wires[index, 0, :count] = wires[index, 0, -count:] = True

horn = fq.SectoralHorn(7.2 * mm, 40 * mm, flare_deg=106.3)
fields = {"bare": horn.field(30 * GHz), "with the lens": horn.field(30 * GHz, lens, states=wires)}
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
for name, field in fields.items():
    pattern = field.pattern()
    print(
        f"{name}: phase spread {field.phase_spread_deg:.0f}°, directivity {field.directivity_dbi():.1f} dBi, "
        f"beamwidth {pattern.beamwidth_deg():.1f}°, {field.transmitted_power:.0%} transmitted"
    )
    print(
        "  Floquet amplitudes, V/m:",
        np.abs([field.floquet_amplitude("y", (1, n)) for n in range(0, 10, 2)]).round(3),
    )
    field.plot_phase(left, label=name)
    pattern.plot(ax=right, range_db=35, label=name)
figure.savefig("horn_lens.png", dpi=100)
