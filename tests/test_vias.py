"""Vias against references, exact limits and second methods."""

import pickle
from dataclasses import replace

import numpy as np
import printed
import pytest
from printed import mushroom
from random_estimates import random_vias

import floquetry as fq
from floquetry import GHz, MHz, mm, nH, pF, um

CELL, GROUND = fq.Lattice(10 * mm, 10 * mm), fq.Ground()
PATCH = fq.Patches(fq.Rectangle(7 * mm, 7 * mm))
BAND = np.array([3, 8, 13]) * GHz


def board(*vias, thickness=1.6 * mm):
    return fq.Layer(thickness, 3, vias=vias)


def agree(first, second):
    miss = np.abs(first.s - second.s).max(axis=(-1, -2))
    return np.all(miss <= first.error_estimate + second.error_estimate)


def test_mushroom_meets_palace():
    result = mushroom().scatter([4 * GHz, 7 * GHz], 45)
    assert np.abs(result.reflection("TM") - printed.MUSHROOM).max() < 0.01
    assert result.error_estimate.max() < 1e-3


def test_a_centred_via_is_not_excited_at_normal_incidence():
    stack, band = mushroom(), np.linspace(3, 9, 7) * GHz
    bare = replace(stack, items=[stack.items[0], replace(stack.items[1], vias=()), GROUND]).scatter(
        band, tol=1e-4
    )
    thick, thin = (
        np.abs(mushroom(fq.Via(r)).scatter(band, tol=1e-4).s - bare.s).max() for r in (0.25 * mm, 25 * um)
    )
    # What is left goes as the via's cross-section.
    assert thin < 0.02 * thick + 1e-4 < 2e-3


def test_dense_vias_approach_the_wire_medium():
    band = np.linspace(2, 7, 11) * GHz
    coarse, dense = (
        np.abs(np.subtract(*printed.wire_medium(period, band))).max() for period in (2 * mm, 0.5 * mm)
    )
    assert dense < 0.4 * coarse
    assert dense < 0.01


def test_a_blind_via_is_a_solid_cylinder():
    assert printed.cylinder_polarizabilities() == pytest.approx(printed.CYLINDER, rel=2e-3)


@pytest.mark.filterwarnings("ignore::floquetry.ConvergenceWarning")
@pytest.mark.parametrize(
    "metal", [{}, {"sheet_impedance": 20}, {"thickness": 18 * um}], ids=["perfect", "film", "foil"]
)
def test_attachments_agree_with_the_same_metal_drawn_as_apertures(metal):
    """A via ends on the metal of an aperture sheet without any attachment function."""
    vias = fq.Via(0.3 * mm, (2 * mm, 1 * mm)), fq.Via(0.2 * mm, (-3 * mm, -1.5 * mm))
    sheets = (
        fq.Patches(fq.Strip(6 * mm), **metal),
        fq.Apertures(fq.Strip(4 * mm, center=(0, 5 * mm)), **metal),
    )
    first, second = (
        fq.Stack(CELL, [s, board(*vias), GROUND]).scatter(BAND, 50, 70, tol=3e-3) for s in sheets
    )
    assert max(first.error_estimate.max(), second.error_estimate.max()) < 0.03
    assert agree(first, second)
    assert np.abs(first.s - fq.Stack(CELL, [sheets[1], board(), GROUND]).scatter(BAND, 50, 70).s).max() > 0.1


def test_a_via_through_a_hole_in_apertures_or_in_patches():
    via, pad = fq.Via(0.3 * mm), fq.Patches(fq.Rectangle(6 * mm, 6 * mm, center=(1 * mm, 0)))
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    planes = (
        fq.Apertures(fq.Rectangle(2 * mm, 2 * mm)),
        fq.Patches(fq.Polygon(5 * mm * square, holes=[mm * square])),
    )
    first, second = (
        fq.Stack(CELL, [pad, board(via), plane, board(via), pad]).scatter([6 * GHz, 11 * GHz], tol=1e-2)
        for plane in planes
    )
    assert agree(first, second)
    assert np.abs(first.transmission("TM")).max() > 0.2


def test_a_via_runs_on_through_layers_and_has_its_load_once():
    via = fq.Via(0.3 * mm, (2 * mm, 0), load=fq.L(1 * nH))
    whole, parts = (
        fq.Stack(CELL, [PATCH, *layers, GROUND]).scatter(BAND, 30, tol=3e-3)
        for layers in ([board(via)], [board(via, thickness=0.7 * mm), board(via, thickness=0.9 * mm)])
    )
    assert agree(whole, parts)
    assert parts.load_current("TM").shape == whole.load_current("TM").shape


def test_a_shorted_gap_is_a_plain_via_and_a_resistor_takes_its_power():
    def solve(load):
        return fq.Stack(CELL, [PATCH, board(fq.Via(0.3 * mm, (2 * mm, 0), load=load)), GROUND]).scatter(
            BAND, 30
        )

    assert agree(solve(fq.R(0)), solve(None))
    loaded = solve(fq.R(40) + fq.C(2 * pF))
    assert np.squeeze(loaded.load_power("TM")) == pytest.approx(loaded.absorption("TM"), abs=1e-9)
    assert loaded.absorption("TM").max() > 0.05


def test_a_loop_through_two_vias_holds_at_low_frequencies():
    vias = fq.Via(0.3 * mm, (2 * mm, 0)), fq.Via(0.3 * mm, (-2 * mm, 0))
    band = np.array([1, 10, 100]) * MHz
    phases = np.angle(-fq.Stack(CELL, [PATCH, board(*vias), GROUND]).scatter(band).reflection("TM")) / band
    bare = np.angle(-fq.Stack(CELL, [PATCH, board(), GROUND]).scatter(band).reflection("TM")) / band
    assert phases == pytest.approx(phases[-1], rel=2e-3)
    assert np.all(phases / bare < 0.9)


def test_switched_vias_in_a_supercell_are_the_large_cell():
    on, off, small = fq.R(2), fq.C(0.1 * pF), fq.Lattice(6 * mm, 6 * mm)

    def items(*places):
        patches = fq.Patches(*(fq.Rectangle(5 * mm, 5 * mm, center=(x, 0)) for x, _ in places))
        return [patches, board(*(fq.Via(0.25 * mm, (x + mm, 0), load=load) for x, load in places)), GROUND]

    states = np.array([True, False])[None, :, None]
    switched = fq.Stack(small, items((0, fq.Switch(on, off)))).scatter(9 * GHz, 20, states=states)
    assert agree(
        switched, fq.Stack(fq.Lattice(12 * mm, 6 * mm), items((0, on), (6 * mm, off))).scatter(9 * GHz, 20)
    )
    one = fq.Stack(small, items((0, fq.Switch(on, off))))
    assert np.array_equal(
        one.with_states([True]).scatter(9 * GHz).s, fq.Stack(small, items((0, on))).scatter(9 * GHz).s
    )


def test_gsms_cascade_and_the_cell_may_move():
    front = [fq.Layer(2 * mm, 2, vias=[fq.Via(0.4 * mm)]), fq.Layer(2 * mm)]
    back = [fq.Layer(2 * mm), PATCH, board(fq.Via(0.3 * mm, (2 * mm, 0))), GROUND]
    first, second = (fq.Stack(CELL, part).gsm(9 * GHz, 40, harmonics=21) for part in (front, back))
    whole = fq.Stack(CELL, front + back).scatter(9 * GHz, 40)
    assert first.cascade(second).s[:2, :2] == pytest.approx(whole.s, abs=3e-3)

    moved = [
        fq.Patches(fq.Rectangle(7 * mm, 7 * mm, center=(4 * mm, 3 * mm))),
        board(fq.Via(0.3 * mm, (-4 * mm, 3 * mm))),
    ]
    assert agree(
        fq.Stack(CELL, [*moved, GROUND]).scatter(BAND, 40), fq.Stack(CELL, back[1:]).scatter(BAND, 40)
    )


def test_nothing_jumps_where_a_slab_resonates():
    """At θ = 90° in air, and in a half-wave layer, the parts of a via's field have poles that cancel."""
    stack = fq.Stack(CELL, [fq.Layer(15 * mm, vias=[fq.Via(0.5 * mm)])])
    half_wave = printed.LIGHT / (30 * mm * np.cos(np.radians(30)))
    s = stack.scatter(half_wave * (1 + np.array([-1e-4, 0, 1e-4])), 30, level=1).s
    assert s[1] == pytest.approx((s[0] + s[2]) / 2, abs=2e-4)
    assert stack.scatter(8 * GHz, [89.999, 90]).absorption("TM") == pytest.approx(0, abs=1e-6)


def test_a_leaky_mode_feels_the_vias():
    """Its k_t is a pole of the reflection, which a real angle beside it shows as a fast turn of the phase."""
    cavity = [
        fq.Patches(fq.Rectangle(9 * mm, 9 * mm)),
        fq.Layer(12 * mm),
        fq.Layer(4 * mm, vias=[fq.Via(0.4 * mm)]),
        GROUND,
    ]
    stack, theta = fq.Stack(CELL, cavity), np.linspace(5, 70, 40)
    mode = stack.leaky_mode(11.5 * GHz, "TM").kt_over_k0
    reflection, cos = stack.scatter(11.5 * GHz, theta).reflection("TM"), np.cos(np.radians(theta))
    # A rational function of cos θ through the real angles continues to that pole.
    powers = np.vander(cos, 5)
    fit = np.linalg.svd(np.hstack([powers, -reflection[:, None] * powers]))[2][-1].conj()
    assert np.abs(np.roots(fit[5:]) - np.sqrt(1 - mode**2)).min() < 2e-3
    bare = replace(stack, items=[*cavity[:2], fq.Layer(4 * mm), GROUND])
    assert abs(bare.leaky_mode(11.5 * GHz, "TM").kt_over_k0 - mode) > 0.01


@pytest.mark.parametrize("seed", range(8))
def test_random_vias_conserve_power_and_are_reciprocal(seed):
    rng = np.random.default_rng(seed)
    stack = random_vias(rng, ("plain", "vias"), is_lossless=True)
    frequency, theta, phi = rng.uniform(3, 20) * GHz, rng.uniform(0, 70), rng.uniform(0, 360)
    there, back = (stack.scatter(frequency, theta, turn, level=1, tol=1e-2) for turn in (phi, phi + 180))
    assert [there.absorption(polarization) for polarization in ("TE", "TM")] == pytest.approx(
        [0, 0], abs=1e-8
    )
    assert there.s == pytest.approx(back.s.T, abs=there.error_estimate + back.error_estimate)


@pytest.mark.parametrize(
    ("items", "text"),
    [
        (
            [
                fq.Apertures(fq.Circle(0.2 * mm, center=(3 * mm, mm))),
                board(fq.Via(0.3 * mm, (3 * mm, mm))),
                GROUND,
            ],
            r"item 0: the via at \(0.003, 0.001\).*covers all of shape 0",
        ),
        ([board(fq.Via(mm), fq.Via(mm, (1.5 * mm, 0)))], r"via 1 at \(0.0015, 0\).*overlaps via 0"),
        ([board(fq.Via(mm, (4.5 * mm, 0)), fq.Via(mm, (-4.5 * mm, 0)))], "overlaps via 0"),
        ([board(fq.Via(5 * mm))], "copy in the next cell"),
        ([board(fq.Via(0.3))], "lengths are in metres"),
        ([board(fq.Via(mm)), board(fq.Via(0.5 * mm))], "next layer's via"),
        ([fq.AveragedPatches(9 * mm), board(fq.Via(mm)), GROUND], "averaged sheet"),
        ([board(fq.Via(0.3 * mm, load=fq.Port(outer_radius=mm)))], "does not end on the ground"),
        (
            [board(fq.Via(mm, (mm, 0))), fq.Apertures(fq.Circle(3 * mm), thickness=mm), GROUND],
            "shorted guides",
        ),
    ],
)
def test_refusals_give_the_place(items, text):
    with pytest.raises(ValueError, match=text):
        fq.Stack(CELL, items)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: fq.Via(-1), "radius"),
        (lambda: fq.Via(mm, center=(0, np.nan)), "center"),
        (lambda: fq.Via(mm, load="wire"), "wire"),
        (lambda: fq.Layer(mm, vias=[fq.Circle(mm)]), "give a list of vias"),
        (
            lambda: fq.Via(mm, (2 * mm, 0), load=fq.Port(outer_radius=0.7 * mm)),
            r"probe at \(0.002, 0\).*too wide",
        ),
        (lambda: fq.WaveguideArray(CELL, fq.Circle(4 * mm), cover=[board(fq.Via(mm))]), "holds a via"),
        (lambda: fq.fit_circuit(mushroom(), (4 * GHz, 8 * GHz)), "vias"),
    ],
)
def test_bad_vias_are_refused(make, text):
    with pytest.raises(ValueError, match=text):
        make()


def test_vias_pickle_print_repeat_and_are_drawn():
    stack = printed.probe_fed_patch()
    assert pickle.loads(pickle.dumps(stack)) == stack == eval(repr(stack), vars(fq))
    for ax in (
        stack.plot_cell(),
        stack.plot(),
        fq.Stack(CELL, [board(fq.Via(mm, load=fq.Port()))]).plot_cell(),
    ):
        assert "feed" in ax.get_legend_handles_labels()[1]
    wide = fq.Patches(fq.Circle(mm), lattice=fq.Lattice(20 * mm, 10 * mm))
    assert len(fq.Stack(CELL, [wide, fq.Layer(mm), board(fq.Via(mm))]).items[2].vias) == 2


def test_a_layout_warns_that_it_has_no_vias(tmp_path):
    with pytest.warns(fq.ValidityWarning, match="vias"):
        fq.write_dxf(mushroom(), tmp_path / "mushroom.dxf")
