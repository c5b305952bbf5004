"""Guides that metal closes on both sides, and lossy modes in the spectral gap."""

import numpy as np
import pytest
from cases import C0
from scipy.optimize import brentq, newton

import floquetry as fq
from floquetry import GHz, mm

CELL, WALL = fq.Lattice(2 * mm, 2 * mm), fq.ImpedanceSheet(0)
ETA0 = 376.730313412


def plates(order, frequency, height, eps):
    """k_t/k₀ between parallel plates."""
    kt = np.sqrt(eps - (order * C0 / (2 * frequency * height)) ** 2 + 0j)
    return kt.real - 1j * np.abs(kt.imag)


@pytest.mark.parametrize("floor", [fq.Ground(), WALL])
@pytest.mark.parametrize(("eps", "loss"), [(1, 0), (4, 0), (4, 0.05)])
def test_parallel_plates_from_below_cut_off_to_slow_waves(eps, loss, floor):
    guide = fq.Stack(CELL, [WALL, fq.Layer(10 * mm, eps, loss), floor], back=3)
    frequency, eps = np.linspace(2, 40, 39) * GHz, eps * (1 - 1j * loss)
    for pol, order in (("TE", 1), ("TM", 0)):
        mode = guide.leaky_mode(frequency, pol)
        assert mode.kt_over_k0 == pytest.approx(plates(order, frequency, 10 * mm, eps), abs=1e-9)
        assert not mode.radiation_efficiency(1).any()
        expected = plates(np.arange(order, 9), 40 * GHz, 10 * mm, eps)
        found = [mode.kt_over_k0 for mode in guide.leaky_modes(40 * GHz, pol, alpha=(0, 1))]
        assert sorted(found, key=lambda kt: -(kt**2).real) == pytest.approx(
            expected[expected.imag > -1], abs=1e-9
        )
    second = guide.leaky_mode([40 * GHz, 5 * GHz], guess=plates(2, 40 * GHz, 10 * mm, eps) + 0.02)
    assert second.kt_over_k0[1] == pytest.approx(plates(2, 5 * GHz, 10 * mm, eps), abs=1e-9)


def test_a_thin_guide_is_followed_from_far_below_its_cut_off():
    frequency = np.array([1, 900]) * GHz
    mode = fq.Stack(fq.Lattice(0.1 * mm, 0.1 * mm), [WALL, fq.Layer(0.1 * mm, 4), fq.Ground()]).leaky_mode(
        frequency
    )
    assert mode.kt_over_k0 == pytest.approx(plates(1, frequency, 0.1 * mm, 4), abs=1e-9)
    assert mode.error_estimate.max() < 1e-6


def test_a_partly_filled_guide_follows_its_height():
    def guide(air):
        return fq.Stack(CELL, [WALL, fq.Layer(air), fq.Layer(2 * mm, 9), fq.Ground()])

    def resonance(beta, air):
        outer, inner, k = np.sqrt(beta**2 - 1), np.sqrt(9 - beta**2), 2 * np.pi * 8 * GHz / C0
        return inner * np.tan(inner * k * 2 * mm) / 9 - outer * np.tanh(outer * k * air)

    heights = np.array([0.1, 1, 10]) * mm
    expected = [brentq(resonance, 1, 3, args=air, xtol=1e-14) for air in heights]
    assert fq.follow_leaky_mode(guide, heights, 8 * GHz, "TM").kt_over_k0 == pytest.approx(expected, abs=1e-9)
    with pytest.raises(ValueError, match="open or closed"):
        fq.follow_leaky_mode(
            lambda z: fq.Stack(CELL, [fq.ImpedanceSheet(z), *guide(mm).items[1:]]), [0, 1], 8 * GHz, "TM"
        )


def test_a_resistive_wall_has_the_textbook_attenuation():
    guide = fq.Stack(CELL, [fq.ImpedanceSheet(0.03 + 0.03j), fq.Layer(5 * mm, 4), fq.Ground()])
    assert guide.leaky_mode(10 * GHz, "TM", guess=2).alpha == pytest.approx(0.03 / (ETA0 * 5 * mm), rel=1e-3)


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize(
    ("averaged", "kind"), [(fq.AveragedPatches, fq.Patches), (fq.AveragedMesh, fq.Apertures)]
)
def test_a_closed_guide_with_a_patterned_sheet_agrees_with_the_averaged_one(averaged, kind, pol):
    closed_form, full_wave = (
        fq.Stack(CELL, [WALL, fq.Layer(16 * mm), sheet, fq.Layer(2 * mm, 4), fq.Ground()]).leaky_mode(
            np.linspace(6, 12, 20) * GHz, pol, tol=3e-3
        )
        for sheet in (averaged(1.9 * mm), kind(fq.Rectangle(1.9 * mm, 1.9 * mm)))
    )
    assert full_wave.kt_over_k0**2 == pytest.approx(closed_form.kt_over_k0**2, abs=0.05, rel=0.03)
    assert np.abs((full_wave.kt_over_k0**2).imag).max() < 1e-6


@pytest.mark.parametrize("pol", ["TE", "TM"])
@pytest.mark.parametrize("loss", [1e-9, 1e-5, 1e-3, 0.03])
def test_a_lossy_mode_passes_the_spectral_gap_into_the_surface_wave(pol, loss):
    clean, lossy = (fq.Stack(CELL, [fq.Layer(10 * mm, 4, tan), fq.Ground()]) for tan in (0, loss))
    frequency, eps = np.linspace(6.5, 20, 400) * GHz, 4 - 4j * loss
    reference, mode = (stack.leaky_mode(frequency, pol) for stack in (clean, lossy))

    def resonance(kt):
        inside, decay = np.sqrt(eps - kt**2), np.sqrt(kt**2 - 1)
        tangent = np.tan(inside * 2 * np.pi * frequency[-1] / C0 * 10 * mm)
        return inside * tangent - eps * decay if pol == "TM" else inside + decay * tangent

    assert mode.proper[-1] and not mode.proper[0]
    assert mode.kt_over_k0[-1] == pytest.approx(
        newton(resonance, reference.kt_over_k0[-1], tol=1e-13), abs=1e-9
    )
    # Where two roots meet, a perturbation moves them by its square root.
    assert np.abs(mode.kz_over_k0 - reference.kz_over_k0).max() < 5 * loss**0.5
    assert lossy.leaky_mode(frequency[::57], pol).kt_over_k0 == pytest.approx(mode.kt_over_k0[::57], abs=1e-8)
    back = lossy.leaky_mode(frequency[::-57], pol, guess=complex(mode.kt_over_k0[-1]))
    assert back.kt_over_k0 == pytest.approx(mode.kt_over_k0[::-57], abs=1e-8)


def test_a_lossy_patterned_stack_passes_the_gap_too():
    frequency, slab = np.linspace(7, 16, 25) * GHz, [fq.Layer(10 * mm, 4, 0.01), fq.Ground()]
    closed_form, full_wave = (
        fq.Stack(CELL, [sheet, *slab]).leaky_mode(frequency, "TE", tol=3e-3)
        for sheet in (fq.AveragedStrips(mm), fq.Patches(fq.Strip(mm)))
    )
    assert full_wave.proper[-1] and not full_wave.proper[0]
    assert full_wave.kt_over_k0 == pytest.approx(closed_form.kt_over_k0, abs=0.01)
