"""Thick metal on any sheet: against guide modes, Palace, eddy currents and conformal mapping."""

import numpy as np
import pytest
import shapely
from boards import COPPER, lone_strip_loss, loop_change, surface_resistance
from eddy_currents import ETA0, LIGHT_SPEED, bars

import floquetry as fq
from floquetry import GHz, THz, mm, pF, um

CELL = fq.Lattice(10 * mm, 10 * mm)
BOARD = fq.Layer(1.6 * mm, 4.4, 0.02)


def box(x, y):
    return shapely.box(-x / 2, -y / 2, x / 2, y / 2)


def test_thickness_changes_the_square_loop_as_in_palace():
    palace, ours = loop_change()
    assert ours == pytest.approx(palace, abs=0.003)


@pytest.mark.parametrize("size", [(8 * mm, 1 * mm), (9 * mm, 9 * mm)])
@pytest.mark.parametrize(
    "behind", [[], [fq.Layer(0.5 * mm, 4.4)], [fq.Layer(0.8 * mm, 3, 0.05), fq.Ground()]]
)
def test_a_foil_agrees_with_guide_modes(size, behind):
    def solve(sheet, *angles):
        return fq.Stack(CELL, [sheet, *behind]).scatter(np.array([8, 14, 20]) * GHz, *angles, level=3)

    metal = {"thickness": 70 * um, "fill": 1.5}
    others = [
        (fq.Apertures(box(*size), **metal), (55, 30)),
        (fq.Patches(box(10 * mm, 10 * mm) - box(*size), **metal), ()),
    ]
    for foil, angles in others:
        guides, result = solve(fq.Apertures(fq.Rectangle(*size), **metal), *angles), solve(foil, *angles)
        miss = np.abs(result.s - guides.s).max(axis=(1, 2))
        assert np.all(miss < result.error_estimate + guides.error_estimate)
        assert miss.max() < 0.06 * np.abs(solve(fq.Apertures(box(*size)), *angles).s - guides.s).max()


@pytest.mark.parametrize("tol", [1e-3, 3e-6])
def test_a_ring_slot_in_foil_agrees_with_coaxial_modes(tol):
    def solve(accuracy, **metal):
        slots = fq.Apertures(fq.Ring(2.3 * mm, 3.7 * mm), thickness=26 * um, **metal)
        return fq.Stack(CELL, [slots, fq.Layer(3 * mm, 4.5), fq.Ground()]).scatter(6 * GHz, 50, **accuracy)

    # Any conductivity makes so shallow a hole a foil, on curved elements.
    guides, foil = solve({"tol": 1e-4}), solve({"tol": tol, "level": 1}, conductivity=1e14)
    assert np.abs(foil.s - guides.s).max() < foil.error_estimate + guides.error_estimate < 1e-3


@pytest.mark.parametrize("shape", [fq.Rectangle(4 * mm, 4 * mm), fq.Strip(4 * mm)], ids=["square", "strip"])
@pytest.mark.parametrize("level", [1, 2, 3])
def test_the_estimate_covers_walls_that_are_not_resolved(shape, level):
    stack = fq.Stack(CELL, [fq.Patches(shape, thickness=5 * um, fill=3), fq.Layer(1.6 * mm, 3), fq.Ground()])
    plain, tight = (stack.scatter(np.arange(4, 21, 2) * GHz, 0, 20, level=own) for own in (level, 6))
    assert np.all(np.abs(plain.s - tight.s).max(axis=(1, 2)) < plain.error_estimate)


@pytest.mark.parametrize("kind", [fq.Patches, fq.Apertures])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sheet_impedance": 30},
        {"loads": [fq.Load(fq.R(5) + fq.C(0.1 * pF), 0.4 * mm, center=(2 * mm, 0))]},
    ],
    ids=["perfect", "resistive", "loaded"],
)
def test_a_vanishing_foil_is_the_thin_sheet(kind, options):
    thin, *thick = (
        fq.Stack(CELL, [kind(fq.Cross(8 * mm, mm), thickness=t, **options), BOARD])
        .scatter(11 * GHz, 30, 20, level=2)
        .s
        for t in (0, 1e-5, 1e-7, 1e-11)
    )
    misses = [np.abs(s - thin).max() for s in thick]
    assert misses[0] > 5 * misses[1]
    assert misses[2] < 2e-4


@pytest.mark.parametrize("kind", [fq.Patches, fq.Apertures])
@pytest.mark.parametrize("skin_depths", [0.2, 0.6, 1.2, 2.5, 4, 8])
def test_loss_follows_the_eddy_currents_in_a_bar(kind, skin_depths):
    """The model's constants come from bars of other sizes."""
    width, thickness, frequency = 1.6 * mm, 60 * um, 7 * GHz
    conductivity = (skin_depths / thickness) ** 2 * LIGHT_SPEED / (np.pi * frequency * ETA0)
    s11, s21 = bars(10 * mm, width, thickness, conductivity, frequency)
    strip = fq.Strip(width if kind is fq.Patches else 10 * mm - width)
    result = fq.Stack(CELL, [kind(strip, thickness=thickness, conductivity=conductivity)]).scatter(
        frequency, level=4
    )
    assert result.absorption("x") == pytest.approx(1 - abs(s11) ** 2 - abs(s21) ** 2, rel=0.03)
    assert abs(result.reflection("x") - s11) < result.error_estimate + 1e-4


@pytest.mark.parametrize("thickness", [20e-9, 60e-9, 120e-9])
def test_a_drude_film_takes_its_impedance_from_its_thickness(thickness):
    gold = fq.Drude.preset("gold")
    s11, s21 = bars(3 * um, um, thickness, gold.conductivity(50 * THz), 50 * THz)
    sheet = fq.Patches(fq.Strip(um), thickness=thickness, conductivity=gold)
    result = fq.Stack(fq.Lattice(3 * um, 3 * um), [sheet]).scatter(50 * THz)
    assert result.absorption("x") == pytest.approx(1 - abs(s11) ** 2 - abs(s21) ** 2, rel=0.03)
    assert abs(result.reflection("x") - s11) < result.error_estimate + 1e-4


@pytest.mark.parametrize(
    ("width", "thickness"), [(0.2 * mm, 18 * um), (0.2 * mm, 35 * um), (1 * mm, 35 * um)]
)
def test_a_lone_strip_has_the_loss_of_conformal_mapping(width, thickness):
    expected, ours = lone_strip_loss(width, thickness)
    assert ours == pytest.approx(expected, rel=0.03)


def test_over_a_ground_plane_one_face_carries_the_current():
    """A wide strip on a thin board loses as a sheet of one face's impedance does, and in the open half as much."""

    def absorbed(thickness, *behind):
        sheet = fq.Apertures(fq.Strip(0.3 * mm), thickness=thickness, conductivity=COPPER)
        return fq.Stack(CELL, [sheet, *behind]).scatter(5 * GHz, level=3).absorption("x")

    # With E along narrow slots the metal is a mirror, lit on one face.
    assert absorbed(35 * um) == pytest.approx(4 * surface_resistance(5 * GHz), rel=0.03)

    def patch(thickness):
        sheet = fq.Patches(fq.Strip(9 * mm), thickness=thickness, conductivity=COPPER)
        return fq.Stack(CELL, [sheet, fq.Layer(0.1 * mm), fq.Ground()]).scatter(
            np.linspace(15, 17, 201) * GHz, level=4
        )

    # A line's unloaded Q is h/δ with both conductors, and twice that with one: the ground is perfect here.
    result = patch(10 * um)
    peak = result.absorption("y").argmax()
    gamma, frequency = result.reflection("y"), result.frequency
    impedance = (1 + gamma) / (1 - gamma)
    slope = np.gradient((1 / impedance).imag, frequency)[peak] * frequency[peak] / 2
    depth = 1 / np.sqrt(np.pi * frequency[peak] * ETA0 / LIGHT_SPEED * COPPER)
    assert slope / (1 / impedance[peak]).real == pytest.approx(2 * 0.1 * mm / depth, rel=0.06)


@pytest.mark.parametrize(
    "shape", [fq.Rectangle(9 * mm, 4 * mm), fq.Circle(4.8 * mm)], ids=["oblong", "round"]
)
def test_deep_holes_attenuate_as_their_guides_do(shape):
    frequency, k = 22 * GHz, 2 * np.pi * 22 * GHz / LIGHT_SPEED
    if isinstance(shape, fq.Circle):
        ratio = (1.841184 / (k * shape.radius)) ** 2
        alpha = (ratio + 1 / (1.841184**2 - 1)) / shape.radius
    else:
        ratio = (np.pi / (k * shape.size_x)) ** 2
        alpha = 1 / shape.size_y + 2 * ratio / shape.size_x
    alpha *= surface_resistance(frequency, 1e6) / np.sqrt(1 - ratio)
    # After so many wavelengths the echo between the faces has died.
    near, far = (
        fq.Stack(CELL, [fq.Apertures(shape, thickness=depth / alpha, conductivity=1e6)]).scatter(
            frequency, level=1
        )
        for depth in (3, 4)
    )
    assert np.log(abs(near.transmission("y") / far.transmission("y"))) == pytest.approx(1, rel=0.01)


def test_holes_just_deep_enough_for_guide_modes_lose_what_a_foil_does():
    sheets = (
        fq.Apertures(shape, thickness=0.3 * mm, conductivity=1e6)
        for shape in (fq.Rectangle(8 * mm, 0.5 * mm), box(8 * mm, 0.5 * mm))
    )
    guides, foil = (
        fq.Stack(CELL, [sheet]).scatter(np.linspace(17, 20, 31) * GHz, level=3) for sheet in sheets
    )
    assert guides.absorption("y").max() == pytest.approx(foil.absorption("y").max(), rel=0.1)


def test_a_foil_warns_outside_its_range():
    sheet = fq.Patches(fq.Rectangle(8 * mm, 0.1 * mm), thickness=0.2 * mm)
    with pytest.warns(fq.ValidityWarning, match="2.00 of the narrowest"):
        result = fq.Stack(CELL, [sheet]).scatter(17 * GHz, level=2)
    assert result.error_estimate > 1e-2


def test_a_plain_conductivity_warns_in_the_infrared():
    cell, disk = fq.Lattice(3 * um, 3 * um), fq.Rectangle(um, um)
    for items in ([fq.Patches(disk, conductivity=4.1e7)], [fq.Layer(um), fq.Ground(conductivity=4.1e7)]):
        with pytest.warns(fq.ValidityWarning, match="Drude"):
            fq.Stack(cell, items).scatter(50 * THz, tol=1e-2)


def test_a_foil_has_fields_gsms_supercells_and_leaky_modes():
    metal = {"thickness": 35 * um, "conductivity": COPPER}
    patches = fq.Patches(fq.Rectangle(5.5 * mm, 5.5 * mm), **metal)
    cell = fq.Lattice(6 * mm, 6 * mm)
    stack = fq.Stack(cell, [patches, fq.Layer(mm, 2)])
    assert stack.gsm(7 * GHz, 20).s == pytest.approx(stack.scatter(7 * GHz, 20).s, abs=3e-3)
    thin = fq.Stack(cell, [fq.Patches(patches.shapes), fq.Layer(mm, 2)])
    currents = [own.sheet_field(7 * GHz, "x", x=0.3 * mm, y=0.2 * mm).field[..., 0] for own in (stack, thin)]
    assert 1 < abs(currents[0] / currents[1]) < 1.1

    # A leaky mode is a pole of the reflection, which a fit over real angles finds too.
    antenna = fq.Stack(cell, [patches, fq.Layer(mm, 4), fq.Layer(29 * mm), fq.Ground()])
    mode, theta = antenna.leaky_mode(6.5 * GHz, tol=3e-3), np.linspace(20, 50, 31)
    w, gamma = np.cos(np.radians(theta)), antenna.scatter(6.5 * GHz, theta, level=2).reflection("TE")
    powers = np.vander(w, 4, increasing=True)
    fit = np.linalg.lstsq(np.c_[powers, -gamma[:, None] * powers[:, 1:]], gamma)[0]
    assert np.abs(np.sqrt(1 - np.roots([*fit[:3:-1], 1]) ** 2) - mode.kt_over_k0).min() < 3e-3

    switch = fq.Load(fq.Switch(fq.R(3), fq.C(0.05 * pF)), 0.3 * mm)
    grid = fq.Stack(cell, [fq.Apertures(fq.Strip(0.5 * mm), loads=[switch], **metal)])
    one, three = (grid.scatter(12 * GHz, 20, states=np.zeros((1, 1, n), bool), tol=1e-2).s for n in (1, 3))
    assert three == pytest.approx(one, abs=3e-3)
