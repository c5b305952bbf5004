"""Derivatives of S by the parameters of a function."""

import pickle

import knobs
import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm

WAVES = np.array([8, 11, 14]) * GHz, 30, 20
C0 = 299_792_458


@pytest.mark.filterwarnings("ignore::floquetry.ConvergenceWarning")
@pytest.mark.filterwarnings("error::floquetry.ValidityWarning")
@pytest.mark.parametrize("build", knobs.CELLS, ids=lambda build: build.__name__)
def test_it_agrees_with_differences(build):
    shares = knobs.disagreement(build, knobs.values_of(build), WAVES)
    assert max(shares.values()) < 0.02, shares


def test_a_via_that_cuts_an_edge():
    def build(x):
        board = fq.Layer(1.5 * mm, 3, vias=[fq.Via(0.25 * mm, (x, 0))])
        return fq.Stack(knobs.square(6 * mm), [fq.Patches(fq.Rectangle(5 * mm, 5 * mm)), board, fq.Ground()])

    assert knobs.disagreement(build, {"x": 2.4 * mm}, (8 * GHz, 10, 0), tol=3e-2)["x"] < 0.02


def slab(thickness=3 * mm, eps=4.0):
    return fq.Stack(fq.Lattice(mm, mm), [fq.Layer(thickness, eps)])


def test_a_slab_has_the_derivative_of_airys_formula():
    frequency = np.linspace(5, 30, 11) * GHz
    beta = 2 * 2 * np.pi * frequency / C0
    cos, sin = np.cos(beta * 3 * mm), np.sin(beta * 3 * mm)
    exact = -beta * (-sin + 1.25j * cos) / (cos + 1.25j * sin) ** 2
    assert fq.sensitivity(slab, {"thickness": 3 * mm}, frequency).ds["thickness"][:, 2, 0] == pytest.approx(
        exact, rel=1e-3
    )


def test_scaling_every_length_is_scaling_the_frequency():
    values = knobs.values_of(knobs.loop)
    found = fq.sensitivity(
        lambda size, width, period, board: fq.Stack(
            knobs.square(period), [fq.Patches(fq.SquareLoop(size, width)), fq.Layer(board, 3)]
        ),
        lengths := {name: values[name] for name in ("size", "width", "period")} | {"board": mm},
        *WAVES,
    )
    stack = fq.Stack(
        knobs.square(values["period"]), [fq.Patches(fq.SquareLoop(7 * mm, 0.6 * mm)), fq.Layer(mm, 3)]
    )
    higher, lower = (stack.scatter(WAVES[0] * factor, *WAVES[1:], level=3).s for factor in (1.001, 0.999))
    by_frequency = (higher - lower) / 0.002
    by_lengths = sum(found.ds[name] * value for name, value in lengths.items())
    assert np.abs(by_lengths - by_frequency).max() < 5e-3 * np.abs(by_frequency).max()


def test_a_long_sweep_has_the_derivatives_of_its_points():
    frequency, values = np.linspace(6, 20, 201) * GHz, knobs.values_of(knobs.patch)
    swept, some = (fq.sensitivity(knobs.patch, values, own, 20) for own in (frequency, frequency[7::50]))
    assert np.array_equal(swept.result.s, knobs.patch().scatter(frequency, 20).s)
    for name, slope in swept.ds.items():
        assert slope.shape == swept.result.s.shape
        assert np.abs(slope[7::50] - some.ds[name]).max() < 0.01 * np.abs(slope).max()


def test_a_prediction_and_the_derivative_of_any_function():
    found = pickle.loads(pickle.dumps(fq.sensitivity(knobs.patch, {"length": 8 * mm, "loss": 0.01}, *WAVES)))
    moved = knobs.patch(length=8.02 * mm).scatter(*WAVES).s
    assert (
        np.abs(found.predict(length=8.02 * mm).s - moved).max() < 0.03 * np.abs(found.result.s - moved).max()
    )
    # A small loss absorbs in proportion to itself.
    slope = found.derivative(lambda result: result.absorption("TM"))["loss"]
    assert slope * 0.01 == pytest.approx(found.result.absorption("TM"), rel=0.02)
    assert len(found.plot().get_lines()) == 2
    with pytest.raises(ValueError, match="no parameter 'width'"):
        found.predict(width=mm)


def test_a_parameter_that_does_nothing_has_no_derivative():
    found = fq.sensitivity(lambda idle, eps: slab(eps=eps), {"idle": 0.0, "eps": 3}, 10 * GHz)
    assert not found.ds["idle"].any() and found.ds["eps"].any()


def test_switches_take_their_states():
    def shutter(lead):
        diode = fq.Load(fq.Switch(fq.R(2), fq.C(0.05 * fq.pF)) + fq.L(lead), 0.3 * mm)
        return fq.Stack(fq.Lattice(10 * mm, 5 * mm), [fq.Apertures(fq.Strip(0.3 * mm), loads=[diode])])

    for state in (True, False):
        slope = fq.sensitivity(shutter, {"lead": fq.nH}, 10 * GHz, states=state).ds["lead"]
        after, before = (shutter(lead * fq.nH).scatter(10 * GHz, states=state).s for lead in (1.005, 0.995))
        assert np.abs(slope * 0.01 * fq.nH - (after - before)).max() < 0.01 * np.abs(after - before).max()
    with pytest.raises(ValueError, match="give states"):
        fq.sensitivity(shutter, {"lead": fq.nH}, 10 * GHz)


def test_a_change_of_topology_is_named():
    def coated(extra):
        return fq.Stack(fq.Lattice(mm, mm), [fq.Layer(extra, 3), *[fq.Layer(mm, 2)] * (extra > 2 * mm)])

    with pytest.warns(fq.ValidityWarning, match="by extra at 0.002 is taken downwards"):
        fq.sensitivity(coated, {"extra": 2 * mm}, 10 * GHz)

    def counted(layers):
        return fq.Stack(fq.Lattice(mm, mm), [fq.Layer(mm, 2)] * (2 + int(np.sign(layers - 2))))

    with pytest.raises(ValueError, match="no derivative by layers"):
        fq.sensitivity(counted, {"layers": 2}, 10 * GHz)


@pytest.mark.parametrize(
    ("arguments", "options", "text"),
    [
        ((slab, {}, GHz), {}, "parameters is"),
        ((slab, {"eps": np.nan}, GHz), {}, "eps"),
        ((slab, {"eps": 2}, []), {}, "at least one wave"),
        ((slab, {"eps": 2}, -1), {}, "frequency"),
        ((slab, {"eps": 2}, GHz), {"method": "bands"}, "method is"),
        ((slab, {"eps": 2}, GHz), {"method": "scan"}, "Port"),
        ((lambda eps: eps, {"eps": 2}, GHz), {}, "returns a Stack"),
    ],
)
def test_refusals(arguments, options, text):
    with pytest.raises(ValueError, match=text):
        fq.sensitivity(*arguments, **options)


def power_and_slope():
    found = fq.sensitivity(knobs.patch, {"length": 7.5 * mm, "eps": 3.0}, *WAVES)
    return found.derivative(lambda result: np.sum(np.abs(result.s[:, 2, 0]) ** 2))


def test_jax_differentiates_a_cell():
    jax = pytest.importorskip("jax")
    cell = fq.as_jax(knobs.patch, knobs.values_of(knobs.patch), *WAVES)

    def power(length, eps):
        return (abs(cell(length=length, eps=eps)[:, 2, 0]) ** 2).sum()

    expected = list(power_and_slope().values())
    for derive in (jax.grad, jax.jacfwd):
        assert np.array(jax.jit(derive(power, (0, 1)))(7.5 * mm, 3.0)) == pytest.approx(expected, rel=2e-3)
    both = jax.vmap(power, (0, None))(np.array([7, 8]) * mm, 3.0)
    assert both[1] == pytest.approx(np.sum(np.abs(knobs.patch().scatter(*WAVES).s[:, 2, 0]) ** 2), rel=1e-4)


def test_torch_differentiates_a_cell():
    torch = pytest.importorskip("torch")
    cell = fq.as_torch(knobs.patch, knobs.values_of(knobs.patch), *WAVES)
    length, eps = (torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in (7.5 * mm, 3.0))
    (cell(length=length, eps=eps)[:, 2, 0].abs() ** 2).sum().backward()
    assert [length.grad.item(), eps.grad.item()] == pytest.approx(list(power_and_slope().values()), rel=2e-3)
    assert np.array_equal(cell().numpy(), knobs.patch().scatter(*WAVES).s)
