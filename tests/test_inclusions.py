"""Holes, posts and plugs in a layer: against references, against an independent solver, and described twice."""

import pickle
import time
from dataclasses import replace

import numpy as np
import pytest
from machined import PALACE
from ruled_grating import LIGHT_SPEED, RuledGrating
from scipy.optimize import brentq

import floquetry as fq
from floquetry import GHz, mm

BAND = np.array([7, 13]) * GHz


def square(period):
    return fq.Lattice(period * mm, period * mm)


def circle(radius, x=0, y=0):
    return fq.Circle(radius * mm, center=(x * mm, y * mm))


def rectangle(size_x, size_y, x=0, y=0):
    return fq.Rectangle(size_x * mm, size_y * mm, center=(x * mm, y * mm))


def drilled(shape, eps_r=1.0, host=4.0, thickness=2, period=6):
    return fq.Stack(square(period), [fq.Layer(thickness * mm, host, inclusions=[fq.Inclusion(shape, eps_r)])])


def assert_twins(first, second, *waves, most=3e-3, **options):
    one, other = (stack.scatter(*(waves or (BAND, 25, 15)), **options) for stack in (first, second))
    estimates = one.error_estimate + other.error_estimate
    assert estimates.max() < most
    assert np.all(np.abs(one.s - other.s).max(axis=(-2, -1)) <= estimates + 1e-9)


@pytest.mark.parametrize(("build", "frequency", "s11", "s21", "allowed"), PALACE)
def test_machined_cells_meet_palace(build, frequency, s11, s21, allowed):
    result = build().scatter(frequency)
    assert result.reflection("TM") == pytest.approx(s11, abs=allowed)
    assert s21 is None or result.transmission("TM") == pytest.approx(s21, abs=allowed)
    assert result.error_estimate < 3e-3


def test_lis_checkerboard():
    """Li (1997): squares 1.25 λ wide that meet at their corners, here on their smallest cell."""
    side = 1.25 * mm
    squares = fq.Inclusion(fq.Rectangle(side, side, rotation_deg=45), 2.25)
    stack = fq.Stack(
        fq.Lattice(side * 2**0.5, side * 2**0.5), [fq.Layer(mm, inclusions=[squares])], front=2.25
    )
    result = stack.scatter(LIGHT_SPEED / mm, 0, 45, tol=1e-2)
    assert abs(result.transmission("TM")) ** 2 == pytest.approx(0.17486, abs=1e-3)


@pytest.mark.parametrize(("host", "strip"), [(1, 6 - 0.3j), (9, 1)])
def test_a_ruled_grating_has_the_s_and_the_field_of_the_fourier_modal_method(host, strip):
    stack = drilled(fq.Strip(3 * mm), strip, host, thickness=3, period=8)
    result = stack.scatter(16 * GHz, 20, 90)
    y = np.array([-3, -1.6, -1.45, 0.4, 1.48, 1.53, 2.5]) * mm
    for polarization in ("TE", "TM"):
        other = RuledGrating(8 * mm, 3 * mm, 3 * mm, host, strip, 16 * GHz, 20, along=polarization == "TE")
        allowed = result.error_estimate + 1e-4
        assert abs(result.reflection(polarization) - other.reflection) < allowed
        assert abs(result.transmission(polarization) - other.transmission) < allowed
        field = stack.field(16 * GHz, polarization, 20, 90)
        along = field.e if polarization == "TE" else lambda *point, field=field: 376.7303 * field.h(*point)
        assert -along(1.3 * mm, y, 1.1 * mm)[:, 0] == pytest.approx(other.field(y, 1.1 * mm), abs=0.01)


def test_the_field_obeys_the_conditions_on_a_wall_and_on_a_face():
    field = drilled(circle(1.6, 0.5, 0), host=6, thickness=3).field(12 * GHz, "TM", 30, 20)
    outwards = np.array([np.cos(0.6), np.sin(0.6), 0])
    inside, outside = (
        field.e(*(np.array([0.5, 0, 1.4]) + radius * outwards) * mm) for radius in (1.5999, 1.6001)
    )
    assert inside @ outwards == pytest.approx(6 * outside @ outwards, rel=0.03)
    assert np.cross(inside, outwards) == pytest.approx(np.cross(outside, outwards), abs=0.01)
    for x, eps in ((0.7, 1), (2.8, 6)):
        before, behind = (field.e(x * mm, 0, z) for z in (-1e-9, 1e-9))
        assert before == pytest.approx(behind * [1, 1, eps], abs=0.02)


def test_each_layer_takes_its_share_of_the_power():
    lossy_posts = fq.Layer(2 * mm, 2, inclusions=[fq.Inclusion(circle(1.5), 5, 0.2)])
    lossy_host = fq.Layer(2 * mm, 4, 0.1, inclusions=[fq.Inclusion(rectangle(3, 2, 1, 0))])
    whole = fq.Stack(square(6), [lossy_posts, fq.Layer(mm), lossy_host])
    absorbed = whole.field(12 * GHz, "TM", 30).absorbed
    assert sum(absorbed) == pytest.approx(whole.scatter(12 * GHz, 30).absorption("TM"), abs=2e-3)
    # The loss of the posts is also ∫ k₀ ε″ |E|² dV over the incident power.
    (radii, radial), (depths, axial) = (np.polynomial.legendre.leggauss(8),) * 2
    r, angle, z = np.meshgrid(0.75 * (1 + radii), np.arange(16) * np.pi / 8, 1 + depths, indexing="ij")
    e = whole.field(12 * GHz, "TM", 30).e(r * np.cos(angle) * mm, r * np.sin(angle) * mm, z * mm)
    volume = 0.75 * r * radial[:, None, None] * axial * np.pi / 8 * mm**3
    loss = 2 * np.pi * 12 * GHz / LIGHT_SPEED * np.sum(np.abs(e) ** 2 * volume[..., None])
    assert absorbed[0] == pytest.approx(loss / (36 * mm**2 * np.cos(np.radians(30))), rel=0.01)


def test_strips_between_two_grounds_have_the_bands_of_kronig_and_penney():
    layer = fq.Layer(0.5 * mm, 2, inclusions=[fq.Inclusion(fq.Strip(2 * mm), 8)])
    stack = fq.Stack(fq.Lattice(2 * mm, 6 * mm), [fq.Ground(), layer, fq.Ground()])
    found = stack.bands(2, 2, path=[(0, 60), (0, 170)])

    def mismatch(frequency, lag_deg):
        first, second = 2 * np.pi * frequency / LIGHT_SPEED * np.sqrt([2, 8]) * [4 * mm, 2 * mm]
        return (
            np.cos(first) * np.cos(second)
            - 1.25 * np.sin(first) * np.sin(second)
            - np.cos(np.radians(lag_deg))
        )

    for lag_deg, row in zip((60, 170), found.frequency, strict=True):
        expected = [brentq(mismatch, *ends, args=(lag_deg,)) for ends in ((1e9, 13.2e9), (13.3e9, 26e9))]
        assert row == pytest.approx(expected, rel=5e-4)


def test_a_leaky_wave_over_nearly_equal_halves_is_that_of_the_plain_layer():
    halves = [fq.Inclusion(rectangle(3, 6, 1.5), 2.2 + 1e-6)]
    patches, slab = fq.Patches(rectangle(5, 5)), fq.Layer(mm, 2.2)
    plain, patterned = (
        fq.Stack(square(6), [patches, fq.Layer(10 * mm), own, fq.Ground()]).leaky_mode(14 * GHz, "TE")
        for own in (slab, replace(slab, inclusions=halves))
    )
    assert patterned.kt_over_k0 == pytest.approx(plain.kt_over_k0, rel=1e-3)


def test_an_inclusion_of_the_layers_own_material_is_none():
    plain = fq.Stack(square(6), [fq.Layer(2 * mm, 4)]).scatter(BAND, 30)
    assert drilled(circle(2), 4.0).scatter(BAND, 30).s == pytest.approx(plain.s, abs=1e-8)


@pytest.mark.parametrize("shape", [rectangle(6, 6, 1, 0), rectangle(15, 9), fq.Strip(6 * mm), circle(5)])
def test_a_layer_that_an_inclusion_fills_is_of_its_material(shape):
    patches = fq.Patches(rectangle(5, 4))
    filled = fq.Stack(square(6), [patches, *drilled(shape, 7).items])
    plain = fq.Stack(square(6), [patches, fq.Layer(2 * mm, 7)])
    assert filled.scatter(BAND, 30).s == pytest.approx(plain.scatter(BAND, 30).s, abs=1e-9)


def test_holes_are_the_complementary_posts():
    frame = fq.Polygon(np.array([(-3, -3), (3, -3), (3, 3), (-3, 3)]) * mm, [rectangle(3, 4)._contours(0)[0]])
    assert_twins(drilled(rectangle(3, 4)), drilled(frame, 4, host=1), level=1)


def test_an_inclusion_may_cross_the_border_and_be_drawn_with_arcs():
    arcs = fq.Polygon([(1.5 * mm, 0), (-1.5 * mm, 0)], bulges=(1, 1), center=(3 * mm, 2.5 * mm))
    assert_twins(drilled(circle(1.5)), drilled(arcs))


@pytest.mark.parametrize("order", [1, -1])
def test_nested_inclusions_are_a_ring_and_its_core(order):
    core = fq.Inclusion(circle(1), 8)
    nested, apart = ([fq.Inclusion(outer), core][::order] for outer in (circle(2), fq.Ring(mm, 2 * mm)))
    stacks = [fq.Stack(square(6), [fq.Layer(2 * mm, 4, inclusions=own)]) for own in (nested, apart)]
    assert stacks[0].scatter(BAND).s == pytest.approx(stacks[1].scatter(BAND).s, abs=1e-9)
    assert np.abs(stacks[0].scatter(BAND).s - drilled(circle(2)).scatter(BAND).s).max() > 1e-2


def test_a_core_of_the_same_material_changes_nothing():
    parts = [fq.Inclusion(fq.Ring(mm, 2 * mm)), fq.Inclusion(circle(1))]
    assert_twins(drilled(circle(2)), fq.Stack(square(6), [fq.Layer(2 * mm, 4, inclusions=parts)]))


def test_a_dispersive_inclusion_may_pass_its_layers_permittivity():
    def law(frequency):
        return 2 + frequency / (5 * GHz) - 0.05j

    band = np.linspace(5, 15, 41) * GHz
    swept = drilled(circle(2), law).scatter(band, 20)
    for index in (0, 20, 33):
        alone = drilled(circle(2), law(band[index])).scatter(band[index], 20)
        assert np.abs(swept.s[index] - alone.s).max() < swept.error_estimate[index] + alone.error_estimate


@pytest.mark.parametrize(
    "sheet", [fq.Patches(rectangle(5, 5)), fq.Apertures(rectangle(5, 5))], ids=["patch", "hole"]
)
def test_under_a_sheet_a_layer_may_be_cut_in_two(sheet):
    layer = fq.Layer(1.2 * mm, 4, inclusions=[fq.Inclusion(circle(0.9, 0.5, 0))])
    halves = [replace(layer, thickness=share * mm) for share in (0.7, 0.5)]
    assert_twins(fq.Stack(square(6), [sheet, layer]), fq.Stack(square(6), [sheet, *halves]), most=6e-3)


def test_beside_a_fed_via_an_inclusion_may_be_cut_in_two():
    via = fq.Via(0.2 * mm, center=(0, 0), load=fq.Port(50))

    def impedance(inclusions):
        items = [fq.Layer(3 * mm, 3, vias=[via], inclusions=inclusions), fq.Ground()]
        return fq.Stack(square(8), items).scan(9 * GHz, 30, 40)

    whole, halves = (
        [fq.Inclusion(shapes, 9)]
        for shapes in (rectangle(2, 3, 2), [rectangle(2, 1.5, 2, y) for y in (-0.75, 0.75)])
    )
    one, other, none = impedance(whole), impedance(halves), impedance([])
    assert np.abs(one.s - other.s).max() < one.error_estimate + other.error_estimate
    assert np.abs(one.s - none.s).max() > 10 * one.error_estimate


def test_in_an_arrays_cover_a_hole_may_be_cut_in_two():
    def scan(shapes):
        cover = [fq.Layer(2 * mm, 4, inclusions=[fq.Inclusion(shape) for shape in shapes])]
        return fq.WaveguideArray(square(10), rectangle(9, 4), cover=cover).scan(19 * GHz, 20, 30, level=1)

    one, other, none = scan([rectangle(4, 2)]), scan([rectangle(2, 2, -1), rectangle(2, 2, 1)]), scan([])
    assert np.abs(one.s - other.s).max() < one.error_estimate + other.error_estimate
    assert np.abs(one.s - none.s).max() > 5 * one.error_estimate


def test_a_weak_inclusion_beside_a_via_changes_s_by_its_overlap_with_the_field():
    """Born's approximation: S between two waves changes by −jk₀Δε ∫ E₁·E₂ dV/2, over the cell's area and cos θ."""
    via = fq.Via(0.2 * mm)
    plain = fq.Stack(square(7), [fq.Patches(rectangle(6, 6)), fq.Layer(1.6 * mm, 3, vias=[via]), fq.Ground()])
    weak = replace(plain.items[1], inclusions=[fq.Inclusion(rectangle(1, 1, 1.2, 0.4), 3.01)])
    changed = replace(plain, items=[plain.items[0], weak, fq.Ground()])
    same = replace(
        plain,
        items=[plain.items[0], replace(weak, inclusions=[replace(weak.inclusions[0], eps_r=3)]), fq.Ground()],
    )
    nodes, weights = np.polynomial.legendre.leggauss(4)
    points = np.meshgrid(
        (1.2 + nodes / 2) * mm, (0.4 + nodes / 2) * mm, (0.8 + 0.8 * nodes) * mm, indexing="ij"
    )
    there, back = (plain.field(6 * GHz, "TM", 45, phi).e(*points) for phi in (0, 180))
    overlap = np.einsum("ijkc,ijkc,i,j,k", there, back, weights, weights, weights) * 0.2 * mm**3
    expected = 1j * np.pi * 6 * GHz / LIGHT_SPEED * 0.01 * overlap / (49 * mm**2 * np.cos(np.pi / 4))
    before, after = (stack.scatter(6 * GHz, 45, level=1).reflection("TM") for stack in (same, changed))
    assert after - before == pytest.approx(expected, rel=0.02)


def test_a_gsm_has_the_specular_s_and_conserves_power_with_grating_lobes():
    stack = drilled(circle(3), period=10, host=2.5)
    result = stack.scatter(36 * GHz, 20)
    assert result.absorption("TE") == pytest.approx(0, abs=1e-3)
    assert abs(result.transmission("TE")) ** 2 + abs(result.reflection("TE")) ** 2 < 0.99
    gsm = stack.gsm(36 * GHz, 20, harmonics=9)
    assert np.abs(np.abs(gsm.s[:2, :2]) - np.abs(result.s[:2, :2])).max() < 2e-3


def test_derivatives_by_an_inclusions_sizes_and_material():
    def build(radius, width, thickness, eps):
        shapes = [
            fq.Inclusion(fq.Circle(radius)),
            fq.Inclusion(fq.Rectangle(width, mm, center=(3 * mm, 3 * mm)), eps),
        ]
        return fq.Stack(square(6), [fq.Layer(thickness, 4, inclusions=shapes)])

    values = {"radius": 1.5 * mm, "width": 2 * mm, "thickness": 2 * mm, "eps": 9.0}
    found = fq.sensitivity(build, values, BAND, 20)
    for name, value in values.items():
        after, before = (
            build(**values | {name: value * factor}).scatter(BAND, 20, level=2).s for factor in (1.02, 0.98)
        )
        difference = (after - before) / (0.04 * value)
        assert np.abs(found.ds[name] - difference).max() < 0.02 * np.abs(difference).max(), name


def test_a_stack_with_nested_inclusions_survives_a_pickle():
    stack = fq.Stack(
        square(6), [fq.Layer(mm, 4, inclusions=[fq.Inclusion(circle(2)), fq.Inclusion(circle(1), 8)])]
    )
    again = pickle.loads(pickle.dumps(stack))
    assert again == stack
    assert again.scatter(10 * GHz).s == pytest.approx(stack.scatter(10 * GHz).s, abs=1e-12)


def test_a_cell_of_many_wavelengths_is_refused_before_any_work():
    start = time.process_time()
    with pytest.raises(fq.TooLargeError, match="wavelengths across"):
        drilled(circle(40), 10, thickness=30, period=100).scatter(60 * GHz)
    assert time.process_time() - start < 30


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: fq.Inclusion(3), "give a shape"),
        (lambda: fq.Inclusion(circle(1), 4, -0.1), "tan_delta is -0.1"),
        (lambda: fq.Layer(mm, inclusions=[circle(1)]), "give a list of them"),
        (lambda: drilled(fq.Circle(1.6)), "lengths are in metres"),
        (lambda: drilled(fq.Strip(mm, rotation_deg=10)), "no direction of the lattice"),
        (lambda: drilled(circle(1), -3).scatter(GHz), "give it its loss"),
        (lambda: fq.Stack(square(6), [fq.Layer(mm, mu_r=2, inclusions=[fq.Inclusion(circle(1))])]), "mu_r"),
    ],
)
def test_bad_input_is_refused_with_its_mend(build, words):
    with pytest.raises(ValueError, match=words):
        build()
