"""Each kind of requirement, against closed forms and against the result's own methods."""

import pickle

import knobs
import numpy as np
import pytest
import skrf

import floquetry as fq
from floquetry import GHz, mm

C0, ETA0 = 299_792_458, 376.730313
BAND = 9 * GHz, 11 * GHz
DENSE = np.linspace(*BAND, 2001)


def layers(*items):
    return fq.Stack(fq.Lattice(mm, mm), items)


def margin(stack, requirement, **options):
    return fq.check(stack, requirement, **options).margins[0]


def test_a_check_says_where_each_mask_is_worst():
    # A slab reflects most where it is a quarter wave thick: (ε − 1)/(ε + 1).
    slab = layers(fq.Layer(C0 / (8 * 10.3 * GHz), 4))
    masks = [fq.Mask(BAND, max_db=-4, of="reflection", points=2), fq.Mask(BAND, min_db=-2, theta_deg=(0, 50))]
    found = pickle.loads(pickle.dumps(fq.check(slab, masks)))
    first, second = found.margins
    assert first.margin_db == pytest.approx(-4 - fq.db(0.6), abs=1e-4)
    assert first.frequency == pytest.approx(10.3 * GHz, rel=1e-3)
    assert (second.theta_deg, second.channel) == (50, "TE")
    assert not found.met and found.margin_db == second.margin_db < 0
    assert "reflection ≤ -4 dB, 9 to 11 GHz: met by 0.44 dB, worst at 10.3 GHz" in str(found)
    assert len(found.plot().get_lines()) == 3


def test_a_salisbury_screen_absorbs_what_it_does_not_reflect():
    screen = layers(fq.ImpedanceSheet(ETA0), fq.Layer(C0 / (40 * GHz)), fq.Ground())
    reflected = 1 / (1 + 4 * np.tan(0.45 * np.pi) ** 2)
    absorbed = margin(screen, fq.Mask(BAND, min_db=-0.1, of="absorption")).margin_db
    assert absorbed - 0.1 == pytest.approx(10 * np.log10(1 - reflected), abs=1e-5)
    total = margin(screen, fq.Mask(BAND, max_db=-20, of="reflected_power")).margin_db
    assert -20 - total == pytest.approx(10 * np.log10(reflected), abs=1e-4)


def test_cross_and_circular_terms_powers_and_axial_ratio():
    dipoles = fq.Patches(fq.Rectangle(9 * mm, 1 * mm, rotation_deg=45))
    stack = fq.Stack(fq.Lattice(10 * mm, 10 * mm), [dipoles, fq.Layer(3 * mm, 2.2), fq.Ground()])
    result = stack.scatter(DENSE)
    for options, levels in [
        ({"of": "reflection", "into": "y"}, fq.db(result.reflection("x", "y"))),
        ({"of": "reflection", "into": "LHCP"}, fq.db(result.reflection("x", "LHCP"))),
        ({"of": "reflected_power"}, np.zeros(1)),
        ({"of": "reflected_axial_ratio"}, result.axial_ratio_db("x", of="reflection")),
    ]:
        found = margin(stack, fq.Mask(BAND, min_db=0, polarization="x", **options))
        assert found.margin_db == pytest.approx(levels.min(), abs=0.02)


def test_a_total_power_counts_the_grating_lobes():
    stack, band = knobs.patch(loss=0), (33 * GHz, 33 * GHz)
    powers = [
        margin(stack, fq.Mask(band, min_db=0, of=of, polarization="x"))
        for of in ("reflected_power", "transmitted_power")
    ]
    assert sum(10 ** (own.margin_db / 10) for own in powers) == pytest.approx(1, abs=1e-3)
    assert powers[1].margin_db > margin(stack, fq.Mask(band, min_db=0, polarization="x")).margin_db + 0.5


@pytest.mark.parametrize("theta", [0, 50])
def test_a_half_wave_wall_delays_by_a_half_turn_less_the_air(theta):
    across = np.sqrt(4 - np.sin(np.radians(theta)) ** 2)
    wall, exact = (
        layers(fq.Layer(C0 / (20 * GHz * across), 4)),
        180 * (1 - np.cos(np.radians(theta)) / across),
    )
    result = wall.scatter(10 * GHz, theta)
    for own in (result, result.shift_planes(3 * mm, 8 * mm)):
        assert own.insertion_phase_delay_deg("TM") == pytest.approx(exact)
    target = fq.PhaseTarget(10 * GHz, exact + 2, within_deg=5, of="insertion", theta_deg=theta)
    assert margin(wall, target).margin_db == pytest.approx(3 / 6.596, rel=1e-3)


def one_bit(length=9 * mm):
    diode = fq.Load(fq.Switch(fq.R(2), fq.C(0.05 * fq.pF)), 0.4 * mm)
    sheet = fq.Patches(fq.Rectangle(length, 2 * mm), loads=[diode])
    return fq.Stack(fq.Lattice(13 * mm, 13 * mm), [sheet, fq.Layer(3 * mm, 2.2), fq.Ground()])


def test_the_phase_between_two_states_is_met_over_a_band():
    band = 9.8 * GHz, 10.2 * GHz
    target = fq.PhaseTarget(
        band, 180, within_deg=30, polarization="x", states=True, relative_to=False, points=3
    )
    best = fq.optimize(one_bit, {"length": (6 * mm, 12 * mm)}, target, tol=1e-2)
    on, off = (
        best.structure.scatter(np.linspace(*band, 41), states=own).reflection("x") for own in (True, False)
    )
    assert best.met and np.abs(fq.phase_deg(-on / off)).max() == pytest.approx(
        30 - 6.596 * best.margin_db, abs=0.3
    )


def test_an_array_is_matched_over_its_scan():
    mask = fq.Mask(
        (9.9 * GHz, 10.1 * GHz), max_db=-13, of="match", theta_deg=(0, 30), phi_deg=(0, 90), points=2
    )
    bounds = {"length": (9 * mm, 13.5 * mm), "height": (3 * mm, 8 * mm), "ohms": (40, 200)}
    best = fq.optimize(knobs.fed_dipole, bounds, mask, start={"length": 9 * mm})
    scan = best.structure.scan(np.array(mask.band)[:, None, None], [[0], [30]], [0, 90])
    assert best.met and fq.db(scan.reflection()).max() == pytest.approx(-13 - best.margin_db, abs=0.05)
    assert best.compliance.margins[0].channel == "port 0"


def test_any_function_of_a_result():
    def group_delay(result):
        return -np.gradient(np.unwrap(np.angle(result.transmission())), 2 * np.pi * result.frequency)

    def air(length):
        return layers(fq.Layer(length))

    mask = fq.FunctionMask(BAND, group_delay, at_least=1e-10, at_most=1.01e-10, scale=1e-12)
    best = fq.optimize(air, {"length": (mm, 80 * mm)}, mask)
    assert best.met and 1e-10 <= best.parameters["length"] / C0 <= 1.01e-10
    whole = margin(
        air(3 * mm),
        fq.FunctionMask(BAND, lambda result: group_delay(result).mean() * C0, at_most=4 * mm, scale=mm),
    )
    assert whole.margin_db == pytest.approx(1) and whole.frequency is None


def test_one_polarisation_is_written_as_a_two_port(tmp_path):
    result = knobs.patch().scatter(DENSE[::500], 30, 20)
    network = skrf.Network(str(result.to_touchstone(tmp_path / "tm", polarization="TM")))
    assert np.array_equal(network.s, result.s[:, 1::2, 1::2])
    assert result.to_network(polarization="x").s[:, 0, 1] == pytest.approx(
        result.transmission("x", side="back")
    )
    grounded = layers(fq.Layer(mm), fq.Ground()).scatter(DENSE[::500])
    assert grounded.to_touchstone(tmp_path / "te", polarization="TE").suffix == ".s1p"


def test_a_yield_names_the_mask_and_the_tolerance_that_lose_it():
    def wall(thickness, eps):
        return layers(fq.Layer(thickness, eps))

    nominal = {"thickness": C0 / (40 * GHz), "eps": 4}
    masks = [fq.Mask(BAND, min_db=-3), fq.Mask((10 * GHz, 10 * GHz), max_db=-26, of="reflection")]
    found = fq.tolerance_analysis(wall, nominal, {"eps": 0.01, "thickness": 0.2 * mm}, masks)
    assert 0.3 < found.fraction < 0.8 and found.missed == pytest.approx((0, 1 - found.fraction))
    assert list(found.fraction_without) == ["thickness", "eps"]
    assert found.fraction_without["thickness"] > 0.9
    assert found.fraction_without["eps"] == pytest.approx(found.fraction, abs=0.05)
    assert "miss requirement 1" in repr(found) and "exact thickness" in repr(found)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: fq.Mask(BAND, min_db=0, of="gain"), "of is 'gain'"),
        (lambda: fq.Mask(BAND, min_db=0, of="absorption", into="x"), "into is"),
        (lambda: fq.PhaseTarget((2, 1), 0), "frequency is"),
        (lambda: fq.FunctionMask(BAND, 3, at_most=1), "function is"),
        (lambda: fq.FunctionMask(BAND, abs), "at_least is None"),
        (
            lambda: fq.check(knobs.averaged(), fq.FunctionMask(BAND, lambda result: result.s, at_most=1)),
            "real numbers",
        ),
        (lambda: fq.check(knobs.averaged(), fq.PhaseTarget(GHz, 0, of="insertion")), "grounded"),
        (lambda: fq.check(3, fq.Mask(BAND, min_db=0)), "give a Stack"),
    ],
)
def test_refusals(make, text):
    with pytest.raises(ValueError, match=text):
        make()
