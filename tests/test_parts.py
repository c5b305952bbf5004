"""Measured parts, as vendors ship them."""

import operator
import pickle

import numpy as np
import pytest
import skrf

import floquetry as fq
from floquetry import GHz, mm, nH, pF

F = np.linspace(1, 10, 10) * GHz
JW = 2j * np.pi * F
Z = 0.7 + JW * 2.2 * nH


def network(s, z0=50, **options):
    return skrf.Network(f=F, f_unit="Hz", s=s, z0=z0, **options)


def from_chain(a, b, c, d):
    return network(skrf.network.a2s(np.stack(np.broadcast_arrays(a, b, c, d), -1).reshape(-1, 2, 2) + 0j))


ONE_PORT, SERIES, SHUNT = network((Z - 50) / (Z + 50)), from_chain(1, Z, 0, 1), from_chain(1, 0, 1 / Z, 1)


def test_series_and_shunt_parts_leave_out_the_fixture():
    pad, lead = from_chain(1, 0, JW * 0.1 * pF, 1), from_chain(1, JW * 0.1 * nH, 0, 1)
    for part in (SERIES, pad**SERIES**pad):
        assert fq.Impedance.series(part).impedance(F) == pytest.approx(Z, rel=1e-12)
    for part in (SHUNT, lead**SHUNT**lead):
        assert fq.Impedance.shunt(part).impedance(F) == pytest.approx(Z, rel=1e-12)


def test_ideal_opens_and_shorts():
    through, eye = (np.broadcast_to(s, (10, 2, 2)) for s in ([[0, 1], [1, 0]], np.eye(2)))
    assert fq.Impedance.series(network(through)).impedance(F[0]) == 0
    assert fq.Impedance.shunt(network(-eye)).impedance(F[0]) == 0
    assert np.isinf(fq.Impedance.series(network(eye)).impedance(F[0]))
    assert np.isinf(fq.Impedance.shunt(network(through)).impedance(F[0]))


@pytest.mark.parametrize("definition", ["power", "pseudo", "traveling"])
def test_complex_reference_impedances(definition):
    z0 = np.array([40 - 9j, 65 + 20j]) + np.arange(10)[:, None]
    tee = np.moveaxis([[Z + 5, Z], [Z, Z + 9j]], -1, 0)
    two = network(skrf.network.z2s(tee, z0, definition), z0, s_def=definition)
    one = network(skrf.network.z2s(Z[:, None, None], z0[:, :1], definition), z0[:, :1], s_def=definition)
    assert fq.Impedance(one).impedance(F) == pytest.approx(Z, rel=1e-9)
    assert fq.Impedance.shunt(two).impedance(F) == pytest.approx(Z, rel=1e-9)
    assert fq.Impedance.series(two).impedance(F) == pytest.approx(5 + 9j + 45j / Z, rel=1e-9)


def test_reflection_against_a_complex_reference():
    z0 = 30 + 10j
    assert fq.Impedance.measured(F, (Z - np.conj(z0)) / (Z + z0), z0=z0).impedance(F) == pytest.approx(Z)


@pytest.mark.parametrize(
    ("join", "expected"), [(operator.add, Z + JW * nH), (operator.or_, 1 / (1 / Z + 1 / (JW * nH)))]
)
def test_networks_join_on_either_side(join, expected):
    lead = fq.L(1 * nH)
    switch = fq.Switch(lead, fq.C(1 * pF))
    for part in (ONE_PORT, fq.Impedance.series(SERIES), lambda f: 0.7 + 2j * np.pi * f * 2.2 * nH):
        for circuit in (join(part, lead), join(lead, part), join(part, switch).on, join(switch, part).on):
            assert circuit.impedance(F) == pytest.approx(expected)
    assert np.array_equal((ONE_PORT + ONE_PORT).s, 2 * ONE_PORT.s)


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_files(tmp_path, encoding, end):
    rows = [
        f" {f / 1e6:g}\t" + " ".join(f"{fq.db(z):.15g} {fq.phase_deg(z):.15g}" for z in s.T.ravel())
        for f, s in zip(F, SERIES.s, strict=True)
    ]
    path = tmp_path / "Spule µ.S2P"
    path.write_bytes(end.join(["! 2.2 nH at 25 °C", "# MHz S DB R 50", *rows, ""]).encode(encoding))
    for name in (path, str(path)):
        assert fq.Impedance.series(name).impedance(F) == pytest.approx(Z)


@pytest.mark.parametrize(
    ("options", "row"),
    [
        ("S RI R 75", "0.2 0 0.8 0 0 0 0 0"),
        ("Y RI R 75", "2 0 -2 0 -2 0 2 0"),
        ("R 37.5 RI y", "1 0 -1 0 -1 0 1 0"),
        ("H RI", "0.75 0 -1 0 1 0 0.1 0"),
    ],
    ids=["one path", "admittance", "any order", "hybrid"],
)
def test_other_forms_of_a_series_resistor(tmp_path, options, row):
    (tmp_path / "part.s2p").write_text(f"# GHz {options}\n1 {row}\n9 {row}\n")
    assert fq.Impedance.series(tmp_path / "part.s2p").impedance(5 * GHz) == pytest.approx(37.5)


def test_a_measured_load_solves_as_its_circuit(tmp_path):
    def solve(part):
        sheet = fq.Apertures(fq.Strip(0.5 * mm), loads=[fq.Load(part, 0.3 * mm)])
        return pickle.loads(pickle.dumps(fq.Stack(fq.Lattice(8 * mm, 8 * mm), [sheet]))).scatter(F[3:5]).s

    ONE_PORT.write_touchstone("part", tmp_path)
    for part in (fq.Impedance.shunt(SHUNT), tmp_path / "part.s1p"):
        assert solve(part) == pytest.approx(solve(fq.R(0.7) + fq.L(2.2 * nH)), abs=1e-9)


def test_slips_are_named(tmp_path):
    (tmp_path / "cut.s2p").write_text("# GHz S RI R 50\n1 0.1 0.2 0.9\n")
    (tmp_path / "empty.s2p").write_text("")
    for build, text in [
        (lambda: fq.Load(SERIES, mm), r"Impedance.series\(part\) or Impedance.shunt\(part\)"),
        (lambda: SERIES + fq.R(1), "2-port"),
        (lambda: fq.Impedance.series(ONE_PORT), r"1-port; give Impedance\(part\)"),
        (lambda: fq.Impedance.series(tmp_path / "cut.s2p"), "cut.s2p"),
        (lambda: fq.Impedance.series(tmp_path / "empty.s2p"), "empty.s2p"),
        (lambda: fq.Impedance.series(5), "the part is 5"),
        (lambda: fq.Impedance.measured(F, ONE_PORT.s, z0=50j), "z0 is .*50.j"),
    ]:
        with pytest.raises(ValueError, match=text):
            build()
    with pytest.warns(fq.ValidityWarning, match="looks like a shunt"):
        fq.Impedance.series(SHUNT)
