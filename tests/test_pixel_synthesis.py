"""Choosing pixels: the quick model against the solver, and the patterns against their rules."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage

import floquetry as fq
from floquetry import GHz, mm
from floquetry.design._margins import Points
from floquetry.design.pixels._model import QuickModel, front_s
from floquetry.design.pixels._rules import PixelStack, Rules

BOARD = fq.Layer(0.8 * mm, 3.55, 0.0027)
LATTICE = fq.Lattice(10 * mm, 10 * mm)
FOUR_BANDS = [
    *(fq.Mask(np.array(band) * GHz, max_db=-15) for band in [(8.3, 9.3), (17.4, 17.6)]),
    *(fq.Mask(np.array(band) * GHz, min_db=-1.2) for band in [(12.7, 14.3), (19.8, 21.7)]),
]
STOP = fq.Mask((11 * GHz, 12 * GHz), max_db=-12)


def sheet(mask, kind=fq.Patches, width=9.6 * mm, **metal):
    mask = np.ones((mask, mask)) if np.ndim(mask) == 0 else mask
    return kind(fq.PixelMask(mask, width / len(mask), chamfer=0), **metal)


def quick(stack, symmetry, theta, phi):
    pixels, mask = (
        PixelStack.of(stack),
        fq.Mask((6 * GHz, 12 * GHz), min_db=-1, of="reflected_power", theta_deg=theta, phi_deg=phi, points=4),
    )
    model = QuickModel(pixels, Rules.of(pixels, symmetry, None, None, True), Points.of_each([mask]), None)
    return model.s(pixels.start), model.solves.waves[0]


ELL = np.kron([[1, 1, 1, 0], [1, 0, 0, 0], [1, 0, 1, 0], [0, 0, 0, 0]], np.ones((4, 4)))
CROSS = np.kron(np.add.outer([0, 1, 1, 0], [0, 1, 1, 0]) > 0, np.ones((4, 4)))


@pytest.mark.parametrize(
    "build",
    [
        lambda ell, cross: fq.Stack(LATTICE, [sheet(ell), BOARD], back=2),
        lambda ell, cross: fq.Stack(
            fq.Lattice(10 * mm, 11 * mm, 80, rotation_deg=25), [BOARD, sheet(ell, fq.Apertures)]
        ),
        lambda ell, cross: fq.Stack(LATTICE, [sheet(ell, sheet_impedance=60), fq.Layer(4 * mm), fq.Ground()]),
        lambda ell, cross: fq.Stack(
            LATTICE, [sheet(ell), fq.Layer(2 * mm, 2), sheet(cross, fq.Apertures, conductivity=1e3)]
        ),
        lambda ell, cross: fq.Stack(LATTICE, [sheet(cross, width=10 * mm), BOARD]),
    ],
    ids=["patches", "turned apertures", "film", "two kinds", "joined cells"],
)
def test_the_quick_model_tends_to_the_solver(build):
    """Its error falls in proportion to the pixel."""
    (coarse, waves), (fine, _) = (
        quick(build(ELL[::step, ::step], CROSS[::step, ::step]), None, 35, 20) for step in (4, 1)
    )
    solved = front_s(build(ELL, CROSS).scatter(*waves, tol=1e-2))
    assert np.abs(fine - solved).max() < 0.45 * np.abs(coarse - solved).max()


@pytest.mark.parametrize(
    ("symmetry", "theta", "phi"), [("square", 0, 30), ("xy", 0, 30), ("xy", 40, 0), ("square", 40, 90)]
)
@pytest.mark.parametrize(("kind", "width"), [(fq.Patches, 10 * mm), (fq.Apertures, 9 * mm)])
@pytest.mark.parametrize("pixels", [15, 16])
def test_mirrors_do_not_change_the_quick_model(symmetry, theta, phi, kind, width, pixels):
    mask = CROSS if pixels == 16 else np.delete(np.delete(CROSS, 8, 0), 8, 1)
    stack = fq.Stack(LATTICE, [sheet(mask, kind, width), BOARD])
    assert quick(stack, symmetry, theta, phi)[0] == pytest.approx(quick(stack, None, theta, phi)[0], abs=1e-8)


def test_the_four_band_problem_is_met_from_a_blank_start():
    best = fq.optimize_pixels(fq.Stack(LATTICE, [sheet(16), BOARD]), FOUR_BANDS, symmetry="square")
    (mask,) = best.masks
    assert best.met and np.array_equal(mask, mask.T) and np.array_equal(mask, mask[::-1])
    assert fq.check(fq.Stack(LATTICE, [sheet(mask), BOARD]), FOUR_BANDS, tol=3e-3).margin_db > -0.02


def test_fixed_pixels_the_least_feature_and_no_contacts_hold():
    start, fixed = np.ones((12, 12), bool), np.zeros((12, 12), bool)
    start[4:8, 4:8], fixed[4:8, 4:8] = False, True
    stack = fq.Stack(LATTICE, [sheet(start), BOARD])
    options = {"symmetry": "rotation", "fixed": fixed, "min_feature": 1.5 * mm, "corner_contacts": False}
    best = fq.optimize_pixels(stack, STOP, **options)
    (mask,) = best.masks
    assert best.met and not mask[fixed].any() and np.array_equal(mask, np.rot90(mask))
    for own in (np.pad(mask, 2), ~np.pad(mask, 2)):
        assert np.array_equal(ndimage.binary_opening(own, np.ones((2, 2))), own)
    assert np.abs(np.diff(np.diff(mask.astype(int), axis=0), axis=1)).max() < 2


def test_two_sheets_absorb_and_an_executor_changes_nothing():
    spacer = fq.Layer(3 * mm, 1.1)
    stack = fq.Stack(
        LATTICE, [sheet(6, sheet_impedance=100), spacer, sheet(6, sheet_impedance=40), spacer, fq.Ground()]
    )
    mask = fq.Mask((7 * GHz, 16 * GHz), min_db=-0.46, of="absorption")
    best = fq.optimize_pixels(stack, mask, symmetry="square")
    assert best.met and best.structure.scatter(np.linspace(*mask.band, 50)).absorption().min() > 0.899
    with ThreadPoolExecutor(2) as executor:
        assert np.array_equal(
            fq.optimize_pixels(stack, mask, symmetry="square", executor=executor).masks, best.masks
        )


def test_a_phase_is_met():
    stack = fq.Stack(LATTICE, [sheet(8), fq.Layer(2 * mm, 2.2), fq.Ground()])
    best = fq.optimize_pixels(stack, fq.PhaseTarget(10 * GHz, 20, within_deg=10), symmetry="xy")
    assert best.met and fq.phase_deg(best.structure.scatter(10 * GHz).reflection()) == pytest.approx(
        20, abs=10.2
    )


def test_ctrl_c_returns_the_best_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("floquetry.design.pixels._synthesis._Search.walk_near", interrupt)
    with pytest.warns(fq.IncompleteWarning, match="interrupted"):
        best = fq.optimize_pixels(
            fq.Stack(LATTICE, [sheet(6), BOARD]), FOUR_BANDS, symmetry="square", margin_db=9
        )
    assert best.masks.shape == (1, 6, 6) and not best.met


@pytest.mark.parametrize(
    ("items", "mask", "options", "text"),
    [
        ([fq.Patches(fq.Circle(mm))], STOP, {}, "item 0 is not one PixelMask"),
        ([BOARD], STOP, {}, "0 sheets of pixels"),
        ([sheet(4), BOARD, sheet(6)], STOP, {}, "on 2 grids"),
        ([sheet(4), fq.Layer(mm, vias=[fq.Via(0.2 * mm)]), fq.Ground()], STOP, {}, "take out any vias"),
        ([sheet(4)], fq.Mask((GHz, GHz), max_db=3, of="transmitted_axial_ratio"), {}, "cannot be chosen"),
        ([sheet(4)], STOP, {"symmetry": "round"}, "symmetry is"),
        ([sheet(np.ones((4, 3)))], STOP, {"symmetry": "square"}, "4 × 3"),
        ([sheet(4)], STOP, {"fixed": True}, "every pixel is fixed"),
        ([sheet(4)], STOP, {"fixed": np.ones(3)}, "fixed has the shape"),
        ([sheet(ELL)], STOP, {"fixed": True, "symmetry": "x"}, "lack the symmetry"),
        ([sheet(4)], STOP, {"min_feature": 2}, "min_feature is"),
        ([sheet(32)], STOP, {"max_memory": 1e8}, "pixels at all these frequencies"),
    ],
)
def test_refusals(items, mask, options, text):
    with pytest.raises(ValueError, match=text):
        fq.optimize_pixels(fq.Stack(LATTICE, items), mask, **options)
