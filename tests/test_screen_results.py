"""What a result offers: bases, beams, fields, exports and plots."""

import pickle

import numpy as np
import pytest
import skrf
from cases import C0, ring_slots

import floquetry as fq
from floquetry import GHz, mm

CELL = fq.Lattice(10 * mm, 10 * mm)


@pytest.fixture(scope="module")
def sweep():
    return ring_slots().scatter(np.linspace(20, 8, 61) * GHz, 40, 15)


def test_metal_reflects_minus_one_and_reverses_the_hand():
    result = fq.Stack(CELL, [fq.Ground()]).scatter(10 * GHz, [0, 50], 30)
    for name in ("TE", "TM", "x", "y"):
        assert result.reflection(name) == pytest.approx(-1)
    assert result.reflection("RHCP", into="LHCP") == pytest.approx(-1)
    assert result.reflection("RHCP") == pytest.approx(0)
    assert result.transmission("TE") == pytest.approx(0)
    assert result.axial_ratio_db("RHCP", of="reflection") == pytest.approx(0, abs=1e-9)


def test_right_hand_is_x_minus_j_y_along_z():
    # Dense strips along x pass only y.
    result = fq.Stack(CELL, [fq.Patches(fq.Strip(5 * mm))]).scatter(1 * fq.MHz)
    assert result.transmission("RHCP", into="y") == pytest.approx(-1j / np.sqrt(2), abs=1e-3)
    assert result.axial_ratio_db("RHCP") > 60


def test_beams_follow_the_grating_equation(sweep):
    beam = next(beam for beam in sweep.beams("TM") if beam.order == (-1, 0) and beam.side == "back")
    u = np.sin(np.radians(40)) * np.exp(1j * np.radians(15)) - C0 / sweep.frequency / 0.011
    assert np.array_equal(beam.propagating, np.abs(u) < 1)
    direction = np.sin(np.radians(beam.theta_deg)) * np.exp(1j * np.radians(beam.phi_deg))
    assert direction[beam.propagating] == pytest.approx(u[beam.propagating])
    assert np.array_equal(sweep.transmission("TM", order=(-1, 0)) != 0, beam.propagating)
    assert not sweep.transmission(order=(5, 5)).any()
    ((order, onset),) = sweep.lattice.grating_lobe_onsets(40, 15)
    assert order == (-1, 0)
    assert np.array_equal(sweep.frequency > onset, beam.propagating)


def test_total_internal_reflection_and_lossy_back():
    result = fq.Stack(CELL, [], front=4).scatter(10 * GHz, 60)
    assert np.abs(result.reflection("TM")) == pytest.approx(1)
    assert not result.s[2:].any()
    assert fq.Stack(CELL, [], back=fq.Medium(9, 0.5)).scatter(10 * GHz, 30).absorption() == pytest.approx(0)


@pytest.mark.parametrize("kind", [fq.Apertures, fq.Patches])
@pytest.mark.parametrize(
    "shape",
    [
        fq.Ring(2 * mm, 4 * mm, center=(3 * mm, 1 * mm)),
        fq.Circle(4 * mm),
        fq.Rectangle(7 * mm, 4 * mm, rotation_deg=110),
        fq.Strip(4 * mm, rotation_deg=45),
    ],
)
def test_sheet_field_radiates_the_scattered_wave(kind, shape):
    stack, theta, phi = fq.Stack(CELL, [kind(shape)]), np.radians(30), np.radians(20)
    index = np.arange(160_000) + 0.5
    x, y = 0.01 * index / index.size, 0.01 * (index * (5**0.5 - 1) / 2 % 1)
    field = stack.sheet_field(14 * GHz, "TE", 30, 20, x=x, y=y, tol=1e-2).field
    phase = np.exp(2j * np.pi * 14 * GHz / C0 * np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi)))
    mean = np.mean(field @ [-np.sin(phi), np.cos(phi)] * phase)
    result = stack.scatter(14 * GHz, 30, 20, tol=1e-2)
    if kind is fq.Apertures:
        assert mean == pytest.approx(result.transmission("TE"), abs=0.01)
    else:
        assert -376.73 * mean / (2 * np.cos(theta)) == pytest.approx(result.reflection("TE"), abs=0.01)


def test_band_edge_outside_the_sweep_is_none():
    (dip,) = ring_slots().scatter(np.linspace(12.5, 16, 30) * GHz).resonances()
    assert dip.band[0] is None
    assert dip.bandwidth is None
    assert fq.db(ring_slots().scatter(dip.band[1]).reflection()) == pytest.approx(-10, abs=0.02)


@pytest.mark.parametrize("grounded", [False, True])
def test_touchstone_reads_back_unchanged(tmp_path, grounded):
    items = [*ring_slots().items, fq.Layer(2 * mm), fq.Patches(fq.Strip(mm, rotation_deg=45)), fq.Layer(mm)]
    result = fq.Stack(CELL, items + [fq.Ground()] * grounded).scatter(
        np.array([12, 9, 10.1]) * GHz, 20, 10, tol=0.02
    )
    comment = "µ-wave\n# GHz Z MA R 1\nPort[1] = other\rGamma 1 2\nPort Impedance 1 0"
    network = skrf.Network(result.to_touchstone(tmp_path / "screen", comment=comment))
    assert np.array_equal(network.s, result.s[[1, 2, 0]])
    assert np.array_equal(network.f, np.sort(result.frequency))
    assert network.port_names == list(result.ports) == result.to_network().port_names
    assert np.array_equal(result.to_network().s, network.s)


def test_failed_export_keeps_the_old_file(tmp_path, sweep, monkeypatch):
    path = tmp_path / "sweep.csv"
    path.write_text("old")

    def fail(temporary, *args, **kwargs):
        temporary.write_text("half")
        raise OSError("disk full")

    monkeypatch.setattr(np, "savetxt", fail)
    with pytest.raises(OSError, match="disk full"):
        sweep.to_csv(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_csv_holds_every_digit(tmp_path, sweep):
    table = np.genfromtxt(sweep.to_csv(tmp_path / "sweep.csv"), delimiter=",", names=True)
    assert np.array_equal(table["frequency_hz"], sweep.frequency)
    assert np.array_equal(table["s_back_TM_from_front_TE_im"], sweep.transmission("TE", "TM").imag)


def test_map_exports_to_xarray_but_is_no_network():
    result = ring_slots().scatter(np.array([[9], [11], [20]]) * GHz, [0, 30])
    entry = result.to_xarray().s.sel(frequency=11 * GHz, theta_deg=30, port_out="back TM", port_in="front TM")
    assert entry.item() == result.transmission("TM")[1, 1]
    with pytest.raises(ValueError, match="one sweep"):
        result.to_network()


def test_values_are_frozen_picklable_and_readable(sweep):
    stack = ring_slots()
    assert pickle.loads(pickle.dumps(stack)) == stack == eval(repr(stack), vars(fq))
    assert hash(stack) == hash(ring_slots())
    assert np.array_equal(pickle.loads(pickle.dumps(sweep)).s, sweep.s)
    assert "8 to 20 GHz" in repr(sweep)
    with pytest.raises(AttributeError):
        stack.items[0].shapes = ()


def test_plots_have_units_and_legends(sweep):
    ax = sweep.plot()
    assert ax.get_xlabel() == "Frequency (GHz)"
    onset = next(line for line in ax.get_lines() if line.get_label() == "grating-lobe onset")
    assert onset.get_xdata()[0] * GHz == pytest.approx(
        sweep.lattice.grating_lobe_onsets(40, 15)[0][1], rel=1e-3
    )
    assert sweep.plot("RHCP", ax=ax, phase=True) is ax
    assert ring_slots().scatter(10 * GHz, np.arange(0, 80, 10)).plot().get_xlabel() == "θ (°)"
    grid = ring_slots().scatter(np.linspace(8, 20, 9) * GHz, np.array([[0], [30], [60]]), tol=1e-2)
    assert grid.plot().get_ylabel() == "θ (°)"
    for ax in (ring_slots().plot(), ring_slots().plot_cell(), ring_slots().sheet_field(13 * GHz).plot()):
        assert ax.get_ylabel() == "y (mm)"
