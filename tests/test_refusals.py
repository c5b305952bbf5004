"""Bad input is refused with its name, its value and the mend."""

import numpy as np
import pytest
from cases import ring_slots

import floquetry as fq
from floquetry import GHz, mm

CELL = fq.Lattice(10 * mm, 10 * mm)
RING = fq.Ring(3 * mm, 4 * mm)


def screen(*shapes):
    return fq.Stack(CELL, [fq.Apertures(*shapes)])


REFUSALS = {
    "period a is -0.001": lambda: fq.Lattice(-mm, mm),
    "angle_deg is 0": lambda: fq.Lattice(mm, mm, 0),
    "a is '11'": lambda: fq.Lattice("11", mm),
    "radius is NaN": lambda: fq.Circle(np.nan),
    "size_y is 0": lambda: fq.Rectangle(mm, 0),
    "inner smaller than outer": lambda: fq.Ring(4 * mm, 4 * mm),
    "center is": lambda: fq.Circle(mm, center=(1, 2, 3)),
    "thickness is inf": lambda: fq.Layer(np.inf),
    "eps_r is 0": lambda: fq.Layer(mm, 0),
    "negative imaginary": lambda: fq.Layer(mm, 3 + 0.1j),
    "tan_delta is -0.1": lambda: fq.Layer(mm, 3, -0.1),
    "eps_r is NaN at 1e10 Hz": lambda: fq.Stack(CELL, [fq.Layer(mm, lambda f: np.nan)]).scatter(10 * GHz),
    "real part is not negative": lambda: fq.Stack(CELL, [fq.ImpedanceSheet(-50)]),
    "lossless": lambda: fq.Stack(CELL, [], front=fq.Medium(2, 0.1)),
    "one or more shapes": lambda: fq.Patches(),
    "shapes go in Apertures": lambda: fq.Stack(CELL, [RING]),
    "touches its neighbour": lambda: screen(fq.Circle(5 * mm)),
    "shape 0 .a rectangle. overlaps": lambda: screen(fq.Rectangle(9 * mm, 9 * mm, rotation_deg=30)),
    "shape 0 .a strip. overlaps": lambda: screen(fq.Strip(10 * mm)),
    "cover the whole cell": lambda: screen(fq.Strip(6 * mm), fq.Strip(6 * mm, center=(0, 5 * mm))),
    "no direction of the lattice": lambda: screen(fq.Strip(mm, rotation_deg=10)),
    "nothing between them": lambda: fq.Stack(CELL, [fq.Apertures(RING), fq.Patches(RING)]),
    "end the list with it": lambda: fq.Stack(CELL, [fq.Ground(), fq.Layer(mm)]),
    "theta_deg is 91.* up to 90": lambda: ring_slots().scatter(10 * GHz, [0, 91]),
    "θ ≥ 90°": lambda: ring_slots().scatter(10 * GHz, phase_deg=(170, 0)),
    "steer with one": lambda: ring_slots().scatter(10 * GHz, 5, phase_deg=(10, 0)),
    "frequency is NaN": lambda: ring_slots().scatter([10 * GHz, np.nan]),
    "do not broadcast": lambda: ring_slots().scatter([1e9, 2e9], [0, 1, 2]),
    "tol is 0": lambda: ring_slots().scatter(10 * GHz, tol=0),
    r"write 10 \* GHz": lambda: ring_slots().scatter(10),
    r"write 11 \* mm": lambda: fq.Stack(fq.Lattice(11, 11), [fq.Apertures(RING)]).scatter(10 * GHz),
    "lengths are in metres": lambda: screen(fq.Ring(3, 4)),
    "fit in memory": lambda: ring_slots().scatter(np.full((10**5, 1), 1e9), np.zeros(10**4)),
    "unknowns": lambda: ring_slots().scatter(1000 * GHz),
    "cut-off": lambda: ring_slots().waveguide_simulator(5 * GHz, 22 * mm),
    "polarization is 'V'": lambda: ring_slots().scatter(10 * GHz).reflection("V"),
    "sheet is 1": lambda: ring_slots().plot_cell(1),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal_names_the_cause(message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message]()


def test_shapes_may_nest_and_cross_the_cell_border():
    nested = screen(RING, fq.Rectangle(3 * mm, 2 * mm), fq.Circle(mm, center=(5 * mm, 5 * mm)))
    assert abs(nested.scatter(10 * GHz, tol=1e-2).absorption()) < 1e-9


def test_unreachable_tolerance_warns_with_what_was_reached():
    with pytest.warns(fq.ConvergenceWarning, match="estimated error is up to") as caught:
        result = screen(fq.Rectangle(5 * mm, 5 * mm)).scatter(10 * GHz, 20, tol=1e-9)
    assert 1e-9 < result.error_estimate < 1e-3
    assert caught[0].filename == __file__
