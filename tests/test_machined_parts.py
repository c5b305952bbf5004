"""What is built on inclusions: tapers, effective layers, pictures and drill files."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm

CELL = fq.Lattice(3 * mm, 3 * mm)


def test_a_fine_pattern_of_strips_has_the_two_means_of_its_materials():
    strips = fq.Inclusion(fq.Strip(mm / 2**0.5, rotation_deg=45), 7)
    found = fq.effective_layer(CELL, fq.Layer(5 * mm, 2, inclusions=[strips]), [GHz, 10 * GHz], 30)
    layer, along, across = found.layer, 2 * 2 / 3 + 7 / 3, 1 / (2 / 3 / 2 + 1 / 3 / 7)
    pair = (along, across) if layer.rotation_deg > 0 else (across, along)
    assert (layer.eps_x, layer.eps_y, layer.eps_z) == pytest.approx((*pair, along), rel=2e-3)
    assert abs(layer.rotation_deg) == pytest.approx(45, abs=0.1)
    assert found.error[0] < 2e-3 < found.error[1] < 5e-2


def test_sparse_holes_have_the_permittivity_of_maxwell_garnett():
    layer = fq.Layer(4 * mm, 6, 0.01, inclusions=[fq.Inclusion(fq.Circle(0.7 * mm))])
    found = fq.effective_layer(CELL, layer, 5 * GHz).layer
    host, share = 6 * (1 - 0.01j), np.pi * 0.7**2 / 9
    dipoles = share * (1 - host) / (1 + host)
    assert found.eps_x is None
    assert found.eps_r == pytest.approx(host * (1 + dipoles) / (1 - dipoles), rel=1e-3)
    assert found.eps_z == pytest.approx(host + share * (1 - host), rel=1e-9)


def test_a_taper_takes_more_steps_for_a_finer_tolerance_and_matches():
    stack = fq.Stack(CELL, [fq.Layer(9 * mm)], back=4)

    def cone(share):
        return fq.Inclusion(fq.Circle(1.45 * mm * share**0.5), 4)

    coarse, fine = (fq.taper(stack, cone, 20 * GHz, tol=tol) for tol in (0.1, 0.02))
    assert len(coarse.layers) < len(fine.layers)
    assert fine.error_estimate < 0.02
    assert np.abs(coarse.result.s - fine.result.s).max() < coarse.error_estimate
    assert fine.structure.items == fine.layers
    assert sum(layer.thickness for layer in fine.layers) == pytest.approx(9 * mm)
    assert abs(fine.result.reflection()) < 0.5 * abs(stack.scatter(20 * GHz).reflection())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fq.taper(fq.Stack(CELL, [fq.Layer(mm)]), lambda share: 3, GHz), "return an Inclusion"),
        (lambda: fq.taper(fq.Stack(CELL, [fq.Layer(mm)]), None, GHz), "profile is None"),
        (lambda: fq.effective_layer(CELL, fq.Layer(mm, 3), GHz), "give a Layer with inclusions"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def perforated_board():
    hole, plug = fq.Inclusion(fq.Circle(0.4 * mm, center=(mm, mm))), fq.Inclusion(fq.Rectangle(mm, mm), 9)
    layers = [fq.Layer(mm, 3, inclusions=[hole, plug]), fq.Layer(mm, 4, inclusions=[hole])]
    return fq.Stack(CELL, [fq.Patches(fq.Rectangle(1.2 * mm, 2 * mm)), *layers])


def test_the_pictures_name_the_inclusions():
    for picture in (perforated_board().plot_cell, perforated_board().plot):
        labels = [text.get_text() for text in picture().get_legend().get_texts()]
        plt.close()
        assert {"hole", "inclusion, $ε_r$ = 9"} <= set(labels)


def test_round_holes_go_into_a_drill_file_of_their_own(tmp_path):
    with pytest.warns(fq.ValidityWarning, match="machine those apart"):
        written = fq.write_board(perforated_board(), tmp_path, cells=(3, 2))
    [drill] = written.drill
    lines = drill.read_text().splitlines()
    assert drill.name == "holes_D1-D2.drl"
    assert "T1C0.800000" in lines
    assert "NonPlated" in lines[1]
    assert sum(line.startswith("X") for line in lines) == 6


def test_a_drilled_slab_needs_no_copper(tmp_path):
    stack = fq.Stack(CELL, [fq.Layer(mm, 3, inclusions=[fq.Inclusion(fq.Circle(mm))])])
    written = fq.write_board(stack, tmp_path, cells=(4, 4))
    assert written.copper == ()
    assert written.drill[0].read_text().count("\nX") == 16
