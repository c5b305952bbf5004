"""Reference planes, polarisations, grazing incidence, turned lattices, resonances and displays."""

from dataclasses import replace

import numpy as np
import pytest
from cases import ring_slots

import floquetry as fq
from floquetry import GHz, mm, pF

CELL = fq.Lattice(10 * mm, 10 * mm)
BAR = fq.Rectangle(7 * mm, 2 * mm, rotation_deg=20)
LOADED = fq.Apertures(
    fq.Ring(3 * mm, 4 * mm), loads=[fq.Load(fq.R(9) + fq.C(0.1 * pF), 0.3 * mm, angle_deg=30)]
)
ARRAY = fq.WaveguideArray(CELL, fq.Circle(4.8 * mm))


def labels(ax):
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.parametrize("sheet", [fq.Patches(BAR), LOADED])
@pytest.mark.parametrize("back", [fq.Medium(), fq.Medium(3, 0.1)])
def test_shifted_planes_are_layers_of_the_half_spaces(sheet, back):
    bare = fq.Stack(CELL, [sheet], front=2, back=back)
    padded = replace(bare, items=[fq.Layer(9 * mm, 2), sheet, fq.Layer(7 * mm, back.eps_r, back.tan_delta)])
    near, far = (stack.scatter([[8 * GHz], [19 * GHz]], [10, 55], 25, level=2) for stack in (bare, padded))
    moved = near.shift_planes(9 * mm, 7 * mm)
    assert len(far.orders) > 1
    assert np.abs(moved.to_xarray().amplitude - far.to_xarray().amplitude).max() < 1e-6
    assert np.abs(far.shift_planes(-9 * mm, -7 * mm).s - near.s).max() < 1e-5
    if sheet is LOADED:
        assert moved.load_current("x") == pytest.approx(far.load_current("x"), rel=1e-5)


def test_planes_of_a_simulator_and_of_a_ground_plane():
    near, far = (
        fq.Stack(CELL, [fq.Layer(d), fq.Layer(mm, 4), fq.Layer(d)]).waveguide_simulator(10 * GHz, 20 * mm)
        for d in (mm, 4 * mm)
    )
    assert near.shift_planes(3 * mm, 3 * mm).s == pytest.approx(far.s)
    result = fq.Stack(CELL, [fq.Layer(5 * mm), fq.Ground()]).scatter(9 * GHz, 40)
    assert result.shift_planes(-5 * mm).s == pytest.approx(-np.eye(2))
    for shifts, text in (((0, mm), "grounded"), ((np.nan,), "front is nan")):
        with pytest.raises(ValueError, match=text):
            result.shift_planes(*shifts)


def test_angles_and_jones_vectors():
    result = fq.Stack(CELL, [fq.Patches(BAR)]).scatter(15 * GHz, [0, 30], 40, tol=1e-2)
    for given, name in [
        (0, "x"),
        (90.0, "y"),
        ([0, 3], "y"),
        (np.array([1, -1j]), "RHCP"),
        ((2, 2j), "LHCP"),
    ]:
        assert result.transmission(given, into="TM") == pytest.approx(result.transmission(name, into="TM"))
        assert result.transmission("TE", into=given) == pytest.approx(result.transmission("TE", into=name))
    # The bar reflects what lies along it.
    assert abs(result.reflection(20, into=110)[0]) < 0.01 < 0.3 < abs(result.reflection(20)[0])
    assert result.reflection(45) == pytest.approx(result.reflection((1, 1)))
    for bad in ((0, 0), np.nan, 1j, True, (1, 2, 3)):
        with pytest.raises(ValueError, match="Jones vector"):
            result.reflection(bad)
    assert fq.Mask((1e9, 2e9), min_db=-1, polarization=["TE", 45, (0, 2)]).polarization == ("TE", 45, (0, 1))
    with pytest.raises(ValueError, match="two angles or one Jones vector"):
        fq.Mask((1e9, 2e9), min_db=-1, polarization=[0, 45])


@pytest.mark.parametrize(
    ("stack", "reflection", "transmission"),
    [
        (fq.Stack(CELL, [fq.Layer(mm, 3)]), (-1, 1), (0, 0)),
        (fq.Stack(CELL, [], back=4), (-1, 1), (0, 0)),
        (fq.Stack(CELL, [fq.Layer(mm)]), (0, 0), (1, 1)),
        (fq.Stack(CELL, [fq.Ground()]), (-1, -1), (0, 0)),
        (fq.Stack(CELL, [fq.Patches(BAR)]), (-1, 0), (0, 1)),
        (fq.Stack(CELL, [LOADED, fq.Layer(mm, 3)]), (-1, 1), (0, 0)),
    ],
)
def test_a_sweep_may_end_at_grazing(stack, reflection, transmission):
    result = stack.scatter(19 * GHz, [-90, 45, 90], 20, tol=1e-2)
    assert list(result.theta_deg) == [-90, 45, 90]
    for name, r, t in zip(("TE", "TM"), reflection, transmission, strict=True):
        assert result.reflection(name)[::2] == pytest.approx([r, r], abs=1e-5)
        assert result.transmission(name)[::2] == pytest.approx([t, t], abs=1e-5)
        assert result.absorption(name)[::2] == pytest.approx([0, 0], abs=1e-5)
        assert result.reflection(name, order=(-1, 0))[2] == 0


def test_grazing_for_arrays_long_sweeps_and_a_stack_that_is_all_but_invisible():
    scan = ARRAY.scan(20 * GHz, [89.999, 90])
    assert scan.transmission(into="TM")[1] == 0
    assert scan.s[1] == pytest.approx(scan.s[0], abs=2e-3)
    assert ring_slots().scatter(10 * GHz, np.linspace(0, 90, 901)).reflection()[-1] == pytest.approx(
        -1, abs=1e-5
    )
    with pytest.warns(fq.ConvergenceWarning):
        fq.Stack(CELL, [fq.Layer(mm, 3)]).scatter(1e4, 90)


def test_a_turned_lattice_is_the_same_screen_on_another_cell():
    turned = fq.Stack(fq.Lattice(9 * mm, 12 * mm, rotation_deg=90), [fq.Patches(BAR), fq.Layer(mm, 3)])
    drawn = fq.Stack(
        fq.Lattice(12 * mm, 9 * mm), [fq.Patches(replace(BAR, rotation_deg=110)), fq.Layer(mm, 3)]
    )
    first, second = (stack.scatter(20 * GHz, [0, 40], 15, tol=1e-2) for stack in (turned, drawn))
    assert first.s == pytest.approx(second.s, abs=2e-3)
    assert first.reflection("x", "y", order=(0, 1)) == pytest.approx(
        second.reflection("x", "y", order=(-1, 0)), abs=2e-3
    )
    assert abs(first.reflection("x", order=(0, 1))[1]) > 0.01
    steered = turned.scatter(9 * GHz, phase_deg=(30, 0), tol=1e-2)
    assert steered.phi_deg == pytest.approx(90)
    assert steered.s == pytest.approx(drawn.scatter(9 * GHz, phase_deg=(0, 30), tol=1e-2).s, abs=2e-3)
    for ask in (
        lambda stack: stack.gsm(9 * GHz, 30, 15, tol=1e-2).kt,
        lambda stack: stack.gsm(9 * GHz, 30, 15, tol=1e-2).s,
        lambda stack: stack.sheet_field(9 * GHz, "y", 30, 15, x=-0.5 * mm, y=2 * mm, tol=1e-2).field,
    ):
        assert ask(turned) == pytest.approx(ask(drawn), abs=0.02 * np.abs(ask(drawn)).max())
    assert turned.lattice.grating_lobe_onsets(30, 15)[0][1] == pytest.approx(
        drawn.lattice.grating_lobe_onsets(30, 15)[0][1]
    )


def test_loads_modes_and_patterns_turn_with_the_lattice():
    turned = replace(CELL, rotation_deg=35)
    first, second = fq.Stack(turned, [LOADED]).scatter(9 * GHz), fq.Stack(CELL, [LOADED]).scatter(9 * GHz)
    assert first.load_current(35) == pytest.approx(second.load_current("x"))

    def cavity(lattice):
        strips = fq.AveragedStrips(mm)
        return fq.Stack(lattice, [strips, fq.Layer(30 * mm), fq.Ground()])

    for ask in (
        lambda stack, turn: stack.leaky_mode(5.5 * GHz, "TE", 110 - turn).kt_over_k0,
        lambda stack, turn: stack.leaky_mode(5.5 * GHz, "TE", 110 - turn).radiation_efficiency(0.1),
        lambda stack, turn: stack.dipole_pattern(5.5 * GHz, [10, 30], 20 - turn, angle_deg=50 - turn).e_phi,
    ):
        assert ask(cavity(turned), 0) == pytest.approx(ask(cavity(CELL), 35), rel=1e-3)
    assert np.diff(fq.FiniteArray.planar((2, 1), turned).positions[:, 0, :2], axis=0)[0] == pytest.approx(
        turned.vectors[0]
    )
    for refused in (
        lambda: fq.WaveguideArray(turned, fq.Circle(4 * mm)),
        lambda: fq.Supercell(fq.Stack(turned, [LOADED]), (1, 1), 9 * GHz),
        lambda: fq.Stack(turned, []).waveguide_simulator(10 * GHz, 20 * mm),
        lambda: fq.Stack(turned, []).gsm(GHz, harmonics=5).cascade(fq.Stack(CELL, []).gsm(GHz, harmonics=5)),
    ):
        with pytest.raises(ValueError, match="35"):
            refused()


def test_resonances_of_a_band_stop_screen_are_its_notches():
    ring, band = fq.Ring(3 * mm, 4 * mm), np.linspace(8, 20, 121) * GHz
    (notch,) = fq.Stack(CELL, [fq.Patches(ring)]).scatter(band).resonances()
    (window,) = fq.Stack(CELL, [fq.Apertures(ring)]).scatter(band).resonances()
    assert (notch.of, window.of) == ("transmission", "reflection")
    assert notch.frequency == pytest.approx(window.frequency, rel=1e-4)

    result = fq.Stack(CELL, [fq.Patches(ring), fq.Layer(5 * mm, 4)]).scatter(np.linspace(2, 20, 181) * GHz)
    with pytest.warns(fq.ValidityWarning, match="reflection also dips"):
        assert result.resonances() == result.resonances(of="transmission")


@pytest.mark.filterwarnings("error")
def test_resonances_of_a_bare_slab_are_its_pass_bands():
    slab = fq.Stack(fq.Lattice(mm, mm), [fq.Layer(10 * mm, 49)])
    (window,) = slab.scatter(np.linspace(0.5, 3.5, 101) * GHz).resonances()
    assert (window.of, window.frequency) == ("reflection", pytest.approx(299792458 / (140 * mm), rel=1e-5))


def test_in_phase_band_gives_the_angles_that_it_can():
    slab = fq.Stack(CELL, [fq.Layer(2 * mm, 9), fq.Ground()])
    whole = fq.in_phase_band(slab, np.linspace(5, 20, 200) * GHz, [0, 60])
    with pytest.warns(fq.IncompleteWarning, match="θ = 0°, 60°, 90°"):
        band = fq.in_phase_band(slab, np.linspace(5, 12.8, 100) * GHz, [0, 60, 90])
    assert (band.frequency[0], band.low[0]) == pytest.approx((whole.frequency[0], whole.low[0]), rel=1e-5)
    assert np.isnan([*band.frequency[1:], *band.high]).all()
    assert band.plot().get_ylabel() == "Frequency (GHz)"


def test_plots_show_cross_terms_and_missed_points():
    result = fq.Stack(CELL, [fq.Patches(BAR)]).scatter(np.array([12, 8, 10]) * GHz, tol=1e-2)
    lines = labels(result.plot([45, "RHCP", (1, 2j)], cross=True))
    assert "missed tol" not in lines
    for name, pair in {"45° into 135°": (45, 135), "RHCP into LHCP": ("RHCP", "LHCP")}.items():
        assert lines[f"reflection, {name}"].get_ydata() == pytest.approx(
            fq.db(result.reflection(*pair))[[1, 2, 0]]
        )
    assert "reflection, TE11y into TE11x" in labels(
        ARRAY.scan(20 * GHz, [10, 20], 30).plot("TE11y", cross=True)
    )

    result = replace(result, error_estimate=np.array([0.1, 0, 0]))
    assert list(labels(result.plot())["missed tol"].get_xdata()) == [12]
    assert "1 of 3 points" in result._repr_html_()
    grid = ring_slots().scatter([[12 * GHz], [9 * GHz]], [30, 0], 20)
    ax = replace(grid, error_estimate=np.array([[0, 0], [1, 0]])).plot_map(cross=True)
    assert labels(ax)["missed tol"].get_xydata().tolist() == [[9, 30]]
    assert np.ravel(ax.collections[0].get_array())[-1] == pytest.approx(
        fq.db(grid.transmission("TE", "TM"))[0, 0]
    )


def test_results_show_in_a_notebook():
    mirror = fq.Stack(CELL, [fq.Ground()])
    assert "front TE → front TE</th>" in (page := mirror.scatter(9 * GHz)._repr_html_())
    assert "0.00 dB at 180.0°" in page.replace("-", "")
    for result, text in [
        (ring_slots().scatter(np.array([9, 12]) * GHz), "9 to 12"),
        (mirror.scatter([]), "none"),
        (mirror.gsm(GHz), "admittance"),
        (ARRAY.scan(20 * GHz), "TE11"),
        (ARRAY.element_pattern(20 * GHz, [0, 30]), "0 to 30"),
        (fq.Optimum({"<b>": 1.0}, 0.5, 3, None), "&lt;b&gt;"),
    ]:
        assert text in result._repr_html_()


def test_writers_return_the_path_that_they_wrote(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    stack = ring_slots()
    result = stack.scatter(9 * GHz)
    paths = [result.to_touchstone("~/a"), result.to_csv("~/b"), fq.save_dataset(result, "~/c")]
    paths += [write(stack, f"~/{write.__name__}") for write in (fq.write_dxf, fq.write_gerber, fq.write_gds)]
    assert sorted(paths) == sorted(path for path in tmp_path.iterdir() if not path.name.startswith("."))
