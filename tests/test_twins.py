"""A few of the cells that ``make estimates`` describes twice, and the pairs that were once wrong together."""

from dataclasses import replace

import numpy as np
import pytest
import twins
from scipy.optimize import brentq
from twin_cells import Slab

import floquetry as fq
from floquetry import GHz, mm, pF, um

CELL = fq.Lattice(7 * mm, 7 * mm)
PATCH = fq.Patches(fq.Rectangle(6 * mm, 6 * mm))


def assert_agree(first, second):
    assert np.all(
        np.abs(first.s - second.s).max(axis=(-1, -2)) <= first.error_estimate + second.error_estimate
    )


@pytest.mark.parametrize("index", range(30))
def test_random_cell_agrees_with_its_twins(index):
    outcomes = twins.compare(0, index)
    assert [outcome.status for outcome in outcomes] == ["solved"] * 3, outcomes
    assert max(outcome.ratio for outcome in outcomes) <= 1, outcomes


def test_comparison_sees_a_changed_cell():
    cell, tol, _ = twins.draw(0, 0)
    index, slab = cell.all_of(Slab)[0]
    other = cell.replacing(index, replace(slab, thickness=1.1 * slab.thickness))
    assert twins.distance_over_estimates(cell.values(tol), other.values(tol)) > 1


@pytest.mark.parametrize(("thickness", "within"), [(1 * um, 2e-3), (35 * um, 0.03), (0.2 * mm, 0.15)])
def test_via_stays_whole_through_a_thick_plane(thickness, within):
    def transmission(thickness):
        board = fq.Layer(1.524 * mm, 3.55, 0.0027, vias=[fq.Via(0.2 * mm)])
        patch = fq.Patches(fq.Rectangle(7.4 * mm, 7.4 * mm, center=(1.9 * mm, 0)))
        plane = fq.Apertures(fq.Circle(0.55 * mm), thickness=thickness, fill=3.55)
        stack = fq.Stack(fq.Lattice(15 * mm, 15 * mm), [patch, board, plane, board, patch])
        return stack.scatter(10 * GHz, tol=max(1e-2, within / 3)).transmission("x")

    assert abs(transmission(thickness) - transmission(0)) < within


@pytest.mark.parametrize("thickness", [35 * um, 0.1 * mm, 1 * mm])
def test_thick_antipad_adds_the_inductance_of_its_coaxial_line(thickness):
    def inductance(thickness):
        return_via = fq.Via(0.3 * mm, (2 * mm, 0))
        upper = fq.Layer(0.5 * mm, vias=[fq.Via(0.15 * mm), return_via])
        lower = fq.Layer(0.5 * mm, vias=[fq.Via(0.15 * mm, load=fq.Port(50)), return_via])
        lid = fq.Apertures(fq.Circle(0.1 * mm, center=(3.5 * mm, 3.5 * mm)))
        items = [lid, upper, fq.Apertures(fq.Circle(0.45 * mm), thickness=thickness), lower, fq.Ground()]
        return fq.Stack(CELL, items).scan(0.1 * GHz, tol=1e-3).impedance().imag / (2 * np.pi * 0.1 * GHz)

    assert inductance(thickness) - inductance(0) == pytest.approx(2e-7 * thickness * np.log(3), rel=0.03)


@pytest.mark.parametrize("cells_away", [0, 1])
def test_via_from_a_patch_through_a_coaxial_guide_converges(cells_away):
    """The charge that the via leaves on the patch must meet the guide's mouth, whose basis is no mesh."""

    def solve(level, cells_away):
        places = [(-1.2 * mm + cells_away * CELL.a, -1.5 * mm), (-0.9 * mm, 1.5 * mm)]
        vias = [fq.Via(0.15 * mm, place) for place in places]
        items = [
            fq.Patches(fq.Rectangle(4.2 * mm, 4.2 * mm)),
            fq.Layer(0.64 * mm, vias=vias),
            fq.Apertures(
                [fq.Circle(0.38 * mm, center=place) for place in places], thickness=0.6 * mm, fill=3
            ),
            fq.Layer(1.5 * mm, 4.4, vias=[replace(vias[0], load=fq.Port(50)), vias[1]]),
            fq.Ground(),
        ]
        return fq.Stack(CELL, items).scan(10 * GHz, 36, 165, tol=0.1, level=level)

    assert_agree(solve(2, cells_away), solve(3, 0))


def test_equal_loads_on_either_side_of_a_patch_are_two():
    def solve(first):
        boards = (fq.Layer(1 * mm, 3, vias=[fq.Via(0.2 * mm, load=fq.C(c))]) for c in (first, 1 * pF))
        return fq.Stack(CELL, [PATCH, next(boards), PATCH, next(boards), fq.Ground()]).scatter(
            7 * GHz, 40, tol=1e-2
        )

    equal = solve(1 * pF)
    assert equal.load_current().size == 2
    assert_agree(equal, solve(1.000001 * pF))


def test_via_on_a_seam_of_a_disk_does_not_join_the_cells():
    stack = fq.Stack(
        CELL,
        [
            fq.Patches(fq.Circle(2.3 * mm)),
            fq.Layer(1 * mm, 10, vias=[fq.Via(0.25 * mm, (1.88 * mm, 0.18 * mm))]),
        ],
    )
    result = stack.scatter(np.array([0.05, 0.1]) * GHz, tol=1e-4, level=1)
    # What is not joined reflects as a capacitor does.
    assert result.reflection("y")[1] == pytest.approx(2 * result.reflection("y")[0], rel=0.02)


def test_pinholes_in_a_poor_conductor_leave_its_slab():
    eps_r = 1 - 10j / (2 * np.pi * 10 * GHz * 8.8541878128e-12)
    slab = fq.Stack(CELL, [fq.Layer(0.3 * mm, eps_r)]).scatter(10 * GHz, 30)
    with pytest.warns(fq.ValidityWarning, match="enters the metal"):
        holes = fq.Stack(
            CELL, [fq.Apertures(fq.Circle(0.1 * mm), thickness=0.3 * mm, conductivity=10)]
        ).scatter(10 * GHz, 30)
    assert np.abs(holes.s - slab.s).max() < holes.model_error < 0.01


def test_bands_lie_below_a_lorentz_pole():
    k, height = np.hypot(*np.radians([180, 120])) / CELL.a, 3 * mm

    def resonance(frequency):
        eps, k0 = 4 + 2 / (1 - (frequency / (12 * GHz)) ** 2), 2 * np.pi * frequency / 299_792_458
        kz = np.sqrt(max(eps * k0**2 - k**2, 1e-9))
        return kz * height - np.arctan(eps * np.sqrt(k**2 - k0**2) / kz)

    slab = fq.Stack(CELL, [fq.Layer(height, fq.Lorentz(6, 4, 12 * GHz, 1e3)), fq.Ground()])
    found = slab.bands(1, 2, path=[(100, 0), (180, 120)]).frequency[1, 0]
    assert found == pytest.approx(brentq(resonance, 1 * GHz, 11.9 * GHz), rel=1e-3)


# The tight solve's own estimate stalls at 2e-5, and counts in the comparison.
@pytest.mark.filterwarnings("ignore:tol=1e-05 was not reached")
@pytest.mark.parametrize("sign", [1, -1])
def test_estimate_covers_a_band_beside_the_light_line(sign):
    stack = fq.Stack(
        fq.Lattice(7.634 * mm, 7.634 * mm),
        [fq.Patches(fq.Cross(5.16 * mm, 0.639 * mm)), fq.Layer(0.754 * mm, 2.2), fq.Ground()],
    )
    path = [(-5.8, sign * 89.8), (-10.4, sign * 161.7)]
    usual, tight = (stack.bands(2, 2, path=path, tol=tol) for tol in (1e-3, 1e-5))
    assert np.all(
        np.abs(usual.frequency[:, 0] / tight.frequency[:, 0] - 1)
        < usual.error_estimate + tight.error_estimate
    )


def test_bands_of_a_cut_stack_are_those_of_its_doubled_cell():
    def bands(copies):
        disks = fq.Patches([fq.Circle(3 * mm, center=(7 * mm * copy, 0)) for copy in range(copies)])
        items = [
            disks,
            fq.Layer(12 * mm, 2),
            disks,
            fq.Layer(12 * mm, 3),
            disks,
            fq.Layer(1 * mm, 6),
            fq.Ground(),
        ]
        return fq.Stack(fq.Lattice(7 * mm * copies, 7 * mm), items).bands(
            3, 2, path=[(30 * copies, 90), (40 * copies, 120)]
        )

    assert bands(1).frequency == pytest.approx(bands(2).frequency, rel=2e-3)


def test_copper_lid_closes_a_guide_and_adds_its_loss():
    def alpha(**metal):
        board = fq.Layer(0.508 * mm, 2.2, vias=[fq.Via(0.3 * mm, (0, y * mm)) for y in (3.6, -3.6)])
        items = [fq.Ground(**metal), board, fq.Ground(**metal)]
        return fq.Stack(fq.Lattice(1 * mm, 10 * mm), items).leaky_mode(20 * GHz, "TM").kt_over_k0

    perfect, k0 = alpha(), 2 * np.pi * 20 * GHz / 299_792_458
    # Each plate adds the series impedance Z_s/h.
    surface = np.sqrt(np.pi * 20 * GHz * 4e-7 * np.pi / 5.8e7) / 376.73
    assert (perfect - alpha(conductivity=5.8e7)).imag == pytest.approx(
        2.2 * surface / (k0 * 0.508 * mm * perfect.real), rel=0.03
    )


def test_buried_copper_warns_of_its_air_unless_it_is_given_a_fill():
    def solve(**fill):
        sheet = fq.Apertures(fq.Rectangle(5 * mm, 1 * mm), thickness=35 * um, **fill)
        return fq.Stack(CELL, [fq.Layer(0.5 * mm, 3.55), sheet, fq.Layer(0.5 * mm, 3.55)]).scatter(10 * GHz)

    with pytest.warns(fq.ValidityWarning, match="no fill"):
        default = solve()
    assert np.array_equal(default.s, solve(fill=1).s)


def test_negative_load_is_refused():
    with pytest.raises(ValueError, match=r"gain|negative"):
        fq.Stack(CELL, [fq.Patches(fq.Rectangle(6 * mm, mm), loads=[fq.Load(-20, 0.3 * mm)])]).scatter(
            20 * GHz
        )


def test_scatter_takes_a_state_for_each_switch():
    loads = [fq.Load(fq.Switch.preset("HPND-4028"), 0.3 * mm, angle_deg=angle) for angle in (0, 90)]
    stack = fq.Stack(CELL, [fq.Apertures(fq.Ring(2 * mm, 3 * mm), loads=loads)])
    assert_agree(
        stack.scatter(10 * GHz, states=[True, False]), stack.with_states([True, False]).scatter(10 * GHz)
    )


def test_account_tells_what_each_via_joins_and_what_floats():
    vias = [fq.Via(0.2 * mm), fq.Via(0.2 * mm, (3.4 * mm, 3.4 * mm))]
    items = [PATCH, fq.Layer(1 * mm, 3, vias=vias), fq.Ground()]
    joined = fq.Stack(CELL, items).describe()
    missed = fq.Stack(CELL, [PATCH, fq.Layer(1 * mm, 3, vias=vias[1:]), fq.Ground()]).describe()
    assert "ends open in front" in joined
    assert "item 0" not in joined.lower().split("floating")[-1]
    assert "item 0" in missed.lower().split("floating")[-1]


def test_apertures_that_fill_the_sharp_corner_of_a_hexagonal_cell():
    """The element there is a triangle between two seams, and must be crowded like those beyond them."""
    side = 7 * fq.mm
    lattice = fq.Lattice(side, side, 60)
    patch = fq.Rectangle(2.7 * fq.mm, 2.1 * fq.mm, rotation_deg=110)
    corners = (
        0.5
        * side
        * np.array(
            [(-1.5, -np.sqrt(0.75)), (0.5, -np.sqrt(0.75)), (1.5, np.sqrt(0.75)), (-0.5, np.sqrt(0.75))]
        )
    )
    around = fq.Polygon(corners, holes=patch._contours(0))
    board = [fq.Layer(1.6 * fq.mm, 3), fq.Ground()]
    one, other = (
        fq.Stack(lattice, [sheet, *board]).scatter(14.6 * fq.GHz)
        for sheet in (fq.Patches(patch), fq.Apertures(around))
    )
    assert abs(one.s - other.s).max() < one.error_estimate + other.error_estimate < 2e-3


@pytest.mark.parametrize("tol", [1e-2, 1e-3])
def test_via_at_the_edge_of_a_grid_drawn_as_patches_or_as_apertures(tol):
    """The currents of higher order around the via join the patch too, and their attachments count in the estimate."""

    def box(x, y):
        return 0.5 * np.array([(-x, -y), (x, -y), (x, y), (-x, y)])

    board = [fq.Layer(0.9 * mm, 2.2, vias=[fq.Via(0.2 * mm, (2.16 * mm, -1.7 * mm))]), fq.Ground()]
    grid = fq.Patches(fq.Polygon(box(7 * mm, 7 * mm), holes=[box(3.8 * mm, 3.4 * mm)]))
    holes = fq.Apertures(fq.Rectangle(3.8 * mm, 3.4 * mm))
    frequency = np.array([10, 20, 28]) * GHz
    assert_agree(
        fq.Stack(CELL, [grid, *board]).scatter(frequency, tol=tol),
        fq.Stack(CELL, [holes, *board]).scatter(frequency, tol=3e-5),
    )


@pytest.mark.filterwarnings("ignore::floquetry.ConvergenceWarning")
def test_estimate_covers_a_foil_far_outside_its_range():
    def solve(hole, loads=()):
        ring = fq.Patches(fq.Ring(1.62 * mm, 2.38 * mm))
        items = [
            ring,
            fq.Layer(0.5 * mm, 2.2),
            fq.Apertures(hole, thickness=3.1 * mm, fill=1, loads=loads),
            fq.Layer(0.77 * mm, 10.2),
        ]
        return fq.Stack(fq.Lattice(5.4 * mm, 6.2 * mm), [*items, fq.Ground()]).scatter(
            [17 * GHz, 18.3 * GHz], tol=1e-2
        )

    # A loaded sheet is a foil, even if its load is open.
    open_load = fq.Load(fq.R(1e12), mm, direction_deg=0)
    with pytest.warns(fq.ValidityWarning, match="model of a foil"):
        foil = solve(fq.Polygon([(2.3 * mm, 0), (-2.3 * mm, 0)], bulges=[1, 1]), [open_load])
    assert_agree(foil, solve(fq.Circle(2.3 * mm)))
