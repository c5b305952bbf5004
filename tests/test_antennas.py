"""Whole antennas against closed forms, image theory, direct solves and a full-wave supercell."""

import itertools

import numpy as np
import pytest
from cases import C0
from surfaces import (
    BOARD,
    DEPTHS,
    LATTICE,
    PERIOD,
    SIDES,
    WAVELENGTH,
    F,
    blazed_row,
    closed_form,
    disk,
    ideal,
    patch,
    quantization_loss_db,
)

import floquetry as fq
from floquetry import GHz, mm, nH

pytestmark = pytest.mark.filterwarnings("error::floquetry.ValidityWarning")
K = 2 * np.pi / WAVELENGTH
OFFSET = {"outline": fq.Circle(40 * mm), "feed": fq.Feed((-20 * mm, 5 * mm, 50 * mm), q=5)}


def unit_vectors(theta_deg, phi_deg):
    """r, θ and φ."""
    t, p = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    r = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    across = np.stack([-np.sin(p), np.cos(p), 0 * p], -1)
    return r, np.cross(across, r), across


@pytest.mark.parametrize(
    ("radius", "height", "q"), [(80, 100, 6.5), (47, 60, 4), (120, 70, 1), (65, 150, 15)]
)
def test_disk_has_the_closed_form_efficiencies(radius, height, q):
    antenna, (spillover, taper) = disk(radius * mm, height * mm, q), closed_form(radius, height, q)
    budget = antenna.efficiency()
    assert (budget.spillover, budget.taper) == pytest.approx((spillover, taper), rel=5e-3)
    assert (budget.cell, budget.polarization, budget.phase, budget.scan) == pytest.approx([1] * 4, abs=2e-3)
    area = len(antenna.positions) * LATTICE.area
    assert area == pytest.approx(np.pi * (radius * mm) ** 2, rel=0.015)
    assert 10 ** (antenna.gain_dbi(F) / 10) == pytest.approx(
        spillover * taper * K**2 * area / np.pi, rel=5e-3
    )


@pytest.mark.parametrize(("bits", "loss"), [(1, 3.92), (2, 0.91)])
def test_loss_of_few_bits(bits, loss):
    assert quantization_loss_db(bits) == pytest.approx(loss, rel=0.05)


@pytest.mark.parametrize(
    ("through", "polarization"), [(False, 60), (False, "RHCP"), (True, 60), (True, "RHCP")]
)
def test_air_passes_the_feed_and_metal_images_it(through, polarization):
    """In amplitude, phase and polarisation, for a tilted feed whose beam the surface takes whole."""
    height, tilt, q, gap = 300 * mm, 20, 12, 1 * mm
    feed = fq.Feed((-height * np.tan(np.radians(tilt)), 0, height), q, polarization=polarization)
    plain = fq.Stack(LATTICE, [fq.Layer(gap), *([] if through else [fq.Ground()])])
    with pytest.warns(fq.ValidityWarning, match="phase range is only 0°"):
        antenna = (fq.Transmitarray if through else fq.Reflectarray).design(
            lambda _: plain, choices=[0], outline=fq.Circle(450 * mm), feed=feed, frequency=F, tol=1e-4
        )
    theta, phi = np.array([20, 28, 12, 22]), np.array([0, 0, 10, -25])
    r, *units = unit_vectors(theta, phi)
    # The source, or its image, looks along the tilt. Ludwig's vectors are its x and y, carried along great circles.
    axis, x, y = unit_vectors(tilt, 0)
    along = {60: 0.5 * x + 0.75**0.5 * y, "RHCP": (x + (-1j if through else 1j) * y) / 2**0.5}[polarization]
    cos = (r @ axis)[:, None]
    field = np.sqrt(4 * q + 2) * cos**q * (along - (r @ along)[:, None] * (r + axis) / (1 + cos))
    place = [feed.position[0], 0, -height - (1 if through else 2) * gap]
    field = field * np.exp(1j * K * r @ place)[:, None] * (1 if through else -1)
    pattern = antenna.pattern(theta, phi)
    ours = pattern.e_theta[:, None] * units[0] + pattern.e_phi[:, None] * units[1]
    ratio = (ours * field.conj()).sum(axis=1) / (np.abs(field) ** 2).sum(axis=1)
    # A cos^q source has no near field, which is an error of about q/kR.
    assert ratio == pytest.approx(1, abs=1.2 * q / (K * height))
    assert np.abs(ours - ratio[:, None] * field).max() < 0.01 * np.abs(field).max()


def test_far_field_holds_the_power_that_leaves_the_cells():
    """The cell is so wide that no wave along the surface is evanescent in every order."""
    wide = fq.Lattice(0.75 * WAVELENGTH, 0.75 * WAVELENGTH)
    with pytest.warns(fq.ValidityWarning, match="0.75 wavelengths.*grating lobes"):
        antenna = disk(30 * mm, 60 * mm, 6, lambda d: fq.Stack(wide, ideal(d).items), theta_deg=35)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    gain = antenna.pattern(np.degrees(np.arccos((nodes[:, None] + 1) / 2)), np.arange(360)).directivity()
    assert weights @ gain.mean(axis=1) / 4 == pytest.approx(antenna.efficiency().spillover, rel=5e-3)


@pytest.fixture(scope="module")
def patches():
    """The bounds take in a second, sharp resonance."""
    return fq.Reflectarray.design(patch, (1 * mm, 4.4 * mm), **OFFSET, frequency=F, theta_deg=15, phi_deg=40)


def test_gain_is_that_of_every_element_solved_alone(patches):
    band = np.array([F, 34 * GHz])
    theta, phi = patches.incidence_deg
    rays = np.column_stack([patches.positions - patches.feed.position[:2], np.full(len(theta), 50 * mm)])
    assert rays / np.linalg.norm(rays, axis=1)[:, None] == pytest.approx(unit_vectors(theta, phi)[0])
    results = [
        patch(side).scatter(band, *at, tol=3e-3) for side, *at in zip(patches.values, theta, phi, strict=True)
    ]
    s = np.array([[result.reflection(source, "x") for source in "xy"] for result in results])
    beam = unit_vectors(15, 40)[0]
    for number, f in enumerate(band):
        waves = (s[..., number] * patches._surface.incident(f)).sum(axis=1)
        field = waves @ np.exp(2j * np.pi * f / C0 * patches.positions @ beam[:2])
        gain = 10 * np.log10(4 * np.pi * LATTICE.area * beam[2] * (f / C0) ** 2 * abs(field) ** 2)
        assert abs(patches.gain_dbi(f) - gain) < patches.gain_error_db(f) < 0.15


def test_results_agree_with_each_other(patches):
    band = np.array([[34 * GHz], [F]])
    budget, area = patches.efficiency(band), len(patches.positions) * LATTICE.area
    assert 10 * np.log10(budget.total * 4 * np.pi * area * (band / C0) ** 2) == pytest.approx(
        patches.gain_dbi(band)
    )
    assert 0.97 < budget.cell[1, 0] < 0.995
    assert budget.phase[0, 0] < 0.9 < 0.98 < budget.phase[1, 0]
    assert (
        np.median(np.abs(patches.phase_error_deg()))
        < 1
        < np.median(np.abs(patches.phase_error_deg(34 * GHz)))
    )
    assert patches.pattern(15, 40).directivity_dbi("co") == pytest.approx(patches.gain_dbi())
    assert patches.pattern().peak_direction_deg() == pytest.approx((15, 40), abs=0.2)
    far = patches.pattern(np.arange(0, 181)[:, None], np.arange(0, 360, 3))
    assert -35 < far.directivity_dbi("cross").max() - patches.gain_dbi() < -15
    assert not far.directivity()[91:].any()


def test_each_element_is_chosen_for_its_own_angle():
    """Metal at the depth d reflects with the phase −2kd cos θ."""
    antenna = fq.Reflectarray.design(ideal, DEPTHS, **OFFSET, frequency=F, theta_deg=-20)
    cos = np.cos(np.radians(antenna.incidence_deg[0]))
    way = 50 * mm / cos + 2 * antenna.values * cos + antenna.positions[:, 0] * np.sin(np.radians(20))
    assert cos.min() < 0.7
    assert np.abs(np.angle(np.exp(1j * K * (way - way[0])), deg=True)).max() < 3


def test_local_model_holds_for_a_gentle_blaze_and_flatters_a_steep_one():
    (_, local, full), (_, steep_local, steep_full) = blazed_row(6, "x"), blazed_row(3, "y")
    assert local == pytest.approx(full, abs=0.02)
    assert 0.85 < steep_full < steep_local - 0.02


def test_lens_of_unequal_thickness():
    """A slab with μ = ε is matched, and delays the wave by (n − 1) d against air."""
    lens = fq.Transmitarray.design(
        lambda d: fq.Stack(LATTICE, [fq.Layer(d, 2, mu_r=2)]),
        (0.5 * mm, 11 * mm),
        outline=fq.Circle(60 * mm),
        feed=fq.Feed((0, 0, 150 * mm), q=15),
        frequency=F,
        tol=1e-3,
    )
    theta = np.radians(lens.incidence_deg[0])
    way = 150 * mm / np.cos(theta) + lens.values * (np.sqrt(4 - np.sin(theta) ** 2) - np.cos(theta))
    assert np.abs(np.angle(np.exp(1j * K * (way - way[0])), deg=True)).max() < 3
    assert lens.gain_dbi() == pytest.approx(
        10 * np.log10(np.prod(closed_form(60, 150, 15)) * (K * 60 * mm) ** 2), abs=0.05
    )


def test_turned_rings_keep_the_hand_and_turn_the_phase_twice():
    def ring(angle):
        shorts = [fq.Load(0, 1 * mm, angle_deg=angle + side) for side in (0, 180)]
        slot = fq.Apertures(fq.Ring(4.4 * mm, 5.4 * mm), loads=shorts)
        return fq.Stack(
            fq.Lattice(12 * mm, 12 * mm), [slot, fq.Layer(0.25 * mm, 2.2), fq.Layer(7 * mm), fq.Ground()]
        )

    feed = fq.Feed((0, 0, 300 * mm), 20, polarization="RHCP")
    antenna = fq.Reflectarray.design(
        ring, (0, 180), outline=fq.Circle(70 * mm), feed=feed, frequency=10 * GHz, theta_deg=20
    )
    assert antenna.polarization == "RHCP"
    assert antenna.pattern(20, 0).directivity_dbi("RHCP") == pytest.approx(antenna.gain_dbi())
    assert antenna.pattern(20, 0).axial_ratio_db() < 1
    way = 300 * mm / np.cos(np.radians(antenna.incidence_deg[0])) - antenna.positions[:, 0] * np.sin(
        np.radians(20)
    )
    assert abs(np.exp(2j * np.radians(antenna.values) - 2j * np.pi * 10 * GHz / C0 * way).mean()) > 0.99


def test_plain_cells_reverse_the_hand():
    feed = fq.Feed((0, 0, 50 * mm), 5, polarization="RHCP")
    antenna = fq.Reflectarray.design(ideal, DEPTHS, outline=fq.Circle(30 * mm), feed=feed, frequency=F)
    assert antenna.polarization == "LHCP"
    assert antenna.gain_dbi() == pytest.approx(disk(30 * mm, 50 * mm, 5).gain_dbi(), abs=0.01)


def test_switch_states_are_the_best_of_all():
    diode = fq.Switch.preset("HPND-4028") + fq.L(0.2 * nH)
    dipole = fq.Patches(fq.Rectangle(9.3 * mm, 2 * mm), loads=[fq.Load(diode, 0.4 * mm)])
    cell = fq.Stack(fq.Lattice(14 * mm, 14 * mm), [dipole, fq.Layer(3.175 * mm, 2.2), fq.Ground()])
    surface = fq.Reflectarray.design(
        cell,
        outline=fq.Rectangle(56 * mm, 42 * mm),
        feed=fq.Feed((5 * mm, 0, 60 * mm), 2),
        frequency=10 * GHz,
    ).steer(30, 20)
    results = [cell.scatter(10 * GHz, *surface.incidence_deg, states=on, tol=3e-3) for on in (False, True)]
    s = np.array([[result.reflection(source, "x") for source in "xy"] for result in results])
    path = np.exp(2j * np.pi * 10 * GHz / C0 * surface.positions @ unit_vectors(30, 20)[0][:2])
    off, on = (s * surface._surface.incident(10 * GHz).T).sum(axis=1) * path
    fields = np.abs(np.where(list(itertools.product((False, True), repeat=12)), on, off).sum(axis=1))
    assert surface.values.shape == (12, 1)
    assert abs(np.where(surface.values[:, 0], on, off).sum()) == pytest.approx(fields.max(), rel=2e-3)


def test_two_parameters_focus_a_slanted_wave():
    """Wires along x in front of metal: x is reflected at the first depth, and y at both together."""

    def cell(first, second):
        wires = fq.AveragedStrips(0.05 * mm)
        return fq.Stack(
            fq.Lattice(0.1 * mm, 0.1 * mm), [fq.Layer(first), wires, fq.Layer(second), fq.Ground()]
        )

    bounds, feed = (
        dict.fromkeys(("first", "second"), (0.1 * mm, 5.2 * mm)),
        fq.Feed((0, 0, 3 * mm), 1, polarization=45),
    )
    antenna = fq.Reflectarray.design(
        cell,
        bounds,
        outline=fq.Rectangle(1 * mm, 0.2 * mm),
        feed=feed,
        frequency=F,
        polarization="RHCP",
        tol=0.05,
    )
    assert antenna.efficiency().polarization > 0.99
    # A quarter of a turn, there and back.
    assert antenna.values["second"] % (WAVELENGTH / 2) == pytest.approx(WAVELENGTH / 8, abs=0.15 * mm)
    assert antenna.plot_values("second").collections


def test_band_design_raises_the_worst_gain():
    def resonant(depth):
        return fq.Stack(LATTICE, [fq.Layer(depth, 10), fq.Ground()])

    band, options = np.linspace(28, 36, 7) * GHz, {"theta_deg": 25, "phi_deg": 180} | OFFSET
    single = fq.Reflectarray.design(resonant, (0.1 * mm, 1.7 * mm), frequency=F, **options)
    wide = fq.Reflectarray.design(resonant, (0.1 * mm, 1.7 * mm), band=(band[0], band[-1]), **options)
    assert wide.gain_dbi(band).min() > single.gain_dbi(band).min() + 0.3
    assert wide.gain_dbi(F) < single.gain_dbi(F)


def test_a_long_sweep_shares_one_table():
    swept, single = (disk(50 * mm, 70 * mm, 6) for _ in range(2))
    band = np.linspace(29, 35, 20) * GHz
    assert swept.gain_dbi(band)[[3, 16]] == pytest.approx(single.gain_dbi(band[[3, 16]]), abs=0.02)
    assert len(swept._surface._grids) == 2


def test_band_design_finds_true_delay_where_the_cell_has_it():
    """No design can beat, at the lowest frequency, that for this frequency alone."""
    options = {"build": ideal, "bounds": (0.1 * mm, 25 * mm), **OFFSET}
    wide = fq.Reflectarray.design(**options, frequency=[24 * GHz, F])
    bound = fq.Reflectarray.design(**options, frequency=24 * GHz)
    assert bound.gain_dbi() - 0.15 < wide.gain_dbi([24 * GHz, 28 * GHz, F]).min() < bound.gain_dbi() + 0.02


def test_shaped_beam_meets_its_mask_and_an_impossible_one_warns():
    theta = np.arange(-60, 61.0)
    sector = theta[(theta >= 5) & (theta <= 35)]
    mask = [
        fq.GainMask(sector, 0, min_dbi=20 - 0.15 * sector, max_dbi=21.5 - 0.15 * sector),
        fq.GainMask(theta[(theta < -8) | (theta > 50)], 0, max_dbi=0),
    ]
    antenna = fq.Reflectarray.design(ideal, DEPTHS, **OFFSET, frequency=F, mask=mask)
    gain = antenna.pattern(sector, 0).directivity_dbi("x")
    assert np.abs(gain - 20.75 + 0.15 * sector).max() <= 0.75
    assert antenna.pattern(theta[theta < -8], 0).directivity_dbi("x").max() <= 0
    assert antenna.margin_db(mask) >= 0 > antenna.steer(20).margin_db(mask) + 5
    assert len(antenna.plot_pattern().lines) == 4

    peak = antenna.steer(0).gain_dbi()
    with pytest.warns(fq.ValidityWarning, match=r"misses the mask by 3\.0"):
        fq.Reflectarray.design(
            ideal, DEPTHS, **OFFSET, frequency=F, mask=fq.GainMask(0, 0, min_dbi=peak + 3.03)
        )


def test_turning_and_moving_everything_changes_nothing():
    def dipole(lattice):
        return lambda length: fq.Stack(lattice, [fq.Patches(fq.Rectangle(length, 1.5 * mm)), *BOARD])

    gains = []
    for angle, center in ((0, 0j), (35, 7e-3 - 0.1j)):
        place = center + -10 * mm * np.exp(1j * np.radians(angle))
        antenna = fq.Reflectarray.design(
            dipole(fq.Lattice(PERIOD, PERIOD, rotation_deg=angle)),
            SIDES,
            outline=fq.Rectangle(
                7 * PERIOD, 4 * PERIOD, center=(center.real, center.imag), rotation_deg=angle
            ),
            feed=fq.Feed((place.real, place.imag, 40 * mm), 4, rotation_deg=angle),
            frequency=F,
            theta_deg=-20,
            phi_deg=angle,
            tol=0.03,
        )
        assert len(antenna.positions) == 28
        gains.append(antenna.gain_dbi())
    assert antenna.polarization == 35
    assert gains[0] == pytest.approx(gains[1], abs=0.02)
