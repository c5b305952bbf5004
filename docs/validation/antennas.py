"""Validation cases of whole antennas."""

import numpy as np
from surfaces import WAVELENGTH, blazed_row, closed_form, disk, quantization_loss_db

from floquetry import mm


def cases():
    for radius, height, q in [(80 * mm, 100 * mm, 6.5), (150 * mm, 120 * mm, 2)]:
        antenna, (spillover, taper) = disk(radius, height, q), closed_form(radius, height, q)
        name, budget = f"Ideal disk, {2 * radius / WAVELENGTH:.0f} λ, cos^{q:g} feed", antenna.efficiency()
        for part, exact, ours in [("spillover", spillover, budget.spillover), ("taper", taper, budget.taper)]:
            yield "exact", f"{name}: {part}", f"{exact:.4f}", f"{ours:.4f}", f"{ours / exact - 1:+.2%}"
        exact, ours = (
            10 * np.log10(spillover * taper * (2 * np.pi * radius / WAVELENGTH) ** 2),
            antenna.gain_dbi(),
        )
        yield "exact", f"{name}: gain", f"{exact:.3f} dBi", f"{ours:.3f} dBi", f"{ours - exact:+.3f} dB"

    for bits in (1, 2):
        exact, ours = -20 * np.log10(np.sinc(0.5**bits)), quantization_loss_db(bits)
        name = f"Loss of a {bits}-bit surface, mean of three beams"
        yield "exact", name, f"{exact:.2f} dB", f"{ours:.2f} dB", f"{ours - exact:+.2f} dB"

    for count in (12, 8, 6, 4, 3):
        for polarization, plane in (("x", "E"), ("y", "H")):
            theta, local, full = blazed_row(count, polarization)
            yield (
                "self-comparison",
                f"Blazed row of {count} patches, {theta:.0f}° in the {plane} plane: the beam's power",
                f"{full:.3f}, full-wave supercell",
                f"{local:.3f}, local model",
                f"{10 * np.log10(local / full):+.2f} dB",
            )
