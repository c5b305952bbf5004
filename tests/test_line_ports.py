"""Loads that end a microstrip or a stripline at a reference plane."""

import pickle

import numpy as np
import pytest
import skrf
from scipy.special import ellipk

import floquetry as fq
from floquetry import GHz, mm, um

pytestmark = pytest.mark.filterwarnings("ignore::floquetry.ConvergenceWarning")

BAND = np.array([3, 6, 10]) * GHz
ETA0, LIGHT_SPEED = 376.730313, 299_792_458


def port(x, direction_deg=0, plane=2 * mm, circuit=None):
    return fq.Load(circuit or fq.Port(50), 0.2 * mm, center=(x, 0), direction_deg=direction_deg, plane=plane)


def microstrip(sheet, height=0.254 * mm, eps_r=10.2, period=18 * mm):
    return fq.Stack(fq.Lattice(period, 12 * mm), [sheet, fq.Layer(height, eps_r), fq.Ground()])


def stripline(sheet):
    board = fq.Layer(0.5 * mm, 3.55)
    return fq.Stack(fq.Lattice(18 * mm, 12 * mm), [fq.ImpedanceSheet(0), board, sheet, board, fq.Ground()])


def line(width, *loads, **metal):
    return fq.Patches(fq.Rectangle(12 * mm, width), loads=loads, **metal)


@pytest.mark.parametrize("width", [0.2 * mm, 0.5 * mm, 1.5 * mm])
def test_a_stripline_has_cohns_exact_impedance(width):
    (found,) = stripline(line(width, port(-3 * mm))).feed_lines(BAND)
    modulus = 1 / np.cosh(np.pi * width / (2 * mm))
    exact = ETA0 / (4 * np.sqrt(3.55)) * ellipk(modulus**2) / ellipk(1 - modulus**2)
    assert found.impedance == pytest.approx([exact] * 3, rel=3e-4)
    assert found.eps_eff == pytest.approx([3.55] * 3, rel=1e-4)


@pytest.mark.parametrize(
    ("width", "height", "eps_r"),
    [(1.1 * mm, 0.5 * mm, 3.55), (0.24 * mm, 0.254 * mm, 10.2), (0.5 * mm, 0.8 * mm, 2.2)],
)
def test_a_microstrip_follows_hammerstad_and_kirschning(width, height, eps_r):
    (found,) = microstrip(line(width, port(-3 * mm)), height, eps_r).feed_lines(BAND)
    band = skrf.Frequency.from_f(BAND, unit="Hz")
    closed = skrf.media.MLine(
        band, w=width, h=height, ep_r=eps_r, tand=0, rho=1e-12, diel="frequencyinvariant"
    )
    # The closed forms are good to a few thousandths, and their impedance to 1%.
    assert found.impedance.real == pytest.approx(closed.z0_characteristic.real, rel=1e-2)
    assert found.eps_eff == pytest.approx(closed.ep_reff_f.real, rel=5e-3)


def test_the_loss_of_a_stripline_is_that_of_its_dielectric():
    board = fq.Layer(0.5 * mm, 3.55, 0.01)
    items = [fq.ImpedanceSheet(0), board, line(0.5 * mm, port(-3 * mm)), board, fq.Ground()]
    (found,) = fq.Stack(fq.Lattice(18 * mm, 12 * mm), items).feed_lines(BAND)
    exact = 2j * np.pi * BAND / LIGHT_SPEED * np.sqrt(3.55 * (1 - 0.01j))
    assert found.propagation.real == pytest.approx(exact.real, rel=2e-3)


def test_an_open_stub_of_known_length():
    # The end of a stripline acts as if it were longer by a length that Altschuler and Oliner (1960) give.
    width, length = 0.5 * mm, 7 * mm
    stack = stripline(line(width, port(-3 * mm)))
    (found,) = stack.feed_lines(BAND)
    fringe = np.log(2) / np.pi * 1 * mm
    extension = fringe * (fringe + 2 * width) / (4 * fringe + 2 * width)
    expected = found.impedance / np.tanh(found.propagation * (length + extension))
    reflection = stack.scan(BAND).reflection()
    assert np.abs(reflection - (expected - 50) / (expected + 50)).max() < 0.01


@pytest.mark.parametrize(
    ("build", "width", "metal", "bound"),
    [
        (stripline, 0.5 * mm, {}, 1e-3),
        (microstrip, 0.24 * mm, {}, 8e-3),
        (microstrip, 0.24 * mm, {"thickness": 18 * um, "conductivity": 5.8e7}, 1e-2),
    ],
    ids=["stripline", "microstrip", "copper"],
)
def test_a_line_between_two_ports(build, width, metal, bound):
    stack = build(line(width, port(-3.5 * mm), port(3.5 * mm, 180), **metal))
    found = stack.feed_lines(BAND)[0]
    phase, ratio = found.propagation * 3 * mm, found.impedance / 50
    divisor = 2 * np.cosh(phase) + (ratio + 1 / ratio) * np.sinh(phase)
    reflected, passed = (ratio - 1 / ratio) * np.sinh(phase) / divisor, 2 / divisor
    scan = stack.scan(BAND, 30, 40)
    error = np.abs(scan.s - np.array([[reflected, passed], [passed, reflected]]).transpose(2, 0, 1)).max(
        axis=(1, 2)
    )
    assert np.all(error < scan.error_estimate) and error.max() < bound


def edge_fed(gap, circuit=None, turn_deg=0):
    """A patch whose line starts at x = −9 mm. The reference plane is the patch's edge."""
    turn = np.exp(1j * np.radians(turn_deg))

    def at(x):
        return (x * turn).real, (x * turn).imag

    shapes = [
        fq.Rectangle(7.5 * mm, 11 * mm, center=at(3.75 * mm), rotation_deg=turn_deg),
        fq.Rectangle(9 * mm, 0.25 * mm, center=at(-4.5 * mm), rotation_deg=turn_deg),
    ]
    load = fq.Load(circuit or fq.Port(200), 0.2 * mm, center=at(gap), direction_deg=turn_deg, plane=-gap)
    return fq.Stack(
        fq.Lattice(20 * mm, 20 * mm),
        [fq.Patches(shapes, loads=[load]), fq.Layer(0.5 * mm, 3.55, 0.003), fq.Ground()],
    )


def test_a_patchs_match_does_not_depend_on_where_the_gap_is():
    band = np.linspace(9.8, 10.6, 5) * GHz
    near, far = (edge_fed(gap).scan(band) for gap in (-4 * mm, -6 * mm))
    assert np.abs(near.reflection()).min() < 0.4
    assert np.all(np.abs(near.reflection() - far.reflection()) < near.error_estimate + far.error_estimate)


def test_the_line_is_driven_against_its_ground_whichever_way_it_runs():
    # A half turn of the antenna reverses its field at broadside.
    ahead, turned = (
        edge_fed(-5 * mm, turn_deg=turn).scan(10.2 * GHz).transmission(into="x") for turn in (0, 180)
    )
    assert abs(ahead) > 0.5 and abs(ahead + turned) < 2e-3


@pytest.mark.parametrize("direction_deg", [0, 180])
def test_the_voltage_at_the_plane_is_that_of_the_ports_waves(direction_deg):
    way = 1 if direction_deg == 0 else -1
    stack = microstrip(line(0.24 * mm, port(-3 * mm * way, direction_deg)))
    depths = (np.arange(40) + 0.5) / 40 * 0.254 * mm
    voltage = stack.field(6 * GHz, port=0).e(-1 * mm * way, 0, depths)[:, 2].mean() * 0.254 * mm
    assert voltage == pytest.approx(np.sqrt(2 * 50) * (1 + stack.scan(6 * GHz).reflection()), rel=0.02)


def test_a_plane_wave_sees_the_circuit_at_the_plane():
    # With a reflection Γ at the plane, the antenna's own S and its lobe t give S + t² Γ/(1 − Γ S₁₁).
    frequency, resistance = 10.2 * GHz, 30
    scan = edge_fed(-5 * mm).scan(frequency, level=2)
    matched, loaded = (
        edge_fed(-5 * mm, circuit).scatter(frequency, level=2).reflection("x")
        for circuit in (None, fq.R(resistance))
    )
    gamma = (resistance - 200) / (resistance + 200)
    expected = abs(scan.transmission(into="x") ** 2 * gamma / (1 - gamma * scan.reflection()))
    assert expected > 0.2 and abs(loaded - matched) == pytest.approx(expected, rel=1e-3)


def test_a_line_behind_its_ground_is_the_same_line():
    sheet = line(0.24 * mm, port(-3 * mm))
    plane = fq.Apertures(fq.Rectangle(0.2 * mm, 3 * mm, center=(4 * mm, 0)))
    behind = fq.Stack(
        fq.Lattice(18 * mm, 12 * mm), [fq.Layer(1 * mm, 2), plane, fq.Layer(0.254 * mm, 10.2), sheet]
    )
    (first,), (second,) = behind.feed_lines(BAND), microstrip(sheet).feed_lines(BAND)
    assert first.impedance == pytest.approx(second.impedance, rel=1e-6)
    assert pickle.loads(pickle.dumps(behind)) == behind


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fq.Load(50, 0.2 * mm, plane=1 * mm), "give the line's direction_deg"),
        (lambda: port(0, plane=-1 * mm), "plane is -0.001 m"),
        (
            lambda: microstrip(line(0.3 * mm, port(3 * mm, plane=4 * mm))),
            "straight and of one width for only",
        ),
        (
            lambda: microstrip(
                fq.Patches(
                    fq.Rectangle(12 * mm, 0.3 * mm),
                    fq.Circle(1 * mm, center=(-6 * mm, 0)),
                    loads=[port(-3 * mm)],
                )
            ),
            "end open",
        ),
        (
            lambda: microstrip(fq.Apertures(fq.Rectangle(12 * mm, 0.3 * mm), loads=[port(0)])),
            "only a line of Patches",
        ),
        (
            lambda: fq.Stack(fq.Lattice(18 * mm, 12 * mm), [line(0.3 * mm, port(0))]).scan(5 * GHz),
            "has no ground",
        ),
        (lambda: microstrip(line(0.3 * mm)).feed_lines(BAND), "give a Load a plane"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
