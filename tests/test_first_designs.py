"""Walls and absorbers from a specification alone."""

import pickle

import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm

LAMINATE = fq.Medium(3.55, 0.0027)


@pytest.mark.parametrize(("order", "ghz", "theta"), [(1, 1, 30), (2, 2, 45), (3, 2, 0), (4, 3.5, 0)])
def test_a_wall_passes_its_band_with_its_order(order, ghz, theta):
    design = fq.design_band_pass(10 * GHz, ghz * GHz, LAMINATE, order=order, max_theta_deg=theta)
    band = np.linspace(10 - ghz / 2, 10 + ghz / 2, 101)[:, None] * GHz
    result = design.structure.scatter(band, [0, theta / 2, theta])
    assert design.met and min(fq.db(result.transmission(own)).min() for own in ("TE", "TM")) > -1.02
    assert sum(isinstance(item, fq.Patches) for item in design.structure.items) == order
    assert fq.db(design.structure.scatter(np.array([5, 18]) * GHz).transmission()).max() < -10


def test_a_wall_takes_stock_laminates_and_can_be_gone_on_from():
    stock = [0.254 * mm, 0.508 * mm, 0.813 * mm, 1.524 * mm]
    design = pickle.loads(
        pickle.dumps(fq.design_band_pass(10 * GHz, 2 * GHz, LAMINATE, thicknesses=stock, min_gap=0.2 * mm))
    )
    assert design.met and design.parameters["board_1"] in stock and design.parameters["gap_1"] >= 0.2 * mm
    assert design.build(**design.parameters) == design.structure
    masks = [*design.specification, fq.Mask((14 * GHz, 16 * GHz), max_db=-18, points=2)]
    assert fq.optimize(design.build, design.bounds, masks, start=design.parameters).met


@pytest.mark.parametrize(("band", "level", "thickness"), [((6, 16), -10, 5), ((4, 18), -15, 11)])
def test_an_absorber_absorbs(band, level, thickness):
    design = fq.design_absorber(np.array(band) * GHz, level, thickness * mm)
    absorbed = design.structure.scatter(np.linspace(*band, 301) * GHz, tol=3e-3).absorption()
    assert design.met and 10 * np.log10(1 - absorbed.min()) < level + 0.03
    assert sum(getattr(item, "thickness", 0) for item in design.structure.items) <= thickness * mm


def test_what_cannot_be_met_is_said_with_its_limit():
    # Rozanov's own figure: at −10 dB a broadband absorber is at least 1/17 of the longest wavelength thick.
    with pytest.raises(fq.NoSolutionError, match=r"Rozanov's limit .* at least 0\.017\d m"):
        fq.design_absorber((1 * GHz, 1000 * GHz), -10, 10 * mm)
    with pytest.warns(fq.ValidityWarning, match="1.04 times Rozanov's limit"):
        assert not fq.design_absorber((6 * GHz, 16 * GHz), -10, 1.9 * mm, sheets=1, max_evaluations=5).met
    with pytest.raises(fq.NoSolutionError, match="can have one from about"):
        fq.design_band_pass(10 * GHz, 0.1 * GHz, LAMINATE)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: fq.design_band_pass(10 * GHz, 0.2, 3), "bandwidth is 0.2"),
        (lambda: fq.design_band_pass(10 * GHz, GHz, 3, order=5), "order is 5"),
        (lambda: fq.design_band_pass(10 * GHz, GHz, 3, max_theta_deg=90), "max_theta_deg is"),
        (lambda: fq.design_band_pass(10 * GHz, GHz, 3, thicknesses=[0]), "thickness is 0"),
        (lambda: fq.design_absorber((GHz, 2 * GHz), 10, 1), "max_db is 10"),
        (lambda: fq.design_absorber((GHz, 2 * GHz), -10, 1, sheets=4), "sheets is 4"),
    ],
)
def test_refusals(make, text):
    with pytest.raises(ValueError, match=text):
        make()
