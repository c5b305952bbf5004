"""Apertures in thick metal."""

import numpy as np
import pytest
from cases import C0
from mode_matching import thick_screen

import floquetry as fq
from floquetry import GHz, mm, um

LATTICE = fq.Lattice(11 * mm, 10 * mm, 80)
SHAPES = [fq.Circle(4 * mm), fq.Ring(3 * mm, 4 * mm), fq.Rectangle(8 * mm, 3 * mm, rotation_deg=20)]
each_shape = pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: type(shape).__name__)


def screen(shape, thickness, *more):
    return fq.Stack(LATTICE, [fq.Apertures(shape, thickness=thickness), *more])


@each_shape
def test_thin_metal_tends_to_the_thin_sheet(shape):
    board = fq.Layer(0.5 * mm, 3)
    thin, *thick = (
        screen(shape, t, board).scatter(13 * GHz, 25, 35).s for t in (0, 0.1 * mm, 10 * um, 0.01 * um)
    )
    changes = [np.abs(s - thin).max() for s in thick]
    assert changes[0] > 4 * changes[1] > 40 * changes[2] and changes[2] < 5e-4


@each_shape
def test_a_deep_screen_decays_at_its_lowest_modes_rate(shape):
    """A ring's TEM mode has no cut-off, but a wave along the normal does not drive it."""
    frequency, mode = 5 * GHz, next(mode for mode in fq.guide_modes(shape, 2) if mode.kind == "TE")
    decay = np.sqrt(mode.cutoff_wavenumber**2 - (2 * np.pi * frequency / C0) ** 2)
    near, far = (screen(shape, t).scatter(frequency, level=1).transmission("y") for t in (30 * mm, 40 * mm))
    assert np.log(abs(near / far)) / (10 * mm) == pytest.approx(decay, rel=1e-5)


@each_shape
def test_mode_matching_agrees(shape):
    ours = screen(shape, 2 * mm).scatter(20 * GHz, 25, 35).s[:, :2]
    coarse, fine = (
        np.abs(thick_screen(LATTICE, shape, 2 * mm, 20 * GHz, 25, 35, n) - ours).max() for n in (20, 80)
    )
    assert fine < min(0.012, 0.7 * coarse)


@each_shape
@pytest.mark.parametrize("thickness", [17 * um, 1 * mm])
def test_the_error_estimate_is_honest(shape, thickness):
    stack, frequency = screen(shape, thickness), np.array([14, 19]) * GHz
    result, exact = stack.scatter(frequency, 20, 35, tol=1e-2), stack.scatter(frequency, 20, 35, level=2)
    assert np.all(np.abs(result.s - exact.s).max(axis=(1, 2)) <= result.error_estimate)


@each_shape
def test_the_aperture_field_gives_the_reflection(shape):
    """On the front face the mean of E over the cell is 1 + S11."""
    stack, angle = screen(shape, 1 * mm), np.pi * (np.arange(60) + 0.5) / 60
    u, w = np.cos(angle), np.sin(angle) * np.pi / 60
    if isinstance(shape, fq.Rectangle):
        z = np.add.outer(u * shape.size_x, 1j * u * shape.size_y) / 2 * np.exp(1j * np.radians(20))
        weights = np.outer(w, w) * shape.size_x * shape.size_y / 4
    else:
        inner = getattr(shape, "inner", 0)
        r = inner + (4 * mm - inner) * (u + 1) / 2
        z, weights = np.outer(r, np.exp(2j * angle)), (w * r * (4 * mm - inner) * np.pi / 60)[:, None]
    field = stack.sheet_field(15 * GHz, "y", x=z.real, y=z.imag)
    assert np.sum(field.field[..., 1] * weights) / LATTICE.area == pytest.approx(
        1 + stack.scatter(15 * GHz).reflection("y"), abs=2e-3
    )


def test_any_stack_is_lossless_and_reciprocal():
    holes = fq.Apertures(
        fq.Circle(2 * mm), fq.Rectangle(1 * mm, 7 * mm, center=(5 * mm, 0)), thickness=1 * mm
    )
    items = [
        fq.Patches(fq.Circle(3 * mm)),
        fq.Layer(2 * mm, 2.2),
        holes,
        fq.Layer(9 * mm),
        fq.Apertures(SHAPES[1], thickness=3 * mm),
    ]
    s = fq.Stack(LATTICE, items).scatter(14 * GHz, 0, 0, tol=1e-2).s
    np.testing.assert_allclose(s.conj().T @ s, np.eye(4), atol=1e-6)
    np.testing.assert_allclose(s, s.T, atol=1e-6)


def test_cutoffs_and_half_wave_guides_are_ordinary_points():
    cutoffs = [mode.cutoff_frequency for mode in fq.guide_modes(SHAPES[0], 3)[1:]]
    for shape, frequency in [
        (SHAPES[0], cutoffs[0]),
        (SHAPES[0], cutoffs[1]),
        (SHAPES[1], C0 / (2 * 8 * mm)),
    ]:
        s = screen(shape, 8 * mm).scatter(frequency * np.array([1 - 1e-6, 1, 1 + 1e-6]), 10, level=1).s
        np.testing.assert_allclose(s[1], (s[0] + s[2]) / 2, atol=1e-5)


def test_a_sweep_matches_single_frequencies():
    stack, frequency = screen(SHAPES[1], 12 * mm), np.linspace(1, 20, 200) * GHz
    sweep = stack.scatter(frequency, 20, tol=1e-2)
    for index in (0, 61, 123, 199):
        assert (
            np.abs(sweep.s[index] - stack.scatter(frequency[index], 20).s).max()
            < sweep.error_estimate[index] + 1e-4
        )


def test_hard_input():
    assert abs(screen(SHAPES[0], 100).scatter(10 * GHz).transmission()) == 0
    assert abs(
        screen(fq.Ring(3 * mm, 3.001 * mm), 1 * mm).scatter(1e3, 89.99, tol=1e-2).reflection()
    ) == pytest.approx(1)
    for make, text in [
        (lambda: fq.Apertures(SHAPES[0], thickness=-1), "thickness"),
        (lambda: fq.Apertures(SHAPES[0], thickness=np.nan), "thickness"),
    ]:
        with pytest.raises(ValueError, match=text):
            make()
