"""Validation cases of waveguide arrays, thick screens and finite arrays."""

import numpy as np
from cases import C0, as_complex, reference
from scipy import special

import floquetry as fq
from floquetry import GHz, mm, um


def row(kind, case, expected, ours, digits=5):
    return kind, case, f"{expected:.{digits}f}", f"{ours:.{digits}f}", f"{abs(ours - expected):.0e}"


def guide_cases():
    mode = next(mode for mode in fq.guide_modes(fq.Circle(1), 1000) if mode.name == "TE30,2x")
    yield row(
        "exact",
        "Circular guide, k_c a of TE30,2 (SciPy)",
        special.jnp_zeros(30, 2)[1],
        mode.cutoff_wavenumber,
        10,
    )

    a, b, frequency = 10 * mm, 5 * mm, 20 * GHz
    beta = np.sqrt((2 * np.pi * frequency / C0) ** 2 - (np.pi / a) ** 2)
    plates = fq.WaveguideArray(fq.Lattice(a, b), fq.Rectangle(a, b))
    for sine in (0.5, 0.9):
        cos, scan = np.sqrt(1 - sine**2), plates.scan(frequency, phase_deg=(180, np.degrees(sine * beta * b)))
        yield row(
            "exact",
            f"Parallel-plate array, |Γ| at k_y = {sine} β",
            (1 - cos) / (1 + cos),
            abs(scan.reflection()),
        )

    for case in reference("arrays"):
        a, b, angle = case["lattice"]
        array = fq.WaveguideArray(fq.Lattice(a * mm, b * mm, angle), fq.Circle(case["radius"] * mm))
        for point in case["points"]:
            expected, ours = (
                as_complex(point["reflection"]),
                array.scan(point["ghz"] * GHz, phase_deg=point["phase_deg"]).s,
            )
            worst = np.unravel_index(np.abs(ours - expected).argmax(), (2, 2))
            lags = "{:.0f}°, {:.0f}°".format(*point["phase_deg"])
            name = f"Circular guides, {case['name']}, {point['ghz']:.4g} GHz, ψ = ({lags}), worst entry of Γ"
            yield row("independent", name, expected[worst], ours[worst], 4)

    array = fq.WaveguideArray(fq.Lattice(10 * mm, 10 * mm), fq.Circle(4.8 * mm))
    broadside = abs(array.scan(C0 / (15 * mm)).reflection())
    yield row(
        "independent", "Circular guides, square lattice, |Γ| at broadside (Palace)", 0.3421, broadside, 4
    )
    grazing = array.scan(C0 / (15 * mm), phase_deg=[240 / np.sqrt(2)] * 2, tol=1e-2)
    name = "Circular guides, reflected power at a diagonal lag of 240° (Vicencio Luna 2002)"
    yield row("published", name, 1, grazing.reflected_power(), 3)


def screen_cases():
    def through(shape, thickness, frequency):
        screen = fq.Stack(fq.Lattice(11 * mm, 11 * mm), [fq.Apertures(shape, thickness=thickness)])
        return screen.scatter(frequency).transmission()

    ring, hole = fq.Ring(3 * mm, 4 * mm), fq.Circle(4 * mm)
    name = "Ring slots in 10 nm of metal against a thin sheet, S21 at 13 GHz"
    yield row("exact", name, through(ring, 0, 13 * GHz), through(ring, 0.01 * um, 13 * GHz))
    decay = np.sqrt((special.jnp_zeros(1, 1)[0] / hole.radius) ** 2 - (2 * np.pi * 10 * GHz / C0) ** 2)
    ours = np.log(abs(through(hole, 20 * mm, 10 * GHz) / through(hole, 30 * mm, 10 * GHz))) / (10 * mm)
    yield row("exact", "Deep circular holes, decay at 10 GHz in Np/m", decay, ours, 3)


def element_cases():
    frequency, half = 10 * GHz, fq.Lattice(C0 / 20e9, C0 / 20e9)
    ideal = fq.ideal_element_pattern(half, frequency)
    one = fq.FiniteArray([[0, 0]], element=ideal).steer(frequency)
    name = "Ideal element of a half-wave lattice, share of its power that it radiates (Hannan's π/4)"
    yield row("exact", name, np.pi / 4, 10 ** ((one.gain_dbi() - one.directivity_dbi()) / 10))
    panel = fq.FiniteArray.planar((40, 40), half, element=ideal).steer(frequency, 30)
    name = "40 × 40 ideal elements at 30°, directivity in dBi against the projected area"
    yield row("exact", name, 10 * np.log10(1600 * np.pi * np.cos(np.pi / 6)), panel.directivity_dbi(), 3)


def finite_cases():
    frequency, sines = 10 * GHz, np.linspace(0, 1, 1000, endpoint=False) + 0.0005
    for bits in range(1, 6):
        array = fq.FiniteArray.linear(50, C0 / frequency / 2, bits=bits)
        losses = np.array(
            [array.steer(frequency, theta).quantization_loss_db for theta in np.degrees(np.arcsin(sines))]
        )
        name = f"50 elements, {bits}-bit phases, mean loss in dB against the law for endless arrays"
        yield row("exact", name, -fq.db(np.sinc(0.5**bits)), -10 * np.log10(np.mean(10 ** (-losses / 10))), 4)


def cases():
    yield from guide_cases()
    yield from screen_cases()
    yield from element_cases()
    yield from finite_cases()
