"""The steering lens, its design tools, and the horn."""

import math
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from cases import C0
from grids import DIODE, FILM, horn_lens, ka_grid, ka_lens, wire_grid, x_band_grid
from scipy.special import fresnel

import floquetry as fq
from floquetry import GHz, mm, nH

ETA0 = 376.730313412
HORN = fq.SectoralHorn(7.2 * mm, 40 * mm, 106.3)


def test_the_staircase_converts_as_the_reference_does():
    back, front = ka_lens().steer(-29), ka_lens().steer(-29, first="front")
    assert (back.cells, back.order, back.phi_deg) == ((1, 24), (0, -1), -90)
    assert back.theta_deg == pytest.approx(math.degrees(math.asin(C0 / 30e9 / (24 * 0.87 * mm))))
    assert back.conversion_db() == pytest.approx(10 * math.log10(0.63881), abs=0.01)
    assert front.conversion_db() == pytest.approx(10 * math.log10(0.130984), abs=0.01)


@pytest.mark.parametrize(("theta", "cells"), [(29, 24), (46, 16)])
def test_optimised_states_convert_better_than_one_decibel(theta, cells):
    beam = ka_lens().steer(theta).optimize(pairs=True, steps=300)
    assert beam.cells == (1, cells)
    assert np.array_equal(beam.states[::2], beam.states[1::2])
    assert beam.conversion_db() > -1


def test_optimised_states_hold_over_the_band():
    beam = ka_lens().steer(29).optimize(np.array([27.5, 30, 32.5]) * GHz, pairs=True, steps=100)
    assert beam.conversion_db(np.linspace(27.5, 32.5, 5) * GHz).min() > -1.5


@pytest.mark.parametrize("advances", [True, False])
def test_the_beam_goes_where_it_is_steered(advances):
    grid = x_band_grid()
    switch = grid.switch if advances else fq.Switch(grid.switch.off, grid.switch.on)
    beam = fq.Lens(3, replace(grid, switch=switch), 6 * mm, 10 * GHz).steer(30, 50, within_deg=4)
    assert min(beam.cells) > 1
    strongest = max(beam.scatter(tol=0.01).beams("y"), key=lambda each: each.power)
    assert (strongest.side, strongest.order) == ("back", beam.order)
    assert (strongest.theta_deg, strongest.phi_deg) == pytest.approx((beam.theta_deg, beam.phi_deg))
    assert abs(beam.theta_deg - 30) < 4


def test_steering_warns_when_it_misses():
    with pytest.warns(fq.ValidityWarning, match=r"up to 16 cells is 16\.9° from θ = 29°"):
        assert ka_lens().steer(29, max_cells=16).theta_deg == pytest.approx(45.9, abs=0.05)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ka_lens().steer(29, max_cells=16, within_deg=17)


def test_the_diode_and_wire_lens_converts_as_the_reference_does():
    lens = fq.Lens(3, wire_grid(), (5.75 * mm, 3 * mm), 10 * GHz)
    assert lens.steer(14.5, 0).conversion_db() == pytest.approx(-3.30, abs=0.02)


def test_the_grid_circuit_has_the_textbook_values():
    grid = replace(ka_grid(), substrate=None)
    circuit = grid.circuit([1 * GHz, 2 * GHz])
    capacitance = 2 * 0.87 * mm / (np.pi * C0 * ETA0) * -np.log(np.sin(np.pi * 0.27 / 0.87 / 2))
    np.testing.assert_allclose(circuit.capacitance, capacitance, rtol=1e-3)
    np.testing.assert_allclose(circuit.ratio, 0.87 / 5, rtol=1e-3)


def test_the_circuit_predicts_a_grid_and_a_distant_pair():
    grid = replace(ka_grid(), fixed_loads=[fq.Load(fq.L(1 * nH), 0.5 * mm, center=(2.5 * mm, 0))])
    circuit = grid.circuit(25 * GHz)
    for gaps, (state, load) in (([], (True, DIODE.on)), ([9 * mm], (False, DIODE.off))):
        full_wave = grid.stack(gaps).scatter(25 * GHz, states=state).s[::2, ::2]
        np.testing.assert_allclose(circuit.s(load, *gaps), full_wave, atol=2e-4)


@pytest.mark.parametrize(("step", "cell", "part"), [(22.5, (15, 2.5), "HPND-4005"), (90, (10, 6), "MEMS")])
def test_a_designed_pair_is_matched(step, cell, part):
    grid = fq.SlotGrid(
        fq.Lattice(*np.multiply(cell, mm)), mm, fq.Switch.preset(part), 0.3 * mm, substrate=FILM
    )
    pair = grid.design_pair(step, 10 * GHz)
    on, off = (
        pair.grid.stack([pair.gap]).scatter(10 * GHz, states=state, tol=1e-4) for state in (True, False)
    )
    assert fq.phase_deg(on.transmission("y") / off.transmission("y")) == pytest.approx(step, abs=0.1)
    assert max(abs(on.reflection("y")), abs(off.reflection("y"))) < 0.025


def test_a_pair_for_a_band_is_flatter_than_one_for_its_middle():
    grid, band = (
        replace(x_band_grid(), switch=fq.Switch.preset("HPND-4005")),
        np.linspace(9.5, 10.5, 31) * GHz,
    )

    def measured(pair):
        on, off = (
            pair.grid.stack([pair.gap]).scatter(band, states=state, tol=1e-4) for state in (True, False)
        )
        step = fq.phase_deg(on.transmission("y") / off.transmission("y"))
        return step.min(), step.max(), np.abs([on.reflection("y"), off.reflection("y")]).max()

    flat = grid.design_pair(45, band[[0, -1]], max_reflection=0.08)
    (*steps, reflection), (*plain, _) = measured(flat), measured(grid.design_pair(45, 10 * GHz))
    assert np.abs(np.subtract(steps, 45)).max() < 0.5 * np.abs(np.subtract(plain, 45)).max()
    assert flat.step_range_deg == pytest.approx(steps, abs=0.02)
    assert flat.worst_reflection == pytest.approx(reflection, abs=1e-3) and reflection < 0.08
    assert (flat.frequency, flat.band) == (10 * GHz, (9.5 * GHz, 10.5 * GHz))


def test_tuned_gaps_raise_the_worst_conversion():
    lens, band = fq.Lens(2, x_band_grid(), 4 * mm, 10 * GHz), np.array([9.8, 10.2]) * GHz
    beam = lens.steer(35, within_deg=3)
    tuned = lens.optimize_gaps([beam], band, bounds=(3 * mm, 9 * mm), steps=2)
    assert replace(beam, lens=tuned).conversion_db(band).min() > beam.conversion_db(band).min() + 0.5
    assert 3 * mm <= min(tuned.gaps) <= max(tuned.gaps) <= 9 * mm


def test_a_long_horn_has_the_directivity_of_fresnel_integrals():
    wavelength, width, height, apex = C0 / (10 * GHz), 0.3, 0.3, 1.5
    horn = fq.SectoralHorn(width, height, 2 * math.degrees(math.atan(height / 2 / apex)))
    s, c = fresnel(height / math.sqrt(2 * wavelength * apex))
    expected = 64 * width * apex / (np.pi * wavelength * height) * (c**2 + s**2)
    assert horn.field(10 * GHz).directivity_dbi() == pytest.approx(10 * math.log10(expected), abs=0.1)


def test_a_transparent_lens_leaves_the_horn_as_it_is():
    wires = fq.Patches(fq.Strip(0.01 * mm), loads=[fq.Load(50, 0.1 * mm)])
    bare, covered = (
        HORN.field(30 * GHz),
        HORN.field(30 * GHz, fq.Stack(fq.Lattice(7.2 * mm, 10 * mm), [wires])),
    )
    assert np.abs(covered.ey - bare.ey)[:, np.abs(bare.y) < 15 * mm].max() < 0.02
    assert covered.directivity_dbi() == pytest.approx(bare.directivity_dbi(), abs=0.05)
    assert covered.transmitted_power == pytest.approx(1, abs=1e-3)


def test_the_lens_corrects_the_horn():
    lens, states = horn_lens()
    bare, corrected = HORN.field(30 * GHz), HORN.field(30 * GHz, lens, states=states)
    assert corrected.phase_spread_deg < bare.phase_spread_deg / 2
    assert corrected.directivity_dbi() > bare.directivity_dbi() + 3
    assert 0.9 < corrected.transmitted_power < 1
    # Wires at the upper end alone advance its phase, and correct only that half.
    tilted = HORN.field(30 * GHz, lens, states=states & (np.arange(16) >= 8))
    assert tilted.phase_deg[-1] > tilted.phase_deg[0] + 45


def test_a_narrow_short_already_has_the_inductance_of_its_wire():
    # Halving a flat wire's width adds (μ₀/2π) ln 2 for each metre of its length, which is the slot's width.
    wide, narrow = (
        fq.SlotGrid(fq.Lattice(7.2 * mm, 2.5 * mm), 0.8 * mm, DIODE, width).circuit(GHz).inductance
        for width in (0.01 * mm, 0.005 * mm)
    )
    assert narrow - wide == pytest.approx(2e-7 * 0.8 * mm * math.log(2), rel=0.03, abs=0)


def test_floquet_amplitudes_are_the_fourier_series_of_the_field():
    flat = replace(HORN, flare_deg=1e-3).field(30 * GHz)
    assert [flat.floquet_amplitude("y", order) for order in flat.orders[:4]] == pytest.approx(
        [0.5, 0.5, 0, 0], abs=1e-4
    )
    assert flat.floquet_amplitude("TE", (-1, 0)) == pytest.approx(-0.5, abs=1e-4)

    lens, states = horn_lens()
    field = HORN.field(30 * GHz, lens, states=states & (np.arange(16) >= 8))
    total = 0
    for m, n in field.orders:
        k = np.pi * np.array([m / HORN.width, n / HORN.height])
        te, tm = (field.floquet_amplitude(name, (m, n)) for name in ("TE", "TM"))
        vector = (tm * k + te * np.array([-k[1], k[0]])) / np.linalg.norm(k)
        total += vector[:, None, None] * np.exp(-1j * (k[0] * field.x[:, None] + k[1] * field.y))
    assert np.abs(total - [field.ex, field.ey]).max() < 1e-6


def test_plots_are_labelled_and_values_pickle():
    beam = pickle.loads(pickle.dumps(fq.Lens(1, ka_grid(), 1.7 * mm, 30 * GHz).steer(29)))
    sweep, block = (
        beam.scatter([14 * GHz, 29 * GHz, 30 * GHz]),
        beam.lens.stack.scatter(30e9, states=np.eye(3)[None].repeat(2, 0)),
    )
    assert sweep.plot_beam_angle(beam.order).lines[0].get_ydata()[-1] == pytest.approx(beam.theta_deg)
    assert np.isnan(sweep.plot_conversion(beam.order, "y").lines[0].get_ydata()[0])
    for ax in (
        beam.plot_states(),
        block.plot_states(),
        block.plot_orders("y"),
        HORN.field(30e9).plot_phase(label="bare"),
    ):
        assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()


def test_bad_designs_are_refused():
    lens, (cover, states) = ka_lens(), horn_lens()
    skewed = replace(cover, items=[fq.Apertures(fq.Strip(mm), loads=[fq.Load(0, mm, center=(2 * mm, 0))])])
    assert lens.steer(0).cells == (1, 1)
    for words, call in {
        "bits is 0": lambda: replace(lens, bits=0),
        "give 13 gaps": lambda: replace(lens, gaps=[mm] * 5),
        "each above zero": lambda: replace(lens, gaps=-mm),
        r"30 \* GHz": lambda: replace(lens, frequency=30),
        "no beam propagates": lambda: lens.steer(95),
        "above 180": lambda: replace(lens, frequency=40 * GHz).steer(60, 0),
        "does not propagate": lambda: lens.steer(46).conversion_db(20 * GHz),
        "bounds is": lambda: lens.optimize_gaps([29], bounds=(2 * mm, 3 * mm)),
        "switch is": lambda: replace(ka_grid(), switch=fq.R(3)),
        "grating lobes": lambda: ka_grid().circuit(70 * GHz),
        "step_deg is 0": lambda: ka_grid().design_pair(0, 30 * GHz),
        "best pair on this cell": lambda: replace(x_band_grid(), substrate=None).design_pair(150, 10 * GHz),
        "narrow the band": lambda: ka_grid().design_pair(45, (27.5e9, 32.5e9), max_reflection=0.1),
        "max_reflection is 0": lambda: ka_grid().design_pair(45, 30 * GHz, max_reflection=0),
        r"order is \(0, 0\)": lambda: HORN.field(30 * GHz).floquet_amplitude("y", (0, 0)),
        "cut-off": lambda: HORN.field(20 * GHz),
        "flare_deg is 180": lambda: replace(HORN, flare_deg=180),
        "cells fill it": lambda: HORN.field(30 * GHz, lens.stack, states=True),
        r"shape \(6, 1, 16\);": lambda: HORN.field(30 * GHz, cover, states=states[..., :8]),
        "not symmetric": lambda: HORN.field(30 * GHz, skewed),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
