"""What must hold for any stack. Galerkin's method conserves energy even when unconverged, so these
tests complement the reference values."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_cells import KINDS, random_stack, random_waves

import floquetry as fq
from floquetry import GHz, mm

generators = st.integers(0, 2**32).map(np.random.default_rng)
QUICK = {"tol": 1e-2, "level": 1}


def with_shapes(stack, change, lattice=None):
    def sheet(item):
        return type(item)(*change(item.shapes[0])) if hasattr(item, "shapes") else item

    return replace(stack, lattice=lattice or stack.lattice, items=[sheet(item) for item in stack.items])


def assert_equal_within_estimates(first, second):
    assert np.all(
        np.abs(first.s - second.s).max(axis=(-2, -1)) <= first.error_estimate + second.error_estimate
    )


@given(generators, st.integers(1, 2))
def test_energy_is_conserved_over_all_orders(rng, sheets):
    stack = replace(random_stack(rng, sheets, lossy=False), back=rng.choice([1, 2.0]))
    result = stack.scatter(*random_waves(rng, 2), **QUICK)
    for polarization in ("TE", "x", "RHCP"):
        assert sum(beam.power for beam in result.beams(polarization)) == pytest.approx(1, abs=1e-8)


@given(generators)
def test_lossy_stacks_are_passive(rng):
    stack = random_stack(rng)
    stack = replace(
        stack, items=[fq.ImpedanceSheet(rng.uniform(50, 2000)), fq.Layer(0.5 * mm, 3, 0.05), *stack.items]
    )
    result = stack.scatter(*random_waves(rng, 2), **QUICK)
    assert np.linalg.svd(result.s, compute_uv=False).max() <= 1 + 1e-9
    assert np.all(result.absorption("TM") > 0)


@settings(max_examples=12)
@given(generators)
def test_reciprocity(rng):
    stack, (frequency, theta, phi) = random_stack(rng, 2), random_waves(rng, 1)
    s = stack.scatter(frequency, theta, [phi[0], phi[0] + 180], **QUICK).s
    assert np.abs(s[0] - s[1].T).max() < 1e-8


@given(generators)
def test_babinet(rng):
    stack, waves = random_stack(rng), random_waves(rng, 2)
    shape = next(item.shapes[0] for item in stack.items if hasattr(item, "shapes"))
    holes, islands = (
        fq.Stack(stack.lattice, [kind(shape)]).scatter(*waves, **QUICK) for kind in (fq.Apertures, fq.Patches)
    )
    assert np.abs(holes.transmission("TE") + islands.transmission("TM") - 1).max() < 1e-3
    assert np.abs(holes.transmission("TE", "TM") - islands.transmission("TM", "TE")).max() < 1e-3


@given(generators, st.sampled_from([1e-4, 0.3, 70.0]))
def test_scaling(rng, factor):
    def scaled(value):
        lengths = {"a", "b", "thickness", "inner", "outer", "radius", "size_x", "size_y", "width", "center"}
        return replace(
            value,
            **{name: np.multiply(size, factor) for name, size in vars(value).items() if name in lengths},
        )

    stack, (frequency, theta, phi) = random_stack(rng), random_waves(rng, 1)
    larger = [
        type(item)(scaled(item.shapes[0])) if hasattr(item, "shapes") else scaled(item)
        for item in stack.items
    ]
    result = fq.Stack(scaled(stack.lattice), larger).scatter(frequency / factor, theta, phi, **QUICK)
    assert np.abs(result.s - stack.scatter(frequency, theta, phi, **QUICK).s).max() < 1e-5


@settings(max_examples=12)
@given(generators)
def test_shifted_cell(rng):
    stack, waves, shift = random_stack(rng, 2), random_waves(rng, 1), rng.uniform(-15, 15, 2) * mm
    shifted = with_shapes(stack, lambda shape: [replace(shape, center=shape.center + shift)])
    assert np.abs(stack.scatter(*waves, **QUICK).s - shifted.scatter(*waves, **QUICK).s).max() < 1e-4


@settings(max_examples=12)
@given(generators)
def test_doubled_cell(rng):
    stack, waves = random_stack(rng), random_waves(rng, 2)
    lattice = replace(stack.lattice, b=2 * stack.lattice.b)
    doubled = with_shapes(
        stack, lambda shape: [shape, replace(shape, center=shape.center + stack.lattice.vectors[1])], lattice
    )
    assert_equal_within_estimates(stack.scatter(*waves, **QUICK), doubled.scatter(*waves, **QUICK))


@pytest.mark.parametrize(
    "other", [fq.Rectangle(2.5 * mm, 1 * mm, rotation_deg=30), fq.Circle(1.5 * mm), fq.Strip(1 * mm)]
)
def test_another_cell_of_the_same_lattice(other):
    # b + a spans the same lattice, and mixed shapes take the general integrals.
    shapes = fq.Ring(2 * mm, 2.8 * mm), replace(other, center=(4 * mm, 5 * mm))
    items = [fq.Apertures(*shapes), fq.Layer(1 * mm, 3)]
    square, skewed = fq.Lattice(10 * mm, 10 * mm), fq.Lattice(10 * mm, np.hypot(10, 10) * mm, 45)
    assert_equal_within_estimates(
        *(fq.Stack(lattice, items).scatter(17 * GHz, 35, 70) for lattice in (square, skewed))
    )


def test_nearly_parallel_rectangles_agree_with_parallel_ones():
    # Parallel rectangles separate along x and y; any others are summed over k.
    def solve(angle):
        second = fq.Rectangle(6 * mm, 2 * mm, center=(1 * mm, 3 * mm), rotation_deg=angle)
        items = [fq.Patches(fq.Rectangle(7 * mm, 2 * mm)), fq.Layer(1 * mm, 2), fq.Apertures(second)]
        return fq.Stack(fq.Lattice(10 * mm, 9 * mm, 75), items).scatter(15 * GHz, 30, 50, level=1).s

    assert np.abs(solve(0) - solve(1e-5)).max() < 1e-4


def test_nearly_concentric_rings_agree_with_concentric_ones():
    def solve(shift):
        rings = fq.Ring(2 * mm, 2.6 * mm, center=(shift, 0)), fq.Ring(3.2 * mm, 4 * mm)
        return fq.Stack(fq.Lattice(10 * mm, 10 * mm), [fq.Patches(*rings)]).scatter(14 * GHz, 20).s

    assert np.abs(solve(0) - solve(1e-9)).max() < 2e-4


@pytest.mark.parametrize("shape", [fq.Ring(3 * mm, 4 * mm), fq.Strip(2 * mm)])
def test_equal_sheets_on_a_thin_film_act_as_one(shape):
    sheet, lattice = fq.Apertures(shape), fq.Lattice(11 * mm, 11 * mm)
    pair = fq.Stack(lattice, [sheet, fq.Layer(0.1 * fq.um), sheet]).scatter(12 * GHz, 30, tol=5e-3)
    assert np.abs(pair.s - fq.Stack(lattice, [sheet]).scatter(12 * GHz, 30).s).max() < 3e-3


@pytest.mark.parametrize(("kinds", "sheets", "count"), [*(((kind,), 1, 10) for kind in KINDS), (KINDS, 2, 4)])
def test_error_estimate_is_honest(kinds, sheets, count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        stack, waves = random_stack(rng, sheets, kinds), random_waves(rng, 3)
        result = stack.scatter(*waves, tol=3e-3)
        tighter = stack.scatter(*waves, tol=1e-4, level=int(result.level.max()) + 1)
        assert np.all(np.abs(result.s - tighter.s).max(axis=(1, 2)) <= result.error_estimate), stack
        assert result.error_estimate.max() <= 3e-3


def real_board(rng, lossy):
    """Thick sheets on uniaxial layers, with a metal backing or a sheet on another lattice."""
    gold = fq.Drude.preset("gold")
    metals = [
        {"conductivity": 10 ** rng.uniform(3, 8), "roughness": rng.choice([1e-6, fq.Huray(1e-6, 3)])},
        {"conductivity": gold},
        {"sheet_impedance": rng.uniform(0.1, 300) + 1j * rng.uniform(0, 20)},
    ]

    def real(item):
        if isinstance(item, fq.Layer):
            return replace(item, eps_z=item.eps_r * rng.uniform(0.5, 2))
        metal = metals[rng.integers(3)] if lossy else {}
        return type(item)(
            *item.shapes, thickness=10 ** rng.uniform(-7, -4.3), fill=rng.uniform(1, 4), **metal
        )

    stack = random_stack(rng, lossy=lossy, thinnest=0.2)
    items = [real(item) for item in stack.items if not isinstance(item, fq.Ground)]
    disks = fq.Patches(fq.Circle(1.5 * mm), lattice=fq.Lattice(3.71 * mm, 3.83 * mm))
    endings = [
        [],
        [fq.Layer(mm, 2), fq.Ground(conductivity=gold, roughness=2e-6) if lossy else fq.Ground()],
        [fq.Layer(mm, 2), fq.Layer(1e-7, gold if lossy else -1e6)],
        [fq.Layer(12 * mm), disks],
    ]
    return replace(stack, items=items + endings[rng.integers(4)])


@pytest.mark.filterwarnings("ignore::floquetry.ValidityWarning")
@settings(max_examples=16)
@given(generators, st.booleans())
def test_real_boards_are_passive_and_reciprocal(rng, lossy):
    stack, phi = real_board(rng, lossy), rng.uniform(0, 360)
    s = stack.scatter(rng.uniform(1, 11) * GHz, rng.uniform(0, 45), [phi, phi + 180], **QUICK).s
    assert np.abs(s[0] - s[1].T).max() < 1e-7
    gains = np.linalg.svd(s, compute_uv=False)
    assert gains.max() <= 1 + 1e-7
    assert gains.min() < 1 - 1e-6 if lossy else gains.min() > 1 - 1e-7
