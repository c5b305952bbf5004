"""Feeds, outlines, artwork, plots and refusals of whole antennas."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import shapely
from surfaces import BOARD, DEPTHS, LATTICE, PERIOD, SIDES, F, disk, ideal, patch

import floquetry as fq
from floquetry import GHz, mm

pytestmark = pytest.mark.filterwarnings("error::floquetry.ValidityWarning")
PLACE, THETA = (-15 * mm, 8 * mm, 50 * mm), np.arange(0, 91.0, 2)


def design(**options):
    given = {"build": ideal, "bounds": DEPTHS, "outline": fq.Circle(25 * mm), "frequency": F}
    return fq.Reflectarray.design(**given | {"feed": fq.Feed(PLACE, 5)} | options)


def cosine(theta, phi, q=5, jones=(1, 0), **options):
    size, angle = np.sqrt(4 * q + 2) * np.cos(np.radians(theta))[:, None] ** q, np.radians(phi)
    (x, y), cos, sin = jones, np.cos(angle), np.sin(angle)
    return fq.Pattern(theta[:, None], phi, size * (x * cos + y * sin), size * (y * cos - x * sin), **options)


def far(antenna):
    pattern = antenna.pattern([0, 5, 12], [0, 70, 200])
    return np.abs([pattern.e_theta, pattern.e_phi])


@pytest.mark.parametrize(
    ("theta", "phi", "jones", "name"),
    [
        (THETA, np.arange(-180, 181, 10), (1, 0), "x"),
        (THETA, [0, 45, 90], (0, 1), "y"),
        (THETA, [0, 90], (1, 0), "x"),
        (np.linspace(-90, 90, 91), [0, 45, 90], (0.5**0.5, -(0.5**0.5) * 1j), "RHCP"),
    ],
)
def test_a_pattern_from_a_file_feeds_like_its_formula(theta, phi, jones, name, tmp_path):
    path = fq.write_cut(cosine(theta, np.array(phi), jones=jones), tmp_path / "feed.cut")
    ours, exact = (
        design(feed=fq.Feed(PLACE, pattern=fq.read_cut(path))),
        design(feed=fq.Feed(PLACE, 5, polarization=name)),
    )
    assert ours.polarization == exact.polarization
    assert far(ours) == pytest.approx(far(exact), abs=0.02)


def test_patterns_are_interpolated_in_frequency_whatever_their_phase():
    phi = np.arange(0, 360, 30)
    ends = [
        cosine(THETA, phi, q, (phase, 0), frequency=f)
        for q, phase, f in ((5.5, -1, 34 * GHz), (4.5, 1, 30 * GHz))
    ]
    antenna = design(feed=fq.Feed(PLACE, pattern=ends))
    assert antenna.gain_dbi() == pytest.approx(design().gain_dbi(), abs=0.02)
    with pytest.raises(ValueError, match=r"patterns run from 3e\+10 to 3\.4e\+10"):
        antenna.gain_dbi(35 * GHz)


def test_horns_feed_as_their_sampled_patterns():
    sectoral = fq.SectoralHorn(7.2 * mm, 14 * mm, 30)
    ridged = fq.RidgedHorn(15 * mm, (7 * mm, 12 * mm), (3.5 * mm, 9 * mm))
    solved = ridged.scatter(F)
    for horn, source in ((sectoral, sectoral.field(F)), (ridged, solved), (solved, solved)):
        sampled = source.pattern(np.arange(0, 91.0)[:, None], np.arange(0, 91, 10))
        ours, other = (design(feed=fq.Feed(PLACE, pattern=own, rotation_deg=90)) for own in (horn, sampled))
        assert ours.polarization == "x"
        assert 0.2 < ours.efficiency().spillover < 0.9
        assert far(ours) == pytest.approx(far(other), abs=0.02)


def test_aim_and_an_outline_with_a_hole():
    ring = design(outline=fq.Ring(12 * mm, 30 * mm), feed=fq.Feed((0, 0, 50 * mm), 5))
    radii = np.hypot(*ring.positions.T)
    assert 12 * mm < radii.min() < radii.max() < 30 * mm
    cos = 50 / np.hypot([12, 30], 50)
    assert ring.efficiency().spillover == pytest.approx(cos[0] ** 11 - cos[1] ** 11, rel=0.05)
    aside = design(outline=shapely.box(0, 0, 10 * PERIOD, 5 * PERIOD), feed=fq.Feed(PLACE, 5, aim=(0, 0)))
    centred = design(outline=shapely.box(0, 0, 10 * PERIOD, 5 * PERIOD))
    assert len(aside.positions) == 50
    assert aside.efficiency().spillover < 0.7 * centred.efficiency().spillover


@pytest.fixture(scope="module")
def table():
    return fq.CellTable.solve(patch, SIDES, frequency=F, max_theta_deg=42, tol=0.03)


@pytest.fixture(scope="module")
def patches(table):
    return design(build=patch, bounds=None, table=table)


def test_a_table_takes_the_place_of_solves(table, patches, monkeypatch):
    with ThreadPoolExecutor(2) as pool:
        afresh = design(build=patch, bounds=SIDES, executor=pool, tol=0.03)
    assert patches.gain_dbi() == pytest.approx(afresh.gain_dbi(), abs=0.02)
    with pytest.raises(ValueError, match="table is of another cell"):
        design(build=lambda side: patch(0.95 * side), bounds=None, table=table)
    with pytest.raises(ValueError, match="table ends at θ = 42°"):
        design(build=patch, bounds=None, table=table, outline=fq.Circle(50 * mm))
    with pytest.raises(ValueError, match="differs from bounds"):
        design(build=patch, bounds=(1 * mm, 3 * mm), table=table)
    monkeypatch.delattr(fq.Stack, "scatter")
    assert patches.steer(30).gain_dbi() < patches.gain_dbi()


def test_pickles_prints_and_plots(patches):
    again = pickle.loads(pickle.dumps(patches))
    assert again.steer(10).gain_dbi() == patches.steer(10).gain_dbi()
    assert f"{len(patches.values)} elements, {patches.gain_dbi():.2f} dBi at 32 GHz" in repr(again)
    assert f"{patches.efficiency().taper:.1%}" in str(patches.efficiency())
    assert "spillover" in patches._repr_html_()
    assert len(patches.plot_layout().collections[1].get_paths()) == len(patches.values)
    assert np.array_equal(patches.plot_values().collections[0].get_array(), patches.values)
    assert np.array_equal(patches.plot_phase_error().collections[0].get_array(), patches.phase_error_deg())
    assert patches.plot_pattern().lines[0].get_ydata().max() == pytest.approx(patches.gain_dbi(), abs=0.01)
    assert patches.plot_gain([F]).lines[0].get_ydata() == pytest.approx(patches.gain_dbi())
    assert patches.pattern().plot().get_ylabel() == "Gain (dBi)"
    assert patches.gain_dbi([]).shape == (0,)


def read_back(antenna, folder, layer):
    """As Shapely geometries: DXF, Gerber and GDSII."""
    files = (
        fq.read_dxf(fq.write_dxf(antenna, folder / "a.dxf"), layer=layer),
        fq.read_gerber(fq.write_gerber(antenna, folder / "a.gbr")),
        fq.read_gds(fq.write_gds(antenna, folder / "a.gds")),
    )
    return [
        [shapely.Polygon((own := shape._contours(0))[0], own[1:]) for shape in shapes] for shapes in files
    ]


def test_patches_read_back_as_the_same_shapes(patches, tmp_path):
    boxes = np.hstack(
        [patches.positions - patches.values[:, None] / 2, patches.positions + patches.values[:, None] / 2]
    )
    for shapes in read_back(patches, tmp_path, "patches_0"):
        found = shapely.bounds(shapes)
        assert len(found) == len(boxes)
        assert np.abs(found[:, None] - boxes).max(axis=2).min(axis=0).max() < 2e-9
        assert shapely.area(shapes).sum() == pytest.approx((patches.values**2).sum(), rel=1e-5)
    (board,) = fq.read_dxf(tmp_path / "a.dxf", layer="board")
    assert board.area == pytest.approx(len(boxes) * LATTICE.area)


def test_shorts_are_bridges_of_metal_on_a_turned_lattice(tmp_path):
    lattice = fq.Lattice(12 * mm, 12 * mm, 60, rotation_deg=10)

    def ring(angle):
        shorts = [fq.Load(0, 1 * mm, angle_deg=angle + side) for side in (0, 180)]
        return fq.Stack(
            lattice, [fq.Apertures(fq.Ring(4.4 * mm, 5.4 * mm), loads=shorts), fq.Layer(7 * mm), fq.Ground()]
        )

    feed = fq.Feed((0, 0, 1), 1, polarization="LHCP")
    options = {
        "outline": fq.Circle(22 * mm),
        "feed": feed,
        "frequency": 11 * GHz,
        "theta_deg": 30,
        "tol": 0.05,
    }
    antenna = design(build=ring, bounds=None, choices=[0, 45, 90, 135], polarization="LHCP", **options)
    assert len(set(antenna.values)) > 2
    slots, *metals = map(shapely.union_all, read_back(antenna, tmp_path, "apertures_0"))
    assert len(slots.geoms) == 2 * len(antenna.values)
    for turn, is_metal in ((0, True), (180, True), (90, False), (12, False)):
        points = antenna.positions @ [1, 1j] + 4.9 * mm * np.exp(1j * np.radians(antenna.values + 10 + turn))
        for shape, expected in ((slots, not is_metal), *((metal, is_metal) for metal in metals)):
            assert (shapely.contains_xy(shape, points.real, points.imag) == expected).all()
    for metal in metals:
        assert metal.area + slots.area == pytest.approx(len(antenna.values) * lattice.area, rel=1e-4)


@pytest.mark.parametrize("lattice", [(5, 4, 90), (5, 5, 60), (4, 9, 25), (6, 3, 130)])
def test_the_board_is_all_cells_on_any_lattice(lattice, tmp_path):
    lattice = fq.Lattice(lattice[0] * mm, lattice[1] * mm, lattice[2], rotation_deg=20)

    def cell(depth):
        return fq.Stack(lattice, [fq.Patches(fq.Circle(0.2 * mm)), *ideal(depth).items])

    antenna = design(
        build=cell, bounds=None, choices=[1 * mm, 8 * mm], frequency=10 * GHz, outline=fq.Circle(12 * mm)
    )
    (board,) = fq.read_dxf(fq.write_dxf(antenna, tmp_path / "a.dxf"), layer="board")
    assert board.area == pytest.approx(len(antenna.values) * lattice.area)
    pitch = np.sort(np.hypot(*(antenna.positions - antenna.positions[len(antenna.values) // 2]).T))[1]
    assert (
        shapely.LinearRing(board._contours(0)[0]).distance(shapely.MultiPoint(antenna.positions))
        >= 0.499 * pitch
    )


def test_a_diode_has_its_gap(tmp_path):
    dipole = fq.Patches(
        fq.Rectangle(9.3 * mm, 2 * mm), loads=[fq.Load(fq.Switch.preset("HPND-4028"), 0.4 * mm)]
    )
    cell = fq.Stack(fq.Lattice(14 * mm, 14 * mm), [dipole, fq.Layer(3.175 * mm, 2.2), fq.Ground()])
    options = {
        "outline": fq.Rectangle(28 * mm, 14 * mm),
        "feed": fq.Feed((0, 0, 1), 1),
        "frequency": 10 * GHz,
    }
    for arms in read_back(design(build=cell, bounds=None, **options), tmp_path, "patches_0"):
        assert shapely.area(arms) == pytest.approx([4.45 * 2 * mm**2] * 4)


def test_a_short_phase_range_warns_with_its_figure():
    # 2 mm of air is 154° there and back.
    with pytest.warns(fq.ValidityWarning, match=r"phase range is only 15\d° .* cost [12]\.\d\d dB"):
        disk(60 * mm, 200 * mm, 10, bounds=(1 * mm, 3 * mm), theta_deg=30)
    with pytest.warns(fq.ValidityWarning, match=r"phase range is only 7\d°"):
        disk(60 * mm, 200 * mm, 10, bounds=None, choices=[1 * mm, 2 * mm], theta_deg=30)


def test_bounds_in_the_wrong_unit_warn():
    with pytest.warns(fq.ConvergenceWarning, match="changes too fast"):
        design(bounds=(1, 8))


def test_an_unscaled_pattern_warns():
    with pytest.warns(fq.ValidityWarning, match=r"off by -20\.0 dB"):
        fq.Feed(PLACE, pattern=cosine(THETA, np.array([0, 90]), jones=(0.1, 0)))


def test_a_tolerance_that_the_solver_misses_warns(monkeypatch):
    scatter = fq.Stack.scatter

    def rough(*arguments, **options):
        result = scatter(*arguments, **options)
        return replace(result, error_estimate=result.error_estimate + 0.02)

    monkeypatch.setattr(fq.Stack, "scatter", rough)
    with pytest.warns(fq.ConvergenceWarning, match=r"mean error of 0\.02"):
        assert design().gain_error_db() > 0.17


REFUSALS = [
    (lambda: fq.Feed((0, 0, -0.1), 5), r"height -0\.1 m, which is behind"),
    (lambda: fq.Feed((0, 0.1), 5), "position is"),
    (lambda: fq.Feed(PLACE), "exactly one"),
    (lambda: fq.Feed(PLACE, -1), "q is -1"),
    (lambda: fq.Feed(PLACE, 5, polarization="TE"), "differs from element"),
    (lambda: fq.Feed(PLACE, pattern="horn.cut"), "give a Pattern"),
    (lambda: fq.Feed(PLACE, pattern=cosine(THETA, np.array([0]))), "only the plane"),
    (lambda: fq.Feed(PLACE, pattern=[cosine(THETA, np.array([0, 90]))] * 2), "holds 2 patterns"),
    (lambda: design(feed=fq.Feed(PLACE, pattern=cosine(THETA[:12], np.array([0, 90])))), "ends at θ = 22°"),
    (lambda: design(feed=fq.Feed((0, 0, 1 * mm), 5)), r"at 87\.\d° from the normal"),
    (lambda: design(feed=fq.Feed(PLACE, 1e4, aim=(1, 0))), "of the feed's power"),
    (lambda: design(feed=PLACE), "give a Feed"),
    (lambda: design(outline=fq.Circle(80)), "limit is 100,000 elements"),
    (lambda: design(outline=fq.Ring(0.1 * mm, 0.2 * mm)), "holds none"),
    (lambda: design(outline=fq.Strip(1 * mm)), "outline is"),
    (lambda: design(frequency=32), "frequency is 32"),
    (lambda: design(band=(30 * GHz, 34 * GHz)), "exactly one"),
    (lambda: design(frequency=None, band=(1 * GHz, 300 * GHz)), "narrower"),
    (lambda: design(theta_deg=90), "within 90°"),
    (lambda: design(tol=0), "tol is 0"),
    (lambda: design(bounds=(2 * mm, 1 * mm)), "bounds is"),
    (lambda: design(bounds=None), "exactly one"),
    (lambda: design(build=patch, bounds=(1 * mm, 5 * mm)), r"build fails at value=0\.005"),
    (lambda: design(build=lambda depth: None), "return a Stack"),
    (lambda: design(build=ideal(1 * mm)), "give a function"),
    (lambda: design(build=lambda a: fq.Stack(fq.Lattice(a, a), BOARD)), "one lattice"),
    (lambda: design(build=lambda d: fq.Stack(LATTICE, ideal(d).items, front=2)), "in air"),
    (lambda: design(feed=fq.Feed((0, 0, 0.1), 5), polarization="y"), "polarization 'y'"),
    (lambda: design(mask=fq.GainMask(20, 0, max_dbi=0)), "no min_dbi"),
    (lambda: design(mask=fq.Mask((F, F), min_db=0)), "give a GainMask"),
    (lambda: fq.GainMask(0, 0, min_dbi=10, max_dbi=5), "min_dbi is 10"),
    (lambda: fq.GainMask(95, 0, min_dbi=10), "theta_deg is 95"),
    (lambda: design().gain_dbi(np.nan), "frequency is nan"),
    (lambda: design().pattern(np.nan), "not finite"),
    (lambda: fq.write_gds(design(), "never.gds"), "no patterned sheet"),
    (lambda: fq.write_gerber(design(), "never.gbr", cells=(2, 2)), "own layout"),
    (
        lambda: fq.Transmitarray.design(
            ideal, DEPTHS, outline=fq.Circle(0.02), feed=fq.Feed(PLACE, 5), frequency=F
        ),
        "nothing passes",
    ),
]


@pytest.mark.parametrize(("call", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
