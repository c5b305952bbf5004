"""Features of different devices, used together."""

import pickle

import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, fF, mm, nH

CELL = fq.Lattice(10 * mm, 10 * mm)


def cavity(sheet):
    return fq.Stack(CELL, [sheet, fq.Layer(18 * mm), fq.Ground()])


def test_leaky_mode_feels_the_metals_loss():
    # At the beam's angle a cavity reflects (α_radiated − α_lost)/α.
    stack = cavity(fq.Apertures(fq.Circle(4.2 * mm), conductivity=1e6))
    mode = stack.leaky_mode(10 * GHz)
    reflection = abs(stack.scatter(10 * GHz, mode.beam_angle_deg, level=2).reflection())
    assert 2 * mode.radiation_efficiency(np.inf) - 1 == pytest.approx(reflection, abs=0.01)
    assert reflection < 0.97


@pytest.mark.parametrize(
    "sheet",
    [
        fq.Apertures(fq.Circle(4 * mm), thickness=0.3 * mm),
        fq.Apertures(fq.Strip(2 * mm), loads=[fq.Load(fq.L(1 * nH), width=mm)]),
        fq.Apertures(fq.Cross(8 * mm, 3 * mm)),
    ],
)
def test_reflection_phase_turns_fastest_where_the_leaky_mode_is(sheet):
    theta = np.arange(15, 65, 1.0)
    phase = fq.phase_deg(cavity(sheet).scatter(9.5 * GHz, theta, tol=0.3).reflection("TE"), unwrap=True)
    steepest = theta[np.abs(np.gradient(phase)).argmax()]
    assert cavity(sheet).leaky_mode(9.5 * GHz, tol=1e-2).beam_angle_deg == pytest.approx(steepest, abs=2)


def test_loads_in_an_arrays_cover_conserve_power_or_absorb_it():
    def lost(load):
        cover = [fq.Layer(3 * mm), fq.Patches(fq.Strip(mm), loads=[fq.Load(load, width=0.5 * mm)])]
        scan = fq.WaveguideArray(CELL, fq.Circle(4.8 * mm), cover=cover).scan(20 * GHz, 10, tol=2e-2)
        return 1 - np.sum(np.abs(scan.s[:, 0]) ** 2) - sum(beam.power for beam in scan.beams("TE11x"))

    assert lost(fq.C(100 * fF)) == pytest.approx(0, abs=1e-6)
    assert lost(fq.R(200)) > 0.02


def test_every_structure_pickles_and_compares():
    diode = fq.Switch(on=fq.R(3) + fq.L(0.27 * nH), off=(fq.R(25e3) | fq.C(18.5 * fF)) + fq.L(0.27 * nH))
    structures = [
        cavity(fq.Apertures(fq.Strip(0.27 * mm), loads=[fq.Load(diode, width=0.2 * mm)])),
        cavity(fq.Patches(fq.Cross(8 * mm, mm), sheet_impedance=400)),
        cavity(fq.AveragedPatches(9 * mm)),
        fq.WaveguideArray(CELL, fq.Circle(4.8 * mm), eps_r=1, cover=[fq.Layer(mm, 2)]),
        fq.RidgedGuide(20 * mm, 10 * mm, 5 * mm, 2 * mm, ridges=2),
    ]
    for structure in structures:
        assert pickle.loads(pickle.dumps(structure)) == structure
        assert " at 0x" not in repr(structure)
