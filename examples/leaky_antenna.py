"""Modulating a cavity's patches and height lowers its side lobes. Two feeds then give sum and difference beams, which
scan with frequency."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm


def cavity(side, height):
    items = [fq.AveragedPatches(side), fq.Layer(1.5 * mm, 4.48), fq.Layer(height), fq.Ground()]
    return fq.Stack(fq.Lattice(8 * mm, 8 * mm), items)


cells, bounds = 60, {"side": (5.65 * mm, 7.95 * mm), "height": (28 * mm, 46 * mm)}
aim = {"length": cells * 8 * mm, "frequency": 6 * GHz, "theta_deg": 45, "efficiency": 0.8, "width": 60 * mm}
taper = fq.amplitude_taper("taylor", cells, side_lobe_db=-23)
# A taper of one section is a uniform antenna.
antennas = {
    "uniform": fq.LeakyAntenna.design(cavity, bounds, [1], **aim),
    "modulated": fq.LeakyAntenna.design(cavity, bounds, taper, **aim),
}
figure, ((leakage, sizes), (patterns, scanned)) = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
for name, antenna in antennas.items():
    beam = antenna.radiate(6 * GHz)
    print(
        f"{name}: {beam.beam_angle_deg():.1f}°, {beam.beamwidth_deg():.1f}° wide, side lobes "
        f"{beam.side_lobe_level_db():.1f} dB, gain {beam.gain_dbi():.1f} dBi"
    )
    beam.plot(patterns, label=name)
    leakage.stairs(
        -beam.kt_over_k0.imag, np.linspace(-240, 240, antenna.x.size + 1), baseline=None, label=name
    )
leakage.set(xlabel="x (mm)", ylabel="α/k₀", title="Leakage; β/k₀ is sin 45° throughout")
for name, values in antennas["modulated"].parameters.items():
    sizes.plot(
        antennas["modulated"].x / mm, (values - values[0]) / mm, label=f"{name}, from {values[0] / mm:.2f} mm"
    )
sizes.set(xlabel="x (mm)", ylabel="Change (mm)", title="Patches and cavity")

monopulse = fq.LeakyAntenna.design(cavity, bounds, np.ones(cells), **aim | {"efficiency": 0.6}, feed="tandem")
theta = np.linspace(0, 90, 901)
for color, ghz in zip(("C0", "C1", "C2"), (4.8, 5.5, 6.6), strict=True):
    total, difference = (monopulse.radiate(ghz * GHz, weights) for weights in ((1, 1), (1, -1)))
    depth = difference.pattern(total.beam_angle_deg()).directivity_dbi() - total.directivity_dbi()
    print(
        f"{ghz} GHz: sum beam at {total.beam_angle_deg():.1f}°, where the difference beam is at {depth:.0f} dB"
    )
    scanned.plot(theta, total.pattern(theta).directivity_dbi(), color=color, label=f"{ghz} GHz")
    scanned.plot(theta, difference.pattern(theta).directivity_dbi(), "--", color=color)
scanned.set(
    xlabel="θ (°)",
    ylabel="Directivity (dBi)",
    xlim=(10, 70),
    ylim=(8, 22),
    title="Sum, and difference (dashed)",
)
for ax in (leakage, sizes, scanned):
    ax.legend(fontsize="small")
    ax.grid(alpha=0.3)
figure.savefig("leaky_antenna.png", dpi=100)
